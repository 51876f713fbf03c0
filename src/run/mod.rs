//! The time loop: from a case and a results folder to a finished, stopped or failed run.

mod accuracy;
mod census;
pub mod choice;
mod control;
mod coupling;
mod ending;
mod errors;
pub mod estimate;
mod explicit;
mod film;
mod handover;
mod lead;
mod loads;
mod measures;
mod progress;
mod recorder;
mod remnant;
mod snapshot;
mod start;
mod state;
mod step;
mod watch;
pub mod workload;

use std::path::PathBuf;
use std::time::Instant;

use ending::{Ending, Status};
use estimate::Scales;
use film::Film;
use progress::Progress;
use recorder::Recorder;
use start::Beginning;
use state::{Clock, State};

use crate::case::units::readable;
use crate::case::{Case, Stepping};
use crate::context::{Context, Stages};
use crate::error::{Error, Result};
use crate::flow::ExplicitFlow;
use crate::grid::{Mesh, Metric};
use crate::linear::Solvers;
use crate::parallel::Comm;
use crate::storage::Folder;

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

pub fn run(comm: Comm, case: &Case, options: &Options) -> Result<()> {
    // The smaller need comes first, since finding the stepper takes a look at every cell.
    estimate::check_memory(comm, case, case.time.stepping.unwrap_or(Stepping::Explicit))?;
    let scales = estimate::scales(case);
    let mesh = Mesh::new(case.grid.clone(), comm, workload::at_start(case, choice::choose(case, &scales).0))?;
    let solvers = Solvers::start(&mesh, &options.petsc)?;
    let substrate = case.substrate().map(|substrate| mesh.beneath(substrate.grid.clone()));
    let (substrate, stages, metric) = (substrate.as_ref(), &Stages::default(), &Metric::new(&mesh));
    let context =
        Context { case, mesh: &mesh, substrate, grid: &mesh.grid, metric, comm, solvers: &solvers, stages };
    let Some(Beginning { mut state, mut flow, is_restart, reason }) =
        start::begin(context, options, &scales)?
    else {
        progress::say(comm, &format!("{} holds a finished run; nothing to do", options.folder.0.display()));
        return Ok(());
    };
    let (stepping, cells, ranks) = (state.clock.stepping(), mesh.grid.cells.count(), comm.size);
    scales.warn(stepping);
    let mut recorder = Recorder::open(context, options, &state, is_restart)?;
    let plural = if ranks == 1 { "" } else { "s" };
    progress::say(
        comm,
        &format!("{cells} cells on {ranks} rank{plural}, {} stepping: {reason}", stepping.name()),
    );
    recorder.note_stepping(&state, &reason);
    let ending = advance_to_end(context, (options, &scales), &mut flow, &mut state, &mut recorder);
    let ending = recorder.close(&mut state, ending)?;
    for option in solvers.unused_options() {
        log::warn!("PETSc did not use the option -{option}");
    }
    let (folder, steps) = (options.folder.0.display(), state.clock.step);
    progress::say(
        comm,
        &format!("{} after {steps} steps: {}; results in {folder}", ending.status.name(), ending.reason),
    );
    Ok(())
}

fn advance_to_end<'a>(
    context: Context<'a>,
    (options, scales): (&Options, &Scales),
    flow: &mut Option<ExplicitFlow<'a>>,
    state: &mut State<'a>,
    recorder: &mut Recorder,
) -> Result<Ending> {
    let mut progress = Progress::start(context, state);
    let mut longest_round = 0.0_f64;
    loop {
        if let Some(reason) = ending::finished(context, state) {
            return Ok(Ending { status: Status::Finished, reason });
        }
        if let Some(reason) = ending::interrupted(context.comm, options, state.clock.step, longest_round) {
            return Ok(Ending { status: Status::Stopped, reason });
        }
        let round = Instant::now();
        let until = recorder.next_stop(state.clock.time);
        if let Some((stepping, reason)) = watch::change(context, scales, state) {
            *flow = context.stages.time("interface", || match stepping {
                Stepping::Explicit => handover::to_explicit(context, state).map(Some),
                Stepping::Implicit => handover::to_implicit(context, state).map(|()| None),
            })?;
            let (step, time) = (state.clock.step, readable(state.clock.time, "s"));
            progress::say(
                context.comm,
                &format!("{} stepping from step {step}, t = {time}: {reason}", stepping.name()),
            );
            recorder.note_stepping(state, reason);
        }
        context.solvers.steps_are_short.set(flow.is_some());
        remnant::gather(context, state);
        state.clock.film = state.clock.film.or_else(|| Film::after(context, state));
        match (state.clock.film, flow.as_mut()) {
            (Some(film), _) => film.advance(context, state, until),
            (None, Some(flow)) => explicit::advance(context, flow, state, until, &mut recorder.retries)?,
            (None, None) => {
                *state = control::advance(context, scales.accuracy, state, until, &mut recorder.retries)?
            }
        }
        let Clock { step, time, last_dt, .. } = state.clock;
        if until - time < control::SAME_TIME * last_dt {
            state.clock.time = until;
        } else if last_dt < control::SHORTEST * time {
            return Err(Error::Run(format!("step {step} at t = {time:.6e} s has shrunk to {last_dt:.1e} s")));
        }
        recorder.stepping_seconds += round.elapsed().as_secs_f64();
        context.stages.time("output", || recorder.record(state))?;
        progress.update(context, state);
        longest_round = longest_round.max(round.elapsed().as_secs_f64());
    }
}
