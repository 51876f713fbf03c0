"""The reference solutions for deposits, against theory and against their stored results."""

import math

import numpy as np
import pytest

from validation.deposits.cap import SURFACE, diffusive_flux
from validation.deposits.dilute import VOLUMES, Drop, solve
from validation.deposits.flow import modes
from validation.deposits.stored import CASES, VORTEX, load
from validation.deposits.thin import dilute_shares, packed_ring
from validation.references import popov_factor


def test_the_flux_is_that_of_a_disc_and_of_a_hemisphere():
    assert diffusive_flux(0) == pytest.approx(2 / math.pi * np.cosh(SURFACE / 2), rel=1e-4)
    assert diffusive_flux(math.pi / 2) == pytest.approx(1, rel=1e-4)


def test_the_flux_adds_up_to_popovs_rate():
    rate = Drop(True, 1, angle=40).flow(0.3).evaporation
    assert rate == pytest.approx(popov_factor(0.3) / popov_factor(math.radians(40)) / 2)


@pytest.mark.parametrize("marangoni", [0, 100])
@pytest.mark.parametrize("r", [0.3, 0.9, 0.999])
def test_the_flow_obeys_stokes_and_the_stress_in_cylindrical_coordinates(r, marangoni):
    angle = math.radians(40)
    flow = Drop(True, 1, marangoni=marangoni).flow(angle)
    sine = r * math.sin(angle)
    cosine = math.sqrt(1 - sine * sine)
    height = (cosine - math.cos(angle)) / math.sin(angle)

    def psi(r, z):
        toroidal = np.log([complex(1 + r, z) / complex(1 - r, -z)])
        return flow.stream(toroidal.real, toroidal.imag, modes(toroidal.real))[0, 0]

    def patch(z, step):
        offsets = step * np.arange(-2, 3)
        return r + offsets[:, None], np.array([[psi(r + a, z + b) for b in offsets] for a in offsets])

    def e_squared(radii, values, step):
        radial = np.diff(values, 2, 0) - step * (values[2:] - values[:-2]) / (2 * radii[1:-1])
        return radii[1:-1], (radial[:, 1:-1] + np.diff(values, 2, 1)[1:-1]) / step**2

    def residual(step):
        return e_squared(*e_squared(*patch(height / 2, step), step), step)[1][0, 0]

    # Extrapolation removes the error of the differences.
    step = 0.04 * min(height, r)
    assert abs(4 * residual(step) - residual(2 * step)) / 3 < 1e-3 * abs(psi(r, height / 2)) / height**4

    step /= 20
    radii, values = patch(height, step)
    u, w = np.gradient(values, step, axis=1) / radii, -np.gradient(values, step, axis=0) / radii
    (u_r, u_z), (w_r, w_z) = (np.array(np.gradient(speed, step))[:, 2, 2] for speed in (u, w))
    shear = (u_z + w_r) * (cosine**2 - sine**2) + 2 * sine * cosine * (u_r - w_z)
    assert shear == pytest.approx(-2 * marangoni * r * cosine, abs=1e-3 * abs(u[2, 2]) / height)


@pytest.mark.parametrize("singular", [False, True])
def test_a_flat_cap_dries_as_a_thin_drop(singular):
    for volume, state in solve(Drop(singular, 20, angle=0.1), 0.6, [0.25, 0.01]).items():
        assert state.within == pytest.approx(dilute_shares(volume, singular), abs=1e-3)
        assert state.time == pytest.approx((1 - volume) * math.radians(0.1) / 4, rel=1e-3)


def test_the_stored_results_are_converged_and_current():
    stored = load()
    assert list(stored) == CASES and all(tuple(case) == VOLUMES for case in stored.values())
    for drop, case in stored.items():
        assert max(row.change for row in case.values()) < (0.002 if drop.singular else 0.004)
    drop = Drop(True, 1e2, 1, VORTEX)
    assert solve(drop, 0.7, [0.25])[0.25].within == pytest.approx(stored[drop][0.25].within, abs=0.003)


@pytest.mark.parametrize("singular", [False, True])
def test_a_light_ring_holds_what_reaches_the_line_and_fills_a_wedge(singular):
    ring = packed_ring(1e-5, 0.5, singular)
    assert ring.within == pytest.approx(dilute_shares(0.5, singular), abs=1e-3)
    assert ring.share == pytest.approx(1 - dilute_shares(0.5, singular, [1])[0], abs=1e-3)
    # Early on, the ring's section is a triangle with the first slope, which is 2.
    young = packed_ring(1e-2, 0.01, singular)
    assert [young.height, young.width] == pytest.approx(np.sqrt(1e-2 * young.share) / [1, 2], rel=0.01)


def test_a_ring_is_refused_once_the_centre_is_dry():
    with pytest.raises(ValueError, match="does not last"):
        packed_ring(0.2, 0.9, steps=40)
