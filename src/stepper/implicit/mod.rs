//! The implicit stepper: a sharp interface on cut cells, with surface tension inside the flow's matrix.
//!
//! A step solves flow, heat and vapour at its end on the interface of its start, moves the level set with that
//! flow, and then transports what the phases and the interface carry. It is of first order in time. No
//! capillary wave limits its length, so it suits flows that are slow beside those waves, and it damps them.

mod coupling;
mod error_estimate;
mod motion;

pub use self::coupling::iterate;
pub use self::error_estimate::thermal_margin;

use self::coupling::Coupled;
use super::control::{self, Accepted, Rejection, Trial};
use super::switch::Event;
use super::tolerances::{Accuracy, IMPLICIT, VolumeLoss};
use super::{Clock, Solution};
use crate::case::{Case, PerPhase, Phase, Span};
use crate::context::Context;
use crate::error::{Attempt, Result};
use crate::flow::FlowField;
use crate::grid::Field;
use crate::interface::{self, Cut, Interface, Moved, Surface, SurfaceTension};
use crate::limit::{Cause, Limit, Margin};
use crate::physics::{InterfaceMotion, Physics, TransportStep};
use crate::transport::GclFluxes;

/// The state that only implicit steps need.
pub struct Implicit {
    pub flow: PerPhase<FlowField>,
    /// The interface's normal speed in the last step, on the nodes around it.
    pub normal_speed: Field,
    /// What the last step has come upon and cannot follow.
    pub event: Option<Event>,
    /// How long a step the changes of the evaporation rate and of the flow allow.
    pub steady_dt: f64,
}

impl Implicit {
    pub fn new(flow: PerPhase<FlowField>, normal_speed: Field) -> Implicit {
        Implicit { flow, normal_speed, event: None, steady_dt: 0.0 }
    }

    /// Takes one step that does not pass `until`. The alarm may leave the state as it was.
    pub fn advance<'a>(
        &mut self,
        context: Context<'a>,
        accuracy: &Accuracy,
        now: &mut Solution<'a>,
        until: f64,
    ) -> Result<()> {
        let attempt = |step: &mut Limit| {
            *step = self.plan(context.case, accuracy, now, *step).landing(now.clock.time, until);
            let outcome = ImplicitStep::new(context, now, self, *step).attempt(accuracy)?;
            // The alarm may have spoilt a solve without making it fail.
            if context.solvers.alarm.has_rung() {
                return Err(Rejection::Interrupted);
            }
            Ok(outcome)
        };
        let accepted = control::retry(context, now.clock, now.clock.next_step(), attempt)?;
        if let Some(Accepted { outcome, next, .. }) = accepted {
            (*now, *self) = outcome;
            now.clock.allow(next);
        }
        Ok(())
    }

    /// Shortens a step for the volume that evaporates in it, and so that it ends just past the final volume.
    fn plan(&self, case: &Case, accuracy: &Accuracy, now: &Solution, allowed: Limit) -> Limit {
        let (Clock { time, initial_volume, shrinkage_rate, .. }, volume) = (now.clock, now.interface.volume);
        let for_loss = |VolumeLoss { of_initial, of_present }| {
            let loss = (of_initial * initial_volume).min(of_present * volume);
            let dt = if case.evaporation.is_some() { loss / shrinkage_rate.abs() } else { f64::INFINITY };
            Limit::new(dt, Cause::EVAPORATION)
        };
        let to_stop = (volume - case.time.stop_at_volume * initial_volume) / shrinkage_rate.max(0.0);
        let short = for_loss(accuracy.loss);
        // The flow lags by a step, so the last state is reached by a short one.
        let before_last = Limit::new(to_stop.min(case.time.end - time) - 0.5 * short.dt, Cause::LANDING);
        let steady = for_loss(accuracy.steady_loss).min(Limit::new(self.steady_dt, Cause::STEADINESS));
        let step = allowed.min(short.max(steady.min(before_last))).rounded_down().min(Limit::max_step(case));
        step.min(Limit::new(to_stop + IMPLICIT.overshoot * step.dt, Cause::LANDING))
    }
}

/// One attempt at a step. It changes nothing of the state that it starts from.
pub(super) struct ImplicitStep<'s, 'a> {
    pub context: Context<'a>,
    pub old: &'s Solution<'a>,
    last: &'s Implicit,
    /// The smooth surface through the vertices of the old interface.
    pub surface: Surface<'s>,
    /// This rank's vertices that rest on a deposit or on the last of a film, in ascending order.
    supported: Vec<usize>,
    dt: f64,
    /// What has limited `dt`.
    cause: Cause,
    pub span: Span,
}

impl<'s, 'a> ImplicitStep<'s, 'a> {
    fn new(context: Context<'a>, old: &'s Solution<'a>, last: &'s Implicit, limit: Limit) -> Self {
        let (Context { case, stages, .. }, Interface { cut, bodies, .. }) = (context, &old.interface);
        let surface = stages.time("interface", || Surface::fit_each(cut, &case.boundaries, Some(bodies)));
        let (Limit { dt, cause }, span) = (limit, Span::step(old.clock.time, limit.dt));
        let mut step = ImplicitStep { context, old, last, surface, supported: Vec::new(), dt, cause, span };
        if step.is_drying() {
            step.supported = stages.time("interface", || {
                [interface::about_to_rupture(cut, &case.boundaries), old.held_vertices(context)].concat()
            });
            step.supported.sort_unstable();
        }
        step
    }

