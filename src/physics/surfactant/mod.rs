//! Surfactants on the interface and in solution, and their effect on surface tension.

mod coverage_step;
mod flow_block;
mod law;
mod monolayer;
mod read;
mod system;

use std::rc::Rc;

use serde_json::{Map, Value, json};

use self::coverage_step::COVERAGE;
use self::flow_block::CoverageBlock;
use self::law::{Coverages, MAX_SURFACTANTS, Surfactants};
use self::monolayer::Monolayer;
use super::{Advection, Module, Phases, Physics, Remark, Stored, TransportStep};
use crate::case::PerPhase;
use crate::context::Context;
use crate::error::{Attempt, Result};
use crate::flow::{FlowField, SurfaceBlock, interface_velocity};
use crate::grid::{AXIS_NAMES, Index, Point, Site, ratio};
use crate::interface::{Cut, Facet, SurfaceLayer, Vertex};
use crate::limit::Margin;
use crate::storage::checkpoint::NamedField;
use crate::storage::fields::OutputField;
use crate::storage::{self, Row};
use crate::transport::PhaseScalar;

pub(super) const MODULE: Module = Module {
    keys: read::KEYS,
    read: read::read,
    start,
    limits: &[(COVERAGE, "change of a surfactant's coverage")],
};

const STRANDED: &str = "stranded_surfactants";

/// The state of all species.
#[derive(Clone)]
struct SurfactantState {
    laws: Rc<Surfactants>,
    layer: Monolayer,
    /// The concentrations of the species that diffuse in a fluid.
    solutes: Vec<PhaseScalar>,
    /// The moles that have left the interface for good: with a drop that dries, on a wall, or in a collapse.
    stranded: Coverages,
    /// Whether the layer has collapsed in this launch.
    has_collapsed: bool,
}

fn start(Context { case, .. }: Context, phases: Phases) -> Result<Option<Box<dyn Physics>>> {
    let Some(laws) = case.model::<Surfactants>() else { return Ok(None) };
    let solutes = laws.solutes().map(|(species, law)| {
        let given = |cell| laws.species[species].concentration.at(phases.cut.centroid(law.phase, cell), 0.0);
        let rule = "a surfactant's concentration must be zero or positive";
        PhaseScalar::initial(law, phases.occupancy, given, f64::INFINITY, rule)
    });
    let (layer, solutes) = (Monolayer::initial(&laws, phases.cut), solutes.collect::<Result<_>>()?);
    let stranded = Coverages::zeros();
    Ok(Some(Box::new(SurfactantState { laws, layer, solutes, stranded, has_collapsed: false })))
}

impl SurfaceLayer for SurfactantState {
    fn tension_at(&self, vertex: &Vertex, clean: f64) -> f64 {
        self.laws.tension(clean, self.layer.at(vertex))
    }

    fn tension_near(&self, cut: &Cut, cell: Index, point: Point, clean: f64) -> (f64, f64) {
        let coverages = self.layer.near(cut, cell, point);
        (self.laws.tension(clean, coverages), -self.laws.slopes(coverages).dot(&coverages))
    }
}

impl Physics for SurfactantState {
    fn scalars(&self) -> &[PhaseScalar] {
        &self.solutes
    }

    fn scalars_mut(&mut self) -> &mut [PhaseScalar] {
        &mut self.solutes
    }

    fn surface_layer(&self) -> Option<&dyn SurfaceLayer> {
        Some(self)
    }

