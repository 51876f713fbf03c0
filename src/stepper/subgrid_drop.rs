//! The model for a drop that the grid no longer resolves while others go on.
//!
//! It leaves the grid, and its liquid evaporates by the thin-film model. Tracers follow that film to its end at
//! once, and whatever else it carries falls onto the wall where it is. Its vapour no longer reaches the other
//! drops. Only implicit steps need this.

use bytemuck::Zeroable;
use serde::{Deserialize, Serialize};

use super::centroid::Moments;
use super::film::{Film, Remains, is_too_small_to_fit};
use super::{Implicit, Solution, State, Stepper};
use crate::case::Phase;
use crate::context::Context;
use crate::error::Result;
use crate::events::place;
use crate::grid::{Grid, Index, Point, Site};
use crate::interface::{Cut, Facet, Interface, Vertex};

/// A drop whose contact line sinks by less than this fraction of the mean speed is growing thinner, not smaller.
const PINNED: f64 = 0.4;

/// An unresolved drop with less than this fraction of the volume leaves the grid even if it does not dry.
const SPECK: f64 = 0.02;

/// Its names are part of the checkpoint format.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct SubgridDrop {
    pub film: Film,
    pub centroid: [f64; 3],
}

/// For a drop that cuts so many cells, and has this fraction of the volume.
pub fn is_speck(grid: &Grid, facets: f64, fraction: f64) -> bool {
    is_too_small_to_fit(grid, facets) && fraction < SPECK
}

impl<'a> State<'a> {
    /// Takes the drops that are due off the grid, but for the last one, and tells whether there were any.
    pub fn remove_subgrid_drops(
        &mut self,
        context @ Context { case, grid, .. }: Context<'a>,
    ) -> Result<bool> {
        let (Stepper::Implicit(implicit), Solution { clock, interface, .. }) = (&self.stepper, &self.now)
        else {
            return Ok(false);
        };
        if case.dispersed != Phase::Liquid || interface.bodies.count() < 2 || self.film.is_some() {
            return Ok(false);
        }
        let remains = remains_of_bodies(context, &self.now, implicit);
        let is_due = |of: &Remains| {
            (of.rate >= 0.0 && is_speck(grid, of.facets, of.volume / interface.volume))
                || (of.rate > 0.0 && of.is_unresolved(grid, clock.initial_volume))
        };
        let due: Vec<usize> =
            (0..remains.len()).filter(|&body| is_due(&remains[body])).take(remains.len() - 1).collect();
        if due.is_empty() {
            return Ok(false);
        }
        let centroids = centroids(context, interface);
        for &body in &due {
            let film = remains[body].film(case, clock.time);
            let drop = format!("the drop at {}", place(grid, centroids[body]));
            if film.end < f64::MAX {
                self.events.add(clock.moment(), "film", film.announcement(&drop, clock.initial_volume));
            } else {
                let text = format!(
                    "{drop} is too small for implicit steps, so it leaves the grid and stays as it is"
                );
                self.events.warn_once("speck", format!("{text}; refine domain.cell if it matters"));
                self.events.add(clock.moment(), "closure", text);
            }
            self.subgrid_drops.push(SubgridDrop { film, centroid: centroids[body].into() });
        }
        let (time, drops) = (clock.time, &self.subgrid_drops[self.subgrid_drops.len() - due.len()..]);
        let drying =
            |body| Some(drops[due.binary_search(&body).ok()?].film).filter(|film| film.end < f64::MAX);
        self.now.follow_film(
            context,
            None,
            |body| drying(body).map(|film| film.drying()),
            [time, f64::MAX],
        )?;
        remove(context, &mut self.now, &due);
        Ok(true)
    }
}

