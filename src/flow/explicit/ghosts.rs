//! Gives the velocity its values on the sides and two layers beyond them, so that no stencil needs to know of
//! sides.

use crate::context::Context;
use crate::grid::{Field, Region, Side, Site};

const DEPTH: i32 = 2;

/// This rank's faces whose velocity is not fixed by a side.
pub fn free_faces(Context { case, mesh, grid, .. }: Context, axis: usize) -> Region {
    let is_fixed = |high| i32::from(case.boundaries[Side { axis, high }].fixes_normal_velocity());
    let all = grid.sites(Site::face(axis));
    let free =
        Region { low: all.low.step(axis, is_fixed(false)), high: all.high.step(axis, -is_fixed(true)) };
    free.overlap(mesh.owned(Site::face(axis)))
}

/// Fills the halo too. Without a time the sides are at rest, as they are for a change of the velocity.
pub fn fill(Context { case, mesh, grid, .. }: Context, velocity: &mut [Field], time: Option<f64>) {
    mesh.exchange(&mut *velocity);
    let needed = mesh.cells.grown(DEPTH, grid.dims).closed(Site::NODE, grid.dims);
    for side in grid.ends() {
        let (boundary, along, outward) = (&case.boundaries[side], side.axis, side.sign());
        let last = grid.cells.layer(side).low;
        for (axis, field) in velocity.iter_mut().enumerate() {
            let is_moving = time.is_some() && boundary.velocity.is_some();
            let given = |face| time.map_or(0.0, |time| boundary.velocity_at(grid, side, axis, face, time));
            if axis != along {
                let pull = boundary.pull(grid.axes[along].width(last[along]));
                for depth in 1..=DEPTH {
                    let layer = needed.slice(along, last[along] + outward * depth);
                    field.copy_within(layer, along, outward * (1 - 2 * depth), 1.0 - pull);
                    layer
                        .into_iter()
                        .take_while(|_| is_moving)
                        .for_each(|face| field[face] += pull * given(face));
                }
                continue;
            }
            let on_side = side.face_of(last)[along];
            if boundary.fixes_normal_velocity() {
                needed.slice(along, on_side).into_iter().for_each(|face| field[face] = given(face));
            }
            for depth in 1..=DEPTH {
                let (back, factor) = if boundary.is_crossed() { (depth, 1.0) } else { (2 * depth, -1.0) };
                field.copy_within(
                    needed.slice(along, on_side + outward * depth),
                    along,
                    -outward * back,
                    factor,
                );
            }
        }
    }
}
