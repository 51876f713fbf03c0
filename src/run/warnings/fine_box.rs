//! An interface in the stretched cells outside `domain.fine`, where its curvature is far less accurate.
//!
//! Only stretching across the interface counts, so a pool may reach out into wide cells. A plane interface
//! that does not evaporate is exact in any cell.

use super::Warning;
use crate::case::Case;
use crate::case::units::readable;
use crate::context::Context;
use crate::grid::{AXIS_NAMES, Axis, Grid, Side};
use crate::interface::Vertex;
use crate::run::plan::estimate::sampled_body::SampledBody;
use crate::stepper::State;

pub const KIND: &str = "fine box";

/// A cell is stretched if it is this many times as wide as the fine ones (empirical).
const STRETCHED: f64 = 1.5;

/// The interface is flat along an axis if its normal has less than this component along it (empirical).
const FLAT: f64 = 0.1;

/// The interface is a plane normal to an axis, but for rounding, if that component exceeds this.
const PLANE: f64 = 1.0 - 1e-9;

/// The width of the fine cells along each axis, if any cell is stretched.
pub struct FineBox(Option<Vec<f64>>);

/// The narrowest width that two neighbours share. A few cells that fill a short gap may be narrower.
fn fine_width(axis: &Axis) -> f64 {
    let is_even = |&cell: &i32| (axis.width(cell) / axis.width(cell - 1) - 1.0).abs() < 1e-6;
    let narrowest =
        |cells: &mut dyn Iterator<Item = i32>| cells.map(|cell| axis.width(cell)).reduce(f64::min);
    narrowest(&mut (1..axis.cells()).filter(is_even))
        .or_else(|| narrowest(&mut (0..axis.cells())))
        .unwrap_or(0.0)
}

fn warning(what: &str, axis: usize, place: f64, ratio: f64) -> Warning {
    let text = format!(
        "{what} is outside the fine box at {} = {}, in cells {ratio:.1} times as wide, so its curvature and its contact line are not accurate; widen domain.fine to hold the interface for the whole run",
        AXIS_NAMES[axis],
        readable(place, "m"),
    );
    (KIND, text)
}

impl FineBox {
    pub fn of(grid: &Grid) -> FineBox {
        let widths: Vec<f64> = grid.axes.iter().map(fine_width).collect();
        let is_stretched =
            |(axis, &fine): (&Axis, &f64)| (0..axis.cells()).any(|cell| axis.width(cell) > STRETCHED * fine);
        FineBox(grid.axes.iter().zip(&widths).any(is_stretched).then_some(widths))
    }

    pub fn at_start(&self, case: &Case, bodies: &[SampledBody]) -> Option<Warning> {
        let (grid, widths) = (&case.grid, self.0.as_ref()?);
        let outside = |(number, sampled): (usize, &SampledBody)| {
            let ratio = |side: Side| {
                let tip = sampled.tip(side).filter(|_| !sampled.fills(side.axis))?[side.axis];
                let (line, is_wall) = (&grid.axes[side.axis], sampled.meets(side).is_some());
                // A pool's floor is no interface, and whether its surface stays plane only the run can tell.
                let is_pool = (is_wall || case.evaporation.is_none())
                    && grid.across(side.axis).all(|axis| sampled.fills(axis));
                (!is_pool).then(|| (side.axis, line.centre(tip), line.width(tip) / widths[side.axis]))
            };
            let (axis, place, ratio) = grid.sides().filter_map(ratio).find(|found| found.2 > STRETCHED)?;
            let what = format!("the interface of {}[{number}]", case.dispersed.body_name());
            Some(warning(&what, axis, place, ratio))
        };
        bodies.iter().enumerate().find_map(outside)
    }

    pub fn now(&self, Context { case, grid, comm, .. }: Context, state: &State) -> Option<Warning> {
        let (cut, widths) = (&state.now.interface.cut, self.0.as_ref()?);
        let ratio = |axis: usize, cell: i32| grid.axes[axis].width(cell) / widths[axis];
        let is_outside = |vertex: &&Vertex| {
            let normal = || vertex.rough_normal[vertex.axis].abs() / vertex.rough_normal.norm();
            ratio(vertex.axis, vertex.node[vertex.axis]) > STRETCHED
                && (normal() > FLAT || cut.wall_of(vertex, &case.boundaries).is_some())
                && (normal() < PLANE || case.evaporation.is_some())
        };
        let mut cells = [-1.0_f64; 3];
        for vertex in cut.own_vertices().map(|(_, vertex)| vertex).filter(is_outside) {
            cells[vertex.axis] = cells[vertex.axis].max(vertex.node[vertex.axis].into());
        }
        let (axis, cell) = comm.maxima(cells).into_iter().enumerate().find(|found| found.1 >= 0.0)?;
        Some(warning("the interface", axis, grid.axes[axis].centre(cell as i32), ratio(axis, cell as i32)))
    }
}
