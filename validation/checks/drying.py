"""Lifetimes, evaporation laws, heat transfer and deposits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from scipy.special import j0

from validation.figures import Figure, above, absolute, below, check, relative
from validation.references import DIFFUSION_TIME, NO_MARANGONI, POPOV_TIME
from validation.runs import Run, run


@check("Popov (2005)")
def popov(folder: Path) -> Iterator[Figure]:
    """`popov`, with gas flow and Stefan flow, against Popov's solution; times in rho_l R^2/(D dc)."""
    result = run("popov", folder)
    yield relative("pinned, from 60 to 10 degrees", result.time_at_volume(0.13675) / POPOV_TIME, 0.1905, 1.5)
    yield below("its steps", result.last("step"), 1000)
    for angle, pinned, receding in ((30, 0.1028, 0.1464), (90, 0.4158, 0.5), (150, 2.9435, 2.9351)):
        width, height = (
            1e-3 / math.sin(math.radians(max(angle, 90))),
            1e-3 * math.tan(math.radians(angle / 2)),
        )
        settings = [f"drop.contact_angle={angle}", "time.stop_at_volume=0", f"domain.cell={width / 24}"]
        settings += [
            f"domain.size=[{10 * width}, {10 * width}]",
            f"domain.fine.max=[{1.1 * width}, {1.1 * height}]",
        ]
        for line, lifetime in (("pinned", pinned), (angle, receding)):
            result = run("popov", folder, [*settings, f"boundary.ymin.contact_angle={line}"])
            name = f"{angle} degrees, {'pinned' if line == 'pinned' else 'constant angle'}: lifetime"
            yield relative(name, result.last("time") / POPOV_TIME, lifetime, 1)


@check("Popov (2005); Son (2015)")
def stick_slip(folder: Path) -> Iterator[Figure]:
    """`stick_slip` against Popov's solution, and `son2015_receding` against the same drop pinned. The
    reference for that ratio is an isothermal drop's, so it is no test."""
    result = run("stick_slip", folder)
    yield relative("the contact line depins, s", result.where("time", "contact_radius", 0.999e-3), 1252, 1)
    yield relative("lifetime, s", result.last("time"), 1838, 1)
    coarse = ["domain.fine.growth=1.25"]
    receding = run("son2015_receding", folder, coarse)
    yield absolute("Son's drop: angle at 35 ms", receding.at("contact_angle", 0.035), 25, 1)
    pinned = run("son2015_receding", folder, [*coarse, "boundary.ymin.contact_angle.receding=0"])
    ratio = receding.last("time") / pinned.last("time")
    yield above("its lifetime over the pinned drop's", ratio, 1)
    yield relative("the same", ratio, 1.174, None)


@check("the steady theory with Stefan flow")
def wet_bulb(folder: Path) -> Iterator[Figure]:
    """`wet_bulb` in four atmospheres and `stefan_tube`, against the steady theory with Stefan flow. The
    surface temperature is that at a quarter of the volume, and K the fall of d^2 from a half to an
    eighth."""
    for air, fraction, surface, rate in (
        (25, 0, 6.90, 1.512e-9),
        (25, 0.0088, 16.53, 7.087e-10),
        (70, 0.0088, 27.50, 3.533e-9),
        (200, 0, 41.59, 1.287e-8),
    ):
        settings = [
            f"heat.ambient={air} degC",
            f"vapour.ambient_fraction={fraction}",
            "drop.temperature=25 degC",
        ]
        result = run("wet_bulb", folder, [*settings, "time={ end = 100, stop_at_volume = 0.12 }"])
        early, middle, late = map(result.time_at_volume, (0.5, 0.25, 0.125))
        name = f"{air} C, Y = {fraction}"
        yield absolute(f"{name}: surface, C", result.at("apex_temperature", middle) - 273.15, surface, 0.2)
        fall = 4 * (result.at("extent_x", early) ** 2 - result.at("extent_x", late) ** 2)
        yield relative(f"{name}: K, m2/s", fall / (late - early), rate, 2)
    yield relative("tube: gap from 1 to 1.5 mm, s", run("stefan_tube", folder).time_at_volume(0.5), 86.5, 1)


@check("Deegan et al. (2000)")
def deegan(folder: Path) -> Iterator[Figure]:
    """`coffee_ring`: the fraction of the particles in the outer 2.5 % of the radius, against Deegan's law.
    Then `marangoni_deposit`: the dry deposit's thickness beyond 0.8 R over that within R/2."""
    flags = ["--overwrite"]
    for spent in (0.25, 0.5, 0.75, 0.9):
        result = run("coffee_ring", folder, [f"time.stop_at_volume={1 - spent}"], flags=flags)
        law, flags = (1 - (1 - spent) ** 0.75) ** (4 / 3), ["--restart"]
        yield relative(f"ring after {spent} of the lifetime", result.fraction_beyond(0.975e-3), law, 10)
    result = run("coffee_ring", folder, flags=flags)
    put_in = 1e-4 * result.history["volume"][0]
    yield below("dry deposit against particles put in", abs(result.particles_beyond(0) / put_in - 1), 1e-10)
    for name, settings, compare in (
        ("without Marangoni stress", [NO_MARANGONI], above),
        ("with it", [], below),
    ):
        result = run("marangoni_deposit", folder, settings)
        rim, middle = result.fraction_beyond(0.4e-3) / 0.36, (1 - result.fraction_beyond(0.25e-3)) / 0.25
        yield compare(f"{name}: rim over middle", rim / middle, 1)


