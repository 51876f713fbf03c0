//! The rows of `bodies.csv`: one for each separate drop or bubble.

use bytemuck::{Pod, Zeroable};

use super::footprint::{self, Footprint};
use super::history::{CENTROID, VELOCITY, velocity};
use crate::context::Context;
use crate::grid::{Field, Point};
use crate::physics::thermal::Species;
use crate::stepper::State;
use crate::stepper::centroid::Moments;
use crate::storage::Row;
use crate::transport::PerBody;

/// Integrals over one body.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Sums {
    moments: Moments,
    area: f64,
    velocity: Point,
}

fn integrate(context @ Context { case, grid, comm, .. }: Context, state: &State) -> Vec<Sums> {
    let (phase, occupancy, cut) = (case.dispersed, state.occupancy(), &state.now.interface.cut);
    let mut all = vec![Sums::zeroed(); state.now.interface.bodies.count()];
    for cell in occupancy.own_cells(phase) {
        let Some(sums) = state.body_in(cell).map(|body| &mut all[body]) else { continue };
        let volume = occupancy.volume(phase, cell);
        sums.moments.add(grid, cell, cut.centroid(phase, cell), volume);
        sums.velocity += volume * velocity(context, state, phase, cell);
    }
    for facet in cut.own_facets() {
        state.body_in(facet.cell).inspect(|&body| all[body].area += facet.area);
    }
    comm.sum_each(bytemuck::cast_slice_mut(&mut all));
    all
}

/// The column of each field that the bodies carry, with its integral over each body.
fn carried(Context { case, .. }: Context, state: &State) -> Vec<(PerBody, Vec<f64>)> {
    let (phase, occupancy, now) = (case.dispersed, state.occupancy(), &state.now);
    let integrals = |field: &Field| {
        let term = |cell| Some((state.body_in(cell)?, occupancy.volume(phase, cell) * field[cell]));
        now.interface.bodies.sum(occupancy.own_cells(phase).filter_map(term))
    };
    let temperature =
        now.thermal_field(Species::Temperature(phase)).map(|of| (PerBody::Mean("mean_temperature"), of));
    let scalars = now
        .all_scalars()
        .filter(|of| of.law.phase == phase)
        .filter_map(|of| Some((of.law.per_body?, &of.value)));
    temperature.into_iter().chain(scalars).map(|(column, field)| (column, integrals(field))).collect()
}

/// The first row only names the columns, and has no meaning in its values.
pub fn rows(context @ Context { grid, .. }: Context, state: &State) -> Vec<Row> {
    let (clock, all, carried) = (state.now.clock, integrate(context, state), carried(context, state));
    let row = |(number, (sums, footprint)): (usize, (&Sums, Footprint))| {
        let volume = sums.moments.volume;
        let (centroid, velocity) = (sums.moments.centroid(grid), grid.mean_position(sums.velocity / volume));
        let mut row = vec![
            ("step", clock.step as f64),
            ("time", clock.time),
            ("body", number as f64),
            ("volume", volume),
            ("area", sums.area),
        ];
        row.extend((0..grid.dims).map(|a| (CENTROID[a], centroid[a])));
        row.extend((0..grid.dims).map(|a| (VELOCITY[a], velocity[a])));
        row.extend(carried.iter().map(|(column, integrals)| {
            let integral = number.checked_sub(1).map_or(0.0, |body| integrals[body]);
            match *column {
                PerBody::Total(name) => (name, integral),
                PerBody::Mean(name) => (name, integral / volume),
            }
        }));
        row.extend([
            ("contact_radius", footprint.radius),
            ("apparent_contact_angle", footprint.apparent_angle.to_degrees()),
        ]);
        row
    };
    let bodies = all.iter().zip(footprint::of_bodies(context, state));
    [(&Sums::zeroed(), Footprint::default())].into_iter().chain(bodies).enumerate().map(row).collect()
}
