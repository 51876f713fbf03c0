//! The Young-Laplace profile of five parameters, and the distances of points from it.
//!
//! They are the apex, the angle of the axis into the drop, the logarithm of the apex curvature 1/b, and the
//! load. Under gravity the load is the density difference times g over the surface tension, positive for a
//! sessile drop. For a spinning drop it is `ln(ENDLESS - |spin| b^3)`, to which its length is proportional.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::Vector5;

use crate::equilibrium::{Curve, ExternalForces, Outline, Sample, State};

pub type Parameters = Vector5<f64>;
pub const APEX_X: usize = 0;
pub const APEX_Y: usize = 1;
pub const AXIS: usize = 2;
pub const LOG_CURVATURE: usize = 3;
pub const LOAD: usize = 4;

/// The value of `|spin| b^3` for an infinitely long spinning drop, from theory.
const ENDLESS: f64 = 16.0 / 27.0;

/// Below this load, rounding would show, and the drop is lengthened as a cylinder instead.
const CYLINDER_LOAD: f64 = -20.0;
/// The half-length that a long drop gains for each unit less of load, in apex radii: sqrt(3)/4.
const CYLINDER_SLOPE: f64 = 0.433_012_7;

/// A profile ends at this many samples, where it has turned back by this angle, at this multiple of the points'
/// depth, or at this x, which is in their root mean square radius. Empirical.
const MAX_SAMPLES: usize = 2000;
const MIN_ANGLE: f64 = -0.3;
const DEPTH_MARGIN: f64 = 1.1;
const MAX_X: f64 = 6.0;
/// The tolerance of the integration, and that of a spinning drop, whose length hangs on the last digits. Empirical.
const TOLERANCE: f64 = 1e-9;
const SPIN_TOLERANCE: f64 = 1e-13;
/// A profile under gravity is followed a little past the angle at which it would close. Empirical.
const MAX_ANGLE: f64 = 1.1 * PI;

#[derive(Clone, Copy)]
pub struct Model {
    pub is_spinning: bool,
    /// The arc length between samples, in units of the points' root mean square distance from their mean.
    pub spacing: f64,
}

pub struct Profile {
    pub outline: Outline,
    /// The z of a spinning drop's equator, where its outline is mirrored.
    pub equator: f64,
}

/// A point's distance from the axis, with its sign, and its z.
#[inline]
pub fn in_frame(parameters: &Parameters, (sin, cos): (f64, f64), [x, y]: [f64; 2]) -> [f64; 2] {
    let (x, y) = (x - parameters[APEX_X], y - parameters[APEX_Y]);
    [x * sin - y * cos, x * cos + y * sin]
}

impl Model {
    /// The load of a sphere.
    pub fn unloaded(self) -> f64 {
        if self.is_spinning { ENDLESS.ln() } else { 0.0 }
    }

    pub fn forces(self, parameters: &Parameters) -> ExternalForces {
        if !self.is_spinning {
            return ExternalForces { gravity: parameters[LOAD], ..ExternalForces::default() };
        }
        let scaled = parameters[LOAD].max(CYLINDER_LOAD).exp() - ENDLESS;
        ExternalForces { spin: scaled * (3.0 * parameters[LOG_CURVATURE]).exp(), ..ExternalForces::default() }
    }

    /// Integrates the profile to a little beyond a depth.
    pub fn profile(self, parameters: &Parameters, depth: f64) -> Option<Profile> {
        let (curvature, forces) = (parameters[LOG_CURVATURE].exp(), &self.forces(parameters));
        let curve = Curve { is_axisymmetric: true, pressure: 2.0 * curvature, forces };
        let spacing = self.spacing * (1.5 / curvature).min(1.0);
        let (tolerance, steepest) = if self.is_spinning {
            (SPIN_TOLERANCE, FRAC_PI_2)
        } else {
            (TOLERANCE * curvature.min(1.0), MAX_ANGLE)
        };
        let mut outline = Outline::starting_at(&curve, State::zeros());
        loop {
            let last = *outline.last();
            let is_over = !(MIN_ANGLE..steepest).contains(&last.angle)
                || last.z > DEPTH_MARGIN * depth
                || last.x > MAX_X;
            let step = spacing.min(2.0 * self.spacing / last.curvature.abs());
            let goes_on = !is_over && outline.0.len() < MAX_SAMPLES;
            match curve.advance(last.state(), step, tolerance).filter(|_| goes_on) {
                Some(next) => outline.0.push(Sample::new(&curve, last.arc + step, next)),
                None => break,
            }
        }
        let last = *outline.last();
        let mut equator = f64::INFINITY;
        if self.is_spinning && last.angle >= FRAC_PI_2 {
            let back = (last.angle - FRAC_PI_2) / last.curvature;
            // The curvature is least at the equator of a long drop, and grows as cosh from there.
            let rate = (-2.0 * forces.spin * last.x - last.x.powi(-2)).max(1e-12).sqrt();
            let back = (rate * back).min(0.99).atanh() / rate;
            equator =
                last.z - back + (CYLINDER_LOAD - parameters[LOAD]).max(0.0) * CYLINDER_SLOPE / curvature;
        }
        (outline.0.len() > 1).then_some(Profile { outline, equator })
    }
}

impl Profile {
    /// Mirrors a point of the drop's frame into the half or quarter that the outline covers.
    #[inline]
    pub fn folded(&self, [across, z]: [f64; 2]) -> [f64; 2] {
        [across.abs(), z.min(2.0 * self.equator - z)]
    }
}
