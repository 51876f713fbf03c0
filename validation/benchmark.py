"""Times dropmpi on one core beside its peers, and prints the ratios with the errors next to them.

A peer is the command of a program that was built or installed elsewhere, and solves the same problem. Its
last line of output holds `name=value` pairs: the results that docs/performance.md lists, and `seconds` if
only a part of its time should count. Without a peer, dropmpi's own figures are printed.
"""

from __future__ import annotations

import argparse
import math
import random
import re
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from common import BINARY, ROOT, Cell, RunError, markdown
from validation import outlines
from validation.checks.drying import column_speeds
from validation.runs import Run, run

FOLDER = ROOT / "target/benchmark"
Results = dict[str, float]


@dataclass
class Work:
    title: str
    target: float
    ours: Callable[[], tuple[float, Results]]
    # Each result's reference and the error allowed, in per cent. Without one, the peer's result stands in.
    references: dict[str, tuple[float | None, float]]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(case: str, settings: list[str]) -> tuple[float, Run]:
    """The processor time of the whole process, with its start and its files."""
    start = children_seconds()
    result = run(case, FOLDER / case, settings)
    return children_seconds() - start, result


def hysing() -> tuple[float, Results]:
    seconds, result = timed("hysing", [])
    return seconds, {
        "peak_velocity": max(result.history["velocity_y"]),
        "centroid": result.last("centroid_y"),
    }


def bubble() -> tuple[float, Results]:
    seconds, result = timed("bubble_3d", ["domain.cells=[128, 128, 128]", "time.end=0.025"])
    memory = result.summary["peak_memory_bytes"] / result.summary["cells"]
    return seconds, {"velocity": result.last("velocity_y"), "bytes_per_cell": memory}


def son() -> tuple[float, Results]:
    seconds, result = timed("son2015", ["particles=off", "output=off", "time.stop_at_volume=0.25"])
    return seconds, {"half_life": result.time_at_volume(0.5)}


def isothermal() -> tuple[float, Results]:
    def cap(degrees: float) -> float:
        slope = math.tan(math.radians(degrees) / 2)
        return slope * (3 + slope**2)

    seconds, result = timed("isothermal_drop", [])
    results = {"time": result.time_at_volume(cap(10) / cap(60)) / 4000}
    at_forty = run("isothermal_drop", FOLDER / "forty", [f"time.stop_at_volume={cap(40) / cap(60)}"])
    for radius in (0.1, 0.6, 0.9):
        results[f"speed_{radius}"] = column_speeds(at_forty, radius * 1e-3)[0] / 0.25e-6
    return seconds, results


WORKS = {
    "hysing": Work(
        "Hysing 1, h = 1/128", 3, hysing, {"peak_velocity": (0.2417, 0.2), "centroid": (1.0813, 0.2)}
    ),
    "bubble": Work("3D bubble, 128^3, to t = 0.025", 8, bubble, {"velocity": (None, 1)}),
    "son": Work("Son's pure drop, to 25 %", 3, son, {"half_life": (19.96e-3, 1)}),
    "isothermal": Work(
        "1 mm drop, 60 to 10 degrees",
        3,
        isothermal,
        {"time": (0.1905, 0.5), "speed_0.1": (0.2298, 3), "speed_0.6": (1.536, 3), "speed_0.9": (3.179, 3)},
    ),
}
MOST_BYTES_PER_CELL = 250
FIT_BOND = -0.357


def ask(command: str) -> tuple[float, Results]:
    start = children_seconds()
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(shlex.split(command), capture_output=True, text=True, cwd=folder)
    lines = [line for line in done.stdout.splitlines() if "=" in line]
    if done.returncode != 0 or not lines:
        raise RunError(f"`{command}` gave no results: {done.stderr[-500:]}")
    results = {name: float(value) for name, value in re.findall(r"([\w.]+)=([-+.\de]+)", lines[-1])}
    return results.pop("seconds", children_seconds() - start), results


