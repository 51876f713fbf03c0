//! Node coordinates along one axis: uniform in a fine interval and growing geometrically outside it.
//!
//! Beyond both ends the nodes continue as mirror or periodic images, so that stencils need no special metric
//! there.

use super::HALO;

/// Lengths that differ by less than this many cells are equal, since they come from decimal input.
const SLACK: f64 = 1e-6;

/// Bisection steps for the growth ratio, enough for double precision.
const BISECTIONS: usize = 60;

#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    nodes: Vec<f64>,
    /// The place in `nodes` of a coordinate among the fine cells is about the first of these plus the second times it.
    guess: [f64; 2],
    pub is_periodic: bool,
}

/// How to divide one axis into cells.
#[derive(Debug, Clone, Copy)]
pub struct Spacing {
    pub start: f64,
    pub length: f64,
    pub cell: f64,
    /// The interval of uniform cells, which is rounded outward to whole cells.
    pub fine: [f64; 2],
    /// The largest ratio of neighbouring cell widths outside the fine interval.
    pub growth: f64,
}

impl Spacing {
    pub fn uniform(start: f64, length: f64, cell: f64) -> Spacing {
        Spacing { start, length, cell, fine: [start, start + length], growth: 1.0 }
    }

    /// The first and last fine node, counted in cells from the start, and the fine cells' width.
    fn fine_cells(&self) -> (f64, f64, f64) {
        let total = self.length / self.cell;
        let first = ((self.fine[0] - self.start) / self.cell + SLACK).floor().max(0.0);
        let last = ((self.fine[1] - self.start) / self.cell - SLACK).ceil().max(first + 1.0);
        if last < total - 1.0 + SLACK {
            return (first, last, self.cell);
        }
        // No whole cell is left over, so the fine cells shrink a little to end on the boundary.
        let last = (total - SLACK).ceil().max(1.0);
        (first.min(last - 1.0), last, self.length / last)
    }

    /// The number of stretched cells that fill a gap, which is given in fine cells.
    fn stretched_cells(&self, gap: f64) -> f64 {
        let rate = self.growth - 1.0;
        let needed = if rate > 0.0 { (gap * rate / self.growth).ln_1p() / self.growth.ln() } else { gap };
        (needed - SLACK).ceil().max(0.0)
    }

    /// The number of cells, as a float because bad input can make it astronomical.
    pub fn cells(&self) -> f64 {
        let (first, last, width) = self.fine_cells();
        last - first + self.stretched_cells(first) + self.stretched_cells(self.length / width - last)
    }

    /// The distances of the nodes in a gap from its inner end, in fine cells.
    fn stretch(&self, gap: f64) -> Vec<f64> {
        let count = self.stretched_cells(gap) as i32;
        let reach = |ratio: f64| (1..=count).map(|n| ratio.powi(n)).sum::<f64>();
        let (mut low, mut high) = (0.0, self.growth + SLACK);
        for _ in 0..BISECTIONS {
            let ratio = 0.5 * (low + high);
            *(if reach(ratio) < gap { &mut low } else { &mut high }) = ratio;
        }
        let mut distance = 0.0;
        let advance = |n| {
            distance += high.powi(n);
            distance
        };
        (1..=count).map(advance).collect()
    }
}

impl Axis {
    pub fn new(spacing: &Spacing) -> Axis {
        let (first, last, width) = spacing.fine_cells();
        let below = spacing.stretch(first).into_iter().rev().map(|distance| first - distance);
        let fine = (first as i64..=last as i64).map(|node| node as f64);
        let above =
            spacing.stretch(spacing.length / width - last).into_iter().map(|distance| last + distance);
        let mut nodes: Vec<f64> =
            below.chain(fine).chain(above).map(|at| spacing.start + at * width).collect();
        let cells = nodes.len() - 1;
        (nodes[0], nodes[cells]) = (spacing.start, spacing.start + spacing.length);
        Axis::from_nodes(nodes)
    }

