//! A shape at rest, and its measures.

use nalgebra::DVector;

use super::azimuthal_modes;
use super::curve::{ANGLE, Curve, State, X, Z};
use super::outline::Outline;
use super::problem::{Problem, Support, bisect};
use super::shooting::{FULL_PRECISION, Shooting, extend};

/// An equilibrium shape, in the units of its problem.
#[derive(Clone)]
pub struct Equilibrium {
    pub problem: Problem,
    pub outline: Outline,
    /// The pressure jump over the surface tension, at x = 0 and z = 0.
    pub pressure: f64,
    /// The lowest azimuthal mode that is unstable, though the shape is stable to disturbances of its own
    /// symmetry.
    pub unstable_mode: Option<u32>,
}

impl Equilibrium {
    /// Builds the shape from shooting unknowns whose lengths are in multiples of `unit`.
    pub(super) fn new(problem: Problem, unit: f64, unknowns: &DVector<f64>) -> Option<Equilibrium> {
        let scaled = problem.in_units(unit);
        let shooting = Shooting { problem: &scaled, unknowns, tolerance: FULL_PRECISION };
        let outline = shooting.outline()?;
        Some(Equilibrium {
            unstable_mode: azimuthal_modes::lowest_unstable(&scaled, &shooting.curve(), &outline),
            outline: outline.scaled(unit, problem.is_axisymmetric),
            pressure: shooting.curve().pressure / unit,
            problem,
        })
    }

    /// An arc `length` of the outline that starts at z = 0 with a radius of curvature, whatever it ends on.
    pub fn from_apex(problem: Problem, radius: f64, length: f64) -> Option<Equilibrium> {
        let forces = problem.in_units(radius).forces;
        let curve = from_unit_apex(&problem, &forces);
        let mut outline = Outline::starting_at(&curve, State::zeros());
        extend(&mut outline, &curve, State::zeros(), length / radius, length / radius)?;
        let outline = outline.scaled(radius, problem.is_axisymmetric);
        Some(Equilibrium { outline, pressure: curve.pressure / radius, unstable_mode: None, problem })
    }

    pub fn curve(&self) -> Curve<'_> {
        Curve {
            is_axisymmetric: self.problem.is_axisymmetric,
            pressure: self.pressure,
            forces: &self.problem.forces,
        }
    }

    /// The volume between the outline and the plane of its end, or that of a meniscus above z = 0.
    pub fn volume(&self) -> f64 {
        let end = self.outline.last();
        let base = if self.problem.is_axisymmetric { std::f64::consts::PI * end.x * end.x } else { end.x };
        let level = if matches!(self.problem.support, Support::Walls(..)) { 0.0 } else { end.z };
        self.problem.copies() * (end.volume + base * level)
    }

    /// The z at which the outline first passes an x.
    pub fn z_at(&self, x: f64) -> f64 {
        let samples = &self.outline.0;
        let k = samples.iter().position(|at| at.x > x).unwrap_or(samples.len() - 1).max(1);
        let (curve, start) = (self.curve(), samples[k - 1].state());
        let at = |length: f64| curve.advance(start, length, 1e-12).unwrap_or(start);
        at(bisect([0.0, samples[k].arc - samples[k - 1].arc], |length| at(length)[X] > x))[Z]
    }
}

fn from_unit_apex<'a>(problem: &Problem, forces: &'a super::ExternalForces) -> Curve<'a> {
    let curve = Curve { is_axisymmetric: problem.is_axisymmetric, pressure: 0.0, forces };
    Curve { pressure: f64::from(problem.dims() - 1) - curve.jump(0.0, 0.0, 1.0), ..curve }
}

/// The apex radius of a light, spinning drop without end. Sharper ones close, and blunter ones flare out.
pub fn endless_apex(problem: &Problem) -> Option<f64> {
    let flares = |radius: f64| {
        let forces = problem.in_units(radius).forces;
        let curve = from_unit_apex(problem, &forces);
        let states =
            std::iter::successors(Some(State::zeros()), |&state| curve.advance(state, 0.05, FULL_PRECISION));
        let decided =
            states.take(2000).find(|state| !(0.0..=std::f64::consts::FRAC_PI_2).contains(&state[ANGLE]));
        decided.is_none_or(|state| state[ANGLE] < 0.0)
    };
    let first = (-problem.forces.spin).cbrt().recip();
    let blunt = (0..40).map(|k| first * 2_f64.powi(k)).find(|&radius| flares(radius))?;
    Some(bisect([0.0, blunt], flares))
}