    fn is_drying(&self) -> bool {
        self.old.clock.evaporation_rate > 0.0 && self.context.case.verification.velocity.is_none()
    }

    fn attempt(&self, accuracy: &Accuracy) -> Trial<((Solution<'a>, Implicit), Margin)> {
        let mut coupled = self.solve_coupled(accuracy.coupling)?;
        let travel = self.travel(&coupled.flow);
        let margin = self.margin(&coupled, travel, accuracy).accept()?;

        let moved = self.context.stages.time("interface", || self.move_interface(&coupled, travel))?;
        let (old, new) = (self.surface.cut, moved.as_ref().map_or(self.surface.cut, |moved| &moved.cut));
        coupled.thermal.iter_mut().for_each(|scalar| scalar.extend(old, |phase| new.own_cells(phase)));

        let fluxes = |phase| self.transport_fluxes(phase, &coupled, moved.as_ref());
        let (conditions, end) = (&coupled.conditions, self.span.last_instant());
        let tension = SurfaceTension { conditions, time: end, ..self.old.surface_tension(self.context.case) };
        let transport = TransportStep {
            surface: &self.surface,
            fluxes: PerPhase([fluxes(Phase::Liquid)?, fluxes(Phase::Gas)?]),
            thermal: &coupled.thermal,
            motion: Some(InterfaceMotion {
                flow: &coupled.flow.fields,
                face_fluxes: &coupled.flow.fluxes,
                tension: &tension,
                bodies: &self.old.interface.bodies,
                contacts: &coupled.flow.contacts,
                displacements: &coupled.flow.displacements,
                new,
            }),
            dt: self.dt,
            end,
        };
        let (mut physics, mut margin) = (self.old.physics.clone(), margin);
        for piece in &mut physics {
            margin = margin.min(piece.advance(self.context, &transport)?).accept()?;
        }
        drop(transport);
        drop(tension);
        Ok((self.finish(coupled, moved, physics), margin))
    }

    /// The fluxes that carry the scalars of a phase, if it has any.
    fn transport_fluxes<'f>(
        &'f self,
        phase: Phase,
        coupled: &Coupled,
        moved: Option<&'f Moved>,
    ) -> Attempt<Option<GclFluxes<'f>>> {
        if !self.old.carries_scalars(phase) {
            return Ok(None);
        }
        let (context, Interface { cut, bodies, .. }) = (self.context, &self.old.interface);
        let evaporation = match moved.filter(|_| context.case.evaporation.is_some()) {
            Some(moved) => {
                moved.evaporation(context, phase, &self.surface, bodies, &coupled.conditions.mass_flux)
            }
            None => context.mesh.field(0.0),
        };
        let (new, fluxes) = (moved.map_or(cut, |moved| &moved.cut), &coupled.flow.fluxes[phase]);
        let make = || GclFluxes::new(context, phase, [cut, new], self.dt, fluxes, &evaporation);
        context.stages.time("particles", make).map(Some)
    }

    /// Puts the new state together.
    fn finish(
        &self,
        coupled: Coupled,
        moved: Option<Moved<'a>>,
        physics: Vec<Box<dyn Physics>>,
    ) -> (Solution<'a>, Implicit) {
        let (Context { case, mesh, stages, .. }, old) = (self.context, &self.old.interface);
        let Coupled { flow, thermal, conditions, tension, .. } = coupled;
        let normal_speeds = old.cut.own_vertices().zip(&flow.displacements);
        let speeds: Vec<f64> =
            normal_speeds.map(|((v, _), by)| by.dot(&self.surface.normal(v)) / self.dt).collect();
        let (normal_speed, cut) = match moved {
            Some(moved) => (moved.band.spread(speeds.iter().copied()), moved.cut),
            None => (mesh.field(0.0), Cut::new(mesh, old.cut.level_set.clone())),
        };
        let interface = stages.time("interface", || Interface::of_cut(case, cut));
        // A film that has parted has new contact lines, of which the old anchor knows nothing.
        let anchor = match interface.bodies.count() == old.bodies.count() {
            true => interface::updated_anchor(
                &old.cut,
                &flow.contacts,
                &self.old.anchor,
                &interface.cut.level_set,
            ),
            false => interface.cut.level_set.clone(),
        };
        let mut clock = self.old.clock;
        clock.observe(&old.cut, &conditions);
        clock.evaporated_mass += self.dt * clock.evaporation_rate;
        clock.advance(Limit::new(self.dt, self.cause), old, &interface);
        let steady_dt = self.steady_step(&flow, clock.shrinkage_rate);
        let event = self.event(&interface, &flow, &speeds, tension, &mut clock.tried_gap);
        (
            Solution { clock, interface, anchor, conditions, thermal, physics },
            Implicit { flow: flow.fields, normal_speed, event, steady_dt },
        )
    }
}
