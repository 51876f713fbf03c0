//! Fits the splines of a drop's [flow](super::flow) to what the grid has computed.
//!
//! C follows from the flux q along the surface, as q x n. B is fitted to the rest of the flow: the volume fluxes
//! through the faces, less those of the drift, are summed upwards along each column, which gives the vector
//! potential on the edges. Where the liquid is too few cells thick for that, B follows from the stress tau on the
//! surface by lubrication theory, corrected for the angle theta between surface and wall:
//!
//! ```text
//! B = -(tau x n)/(2 mu (1 + cos theta))
//! ```

use super::super::medium::Medium;
use super::fit::Fit;
use super::flow::DropFlow;
use super::lattice::{Lattice, Pair, mean};
use super::{Face, Sample};
use crate::grid::{Index, Point};

/// The grid's flow is ignored where the liquid is thinner than the first of these, in cells, and lubrication theory
/// where it is thicker than the second (empirical).
const RESOLVED: [f64; 2] = [2.0, 4.0];

/// Lubrication theory counts as much as data whose w is this many squared cells, which is about the sum of those
/// that a node sees between the two thicknesses above.
const LUBRICATION_WEIGHT: f64 = 2.0;

/// Nodes within this many cells of a sample have a fit of their own. The splines reach 1.5.
const BAND: f64 = 2.0;

/// The sweeps that smooth a field of the surface after it has been extended to the other nodes.
const SMOOTHING_SWEEPS: usize = 4;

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

    /// A smooth vector f on all nodes, given b and b f for each sample. Away from the surface it is about constant
    /// along the normals.
    fn spread(&self, lattice: &Lattice, datum: impl Fn(&Sample) -> (f64, Point)) -> Vec<Point> {
        let mut fit = Fit::new(lattice);
        for sample in self.samples {
            let ((basis, value), metric) = (datum(sample), lattice.weight(sample.point.x).value);
            fit.add(sample.point, sample.area / (metric + f64::MIN_POSITIVE), basis, value.into());
        }
        let fitted = |node| {
            let is_in_band = self.nearest(lattice, node).1.amax() <= BAND;
            is_in_band.then(|| fit.solve(lattice.offset(node)).map(Point::from)).flatten()
        };
        let fitted: Vec<Option<Point>> = lattice.nodes.into_iter().map(fitted).collect();
        let of_surface =
            |node| fitted[lattice.offset(lattice.nearest_node(self.nearest(lattice, node).0.point))];
        let mut values: Vec<Point> = (lattice.nodes.into_iter().zip(&fitted))
            .map(|(node, own)| own.or_else(|| of_surface(node)).unwrap_or_default())
            .collect();
        let others: Vec<Index> =
            lattice.nodes.into_iter().filter(|&node| fitted[lattice.offset(node)].is_none()).collect();
        for _ in 0..SMOOTHING_SWEEPS {
            for &node in others.iter().chain(others.iter().rev()) {
                let (sum, count) = (lattice.neighbours(node))
                    .fold((Point::zeros(), 0.0), |(sum, count), next| {
                        (sum + values[lattice.offset(next)], count + 1.0)
                    });
                values[lattice.offset(node)] = sum / count;
            }
        }
        values
    }
}

/// How far the grid's flow counts in liquid that is so many cells thick, from zero to one.
fn trust(cells: f64) -> f64 {
    ((cells - RESOLVED[0]) / (RESOLVED[1] - RESOLVED[0])).clamp(0.0, 1.0)
}

impl DropFlow {
    pub fn fit_drift(&mut self, surface: &SurfaceData) {
        let lattice = &self.lattice;
        let [evaporation, motion] = [0, 1]
            .map(|part| surface.spread(lattice, |of| (of.bases[part], of.fluxes[part].cross(&of.normal))));
        for component in (0..3).filter(|&component| lattice.dims == 3 || component == 2) {
            let mut pairs: Vec<Pair> =
                evaporation.iter().zip(&motion).map(|(e, m)| [e[component], m[component]]).collect();
            lattice.mirror(&mut pairs, |axis, _| axis != component);
            self.drift[component] = pairs;
        }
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

        let stress = surface.spread(lattice, |of| (1.0, of.stress.cross(&of.normal)));
        let (mut values, mut is_known) = (lattice.filled([0.0; 2]), lattice.filled(false));
        for (at, node) in lattice.nodes.into_iter().enumerate() {
            let (point, sample) = (lattice.position(node), surface.nearest(lattice, node).0);
            let wall = self.walls.distance(point);
            let cell = wall.gradient.component_mul(&lattice.widths(point)).norm();
            let doubt =
                if cell > 0.0 { 1.0 - trust((self.level_sets[at][0] + wall.value) / cell) } else { 0.0 };
            let prior = -stress[at] / (2.0 * (1.0 + sample.normal.dot(&wall.gradient).max(0.0)));
            for (n, component) in [0, 2].into_iter().enumerate().skip(3 - lattice.dims) {
                fits[n].add_prior(at, doubt * (LUBRICATION_WEIGHT * cell * cell).powi(2), [prior[component]]);
                let fitted = fits[n].solve(at);
                (values[at][n], is_known[at]) = (fitted.unwrap_or_default()[0], fitted.is_some());
            }
        }
        lattice.extend(&mut values, is_known, 0);
        lattice.mirror(&mut values, |axis, n| axis != 2 * n);
        self.circulation = values;
        if whole > 0.0 { (left_out / whole).sqrt() } else { 0.0 }
    }

    /// Adds the potential on the edges between a column's faces to the fit of its component. It returns the squares
    /// of the column's net flux, and of the flux through it in either direction.
    fn add_column(&self, fits: &mut [Fit<1>; 2], column: &[Face]) -> Pair {
        let axis = column[0].axis as usize;
        let cells: f64 = column.iter().map(|face| face.area / face.whole_area).sum();
        if trust(cells) == 0.0 {
            return [0.0; 2];
        }
        let time = 0.0;
        let rests: Vec<f64> =
            column.iter().map(|face| face.flux - face.area * self.drift(face.centroid, time)[axis]).collect();
        let (net, area) = (rests.iter().sum::<f64>(), column.iter().map(|face| face.area).sum::<f64>());
        let (mut flux, mut passed) = (0.0, 0.0);
        for (face, rest) in column.iter().zip(&rests).take(column.len() - 1) {
            (flux, passed) = (flux + rest, passed + face.area / area);
            let potential =
                (flux - net * passed * passed * (1.5 - 0.5 * passed)) * face.height / face.whole_area;
            let weight =
                self.weight(face.top, &self.lattice.stencil(face.top), time).map_or(0.0, |[w, _]| w.value);
            // u_x = dA_z/dy and u_z = -dA_x/dy.
            let (fit, sign) = if axis == 0 { (&mut fits[1], 1.0) } else { (&mut fits[0], -1.0) };
            fit.add(face.top, trust(cells), weight.max(0.0), [sign * potential]);
        }
        [net * net, column.iter().map(|face| face.flux.abs()).sum::<f64>().powi(2)]
    }
}
