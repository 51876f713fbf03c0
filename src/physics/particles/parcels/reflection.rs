//! One substep of drift and diffusion between reflecting barriers: the surface, the walls, and the end of the wedge.
//!
//! A barrier pushes a path back by the deepest excursion of its Brownian bridge (Lepingle, Math. Comput. Simul. 38,
//! 1995). For a path from a distance a to a distance b, with the variance s^2 and a uniform random number U,
//!
//! ```text
//! push = max(0, (sqrt((b - a)^2 - 2 s^2 ln U) - a - b)/2)
//! ```
//!
//! This is exact for a plane and a steady drift, so a substep need not resolve the skin under an evaporating
//! surface. The push also measures the time spent at the barrier: one that takes particles up at the speed k does
//! so with the probability 1 - exp(-k push/D).
//!
//! Where a substep spans the thickness of the liquid, a parcel moves along the bisector of surface and wall, and
//! takes a random place across it from the equilibrium of drift and diffusion. A Metropolis test then keeps parcels
//! from crowding into the thinner liquid.

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_xoshiro::SplitMix64;

use super::medium::{Barrier, Medium, Surroundings};
use super::parcel::{Parcel, Place};
use super::walk::{Kind, Walk};
use crate::grid::{Geometry, Point};

/// A substep spans the liquid if it diffuses or drifts across this fraction of its thickness (empirical).
const SPANNING: f64 = 0.5;

/// A drift of less than this fraction of the medium's resolution is taken from the substep's start.
const SHORT_DRIFT: f64 = 0.01;

/// A drift is cut to this many times that resolution. Only the singular one at a contact line is longer.
const LONGEST_DRIFT: f64 = 3.0;

/// A bridge whose ends have this product, in variances, touches the barrier with the probability exp(-16).
const OUT_OF_REACH: f64 = 8.0;

/// The purpose of the lot that gives a parcel its level in a packed skin.
const SKIN_LEVEL: u64 = 3;

/// The random numbers of a substep, and its variance along each axis.
struct Dice {
    random: SplitMix64,
    variance: f64,
    dt: f64,
    /// The longest drift. A distance that is extrapolated from beyond a barrier may be far larger.
    longest: f64,
}

impl Dice {
    /// Between zero, which it never is, and one.
    fn uniform(&mut self) -> f64 {
        1.0 - self.random.random::<f64>()
    }

    /// How far a barrier pushes a path that runs from one distance to another.
    fn push(&mut self, from: f64, to: f64) -> f64 {
        let uniform = self.uniform();
        if from.max(to) == Barrier::NONE.distance || (from > 0.0 && from * to > OUT_OF_REACH * self.variance)
        {
            return 0.0;
        }
        let push = 0.5 * (((to - from).powi(2) - 2.0 * self.variance * uniform.ln()).sqrt() - from - to);
        push.clamp(0.0, self.longest + OUT_OF_REACH * self.variance.sqrt())
    }

    /// Whether something happens that is expected so many times.
    fn happens(&mut self, expected: f64) -> bool {
        let uniform = self.uniform();
        expected > 0.0 && uniform > (-expected).exp()
    }

    /// Whether a barrier that has pushed a parcel takes it up, at some speed.
    fn takes_up(&mut self, speed: f64, push: f64) -> bool {
        self.happens(2.0 * speed * push * self.dt / self.variance)
    }
}

/// The line across the liquid through a point, on which the thickness is constant.
struct Section {
    /// It runs from the wall to the surface.
    direction: Point,
    length: f64,
    /// The point's place on it, from zero to one.
    level: f64,
}

impl Section {
    fn through(Surroundings { surface, wall, .. }: &Surroundings) -> Section {
        let (across, thickness) = (wall.normal - surface.normal, surface.distance + wall.distance);
        let norm = across.norm().max(f64::EPSILON.sqrt());
        Section {
            direction: across / norm,
            length: 2.0 * thickness / norm,
            level: (wall.distance / thickness).clamp(-1.0, 2.0),
        }
    }
}

