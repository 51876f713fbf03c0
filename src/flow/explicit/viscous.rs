//! The viscous stress `div(2 mu e)`, as the gradient of the dissipation. Open sides are free of it.
//!
//! A mixed cell is a laminate: shear across its layers meets the harmonic mean of the viscosities, and any
//! other strain the arithmetic one. The stress is explicit, by the midpoint rule, where that is stable.
//! Otherwise it takes the two L-stable stages of Alexander's second-order method, each solved by conjugate
//! gradients.

use super::{Forces, ghosts};
use crate::case::{BoundaryKind, Phase};
use crate::context::Context;
use crate::error::Attempt;
use crate::grid::{Field, Geometry, Index, Metric, Point, Region, Site, Table, largest};
use crate::linear::{Shell, System};

/// The largest step, times the diagonal over the mass, that is explicit.
const STABLE: f64 = 0.7;

const STAGE: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// Of the acceleration, so a steady flow has no error from it.
const TOLERANCE: f64 = 1e-3;

pub struct Viscous<'a> {
    context: Context<'a>,
    metric: &'a Metric,
    free: Vec<Region>,
    /// Twice the viscosity times the volume of each cell, and once that of each edge between two axes.
    cells: Field,
    edges: Vec<([usize; 2], Field)>,
    /// One over the squared radius of a ring's faces, and otherwise zero.
    hoop: Vec<Table>,
    masses: Vec<Field>,
}

impl<'a> Viscous<'a> {
    pub fn new(
        context: Context<'a>,
        metric: &'a Metric,
        forces: &Forces,
        per_density: &[Field],
    ) -> Viscous<'a> {
        let (Context { case, mesh, grid, .. }, fractions) = (context, forces.fractions);
        let wet = forces.viscosity[Phase::Liquid].as_ref().expect("the liquid flows");
        let dry = forces.viscosity[Phase::Gas].as_ref().unwrap_or(wet);
        let mut mean = mesh.field(0.0);
        mean.update(mesh.cells.grown(1, grid.dims), |row| {
            let (share, wet, dry) = (fractions.liquid.row(row), wet.row(row), dry.row(row));
            move |i, _| dry[i] + share[i] * (wet[i] - dry[i])
        });
        // Beyond a wall the shares describe the contact angle, and not a fluid.
        mesh.mirror(&mut mean, grid.ends());
        let inside = |cell: Index| grid.unrolled(Site::CELL).nearest(cell);
        let laminate = |cells: &[Index], across: f64| {
            let fluidity = |&cell: &Index| {
                let (cell, share) = (inside(cell), fractions.liquid[inside(cell)]);
                share / (wet[cell] + f64::MIN_POSITIVE) + (1.0 - share) / (dry[cell] + f64::MIN_POSITIVE)
            };
            let count = cells.len() as f64;
            let along = cells.iter().map(|&cell| mean[cell]).sum::<f64>() / count;
            along + across * (count / cells.iter().map(fluidity).sum::<f64>() - along)
        };

