//! `deposit.csv`: all particles, stuck or suspended, as a layer on the floor.

use super::law::ParticleLaw;
use crate::context::Context;
use crate::grid::{Index, Side, Site};
use crate::storage;

/// One row for each cell of the floor, ascending in x and then in z. `volumes` has this rank's particles, each
/// lot with its population and its cell.
pub fn table(
    Context { grid, comm, .. }: Context,
    law: &ParticleLaw,
    volumes: impl Iterator<Item = (usize, Index, f64)>,
) -> (&'static str, String) {
    let (floor, populations) = (grid.cells.layer(Side::YMIN), law.populations.len());
    let column = |cell: Index| populations * (cell[0] as usize * grid.cells.extent(2) + cell[2] as usize);
    let mut sums = vec![0.0; populations * floor.count()];
    volumes.for_each(|(population, cell, volume)| sums[column(cell) + population] += volume);
    comm.sum_each(&mut sums);

    let own_columns =
        law.populations.iter().filter_map(|of| Some(format!("thickness_{}", of.name.as_ref()?)));
    let own_columns: Vec<String> = own_columns.collect();
    let mut names = [&["x", "z"][..grid.dims - 1], &["thickness", "height"]].concat();
    names.extend(own_columns.iter().map(String::as_str));
    let mut cells: Vec<Index> = floor.into_iter().collect();
    cells.sort_unstable();
    let rows = cells.into_iter().map(|cell| {
        let centre = grid.position(cell, Site::CELL);
        let parts: Vec<f64> =
            sums[column(cell)..][..populations].iter().map(|sum| sum / grid.area(1, cell)).collect();
        let thickness: f64 = parts.iter().sum();
        let layer = [thickness, thickness / law.max_packing];
        [&[centre.x, centre.z][..grid.dims - 1], &layer, &parts[..own_columns.len()]].concat()
    });
    ("deposit.csv", storage::table(&names, rows))
}
