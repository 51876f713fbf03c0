//! Solves flow, heat and vapour together by a fixed-point iteration.
//!
//! Surface tension, evaporation and buoyancy act on the flow, and the flow carries heat and vapour. Each round
//! solves the flow for the present temperature and vapour, and then relaxes those in the new flow. The flow's
//! matrix is the same in every round, so it is factorised once. A viscosity that depends on the flow changes that
//! matrix, so a Picard iteration goes around all this.

use super::ImplicitStep;
use crate::case::{PerPhase, Phase};
use crate::context::Context;
use crate::error::{Attempt, StepFailure};
use crate::flow::{CutCellSolver, Flow, FlowField, FlowForcing, Inputs, SurfaceBlock, prescribed_flow};
use crate::grid::Field;
use crate::interface::{self, Contact, InterfaceConditions, SurfaceTension};
use crate::linear::System;
use crate::physics::TransportStep;
use crate::physics::thermal::{Scalar, Step, Thermal};
use crate::stepper::properties;
use crate::stepper::solution::phases;
use crate::stepper::tolerances::IMPLICIT;

/// An iterative solve of the flow leaves a residual, relative to the velocity, of this fraction of the last
/// change of heat and vapour, within two bounds. Solving further would be undone by the next round.
const RESIDUAL_PER_CHANGE: f64 = 0.03;
const LEAST_RESIDUAL: f64 = 2e-5;
const MOST_RESIDUAL: f64 = 2e-3;

const MOST_ROUNDS: usize = 40;

/// Flow, heat and vapour at the end of a step, on the interface of its start.
pub struct Coupled {
    pub flow: Flow,
    pub thermal: Vec<Scalar>,
    /// The estimated local error of heat and vapour, relative to their range.
    pub thermal_error: f64,
    pub conditions: InterfaceConditions,
    /// The largest surface tension.
    pub tension: f64,
    /// The liquid's viscosity, if that depends on the flow.
    pub viscosity: Option<Field>,
}

/// Repeats a round until it has a result. `unknowns` names what fails to converge otherwise.
pub fn iterate<T>(unknowns: &str, mut round: impl FnMut() -> Attempt<Option<T>>) -> Attempt<T> {
    let outcome = (0..MOST_ROUNDS).find_map(|_| round().transpose());
    outcome.unwrap_or_else(|| Err(StepFailure(format!("{unknowns} do not converge together"))))
}

impl ImplicitStep<'_, '_> {
    /// Iterates until no temperature or mass fraction changes by `tolerance` of its range, and the viscosity
    /// fits the flow.
    pub(super) fn solve_coupled(&self, tolerance: f64) -> Attempt<Coupled> {
        let (context, phases) = (self.context, phases(&self.old.interface, None, self.span.last_instant()));
        let viscosity_in = |flow: &PerPhase<FlowField>| {
            PerPhase::new(|phase| properties::viscosity(context, self.old, phases, phase, &flow[phase]))
        };
        let (mut viscosity, mut earlier) = (viscosity_in(&self.last.flow), None);
        if !context.case.viscosity_depends_on_flow(Phase::Liquid) {
            return self.solve_with(&viscosity, tolerance);
        }
        iterate("the viscosity and the flow", || {
            let coupled = self.solve_with(&viscosity, tolerance)?;
            let (flow, fitting) = (&coupled.flow.fields[Phase::Liquid], viscosity_in(&coupled.flow.fields));
            if self.largest_change(&viscosity, &fitting) < IMPLICIT.viscosity_change
                || earlier
                    .as_ref()
                    .is_some_and(|earlier| self.velocity_change(earlier, flow) < IMPLICIT.velocity_change)
            {
                return Ok(Some(Coupled { viscosity: viscosity[Phase::Liquid].take(), ..coupled }));
            }
            (viscosity, earlier) = (fitting, Some(flow.clone()));
            Ok(None)
        })
    }

    /// The largest relative change of the liquid's viscosity.
    fn largest_change(&self, old: &PerPhase<Option<Field>>, new: &PerPhase<Option<Field>>) -> f64 {
        let fields = old[Phase::Liquid].iter().zip(&new[Phase::Liquid]);
        let cells = || self.surface.cut.own_cells(Phase::Liquid);
        self.context
            .comm
            .max(fields.flat_map(|(old, new)| cells().map(|cell| (new[cell] / old[cell] - 1.0).abs())))
    }

