//! The pressure: its gradient, and the impulse that makes a velocity free of divergence.
//!
//! A face has the density of the two cells around it, as its momentum has in a drift. An open side is at the
//! hydrostatic pressure of the phase around the bodies.

use super::{Forces, ghosts, masses};
use crate::case::{BoundaryKind, Phase};
use crate::context::Context;
use crate::error::Attempt;
use crate::grid::{Field, Metric, Site, largest};
use crate::interface::Fractions;
use crate::linear::Poisson;

/// The divergence that is left, as a speed through a face, relative to the largest speed.
const TOLERANCE: f64 = 1e-4;

/// The least and the most by which a solve reduces its residual.
const REDUCTIONS: [f64; 2] = [1e-9, 0.1];

pub struct Projection<'a> {
    context: Context<'a>,
    metric: &'a Metric,
    /// One over the density, on all faces of this rank's cells.
    pub per_density: Vec<Field>,
}

impl<'a> Projection<'a> {
    pub fn new(context: Context<'a>, metric: &'a Metric, fractions: &Fractions) -> Projection<'a> {
        let (mesh, mut mass, mut per_density) =
            (context.mesh, context.mesh.field(0.0), context.mesh.vector());
        masses(context, metric, &fractions.liquid, &mut mass);
        for (axis, field) in per_density.iter_mut().enumerate() {
            field.update(mesh.faces(axis), |row| {
                let below = row.step(axis, -1);
                let (masses, volumes) =
                    ([mass.row(below), mass.row(row)], [metric.volume.row(below), metric.volume.row(row)]);
                move |i, _| (volumes[0](i) + volumes[1](i)) / (masses[0][i] + masses[1][i])
            });
        }
        Projection { context, metric, per_density }
    }

    /// Takes the gradient of a pressure, over the density, from a value on the free faces.
    fn subtract_gradient(&self, target: &mut [Field], pressure: &Field) {
        for (axis, field) in target.iter_mut().enumerate() {
            field.update(ghosts::free_faces(self.context, axis), |row| {
                let (below, above) = (pressure.row(row.step(axis, -1)), pressure.row(row));
                let (per_density, per_gap) =
                    (self.per_density[axis].row(row), self.metric.per_gap[axis].row(row));
                move |i, value| value - (above[i] - below[i]) * per_gap(i) * per_density[i]
            });
        }
    }

    /// By all forces but viscosity, on the free faces. The pressure's halo is filled, and it is zero beyond
    /// the sides.
    pub fn acceleration(&self, forces: &Forces, pressure: &Field) -> Vec<Field> {
        let (Context { case, mesh, grid, .. }, fractions) = (self.context, forces.fractions);
        let mut acceleration = mesh.vector();
        self.subtract_gradient(&mut acceleration, pressure);
        let mut add = |axis: usize, face, force: f64| {
            if mesh.owns(face) {
                acceleration[axis][face] += force * self.per_density[axis][face];
            }
        };
        for &(axis, face, jump) in &forces.pull.jumps {
            add(axis, face, jump * self.metric.per_gap[axis].at(face));
        }
        for (phase, axis) in
            Phase::BOTH.into_iter().flat_map(|phase| (0..grid.dims).map(move |axis| (phase, axis)))
        {
            let Some(force) = forces.body[phase].as_ref().map(|force| &force[axis]) else { continue };
            for face in ghosts::free_faces(self.context, axis) {
                let in_cell = |cell| fractions.of(phase, cell) * force[cell];
                add(axis, face, 0.5 * (in_cell(face) + in_cell(face.step(axis, -1))));
            }
        }
        let inner = case.dispersed;
        let excess = (case.fluids[inner.other()].density - case.fluids[inner].density) * case.gravity;
        let is_open = |&side: &crate::grid::Side| {
            case.boundaries[side].kind == BoundaryKind::Open && !case.bodies.is_empty()
        };
        for side in grid.sides().filter(is_open) {
            for cell in grid.cells.layer(side).overlap(mesh.cells) {
                let face = side.face_of(cell);
                let outside =
                    fractions.of(inner, cell) * excess.dot(&grid.position(face, Site::face(side.axis)));
                add(
                    side.axis,
                    face,
                    -f64::from(side.sign()) * outside * self.metric.per_gap[side.axis].at(face),
                );
            }
        }
        acceleration
    }

    /// Returns the impulse, and each cell's surplus outflow before it. The velocity's ghosts are filled for
    /// `time`, and `strictness` multiplies the tolerance.
    pub fn project(
        &self,
        poisson: &mut Poisson,
        velocity: &mut [Field],
        expansion: Option<&Field>,
        time: Option<f64>,
        strictness: f64,
    ) -> Attempt<(Field, Field)> {
        let (Context { case, mesh, grid, comm, solvers, .. }, metric) = (self.context, self.metric);
        ghosts::fill(self.context, velocity, time);
        let (mut outflow, mut conductances) = (mesh.field(0.0), mesh.vector());
        expansion.inspect(|source| outflow.add_scaled(mesh.cells, -1.0, source));
        for (axis, (speeds, conductance)) in velocity.iter().zip(&mut conductances).enumerate() {
            let area = &metric.area[axis];
            outflow.update(mesh.cells, |row| {
                let next = row.step(axis, 1);
                let (low, high, areas) = (speeds.row(row), speeds.row(next), [area.row(row), area.row(next)]);
                move |i, sum| sum + (high[i] * areas[1](i) - low[i] * areas[0](i))
            });
            conductance.update(mesh.faces(axis), |row| {
                let (area, per_gap, per_density) =
                    (area.row(row), metric.per_gap[axis].row(row), self.per_density[axis].row(row));
                move |i, _| area(i) * per_gap(i) * per_density[i]
            });
            for side in grid
                .sides()
                .filter(|&side| side.axis == axis && case.boundaries[side].fixes_normal_velocity())
            {
                conductance.set(grid.sites(Site::face(axis)).layer(side).overlap(mesh.faces(axis)), |_| 0.0);
            }
        }
        let leak = comm.max([largest(mesh.cells, |row| {
            let (outflow, area) = (outflow.row(row), metric.area[1].row(row));
            move |i| outflow[i] / area(i)
        })]);
        let speed = comm.max(velocity.iter().map(|speeds| speeds.largest(mesh.cells))).max(leak);
        if !speed.is_finite() {
            return Err(crate::error::StepFailure(
                "the velocity is not finite; check the case's formulas".into(),
            ));
        }
        let reduction =
            (strictness * TOLERANCE * speed / (leak + f64::MIN_POSITIVE)).clamp(REDUCTIONS[0], REDUCTIONS[1]);
        let mut inflow = mesh.field(0.0);
        inflow.add_scaled(mesh.cells, -1.0, &outflow);
        let impulse = poisson.solve(solvers, &conductances, &inflow, reduction)?;
        self.subtract_gradient(velocity, &impulse);
        ghosts::fill(self.context, velocity, time);
        Ok((impulse, outflow))
    }
}
