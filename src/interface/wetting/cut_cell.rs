//! Contact lines with contact angle hysteresis, for the cut-cell method.
//!
//! ```text
//! pinned while  receding < angle < advancing;        otherwise moving at the limit that was reached
//! ```
//!
//! Angles are measured through the liquid. The anchor records where a line is pinned: it is a copy of the
//! level set on the wall from when the line last moved.
//!
//! Even a pinned line recedes once its angle falls far below the drop's mean angle, since the film behind it
//! would rupture.

use std::f64::consts::{FRAC_PI_2, PI};

use bytemuck::{Pod, Zeroable};

use self::ContactLineState::{Advancing, AtEdge, PassingEdge, Pinned, Receding};
use super::edge_pinning::EdgePinning;
use crate::case::{Case, Formula};
use crate::grid::{Field, Index, Placed, Point, Region, Side, Site, unit_vector};
use crate::interface::geometry::crossing::Cubic;
use crate::interface::geometry::surface::Surface;
use crate::interface::{Cut, Vertex};

/// The nodes that the anchor needs around a line: the cubic along an edge, and one more for the gradient.
const ANCHOR_REACH: i32 = 3;

/// A line that moved in the last step and is this near to its limit, in radians, probably moves on.
/// Empirical.
const NEAR_LIMIT: f64 = 0.02;

/// The receding angle is at least this fraction of the drop's mean angle, up to the cap below. Empirical.
const MIN_ANGLE_RATIO: f64 = 0.35;
const MIN_ANGLE_CAP: f64 = 5.0_f64.to_radians();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ContactLineState {
    Pinned,
    Advancing,
    Receding,
    /// Pinned at the edge of a solid.
    AtEdge,
    /// Moving round the edge of a solid.
    PassingEdge,
}

/// One vertex of a contact line. Angles are in radians.
#[derive(Debug, Clone)]
pub struct Contact {
    pub vertex: usize,
    pub side: Side,
    /// The length of contact line that belongs to this vertex.
    pub length: f64,
    pub angle: f64,
    /// The curvature of the interface in the direction that leaves the line at right angles.
    pub meridian_curvature: f64,
    /// The normal displacement that takes the vertex back to the anchor.
    to_anchor: f64,
    edge: Option<EdgePinning>,
    pub state: ContactLineState,
    receding: f64,
    advancing: f64,
    /// How fast the receding and the advancing angle grow with the displacement.
    gradients: [f64; 2],
}

impl Contact {
    /// The angle that a moving line keeps.
    pub fn limit(&self) -> f64 {
        match self.edge.filter(|_| self.state == PassingEdge) {
            Some(EdgePinning { ahead, .. }) => self.limits_at_edge(ahead)[usize::from(ahead > 0.0)],
            None if self.state == Advancing => self.advancing,
            None => self.receding,
        }
    }

    fn limits_at_edge(&self, ahead: f64) -> [f64; 2] {
        [self.receding + ahead.min(0.0) * FRAC_PI_2, self.advancing + ahead.max(0.0) * FRAC_PI_2]
    }

    /// The prescribed displacement of a pinned line.
    pub fn held_at(&self) -> Option<f64> {
        match self.state {
            Pinned => Some(self.to_anchor),
            AtEdge => self.edge.map(|edge| edge.stop),
            _ => None,
        }
    }

    /// Lets the line go only a fraction of the way back to where it is pinned.
    pub fn under_relax(&mut self, fraction: f64) {
        self.to_anchor *= fraction;
        self.edge.iter_mut().filter(|edge| edge.is_reached).for_each(|edge| edge.stop *= fraction);
    }

    /// The part of the limit's change with the displacement that holds a line back, and so must be implicit.
    pub fn limit_gradient(&self) -> f64 {
        self.gradients[usize::from(self.state == Advancing)].max(0.0)
    }

    /// One active-set update: the state that fits the angle and the displacement solved for in the present
    /// state.
    pub fn consistent_state(&self, angle: f64, displacement: f64) -> ContactLineState {
        if let Some(EdgePinning { stop, ahead, .. }) = self.edge {
            let ([low, high], is_past) = (self.limits_at_edge(ahead), ahead * (displacement - stop) > 0.0);
            match self.state {
                AtEdge if angle > high && high < PI => {
                    return if ahead > 0.0 { PassingEdge } else { Advancing };
                }
                AtEdge if angle < low && low > 0.0 => {
                    return if ahead < 0.0 { PassingEdge } else { Receding };
                }
                PassingEdge if !is_past => return AtEdge,
                Advancing | Receding if is_past => {
                    return AtEdge;
                }
                _ => {}
            }
        }
        match self.state {
            state if self.receding == self.advancing => state,
            Pinned if angle > self.advancing && self.advancing < PI => Advancing,
            Pinned if angle < self.receding && self.receding > 0.0 => Receding,
            Advancing if displacement < self.to_anchor => Pinned,
            Receding if displacement > self.to_anchor => Pinned,
            state => state,
        }
    }
}

