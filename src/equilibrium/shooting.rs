//! Multiple shooting for the Young-Laplace boundary value problem. Single shooting diverges in a puddle or a
//! long drop.
//!
//! The unknowns are x, z and t at the start of each of several equal segments, then the pressure and the arc
//! length. The equations join each segment to the next, impose both ends, and fix the volume or else the
//! pressure.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{DMatrix, DVector};

use super::curve::{ANGLE, AREA, Curve, State, VOLUME, X, Z};
use super::outline::{Outline, Sample};
use super::problem::{ContactLine, Problem, Support};

/// The step of the finite-difference Jacobian, near the square root of the rounding error.
pub const FD_STEP: f64 = 1e-7;

/// The fewest samples of an outline, and the most that it turns between two.
const MIN_SAMPLES: f64 = 400.0;
const MAX_TURN: f64 = 0.01;

/// The tightest tolerance of the integration, near the rounding error.
pub const FULL_PRECISION: f64 = 1e-14;

pub struct Shooting<'a> {
    pub problem: &'a Problem,
    pub unknowns: &'a DVector<f64>,
    pub tolerance: f64,
}

/// The unknowns without any load.
pub fn unloaded(problem: &Problem, segments: usize) -> DVector<f64> {
    let fractions = (0..segments).map(|k| k as f64 / segments as f64);
    let values: Vec<f64> = match problem.support {
        Support::Walls(end, _) => fractions.flat_map(|s| [s * end, 0.0, 0.0]).chain([0.0, end]).collect(),
        _ => {
            let (radius, angle) = problem.cap();
            let at = |t: f64| [radius * t.sin(), radius * (angle.cos() - t.cos()), t];
            let last = [f64::from(problem.dims() - 1) / radius, radius * angle];
            fractions.flat_map(|s| at(s * angle)).chain(last).collect()
        }
    };
    values.into()
}

impl Shooting<'_> {
    fn segments(&self) -> usize {
        (self.unknowns.len() - 2) / 3
    }

    pub fn curve(&self) -> Curve<'_> {
        let Problem { is_axisymmetric, forces, .. } = self.problem;
        Curve { is_axisymmetric: *is_axisymmetric, pressure: self.unknowns[3 * self.segments()], forces }
    }

    fn segment_length(&self) -> f64 {
        self.unknowns[3 * self.segments() + 1] / self.segments() as f64
    }

    fn start(&self, segment: usize) -> State {
        let [x, z, t] = [0, 1, 2].map(|k| self.unknowns[3 * segment + k]);
        let is_off_axis = f64::from(segment > 0 || !self.problem.starts_on_axis());
        State::new(is_off_axis * x, z, is_off_axis * t, 0.0, 0.0)
    }

    fn end(&self, segment: usize) -> Option<State> {
        let length = Some(self.segment_length()).filter(|&length| length > 0.0)?;
        self.curve().advance(self.start(segment), length, self.tolerance)
    }

    fn ends(&self) -> Option<Vec<State>> {
        (0..self.segments()).map(|segment| self.end(segment)).collect()
    }

    fn residual_of(&self, ends: &[State]) -> DVector<f64> {
        let (problem, unknowns, last) = (self.problem, self.unknowns, ends[ends.len() - 1]);
        let on_wall = |line: ContactLine, z: f64, t: f64| {
            if let ContactLine::Angle(angle) = line { t + FRAC_PI_2 - angle } else { z }
        };
        let first = match problem.support {
            Support::Walls(_, [line, _]) if !problem.is_axisymmetric => {
                on_wall(line, unknowns[1], -unknowns[2])
            }
            _ => unknowns[2],
        };
        let held = match problem.support {
            Support::Plate(ContactLine::Angle(angle)) => [last[Z], last[ANGLE] - angle],
            Support::Plate(ContactLine::Pinned(radius)) => [last[Z], last[X] - radius],
            Support::Free => [last[Z], last[ANGLE] - FRAC_PI_2],
            Support::Walls(end, [_, line]) => [last[X] - end, on_wall(line, last[Z], last[ANGLE])],
        };
        let size = problem.volume.map_or(self.curve().pressure, |volume| {
            problem.copies() * ends.iter().map(|end| end[VOLUME]).sum::<f64>() - volume
        });
        let joints = (0..3 * (ends.len() - 1)).map(|k| ends[k / 3][k % 3] - unknowns[k + 3]);
        [unknowns[0], first].into_iter().chain(joints).chain(held).chain([size]).collect::<Vec<_>>().into()
    }

    pub fn residual(&self) -> Option<DVector<f64>> {
        self.ends().map(|ends| self.residual_of(&ends))
    }

    /// The residual and its Jacobian, with room for one more unknown and equation.
    pub fn linearised(&self) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let (ends, count) = (self.ends()?, self.unknowns.len());
        let (residual, mut matrix) = (self.residual_of(&ends), DMatrix::zeros(count + 1, count + 1));
        for column in 0..count {
            let (mut perturbed, mut ends) = (self.unknowns.clone(), ends.clone());
            let delta = FD_STEP * (1.0 + perturbed[column].abs());
            perturbed[column] += delta;
            let shooting = Shooting { unknowns: &perturbed, ..*self };
            match ends.get_mut(column / 3) {
                Some(end) => *end = shooting.end(column / 3)?,
                None => ends = shooting.ends()?,
            }
            matrix
                .view_mut((0, column), (count, 1))
                .copy_from(&((shooting.residual_of(&ends) - &residual) / delta));
        }
        Some((residual, matrix))
    }

    /// Whether a drop has sunk into its plate or its other half, or a meniscus into its walls.
    pub fn is_blocked(&self) -> bool {
        (0..self.segments()).map(|segment| self.start(segment)).any(|at| match self.problem.support {
            Support::Plate(ContactLine::Pinned(_)) => false,
            Support::Walls(end, _) => !(-1e-9..=end).contains(&at[X]),
            _ => at[Z] > 0.0,
        })
    }

    pub fn outline(&self) -> Option<Outline> {
        let (curve, length) = (self.curve(), self.segment_length());
        let mut outline = Outline::starting_at(&curve, self.start(0));
        for segment in 0..self.segments() {
            let (mut start, last) = (self.start(segment), outline.last());
            (start[VOLUME], start[AREA]) = (last.volume, last.area);
            extend(&mut outline, &curve, start, length, length * self.segments() as f64)?;
        }
        Some(outline)
    }
}

/// Adds samples over the arc length `left` to an outline whose total length is `whole`.
pub fn extend(
    outline: &mut Outline,
    curve: &Curve,
    mut state: State,
    mut left: f64,
    whole: f64,
) -> Option<()> {
    while left > 0.0 && outline.0.len() < 100_000 {
        let longest = (whole / MIN_SAMPLES).min(MAX_TURN / outline.last().curvature.abs());
        let step = left / (left / longest).ceil();
        (state, left) = (curve.advance(state, step, FULL_PRECISION)?, left - step);
        outline.0.push(Sample::new(curve, outline.last().arc + step, state));
    }
    (left <= 0.0).then_some(())
}
