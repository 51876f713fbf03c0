//! `summary.json`. Its times and counts cover this launch, not the ones that it continues.

use std::sync::{Arc, Mutex};

use serde_json::{Map, Value, json};

use crate::case::Stepping;
use crate::context::Context;
use crate::corrections::VOLUME;
use crate::error::Result;
use crate::events::Moment;
use crate::linear::System;
use crate::parallel;
use crate::parallel::Traffic;
use crate::physics;
use crate::run::Options;
use crate::run::ending::{Ending, Status};
use crate::run::plan::memory;
use crate::run::time_loop::TimeLoop;
use crate::stepper::{State, SubgridDrop};
use crate::storage;
use crate::storage::write_atomically;

/// What a launch has done besides its steps.
#[derive(Default)]
pub struct Tally {
    pub first_step: u64,
    /// The largest load imbalance so far.
    pub imbalance: f64,
    pub io_seconds: f64,
    /// The communication of the steps and their rows of the history.
    pub traffic: Traffic,
}

/// What is known even if one rank has to end the job.
struct Head {
    moment: Moment,
    stepping: Stepping,
    cells: usize,
    ranks: usize,
}

impl Head {
    fn of(Context { grid, comm, .. }: Context, state: &State) -> Head {
        Head {
            moment: state.now.clock.moment(),
            stepping: state.stepping(),
            cells: grid.cells.count(),
            ranks: comm.size,
        }
    }

    fn with(&self, ending: &Ending) -> Value {
        json!({
            "status": ending.status.name(),
            "reason": ending.reason,
            "steps": self.moment.step,
            "time": self.moment.time,
            "cells": self.cells,
            "ranks": self.ranks,
            "stepping": self.stepping.name(),
        })
    }
}

/// While this lives, a rank that ends the job by itself leaves a short summary.
pub struct LastWords(Arc<Mutex<Head>>);

impl LastWords {
    pub fn prepare(context: Context, options: &Options, state: &State) -> LastWords {
        let (latest, folder) = (Arc::new(Mutex::new(Head::of(context, state))), options.folder.clone());
        let shared = Arc::clone(&latest);
        parallel::set_witness(Some(Box::new(move |message| {
            let is_first = folder.claim_last_word();
            if let Some(head) = shared.try_lock().ok().filter(|_| is_first) {
                let summary = head.with(&Ending { status: Status::Failed, reason: message.into() });
                let _ = write_atomically(&folder.summary(), &format!("{summary:#}\n"));
            }
            is_first
        })));
        LastWords(latest)
    }

    pub fn update(&self, state: &State) {
        let _ = self
            .0
            .lock()
            .map(|mut head| (head.moment, head.stepping) = (state.now.clock.moment(), state.stepping()));
    }
}

impl Drop for LastWords {
    fn drop(&mut self) {
        parallel::set_witness(None);
    }
}

pub fn write(
    options: &Options,
    TimeLoop { context, state, tally: steps, .. }: &TimeLoop,
    tally: &Tally,
    ending: &Ending,
) -> Result<()> {
    let Context { case, grid, comm, solvers, stages, .. } = *context;
    let work = System::ALL.into_iter().map(|system| (system.name().to_owned(), json!(solvers.work(system))));
    let describe =
        |drop: &SubgridDrop| json!({ "time": drop.film.end, "centroid": drop.centroid[..grid.dims] });
    let dried = state.subgrid_drops.iter().filter(|drop| drop.film.end <= state.now.clock.time);
    let of_models = case.models.iter().filter_map(|model| Some(model.legend().budget?.0));
    let budgets = (!case.bodies.is_empty()).then_some(VOLUME).into_iter().chain(of_models);
    let corrections = budgets
        .map(|name| (name.to_owned(), json!(state.corrections.0.get(name).copied().unwrap_or_default())));
    let limits =
        steps.limits.iter().map(|(&cause, &count)| (physics::name_of(cause).to_owned(), json!(count)));
    let Traffic { exchanges, messages, bytes, reductions, halo_seconds, reduction_seconds } = tally.traffic;
    let most = comm.maxima([exchanges, messages, bytes, reductions]).map(|count| count as u64);
    let mean = comm.sums([halo_seconds, reduction_seconds]).map(|sum| sum / comm.size as f64);
    let rest = json!({
        "stepping_reason": steps.steppers.last().map(|last| &last["reason"]),
        "steppers": steps.steppers,
        "dried": dried.map(describe).collect::<Vec<_>>(),
        "events": state.events.events,
        "corrections": corrections.collect::<Map<_, _>>(),
        "warnings": crate::logging::warnings_so_far(),
        "imbalance": tally.imbalance,
        "first_step": tally.first_step,
        "retried_steps": stages.retries.get(),
        "step_limits": limits.collect::<Map<_, _>>(),
        "wall_seconds": options.launched.elapsed().as_secs_f64(),
        "stepping_seconds": steps.seconds,
        "stage_seconds": stages.seconds(),
        "io_seconds": tally.io_seconds,
        "communication": {
            "exchanges": most[0],
            "messages": most[1],
            "bytes": most[2],
            "reductions": most[3],
            "halo_seconds": mean[0],
            "reduction_seconds": mean[1],
        },
        "solver_iterations": System::ALL.map(|system| solvers.work(system).iterations).iter().sum::<u64>(),
        "solvers": work.collect::<Map<_, _>>(),
        "allocations": steps.allocations,
        "peak_memory_bytes": comm.sum(memory::peak()) as u64,
        "peak_memory_bytes_per_rank": comm.max(memory::peak()) as u64,
        "versions": {
            "dropmpi": env!("CARGO_PKG_VERSION"),
            "mpi": parallel::library_version(),
            "petsc": solvers.version(),
            "hdf5": storage::library_version(),
        },
    });
    let of_physics = state.now.physics.iter().flat_map(|piece| piece.summary(*context)).collect();
    let parts = [Head::of(*context, state).with(ending), Value::Object(of_physics), rest];
    let summary: Map<_, _> = parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect();
    comm.on_root(|| write_atomically(&options.folder.summary(), &format!("{:#}\n", Value::from(summary))))
}
