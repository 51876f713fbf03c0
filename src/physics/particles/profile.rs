//! `deposit.csv`: all particles, stuck or suspended, as a layer on the floor.

use super::law::{Method, ParticleLaw};
use crate::context::Context;
use crate::grid::{Index, Side, Site};
use crate::storage;

/// The percentages of the run's time for which the table has what had come to rest.
const STAGES: [u8; 4] = [25, 50, 75, 90];

/// Some particles of one population, in one cell.
pub struct Portion {
    pub population: usize,
    pub cell: Index,
    pub volume: f64,
    /// The fraction of the run's time at which they came to rest, if they have and that is known.
    pub at_rest_from: Option<f64>,
}

/// One row for each cell of the floor, ascending in x and then in z. Each rank passes its own particles.
pub fn table(
    Context { grid, comm, .. }: Context,
    law: &ParticleLaw,
    portions: impl Iterator<Item = Portion>,
) -> (&'static str, String) {
    let named = law.populations.iter().filter_map(|of| Some(format!("thickness_{}", of.name.as_ref()?)));
    let stages = if law.method == Method::Parcels { &STAGES[..] } else { &[] };
    let parts: Vec<String> = stages.iter().map(|stage| format!("at_rest_{stage}")).chain(named).collect();

    let (floor, width) = (grid.cells.layer(Side::YMIN), 1 + parts.len());
    let first = |cell: Index| width * (cell[0] as usize * grid.cells.extent(2) + cell[2] as usize);
    let mut sums = vec![0.0; width * floor.count()];
    for Portion { population, cell, volume, at_rest_from } in portions {
        let by_stage =
            stages.iter().map(|&stage| at_rest_from.is_some_and(|from| 100.0 * from <= f64::from(stage)));
        let counts = [true].into_iter().chain(by_stage).chain((0..).map(|other| other == population));
        sums[first(cell)..][..width]
            .iter_mut()
            .zip(counts)
            .for_each(|(sum, counts)| *sum += f64::from(counts) * volume);
    }
    comm.sum_each(&mut sums);

    let mut names = [&["x", "z"][..grid.dims - 1], &["thickness", "height"]].concat();
    names.extend(parts.iter().map(String::as_str));
    let mut cells: Vec<Index> = floor.into_iter().collect();
    cells.sort_unstable();
    let rows = cells.into_iter().map(|cell| {
        let centre = grid.position(cell, Site::CELL);
        let layers: Vec<f64> =
            sums[first(cell)..][..width].iter().map(|sum| sum / grid.area(1, cell)).collect();
        [&[centre.x, centre.z][..grid.dims - 1], &[layers[0], layers[0] / law.max_packing], &layers[1..]]
            .concat()
    });
    ("deposit.csv", storage::table(&names, rows))
}
