//! The surfactants' part in each kind of step, and their totals.

use super::measures::{VELOCITY, ratio};
use super::state::{Fields, Shape, State};
use crate::case::{Coverages, PerPhase, Phase};
use crate::context::Context;
use crate::error::Attempt;
use crate::flow::{Motion, Stencils};
use crate::grid::{Field, Point};
use crate::interface::{Cut, Facet, Monolayer, Surface, Vertex};
use crate::transport::{Passage, Scalar, Suspension, Sweep, transport_surfactants};

/// What a relative change of the tension counts for, beside one of the coverage. It matters in a crowded layer.
const TENSION_WEIGHT: f64 = 0.15;

/// The state of all species.
#[derive(Clone)]
pub struct Coat {
    pub layer: Monolayer,
    /// Of those that diffuse in a fluid.
    pub solutes: Vec<Suspension>,
    /// The moles that have left the interface for good: with a drop that dries, on a wall, or in a collapse.
    pub stranded: Coverages,
    /// In this launch.
    pub has_collapsed: bool,
}

/// The velocities of this rank's facets, where each phase has its own.
pub fn velocities(
    Context { case, grid, .. }: Context,
    cut: &Cut,
    motion: &PerPhase<Motion>,
    time: f64,
) -> Vec<Point> {
    let stencils = Stencils { grid, boundaries: &case.boundaries, time };
    let of = |facet: &Facet, phase| {
        case.viscous_share(phase) * stencils.velocity_at(&motion[phase], facet.cell, facet.centre)
    };
    cut.own_facets().map(|facet| of(facet, Phase::Liquid) + of(facet, Phase::Gas)).collect()
}

/// The same where they share one.
pub fn shared_velocities(
    Context { case, grid, .. }: Context,
    cut: &Cut,
    velocity: &[Field],
    time: f64,
) -> Vec<Point> {
    let stencils = Stencils { grid, boundaries: &case.boundaries, time };
    let along = |facet, axis| stencils.on_facet(case, facet, axis).value(|(axis, face)| velocity[axis][face]);
    cut.own_facets()
        .map(|facet| Point::from_fn(|a, _| if a < grid.dims { along(facet, a) } else { 0.0 }))
        .collect()
}

/// The mean of a vector on this rank's facets around each of its vertices.
pub fn at_vertices(cut: &Cut, vectors: &[Point]) -> Vec<Point> {
    let mut fields = cut.mesh.vector();
    for (facet, vector) in cut.own_facets().zip(vectors) {
        fields.iter_mut().zip(vector).for_each(|(field, &component)| field[facet.cell] = component);
    }
    cut.mesh.exchange(&mut fields);
    let mean =
        |vertex| Point::from_fn(|a, _| fields.get(a).map_or(0.0, |field| cut.at_vertex(field, vertex)));
    cut.own_vertices().map(|(vertex, _)| mean(vertex)).collect()
}

