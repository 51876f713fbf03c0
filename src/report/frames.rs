//! Reads what the pictures show of each state: the part around the bodies, and in 3D two slices and a top
//! view.

use std::ops::Range;

use ndarray::{Array2, Axis};

use super::raster::Raster;
use super::results::Results;
use super::scale::range;
use crate::case::{Case, FieldLegend, Phase, Shape, Support};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Geometry, Grid, Index, Point, Region, Site};
use crate::storage::fields::Snapshot;

/// The most states that are shown, and the most cells that are read for them all. That takes seconds, and so
/// fits in before a time limit.
const MOST_FRAMES: usize = 25;
const MOST_CELLS: usize = 60_000_000;

/// A field is shown in the cells with this volume fraction of its phase, or of both phases if it lies on the
/// interface.
const LEAST_OF_PHASE: f64 = 0.02;
const LEAST_OF_BOTH: f64 = 0.001;

pub const THICKNESS: &str = "Thickness from above";

/// The scalar fields that a case may have.
fn legends(case: &Case) -> Vec<FieldLegend> {
    let temperature = FieldLegend::new("temperature", "Temperature", Support::Everywhere);
    let vapour = FieldLegend::new("vapour", "Vapour by mass", Support::In(Phase::Gas));
    let own = [temperature, FieldLegend { is_percentage: true, ..vapour }];
    own.into_iter().chain(case.models.iter().flat_map(|model| model.legend().fields)).collect()
}

/// A plane through the domain.
pub struct Slice {
    /// The horizontal axis of the picture; y is up.
    pub axis: usize,
    /// The slice's coordinate along the third axis, in 3D.
    pub place: Option<f64>,
    pub level_set: Raster,
    /// The solid mask, which is 1 in solids.
    pub solid: Option<Raster>,
    pub flow: [Raster; 2],
    /// The scalar fields, each NaN outside its phase.
    pub scalars: Vec<(FieldLegend, Raster)>,
}

pub struct Frame {
    pub time: f64,
    pub slices: Vec<Slice>,
    /// Integrals along y, each with its title.
    pub from_above: Vec<(&'static str, Raster)>,
}

fn span(region: Region, axis: usize) -> Range<usize> {
    region.low[axis] as usize..region.high[axis] as usize
}

pub fn nodes(grid: &Grid, cells: Region, axis: usize) -> Vec<f64> {
    grid.axes[axis].nodes()[span(cells.closed(Site::NODE, grid.dims), axis)].into()
}

/// The centre of a shape, and how far its part above the floor reaches from it.
fn bounds(shape: &Shape, grid: &Grid) -> Option<[Point; 2]> {
    let Shape::Ellipsoid { centre, radii, floor } = shape else { return shape.bounds() };
    let sunk = ((grid.axes[1].node(0).max(*floor) - centre.y) / radii.y).max(0.0);
    let mut reach = radii * (1.0 - sunk * sunk).sqrt();
    reach.y = radii.y;
    Some([*centre, reach])
}

/// The cells that the bodies ever reach, with a margin. The history tells that without a look at any field.
pub fn window(Results { case, history, .. }: &Results) -> Region {
    let grid = &case.grid;
    let at_first: Vec<_> = case.bodies.iter().filter_map(|body| bounds(&body.shape, grid)).collect();
    let reach = |axis: usize| {
        let rows = history
            .against(&format!("centroid_{}", AXIS_NAMES[axis]), &format!("extent_{}", AXIS_NAMES[axis]));
        let is_radial = (axis, grid.geometry) == (0, Geometry::Axisymmetric);
        // The centroid of a formula's shape may be anywhere between its ends.
        let factor = if is_radial || at_first.len() < case.bodies.len() { 1.0 } else { 0.6 };
        let moving = rows.into_iter().filter(|row| row[1] > 0.0).map(|[at, extent]| [at, factor * extent]);
        let spans = moving.chain(at_first.iter().map(|shape| shape.map(|point| point[axis])));
        range(spans.flat_map(|[centre, reach]| [centre - reach, centre + reach]))
    };
    let mut window = grid.cells;
    // A device is shown whole, unless it stands in a wide space of stretched cells.
    let is_even =
        |(line, finest): (&crate::grid::Axis, &f64)| line.length() < 1.01 * finest * f64::from(line.cells());
    let is_uniform = grid.axes.iter().zip(&grid.finest()).all(is_even);
    if case.bodies.is_empty() || (is_uniform && !grid.solids.is_empty()) {
        return window;
    }
    let inside = |axis: usize| {
        reach(axis).map(|end| grid.axes[axis].locate(end).clamp(0.0, grid.cells.high[axis].into()) as i32)
    };
    let size = (0..grid.dims)
        .map(|a| grid.axes[a].node(inside(a)[1]) - grid.axes[a].node(inside(a)[0]))
        .fold(0.0, f64::max);
    for (axis, line) in grid.axes.iter().enumerate() {
        let ([low, high], margin) = (inside(axis), size * if axis == 1 { 0.3 } else { 0.15 });
        window.low.0[axis] = (line.locate(line.node(low) - margin).floor() as i32).clamp(0, line.cells() - 2);
        window.high.0[axis] =
            (line.locate(line.node(high) + margin).ceil() as i32).clamp(window.low[axis] + 2, line.cells());
    }
    window
}

struct Reader<'a> {
    results: &'a Results,
    window: Region,
    /// The cell that the slices go through.
    through: Index,
}

