//! The stretched, staggered (MAC) Cartesian grid and its finite-volume metric.
//!
//! ```text
//! dV = w dx dy (dz),    w = 2 pi x if axisymmetric, else 1
//! ```
//!
//! y is up. A planar grid is one metre deep.

mod axis;
mod blocks;
mod decomposition;
mod field;
mod halo;
mod index;
mod kernel;
mod mesh;
mod metric;
mod solids;

pub use axis::{Axis, Spacing};
pub use blocks::{Blocks, MOST_BLOCKS};
pub use decomposition::{Workload, decompose};
pub use field::Field;
pub use halo::Halo;
pub use index::{Index, Region, Row, Side, Site};
pub use kernel::{Real, dot, largest, simd_dispatch, sum_over, update_row, van_albada};
pub use mesh::{Mesh, Placed};
pub use metric::{Metric, Table};

pub type Point = nalgebra::Vector3<f64>;

pub const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// The layers of ghost cells on each rank: two of cut geometry, plus the cubic that cuts them.
pub const HALO: i32 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Geometry {
    Planar,
    Axisymmetric,
    ThreeD,
}

impl Geometry {
    pub fn dims(self) -> usize {
        if self == Geometry::ThreeD { 3 } else { 2 }
    }

    pub fn name(self) -> &'static str {
        match self {
            Geometry::Planar => "planar",
            Geometry::Axisymmetric => "axisymmetric",
            Geometry::ThreeD => "3d",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    pub geometry: Geometry,
    pub dims: usize,
    pub axes: Vec<Axis>,
    pub cells: Region,
    pub solids: Blocks,
    /// The cells and their periodic images, which are unbounded along a periodic axis.
    unrolled: Region,
}

/// Returns `sum / total`, or zero for a mean over nothing, as once a drop is dry.
pub fn ratio(sum: f64, total: f64) -> f64 {
    if total == 0.0 { 0.0 } else { sum / total }
}

pub fn unit_vector(axis: usize) -> Point {
    Point::ith(axis, 1.0)
}

impl Grid {
    pub fn new(geometry: Geometry, axes: Vec<Axis>) -> Grid {
        let high = Index(std::array::from_fn(|a| axes.get(a).map_or(1, Axis::cells)));

        let far =
            Index(std::array::from_fn(|a| i32::from(axes.get(a).is_some_and(|axis| axis.is_periodic)) << 28));
        let (cells, unrolled) = (Region::up_to(high), Region { low: -far, high: high + far });
        Grid { geometry, dims: geometry.dims(), axes, cells, solids: Blocks::default(), unrolled }
    }

    #[inline]
    pub fn is_periodic(&self, axis: usize) -> bool {
        self.unrolled.low[axis] < 0
    }

    /// The number of cells along each periodic axis, and zero along the others.
    pub fn periods(&self) -> Index {
        Index(std::array::from_fn(|a| self.cells.high[a] * i32::from(self.is_periodic(a))))
    }

    /// The index in the domain that another is an image of.
    pub fn wrapped(&self, index: Index) -> Index {
        Index(std::array::from_fn(|a| {
            if self.is_periodic(a) { index[a].rem_euclid(self.cells.high[a]) } else { index[a] }
        }))
    }

    /// The displacement that corresponds to an index shift by whole periods.
    pub fn distance_of(&self, shift: Index) -> Point {
        self.point(|a, axis| f64::from(shift[a] / axis.cells()) * axis.length())
    }

    /// The `site`s of the domain and of its periodic images.
    #[inline]
    pub fn unrolled(&self, site: Site) -> Region {
        self.unrolled.closed(site, self.dims)
    }

    /// Whether a cell lies in the domain or in an image of it.
    #[inline]
    pub fn spans(&self, cell: Index) -> bool {
        self.unrolled.contains(cell)
    }

    /// Whether a cell lies in the domain or in an image of it, and outside the solids.
    #[inline]
    pub fn has(&self, cell: Index) -> bool {
        self.spans(cell) && !self.is_solid(cell)
    }

    pub fn sites(&self, site: Site) -> Region {
        self.cells.closed(site, self.dims)
    }

    /// The cells within `reach` of one, inside the domain.
    pub fn around(&self, cell: Index, reach: i32) -> Region {
        Region::single(cell).grown(reach, self.dims).overlap(self.unrolled)
    }

    pub fn sides(&self) -> impl Iterator<Item = Side> + use<> {
        Side::all(self.dims)
    }

    /// The sides that are not periodic.
    pub fn ends(&self) -> impl Iterator<Item = Side> {
        self.sides().filter(|side| !self.is_periodic(side.axis))
    }

    /// The axes of the grid other than `axis`.
    pub fn across(&self, axis: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.dims).filter(move |&other| other != axis)
    }

    /// The number of corners of a cell.
    pub fn corners(&self) -> usize {
        1 << self.dims
    }

    /// A vector from its components, with zero along an axis that the grid lacks.
    #[inline]
    pub fn vector(&self, component: impl Fn(usize) -> f64) -> Point {
        self.point(|a, _| component(a))
    }

    #[inline]
    fn point(&self, coordinate: impl Fn(usize, &Axis) -> f64) -> Point {
        Point::from_fn(|a, _| self.axes.get(a).map_or(0.0, |axis| coordinate(a, axis)))
    }

    #[inline]
    pub fn position(&self, index: Index, site: Site) -> Point {
        self.point(|a, axis| if site.on_nodes(a) { axis.node(index[a]) } else { axis.centre(index[a]) })
    }

