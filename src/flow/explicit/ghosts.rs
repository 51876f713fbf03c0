//! Gives the velocity its values on the sides and beyond them, so that no stencil needs to know of sides.

use crate::context::Context;
use crate::grid::{Field, Real, Region, Side, Site};

/// How far around this rank's faces the velocity is needed.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// The whole halo, and two layers beyond the sides.
    Far,
    /// One layer.
    Near,
    /// Two layers along one axis.
    Along(usize),
}

/// This rank's faces whose velocity is not fixed by a side.
pub fn free_faces(Context { case, mesh, grid, .. }: Context, axis: usize) -> Region {
    let is_fixed = |high| i32::from(case.boundaries[Side { axis, high }].fixes_normal_velocity());
    let all = grid.sites(Site::face(axis));
    let free =
        Region { low: all.low.step(axis, is_fixed(false)), high: all.high.step(axis, -is_fixed(true)) };
    free.overlap(mesh.owned(Site::face(axis)))
}

/// Without a time the sides are at rest, as they are for a change of the velocity.
pub fn fill<T: Real>(context: Context, velocity: &mut [Field<T>], reach: Reach, time: Option<f64>) {
    let Context { case, mesh, grid, .. } = context;
    let (halo, layers) = match reach {
        Reach::Far => (&mesh.halo, 2),
        Reach::Near => (&mesh.near_halo, 1),
        Reach::Along(axis) => (&mesh.axial_halos[axis], 2),
    };
    halo.exchange(&mut *velocity);
    let needed = mesh.cells.grown(layers, grid.dims).closed(Site::NODE, grid.dims);
    for side in grid.ends().filter(|side| !matches!(reach, Reach::Along(axis) if axis != side.axis)) {
        let (boundary, along, outward) = (&case.boundaries[side], side.axis, side.sign());
        let (last, time) = (grid.cells.layer(side).low, time.filter(|_| boundary.velocity.is_some()));
        for (axis, field) in velocity.iter_mut().enumerate() {
            let mut set = |layer: Region, back: i32, factor: f64, given: f64| {
                field.copy_within(layer, along, -outward * back, factor);
                for (face, time) in time
                    .filter(|_| given != 0.0)
                    .into_iter()
                    .flat_map(|time| layer.into_iter().zip(std::iter::repeat(time)))
                {
                    field[face] =
                        field[face] + T::of(given * boundary.velocity_at(grid, side, axis, face, time));
                }
            };
            if axis != along {
                let pull = boundary.pull(grid.axes[along].width(last[along]));
                for depth in 1..=layers {
                    set(needed.slice(along, last[along] + outward * depth), 2 * depth - 1, 1.0 - pull, pull);
                }
                continue;
            }
            let on_side = side.face_of(last)[along];
            if boundary.fixes_normal_velocity() {
                set(needed.slice(along, on_side), 0, 0.0, 1.0);
            }
            for depth in 1..=layers {
                let (back, factor) = if boundary.is_crossed() { (depth, 1.0) } else { (2 * depth, -1.0) };
                set(needed.slice(along, on_side + outward * depth), back, factor, 0.0);
            }
        }
    }
}
