//! Fits the splines of a drop's [flow](super::flow) to what the grid has computed.
//!
//! C follows from the flux q along the surface, as q x n. B is fitted to the rest of the flow: the volume fluxes
//! through the faces, less those of the drift, are summed upwards along each column, which gives the vector
//! potential on the edges. Where the liquid is too few cells thick for that, B follows from the stress tau on the
//! surface by lubrication theory, corrected for the angle theta between surface and wall:
//!
//! ```text
//! H^b B = -(tau x n)/(2 mu (1 + cos theta))
//! ```
//!
//! In thicker liquid the fit is moved towards that value too, but by no more than the grid's own error. So a flow
//! that inertia, buoyancy or the gas shapes stays as the grid has it.

use nalgebra::Vector2;

use super::super::medium::Medium;
use super::fit::Fit;
use super::flow::{DropFlow, poiseuille};
use super::lattice::{Lattice, Pair, Stencil, mean};
use super::{Face, Sample};
use crate::grid::{Index, Point, ratio};

/// The grid's flow is ignored where the liquid is thinner than the first of these, in cells, and lubrication theory
/// where it is thicker than the second (empirical).
const RESOLVED: [f64; 2] = [2.0, 4.0];

/// Lubrication theory counts as much as data whose w is this many squared cells, which is about the sum of those
/// that a node sees between the two thicknesses above.
const LUBRICATION_WEIGHT: f64 = 2.0;

/// The relative error of the grid's Marangoni flow in liquid that is m cells thick is at most about the first of these
/// over m, plus the second over m^2. That was measured against the exact Stokes flow in a cap.
const GRID_ERROR: [f64; 2] = [0.15, 2.5];

/// Nodes within this many cells of a sample have a fit of their own. The splines reach 1.5.
const BAND: f64 = 2.0;

/// The sweeps that smooth a field of the surface after it has been extended to the other nodes.
const SMOOTHING_SWEEPS: usize = 3;

/// A circulation that travels fewer cells than this in a step needs no substeps of its own (empirical).
const SLOW: f64 = 1.0;

/// The samples of a drop's surface, with the nearest one to each node.
pub struct SurfaceData<'a> {
    pub samples: &'a [Sample],
    nearest: Vec<usize>,
}

impl<'a> SurfaceData<'a> {
    pub fn new(lattice: &Lattice, samples: &'a [Sample]) -> SurfaceData<'a> {
        let points: Vec<Point> = samples.iter().map(|sample| sample.point).collect();
        SurfaceData { samples, nearest: lattice.nearest(&points) }
    }

    /// The nearest sample to a node, and the offset to it in cells.
    pub fn nearest(&self, lattice: &Lattice, node: Index) -> (&Sample, Point) {
        let sample = &self.samples[self.nearest[lattice.offset(node)]];
        (sample, lattice.locate(sample.point) - Point::from(node.0.map(f64::from)))
    }

    /// The components of two vector potentials f on all nodes, given b and b f for each sample. Away from the surface
    /// they are about constant along its normals. In 2D only z is filled in.
    fn spread(&self, lattice: &Lattice, datum: impl Fn(&Sample, usize) -> (f64, Point)) -> [Vec<Pair>; 3] {
        let fits = [0, 1].map(|which| {
            let mut fit = Fit::new(lattice);
            for sample in self.samples {
                let ((basis, value), metric) = (datum(sample, which), lattice.weight(sample.point.x).value);
                if basis > 0.0 {
                    fit.add(sample.point, sample.area / (metric + f64::MIN_POSITIVE), basis, value.into());
                }
            }
            fit
        });
        let (band, others): (Vec<Index>, Vec<Index>) =
            lattice.nodes.into_iter().partition(|&node| self.nearest(lattice, node).1.amax() <= BAND);
        let solve =
            |&node: &Index| fits.each_ref().map(|fit| fit.solve(lattice.offset(node)).unwrap_or([0.0; 3]));
        let fitted: Vec<[[f64; 3]; 2]> = band.iter().map(solve).collect();
        let on_surface = |&node: &Index| {
            let ((sample, _), point) = (self.nearest(lattice, node), lattice.position(node));
            let along = point - sample.point - (point - sample.point).dot(&sample.normal) * sample.normal;
            let cells =
                along.component_div(&lattice.widths(sample.point).add_scalar(f64::MIN_POSITIVE)).amax();
            lattice.stencil(sample.point + along / (2.0 * cells).max(1.0))
        };
        let feet: Vec<Stencil> = others.iter().map(on_surface).collect();
        [0, 1, 2].map(|component| {
            if lattice.dims == 2 && component != 2 {
                return Vec::new();
            }
            let (mut values, is_odd) = (lattice.filled([0.0; 2]), |axis, _| axis != component);
            band.iter()
                .zip(&fitted)
                .for_each(|(&node, of)| values[lattice.offset(node)] = of.map(|f| f[component]));
            lattice.mirror(&mut values, is_odd);
            let extended: Vec<Pair> = feet.iter().map(|foot| lattice.value(&values, foot)).collect();
            others.iter().zip(extended).for_each(|(&node, value)| values[lattice.offset(node)] = value);
            for _ in 0..SMOOTHING_SWEEPS {
                lattice.mirror(&mut values, is_odd);
                let around =
                    |&node: &Index| mean(lattice.neighbours(node).map(|next| values[lattice.offset(next)]));
                let means: Vec<Pair> = others.iter().filter_map(around).collect();
                others.iter().zip(means).for_each(|(&node, value)| values[lattice.offset(node)] = value);
            }
            lattice.mirror(&mut values, is_odd);
            values
        })
    }
}

/// How far the grid's flow counts in liquid that is so many cells thick, from zero to one.
fn trust(cells: f64) -> f64 {
    ((cells - RESOLVED[0]) / (RESOLVED[1] - RESOLVED[0])).clamp(0.0, 1.0)
}

impl DropFlow {
    /// The fluxes are means over the step. So they go with the thickness in its middle, unless they move along with a
    /// line that `recedes`.
    pub fn fit_drift(&mut self, surface: &SurfaceData, recedes: bool) {
        let basis = |of: &Sample, part: usize| {
            let [old, middle] =
                [0.0, 0.5 * self.duration].map(|time| self.surroundings(of.point, time).thickness);
            let ratio = if recedes || old <= 0.0 { 1.0 } else { (middle / old).clamp(0.5, 2.0) };
            of.bases[part] * ratio.powf([self.powers.flux, 1.0][part])
        };
        self.drift =
            surface.spread(&self.lattice, |of, part| (basis(of, part), of.fluxes[part].cross(&of.normal)));
    }

