//! Which pictures a report has. A field has the same colours in all of them.

use colorous::{CIVIDIS, Gradient, INFERNO, MAGMA, PLASMA, VIRIDIS};
use maud::Markup;
use ndarray::{Array2, s};

use super::concat;
use super::frames::{self, Frame, Slice, THICKNESS, blank_zeros};
use super::picture::Picture;
use super::raster::{Raster, streamlines};
use super::results::Results;
use super::scale::{Quantity, range};
use crate::case::FieldLegend;
use crate::grid::{AXIS_NAMES, Geometry, Region};

/// The smallest value on a logarithmic scale, relative to the largest.
const LOG_RANGE: f64 = 1e-3;

fn plain<'a>(
    title: &'a str,
    raster: &'a Raster,
    quantity: Quantity,
    range: [f64; 2],
    colours: Gradient,
) -> Picture<'a> {
    let view = raster.nodes.each_ref().map(|nodes| [nodes[0], nodes[nodes.len() - 1]]);
    Picture {
        title,
        axes: ["x", "z"],
        view,
        raster,
        quantity,
        range,
        is_logarithmic: false,
        colours,
        outline: &[],
        streamlines: &[],
    }
}

fn speeds(Slice { flow: [across, up], .. }: &Slice) -> Raster {
    let mut raster = across.clone();
    raster.values.zip_mut_with(&up.values, |speed, other| *speed = speed.hypot(*other));
    raster
}

fn range_of<'a>(rasters: impl Iterator<Item = &'a Raster>) -> [f64; 2] {
    range(rasters.flat_map(|raster| raster.values.iter().copied()))
}

/// The time and the pictures of each state.
pub fn pictures(frames: &[Frame]) -> Vec<(f64, Markup)> {
    // The uniform state at the start would take up most of the colours.
    let slices = || frames.iter().skip(usize::from(frames.len() > 2)).flat_map(|frame| &frame.slices);
    let fastest = range(slices().flat_map(|slice| speeds(slice).values))[1];
    let scalars = |name| {
        range_of(slices().flat_map(|slice| &slice.scalars).filter(|of| of.0.name == name).map(|of| &of.1))
    };
    let of_slice = |slice: &Slice| {
        let (mut outline, mut speeds) = (slice.level_set.outline(), speeds(slice));
        if let Some(solid) = &slice.solid {
            outline.retain(|ends| solid.value_at([0, 1].map(|a| 0.5 * (ends[0][a] + ends[1][a]))) == 0.0);
            outline.extend(solid.borders());
            speeds.blank(solid);
        }
        let at = slice.place.map_or(String::new(), |place| {
            format!(" at {} = {}", AXIS_NAMES[2 - slice.axis], Quantity::Length.show(place))
        });
        let title = format!("Flow{at}");
        let flow = plain(&title, &speeds, Quantity::Speed, [LOG_RANGE * fastest, fastest], VIRIDIS);
        let spacing = flow.view.map(|[low, high]| high - low).into_iter().fold(0.0, f64::max) / 44.0;
        let lines = streamlines(&slice.flow, flow.view, spacing, LOG_RANGE * LOG_RANGE * fastest);
        let (axes, outline) = ([AXIS_NAMES[slice.axis], "y"], &outline[..]);
        let mut drawn =
            vec![Picture { axes, outline, is_logarithmic: true, streamlines: &lines, ..flow }.draw()];
        for &(FieldLegend { name, ref title, is_percentage, is_logarithmic, .. }, ref raster) in
            &slice.scalars
        {
            let quantity = if is_percentage { Quantity::Percentage } else { Quantity::Number };
            let (quantity, colours) = match name {
                "temperature" => (Quantity::Temperature, INFERNO),
                "vapour" => (quantity, CIVIDIS),
                _ => (quantity, if is_logarithmic { MAGMA } else { PLASMA }),
            };
            let [low, high] = scalars(name);
            let range = [if is_logarithmic { low.max(LOG_RANGE * high) } else { low }, high];
            let picture = plain(title, raster, quantity, range, colours);
            drawn.push(Picture { axes, outline, is_logarithmic, ..picture }.draw());
        }
        concat(drawn)
    };
    let of_top = |&(title, ref raster): &(&str, Raster)| {
        let colours = if title == THICKNESS { VIRIDIS } else { MAGMA };
        let most = range_of(
            frames.iter().flat_map(|frame| &frame.from_above).filter(|of| of.0 == title).map(|of| &of.1),
        )[1];
        plain(title, raster, Quantity::Length, [0.0, most], colours).draw()
    };
    let draw =
        |frame: &Frame| concat(frame.slices.iter().map(of_slice).chain(frame.from_above.iter().map(of_top)));
    frames.iter().map(|frame| (frame.time, draw(frame))).collect()
}

/// The deposit seen from above. In an axisymmetric case its profile is revolved about the axis.
pub fn deposit(results: &Results, window: Region, title: &str) -> Option<Markup> {
    let (grid, thickness) = (&results.case.grid, results.deposit.as_ref()?.column("thickness"));
    let floor =
        Array2::from_shape_vec((grid.cells.extent(0), grid.cells.extent(2)), thickness.into()).ok()?;
    let raster = match grid.geometry {
        Geometry::Planar => return None,
        Geometry::ThreeD => Raster {
            nodes: [0, 2].map(|axis| frames::nodes(grid, window, axis)),
            values: blank_zeros(
                floor.slice(s![window.low[0]..window.high[0], window.low[2]..window.high[2]]).t().to_owned(),
            ),
        },
        Geometry::Axisymmetric => {
            let (line, count) = (&grid.axes[0], 400);
            let radius = 1.1 * line.node(thickness.iter().rposition(|&depth| depth > 0.0)? as i32 + 1);
            let place = |k: f64| radius * (2.0 * k / count as f64 - 1.0);
            let depth = |(j, i): (usize, usize)| {
                let cell = line.locate(place(i as f64 + 0.5).hypot(place(j as f64 + 0.5)));
                thickness.get(cell as usize).copied().filter(|_| cell >= 0.0).unwrap_or(0.0)
            };
            let nodes: Vec<f64> = (0..=count).map(|k| place(k as f64)).collect();
            Raster {
                nodes: [nodes.clone(), nodes],
                values: blank_zeros(Array2::from_shape_fn((count, count), depth)),
            }
        }
    };
    Some(plain(title, &raster, Quantity::Length, [0.0, range(thickness.iter().copied())[1]], VIRIDIS).draw())
}
