//! A body at the start, as the cells whose centres lie in it.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use crate::case::{Body, Boundary, Case, Phase};
use crate::grid::{Geometry, Index, Point, Side, Site};
use crate::run::output::footprint::is_mirror;

/// Shapes are looked at in no more cells than this, so that a huge grid is judged at once.
pub const MOST_SAMPLES: usize = 1 << 21;

pub struct SampledBody<'a> {
    case: &'a Case,
    /// The volume and the first moment of the part in the domain.
    volume: f64,
    moment: Point,
    /// The centre of one of its cells.
    pub point: Point,
    /// Along each axis, the indices that occur.
    layers: [BTreeSet<i32>; 3],
    /// Towards each side, the cell that reaches furthest.
    tips: [Option<Index>; 6],
    pub is_on_solid: bool,
    /// The floor or the ceiling that it wets.
    pub base: Option<Base<'a>>,
    stride: usize,
}

#[derive(Clone, Copy)]
pub struct Base<'a> {
    pub side: Side,
    pub wall: &'a Boundary,
    /// One of the body's cells on it.
    pub cell: Index,
    /// The wetted area in the domain.
    pub area: f64,
}

impl<'a> SampledBody<'a> {
    pub fn of(case: &'a Case, body: &Body, samples: usize) -> SampledBody<'a> {
        let grid = &case.grid;
        let (stride, cells) = body.shape.nodes(grid).overlap(grid.cells).thinned(samples);
        let mut sampled = SampledBody {
            case,
            volume: 0.0,
            moment: Point::zeros(),
            point: Point::zeros(),
            layers: Default::default(),
            tips: [None; 6],
            is_on_solid: false,
            base: None,
            stride,
        };
        for cell in cells.filter(|&cell| grid.has(cell)) {
            sampled.add_wetted_faces(body, cell);
            if body.shape.inside(grid.position(cell, Site::CELL)) > 0.0 {
                sampled.add(cell);
            }
        }
        sampled
    }

    fn add(&mut self, cell: Index) {
        let grid = &self.case.grid;
        let volume = grid.volume(cell) * (self.stride as f64).powi(grid.dims as i32);
        self.volume += volume;
        self.point = grid.position(cell, Site::CELL);
        self.moment += volume * self.point;
        self.layers.iter_mut().zip(cell.0).for_each(|(layers, index)| _ = layers.insert(index));
        for side in grid.sides() {
            self.is_on_solid |= grid.is_solid(cell.step(side.axis, side.sign() * self.stride as i32));
            let tip = self.tips[side.number()].get_or_insert(cell);
            if side.sign() * (cell[side.axis] - tip[side.axis]) > 0 {
                *tip = cell;
            }
        }
    }

    fn add_wetted_faces(&mut self, body: &Body, cell: Index) {
        let Case { grid, boundaries, .. } = self.case;
        for side in [false, true].map(|high| Side { axis: 1, high }) {
            let Some(wall) = boundaries.near(grid, cell, side, self.stride as i32) else { continue };
            let face = side.face_of(cell);
            if wall.wetting.is_some() && body.shape.inside(grid.position(face, Site::face(1))) > 0.0 {
                let base = self.base.get_or_insert(Base { side, wall, cell, area: 0.0 });
                if base.side == side {
                    base.area += grid.area(1, face) * (self.stride as f64).powi(grid.dims as i32 - 1);
                }
            }
        }
    }

    pub fn tip(&self, side: Side) -> Option<Index> {
        self.tips[side.number()]
    }

    /// What it meets on a side of the domain, if it reaches that.
    pub fn meets(&self, side: Side) -> Option<&'a Boundary> {
        let tip = self.tip(side).filter(|&tip| self.case.grid.rows_from(side, tip) < self.stride as i32)?;
        Some(self.case.boundaries.on(side, tip, Site::CELL))
    }

