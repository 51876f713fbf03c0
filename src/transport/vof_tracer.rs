//! VOF-consistent advection of a concentration c that is confined to one phase, in an explicit step.
//!
//! ```text
//! d(f c)/dt + div(f c u) = 0
//! ```
//!
//! The scheme uses the phase's own volume fluxes. It is bounded and keeps a uniform concentration uniform,
//! but the divergence and the bounds cost a little mass. Each cell therefore also sums its conservative
//! fluxes. What the cells of a body lack is restored within that body, where the concentration has changed,
//! so separate bodies exchange nothing.

use std::rc::Rc;

use bytemuck::{Pod, Zeroable};

use super::{PhaseScalar, ScalarLaw};
use crate::case::Phase;
use crate::context::Context;
use crate::grid::{Field, Index, Site};
use crate::interface::{AdvectionSweep, Bodies, ConsistentTransport, Vof};

/// The relative weight, in restoring mass, of a cell whose concentration has not changed. Empirical.
const MIN_WEIGHT: f64 = 1e-6;

pub struct VofTracer<'a> {
    context: Context<'a>,
    law: Rc<ScalarLaw>,
    time: f64,
    start: Field,
    concentration: Field,
    /// The amount in each of this rank's cells by the conservative fluxes alone.
    conserved: Field,
}

/// Sums over one body, or over the debris that belongs to none.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Budget {
    missing: f64,
    /// The sum of the weights by which the missing amount is restored.
    weight: f64,
    held: f64,
}

fn volumes(Context { mesh, grid, metric, .. }: Context, phase: Phase, fractions: &Field) -> Field {
    let mut volumes = mesh.field(0.0);
    volumes.update(mesh.cells.grown(2, grid.dims), |row| {
        let (f, volume) = (fractions.row(row), metric.volume.row(row));
        move |i, _| phase.fraction(f[i]).clamp(0.0, 1.0) * volume(i)
    });
    volumes
}

