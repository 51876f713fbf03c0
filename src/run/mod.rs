//! A run: from a case and a results folder to results that are finished, stopped or failed.

pub mod bandwidth;
mod ending;
mod in_memory;
mod monitor;
mod output;
pub mod plan;
mod schedule;
mod start;
mod time_loop;
pub mod warnings;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use self::ending::{Ending, Request, Status, StopRequests};
pub use self::in_memory::InMemory;
use self::output::progress::Progress;
use self::output::recorder::Recorder;
use self::time_loop::TimeLoop;
use crate::case::Case;
use crate::context::Workspace;
use crate::error::Result;
use crate::logging::say;
use crate::parallel::Comm;
use crate::storage::{Folder, Lock};

/// How long a restart waits for the ranks of a killed run to go.
const PATIENCE: Duration = Duration::from_secs(3);

/// What to do about earlier results.
#[derive(Debug, Clone, PartialEq)]
pub enum Start {
    /// Refuse them.
    Fresh,
    Overwrite,
    /// Continue from the newest whole checkpoint among them, if there is one.
    Newest,
    From(PathBuf),
}

pub struct Options {
    pub folder: Folder,
    pub start: Start,
    pub max_steps: Option<u64>,
    pub wall_seconds: Option<f64>,
    pub petsc: Vec<String>,
    /// When the process started.
    pub launched: Instant,
}

/// `finish` is called once the results are written, also those of a failed run.
pub fn run(comm: Comm, case: Case, options: &Options, finish: impl FnOnce()) -> Result<()> {
    let (scales, choice, work) = plan::for_ranks(comm, &case)?;
    let patience =
        if matches!(options.start, Start::Newest | Start::From(_)) { PATIENCE } else { Duration::ZERO };
    let _lock = comm.on_root(|| Lock::take(&options.folder.0, patience))?;
    let workspace = Workspace::new(comm, case, work, &options.petsc)?;
    let (context, folder) = (workspace.context(), options.folder.0.display());

    let Some(start::Beginning { state, monitor, reason, origin }) =
        start::begin(context, options, &scales, choice)?
    else {
        say(&format!("{folder} holds a finished run; nothing to do"));
        return Ok(());
    };
    let mut time_loop = TimeLoop::new(context, scales, state, monitor, &reason);
    let mut recorder = Recorder::open(context, options, &time_loop.state, &origin)?;
    let (cells, ranks, stepping) = (context.grid.cells.count(), comm.size, time_loop.state.stepping().name());
    say(&format!(
        "{cells} cells on {ranks} rank{}, {stepping} stepping: {reason}",
        if ranks == 1 { "" } else { "s" }
    ));

    let ending = advance_to_end(options, &mut time_loop, &mut recorder);
    for option in context.solvers.unused_options().iter().filter(|_| ending.is_ok()) {
        log::warn!("PETSc did not use the option -{option}");
    }
    let (ending, steps) = (recorder.close(&mut time_loop, ending), time_loop.state.now.clock.step);
    drop(time_loop);
    finish();
    let Ending { status, reason } = ending?;
    say(&format!("{} after {steps} steps: {reason}; results in {folder}", status.name()));
    Ok(())
}

fn advance_to_end(options: &Options, time_loop: &mut TimeLoop, recorder: &mut Recorder) -> Result<Ending> {
    let context = time_loop.context;
    let (mut progress, mut stops) =
        (Progress::start(context, &time_loop.state), StopRequests::new(context.comm, options));
    loop {
        if let Some(reason) = ending::finished(context, &time_loop.state) {
            return Ok(Ending { status: Status::Finished, reason });
        }
        let step = time_loop.state.now.clock.step;
        match stops.request(step, recorder.slowest_write) {
            Some(Request::Stop(reason)) => return Ok(Ending { status: Status::Stopped, reason }),
            Some(Request::Checkpoint) => recorder.write_checkpoint(time_loop)?,
            None => {}
        }
        let round = Instant::now();
        if time_loop.step(Some(stops.trigger(recorder.slowest_write, recorder.has_saved(step))))? {
            context.stages.time("output", || recorder.record(time_loop))?;
            time_loop.check_pace()?;
            progress.update(context, &time_loop.state);
            stops.longest_round = stops.longest_round.max(round.elapsed().as_secs_f64());
        }
    }
}
