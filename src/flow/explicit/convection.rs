//! The drift of the velocity, with the mass that the liquid's passes move.
//!
//! The projected velocity belongs to the middle of the step, and already has half of the convection in it.
//! That half, as the last drift had it, is taken out before the velocity is carried for a whole step.

use super::{ExplicitFlow, Leap, ghosts, masses};
use crate::case::Phase;
use crate::context::Context;
use crate::grid::{Field, Metric, Site};
use crate::interface::{Carrier, Fractions, Pass};

pub struct Convection<'a> {
    context: Context<'a>,
    metric: &'a Metric,
    time: f64,
    dt: f64,
    /// The velocity before the drift, and as far as it has come.
    kicked: Vec<Field>,
    carried: Vec<Field>,
    /// The masses of the cells before the drift, and before and after the latest pass.
    masses: [Field; 3],
    scratch: [Field; 3],
}

impl<'a> Convection<'a> {
    pub fn new(
        flow: &ExplicitFlow<'a>,
        fractions: &Fractions,
        middle: &[Field],
        leap: &Leap,
        [time, dt]: [f64; 2],
    ) -> Convection<'a> {
        let (context, mesh, metric, mut kicked) =
            (flow.context, flow.context.mesh, flow.metric, middle.to_vec());
        for (axis, field) in kicked.iter_mut().enumerate() {
            field.add_scaled(ghosts::free_faces(context, axis), -0.5 * dt, &leap.convection[axis]);
        }
        let mut mass = mesh.field(0.0);
        masses(context, metric, &fractions.liquid, &mut mass);
        let (masses, scratch) = ([mass.clone(), mesh.field(0.0), mass], [(); 3].map(|()| mesh.field(0.0)));
        Convection { context, metric, time, dt, carried: kicked.clone(), kicked, masses, scratch }
    }

    pub fn follow(&mut self, pass: &Pass) {
        let Context { case, mesh, grid, .. } = self.context;
        let ([_, before, after], [flux, crossing, spare]) = (&mut self.masses, &mut self.scratch);
        std::mem::swap(before, after);
        masses(self.context, self.metric, pass.shares[1], after);
        let [heavy, light] = Phase::BOTH.map(|phase| case.fluids[phase].density);
        flux.update(mesh.cells.grown(1, grid.dims).closed(Site::face(pass.axis), grid.dims), |row| {
            let (total, liquid) = (pass.total.row(row), pass.liquid.row(row));
            move |i, _| light * total[i] + (heavy - light) * liquid[i]
        });
        let viscosities = case.fluids.0.iter().filter_map(|fluid| Some(fluid.viscosity.as_ref()?.typical));
        let diffusivity = viscosities.fold(f64::INFINITY, f64::min) / heavy.max(light);
        let diffusion = (2.0 * diffusivity * self.dt, &self.metric.per_width[pass.axis]);
        let carrier = Carrier { axis: pass.axis, flux, amounts: [before, after], diffusion };
        ghosts::fill(self.context, &mut self.carried, Some(self.time + 0.5 * self.dt));
        for (axis, component) in self.carried.iter_mut().enumerate() {
            carrier.carry(
                ghosts::free_faces(self.context, axis),
                Some(axis),
                [&self.kicked[axis], component],
                spare,
                crossing,
            );
            std::mem::swap(component, spare);
        }
    }

    /// Updates `leap`, and returns the velocity at the end of the step: the drifted one, and half a kick like
    /// the last.
    pub fn finish(self, leap: &mut Leap, last_dt: f64) -> Vec<Field> {
        let Convection { context, dt, mut kicked, carried, masses: [first, _, last], .. } = self;
        let share = dt / (last_dt + dt);
        for (axis, (kicked, carried)) in kicked.iter_mut().zip(&carried).enumerate() {
            let faces = ghosts::free_faces(context, axis);
            leap.convection[axis].update(faces, |row| {
                let (kicked, carried, below) = (kicked.row(row), carried.row(row), row.step(axis, -1));
                let [a, b, c, d] = [first.row(row), first.row(below), last.row(row), last.row(below)];
                move |i, _| {
                    // Where the other fluid has come in, the change will not go on.
                    let (before, after) = (a[i] + b[i], c[i] + d[i]);
                    let likeness = if before < after { before / after } else { after / before };
                    likeness * (carried[i] - kicked[i]) / dt
                }
            });
            kicked.update(faces, |row| {
                let (earlier, carried) = (leap.drifted[axis].row(row), carried.row(row));
                move |i, kicked| carried[i] + share * (kicked - earlier[i])
            });
        }
        leap.drifted = carried;
        ghosts::fill(context, &mut kicked, Some(self.time + dt));
        kicked
    }
}
