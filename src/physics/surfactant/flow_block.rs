//! The coverages as unknowns of the flow's matrix, which makes the Marangoni stress of surfactants implicit.
//!
//! They obey their [`SurfaceBalance`], linearised about the last step, and are a prediction that serves the flow
//! alone. If they lagged by a step, their feedback would limit it to viscosity times size over elasticity,
//! which is microseconds.

use super::SurfactantState;
use super::law::{Coverages, MIN_COVERAGE};
use super::monolayer::{Subsurface, SurfaceBalance};
use super::system::subsurfaces;
use crate::case::Case;
use crate::context::Context;
use crate::flow::{FacetSpeed, SurfaceBlock, SurfaceRows};
use crate::grid::Point;
use crate::interface::Surface;
use crate::linear::{Assembly, Form};
use crate::physics::TransportStep;

pub struct CoverageBlock<'a> {
    case: &'a Case,
    state: &'a SurfactantState,
    surface: &'a Surface<'a>,
    /// The solution next to each of this rank's facets, for each species.
    subsurfaces: Vec<Vec<Subsurface>>,
    /// The velocities of this rank's facets in the last step.
    velocities: Vec<Point>,
    /// The factor that scales a coverage's residual like those of the flow.
    weight: f64,
    dt: f64,
    end: f64,
}

impl<'a> CoverageBlock<'a> {
    pub fn new(
        context: Context<'a>,
        state: &'a SurfactantState,
        step: &TransportStep<'a>,
        velocities: Vec<Point>,
    ) -> Self {
        let &TransportStep { surface, thermal, dt, end, .. } = step;
        let largest = context.comm.max(surface.cut.own_vertices().map(|(_, at)| state.layer.at(at).max()));
        let weight = state.laws.each(|species| species.elasticity).max() / largest.max(MIN_COVERAGE);
        let subsurfaces = subsurfaces(&state.laws, surface.cut, &state.solutes, thermal, end);
        CoverageBlock { case: context.case, state, surface, subsurfaces, velocities, weight, dt, end }
    }

    fn balance<'b>(&'b self, row: SurfaceRows<'b>) -> SurfaceBalance<'b> {
        let (&CoverageBlock { case, surface, dt, end: time, .. }, SurfactantState { laws, layer, .. }) =
            (self, self.state);
        let weights = Coverages::repeat(self.weight);
        SurfaceBalance { case, laws, surface, old: layer, iterate: layer, row, weights, dt, time }
    }
}

impl SurfaceBlock for CoverageBlock<'_> {
    fn kinds(&self) -> usize {
        self.state.laws.species.len()
    }

    fn tension_change(&self, rows: SurfaceRows, vertex: usize) -> Form {
        let (slopes, mut change) =
            (self.state.laws.slopes(self.state.layer.at(&self.surface.cut.vertices[vertex])), Form::zero());
        (0..self.kinds()).for_each(|species| change.add_term(rows(species, vertex), slopes[species]));
        change
    }

    fn add_tangential(&self, assembly: &mut Assembly, rows: SurfaceRows, along: FacetSpeed) {
        let FacetSpeed { number, facet, tangent, speed } = along;
        let change =
            Form { constant: speed.constant - self.velocities[number].dot(&tangent), ..speed.clone() };
        self.balance(rows).add_velocity_change(assembly, facet, tangent, &change);
    }

    fn assemble(&self, assembly: &mut Assembly, rows: SurfaceRows, normal_speed: &dyn Fn(usize) -> i64) {
        let (balance, cut) = (self.balance(rows), self.surface.cut);
        let moves = f64::from(!self.case.verification.frozen_interface);
        balance.add_storage(assembly, std::iter::repeat(0.0));
        balance.add_transport(assembly, &self.velocities, 0.0);
        for (species, subsurfaces) in self.subsurfaces.iter().enumerate() {
            for (facet, subsurface) in cut.own_facets().zip(subsurfaces) {
                balance.add_exchange(assembly, species, facet, subsurface);
            }
            for (number, vertex) in cut.own_vertices() {
                let dilution =
                    moves * self.weight * self.state.layer.at(vertex)[species] * self.surface.growth(number);
                assembly.add(rows(species, number), normal_speed(number), dilution);
            }
        }
    }
}
