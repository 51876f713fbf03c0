//! One round of the time loop, and what the loop keeps from round to round.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use serde_json::{Map, Value, json};

use super::ending::StallDetector;
use super::monitor::Monitor;
use super::plan::estimate::Scales;
use super::schedule::Schedule;
use super::warnings::{self, Watch};
use crate::context::Context;
use crate::error::Result;
use crate::heap;
use crate::limit::Cause;
use crate::linear::Trigger;
use crate::stepper::{State, control};

/// The key of the monitor among a checkpoint's numbers.
pub const MONITOR: &str = "monitor";

pub struct TimeLoop<'a> {
    pub context: Context<'a>,
    pub state: State<'a>,
    pub tally: StepTally,
    scales: Scales,
    monitor: Monitor,
    watch: Watch,
    schedule: Schedule,
    stall: StallDetector,
}

/// What the steps of this launch have been.
#[derive(Default)]
pub struct StepTally {
    /// Each stepper, with when and why it took over.
    pub steppers: Vec<Value>,
    /// How many steps each cause has limited.
    pub limits: BTreeMap<Cause, u64>,
    pub seconds: f64,
    pub allocations: u64,
}

impl<'a> TimeLoop<'a> {
    /// Gives the warnings that are known before the first step. `reason` is that for the state's stepper.
    pub fn new(
        context: Context<'a>,
        scales: Scales,
        state: State<'a>,
        monitor: Monitor,
        reason: &str,
    ) -> TimeLoop<'a> {
        let watch = warnings::before_run(context.case, &scales, state.stepping());
        watch.recall(&state.events);
        let (tally, schedule, stall) = Default::default();
        let mut time_loop = TimeLoop { context, state, tally, scales, monitor, watch, schedule, stall };
        time_loop.note_stepper(reason);
        time_loop
    }

    /// Takes one step and looks at its result, or tells that the `trigger` has cut it short.
    pub fn step(&mut self, trigger: Option<Trigger>) -> Result<bool> {
        let (context, start, allocations) = (self.context, Instant::now(), heap::allocations());
        let (step, until) =
            (self.state.now.clock.step, self.schedule.next_stop(context.case, &mut self.state));

        let has_switched = self.switch_stepper()?;
        let have_left = self.state.remove_subgrid_drops(context)?;
        self.state.book_corrections(context);
        self.state.start_film_if_due(context);
        let before = self.monitor.before_step(context, &self.state, have_left);
        // A step may be given up only if the state is still that of the last one.
        context.solvers.alarm.set(trigger.filter(|_| !has_switched && !have_left));
        self.state.advance(context, &self.scales.accuracy, until)?;
        context.solvers.alarm.set(None);
        self.tally.seconds += start.elapsed().as_secs_f64();
        self.tally.allocations += heap::allocations() - allocations;
        if self.state.now.clock.step == step {
            return Ok(false);
        }

        self.state.book_corrections(context);
        let clock = &mut self.state.now.clock;
        if until - clock.time < control::SAME_TIME * clock.last_dt {
            (clock.time, clock.last_stop) = (until, until);
        }
        *self.tally.limits.entry(clock.last_cause).or_default() += 1;
        context.stages.time("output", || {
            self.monitor.after_step(context, &mut self.state, before);
            self.watch.after_step(context, &self.scales, &mut self.state, &mut self.monitor.warnings);
        });
        Ok(true)
    }

    /// Fails once the steps have collapsed. One that lands on a stop may be as short as it likes.
    pub fn check_pace(&mut self) -> Result<()> {
        let clock = &self.state.now.clock;
        match clock.time == clock.last_stop {
            true => Ok(()),
            false => self.stall.check(clock, self.state.stepping(), self.scales.explicit_step),
        }
    }

    pub fn save(&mut self, path: &Path) -> Result<()> {
        self.state.save(self.context, path, Map::from_iter([(MONITOR.into(), json!(self.monitor))]))
    }

    /// Tells whether the other stepper has taken over.
    fn switch_stepper(&mut self) -> Result<bool> {
        let census = self.monitor.count_bodies(self.context, &self.state);
        let Some(reason) = self.state.switch_stepper(self.context, self.scales.capillary())? else {
            return Ok(false);
        };
        self.note_stepper(reason);
        self.monitor.after_handover(self.context, &mut self.state, census);
        Ok(true)
    }

    fn note_stepper(&mut self, reason: &str) {
        let (clock, stepping) = (self.state.now.clock, self.state.stepping().name());
        let entry = json!({ "step": clock.step, "time": clock.time, "stepping": stepping, "reason": reason });
        self.tally.steppers.push(entry);
    }
}