impl Coat {
    /// Also gives the root mean square change of the coverages, relative to their size.
    pub fn advanced(&self, context: Context, passage: &Passage, new: Option<&Cut>) -> Attempt<(Coat, f64)> {
        let (Context { case, comm, .. }, old) = (context, passage.surface.cut);
        let (layer, values) = transport_surfactants(context, passage, &self.layer, &self.solutes)?;
        let mut squares = [0.0; 3];
        for (_, at) in old.own_vertices() {
            let (before, clean) = (self.layer.at(at), case.tension.at(at.point, passage.end, None));
            let change = layer.at(at) - before;
            let terms = [change.norm(), ratio(case.surfactants.slopes(before).dot(&change), clean), 1.0];
            squares.iter_mut().zip(terms).for_each(|(sum, term)| *sum += at.area * term * term);
        }
        let [of_coverage, of_tension, area] = comm.sums(squares).map(f64::sqrt);
        // A clean interface is measured against what it will take up.
        let size = |(_, at): (usize, &Vertex)| {
            let settled = case.surfactants.each(|species| {
                let uptake = species.adsorption * species.concentration.at(at.point, passage.end);
                uptake / (uptake + species.desorption + 1.0 / case.time.end)
            });
            self.layer.at(at).max().max(settled.max())
        };
        let size = comm.max(old.own_vertices().map(size)).max(1e-6);
        let mut coat = Coat { layer, ..self.clone() };
        coat.solutes.iter_mut().zip(values).for_each(|(load, value)| load.fraction = value);
        if let Some(new) = new {
            let (mut covered, mut shed) = (Vec::new(), Coverages::zeros());
            for ((_, at), &[gain, lost]) in old.own_vertices().zip(passage.areas) {
                let left = lost * self.layer.at(at);
                covered.push(
                    (at.area + gain.max(0.0)) * coat.layer.at(at) + gain.min(0.0) * self.layer.at(at) - left,
                );
                shed += left;
            }
            coat.strand(context, comm.sums(shed.into()).into());
            coat.carry(context, (old, covered), new);
        }
        coat.collapse(context, new.unwrap_or(old), passage.end);
        Ok((coat, ratio((of_coverage / size).max(TENSION_WEIGHT * of_tension), area)))
    }

    /// Takes off what the layer cannot hold. This is a model.
    fn collapse(&mut self, context @ Context { case, comm, .. }: Context, cut: &Cut, time: f64) {
        let excess =
            |at: &Vertex| case.surfactants.excess(case.tension.at(at.point, time, None), self.layer.at(at));
        let excesses: Vec<_> = cut.own_vertices().map(|(_, at)| (at, excess(at))).collect();
        let covered: Coverages = excesses.iter().map(|(at, excess)| at.area * excess).sum();
        let covered = Coverages::from(comm.sums(covered.into()));
        if covered == Coverages::zeros() {
            return;
        }
        if !std::mem::replace(&mut self.has_collapsed, true) {
            log::warn!(
                "the layer of surfactant collapses at t = {time:.4e} s; what it cannot hold is taken off for good"
            );
        }
        let kept = excesses.into_iter().map(|(at, excess)| self.layer.at(at) - excess);
        self.layer = Monolayer::new(cut, self.layer.0.len(), kept);
        self.strand(context, covered);
    }

    fn strand(&mut self, Context { case, .. }: Context, covered: Coverages) {
        self.stranded += covered.component_mul(&case.surfactants.each(|species| species.saturation));
    }

    fn carry(&mut self, context: Context, (old, covered): (&Cut, Vec<Coverages>), new: &Cut) {
        let (layer, gone) = self.layer.carried((old, covered.into_iter()), new, context.case.dispersed);
        self.layer = layer;
        self.strand(context, gone);
    }

    /// Follows an interface that is described anew, or has lost bodies.
    pub fn follow(&mut self, context: Context, old: &Cut, new: &Cut) {
        if !context.case.surfactants.is_empty() {
            let covered = old.own_vertices().map(|(_, at)| at.area * self.layer.at(at)).collect();
            self.carry(context, (old, covered), new);
        }
    }

    /// The moles of each species: on the interface, in solution and left behind.
    pub fn amounts(&self, Context { case, mesh, comm, .. }: Context, shape: &Shape) -> Coverages {
        let saturations = case.surfactants.each(|species| species.saturation);
        let mut amounts = self.stranded + self.layer.integral(&shape.cut).component_mul(&saturations);
        let soluble =
            case.surfactants.species.iter().enumerate().filter_map(|(k, of)| Some((k, of.solute.as_ref()?)));
        for ((species, law), load) in soluble.zip(&self.solutes) {
            let held =
                |cell| shape.occupancy().volume(law.phase, cell) * load.fraction[cell] + load.deposit[cell];
            amounts[species] += comm.sum(mesh.cells.into_iter().map(held));
        }
        amounts
    }
}

