//! The nodes around one drop, and quadratic B-splines on them.
//!
//! The splines have a continuous gradient, so a velocity that is made from them is continuous. They smooth their
//! values by an eighth of the second difference. The outermost nodes are ghosts, which no point is nearest to.

use super::super::binning::quadratic_spline;
use super::super::smooth::Smooth;
use crate::grid::{Geometry, Index, Point, Region, Side};

/// Two fields at a node. They are evaluated together, in one SIMD register.
pub type Pair = [f64; 2];

#[derive(Clone)]
pub struct Lattice {
    pub geometry: Geometry,
    pub dims: usize,
    /// The nodes, counted from zero.
    pub nodes: Region,
    pub axes: [Vec<f64>; 3],
    /// The sides on which the last node before the ghost lies on a plane of symmetry.
    pub mirrors: Vec<Side>,
    per_width: [Vec<f64>; 3],
    strides: [usize; 3],
}

/// The weights of the three nodes around a point along each axis, and their slopes.
pub struct Stencil {
    first: usize,
    weights: [[f64; 3]; 3],
    slopes: [[f64; 3]; 3],
}

impl Lattice {
    pub fn new(geometry: Geometry, axes: [Vec<f64>; 3], mirrors: Vec<Side>) -> Lattice {
        let per_width =
            axes.each_ref().map(|nodes| nodes.windows(2).map(|pair| 1.0 / (pair[1] - pair[0])).collect());
        let (nodes, strides) =
            (axes.each_ref().map(|of| of.len() as i32), [1, axes[0].len(), axes[0].len() * axes[1].len()]);
        Lattice {
            geometry,
            dims: geometry.dims(),
            nodes: Region::up_to(Index(nodes)),
            axes,
            mirrors,
            per_width,
            strides,
        }
    }

    pub fn filled<T: Clone>(&self, value: T) -> Vec<T> {
        vec![value; self.nodes.count()]
    }

    #[inline]
    pub fn offset(&self, node: Index) -> usize {
        (0..3).map(|a| node[a] as usize * self.strides[a]).sum()
    }

    pub fn position(&self, node: Index) -> Point {
        Point::from_fn(|a, _| self.axes[a][node[a] as usize])
    }

    /// The widths of the cell at a point.
    pub fn widths(&self, point: Point) -> Point {
        Point::from_fn(|a, _| if a < self.dims { 1.0 / self.along(a, point[a]).1 } else { 0.0 })
    }

    /// The metric weight, which is the circumference around an axis.
    #[inline]
    pub fn weight(&self, x: f64) -> Smooth {
        match self.geometry {
            Geometry::Axisymmetric => Smooth { value: x, gradient: Point::x() } * std::f64::consts::TAU,
            _ => Smooth::constant(1.0),
        }
    }

    /// A coordinate as a fractional index, and the slope of that.
    #[inline(always)]
    fn along(&self, axis: usize, coordinate: f64) -> (f64, f64) {
        let (nodes, per_width) = (&self.axes[axis], &self.per_width[axis]);
        let (middle, last) = (per_width.len() / 2, per_width.len() - 1);
        // The guess is right on a uniform grid.
        let mut cell =
            ((middle as f64 + (coordinate - nodes[middle]) * per_width[middle]) as usize).min(last);
        while cell > 0 && coordinate < nodes[cell] {
            cell -= 1;
        }
        while cell < last && coordinate > nodes[cell + 1] {
            cell += 1;
        }
        (cell as f64 + (coordinate - nodes[cell]) * per_width[cell], per_width[cell])
    }

    /// A point's coordinates as fractional indices.
    pub fn locate(&self, point: Point) -> Point {
        Point::from_fn(|a, _| if a < self.dims { self.along(a, point[a]).0 } else { 0.0 })
    }

    pub fn nearest_node(&self, point: Point) -> Index {
        self.nodes.nearest(Index(self.locate(point).map(|index| index.round() as i32).into()))
    }

    #[inline(always)]
    pub fn stencil(&self, point: Point) -> Stencil {
        let mut stencil = Stencil { first: 0, weights: [[1.0, 0.0, 0.0]; 3], slopes: [[0.0; 3]; 3] };
        for a in 0..self.dims {
            let (index, slope) = self.along(a, point[a]);
            let first = ((index - 0.5) as usize).min(self.axes[a].len() - 3);
            let t = (index - first as f64 - 1.0).clamp(-2.0, 2.0);
            stencil.first += first * self.strides[a];
            stencil.weights[a] = quadratic_spline(t);
            stencil.slopes[a] = [(t - 0.5) * slope, -2.0 * t * slope, (t + 0.5) * slope];
        }
        stencil
    }