    pub fn cells_along(&self, axis: usize) -> usize {
        (self.layers[axis].len() * self.stride).max(1)
    }

    pub fn fills(&self, axis: usize) -> bool {
        self.cells_along(axis) >= self.case.grid.cells.extent(axis)
    }

    /// The symmetry plane, or the axis, that cuts it.
    fn mirror(&self, axis: usize) -> Option<Side> {
        let sides = [false, true].map(|high| Side { axis, high });
        sides.into_iter().find(|&side| !self.fills(axis) && self.meets(side).is_some_and(is_mirror))
    }

    /// The whole body over its part in the domain.
    pub fn copies(&self) -> f64 {
        let grid = &self.case.grid;
        let first = usize::from(grid.geometry == Geometry::Axisymmetric);
        f64::from(1 << (first..grid.dims).filter_map(|axis| self.mirror(axis)).count())
    }

    /// The volume of the whole body.
    pub fn volume(&self) -> f64 {
        self.volume * self.copies()
    }

    /// The radius of a sphere, or in a planar case of a disc, with the body's volume.
    pub fn radius(&self) -> f64 {
        equivalent_radius(self.case.grid.geometry != Geometry::Planar, self.volume())
    }

    /// The centroid of the whole body.
    pub fn centre(&self) -> Point {
        let grid = &self.case.grid;
        let mean = grid.mean_position(self.moment / (self.volume + f64::MIN_POSITIVE));
        Point::from_fn(|axis, _| self.mirror(axis).map_or(mean[axis], |side| grid.side_coordinate(side)))
    }

    /// The initial velocity of a phase at the body's centroid.
    pub fn initial_velocity(&self, phase: Phase) -> Point {
        let (case, centre) = (self.case, self.centre());
        case.grid.vector(|a| case.initial_velocity(phase, a, centre))
    }

    /// The fewest cells across the whole body, along the axes that it does not fill.
    pub fn fewest_cells(&self) -> usize {
        let across = |axis: usize| self.cells_along(axis) << usize::from(self.mirror(axis).is_some());
        (0..self.case.grid.dims).filter(|&axis| !self.fills(axis)).map(across).min().unwrap_or(usize::MAX)
    }

    /// Whether it touches neither ymin nor ymax, nor a solid.
    pub fn is_airborne(&self) -> bool {
        let rows = self.case.grid.cells.high[1];
        !self.is_on_solid && self.layers[1].iter().all(|&row| row > 0 && row + (self.stride as i32) < rows)
    }
}

pub fn equivalent_radius(is_axisymmetric: bool, volume: f64) -> f64 {
    if is_axisymmetric { (0.75 * volume / PI).cbrt() } else { (volume / PI).sqrt() }
}

pub fn all(case: &Case) -> Vec<SampledBody<'_>> {
    let samples = |number| if number == 0 { MOST_SAMPLES } else { MOST_SAMPLES / case.bodies.len() };
    case.bodies
        .iter()
        .enumerate()
        .map(|(number, body)| SampledBody::of(case, body, samples(number)))
        .collect()
}

/// Whether two shapes have a cell in common.
pub fn shapes_touch(case: &Case) -> bool {
    let grid = &case.grid;
    let touches = |body: &Body, cell: Index| {
        (0..grid.corners())
            .any(|corner| body.shape.inside(grid.position(cell.corner(corner), Site::NODE)) > 0.0)
    };
    let boxes: Vec<_> =
        case.bodies.iter().map(|body| (body, body.shape.nodes(grid).overlap(grid.cells))).collect();
    let mut pairs =
        boxes.iter().enumerate().flat_map(|(k, first)| boxes[..k].iter().map(move |second| (first, second)));
    pairs.any(|(&(first, around_first), &(second, around_second))| {
        let (_, mut common) = around_first.overlap(around_second).thinned(MOST_SAMPLES / boxes.len());
        common.any(|cell| touches(first, cell) && touches(second, cell))
    })
}