    fn surface_block<'a>(
        &'a self,
        context: Context<'a>,
        step: &TransportStep<'a>,
        flow: &PerPhase<FlowField>,
        start: f64,
    ) -> Option<Box<dyn SurfaceBlock + 'a>> {
        self.laws.lower_surface_tension().then(|| {
            let velocities = interface_velocity::of_phases(context, step.surface.cut, flow, start);
            Box::new(CoverageBlock::new(context, self, step, velocities)) as _
        })
    }

    fn advance(&mut self, context: Context, step: &TransportStep) -> Attempt<Margin> {
        context.stages.time("surfactant", || self.transport(context, step))
    }

    fn follow_advection(&mut self, context: Context, step: &Advection) -> Attempt<()> {
        context.stages.time("surfactant", || self.advect(context, step))
    }

    fn remap(&mut self, context: Context, old: &Cut, new: Phases) {
        let covered = old.own_vertices().map(|(_, at)| at.area * self.layer.at(at)).collect();
        self.remap_layer(context, old, covered, new.cut);
    }

    fn remarks(&self, _: Context, _: Phases) -> Vec<Remark> {
        const COLLAPSED: &str =
            "the surfactant monolayer collapses; what it cannot hold is taken off the interface";
        Vec::from_iter(self.has_collapsed.then(|| Remark::Closure(COLLAPSED.into())))
    }

    fn checkpoint_fields<'a>(&'a mut self, context: Context<'a>) -> Vec<NamedField<'a>> {
        let species = self.laws.species.iter().zip(&mut self.layer.0);
        let coverages = species
            .flat_map(|(of, edges)| NamedField::by_axis(of.names.coverage, context.mesh, Site::edge, edges));
        coverages
            .chain(self.solutes.iter_mut().flat_map(|solute| solute.checkpoint_fields(context.mesh)))
            .collect()
    }

    fn save_numbers(&self, numbers: &mut Map<String, Value>) {
        numbers.insert(STRANDED.into(), json!(self.stranded.as_slice()));
    }

    fn restore(&mut self, _: Context, _: Phases, stored: Stored) -> bool {
        stored.numbers::<[f64; MAX_SURFACTANTS]>(STRANDED).map(|moles| self.stranded = moles.into()).is_some()
    }

    /// Each species' mean coverage, and its moles on the interface, in solution and left behind.
    fn history(&self, Context { mesh, comm, .. }: Context, now: Phases) -> Row {
        let (covered, area) = (self.layer.integral(now.cut), now.cut.total_area());
        let mut amounts =
            self.stranded + covered.component_mul(&self.laws.each(|species| species.saturation));
        for ((species, law), solute) in self.laws.solutes().zip(&self.solutes) {
            let held =
                |cell| now.occupancy.volume(law.phase, cell) * solute.value[cell] + solute.deposit[cell];
            amounts[species] += comm.sum(mesh.cells.into_iter().map(held));
        }
        let species = self.laws.species.iter().enumerate();
        species
            .flat_map(|(k, of)| [(of.names.coverage, ratio(covered[k], area)), (of.names.amount, amounts[k])])
            .collect()
    }

    fn output_fields<'a>(&'a self, Phases { cut, .. }: Phases<'a>) -> Vec<OutputField<'a>> {
        let fields = self.laws.species.iter().enumerate().map(|(k, species)| {
            let on = move |facet: &Facet| self.layer.near(cut, facet.cell, facet.centre)[k];
            OutputField::scalar(species.names.coverage, Site::CELL, move |cell| {
                cut.facet_in(cell).map_or(0.0, on)
            })
        });
        fields.collect()
    }

    /// One row for each vertex, in an order that does not depend on the ranks.
    fn table(
        &self,
        context: Context,
        now: Phases,
        velocities: &dyn Fn() -> Vec<Point>,
    ) -> Option<(&'static str, String)> {
        let (Context { grid, comm, .. }, mut values) = (context, Vec::new());
        for ((_, vertex), velocity) in
            now.cut.own_vertices().zip(interface_velocity::at_vertices(now.cut, &velocities()))
        {
            let columns =
                [&vertex.point.as_slice()[..grid.dims], &[vertex.area], &velocity.as_slice()[..grid.dims]];
            values
                .extend(columns.concat().iter().chain(self.layer.at(vertex).iter().take(self.layer.0.len())));
        }
        let speeds = ["velocity_x", "velocity_y", "velocity_z"];
        let mut names = [&AXIS_NAMES[..grid.dims], &["area"], &speeds[..grid.dims]].concat();
        names.extend(self.laws.species.iter().map(|species| species.names.coverage));
        let values: Vec<f64> = comm.gather(&values);
        let mut rows: Vec<&[f64]> = values.chunks(names.len()).filter(|_| comm.is_root()).collect();
        rows.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        Some(("surfactant.csv", storage::table(&names, rows)))
    }
}
