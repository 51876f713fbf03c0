//! The drift of an explicit step: moves the liquid with all that it carries, and takes off what evaporates.
//!
//! Momentum and scalars are advected with the volume fluxes of each VOF sweep, so that they stay with their phase.

use super::Explicit;
use crate::case::Phase;
use crate::context::Context;
use crate::error::Attempt;
use crate::flow::{CapillaryForce, Convection, Kick, interface_velocity};
use crate::grid::Field;
use crate::interface::{Interface, WallState};
use crate::limit::Limit;
use crate::physics::Advection;
use crate::stepper::Solution;
use crate::stepper::solution::phases;
use crate::transport::VofTracer;

impl<'a> Explicit<'a> {
    pub(super) fn drift(
        &mut self,
        context @ Context { stages, .. }: Context<'a>,
        now: &mut Solution<'a>,
        kick: Kick,
        capillary: &CapillaryForce,
        step: Limit,
    ) -> Attempt<()> {
        let velocities = &match now.has_surface_layer() {
            true => {
                interface_velocity::of_one_fluid(context, &now.interface.cut, &kick.velocity, now.clock.time)
            }
            false => Vec::new(),
        };
        let face_velocity = &if now.has_tracers() { kick.velocity.clone() } else { Vec::new() };
        stages.time("advection", || self.advect(context, now, kick, capillary, step.dt));
        let new = stages.time("interface", || Interface::of_vof(context, &self.vof));
        let old = std::mem::replace(&mut now.interface, new);
        now.clock.advance(step, &old, &now.interface);
        let new = phases(&now.interface, Some(&self.vof), now.clock.time);
        let conditions = &now.conditions;
        let advection = Advection { old: &old.cut, velocities, conditions, face_velocity, new, dt: step.dt };
        now.physics.iter_mut().try_for_each(|piece| piece.follow_advection(context, &advection))
    }

    fn advect(
        &mut self,
        context: Context,
        now: &mut Solution,
        kick: Kick,
        capillary: &CapillaryForce,
        dt: f64,
    ) {
        let (Context { case, mesh, metric, .. }, clock) = (context, now.clock);
        let Kick { velocity, pressure_change } = kick;
        self.flow.pressure.add_scaled(mesh.cells, 1.0, &pressure_change);
        drop(pressure_change);
        let mut tracers: Vec<_> =
            now.scalars().map(|of| VofTracer::new(context, of, &self.vof, clock.time)).collect();
        let mut convection = (case.verification.velocity.is_none()).then(|| {
            Convection::new(context, &velocity, &mut self.leapfrog, clock.time, [clock.last_dt, dt])
        });
        let expansion = self.vof.expansion(&now.interface.cut, &now.conditions.mass_flux);

        let (walls, is_reversed) = (WallState { anchor: &now.anchor, time: clock.time }, clock.step % 2 == 1);
        let [mut volume_defect, start] =
            self.vof.advect(metric, &velocity, dt, walls, is_reversed, |sweep| {
                convection.iter_mut().for_each(|convection| convection.follow(sweep));
                tracers.iter_mut().for_each(|tracer| tracer.follow(sweep));
            });
        drop(velocity);
        convection.into_iter().for_each(|convection| convection.finish([&start, &self.vof.liquid]));
        if let Some(expansion) = expansion.filter(|_| case.dispersed == Phase::Gas) {
            volume_defect.add_scaled(mesh.cells, -dt, &expansion.source);
        }
        self.balance_volume(context, now, volume_defect, &mut tracers, dt);
        self.reconstruct(context, &mut now.anchor, clock.time + dt);

        capillary.shift_pressure(&start, &self.vof, &mut self.flow.pressure);
        self.flow.velocity = self.leapfrog.velocity(context, clock.time + dt);
        for (scalar, tracer) in now.physics.iter_mut().flat_map(|piece| piece.scalars_mut()).zip(tracers) {
            let around_bodies =
                (scalar.law.phase != case.dispersed).then(|| self.vof.regions(scalar.law.phase));
            scalar.value = tracer.finish(&self.vof, around_bodies.as_ref().unwrap_or(&now.interface.bodies));
        }
    }

    /// Takes off what evaporates, and gives each body back the volume that clipping has cost it.
    fn balance_volume(
        &mut self,
        context: Context,
        now: &mut Solution,
        mut defect: Field,
        tracers: &mut [VofTracer],
        dt: f64,
    ) {
        let Context { case, metric, comm, corrections, .. } = context;
        let Solution { clock, interface: Interface { cut, bodies, .. }, anchor, conditions, .. } = now;
        if case.evaporation.is_some() {
            let walls = WallState { anchor, time: clock.time };
            let before = self.vof.evaporate(metric, cut, &conditions.mass_flux, dt, walls, &mut defect);
            tracers.iter_mut().for_each(|tracer| tracer.concentrate(&before, &self.vof));
        }
        let unplaced = self.vof.redistribute(bodies, defect, corrections);
        if case.evaporation.is_some() {
            let wanted =
                comm.sum(cut.own_facets().map(|facet| facet.area * conditions.mass_flux[facet.cell]));
            clock.evaporation_rate = wanted + unplaced * case.fluids[Phase::Liquid].density / dt;
            clock.evaporated_mass += dt * clock.evaporation_rate;
        }
    }

    /// Finds the PLIC planes, and moves the anchor along with the contact lines that slide.
    fn reconstruct(&mut self, Context { case, mesh, .. }: Context, anchor: &mut Field, time: f64) {
        let slides = self.vof.refresh(anchor, time);
        if case.boundaries.any_hysteresis() {
            slides.apply(mesh, anchor);
            // A restart knows only the new anchor, and must find the same interface.
            self.vof.refresh(anchor, time);
        }
    }
}
