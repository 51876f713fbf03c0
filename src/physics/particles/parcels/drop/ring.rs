//! The packed ring at a contact line, with a sharp front as in Popov (Phys. Rev. E 71, 036313, 2005).
//!
//! The front is normal to the wall, and leans towards the bisector in a wedge of over 60 degrees. It reflects
//! parcels, and liquid flows through it. It advances by the largest distance x over which the particles ahead of it
//! are packed:
//!
//! ```text
//! volume of the particles within x  >=  P_max length (edge x + slope x^2/2)
//! ```
//!
//! `edge` is the thickness of the liquid at the front, and `slope` that of the free surface ahead of it. Particles
//! that diffusion or a vortex carries off before they pack stay suspended. Those that pack are bound for good, and
//! the surface above them no longer sinks. None of this knows the size of a cell, except that in 3D the particles
//! are counted over a few cells along the line.

use bytemuck::{Pod, Zeroable};

use super::super::medium::Medium;
use super::super::parcel::{Parcel, Place};
use super::flow::DropFlow;
use crate::grid::Point;

/// The angle of the wedge from which the front leans.
const UPRIGHT: f64 = 60.0_f64.to_radians();

/// The radius, in cells, over which particles are counted along the line (empirical).
const REACH: f64 = 2.5;

/// The most cells by which the front advances in a step.
const MOST_ADVANCE: f64 = 2.0;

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

/// The room for particles ahead of one point of the front.
#[derive(Clone, Copy)]
struct Room {
    width: f64,
    edge: f64,
    slope: f64,
}

impl Room {
    /// The distance within which the cross-section has some area.
    fn distance_for(&self, area: f64) -> f64 {
        2.0 * area
            / (self.edge
                + (self.edge * self.edge + 2.0 * self.slope * area).max(0.0).sqrt()
                + f64::MIN_POSITIVE)
    }
}

/// The parameters of packing in one drop.
pub struct Packing {
    pub max_packing: f64,
    /// The distance from the line at which the smallest particles stop, and their diameter.
    pub stop: f64,
    pub diameter: f64,
    /// The mean curvature of the line within the wall.
    pub curvature: f64,
    /// Whether the shape is the grid's, which holds the surface over the ring and has a kink at the front.
    pub is_on_grid: bool,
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

    /// The width of a cell along a point's inward direction.
    fn cell_at(&self, at: &LinePoint) -> f64 {
        at.inward.component_mul(&self.lattice.widths(at.foot())).norm()
    }

    /// The angle between the wall and the free surface at the front. It is negative in a hollow.
    pub fn free_angle(&self, at: &LinePoint, packing: &Packing) -> f64 {
        if at.ring.width == 0.0 && packing.is_on_grid {
            return at.angle;
        }
        let clear_of_kink = if packing.is_on_grid { at.ring.width.min(self.cell_at(at)) } else { 0.0 };
        let top = self.top_of_front(at, at.foot() + clear_of_kink * at.inward);
        let normal = self.surroundings(top, 0.0).surface.normal;
        normal.dot(&at.inward).atan2(-normal.dot(&at.wall_normal))
    }

    /// Where a line that starts on the wall, and is parallel to the front, meets the surface.
    fn top_of_front(&self, at: &LinePoint, foot: Point) -> Point {
        let up = at.wall_normal * at.lean().cos() - at.inward * at.lean().sin();
        let widest = self.lattice.nodes.high.0.iter().sum::<i32>() as f64 * self.cell_at(at);
        (0..8).fold(foot, |point, _| {
            point + self.surroundings(point, 0.0).surface.distance.clamp(-widest, widest) * up
        })
    }

    fn room(&self, at: &LinePoint, packing: &Packing) -> Room {
        let (Ring { width, edge, .. }, lean) = (at.ring, at.lean());
        let slope = lean.tan() + (self.free_angle(at, packing) - lean).clamp(-STEEPEST, STEEPEST).tan();
        if width == 0.0 {
            return Room { width: packing.stop, edge: packing.stop * slope.max(0.0), slope };
        }
        // Once the grid holds the surface over the ring, its thickness is the one that parcels fill.
        let resolved = f64::from(packing.is_on_grid) * (width / self.cell_at(at) - 0.5).clamp(0.0, 1.0);
        let on_grid = (self.top_of_front(at, at.foot()) - at.foot()).dot(&at.wall_normal) / lean.cos();
        Room { width, edge: (edge + resolved * (on_grid - edge)).max(packing.diameter), slope }
    }

    /// Advances the front, and binds the parcels that it passes.
    pub fn pack(&self, line: &mut [LinePoint], parcels: &mut [Parcel], packing: &Packing) {
        let feet: Vec<Point> = line.iter().map(LinePoint::foot).collect();
        let (nearest, cells) =
            (self.lattice.nearest(&feet), line.iter().map(|at| self.cell_at(at)).collect::<Vec<_>>());
        let mut queues = vec![Vec::new(); line.len()];
        for (number, parcel) in parcels.iter().enumerate().filter(|(_, parcel)| parcel.moves()) {
            let k = nearest[self.lattice.offset(self.lattice.nearest_node(parcel.position))];
            let distance = self.surroundings(parcel.position, 0.0).end(packing.stop).distance;
            if distance < MOST_ADVANCE * cells[k] {
                queues[k].push((distance.abs(), number));
            }
        }
        let rooms: Vec<Room> = line.iter().map(|at| self.room(at, packing)).collect();
        let mut bound = Vec::new();
        for (k, room) in rooms.iter().enumerate() {
            let closeness =
                |j: usize| (1.0 - (feet[j] - feet[k]).norm_squared() / (REACH * cells[k]).powi(2)).max(0.0);
            let near: Vec<(usize, f64)> =
                (0..line.len()).map(|j| (j, closeness(j).powi(2))).filter(|of| of.1 > 0.0).collect();
            let shortening =
                (1.0 - packing.curvature * room.width).max(packing.curvature * cells[k]).min(1.0);
            let length = shortening * near.iter().map(|&(j, weight)| weight * line[j].length).sum::<f64>();
            let weighted = near
                .iter()
                .flat_map(|&(j, weight)| queues[j].iter().map(move |&(x, number)| (x, number, j, weight)));
            let mut queue: Vec<_> = weighted.collect();
            queue.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            let reach = |area: &mut f64, &(_, number, _, weight): &(f64, usize, usize, f64)| {
                *area += weight * parcels[number].volume / (packing.max_packing * length + f64::MIN_POSITIVE);
                Some(room.distance_for(*area))
            };
            let reaches: Vec<f64> =
                queue.iter().scan(0.0, reach).take_while(|&x| x <= MOST_ADVANCE * cells[k]).collect();
            let packed = reaches
                .iter()
                .zip(&queue)
                .rposition(|(&reach, queued)| queued.0 <= reach)
                .map_or(0, |last| last + 1);
            // A ring starts with one whole row.
            if line[k].ring.width == 0.0
                && reaches[..packed].last().is_none_or(|&reach| reach < packing.diameter)
            {
                continue;
            }
            let own = queue.iter().zip(&reaches).take(packed).filter(|(queued, _)| queued.2 == k);
            bound.extend(own.map(|(queued, reach)| (queued.1, (reach - queued.0) * line[k].ahead())));
            if let Some(advance) = reaches[..packed].last() {
                (line[k].ring.width, line[k].ring.edge) =
                    (room.width + advance, room.edge + room.slope * advance);
            }
        }
        for (number, shift) in bound {
            (parcels[number].place, parcels[number].position) =
                (Place::RING, self.walls.mirrored(parcels[number].position + shift));
        }
    }
}
