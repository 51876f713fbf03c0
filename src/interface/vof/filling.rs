//! Initial volume fractions from an implicit function, by recursive subdivision of the cells that it may cut.
//!
//! The smallest boxes are cut by a plane at the function's mean value, which removes the leading error of
//! curvature.

use super::TRACE;
use crate::case::{Body, Case};
use crate::grid::{Field, Grid, Index, Mesh, Point, Region, Site};
use crate::interface::geometry::plane::Plane;

/// The width, in cells, of the tiles that share one list of nearby shapes.
const TILE: i32 = 8;

/// A box is pure if its centre's value exceeds its variation by this factor. Empirical.
const PURE_MARGIN: f64 = 1.2;

/// The initial liquid volume fractions in this rank's cells.
pub fn fractions(case: &Case, mesh: &Mesh) -> Field {
    let (grid, mut fractions) = (&mesh.grid, mesh.field(case.surrounding_fraction()));
    let boxes: Vec<Region> = case.bodies.iter().map(|body| body.shape.nodes(grid)).collect();
    for tile in mesh.cells.tiles(TILE) {
        let is_near = |(_, nodes): &(&Body, &Region)| nodes.overlap(tile).count() > 0;
        let near: Vec<_> = case.bodies.iter().zip(&boxes).filter(is_near).collect();
        for cell in tile.into_iter().take_while(|_| !near.is_empty()) {
            let bodies = || near.iter().filter(|(_, nodes)| nodes.contains(cell));
            let inside = |point| bodies().map(|(body, _)| body.shape.inside(point)).fold(f64::MIN, f64::max);
            if bodies().next().is_some() {
                fractions[cell] = fraction(grid, cell, &|point| case.dispersed.sign() * inside(point));
            }
        }
    }
    fractions
}

/// The volume fraction of a cell in which `depth` is positive.
pub fn fraction(grid: &Grid, cell: Index, depth: &dyn Fn(Point) -> f64) -> f64 {
    let halvings = if grid.dims == 3 { 3 } else { 9 };
    let fraction = in_box(grid, grid.position(cell, Site::NODE), grid.widths(cell), depth, halvings);
    if (TRACE..=1.0 - TRACE).contains(&fraction) { fraction } else { fraction.round() }
}

fn in_box(grid: &Grid, low: Point, widths: Point, depth: &dyn Fn(Point) -> f64, halvings: u32) -> f64 {
    let unit = |corner: usize| Point::from(Index::default().corner(corner).0.map(f64::from));
    let (centre, count) = (low + 0.5 * widths, grid.corners() as f64);
    let (at_centre, mut at_corners, mut rises, mut spread) = (depth(centre), 0.0, Point::zeros(), 0.0_f64);
    for corner in 0..grid.corners() {
        let value = depth(low + widths.component_mul(&unit(corner)));
        at_corners += value / count;
        let signs = grid.vector(|a| 4.0 * unit(corner)[a] - 2.0);
        rises += signs * value / count;
        spread = spread.max((value - at_centre).abs());
    }
    if at_centre.abs() >= PURE_MARGIN * spread {
        return f64::from(at_centre > 0.0);
    }
    if halvings == 0 {
        let offset = (2.0 * at_centre + at_corners) / 3.0 - 0.5 * rises.sum();
        let taper = (grid.weight(low.x + widths.x) - grid.weight(low.x)) / grid.weight(centre.x);
        return Plane { normal: -rises, offset, taper }.fraction();
    }
    let part = |corner| {
        let low = low + 0.5 * widths.component_mul(&unit(corner));
        grid.weight(low.x + 0.25 * widths.x) * in_box(grid, low, 0.5 * widths, depth, halvings - 1)
    };
    (0..grid.corners()).map(part).sum::<f64>() / (count * grid.weight(centre.x))
}
