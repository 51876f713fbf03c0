//! Parcels in the velocity of the grid's faces, for explicit steps and for liquid that is no closed drop.
//!
//! Within a cell each component varies linearly between its two faces (Pollock, Ground Water 26, 1988), so the
//! velocity has the divergence of the cell. The level set is multilinear. Parcels stay with the rank of their
//! cell, and a long step is split into rounds that end before any of them leaves the halo.
//!
//! This is of first order at walls and at the interface. It knows no contact line, ring or packed skin: particles
//! are left on a wall where the liquid withdraws from their cell.

use rand::SeedableRng;
use rand_xoshiro::SplitMix64;

use super::medium::{Barrier, Medium, Surroundings};
use super::parcel::{self, Parcel, Place, Visit};
use super::smooth::Smooth;
use super::walk::{Kind, Walk};
use super::walls::Walls;
use crate::case::{Boundary, Phase};
use crate::context::Context;
use crate::grid::{Field, Geometry, Grid, Index, Point, Region, Site};
use crate::interface::Occupancy;
use crate::physics::particles::suspension;

/// In one round a parcel drifts at most so many cells, and the standard deviation of its diffusion is at most so
/// many. That keeps it within the halo.
const DRIFT: f64 = 1.0;
const DEVIATION: f64 = 0.4;

/// No Brownian step is taken to be longer than so many standard deviations.
const DEVIATIONS: f64 = 5.0;

/// The interface reflects parcels that are up to so many cells beyond it. Further out they are in debris, which
/// has no surface.
const SURFACE_REACH: f64 = 1.0;

pub struct GridStep<'a> {
    pub velocity: &'a [Field],
    /// The level sets at the start and at the end.
    pub level_sets: [&'a Field; 2],
    pub new: &'a dyn Occupancy,
    /// The volume fraction of the moving particles, and its limit.
    pub crowd: (&'a Field, f64),
    pub duration: f64,
}

struct GridFlow<'a> {
    grid: &'a Grid,
    walls: &'a Walls,
    step: &'a GridStep<'a>,
    /// The cells whose faces this rank knows.
    cells: Region,
    /// The time at which the present round starts.
    start: f64,
    crowding: Field<[f64; 2]>,
    /// For each cell, the least distance of its corners from the interface and the walls.
    room: Field,
}

impl GridFlow<'_> {
    /// The nearest known cell, and the point's place in it in fractions of its widths.
    #[inline(always)]
    fn locate(&self, point: Point) -> (Index, Point) {
        let (mut cell, mut within) = ([0; 3], Point::zeros());
        for (a, axis) in self.grid.axes.iter().enumerate() {
            let (location, low) = (axis.locate(point[a]), self.cells.low[a]);
            cell[a] = (low + (location - f64::from(low)) as i32).clamp(low, self.cells.high[a] - 1);
            within[a] = location - f64::from(cell[a]);
        }
        (Index(cell), within)
    }

    #[inline(always)]
    fn velocity(&self, (cell, within): (Index, Point)) -> Point {
        let mut velocity = Point::zeros();
        for (a, faces) in self.step.velocity.iter().enumerate() {
            let (low, high, t) = (faces[cell], faces[cell.step(a, 1)], within[a].clamp(0.0, 1.0));
            velocity[a] = low + t * (high - low);
            if a == 0 && self.grid.geometry == Geometry::Axisymmetric {
                // The flux through a cylinder is linear in the square of its radius.
                let (inner, outer) = (self.grid.axes[0].node(cell[0]), self.grid.axes[0].node(cell[0] + 1));
                let radius = (inner + t * (outer - inner)).max(f64::EPSILON * outer);
                velocity.x = (inner * low
                    + t * (radius + inner) / (outer + inner) * (outer * high - inner * low))
                    / radius;
            }
        }
        velocity
    }

    /// Takes the one substep of a parcel that no boundary is within reach of, or tells that one may be.
    fn advance_in_bulk(&self, walk: &Walk<Self>, parcel: &mut Parcel) -> bool {
        let (kind, place) = (&walk.kinds[usize::from(parcel.population)], self.locate(parcel.position));
        let (room, [diffusion, hindrance]) = (self.room[place.0], self.crowding[place.0]);
        let displacement =
            |place| walk.duration * (self.velocity(place) + hindrance * kind.settling_velocity);
        let variance = 2.0 * kind.diffusivity * diffusion * walk.duration;
        let drifted = displacement(place);
        if parcel.place != Place::LIQUID || 2.0 * drifted.norm() + DEVIATIONS * variance.sqrt() >= room {
            return false;
        }
        let noise =
            walk.noise(&mut SplitMix64::seed_from_u64(parcel.hash(walk.counter)), variance, parcel.position);
        let drifted = displacement(self.locate(parcel.position + 0.5 * drifted));
        (parcel.position, parcel.at_front) =
            (self.walls.mirrored(parcel.position + drifted + noise), Visit::default());
        true
    }
}

