//! Parcels in one closed drop, in a flow that is rebuilt to resolve its surface and its contact line.
//!
//! The ranks share this work by parcels, and not by cells: a parcel may circle the drop many times in a step, and
//! most end up in a few cells. So each rank of a drop's [`Crew`] gets all that the grid knows of that drop,
//! rebuilds the same flow, and moves its own part of the parcels.

mod bubbles;
mod congestion;
mod crew;
mod film;
mod finite_volumes;
mod fit;
mod flow;
mod footprint;
mod lattice;
mod packing;
mod pinning;
mod reconstruction;
mod ring;
mod skin;
mod surface_flux;
mod survey;

use bytemuck::{Pod, Zeroable};

pub use self::bubbles::Bubbles;
pub use self::crew::{Crew, Lent};
pub use self::film::FilmSubstep;
use self::flow::DropFlow;
use self::lattice::{Lattice, Pair};
pub use self::pinning::PINNED;
use self::reconstruction::SurfaceData;
pub use self::ring::LinePoint;
use self::ring::Packing;
pub use self::survey::{Survey, Totals};
use super::medium::Medium;
use super::parcel::Parcel;
use super::walk::{Kind, Vortex, Walk};
use super::walls::Walls;
use crate::grid::{Geometry, Index, Point};
use crate::physics::particles::law::ParticleLaw;
use crate::physics::particles::suspension;

/// The grid's level set is a distance within its band. Between these distances from the surface, in cells, it is
/// replaced by the distance to the nearest facet.
const LEVEL_SET_BAND: [f64; 2] = [2.0, 3.5];

/// Below this volume fraction, particles do not feel each other.
const DILUTE: f64 = 1e-3;

/// A contact angle is taken to be at least this, in radians.
const LEAST_ANGLE: f64 = 1e-4;

/// A facet of the surface.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Sample {
    point: Point,
    /// It points into the gas.
    normal: Point,
    area: f64,
    /// The speed at which evaporation takes the liquid away.
    evaporation: f64,
    /// The tangential stress over the viscosity.
    stress: Point,
    /// The power of the thickness that the stress goes with. It is zero where the stress is not to be used.
    stress_basis: f64,
    /// The volume flux along the surface per length, for evaporation and for the surface's motion, and the mean
    /// of the power of the thickness that each goes with at the contact line.
    fluxes: [Point; 2],
    bases: [f64; 2],
    cell: Index,
    body: u32,
}

/// A face with liquid whose normal is horizontal.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Face {
    flux: f64,
    /// The area and the centroid of its liquid.
    area: f64,
    centroid: Point,
    whole_area: f64,
    height: f64,
    /// The middle of its upper edge.
    top: Point,
    index: Index,
    axis: u16,
    body: u16,
}

/// What a rank knows of a drop whose parcels it moves.
pub struct Drop<'a> {
    pub body: usize,
    law: &'a ParticleLaw,
    diameters: &'a [f64],
    totals: Totals,
    lattice: Lattice,
    walls: Walls,
    /// At the nodes: the level set before and after the step, and the volume fraction of the moving particles.
    level_sets: Vec<Pair>,
    crowd: Vec<f64>,
    samples: Vec<Sample>,
    /// The radius of the footprint or of the drop, to a factor of two.
    size: f64,
    faces: Vec<Face>,
    pub line: Vec<LinePoint>,
    /// The fraction of its circulation that the last step has had to leave out.
    pub left_out: f64,
}

/// This rank's share in one step of the parcels of a drop.
#[derive(Clone, Copy)]
pub struct Share<'a> {
    /// It keys the random numbers.
    pub counter: u64,
    /// Whether this rank moves a parcel.
    pub is_own: &'a dyn Fn(&Parcel) -> bool,
}

/// The longest side of the box around some samples, and at least a cell.
fn extent(lattice: &Lattice, samples: &[Sample]) -> f64 {
    let (low, high) = (samples.iter().map(|at| at.point))
        .fold((Point::repeat(f64::MAX), Point::repeat(f64::MIN)), |(low, high), at| {
            (low.inf(&at), high.sup(&at))
        });
    (high - low).max().max(lattice.widths(low).max())
}

