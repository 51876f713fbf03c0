//! What a parcel sees of the liquid around it during a step. Times count from the start of that step.

use super::smooth::Smooth;
use crate::grid::Point;

/// A boundary of the space that a parcel can reach.
#[derive(Debug, Clone, Copy)]
pub struct Barrier {
    /// It is negative beyond the barrier.
    pub distance: f64,
    /// It points away from the barrier, into the liquid.
    pub normal: Point,
    /// The speed at which the barrier comes nearer.
    pub approach: f64,
}

impl Barrier {
    pub const NONE: Barrier =
        Barrier { distance: f64::MAX, normal: Point::new(0.0, 0.0, 0.0), approach: 0.0 };

    /// The zero of a function, which changes at some `rate`.
    #[inline(always)]
    pub fn at_zero_of(function: Smooth, rate: f64) -> Barrier {
        let inverse = 1.0 / function.gradient.norm();
        match inverse.is_finite() {
            true => Barrier {
                distance: function.value * inverse,
                normal: function.gradient * inverse,
                approach: -rate * inverse,
            },
            false => Barrier::NONE,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Surroundings {
    pub surface: Barrier,
    pub wall: Barrier,
    /// The contact line, seen along the bisector of its wedge.
    pub line: Barrier,
    /// The front of a packed ring.
    pub front: Barrier,
    /// The sum of the distances to the surface and to the wall, which in a film is its thickness.
    pub thickness: f64,
}

impl Surroundings {
    /// From the level set with its rate of change, and the distance to the walls.
    #[inline(always)]
    pub fn new(level_set: Smooth, rate: f64, wall: Smooth) -> Surroundings {
        Surroundings {
            surface: Barrier::at_zero_of(level_set, rate),
            wall: Barrier::at_zero_of(wall, 0.0),
            line: Barrier::at_zero_of(level_set + wall, rate),
            front: Barrier::NONE,
            thickness: level_set.value + wall.value,
        }
    }

    /// The nearer of the front and of the place, `stop` from the contact line, where a particle no longer fits.
    #[inline(always)]
    pub fn end(&self, stop: f64) -> Barrier {
        let tip = Barrier { distance: self.line.distance - stop, ..self.line };
        if tip.distance < self.front.distance { tip } else { self.front }
    }
}

/// The part of the flow that runs along all boundaries. It may be a thousand times as fast as the rest.
#[derive(Debug, Clone, Copy, Default)]
pub struct Circulation {
    pub velocity: Point,
    /// A function that vanishes on the boundaries. In 2D it is the stream function.
    pub invariant: Smooth,
    /// The rate at which the logarithm of that function grows along a streamline. It is zero in 2D.
    pub growth: f64,
    /// The scale of the velocity's gradient across the liquid.
    pub shear_rate: f64,
}

pub trait Medium {
    fn surroundings(&self, point: Point, time: f64) -> Surroundings;

    /// The liquid's velocity, without its circulation.
    fn drift(&self, point: Point, time: f64) -> Point;

    fn circulation(&self, _point: Point, _time: f64) -> Option<Circulation> {
        None
    }

    /// The invariant of the circulation alone.
    fn invariant(&self, _point: Point, _time: f64) -> Smooth {
        Smooth::default()
    }

    /// The factors by which other particles change the diffusivity and the settling velocity.
    fn crowding(&self, point: Point) -> [f64; 2];

    /// The thickness of the packed skin under the nearest point of the surface.
    fn skin(&self, _point: Point, _surface: Barrier) -> f64 {
        0.0
    }
}
