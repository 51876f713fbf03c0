#!/usr/bin/env python3
"""Runs the validation cases at full size, and prints each result beside its reference as Markdown."""

from __future__ import annotations

import argparse
import inspect
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import checks_capillary  # noqa: F401
import checks_cluster  # noqa: F401
import checks_core  # noqa: F401
import checks_drying  # noqa: F401
import checks_space  # noqa: F401
import checks_transport  # noqa: F401
from figures import CHECKS
from runs import ROOT, RunError

HEAD = "| figure | reference | result | error | tolerance |\n|---|---|---|---|---|"


def report(name: str, folder: Path) -> bool:
    start = time.monotonic()
    try:
        figures = list(CHECKS[name](folder / name))
        text, is_met = "\n".join([HEAD, *(f.row() for f in figures)]), all(f.is_met for f in figures)
    except RunError as error:
        text, is_met = f"**MISS:** {error}", False
    text = f"### `{name}` ({time.monotonic() - start:.0f} s)\n\n{inspect.getdoc(CHECKS[name])}\n\n{text}\n"
    (folder / f"{name}.md").write_text(text)
    print(text, flush=True)
    return is_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CHECK", help=f"default: all of {', '.join(CHECKS)}")
    parser.add_argument("--output", type=Path, default=ROOT / "target/validation")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    names: list[str] = arguments.names or list(CHECKS)
    if unknown := [name for name in names if name not in CHECKS]:
        parser.error(f"no such check: {', '.join(unknown)}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    # Checks on several ranks get the cores to themselves.
    alone = [name for name in names if "ranks" in name]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        outcomes = list(pool.map(lambda n: report(n, arguments.output), [n for n in names if n not in alone]))
    outcomes += [report(name, arguments.output) for name in alone]
    print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
