//! The rows of `bodies.csv`: one for each separate drop or bubble.

use bytemuck::{Pod, Zeroable};

use super::measures::{CENTROID, Row, VELOCITY, velocity};
use super::state::State;
use crate::case::Phase;
use crate::context::Context;
use crate::grid::{Geometry, Point};
use crate::transport::Species;

/// Integrals over one body.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Sums {
    volume: f64,
    area: f64,
    /// First and second moments as it lies, and with the lower half of the domain moved up by its length.
    moments: [[Point; 2]; 2],
    velocity: Point,
    temperature: f64,
    particles: f64,
    dye: f64,
}

/// The header's columns come first, with no meaning in their values.
pub fn rows(context: Context, state: &State) -> Vec<Row> {
    let (Context { case, grid, comm, .. }, State { clock, fields, shape, .. }) = (context, state);
    let (phase, occupancy) = (case.dispersed, shape.occupancy());
    let temperature = fields.scalar(Species::Temperature(phase));
    let [particles, dye] =
        [&fields.particles, &fields.dye].map(|load| load.as_ref().filter(|_| phase == Phase::Liquid));
    let lengths = grid.distance_of(grid.periods());
    let mut all = vec![Sums::zeroed(); shape.bodies.count()];
    for cell in occupancy.own_cells(phase) {
        let Some(sums) = shape.body_in(cell).map(|body| &mut all[body]) else { continue };
        let (volume, point) = (occupancy.volume(phase, cell), shape.cut.centroid(phase, cell));
        let moved =
            Point::from_fn(|a, _| point[a] + lengths[a] * f64::from(2 * cell[a] < grid.cells.high[a]));
        for (moments, point) in sums.moments.iter_mut().zip([point, moved]) {
            moments[0] += volume * point;
            moments[1] += volume * point.component_mul(&point);
        }
        sums.volume += volume;
        sums.velocity += volume * velocity(context, state, phase, cell);
        sums.temperature += volume * temperature.map_or(0.0, |field| field[cell]);
        sums.particles += volume * particles.map_or(0.0, |load| load.fraction[cell]);
        sums.dye += volume * dye.map_or(0.0, |load| load.fraction[cell]);
    }
    for facet in shape.cut.own_facets() {
        shape.body_in(facet.cell).inspect(|&body| all[body].area += facet.area);
    }
    comm.sum_each(bytemuck::cast_slice_mut(&mut all));

    let row = |(number, sums): (usize, &Sums)| {
        // A body that lies across a periodic side is more compact once it is put together.
        let centroid = |a: usize| {
            let [plain, joined] =
                sums.moments.map(|[first, second]| (first[a] / sums.volume, second[a] / sums.volume));
            let spread = |(mean, square): (f64, f64)| square - mean * mean;
            let end = grid.axes[a].node(grid.cells.high[a]);
            if spread(joined) < 0.5 * spread(plain) {
                joined.0 - lengths[a] * f64::from(joined.0 >= end)
            } else {
                plain.0
            }
        };
        let unless_radial =
            |a: usize, value| if a == 0 && grid.geometry == Geometry::Axisymmetric { 0.0 } else { value };
        let mut row = vec![
            ("step", clock.step as f64),
            ("time", clock.time),
            ("body", number as f64),
            ("volume", sums.volume),
            ("area", sums.area),
        ];
        row.extend((0..grid.dims).map(|a| (CENTROID[a], unless_radial(a, centroid(a)))));
        row.extend((0..grid.dims).map(|a| (VELOCITY[a], unless_radial(a, sums.velocity[a] / sums.volume))));
        row.extend(temperature.map(|_| ("mean_temperature", sums.temperature / sums.volume)));
        row.extend(particles.map(|_| ("particle_volume", sums.particles)));
        row.extend(dye.map(|_| ("mean_dye", sums.dye / sums.volume)));
        row
    };
    [Sums::zeroed()].iter().chain(&all).enumerate().map(row).collect()
}
