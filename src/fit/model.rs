//! The outline that five numbers stand for, and the distances of points from it.
//!
//! They are the apex, the direction of the axis into the drop, the logarithm of the apex's curvature, and the
//! load. Under gravity that is the density difference times g over the tension, positive for a sessile drop.
//! For a spinning one it is the logarithm of what `spin b^3` lacks of the endless drop's, since its length
//! goes as that.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::Vector5;

use crate::equilibrium::{Curve, Loads, Outline, Sample, State};

pub type Parameters = Vector5<f64>;

const ENDLESS: f64 = 16.0 / 27.0;

/// Below this load, rounding would show. Such a drop is a cylinder, and longer by this many apex radii for
/// each unit less.
const CYLINDER: [f64; 2] = [-20.0, 0.433_012_7];

const MOST_SAMPLES: usize = 2000;

#[derive(Clone, Copy)]
pub struct Model {
    pub is_spinning: bool,
    /// Between the samples. The points lie about one from their mean.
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
    let (x, y) = (x - parameters[0], y - parameters[1]);
    [x * sin - y * cos, x * cos + y * sin]
}

impl Model {
    /// The load of a sphere.
    pub fn unloaded(self) -> f64 {
        if self.is_spinning { ENDLESS.ln() } else { 0.0 }
    }

    pub fn loads(self, parameters: &Parameters) -> Loads {
        match self.is_spinning {
            true => Loads {
                spin: (parameters[4].max(CYLINDER[0]).exp() - ENDLESS) * (3.0 * parameters[3]).exp(),
                ..Loads::default()
            },
            false => Loads { gravity: parameters[4], ..Loads::default() },
        }
    }

    /// It goes on to a little beyond a depth.
    pub fn profile(self, parameters: &Parameters, depth: f64) -> Option<Profile> {
        let (curvature, loads) = (parameters[3].exp(), &self.loads(parameters));
        let curve = Curve { is_round: true, pressure: 2.0 * curvature, loads };
        let spacing = self.spacing * (1.5 / curvature).min(1.0);
        let (tolerance, steepest) =
            if self.is_spinning { (1e-13, FRAC_PI_2) } else { (1e-9 * curvature.min(1.0), 1.1 * PI) };
        let mut outline = Outline(vec![Sample::new(&curve, 0.0, State::zeros())]);
        loop {
            let last = *outline.last();
            let is_over = !(-0.3..steepest).contains(&last.angle) || last.z > 1.1 * depth || last.x > 6.0;
            let step = spacing.min(2.0 * self.spacing / last.curvature.abs());
            match curve
                .advance(last.state(), step, tolerance)
                .filter(|_| !is_over && outline.0.len() < MOST_SAMPLES)
            {
                Some(next) => outline.0.push(Sample::new(&curve, last.arc + step, next)),
                None => break,
            }
        }
        let last = *outline.last();
        let mut equator = f64::INFINITY;
        if self.is_spinning && last.angle >= FRAC_PI_2 {
            let back = (last.angle - FRAC_PI_2) / last.curvature;
            // The curvature is least at the equator of a long drop, and grows as cosh from there.
            let rate = (-2.0 * loads.spin * last.x - last.x.powi(-2)).max(1e-12).sqrt();
            let back = (rate * back).min(0.99).atanh() / rate;
            equator = last.z - back + (CYLINDER[0] - parameters[4]).max(0.0) * CYLINDER[1] / curvature;
        }
        (outline.0.len() > 1).then_some(Profile { outline, equator })
    }
}

impl Profile {
    /// Where a point of the drop's frame comes to lie beside the outline.
    #[inline]
    pub fn folded(&self, [across, z]: [f64; 2]) -> [f64; 2] {
        [across.abs(), z.min(2.0 * self.equator - z)]
    }
}
