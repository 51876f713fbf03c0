//! Curvature from height functions: the shares in a column add up to where the interface crosses it.
//!
//! Where two axes are about as steep, their results are blended. A sudden change from one to the other would put an
//! error of percents into the frequency of a drop, which no refinement removes.
//!
//! Where no axis gives whole columns, the normals of the pieces around give a rough curvature, which is exact for
//! a sphere. It gives way to the mean of the neighbours' own if the two agree.

use super::columns::{Arc, arc};
use super::{Fractions, PURE, Piece};
use crate::grid::{Geometry, HALO, Index, Point};

/// In inverse cells: how far a rough curvature may be from the neighbours', and the largest of any.
const AGREEMENT: f64 = 0.25;
const SHARPEST: f64 = 2.0;

/// An axis counts from this share of the steepest one's normal component on, and stands in for others from that.
const BLENDED: f64 = 0.6;
const FLATTEST: f64 = 0.3;

/// The interface in one cell.
#[derive(Debug, Clone, Copy)]
pub struct Bend {
    pub cell: Index,
    pub point: Point,
    pub normal: Point,
    pub curvature: f64,
}

impl Fractions<'_> {
    /// One for each of this rank's pieces.
    pub fn bends(&self) -> Vec<Bend> {
        let (mesh, grid) = (self.mesh, &self.mesh.grid);
        let own: Vec<(&Piece, Option<Bend>)> = self.pieces_within(0).map(|piece| (piece, self.by_heights(piece))).collect();
        if !mesh.comm.any(own.iter().any(|pair| pair.1.is_none())) {
            return own.into_iter().filter_map(|pair| pair.1).collect();
        }
        let (mut curvatures, mut weights) = (mesh.field(0.0), mesh.field(0.0));
        for bend in own.iter().filter_map(|pair| pair.1) {
            (curvatures[bend.cell], weights[bend.cell]) = (bend.curvature, 1.0);
        }
        mesh.exchange([&mut curvatures, &mut weights]);
        let rough = |&Piece { cell, point, normal }: &Piece| {
            let (mut turn, mut spread, mut sum, mut count) = (0.0, f64::MIN_POSITIVE, 0.0, 0.0);
            // The far side of a thin sheet faces the other way.
            let around = grid.around(cell, 1).into_iter().filter_map(|near| self.piece_in(near));
            for other in around.filter(|other| other.normal.dot(&normal) > -0.5) {
                let (offset, share) = (other.point - point, self.liquid[other.cell]);
                let weight = share * (1.0 - share) + 0.01;
                turn += weight * (other.normal - normal).dot(&offset);
                spread += weight * offset.norm_squared();
                (sum, count) = (sum + curvatures[other.cell], count + weights[other.cell]);
            }
            let (rough, width) = ((grid.dims - 1) as f64 * turn / spread + self.hoop(cell, point, normal), grid.smallest_width(cell));
            let curvature = if (sum / count - rough).abs() * width < AGREEMENT { sum / count } else { rough };
            Bend { cell, point, normal, curvature: curvature.clamp(-SHARPEST / width, SHARPEST / width) }
        };
        own.into_iter().map(|(piece, bend)| bend.unwrap_or_else(|| rough(piece))).collect()
    }

    fn hoop(&self, cell: Index, point: Point, normal: Point) -> f64 {
        let grid = &self.mesh.grid;
        if grid.geometry == Geometry::Axisymmetric { normal.x / point.x.max(0.5 * grid.axes[0].width(cell[0])) } else { 0.0 }
    }

    fn by_heights(&self, piece: &Piece) -> Option<Bend> {
        let facing = piece.normal.component_mul(&self.mesh.grid.widths(piece.cell));
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| facing[b].abs().total_cmp(&facing[a].abs()));
        let (mut sum, mut total) = (Bend { cell: piece.cell, point: Point::zeros(), normal: Point::zeros(), curvature: 0.0 }, 0.0);
        for axis in axes {
            let steepness = facing[axis].abs() / facing.amax();
            let weight = (steepness - BLENDED).max(0.0) + 1e-9;
            if steepness > if total > 0.0 { BLENDED } else { FLATTEST } && let Some(bend) = self.along(piece.cell, axis, facing[axis].signum() as i32) {
                sum.point += weight * bend.point;
                sum.normal += weight * bend.normal;
                sum.curvature += weight * bend.curvature;
                total += weight;
            }
        }
        (total > 0.0).then(|| Bend { point: sum.point / total, normal: sum.normal / total, curvature: sum.curvature / total, ..sum })
    }

    /// From the columns along `axis`, with the gas in the direction `up`.
    fn along(&self, cell: Index, axis: usize, up: i32) -> Option<Bend> {
        let grid = &self.mesh.grid;
        let Arc { point, normal, curvature } = arc(grid, cell, axis, up.into(), |column| self.height(column, axis, up))?;
        let sharpest = SHARPEST / grid.smallest_width(cell);
        Some(Bend { cell, point, normal, curvature: (curvature + self.hoop(cell, point, normal)).clamp(-sharpest, sharpest) })
    }

    /// The mean height of the interface in a column, or of its square if that is a radius. Nothing if the column
    /// fails to go from full to empty near `cell`.
    fn height(&self, cell: Index, axis: usize, up: i32) -> Option<f64> {
        let (grid, line) = (&self.mesh.grid, &self.mesh.grid.axes[axis]);
        let is_radial = axis == 0 && grid.geometry == Geometry::Axisymmetric;
        let share = |by: i32| self.liquid[cell.step(axis, by)];
        let end = |direction: i32, target: f64| {
            let mut has_left_other_phase = false;
            for by in (0..=HALO).map(|distance| distance * direction) {
                let missing = (share(by) - target).abs();
                // A thread on the axis has no pure core.
                if missing <= PURE || (is_radial && direction < 0 && line.node(cell[0] + by) == 0.0) {
                    return Some(by);
                }
                if has_left_other_phase && missing >= 1.0 - PURE {
                    return None;
                }
                has_left_other_phase |= missing < 1.0 - PURE;
            }
            None
        };
        let (wet, dry) = (end(-up, 1.0)?, end(up, 0.0)?);
        // Volume along the column is proportional to this coordinate.
        let measure = |by: i32| line.node(cell[axis] + by).powi(1 + i32::from(is_radial));
        let wetted: f64 = (wet.min(dry)..=wet.max(dry)).map(|by| share(by) * (measure(by + 1) - measure(by))).sum();
        let reached = measure(wet + i32::from(up < 0)) + f64::from(up) * wetted;
        Some(reached.max(if is_radial { 0.0 } else { f64::MIN }))
    }
}
