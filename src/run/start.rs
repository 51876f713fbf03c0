//! Decides which state a run starts from, without changing or removing any result.

use std::path::Path;
use std::time::Instant;

use super::monitor::Monitor;
use super::output::history;
use super::plan::choice::Choice;
use super::plan::estimate::Scales;
use super::plan::memory;
use super::time_loop::MONITOR;
use super::{Options, Start, ending};
use crate::case::{Stepping, values_by_key};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::logging::say;
use crate::parallel::{self, Comm};
use crate::stepper::{self, State};
use crate::storage::checkpoint::Checkpoint;
use crate::storage::{Folder, History, earlier};

pub struct Beginning<'a> {
    pub state: State<'a>,
    pub monitor: Monitor,
    /// Why the state has its stepper.
    pub reason: String,
    pub origin: Origin,
}

impl<'a> Beginning<'a> {
    pub fn fresh(context: Context<'a>, scales: &Scales, choice: Choice) -> Result<Beginning<'a>> {
        let mut state = State::initial(context, choice.stepping)?;
        state.start(context, &scales.accuracy)?;
        Ok(Beginning { state, monitor: Monitor::default(), reason: choice.reason, origin: Origin::default() })
    }
}

#[derive(Default)]
pub struct Origin {
    pub is_restart: bool,
    /// The steps of the checkpoints that were passed over.
    pub damaged: Vec<u64>,
    pub reading_seconds: f64,
}

/// Nothing if the folder's run has finished already. `choice` is the stepping of a fresh start.
pub fn begin<'a>(
    context: Context<'a>,
    options: &Options,
    scales: &Scales,
    choice: Choice,
) -> Result<Option<Beginning<'a>>> {
    let folder = options.folder.clone();
    folder.check_shared(context.comm)?;
    // If all ranks run out of memory for the first state, only one of them says so.
    parallel::set_witness(Some(Box::new(move |_| folder.claim_last_word())));
    let beginning = first_state(context, options, scales, choice);
    parallel::set_witness(None);
    beginning
}

fn first_state<'a>(
    context: Context<'a>,
    options: &Options,
    scales: &Scales,
    choice: Choice,
) -> Result<Option<Beginning<'a>>> {
    let (comm, folder) = (context.comm, &options.folder);
    if options.start == Start::Fresh && comm.any(comm.on_root(|| folder.has_results())?) {
        let fix = "continue them with --restart, replace them with --overwrite, or give another --output";
        return Err(Error::Input(format!("{} holds results already\n  fix: {fix}", folder.0.display())));
    }
    let (mut damaged, start) = (Vec::new(), Instant::now());
    let checkpoint = match &options.start {
        Start::Fresh | Start::Overwrite => None,
        Start::Newest => newest_checkpoint(comm, folder, &mut damaged)?,
        Start::From(path) => Some(Checkpoint::open(comm, path)?),
    };
    let opening = start.elapsed();
    let was_finished =
        comm.any(comm.on_root(|| Ok(options.start != Start::Overwrite && folder.is_finished()?))?);
    let Some(checkpoint) = checkpoint else {
        if options.start == Start::Newest && was_finished {
            return Ok(None);
        }
        let beginning = Beginning::fresh(context, scales, choice)?;
        if options.start == Start::Newest {
            comm.on_root(|| keep_results(folder, "there is no checkpoint, so the run starts afresh"))?;
        }
        return Ok(Some(beginning));
    };
    let stepping = stepping_of(context, &checkpoint)?;
    if stepping != choice.stepping {
        memory::check_on_ranks(comm, context.case, stepping)?;
    }
    let (mut state, start) = (State::initial(context, stepping)?, Instant::now());
    let monitor =
        state.restore(context, &checkpoint)?.remove(MONITOR).map(serde_json::from_value).transpose();
    let monitor = monitor.map_err(|error| Error::reading(checkpoint.path(), error))?.unwrap_or_default();
    let origin =
        Origin { is_restart: true, damaged, reading_seconds: (opening + start.elapsed()).as_secs_f64() };
    if was_finished && ending::finished(context, &state).is_some() {
        return Ok(None);
    }
    continue_from(context, options, &checkpoint, &mut state)?;
    Ok(Some(Beginning { state, monitor, reason: "the checkpoint has it".into(), origin }))
}

