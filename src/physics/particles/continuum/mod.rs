//! Son's continuum model: the particles' volume fraction, as a mean over the liquid of each cell.
//!
//! It is of first order, and right only while the grid resolves the layers that particles form under the surface
//! and at the contact line.

mod deposit;
mod packing;
mod rim;
mod transport;

use std::rc::Rc;

use super::law::{JAMMED, ParticleLaw};
use super::profile::{self, Portion};
use super::suspension;
use crate::case::Phase;
use crate::context::Context;
use crate::error::{Attempt, Result};
use crate::flow::FlowField;
use crate::grid::{Field, Point};
use crate::interface::{Cut, Facet};
use crate::limit::Margin;
use crate::physics::{Advection, Phases, Physics, Remark, TransportStep};
use crate::storage::Row;
use crate::storage::checkpoint::NamedField;
use crate::transport::PhaseScalar;

/// Particles in less than this fraction of a cell pack at once, and are not yet reported as a deposit (empirical).
const SLIVER: f64 = 0.01;

#[derive(Clone)]
pub struct Continuum {
    law: Rc<ParticleLaw>,
    /// The particles' volume fraction in the liquid.
    fraction: PhaseScalar,
    /// The volume of the particles in `fraction` that are bound to a deposit, and no longer move.
    bound: Field,
    /// Whether the skin under the surface has been thinner than a cell in the last implicit step.
    is_unresolved: bool,
}

impl Continuum {
    pub fn new(context: Context, law: Rc<ParticleLaw>, phases: Phases) -> Result<Continuum> {
        Ok(Continuum {
            fraction: law.initial_fraction(phases)?,
            law,
            bound: context.mesh.field(0.0),
            is_unresolved: false,
        })
    }

    /// Whether the mean Peclet number of evaporation across the cut cells is over one.
    fn has_thin_skin(
        &self,
        Context { case, grid, comm, .. }: Context,
        step: &TransportStep,
        mass_flux: &Field,
    ) -> bool {
        let integral =
            |of: &dyn Fn(&Facet) -> f64| comm.sum(step.surface.cut.own_facets().map(|at| at.area * of(at)));
        let advection =
            integral(&|at| mass_flux[at.cell] * case.volume_per_mass(Phase::Liquid) * at.thickness(grid));
        advection > integral(&|at| self.law.scalar.diffusivity_in(step.thermal, at.cell))
    }
}

impl Physics for Continuum {
    fn scalars(&self) -> &[PhaseScalar] {
        std::slice::from_ref(&self.fraction)
    }

    fn scalars_mut(&mut self) -> &mut [PhaseScalar] {
        std::slice::from_mut(&mut self.fraction)
    }

    fn scale_viscosity(
        &self,
        context: Context,
        _: Phases,
        phase: Phase,
        _: &FlowField,
        viscosity: &mut Field,
    ) {
        if phase == Phase::Liquid {
            suspension::thicken(context.mesh, &self.fraction.value, self.law.max_packing, viscosity);
        }
    }

    fn held_vertices(&self, context: Context, cut: &Cut) -> Vec<usize> {
        deposit::supported_vertices(context, &self.law, cut, &self.fraction.value)
    }

    fn diffuses(&self) -> bool {
        let of = &self.law.populations[0];
        of.diffusivity.typical > 0.0 || of.sticking > 0.0 || of.settling_velocity != Point::zeros()
    }

    fn advance(&mut self, context: Context, step: &TransportStep) -> Attempt<Margin> {
        // Explicit steps carry all particles with the flow, so there none is bound.
        match &step.motion {
            None => self.bound = context.mesh.field(0.0),
            Some(motion) => {
                self.is_unresolved = self.has_thin_skin(context, step, &motion.tension.conditions.mass_flux)
            }
        }
        context.stages.time("particles", || self.transport(context, step))?;
        Ok(Margin::AMPLE)
    }

    fn follow_advection(&mut self, context: Context, step: &Advection) -> Attempt<()> {
        self.bound = context.mesh.field(0.0);
        let loose = self.fraction.value.clone();
        self.fraction.value = packing::pack(context, step.new.occupancy, self.law.max_packing, loose)?;
        Ok(())
    }

    fn remap(&mut self, context: Context, _: &Cut, new: Phases) {
        let held = self.bound.find(context.mesh.cells, |volume| volume != 0.0);
        held.into_iter()
            .filter(|&cell| !new.occupancy.holds(Phase::Liquid, cell))
            .for_each(|cell| self.bound[cell] = 0.0);
    }

    fn remarks(&self, Context { mesh, comm, .. }: Context, now: Phases) -> Vec<Remark> {
        const UNRESOLVED: &str = "the skin of particles under the surface is thinner than a cell, so the continuum's \
            deposit depends on the grid; use particles.method = \"parcels\"";
        let packed =
            self.fraction.value.find(mesh.cells, |fraction| fraction >= JAMMED * self.law.max_packing);
        let counts = |cell| now.occupancy.volume(Phase::Liquid, cell) > SLIVER * mesh.grid.volume(cell);
        let packs = comm.any(packed.into_iter().any(counts)).then(|| Remark::Closure(super::PACKED.into()));
        packs.into_iter().chain(self.is_unresolved.then_some(Remark::Warning(UNRESOLVED))).collect()
    }

    fn checkpoint_fields<'a>(&'a mut self, context: Context<'a>) -> Vec<NamedField<'a>> {
        super::checkpoint_fields(context.mesh, &mut self.fraction, &mut self.bound)
    }

    fn history(&self, Context { mesh, comm, .. }: Context, now: Phases) -> Row {
        let deposited = comm.sum(mesh.cells.into_iter().map(|cell| self.fraction.deposit[cell]));
        super::history(&self.law, &self.fraction.value, now, self.fraction.amount(now.occupancy) + deposited)
    }

    fn table(
        &self,
        context: Context,
        now: Phases,
        _: &dyn Fn() -> Vec<Point>,
    ) -> Option<(&'static str, String)> {
        let PhaseScalar { value, deposit, .. } = &self.fraction;
        let portion = |cell| Portion {
            population: 0,
            cell,
            volume: now.occupancy.volume(Phase::Liquid, cell) * value[cell] + deposit[cell],
            at_rest_from: None,
        };
        Some(profile::table(context, &self.law, context.mesh.cells.into_iter().map(portion)))
    }
}
