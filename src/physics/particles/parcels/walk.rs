//! Brownian dynamics of one parcel over a step of the flow, by Strang splitting.
//!
//! ```text
//! dx = (u_circulation + u_drift + v_settling) dt + sqrt(2 D dt) N(0, 1) + reflections
//! ```
//!
//! Substeps of [`advection`](super::advection) by the circulation alternate with substeps of drift and
//! [diffusion](super::reflection). Each parcel chooses their length for itself.
//!
//! In 2D, a parcel on a closed streamline that changes its stream function only a little in one turn sees just
//! the averages along that streamline, and those do not depend on how fast it turns. There the circulation is
//! slowed by a factor that depends on the stream function alone, so it stays free of divergence. Parcels in the
//! boundary layers follow the true flow.

use rand::SeedableRng;
use rand_xoshiro::SplitMix64;

use super::advection::{Advection, STRAIN};
use super::medium::{Circulation, Medium, Surroundings};
use super::parcel::{Parcel, Place, Visit};
use super::walls::Walls;
use crate::grid::{Geometry, Point};
use crate::physics::particles::law::Population;

/// A substep takes a parcel at most this fraction of the way to the contact line, or across the drop (empirical).
const TRAVEL: f64 = 0.3;
const TRAVEL_OF_SIZE: f64 = 0.1;

/// The contact line does not split a step into more substeps than this. Nearer to it, reflection does the rest.
const SUBSTEPS_AT_LINE: f64 = 4.0;

/// The most substeps in a step of the flow.
const MOST_SUBSTEPS: f64 = 1e5;

/// The largest D dt/size^2, at which a step takes out half of the slowest mode of diffusion.
const MOST_MIXING: f64 = 0.07;

/// The relative changes of the stream function in one slowed turn, by diffusion and by drift (empirical).
const DIFFUSION_PER_TURN: f64 = 0.4;
const DRIFT_PER_TURN: f64 = 0.06;

/// The particles of one population, in one drop.
#[derive(Debug, Clone, Copy)]
pub struct Kind {
    pub diffusivity: f64,
    pub settling_velocity: Point,
    pub sticking: f64,
    pub capture: f64,
    /// The distance from the contact line, along the wedge's bisector, at which they no longer fit.
    pub stop: f64,
    /// They are left behind wherever the liquid is thinner than this.
    pub least_thickness: f64,
}

impl Kind {
    /// Particles that fit everywhere.
    pub fn of(population: &Population, temperature: f64) -> Kind {
        let &Population { ref diffusivity, settling_velocity, sticking, capture, .. } = population;
        let (diffusivity, least_thickness) = (diffusivity.at(temperature), f64::NEG_INFINITY);
        Kind { diffusivity, settling_velocity, sticking, capture, stop: 0.0, least_thickness }
    }

    /// Slows diffusion that would mix all the liquid within a step, since its cost has no bound otherwise. Settling
    /// is slowed alike, so the equilibrium of the two stays.
    pub fn within_step(self, size: f64, duration: f64) -> Kind {
        let factor = (MOST_MIXING * size * size / (self.diffusivity * duration)).min(1.0);
        Kind {
            diffusivity: factor * self.diffusivity,
            settling_velocity: factor * self.settling_velocity,
            ..self
        }
    }
}

/// The scales of a vortex in 2D, for the averaging along its streamlines.
#[derive(Debug, Clone, Copy)]
pub struct Vortex {
    /// The integral of |grad psi|^2 dt around its rim, where psi is the volume flux.
    pub gradient_integral: f64,
    /// The volume that crosses its streamlines per second, and the area on which settling adds to that.
    pub leak: f64,
    pub area: f64,
}

pub struct Walk<'a, M> {
    pub medium: &'a M,
    pub walls: &'a Walls,
    pub geometry: Geometry,
    pub kinds: &'a [Kind],
    pub duration: f64,
    /// It keys the random numbers, together with the parcel.
    pub counter: u64,
    /// The size of the drop, and the length over which the medium's drift may vary.
    pub size: f64,
    pub resolution: f64,
    /// Whether a contact line that moves inwards leaves particles behind.
    pub recedes: bool,
    pub vortex: Option<Vortex>,
}

