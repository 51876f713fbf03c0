//! The explicit flow solver: one velocity for both fluids, and a projection with the pressure jump in it.
//!
//! ```text
//! rho (du/dt + u.grad u) = -grad p + J grad H + div(2 mu e) + force,      div u = expansion
//! ```
//!
//! J is the jump of the pressure less `rho g.x`, and H the liquid's indicator. The steps leap-frog. A *kick*
//! applies the forces at the interface of the step's start, and gives the velocity of its middle. A *drift*
//! carries the liquid and its momentum with that. Capillary waves then lose no energy, and the scheme is of
//! second order.

mod convection;
mod ghosts;
mod projection;
mod tension;
mod viscous;

pub use convection::Convection;
pub use tension::Pull;

use self::projection::Projection;
use self::viscous::Viscous;
use super::Motion;
use crate::case::{PerPhase, Phase};
use crate::context::Context;
use crate::error::Attempt;
use crate::grid::{Field, Metric, Side, Site, largest};
use crate::interface::Fractions;
use crate::linear::Poisson;

/// What the steps remember besides the velocity and the pressure at their end.
pub struct Leap {
    /// The velocity of the last kick, after it has drifted.
    pub drifted: Vec<Field>,
    /// Its rate of change in that drift.
    pub convection: Vec<Field>,
}

/// What acts on the flow at the start of a step.
pub struct Forces<'a> {
    pub fractions: &'a Fractions<'a>,
    pub pull: &'a Pull,
    /// By cell, with their halos filled.
    pub viscosity: &'a PerPhase<Option<Field>>,
    pub body: &'a PerPhase<Option<Vec<Field>>>,
    /// The volume that appears in each cell per second.
    pub expansion: Option<&'a Field>,
    pub time: f64,
}

/// The flow in the middle of a step.
pub struct Kick {
    pub velocity: Vec<Field>,
    pub pressure: Field,
}

pub struct ExplicitFlow<'a> {
    context: Context<'a>,
    metric: &'a Metric,
    poisson: Poisson<'a>,
}

impl<'a> ExplicitFlow<'a> {
    pub fn new(context: Context<'a>) -> ExplicitFlow<'a> {
        let poisson = Poisson::new(context.mesh, !context.case.boundaries.any_open());
        ExplicitFlow { context, metric: context.metric, poisson }
    }

    /// Takes the divergence out of a first velocity, as an impulse would, and finds the pressure that goes
    /// with it.
    pub fn start(&mut self, forces: &Forces, motion: &mut Motion) -> Attempt<Leap> {
        let (context, mesh) = (self.context, self.context.mesh);
        let projection = Projection::new(context, self.metric, forces.fractions);
        projection.project(
            &mut self.poisson,
            &mut motion.velocity,
            forces.expansion,
            Some(forces.time),
            1e-4,
        )?;
        let mut acceleration = projection.acceleration(forces, &mesh.field(0.0));
        motion.pressure = projection.project(&mut self.poisson, &mut acceleration, None, None, 1e-4)?.0;
        Ok(Leap { drifted: motion.velocity.clone(), convection: mesh.vector() })
    }

    /// From the middle of the last step to that of this one.
    pub fn kick(
        &mut self,
        forces: &Forces,
        leap: &Leap,
        pressure: &Field,
        [last_dt, dt]: [f64; 2],
    ) -> Attempt<Kick> {
        let (Context { mesh, stages, .. }, context, span) =
            (self.context, self.context, 0.5 * (last_dt + dt));
        let projection = Projection::new(context, self.metric, forces.fractions);
        let (mut velocity, mut push) = (leap.drifted.clone(), projection.acceleration(forces, pressure));
        for (axis, convection) in leap.convection.iter().enumerate() {
            let faces = ghosts::free_faces(context, axis);
            velocity[axis].add_scaled(faces, -0.5 * last_dt, convection);
            push[axis].add_scaled(faces, 1.0, convection);
        }
        let (viscous, is_stiff) = stages.time("viscosity", || {
            let viscous = Viscous::new(context, self.metric, forces, &projection.per_density);
            let is_stiff = viscous.advance(&mut velocity, &push, forces.time, span)?;
            Ok((viscous, is_stiff))
        })?;
        let time = Some(forces.time + 0.5 * dt);
        let (impulse, outflow) = stages.time("pressure", || {
            projection.project(&mut self.poisson, &mut velocity, forces.expansion, time, 1.0)
        })?;
        let mut pressure = pressure.clone();
        pressure.add_scaled(mesh.cells, 1.0 / span, &impulse);
        if is_stiff {
            viscous.relieve(&mut pressure, &outflow);
        }
        Ok(Kick { velocity, pressure })
    }

    /// The largest share of a cell that a velocity takes out through one face in a second.
    pub fn courant_rate(&self, velocity: &[Field]) -> f64 {
        let (mesh, metric) = (self.context.mesh, self.metric);
        let through = |side: Side| {
            largest(mesh.cells, |row| {
                let faces = row.step(side.axis, side.high.into());
                let (speed, area, volume) = (
                    velocity[side.axis].row(faces),
                    metric.area[side.axis].row(faces),
                    metric.volume.row(row),
                );
                move |i| speed[i] * area(i) / volume(i)
            })
        };
        mesh.comm.max(mesh.grid.sides().map(through))
    }
}

/// The mass in each of this rank's cells and two layers around them.
fn masses(context: Context, metric: &Metric, liquid: &Field, masses: &mut Field) {
    let [heavy, light] = Phase::BOTH.map(|phase| context.case.fluids[phase].density);
    masses.update(
        context.mesh.cells.grown(2, context.grid.dims).closed(Site::NODE, context.grid.dims),
        |row| {
            let (share, volume) = (liquid.row(row), metric.volume.row(row));
            move |i, _| volume(i) * (light + (heavy - light) * share[i].clamp(0.0, 1.0))
        },
    );
}
