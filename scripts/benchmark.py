#!/usr/bin/env python3
"""Times whole runs of the main cases, and reports their peak memory over all ranks."""

from __future__ import annotations

import argparse
import sys
import time

from runs import ROOT, run

# Each case with its limits on two ranks, in seconds and bytes.
CASES = {"son2015": (120, 1e9), "water_on_glass": (120, 1e9), "popov_3d": (600, 2e9)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, default=2)
    ranks = parser.parse_args().ranks
    is_met = True
    print("| case | ranks | cells | steps | seconds | MB | limits |\n|---|---|---|---|---|---|---|")
    for name, (most_seconds, most_bytes) in CASES.items():
        start = time.monotonic()
        summary = run(name, ROOT / "target/benchmark" / name, ranks=ranks).summary
        seconds, memory = time.monotonic() - start, summary["peak_memory_bytes"]
        is_within = seconds < most_seconds and memory < most_bytes
        is_met &= is_within
        limits = f"{most_seconds} s, {most_bytes / 1e6:.0f} MB{'' if is_within else ': MISS'}"
        print(
            f"| `{name}` | {ranks} | {summary['cells']} | {summary['steps']} |"
            f" {seconds:.0f} | {memory / 1e6:.0f} | {limits} |"
        )
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
