//! Level-set advection by markers, with a correction that conserves the volume of each body exactly.
//!
//! ```text
//! phi += v defect / integral(v),        -lap_s v = 1,    v = 0 on pinned contact lines
//! ```
//!
//! Rebuilding the level set misses the volume by a shift of about 1e-4 cells. The correction has the shape v
//! that a uniform pressure would give, so that it drives no flow.
//!
//! Each rebuild also smooths what the grid barely resolves, even if no marker moves. A short step keeps only
//! a part of that reinitialisation error, in proportion to its length, so that results converge as steps
//! shrink. Both corrections are this project's own.

use super::band::Band;
use crate::case::{Case, Phase};
use crate::context::Context;
use crate::error::{Attempt, StepFailure};
use crate::grid::{Field, Index, Mesh, Point, Region, Site};
use crate::interface::bodies::Bodies;
use crate::interface::geometry::facet::Facet;
use crate::interface::geometry::patch::Marker;
use crate::interface::geometry::surface::Surface;
use crate::interface::{Cut, Vertex};
use crate::linear::{Assembly, Numbering, System};

/// The volume error, relative to a body's volume, at which the correction stops: about rounding error.
const VOLUME_TOLERANCE: f64 = 2e-15;
/// The error that is accepted once the correction stalls. Empirical.
const STALLED_TOLERANCE: f64 = 1e-11;
const MAX_CORRECTIONS: usize = 30;

/// The decay length, in cells, of the spring that makes v unique, and the penalty that pins it. Empirical.
const SPRING_LENGTH: f64 = 1e3;
const PENALTY: f64 = 1e9;

/// The interface after a step, and the band that extends marker values to its nodes.
pub struct Moved<'a> {
    pub cut: Cut<'a>,
    pub band: Band<'a>,
}

impl Moved<'_> {
    /// The volume that evaporation takes from a phase in each cell per second, moved to the new interface
    /// with each body's total kept. A cell that dries in the step could not hold the particles that are left
    /// in it.
    pub fn evaporation(
        &self,
        context: Context,
        phase: Phase,
        before: &Surface,
        bodies: &Bodies,
        mass_flux: &Field,
    ) -> Field {
        let (old, corners) = (before.cut, context.grid.corners());
        let flux = self.band.spread(old.own_vertices().map(|(vertex, _)| old.at_vertex(mass_flux, vertex)));
        let mean_flux =
            |facet: &Facet| (0..corners).map(|c| flux[facet.cell.corner(c)]).sum::<f64>() / corners as f64;
        let rates = || self.cut.own_facets().map(|facet| (facet.cell, facet.area * mean_flux(facet)));
        let body_of = |facet: &Facet| bodies.of_facet(old, facet);
        let wanted =
            bodies.sum(old.own_facets().map(|facet| (body_of(facet), facet.area * mass_flux[facet.cell])));
        let spread = bodies.sum(rates().map(|(cell, rate)| (self.band.body_at[cell], rate)));
        let sizes = bodies.sum(rates().map(|(cell, rate)| (self.band.body_at[cell], rate.abs())));
        let mut evaporation = context.mesh.field(0.0);
        for (cell, rate) in rates() {
            let body = self.band.body_at[cell];
            let correction = (wanted[body] - spread[body]) * rate.abs() / (sizes[body] + f64::MIN_POSITIVE);
            evaporation[cell] = (rate + correction) * phase.sign() * context.case.volume_per_mass(phase);
        }
        evaporation
    }
}

/// This rank's vertices that do not move, in ascending order.
pub struct Held<'a> {
    pub pinned: &'a [usize],
    pub supported: &'a [usize],
}

/// The union of the case's shapes, as a distance near its interface.
pub fn initial_level_set(case: &Case, mesh: &Mesh) -> Field {
    // A body that ends on the very edge of a solid starts on this side of it.
    let held_back = |node: Index, depth: f64| {
        let nudge = 1e-4 * mesh.grid.smallest_width(node);
        if depth.abs() < nudge && mesh.grid.meets_solid(node, Site::NODE) {
            -case.dispersed.sign() * nudge
        } else {
            depth
        }
    };
    let rough = mesh.compute(Site::NODE, |node| {
        held_back(node, case.initial_level_set(mesh.grid.position(node, Site::NODE)))
    });
    let cut = Cut::new(mesh, rough);
    let bodies = Bodies::find(&cut, case.dispersed);
    let surface = Surface::fit_each(&cut, &case.boundaries, Some(&bodies));
    let markers: Vec<Marker> =
        cut.own_vertices().map(|(vertex, _)| surface.moved(vertex, Point::zeros())).collect();
    let mut level_set = Band::new(mesh, &case.boundaries, &markers).level_set(&cut, |_| 0.0);
    for node in mesh.grid.solid_tiles(mesh.known(Site::NODE), Site::NODE).flatten() {
        if cut.phase_at(node) != Phase::of(level_set[node]) {
            level_set[node] = cut.level_set[node];
        }
    }
    level_set
}

