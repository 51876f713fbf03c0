//! Heat, vapour and diffusion beside explicit steps, by multirate time stepping.
//!
//! They are solved as in an implicit step, on the present interface and flow. That costs far more than a step
//! of the flow and allows far longer ones, so they go ahead by as many steps as their own error and the
//! interface's travel permit, and the flow catches up. The two meet at every output time. The coupling is of
//! first order in the long step.

use serde::{Deserialize, Serialize};

use super::Explicit;
use crate::case::{Case, PerPhase, Phase};
use crate::context::Context;
use crate::error::Attempt;
use crate::flow::Stencils;
use crate::interface::{Facet, InterfaceConditions, Surface};
use crate::limit::{Cause, Limit, Margin};
use crate::physics::TransportStep;
use crate::physics::thermal::{Scalar, Step, Thermal};
use crate::stepper::Solution;
use crate::stepper::control::{self, Accepted, Rejection, SHORTEST, Trial, first_step};
use crate::stepper::implicit::{iterate, thermal_margin};
use crate::stepper::tolerances::{Accuracy, MULTIRATE};
use crate::transport::GclFluxes;

/// The fraction of its length by which a step of the flow may pass the long steps, which allows for rounding.
const OVERLAP: f64 = 1e-6;

/// The clock of the long steps. Its names are part of the checkpoint format.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct MultirateClock {
    pub time: f64,
    pub last_dt: f64,
    next_dt: f64,
}

/// Whether the long steps set the interface's temperature or mass flux, which the flow must keep in step with.
fn sets_conditions(case: &Case) -> bool {
    case.heat.is_some() || case.evaporation.is_some()
}

impl MultirateClock {
    pub(super) fn start(context: Context, now: &mut Solution) -> MultirateClock {
        if sets_conditions(context.case) {
            now.find_conditions(context);
            now.conditions.widen(&now.interface.cut, now.clock.surface_temperature);
        }
        MultirateClock { time: now.clock.time, last_dt: 0.0, next_dt: first_step(context.case) }
    }
}

