//! Keeps the particles that gather at a contact line from drifting along it.
//!
//! They sit in the tip of the wedge, far thinner than a cell, where the liquid hardly moves along the line.
//! Spread over their cell, they would follow its mean flow, and the least error in that would gather them into
//! the corners of the grid's staircase. So liquid that leaves a cell on or next to the line carries only the
//! fraction of the liquid nearby. A flow back into the drop still carries all. This closure is dropmpi's own,
//! and acts only in 3D.

use crate::case::{Boundary, Phase};
use crate::context::Context;
use crate::grid::{Field, Index, Side, Site};
use crate::transport::GclFluxes;

/// The distance in cells within which liquid counts as nearby (empirical).
const REACH: i32 = 2;

/// The least factor on a flux, since a cell that dries in a step must still be able to pass its particles on.
const MIN_FLUX_FACTOR: f64 = 1e-6;

/// Turns the liquid's fluxes into those that carry the fraction of the upwind cell.
pub fn hold(
    Context { case, mesh, grid, .. }: Context,
    gcl: &GclFluxes,
    fraction: &Field,
    fluxes: &mut [Field],
) {
    if grid.dims == 2 || case.evaporation.is_none() {
        return;
    }
    let wetted = |wall: Side, cell: Index| {
        let face = wall.face_of(cell);
        gcl.old.area(Phase::Liquid, wall.axis, face) / grid.area(wall.axis, face)
    };
    for wall in grid.sides().filter(|&side| case.boundaries.facing(side).any(Boundary::is_wall)) {
        let mut factors = mesh.field(1.0);
        let mut inward = mesh.field(-1_i8);
        for cell in gcl.cells.indices.iter().copied().filter(|&cell| {
            fraction[cell] > 0.0 && case.boundaries.at(grid, cell, wall).is_some_and(Boundary::is_wall)
        }) {
            let beside = || grid.sides().filter(|side| side.axis != wall.axis && grid.has(side.beyond(cell)));
            if wetted(wall, cell) >= 1.0 && beside().all(|side| wetted(wall, side.beyond(cell)) >= 1.0) {
                continue;
            }
            let near =
                grid.around(cell, REACH).into_iter().map(|near| fraction[near]).filter(|&value| value > 0.0);
            factors[cell] = (near.fold(f64::INFINITY, f64::min) / fraction[cell]).max(MIN_FLUX_FACTOR);
            let behind = |side: &Side| grid.cell_towards(cell, side.axis, -side.sign());
            let rise = |side: &Side| {
                wetted(wall, side.beyond(cell))
                    - wetted(wall, grid.unrolled(Site::CELL).nearest(behind(side)))
            };
            inward[cell] =
                beside().max_by(|a, b| rise(a).total_cmp(&rise(b))).map_or(-1, |side| side.number() as i8);
        }
        mesh.exchange([&mut factors]);
        mesh.exchange([&mut inward]);
        for axis in grid.across(wall.axis) {
            for face in mesh.faces(axis) {
                let side = Side { axis, high: fluxes[axis][face] > 0.0 };
                let upwind = face.step(axis, -i32::from(side.high));
                if inward[upwind] != side.number() as i8 {
                    fluxes[axis][face] *= factors[upwind];
                }
            }
        }
    }
}
