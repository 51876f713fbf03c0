//! The shape and the diffusive evaporation rate of a sessile drop. Lengths are in units of its contact radius.

use std::f64::consts::PI;

use super::{ANGLE, Curve, ExternalForces, State, VOLUME, X, Z, cap_volume};
use crate::root_finding::find_root;

/// Below this Bond number gravity changes the contact angle by less than a hundredth of a degree.
const NEGLIGIBLE_BOND: f64 = 1e-4;

/// The tolerance of lengths and angles along a Young-Laplace profile.
const TOLERANCE: f64 = 1e-9;

/// The most arcs in a profile. Each is up to one capillary length long.
const MAX_ARCS: usize = 400;

/// The factor f in the rate `pi R D dc f(theta)` of a spherical cap (Popov, Phys. Rev. E 71, 036313, 2005).
pub fn popov(angle: f64) -> f64 {
    const POINTS: i32 = 200;
    let term = |t: f64| (1.0 + (2.0 * angle * t).cosh()) / (2.0 * PI * t).sinh() * ((PI - angle) * t).tanh();
    // The integrand is even, which suits the midpoint rule, and falls as exp(-2 (pi - angle) t).
    let width = (10.0 / (PI - angle)).min(100.0) / f64::from(POINTS);
    (0.5 * angle).tan() + 4.0 * width * (0..POINTS).map(|k| term((f64::from(k) + 0.5) * width)).sum::<f64>()
}

/// The contact angle of a spherical cap of this volume, or in 2D of a circular segment of this area.
pub fn angle_of(is_axisymmetric: bool, volume: f64) -> f64 {
    if is_axisymmetric {
        return 2.0 * (2.0 * ((3.0 * volume / PI).asinh() / 3.0).sinh()).atan();
    }
    // As a function of tan(theta/2), the area lies between 4/3 of that and pi/4 times its square.
    let surplus = |height: f64| cap_volume(false, 2.0 * height.atan()) - volume;
    let highest = (0.75 * volume).min(2.0 * (volume / PI).sqrt());
    if highest < 1e-4 {
        return 1.5 * volume;
    }
    2.0 * find_root(surplus, [(0.0, -volume), (highest, surplus(highest))], 1e-13).atan()
}

/// The contact angle of the Young-Laplace profile of this volume, at the Bond number `drho g R^2/sigma`.
/// That is negative for a pendant drop, which has no profile if it is too heavy.
pub fn resting_angle(is_axisymmetric: bool, volume: f64, bond: f64) -> Option<f64> {
    let weightless = angle_of(is_axisymmetric, volume);
    if bond.abs() < NEGLIGIBLE_BOND || weightless < TOLERANCE {
        return Some(weightless);
    }
    let forces = ExternalForces { gravity: bond, ..ExternalForces::default() };
    // The unknown is the logarithm of the apex curvature, since that of a puddle is exponentially small.
    let end = |log_curvature: f64| {
        let pressure = log_curvature.exp() * if is_axisymmetric { 2.0 } else { 1.0 };
        profile_holding(&Curve { is_axisymmetric, pressure, forces: &forces }, volume)
    };
    let excess = |log_curvature: f64| end(log_curvature).map_or(f64::NAN, |state| state[X] - 1.0);
    let start = weightless.sin().ln();
    let mut near = (start, excess(start));
    // Short steps for a pendant drop, whose unstable profile lies just beyond the stable one.
    let (mut step, growth) = (0.1_f64.copysign(near.1), if bond > 0.0 { 2.0 } else { 1.2 });
    for _ in 0..10 {
        let far = (near.0 + step, excess(near.0 + step));
        if far.1 * near.1 <= 0.0 {
            return end(find_root(excess, [near, far], TOLERANCE)).map(|state| state[ANGLE]);
        }
        (near, step) = (far, growth * step);
    }
    None
}

/// Follows a profile from its apex until it holds a volume, closes, or is far too wide.
fn profile_holding(curve: &Curve, volume: f64) -> Option<State> {
    let surplus = |state: &State| {
        let (x, depth, beside) = (state[X], state[Z], state[VOLUME]);
        (if curve.is_axisymmetric { beside + PI * x * x * depth } else { 2.0 * (beside + x * depth) })
            - volume
    };
    let (mut state, size) = (State::zeros(), volume.sqrt().max(1.0));
    for _ in 0..MAX_ARCS {
        let turning = curve.slope(&state)[ANGLE].abs();
        let turn = (PI - state[ANGLE] + 0.01).min(0.5);
        let length = (turn / turning).min(curve.forces.gravity.abs().sqrt().recip()).min(0.5 * size);
        let at = |length: f64| curve.advance(state, length, TOLERANCE);
        let next = at(length)?;
        if surplus(&next) >= 0.0 {
            let along = |length: f64| at(length).map_or(0.0, |state| surplus(&state));
            return at(find_root(along, [(0.0, surplus(&state)), (length, surplus(&next))], TOLERANCE));
        }
        state = next;
        if !(0.0..PI).contains(&state[ANGLE]) || state[X] > 2.0 * size {
            return Some(state);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equilibrium::{ContactLine, Problem, Reach, Support, Vary, solve};
    use crate::testing::assert_close;

    #[test]
    fn a_disc_and_a_hemisphere_have_their_exact_rates() {
        assert_close(popov(0.0), 4.0 / PI, 1e-5);
        assert_close(popov(0.5 * PI), 2.0, 1e-5);
    }

    #[test]
    fn the_angle_of_a_cap_follows_from_its_volume() {
        for angle in [0.01, 0.5, 0.5 * PI, 3.0] {
            for is_axisymmetric in [false, true] {
                assert_close(angle_of(is_axisymmetric, cap_volume(is_axisymmetric, angle)), angle, 1e-8);
            }
        }
    }

    #[test]
    fn heavy_drops_give_back_the_angle_that_continuation_found_them_for() {
        let loaded = [(20.0, 5.0), (90.0, 1.0), (160.0, 3.0), (120.0, 100.0), (60.0, -1.5), (100.0, -1.0)];
        for (degrees, gravity) in loaded {
            for is_axisymmetric in [false, true] {
                let (angle, forces) =
                    (f64::to_radians(degrees), ExternalForces { gravity, ..ExternalForces::default() });
                let support = Support::Plate(ContactLine::Angle(angle));
                let problem = Problem { is_axisymmetric, support, volume: Some(0.6), forces };
                let radius = solve(&problem, Vary::Load, Reach::Shape).shape.unwrap().outline.last().x;
                let found = resting_angle(
                    is_axisymmetric,
                    0.6 / radius.powi(problem.dims()),
                    gravity * radius * radius,
                );
                assert_close(found.unwrap_or(0.0), angle, 1e-5);
            }
        }
    }
}