impl Medium for GridFlow<'_> {
    fn surroundings(&self, point: Point, time: f64) -> Surroundings {
        let (GridStep { level_sets: [old, new], duration, .. }, dims) = (self.step, self.grid.dims);
        let ((cell, within), progress) = (self.locate(point), (self.start + time) / duration);
        let (widths, mut corners, mut rate) = (self.grid.widths(cell), [Smooth::default(); 8], 0.0);
        for (corner, at) in corners.iter_mut().enumerate().take(1 << dims) {
            let (old, new) = (old[cell.corner(corner)], new[cell.corner(corner)]);
            (at.value, rate) = (old + progress * (new - old), rate + new - old);
        }
        // Each axis in turn halves the corners.
        for a in (0..dims).rev() {
            for low in 0..1 << a {
                let (from, to) = (corners[low], corners[low + (1 << a)]);
                corners[low] = from * (1.0 - within[a]) + to * within[a];
                corners[low].gradient[a] = (to.value - from.value) / widths[a];
            }
        }
        let (level_set, rate) = (corners[0], rate / (f64::from(1 << dims) * duration));
        let mut surroundings = Surroundings::new(level_set, rate, self.walls.distance(point));
        if surroundings.surface.distance < -SURFACE_REACH * widths.max() || self.grid.is_solid(cell) {
            surroundings.surface = Barrier::NONE;
        }
        Surroundings { line: Barrier::NONE, thickness: surroundings.thickness.max(0.0), ..surroundings }
    }

    fn drift(&self, point: Point, _: f64) -> Point {
        self.velocity(self.locate(point))
    }

    fn crowding(&self, point: Point) -> [f64; 2] {
        self.crowding[self.locate(point).0]
    }
}

/// Moves this rank's parcels through a step. `counter` keys the random numbers, and counts the rounds.
pub fn advance(
    context @ Context { case, mesh, grid, comm, .. }: Context,
    step: &GridStep,
    kinds: &[Kind],
    counter: &mut u64,
    mut parcels: Vec<Parcel>,
) -> Vec<Parcel> {
    let (walls, cells, (fraction, limit)) = (&Walls::of(case), mesh.near(3), step.crowd);
    let mut crowding = mesh.field([1.0; 2]);
    for cell in fraction.find(cells, |fraction| fraction > 0.0) {
        crowding[cell] = suspension::crowding(fraction[cell], limit);
    }
    let at_node = |node: Index| {
        let depth = step.level_sets[0][node].min(step.level_sets[1][node]);
        if depth > 0.0 { depth.min(walls.distance(grid.position(node, Site::NODE)).value) } else { 0.0 }
    };
    let mut room = mesh.field(0.0);
    for cell in step.new.own_cells(Phase::Liquid) {
        room[cell] =
            (0..grid.corners()).map(|corner| at_node(cell.corner(corner))).fold(f64::INFINITY, f64::min);
    }
    let mut medium = GridFlow { grid, walls, step, cells, start: 0.0, crowding, room };
    let rounds = (step.duration * comm.max(rounds_per_second(&medium, kinds))).ceil().max(1.0);
    let (duration, resolution) = (step.duration / rounds, 0.5 * grid.finest_width());
    let [low, high] = [grid.cells.low, grid.cells.high].map(|node| grid.position(node, Site::NODE));
    for round in 0..rounds as u64 {
        (medium.start, *counter) = (round as f64 * duration, *counter + 1);
        let walk = Walk {
            medium: &medium,
            walls,
            geometry: grid.geometry,
            kinds,
            duration,
            counter: *counter,
            size: grid.axes.iter().map(|axis| axis.length()).sum(),
            resolution,
            recedes: false,
            vortex: None,
        };
        parcels.retain_mut(|parcel| {
            if parcel.moves() && !medium.advance_in_bulk(&walk, parcel) {
                walk.advance(parcel);
            }
            let is_in_box = (0..grid.dims).all(|a| (low[a]..high[a]).contains(&parcel.position[a]));
            is_in_box || stays_in_domain(context, &mut parcel.position)
        });
        parcels = parcel::migrate(mesh, parcels);
    }
    for parcel in parcels.iter_mut().filter(|parcel| parcel.place != Place::WALL) {
        let cell = grid.cell_at(parcel.position);
        if !step.new.holds(Phase::Liquid, cell) && case.wall_faces(cell).next().is_some() {
            parcel.place = Place::WALL;
        }
    }
    parcels
}

fn rounds_per_second<'a>(medium: &'a GridFlow, kinds: &[Kind]) -> impl Iterator<Item = f64> + 'a {
    let diffusivity = kinds.iter().map(|kind| kind.diffusivity).fold(0.0, f64::max);
    let settling = kinds.iter().map(|kind| kind.settling_velocity.norm()).fold(0.0, f64::max);
    let (grid, step) = (medium.grid, medium.step);
    step.new.own_cells(Phase::Liquid).map(move |cell| {
        let (widths, narrowest) = (grid.widths(cell), grid.smallest_width(cell));
        let along =
            |(a, u): (usize, &Field)| (u[cell].abs().max(u[cell.step(a, 1)].abs()) + settling) / widths[a];
        let crossings = step.velocity.iter().enumerate().map(along).fold(0.0, f64::max);
        (crossings / DRIFT)
            .max(2.0 * diffusivity * medium.crowding[cell][0] / (DEVIATION * narrowest).powi(2))
    })
}

/// Wraps a point around the periodic axes, and tells whether it has not left through a side.
fn stays_in_domain(Context { case, grid, .. }: Context, point: &mut Point) -> bool {
    for a in (0..grid.dims).filter(|&a| grid.is_periodic(a)) {
        let origin = grid.position(Index::default(), Site::NODE)[a];
        point[a] = origin + (point[a] - origin).rem_euclid(grid.axes[a].length());
    }
    !grid.ends().any(|side| {
        f64::from(side.sign()) * (point[side.axis] - grid.side_coordinate(side)) > 0.0
            && case.boundaries.at(grid, grid.cell_at(*point), side).is_some_and(Boundary::is_crossed)
    })
}
