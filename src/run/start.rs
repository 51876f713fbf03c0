//! Decides which state a run starts from, without changing anything on disk.

use std::time::Instant;

use super::estimate::Scales;
use super::state::{Clock, State};
use super::{Options, Start, control, ending, explicit, memory, step};
use crate::case::Stepping;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::flow::ExplicitFlow;
use crate::storage::checkpoint::Checkpoint;

pub struct Beginning<'a> {
    pub state: State<'a>,
    /// Present if the steps are explicit.
    pub flow: Option<ExplicitFlow<'a>>,
    pub is_restart: bool,
    /// The steps of the checkpoints that were passed over.
    pub damaged: Vec<u64>,
    pub reading_seconds: f64,
    /// For the kind of stepping.
    pub reason: String,
}

/// Nothing if the folder's run has finished already. `choice` is the stepping of a fresh start.
pub fn begin<'a>(
    context: Context<'a>,
    options: &Options,
    scales: &Scales,
    choice: (Stepping, String),
) -> Result<Option<Beginning<'a>>> {
    let (comm, folder) = (context.comm, &options.folder);
    if options.start == Start::Fresh && comm.any(comm.on_root(|| folder.has_results())?) {
        let fix = "continue them with --restart, replace them with --overwrite, or give another --output";
        return Err(Error::Input(format!("{} holds results already\n  fix: {fix}", folder.0.display())));
    }
    let (mut damaged, start) = (Vec::new(), Instant::now());
    let checkpoint = match &options.start {
        Start::Fresh | Start::Overwrite => None,
        Start::Newest => newest_checkpoint(context, options, &mut damaged)?,
        Start::From(path) => Some(Checkpoint::open(comm, path)?),
    };
    let opening = start.elapsed();
    let was_finished = comm.any(comm.is_root() && folder.is_finished());
    let (stepping, reason) = match &checkpoint {
        Some(checkpoint) => (stepping_of(context, checkpoint)?, "the checkpoint has it".into()),
        None => choice.clone(),
    };
    if stepping != choice.0 {
        comm.agree(memory::check(context.case, stepping, [comm.ranks_on_host(), comm.size]))?;
    }
    let mut state = State::initial(context, stepping)?;
    let mut flow = (stepping == Stepping::Explicit).then(|| ExplicitFlow::new(context));
    let Some(checkpoint) = checkpoint else {
        if options.start == Start::Newest && was_finished {
            return Ok(None);
        }
        if let Some(flow) = &mut flow {
            explicit::start(context, flow, &mut state)?;
        } else {
            state.clock.next_dt = control::first_step(context.case).max(0.01 * scales.accuracy.lenient_until);
            step::observe_start(context, &mut state);
        }
        return Ok(Some(Beginning { state, flow, is_restart: false, damaged, reading_seconds: 0.0, reason }));
    };
    let start = Instant::now();
    let state = state.restore(context, &checkpoint)?;
    let reading_seconds = (opening + start.elapsed()).as_secs_f64();
    if was_finished && ending::finished(context, &state).is_some() {
        return Ok(None);
    }
    super::progress::say(comm, &format!("continuing from {}", checkpoint.path().display()));
    Ok(Some(Beginning { state, flow, is_restart: true, damaged, reading_seconds, reason }))
}

fn stepping_of(Context { case, .. }: Context, checkpoint: &Checkpoint) -> Result<Stepping> {
    let stepping = checkpoint.clock::<Clock>()?.stepping();
    match case.obstacle(stepping) {
        Some(problem) => Err(checkpoint.refusal(format!("its steps are {}, but {problem}", stepping.name()))),
        None => Ok(stepping),
    }
}

fn newest_checkpoint(
    context: Context,
    options: &Options,
    damaged: &mut Vec<u64>,
) -> Result<Option<Checkpoint>> {
    let steps = context
        .comm
        .on_root(|| Ok(options.folder.checkpoints()?.into_iter().map(|file| file.0).collect()))?;
    let open = |step: u64| {
        let opened = Checkpoint::open(context.comm, &options.folder.checkpoint(step));
        opened
            .inspect_err(|error| {
                log::warn!("passing over a damaged checkpoint: {error}");
                damaged.push(step);
            })
            .ok()
    };
    Ok(context.comm.broadcast(steps).into_iter().rev().find_map(open))
}
