//! The velocity in a closed drop as the curl of a vector potential, which resolves the surface and the contact line.
//!
//! ```text
//! u = curl(G(eta) (H^a C_evaporation + H C_motion) + w H^b B)
//! H = d_wall + d_surface,    eta = d_wall/H,    G = (3 eta^2 - eta^3)/2,    w = eta^2 (1 - eta) H^2
//! ```
//!
//! The distances d are to the wall and to the surface, so in a film H is the thickness and these are the profiles of
//! lubrication theory. Whatever the splines B and C are, u has no divergence and does not slip on the wall.
//!
//! The first part is the drift. It alone crosses the surface, and it carries the flux along the surface that
//! evaporation and the surface's own motion ask for. The power a is one, less that of the singularity of the
//! evaporative flux at the contact line. The second part is the circulation. It runs along all boundaries exactly,
//! which keeps a skin of nanometres in place under a Marangoni flow of centimetres per second.
//!
//! The power b is a - 1 if evaporation cools the surface, since the thermal stress is then as singular as the flux,
//! and otherwise zero. Where the surface is [lifted](DropFlow::lift_to_ring), the powers are those of the grid's H.
//!
//! Building boundary conditions into a factor like w is Kantorovich's method; this use of it is dropmpi's own. In 3D
//! B is horizontal, so a net circulation about a vertical axis is left out.

use super::super::medium::{Barrier, Circulation, Medium, Surroundings};
use super::super::smooth::Smooth;
use super::super::walls::Walls;
use super::lattice::{Lattice, Pair, Stencil};
use crate::grid::{Geometry, Point};

/// The circulation comes to rest at a ring's front over this fraction of the thickness. A disturbance of Stokes flow
/// in a film decays over about that length.
const FRONT_DECAY: f64 = 1.0 / 3.0;

/// The drift along a contact line vanishes as H^2, which a spline cannot follow. Within this many cells of the line
/// it is made to, or its errors would gather the particles that wait there into waves (empirical).
const LINE_DAMPING: f64 = 2.0;

/// G, the fraction of the flux of a film without surface stress that flows below a level.
#[inline(always)]
pub fn poiseuille(level: f64) -> f64 {
    level * level * (1.5 - 0.5 * level)
}

/// The powers a and b.
#[derive(Debug, Clone, Copy, Default)]
pub struct Powers {
    pub flux: f64,
    pub stress: f64,
}

#[inline(always)]
fn power(base: Smooth, exponent: f64) -> Smooth {
    let power = if exponent == 1.0 { base.value } else { base.value.powf(exponent) };
    base.chain(power, exponent * power / base.value)
}

/// Each list has a value for every node, unless it is empty.
pub struct DropFlow {
    pub lattice: Lattice,
    pub walls: Walls,
    pub duration: f64,
    /// The level set at the start and at the end of the step.
    pub level_sets: Vec<Pair>,
    /// If there is a ring: the distance to its front, and how far the level sets have been lifted.
    pub front: Vec<Pair>,
    pub powers: Powers,
    /// Each component of C, for evaporation and for motion.
    pub drift: [Vec<Pair>; 3],
    /// B along x and along z.
    pub circulation: Vec<Pair>,
    /// Whether the circulation is so slow that it counts as part of the drift.
    pub is_slow: bool,
    pub crowding: Vec<Pair>,
    /// The bulk volume of the packed skin near each node, and the area of the surface there.
    pub skin: Vec<Pair>,
    pub thickest_skin: f64,
}

impl DropFlow {
    /// Liquid at rest.
    pub fn new(
        lattice: Lattice,
        walls: Walls,
        level_sets: Vec<Pair>,
        duration: f64,
        powers: Powers,
    ) -> DropFlow {
        let (front, drift, circulation, crowding, skin) = Default::default();
        DropFlow {
            lattice,
            walls,
            duration,
            level_sets,
            front,
            powers,
            drift,
            circulation,
            crowding,
            skin,
            thickest_skin: 0.0,
            is_slow: false,
        }
    }

    /// The level set, and its rate of change.
    #[inline(always)]
    fn level_set(&self, stencil: &Stencil, time: f64) -> (Smooth, f64) {
        let ([old, new], progress) = (self.lattice.evaluate(&self.level_sets, stencil), time / self.duration);
        (old * (1.0 - progress) + new * progress, (new.value - old.value) / self.duration)
    }

    /// w and H, or nothing beyond the contact line.
    #[inline(always)]
    pub fn weight(&self, point: Point, stencil: &Stencil, time: f64) -> Option<[Smooth; 2]> {
        let (surface, wall) = (self.level_set(stencil, time).0, self.walls.distance(point));
        let thickness = surface + wall;
        if thickness.value > 0.0 { Some([wall * wall * surface / thickness, thickness]) } else { None }
    }

    /// The distance to the front, and H as the grid has it.
    #[inline(always)]
    fn at_ring(&self, thickness: Smooth, stencil: &Stencil) -> (Option<Smooth>, Smooth) {
        if self.front.is_empty() {
            return (None, thickness);
        }
        let [front, lift] = self.lattice.evaluate(&self.front, stencil);
        // Behind the front, the lifted surface reaches past the grid's contact line.
        (
            Some(front),
            if lift.value < 0.9 * thickness.value { thickness + lift * -1.0 } else { thickness * 0.1 },
        )
    }

    /// H^b, and a factor that brings the circulation to rest on the front of a ring.
    #[inline(always)]
    fn near_line(&self, thickness: Smooth, (front, on_grid): (Option<Smooth>, Smooth)) -> Smooth {
        let singular = if self.powers.stress == 0.0 {
            Smooth::constant(1.0)
        } else {
            power(on_grid, self.powers.stress)
        };
        let Some(front) = front else { return singular };
        let decay = thickness * FRONT_DECAY;
        singular * (front * front / (front * front + decay * decay))
    }

