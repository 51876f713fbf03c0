//! The velocity of the fluid on the interface, interpolated from the faces.

use super::{FlowField, Stencils};
use crate::case::{PerPhase, Phase};
use crate::context::Context;
use crate::grid::{Field, Point};
use crate::interface::{Cut, Facet};

/// The velocities of this rank's facets in the cut-cell method: the viscosity-weighted mean of both phases'.
pub fn of_phases(
    Context { case, .. }: Context,
    cut: &Cut,
    fields: &PerPhase<FlowField>,
    time: f64,
) -> Vec<Point> {
    let stencils = Stencils::at(case, time);
    let of = |facet: &Facet, phase| {
        case.viscosity_weight(phase) * stencils.velocity_at(&fields[phase], facet.cell, facet.centre)
    };
    cut.own_facets().map(|facet| of(facet, Phase::Liquid) + of(facet, Phase::Gas)).collect()
}

/// The velocities of this rank's facets in the one-fluid formulation.
pub fn of_one_fluid(
    Context { case, grid, .. }: Context,
    cut: &Cut,
    velocity: &[Field],
    time: f64,
) -> Vec<Point> {
    let stencils = Stencils::at(case, time);
    let along = |facet, axis| stencils.on_facet(case, facet, axis).value(|(axis, face)| velocity[axis][face]);
    cut.own_facets().map(|facet| grid.vector(|a| along(facet, a))).collect()
}

/// The mean of a vector on this rank's facets around each of its vertices.
pub fn at_vertices(cut: &Cut, vectors: &[Point]) -> Vec<Point> {
    let mut fields = cut.mesh.vector();
    for (facet, vector) in cut.own_facets().zip(vectors) {
        fields.iter_mut().zip(vector).for_each(|(field, &component)| field[facet.cell] = component);
    }
    cut.mesh.exchange(&mut fields);
    let mean = |vertex| cut.mesh.grid.vector(|a| cut.at_vertex(&fields[a], vertex));
    cut.own_vertices().map(|(vertex, _)| mean(vertex)).collect()
}