    pub fn from_nodes(mut nodes: Vec<f64>) -> Axis {
        let (start, end) = (nodes[0], nodes[nodes.len() - 1]);
        for layer in 1..=HALO as usize + 1 {
            nodes.insert(0, 2.0 * start - nodes[2 * layer - 1]);
            nodes.push(2.0 * end - nodes[nodes.len() - 2 * layer]);
        }
        let inner = &nodes[HALO as usize + 1..nodes.len() - HALO as usize - 1];
        let widths = || inner.windows(2).map(|pair| pair[1] - pair[0]);
        let fine = widths().zip(widths().skip(1)).position(|(a, b)| (a - b).abs() < SLACK * a).unwrap_or(0);
        let per_width = 1.0 / (inner[fine + 1] - inner[fine]);
        let guess = [(fine + HALO as usize + 1) as f64 - inner[fine] * per_width, per_width];
        Axis { nodes, guess, is_periodic: false }
    }

    pub fn into_periodic(self) -> Axis {
        let (cells, length) = (self.cells(), self.length());
        let node = |i: i32| self.node(i.rem_euclid(cells)) + length * f64::from(i.div_euclid(cells));
        let mut nodes: Vec<f64> = (-HALO - 1..=cells + HALO + 1).map(node).collect();
        nodes[(cells + HALO + 1) as usize] = self.node(cells);
        Axis { nodes, is_periodic: true, guess: self.guess }
    }

    pub fn length(&self) -> f64 {
        self.node(self.cells()) - self.node(0)
    }

    pub fn cells(&self) -> i32 {
        self.nodes.len() as i32 - 2 * HALO - 3
    }

    /// The nodes inside the domain.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes[HALO as usize + 1..][..=self.cells() as usize]
    }

    #[inline]
    pub fn node(&self, index: i32) -> f64 {
        self.nodes[(index + HALO + 1) as usize]
    }

    #[inline]
    pub fn centre(&self, index: i32) -> f64 {
        0.5 * (self.node(index) + self.node(index + 1))
    }

    #[inline]
    pub fn width(&self, index: i32) -> f64 {
        self.node(index + 1) - self.node(index)
    }

    /// The fractional node index of a coordinate.
    #[inline]
    pub fn locate(&self, coordinate: f64) -> f64 {
        let last = self.nodes.len() - 1;
        let mut above =
            ((self.guess[0] + self.guess[1] * coordinate) as i32).clamp(0, last as i32 - 1) as usize + 1;
        if !(self.nodes[above - 1]..self.nodes[above]).contains(&coordinate) {
            above = self.nodes.partition_point(|&node| node <= coordinate).clamp(1, last);
        }
        let cell = above as i32 - HALO - 2;
        f64::from(cell) + (coordinate - self.node(cell)) / self.width(cell)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn fine_region_is_rounded_outward_to_whole_cells() {
        let axis =
            Axis::new(&Spacing { start: 0.0, length: 100.0, cell: 1.0, fine: [10.5, 20.2], growth: 1.2 });
        let first = axis.locate(10.0).round() as i32;
        assert!((first..=first + 11).all(|i| axis.node(i) == f64::from(10 + i - first)));
        assert!(axis.width(first - 1) > 1.0 && axis.width(first + 11) > 1.0);
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn cells_fill_the_axis_and_grow_no_faster_than_asked(
            start in -5.0..5.0, length in 1.0..300.0, from in 0.0..1.0, fraction in 0.0..1.0, growth in 1.0..1.5,
        ) {
            let fine = [start + from * length, start + (from + fraction * (1.0 - from)) * length];
            let spacing = Spacing { start, length, cell: 0.37, fine, growth };
            let axis = Axis::new(&spacing);
            prop_assert_eq!(f64::from(axis.cells()), spacing.cells());
            prop_assert_eq!((axis.node(0), axis.node(axis.cells())), (start, start + length));
            for i in 0..axis.cells() {
                let ratio = axis.width(i) / axis.width(i - 1);
                prop_assert!(ratio.max(1.0 / ratio) < f64::max(growth + 1e-5, 1.62), "ratio {}", ratio);
                prop_assert!((axis.locate(axis.centre(i)) - f64::from(i) - 0.5).abs() < 1e-9);
                if (fine[0]..fine[1]).contains(&axis.centre(i)) {
                    prop_assert!(axis.width(i) < 0.37 + 1e-6);
                }
            }
        }
    }
}