    /// The largest change of the liquid's velocity, relative to its largest speed.
    fn velocity_change(&self, old: &FlowField, new: &FlowField) -> f64 {
        let (comm, cells) = (self.context.comm, || self.surface.cut.own_cells(Phase::Liquid));
        comm.max(cells().map(|cell| (new.at_centre(cell) - old.at_centre(cell)).norm()))
            / comm.max(cells().map(|cell| new.at_centre(cell).norm()))
    }

    fn solve_with(&self, viscosity: &PerPhase<Option<Field>>, tolerance: f64) -> Attempt<Coupled> {
        let ImplicitStep { context, old, ref surface, ref supported, dt, span, .. } = *self;
        let Context { case, stages, solvers, comm, .. } = context;
        let blocks = &self.surface_blocks();
        let inputs = Inputs { surface, old: &self.last.flow, viscosity, supported, blocks, dt, span };
        let mut solver = None;
        let mut solve_flow = |forcing: &FlowForcing, residual: f64| match &case.verification.velocity {
            Some(formulas) => Ok(prescribed_flow(context, formulas, surface, forcing, old.clock.time, dt)),
            None => solver
                .get_or_insert_with(|| CutCellSolver::new(context, inputs, self.contacts()))
                .solve(forcing, residual),
        };
        let unknowns = Thermal::number(context, surface.cut, &old.thermal);
        let step = Step::new(case, old.clock.time, [old.clock.last_dt, dt]);
        let mut thermal =
            stages.time("thermal", || Thermal::new(context, surface, &unknowns, &old.thermal, step));

        let mut change = if old.thermal.is_empty() { 0.0 } else { 1.0_f64 };
        let (flow, conditions, forcing) = iterate("flow, heat and vapour", || {
            let conditions = stages.time("thermal", || thermal.conditions());
            let forcing = self.forcing(&thermal, &conditions)?;
            let residual = (RESIDUAL_PER_CHANGE * change).clamp(LEAST_RESIDUAL, MOST_RESIDUAL);
            let flow = stages.time("flow", || solve_flow(&forcing, residual))?;
            if !old.thermal.is_empty() {
                change = stages.time("thermal", || thermal.relax(&flow.fluxes))?;
            }
            let has_converged =
                change < tolerance && (!solvers.uses_multigrid(System::Flow) || residual < tolerance);
            Ok(has_converged.then_some((flow, conditions, forcing)))
        })?;
        let (thermal, thermal_error) = stages.time("thermal", || thermal.finish())?;
        Ok(Coupled {
            flow,
            thermal,
            thermal_error,
            conditions,
            tension: comm.max(forcing.tension),
            viscosity: None,
        })
    }

    /// The unknowns that the pieces of physics add to the flow's matrix.
    fn surface_blocks(&self) -> Vec<Box<dyn SurfaceBlock + '_>> {
        let ImplicitStep { context, old, ref surface, dt, span, .. } = *self;
        let (fluxes, end) = (PerPhase::default(), span.last_instant());
        let step = TransportStep { surface, fluxes, thermal: &old.thermal, motion: None, dt, end };
        let blocks = old.physics.iter();
        blocks
            .filter_map(|piece| piece.surface_block(context, &step, &self.last.flow, old.clock.time))
            .collect()
    }

    fn contacts(&self) -> Vec<Contact> {
        let (case, end) = (self.context.case, self.span.last_instant());
        let mut contacts = interface::contacts(case, &self.surface, &self.old.anchor, &self.supported, end);
        // A short step returns only part of the way to the anchor, or shortening it could not help.
        contacts
            .iter_mut()
            .for_each(|contact| contact.under_relax((self.dt / self.old.clock.last_dt).min(1.0)));
        contacts
    }

    fn forcing(&self, thermal: &Thermal, conditions: &InterfaceConditions) -> Attempt<FlowForcing> {
        let (context, cut, time) = (self.context, self.surface.cut, self.span.last_instant());
        let local = SurfaceTension { conditions, time, ..self.old.surface_tension(context.case) };
        let mut tension = vec![0.0; cut.vertices.len()];
        for &(vertex, _) in cut.own_facets().flat_map(|facet| &facet.corners) {
            tension[vertex] = local.at_vertex(vertex, self.surface.point(vertex));
        }
        interface::check_tension(context.comm, &tension)?;
        let forces = PerPhase::new(|phase| {
            properties::body_force(context, |species| thermal.value(species), phase, self.span)
        });
        Ok(FlowForcing { tension, mass_flux: conditions.mass_flux.clone(), forces })
    }
}