        let mut cells = mesh.field(0.0);
        cells.update(mesh.near(1), |row| {
            let (mean, volume) = (mean.row(row), metric.volume.row(row));
            move |i, _| 2.0 * mean[i] * volume(i)
        });
        for piece in fractions.pieces_within(1) {
            let across = (1.0 - piece.normal.map(|n| n.powi(4)).sum()) * 4.0 / grid.dims as f64;
            cells[piece.cell] = 2.0 * laminate(&[piece.cell], across) * grid.volume(piece.cell);
        }
        let edges_between = |[a, b]: [usize; 2]| {
            let (site, mut edges) = (Site::between(a, b), mesh.field(0.0));
            let (region, volumes) = (mesh.cells.closed(site, grid.dims), &metric.edge_volume[a + b - 1]);
            edges.update(region, |row| {
                let [p, q, r, s] = [
                    mean.row(row),
                    mean.row(row.step(a, -1)),
                    mean.row(row.step(b, -1)),
                    mean.row(row.step(a, -1).step(b, -1)),
                ];
                let volume = volumes.row(row);
                move |i, _| 0.25 * ((p[i] + s[i]) + (q[i] + r[i])) * volume(i)
            });
            for edge in fractions
                .pieces_within(1)
                .flat_map(|piece| Region::single(piece.cell).closed(site, grid.dims).overlap(region))
            {
                let around = [edge, edge.step(a, -1), edge.step(b, -1), edge.step(a, -1).step(b, -1)];
                if let Some(side) = grid
                    .sides()
                    .find(|&side| site.on_nodes(side.axis) && grid.side_at(side.axis, edge) == Some(side))
                {
                    // A side is sheared by the fluid that touches it, however thin that is.
                    let touching = around.map(|cell| {
                        let cell = inside(cell);
                        let beyond = fractions.liquid[side.beyond(cell)];
                        let share = if beyond == beyond.round() {
                            beyond
                        } else {
                            0.5 * (beyond + fractions.liquid[cell])
                        };
                        dry[cell] + share * (wet[cell] - dry[cell])
                    });
                    edges[edge] = 0.25 * touching.iter().sum::<f64>() * volumes.at(edge);
                    continue;
                }
                let [p, q, r, s] = around.map(|cell| fractions.liquid[inside(cell)]);
                let mut normal = Point::ith(a, p + r - q - s) / grid.spacing(a, edge)
                    + Point::ith(b, p + q - r - s) / grid.spacing(b, edge);
                for c in (0..grid.dims).filter(|&c| c != a && c != b) {
                    let layer = |by| {
                        around.iter().map(|cell| fractions.liquid[inside(cell.step(c, by))]).sum::<f64>()
                    };
                    normal[c] = 0.25 * (layer(1) - layer(-1)) / grid.axes[c].width(edge[c]);
                }
                let squares = normal.map(|n| n * n) / (normal.norm_squared() + f64::MIN_POSITIVE);
                edges[edge] = laminate(&around, squares[a] + squares[b] - 4.0 * squares[a] * squares[b])
                    * volumes.at(edge);
            }
            for side in grid
                .sides()
                .filter(|&side| site.on_nodes(side.axis) && case.boundaries[side].kind == BoundaryKind::Open)
            {
                edges.set(grid.sites(site).layer(side).overlap(region), |_| 0.0);
            }
            ([a, b], edges)
        };
        let pairs = [[0, 1], [0, 2], [1, 2]].into_iter().filter(|pair| pair[1] < grid.dims);

