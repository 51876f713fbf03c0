//! Moving least squares (Lancaster and Salkauskas, Math. Comp. 37, 1981), for a factor f in data of the form b f.
//!
//! ```text
//! at each node, minimise  sum over data of  weight kernel (b (f + g.offset) - value)^2  over f and g
//! ```
//!
//! The known factor b vanishes on a boundary, where dividing the data by it would magnify their errors. The fit is
//! exact for a linear f.

use nalgebra::{Matrix4, Vector4};

use super::lattice::Lattice;
use crate::grid::{Index, Point, Region};

/// The radius of the kernel along each axis, in cells (empirical).
const RADIUS: f64 = 2.75;

/// The penalty on g, in squared cells. It fixes the gradient across data that lie in a surface (empirical).
const RIDGE: f64 = 0.01;

pub struct Fit<'a, const N: usize> {
    lattice: &'a Lattice,
    /// The normal equations of each node.
    equations: Vec<(Matrix4<f64>, [Vector4<f64>; N])>,
}

impl<'a, const N: usize> Fit<'a, N> {
    pub fn new(lattice: &'a Lattice) -> Fit<'a, N> {
        Fit { lattice, equations: lattice.filled((Matrix4::zeros(), [Vector4::zeros(); N])) }
    }

    pub fn add(&mut self, point: Point, weight: f64, basis: f64, values: [f64; N]) {
        let (lattice, location) = (self.lattice, self.lattice.locate(point));
        let end = |by: f64| Index(location.map(|index| (index + by).floor() as i32 + 1).into());
        for node in (Region { low: end(-RADIUS), high: end(RADIUS) }).overlap(lattice.nodes) {
            let offset = location - Point::from(node.0.map(f64::from));
            let kernel = weight * offset.map(|cells| (1.0 - (cells / RADIUS).powi(2)).powi(2)).product();
            let terms = basis * Vector4::new(1.0, offset.x, offset.y, offset.z);
            let (matrix, moments) = &mut self.equations[lattice.offset(node)];
            *matrix += kernel * terms * terms.transpose();
            moments.iter_mut().zip(values).for_each(|(moment, value)| *moment += kernel * value * terms);
        }
    }

    /// Adds an estimate of f at one node, which counts as much as a datum there with `weight` b^2.
    pub fn add_prior(&mut self, node: usize, weight: f64, values: [f64; N]) {
        let (matrix, moments) = &mut self.equations[node];
        matrix[(0, 0)] += weight;
        moments.iter_mut().zip(values).for_each(|(moment, value)| moment[0] += weight * value);
    }

    /// f at a node, unless no datum is near.
    pub fn solve(&self, node: usize) -> Option<[f64; N]> {
        let (matrix, moments) = &self.equations[node];
        let total = Some(matrix[(0, 0)]).filter(|&total| total > 0.0)?;
        let factors =
            (matrix / total + Matrix4::from_diagonal(&Vector4::new(0.0, RIDGE, RIDGE, RIDGE))).cholesky()?;
        Some(moments.map(|moment| factors.solve(&(moment / total))[0]))
    }
}
