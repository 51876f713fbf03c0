//! Velocities on the faces of the staggered grid, and stencils: linear functions of them.
//!
//! Boundary conditions enter in one place, [`Stencils::add`], which expresses a ghost face on or beyond a side or a
//! solid's wall by the faces inside.

use crate::case::{Boundaries, Case, Phase, Span};
use crate::grid::{Field, Grid, Index, Mesh, Point, Region, Side, Site};
use crate::interface::{Cut, Facet};
use crate::linear::Form;

/// The largest weight of the ghost face behind a wall in a cut face's flux. A sliver on a no-slip wall then keeps half
/// of the face's velocity; otherwise it could pass nothing to the contact line.
const MAX_WALL_WEIGHT: f64 = 0.25;

/// A function of the velocity components on (axis, face).
pub type Stencil = Form<(usize, Index)>;

/// One phase's velocity, which reaches a cell beyond the phase, and its pressure less `density g.x`.
#[derive(Clone)]
pub struct FlowField {
    pub velocity: Vec<Field>,
    pub pressure: Field,
}

impl FlowField {
    pub fn rest(mesh: &Mesh) -> FlowField {
        FlowField { velocity: mesh.vector(), pressure: mesh.field(0.0) }
    }

    /// The mean of the velocities on the two faces of a cell along each axis.
    #[inline]
    pub fn at_centre(&self, cell: Index) -> Point {
        Point::from_fn(|a, _| self.velocity.get(a).map_or(0.0, |u| 0.5 * (u[cell] + u[cell.step(a, 1)])))
    }

    pub fn evaluate(&self, stencil: &Stencil) -> f64 {
        stencil.value(|(axis, face)| self.velocity[axis][face])
    }
}

#[derive(Clone, Copy)]
pub struct Stencils<'a> {
    pub grid: &'a Grid,
    pub boundaries: &'a Boundaries,
    /// A normal boundary velocity is averaged over this span, so that the steps add up to its integral. A
    /// tangential one is taken at its end.
    pub time: Span,
}