    /// The drift must have been fitted. The faces must be in order along each column. It returns the fraction of
    /// the circulation that the potential cannot hold.
    pub fn fit_circulation(&mut self, surface: &SurfaceData, faces: &[Face]) -> f64 {
        let lattice = &self.lattice;
        let mut fits = [0, 2].map(|_| Fit::<1>::new(lattice));
        let is_above =
            |below: &Face, above: &Face| below.axis == above.axis && below.index.step(1, 1) == above.index;
        let columns = faces.chunk_by(is_above).map(|column| self.add_column(&mut fits, column));
        let [left_out, whole] = mean(columns).unwrap_or_default();

        let stress = surface.spread(lattice, |of, which| {
            (f64::from(which == 0) * of.stress_basis, of.stress.cross(&of.normal))
        });
        let (mut values, mut is_known) = (lattice.filled([0.0; 2]), lattice.filled(false));
        for (at, node) in lattice.nodes.into_iter().enumerate() {
            let (point, sample) = (lattice.position(node), surface.nearest(lattice, node).0);
            let wall = self.walls.distance(point);
            let cell = wall.gradient.component_mul(&lattice.widths(point)).norm();
            let cells = ((self.level_sets[at][0] + wall.value) / cell).max(1.0);
            let per_stress = -0.5 / (1.0 + sample.normal.dot(&wall.gradient).max(0.0));
            let (mut by_theory, mut fitted) = (Vector2::zeros(), Vector2::zeros());
            for n in 3 - lattice.dims..2 {
                by_theory[n] = per_stress * stress[2 * n][at][0];
                fits[n].add_prior(
                    at,
                    (1.0 - trust(cells))
                        * (LUBRICATION_WEIGHT * cell * cell * (cells * cell).powf(self.powers.stress))
                            .powi(2),
                    [by_theory[n]],
                );
                let solved = fits[n].solve(at);
                (fitted[n], is_known[at]) = (solved.unwrap_or_default()[0], solved.is_some());
            }
            let error = (GRID_ERROR[0] / cells + GRID_ERROR[1] / (cells * cells)) * by_theory.norm();
            values[at] = (fitted + (by_theory - fitted).cap_magnitude(error)).into();
        }
        lattice.extend(&mut values, is_known, 0);
        lattice.mirror(&mut values, |axis, n| axis != 2 * n);
        self.circulation = values;
        let travel = |point: Point| {
            let velocity = self.circulation(point, 0.0).unwrap_or_default().velocity;
            self.duration * velocity.norm() / self.lattice.widths(point).x
        };
        let points = surface.samples.iter().map(|at| at.point).chain(faces.iter().map(|at| at.centroid));
        self.is_slow = points.map(travel).all(|cells| cells < SLOW);
        if whole > 0.0 && !self.is_slow { (left_out / whole).sqrt() } else { 0.0 }
    }

    /// Adds the potential on the edges between a column's faces to the fit of its component. It returns the squares
    /// of the column's net flux, and of the flux through it in either direction.
    fn add_column(&self, fits: &mut [Fit<1>; 2], column: &[Face]) -> Pair {
        let axis = column[0].axis as usize;
        let cells: f64 = column.iter().map(|face| face.area / face.whole_area).sum();
        if trust(cells) == 0.0 {
            return [0.0; 2];
        }
        let rests: Vec<f64> =
            column.iter().map(|face| face.flux - face.area * self.drift(face.centroid, 0.0)[axis]).collect();
        let (net, area) = (rests.iter().sum::<f64>(), column.iter().map(|face| face.area).sum::<f64>());
        let (mut flux, mut passed) = (0.0, 0.0);
        for (face, rest) in column.iter().zip(&rests).take(column.len() - 1) {
            (flux, passed) = (flux + rest, passed + face.area / area);
            let potential = (flux - net * poiseuille(passed)) * face.height / face.whole_area;
            let [weight, thickness] =
                self.weight(face.top, &self.lattice.stencil(face.top), 0.0).unwrap_or_default();
            // The grid's no-slip condition and the midpoint rule add this term of second order to w.
            let wall = self.walls.distance(face.top);
            let (level, cell) = (
                ratio(wall.value, thickness.value),
                wall.gradient.component_mul(&self.lattice.widths(face.top)).norm(),
            );
            let weight = (weight.value + cell * cell * (level - poiseuille(level)))
                * thickness.value.max(f64::EPSILON * cell).powf(self.powers.stress);
            // u_x = dA_z/dy and u_z = -dA_x/dy.
            let (fit, sign) = if axis == 0 { (&mut fits[1], 1.0) } else { (&mut fits[0], -1.0) };
            fit.add(face.top, trust(cells), weight.max(0.0), [sign * potential]);
        }
        [net * net, column.iter().map(|face| face.flux.abs()).sum::<f64>().powi(2)]
    }
}
