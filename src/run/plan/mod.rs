//! What is decided or estimated from the case alone, before the first step.

pub mod choice;
pub mod estimate;
pub mod memory;
pub mod workload;

use self::{choice::Choice, estimate::Scales};
use crate::{case::Case, error::Result, grid::Workload, parallel::Comm};

/// The scales of a case, the stepper of a fresh start and the work to share out, if the ranks have the memory.
pub fn for_ranks(comm: Comm, case: &Case) -> Result<(Scales, Choice, Workload)> {
    let scales = estimate::scales(case);
    let choice = choice::choose(case, &scales);
    memory::check_on_ranks(comm, case, choice.stepping)?;
    let work = workload::at_start(case, choice.stepping);
    Ok((scales, choice, work))
}
