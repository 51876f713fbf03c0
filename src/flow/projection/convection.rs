//! Momentum advection that is consistent with VOF: each directional sweep carries the velocity with its own mass flux.
//!
//! ```text
//! d(rho u)/dt + div(F u) = 0,      F = rho_g (volume flux) + (rho_l - rho_g) (liquid's volume flux)
//! ```
//!
//! That keeps large density ratios stable. [`ConsistentTransport`] has the scheme in space. The projected velocity belongs to the
//! middle of the step, and already has half of the convection in it. That half, as the last drift had it, is taken out
//! before the velocity is advected for a whole step.

use super::ghosts::{self, Layers, free_faces};
use super::{LeapfrogHistory, masses};
use crate::case::{Phase, Span};
use crate::context::Context;
use crate::grid::{Field, Region, Site, update_row};
use crate::interface::{AdvectionSweep, ConsistentTransport};

/// The number of layers of cells that a sweep works on at a time, so that its temporary fields stay in the cache.
const SLAB: i32 = 4;

/// The advection of momentum in one drift. It borrows the fields of the [`LeapfrogHistory`] as its work space.
pub struct Convection<'a> {
    context: Context<'a>,
    time: f64,
    dt: f64,
    /// The velocity before the drift, and as far as it has come.
    kicked: &'a mut [Field],
    carried: &'a mut [Field],
}

impl<'a> Convection<'a> {
    pub fn new(
        context: Context<'a>,
        middle: &[Field],
        history: &'a mut LeapfrogHistory,
        time: f64,
        [last_dt, dt]: [f64; 2],
    ) -> Convection<'a> {
        let (kicked, carried, weight) =
            (&mut history.convection[..], &mut history.drifted[..], dt / (last_dt + dt));
        for (axis, middle) in middle.iter().enumerate() {
            for row in free_faces(context, axis).rows() {
                let (kicked, carried) = (kicked[axis].row_mut(row), carried[axis].row_mut(row));
                let pairs = kicked.iter_mut().zip(middle.row(row));
                pairs.for_each(|(value, middle)| *value = middle - 0.5 * dt * *value);
                update_row(history.half_kick[axis].row_mut(row), row.start, &|row| {
                    let (kicked, earlier) = (&kicked[..row.length], &carried[..row.length]);
                    move |i, _| (weight * (kicked[i] - earlier[i])) as f32
                });
                carried.copy_from_slice(kicked);
            }
        }
        Convection { context, time, dt, kicked, carried }
    }

    pub fn follow(&mut self, sweep: &AdvectionSweep) {
        let Context { mesh, grid, .. } = self.context;
        let span = Span::step(self.time, self.dt);
        ghosts::fill(self.context, self.carried, Layers::TwoAlong(sweep.axis), Some(span));
        let (all, across) = (mesh.cells.closed(Site::NODE, grid.dims), if sweep.axis == 2 { 1 } else { 2 });
        for low in (all.low[across]..all.high[across]).step_by(SLAB as usize) {
            let high = all.high[across].min(low + SLAB);
            let slab = Region { low: all.low.with(across, low), high: all.high.with(across, high) };
            self.follow_in(slab, sweep);
        }
    }

    fn follow_in(&mut self, slab: Region, sweep: &AdvectionSweep) {
        let (context @ Context { case, grid, metric, .. }, axis) = (self.context, sweep.axis);
        // A face has a cell behind it, and what crosses its ends comes from two more.
        let behind = Region { low: slab.grown(1, grid.dims).low, high: slab.high };
        let cells = Region { low: behind.low.step(axis, -1), high: behind.high.step(axis, 1) };
        let amounts = sweep.volume_fractions.map(|fractions| {
            let mut amounts = Field::new(cells, 0.0);
            amounts.update_simd(
                cells,
                #[inline(always)]
                |row| {
                    let mass = masses(context, fractions, row);
                    #[inline(always)]
                    move |i, _| mass(i)
                },
            );
            amounts
        });
        let ([liquid_density, gas_density], mut flux) =
            (Phase::BOTH.map(|phase| case.fluids[phase].density), Field::new(cells, 0.0));
        flux.update(behind.closed(Site::face(axis), grid.dims), |row| {
            let (total, liquid) = (sweep.total.row(row), sweep.liquid.row(row));
            move |i, _| gas_density * total[i] + (liquid_density - gas_density) * liquid[i]
        });
        let viscosities =
            Phase::BOTH.into_iter().filter(|&of| case.flows(of)).map(|of| case.least_viscosity(of));
        let diffusivity = viscosities.fold(f64::INFINITY, f64::min) / liquid_density.max(gas_density);
        let diffusion = (2.0 * diffusivity * self.dt, &metric.per_width[axis]);
        let transport = ConsistentTransport { axis, flux: &flux, amounts: amounts.each_ref(), diffusion };
        let [mut new, mut crossing] =
            [(); 2].map(|()| Field::new(slab.closed(Site::face(axis), grid.dims), 0.0));
        for (component, carried) in self.carried.iter_mut().enumerate() {
            let faces = free_faces(context, component).overlap(slab);
            if faces.count() > 0 {
                let values = [&self.kicked[component], &*carried];
                transport.advect(faces, Some(component), values, &mut new, &mut crossing);
                faces.rows().for_each(|row| carried.row_mut(row).copy_from_slice(new.row(row)));
            }
        }
    }

    /// Stores the convective acceleration, given the volume fractions before and after the sweeps.
    pub fn finish(self, [first, last]: [&Field; 2]) {
        let Convection { context, dt, kicked, carried, .. } = self;
        for (axis, (convection, carried)) in kicked.iter_mut().zip(&*carried).enumerate() {
            let faces = free_faces(context, axis);
            convection.update_simd(
                faces,
                #[inline(always)]
                |row| {
                    let (carried, below) = (carried.row(row), row.step(axis, -1));
                    let (a, b) = (masses(context, first, row), masses(context, first, below));
                    let (c, d) = (masses(context, last, row), masses(context, last, below));
                    #[inline(always)]
                    move |i, kicked| {
                        // Where the other fluid has come in, the change will not go on.
                        let (before, after) = (a(i) + b(i), c(i) + d(i));
                        let (less, more) = if before < after { (before, after) } else { (after, before) };
                        less * (carried[i] - kicked) / (more * dt)
                    }
                },
            );
        }
    }
}