impl Explicit<'_> {
    /// Takes long steps so that the flow's `step` does not overtake them, and tells whether there were any. Heat
    /// and evaporation may shorten that step, and mere diffusion never does.
    pub(super) fn keep_diffusion_ahead(
        &mut self,
        context: Context,
        now: &mut Solution,
        step: &mut Limit,
        until: f64,
    ) -> Trial<bool> {
        let (time, mut has_stepped) = (now.clock.time, false);
        let is_needed = sets_conditions(context.case) || now.physics.iter().any(|piece| piece.diffuses());
        while is_needed
            && self.multirate.time < (time + step.dt * (1.0 - OVERLAP)).min(until * (1.0 - SHORTEST))
        {
            let long = self.take_long_step(context, now, step.dt, until)?;
            // The state has changed, so the flow's step must now be finished.
            context.solvers.alarm.set(None);
            has_stepped = true;
            if sets_conditions(context.case) {
                *step = step.min(Limit { dt: self.multirate.time - time, ..long });
                break;
            }
        }
        Ok(has_stepped)
    }

    /// Takes one long step beside explicit steps of length `dt`.
    fn take_long_step(&mut self, context: Context, now: &mut Solution, dt: f64, until: f64) -> Trial<Limit> {
        let ahead = self.multirate;
        let by_recession = Limit::new(MULTIRATE.recession / recession_rate(context, now), Cause::EVAPORATION);
        let by_flow = MULTIRATE.travel / self.solver.cfl_rate(&self.flow.velocity);
        let by_flow = Limit::new(by_flow.clamp(dt, MULTIRATE.most_steps * dt), Cause::TRAVEL);
        let accepted =
            control::retry(context, now.clock, Limit::new(ahead.next_dt, Cause::THERMAL_ERROR), |long| {
                let longest =
                    long.min(by_recession).rounded_down().min(by_flow).min(Limit::max_step(context.case));
                *long = longest.landing(ahead.time, until);
                Ok(((), self.try_long_step(context, now, long.dt)?))
            });
        let Accepted { step: long, next, .. } =
            accepted.map_err(Rejection::Fatal)?.ok_or(Rejection::Interrupted)?;
        self.multirate = MultirateClock { time: ahead.time + long.dt, last_dt: long.dt, next_dt: next.dt };
        Ok(long)
    }

    /// Changes the solution only if the errors are acceptable.
    fn try_long_step(&self, context: Context, now: &mut Solution, dt: f64) -> Trial<Margin> {
        let (Context { case, stages, .. }, cut) = (context, &now.interface.cut);
        let step =
            Step { is_short: true, ..Step::new(case, self.multirate.time, [self.multirate.last_dt, dt]) };
        let surface = &Surface::fit(cut, &case.boundaries);
        let (conditions, mut thermal, error) =
            stages.time("thermal", || self.solve_thermal(context, now, surface, step))?;
        let mut margin = thermal_margin(error).accept()?;
        let beside = cut.cells_beside_facets();
        thermal.iter_mut().for_each(|scalar| scalar.extend(cut, |_| beside.iter().copied()));

        let diffusing = now.physics.iter().enumerate().filter(|(_, piece)| piece.diffuses());
        let mut diffusing: Vec<_> = diffusing.map(|(number, piece)| (number, piece.clone())).collect();
        let fluxes = PerPhase::new(|phase| {
            let mut scalars = diffusing.iter().flat_map(|(_, piece)| piece.scalars());
            (scalars.any(|scalar| scalar.law.phase == phase))
                .then(|| GclFluxes::without_flow(context, phase, [&self.vof, &self.vof], dt))
        });
        let transport = TransportStep {
            surface,
            fluxes,
            thermal: &thermal,
            motion: None,
            dt,
            end: step.span.last_instant(),
        };
        for (_, piece) in &mut diffusing {
            margin = margin.min(piece.advance(context, &transport)?).accept()?;
        }

        diffusing.into_iter().for_each(|(number, piece)| now.physics[number] = piece);
        now.clock.observe(cut, &conditions);
        (now.thermal, now.conditions) = (thermal, conditions);
        now.conditions.widen(cut, now.clock.surface_temperature);
        Ok(margin)
    }

    /// Temperatures and vapour at the end of a long step, with their estimated error.
    fn solve_thermal(
        &self,
        context @ Context { case, mesh, .. }: Context,
        now: &Solution,
        surface: &Surface,
        step: Step,
    ) -> Attempt<(InterfaceConditions, Vec<Scalar>, f64)> {
        let (cut, stencils) = (surface.cut, Stencils::at(case, now.clock.time));
        let mut fluxes = PerPhase::new(|phase| stencils.fluxes(cut, phase, &self.flow));
        let expansion = self.vof.expansion(cut, &now.conditions.mass_flux);
        for (axis, stefan_flow) in expansion.iter().flat_map(|expansion| expansion.fluxes.iter().enumerate())
        {
            fluxes[Phase::Gas][axis].add_scaled(mesh.faces(axis), 1.0, stefan_flow);
        }
        let unknowns = Thermal::number(context, cut, &now.thermal);
        let mut thermal = Thermal::new(context, surface, &unknowns, &now.thermal, step);
        iterate("flow, heat and vapour", || {
            Ok((now.thermal.is_empty() || thermal.relax(&fluxes)? < Accuracy::FINE.coupling).then_some(()))
        })?;
        let conditions = thermal.conditions();
        thermal.finish().map(|(scalars, error)| (conditions, scalars, error))
    }
}

/// The most cells per second by which phase change moves the interface, times the cells across the bodies.
fn recession_rate(Context { case, grid, comm, .. }: Context, now: &Solution) -> f64 {
    let interface = &now.interface;
    let of = |facet: &Facet| {
        let speed = now.conditions.mass_flux[facet.cell].abs() * case.volume_per_mass(case.dispersed);
        let width = facet.thickness(grid);
        speed / width * (interface.volume / (interface.area * width)).max(MULTIRATE.fewest_cells)
    };
    comm.max(interface.cut.own_facets().map(of)).max(0.0)
}
