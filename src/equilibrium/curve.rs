//! The Young-Laplace equation in arc-length form, integrated by Gragg-Bulirsch-Stoer extrapolation.
//!
//! ```text
//! x' = cos t,    z' = sin t,    t' + sin(t)/x = pressure + gravity z + spin x^2 + magnetic cos^2 t + given
//! ```
//!
//! z points into the body, whose outward normal is (sin t, -cos t). The right-hand side is the pressure jump
//! over the surface tension. In planar geometry there is no sin(t)/x.

use std::f64::consts::TAU;
use std::rc::Rc;

use nalgebra::Vector5;

/// The most rounds of extrapolation in one step, and the most steps in one call. Empirical.
const ROUNDS: usize = 7;
const MAX_STEPS: usize = 5000;
/// The most radians that a step turns, and the factor on a step that has failed. Empirical.
const MAX_TURN: f64 = 0.5;
const SHRINKAGE: f64 = 0.4;

/// A point of an outline: x, z, the angle t, the volume between the outline and z = 0, and its area.
pub type State = Vector5<f64>;
pub const X: usize = 0;
pub const Z: usize = 1;
pub const ANGLE: usize = 2;
pub const VOLUME: usize = 3;
pub const AREA: usize = 4;

/// The coefficients of the pressures that deform a surface, each divided by the surface tension.
#[derive(Clone, Default)]
pub struct ExternalForces {
    /// The density difference times g, positive if it flattens a drop.
    pub gravity: f64,
    /// The centrifugal coefficient, positive for a body that is denser than its surroundings.
    pub spin: f64,
    pub magnetic: f64,
    /// A pressure as a function of x and z.
    pub given: Option<Rc<dyn Fn(f64, f64) -> f64>>,
}

#[derive(Clone, Copy)]
pub struct Curve<'a> {
    pub is_axisymmetric: bool,
    pub pressure: f64,
    pub forces: &'a ExternalForces,
}

impl Curve<'_> {
    /// The sum of the principal curvatures, where the normal has the component `cos` along the axis.
    #[inline]
    pub fn jump(&self, x: f64, z: f64, cos: f64) -> f64 {
        let ExternalForces { gravity, spin, magnetic, given } = self.forces;
        self.pressure
            + gravity * z
            + spin * x * x
            + magnetic * cos * cos
            + given.as_ref().map_or(0.0, |of| of(x, z))
    }

    #[inline]
    pub fn slope(&self, state: &State) -> State {
        let (x, z, (sin, cos)) = (state[X], state[Z], state[ANGLE].sin_cos());
        let jump = self.jump(x, z, cos);
        let (turning, weight) = match self.is_axisymmetric {
            true if x == 0.0 => (0.5 * jump, 0.0),
            true => (jump - sin / x, TAU * x),
            false => (jump, 1.0),
        };
        State::new(cos, sin, turning, -z * weight * cos, weight)
    }

    /// The change in one step, by Gragg's midpoint rule and Richardson's extrapolation, and the rounds taken.
    fn step(&self, start: &State, length: f64, tolerance: f64) -> Option<(State, usize)> {
        let (first, mut table) = (self.slope(start), [State::zeros(); ROUNDS]);
        for round in 0..ROUNDS {
            let count = 2 * (round + 1);
            let (part, mut behind) = (length / count as f64, State::zeros());
            let mut change = part * first;
            for _ in 1..count {
                (behind, change) = (change, behind + 2.0 * part * self.slope(&(start + change)));
            }
            table[round] = change;
            for k in (0..round).rev() {
                let ratio = ((round + 1) as f64 / (k + 1) as f64).powi(2);
                table[k] = table[k + 1] + (table[k + 1] - table[k]) / (ratio - 1.0);
            }
            if round > 0 && (table[0] - table[1]).xyz().norm() <= tolerance {
                return Some((table[0], round));
            }
        }
        None
    }

    /// Integrates over an arc length. Returns nothing if the outline runs into the axis or cannot be
    /// followed.
    pub fn advance(&self, mut state: State, length: f64, tolerance: f64) -> Option<State> {
        let (mut left, mut step) = (length, length);
        for _ in 0..MAX_STEPS {
            step = step.min(left).min(MAX_TURN / self.slope(&state)[ANGLE].abs());
            let Some((change, rounds)) = self.step(&state, step, tolerance) else {
                step *= SHRINKAGE;
                if step > 1e-12 * length { continue } else { return None }
            };
            (state, left) = (state + change, left - step);
            if (self.is_axisymmetric && state[X] < 0.0) || state[ANGLE].abs() > 2.0 * TAU {
                return None;
            } else if left <= 0.0 {
                return Some(state);
            }
            step *= if rounds + 2 < ROUNDS { 2.0 } else { 1.0 };
        }
        None
    }
}
