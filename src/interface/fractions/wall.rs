//! Contact angles: the shares continue into a wall as those of a plane that meets it at the angle.
//!
//! For each cell on the wall, the plane is made to hold the liquid of a short run of cells across the contact
//! line. With hysteresis it goes through the anchor, as long as that leaves its angle between the limits. On
//! the wall's nodes the anchor is the distance to the line, along the wall and positive where that is wet.

use bytemuck::{Pod, Zeroable};

use super::{Fractions, PURE};
use crate::case::{Case, Wetting};
use crate::grid::{Field, HALO, Index, Mesh, Point, Region, Side, Site, unit_vector};
use crate::interface::contact::smoothed;
use crate::interface::crossing::find_root;
use crate::interface::plane::Plane;

/// The cells of a run on each side of its middle.
const REACH: i32 = 3;

/// The cells along each axis that are passed over together if no line is near.
const TILE: i32 = 16;

/// A run must end in a cell this near to full or empty. Otherwise it lies under a film.
const NEARLY_PURE: f64 = 0.01;

/// Radians. No plane lies flatter on the wall.
const FLATTEST: f64 = 0.02;

/// The new anchor at the nodes where a line has moved.
pub struct Slides(Vec<(Index, f64)>);

impl Slides {
    pub fn apply(self, anchor: &mut Field) {
        self.0.into_iter().for_each(|(node, distance)| anchor[node] = distance);
    }
}

/// A plane, as seen from the middle of a cell's face on the wall. Without one the normal is zero.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Line {
    offset: Point,
    normal: Point,
}

/// Cells along the wall whose shares fall in one direction.
struct Run {
    first: Index,
    axis: usize,
    length: i32,
    /// The fall of the share from one end to the other.
    fall: f64,
    /// The direction along the wall that leads across the line into the gas.
    outward: Point,
}

/// Turns a level set into an anchor, if any wall needs one.
pub fn anchor_from(case: &Case, mesh: &Mesh, level_set: impl FnOnce() -> Field) -> Field {
    if !case.boundaries.any_hysteresis() {
        return mesh.field(0.0);
    }
    let (grid, nodes, level_set) = (&mesh.grid, mesh.owned(Site::NODE), level_set());
    let mut anchor = level_set.clone();
    // In a corner the floor and the ceiling have the last word.
    let mut walls: Vec<Side> = grid.sides().filter(|&side| case.boundaries[side].wetting.is_some()).collect();
    walls.sort_by_key(|side| side.axis == 1);
    for side in walls {
        for node in grid.sites(Site::NODE).layer(side).overlap(nodes) {
            let slope = |axis: usize| {
                let [low, high] = [-1, 1].map(|by| grid.unrolled(Site::NODE).nearest(node.step(axis, by)));
                (level_set[high] - level_set[low])
                    / (grid.axes[axis].node(high[axis]) - grid.axes[axis].node(low[axis]))
            };
            let steepness = grid.across(side.axis).map(|axis| slope(axis).powi(2)).sum::<f64>().sqrt();
            anchor[node] = level_set[node] / steepness.max(FLATTEST);
        }
    }
    anchor
}