        let hoop = |axis: usize| {
            let is_ring =
                |i| axis == 0 && grid.geometry == Geometry::Axisymmetric && grid.axes[0].node(i) > 0.0;
            Table::new(grid, mesh.stored, |a, i| {
                if a > 0 {
                    1.0
                } else if is_ring(i) {
                    grid.axes[0].node(i).powi(-2)
                } else {
                    0.0
                }
            })
        };
        let (free, mut masses): (Vec<Region>, _) =
            ((0..grid.dims).map(|axis| ghosts::free_faces(context, axis)).collect(), mesh.vector());
        for (axis, mass) in masses.iter_mut().enumerate() {
            mass.update(free[axis], |row| {
                let (area, per_gap, per_density) =
                    (metric.area[axis].row(row), metric.per_gap[axis].row(row), per_density[axis].row(row));
                move |i, _| area(i) / (per_gap(i) * per_density[i])
            });
        }
        Viscous {
            context,
            metric,
            free,
            edges: pairs.map(edges_between).collect(),
            cells,
            hoop: (0..grid.dims).map(hoop).collect(),
            masses,
        }
    }

    /// The force on each free face, from a velocity whose ghosts are filled.
    fn force(&self, velocity: &[Field], forces: &mut [Field], shear: &mut Field) {
        let (mesh, metric) = (self.context.mesh, self.metric);
        for (axis, force) in forces.iter_mut().enumerate() {
            force.update(self.free[axis], |row| {
                let (speeds, below) = (&velocity[axis], row.step(axis, -1));
                let [behind, own, ahead] =
                    [speeds.row(below), speeds.row(row), speeds.row(row.step(axis, 1))];
                let (low, high, hoop) =
                    (self.cells.row(below), self.cells.row(row), self.hoop[axis].row(row));
                let (per_low, per_high) =
                    (metric.per_width[axis].row(below), metric.per_width[axis].row(row));
                move |i, _| {
                    high[i] * per_high(i).powi(2) * (ahead[i] - own[i])
                        - low[i] * per_low(i).powi(2) * (own[i] - behind[i])
                        - 0.5 * (low[i] + high[i]) * hoop(i) * own[i]
                }
            });
        }
        for &([a, b], ref weights) in &self.edges {
            shear.update(mesh.cells.closed(Site::between(a, b), mesh.grid.dims), |row| {
                let rate = |axis: usize, along: usize| {
                    let (own, behind) = (velocity[axis].row(row), velocity[axis].row(row.step(along, -1)));
                    let per_spacing = metric.per_spacing[along].row(row);
                    move |i: usize| (own[i] - behind[i]) * per_spacing(i)
                };
                let (weight, first, second) = (weights.row(row), rate(a, b), rate(b, a));
                move |i, _| weight[i] * (first(i) + second(i))
            });
            self.add_across(forces, [a, b], shear, |low, high, per_low, per_high| {
                high * per_high - low * per_low
            });
        }
    }

    /// Adds to the faces of both axes a function of the two edges beside each, and of one over their
    /// spacings.
    fn add_across(
        &self,
        target: &mut [Field],
        [a, b]: [usize; 2],
        edges: &Field,
        term: impl Fn(f64, f64, f64, f64) -> f64 + Copy,
    ) {
        for (axis, along) in [(a, b), (b, a)] {
            target[axis].update(self.free[axis], |row| {
                let (next, spacings) = (row.step(along, 1), &self.metric.per_spacing[along]);
                let (low, high, per_low, per_high) =
                    (edges.row(row), edges.row(next), spacings.row(row), spacings.row(next));
                move |i, sum| sum + term(low[i], high[i], per_low(i), per_high(i))
            });
        }
    }

    /// How strongly the stress holds each face back, but for the sides.
    fn diagonal(&self) -> Vec<Field> {
        let mut diagonal = self.context.mesh.vector();
        for (axis, field) in diagonal.iter_mut().enumerate() {
            field.update(self.free[axis], |row| {
                let (below, widths) = (row.step(axis, -1), &self.metric.per_width[axis]);
                let (low, high, hoop) =
                    (self.cells.row(below), self.cells.row(row), self.hoop[axis].row(row));
                let (per_low, per_high) = (widths.row(below), widths.row(row));
                move |i, _| {
                    high[i] * (per_high(i).powi(2) + 0.5 * hoop(i))
                        + low[i] * (per_low(i).powi(2) + 0.5 * hoop(i))
                }
            });
        }
        for (pair, weights) in &self.edges {
            self.add_across(&mut diagonal, *pair, weights, |low, high, per_low, per_high| {
                low * per_low * per_low + high * per_high * per_high
            });
        }
        diagonal
    }

    fn pack(&self, fields: &[Field]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.free.iter().map(|faces| faces.count()).sum());
        fields.iter().zip(&self.free).for_each(|(field, &faces)| field.append_to(&mut values, faces));
        values
    }

    fn unpack(&self, values: &[f64], fields: &mut [Field]) {
        fields.iter_mut().zip(&self.free).fold(values, |rest, (field, &faces)| field.unpack(faces, rest));
    }

    /// Advances the free faces under the stress and an acceleration, for a `span` around `time`. Tells
    /// whether that had to be implicit.
    pub fn advance(&self, velocity: &mut [Field], push: &[Field], time: f64, span: f64) -> Attempt<bool> {
        let Context { mesh, comm, solvers, .. } = self.context;
        let (mut forces, mut shear, diagonal) = (mesh.vector(), mesh.field(0.0), self.diagonal());
        ghosts::fill(self.context, velocity, Some(time));
        self.force(velocity, &mut forces, &mut shear);
        let stiffness = comm.max((0..velocity.len()).map(|axis| {
            largest(self.free[axis], |row| {
                let (diagonal, mass) = (diagonal[axis].row(row), self.masses[axis].row(row));
                move |i| diagonal[i] / mass[i]
            })
        }));
        if span * stiffness <= STABLE {
            let start = velocity.to_vec();
            for share in [0.5, 1.0] {
                for (axis, speeds) in velocity.iter_mut().enumerate() {
                    speeds.update(self.free[axis], |row| {
                        let [start, force, mass, push] = [
                            start[axis].row(row),
                            forces[axis].row(row),
                            self.masses[axis].row(row),
                            push[axis].row(row),
                        ];
                        move |i, _| start[i] + share * span * (force[i] / mass[i] + push[i])
                    });
                }
                if share < 1.0 {
                    ghosts::fill(self.context, velocity, Some(time));
                    self.force(velocity, &mut forces, &mut shear);
                }
            }
            return Ok(false);
        }

        let (masses, weight) = (self.pack(&self.masses), STAGE * span);
        let (mut load, mut inverse) = (self.pack(&forces), self.pack(&diagonal));
        for (i, push) in self.pack(push).into_iter().enumerate() {
            (load[i], inverse[i]) = (load[i] + masses[i] * push, 1.0 / (masses[i] + weight * inverse[i]));
        }
        let mut stage =
            Stage { viscous: self, weight, masses: &masses, inverse, change: diagonal, forces, shear };
        let mut rates = solvers.iterate(System::Viscous, &mut stage, &load, TOLERANCE)?;
        // The second stage is solved for its difference from the first, which counts for less.
        (0..load.len()).for_each(|i| load[i] = (1.0 - STAGE) * (masses[i] * rates[i] - load[i]));
        let second = solvers.iterate(System::Viscous, &mut stage, &load, 10.0 * TOLERANCE)?;
        rates.iter_mut().zip(second).for_each(|(rate, more)| *rate += more);
        self.unpack(&rates, &mut stage.change);
        (0..velocity.len())
            .for_each(|axis| velocity[axis].add_scaled(self.free[axis], span, &stage.change[axis]));
        Ok(true)
    }

    /// Adds the pressure that a stiff stress has borne in its place, which the projection alone would find
    /// only over many steps.
    pub fn relieve(&self, pressure: &mut Field, outflow: &Field) {
        pressure.update(self.context.mesh.cells, |row| {
            let (weight, outflow, volume) =
                (self.cells.row(row), outflow.row(row), self.metric.volume.row(row));
            move |i, pressure| pressure - 0.5 * weight[i] * outflow[i] / volume(i).powi(2)
        });
    }
}

