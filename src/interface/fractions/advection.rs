//! Moves the liquid along one axis at a time, by the volumes that the planes cut from the upwind cells.
//!
//! ```text
//! V (f_new - f) = inflow - outflow + c (net volume flux out along this axis)
//! ```
//!
//! with c = 1 in cells that were over half full at the start of the step, and 0 elsewhere. This stays between
//! 0 and 1 up to a Courant number of one half, and conserves volume but for the divergence (Weymouth and Yue,
//! J. Comput. Phys. 229, 2010).

use super::{Fractions, TRACE};
use crate::case::Phase;
use crate::grid::{Field, Metric, Site};

/// One axis of a step. Volumes are those that cross the faces of this rank's cells and a layer around them.
pub struct Pass<'a> {
    pub axis: usize,
    pub total: &'a Field,
    pub liquid: &'a Field,
    /// The liquid's shares before and after.
    pub shares: [&'a Field; 2],
}

impl Fractions<'_> {
    /// Returns the liquid volume in each cell that the divergence has cost the bodies. `follow` is called
    /// after each pass. Steps should take turns in `is_reversed`, which makes the splitting second order.
    pub fn advect(
        &mut self,
        metric: &Metric,
        (velocity, dt): (&[Field], f64),
        (anchor, time): (&Field, f64),
        is_reversed: bool,
        mut follow: impl FnMut(&Pass),
    ) -> Field {
        let (mesh, dims, start) = (self.mesh, self.mesh.grid.dims, self.liquid.clone());
        let (mut total, mut liquid, mut owed, mut before) =
            (mesh.field(0.0), mesh.field(0.0), mesh.field(0.0), start.clone());
        let gas_counts = f64::from(self.case.dispersed == Phase::Gas);
        for axis in (0..dims).map(|turn| if is_reversed { dims - 1 - turn } else { turn }) {
            let faces = mesh.cells.grown(1, dims).closed(Site::face(axis), dims);
            total.update(faces, |row| {
                let (speed, area) = (velocity[axis].row(row), metric.area[axis].row(row));
                move |i, _| speed[i] * area(i) * dt
            });
            let this = &*self;
            liquid.update(faces, |row| {
                let (total, below, above) =
                    (total.row(row), this.liquid.row(row.step(axis, -1)), this.liquid.row(row));
                move |i, _| {
                    let share = if total[i] > 0.0 { below[i] } else { above[i] };
                    let is_mixed = share > TRACE && share < 1.0 - TRACE && total[i] != 0.0;
                    total[i] * if is_mixed { this.leaving(metric, axis, row.at(i), total[i]) } else { share }
                }
            });
            std::mem::swap(&mut before, &mut self.liquid);
            self.liquid.update(mesh.cells, |row| {
                let (start, before, volume, next) =
                    (start.row(row), before.row(row), metric.volume.row(row), row.step(axis, 1));
                let [low, high, wet_low, wet_high] =
                    [total.row(row), total.row(next), liquid.row(row), liquid.row(next)];
                move |i, _| {
                    let dilation = if start[i] > 0.5 { high[i] - low[i] } else { 0.0 };
                    before[i] + (wet_low[i] - wet_high[i] + dilation) / volume(i)
                }
            });
            owed.update(mesh.cells, |row| {
                let (start, low, high) = (start.row(row), total.row(row), total.row(row.step(axis, 1)));
                move |i, owed| {
                    owed + (high[i] - low[i]) * if start[i] > 0.5 { gas_counts - 1.0 } else { gas_counts }
                }
            });
            self.fill_beyond(anchor, time);
            follow(&Pass { axis, total: &total, liquid: &liquid, shares: [&before, &self.liquid] });
        }
        owed
    }

    /// The liquid's share of a volume that crosses a face.
    #[inline(never)]
    fn leaving(&self, metric: &Metric, axis: usize, face: crate::grid::Index, volume: f64) -> f64 {
        let donor = face.step(axis, -i32::from(volume > 0.0));
        if !self.mesh.grid.has(donor) {
            return self.liquid[donor];
        }
        self.plane(donor)
            .in_slab(axis, volume > 0.0, (volume.abs() / metric.volume.at(donor)).min(1.0))
            .fraction()
    }
}
