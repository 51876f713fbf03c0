//! The shapes that drops and bubbles start from.

use std::f64::consts::PI;

use super::formula::Formula;
use crate::grid::{Geometry, Grid, Point, Region, Site};

#[derive(Debug, Clone)]
pub enum Shape {
    /// Also a sphere, or a cap whose centre is put so that the wall cuts it. In a plane, `radii.z` is
    /// infinite. Nothing of it lies below the floor.
    Ellipsoid { centre: Point, radii: Point, floor: f64 },
    /// Positive inside.
    Formula(Formula),
}

/// The volume of a cap of unit contact radius, or its area in a plane.
pub fn cap_volume(geometry: Geometry, angle: f64) -> f64 {
    let (sin, cos) = angle.sin_cos();
    match geometry {
        Geometry::Planar => (angle - sin * cos) / (sin * sin),
        _ => PI * (1.0 - cos).powi(2) * (2.0 + cos) / (3.0 * sin.powi(3)),
    }
}

impl Shape {
    pub fn ellipsoid(centre: Point, radii: Point) -> Shape {
        Shape::Ellipsoid {
            floor: f64::NEG_INFINITY,
            centre,
            radii: radii.map(|radius| if radius > 0.0 { radius } else { f64::INFINITY }),
        }
    }

    /// A cap that stands on `foot`, with `angle` measured through the cap.
    pub fn cap(foot: Point, contact_radius: f64, angle: f64) -> Shape {
        let radius = contact_radius / angle.sin();
        let centre = foot - Point::y() * radius * angle.cos();
        Shape::Ellipsoid { centre, radii: Point::repeat(radius), floor: foot.y - 1e-9 * radius }
    }

    /// A smooth function that is positive inside; for a sphere, the distance to its surface.
    pub fn inside(&self, point: Point) -> f64 {
        match self {
            Shape::Ellipsoid { floor, .. } if point.y < *floor => point.y - floor,
            Shape::Ellipsoid { centre, radii, .. } => {
                (1.0 - (point - centre).component_div(radii).norm()) * radii.min()
            }
            Shape::Formula(formula) => formula.at(point, 0.0),
        }
    }

    /// Nodes that hold the shape's part of the domain, with a rim around it.
    pub fn nodes(&self, grid: &Grid) -> Region {
        let mut nodes = grid.sites(Site::NODE);
        if let Shape::Ellipsoid { centre, radii, .. } = self {
            let (low, high) = (grid.locate(centre - radii), grid.locate(centre + radii));
            for axis in 0..grid.dims {
                nodes.low.0[axis] = nodes.low[axis].max((low[axis] - 1.0) as i32);
                nodes.high.0[axis] = nodes.high[axis].min((high[axis] + 3.0) as i32);
            }
        }
        nodes
    }
}