@check("shorter steps")
def strong_marangoni(folder: Path) -> Iterator[Figure]:
    """`marangoni_deposit` without particles, to half its volume, on walls 5 and 25 K above the air. The
    Marangoni numbers are those that `check` prints. The reference is the same run with steps an eighth as
    long."""
    for wall, number in ((30, "1.2e3"), (50, "5.9e3")):
        settings = ["particles=off", f"boundary.ymin.temperature={wall} degC", "time.stop_at_volume=0.49"]
        settings.append("domain={ geometry = 'axisymmetric', size = [5e-3, 5e-3], cell = [2e-5, 1.25e-5] }")
        settings.append("domain.fine={ max = [0.54e-3, 0.21e-3], growth = 1.5 }")
        long = run("marangoni_deposit", folder / "long", settings)
        time = long.time_at_volume(0.75)
        short = run(
            "marangoni_deposit", folder / "short", [*settings, f"time.max_step={long.at('dt', time) / 8}"]
        )
        courant = long.at("max_liquid_speed", time) * long.at("dt", time) / 2e-5
        name = f"Ma = {number}, Courant number {courant:.0f}"
        yield relative(f"{name}: half volume, s", long.time_at_volume(0.5), short.time_at_volume(0.5), 1)
        speeds = [result.at("rms_liquid_speed", time) for result in (long, short)]
        yield relative(f"{name}: rms speed at three quarters, m/s", speeds[0], speeds[1], 2)


def column_speeds(result: Run, radius: float) -> tuple[float, float]:
    """The depth mean and the peak of the radial speed, between the two columns nearest to a radius."""
    speeds, fractions, centres = (
        result.field("velocity"),
        result.field("liquid_fraction"),
        result.centres("x"),
    )
    left = max(k for k, centre in enumerate(centres) if centre <= radius)
    offset = (radius - centres[left]) / (centres[left + 1] - centres[left])
    mean = peak = 0.0
    for k, weight in ((left, 1 - offset), (left + 1, offset)):
        # The gas rests, so a cut cell shows the liquid's speed times its fraction.
        mean += weight * sum(row[k] for row in speeds) / sum(row[k] for row in fractions)
        peak += weight * max(row[k] for row in speeds)
    return mean, peak


@check("Kumar and Bhardwaj, arXiv:2009.03188")
def kumar_bhardwaj(folder: Path) -> Iterator[Figure]:
    """`capillary_flow`, in units of D dc/(rho_l R), against a stream-function solution of Stokes flow with
    the exact flux. The paper's own peaks are rounded, and are converted with that unit at 0.363 um/s."""
    result = run("capillary_flow", folder, ["verification=off", "time.end=5"])
    for radius, mean, peak, printed in (
        (0.1, 0.2298, 0.306, 0.13),
        (0.6, 1.536, 2.045, 0.8),
        (0.9, 3.179, 4.228, 1.6),
    ):
        speeds = [speed / 0.25e-6 for speed in column_speeds(result, radius * 1e-3)]
        yield relative(f"depth mean at {radius} R", speeds[0], mean, 10 if radius < 0.5 else 3)
        yield relative(f"peak at {radius} R", speeds[1], peak, 10 if radius < 0.5 else 5)
        yield relative("the same against the paper, um/s", 0.363 * speeds[1], printed, 20)


@check("Ledesma-Aguilar et al. (2014)")
def ledesma_aguilar(folder: Path) -> Iterator[Figure]:
    """`reservoir_film`, `confined_drop` and `wetting_rings`, against closed forms and Popov's solution."""
    film = run("reservoir_film", folder)
    yield relative("film: lifetime, s", film.last("time"), 4000, 1)
    yield relative("film: thickness half way, in z_H", film.at("volume", 2000) / 0.2e-3 / 1.5e-3, 0.2546, 1)
    drop = run("confined_drop", folder)
    yield relative("hemisphere: half radius", drop.time_at_volume(0.125) / DIFFUSION_TIME, 0.2292, 2)
    yield relative("hemisphere: lifetime", drop.last("time") / DIFFUSION_TIME, 1 / 3, 3)
    rings = run("wetting_rings", folder)
    # The jump in wettability is spread over one cell of 0.02 mm.
    for name, radius, time in (
        ("pins", 0.81e-3, 0.180),
        ("depins", 0.79e-3, 0.331),
        ("jumps", 0.6e-3, 0.400),
    ):
        yield relative(
            f"rings: the contact line {name}",
            rings.where("time", "contact_radius", radius) / DIFFUSION_TIME,
            time,
            5,
        )
    yield relative(
        "rings: radius after the jump, mm",
        1e3 * rings.where("contact_radius", "time", 1612),
        0.433 * math.sqrt(0.09 / 0.093),
        5,
    )
    yield relative("rings: lifetime", rings.last("time") / DIFFUSION_TIME, 0.493, 5)