/// Keeps the results that a restart would replace, and says what differs from a plain continuation.
fn continue_from(
    context: Context,
    options: &Options,
    checkpoint: &Checkpoint,
    state: &mut State,
) -> Result<()> {
    let (comm, folder) = (context.comm, &options.folder);
    if !comm.any(comm.on_root(|| is_newest(folder, checkpoint.path()))?) {
        let row = history::row(context, state);
        comm.on_root(|| {
            // A restart that the history refuses leaves no copy behind.
            History::leading_up_to(&folder.history(), &row)?;
            keep_results(folder, "the run does not continue from the folder's newest checkpoint")
        })?;
    }
    say(&format!("continuing from {}", checkpoint.path().display()));
    note_changes(context, &checkpoint.case()?, state);
    if options.start == Start::Newest && comm.is_root() && !folder.history().exists() {
        let step = state.now.clock.step;
        log::warn!("{} is missing, so the history starts at step {step}", folder.history().display());
    }
    Ok(())
}

/// The results' case.toml is that of the last launch, so an event keeps what the earlier ones were run with.
fn note_changes(Context { case, .. }: Context, earlier: &str, state: &mut State) {
    let (old, new) = (values_by_key(earlier), values_by_key(&case.text));
    let is_physical =
        |key: &&String| !["time.", "output.", "checkpoint."].iter().any(|start| key.starts_with(start));
    let changed = old.keys().filter(is_physical).filter(|&key| new.get(key) != old.get(key));
    let changed: Vec<String> = changed.map(|key| format!("{key} = {}", old[key])).collect();
    if !changed.is_empty() {
        let text = format!(
            "the run goes on with a changed case, whose initial conditions have no effect; until now it had {}",
            changed.join(", ")
        );
        state.events.add(state.now.clock.moment(), "restart", text);
    }
}

fn stepping_of(Context { case, .. }: Context, checkpoint: &Checkpoint) -> Result<Stepping> {
    let stepping = stepper::stepping_of(checkpoint)?;
    match case.obstacle(stepping) {
        Some(problem) => Err(checkpoint.refusal(format!("its steps are {}, but {problem}", stepping.name()))),
        None => Ok(stepping),
    }
}

/// Nothing only if the folder has no checkpoints. Damaged ones are passed over, and no others.
fn newest_checkpoint(comm: Comm, folder: &Folder, damaged: &mut Vec<u64>) -> Result<Option<Checkpoint>> {
    let steps = comm.on_root(|| Ok(folder.checkpoints()?.into_iter().map(|file| file.0).collect()))?;
    let mut problems = Vec::new();
    for step in comm.broadcast(steps).into_iter().rev() {
        match Checkpoint::open(comm, &folder.checkpoint(step)) {
            Ok(checkpoint) => {
                problems
                    .iter()
                    .for_each(|problem| log::warn!("passing over a damaged checkpoint: {problem}"));
                return Ok(Some(checkpoint));
            }
            Err(Error::Damaged(problem)) => {
                problems.push(problem);
                damaged.push(step);
            }
            Err(error) => {
                let fix = "mend that and restart again, or name an older checkpoint with --restart=FILE";
                return Err(Error::Input(format!("{error}\n  nothing was changed\n  fix: {fix}")));
            }
        }
    }
    if problems.is_empty() {
        return Ok(None);
    }
    Err(Error::Input(format!(
        "every checkpoint in {} is damaged, and nothing was changed\n  {}\n  \
         fix: restore one from a backup, or start afresh with --overwrite or another --output",
        folder.0.display(),
        problems.join("\n  "),
    )))
}

fn is_newest(folder: &Folder, checkpoint: &Path) -> Result<bool> {
    let newest = folder.checkpoints()?.pop().and_then(|file| file.1.canonicalize().ok());
    Ok(newest.is_some() && newest == checkpoint.canonicalize().ok())
}

/// Only `--overwrite` may discard more than the steps since the newest checkpoint.
fn keep_results(folder: &Folder, reason: &str) -> Result<()> {
    if folder.has_results()? {
        folder.prepare()?;
        log::warn!("{reason}; the results so far are kept in {}", earlier::keep(folder)?.display());
    }
    Ok(())
}
