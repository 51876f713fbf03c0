//! Keeps a thin evaporating film from rupturing on a wall, by holding it at a fraction of a cell.

use crate::case::{Boundaries, Phase};
use crate::grid::{Index, Region, Side, Site};
use crate::interface::{Cut, Vertex};

/// The thickness, in cells, at which a film stops sinking. Empirical.
pub const THINNEST_FILM: f64 = 0.15;

/// A film thinner than this, in cells, may rupture: it lies in the wedge at a contact line, and no shorter
/// step could save it. Empirical.
const NEGLIGIBLE_FILM: f64 = 0.01;

/// This rank's vertices on a film that is about to rupture.
pub fn about_to_rupture(cut: &Cut, boundaries: &Boundaries) -> Vec<usize> {
    let walls =
        cut.mesh.grid.sides().filter(|&side| boundaries.facing(side).any(|wall| wall.wetting.is_some()));
    walls.flat_map(|wall| on_wall(cut, boundaries, wall)).collect()
}

/// Whether a hole has opened in a film, because a long step took it past the thickness at which it is held.
pub fn has_ruptured(old: &Cut, new: &Cut, boundaries: &Boundaries) -> bool {
    let grid = &old.mesh.grid;
    let is_hole = |vertex: &Vertex| {
        let Some((wall, _)) = new.wall_of(vertex, boundaries) else { return false };
        let dry = vertex.node.step(vertex.axis, i32::from(new.phase_at(vertex.node) == Phase::Liquid));
        let around = Region::single(dry).grown(1, grid.dims).slice(wall.axis, dry[wall.axis]);
        let mut nodes = around.overlap(grid.unrolled(Site::NODE)).into_iter();
        let thickness =
            old.level_set[dry] / grid.widths(dry.step(wall.axis, -i32::from(wall.high)))[wall.axis];
        thickness > NEGLIGIBLE_FILM
            && nodes.all(|near| old.phase_at(near) == Phase::Liquid || grid.is_buried(near, Site::NODE))
    };
    old.mesh.comm.any(new.own_vertices().any(|(_, vertex)| is_hole(vertex)))
}

fn on_wall(cut: &Cut, boundaries: &Boundaries, wall: Side) -> Vec<usize> {
    let (mesh, grid, depth) = (cut.mesh, &cut.mesh.grid, &cut.level_set);
    let is_thin = |vertex: &Vertex| {
        let thickness = if wall.high { 1.0 - vertex.fraction } else { vertex.fraction };
        vertex.axis == wall.axis
            && thickness < THINNEST_FILM
            && cut
                .cells_at(vertex)
                .any(|cell| boundaries.at(grid, cell, wall).is_some_and(|wall| wall.wetting.is_some()))
            && cut.phase_at(wall.face_of(vertex.node)) == Phase::Liquid
    };
    let thin = cut.own_vertices().filter(|(_, vertex)| is_thin(vertex));
    let thin: Vec<(usize, Index)> = thin.map(|(k, vertex)| (k, wall.face_of(vertex.node))).collect();
    let beside = |foot: Index, axis: usize| [-1, 1].map(|by| grid.node_towards(foot, axis, by)).into_iter();
    // A wedge that thins all the way to a contact line must stay free: there it is the line that gives way.
    let feet: Vec<Index> = thin.iter().map(|&(_, foot)| foot).collect();
    let is_wedge = mesh.spread_marks(&feet, |is_wedge, foot| {
        let leads_out =
            |next: Index| depth[next] <= 0.0 || (is_wedge[next] == 1 && depth[next] < depth[foot]);
        grid.across(wall.axis).any(|axis| beside(foot, axis).any(leads_out)).into()
    });
    thin.into_iter().filter(|&(_, foot)| is_wedge[foot] == 0).map(|(number, _)| number).collect()
}
