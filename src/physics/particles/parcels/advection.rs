//! Advection by the circulation, with a projection that keeps a parcel on its stream surface.
//!
//! ```text
//! dx/dt = u(x),      d ln(I)/dt = growth(x)
//! ```
//!
//! A Runge-Kutta step integrates both, and Newton's method then moves x along grad I until I(x) has that value.
//! Without that projection, the error of one step would be larger than the depth of a parcel in the skin.
//!
//! In 2D, I is the stream function and is constant, so that the midpoint rule is enough. In 3D the projection acts
//! only next to the boundaries, and the classical fourth-order scheme takes care of the rest.

use super::medium::{Circulation, Medium};
use super::smooth::Smooth;
use crate::grid::Point;

/// The angle by which the velocity may turn in one step, or its relative change. The error of splitting advection
/// from diffusion goes as its square (empirical).
pub const STRAIN: f64 = 0.25;

/// The projection is damped where I varies by less than itself over this many thicknesses, in 2D and in 3D. That is
/// around the middle of a vortex, where its gradient vanishes (empirical).
const PROJECTION_REACH: [f64; 2] = [20.0, 0.2];

/// Newton's method stops once its next correction would be this fraction of the distance to the boundary. What
/// is left has one sign, and adds up over thousands of steps.
const NEWTON_TOLERANCE: f64 = 1e-4;
const NEWTON_STEPS: usize = 4;

/// A step is not split further than this.
const MOST_PIECES: f64 = 64.0;

pub struct Advection<'a, M> {
    pub medium: &'a M,
    pub dims: usize,
    /// The medium is taken at this time throughout.
    pub time: f64,
    /// The length over which the flow varies across the liquid.
    pub thickness: f64,
    /// No step is longer, whatever the flow beyond the boundaries is extrapolated to.
    pub longest: f64,
}

impl<M: Medium> Advection<'_, M> {
    fn at(&self, point: Point) -> Circulation {
        self.medium.circulation(point, self.time).unwrap_or_default()
    }

    /// The relative rate at which the velocity changes along the streamline.
    pub fn strain_rate(&self, point: Point, here: &Circulation) -> f64 {
        let Some(direction) = here.velocity.try_normalize(0.0) else { return 0.0 };
        let probe = 1e-3 * self.thickness;
        (self.at(point + probe * direction).velocity - here.velocity).norm() / probe
    }

    /// Moves a point for some time, and returns the strain rate that it has last met.
    pub fn advance(&self, point: &mut Point, mut here: Circulation, duration: f64) -> f64 {
        let (mut left, mut dt) = (duration, duration);
        loop {
            let middle = self.at(*point + 0.5 * dt * here.velocity);
            let (velocity, growth) = if self.dims == 2 {
                (middle.velocity, 0.0)
            } else {
                let again = self.at(*point + 0.5 * dt * middle.velocity);
                let last = self.at(*point + dt * again.velocity);
                (
                    (here.velocity + 2.0 * (middle.velocity + again.velocity) + last.velocity) / 6.0,
                    (here.growth + 2.0 * (middle.growth + again.growth) + last.growth) / 6.0,
                )
            };
            let next = *point + (dt * velocity).cap_magnitude(self.longest);
            let end = self.at(next);
            // Both halves count, since a streamline may run straight for most of a step and then turn sharply.
            let between = |from: &Circulation, to: &Circulation| {
                2.0 * (to.velocity - from.velocity).norm() / (dt * from.velocity.norm() + f64::MIN_POSITIVE)
            };
            let rate = between(&here, &middle).max(between(&middle, &end));
            if rate * dt > 2.0 * STRAIN && dt * MOST_PIECES > duration {
                dt = (STRAIN / rate).max(0.1 * dt);
                continue;
            }
            let target = here.invariant.value * if self.dims == 2 { 1.0 } else { (dt * growth).exp() };
            *point = self.project(next, end.invariant, target);
            left -= dt;
            if left <= 0.0 {
                return rate;
            }
            (here, dt) = (self.at(*point), (2.0 * dt).min(left));
        }
    }

    /// Takes a point with its invariant to where that has the value of the `target`.
    fn project(&self, mut point: Point, mut invariant: Smooth, target: f64) -> Point {
        let reach = PROJECTION_REACH[self.dims - 2] * self.thickness;
        for _ in 0..NEWTON_STEPS {
            let steepness = invariant.gradient.norm_squared() + (target / reach).powi(2) + f64::MIN_POSITIVE;
            let correction = (target - invariant.value) / steepness * invariant.gradient;
            point += correction.cap_magnitude(reach.min(self.thickness));
            if correction.norm_squared() < NEWTON_TOLERANCE * self.thickness * target.abs() / steepness.sqrt()
            {
                break;
            }
            invariant = self.medium.invariant(point, self.time);
        }
        point
    }
}

#[cfg(test)]
mod tests {
    use super::super::medium::Surroundings;
    use super::*;
    use crate::testing::assert_close;

    const TURN: f64 = 0.05;

    /// psi = y tanh(x/TURN) runs straight towards x = 0, and turns only just before it.
    struct Corner;

    impl Medium for Corner {
        fn surroundings(&self, _: Point, _: f64) -> Surroundings {
            unreachable!("advection sees only the circulation")
        }

        fn drift(&self, _: Point, _: f64) -> Point {
            Point::zeros()
        }

        fn crowding(&self, _: Point) -> [f64; 2] {
            [1.0; 2]
        }

        fn invariant(&self, at: Point, _: f64) -> Smooth {
            let tanh = (at.x / TURN).tanh();
            Smooth { value: at.y * tanh, gradient: Point::new(at.y * (1.0 - tanh * tanh) / TURN, tanh, 0.0) }
        }

        fn circulation(&self, at: Point, time: f64) -> Option<Circulation> {
            let invariant = self.invariant(at, time);
            let velocity = Point::new(-invariant.gradient.y, invariant.gradient.x, 0.0);
            Some(Circulation { velocity, invariant, ..Circulation::default() })
        }
    }

    #[test]
    fn a_long_step_does_not_jump_past_a_sharp_turn() {
        let advection = Advection { medium: &Corner, dims: 2, time: 0.0, thickness: 0.1, longest: 10.0 };
        let mut point = Point::new(1.0, 1e-3, 0.0);
        let start = advection.at(point);
        advection.advance(&mut point, start, 1.0 + TURN);
        // sinh(x/TURN) decays as exp(-t/TURN).
        assert_close(point.x, TURN * (0.5 * (-1.0_f64).exp()).asinh(), 0.15);
        assert_close(Corner.invariant(point, 0.0).value, 1e-3, 1e-3);
    }
}