/// Moves the coverages through an explicit step, from an `old` cut whose facets had some velocities.
pub fn drift(context: Context, state: &mut State, old: &Cut, velocities: &[Point]) -> Attempt<()> {
    let (case, State { clock, fields, shape, .. }) = (context.case, state);
    let (surface, dt) = (&Surface::fit(old, &case.boundaries), clock.last_dt);
    // A line trembles, and would leave a little on the wall each time; so here it leaves nothing.
    let areas = |((number, vertex), velocity): ((usize, &Vertex), Point)| {
        let receding =
            dt * old.at_vertex(&fields.interface.mass_flux, number) * case.volume_per_mass(Phase::Liquid);
        let (growth, most) = (surface.growth(number), 0.5 * context.grid.smallest_width(vertex.node));
        let gain = if old.wall_of(vertex, &case.boundaries).is_some() {
            // A contact line slips, so the velocity there does not tell how it moves.
            growth
                * (vertex.interpolate(&shape.cut.level_set) - vertex.interpolate(&old.level_set))
                    .clamp(-most, most)
        } else {
            dt * surface.growth_with(number, velocity) - growth * receding
        };
        [gain, 0.0]
    };
    let areas = &old.own_vertices().zip(at_vertices(old, velocities)).map(areas).collect::<Vec<_>>();
    let (velocities, sweeps) = (Some(velocities), PerPhase::default());
    let passage = Passage { surface, areas, velocities, sweeps, scalars: &[], dt, end: clock.time };
    fields.coat = fields.coat.advanced(context, &passage, Some(&shape.cut))?.0;
    Ok(())
}

/// Lets the solutes diffuse and trade with the interface, for the lead of explicit steps.
pub fn soak(
    context: Context,
    (fields, shape): (&Fields, &Shape),
    (surface, scalars): (&Surface, &[Scalar]),
    [dt, end]: [f64; 2],
) -> Attempt<(Coat, f64)> {
    let sweeps = PerPhase::new(|phase| {
        let is_solvent = context.case.surfactants.solutes().any(|law| law.phase == phase);
        is_solvent.then(|| Sweep::without_flow(context, phase, [shape.occupancy(); 2], dt))
    });
    let (areas, sweeps) =
        (&vec![[0.0; 2]; shape.cut.vertices.len()], PerPhase::new(|phase| sweeps[phase].as_ref()));
    fields.coat.advanced(
        context,
        &Passage { surface, areas, velocities: None, sweeps, scalars, dt, end },
        None,
    )
}

/// `surfactant.csv`: one row for each vertex, in an order that does not depend on the ranks.
pub fn table(context: Context, State { clock, fields, shape, .. }: &State) -> String {
    let (Context { case, grid, comm, .. }, cut, layer) = (context, &shape.cut, &fields.coat.layer);
    let on_facets = match fields.leap {
        Some(_) => shared_velocities(context, cut, &fields.motion[Phase::Liquid].velocity, clock.time),
        None => velocities(context, cut, &fields.motion, clock.time),
    };
    let mut values = Vec::new();
    for ((_, vertex), velocity) in cut.own_vertices().zip(at_vertices(cut, &on_facets)) {
        let columns =
            [&vertex.point.as_slice()[..grid.dims], &[vertex.area], &velocity.as_slice()[..grid.dims]];
        values.extend(columns.concat().iter().chain(layer.at(vertex).iter().take(layer.0.len())));
    }
    let mut names = [&["x", "y", "z"][..grid.dims], &["area"], &VELOCITY[..grid.dims]].concat();
    names.extend(case.surfactants.species.iter().map(|species| species.names.coverage));
    let values: Vec<f64> = comm.gather(&values);
    let mut rows: Vec<&[f64]> = values.chunks(names.len()).filter(|_| comm.is_root()).collect();
    rows.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let line =
        |row: &[f64]| row.iter().map(|value| format!("{value:e}")).collect::<Vec<_>>().join(",") + "\n";
    names.join(",") + "\n" + &rows.into_iter().map(line).collect::<String>()
}
