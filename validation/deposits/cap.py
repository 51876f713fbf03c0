"""A pinned spherical cap in toroidal coordinates, and the flux through its surface.

Method. With q = cosh(alpha) + cos(beta), a point lies at r = sinh(alpha)/q, z = sin(beta)/q, in contact
radii. The axis is alpha = 0, the contact line alpha = infinity, the wall beta = 0, and the surface is where
beta is the contact angle theta. Both scale factors are 1/q. The distance from the line falls as
2 exp(-alpha), so equal steps in alpha resolve any power of that distance.

Equations. Where diffusion in still, unbounded gas limits the drying, the flux in units of
D_v (c_sat - c_inf)/(rho R) is

    j = sin(theta)/2 + sqrt(2) q^(3/2) integral_0^inf cosh(theta t)/cosh(pi t) tanh((pi - theta) t) P t dt

P is the conical function P_(-1/2 + i t)(cosh(alpha)), which comes from Mehler's integral. At the line, j
grows as the distance to the power -lambda, with lambda = (pi - 2 theta)/(2 pi - 2 theta).

Source. The flux is that of Popov, Phys. Rev. E 71, 036313 (2005).

Limits. No gravity, cooling or Stefan flow. The quadratures are sized for angles up to 90 degrees and for
alpha up to `FAR`.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import roots_legendre

Array = NDArray[np.float64]

# The largest alpha of any integral over the surface.
FAR = 21.0
# The midpoint rule for integrals over the wave number t. They are even in t, so it converges exponentially.
WAVE_STEP = 0.05
WAVES = WAVE_STEP * (np.arange(400, dtype=np.float64) + 0.5)


def gauss(count: int, end: float) -> tuple[Array, Array]:
    """Gauss and Legendre's nodes and weights between zero and `end`."""
    nodes, weights = roots_legendre(count)
    return end * (nodes + 1) / 2, end * weights / 2


# The values of alpha at which the surface is sampled, and their weights.
SURFACE, SURFACE_WEIGHTS = gauss(320, FAR)


def volume(angle: float) -> float:
    """The cap's volume per radian about the axis."""
    apex = math.tan(angle / 2)
    return apex * (3 + apex * apex) / 12


def angle_at(size: float) -> float:
    """The inverse of `volume`."""
    return float(brentq(lambda angle: volume(angle) - size, 0, 2, xtol=1e-15))


def mehler(alpha: Array, power: float) -> Array:
    """sqrt(2)/pi integral_0^alpha cos(t s) (cosh(alpha) - cosh(s))^power ds, for each alpha and each t of
    `WAVES`. The power -1/2 gives the conical function."""
    # s = alpha (1 - u^2) takes the root out of the integrand.
    u, weights = gauss(280, 1)
    table = np.zeros((len(alpha), len(WAVES)))
    for row, end in zip(table, alpha, strict=True):
        if end > 0:
            s = end * (1 - u * u)
            gap = 2 * np.sinh((end + s) / 2) * np.sinh(end * u * u / 2)
            row[:] = np.cos(np.outer(WAVES, s)) @ (2 * end * u * weights * gap**power)
    return table * (math.sqrt(2) / math.pi)


@cache
def conical_functions() -> Array:
    return mehler(SURFACE, -0.5)


def diffusive_flux(angle: float) -> Array:
    """The flux j at the points `SURFACE`."""
    spectrum = np.cosh(angle * WAVES) / np.cosh(math.pi * WAVES) * np.tanh((math.pi - angle) * WAVES) * WAVES
    integral = conical_functions() @ spectrum * WAVE_STEP
    q = np.cosh(SURFACE) + math.cos(angle)
    return np.asarray(math.sin(angle) / 2 + math.sqrt(2) * q**1.5 * integral)


def flux_exponent(angle: float) -> float:
    """The exponent lambda of `diffusive_flux`."""
    return (math.pi - 2 * angle) / (2 * math.pi - 2 * angle)
