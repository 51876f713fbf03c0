"""Seeded random cases, each with a test of its result against a conservation law or a bound."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from validation.runs import Run, read_dataset

DENSITIES = {"water": 997.8, "ethanol": 787.7}


@dataclass
class Trial:
    case: str
    faults: Callable[[Run], Iterator[str]]


def drying_faults(result: Run, density: float, hottest: float) -> Iterator[str]:
    """The budgets close by construction, so the corrections that close them must be small too."""
    if result.last("volume") > 0:
        yield "it does not dry"
    particles = result.drift("particle_volume") if "particle_volume" in result.history else 0
    if (error := max(result.mass_defect(density), particles)) > 1e-10:
        yield f"a budget is off by {error:.0e}"
    for name, correction in result.summary["corrections"].items():
        if abs(correction["net"]) > 0.05:
            yield f"the corrections of {name} add up to {correction['net']:.1%}"
    fields = (max(read_dataset(file, "temperature")) for file in result.folder.glob("fields/*.h5"))
    # Condensation warms a surface by less than this.
    if (highest := max(*fields, *result.history["surface_temperature"])) > hottest + 0.05:
        yield f"{highest:.2f} K is hotter than the wall"


def drying_drop(seed: int, is_3d: bool = False, is_coarse: bool = False) -> Trial:
    """In 3D it is a quarter drop, on cells twice as wide. A coarse one has 4 to 10 cells per radius."""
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
    particle_fraction = pick.choice([0, 1, 1, 1]) * 10 ** pick.uniform(-3.5, -1)
    width = size / (pick.uniform(4, 10) if is_coarse else pick.uniform(11, 20))
    rows = pick.choice([3, 6] if is_coarse else [4, 10])
    geometry = pick.choice(["axisymmetric"] * 3 + ["planar"])
    if is_3d:
        geometry, width, rows = "3d", 2 * width, 4
    side = '{ type = "open" }' if geometry == "planar" else '{ type = "open", far_field = true }'
    gravity = pick.choice([-9.81, -9.81, 9.81 if size < 1e-3 else 0])
    if pick.random() < 0.5:
        # Round numbers put the contact line on a node.
        width = radius / math.ceil(radius / width)

    def vector(across: float, up: float) -> str:
        return str([across, float(f"{up:.4g}"), across][: 2 + is_3d])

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
    if is_3d:
        text += f"zmax = {side}\n"
    if substrate:
        text += f'[[substrate]]\nmaterial = "{substrate}"\nthickness = "0.5 mm"\n'
    if particle_fraction:
        diameter = 10 ** pick.uniform(-8, -6)
        text += (
            f"[particles]\nfraction = {particle_fraction:.3g}\ndiameter = {diameter:.2g}\nparcels = 1000\n"
        )
    return Trial(text, partial(drying_faults, density=DENSITIES[liquid], hottest=295 + round(heating, 1)))


def hot_plate(seed: int) -> Trial:
    """Water on a plate of 60 to 98 C, with 12 to 20 cells per radius and 6 or more over the height."""
    pick = random.Random(seed)
    degrees, plate = round(pick.uniform(10, 160)), pick.choice([371.15, round(pick.uniform(333, 371), 1)])
    angle, volume = math.radians(degrees), 10 ** pick.uniform(-12, -8.4)
    sphere = (3 * volume / (math.pi * (1 - math.cos(angle)) ** 2 * (2 + math.cos(angle)))) ** (1 / 3)
    radius, height = sphere * math.sin(min(angle, math.pi / 2)), sphere * (1 - math.cos(angle))
    width = radius / pick.uniform(12, 20)
    hysteresis = f"{{ advancing = {degrees + 10}, receding = {degrees * pick.uniform(0.3, 0.9):.1f} }}"
    text = f"""
        liquid = {{ material = "water", density = {DENSITIES["water"]} }}
        gas.material = "air"
        heat.ambient = 295
        vapour.humidity = {pick.uniform(0, 0.8):.2f}
        time.end = "1 h"
        output.interval = {2e6 * volume ** (2 / 3):.2g}
        [domain]
        geometry = "axisymmetric"
        size = [{8 * radius}, {8 * radius}]
        cell = [{width}, {min(width, height / pick.uniform(6, 8))}]
        fine = {{ max = [{1.25 * radius}, {1.25 * height}], growth = 1.5 }}
        gravity = [0, {pick.choice([0, -9.81])}]
        [[drop]]
        shape = "cap"
        volume = {volume}
        contact_angle = {degrees}
        temperature = {pick.choice([295, 295, plate - 10])}
        [boundary]
        ymin.type = "wall"
        ymin.temperature = {plate}
        ymin.contact_angle = {pick.choice(['"pinned"', degrees, hysteresis])}
        xmax = {{ type = "open", far_field = true }}
        ymax = {{ type = "open", far_field = true }}
    """
    return Trial(text, partial(drying_faults, density=DENSITIES["water"], hottest=plate))


def pulses(pick: random.Random, end: float, shortest: float) -> str:
    """A formula of t whose integral over the run is one."""
    at, width = pick.uniform(0.1, 0.5) * end, 10 ** pick.uniform(math.log10(shortest), math.log10(0.02 * end))
    s = f"((t - {at!r})/{width!r})"
    shape = pick.choice(
        [
            f"({s} > 0)*({s} < 1)",
            f"exp(-{s}^2)/sqrt(pi)",
            f"max(0, 1 - abs({s}))",
            f"pi/2*sin(pi*{s})*({s} >= 0)*({s} <= 1)",
            f"(tanh(20*{s}) - tanh(20*{s} - 20))/2",
            f"({s} - 4*floor({s}/4) < 1)*({s} > 0)*({s} < 12)/3",
        ]
    )
    return f"{shape}/{width!r}"


def gain_faults(result: Run, column: str, expected: float) -> Iterator[str]:
    error = (result.last(column) - result.history[column][0]) / expected - 1
    if abs(error) > 1e-3:
        yield f"the gain of {column} is {error:+.2%} off its integral"


def pulsed_drop(seed: int) -> Trial:
    """An insulated drop that takes in pulses of heat, or of liquid through its floor."""
    pick = random.Random(seed)
    stepping, cells = pick.choice(["auto", "implicit", "explicit"]), pick.randint(12, 20)
    end = 10 ** (pick.uniform(-2.3, -1.8) if stepping == "explicit" else pick.uniform(-2, 3))
    geometry, inlet = pick.choice(["axisymmetric", "planar"]), 3 * 1.5e-3 / cells
    text = f"""
        domain = {{ geometry = "{geometry}", size = [1.5e-3, 1.5e-3], cells = [{cells}, {cells}] }}
        gas = {{ density = 1.2, viscosity = 1.8e-5, heat_capacity = 1e-3, conductivity = 1e-14 }}
        interface.tension = 0.07
        drop = [{{ shape = "cap", contact_radius = 9.1e-4, contact_angle = {pick.randint(60, 90)} }}]
        time = {{ end = {end!r}, stepping = "{stepping}" }}
        boundary.ymax.type = "open"
        boundary.ymin.type = "wall"
        boundary.ymin.contact_angle = "pinned"
        [liquid]
        density = 1000
        viscosity = {10 ** pick.uniform(-2.3, -1.3):.2g}
        heat_capacity = 4000
        conductivity = 0.6
    """
    if pick.random() < 0.5:
        text += f'heat_source = "2e7*{pulses(pick, end, 1e-8 * end)}"\n[heat]\nambient = 300\n'
        return Trial(text, partial(gain_faults, column="mean_temperature", expected=5))
    # The inlet moves this far, at up to 1 m/s.
    stroke = pick.choice([-1, 1]) * min(2e-4, 0.01 * end)
    speed = f"{stroke!r}*{pulses(pick, end, abs(stroke))}"
    text += (
        f'[[boundary.ymin.part]]\ntype = "inflow"\nmin = [0]\nmax = [{inlet!r}]\nvelocity = [0, "{speed}"]\n'
    )
    area = inlet if geometry == "planar" else math.pi * inlet**2
    return Trial(text, partial(gain_faults, column="volume", expected=stroke * area))


def rest_faults(result: Run, wave_speed: float) -> Iterator[str]:
    if result.drift("volume") > 1e-6 or max(result.history["max_speed"]) > 1e-4 * wave_speed:
        yield "the pool does not stay at rest"


def spilling_faults(result: Run, energy: float) -> Iterator[str]:
    volumes = result.history["volume"]
    if any(after > before + 1e-6 * volumes[0] for before, after in pairwise(volumes)):
        yield "liquid enters where there is only gas outside"
    if max(result.history["kinetic_energy"]) > energy:
        yield "the flow has more energy than there was"


def open_tank(seed: int) -> Trial:
    """A pool that rests beside an open side or pours out through it, or a column that collapses."""
    pick = random.Random(seed)
    size, cells, kind = (
        10 ** pick.uniform(-2, -0.5),
        pick.randint(16, 32),
        pick.choice(["rest", "pour", "splash"]),
    )
    depth, width = size * pick.uniform(0.4, 0.9), size * pick.uniform(0.6, 1.2)
    geometry = pick.choice(["axisymmetric", "planar"])
    inside = f"min({width} - x, {depth} - y)" if kind == "splash" else f"{depth} - y"
    side = {"rest": 'type = "open"', "pour": 'type = "open", phase = "gas"', "splash": 'type = "wall"'}[kind]
    text = f"""
        liquid = {{ density = 1000, viscosity = {10 ** pick.uniform(-3, -1.5):.2g} }}
        gas = {{ density = {pick.choice([1.2, 1.2, 100])}, viscosity = 1.8e-5 }}
        interface.tension = 0.07
        drop = [{{ shape = "formula", inside = "{inside}" }}]
        boundary = {{ ymin.type = "wall", ymax.type = "open", xmax = {{ {side} }} }}
        time.end = {pick.uniform(3, 8) * math.sqrt(size / 9.81)}
        time.stepping = "{pick.choice(["explicit", "implicit"]) if kind == "rest" else "auto"}"
        [domain]
        geometry = "{geometry}"
        size = [{2 * size}, {size}]
        cells = [{2 * cells}, {cells}]
        gravity = [0, -9.81]
    """
    if kind == "rest":
        return Trial(text, partial(rest_faults, wave_speed=math.sqrt(9.81 * depth)))

    def faults(result: Run) -> Iterator[str]:
        weight = 1000 * 9.81 * result.history["volume"][0]
        return spilling_faults(result, energy=0.5 * weight * depth + 0.07 * result.history["area"][0])

    return Trial(text, faults)


# Each kind of case, with its seeds.
KINDS: dict[str, tuple[Callable[[int], Trial], range]] = {
    "drying drops": (drying_drop, range(100)),
    "hot plates": (hot_plate, range(100, 160)),
    "coarse grids": (partial(drying_drop, is_coarse=True), range(160, 210)),
    "pulses": (pulsed_drop, range(210, 260)),
    "open sides": (open_tank, range(260, 300)),
}
