"""Drying in three dimensions, many drops, and runs that change their stepper."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from validation.figures import Figure, above, absolute, below, check, relative
from validation.references import POPOV_TIME, popov_factor
from validation.runs import Run, run


def columns(result: Run) -> list[tuple[float, float, float]]:
    """The position (x, z) and the particle volume of each column of a deposit."""
    areas = [
        (x1 - x0) * (z1 - z0)
        for x0, x1 in pairwise(result.nodes("x"))
        for z0, z1 in pairwise(result.nodes("z"))
    ]
    deposit = result.deposit()
    return list(
        zip(
            deposit["x"],
            deposit["z"],
            (a * t for a, t in zip(areas, deposit["thickness"], strict=True)),
            strict=True,
        )
    )


@check("Popov (2005)")
def popov_3d_ranks(folder: Path) -> Iterator[Figure]:
    """`popov_3d` on two ranks, against Popov's solution in rho_l R^2/(D dc)."""
    result = run("popov_3d", folder, ranks=2)
    yield relative("nine tenths are gone", result.time_at_volume(0.1) / POPOV_TIME, 0.19953, 2)
    yield below("drift of the contact radius", result.drift("contact_radius"), 0.01)
    yield below("lost volume against integrated flux", result.mass_defect(997), 1e-10)
    yield Figure("work of the busier rank over the mean", "", round(result.summary["imbalance"], 3))


@check("the axisymmetric run")
def son_3d(folder: Path) -> Iterator[Figure]:
    """`son2015_3d`, with gas flow, heat and Marangoni stress, against `son2015` without particles."""
    axisymmetric = run("son2015", folder / "axisymmetric", ["particles=off", "time.stop_at_volume=0.49"])
    three_d = run("son2015_3d", folder / "3d")
    yield relative(
        "half volume, ms", 1e3 * three_d.time_at_volume(0.5), 1e3 * axisymmetric.time_at_volume(0.5), 3
    )
    for time in (2, 5, 12.6, 19):
        speeds = [1e3 * result.at("rms_liquid_speed", time / 1e3) for result in (three_d, axisymmetric)]
        yield relative(f"rms speed at {time} ms, mm/s", speeds[0], speeds[1], 10)


@check("Wray et al. (2020)")
def neighbours(folder: Path) -> Iterator[Figure]:
    """`drop_pair`, over the rate of Popov's lone drop of 10 degrees. Then the drying times of
    `drop_array`."""
    lone = math.pi * 1e-3 * 2.5e-5 * 0.01 * popov_factor(math.radians(10))
    for distance in (6, 4, 3):
        centre = distance * 0.5e-3
        place = [f"drop.centre=[{centre}, 0]", f"domain.fine.min=[{centre - 1.1e-3}, 0, 0]"]
        place += [f"domain.fine.max=[{centre + 1.1e-3}, 1e-4, 1.1e-3]"]
        result = run("drop_pair", folder, [*place, f"time.stop_at_volume={0.8 * (distance > 3)}"])
        rate = 2 * result.where("evaporation_rate", "volume", 0.85 * result.history["volume"][0])
        yield relative(
            f"centres {distance} R apart: rate",
            rate / lone,
            1 / (1 + 2 / math.pi * math.asin(1 / distance)),
            3,
        )
    facing, outer = (
        sum(v for x, _, v in columns(result) if side * (x - centre) > 0.5e-3) for side in (-1, 1)
    )
    yield below("deposit on the facing side over the outer one", facing / outer, 1)
    result = run("drop_array", folder)
    corner, edge = (result.summary["dried"][k] for k in (0, 1))
    yield above(
        "first to dry: distance from the middle, in pitches", math.hypot(*corner["centroid"]) / 3e-3, 1.4
    )
    yield above("lifetime of an edge drop over a corner one's", edge["time"] / corner["time"], 1)
    yield above("of the middle drop over an edge one's", result.last("time") / edge["time"], 1)
    yield below("lost volume against integrated flux", result.mass_defect(1000), 1e-10)


@check("symmetry")
def ring_3d(folder: Path) -> Iterator[Figure]:
    """`ring_3d` when dry: the amplitudes of the deposit beyond 0.8 R around the drop, relative to its
    mean. The ring should be axisymmetric, so any wave is an imprint of the grid."""
    for fraction in (1e-4, 0.01):
        result = run("ring_3d", folder, [f"particles.fraction={fraction}"])
        ring = [(math.atan2(z, x), volume) for x, z, volume in columns(result) if math.hypot(x, z) > 0.8e-3]
        for waves in (4, 8):
            amplitude = abs(
                2 * sum(v * math.cos(waves * angle) for angle, v in ring) / sum(v for _, v in ring)
            )
            yield below(f"fraction {fraction}: {waves} waves", amplitude, 0.01)
    yield below("drift of the particle volume", result.drift("particle_volume"), 1e-10)


