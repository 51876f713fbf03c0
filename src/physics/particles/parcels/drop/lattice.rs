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
        let guess = middle as i32 as f64 + (coordinate - nodes[middle]) * per_width[middle];
        let mut cell = ((guess as i32).max(0) as usize).min(last);
        while cell > 0 && coordinate < nodes[cell] {
            cell -= 1;
        }
        while cell < last && coordinate > nodes[cell + 1] {
            cell += 1;
        }
        (f64::from(cell as i32) + (coordinate - nodes[cell]) * per_width[cell], per_width[cell])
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
        self.fill(&mut stencil, 0, point.x);
        self.fill(&mut stencil, 1, point.y);
        if self.dims == 3 {
            self.fill(&mut stencil, 2, point.z);
        }
        stencil
    }

    #[inline(always)]
    fn fill(&self, stencil: &mut Stencil, axis: usize, coordinate: f64) {
        let (index, slope) = self.along(axis, coordinate);
        let first = ((index - 0.5) as i32).max(0).min(self.nodes.high[axis] - 3);
        let t = (index - f64::from(first + 1)).clamp(-2.0, 2.0);
        stencil.first += first as usize * self.strides[axis];
        stencil.weights[axis] = quadratic_spline(t);
        stencil.slopes[axis] = [(t - 0.5) * slope, -2.0 * t * slope, (t + 0.5) * slope];
    }

    /// The values and gradients of two splines. It is spelt out, since the compiler does not inline loops over
    /// closures here.
    #[inline(always)]
    pub fn evaluate(&self, values: &[Pair], stencil: &Stencil) -> [Smooth; 2] {
        let (Stencil { first, weights, slopes }, stride) = (stencil, self.strides[2]);
        let near = self.in_plane(&values[*first..], stencil);
        let [value, x, y, z] = if self.dims == 2 {
            [near[0], near[1], near[2], [0.0; 2]]
        } else {
            let middle = self.in_plane(&values[first + stride..], stencil);
            let far = self.in_plane(&values[first + 2 * stride..], stencil);
            [
                weigh(&weights[2], &[near[0], middle[0], far[0]]),
                weigh(&weights[2], &[near[1], middle[1], far[1]]),
                weigh(&weights[2], &[near[2], middle[2], far[2]]),
                weigh(&slopes[2], &[near[0], middle[0], far[0]]),
            ]
        };
        [
            Smooth { value: value[0], gradient: Point::new(x[0], y[0], z[0]) },
            Smooth { value: value[1], gradient: Point::new(x[1], y[1], z[1]) },
        ]
    }

    /// The values in one plane of nodes, and their slopes along x and y.
    #[inline(always)]
    fn in_plane(&self, values: &[Pair], Stencil { weights, slopes, .. }: &Stencil) -> [Pair; 3] {
        let (low, middle, high) =
            (&values[..3], &values[self.strides[1]..][..3], &values[2 * self.strides[1]..][..3]);
        let plain = [weigh(&weights[0], low), weigh(&weights[0], middle), weigh(&weights[0], high)];
        let sloped = [weigh(&slopes[0], low), weigh(&slopes[0], middle), weigh(&slopes[0], high)];
        [weigh(&weights[1], &plain), weigh(&weights[1], &sloped), weigh(&slopes[1], &plain)]
    }

    #[inline(always)]
    pub fn value(&self, values: &[Pair], stencil: &Stencil) -> Pair {
        let [first, second] = self.evaluate(values, stencil);
        [first.value, second.value]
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
                let signs = [0, 1].map(|n| if is_odd(side.axis, n) { -1.0 } else { 1.0 });
                values[beyond] = [0, 1].map(|n| signs[n] * values[inside][n]);
                values[on] = [0, 1].map(|n| 0.5 * (1.0 + signs[n]) * values[on][n]);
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

#[inline(always)]
fn weigh([a, b, c]: &[f64; 3], of: &[Pair]) -> Pair {
    [a * of[0][0] + b * of[1][0] + c * of[2][0], a * of[0][1] + b * of[1][1] + c * of[2][1]]
}

pub fn mean(pairs: impl Iterator<Item = Pair>) -> Option<Pair> {
    let (sum, count) =
        pairs.fold(([0.0; 2], 0.0), |(sum, count), pair| ([sum[0] + pair[0], sum[1] + pair[1]], count + 1.0));
    (count > 0.0).then(|| sum.map(|sum| sum / count))
}
