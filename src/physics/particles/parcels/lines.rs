//! The contact lines of all drops with their rings, which every rank knows.

use super::drop::{LinePoint, PINNED};
use crate::grid::Point;
use crate::interface::Cut;

#[derive(Clone, Default)]
pub struct Lines {
    /// They are in the order of their drops.
    pub points: Vec<LinePoint>,
    /// For each drop, its points and the corners of the box around them.
    drops: Vec<(std::ops::Range<usize>, [Point; 2])>,
}

impl Lines {
    pub fn new(mut points: Vec<LinePoint>) -> Lines {
        points.sort_by(|a, b| a.body.total_cmp(&b.body));
        let (mut drops, mut start) = (Vec::new(), 0);
        for line in points.chunk_by(|a, b| a.body == b.body) {
            let corners = line
                .iter()
                .fold([line[0].point; 2], |[low, high], at| [low.inf(&at.point), high.sup(&at.point)]);
            drops.push((start..start + line.len(), corners));
            start += line.len();
        }
        Lines { points, drops }
    }

    /// The nearest point, if one is within `reach`.
    pub fn nearest(&self, point: Point, reach: f64) -> Option<&LinePoint> {
        let near =
            self.drops.iter().filter(|(_, [low, high])| (point - point.sup(low).inf(high)).norm() <= reach);
        let distances = near
            .flat_map(|(range, _)| &self.points[range.clone()])
            .map(|at| ((at.point - point).norm_squared(), at));
        distances.filter(|of| of.0 <= reach * reach).min_by(|a, b| a.0.total_cmp(&b.0)).map(|of| of.1)
    }

    pub fn length(&self) -> f64 {
        self.points.iter().map(|at| at.length).sum()
    }

    /// This rank's vertices on a line that particles pin, or over its ring. A vertex is held once the front is half
    /// way to it from the one before, which is the midpoint rule for the ring's slope.
    pub fn held_vertices(&self, cut: &Cut) -> Vec<usize> {
        let pinned = || self.points.iter().filter(|at| at.ring.pinning == PINNED);
        let Some(widest) =
            pinned().map(|at| (at.foot() - at.point).norm() + 2.0 * at.ring.edge).reduce(f64::max)
        else {
            return Vec::new();
        };
        let held = cut.own_vertices().filter(|(_, vertex)| {
            let widths = cut.mesh.grid.widths(vertex.node);
            self.nearest(vertex.point, 1.5 * widest + 2.0 * widths.max()).is_some_and(|at| {
                let (distance, cell) =
                    ((vertex.point - at.point).dot(&at.ahead()), at.ahead().component_mul(&widths).norm());
                let is_on_line = (vertex.point - at.point).dot(&at.wall_normal).abs() < 1e-6 * cell;
                at.ring.pinning == PINNED
                    && (is_on_line || at.ring.width > (distance - 0.5 * distance.min(cell)).max(0.0))
            })
        });
        held.map(|(number, _)| number).collect()
    }
}