@check("Dussan and Chow (1983)")
def walls_3d(folder: Path) -> Iterator[Figure]:
    """`tilted_drop`, which should slide from 51 degrees on if it keeps its width and has the limiting angles
    all round, and from 38 if they vary as a cosine. Then `stripe`."""
    for tilt in (30, 40, 45, 50, 60):
        gravity = [9.81 * math.sin(math.radians(tilt)), -9.81 * math.cos(math.radians(tilt)), 0]
        result = run("tilted_drop", folder, [f"domain.gravity={gravity}", "time.end=1"])
        name, speed = (
            f"{tilt} degrees: speed, mm/s",
            2e3 * abs(result.last("centroid_x") - result.at("centroid_x", 0.5)),
        )
        yield {30: below(name, speed, 0.01), 60: above(name, speed, 0.1)}.get(
            tilt, Figure(name, "", round(speed, 4))
        )
    result = run("stripe", folder)
    yield above("stripe: length over width", result.last("extent_x") / result.last("extent_z"), 1.5)
    yield absolute("its half width, mm", 1e3 * result.last("extent_z"), 0.7, 0.05)


def budgets(result: Run) -> Iterator[Figure]:
    steppers = [stepper["stepping"] for stepper in result.summary["steppers"]]
    yield absolute("changes to implicit steps", steppers.count("implicit"), 1, 0)
    yield below("volume at the end, m3", result.last("volume"), 1e-30)
    yield below("lost volume against integrated flux", result.mass_defect(1000), 1e-10)
    yield below("drift of the particle volume", result.drift("particle_volume"), 1e-10)


@check("Popov (2005); conservation")
def printing(folder: Path) -> Iterator[Figure]:
    """`inkjet`, and without particles its lifetime against Popov's for the cap that the impact leaves. Then
    `printed_pair`, whose drops must have merged before half of the liquid is gone."""
    pure = run("inkjet", folder, ["particles=off"])
    radius, volume = pure.at("contact_radius", 0.01), pure.history["volume"][0]
    # The lifetime integral over the contact angle, by the midpoint rule, is good to about 0.2 %.
    angles = [(k + 0.5) * math.pi / 1000 for k in range(500)]
    heights = {angle: math.tan(angle / 2) for angle in angles}
    below_start = [a for a, h in heights.items() if math.pi / 6 * h * (3 + h * h) * radius**3 < volume]
    time = sum(math.pi / 1000 / ((1 + math.cos(a)) ** 2 * popov_factor(a)) for a in below_start)
    unit = 1000 * radius**2 / (2.5e-5 * 1.184 * math.log(0.992 / 0.98))
    yield relative("inkjet: lifetime, s", pure.last("time"), time * unit, 2)
    yield from budgets(run("inkjet", folder))
    result = run("printed_pair", folder)
    yield absolute("pair: bodies at half the volume", result.at("bodies", result.time_at_volume(0.5)), 1, 0)
    yield from budgets(result)


@check("a budget of iterations")
def scaling_3d_ranks(folder: Path) -> Iterator[Figure]:
    """The first six steps of a quarter of `popov_3d`. Iterations are those of the flow in each step. Time and
    memory are per cell, the latter without the 50 MB of the libraries."""

    def costs(cells: int, ranks: int) -> list[float]:
        quarter = ["domain.origin=[0, 0, 0]", "domain.size=[6e-3, 6e-3, 6e-3]", "domain.fine.min=[0, 0, 0]"]
        quarter += [
            "boundary.xmin=off",
            "boundary.zmin=off",
            "drop.centre=[0, 0]",
            f"domain.cell={1e-3 / cells}",
        ]
        summary = run("popov_3d", folder, quarter, ranks, ["--overwrite", "--max-steps", "6"]).summary
        flow, count = summary["solvers"]["flow"], summary["cells"]
        return [
            flow["iterations"] / flow["matrices"],
            summary["stepping_seconds"] / flow["matrices"] / count,
            (summary["peak_memory_bytes"] - 50e6) / count,
        ]

    coarse, fine = costs(12, 1), costs(24, 1)
    yield Figure("iterations at 12 cells per radius", "", round(coarse[0]))
    yield below("at 24, over that", fine[0] / coarse[0], 1.5)
    yield below("on 8 ranks, over one", costs(12, 8)[0] / coarse[0], 1.5)
    yield Figure("microseconds per cell and step at 12", "", round(1e6 * coarse[1]))
    yield below("at 24, over that", fine[1] / coarse[1], 1.5)
    yield Figure("bytes per cell at 12", "", round(coarse[2], -2))
    yield below("at 24, over that", fine[2] / coarse[2], 1.5)
