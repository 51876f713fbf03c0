//! The explicit stepper: a VOF field with PLIC, and a projection method for the one velocity of both phases.
//!
//! It is a leapfrog scheme in kick-drift form, and of second order in time. The kick takes the velocity from the
//! middle of the last step to that of this one, under the forces at the step's start. The drift then advects the
//! volume fraction, momentum and all scalars with that velocity. Only the kick can fail, and it changes nothing,
//! so only it is retried. Steps must resolve the shortest capillary wave, so they suit fast flows.

mod drift;
mod limits;
mod multirate;

pub use self::limits::{capillary_time, cfl_step, longest_step, wave_step};
pub use self::multirate::MultirateClock;

use super::control::{self, Accepted, Rejection, Trial};
use super::solution::phases;
use super::switch::Calm;
use super::tolerances::EXPLICIT;
use super::{Solution, properties};
use crate::case::{PerPhase, Span};
use crate::context::Context;
use crate::error::{Attempt, Error, Result};
use crate::flow::{CapillaryForce, FlowField, Forces, Kick, LeapfrogHistory, ProjectionSolver};
use crate::grid::Field;
use crate::interface::{Cut, Interface, Vof};
use crate::limit::{Cause, Limit, Margin};

/// The state that only explicit steps need.
pub struct Explicit<'a> {
    /// It says where the liquid is. The solution's interface is made from it.
    pub vof: Vof<'a>,
    pub flow: FlowField,
    pub(super) leapfrog: LeapfrogHistory,
    pub multirate: MultirateClock,
    pub(super) calm: Calm,
    solver: ProjectionSolver<'a>,
}

/// The fields that [`Forces`] refers to, besides the interface.
struct Properties {
    viscosity: PerPhase<Option<Field>>,
    body_force: PerPhase<Option<Vec<Field>>>,
    expansion: Option<Field>,
    span: Span,
}

impl Properties {
    fn forces<'s>(&'s self, vof: &'s Vof, now: &'s Solution, capillary: &'s CapillaryForce) -> Forces<'s> {
        let Properties { viscosity, body_force: body, expansion, span } = self;
        let (cut, time) = (&now.interface.cut, now.clock.time);
        Forces { vof, cut, capillary, viscosity, body, expansion: expansion.as_ref(), time, span: *span }
    }
}

/// A kick that has been accepted.
struct Kicked {
    kick: Kick,
    capillary: CapillaryForce,
    /// The limit on the next step.
    next: Limit,
}

