"""The deposit: against exact Stokes flows, against a packed front, and from grid to grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from validation.checks.drying_3d import columns
from validation.deposits import stored, thin
from validation.deposits.dilute import RADII, Drop
from validation.figures import Figure, above, below, check, relative
from validation.references import NO_MARANGONI, SON_RADIUS, popov_factor
from validation.runs import Run, run

CAP_RADIUS = 100e-6
INK_RADIUS = 0.8991e-3

# The wall of `ink_drop` with hysteresis, and what makes that case the manual's first drop.
RECEDING = "boundary.ymin.contact_angle={ advancing = 60, receding = 30 }"
WARM = ["heat.ambient=22 degC", "vapour={ humidity = 0.4 }", "boundary.ymin.temperature=30 degC"]


def cumulative(result: Run, radius: float) -> list[float]:
    """The fraction of all particles within each of `RADII`. In 3D each cell is spread over 16 points."""
    if "z" not in result.deposit():
        return [1 - result.fraction_beyond(part * radius) for part in RADII]
    offsets = [(k - 1.5) / 4 * result.nodes("x")[1] for k in range(4)]
    points = [
        (math.hypot(x + a, z + b) / radius, volume)
        for x, z, volume in columns(result)
        if volume > 0
        for a in offsets
        for b in offsets
    ]
    total = sum(volume for _, volume in points)
    return [sum(volume for at, volume in points if at < part) / total for part in RADII]


def largest_difference(first: Sequence[float], second: Sequence[float]) -> float:
    return max(abs(a - b) for a, b in zip(first, second, strict=True))


def against_references(
    case: str, drops: Sequence[Drop], limit: float, folder: Path, settings: Sequence[str] = ()
) -> Iterator[Figure]:
    references = stored.load()
    for drop in drops:
        # A faster vortex keeps the Reynolds and capillary numbers of the others.
        scale = max(1, drop.marangoni / stored.VORTEX)
        own = [
            f"particles.diffusivity={1e-10 / drop.peclet}",
            f"particles.sticking={1e-6 * drop.sticking}",
            f"liquid.viscosity={1e-3 * scale}",
            f"interface.tension='{0.07 * scale**2} - {1e-9 * scale * drop.marangoni}*(x^2 + z^2)/1e-8'",
            f"drop.contact_angle={drop.angle}",
        ]
        name = f"{'vortex' if drop.marangoni else 'no vortex'}, Pe = {drop.peclet:g}, k = {drop.sticking:g}"
        for volume, flag in ((0.25, "--overwrite"), (0.01, "--restart")):
            result = run(case, folder, [*settings, *own, f"time.stop_at_volume={volume}"], flags=[flag])
            error = largest_difference(cumulative(result, CAP_RADIUS), references[drop][volume].within)
            yield below(f"{name}, at {volume:.0%}", error, limit)


def eight(singular: bool) -> list[Drop]:
    return [
        drop
        for drop in stored.CASES
        if drop.singular == singular and drop.angle == 40 and drop != stored.FAST
    ]


@check("Stokes flow in the exact cap, with transport on a grid that resolves the skin")
def dilute_deposits(folder: Path) -> Iterator[Figure]:
    """`dilute_cap` at 40 cells per radius, with a uniform flux J, at 25 % and 1 % of its volume. Each figure
    is the largest difference in the fraction of the particles within 0.1, 0.2, ... 0.9 and 0.95 R. Pe is J
    R/D, k is the sticking speed over J, and the vortex turns about 15 times. The references are solved by
    `validation/deposits`, and change by at most 0.004 with their own grid. The sampling error is 0.004."""
    return against_references("dilute_cap", eight(False), 0.02, folder)


@check("the same, with the flux of Popov (2005)")
def dilute_deposits_singular(folder: Path) -> Iterator[Figure]:
    """`diffusive_cap`, whose flux is singular at the contact line. J is its first mean over the footprint."""
    return against_references("diffusive_cap", eight(True), 0.02, folder)


@check("the same, with the flux of Popov (2005)")
def dilute_deposits_steep(folder: Path) -> Iterator[Figure]:
    """`diffusive_cap` from 80 degrees, with the same first mean flux."""
    drops = [drop for drop in stored.CASES if drop.angle == 80]
    diffusivity = 1e-3 / popov_factor(math.radians(80))
    settings = ["domain.fine.max=['110 um', '95 um']", f"vapour.diffusivity={diffusivity}", "time.end=100"]
    return against_references("diffusive_cap", drops, 0.02, folder, settings)


@check("the same, with the flux of Popov (2005)")
def dilute_deposit_fast(folder: Path) -> Iterator[Figure]:
    """`diffusive_cap` with a vortex that turns about 1,500 times, which tests the averaging along
    streamlines. It has 8,000 parcels, so the sampling error is 0.007."""
    return against_references("diffusive_cap", [stored.FAST], 0.02, folder, ["particles.parcels=8000"])


@check("Stokes flow in the exact cap, with transport on a grid that resolves the skin")
def dilute_deposits_3d(folder: Path) -> Iterator[Figure]:
    """A quarter of `dilute_cap` in 3D, at 24 cells per radius."""
    return against_references("dilute_cap_3d", eight(False), 0.03, folder)


@check("the same, with the flux of Popov (2005)")
def dilute_deposits_singular_3d(folder: Path) -> Iterator[Figure]:
    """A quarter of `diffusive_cap` in 3D, at 24 cells per radius, for three of the eight references."""
    fine = "fine = { max = ['108 um', '41 um', '108 um'], growth = 1.5 }"
    settings = [
        f"domain={{ geometry = '3d', size = [1e-3, 1e-3, 1e-3], cell = {CAP_RADIUS / 24}, {fine} }}",
        "boundary.zmax={ type = 'open', far_field = true }",
    ]
    drops = [Drop(True, 1e4, 0, stored.VORTEX), Drop(True, 1e2, 0, stored.VORTEX), Drop(True, 1e2, 1)]
    return against_references("diffusive_cap", drops, 0.03, folder, settings)


@check("a sharp front in a thin drop, after Popov (2005)")
def packed_ring(folder: Path) -> Iterator[Figure]:
    """`packed_ring`: the summary's ring width in R. The reference has point particles that do not diffuse
    along the radius. Those of the case stop 0.01 R from the line."""
    for spent in (0.25, 0.5, 0.75):
        flags = ["--overwrite" if spent == 0.25 else "--restart"]
        measured = run("packed_ring", folder, [f"time.end={2.184 * spent}"], flags=flags).summary["deposit"]
        width = (measured["ring_width"] or math.nan) / CAP_RADIUS
        yield relative(
            f"after {spent} of the lifetime", width, thin.packed_ring(0.02 / 0.64, spent).width, 10
        )


@check("a finer grid")
def deposit_convergence(folder: Path) -> Iterator[Figure]:
    """The dry deposit at 40 and at 80 cells per radius: the largest difference in the fraction of the
    particles within 0.1, 0.2, ... 0.9 and 0.95 R. There is no outside reference. The limit is wider where the
    contact line moves."""
    settling = [
        "domain.gravity=[0, -9.81]",
        "particles.settling_velocity=[0, -2.3e-6]",
        "particles.diameter=2um",
    ]
    for name, case, radius, settings, limit in (
        ("son2015", "son2015", SON_RADIUS, [], 0.02),
        ("son2015 without Marangoni stress", "son2015", SON_RADIUS, [NO_MARANGONI], 0.02),
        ("the manual's first drop", "ink_drop", INK_RADIUS, [*WARM, "particles.fraction=0.01"], 0.02),
        ("water_on_glass", "water_on_glass", 1e-3, [], 0.02),
        ("surfactant_ring", "surfactant_ring", 0.5e-3, [], 0.02),
        ("ink_drop, receding at 30 degrees", "ink_drop", INK_RADIUS, [RECEDING], 0.02),
        ("the same at 0.1 %", "ink_drop", INK_RADIUS, [RECEDING, "particles.fraction=0.001"], 0.02),
        (
            "the same at 1e-8, which recedes",
            "ink_drop",
            INK_RADIUS,
            [RECEDING, "particles.fraction=1e-8"],
            0.03,
        ),
        ("ink_drop at 30 %", "ink_drop", INK_RADIUS, ["particles.fraction=0.3"], 0.02),
        ("ink_drop with particles that settle", "ink_drop", INK_RADIUS, settling, 0.02),
    ):
        results = [run(case, folder / str(n), [*settings, f"domain.cell={radius / n}"]) for n in (40, 80)]
        yield below(name, largest_difference(*(cumulative(result, radius) for result in results)), limit)
        yield below("drift of its particle volume", max(of.drift("particle_volume") for of in results), 1e-10)


@check("shorter steps")
def deposit_time_step(folder: Path) -> Iterator[Figure]:
    """The dry deposit of the manual's first drop, whose vortex renews the particles at the ring's front
    many times in a step of 1 s, against that with steps of 0.2 s. There is no outside reference."""
    settings = [*WARM, "particles.fraction=0.01", f"domain.cell={INK_RADIUS / 40}"]
    results = [run("ink_drop", folder / str(step), [*settings, f"time.max_step={step}"]) for step in (1, 0.2)]
    yield below(
        "the largest difference", largest_difference(*(cumulative(of, INK_RADIUS) for of in results)), 0.02
    )


@check("a finer grid")
def pinning_threshold(folder: Path) -> Iterator[Figure]:
    """`ink_drop` on a wall with a receding angle of 30 degrees: the least volume fraction at which the line
    has not moved by 2 % at 40 % of the volume, found by bisection to 4 %."""

    def threshold(cells: int) -> float:
        low, high = 1e-8, 1e-6
        for _ in range(7):
            middle = math.sqrt(low * high)
            settings = [RECEDING, f"domain.cell={INK_RADIUS / cells}", "time.stop_at_volume=0.4"]
            result = run(
                "ink_drop", folder, [*settings, f"particles.fraction={middle}", "particles.parcels=500"]
            )
            low, high = (low, middle) if result.last("contact_radius") > 0.98 * INK_RADIUS else (middle, high)
        return high

    coarse, fine = threshold(40), threshold(80)
    yield above("at 40 cells per radius, over the least that was tried", coarse / 1e-8, 1.1)
    yield below("the same, over the most that was tried", coarse / 1e-6, 0.9)
    yield relative("at 80 cells against 40", fine, coarse, 20)


@check("Son (2015)")
def son_gathering(folder: Path) -> Iterator[Figure]:
    """`son2015` at 12.6 ms. Son finds the particles near the middle of the wall with Marangoni stress, and at
    the rim without. His results are pictures, so the limits only ask for a clear excess over the mean
    fraction."""
    for name, settings in (("with", []), ("without", [NO_MARANGONI])):
        result = run("son2015", folder, [*settings, "time.end=12.6 ms"])
        mean = result.last("particle_volume") / result.last("volume")
        on_wall = list(zip(result.centres("x"), result.field("particles")[0], strict=True))
        middle = [value / mean for x, value in on_wall if x < 0.1 * SON_RADIUS]
        rim = max(value / mean for x, value in on_wall if 0.9 * SON_RADIUS < x < SON_RADIUS)
        label = f"{name} Marangoni stress: fraction on the wall within 0.1 R, over the mean"
        yield above(label, sum(middle) / len(middle), 1.5) if name == "with" else below(label, max(middle), 1)
        if name == "without":
            yield above("the same at the rim", rim, 1.5)
