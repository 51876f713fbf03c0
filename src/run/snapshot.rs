//! The output fields and the deposit of a state.

use super::measures::velocity;
use super::state::State;
use crate::case::Phase;
use crate::context::Context;
use crate::grid::{Field, Index, Point, Side, Site};
use crate::storage::fields::OutputField;
use crate::transport::Species;

/// A cut cell shows the volume-weighted mean of both phases.
pub fn output_fields(context: Context, state: &State) -> Vec<OutputField> {
    let Context { case, grid, mesh, .. } = context;
    let (fields, cut, occupancy) = (&state.fields, &state.shape.cut, state.shape.occupancy());
    let fraction = |phase, cell| (occupancy.volume(phase, cell) / grid.volume(cell)).min(1.0);
    let on_cells = |name, value: &dyn Fn(Index) -> f64| OutputField::scalar(name, Site::CELL, mesh, value);
    let present = |cell| Phase::BOTH.into_iter().filter(move |&phase| occupancy.holds(phase, cell));
    let mixed = |name, value: &dyn Fn(Phase, Index) -> f64| {
        on_cells(name, &|cell| {
            let (sum, volume) = present(cell)
                .map(|phase| (occupancy.volume(phase, cell), value(phase, cell)))
                .fold((0.0, 0.0), |total, (v, x)| (total.0 + v * x, total.1 + v));
            sum / volume
        })
    };
    let mean_velocity =
        |cell| present(cell).map(|phase| fraction(phase, cell) * velocity(context, state, phase, cell)).sum();
    let mut output = vec![
        OutputField::scalar("level_set", Site::NODE, mesh, |node| cut.level_set[node]),
        on_cells("liquid_fraction", &|cell| fraction(Phase::Liquid, cell)),
        OutputField::vector("velocity", mesh, mean_velocity),
        mixed("pressure", &|phase, cell| {
            fields.motion_of(phase).pressure[cell]
                + case.fluids[phase].density * case.gravity.dot(&grid.position(cell, Site::CELL))
        }),
    ];
    if let Some(heat) = &case.heat {
        let temperature = |phase, cell| {
            fields.scalar(Species::Temperature(phase)).map_or(heat.ambient, |field| field[cell])
        };
        output.push(mixed("temperature", &temperature));
    }
    // Explicit steps keep the flux in a wider band.
    let is_shown = |cell| fields.leap.is_none() || cut.facet_in(cell).is_some();
    let mass_flux = |cell| if is_shown(cell) { fields.interface.mass_flux[cell] } else { 0.0 };
    output.extend(case.evaporation.as_ref().map(|_| on_cells("mass_flux", &mass_flux)));
    let in_gas = |vapour: &Field, cell| if cut.holds(Phase::Gas, cell) { vapour[cell] } else { 0.0 };
    output.extend(
        fields.scalar(Species::Vapour).map(|vapour| on_cells("vapour", &|cell| in_gas(vapour, cell))),
    );
    output.extend(
        fields.particles.as_ref().map(|particles| on_cells("particles", &|cell| particles.fraction[cell])),
    );
    output.extend(fields.dye.as_ref().map(|dye| on_cells("dye", &|cell| dye.fraction[cell])));
    output
}

/// For each cell of the floor, ascending in x and then in z: its centre, and the particle volume above it
/// per area.
pub fn deposit(context: Context, state: &State) -> Option<Vec<(Point, f64)>> {
    let (grid, particles) = (context.grid, state.fields.particles.as_ref()?);
    let (floor, depth) = (grid.cells.layer(Side::YMIN), grid.cells.extent(2));
    let column = |cell: Index| cell[0] as usize * depth + cell[2] as usize;
    let mut volumes = vec![0.0; floor.count()];
    for cell in context.mesh.cells {
        volumes[column(cell)] += state.shape.occupancy().volume(Phase::Liquid, cell)
            * particles.fraction[cell]
            + particles.deposit[cell];
    }
    context.comm.sum_each(&mut volumes);
    let mut cells: Vec<Index> = floor.into_iter().collect();
    cells.sort_unstable();
    Some(
        cells
            .into_iter()
            .map(|cell| (grid.position(cell, Site::CELL), volumes[column(cell)] / grid.area(1, cell)))
            .collect(),
    )
}