    /// The values and gradients of two splines.
    #[inline(always)]
    pub fn evaluate(&self, values: &[Pair], Stencil { first, weights, slopes }: &Stencil) -> [Smooth; 2] {
        let sum = |factors: &[f64; 3], of: &[Pair]| -> Pair {
            [0, 1].map(|n| factors[0] * of[0][n] + factors[1] * of[1][n] + factors[2] * of[2][n])
        };
        let in_plane = |first: usize| {
            let rows = [0, 1, 2].map(|j| &values[first + j * self.strides[1]..][..3]);
            let (plain, sloped) =
                (rows.map(|row| sum(&weights[0], row)), rows.map(|row| sum(&slopes[0], row)));
            [sum(&weights[1], &plain), sum(&weights[1], &sloped), sum(&slopes[1], &plain)]
        };
        let [value, along_x, along_y, along_z] = if self.dims == 2 {
            let [value, along_x, along_y] = in_plane(*first);
            [value, along_x, along_y, [0.0; 2]]
        } else {
            let planes = [0, 1, 2].map(|k| in_plane(first + k * self.strides[2]));
            let across = |factors, part: usize| sum(factors, &planes.map(|plane| plane[part]));
            [across(&weights[2], 0), across(&weights[2], 1), across(&weights[2], 2), across(&slopes[2], 0)]
        };
        [0, 1].map(|n| Smooth { value: value[n], gradient: Point::new(along_x[n], along_y[n], along_z[n]) })
    }

    #[inline]
    pub fn value(&self, values: &[Pair], stencil: &Stencil) -> Pair {
        self.evaluate(values, stencil).map(|of| of.value)
    }

    /// Spreads an amount over the nodes of a stencil.
    pub fn scatter(
        &self,
        values: &mut [Pair],
        Stencil { first, weights, .. }: &Stencil,
        which: usize,
        amount: f64,
    ) {
        for k in 0..if self.dims == 3 { 3 } else { 1 } {
            for j in 0..3 {
                let row = &mut values[first + j * self.strides[1] + k * self.strides[2]..][..3];
                let amount = amount * weights[1][j] * weights[2][k];
                row.iter_mut().zip(weights[0]).for_each(|(pair, weight)| pair[which] += amount * weight);
            }
        }
    }

    pub fn neighbours(&self, node: Index) -> impl Iterator<Item = Index> {
        Side::all(self.dims).map(move |side| side.beyond(node)).filter(|&next| self.nodes.contains(next))
    }

    /// Fills in the nodes that are not known, by linear extrapolation for `depth` layers and as a constant beyond.
    pub fn extend(&self, values: &mut [Pair], mut is_known: Vec<bool>, depth: usize) {
        let mut unknown: Vec<Index> =
            self.nodes.into_iter().filter(|&node| !is_known[self.offset(node)]).collect();
        for layer in 0.. {
            let known = |node| {
                (self.nodes.contains(node) && is_known[self.offset(node)]).then(|| values[self.offset(node)])
            };
            let extrapolate = |&node: &Index| {
                let from = |side: Side| {
                    let near = known(side.beyond(node))?;
                    let far = known(side.beyond(side.beyond(node))).filter(|_| layer < depth).unwrap_or(near);
                    Some([0, 1].map(|n| 2.0 * near[n] - far[n]))
                };
                Some((self.offset(node), mean(Side::all(self.dims).filter_map(from))?))
            };
            let found: Vec<(usize, Pair)> = unknown.iter().filter_map(extrapolate).collect();
            if found.is_empty() {
                return;
            }
            found.into_iter().for_each(|(at, value)| (values[at], is_known[at]) = (value, true));
            unknown.retain(|&node| !is_known[self.offset(node)]);
        }
    }

    /// Makes fields even about the planes of symmetry, or odd where that is asked for, given a plane's axis and a
    /// field's place in the pair.
    pub fn mirror(&self, values: &mut [Pair], is_odd: impl Fn(usize, usize) -> bool) {
        for &side in &self.mirrors {
            for ghost in self.nodes.layer(side) {
                let [beyond, on, inside] =
                    [0, 1, 2].map(|by| self.offset(ghost.step(side.axis, -by * side.sign())));
                for n in 0..2 {
                    let sign = if is_odd(side.axis, n) { -1.0 } else { 1.0 };
                    (values[beyond][n], values[on][n]) =
                        (sign * values[inside][n], 0.5 * (1.0 + sign) * values[on][n]);
                }
            }
        }
    }

    /// For each node, the number of the nearest of some points, by a distance transform. There must be one.
    pub fn nearest(&self, points: &[Point]) -> Vec<usize> {
        let mut nearest = self.filled((f64::INFINITY, 0));
        let offer = |nearest: &mut [(f64, usize)], node: Index, number: usize| {
            let (best, squared) =
                (&mut nearest[self.offset(node)], (points[number] - self.position(node)).norm_squared());
            // The margin settles ties alike whatever the rounding.
            if squared < (1.0 - 1e-6) * best.0 {
                *best = (squared, number);
            }
        };
        for (number, &point) in points.iter().enumerate() {
            let around = Region::single(self.nearest_node(point)).grown(1, self.dims).overlap(self.nodes);
            around.into_iter().for_each(|node| offer(&mut nearest, node, number));
        }
        let order: Vec<Index> = self.nodes.into_iter().collect();
        for _ in 0..2 {
            for &node in order.iter().chain(order.iter().rev()) {
                for next in self.neighbours(node) {
                    let (squared, number) = nearest[self.offset(next)];
                    if squared.is_finite() {
                        offer(&mut nearest, node, number);
                    }
                }
            }
        }
        nearest.into_iter().map(|best| best.1).collect()
    }
}

pub fn mean(pairs: impl Iterator<Item = Pair>) -> Option<Pair> {
    let (sum, count) =
        pairs.fold(([0.0; 2], 0.0), |(sum, count), pair| ([sum[0] + pair[0], sum[1] + pair[1]], count + 1.0));
    (count > 0.0).then(|| sum.map(|sum| sum / count))
}
