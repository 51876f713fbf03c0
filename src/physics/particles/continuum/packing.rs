//! Keeps the particle fraction P at or below the packing limit without losing any.
//!
//! Son's diffusivity diverges at the limit. In that limit the excess is moved by a particle pressure q:
//!
//! ```text
//! V P_new = V P + div(A grad q),      q >= 0,      P_new <= P_max,      q = 0 where P_new < P_max
//! ```
//!
//! This linear complementarity problem is dropmpi's own closure. An active-set method solves it by growing the set of
//! packed cells, so a packed front advances into the liquid.

use crate::case::Phase;
use crate::context::Context;
use crate::error::{Attempt, StepFailure};
use crate::grid::{Field, Site};
use crate::interface::Occupancy;
use crate::linear::{Assembly, Numbering, System};
use crate::transport::{Beyond, Links};

/// The reduction of the residual in a solve. It is close to rounding, since what is left is lost.
const REDUCTION: f64 = 1e-13;

/// A larger loss than this fraction of all particles is not rounding: they do not fit.
const MAX_LOSS: f64 = 1e-11;

pub fn pack(context: Context, liquid: &dyn Occupancy, limit: f64, loose: Field) -> Attempt<Field> {
    let (mesh, volume) = (context.mesh, |cell| liquid.volume(Phase::Liquid, cell));
    if !context.comm.any(!loose.find(mesh.cells, |fraction| fraction > limit).is_empty()) {
        return Ok(loose);
    }
    let (_, wet) = Numbering::single(mesh, liquid.own_cells(Phase::Liquid).collect());
    let area = |axis, face| liquid.area(Phase::Liquid, axis, face);
    let links = Links::new(context.grid, &wet, area, |_| 1.0, |_, _| None);
    let (mut fraction, mut is_packed) = (loose.clone(), mesh.field(false));
    while context.comm.any(wet.indices.iter().any(|&cell| fraction[cell] > limit)) {
        wet.indices.iter().for_each(|&cell| is_packed[cell] |= fraction[cell] >= limit);
        let (numbering, packed) =
            Numbering::single(mesh, wet.indices.iter().copied().filter(|&c| is_packed[c]).collect());
        let mut assembly = Assembly::new(&numbering);
        for link in links.all.iter().filter(|link| is_packed[link.cell]) {
            let row = packed.at(link.cell);
            assembly.add(row, row, link.conductance);
            if let Beyond::Cell(next) = link.beyond {
                packed.row(next).into_iter().for_each(|column| assembly.add(row, column, -link.conductance));
            }
        }
        let excess: Vec<f64> =
            packed.indices.iter().map(|&cell| volume(cell) * (loose[cell] - limit)).collect();
        let locations = packed.locations(context.grid, Site::CELL, 0);
        let solution = context
            .solvers
            .prepare_diffusion(System::Packing, &assembly.finish().0, mesh, locations, REDUCTION)
            .solve(&excess)?;
        let mut pressure = mesh.field(0.0);
        packed.write(&solution, &mut pressure);
        mesh.exchange([&mut pressure]);

        // What the packed cells give up must arrive; it cannot if a whole drop is packed.
        let mut lost = excess.iter().sum::<f64>();
        wet.indices
            .iter()
            .for_each(|&cell| fraction[cell] = if is_packed[cell] { limit } else { loose[cell] });
        for link in links.all.iter().filter(|link| !is_packed[link.cell]) {
            if let Beyond::Cell(next) = link.beyond
                && pressure[next] != 0.0
            {
                fraction[link.cell] += link.conductance * pressure[next] / volume(link.cell);
                lost -= link.conductance * pressure[next];
            }
        }
        let [lost, total] =
            context.comm.sums([lost, wet.indices.iter().map(|&c| volume(c) * loose[c]).sum()]);
        if !(0.0..=MAX_LOSS * total).contains(&lost.abs()) {
            return Err(StepFailure("the particles no longer fit into the liquid".into()));
        }
    }
    mesh.exchange([&mut fraction]);
    Ok(fraction)
}
