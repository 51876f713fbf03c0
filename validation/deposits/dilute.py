"""Dilute particles in a pinned spherical cap that dries.

Method. Finite volumes on a grid in alpha and beta/theta of `cap`, which is orthogonal and moves with the
surface. It is graded towards the surface, where the particles form a skin, and towards the axis and the wall,
along which a vortex carries that skin. The flow through a face is a difference of the stream function of
`flow`. Differences are central over the depth. Along alpha, where central ones grow a sawtooth in the skin,
advection takes the upwind-biased formula of third order. The steps are BDF2 in the logarithm of the volume.
Near the line, the outward flow becomes a trap from which diffusion brings nothing back. The cells within the
trap are dropped, and their particles counted at r = R.

Equations. In units of the contact radius R and a flux J0, with Pe = J0 R/D,

    dc/dt + div(c u - grad(c)/Pe) = 0

c is uniform at first. No particles cross the surface, and the wall takes up k c per area and time. The flux
is either J0 on all the surface, or that of diffusion in the gas at the current angle. In that case the drop
at first loses pi R^2 J0 per time, so D_v (c_sat - c_inf)/rho = J0 R/f, with `popov_factor` f at the first
angle. The tension is sigma0 - Ma mu J0 (r/R)^2.

Source. The flux and the flow are those of `cap` and `flow`. `thin.dilute_shares` is the limit of small
angles.

Limits. Those of `flow`. The particles are points that act on nothing: they neither pack nor jam in the
wedge, and the line itself does not hold them. So a vortex takes back those that diffuse away from the line.
The grid was tried up to Pe = 1e4 with Ma = 1e4. With Ma = 1e6 it converges only up to about Pe = 1e2.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solve_banded

from validation.deposits.cap import SURFACE, Array, angle_at, diffusive_flux, flux_exponent, gauss, volume
from validation.deposits.flow import NEAR_LINE, Flow, modes
from validation.references import popov_factor

# The radii, in R, within which the particles are counted, and the shares of the first volume at which.
RADII = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
VOLUMES = (0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.001)

# A trap lies behind a stretch of purely outward flow that starts outside this radius, is this long in alpha,
# and has this Peclet number. The odds of diffusing back across it are exp(-TRAP_PECLET).
TRAP_RADIUS, TRAP_LENGTH, TRAP_PECLET = 0.97, 1.0, 25.0


@dataclass(frozen=True)
class Drop:
    """A problem: whether the flux is that of diffusion, Pe, k/J0, Ma, and the first angle in degrees."""

    singular: bool
    peclet: float
    sticking: float = 0
    marangoni: float = 0
    angle: float = 40

    def flow(self, angle: float) -> Flow:
        """The flow once the contact angle has fallen to `angle`, in radians."""
        if not self.singular:
            return Flow(angle, np.ones_like(SURFACE), 0, self.marangoni)
        flux = diffusive_flux(angle) / popov_factor(math.radians(self.angle))
        return Flow(angle, flux, flux_exponent(angle), self.marangoni)


@dataclass(frozen=True)
class State:
    """The time in R/J0, and the share of all particles, stuck or suspended, within each of `RADII`."""

    time: float
    within: tuple[float, ...]


def graded(measure: Callable[[Array], Array], start: float, end: float, count: int) -> Array:
    """The ends of `count` intervals over which the rising function `measure` gains equally."""
    first, last = measure(np.array([start, end]))
    aims = np.linspace(first, last, count + 1)
    low, high = np.full_like(aims, start), np.full_like(aims, end)
    for _ in range(60):
        middle = (low + high) / 2
        short = measure(middle) < aims
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    low[0], low[-1] = start, end
    return low


class Grid:
    """Columns between values of alpha, and rows between values of eta = beta/theta. The gradings are
    empirical."""

    def __init__(self, drop: Drop, refinement: float) -> None:
        plume = 2 / math.sqrt(drop.peclet * (1 + abs(drop.marangoni) / 10))
        skin, floor = min(2 / drop.peclet, 0.1), min(20 * plume, 0.1)

        def along(alpha: Array) -> Array:
            return np.asarray(np.arcsinh(alpha / plume) + 8 * np.tanh(alpha / 4) + 0.8 * alpha)

        def across(eta: Array) -> Array:
            return np.asarray(np.log((eta + floor) / (1 - eta + skin)) + 6 * eta)

        self.columns, self.rows = round(100 * refinement), round(40 * refinement)
        alpha, eta = graded(along, 0, NEAR_LINE, 2 * self.columns), graded(across, 0, 1, 2 * self.rows)
        self.alpha, self.alpha_centres = alpha[::2], alpha[1::2]
        self.eta, self.eta_centres = eta[::2], eta[1::2]
        self.modes = modes(self.alpha)

    def swept(self, beta: Array) -> Array:
        """The volume per radian and per change of beta, for each column and each beta."""
        q = np.add.outer(np.cosh(self.alpha), np.cos(beta))
        return np.asarray(-np.diff(0.5 / q**2, axis=0))

    def volumes(self, angle: float) -> Array:
        heights = angle * np.diff(self.eta)
        total = np.zeros((self.columns, self.rows))
        for node, weight in zip(*gauss(2, 1), strict=True):
            total += weight * heights * self.swept(angle * self.eta[:-1] + node * heights)
        return total


def radii(alpha: Array, beta: Array) -> Array:
    return np.asarray(np.sinh(alpha)[:, None] / np.add.outer(np.cosh(alpha), np.cos(beta)))


class Faces:
    """Flows relative to the grid, and diffusive conductances, per radian. `outward` and `along` are on the
    faces between columns, `upward` and `across` on those between rows."""

    def __init__(self, drop: Drop, grid: Grid, angle: float, flow: Flow) -> None:
        beta, centres = angle * grid.eta, angle * grid.eta_centres
        psi = flow.stream(grid.alpha, beta, grid.modes)
        self.outward = np.diff(psi[1:-1], axis=1)
        self.upward = (-np.diff(psi, axis=0) - flow.angle_rate * grid.eta * grid.swept(beta))[:, 1:-1]
        aspect = np.outer(1 / np.diff(grid.alpha_centres), np.diff(beta))
        self.along = radii(grid.alpha[1:-1], centres) * aspect / drop.peclet
        aspect = np.outer(np.diff(grid.alpha), 1 / np.diff(centres))
        self.across = radii(grid.alpha_centres, beta[1:-1]) * aspect / drop.peclet
        # The wall's uptake acts in series with diffusion over half a cell.
        gap = centres[0] / (np.cosh(grid.alpha_centres) + 1)
        area = np.diff(np.tanh(grid.alpha / 2) ** 2) / 2
        self.uptake = area * drop.sticking / (1 + drop.sticking * gap * drop.peclet)

    def columns_outside_trap(self, grid: Grid) -> int:
        alpha = grid.alpha[1:-1]
        open_faces = (np.tanh(alpha / 2) < TRAP_RADIUS) | (self.outward.min(axis=1) < 0)
        start = alpha[open_faces][-1]
        barrier = np.cumsum((alpha > start) * self.outward.sum(axis=1) / self.along.sum(axis=1))
        trapped = np.flatnonzero((barrier > TRAP_PECLET) & (alpha > start + TRAP_LENGTH))
        return int(trapped[0]) + 1 if trapped.size else grid.columns

    def solve(self, storage: Array, source: Array) -> Array:
        """The c at which `storage` c and the net outflow of each cell add up to `source`. The arrays may
        lack the outer columns, into which the flow then carries particles for good."""
        columns, rows = source.shape
        width = 2 * rows
        # Band `width + n` holds the weight of a cell in the balance of the nth cell after it.
        bands = np.zeros((2 * width + 1, columns, rows))
        bands[width] += storage
        bands[width, :, 0] += self.uptake[:columns]
        if columns <= len(self.outward):
            bands[width, -1] += np.maximum(self.outward[columns - 1], 0)

        flow, conductance = self.upward[:columns], self.across[:columns]
        for shift, weight in enumerate((flow / 2 + conductance, flow / 2 - conductance)):
            bands[width - shift, :, shift : rows - 1 + shift] += weight
            bands[width - shift + 1, :, shift : rows - 1 + shift] -= weight

        flow, conductance = self.outward[: columns - 1], self.along[: columns - 1]
        # A sixth of the second difference upstream, where there are cells for it.
        out, back = np.maximum(flow, 0) / 6, np.minimum(flow, 0) / 6
        out[0] = back[-1] = 0
        weights = {
            -1: -out,
            0: flow / 2 + conductance + 2 * out - back,
            1: flow / 2 - conductance - out + 2 * back,
            2: -back,
        }
        for shift, weight in weights.items():
            start, stop = max(0, -shift), min(columns - 1, columns - shift)
            bands[width - shift * rows, start + shift : stop + shift] += weight[start:stop]
            bands[width - (shift - 1) * rows, start + shift : stop + shift] -= weight[start:stop]

        solution = solve_banded((width, width), bands.reshape(len(bands), -1), source.ravel())
        return np.asarray(solution, dtype=np.float64).reshape(source.shape)


def shares_within(grid: Grid, angle: float, amounts: Array) -> tuple[float, ...]:
    """The sum of `amounts` within each of `RADII`. Its first row is the wall's."""
    edges = radii(grid.alpha, np.append(0, angle * grid.eta_centres))
    sums = np.vstack([np.zeros(grid.rows + 1), np.cumsum(amounts, axis=0)])
    rows = [PchipInterpolator(r, total)(RADII) for r, total in zip(edges.T, sums.T, strict=True)]
    return tuple(float(share) for share in np.sum(rows, axis=0))


