//! A velocity given by formulas in place of the flow solver, for verification.
//!
//! It must be free of divergence and must not cross closed sides. In implicit steps the interface follows it by the
//! classical Runge-Kutta method, and recedes by evaporation; contact angles play no part. Explicit steps
//! advect the volume fraction with its mean over each step.

use super::velocity::FlowField;
use super::{Flow, FlowForcing, face_fluxes};
use crate::case::{Formula, PerPhase, Phase, Span};
use crate::context::Context;
use crate::grid::{Mesh, Point, Site};
use crate::interface::Surface;

impl FlowField {
    pub fn prescribed(mesh: &Mesh, formulas: &[Formula], time: Span) -> FlowField {
        let component = |(axis, formula): (usize, &Formula)| {
            mesh.compute(Site::face(axis), |face| {
                formula.mean(mesh.grid.position(face, Site::face(axis)), time)
            })
        };
        FlowField {
            velocity: formulas.iter().enumerate().map(component).collect(),
            pressure: mesh.field(0.0),
        }
    }
}

/// The flow from `time` to `time + dt`.
pub fn prescribed_flow(
    context: Context,
    formulas: &[Formula],
    surface: &Surface,
    forcing: &FlowForcing,
    time: f64,
    dt: f64,
) -> Flow {
    let cut = surface.cut;
    let end = Span::step(time, dt).last_instant();
    let velocity = |point: Point, time: f64| context.grid.vector(|a| formulas[a].at(point, time));
    let displacements = cut.own_vertices().map(|(number, _)| {
        let point = surface.point(number);
        let k1 = velocity(point, time + (time + dt - end));
        let k2 = velocity(point + 0.5 * dt * k1, time + 0.5 * dt);
        let k3 = velocity(point + 0.5 * dt * k2, time + 0.5 * dt);
        let k4 = velocity(point + dt * k3, end);
        let receding =
            cut.at_vertex(&forcing.mass_flux, number) * context.case.volume_per_mass(Phase::Liquid);
        dt * ((k1 + 2.0 * (k2 + k3) + k4) / 6.0 - receding * surface.normal(number))
    });
    let flux = |phase, axis: usize, face| {
        cut.area(phase, axis, face) * formulas[axis].at(cut.face_centroid(phase, axis, face), end)
    };
    Flow {
        fields: PerPhase::new(|_| FlowField::prescribed(context.mesh, formulas, Span::instant(end))),
        fluxes: PerPhase::new(|phase| face_fluxes(cut, |axis, face| flux(phase, axis, face))),
        displacements: displacements.collect(),
        contacts: Vec::new(),
    }
}
