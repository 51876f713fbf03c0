//! Turns a volume fraction on the grid into parcels, with each cell's particle volume exact.
//!
//! The parcels of a cell lie on Roberts's low-discrepancy sequence, so that the start adds next to no sampling
//! error. Around an axis they are spread evenly over the meridian plane, and their volumes grow with the radius.
//! That samples the middle of a deposit as well as its rim.

use super::parcel::{Parcel, Place, Visit};
use crate::case::Phase;
use crate::context::Context;
use crate::grid::{Field, Index, Point, Site};
use crate::physics::Phases;

/// The roots of x^3 = x + 1 and x^4 = x + 1, whose inverse powers are the steps of the sequence in 2D and 3D.
const ROOTS: [f64; 2] = [1.324_717_957_244_746, 1.220_744_084_605_759_5];

/// The most parcels in a cell, which keeps their numbers unique.
const MOST_IN_CELL: u64 = 1 << 20;

/// About `count` parcels for a `fraction` that is given in this rank's cells.
pub fn suspended(
    Context { grid, comm, .. }: Context,
    Phases { cut, occupancy, .. }: Phases,
    (population, count): (usize, u64),
    fraction: impl Fn(Index) -> f64,
) -> Vec<Parcel> {
    let unweighted = |cell, volume: f64| volume / grid.weight(grid.position(cell, Site::CELL).x);
    let liquid = |cell| occupancy.volume(Phase::Liquid, cell);
    let laden: Vec<Index> =
        occupancy.own_cells(Phase::Liquid).filter(|&cell| liquid(cell) * fraction(cell) > 0.0).collect();
    // Single precision hides the rounding of the sum, which differs with the ranks.
    let measure = f64::from(comm.sum(laden.iter().map(|&cell| unweighted(cell, liquid(cell)))) as f32);
    let step =
        Point::from_fn(|a, _| if a < grid.dims { ROOTS[grid.dims - 2].powi(-1 - a as i32) } else { 0.0 });

    let mut parcels = Vec::new();
    for cell in laden {
        let mut template = template(grid.cells.high, cell, population);
        let tries = ((count as f64 * unweighted(cell, grid.volume(cell)) / measure).ceil() as u64)
            .min(MOST_IN_CELL - 1);
        let (shift, first) = (Point::from_fn(|a, _| template.lot(a as u64)), parcels.len());
        for k in 0..tries {
            let within = (shift + k as f64 * step).map(f64::fract);
            let position = grid.position(cell, Site::NODE) + within.component_mul(&grid.widths(cell));
            if cut.facet_in(cell).is_none() || multilinear(&cut.level_set, cell, within, grid.dims) > 0.0 {
                parcels.push(Parcel {
                    position,
                    volume: grid.weight(position.x),
                    id: template.id + k,
                    ..template
                });
            }
        }
        if parcels.len() == first {
            (template.position, template.volume) = (cut.centroid(Phase::Liquid, cell), 1.0);
            parcels.push(template);
        }
        let scale = liquid(cell) * fraction(cell) / parcels[first..].iter().map(|of| of.volume).sum::<f64>();
        parcels[first..].iter_mut().for_each(|parcel| parcel.volume *= scale);
    }
    parcels
}

/// One parcel on the wall for each of this rank's cells with a deposited volume.
pub fn deposited(Context { mesh, grid, .. }: Context, deposit: &Field) -> impl Iterator<Item = Parcel> {
    deposit.find(mesh.cells, |volume| volume > 0.0).into_iter().map(move |cell| {
        let template = template(grid.cells.high, cell, 0);
        let (position, id) = (grid.position(cell, Site::CELL), template.id + MOST_IN_CELL - 1);
        Parcel { position, volume: deposit[cell], id, place: Place::WALL, ..template }
    })
}

/// A parcel with the first number of a cell, on a grid of so many cells.
fn template(cells: Index, cell: Index, population: usize) -> Parcel {
    let number = (0..3).fold(0, |number, a| number * cells[a] as u64 + cell[a] as u64);
    let (id, population) = (number * MOST_IN_CELL, population as u16);
    Parcel {
        position: Point::zeros(),
        volume: 0.0,
        rest_time: -1.0,
        at_front: Visit::default(),
        id,
        film_height: -1.0,
        population,
        place: Place::LIQUID,
    }
}

/// Interpolates a field on the nodes to a place within a cell, which is given in fractions of its widths.
pub fn multilinear(field: &Field, cell: Index, within: Point, dims: usize) -> f64 {
    let weight = |corner: usize, a: usize| if corner >> a & 1 == 1 { within[a] } else { 1.0 - within[a] };
    (0..1 << dims).map(|c| field[cell.corner(c)] * (0..dims).map(|a| weight(c, a)).product::<f64>()).sum()
}