def steps(volumes: Sequence[float], refinement: float) -> Iterator[tuple[float, float | None]]:
    """ln(V0/V) after each step, and the member of `volumes` that the step ends on, if any."""

    def measure(x: Array) -> Array:
        return np.asarray(4 * np.log(x + 0.01) + 30 * np.arcsinh(x) + 4 * x)

    start = 0.0
    for share in sorted(volumes, reverse=True):
        end = -math.log(share)
        count = math.ceil(refinement * np.ptp(measure(np.array([start, end]))))
        for x in graded(measure, start, end, count)[1:-1]:
            yield float(x), None
        yield end, share
        start = end


def solve(drop: Drop, refinement: float = 1, volumes: Sequence[float] = VOLUMES) -> dict[float, State]:
    """The state at each of `volumes`. `refinement` multiplies 100 columns, 40 rows and about 130 steps."""
    if not 0 < drop.angle <= 90:
        raise ValueError(f"the first angle must be above 0 and at most 90 degrees, not {drop.angle}")
    grid, first = Grid(drop, refinement), math.radians(drop.angle)
    # The share of the particles on the wall and in each cell of each column, now and a step ago.
    now = older = np.column_stack([np.zeros(grid.columns), grid.volumes(first) / volume(first)])
    # The pace is the time per change of ln(V0/V).
    last_pace = volume(first) / drop.flow(first).evaporation
    columns, time, last_x, last_step = grid.columns, 0.0, 0.0, math.inf
    states = {}
    for x, share in steps(volumes, refinement):
        size = volume(first) * math.exp(-x)
        angle = angle_at(size)
        flow = drop.flow(angle)
        faces, cells = Faces(drop, grid, angle, flow), grid.volumes(angle)
        columns = min(columns, faces.columns_outside_trap(grid))

        step, pace = x - last_x, size / flow.evaporation
        ratio = step / last_step
        # BDF2 is an implicit Euler step of this span from this blend of the last two states.
        span = pace * step * (1 + ratio) / (1 + 2 * ratio)
        new = now + (now - older) * ratio**2 / (1 + 2 * ratio)
        c = faces.solve(cells[:columns] / span, new[:columns, 1:] / span)
        new[:columns, 0] += span * faces.uptake[:columns] * c[:, 0]
        new[:columns, 1:] = cells[:columns] * c
        new[columns:] = 0

        # The pace is nearly exponential in x, which makes its logarithmic mean the right one.
        time += step * (pace - last_pace) / math.log(pace / last_pace)
        now, older, last_x, last_step, last_pace = new, now, x, step, pace
        if share is not None:
            states[share] = State(time, shares_within(grid, angle, now))
    return states
