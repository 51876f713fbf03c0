//! The shape of the packed ring at a contact line, with a sharp front as in Popov (Phys. Rev. E 71, 036313, 2005).
//!
//! ```text
//! d(edge)/d(width) = tan(theta)
//! ```
//!
//! `edge` is the thickness at the front, and theta the angle of the free surface that starts from its top. The front
//! is normal to the wall, and leans towards the bisector in a wedge of over 60 degrees. It advances by
//! [`packing`](super::packing), and liquid flows through it.
//!
//! The grid holds its surface over the ring, but only to the nearest vertex. So the ring keeps its own width and edge,
//! and the grid's surface is corrected by the parabola that takes it to that edge and leaves its volume.

use bytemuck::{Pod, Zeroable};

use super::super::medium::Medium;
use super::flow::DropFlow;
use crate::grid::Point;

/// The angle of the wedge from which the front leans.
const UPRIGHT: f64 = 60.0_f64.to_radians();

/// The grid's surface has a kink at the front, so it is extrapolated from this many cells ahead, and twice as many.
const CLEAR_OF_KINK: f64 = 1.5;

/// The steepest slope of the free surface that is taken, against the front's normal.
const STEEPEST: f64 = 80.0_f64.to_radians();

/// A point of a contact line, with the ring behind it. It is a row of a checkpoint's table.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct LinePoint {
    pub body: f64,
    pub point: Point,
    /// Unit vectors: along the wall into the drop, and normal to the wall.
    pub inward: Point,
    pub wall_normal: Point,
    /// The length of contact line that it stands for.
    pub length: f64,
    /// The contact angle, and the one at which the bare wall lets the line recede.
    pub angle: f64,
    pub receding_angle: f64,
    /// One if the line recedes in this step, and otherwise zero.
    pub recedes: f64,
    pub ring: Ring,
}

/// What a point of a contact line hands on from step to step.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct Ring {
    /// The distance from the line to the front, which is zero without a ring, and the thickness at the front.
    pub width: f64,
    pub edge: f64,
    /// The largest contact angle since the line came to rest.
    pub rest_angle: f64,
    /// One of the states of [`pinning`](super::pinning).
    pub pinning: f64,
}

impl LinePoint {
    pub const COLUMNS: usize = size_of::<LinePoint>() / size_of::<f64>();

    /// The angle between the wall and the direction in which the front advances.
    pub fn lean(&self) -> f64 {
        (self.ring.rest_angle - UPRIGHT).min(0.5 * self.ring.rest_angle).max(0.0)
    }

    pub fn ahead(&self) -> Point {
        self.inward * self.lean().cos() + self.wall_normal * self.lean().sin()
    }

    /// The growth of the front's thickness per distance that it advances, under a surface at some angle.
    pub fn widening(&self, angle: f64) -> f64 {
        self.lean().tan() + (angle - self.lean()).clamp(-STEEPEST, STEEPEST).tan()
    }

    /// The direction along the front, from the wall to the surface.
    fn up(&self) -> Point {
        self.wall_normal * self.lean().cos() - self.inward * self.lean().sin()
    }

    /// The same ring with a front that does not lean.
    pub fn upright(&self) -> LinePoint {
        let (width, edge) = (self.ring.width / self.lean().cos(), self.ring.edge * self.lean().cos());
        LinePoint {
            ring: Ring { width, edge, rest_angle: self.ring.rest_angle.min(UPRIGHT), ..self.ring },
            ..*self
        }
    }

    /// Where the front meets the wall.
    pub fn foot(&self) -> Point {
        self.point + self.inward * self.ring.width / self.lean().cos()
    }
}

/// The parameters of packing in one drop.
pub struct Packing {
    pub max_packing: f64,
    /// The distance from the line at which the smallest particles stop, and their diameter.
    pub stop: f64,
    pub diameter: f64,
    /// The radius of a circular footprint, or the half width of a planar one, with the same area per length of line.
    pub radius: f64,
    pub is_round: bool,
    /// Whether the shape is the grid's, which holds the surface over the ring and has a kink at the front.
    pub is_on_grid: bool,
}

