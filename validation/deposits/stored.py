"""The results of `dilute` that `dilute.csv` holds.

Method. Each case is solved at two refinements, in the ratio 2:3. The file has the finer result, and its
largest change from the coarser one. The scheme is of second order, so the error is about that change or less.

Equations. Those of `dilute`. With R = 100 um, J0 = 1 um/s and mu = 1e-3 Pa s, times are in 100 s, Pe = 1e2
and 1e4 are D = 1e-12 and 1e-14 m^2/s, a sticking of 1 is 1 um/s, and the vortex is that of a tension
sigma0 - 1e-5 N/m (r/R)^2.

Source. `scripts/python.sh -m validation.deposits` writes the file, in about ten minutes on one core.

Limits. Those of `dilute`.
"""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from validation.deposits.dilute import RADII, Drop, solve

FILE = Path(__file__).with_name("dilute.csv")
WITHIN = [f"within_{radius}" for radius in RADII]
COLUMNS = ["flux", "peclet", "sticking", "marangoni", "angle", "volume", "time", *WITHIN, "change"]

# Ma of the cases with a vortex, and a case whose vortex turns a hundred times as often.
VORTEX = 1e4
FAST = Drop(True, 1e2, 0, 100 * VORTEX)

CASES = [
    Drop(singular, peclet, sticking, marangoni)
    for singular in (False, True)
    for marangoni in (0, VORTEX)
    for peclet in (1e2, 1e4)
    for sticking in (0, 1)
] + [Drop(True, 1e2, 1, 0, 80), Drop(True, 1e4, 0, 0, 80), Drop(True, 1e2, 1, VORTEX, 80), FAST]


@dataclass(frozen=True)
class Reference:
    """The fields of `dilute.State`, and the largest change of `within` from the coarser solution."""

    time: float
    within: tuple[float, ...]
    change: float


def load(file: Path = FILE) -> dict[Drop, dict[float, Reference]]:
    """The references by case, and by the share of the first volume that is left."""
    references: dict[Drop, dict[float, Reference]] = {}
    with file.open(newline="") as stream:
        for row in csv.DictReader(stream):
            singular = row.pop("flux") == "singular"
            values = {name: float(text) for name, text in row.items()}
            drop = Drop(singular, values["peclet"], values["sticking"], values["marangoni"], values["angle"])
            reference = Reference(values["time"], tuple(values[name] for name in WITHIN), values["change"])
            references.setdefault(drop, {})[values["volume"]] = reference
    return references


def rows(drop: Drop) -> Iterator[list[str]]:
    """Solves a case for its rows of the file."""
    # A vortex that winds up a thin skin needs cells half as large, and a fast one slightly smaller cells.
    refinement = 2 if drop.peclet > 1e2 and drop.marangoni else 1.2 if drop == FAST else 1
    coarse, fine = solve(drop, refinement), solve(drop, 1.5 * refinement)
    for volume, state in fine.items():
        change = max(abs(a - b) for a, b in zip(state.within, coarse[volume].within, strict=True))
        yield [
            "singular" if drop.singular else "uniform",
            *(f"{value:g}" for value in (drop.peclet, drop.sticking, drop.marangoni, drop.angle, volume)),
            f"{state.time:.5f}",
            *(f"{share:.4f}" for share in (*state.within, change)),
        ]


def save(table: Iterable[list[str]], file: Path = FILE) -> None:
    file.write_text("".join(",".join(row) + "\n" for row in [COLUMNS, *table]))