def compare(work: Work, command: str | None, repeats: int) -> tuple[list[Cell], bool]:
    """Half of our runs come before the peer's and half after it, and their median counts."""
    ours = [work.ours() for _ in range((repeats + 1) // 2)]
    peer_seconds, peer = ask(command) if command else (None, {})
    ours += [work.ours() for _ in range(repeats // 2)]
    seconds, results = sorted(ours, key=lambda pair: pair[0])[repeats // 2]

    def errors(values: Results) -> Iterator[tuple[str, float, float]]:
        for name, (reference, limit) in work.references.items():
            reference = reference or (peer.get(name) if values is results else None)
            if reference and name in values:
                yield name, 100 * (values[name] / reference - 1), limit

    shown = [", ".join(f"{name} {error:+.2f} %" for name, error, _ in errors(of)) for of in (results, peer)]
    is_met = all(abs(error) <= limit for _, error, limit in errors(results))
    if memory := results.get("bytes_per_cell"):
        shown[0] = f"{shown[0]}; {memory:.0f} bytes per cell".lstrip("; ")
        is_met &= memory <= MOST_BYTES_PER_CELL
    ratio = peer_seconds and peer_seconds / seconds
    is_met &= not ratio or ratio >= work.target
    target = f"{work.target}{'' if is_met else ' **MISS**'}"
    return [work.title, seconds, peer_seconds or "", ratio or "", target, *shown], is_met


def fits(command: str | None) -> tuple[str, bool]:
    """Twenty outlines of one pendant drop, in the order of their points and with y down, as in a picture.
    Each has 400 points, errors of 0.2 % of the radius and a tilt of up to 2 degrees."""
    rng, half = random.Random(2016), outlines.half_outline(FIT_BOND, 3.9, 200)
    exact = [(-x, -z) for x, z in reversed(half)] + [(x, -z) for x, z in half]
    ours, theirs, processes = [], [], []
    for _ in range(20):
        points, start = outlines.as_measured(exact, 0.002, rng, rng.uniform(-2, 2)), time.monotonic()
        ours.append(outlines.fit(FOLDER / "fit", points))
        processes.append(time.monotonic() - start)
        if command:
            with suppress(RunError):
                seconds, results = ask(f"{command} {shlex.quote(str(FOLDER / 'fit/outline.csv'))}")
                theirs.append({**results, "seconds": seconds})

    def row(found: list[Results]) -> list[float]:
        errors = [100 * (fit["tension"] / outlines.tension_of(FIT_BOND) - 1) for fit in found]
        spread = math.sqrt(statistics.fmean(error**2 for error in errors))
        return [1e3 * statistics.median(fit["seconds"] for fit in found), spread, max(map(abs, errors))]

    own = row(ours)
    is_met = own[0] < 50 and own[2] < 0.3
    rows: list[list[Cell]] = [
        ["fit", "ms", "error of the tension, rms, %", "largest, %", "ms with the process's start"],
        [f"dropmpi{'' if is_met else ' **MISS**'}", *own, 1e3 * statistics.median(processes)],
    ]
    if command:
        rows.append([f"peer, on the {len(theirs)} that it fitted", *(row(theirs) if theirs else []), ""])
    return markdown(rows), is_met


def sizes() -> str:
    rows: list[list[Cell]] = [["cells", "ns per cell and step", "bytes per cell"]]
    for cells in (32, 64, 128, 256):
        flags = ["--overwrite", "--max-steps=4"]
        summary = run("bubble_3d", FOLDER / "sizes", [f"domain.cells={[cells] * 3}"], 1, flags).summary
        stages = {name: seconds for name, seconds in summary["stage_seconds"].items() if name != "output"}
        rows[0][3:] = list(stages)
        per_cell = [round(1e9 * seconds / 4 / cells**3) for seconds in stages.values()]
        rows.append([f"{cells}^3", sum(per_cell), round(summary["peak_memory_bytes"] / cells**3), *per_cell])
    return markdown(rows)


def whole_runs() -> str:
    rows: list[list[Cell]] = [["case", "cells", "steps", "seconds", "MB", "stages, in seconds"]]
    first_drop = FOLDER / "first_drop.toml"
    FOLDER.mkdir(parents=True, exist_ok=True)
    first_drop.write_text((ROOT / "docs/first-drop.md").read_text().split("```toml")[1].split("```")[0])
    # From 80 degrees, its vortex turns about 1,400 times.
    steep = [
        "drop.contact_angle=80",
        "boundary.ymin.contact_angle.advancing=90",
        "domain.fine.max=['1.1 mm', '0.9 mm']",
    ]
    cases: list[tuple[str, str | Path, list[str]]] = [
        ("`son2015`", "son2015", []),
        ("`first_drop`", first_drop, []),
        ("`water_on_glass`", "water_on_glass", []),
        ("the same from 80 degrees", "water_on_glass", steep),
        ("`popov_3d`", "popov_3d", []),
    ]
    for name, case, settings in cases:
        summary = run(case, FOLDER / Path(case).stem, settings, ranks=2).summary
        stages = ", ".join(
            f"{stage} {time:.0f}" for stage, time in summary["stage_seconds"].items() if time > 1
        )
        costs = [round(summary["wall_seconds"]), round(summary["peak_memory_bytes"] / 1e6)]
        rows.append([name, summary["cells"], summary["steps"], *costs, stages])
    return markdown(rows)


def bandwidth() -> str:
    return subprocess.run([BINARY, "bandwidth"], capture_output=True, text=True, check=True).stdout


TABLES = {"bandwidth": bandwidth, "sizes": sizes, "whole_runs": whole_runs}
PARTS = [*WORKS, "fit", *TABLES]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="PART", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("--repeats", type=int, choices=range(1, 10), default=3, help="default: %(default)s")
    for name in [*WORKS, "fit"]:
        parser.add_argument(f"--{name}", metavar="COMMAND", help="the peer, with absolute paths")
    arguments = parser.parse_args()
    names = arguments.names or PARTS
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"no such part: {', '.join(unknown)}")
    outcomes = [compare(WORKS[n], getattr(arguments, n), arguments.repeats) for n in names if n in WORKS]
    head: list[Cell] = ["work", "dropmpi, s", "peer, s", "ratio", "target", "dropmpi's errors", "the peer's"]
    print(markdown([head, *(row for row, _ in outcomes)]) if outcomes else "", flush=True)
    table, has_fitted = fits(arguments.fit) if "fit" in names else ("", True)
    print(table, flush=True)
    for name in filter(TABLES.__contains__, names):
        print(TABLES[name](), flush=True)
    return int(not (has_fitted and all(is_met for _, is_met in outcomes)))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (RunError, OSError) as error:
        sys.exit(str(error))
