//! Writes a run's results as it goes, and its summary at the end.

use std::time::Instant;

use serde_json::{Map, Value, json};

use super::ending::{Ending, Status};
use super::remnant::Remnant;
use super::state::{Clock, State};
use super::{Options, census, measures, snapshot, workload};
use crate::case::{Period, Stepping};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::linear::System;
use crate::storage::{self, History, fields, write_atomically};

/// Times this close, in output intervals, are the same.
const SAME_TIME: f64 = 1e-9;

pub struct Recorder<'a> {
    context: Context<'a>,
    options: &'a Options,
    /// On the root.
    history: Option<History>,
    /// On the grid, and how many have left it.
    bodies: (usize, usize),
    last_fields: Option<u64>,
    last_checkpoint: (Option<u64>, Instant),
    /// The largest so far.
    imbalance: f64,
    pub retries: u64,
    /// Each stepper of this launch, with when and why it took over.
    steppers: Vec<Value>,
    pub stepping_seconds: f64,
}

impl<'a> Recorder<'a> {
    /// Cuts the folder's results back to `state`, and records it.
    pub fn open(
        context: Context<'a>,
        options: &'a Options,
        state: &State,
        is_restart: bool,
    ) -> Result<Recorder<'a>> {
        let (folder, step, row) = (&options.folder, state.clock.step, measures::history_row(context, state));
        if let Some((name, value)) = row.iter().find(|column| !column.1.is_finite()) {
            return Err(Error::Input(format!("{name} is {value} at the start; check the case's formulas")));
        }
        let history = context.comm.on_root(|| {
            let earlier = if is_restart {
                History::leading_up_to(&folder.history(), &row)?
            } else {
                History::header(&row)
            };
            folder.prepare()?;
            folder.reopen(if is_restart { step + 1 } else { 0 }, &context.case.text)?;
            let mut history = History::start(&folder.history(), &earlier)?;
            history.append(&row).map(|()| Some(history))
        })?;
        fields::rewind(folder, context.mesh, step, &snapshot::output_fields(context, state))?;
        let last_checkpoint = (None, Instant::now());
        let mut recorder = Recorder {
            context,
            options,
            history,
            bodies: (0, 0),
            last_fields: None,
            last_checkpoint,
            imbalance: workload::imbalance(context, state),
            retries: 0,
            steppers: Vec::new(),
            stepping_seconds: 0.0,
        };
        if step == 0 || recorder.is_output_time(state.clock.time) {
            recorder.write_fields(state)?;
        }
        Ok(recorder)
    }

    pub fn note_stepping(&mut self, State { clock, shape, remnants, .. }: &State, reason: &str) {
        self.bodies = (shape.bodies.count(), remnants.len());
        let (step, time, stepping) = (clock.step, clock.time, clock.stepping().name());
        self.steppers.push(json!({ "step": step, "time": time, "stepping": stepping, "reason": reason }));
    }

    /// The next time that a step must land on.
    pub fn next_stop(&self, time: f64) -> f64 {
        let end = self.context.case.time.end;
        let Some(interval) = self.context.case.output_interval else { return end };
        let next = ((time / interval + SAME_TIME).floor() + 1.0) * interval;
        if next < end - SAME_TIME * interval { next } else { end }
    }

    fn is_output_time(&self, time: f64) -> bool {
        let count = self.context.case.output_interval.map_or(0.0, |interval| time / interval);
        count > 0.5 && (count - count.round()).abs() < SAME_TIME
    }

    pub fn record(&mut self, state: &mut State) -> Result<()> {
        let (comm, row) = (self.context.comm, measures::history_row(self.context, state));
        if let Some((name, value)) = row.iter().find(|column| !column.1.is_finite()) {
            return Err(Error::Run(format!("{name} is {value} after step {}", state.clock.step)));
        }
        let (bodies, gone) = (state.shape.bodies.count(), state.remnants.len());
        let before = std::mem::replace(&mut self.bodies, (bodies, gone));
        let is_followed = state.clock.stepping() == Stepping::Explicit || state.clock.event.is_some();
        if before.0 + before.1 != bodies + gone && bodies > 0 && !is_followed {
            let step = state.clock.step;
            log::warn!(
                "step {step} leaves {bodies} bodies; implicit steps do not resolve merging or break-up"
            );
        }
        if state.clock.stepping() == Stepping::Implicit && state.clock.film.is_none() {
            self.imbalance = self.imbalance.max(workload::imbalance(self.context, state));
        }
        comm.agree(self.history.as_mut().map_or(Ok(()), |history| history.append(&row)))?;
        if self.is_output_time(state.clock.time) {
            self.write_fields(state)?;
        }
        let is_due = match self.context.case.checkpoint.every {
            Period::Steps(steps) => state.clock.step.is_multiple_of(steps),
            Period::WallSeconds(seconds) => {
                comm.any(self.last_checkpoint.1.elapsed().as_secs_f64() >= seconds)
            }
        };
        if is_due { self.write_checkpoint(state) } else { Ok(()) }
    }

    fn write_fields(&mut self, state: &State) -> Result<()> {
        let Clock { step, time, .. } = state.clock;
        if self.last_fields.replace(step) == Some(step) {
            return Ok(());
        }
        fields::append(
            &self.options.folder,
            self.context.mesh,
            step,
            time,
            &snapshot::output_fields(self.context, state),
        )
    }

    fn write_checkpoint(&mut self, state: &mut State) -> Result<()> {
        let (Context { case, comm, .. }, folder, step) =
            (self.context, &self.options.folder, state.clock.step);
        if self.last_checkpoint.0 == Some(step) {
            return Ok(());
        }
        comm.agree(self.history.as_ref().map_or(Ok(()), History::sync))?;
        state.save(self.context, &folder.checkpoint(step))?;
        self.last_checkpoint = (Some(step), Instant::now());
        comm.on_root(|| folder.prune_checkpoints(case.checkpoint.keep))
    }

    fn write_bodies(&self, state: &State) -> Result<()> {
        let rows = census::rows(self.context, state);
        let text = rows[1..].iter().fold(History::header(&rows[0]), |text, row| text + &storage::line(row));
        self.context.comm.on_root(|| write_atomically(&self.options.folder.bodies(), &text))
    }

    fn write_deposit(&self, state: &State) -> Result<()> {
        let Some(columns) = snapshot::deposit(self.context, state) else { return Ok(()) };
        let is_3d = self.context.grid.dims == 3;
        let mut text = String::from(if is_3d { "x,z,thickness\n" } else { "x,thickness\n" });
        for (centre, thickness) in columns {
            let z = if is_3d { format!("{:e},", centre.z) } else { String::new() };
            text += &format!("{:e},{z}{thickness:e}\n", centre.x);
        }
        self.context.comm.on_root(|| write_atomically(&self.options.folder.deposit(), &text))
    }

    /// Saves the last state, also after a failed step, and writes the summary. The first error wins.
    pub fn close(mut self, state: &mut State, ending: Result<Ending>) -> Result<Ending> {
        let is_sound = measures::history_row(self.context, state).iter().all(|column| column.1.is_finite());
        let mut save = || {
            self.write_checkpoint(state)?;
            self.write_fields(state)?;
            self.write_bodies(state)?;
            self.write_deposit(state)
        };
        let saved = if is_sound { save() } else { Ok(()) };
        let ending = ending.and_then(|ending| saved.map(|()| ending));
        let verdict = ending
            .clone()
            .unwrap_or_else(|error| Ending { status: Status::Failed, reason: error.to_string() });
        let summary = format!("{:#}\n", self.summary(state, &verdict));
        let written =
            self.context.comm.on_root(|| write_atomically(&self.options.folder.summary(), &summary));
        ending.and_then(|ending| written.map(|()| ending))
    }

    /// Times and counts cover this launch, not the ones that it continues.
    fn summary(&self, state: &State, ending: &Ending) -> Value {
        let Context { grid, comm, solvers, stages, .. } = self.context;
        let work =
            System::ALL.into_iter().map(|system| (system.name().to_owned(), json!(solvers.work(system))));
        let (clock, memory) = (&state.clock, peak_memory());
        let describe =
            |drop: &Remnant| json!({ "time": drop.film.end, "centroid": drop.centroid[..grid.dims] });
        let dried = state.remnants.iter().filter(|remnant| remnant.film.end <= clock.time);
        json!({
            "status": ending.status.name(),
            "reason": ending.reason,
            "steps": clock.step,
            "time": clock.time,
            "cells": grid.cells.count(),
            "ranks": comm.size,
            "stepping": clock.stepping().name(),
            "stepping_reason": self.steppers.last().map(|last| &last["reason"]),
            "steppers": self.steppers,
            "dried": dried.map(describe).collect::<Vec<_>>(),
            "imbalance": self.imbalance,
            "retried_steps": self.retries,
            "wall_seconds": self.options.launched.elapsed().as_secs_f64(),
            "stepping_seconds": self.stepping_seconds,
            "stage_seconds": stages.seconds(),
            "solver_iterations": System::ALL.map(|system| solvers.work(system).iterations).iter().sum::<u64>(),
            "solvers": work.collect::<Map<_, _>>(),
            "peak_memory_bytes": comm.sum(memory) as u64,
            "peak_memory_bytes_per_rank": comm.max(memory) as u64,
            "versions": {
                "dropmpi": env!("CARGO_PKG_VERSION"),
                "mpi": crate::parallel::library_version(),
                "petsc": solvers.version(),
                "hdf5": storage::library_version(),
            },
        })
    }
}

fn peak_memory() -> Option<f64> {
    super::estimate::bytes_in_proc("/proc/self/status", "VmHWM:")
}