    #[inline(always)]
    fn curl(&self, [x, y, z]: [Smooth; 3], point: Point) -> Point {
        let hoop = match self.lattice.geometry {
            Geometry::Axisymmetric if point.x == 0.0 => z.gradient.x,
            Geometry::Axisymmetric => z.value / point.x,
            _ => 0.0,
        };
        Point::new(
            z.gradient.y - y.gradient.z,
            x.gradient.z - z.gradient.x - hoop,
            y.gradient.x - x.gradient.y,
        )
    }

    pub fn skin_at(&self, on_surface: &Stencil) -> f64 {
        let [volume, area] = self.lattice.value(&self.skin, on_surface);
        if area > 0.0 { (volume / area).clamp(0.0, self.thickest_skin) } else { 0.0 }
    }
}

impl Medium for DropFlow {
    #[inline]
    fn surroundings(&self, point: Point, time: f64) -> Surroundings {
        let stencil = self.lattice.stencil(point);
        let (level_set, rate) = self.level_set(&stencil, time);
        let mut surroundings = Surroundings::new(level_set, rate, self.walls.distance(point));
        if !self.front.is_empty() {
            surroundings.front = Barrier::at_zero_of(self.lattice.evaluate(&self.front, &stencil)[0], 0.0);
        }
        surroundings
    }

    fn drift(&self, point: Point, time: f64) -> Point {
        let (stencil, wall) = (self.lattice.stencil(point), self.walls.distance(point));
        let surface = self.level_set(&stencil, time).0;
        let thickness = surface + wall;
        if thickness.value <= 0.0 {
            return Point::zeros();
        }
        // The profile is not continued far beyond the boundaries, where it would grow without limit.
        let level = wall / thickness;
        let eta = level.value.clamp(-0.5, 1.5);
        let profile = level.chain(poiseuille(eta), eta * (3.0 - 1.5 * eta));
        let ring @ (_, on_grid) = self.at_ring(thickness, &stencil);
        let bases = [profile * power(on_grid, self.powers.flux), profile * on_grid];
        let mut potential = [Smooth::default(); 3];
        for (sum, values) in potential.iter_mut().zip(&self.drift).filter(|(_, values)| !values.is_empty()) {
            let [evaporation, motion] = self.lattice.evaluate(values, &stencil);
            *sum = bases[0] * evaporation + bases[1] * motion;
        }
        if self.is_slow {
            let weight = wall * level * surface * self.near_line(thickness, ring);
            let [x, z] = self.lattice.evaluate(&self.circulation, &stencil);
            (potential[0], potential[2]) = (potential[0] + weight * x, potential[2] + weight * z);
        }
        let velocity = self.curl(potential, point);
        if self.lattice.dims == 2 {
            return velocity;
        }
        let along_line = surface.gradient.cross(&wall.gradient).try_normalize(0.0).unwrap_or_default();
        let within = LINE_DAMPING * self.lattice.widths(point).amax() * thickness.gradient.norm();
        let damping = (1.0 - (thickness.value / within).powi(2)).max(0.0);
        velocity - damping * velocity.dot(&along_line) * along_line
    }

    fn circulation(&self, point: Point, time: f64) -> Option<Circulation> {
        if self.is_slow {
            return None;
        }
        let stencil = self.lattice.stencil(point);
        let Some([weight, thickness]) = self.weight(point, &stencil, time) else {
            return Some(Circulation::default());
        };
        let factor = self.near_line(thickness, self.at_ring(thickness, &stencil));
        let (weight, none) = (weight * factor, Smooth::default());
        let [x, z] = self.lattice.evaluate(&self.circulation, &stencil);
        Some(if self.lattice.dims == 2 {
            let (potential, shear_rate) = (weight * z, 4.0 * factor.value * z.value.abs());
            let invariant = self.lattice.weight(point.x) * potential;
            Circulation {
                velocity: self.curl([none, none, potential], point),
                invariant,
                growth: 0.0,
                shear_rate,
            }
        } else {
            Circulation {
                velocity: self.curl([weight * x, none, weight * z], point),
                invariant: weight,
                growth: weight.gradient.dot(&self.curl([x, none, z], point)),
                shear_rate: 4.0 * factor.value * (x.value * x.value + z.value * z.value).sqrt(),
            }
        })
    }

    fn invariant(&self, point: Point, time: f64) -> Smooth {
        let stencil = self.lattice.stencil(point);
        let Some([weight, thickness]) = self.weight(point, &stencil, time) else { return Smooth::default() };
        let weight = weight * self.near_line(thickness, self.at_ring(thickness, &stencil));
        match self.lattice.dims {
            2 => {
                self.lattice.weight(point.x) * weight * self.lattice.evaluate(&self.circulation, &stencil)[1]
            }
            _ => weight,
        }
    }

    #[inline]
    fn crowding(&self, point: Point) -> [f64; 2] {
        match self.crowding.is_empty() {
            true => [1.0; 2],
            false => {
                let [diffusion, settling] = self.lattice.value(&self.crowding, &self.lattice.stencil(point));
                [diffusion.max(0.0), settling.max(0.0)]
            }
        }
    }

    #[inline]
    fn skin(&self, point: Point, surface: Barrier) -> f64 {
        match self.skin.is_empty()
            || surface.distance > 2.0 * self.thickest_skin + self.lattice.widths(point).max()
        {
            true => 0.0,
            false => self.skin_at(&self.lattice.stencil(point - surface.distance * surface.normal)),
        }
    }
}