/// `mass a - weight force(a)`, for an acceleration a.
struct Stage<'a> {
    viscous: &'a Viscous<'a>,
    weight: f64,
    masses: &'a [f64],
    /// Of the diagonal.
    inverse: Vec<f64>,
    change: Vec<Field>,
    forces: Vec<Field>,
    shear: Field,
}

impl Shell for Stage<'_> {
    fn multiply(&mut self, argument: &[f64], result: &mut [f64]) {
        let viscous = self.viscous;
        viscous.unpack(argument, &mut self.change);
        ghosts::fill(viscous.context, &mut self.change, None);
        viscous.force(&self.change, &mut self.forces, &mut self.shear);
        let mut start = 0;
        for force in self
            .forces
            .iter()
            .zip(&viscous.free)
            .flat_map(|(field, faces)| faces.rows().map(|row| field.row(row)))
        {
            let terms = self.masses[start..].iter().zip(&argument[start..]).zip(force);
            result[start..]
                .iter_mut()
                .zip(terms)
                .for_each(|(result, ((mass, rate), force))| *result = mass * rate - self.weight * force);
            start += force.len();
        }
    }

    fn precondition(&mut self, residual: &[f64], result: &mut [f64]) {
        result
            .iter_mut()
            .zip(residual.iter().zip(&self.inverse))
            .for_each(|(result, (residual, inverse))| *result = residual * inverse);
    }
}