/// Moves this rank's vertices, in their order, by `displacements`. `gains` is the liquid volume that each
/// body's interface must add, and `reinitialisation` the part of the reinitialisation error that is kept, up
/// to one.
/// `surface` must have been fitted with these `bodies`, whose numbers its markers then carry.
pub fn advance<'a>(
    context: Context<'a>,
    surface: &Surface,
    bodies: &Bodies,
    displacements: &[Point],
    Held { pinned, supported }: Held,
    gains: &[f64],
    reinitialisation: f64,
) -> Attempt<Moved<'a>> {
    let (mesh, old) = (context.mesh, surface.cut);
    let own = || old.own_vertices().map(|(vertex, _)| vertex);
    let body_of = |vertex: usize| bodies.of(&old.vertices[vertex]);
    let markers: Vec<Marker> =
        own().zip(displacements).map(|(vertex, &by)| surface.moved(vertex, by)).collect();
    let mut band = Band::new(mesh, &context.case.boundaries, &markers);
    mesh.exchange([&mut band.body_at]);
    let body_at = &band.body_at;

    let shape = correction_shape(context, surface, &[pinned, supported].concat())?;
    let responses = bodies.sum(own().zip(&shape).map(|(k, v)| (body_of(k), old.vertices[k].area * v)));
    let shape = band.spread(shape);
    let inside = mesh.cells.into_iter().filter_map(|cell| Some((bodies.at(cell)?, mesh.grid.volume(cell))));
    let surface_cells =
        own().map(|v| (body_of(v), old.vertices[v].area * mesh.grid.smallest_width(old.vertices[v].node)));
    let sizes = bodies.sum(inside.chain(surface_cells));

    let error = (reinitialisation < 1.0).then(|| {
        let unmoved: Vec<Marker> = own().map(|vertex| surface.moved(vertex, Point::zeros())).collect();
        Band::new(mesh, &context.case.boundaries, &unmoved).reinitialisation_error(old)
    });
    let correction = |node| error.as_ref().map_or(0.0, |error| (1.0 - reinitialisation) * error[node]);
    let (mut level_set, mut previous) = (band.level_set(old, correction), f64::INFINITY);
    // Each rebuild would erode a deposit a little, and no flow restores it.
    let rigidity = band.spread(rigidity(context, old, supported));
    for node in mesh.known(Site::NODE) {
        level_set[node] += rigidity[node] * (old.level_set[node] - level_set[node]);
    }
    let is_open = bodies.reach_crossed_sides(mesh, &context.case.boundaries);
    for round in 0..=MAX_CORRECTIONS {
        let cut = Cut::new(mesh, level_set);
        let change =
            |cell| (body_at[cell], cut.volume(Phase::Liquid, cell) - old.volume(Phase::Liquid, cell));
        let changes = bodies.sum(mesh.cells.into_iter().map(change));
        let mut defects: Vec<f64> = gains.iter().zip(changes).map(|(gain, change)| gain - change).collect();
        if is_open.contains(&true) {
            // An interface that has left through a side has swept more than there was to sweep.
            let facets = bodies.sum(cut.own_facets().map(|facet| (body_at[facet.cell], 1.0)));
            (0..bodies.count()).filter(|&b| is_open[b] && facets[b] == 0.0).for_each(|b| defects[b] = 0.0);
        }
        let worst = context.comm.max(defects.iter().zip(&sizes).map(|(defect, size)| (defect / size).abs()));
        if round == 0 {
            context.corrections.note_volumes(defects.iter().map(|defect| bodies.phase.sign() * defect));
        }
        let is_stalled = worst > 0.5 * previous || round == MAX_CORRECTIONS;
        if worst < if is_stalled { STALLED_TOLERANCE } else { VOLUME_TOLERANCE } {
            return Ok(Moved { cut, band });
        }
        (level_set, previous) = (cut.level_set, worst);
        for node in mesh.known(Site::NODE).into_iter().filter(|&node| shape[node] != 0.0) {
            level_set[node] += shape[node] * defects[body_at[node]] / responses[body_at[node]];
        }
    }
    Err(StepFailure(format!("the volume of a body could not be restored (off by {previous:.1e})")))
}