impl Drop<'_> {
    /// Follows an implicit step. All ranks of the crew pass the same parcels, in the same order.
    pub fn advance(&mut self, parcels: &mut [Parcel], duration: f64, share: Share) {
        if self.samples.is_empty() {
            return;
        }
        let (lattice, samples) = (self.lattice.clone(), self.samples.clone());
        let surface = SurfaceData::new(&lattice, &samples);
        let level_sets = self.distances(&surface);
        let mut flow = DropFlow::new(lattice, self.walls.clone(), level_sets, duration, self.totals.powers);
        if !self.line.is_empty() {
            let packing = self.packing(true);
            flow.set_front(&self.line);
            if !self.recedes() {
                flow.pack(&mut self.line, parcels, &packing, share.counter);
            }
            self.pin(&flow, &packing, parcels);
            flow.set_front(&self.line);
        }
        if self.crowd.iter().any(|&fraction| fraction > DILUTE) {
            flow.crowding =
                self.crowd.iter().map(|&of| suspension::crowding(of, self.law.max_packing)).collect();
        }
        flow.fit_drift(&surface, self.recedes());
        self.left_out = flow.fit_circulation(&surface, &self.faces);
        if !flow.front.is_empty() {
            let (shortfall, width) =
                (self.along_line(|at| flow.shortfall(at)), self.along_line(|at| at.ring.width));
            flow.lift_to_ring(shortfall, width, &self.packing(true));
        }
        flow.relieve(&self.crowd, self.law.max_packing, parcels);
        flow.find_skin(&samples, parcels, self.law.max_packing, self.size);
        self.walk(&flow, &samples, &self.kinds(|_| false), parcels, share);
    }

    fn walk(
        &self,
        flow: &DropFlow,
        samples: &[Sample],
        kinds: &[Kind],
        parcels: &mut [Parcel],
        share: Share,
    ) {
        let (lattice, total) = (&flow.lattice, |of: &dyn Fn(&Sample) -> f64| {
            samples.iter().map(|at| at.area * of(at)).sum::<f64>()
        });
        let speed = |at: &Sample| flow.circulation(at.point, 0.0).unwrap_or_default().velocity.norm();
        let vortex = (lattice.dims == 2).then(|| Vortex {
            // The walls and the axis add about as much as the surface.
            gradient_integral: 2.0 * total(&|at| lattice.weight(at.point.x).value * speed(at)),
            leak: 0.5
                * total(&|at| at.evaporation.abs() + flow.surroundings(at.point, 0.0).surface.approach.abs()),
            area: total(&|_| 1.0),
        });
        let walk = Walk {
            medium: flow,
            walls: &flow.walls,
            geometry: lattice.geometry,
            kinds: &kinds.iter().map(|kind| kind.within_step(self.size, flow.duration)).collect::<Vec<_>>(),
            duration: flow.duration,
            counter: share.counter,
            size: self.size,
            resolution: samples.iter().map(|at| lattice.widths(at.point).x).fold(f64::INFINITY, f64::min),
            recedes: self.recedes(),
            vortex,
        };
        parcels
            .iter_mut()
            .filter(|parcel| parcel.moves() && (share.is_own)(parcel))
            .for_each(|parcel| walk.advance(parcel));
    }

    /// The level sets, as distances throughout the drop.
    fn distances(&self, surface: &SurfaceData) -> Vec<Pair> {
        let lattice = &self.lattice;
        let distance = |(node, &[old, new]): (Index, &Pair)| {
            let ((sample, offset), [near, far]) = (surface.nearest(lattice, node), LEVEL_SET_BAND);
            let weight = f64::from(old > 0.0) * ((offset.norm() - near) / (far - near)).clamp(0.0, 1.0);
            let depth = (sample.point - lattice.position(node)).dot(&sample.normal).abs();
            let [before, after] = lattice.value(&self.level_sets, &lattice.stencil(sample.point));
            [old + weight * (depth - old), new + weight * (depth + after - before - new)]
        };
        let mut distances: Vec<Pair> =
            lattice.nodes.into_iter().zip(&self.level_sets).map(distance).collect();
        lattice.mirror(&mut distances, |_, _| false);
        distances
    }

    /// The projection of the surface on the wall, or in a well on the level.
    fn footprint(&self) -> f64 {
        let projected =
            |normal: Point| self.samples.iter().map(|at| at.area * at.normal.dot(&normal)).sum::<f64>().abs();
        let normal = self.line.first().map_or(Point::y(), |at| at.wall_normal);
        projected(normal).max(projected(Point::y())) + f64::MIN_POSITIVE
    }

    fn recedes(&self) -> bool {
        self.line.iter().any(|at| at.recedes > 0.0)
    }

    fn diffusivities(&self) -> impl Iterator<Item = f64> {
        self.law.populations.iter().map(|of| of.diffusivity.at(self.totals.temperature))
    }

    /// The distance from the line at which the wedge was as thin as a particle, when the line came to rest. The
    /// first particles there hold the surface up, so the place stays as the angle falls.
    fn stop(&self, diameter: f64) -> f64 {
        let angle = self.along_line(|at| at.ring.rest_angle).max(LEAST_ANGLE);
        if self.line.is_empty() { 0.0 } else { (0.5 * diameter / (0.5 * angle).sin()).min(0.5 * self.size) }
    }

    fn packing(&self, is_on_grid: bool) -> Packing {
        let diameter = self.diameters.iter().copied().fold(f64::INFINITY, f64::min);
        let length: f64 = self.line.iter().map(|at| at.length).sum();
        let is_round = self.lattice.geometry != Geometry::Planar;
        Packing {
            max_packing: self.law.max_packing,
            stop: self.stop(diameter),
            diameter,
            radius: if is_round { 2.0 } else { 1.0 } * self.footprint() / length,
            is_round,
            is_on_grid,
        }
    }

    /// In a film that `has_holes` for their diameter, particles stay wherever it has become as thin as they are. They
    /// also stay where only the grid keeps a film from drying.
    fn kinds(&self, has_holes: impl Fn(f64) -> bool) -> Vec<Kind> {
        let by_grid =
            Some(self.totals.held_thickness).filter(|&held| held > 0.0).unwrap_or(f64::NEG_INFINITY);
        let kind = |(population, &diameter)| Kind {
            stop: self.stop(diameter),
            least_thickness: if has_holes(diameter) { diameter } else { by_grid },
            ..Kind::of(population, self.totals.temperature)
        };
        self.law.populations.iter().zip(self.diameters).map(kind).collect()
    }
}
