//! An equilibrium problem: the support of a body, its volume and its loads.

use std::f64::consts::{FRAC_PI_2, PI};
use std::rc::Rc;

use super::curve::ExternalForces;

/// The condition at a contact line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ContactLine {
    /// A contact angle in radians, measured through the body.
    Angle(f64),
    /// At this radius on a plate, or at z = 0 on a wall.
    Pinned(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Support {
    /// A plate at z = 0, with the apex on the axis.
    Plate(ContactLine),
    /// No support. The equator is at z = 0.
    Free,
    /// Walls at x = 0 and at this x. In axisymmetry the first is the axis itself.
    Walls(f64, [ContactLine; 2]),
}

#[derive(Clone)]
pub struct Problem {
    pub is_axisymmetric: bool,
    pub support: Support,
    /// Without one, a meniscus draws on a reservoir whose level is z = 0.
    pub volume: Option<f64>,
    pub forces: ExternalForces,
}

/// The continuation parameter. `Load` scales all loads together.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Vary {
    Load,
    Volume,
    Gravity,
    Rotation,
    Magnetisation,
}

impl Vary {
    /// The quantity's name, and the power of the factor that it is proportional to.
    pub fn name_and_power(self) -> (&'static str, f64) {
        [("load", 1.0), ("volume", 1.0), ("gravity", 1.0), ("rotation", 0.5), ("magnetisation", 0.5)]
            [self as usize]
    }
}

impl Problem {
    pub fn dims(&self) -> i32 {
        2 + i32::from(self.is_axisymmetric)
    }

    /// The length in its Bond number: the gap between its walls, or a root of its volume.
    pub fn unit(&self) -> f64 {
        match (self.support, self.volume) {
            (Support::Walls(end, _), _) => end * if self.is_axisymmetric { 2.0 } else { 1.0 },
            (_, volume) => volume.unwrap_or(1.0).powf(1.0 / f64::from(self.dims())),
        }
    }

    /// How many outlines and mirror images make up the body.
    pub fn copies(&self) -> f64 {
        let halves =
            if self.is_axisymmetric || matches!(self.support, Support::Walls(..)) { 1.0 } else { 2.0 };
        halves * if self.support == Support::Free { 2.0 } else { 1.0 }
    }

    pub fn starts_on_axis(&self) -> bool {
        self.is_axisymmetric || !matches!(self.support, Support::Walls(..))
    }

    /// The same problem with lengths in multiples of `unit`.
    pub fn in_units(&self, unit: f64) -> Problem {
        let ExternalForces { gravity, spin, magnetic, given } = self.forces.clone();
        Problem {
            support: match self.support {
                Support::Plate(ContactLine::Pinned(radius)) => {
                    Support::Plate(ContactLine::Pinned(radius / unit))
                }
                Support::Walls(end, lines) => Support::Walls(end / unit, lines),
                other => other,
            },
            volume: self.volume.map(|volume| volume / unit.powi(self.dims())),
            forces: ExternalForces {
                gravity: gravity * unit.powi(2),
                spin: spin * unit.powi(3),
                magnetic: magnetic * unit,
                given: given.map(|of| Rc::new(move |x, z| unit * of(unit * x, unit * z)) as _),
            },
            is_axisymmetric: self.is_axisymmetric,
        }
    }

    /// The problem with one quantity multiplied by `factor`. Up to its full load, a meniscus also rises from
    /// flat; a reservoir needs all its gravity for that.
    pub fn varied(&self, vary: Vary, factor: f64) -> Problem {
        let of = |own: Vary| if vary == own || vary == Vary::Load { factor } else { 1.0 };
        let (mut varied, ExternalForces { gravity, spin, magnetic, given }) =
            (self.clone(), self.forces.clone());
        let load_factor = of(Vary::Load);
        varied.forces = ExternalForces {
            gravity: gravity
                * if self.volume.is_none() && vary == Vary::Load { 1.0 } else { of(Vary::Gravity) },
            spin: spin * of(Vary::Rotation),
            magnetic: magnetic * of(Vary::Magnetisation),
            given: given.map(|of| Rc::new(move |x, z| load_factor * of(x, z)) as _),
        };
        varied.volume = self.volume.map(|volume| volume * if vary == Vary::Volume { factor } else { 1.0 });
        if let Support::Walls(_, lines) = &mut varied.support {
            for line in lines {
                if let ContactLine::Angle(angle) = line {
                    *angle = FRAC_PI_2 + (*angle - FRAC_PI_2) * load_factor.min(1.0);
                }
            }
            varied.volume = varied.volume.map(|volume| volume * load_factor.min(1.0));
        }
        varied
    }

    /// The radius and the angle of the cap that a drop is without loads.
    pub fn cap(&self) -> (f64, f64) {
        let volume = self.volume.unwrap_or(1.0) / if self.support == Support::Free { 2.0 } else { 1.0 };
        let base = |angle: f64| {
            (volume / cap_volume(self.is_axisymmetric, angle)).powf(1.0 / f64::from(self.dims()))
        };
        let angle = match self.support {
            Support::Plate(ContactLine::Angle(angle)) => angle,
            Support::Plate(ContactLine::Pinned(radius)) => bisect([0.0, PI], |angle| base(angle) < radius),
            _ => FRAC_PI_2,
        };
        (base(angle) / angle.sin(), angle)
    }
}

/// The volume of a cap of unit contact radius, or its area in 2D.
pub fn cap_volume(is_axisymmetric: bool, angle: f64) -> f64 {
    let (sin, cos) = angle.sin_cos();
    if is_axisymmetric {
        PI * (1.0 - cos).powi(2) * (2.0 + cos) / (3.0 * sin.powi(3))
    } else {
        (angle - sin * cos) / (sin * sin)
    }
}

/// Bisection to full precision for the point where a test turns true.
pub fn bisect([mut low, mut high]: [f64; 2], mut is_beyond: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..64 {
        let middle = 0.5 * (low + high);
        *(if is_beyond(middle) { &mut high } else { &mut low }) = middle;
    }
    0.5 * (low + high)
}
