//! Whether particles pin a contact line that the bare wall would let recede.
//!
//! A full row of particles holds the line with the force C sigma per length, and the unbalanced Young force pulls
//! at it. So the line is pinned while
//!
//! ```text
//! cos(theta) - cos(theta_receding) < C
//! ```
//!
//! provided that the row fills faster than that force grows. As a pinned cap loses volume, the same fraction of its
//! particles reaches the line, which gives
//!
//! ```text
//! C (V_particles/L)/(pi d^2/6) > sin^2(theta) (2 + cos(theta))/3
//! ```
//!
//! for particles of diameter d, and a line of length L. They must also gather there: either they have packed, or
//! evaporation carries them to the line faster than they diffuse away. A line that breaks free leaves its ring
//! behind and slips, and may be pinned again once it has slowed to the pace of evaporation.
//!
//! The criterion is dropmpi's own, and a model. It is applied to the mean of a drop's whole line.

use std::f64::consts::PI;

use super::super::medium::Medium;
use super::super::parcel::{Parcel, Place};
use super::Drop;
use super::flow::DropFlow;
use super::ring::{LinePoint, Packing, Ring};

/// The states of a line.
pub const FREE: f64 = 0.0;
pub const PINNED: f64 = 1.0;
const SLIPPING: f64 = 2.0;
/// The step after a release, in which the surface leaves the ring's shape and the line may not move yet.
const RELEASED: f64 = 3.0;

/// Particles gather at the line from this Peclet number on, evaporation/(L D sin(theta)) (empirical).
const GATHERING_PECLET: f64 = 10.0;

/// A slip is over once the footprint shrinks by less than this many times the volume, both relative to themselves.
/// At a constant angle the ratio is 2/3.
const SLIP_RATIO: f64 = 2.0;

impl Drop<'_> {
    /// The mean of a value over the contact line.
    pub(super) fn along_line(&self, value: impl Fn(&LinePoint) -> f64) -> f64 {
        let length: f64 = self.line.iter().map(|at| at.length).sum();
        self.line.iter().map(|at| at.length * value(at)).sum::<f64>() / (length + f64::MIN_POSITIVE)
    }

    /// Decides the line's state for the next step, and leaves the ring of one that is not held any more.
    pub(super) fn pin(&mut self, flow: &DropFlow, packing: &Packing, parcels: &mut [Parcel]) {
        let length: f64 = self.line.iter().map(|at| at.length).sum();
        let angle = self.along_line(|at| flow.free_angle(at, packing)).max(0.0);
        let young_force = angle.cos() - self.along_line(|at| at.receding_angle.cos());
        let has_ring = self.along_line(|at| f64::from(at.ring.width > 0.0)) > 0.5;
        let was = |state: f64| self.along_line(|at| f64::from(at.ring.pinning == state)) > 0.5;

        let row =
            |parcel: &Parcel| PI / 6.0 * self.diameters[usize::from(parcel.population)].powi(2) * length;
        let rows: f64 = parcels.iter().map(|parcel| parcel.volume / row(parcel)).sum();
        let fills = self.law.pinning * rows > angle.sin().powi(2) * (2.0 + angle.cos()) / 3.0;
        let evaporation: f64 = self.samples.iter().map(|sample| sample.area * sample.evaporation).sum();
        let slowest = self.diffusivities().fold(f64::INFINITY, f64::min);
        let gathers = has_ring || evaporation > GATHERING_PECLET * length * slowest * angle.sin();
        let holds = evaporation > 0.0
            && gathers
            && if fills { young_force < self.law.pinning } else { has_ring && young_force <= 0.0 };

        let recession = self.along_line(|at| flow.surroundings(at.point, 0.0).line.approach);
        let is_fast =
            recession * length / self.footprint() > SLIP_RATIO * evaporation.abs() / self.totals.volume;
        let state = match holds {
            _ if was(RELEASED) => SLIPPING,
            _ if was(SLIPPING) && (is_fast || young_force >= self.law.pinning) => SLIPPING,
            true => PINNED,
            false if was(PINNED) && evaporation > 0.0 => RELEASED,
            false => FREE,
        };
        let lets_go = if state == FREE { self.recedes() } else { state != PINNED };
        for at in &mut self.line {
            at.ring = if lets_go { Ring { rest_angle: at.angle, ..Ring::default() } } else { at.ring };
            at.ring.pinning = state;
        }
        parcels
            .iter_mut()
            .filter(|parcel| lets_go && parcel.place == Place::RING)
            .for_each(|parcel| parcel.place = Place::WALL);
    }
}
