#!/usr/bin/env python3
"""Dries seeded random drops on coarse grids, and checks that each finishes with its budgets closed."""

from __future__ import annotations

import argparse
import math
import os
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from runs import ROOT, Run, RunError, run

MAX_STEPS = 4000
DENSITIES = {"water": 997.8, "ethanol": 787.7}


def plausible_case(seed: int, in_space: bool) -> str:
    """In space it is a quarter of the drop, on cells twice as wide."""
    pick = random.Random(seed)
    liquid = pick.choice(["water", "water", "ethanol"])
    size = 10 ** pick.uniform(-5, -2.6)
    degrees = pick.uniform(10, 150 if liquid == "water" else 60)
    angle = math.radians(degrees)
    radius = size * math.sin(max(angle, math.pi / 2))
    height = radius * math.tan(angle / 2)
    line = pick.choice(
        [
            '"pinned"',
            f"{degrees:.1f}",
            f"{{ advancing = {degrees + 5:.1f}, receding = {max(5, degrees * pick.uniform(0.2, 0.9)):.1f} }}",
        ]
    )
    # Small drops are printed on hot walls; large ones dry nearer to room temperature.
    heating = pick.choice([0, 1, 1]) * pick.uniform(0, 45 if liquid == "water" else 30) * min(1, 2e-4 / size)
    substrate = pick.choice(["", "", "glass", "silicon", "copper"])
    loading = pick.choice([0, 1, 1, 1]) * 10 ** pick.uniform(-3.5, -1)
    width = size / pick.uniform(11, 20)
    rows = pick.choice([4, 10])
    geometry = pick.choice(["axisymmetric"] * 3 + ["planar"])
    if in_space:
        geometry, width, rows = "3d", 2 * width, 4
    side = '{ type = "open" }' if geometry == "planar" else '{ type = "open", far_field = true }'
    gravity = pick.choice([-9.81, -9.81, 9.81 if size < 1e-3 else 0])
    if pick.random() < 0.5:
        # Round numbers put the contact line on a node.
        width = radius / math.ceil(radius / width)

    def vector(across: float, up: float) -> str:
        return str([across, float(f"{up:.4g}"), across][: 2 + in_space])

    text = f"""
        liquid = {{ material = "{liquid}", density = {DENSITIES[liquid]} }}
        gas.material = "air"
        heat.ambient = 295
        vapour.humidity = {pick.uniform(0, 0.8) if liquid == "water" else 0:.2f}
        time.end = "240 h"
        [domain]
        geometry = "{geometry}"
        size = {vector(float(format(8 * size, ".4g")), 8 * size)}
        cell = {vector(width, min(width, height / rows))}
        fine = {{ max = {vector(float(format(1.3 * size, ".4g")), 1.15 * height)}, growth = 1.5 }}
        gravity = {vector(0, gravity)}
        [[drop]]
        shape = "cap"
        contact_angle = {degrees:.1f}
        contact_radius = {radius!r}
        [boundary]
        ymin = {{ type = "wall", temperature = {295 + heating:.1f}, contact_angle = {line} }}
        xmax = {side}
        ymax = {side}
    """
    if in_space:
        text += f"zmax = {side}\n"
    if substrate:
        text += f'[[substrate]]\nmaterial = "{substrate}"\nthickness = "0.5 mm"\n'
    if loading:
        text += f"[particles]\nfraction = {loading:.3g}\ndiameter = {10 ** pick.uniform(-8, -6):.2g}\n"
    return "".join(line.strip() + "\n" for line in text.strip().splitlines())


def budget_error(result: Run, density: float) -> float:
    """The worst of: lost volume against evaporated mass, and particles in the liquid and in the deposit."""
    history = result.history
    errors = [result.mass_defect(density)]
    if "particle_volume" in history:
        errors.append(result.drift("particle_volume"))
    return max(errors)


def dry(seed: int, folder: Path, in_space: bool) -> tuple[Run, float]:
    """The run and the error of its budgets."""
    case = folder / f"{seed}.toml"
    case.write_text(plausible_case(seed, in_space))
    result = run(case, folder / f"{seed}.out", flags=["--overwrite", "--max-steps", str(MAX_STEPS)])
    return result, budget_error(result, DENSITIES["water" if "water" in case.read_text() else "ethanol"])


def attempt(seed: int, folder: Path, in_space: bool) -> bool:
    try:
        result, budget = dry(seed, folder, in_space)
    except RunError as error:
        print(f"{seed:4} FAILED {error}", flush=True)
        return False
    summary, is_good = result.summary, result.last("volume") == 0 and budget < 1e-9
    print(
        f"{seed:4} {'ok' if is_good else 'FAILED'} {summary['reason']}: {summary['steps']} steps,"
        f" {summary['retried_steps']} retried, {summary['wall_seconds']:.0f} s, budgets {budget:.0e}",
        flush=True,
    )
    return is_good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(100), help="default: 0 to 99")
    parser.add_argument("--output", type=Path, default=ROOT / "target/sweep")
    parser.add_argument("--space", action="store_true", help="in three dimensions")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        outcomes = list(
            pool.map(lambda seed: attempt(seed, arguments.output, arguments.space), arguments.seeds)
        )
    print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