impl Fractions<'_> {
    pub(super) fn continue_into_walls(&mut self, anchor: &Field, time: f64) -> Slides {
        let (mesh, grid, boundaries) = (self.mesh, &self.mesh.grid, &self.case.boundaries);
        let (mut slides, mut beyond) = (Vec::new(), Vec::new());
        for (side, wetting) in grid.sides().filter_map(|side| Some((side, boundaries[side].solid_wetting()?)))
        {
            let layer = grid.unrolled(Site::CELL).layer(side);
            let mut lines = Field::new(mesh.beyond(side, 0), Line::zeroed());
            // Most of a wall is far from any line.
            let is_even = |cells: Region| {
                let near = cells.grown(REACH, grid.dims).slice(side.axis, layer.low[side.axis]);
                let first = self.liquid[near.low];
                near.rows().all(|row| self.liquid.row(row).iter().all(|&share| share == first))
            };
            for cell in layer.overlap(mesh.cells).tiles(TILE).filter(|&tile| !is_even(tile)).flatten() {
                if let Some(run) = self.run_through(cell, side) {
                    lines[cell] = self.fit(cell, side, &run, (wetting, anchor, time), &mut slides);
                }
            }
            if side == Side::YMIN {
                let holds_line = |&cell: &Index| {
                    lines[cell].normal != Point::zeros()
                        && lines[cell].offset.norm() <= 1.5 * grid.widths(cell).amax()
                };
                self.floor_angles = layer
                    .overlap(mesh.cells)
                    .into_iter()
                    .filter(holds_line)
                    .map(|cell| lines[cell].normal.y.acos())
                    .collect();
            }
            let on_wall = layer.low[side.axis];
            mesh.halo.adapted(|region| region.slice(side.axis, on_wall)).exchange([&mut lines]);

            for cell in layer.overlap(mesh.stored) {
                let Line { offset, normal } = lines[cell];
                let share = self.liquid[cell];
                // Under a film of either phase, the wall is wet with that phase.
                let excess = share - self.liquid[mesh.stored.nearest(cell.step(side.axis, -side.sign()))];
                let under_film = if excess.abs() > PURE { f64::from(excess > 0.0) } else { share };
                let ghosts = (1..=HALO).map(|depth| cell.step(side.axis, side.sign() * depth));
                for ghost in ghosts.filter(|&ghost| mesh.stored.contains(ghost)) {
                    let point = || grid.position(side.face_of(cell), Site::face(side.axis)) + offset;
                    let plane = || Plane::through(grid, ghost, point(), normal).fraction();
                    let share = if normal == Point::zeros() { under_film } else { plane() };
                    beyond.extend((share != self.liquid[ghost]).then_some((ghost, share)));
                }
            }
        }
        if !beyond.is_empty() {
            beyond.into_iter().for_each(|(ghost, share)| self.liquid[ghost] = share);
            let is_mirror = |&side: &Side| boundaries[side].wetting.is_none();
            mesh.mirror(&mut self.liquid, grid.ends().filter(is_mirror));
        }
        Slides(slides)
    }

    /// The run through a cell that crosses a contact line most squarely.
    fn run_through(&self, cell: Index, side: Side) -> Option<Run> {
        let (grid, liquid) = (&self.mesh.grid, &self.liquid);
        let along = |axis: usize| {
            let at = |by: i32| liquid[cell.step(axis, by)];
            let fall = (1..=REACH).map(|by| at(-by) - at(by)).find(|fall| fall.abs() > PURE)?;
            let [low, high] = [-1, 1].map(|direction| {
                let goes_on = |&by: &i32| {
                    let drop = f64::from(direction)
                        * fall.signum()
                        * (at(direction * (by - 1)) - at(direction * by));
                    drop > -PURE && grid.has(cell.step(axis, direction * by))
                };
                direction * (1..=REACH).take_while(goes_on).count() as i32
            });
            let (least, most) = (at(low).min(at(high)), at(low).max(at(high)));
            if most - least <= PURE || (least > NEARLY_PURE && most < 1.0 - NEARLY_PURE) {
                return None;
            }
            let mut outward = unit_vector(axis) * (at(low) - at(high));
            for across in grid.across(side.axis).filter(|&across| across != axis) {
                let fall = |by: i32| {
                    let (here, weight) =
                        (cell.step(axis, by), if by == low || by == high { 0.5 } else { 1.0 });
                    weight
                        * grid.axes[axis].width(here[axis])
                        * (liquid[here.step(across, -1)] - liquid[here.step(across, 1)])
                };
                let span = grid.spacing(across, cell) + grid.spacing(across, cell.step(across, 1));
                outward[across] = (low..=high).map(fall).sum::<f64>() / span;
            }
            let run = Run {
                first: cell.step(axis, low),
                axis,
                length: high - low + 1,
                fall: most - least,
                outward: outward.normalize(),
            };
            Some((run.outward[axis].abs() * (most - least), run))
        };
        grid.across(side.axis).filter_map(along).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    fn fit(
        &self,
        cell: Index,
        side: Side,
        run: &Run,
        (wetting, anchor, time): (&Wetting, &Field, f64),
        slides: &mut Vec<(Index, f64)>,
    ) -> Line {
        let (grid, face, outward) = (&self.mesh.grid, side.face_of(cell), run.outward);
        let (middle, widths) = (grid.position(face, Site::face(side.axis)), grid.widths(cell));
        let line = |distance: f64, angle: f64| Line {
            offset: distance * outward,
            normal: angle.sin() * outward - angle.cos() * f64::from(side.sign()) * unit_vector(side.axis),
        };
        let surplus = |distance: f64, angle: f64| {
            let Line { offset, normal } = line(distance, angle);
            let in_cell = |cell| {
                (Plane::through(grid, cell, middle + offset, normal).fraction() - self.liquid[cell])
                    * grid.volume(cell)
            };
            (0..run.length).map(|k| in_cell(run.first.step(run.axis, k))).sum::<f64>()
        };
        let root = |function: &dyn Fn(f64) -> f64, ends: [f64; 2]| {
            find_root(function, ends.map(|end| (end, function(end))), 1e-13 * (ends[1] - ends[0]))
        };
        let slide = |angle: f64| {
            let furthest = f64::from(4 * REACH) * widths.amax() + widths[side.axis] / angle.tan().abs();
            root(&|distance| surplus(distance, angle), [-furthest, furthest])
        };
        let is_uniform = wetting.receding.as_constant().and(wetting.advancing.as_constant()).is_some();
        let place = if is_uniform { middle } else { middle + slide(std::f64::consts::FRAC_PI_2) * outward };
        let limits = [&wetting.receding, &wetting.advancing]
            .map(|limit| smoothed(limit, place, outward.component_mul(&widths), time).0);
        let [receding, advancing] =
            limits.map(|limit| limit.clamp(FLATTEST, std::f64::consts::PI - FLATTEST));

        if is_uniform && receding == advancing {
            return line(slide(receding), receding);
        }
        let to_node = outward.dot(&(middle - grid.position(face, Site::NODE)));
        let anchored = anchor[face] - to_node;
        let (angle, holds) = if surplus(anchored, receding) >= 0.0 {
            (receding, limits[0] <= 0.0)
        } else if surplus(anchored, advancing) <= 0.0 {
            (advancing, limits[1] >= std::f64::consts::PI)
        } else {
            return line(anchored, root(&|angle| surplus(anchored, angle), [receding, advancing]));
        };
        let distance = slide(angle);
        // A trace of either phase is no line. If it moved the anchor, it would draw the line after it.
        let is_line = run.fall > (angle.tan().abs() * widths[run.axis] / widths[side.axis]).min(0.5);
        slides.extend((is_line && !holds).then_some((face, distance + to_node)));
        line(distance, angle)
    }
}
