//! Evaporation and condensation in a single velocity field.
//!
//! The liquid that evaporates is taken from the cut cells. The volume that it gains as vapour is set free in the
//! nearest cells of pure gas, so that mixed cells keep the liquid's velocity, free of divergence, and move with it.

use super::{Fractions, PURE};
use crate::case::Phase;
use crate::grid::{Field, Index};
use crate::interface::Cut;

/// The mixed cells that vapour may have to cross.
const PASSES: usize = 3;

/// In volume per second.
pub struct Expansion {
    pub source: Field,
    /// What crosses each face on its way from the interface to the sources, unseen by the velocity.
    pub fluxes: Vec<Field>,
}

impl Fractions<'_> {
    /// Moves a share of each cell's amount to the neighbours that have more of a phase, and tells `crossed` of it.
    pub fn pass_on(&self, amounts: &mut Field, towards: Phase, share: impl Fn(Index) -> f64, mut crossed: impl FnMut(usize, Index, f64)) {
        let (mesh, grid) = (self.mesh, &self.mesh.grid);
        mesh.exchange([&mut *amounts]);
        let leaving: Vec<(Index, f64)> =
            amounts.find(mesh.near(1), |amount| amount != 0.0).into_iter().map(|cell| (cell, amounts[cell] * share(cell))).collect();
        for (cell, amount) in leaving {
            let pull = |side: crate::grid::Side| {
                let (next, area) = (side.beyond(cell), grid.area(side.axis, side.face_of(cell)));
                let more = self.of(towards, next).clamp(0.0, 1.0) - self.of(towards, cell).clamp(0.0, 1.0);
                if grid.has(next) { area * more.max(0.0) } else { 0.0 }
            };
            let total: f64 = grid.sides().map(pull).sum();
            for side in grid.sides().filter(|_| total > 0.0) {
                let moved = amount * pull(side) / total;
                amounts[cell] -= moved;
                amounts[side.beyond(cell)] += moved;
                crossed(side.axis, side.face_of(cell), f64::from(side.sign()) * moved);
            }
        }
    }

    fn on_facets(&self, cut: &Cut, mass_flux: &Field, factor: f64) -> Field {
        let mut amounts = self.mesh.field(0.0);
        cut.own_facets().for_each(|facet| amounts[facet.cell] = factor * facet.area * mass_flux[facet.cell]);
        amounts
    }

    pub fn expansion(&self, cut: &Cut, mass_flux: &Field) -> Option<Expansion> {
        let gain = self.case.volume_per_mass(Phase::Gas) - self.case.volume_per_mass(Phase::Liquid);
        let (mut source, mut fluxes) = (Some(gain).filter(|&gain| gain != 0.0).map(|gain| self.on_facets(cut, mass_flux, gain))?, self.mesh.vector());
        for _ in 0..PASSES {
            self.pass_on(&mut source, Phase::Gas, |cell| f64::from(self.liquid[cell] > PURE), |axis, face, flux| fluxes[axis][face] += flux);
        }
        Some(Expansion { source, fluxes })
    }

    /// Takes off what evaporates in `dt`. A cell that runs dry or overflows hands the rest on.
    pub fn evaporate(&mut self, cut: &Cut, mass_flux: &Field, dt: f64) {
        let (mesh, grid) = (self.mesh, &self.mesh.grid);
        let mut gains = self.on_facets(cut, mass_flux, -dt * self.case.volume_per_mass(Phase::Liquid));
        for phase in Phase::BOTH {
            mesh.exchange([&mut gains]);
            let wanted = gains.clone();
            let excess = |cell: Index| {
                let loss = -phase.sign() * wanted[cell];
                if loss > 0.0 { (1.0 - self.of(phase, cell).max(0.0) * grid.volume(cell) / loss).max(0.0) } else { 0.0 }
            };
            self.pass_on(&mut gains, phase, excess, |_, _, _| ());
        }
        for cell in gains.find(mesh.cells, |gain| gain != 0.0) {
            self.liquid[cell] += gains[cell] / grid.volume(cell);
        }
    }
}