    /// The widths of a cell; zero along an axis that the grid lacks.
    #[inline]
    pub fn widths(&self, cell: Index) -> Point {
        self.point(|a, axis| axis.width(cell[a]))
    }

    pub fn smallest_width(&self, cell: Index) -> f64 {
        self.widths(cell).rows(0, self.dims).min()
    }

    /// The smallest cell width along each axis.
    pub fn finest(&self) -> Point {
        self.point(|_, axis| (0..axis.cells()).map(|i| axis.width(i)).fold(f64::INFINITY, f64::min))
    }

    /// The smallest cell width along any axis.
    pub fn finest_width(&self) -> f64 {
        self.finest().rows(0, self.dims).min()
    }

    /// The distance between the centres of the two cells at a face.
    #[inline]
    pub fn spacing(&self, axis: usize, face: Index) -> f64 {
        0.5 * (self.axes[axis].node(face[axis] + 1) - self.axes[axis].node(face[axis] - 1))
    }

    /// A point's coordinates as fractional node indices.
    pub fn locate(&self, point: Point) -> Point {
        self.point(|a, axis| axis.locate(point[a]))
    }

    /// The cell that contains a point, or the nearest cell if the point is outside the domain.
    pub fn cell_at(&self, point: Point) -> Index {
        self.cells.nearest(Index(self.locate(point).map(|cells| cells as i32).into()))
    }

    /// The metric weight w, which turns a 2D length or area into an area or a volume.
    #[inline]
    pub fn weight(&self, x: f64) -> f64 {
        if self.geometry == Geometry::Axisymmetric { std::f64::consts::TAU * x.abs() } else { 1.0 }
    }

    /// Removes the radial part of a mean position or velocity if the grid is axisymmetric, where it cancels.
    pub fn mean_position(&self, mut mean: Point) -> Point {
        mean.x *= f64::from(self.geometry != Geometry::Axisymmetric);
        mean
    }

    /// The change of the metric weight across a cell, relative to its mean.
    #[inline]
    pub fn taper(&self, cell: Index) -> f64 {
        let line = &self.axes[0];
        if self.geometry == Geometry::Axisymmetric { line.width(cell[0]) / line.centre(cell[0]) } else { 0.0 }
    }

    #[inline]
    pub fn volume(&self, cell: Index) -> f64 {
        (0..self.dims).map(|a| self.axes[a].width(cell[a])).product::<f64>()
            * self.weight(self.axes[0].centre(cell[0]))
    }

    #[inline]
    pub fn area(&self, axis: usize, face: Index) -> f64 {
        let x = if axis == 0 { self.axes[0].node(face[0]) } else { self.axes[0].centre(face[0]) };
        self.across(axis).map(|a| self.axes[a].width(face[a])).product::<f64>() * self.weight(x)
    }

    /// The centre of the part of a cell, halved along every axis, that touches one corner.
    #[inline]
    pub fn octant_centre(&self, cell: Index, corner: usize) -> Point {
        0.5 * (self.position(cell, Site::CELL) + self.position(cell.corner(corner), Site::NODE))
    }

    #[inline]
    pub fn octant_volume(&self, cell: Index, corner: usize) -> f64 {
        let x = 0.5 * (self.axes[0].centre(cell[0]) + self.axes[0].node(cell.corner(corner)[0]));
        (0..self.dims).map(|a| 0.5 * self.axes[a].width(cell[a])).product::<f64>() * self.weight(x)
    }

    /// The control volume of a staggered site, which is the sum of its octants in the fluids.
    #[inline]
    pub fn control_volume(&self, index: Index, site: Site) -> f64 {
        if self.meets_solid(index, site) {
            return self.octants(index, site).map(|(cell, corner)| self.octant_volume(cell, corner)).sum();
        }
        let along = |a: usize| {
            let (line, i) = (&self.axes[a], index[a]);
            let (low, high) = match site.on_nodes(a) {
                true if i == self.unrolled.low[a] => (line.node(i), line.centre(i)),
                true if i == self.unrolled.high[a] => (line.centre(i - 1), line.node(i)),
                true => (line.centre(i - 1), line.centre(i)),
                false => (line.node(i), line.node(i + 1)),
            };
            (high - low) * if a == 0 { self.weight(0.5 * (low + high)) } else { 1.0 }
        };
        (0..self.dims).map(along).product()
    }

    /// The (cell, corner) octants that make up the control volume of a site.
    pub fn octants(&self, index: Index, site: Site) -> impl Iterator<Item = (Index, usize)> {
        (0..self.corners())
            .map(move |c| (Index(std::array::from_fn(|a| index[a] - ((c & site.0) >> a & 1) as i32)), c))
            .filter(move |&(cell, _)| self.has(cell))
    }

    /// The side of the domain that a plane of nodes lies on, if any.
    #[inline]
    pub fn side_at(&self, axis: usize, node: Index) -> Option<Side> {
        (node[axis] == self.unrolled.low[axis] || node[axis] == self.unrolled.high[axis])
            .then_some(Side { axis, high: node[axis] > 0 })
    }

    pub fn side_coordinate(&self, side: Side) -> f64 {
        self.axes[side.axis].node(if side.high { self.cells.high[side.axis] } else { 0 })
    }

    /// The number of whole cells between a cell and a side, which is huge if that is periodic.
    pub fn rows_from(&self, side: Side, cell: Index) -> i32 {
        let Region { low, high } = self.unrolled;
        if side.high { high[side.axis] - 1 - cell[side.axis] } else { cell[side.axis] - low[side.axis] }
    }
}