@check("Semenov et al. (2017)")
def semenov(folder: Path) -> Iterator[Figure]:
    """`sudden_start`, `ethanol_cap` and `semenov2017`, against closed forms and the paper."""
    sphere = run("sudden_start", folder)
    for time, factor in ((0.01, 6.642), (0.1, 2.784), (1, 1.564)):
        rate = sphere.at("evaporation_rate", 0.04 * time) / (2 * math.pi * 2.5e-5 * 1e-3 * 0.01)
        yield relative(f"sphere: rate at D t/a^2 = {time}", rate, factor, 2)
    rates = [
        run("ethanol_cap", folder, [f"vapour.stefan_flow={on}"]).last("evaporation_rate")
        for on in ("false", "true")
    ]
    yield relative("cap: rate by diffusion, kg/s", rates[0], 7.50e-8, 3)
    yield relative("cap: with Stefan flow", rates[1], 9.54e-8, 3)
    yield relative("cap: their ratio", rates[1] / rates[0], 1.272, 1)

    result = run("semenov2017", folder)
    fractions, radii = result.field("liquid_fraction"), result.centres("x")
    tops = [
        (max(j for j, row in enumerate(fractions) if row[i] >= 1), i)
        for i in range(len(radii))
        if fractions[1][i] >= 1
    ]
    speeds = result.field("velocity")
    yield above(
        "coupled: rolls at 0.5 s",
        1 + sum(speeds[a][b] * speeds[c][d] < 0 for (a, b), (c, d) in pairwise(tops)),
        2,
    )
    yield absolute("coupled: mean surface temperature, K", result.last("surface_temperature"), 313.9, 1.9)
    # The built-in diffusivity at 824 mbar and the paper's effective temperature of the gas, 308 K.
    length, diffusivity = 2.9e-3 * 0.671, 1.595e-5
    steady = result.last("evaporation_rate") / (1 + length / math.sqrt(math.pi * diffusivity * 0.5))
    yield relative("coupled: mass over steady rate, s", 770 * result.history["volume"][0] / steady, 52, 15)


@check("Larsson and Kumar (2023)")
def larsson_kumar(folder: Path) -> Iterator[Figure]:
    """`bessel_flux`, `one_sided_film` and `one_sided_cap`, against closed forms."""
    q, errors = 1.10402, []
    for cell, growth in ((0.1, 1.2), (0.05, 1.1)):
        result = run("bessel_flux", folder, [f"domain.cell={cell}", f"domain.fine.growth={growth}"])
        fluxes = [100 * sum(column) for column in zip(*result.field("mass_flux"), strict=True)]
        errors.append(
            max(abs(flux / q - j0(q * x)) for flux, x in zip(fluxes, result.centres("x"), strict=True))
        )
    yield below("Bessel: largest flux error over q, 100 cells", errors[1], 0.01)
    yield above("Bessel: order from 50 cells", math.log2(errors[0] / errors[1]), 1.8)
    yield relative("film: lifetime, s", run("one_sided_film", folder).last("time"), 15, 1)
    cap = run("one_sided_cap", folder)
    yield relative(
        "cap: rate over the wall's", cap.last("evaporation_rate") / (math.pi * 1.143e-3**2 * 0.01), 0.693, 3
    )
    yield above(
        "cap: mean surface less apex temperature, K",
        cap.last("surface_temperature") - cap.last("apex_temperature"),
        0,
    )


@check("Ganesan et al. (2014)")
def ganesan(folder: Path) -> Iterator[Figure]:
    """`conjugate_contact` and `cooling_hemisphere`, against closed forms."""
    result = run("conjugate_contact", folder)
    first, second = (row[0] - 300 for row in result.field("temperature")[:2])
    yield relative("wall temperature", 1.5 * first - 0.5 * second, 0.9117, 1)
    gain = 2 * (result.last("mean_temperature") - 300)
    yield relative("liquid's gain", gain, 0.3253, 2)
    yield relative(
        "its heat over the solid's loss", gain / (10 * (301.2 - result.last("substrate_temperature"))), 1, 0.5
    )
    cooling = run("cooling_hemisphere", folder)
    early, late = (cooling.at("mean_temperature", time) - 300 for time in (5, 10))
    yield relative("hemisphere: rate of cooling", math.log(early / late) / 5, 0.24674, 2)
