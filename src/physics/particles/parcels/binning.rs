//! The parcels' volume fraction in each cell, for the viscosity and the outputs.
//!
//! ```text
//! P(cell) = sum over parcels of V k(cell) / sum over cells of (k V_liquid)
//! ```
//!
//! k is a B-spline around the parcel, as in particle-in-cell methods. Dividing by the liquid under it conserves the
//! volume, and keeps P bounded in a sliver of liquid.

use bytemuck::{Pod, Zeroable};

use super::parcel::{Parcel, Place};
use crate::case::Phase;
use crate::grid::{Field, Index, Placed, Point, Region, Row};
use crate::interface::Occupancy;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Binned {
    /// The place within the cell, in widths from its centre.
    offset: Point,
    volume: f64,
    cell: Index,
    moves: u32,
}

impl Placed for Binned {
    fn index(&self) -> Index {
        self.cell
    }

    fn shifted(self, indices: Index, _: Point) -> Binned {
        Binned { cell: self.cell + indices, ..self }
    }
}

/// The weights of three points, for a place between -1/2 and 1/2 from the middle one.
#[inline(always)]
pub fn quadratic_spline(offset: f64) -> [f64; 3] {
    [0.5 * (0.5 - offset).powi(2), 0.75 - offset * offset, 0.5 * (0.5 + offset).powi(2)]
}

/// The volume fractions of the moving parcels and of those in rings. The former take a wide kernel against their
/// noise, and the latter a narrow one, since a ring has an edge.
pub fn fractions(occupancy: &dyn Occupancy, parcels: &[Parcel]) -> [Field; 2] {
    let (mesh, grid) = (occupancy.mesh(), &occupancy.mesh().grid);
    let bin = |parcel: &Parcel| {
        let location = grid.locate(parcel.position);
        let cell = grid.cells.nearest(Index(location.map(|cells| cells as i32).into()));
        let offset = Point::from_fn(|a, _| (location[a] - f64::from(cell[a]) - 0.5).clamp(-0.5, 0.5));
        Binned { offset, volume: parcel.volume, cell, moves: parcel.moves().into() }
    };
    let own: Vec<Binned> = parcels.iter().filter(|parcel| parcel.place != Place::WALL).map(bin).collect();
    let mut liquid = mesh.field(0.0);
    liquid.set(mesh.near(2), |cell| occupancy.volume(Phase::Liquid, cell));
    let mut fields = [mesh.field(0.0), mesh.field(0.0)];
    for Binned { offset, volume, cell, moves } in mesh.distribute(&own, 1) {
        let mut weights = [[0.0, 1.0, 0.0]; 3];
        for (weights, &t) in weights.iter_mut().zip(&offset).take(grid.dims) {
            *weights =
                if moves == 1 { quadratic_spline(t) } else { [(-t).max(0.0), 1.0 - t.abs(), t.max(0.0)] };
        }
        let around = Region::single(cell).grown(1, grid.dims);
        let across = |row: Row| {
            weights[1][(row.start[1] - cell[1] + 1) as usize]
                * weights[2][(row.start[2] - cell[2] + 1) as usize]
        };
        let in_row =
            |row| liquid.row(row).iter().zip(weights[0]).map(|(liquid, weight)| liquid * weight).sum::<f64>();
        let under: f64 = around.rows().map(|row| across(row) * in_row(row)).sum();
        for row in around.rows().filter(|_| under > 0.0) {
            let (sums, amount) = (fields[1 - moves as usize].row_mut(row), volume / under * across(row));
            sums.iter_mut().zip(weights[0]).for_each(|(sum, weight)| *sum += amount * weight);
        }
    }
    for field in &mut fields {
        let dry = liquid.find(mesh.stored, |liquid| liquid == 0.0);
        dry.into_iter().for_each(|cell| field[cell] = 0.0);
    }
    mesh.exchange(&mut fields);
    fields
}
