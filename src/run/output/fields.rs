//! The output fields of a state.

use super::history::velocity;
use crate::case::{Interval, Phase};
use crate::context::Context;
use crate::grid::{Field, Index, Site};
use crate::physics::thermal::Species;
use crate::stepper::State;
use crate::storage::fields::OutputField;

/// A cut cell shows the volume-weighted mean of both phases. A solid shows zero, but for its temperature.
pub fn output_fields<'a>(context: Context<'a>, state: &'a State) -> Vec<OutputField<'a>> {
    let (Context { case, grid, .. }, State { now, .. }) = (context, state);
    let cut = &now.interface.cut;
    let liquid_fraction = move |cell| match state.vof() {
        Some(vof) => vof.of(Phase::Liquid, cell),
        None => cut.fraction(Phase::Liquid, cell),
    };
    let parts = move |cell| {
        let liquid = liquid_fraction(cell);
        Phase::BOTH
            .into_iter()
            .map(move |phase| (phase, phase.fraction(liquid)))
            .filter(move |part| part.1 > 0.0 && grid.has(cell))
    };
    let pressure = move |phase, cell| {
        state.flow_of(phase).pressure[cell]
            + case.fluids[phase].density * case.gravity.dot(&grid.position(cell, Site::CELL))
    };
    let mut output = vec![
        OutputField::scalar("level_set", Site::NODE, |node| cut.level_set[node]),
        on_cells("liquid_fraction", liquid_fraction),
        OutputField::vector("velocity", move |cell| {
            parts(cell).map(|(phase, fraction)| fraction * velocity(context, state, phase, cell)).sum()
        }),
        on_cells("pressure", move |cell| {
            parts(cell).map(|(phase, fraction)| fraction * pressure(phase, cell)).sum()
        }),
    ];
    output.extend((!grid.solids.is_empty()).then(|| on_cells("solid", |cell| grid.is_solid(cell).into())));
    output.extend(case.heat.as_ref().map(|heat| {
        let temperature = |phase, cell| {
            now.thermal_field(Species::Temperature(phase)).map_or(heat.ambient, |field| field[cell])
        };
        let of_solid = move |solid: usize, cell| {
            let given = case.boundaries.solids[solid].temperature.as_ref();
            let given =
                given.map(|formula| formula.at(grid.position(cell, Site::CELL), state.now.clock.time));
            let own = now.thermal_field(Species::Solid).map(|field| field[cell]);
            given.or(own).unwrap_or(heat.ambient)
        };
        // Each phase's value is that at the cell's centre, which for one of them is an extrapolation.
        let of_fluids = move |cell| {
            let mean = parts(cell).map(|(phase, fraction)| fraction * temperature(phase, cell)).sum();
            let around =
                grid.around(cell, parts(cell).count() as i32 - 1).into_iter().filter(|&near| grid.has(near));
            let inside =
                around.map(|near| Interval::point(temperature(Phase::of(liquid_fraction(near) - 0.5), near)));
            inside.reduce(Interval::hull).map_or(mean, |range| range.nearest(mean))
        };
        on_cells("temperature", move |cell| {
            grid.solids.find(cell).map_or_else(|| of_fluids(cell), |solid| of_solid(solid, cell))
        })
    }));
    // Explicit steps keep the flux in a wider band.
    let is_shown = |cell| state.vof().is_none() || cut.facet_in(cell).is_some();
    let mass_flux = move |cell| if is_shown(cell) { now.conditions.mass_flux[cell] } else { 0.0 };
    output.extend(case.evaporation.as_ref().map(|_| on_cells("mass_flux", mass_flux)));
    output.extend(now.thermal_field(Species::Vapour).map(|vapour| {
        on_cells("vapour", |cell| if cut.holds(Phase::Gas, cell) { vapour[cell] } else { 0.0 })
    }));
    if case.viscosity_depends_on_flow(Phase::Liquid) {
        let in_liquid =
            |field: Field| move |cell| if liquid_fraction(cell) > 0.0 { field[cell] } else { 0.0 };
        output.extend(
            state.viscosity(context, Phase::Liquid).map(|field| on_cells("viscosity", in_liquid(field))),
        );
    }
    for piece in &now.physics {
        output.extend(piece.output_fields(state.phases()));
        let scalars = piece.scalars().iter().chain(piece.derived_scalars());
        output.extend(scalars.map(|scalar| on_cells(scalar.law.name, |cell| scalar.value[cell])));
    }
    output
}

fn on_cells<'a>(name: &'static str, value: impl Fn(Index) -> f64 + 'a) -> OutputField<'a> {
    OutputField::scalar(name, Site::CELL, value)
}
