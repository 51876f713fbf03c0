//! The step-size controller, which serves every step that may have to be retried.
//!
//! It is the elementary controller: a step whose errors would have allowed `slack` times its length is
//! followed by one of `SAFETY * slack` times its length, and is thrown away if its slack is too small. Each
//! length is a [`Limit`], which remembers what set it.

use super::Clock;
use super::tolerances::{CONTROLLER, FEWEST_STEPS};
use crate::case::Case;
use crate::context::Context;
use crate::error::{Error, Result, StepFailure};
use crate::limit::{Cause, Limit, Margin};
use crate::physics::thermal::Species;

/// A step this short, relative to the time, is lost in its rounding.
pub const SHORTEST: f64 = 1e-13;

/// Times this close, relative to a step, are the same.
pub const SAME_TIME: f64 = 1e-9;

/// The lengths that [`Limit::rounded_down`] chooses from in each factor of two.
const LENGTHS_PER_DOUBLING: f64 = 8.0;

impl Limit {
    /// Rounds down to one of a geometric series of lengths. Otherwise rounding errors, which differ with the
    /// rank count, would reach the next step through the error estimate and grow.
    pub fn rounded_down(self) -> Limit {
        let dt = (((self.dt.log2() * LENGTHS_PER_DOUBLING) + 1e-6).floor() / LENGTHS_PER_DOUBLING).exp2();
        Limit { dt, ..self }
    }

    /// The longest of the equal steps that lead from `time` to `until` within this limit.
    pub fn landing(self, time: f64, until: f64) -> Limit {
        let steps = ((until - time) / self.dt - SAME_TIME).ceil().max(1.0);
        let is_cut_short = until - time < (1.0 - SAME_TIME) * self.dt;
        Limit::new((until - time) / steps, if is_cut_short { Cause::LANDING } else { self.cause })
    }

    pub fn max_step(case: &Case) -> Limit {
        Limit::new(case.time.max_step, Cause::MAX_STEP)
    }
}

/// The time that diffusion takes across the finest cell. Without diffusion, a first step is simply tried.
pub fn first_step(case: &Case) -> f64 {
    let width = case.grid.finest_width();
    let times =
        Species::active(case).into_iter().map(|species| width * width / species.typical_diffusivity(case));
    times.fold(case.time.end / FEWEST_STEPS.for_first_step, f64::min)
}

/// Why an attempt at a step is thrown away.
pub enum Rejection {
    /// An error exceeds its tolerance.
    Inaccurate(Margin),
    /// The step turned out to exceed a limit, with the words for a run that ends on it.
    Exceeds(Limit, &'static str),
    Failed(StepFailure),
    /// The alarm has rung.
    Interrupted,
    /// No shorter step can help.
    Fatal(Error),
}

impl From<StepFailure> for Rejection {
    fn from(failure: StepFailure) -> Rejection {
        Rejection::Failed(failure)
    }
}

pub type Trial<T> = std::result::Result<T, Rejection>;

impl Margin {
    pub fn accept(self) -> Trial<Margin> {
        if self.slack >= CONTROLLER.least_slack { Ok(self) } else { Err(Rejection::Inaccurate(self)) }
    }
}

pub struct Accepted<T> {
    pub outcome: T,
    pub step: Limit,
    /// What the errors of this step allow for the next.
    pub next: Limit,
}

/// Repeats an attempt at the step after `clock`, each time shorter, until one is accepted. The attempt is
/// given the longest step that it may take, and shortens that to the one which it does take.
///
/// Gives nothing if the alarm cuts the step short.
pub fn retry<T>(
    context: Context,
    clock: Clock,
    mut step: Limit,
    mut attempt: impl FnMut(&mut Limit) -> Trial<(T, Margin)>,
) -> Result<Option<Accepted<T>>> {
    let (number, time, mut retries) = (clock.step + 1, clock.time, 0);
    let mut growth = Limit::new(CONTROLLER.most_growth, Cause::GROWTH);
    loop {
        let (shorter, problem) = match attempt(&mut step) {
            Ok((outcome, margin)) => {
                let factor = Limit::new(CONTROLLER.safety * margin.slack, margin.cause).min(growth);
                return Ok(Some(Accepted {
                    outcome,
                    step,
                    next: Limit { dt: step.dt * factor.dt, ..factor },
                }));
            }
            Err(Rejection::Inaccurate(Margin { slack, cause, problem })) => {
                let factor = (CONTROLLER.safety_after_rejection * slack).max(CONTROLLER.most_shrinkage);
                (Limit::new(factor * step.dt, cause), problem.into())
            }
            Err(Rejection::Exceeds(limit, problem)) => (limit, problem.into()),
            Err(Rejection::Failed(StepFailure(problem))) => {
                (Limit::new(CONTROLLER.after_failure * step.dt, Cause::FAILURE), problem)
            }
            Err(Rejection::Interrupted) => {
                context.corrections.discard();
                return Ok(None);
            }
            Err(Rejection::Fatal(error)) => return Err(error),
        };
        context.corrections.discard();
        if context.solvers.alarm.has_rung() {
            return Ok(None);
        }
        log::debug!("step {number} of {:.3e} s is retried: {problem}", step.dt);
        context.stages.retries.update(|count| count + 1);
        retries += 1;
        if !(retries <= CONTROLLER.most_retries && shorter.dt > SHORTEST * time) {
            return Err(Error::Run(format!(
                "step {number} at t = {time:.6e} s fails even when {:.1e} s short: {problem}",
                step.dt
            )));
        }
        // A step that had to be retried is not followed by a longer one.
        (step, growth) = (shorter, Limit::new(1.0, shorter.cause));
    }
}
