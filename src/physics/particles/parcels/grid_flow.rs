//! Parcels in the velocity of the grid's faces, for explicit steps and for liquid that is no closed drop.
//!
//! Within a cell each component varies linearly between its two faces (Pollock, Ground Water 26, 1988), so the
//! velocity has the divergence of the cell. The level set is multilinear. Parcels stay with the rank of their
//! cell, and a long step is split into rounds that end before any of them leaves the halo.
//!
//! This is of first order at walls and at the interface. It knows no contact line, ring or packed skin: particles
//! are left on a wall where the liquid withdraws from their cell.

use super::medium::{Barrier, Medium, Surroundings};
use super::parcel::{self, Parcel, Place};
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
}

impl GridFlow<'_> {
    /// The nearest known cell, and the point's place in it in fractions of its widths.
    fn locate(&self, point: Point) -> (Index, Point) {
        let location = self.grid.locate(point);
        let cell = self.cells.nearest(Index(location.map(|cells| cells.floor() as i32).into()));
        (cell, location - Point::from(cell.0.map(f64::from)))
    }
}

impl Medium for GridFlow<'_> {
    fn surroundings(&self, point: Point, time: f64) -> Surroundings {
        let (GridStep { level_sets: [old, new], duration, .. }, dims) = (self.step, self.grid.dims);
        let ((cell, within), progress) = (self.locate(point), (self.start + time) / duration);
        let (widths, mut level_set, mut rate) = (self.grid.widths(cell), Smooth::default(), 0.0);
        for corner in 0..self.grid.corners() {
            let weight = (0..dims).fold(Smooth::constant(1.0), |weight, a| {
                let along = Smooth { value: within[a], gradient: Point::ith(a, 1.0 / widths[a]) };
                weight * if corner >> a & 1 == 1 { along } else { along.chain(1.0 - along.value, -1.0) }
            });
            let (old, new) = (old[cell.corner(corner)], new[cell.corner(corner)]);
            level_set = level_set + weight * (old + progress * (new - old));
            rate += weight.value * (new - old) / duration;
        }
        let mut surroundings = Surroundings::new(level_set, rate, self.walls.distance(point));
        if surroundings.surface.distance < -SURFACE_REACH * widths.max() || self.grid.is_solid(cell) {
            surroundings.surface = Barrier::NONE;
        }
        Surroundings { line: Barrier::NONE, thickness: surroundings.thickness.max(0.0), ..surroundings }
    }

    fn drift(&self, point: Point, _: f64) -> Point {
        let (grid, (cell, within)) = (self.grid, self.locate(point));
        Point::from_fn(|a, _| {
            let Some(velocity) = self.step.velocity.get(a) else { return 0.0 };
            let (low, high, t) = (velocity[cell], velocity[cell.step(a, 1)], within[a].clamp(0.0, 1.0));
            if a > 0 || grid.geometry != Geometry::Axisymmetric {
                return low + t * (high - low);
            }
            // The flux through a cylinder is linear in the square of its radius.
            let (inner, outer) = (grid.axes[0].node(cell[0]), grid.axes[0].node(cell[0] + 1));
            let radius = (inner + t * (outer - inner)).max(f64::EPSILON * outer);
            let swept = (radius * radius - inner * inner) / (outer * outer - inner * inner);
            (inner * low + swept * (outer * high - inner * low)) / radius
        })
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
    let mut medium = GridFlow { grid, walls, step, cells, start: 0.0, crowding };
    let rounds = (step.duration * comm.max(rounds_per_second(&medium, kinds))).ceil().max(1.0);
    let (duration, resolution) = (step.duration / rounds, 0.5 * grid.finest().rows(0, grid.dims).min());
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
        parcels.iter_mut().filter(|parcel| parcel.moves()).for_each(|parcel| walk.advance(parcel));
        parcels.retain_mut(|parcel| stays_in_domain(context, &mut parcel.position));
        parcels = parcel::migrate(mesh, parcels);
    }
    for parcel in parcels.iter_mut().filter(|parcel| parcel.place != Place::WALL) {
        let cell = grid.cell_at(parcel.position);
        if case.wall_faces(cell).next().is_some() && !step.new.holds(Phase::Liquid, cell) {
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
