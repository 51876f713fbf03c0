//! Why a run ends. All ranks reach the same verdict.

use super::Options;
use super::state::State;
use crate::context::Context;
use crate::parallel::Comm;

/// Seconds kept back from the wall time, besides three of the longest steps, for the last checkpoint.
const WALL_TIME_RESERVE: f64 = 1.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Status {
    Finished,
    Stopped,
    Failed,
}

impl Status {
    pub fn name(self) -> &'static str {
        ["finished", "stopped", "failed"][self as usize]
    }
}

#[derive(Debug, Clone)]
pub struct Ending {
    pub status: Status,
    pub reason: String,
}

pub fn finished(context: Context, state: &State) -> Option<String> {
    let (time, clock) = (context.case.time, &state.clock);
    let left = state.volume() / clock.initial_volume;
    if left == 0.0 {
        Some(
            if context.case.evaporation.is_some() {
                "the drop is dry"
            } else {
                "no body is left in the domain"
            }
            .into(),
        )
    } else if left <= time.stop_at_volume {
        Some(format!("stop_at_volume is reached, with {:.2} % left", 100.0 * left))
    } else {
        (clock.time >= time.end).then(|| "the end time is reached".into())
    }
}

pub fn interrupted(comm: Comm, options: &Options, step: u64, longest_round: f64) -> Option<String> {
    if options.max_steps.is_some_and(|limit| step >= limit) {
        return Some("--max-steps is reached".into());
    }
    let needed = options.launched.elapsed().as_secs_f64() + 3.0 * longest_round + WALL_TIME_RESERVE;
    comm.any(needed >= options.wall_seconds?).then(|| "--wall-time is nearly used up".into())
}
