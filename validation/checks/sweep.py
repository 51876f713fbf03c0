"""Random cases that nobody has tuned."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from validation.figures import Figure, absolute, check
from validation.sweep import attempt
from validation.sweep_cases import KINDS


@check("conservation laws and bounds")
def random_drops(folder: Path) -> Iterator[Figure]:
    """The 300 seeded cases of `scripts/sweep.py`, on all cores. Each must end rightly; only one on a coarse
    grid may instead warn that it is not resolved.

    - Drying drops: water and ethanol, radii of 10 um to 2.5 mm, 10 to 150 degrees, pinned, receding or
      sticking and slipping, sessile or pendant, planar or axisymmetric, on heated walls and substrates, with
      up to 10 % of particles in 1,000 parcels. They must dry within 4000 steps, close their budgets to 1e-10
      with net corrections of under 5 %, and be nowhere hotter than the wall.
    - Hot plates: the same for water of 10 to 160 degrees, at 60 to 98 C, with 12 to 20 cells per radius.
    - Coarse grids: the drying drops with 4 to 10 cells per radius.
    - Pulses of heat and inflow, of six shapes, must add their integrals to 0.1 %.
    - Open sides: a pool must stay at rest, and one that pours out or splashes may gain no liquid or energy.

    Of that script's three-dimensional drops, only five have been run to the end."""
    folder.mkdir(parents=True, exist_ok=True)
    for kind, (_, seeds) in KINDS.items():
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            outcomes = list(pool.map(partial(attempt, folder=folder), seeds))
        yield absolute(f"{kind}: good", sum(outcome.is_good() for outcome in outcomes), len(seeds), 0)
        if excused := sum(outcome.is_excused for outcome in outcomes):
            yield Figure("of those, only by a warning", "", excused)
        yield Figure("most steps", "", max(outcome.steps for outcome in outcomes))
