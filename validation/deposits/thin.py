"""A thin pinned drop: the particles' distribution when they are dilute, and the ring that they pack.

Method. A circle that moves at the depth's mean speed keeps its particles, and the volume within it falls
only by evaporation. For dilute particles that has a closed form. For the ring, a guess of the front's path
gives the surface at all times. Each circle that meets the front is traced back to the start, which gives the
ring's content and so a better path. The steps are Heun's, and short at first, when the ring grows as a power
of the time.

Equations. Radii are in R, heights in the first apex, and times in the lifetime of the pure liquid. Within
the front at r = a the surface is h = e + b (a^2 - r^2). Beyond it the packed ring keeps the height at which
the front passed, and evaporates as the liquid would. With the ring's share M of the particles, and the load
L, which is their first volume fraction over the packed one,

    db/dt = -1/a^4,  de = -b d(a^2),  L dM = -2 e d(a^2)

The share of the first volume within a moving circle, 2 e r^2 + b r^2 (2 a^2 - r^2), falls at the rate r^2
for a uniform flux. For the flux of diffusion, which goes as (1 - r^2)^(-1/2), the rate is 1 - sqrt(1 - r^2).

Source. The dilute limit is that of Deegan et al. (1997, 2000). The ring is in the manner of Popov, Phys.
Rev. E 71, 036313 (2005), but is not expanded in the load.

Limits. Small angles and no vortex. The particles are mixed over the depth and do not diffuse along the
radius, which needs theta << Pe << 1/theta. The viscosity plays no part. Late on, the surface turns concave
and stays attached to the ring; the solution ends when its centre meets the wall. The default steps give the
width to about 0.1 % at a load of 1e-5, and better at larger ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from validation.deposits.cap import Array
from validation.deposits.dilute import RADII

# The front's path is improved until a^2 changes by less than this, in at most so many rounds.
TOLERANCE, ROUNDS = 1e-9, 200


def dilute_shares(volume: float, singular: bool, radii: Sequence[float] = RADII) -> tuple[float, ...]:
    """The share of dilute particles within each radius, once this share of the first volume is left.
    `singular` picks the flux of diffusion over the uniform one. The particles on the line are within none."""
    power = 1.5 if singular else 1
    return tuple(1 - (1 - volume ** (power / 2) * (1 - (1 - r * r) ** power)) ** (2 / power) for r in radii)


@dataclass(frozen=True)
class Ring:
    """The ring's width 1 - a, its height e at the front and its share M, the liquid's height on the axis,
    and the share of all particles, packed or suspended, within each of `RADII`."""

    width: float
    height: float
    share: float
    centre: float
    within: tuple[float, ...]


@dataclass(frozen=True)
class Surface:
    """The surface h = centre - bend r^2 at each of `times`."""

    times: Array
    centre: Array
    bend: Array
    singular: bool

    def loss(self, step: int, volumes: Array) -> Array:
        """The evaporation within the circles that hold `volumes`."""
        centre = self.centre[step]
        root = np.sqrt(np.maximum(centre**2 - self.bend[step] * volumes, 0))
        squares = np.minimum(volumes / (centre + root), 1)
        return np.asarray(1 - np.sqrt(1 - squares) if self.singular else squares)

    def particles_within(self, steps: Array, squares: Array) -> Array:
        """The share of the particles within r^2 = `squares` at `steps`, which must not descend."""
        indices = steps.astype(int)
        volumes = squares * (2 * self.centre[indices] - self.bend[indices] * squares)
        for step in range(indices[-1], 0, -1):
            moving = volumes[np.searchsorted(indices, step) :]
            span = self.times[step] - self.times[step - 1]
            late = self.loss(step, moving)
            moving += span * (late + self.loss(step - 1, moving + span * late)) / 2
        return np.asarray(np.minimum(volumes, 1))


def packed_ring(load: float, time: float, singular: bool = False, steps: int = 400) -> Ring:
    """The ring at `time`. `singular` picks the flux of diffusion over the uniform one."""
    if not (0 < load < 1 and 0 < time < 1):
        raise ValueError(f"the load and the time must lie between 0 and 1, not at {load} and {time}")
    levels = np.arange(steps + 1, dtype=np.float64)
    times = time * (levels / steps) ** 2
    # a^2 at each time.
    front = np.ones_like(times)
    for _ in range(ROUNDS):
        bend = 1 - cumulative_trapezoid(front**-2, times, initial=0)
        edge = -cumulative_trapezoid(bend, front, initial=0)
        centre = edge + bend * front
        # A guess may dry out sooner than the solution does.
        surface = Surface(times, np.maximum(centre, TOLERANCE), bend, singular)
        share = np.maximum.accumulate(1 - surface.particles_within(levels, front))
        # The heights at which the ring would hold that share, from d(e^2) = L b dM.
        heights = np.sqrt(np.maximum(load * cumulative_trapezoid(bend, share, initial=0), TOLERANCE**2))
        better = 1 - np.append(0, np.cumsum(load * np.diff(share) / (heights[1:] + heights[:-1])))
        change = np.abs(better - front).max()
        front = (front + np.maximum(better, TOLERANCE)) / 2
        if change < TOLERANCE:
            break
    if change >= TOLERANCE or centre.min() <= 0:
        raise ValueError(f"at a load of {load}, the liquid within the ring does not last until {time}")

    squares = np.square(RADII)
    suspended = surface.particles_within(np.full_like(squares, steps), np.minimum(squares, front[-1]))
    within = np.where(squares < front[-1], suspended, 1 - np.interp(-squares, -front, share))
    width = 1 - float(front[-1]) ** 0.5
    return Ring(width, float(edge[-1]), float(share[-1]), float(centre[-1]), tuple(within.tolist()))
