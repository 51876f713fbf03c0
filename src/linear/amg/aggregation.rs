//! Geometric aggregation: the unknowns of one group that lie in the same box form one coarse unknown.
//!
//! ```text
//! A_c = P' A P,    with each diffusive link between aggregates times max(h, 0.6 H) / max(h, H)
//! ```
//!
//! The boxes are cubes of width H and do not depend on the ranks, so cells of width h > H are not coarsened
//! along that axis (semi-coarsening). The Galerkin product is right for storage and advection, but makes
//! diffusion twice too stiff. The rescaling that corrects this is dropmpi's own.

use bytemuck::{Pod, Zeroable};
use nalgebra::SMatrix;
use rustc_hash::FxHashMap;

use crate::grid::{Grid, Index, Mesh, Point, Site};
use crate::linear::assembly::ghosts::Ghosts;
use crate::linear::assembly::matrix::Matrix;
use crate::linear::{Assembly, Numbering};

/// Empirical factor on diffusive links. One half would be exact for a smooth field, but overshoots where
/// penalty terms constrain the flow.
const DIFFUSION_SCALE: f64 = 0.6;

/// Cells within this ratio of the finest width differ from it only by rounding.
const SAME_WIDTH: f64 = 1.000_001;

/// Where an unknown lies. Only unknowns of one group, such as one velocity component, are aggregated.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct DofLocation {
    pub point: Point,
    /// The widths of the unknown's cell.
    pub widths: Point,
    pub group: i64,
}

impl DofLocation {
    pub fn at(grid: &Grid, site: Site, index: Index, group: usize) -> DofLocation {
        DofLocation { point: grid.position(index, site), widths: grid.widths(index), group: group as i64 }
    }
}

/// The group and the box's place along z, y and x, which sorts like the cells.
type Key = [i32; 4];

pub struct Boxes<'a> {
    mesh: &'a Mesh,
    origin: Point,
    pub width: f64,
}

pub struct Coarse {
    pub matrix: Matrix,
    pub locations: Vec<DofLocation>,
    /// For each fine row, the local index of its aggregate in `transfer`.
    pub parents: Vec<u32>,
    pub transfer: Ghosts,
}

impl<'a> Boxes<'a> {
    /// Boxes as wide as the finest cells, shifted by a quarter cell so that no face lies on a border.
    pub fn finest(mesh: &'a Mesh) -> Boxes<'a> {
        let (grid, finest) = (&mesh.grid, mesh.grid.finest());
        let width = grid.finest_width();
        let start =
            |a: usize| (0..grid.axes[a].cells()).find(|&i| grid.axes[a].width(i) < SAME_WIDTH * finest[a]);
        let first = Index(std::array::from_fn(|a| if a < grid.dims { start(a).unwrap_or(0) } else { 0 }));
        Boxes { mesh, origin: grid.position(first, Site::NODE).add_scalar(-0.25 * width), width }
    }

    /// Numbers the boxes that hold an unknown, and returns the number of each unknown's box.
    fn number(&self, locations: &[DofLocation]) -> (Numbering, Vec<i64>) {
        let (comm, mut found, mut keys) = (self.mesh.comm, FxHashMap::default(), Vec::<Key>::new());
        let local = |location: &DofLocation| {
            let place =
                |axis: usize| ((location.point[axis] - self.origin[axis]) / self.width).floor() as i32;
            *found.entry([location.group as i32, place(2), place(1), place(0)]).or_insert_with_key(|&key| {
                keys.push(key);
                keys.len() - 1
            })
        };
        let locals: Vec<usize> = locations.iter().map(local).collect();
        let mut requests = vec![Vec::new(); comm.size];
        for (local, &[group, k, j, i]) in keys.iter().enumerate() {
            let centre = self.origin + self.width * Point::new(i.into(), j.into(), k.into()).add_scalar(0.5);
            requests[self.mesh.owner_near(centre)].push([group, k, j, i, comm.rank as i32, local as i32]);
        }
        let mut requests = comm.deliver(requests);
        requests.sort_unstable();
        let boxes = || requests.chunk_by(|a, b| a[..4] == b[..4]);
        let (numbering, mut replies) = (Numbering::of(comm, boxes().count()), vec![Vec::new(); comm.size]);
        for (row, requests) in numbering.own().zip(boxes()) {
            requests.iter().for_each(|&[.., rank, local]| replies[rank as usize].push([local.into(), row]));
        }
        let mut rows = vec![0; keys.len()];
        comm.deliver(replies).into_iter().for_each(|[local, row]| rows[local as usize] = row);
        (numbering, locals.into_iter().map(|local| rows[local]).collect())
    }

    /// Doubles the boxes' width and builds the coarse system. `ghosts` are those of the matrix's columns.
    pub fn coarsen(&mut self, fine: &Matrix, ghosts: &Ghosts, locations: &[DofLocation]) -> Coarse {
        self.width *= 2.0;
        let (numbering, rows) = self.number(locations);
        let transfer = Ghosts::new(&numbering, rows.iter().copied());
        let parents: Vec<u32> = rows.iter().map(|&row| transfer.local_index(row) as u32).collect();
        let mut sums = vec![SMatrix::<f64, 3, 3>::zeros(); transfer.length()];
        for (&DofLocation { point, widths, group }, &parent) in locations.iter().zip(&parents) {
            sums[parent as usize] +=
                SMatrix::from_columns(&[point, widths, Point::new(group as f64, 1.0, 0.0)]);
        }
        transfer.add_to_owners(&mut sums);
        let mean = |sum: &SMatrix<f64, 3, 3>| {
            let mean = sum / sum.m23;
            let [point, widths] = [0, 1].map(|column| mean.column(column).into());
            DofLocation { point, widths, group: mean.m13.round() as i64 }
        };
        let means = sums[..numbering.own_count()].iter().map(mean).collect();

        let (ends, rows) = (ghosts.extended(locations.to_vec()), ghosts.extended(rows));
        let rescaling = |width: f64| width.max(DIFFUSION_SCALE * self.width) / width.max(self.width);
        let (mut assembly, transposed) = (Assembly::new(&numbering), fine.transposed());
        for (k, (here, &row)) in locations.iter().zip(&rows).enumerate() {
            // Links to a boundary or another group have no direction, so the widest axis decides.
            let (undirected, mut sum, mut leaving) = (rescaling(here.widths.max()), 0.0, 0.0);
            for (column, value) in fine.row(k) {
                let (there, parent) = (&ends[ghosts.local_index(column)], rows[ghosts.local_index(column)]);
                if there.group != here.group {
                    assembly.add(row, parent, undirected * value);
                    continue;
                }
                sum += value;
                if parent != row {
                    let (axis, back) = ((there.point - here.point).iamax(), transposed(k, column));
                    let diffusive = value.clamp(back.min(0.0), back.max(0.0));
                    let link =
                        value - (1.0 - rescaling(here.widths[axis].max(there.widths[axis]))) * diffusive;
                    assembly.add(row, parent, link);
                    leaving += link;
                }
            }
            assembly.add(row, row, undirected * (sum - fine.storage[k]) - leaving);
            assembly.add_storage(row, fine.storage[k]);
        }
        Coarse { matrix: assembly.finish().0, locations: means, parents, transfer }
    }
}
