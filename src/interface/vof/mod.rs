//! Geometric volume-of-fluid (VOF) method with piecewise linear interface reconstruction (PLIC).
//!
//! ```text
//! df/dt + u.grad f = 0
//! ```
//!
//! f is the liquid volume fraction of a cell, by true volume also in axisymmetry. Explicit steps use it
//! because it passes through coalescence and break-up. The level set that the rest of the code works with is
//! rebuilt from the PLIC facets after every step.

mod advection;
mod budget;
mod curvature;
mod distance;
mod filling;
mod height_function;
mod normal;
mod phase_change;
mod solid_ghosts;
mod transport;

pub use super::wetting::vof::anchor_from;
pub use advection::{AdvectionSweep, WallState};
pub use transport::ConsistentTransport;

use std::borrow::Cow;

use super::Occupancy;
use super::geometry::plane::Plane;
use super::wetting::vof::AnchorUpdates;
use crate::case::{BoundaryKind, Case, Phase};
use crate::grid::{Field, HALO, Index, Mesh, Point, Region, Site};

/// A cell this close to full or empty holds no interface. Empirical.
pub const PURE: f64 = 1e-6;

/// A volume fraction this close to 0 or 1 differs from it by rounding error only.
const TRACE: f64 = 1e-12;

pub struct Vof<'a> {
    pub mesh: &'a Mesh,
    pub(super) case: &'a Case,
    /// The liquid volume fraction. Ghost cells beyond the sides and in solids hold the boundary conditions.
    pub liquid: Field,
    /// The interface in this rank's cells and two layers around them.
    pub plics: Vec<PlicFacet>,
    /// The contact angle, in radians, in this rank's cells on a floor that are near a contact line.
    pub floor_angles: Vec<f64>,
    /// The index in `plics` of each cell's facet plus one, or zero.
    plic_at: Field<u32>,
    /// The volume fractions that the case's shapes give the ghost cells of inflow sides.
    inflow: Vec<(Index, f64)>,
    solid_ghosts: solid_ghosts::SolidGhosts,
}

/// The PLIC plane in one cell.
#[derive(Debug, Clone, Copy)]
pub struct PlicFacet {
    pub cell: Index,
    /// The point of its plane that is nearest to the centre.
    pub point: Point,
    pub normal: Point,
}

