"""Calls `dropmpi shape` and `dropmpi fit`, and makes outlines for the fit with an integrator of its own."""

from __future__ import annotations

import json
import math
import random
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from runs import BINARY, RunError

Point = tuple[float, float]

# Of the outlines for the fit.
WEIGHT = 1000 * 9.81
APEX_RADIUS = 1e-3


def ask(*arguments: str | Path) -> dict[str, Any]:
    done = subprocess.run([BINARY, *arguments, "--json"], capture_output=True, text=True)
    if not done.stdout:
        raise RunError(done.stderr)
    answer: dict[str, Any] = json.loads(done.stdout)
    return answer


def shape(folder: Path, keys: str, settings: Sequence[str] = ()) -> dict[str, Any]:
    """In units of the tension and the density difference, unless the settings say otherwise."""
    folder.mkdir(parents=True, exist_ok=True)
    (file := folder / "shape.toml").write_text(
        f"liquid.density = 1\ninterface.tension = 1\nshape = {{ {keys} }}\n"
    )
    return ask("shape", file, "--output", folder, *(f"--set={setting}" for setting in settings))


def fit(folder: Path, points: Sequence[Point], flags: Sequence[str] = ()) -> dict[str, Any]:
    """The points are in apex radii of a millimetre, for a density difference of 1000."""
    folder.mkdir(parents=True, exist_ok=True)
    (file := folder / "outline.csv").write_text("x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in points))
    return ask("fit", file, "--density-difference=1000", "--unit=mm", "--output", folder, *flags)


def half_outline(bond: float, length: float, count: int, spin: float = 0) -> list[tuple[float, float, float]]:
    """x, z and the slope's angle at equal steps from an apex of unit radius, by Runge and Kutta's method. The
    Bond number is negative for a pendant drop, and `spin` positive for a light one."""

    def slope(state: Sequence[float]) -> list[float]:
        x, z, angle = state
        hoop = math.sin(angle) / x if x else 1
        return [math.cos(angle), math.sin(angle), 2 + bond * z - spin * x * x - hoop]

    states, parts = [(0.0, 0.0, 0.0)], 20
    state, step = [0.0] * 3, length / count / parts
    for number in range(1, count * parts + 1):
        slopes = [slope(state)]
        for share in (0.5, 0.5, 1):
            slopes.append(slope([u + share * step * k for u, k in zip(state, slopes[-1], strict=True)]))
        state = [u + step * (a + 2 * b + 2 * c + d) / 6 for u, a, b, c, d in zip(state, *slopes, strict=True)]
        states += [(state[0], state[1], state[2])] if number % parts == 0 else []
    return states[1:]


def outline(bond: float, length: float, count: int = 400) -> list[Point]:
    return [(side * x, z) for x, z, _ in half_outline(bond, length, count // 2) for side in (-1, 1)]


def as_measured(
    points: Sequence[Point], noise: float, chance: random.Random, degrees: float = 0
) -> list[Point]:
    """Turned and moved, with normal errors in both coordinates that are a share of the drop's
    radius."""
    spread, (sin, cos) = (
        noise * max(x for x, _ in points),
        (f(math.radians(degrees)) for f in (math.sin, math.cos)),
    )
    moved = [
        (3 + x * cos - z * sin + chance.gauss(0, spread), 2 + x * sin + z * cos + chance.gauss(0, spread))
        for x, z in points
    ]
    return moved


def tension_of(bond: float) -> float:
    return WEIGHT * APEX_RADIUS**2 / abs(bond)
