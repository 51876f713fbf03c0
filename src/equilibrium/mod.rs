//! Young-Laplace equilibria under gravity, rotation, a magnetic field or a given pressure: the loads.
//!
//! A shape is found by continuation from zero load, so it is the one that is stable to disturbances of its
//! own symmetry. Where that branch ends before the full load, there is no equilibrium.

mod azimuthal_modes;
pub mod cap;
mod continuation;
mod curve;
mod outline;
mod problem;
mod shape;
mod shooting;

pub use continuation::End;
pub use curve::{ANGLE, Curve, ExternalForces, State, VOLUME, X, Z};
pub use outline::{Outline, Sample};
pub use problem::{ContactLine, Problem, Support, Vary, cap_volume};
pub use shape::{Equilibrium, endless_apex};

use continuation::Continuation;

/// The fraction of its volume from which a drop is grown. Empirical.
const FIRST_VOLUME: f64 = 0.01;

/// A stability limit is looked for up to this load factor.
const MAX_FACTOR: f64 = 1e3;

/// How far a branch is followed.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Shape,
    Limit,
    /// Round the limit, and back to the given load.
    UnstableShape,
}

#[derive(Default)]
pub struct Branch {
    pub shape: Option<Equilibrium>,
    /// Each factor with its shape, and whether that lies before the limit.
    pub trail: Vec<(f64, Equilibrium, bool)>,
    /// What multiplies the loads at the end of the stable part, and why that ends.
    pub limit: Option<(Vary, f64, End)>,
}

/// Enough shooting segments that no disturbance grows much along one. The formula is empirical.
fn segments(scaled: &Problem) -> usize {
    let ExternalForces { gravity, spin, .. } = scaled.forces;
    let spread = match scaled.support {
        Support::Plate(ContactLine::Pinned(radius)) => radius,
        Support::Walls(..) => 0.0,
        _ => 0.6 * gravity.abs().powf(0.25 * f64::from(4 - scaled.dims())),
    };
    (16.0 + 0.25 * gravity.abs().sqrt() * (1.0 + spread) + 0.04 * (-spin).max(0.0)).min(100.0) as usize
}

pub fn solve(problem: &Problem, vary: Vary, reach: Reach) -> Branch {
    let (unit, mut branch) = (problem.unit(), Branch::default());
    let scaled = problem.in_units(unit);
    let first = if vary == Vary::Volume { FIRST_VOLUME } else { 0.0 };
    let base = if vary == Vary::Load { scaled.clone() } else { scaled.varied(vary, first) };
    let lost = Branch { limit: Some((Vary::Load, 0.0, End::Lost)), ..Branch::default() };
    let Some(mut path) =
        Continuation::new(&base, Vary::Load, 0.0, &shooting::unloaded(&base, segments(&scaled)))
    else {
        return lost;
    };
    let mut end = path.follow_to(1.0);
    if vary != Vary::Load {
        let start = path.polished().filter(|_| end == End::Reached);
        // The other loads may need this one to hold the shape.
        let Some(next) = start.and_then(|unknowns| Continuation::new(&scaled, vary, first, &unknowns)) else {
            return solve(problem, Vary::Load, reach);
        };
        path = next;
        end = path.follow_to(1.0);
    }
    let shape = |path: &Continuation| Equilibrium::new(problem.clone(), unit, &path.polished()?);
    if end == End::Reached {
        branch.shape = shape(&path);
        let ExternalForces { gravity, spin, ref given, .. } = problem.forces;
        let may_end = gravity < 0.0
            || spin > 0.0
            || given.is_some()
            || vary == Vary::Volume && matches!(problem.support, Support::Walls(..));
        if branch.shape.is_none() {
            end = End::Lost;
        } else if reach != Reach::Shape && may_end {
            end = path.follow_to(MAX_FACTOR);
        }
    }
    branch.limit = (end != End::Reached).then_some((vary, path.factor(), end));
    let stable = path.trail.len();
    if reach == Reach::UnstableShape && branch.shape.take().is_some() && end == End::Unstable {
        path.pass_limit();
        branch.shape = (path.follow_to(1.0) == End::Reached).then(|| shape(&path)).flatten();
    }
    for (number, (factor, unknowns)) in path.trail.iter().enumerate().filter(|_| reach != Reach::Shape) {
        let on_the_way = Equilibrium::new(problem.varied(vary, *factor), unit, unknowns);
        branch.trail.extend(on_the_way.map(|shape| (*factor, shape, number < stable)));
    }
    branch
}