impl Packing {
    /// The radius within a ring of some width.
    fn within(&self, width: f64) -> f64 {
        (self.radius - width).max(0.1 * self.radius)
    }

    /// If the edge of a parabola rises by one, and its volume stays, its slope there falls by this over its radius.
    fn flattening(&self) -> f64 {
        if self.is_round { 4.0 } else { 3.0 }
    }
}

impl DropFlow {
    pub fn set_front(&mut self, line: &[LinePoint]) {
        self.front.clear();
        if line.iter().any(|at| at.ring.width > 0.0) {
            let nearest = self.lattice.nearest(&line.iter().map(LinePoint::foot).collect::<Vec<_>>());
            let aheads: Vec<Point> = line.iter().map(LinePoint::ahead).collect();
            let distance = |(node, k): (_, usize)| {
                [(self.lattice.position(node) - line[k].point).dot(&aheads[k]) - line[k].ring.width, 0.0]
            };
            self.front = self.lattice.nodes.into_iter().zip(nearest).map(distance).collect();
            self.lattice.mirror(&mut self.front, |_, _| false);
        }
    }

    /// How far the grid's surface lies under the top of a ring's front, up to a cell.
    pub fn shortfall(&self, at: &LinePoint) -> f64 {
        let (top, cell) = (at.foot() + at.ring.edge * at.up(), self.cell_at(at));
        f64::from(at.ring.width > 0.0) * (-self.surroundings(top, 0.0).surface.distance).clamp(-cell, cell)
    }

    /// Lifts the surface onto the front by a parabola without volume. The grid cannot hold it over a narrow ring, and
    /// the thickness there decides whether a vortex takes particles away.
    pub fn lift_to_ring(&mut self, shortfall: f64, width: f64, packing: &Packing) {
        for (level_sets, [distance, lift]) in self.level_sets.iter_mut().zip(&mut self.front) {
            let inward = (*distance / packing.within(width)).clamp(-1.0, 1.0);
            *lift = shortfall * (1.0 - packing.flattening() * inward * (1.0 - 0.5 * inward));
            *level_sets = level_sets.map(|depth| depth + *lift);
        }
    }

    /// The width of a cell along a point's inward direction.
    pub fn cell_at(&self, at: &LinePoint) -> f64 {
        at.inward.component_mul(&self.lattice.widths(at.foot())).norm()
    }

    /// The angle between the wall and the free surface at the front. It is negative in a hollow.
    pub fn free_angle(&self, at: &LinePoint, packing: &Packing) -> f64 {
        let ahead_by = |offset: f64| {
            let top = self.top_of_front(at, at.foot() + offset * at.inward);
            let normal = self.surroundings(top, 0.0).surface.normal;
            let thickness = (top - at.foot()).dot(&at.wall_normal) / at.lean().cos();
            (normal.dot(&at.inward).atan2(-normal.dot(&at.wall_normal)), thickness)
        };
        match (packing.is_on_grid, at.ring.width > 0.0) {
            (false, _) => return ahead_by(0.0).0,
            (true, false) => return at.angle,
            (true, true) => {}
        }
        let radius = packing.within(at.ring.width);
        let offset = (CLEAR_OF_KINK * self.cell_at(at)).min(0.2 * radius);
        let ((near, thickness), (far, _)) = (ahead_by(offset), ahead_by(2.0 * offset));
        let on_grid = thickness - offset * at.lean().cos() * at.widening(1.5 * near - 0.5 * far);
        let flattening = packing.flattening() * (at.ring.edge - on_grid) / radius;
        2.0 * near - far - flattening
    }

    /// Where a line that starts on the wall, and is parallel to the front, meets the surface.
    fn top_of_front(&self, at: &LinePoint, foot: Point) -> Point {
        let widest = self.lattice.nodes.high.0.iter().sum::<i32>() as f64 * self.cell_at(at);
        (0..8).fold(foot, |point, _| {
            point + self.surroundings(point, 0.0).surface.distance.clamp(-widest, widest) * at.up()
        })
    }
}
