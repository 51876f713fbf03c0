//! The equations of a shape, by multiple shooting. A single shot would be lost in a puddle or a long drop.
//!
//! The unknowns are x, z and t at the start of each of some equal stretches, then the pressure and the
//! length. The equations join each stretch to the next, hold both ends, and fix the volume or else the
//! pressure.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{DMatrix, DVector};

use super::curve::{Curve, State};
use super::outline::{Outline, Sample};
use super::problem::{Hold, Problem, Support};

/// For the derivatives.
pub const NUDGE: f64 = 1e-7;

/// The fewest samples of an outline, and the most that it turns between two.
const SAMPLES: f64 = 400.0;
const TURN: f64 = 0.01;

pub const EXACT: f64 = 1e-14;

pub struct Shot<'a> {
    pub problem: &'a Problem,
    pub unknowns: &'a DVector<f64>,
    pub tolerance: f64,
}

/// The unknowns without any load.
pub fn unloaded(problem: &Problem, stretches: usize) -> DVector<f64> {
    let shares = (0..stretches).map(|k| k as f64 / stretches as f64);
    let values: Vec<f64> = match problem.support {
        Support::Walls(end, _) => {
            shares.flat_map(|share| [share * end, 0.0, 0.0]).chain([0.0, end]).collect()
        }
        _ => {
            let (radius, angle) = problem.cap();
            let at = |t: f64| [radius * t.sin(), radius * (angle.cos() - t.cos()), t];
            let last = [f64::from(problem.dims() - 1) / radius, radius * angle];
            shares.flat_map(|share| at(share * angle)).chain(last).collect()
        }
    };
    values.into()
}

impl Shot<'_> {
    fn stretches(&self) -> usize {
        (self.unknowns.len() - 2) / 3
    }

    pub fn curve(&self) -> Curve<'_> {
        let Problem { is_round, loads, .. } = self.problem;
        Curve { is_round: *is_round, pressure: self.unknowns[3 * self.stretches()], loads }
    }

    fn stretch_length(&self) -> f64 {
        self.unknowns[3 * self.stretches() + 1] / self.stretches() as f64
    }

    fn start(&self, stretch: usize) -> State {
        let [x, z, t] = [0, 1, 2].map(|k| self.unknowns[3 * stretch + k]);
        let is_off_axis = f64::from(stretch > 0 || !self.problem.starts_on_axis());
        State::new(is_off_axis * x, z, is_off_axis * t, 0.0, 0.0)
    }

    fn end(&self, stretch: usize) -> Option<State> {
        let length = Some(self.stretch_length()).filter(|&length| length > 0.0)?;
        self.curve().advance(self.start(stretch), length, self.tolerance)
    }

    fn ends(&self) -> Option<Vec<State>> {
        (0..self.stretches()).map(|stretch| self.end(stretch)).collect()
    }

    fn misfits(&self, ends: &[State]) -> DVector<f64> {
        let (problem, unknowns, last) = (self.problem, self.unknowns, ends[ends.len() - 1]);
        let on_wall = |hold: Hold, z: f64, t: f64| {
            if let Hold::Angle(angle) = hold { t + FRAC_PI_2 - angle } else { z }
        };
        let first = match problem.support {
            Support::Walls(_, [hold, _]) if !problem.is_round => on_wall(hold, unknowns[1], -unknowns[2]),
            _ => unknowns[2],
        };
        let held = match problem.support {
            Support::Plate(Hold::Angle(angle)) => [last[1], last[2] - angle],
            Support::Plate(Hold::Pinned(radius)) => [last[1], last[0] - radius],
            Support::Free => [last[1], last[2] - FRAC_PI_2],
            Support::Walls(end, [_, hold]) => [last[0] - end, on_wall(hold, last[1], last[2])],
        };
        let size = problem.volume.map_or(self.curve().pressure, |volume| {
            problem.copies() * ends.iter().map(|end| end[3]).sum::<f64>() - volume
        });
        let joints = (0..3 * (ends.len() - 1)).map(|k| ends[k / 3][k % 3] - unknowns[k + 3]);
        [unknowns[0], first].into_iter().chain(joints).chain(held).chain([size]).collect::<Vec<_>>().into()
    }

    pub fn residual(&self) -> Option<DVector<f64>> {
        self.ends().map(|ends| self.misfits(&ends))
    }

    /// The residual, and its derivatives with room for one more unknown and equation.
    pub fn linearised(&self) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let (ends, count) = (self.ends()?, self.unknowns.len());
        let (residual, mut matrix) = (self.misfits(&ends), DMatrix::zeros(count + 1, count + 1));
        for column in 0..count {
            let (mut nudged, mut ends) = (self.unknowns.clone(), ends.clone());
            let nudge = NUDGE * (1.0 + nudged[column].abs());
            nudged[column] += nudge;
            let shot = Shot { unknowns: &nudged, ..*self };
            match ends.get_mut(column / 3) {
                Some(end) => *end = shot.end(column / 3)?,
                None => ends = shot.ends()?,
            }
            matrix.view_mut((0, column), (count, 1)).copy_from(&((shot.misfits(&ends) - &residual) / nudge));
        }
        Some((residual, matrix))
    }

    /// Whether a drop has sunk into its plate or its other half, or a meniscus into its walls.
    pub fn is_blocked(&self) -> bool {
        (0..self.stretches()).map(|stretch| self.start(stretch)).any(|at| match self.problem.support {
            Support::Plate(Hold::Pinned(_)) => false,
            Support::Walls(end, _) => !(-1e-9..=end).contains(&at[0]),
            _ => at[1] > 0.0,
        })
    }

    pub fn outline(&self) -> Option<Outline> {
        let (curve, length) = (self.curve(), self.stretch_length());
        let mut outline = Outline(vec![Sample::new(&curve, 0.0, self.start(0))]);
        for stretch in 0..self.stretches() {
            let (mut start, last) = (self.start(stretch), outline.last());
            (start[3], start[4]) = (last.volume, last.area);
            extend(&mut outline, &curve, start, length, length * self.stretches() as f64)?;
        }
        Some(outline)
    }
}

/// Adds a stretch of an outline whose whole length is given last.
pub fn extend(
    outline: &mut Outline,
    curve: &Curve,
    mut state: State,
    mut left: f64,
    whole: f64,
) -> Option<()> {
    while left > 0.0 && outline.0.len() < 100_000 {
        let longest = (whole / SAMPLES).min(TURN / outline.last().curvature.abs());
        let step = left / (left / longest).ceil();
        (state, left) = (curve.advance(state, step, EXACT)?, left - step);
        outline.0.push(Sample::new(curve, outline.last().arc + step, state));
    }
    (left <= 0.0).then_some(())
}
