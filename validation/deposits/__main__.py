"""Solves every stored case of dilute particles in a drying cap, and writes the results."""

from __future__ import annotations

import argparse
from pathlib import Path

from validation.deposits.stored import CASES, FILE, rows, save


def main() -> None:
    parser = argparse.ArgumentParser(prog="python.sh -m validation.deposits", description=__doc__)
    parser.add_argument("--output", type=Path, default=FILE)
    arguments = parser.parse_args()
    table: list[list[str]] = []
    for drop in CASES:
        solved = list(rows(drop))
        print(f"{drop}: changes by {max(float(row[-1]) for row in solved):.4f}", flush=True)
        table += solved
    save(table, arguments.output)


if __name__ == "__main__":
    main()