impl<'a> Vof<'a> {
    /// Fills the grid with the case's initial shapes.
    pub fn initial(case: &'a Case, mesh: &'a Mesh, anchor: &Field, time: f64) -> Vof<'a> {
        Vof::new(case, mesh, filling::fractions(case, mesh), anchor, time)
    }

    pub fn new(case: &'a Case, mesh: &'a Mesh, liquid: Field, anchor: &Field, time: f64) -> Vof<'a> {
        let grid = &mesh.grid;
        let mut inflow = Vec::new();
        for side in grid.ends() {
            let on_side = |mut point: Point| {
                point[side.axis] = grid.side_coordinate(side);
                case.initial_level_set(point)
            };
            let tiles = case.boundaries.tiles(side, mesh.beyond(side, 1), Site::CELL);
            let inlets = tiles.filter(|tile| tile.1.kind == BoundaryKind::Inflow).flat_map(|tile| tile.0);
            for cell in inlets.filter(|&cell| grid.has(cell.step(side.axis, -side.sign()))) {
                let f = filling::fraction(grid, cell, &on_side);
                let column = (0..HALO).map(|depth| cell.step(side.axis, side.sign() * depth));
                inflow.extend(column.filter(|&cell| mesh.stored.contains(cell)).map(|cell| (cell, f)));
            }
        }
        let (plics, floor_angles, plic_at) = (Vec::new(), Vec::new(), mesh.field(0));
        let solid_ghosts = solid_ghosts::SolidGhosts::new(mesh);
        let mut vof = Vof { mesh, case, liquid, plics, floor_angles, plic_at, inflow, solid_ghosts };
        vof.refresh(anchor, time);
        vof
    }

    /// Fills the ghost cells and reconstructs the PLIC facets. Returns where the contact lines have moved.
    pub fn refresh(&mut self, anchor: &Field, time: f64) -> AnchorUpdates {
        let updates = self.fill_ghosts(anchor, time);
        let (grid, liquid) = (&self.mesh.grid, &self.liquid);
        let mut cells = Vec::new();
        for row in self.mesh.near(2).rows() {
            let f = liquid.row(row);
            // Most rows lie in the gas, or in liquid all round.
            let is_uniform = |other| liquid.row(other).iter().fold(true, |all, &g| all & (g == f[0]));
            let around = grid.sides().map(|side| row.step(side.axis, side.sign()));
            if is_uniform(row) && (f[0] == 0.0 || (f[0] == 1.0 && around.into_iter().all(is_uniform))) {
                continue;
            }
            let holds_interface = |&i: &usize| {
                let is_dry = |near: Index| liquid[near] <= PURE && grid.has(near);
                f[i] > PURE && (f[i] < 1.0 - PURE || grid.sides().any(|side| is_dry(side.beyond(row.at(i)))))
            };
            let mixed = (0..row.length).filter(holds_interface).map(|i| row.at(i));
            cells.extend(mixed.filter(|&cell| grid.has(cell)));
        }
        self.plics.iter().for_each(|plic| self.plic_at[plic.cell] = 0);
        cells.iter().zip(1..).for_each(|(&cell, number)| self.plic_at[cell] = number);
        self.plics = cells.into_iter().map(|cell| self.plic(cell)).collect();
        updates
    }

    fn fill_ghosts(&mut self, anchor: &Field, time: f64) -> AnchorUpdates {
        let (grid, mut updates) = (&self.mesh.grid, AnchorUpdates::default());
        self.floor_angles.clear();
        if !grid.solids.is_empty() {
            grid.bury(&mut self.liquid, Site::CELL, self.case.surrounding_fraction());
            self.fill_halo();
            self.continue_into_solids(WallState { anchor, time }, &mut updates);
        }
        self.fill_halo();
        self.continue_into_walls(WallState { anchor, time }, &mut updates);
        self.continue_through_open_sides();
        updates
    }

    fn fill_halo(&mut self) {
        self.mesh.exchange([&mut self.liquid]);
        self.mesh.mirror(&mut self.liquid, self.mesh.grid.ends());
        self.inflow.iter().for_each(|&(cell, f)| self.liquid[cell] = f);
    }

    /// A layer of the outside phase that is entering or leaving is part of that phase. Its mirror image would
    /// make it a free film, which surface tension would gather into beads.
    fn continue_through_open_sides(&mut self) {
        let (case, mesh) = (self.case, self.mesh);
        for side in mesh.grid.ends().filter(|&side| case.boundaries.of_side(side).any(|part| part.is_open()))
        {
            for ghost in mesh.beyond(side, 1) {
                let at = |depth: i32| ghost.step(side.axis, side.sign() * depth);
                let (last, inner) = (self.liquid[at(-1)], self.liquid[at(-2)]);
                let is_other_phase = |fraction: f64, outside: f64| (fraction - outside).abs() >= 1.0 - PURE;
                if last == inner {
                    continue;
                }
                let cell = Region::single(mesh.grid.unrolled(Site::CELL).nearest(ghost));
                let open = case.open_faces(cell).find(|open| open.side == side);
                let Some(outside) = open.map(|open| case.entering_fraction(&open)) else { continue };
                if is_other_phase(inner, outside) && !is_other_phase(last, outside) {
                    let ghosts = (0..HALO).map(at).filter(|&ghost| mesh.stored.contains(ghost));
                    ghosts.for_each(|ghost| self.liquid[ghost] = outside);
                }
            }
        }
    }

    /// The liquid volume fractions, with the continuous phase in place of the ghost values in solids.
    pub fn volume_fractions(&self) -> Cow<'_, Field> {
        self.mesh.grid.buried(&self.liquid, Site::CELL, self.case.surrounding_fraction())
    }

    fn plane(&self, cell: Index) -> Plane {
        let grid = &self.mesh.grid;
        let normal = normal::estimate(grid, &self.liquid, cell);
        Plane::holding(normal, grid.taper(cell), self.liquid[cell].clamp(0.0, 1.0))
    }

    fn plic(&self, cell: Index) -> PlicFacet {
        let (grid, Plane { normal, offset, .. }) = (&self.mesh.grid, self.plane(cell));
        let widths = grid.widths(cell);
        let shift = normal * (offset - 0.5 * normal.sum()) / normal.norm_squared();
        PlicFacet {
            cell,
            point: grid.position(cell, Site::CELL) + shift.component_mul(&widths),
            normal: normal.zip_map(&widths, |n, width| if width > 0.0 { n / width } else { 0.0 }).normalize(),
        }
    }

    /// The PLIC facets in this rank's cells and within `reach` of them.
    pub fn plics_within(&self, reach: i32) -> impl Iterator<Item = &PlicFacet> {
        let cells = self.mesh.near(reach);
        self.plics.iter().filter(move |plic| cells.contains(plic.cell))
    }

    pub fn plic_in(&self, cell: Index) -> Option<&PlicFacet> {
        (self.plic_at[cell] as usize).checked_sub(1).map(|number| &self.plics[number])
    }

    /// The mean of a value of each phase on a face, weighted by their masses.
    pub fn mean_on_face(&self, axis: usize, face: Index, value: impl Fn(Phase) -> f64) -> f64 {
        let mass = |phase| {
            let fractions = [face, face.step(axis, -1)].map(|cell| Phase::fraction(phase, self.liquid[cell]));
            self.case.fluids[phase].density * (fractions[0] + fractions[1])
        };
        let present = || Phase::BOTH.into_iter().filter(|&phase| mass(phase) > 0.0);
        present().map(|phase| mass(phase) * value(phase)).sum::<f64>() / present().map(mass).sum::<f64>()
    }

    /// The volume fraction of a phase, which is zero in solids.
    #[inline]
    pub fn of(&self, phase: Phase, cell: Index) -> f64 {
        if self.mesh.grid.is_solid(cell) { 0.0 } else { phase.fraction(self.liquid[cell]) }
    }
}

impl Occupancy for Vof<'_> {
    fn mesh(&self) -> &Mesh {
        self.mesh
    }

    fn holds(&self, phase: Phase, cell: Index) -> bool {
        self.of(phase, cell) > 0.0
    }

    fn volume(&self, phase: Phase, cell: Index) -> f64 {
        self.of(phase, cell) * self.mesh.grid.volume(cell)
    }

    /// Estimates the wetted area from the geometric mean of the volume fractions on both sides.
    fn area(&self, phase: Phase, axis: usize, face: Index) -> f64 {
        let grid = &self.mesh.grid;
        let cells = [face.step(axis, -1), face];
        let [low, high] = [0, 1].map(|k| self.of(phase, cells[if grid.has(cells[k]) { k } else { 1 - k }]));
        (low * high).sqrt() * grid.area(axis, face)
    }

    fn body_in(&self, bodies: &super::Bodies, cell: Index) -> Option<usize> {
        self.body_near(bodies, cell)
    }
}

#[cfg(test)]
mod tests;