/// This rank's contact-line vertices, with a first guess at their state. Those on a deposit cannot recede.
pub fn contacts(
    case: &Case,
    surface: &Surface,
    anchor: &Field,
    supported: &[usize],
    time: f64,
) -> Vec<Contact> {
    let smallest = (MIN_ANGLE_RATIO * surface.mean_angle(&case.boundaries)).min(MIN_ANGLE_CAP);
    let contact = |(number, vertex): (usize, &Vertex)| {
        let (side, wall) = surface.cut.wall_of(vertex, &case.boundaries)?;
        let wetting = wall.wetting.as_ref()?;
        let (angle, normal) = (surface.angle(number, side), surface.normal(number));
        let outward =
            (normal - unit_vector(side.axis) * normal[side.axis]).try_normalize(1e-9).unwrap_or_default();
        let across = outward.component_mul(&case.grid.widths(vertex.node));
        let limits =
            [&wetting.receding, &wetting.advancing].map(|limit| smoothed(limit, vertex.point, across, time));
        let [receding, advancing] = limits.map(|limit| limit.0);
        let is_supported = supported.binary_search(&number).is_ok();
        let receding = if is_supported { 0.0 } else { receding.max(smallest).min(advancing) };
        let up_slope =
            (unit_vector(side.axis) - normal * normal[side.axis]).try_normalize(1e-9).unwrap_or_default();
        let mut contact = Contact {
            vertex: number,
            side,
            length: surface.line_length(number, side),
            angle,
            meridian_curvature: up_slope.dot(&(surface.patch(number).curvature() * up_slope)),
            to_anchor: 0.0,
            edge: EdgePinning::near(surface, number, side).filter(|_| !case.verification.frozen_interface),
            state: if receding == advancing { Receding } else { Pinned },
            receding,
            advancing,
            gradients: limits.map(|limit| limit.1 / (across.norm() * angle.sin() + f64::MIN_POSITIVE)),
        };
        if case.verification.frozen_interface {
            (contact.state, contact.receding, contact.advancing) = (Pinned, 0.0, PI);
        } else if contact.edge.is_some_and(|edge| edge.is_reached) {
            contact.state = AtEdge;
        } else if anchor[vertex.node] == surface.cut.level_set[vertex.node] {
            let nearer_limit = if advancing - angle < angle - receding { NEAR_LIMIT } else { -NEAR_LIMIT };
            contact.state = contact.consistent_state(angle + nearer_limit, 0.0);
        } else {
            contact.to_anchor = distance_to_anchor(surface.cut, anchor, vertex, side) * angle.sin();
        }
        Some(contact)
    };
    surface.cut.own_vertices().filter_map(contact).collect()
}

/// The mean of an angle over one cell across the line, and its rise over that cell. A line that meets a jump
/// in wettability then finds an angle at which it can rest.
pub fn smoothed(degrees: &Formula, point: Point, across: Point, time: f64) -> (f64, f64) {
    const SAMPLES: i32 = 128;
    if let Some(constant) = degrees.as_constant() {
        return (constant.to_radians(), 0.0);
    }
    let at =
        |fraction: f64| degrees.at(point + (fraction - 0.5) * across, time).clamp(0.0, 180.0).to_radians();
    let sum: f64 = (0..SAMPLES).map(|k| at((f64::from(k) + 0.5) / f64::from(SAMPLES))).sum();
    (sum / f64::from(SAMPLES), at(1.0) - at(0.0))
}

/// The distance from a vertex to the anchor along the wall, positive if the anchor lies in the gas.
fn distance_to_anchor(cut: &Cut, anchor: &Field, vertex: &Vertex, side: Side) -> f64 {
    let grid = &cut.mesh.grid;
    let root = Cubic::along(grid, &cut.level_set, vertex.axis, vertex.node).root();
    let value_at = |node, t| Cubic::along(grid, anchor, vertex.axis, node).at(t);
    let slope = |axis: usize| {
        if axis == vertex.axis {
            let rise = value_at(vertex.node, root + 0.01) - value_at(vertex.node, root - 0.01);
            return rise / (0.02 * grid.axes[axis].width(vertex.node[axis]));
        }
        let [low, high] = [-1, 1].map(|by| grid.node_towards(vertex.node, axis, by)[axis]);
        let [at_low, at_high] = [low, high].map(|index| value_at(vertex.node.with(axis, index), root));
        (at_high - at_low) / (grid.axes[axis].node(high) - grid.axes[axis].node(low))
    };
    let steepness = grid.across(side.axis).map(|axis| slope(axis).powi(2)).sum::<f64>().sqrt();
    let limit = 0.5 * grid.axes[vertex.axis].width(vertex.node[vertex.axis]);
    (value_at(vertex.node, root) / (steepness + f64::MIN_POSITIVE)).clamp(-limit, limit)
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct LinePoint {
    location: Point,
    node: Index,
    pinned: i32,
}

impl Placed for LinePoint {
    fn index(&self) -> Index {
        self.node
    }

    fn shifted(self, indices: Index, _: Point) -> LinePoint {
        let location = self.location + Point::from(indices.0.map(f64::from));
        LinePoint { location, node: self.node + indices, ..self }
    }
}

/// The anchor stays wherever the nearest contact was pinned, and elsewhere follows the new level set.
pub fn updated_anchor(old: &Cut, contacts: &[Contact], anchor: &Field, level_set: &Field) -> Field {
    let mesh = old.mesh;
    let point = |contact: &Contact| {
        let (vertex, pinned) = (&old.vertices[contact.vertex], (contact.state == Pinned).into());
        LinePoint { location: mesh.grid.locate(vertex.point), node: vertex.node, pinned }
    };
    let points = mesh.distribute(&contacts.iter().map(point).collect::<Vec<_>>(), ANCHOR_REACH);
    let (mut updated, mut nearest) = (level_set.clone(), mesh.field(f64::INFINITY));
    for point in points {
        let around = Region::single(point.node).grown(ANCHOR_REACH, mesh.grid.dims);
        for node in around.overlap(mesh.owned(Site::NODE)) {
            let distance = (Point::from(node.0.map(f64::from)) - point.location).norm();
            if distance < nearest[node] {
                (nearest[node], updated[node]) =
                    (distance, if point.pinned == 1 { anchor[node] } else { level_set[node] });
            }
        }
    }
    mesh.exchange([&mut updated]);
    updated
}