fn remains_of_bodies(
    Context { case, grid, .. }: Context,
    now: &Solution,
    implicit: &Implicit,
) -> Vec<Remains> {
    let Interface { cut, bodies, .. } = &now.interface;
    let over_cells = |value: &dyn Fn(Index) -> f64| {
        let term = |cell| Some((bodies.in_cell(grid, cell)?, cut.volume(Phase::Liquid, cell) * value(cell)));
        bodies.sum(cut.own_cells(Phase::Liquid).filter_map(term))
    };
    let over_facets = |term: &dyn Fn(&Facet) -> f64| {
        bodies
            .sum(cut.own_facets().filter_map(|facet| Some((bodies.in_cell(grid, facet.cell)?, term(facet)))))
    };
    let over_vertices = |value: &dyn Fn(&Vertex) -> f64| {
        bodies.sum(cut.own_vertices().map(|(_, vertex)| (bodies.of(vertex), vertex.area * value(vertex))))
    };
    let sinking = |vertex: &Vertex| -vertex.interpolate(&implicit.normal_speed);
    let on_line = |vertex: &Vertex| f64::from(cut.wall_of(vertex, &case.boundaries).is_some());

    let volumes = over_cells(&|_| 1.0);
    let solids: Vec<_> =
        now.solids().map(|(solid, packing)| (over_cells(&|cell| solid.value[cell]), packing)).collect();
    let (layers, facets) = (over_facets(&|facet| facet.area * facet.thickness(grid)), over_facets(&|_| 1.0));
    let (areas, rates) = (over_vertices(&|_| 1.0), over_vertices(&sinking));
    let (line_areas, line_rates) = (over_vertices(&on_line), over_vertices(&|at| on_line(at) * sinking(at)));
    let mass_rates = over_facets(&|facet| facet.area * now.conditions.mass_flux[facet.cell]);
    let thinnest = bodies
        .sum(now.opening_vertices(case).into_iter().map(|vertex| (bodies.of(&cut.vertices[vertex]), 1.0)));
    let remains = |body: usize| Remains {
        would_open: thinnest[body] > 0.0,
        volume: volumes[body],
        solid: solids.iter().fold(0.0, |sum, (volumes, _)| sum + volumes[body]),
        packed: solids.iter().fold(0.0, |sum, (volumes, packing)| sum + volumes[body] / packing),
        one_layer: layers[body],
        facets: facets[body],
        rate: match case.evaporation {
            None => 0.0,
            // The flux is missing in cells that have just been cut, and the speed is poor on a drop that is mostly held
            // or has just been cut off.
            Some(_) => rates[body].max(mass_rates[body] * case.volume_per_mass(Phase::Liquid)),
        },
        keeps_its_area: line_rates[body] * areas[body] < PINNED * rates[body] * line_areas[body],
    };
    (0..bodies.count()).map(remains).collect()
}

fn centroids(Context { grid, comm, .. }: Context, Interface { cut, bodies, .. }: &Interface) -> Vec<Point> {
    let mut moments = vec![Moments::zeroed(); bodies.count()];
    for (body, cell) in
        cut.own_cells(Phase::Liquid).filter_map(|cell| Some((bodies.in_cell(grid, cell)?, cell)))
    {
        moments[body].add(grid, cell, cut.centroid(Phase::Liquid, cell), cut.volume(Phase::Liquid, cell));
    }
    comm.sum_each(bytemuck::cast_slice_mut(&mut moments));
    moments.iter().map(|of| of.centroid(grid)).collect()
}

fn remove<'a>(context @ Context { case, mesh, .. }: Context<'a>, now: &mut Solution<'a>, due: &[usize]) {
    let Interface { cut, bodies, .. } = &now.interface;
    let is_due = |node| bodies.at(node).is_some_and(|body| due.binary_search(&body).is_ok());
    let level_set =
        mesh.compute(Site::NODE, |node| if is_due(node) { -1.0 } else { 1.0 } * cut.level_set[node]);
    now.shrink_to(context, Interface::of_cut(case, Cut::new(mesh, level_set)), None);
    // A contact line that lay next to one of these drops may have shared its anchor.
    now.anchor = now.interface.cut.level_set.clone();
}