impl<M: Medium> Walk<'_, M> {
    /// Moves a parcel through a substep, which is given by its start and its length, and returns its new
    /// surroundings.
    pub(super) fn diffuse(
        &self,
        parcel: &mut Parcel,
        here: &Surroundings,
        drift: Point,
        [time, dt]: [f64; 2],
        random: SplitMix64,
    ) -> Surroundings {
        let (kind, start) = (&self.kinds[usize::from(parcel.population)], parcel.position);
        let longest = LONGEST_DRIFT * self.resolution;
        let variance = 2.0 * kind.diffusivity * self.medium.crowding(start)[0] * dt;
        let (mut dice, end) = (Dice { random, variance, dt, longest }, here.end(kind.stop));
        let (mut noise, mut drifted) =
            (self.noise(&mut dice.random, variance, start), (dt * drift).cap_magnitude(longest));

        let section = Section::through(here);
        let rise = (1.0 - section.level) * drifted.dot(&here.wall.normal)
            - section.level * (drifted.dot(&here.surface.normal) - dt * here.surface.approach);
        let spans = section.length > 0.0 && variance.sqrt().max(rise.abs()) > SPANNING * section.length;
        if drifted.norm() > SHORT_DRIFT * self.resolution
            && -drifted.dot(&end.normal) < end.distance
            && !spans
        {
            let mut half = 0.5 * drifted;
            for barrier in [here.surface, here.wall] {
                half -= (barrier.distance + half.dot(&barrier.normal) - 0.5 * dt * barrier.approach).min(0.0)
                    * barrier.normal;
            }
            drifted = (dt * self.drift(kind, start + half, time + 0.5 * dt)).cap_magnitude(longest);
        }
        let metropolis = dice.uniform();
        if spans {
            let along = |vector: Point| vector - vector.dot(&section.direction) * section.direction;
            let is_accepted =
                metropolis * here.line.distance < here.line.distance + noise.dot(&here.line.normal);
            // The barrier that the drift presses a parcel against pushes it along the bisector too.
            let half_peclet = (rise * section.length / (variance + f64::MIN_POSITIVE)).abs().max(1e-4);
            let pressed = rise.abs() * (1.0 / half_peclet.tanh() - 1.0 / half_peclet);
            (drifted, noise) =
                (along(drifted + pressed * here.wall.normal), f64::from(is_accepted) * along(noise));
        }
        let push =
            dice.push(end.distance, end.distance + (drifted + noise).dot(&end.normal) - dt * end.approach);
        parcel.position = self.walls.mirrored(start + drifted + noise + push * end.normal);
        let mut is_left = dice.takes_up(f64::from(self.recedes) * end.approach, push);

        let there = self.medium.surroundings(parcel.position, time + dt);
        let unpushed = parcel.position;
        is_left |= match spans {
            true => self.mix(parcel, kind, &there, rise, &mut dice),
            false => self.reflect(parcel, kind, [here, &there], &mut dice),
        };
        let is_clear = parcel.position == unpushed && there.end(kind.stop).distance >= 0.0;
        let after = if is_clear { there } else { self.confine(parcel, kind, there, time + dt) };
        if push > 0.0 {
            // What makes up for a start beyond the barrier is an error of advection, and no time spent there.
            let local_time = (push + end.distance.min(0.0)).max(0.0);
            parcel.at_front.density +=
                2.0 * local_time / (variance + f64::MIN_POSITIVE.sqrt()) * dt / self.duration;
            parcel.at_front.point =
                parcel.position - after.end(kind.stop).distance.clamp(0.0, longest) * end.normal;
        }
        if is_left || after.thickness < kind.least_thickness {
            parcel.position -= after.wall.distance.clamp(-longest, longest) * after.wall.normal;
            parcel.place = Place::WALL;
        }
        after
    }

    /// The Brownian displacement. Around an axis, its azimuthal part adds to the radius.
    pub(super) fn noise(&self, random: &mut SplitMix64, variance: f64, at: Point) -> Point {
        let deviation = variance.sqrt();
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let noise = deviation * Point::new(normal(), normal(), normal());
        match self.geometry {
            Geometry::Planar => noise.xy().push(0.0),
            Geometry::Axisymmetric => {
                Point::new(((at.x + noise.x).powi(2) + noise.z * noise.z).sqrt() - at.x, noise.y, 0.0)
            }
            Geometry::ThreeD => noise,
        }
    }

    /// Lets the surface and the wall push a parcel, and tells whether it sticks to the wall.
    fn reflect(
        &self,
        parcel: &mut Parcel,
        kind: &Kind,
        [from, to]: [&Surroundings; 2],
        dice: &mut Dice,
    ) -> bool {
        let skin = self.medium.skin(parcel.position, to.surface).min(to.thickness);
        let depth = if skin > 0.0 { skin * parcel.lot(SKIN_LEVEL) } else { 0.0 };
        let by_surface = dice.push(from.surface.distance - depth, to.surface.distance - depth);
        let by_wall = dice.push(from.wall.distance, to.wall.distance);
        if dice.takes_up(kind.capture, by_surface) {
            parcel.place = Place::INTERFACE;
        }
        let inward = if parcel.place == Place::INTERFACE {
            -to.surface.distance.clamp(-dice.longest, dice.longest)
        } else {
            by_surface
        };
        parcel.position += inward * to.surface.normal + by_wall * to.wall.normal;
        dice.takes_up(kind.sticking, by_wall) && parcel.place == Place::LIQUID
    }

    /// Gives a parcel a random place across the liquid, where the drift of the substep `rise`s towards the
    /// surface. It tells whether the parcel sticks to the wall.
    fn mix(&self, parcel: &mut Parcel, kind: &Kind, at: &Surroundings, rise: f64, dice: &mut Dice) -> bool {
        let Section { direction, length, level } = Section::through(at);
        if !(length > 0.0 && length < self.size) {
            return false;
        }
        // The density across the liquid is proportional to exp(peclet level).
        let peclet = (2.0 * rise * length / (dice.variance + f64::MIN_POSITIVE)).clamp(-500.0, 500.0);
        let peclet = peclet.abs().max(1e-9).copysign(peclet);
        let new = (dice.uniform() * peclet.exp_m1()).ln_1p() / peclet;
        let time_per_length = |peclet: f64| dice.dt / length * peclet / peclet.exp_m1();
        let (at_wall, at_surface) = (time_per_length(peclet), time_per_length(-peclet));
        if dice.happens(kind.capture * at_surface) {
            parcel.place = Place::INTERFACE;
        }
        let new = if parcel.place == Place::INTERFACE { 1.0 } else { new.clamp(0.0, 1.0) };
        parcel.position += (new - level) * length * direction;
        dice.happens(kind.sticking * at_wall) && parcel.place == Place::LIQUID
    }

    /// Brings a parcel back that a push from one barrier has taken past another. `last` are its surroundings
    /// before those pushes.
    fn confine(&self, parcel: &mut Parcel, kind: &Kind, mut last: Surroundings, time: f64) -> Surroundings {
        for _ in 0..3 {
            parcel.position = self.walls.mirrored(parcel.position);
            last = self.medium.surroundings(parcel.position, time);
            let barriers = [last.end(kind.stop), last.surface, last.wall];
            let is_passed = |barrier: &&Barrier| barrier.distance < -1e-6 * self.resolution;
            let Some(passed) = barriers.iter().find(is_passed) else { break };
            // A mirror image does not heap parcels onto the barrier, where they would count as packed.
            let overshoot = (-passed.distance).min(self.resolution);
            parcel.position += (overshoot + overshoot.min(0.25 * last.thickness.abs())) * passed.normal;
        }
        last
    }
}