impl<'a> Explicit<'a> {
    pub fn new(context: Context<'a>, vof: Vof<'a>, flow: FlowField) -> Explicit<'a> {
        Explicit {
            vof,
            flow,
            leapfrog: LeapfrogHistory::rest(context.mesh),
            multirate: MultirateClock::default(),
            calm: Calm { since: 0.0, fraction: context.mesh.field(0.0) },
            solver: ProjectionSolver::new(context),
        }
    }

    /// Makes the first velocity and pressure fit the equations.
    pub fn start(&mut self, context: Context, now: &mut Solution) -> Result<()> {
        self.multirate = MultirateClock::start(context, now);
        self.calm.since = now.clock.time;
        let started = self.capillary_force(context, now).and_then(|capillary| {
            let properties = self.properties(context, now, 0.0);
            self.solver.start(&properties.forces(&self.vof, now, &capillary), &mut self.flow)
        });
        self.leapfrog = started.map_err(|failure| Error::Run(format!("the flow cannot start: {failure}")))?;
        let whole_run = Limit::new(context.case.time.end, Cause::START);
        now.clock.allow(cfl_step(self.solver.cfl_rate(&self.flow.velocity)).min(whole_run));
        Ok(())
    }

    /// Takes one step that does not pass `until`. The alarm may leave the state as it was.
    pub fn advance(&mut self, context: Context<'a>, now: &mut Solution<'a>, until: f64) -> Result<()> {
        let allowed = now.clock.next_step().min(Limit::max_step(context.case));
        let accepted = control::retry(context, now.clock, allowed, |step| {
            let kicked = self.kick(context, now, step, until);
            if kicked.is_err() {
                self.restore_freed(context, now);
            }
            Ok((kicked?, Margin::AMPLE))
        })?;
        let Some(Accepted { outcome: Kicked { kick, capillary, next }, step, .. }) = accepted else {
            return Ok(());
        };
        context.solvers.alarm.set(None);
        now.clock.allow(next);
        let number = now.clock.step + 1;
        self.drift(context, now, kick, &capillary, step)
            .map_err(|failure| Error::Run(format!("in step {number}, {failure}")))
    }

    /// Shortens `step` to meet all limits, and finds the velocity in its middle.
    fn kick(
        &mut self,
        context: Context<'a>,
        now: &mut Solution<'a>,
        step: &mut Limit,
        until: f64,
    ) -> Trial<Kicked> {
        let mut capillary = self.capillary_force(context, now)?;
        let longest = step.min(longest_step(context.case, capillary.largest_tension));
        *step = longest.landing(now.clock.time, until);
        if self.keep_diffusion_ahead(context, now, step, until)? {
            capillary = self.capillary_force(context, now)?;
        }
        let properties = self.properties(context, now, step.dt);
        self.free_memory(context, now);
        let forces = properties.forces(&self.vof, now, &capillary);
        let kick =
            self.solver.kick(&forces, &self.leapfrog, &self.flow.pressure, [now.clock.last_dt, step.dt])?;
        let rate = self.solver.cfl_rate(&kick.velocity);
        let next = cfl_step(rate).min(Limit::new(EXPLICIT.most_growth * longest.dt, Cause::GROWTH));
        match rate * step.dt <= EXPLICIT.most_cfl {
            true => Ok(Kicked { kick, capillary, next }),
            false => Err(Rejection::Exceeds(cfl_step(rate), "the flow speeds up without limit")),
        }
    }

    fn capillary_force(&self, context: Context, now: &Solution) -> Attempt<CapillaryForce> {
        if context.case.verification.velocity.is_some() {
            return Ok(CapillaryForce::default());
        }
        let tension = now.surface_tension(context.case);
        context
            .stages
            .time("tension", || CapillaryForce::new(context, &self.vof, &now.interface.bodies, &tension))
    }

    /// Viscosity, body force and expansion for the kick before a step of length `dt`.
    fn properties(&self, context: Context, now: &Solution, dt: f64) -> Properties {
        let span = Span::around(now.clock.time, [now.clock.last_dt, dt]);
        let phases = phases(&now.interface, Some(&self.vof), now.clock.time);
        let body_force =
            |phase| properties::body_force(context, |species| now.thermal_field(species), phase, span);
        Properties {
            expansion: self.vof.expansion(&now.interface.cut, &now.conditions.mass_flux).map(|of| of.source),
            viscosity: PerPhase::new(|phase| properties::viscosity(context, now, phases, phase, &self.flow)),
            body_force: PerPhase::new(body_force),
            span,
        }
    }

    /// Frees what follows from the rest of the state and is of no more use in this step. That is a fifth of the
    /// peak memory.
    fn free_memory(&mut self, Context { case, mesh, .. }: Context<'a>, now: &mut Solution<'a>) {
        self.flow.velocity.clear();
        let is_cut_needed = now.has_surface_layer() || now.has_tracers() || case.has_surface_viscosity();
        if case.evaporation.is_none() && !is_cut_needed {
            now.interface.cut = Cut::empty(mesh, mesh.field(0.0));
        }
    }

    fn restore_freed(&mut self, context: Context, now: &mut Solution<'a>) {
        self.flow.velocity = self.leapfrog.velocity(context, now.clock.time);
        now.interface = Interface::of_vof(context, &self.vof);
    }

    /// Hands each main loop of a kick to a timer.
    pub fn time_loops(&mut self, context: Context, now: &Solution, timer: &mut crate::linear::Timer) {
        let (properties, capillary) = (self.properties(context, now, 0.0), CapillaryForce::default());
        self.solver.time_loops(&properties.forces(&self.vof, now, &capillary), timer);
    }
}
