"""Stokes flow in a pinned spherical cap that evaporates, with a stress along its surface.

Method. The stream function psi, the outward flow per radian between the wall and a point, separates in the
coordinates of `cap`:

    chi = q^(3/2) psi = integral_0^inf (A(t) S(beta) + B(t) T(beta)) Q(alpha) dt
    S = sin(beta) sinh(t beta),  T = cos(beta) sinh(t beta) - t sin(beta) cosh(t beta)

Q is the integral of the conical function over cosh(alpha), from the axis. Every term solves E^4 psi = 0 and
does not slip on the wall. Mehler and Fock's transform of the two conditions on the surface gives A and B. A
flux that is singular at the line has no such transform, so the conditions are faded out around `FADE`, 1e-7
radii from the line. Further away the flow is the singular one, since a disturbance in a corner dies away as a
power of the distance.

Equations. On the surface, with the flux J, the tension -Ma r^2 and L = d2/dalpha2 - coth(alpha) d/dalpha,

    psi = integral_alpha^inf (J + (dtheta/dt)/q) r/q dalpha, which is zero on the axis and so sets dtheta/dt
    chi_(beta beta) - L chi = stress sinh(alpha)/q^(3/2)
                              + chi (3/4 (sin(theta)^2 - sinh(alpha)^2)/q^2 - 3/2 cos(theta)/q)
    stress = -2 Ma r (1 + cosh(alpha) cos(theta))/q

Lengths are in contact radii, speeds in some flux J0, and the tension in mu J0.

Source. Masoud and Felske, Phys. Fluids 21, 042102 (2009), solve the flow in a cap for a flux that is bounded
at the line. The form above was derived for this module.

Limits. The Reynolds and capillary numbers are zero, and the gas exerts no stress. Angles up to 90 degrees,
and alpha up to `NEAR_LINE`.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import erfc

from validation.deposits.cap import FAR, SURFACE, SURFACE_WEIGHTS, WAVE_STEP, WAVES, Array, mehler

# The values of alpha up to which the flow may be used, and around which its cause is faded out.
NEAR_LINE, FADE = 12.0, 17.0


def modes(alpha: Array) -> Array:
    """Q for each alpha and each wave number."""
    return 2 * mehler(alpha, 0.5)


@cache
def transform() -> Array:
    """The matrix that takes values at `SURFACE` to the weights of `modes`."""
    fade = erfc((SURFACE - FADE) / 0.7) / 2
    norm = WAVE_STEP * WAVES * np.tanh(math.pi * WAVES) * (WAVES**2 + 0.25)
    return np.asarray(np.outer(norm, fade * SURFACE_WEIGHTS / np.sinh(SURFACE)) * modes(SURFACE).T)


def profiles(beta: Array) -> tuple[Array, Array]:
    """S and T for each wave number and each beta."""
    phase = np.outer(WAVES, beta)
    sinh, cosh = np.sinh(phase), np.cosh(phase)
    return np.sin(beta) * sinh, np.cos(beta) * sinh - WAVES[:, None] * np.sin(beta) * cosh


class Flow:
    """The flow at one contact angle. `flux` is J at the points `SURFACE`, and grows towards the line as the
    distance to the power -`exponent`."""

    def __init__(self, angle: float, flux: Array, exponent: float, marangoni: float) -> None:
        sin, cos = math.sin(angle), math.cos(angle)
        sinh, cosh = np.sinh(SURFACE), np.cosh(SURFACE)
        q = cosh + cos
        loss = flux * sinh / q**2
        # Integrating from the line keeps the digits of the small values there.
        inward = make_interp_spline(FAR - SURFACE[::-1], loss[::-1], k=5)
        beyond = inward.antiderivative()
        tail = float(inward(0) / (1 - exponent) - beyond(0))
        # The volume lost per time and radian, and dtheta/dt.
        self.evaporation = float(beyond(FAR)) + tail
        self.angle_rate = -2 * (1 + cos) ** 2 * self.evaporation

        chi = q**1.5 * (beyond(FAR - SURFACE) + tail + self.angle_rate / (2 * q * q))
        stress = -2 * marangoni * sinh * (1 + cosh * cos) / q**2
        shear = stress * sinh / q**1.5 + chi * (0.75 * (sin * sin - sinh * sinh) / q**2 - 1.5 * cos / q)
        value = transform() @ chi
        bend = transform() @ shear - (WAVES**2 + 0.25) * value

        s, t = (profile[:, 0] for profile in profiles(np.array([angle])))
        s_bend = (WAVES**2 - 1) * s + 2 * WAVES * cos * np.cosh(WAVES * angle)
        t_bend = -(WAVES**2 + 1) * (cos * np.sinh(WAVES * angle) + WAVES * sin * np.cosh(WAVES * angle))
        determinant = s * t_bend - t * s_bend
        self.weights = (value * t_bend - bend * t) / determinant, (bend * s - value * s_bend) / determinant

    def stream(self, alpha: Array, beta: Array, table: Array) -> Array:
        """psi for each alpha and each beta. `table` is `modes(alpha)`, which is slow to compute."""
        (a, b), (s, t) = self.weights, profiles(beta)
        q = np.add.outer(np.cosh(alpha), np.cos(beta))
        return np.asarray(table @ (a[:, None] * s + b[:, None] * t) / q**1.5)
