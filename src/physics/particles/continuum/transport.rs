//! One transport step of the particles' volume fraction P, as a mean over each cell's liquid.
//!
//! ```text
//! d(V P)/dt + sum over faces of (F P - A D(P) dP/dn) = -sticking A_wall P
//! ```
//!
//! No particle crosses the interface, so evaporation concentrates them. The fluxes F include hindered
//! settling. Particles that are bound to a deposit, or that a receding contact line strands, take no part.

use super::deposit::{bind, max_bound, stranded_fraction};
use super::packing::pack;
use super::{Continuum, rim};
use crate::case::Phase;
use crate::context::Context;
use crate::error::Attempt;
use crate::grid::{Field, Site};
use crate::physics::TransportStep;
use crate::physics::particles::suspension::{hindrance, relative_diffusivity};
use crate::transport::{BulkBalance, GclFluxes, PhaseScalar};

impl Continuum {
    /// The liquid's fluxes plus the particles' own drift between cells.
    fn with_settling(&self, Context { mesh, grid, .. }: Context, liquid: &GclFluxes) -> Vec<Field> {
        let (fraction, settling, mut fluxes) =
            (&self.fraction.value, self.law.populations[0].settling_velocity, liquid.fluxes.clone());
        for (axis, fluxes) in fluxes.iter_mut().enumerate().filter(|&(axis, _)| settling[axis] != 0.0) {
            let faces = mesh.cells.closed(Site::face(axis), grid.dims).into_iter();
            for face in faces.filter(|&face| grid.has(face) && grid.has(face.step(axis, -1))) {
                // A face that dries in the step would lead into a cell with no room left.
                let area = liquid.area(axis, face).min(liquid.new.area(Phase::Liquid, axis, face));
                let mean = 0.5 * (fraction[face] + fraction[face.step(axis, -1)]);
                fluxes[face] += area * hindrance(mean) * settling[axis];
            }
        }
        fluxes
    }

    pub(super) fn transport(&mut self, context: Context, step: &TransportStep) -> Attempt<()> {
        let (liquid, dt) = (step.fluxes_of(Phase::Liquid), step.dt);
        let mut fluxes = self.with_settling(context, liquid);
        let Continuum { law, fraction: PhaseScalar { value: old, deposit, .. }, bound, .. } = self;
        rim::hold(context, liquid, old, &mut fluxes);
        let links = liquid.links(|cell| {
            law.scalar.diffusivity_in(step.thermal, cell) * relative_diffusivity(old[cell], law.max_packing)
        });
        let sticking = |cell| {
            law.populations[0].sticking
                * context.case.wall_faces(cell).map(|(axis, face)| liquid.area(axis, face)).sum::<f64>()
        };
        let room =
            |cell, bound: &Field| liquid.new.volume(Phase::Liquid, cell) - bound[cell] / law.max_packing;

        let mut balance = BulkBalance { fluxes: &fluxes, ..BulkBalance::new(liquid, links, old) };
        for &cell in &liquid.cells.indices {
            let held = liquid.old.volume(Phase::Liquid, cell) * old[cell];
            let stranded = stranded_fraction(context.case, law, liquid, old, cell);
            deposit[cell] += stranded * held;
            bound[cell] = ((1.0 - stranded) * bound[cell].min(held)).min(max_bound(law, liquid.new, cell));
            balance.supply[cell] = ((1.0 - stranded) * held - bound[cell]) / dt;
            balance.retention[cell] = room(cell, bound) / dt + sticking(cell);
        }
        let mut loose = balance.solve(context, liquid, law.max_packing)?;

        for &cell in &liquid.cells.indices {
            deposit[cell] += dt * sticking(cell) * loose[cell];
            let volume = liquid.new.volume(Phase::Liquid, cell);
            loose[cell] =
                if volume > 0.0 { (loose[cell] * room(cell, bound) + bound[cell]) / volume } else { 0.0 };
        }
        context.mesh.exchange([&mut loose]);
        *old = pack(context, liquid.new, law.max_packing, loose.clone())?;
        bind(context, law, liquid.new, [&loose, old], bound);
        Ok(())
    }
}
