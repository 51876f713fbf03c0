//! The distance to the walls, and the planes of symmetry.
//!
//! ```text
//! 1/d^2 = sum of 1/d_k^2
//! ```
//!
//! d_k is the distance to one side or solid. This d is the true distance next to each wall, and is smooth between
//! them, as a stream function that is built on it must be.

use super::smooth::Smooth;
use crate::case::{Boundary, Case};
use crate::grid::{Point, Side, Site};

/// A side of the domain, or the plane of a wall.
#[derive(Clone, Copy)]
pub struct Plane {
    pub side: Side,
    pub coordinate: f64,
}

impl Plane {
    #[inline(always)]
    pub fn distance(&self, point: Point) -> Smooth {
        let (inward, axis) = (if self.side.high { -1.0 } else { 1.0 }, self.side.axis);
        let along = |other: usize| if other == axis { inward } else { 0.0 };
        let gradient = Point::new(along(0), along(1), along(2));
        Smooth { value: gradient.dot(&point) - inward * self.coordinate, gradient }
    }
}

#[derive(Clone)]
pub struct Walls {
    pub planes: Vec<Plane>,
    /// The lowest and the highest corner of each solid.
    boxes: Vec<[Point; 2]>,
    /// The sides that neither fluid crosses and that are no walls.
    pub mirrors: Vec<Plane>,
    /// The distance that stands for no wall at all.
    far: f64,
    dims: usize,
}

impl Walls {
    pub fn of(Case { grid, boundaries, .. }: &Case) -> Walls {
        let plane = |side| Plane { side, coordinate: grid.side_coordinate(side) };
        let has = |side, kind: fn(&Boundary) -> bool| boundaries.of_side(side).any(kind);
        let is_mirror = |&side: &Side| !has(side, Boundary::is_wall) && !has(side, Boundary::is_crossed);
        let corners =
            grid.solids.boxes.iter().map(|of| [of.low, of.high].map(|at| grid.position(at, Site::NODE)));
        Walls {
            planes: grid.ends().filter(|&side| has(side, Boundary::is_wall)).map(plane).collect(),
            boxes: corners.collect(),
            mirrors: grid.ends().filter(is_mirror).map(plane).collect(),
            far: grid.axes.iter().map(|axis| axis.length()).sum(),
            dims: grid.dims,
        }
    }

    /// Only one wall, without end.
    pub fn only(&self, plane: Plane) -> Walls {
        Walls { planes: vec![plane], boxes: Vec::new(), ..self.clone() }
    }

    /// It is negative behind a wall.
    #[inline(always)]
    pub fn distance(&self, point: Point) -> Smooth {
        match (&self.planes[..], self.boxes.is_empty()) {
            ([], true) => Smooth::constant(self.far),
            ([only], true) => only.distance(point),
            _ => self.blend(point),
        }
    }

    fn blend(&self, point: Point) -> Smooth {
        let (mut sum, mut slopes) = (0.0, Point::zeros());
        let to_boxes = self.boxes.iter().map(|corners| self.distance_to_box(corners, point));
        for distance in self.planes.iter().map(|plane| plane.distance(point)).chain(to_boxes) {
            if distance.value <= f64::EPSILON * self.far {
                return distance;
            }
            sum += distance.value.powi(-2);
            slopes += distance.gradient / distance.value.powi(3);
        }
        let value = 1.0 / sum.sqrt();
        Smooth { value, gradient: value.powi(3) * slopes }
    }

    fn distance_to_box(&self, [low, high]: &[Point; 2], point: Point) -> Smooth {
        let outward = point - point.sup(low).inf(high);
        if outward != Point::zeros() {
            return Smooth { value: outward.norm(), gradient: outward.normalize() };
        }
        let faces = Side::all(self.dims).map(|side| {
            Plane { side, coordinate: if side.high { low } else { high }[side.axis] }.distance(point)
        });
        faces.max_by(|a, b| a.value.total_cmp(&b.value)).unwrap_or_default()
    }

    /// Takes a point that has passed a plane of symmetry back to its mirror image.
    #[inline]
    pub fn mirrored(&self, mut point: Point) -> Point {
        for plane in &self.mirrors {
            let Smooth { value, gradient } = plane.distance(point);
            point -= 2.0 * value.min(0.0) * gradient;
        }
        point
    }
}