/// One for each of this rank's vertices that is supported, and otherwise zero. A contact line that is supported alone
/// is merely pinned, so its angle may change.
fn rigidity(Context { case, mesh, grid, .. }: Context, cut: &Cut, supported: &[usize]) -> Vec<f64> {
    let is_on_line = |number: usize| cut.wall_of(&cut.vertices[number], &case.boundaries).is_some();
    let mut covered = mesh.field(0.0);
    supported
        .iter()
        .filter(|&&number| !is_on_line(number))
        .for_each(|&number| covered[cut.vertices[number].node] = 1.0);
    mesh.exchange([&mut covered]);
    let is_rigid = |(number, vertex): (usize, &Vertex)| {
        let mut around = Region::single(vertex.node).grown(1, grid.dims).into_iter();
        supported.binary_search(&number).is_ok() && around.any(|node| covered[node] > 0.0)
    };
    cut.own_vertices().map(is_rigid).map(f64::from).collect()
}

/// The liquid volume that each body's interface must add. A closed body's follows exactly from what crosses
/// its interface; one that reaches an open side gets what its interface sweeps. `outflow` is the volume of
/// the bodies' phase that crosses each of this rank's facets in the step, and `leaks` has the volumes of it
/// that the flow has drawn in where none lies outside.
pub fn liquid_gains(
    context: Context,
    surface: &Surface,
    bodies: &Bodies,
    displacements: &[Point],
    outflow: impl Fn(&Facet) -> f64,
    leaks: impl Iterator<Item = (usize, f64)>,
) -> Vec<f64> {
    let (cut, is_open) = (surface.cut, bodies.reach_crossed_sides(context.mesh, &context.case.boundaries));
    let crossing = cut.own_facets().flat_map(|facet| {
        let gain = -bodies.phase.sign() * outflow(facet) / (facet.area + f64::MIN_POSITIVE);
        facet.corners.iter().map(move |&(vertex, area)| (bodies.of(&cut.vertices[vertex]), gain * area))
    });
    let swept = (cut.own_vertices().zip(displacements))
        .map(|((number, vertex), by)| (bodies.of(vertex), vertex.area * by.dot(&surface.normal(number))));
    let closed = |body: usize| !is_open[body];
    let of_open = swept.chain(leaks.map(|(body, volume)| (body, -bodies.phase.sign() * volume)));
    bodies.sum(crossing.filter(|term| closed(term.0)).chain(of_open.filter(|term| !closed(term.0))))
}

/// The normal displacement of this rank's vertices under a uniform pressure, to any scale.
fn correction_shape(context: Context, surface: &Surface, pinned: &[usize]) -> Attempt<Vec<f64>> {
    let cut = surface.cut;
    if !context.comm.any(!pinned.is_empty()) {
        return Ok(vec![1.0; cut.own_vertices().count()]);
    }
    let (numbering, edges) = Numbering::on(context.mesh, surface.own_edges());
    let mut assembly = Assembly::new(&numbering);
    surface.add_stiffness(&mut assembly, &edges, |_| 1.0);
    // A weak spring gives bodies without a pinned line a uniform solution.
    let spring = (SPRING_LENGTH * context.grid.finest().max()).powi(-2);
    for (number, vertex) in cut.own_vertices() {
        assembly.add(surface.row(&edges, number), surface.row(&edges, number), spring * vertex.area);
        assembly.rhs.add(surface.row(&edges, number), vertex.area);
    }
    for &number in pinned {
        let vertex = &cut.vertices[number];
        let scale = context.grid.weight(vertex.point.x)
            * context.grid.smallest_width(vertex.node).powi(context.grid.dims as i32 - 3);
        assembly.add(surface.row(&edges, number), surface.row(&edges, number), PENALTY * scale);
    }
    let (matrix, rhs) = assembly.finish();
    // Vertices are stored axis by axis, as the unknowns are.
    context.solvers.prepare(System::Surface, &matrix).solve(&rhs.finish())
}