impl<'a> VofTracer<'a> {
    pub fn new(context: Context<'a>, scalar: &PhaseScalar, vof: &Vof, time: f64) -> VofTracer<'a> {
        let (law, concentration) = (Rc::clone(&scalar.law), &scalar.value);
        let mut conserved = Field::new(context.mesh.cells, 0.0);
        for cell in concentration.find(context.mesh.cells, |value| value != 0.0) {
            conserved[cell] = vof.of(law.phase, cell) * context.metric.volume.at(cell) * concentration[cell];
        }
        let (start, concentration) = (concentration.clone(), concentration.clone());
        VofTracer { context, law, time, start, concentration, conserved }
    }

    pub fn follow(&mut self, sweep: &AdvectionSweep) {
        let (Context { case, mesh, grid, metric, .. }, axis) = (self.context, sweep.axis);
        mesh.exchange([&mut self.concentration]);
        mesh.mirror(&mut self.concentration, grid.ends());
        let fed = grid.ends().filter(|side| side.axis == axis).flat_map(|side| {
            let layers =
                [1, 2].map(|depth| case.boundaries.tiles(side, mesh.beyond(side, depth), Site::CELL));
            layers.into_iter().flatten().filter(|tile| tile.1.is_crossed()).map(move |tile| (side, tile.0))
        });
        for ((side, cells), inflow) in fed.zip(self.law.inflow.iter().cycle()) {
            self.concentration.set(cells, |cell| {
                let inside = grid.unrolled(Site::CELL).nearest(cell);
                inflow.at(grid.position(side.face_of(inside), Site::face(axis)), self.time)
            });
        }
        let [before, after] =
            sweep.volume_fractions.map(|fractions| volumes(self.context, self.law.phase, fractions));
        let of_gas = (self.law.phase == Phase::Gas).then(|| {
            let mut flux = sweep.total.clone();
            flux.add_scaled(flux.region(), -1.0, sweep.liquid);
            flux
        });
        let (flux, diffusion) = (of_gas.as_ref().unwrap_or(sweep.liquid), (0.0, &metric.per_width[axis]));
        let transport = ConsistentTransport { axis, flux, amounts: [&before, &after], diffusion };
        let (mut new, mut value_flux) = (mesh.field(0.0), mesh.field(0.0));
        transport.advect(mesh.cells, None, [&self.start, &self.concentration], &mut new, &mut value_flux);
        self.conserved.update(mesh.cells, |row| {
            let (entering, leaving) = (value_flux.row(row), value_flux.row(row.step(axis, 1)));
            move |i, conserved| conserved + 0.5 * (entering[i] - leaving[i])
        });
        self.concentration = new;
    }

    /// Concentrates what evaporation has left behind as it changed the volume fractions from `before`. The
    /// emptier a cell is, the more of that goes to its neighbours.
    pub fn concentrate(&mut self, before: &Field, vof: &Vof) {
        let (Context { mesh, metric, .. }, mut left) = (self.context, self.context.mesh.field(0.0));
        let (phase, now) = (self.law.phase, |cell: Index| vof.of(self.law.phase, cell).clamp(0.0, 1.0));
        left.set(mesh.cells, |cell| {
            let lost = phase.fraction(before[cell]).clamp(0.0, 1.0) - now(cell);
            self.concentration[cell] * lost * metric.volume.at(cell)
        });
        mesh.exchange([&mut left]);
        let given = left.clone();
        let part = |cell| if given[cell] > 0.0 { 1.0 - now(cell) } else { 0.0 };
        vof.pass_on(&mut left, phase, part, |_, _, _| ());
        self.conserved.add_scaled(mesh.cells, 1.0, &left);
        self.conserved.add_scaled(mesh.cells, -1.0, &given);
        for cell in left.find(mesh.cells, |amount| amount != 0.0).into_iter().filter(|&cell| now(cell) > 0.0)
        {
            self.concentration[cell] += left[cell] / (now(cell) * metric.volume.at(cell));
        }
    }

    /// Returns the concentration with the mass of each of `bodies`, the regions of its phase, restored.
    pub fn finish(self, vof: &Vof, bodies: &Bodies) -> Field {
        let (Context { mesh, metric, comm, corrections, .. }, phase) = (self.context, self.law.phase);
        let value = |cell: Index| {
            if vof.of(phase, cell) > 0.0 { self.concentration[cell].max(0.0) } else { 0.0 }
        };
        let weight = |cell: Index| {
            (value(cell) - self.start[cell]).abs().min(value(cell)).min(self.start[cell])
                + MIN_WEIGHT * value(cell)
        };
        let debris = bodies.count();
        let body_of = |cell: Index| vof.body_near(bodies, cell).unwrap_or(debris);
        let mut budgets = vec![Budget::zeroed(); debris + 1];
        for cell in mesh.cells.into_iter().filter(|&cell| self.conserved[cell] != 0.0 || value(cell) != 0.0) {
            let (budget, volume) =
                (&mut budgets[body_of(cell)], vof.of(phase, cell) * metric.volume.at(cell));
            budget.missing += self.conserved[cell] - volume * value(cell);
            budget.weight += volume * weight(cell);
            budget.held += volume * value(cell);
        }
        comm.sum_each(bytemuck::cast_slice_mut(&mut budgets));
        let total: f64 = budgets.iter().map(|budget| budget.held).sum();
        corrections.note(self.law.budget, budgets.iter().map(|budget| budget.missing), total);
        // No body's amount more than doubles or turns negative. The rest, from vanished debris, goes to all.
        let restored = |budget: &Budget| budget.missing.max(-budget.held).min(budget.held);
        let rest = budgets.iter().map(|budget| budget.missing - restored(budget)).sum::<f64>()
            / (budgets.iter().map(|budget| budget.held + restored(budget)).sum::<f64>() + f64::MIN_POSITIVE);
        mesh.compute(Site::CELL, |cell| {
            if value(cell) == 0.0 {
                return 0.0;
            }
            let budget = &budgets[body_of(cell)];
            let part = if restored(budget) < -budget.weight {
                value(cell) / budget.held
            } else {
                weight(cell) / budget.weight
            };
            let corrected =
                if part.is_finite() { value(cell) + restored(budget) * part } else { value(cell) };
            (corrected * (1.0 + rest)).max(0.0)
        })
    }
}