/// Reads frames that are evenly picked from the field files. A file that a running job has just removed is
/// left out.
pub fn read(results: &Results, window: Region) -> Result<Vec<Frame>> {
    let (files, grid) = (results.folder.field_files()?, &results.case.grid);
    let count = files.len().min(MOST_FRAMES).min((MOST_CELLS / window.count()).max(2));
    let centre = match results.case.bodies.first().and_then(|body| bounds(&body.shape, grid)) {
        Some([centre, _]) => centre,
        None => Point::from(AXIS_NAMES.map(|axis| results.history.first(&format!("centroid_{axis}")))),
    };
    let through = window.nearest(grid.cell_at(centre));
    let reader = Reader { results, window, through };
    let picked = (0..count).map(|k| &files[k * (files.len() - 1) / (count - 1).max(1)].1);
    let frames = picked.map(|path| Snapshot::open(path).and_then(|snapshot| reader.frame(&snapshot)));
    Ok(frames
        .filter_map(|frame| frame.inspect_err(|error| log::warn!("a picture is left out: {error}")).ok())
        .collect())
}

impl Reader<'_> {
    fn frame(&self, snapshot: &Snapshot) -> Result<Frame> {
        let is_3d = self.results.case.grid.dims == 3;
        let slices = [0, 2].into_iter().take(1 + usize::from(is_3d)).map(|axis| self.slice(snapshot, axis));
        Ok(Frame {
            time: snapshot.time()?,
            slices: slices.collect::<Result<_>>()?,
            from_above: if is_3d && 2 * self.window.count() <= MOST_CELLS {
                self.columns(snapshot)?
            } else {
                Vec::new()
            },
        })
    }

    fn slice(&self, snapshot: &Snapshot, axis: usize) -> Result<Slice> {
        let (case, normal) = (&self.results.case, 2 - axis);
        let (grid, cells) = (&case.grid, self.window.slice(normal, self.through[normal]));
        let is_mirrored = grid.geometry == Geometry::Axisymmetric && grid.axes[0].node(cells.low[0]) == 0.0;
        let raster = |name: &str, region: Region, component: Option<usize>| {
            let values = snapshot.read(name, region, grid.dims, component)?;
            // Over the nodes of a layer of cells, this is the mean of its two sides.
            let values = values.mean_axis(Axis(2 - normal)).expect("the slice has a layer");
            let raster = Raster {
                nodes: [axis, 1].map(|axis| nodes(grid, cells, axis)),
                values: if axis == 0 { values } else { values.reversed_axes() },
            };
            let sign = if component == Some(0) { -1.0 } else { 1.0 };
            Ok(if is_mirrored { raster.mirrored(sign) } else { raster })
        };
        let (liquid, mut scalars) = (raster("liquid_fraction", cells, None)?, Vec::new());
        let solid = snapshot.has("solid").then(|| raster("solid", cells, None)).transpose()?;
        for legend in legends(case).into_iter().filter(|legend| axis == 0 && snapshot.has(legend.name)) {
            let mut field = raster(legend.name, cells, None)?;
            let is_present = |liquid: f64| match legend.support {
                Support::Everywhere => true,
                Support::In(phase) => phase.fraction(liquid) >= LEAST_OF_PHASE,
                Support::Interface => (LEAST_OF_BOTH..1.0 - LEAST_OF_BOTH).contains(&liquid),
            };
            field.values.zip_mut_with(&liquid.values, |value, &liquid| {
                *value = if is_present(liquid) { *value } else { f64::NAN }
            });
            if let Some(solid) = solid.as_ref().filter(|_| legend.support != Support::Everywhere) {
                field.blank(solid);
            }
            scalars.push((legend, field));
        }
        Ok(Slice {
            axis,
            place: (grid.dims == 3).then(|| grid.axes[normal].centre(self.through[normal])),
            level_set: raster("level_set", cells.closed(Site::NODE, grid.dims), None)?,
            flow: [raster("velocity", cells, Some(axis))?, raster("velocity", cells, Some(1))?],
            scalars,
            solid,
        })
    }

    fn columns(&self, snapshot: &Snapshot) -> Result<Vec<(&'static str, Raster)>> {
        let (case, window) = (&self.results.case, self.window);
        let fields = legends(case).into_iter().filter(|legend| snapshot.has(legend.name));
        let fields = fields.filter_map(|legend| Some((legend.from_above?, Some(legend.name))));
        let zeros = || Array2::zeros((window.extent(2), window.extent(0)));
        let fields = [(THICKNESS, None)].into_iter().chain(fields);
        let mut sums: Vec<_> = fields.map(|(title, name)| (title, name, zeros())).collect();
        // One layer at a time, since no rank may have room for a whole field.
        for (k, layer) in span(window, 2).map(|k| window.slice(2, k as i32)).enumerate() {
            let liquid = snapshot.read("liquid_fraction", layer, 3, None)?;
            for (_, name, sums) in &mut sums {
                let values = match *name {
                    None if snapshot.has("solid") && case.dispersed == Phase::Gas => {
                        1.0 - &liquid - snapshot.read("solid", layer, 3, None)?
                    }
                    None => liquid.mapv(|liquid| case.dispersed.fraction(liquid)),
                    Some(name) => snapshot.read(name, layer, 3, None)? * &liquid,
                };
                for ((_, j, i), value) in values.indexed_iter() {
                    sums[(k, i)] += value * case.grid.axes[1].width(window.low[1] + j as i32);
                }
            }
        }
        let raster = |values: Array2<f64>| Raster {
            nodes: [0, 2].map(|axis| nodes(&case.grid, window, axis)),
            values: blank_zeros(values),
        };
        Ok(sums.into_iter().map(|(title, _, values)| (title, raster(values))).collect())
    }
}

pub fn blank_zeros(values: Array2<f64>) -> Array2<f64> {
    values.mapv_into(|value| if value > 0.0 { value } else { f64::NAN })
}