impl<M: Medium> Walk<'_, M> {
    pub fn advance(&self, parcel: &mut Parcel) {
        let (kind, seed) = (&self.kinds[usize::from(parcel.population)], parcel.hash(self.counter));
        let mut here = self.medium.surroundings(parcel.position, 0.0);
        parcel.at_front = Visit::default();
        // A wedge that has thinned since the last step does not push a particle back.
        let reach = if self.recedes { kind.stop } else { self.resolution };
        if here.thickness < kind.least_thickness
            || (here.thickness <= 0.0 || self.recedes) && here.end(kind.stop).distance < -reach
        {
            parcel.place = Place::WALL;
            return;
        }
        let (mut time, mut owed, mut strain_rate) = (0.0, 0.0, None);
        let mut drift = self.drift(kind, parcel.position, 0.0);
        for substep in 0_u64.. {
            let left = self.duration - time;
            let mut dt = self.longest_for_drift(kind, &here, drift).min(left);
            if let Some(circulation) = self.medium.circulation(parcel.position, time) {
                let thickness = here.thickness.clamp(f64::EPSILON * self.size, self.size);
                let advection = Advection {
                    medium: self.medium,
                    dims: self.geometry.dims(),
                    time,
                    thickness,
                    longest: 0.5 * self.size,
                };
                let rate =
                    *strain_rate.get_or_insert_with(|| advection.strain_rate(parcel.position, &circulation));
                let slowing = self.slowing(kind, &circulation);
                let longest = slowing * self.longest_for_circulation(kind, &here, &circulation, rate);
                dt = dt.min(longest.max(self.duration / MOST_SUBSTEPS));
                let half = 0.5 * dt / slowing;
                strain_rate =
                    Some(advection.advance(&mut parcel.position, circulation, owed + half).max(0.5 * rate));
                (owed, parcel.position) = (half, self.walls.mirrored(parcel.position));
                if left <= 0.0 {
                    break;
                }
                here = self.medium.surroundings(parcel.position, time);
            } else if left <= 0.0 {
                break;
            }
            if substep > 0 || owed > 0.0 {
                drift = self.drift(kind, parcel.position, time);
            }
            let random = SplitMix64::seed_from_u64(seed.wrapping_add(substep << 32));
            here = self.diffuse(parcel, &here, drift, [time, dt], random);
            time = if dt < left { time + dt } else { self.duration };
            if !parcel.moves() {
                break;
            }
        }
    }

    /// The velocity of a particle, without the circulation.
    pub(super) fn drift(&self, kind: &Kind, point: Point, time: f64) -> Point {
        let liquid = self.medium.drift(point, time);
        match kind.settling_velocity == Point::zeros() {
            true => liquid,
            false => liquid + self.medium.crowding(point)[1] * kind.settling_velocity,
        }
    }

    fn longest_for_drift(&self, kind: &Kind, here: &Surroundings, drift: Point) -> f64 {
        let to_travel =
            |length: f64, speed: f64| (length / speed).min(length * length / (2.0 * kind.diffusivity));
        let end = here.end(kind.stop);
        let to_end = to_travel(
            TRAVEL * end.distance.clamp(f64::MIN_POSITIVE, self.size),
            drift.dot(&end.normal).abs(),
        );
        let in_bulk = to_travel(TRAVEL_OF_SIZE * self.size, 0.0).min(self.resolution / drift.norm());
        // At the contact line the drift may be singular, but it only presses a parcel against the end.
        let floor =
            self.duration / if end.distance < self.resolution { SUBSTEPS_AT_LINE } else { MOST_SUBSTEPS };
        to_end.max(self.duration / SUBSTEPS_AT_LINE).min(in_bulk.max(floor))
    }

    fn longest_for_circulation(
        &self,
        kind: &Kind,
        here: &Surroundings,
        at: &Circulation,
        strain_rate: f64,
    ) -> f64 {
        let length = STRAIN * here.line.distance.clamp(kind.stop, self.size.max(kind.stop));
        // A parcel at rest next to a wall diffuses into faster liquid.
        let to_cross = 4.0 * length / (at.shear_rate * here.thickness.abs());
        let to_diffuse_cubed = length * length / (2.0 * kind.diffusivity * at.shear_rate.powi(2));
        let longest = (STRAIN / strain_rate).min(length / at.velocity.norm());
        match longest <= to_cross || longest.powi(3) <= to_diffuse_cubed {
            true => longest,
            false => to_cross.max(to_diffuse_cubed.cbrt()),
        }
    }

    /// The factor by which the circulation may be slowed on a streamline.
    fn slowing(&self, kind: &Kind, at: &Circulation) -> f64 {
        let Some(Vortex { gradient_integral, leak, area }) = self.vortex else { return 1.0 };
        let flux = at.invariant.value.abs();
        let by_diffusion = (DIFFUSION_PER_TURN * flux).powi(2) / (2.0 * kind.diffusivity * gradient_integral);
        let leak = leak + area * kind.settling_velocity.norm();
        // Diffusion smooths out what drift does within the depth of the skin.
        let by_drift = DRIFT_PER_TURN * (flux + kind.diffusivity * gradient_integral / leak) / leak;
        by_diffusion.min(by_drift).clamp(1.0, MOST_SUBSTEPS).max(1.0)
    }
}