impl<'a> Stencils<'a> {
    pub fn over(case: &'a Case, time: Span) -> Stencils<'a> {
        Stencils { grid: &case.grid, boundaries: &case.boundaries, time }
    }

    pub fn at(case: &'a Case, time: f64) -> Stencils<'a> {
        Stencils::over(case, Span::instant(time))
    }

    /// Whether a face inside the domain carries an unknown, and not the value of a side or a solid.
    #[inline]
    pub fn is_free(&self, axis: usize, face: Index) -> bool {
        let is_free = |side| !self.boundaries.on(side, face, Site::face(axis)).fixes_normal_velocity();
        self.grid.side_at(axis, face).is_none_or(is_free) && !self.grid.meets_solid(face, Site::face(axis))
    }

    /// Adds `factor` times the component on a face that is at most one cell outside the domain.
    #[inline(always)]
    pub fn add(&self, stencil: &mut Stencil, axis: usize, face: Index, factor: f64) {
        if self.grid.spans(face) && face[axis] != 0 && !self.grid.meets_solid(face, Site::face(axis)) {
            stencil.add_term((axis, face), factor);
        } else {
            self.add_at_side(stencil, axis, face, factor);
        }
    }

    fn add_at_side(&self, stencil: &mut Stencil, axis: usize, mut face: Index, mut factor: f64) {
        let (grid, faces) = (self.grid, self.grid.unrolled(Site::face(axis)));
        for along in 0..grid.dims {
            if (faces.low[along]..faces.high[along]).contains(&face[along]) {
                continue;
            }
            let side = Side { axis: along, high: face[along] > 0 };
            let boundary = self.boundaries.on(side, face, Site::face(axis));
            face = face.step(along, -side.sign());
            if along != axis {
                let wall_weight = boundary.ghost_weight([grid.axes[along].width(face[along]); 2]);
                let is_fluid = f64::from(!grid.meets_solid(face, Site::face(axis)));
                let end = Span::instant(self.time.last_instant());
                stencil.constant +=
                    is_fluid * factor * wall_weight * boundary.velocity_at(grid, side, axis, face, end);
                factor *= 1.0 - wall_weight;
            } else if !boundary.is_crossed() {
                (face, factor) = (face.step(along, -side.sign()), -factor);
            }
        }
        if grid.is_buried(face, Site::face(axis)) {
            self.add_buried(stencil, axis, face, factor);
        } else if self.is_free(axis, face) {
            stencil.add_term((axis, face), factor);
        } else if let Some(side) = grid.side_at(axis, face) {
            let boundary = self.boundaries.on(side, face, Site::face(axis));
            stencil.constant += factor * boundary.velocity_at(grid, side, axis, face, self.time);
        }
    }

    /// A face behind a wall mirrors the one before it. At an edge of a solid it takes the mean of two, and in
    /// a corner it is mirrored twice.
    fn add_buried(&self, stencil: &mut Stencil, axis: usize, face: Index, factor: f64) {
        let (grid, site) = (self.grid, Site::face(axis));
        let block =
            Region::single(face).grown(1, grid.dims).slice(axis, face[axis]).overlap(grid.unrolled(site));
        let steps = |near: Index| grid.across(axis).filter(move |&along| near[along] != face[along]);
        let in_fluid = || block.into_iter().filter(|&near| !grid.meets_solid(near, site));
        let fewest = in_fluid().map(|near| steps(near).count()).min();
        let sources = || in_fluid().filter(|&near| Some(steps(near).count()) == fewest);
        let Some(wall) = grid.solids.find(face).map(|solid| &self.boundaries.solids[solid]) else { return };
        for near in sources() {
            let mirror = |along: usize| {
                1.0 - wall.ghost_weight([near, face].map(|at| grid.axes[along].width(at[along])))
            };
            let weight = steps(near).map(mirror).product::<f64>() / sources().count() as f64;
            self.add(stencil, axis, near, factor * weight);
        }
    }

    /// The sum of `factor` times the component on each face.
    #[inline]
    pub fn of(&self, axis: usize, terms: impl IntoIterator<Item = (Index, f64)>) -> Stencil {
        let mut stencil = Stencil::zero();
        terms.into_iter().for_each(|(face, factor)| self.add(&mut stencil, axis, face, factor));
        stencil
    }

    /// Multilinear interpolation of one component to a point of `cell`.
    pub fn component_at(&self, axis: usize, cell: Index, point: Point) -> Stencil {
        let (grid, site) = (self.grid, Site::face(axis));
        let centre = grid.position(cell, Site::CELL);
        let low = grid.across(axis).fold(cell, |low, a| low.step(a, -i32::from(point[a] < centre[a])));
        let (from, to) = (grid.position(low, site), grid.position(low.corner(grid.corners() - 1), site));
        let weight = |corner: usize, a: usize| {
            let t = (point[a] - from[a]) / (to[a] - from[a]);
            if corner >> a & 1 == 1 { t } else { 1.0 - t }
        };
        let term = |corner| (low.corner(corner), (0..grid.dims).map(|a| weight(corner, a)).product());
        self.of(axis, (0..grid.corners()).map(term))
    }

    /// One component of the one-fluid velocity at a facet's centre, weighted towards the faces in the more viscous
    /// fluid. A force that is spread with the same weights is exact for flat layers.
    pub fn on_facet(&self, case: &Case, facet: &Facet, axis: usize) -> Stencil {
        let mut stencil = self.component_at(axis, facet.cell, facet.centre);
        let viscosity = |face: Index| {
            let depth = facet.normal.dot(&(facet.centre - self.grid.position(face, Site::face(axis))));
            case.fluids[Phase::of(depth)].typical_viscosity() + f64::MIN_POSITIVE.sqrt()
        };
        let (plain, weighted) =
            stencil.terms.iter().fold((0.0, f64::MIN_POSITIVE), |sums, &((_, face), weight)| {
                (sums.0 + weight, sums.1 + weight.abs() * viscosity(face))
            });
        for ((_, face), weight) in &mut stencil.terms {
            *weight = weight.abs() * viscosity(*face) * plain / weighted;
        }
        stencil
    }

    /// The velocity at a point of `cell`, along `direction`.
    pub fn along(&self, direction: Point, cell: Index, point: Point) -> Stencil {
        let mut stencil = Stencil::zero();
        (0..self.grid.dims)
            .for_each(|axis| stencil.add(&self.component_at(axis, cell, point), direction[axis]));
        stencil
    }

    pub fn velocity_at(&self, flow: &FlowField, cell: Index, point: Point) -> Point {
        self.grid.vector(|a| flow.evaluate(&self.component_at(a, cell, point)))
    }

    /// The volume flux through a phase's part of all faces of this rank's cells.
    pub fn fluxes(&self, cut: &Cut, phase: Phase, flow: &FlowField) -> Vec<Field> {
        super::face_fluxes(cut, |axis, face| match cut.cut_face(axis, face) {
            None if self.is_free(axis, face) => cut.area(phase, axis, face) * flow.velocity[axis][face],
            _ => flow.evaluate(&self.flux(cut, phase, axis, face)),
        })
    }

    /// The volume flux through a phase's part of a face: its area times the velocity at its centroid.
    pub fn flux(&self, cut: &Cut, phase: Phase, axis: usize, face: Index) -> Stencil {
        let area = cut.area(phase, axis, face);
        let mut stencil = self.of(axis, [(face, area)]);
        // Nothing leaks through a wall from an opening next to it.
        let is_closed = || stencil.terms.is_empty() && stencil.constant == 0.0;
        let Some(square) = cut.cut_face(axis, face).filter(|_| !is_closed()) else { return stencil };
        let offset = square.parts[phase].centroid - self.grid.position(face, Site::face(axis));
        for along in self.grid.across(axis) {
            let next = face.step(along, if offset[along] > 0.0 { 1 } else { -1 });
            let line = &self.grid.axes[along];
            let mut weight = offset[along] / (line.centre(next[along]) - line.centre(face[along]));
            if self.grid.side_at(along, face.step(along, i32::from(offset[along] > 0.0))).is_some()
                || self.grid.is_buried(next, Site::face(axis))
            {
                weight = weight.min(MAX_WALL_WEIGHT);
            }
            stencil.add(&self.of(axis, [(next, 1.0), (face, -1.0)]), area * weight);
        }
        stencil
    }
}
