//! Geometric multigrid: one V-cycle in single precision for the variable-coefficient Poisson equation
//!
//! ```text
//! sum over faces of c (x - x_neighbour) = b
//! ```
//!
//! Two cells merge along an axis only if the pair is no wider than the level's target, which doubles from
//! level to level. With this semi-coarsening a point smoother, Chebyshev iteration, suffices on a stretched
//! grid. Transfers are piecewise constant, so the cycle is meant as a preconditioner.
//!
//! Levels are defined by global indices, so the cycle does not depend on the ranks. Every rank solves the
//! small levels redundantly. Beyond a side x is zero, and a closed side has c = 0.

pub mod level;
pub mod poisson;

use self::level::Level;
use super::chebyshev::Chebyshev;
use crate::grid::{Field, Halo, Index, Mesh, Region, Row, Site};
use crate::parallel::Comm;

/// Empirical degree and range of the eigenvalues of the Jacobi-scaled operator that the smoother damps.
const SMOOTHER: Chebyshev<f32> = Chebyshev { from: 0.3, to: 2.0, degree: 3 };

/// Empirical: the largest ratio of a merged pair's width to the level's target.
const WIDEST_PAIR: f64 = 1.45;

/// Empirical: a level with no more cells than this is gathered on every rank.
const MAX_GATHERED_CELLS: usize = 4096;

/// How one axis of a level follows from that of the finer one.
struct Coarsening {
    /// The first child of each cell, and then the number of children.
    first: Vec<i32>,
    /// The cell that each child belongs to.
    parent: Vec<i32>,
    /// For each face, the distance between the centres on the finer level over that on this one.
    distance_ratio: Vec<f32>,
}

/// Twice the distance between the centres at a face, or between the centre and a side.
fn gap(widths: &[f64], face: usize, is_periodic: bool) -> f64 {
    let count = widths.len();
    let width = |cell: usize| {
        if is_periodic || (count..2 * count).contains(&cell) { widths[cell % count] } else { 0.0 }
    };
    width(count + face - 1) + width(count + face)
}

impl Coarsening {
    /// Replaces `widths` by those of the merged cells.
    fn new(widths: &mut Vec<f64>, target: f64, is_periodic: bool) -> Coarsening {
        let (mut first, mut parent, mut merged) = (vec![0], Vec::new(), Vec::new());
        while parent.len() < widths.len() {
            let pair = &widths[parent.len()..widths.len().min(parent.len() + 2)];
            let children = if pair.iter().sum::<f64>() <= WIDEST_PAIR * target { pair } else { &pair[..1] };
            parent.extend(children.iter().map(|_| merged.len() as i32));
            merged.push(children.iter().sum());
            first.push(parent.len() as i32);
        }
        // A single cell would be its own neighbour.
        let is_looped = is_periodic && merged.len() == 1;
        let distance_ratio = |(face, &fine): (usize, &i32)| {
            if is_looped {
                0.0
            } else {
                (gap(widths, fine as usize, is_periodic) / gap(&merged, face, is_periodic)) as f32
            }
        };
        let distance_ratio = first.iter().enumerate().map(distance_ratio).collect();
        *widths = merged;
        Coarsening { first, parent, distance_ratio }
    }

    /// The first cell whose first child is not before `fine`.
    fn first_from(&self, fine: i32) -> i32 {
        self.first.partition_point(|&first| first < fine) as i32
    }
}

/// A level, and how it follows from the finer one.
struct Stage {
    level: Level,
    dims: usize,
    all: Region,
    /// The indices whose first child this rank has.
    part: Region,
    /// The ranks that gather this level, if it is the first that each solves redundantly.
    gather: Option<Comm>,
    /// Halos of one cell for the transfers, and of two for the conductances.
    transfer_halo: Halo,
    conductance_halo: Halo,
    coarsenings: Vec<Coarsening>,
}

pub struct Multigrid {
    stages: Vec<Stage>,
}

impl Multigrid {
    pub fn new(mesh: &Mesh) -> Multigrid {
        let (grid, dims) = (&mesh.grid, mesh.grid.dims);
        let line = |a: usize| {
            grid.axes.get(a).map_or(vec![0.0], |axis| (0..axis.cells()).map(|i| axis.width(i)).collect())
        };
        let mut widths: Vec<Vec<f64>> = (0..3).map(line).collect();
        let mut boxes: Vec<Region> = mesh.parts.iter().map(|part| part.overlap(grid.cells)).collect();
        let (mut comm, mut target) = (mesh.comm, grid.finest_width());
        let (mut stages, mut coarsenings) = (Vec::<Stage>::new(), Vec::new());
        loop {
            let all = Region::up_to(Index(std::array::from_fn(|a| widths[a].len() as i32)));
            let periods = Index(std::array::from_fn(|a| all.high[a] * i32::from(grid.is_periodic(a))));
            let part = boxes[comm.rank].with_last_nodes(all, dims, periods);
            let gather = Some(comm)
                .filter(|comm| comm.size > 1 && all.count() <= MAX_GATHERED_CELLS && !stages.is_empty());
            if gather.is_some() {
                (comm, boxes) = (Comm::SOLO, vec![all]);
            }
            let parts: Vec<Region> =
                boxes.iter().map(|cells| cells.with_last_nodes(all, dims, periods)).collect();
            let (cells, stored) = (boxes[comm.rank], parts[comm.rank].grown(2, dims));
            stages.push(Stage {
                level: Level::new(dims, cells, stored, Halo::along(comm, &parts, 1, 0..dims, periods)),
                dims,
                all,
                part,
                gather,
                transfer_halo: Halo::new(comm, &parts, 1, dims, periods),
                conductance_halo: Halo::new(comm, &parts, 2, dims, periods),
                coarsenings: std::mem::take(&mut coarsenings),
            });
            if all.count() == 1 {
                return Multigrid { stages };
            }
            while widths.iter().map(Vec::len).product::<usize>() == all.count() {
                target *= 2.0;
                coarsenings =
                    (0..3).map(|a| Coarsening::new(&mut widths[a], target, grid.is_periodic(a))).collect();
            }
            let coarse = |index: Index| Index(std::array::from_fn(|a| coarsenings[a].first_from(index[a])));
            boxes = boxes.iter().map(|b| Region { low: coarse(b.low), high: coarse(b.high) }).collect();
        }
    }

    pub fn finest(&self) -> &Level {
        &self.stages[0].level
    }

    pub fn finest_mut(&mut self) -> &mut Level {
        &mut self.stages[0].level
    }

    /// Takes the conductances of this rank's faces, until they are [released](Multigrid::release).
    pub fn set_up(&mut self, conductances: Vec<Field<f32>>) {
        self.finest_mut().conductances = conductances;
        for number in 0..self.stages.len() {
            let [finer @ .., stage] = &mut self.stages[..=number] else { unreachable!() };
            for (axis, fine) in
                finer.last().iter().flat_map(|fine| fine.level.conductances.iter().enumerate())
            {
                let (all, faces) =
                    (stage.all.closed(Site::face(axis), stage.dims), &mut stage.level.conductances[axis]);
                let own = stage.part.overlap(all);
                restrict(&stage.coarsenings, fine, faces, own, Some(axis));
                stage.gather.inspect(|&comm| gather(comm, faces, own, all));
            }
            stage.conductance_halo.exchange(&mut stage.level.conductances);
            stage.level.set_up();
        }
    }

    pub fn release(&mut self) -> Vec<Field<f32>> {
        self.finest_mut().release()
    }

    /// Gives the finest level an approximate solution, by a symmetric operator on its right-hand side.
    pub fn cycle(&mut self) {
        cycle(&mut self.stages);
    }
}

/// Sums the children of each cell in `region`, or of each face along `face_axis`.
fn restrict(
    coarsenings: &[Coarsening],
    fine: &Field<f32>,
    coarse: &mut Field<f32>,
    region: Region,
    face_axis: Option<usize>,
) {
    let children = |axis: usize, index: i32| {
        let first = &coarsenings[axis].first[index as usize..];
        first[0]..if face_axis == Some(axis) { first[0] + 1 } else { first[1] }
    };
    let mut sums = Vec::new();
    for row in region.rows() {
        let span = children(0, row.start[0]).start..children(0, region.high[0] - 1).end;
        sums.clear();
        sums.resize(span.len(), 0.0_f32);
        for (j, k) in children(2, row.start[2]).flat_map(|k| children(1, row.start[1]).map(move |j| (j, k))) {
            let values = fine.row(Row { start: Index([span.start, j, k]), length: span.len() });
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        let (values, firsts) = (coarse.row_mut(row), &coarsenings[0].first[row.start[0] as usize..]);
        let sums_from = |first: i32| &sums[(first - span.start) as usize..];
        if face_axis == Some(0) {
            let faces = firsts.iter().zip(&coarsenings[0].distance_ratio[row.start[0] as usize..]);
            values.iter_mut().zip(faces).for_each(|(v, (&first, ratio))| *v = sums_from(first)[0] * ratio);
            continue;
        }
        let ratio = face_axis.map_or(1.0, |axis| coarsenings[axis].distance_ratio[row.start[axis] as usize]);
        if span.len() == 2 * row.length {
            values.iter_mut().zip(sums.as_chunks().0).for_each(|(value, [a, b])| *value = (a + b) * ratio);
            continue;
        }
        for (value, ends) in values.iter_mut().zip(firsts.windows(2)) {
            *value = sums_from(ends[0])[..(ends[1] - ends[0]) as usize].iter().sum::<f32>() * ratio;
        }
    }
}

/// Adds to each fine cell the value of its coarse one.
fn prolong(coarsenings: &[Coarsening], coarse: &Field<f32>, fine: &mut Field<f32>, cells: Region) {
    let (mut changes, mut source) = (vec![0.0; cells.extent(0)], None);
    for row in cells.rows() {
        let start = Index(std::array::from_fn(|a| coarsenings[a].parent[row.start[a] as usize]));
        if source.replace(start) != Some(start) {
            let parents = &coarsenings[0].parent[row.start[0] as usize..][..row.length];
            let values = coarse.row(Row { start, length: (parents[row.length - 1] - start[0]) as usize + 1 });
            changes.iter_mut().zip(parents).for_each(|(x, k)| *x = values[(k - start[0]) as usize]);
        }
        fine.row_mut(row).iter_mut().zip(&changes).for_each(|(value, change)| *value += change);
    }
}

fn gather(comm: Comm, field: &mut Field<f32>, own: Region, all: Region) {
    let mut values: Vec<f64> =
        all.into_iter().map(|i| if own.contains(i) { field[i].into() } else { 0.0 }).collect();
    comm.sum_each(&mut values);
    all.into_iter().zip(values).for_each(|(index, value)| field[index] = value as f32);
}

fn cycle(stages: &mut [Stage]) {
    let [Stage { level, transfer_halo, .. }, coarser @ ..] = stages else { return };
    let Some(coarse) = coarser.first_mut() else { return level.start(1.0) };
    level.start(SMOOTHER.weight(0));
    (1..SMOOTHER.degree).for_each(|sweep| level.smooth(SMOOTHER.weight(sweep)));

    level.find_residual();
    transfer_halo.exchange([&mut level.scratch]);
    let own = coarse.part.overlap(coarse.all);
    restrict(&coarse.coarsenings, &level.scratch, &mut coarse.level.rhs, own, None);
    coarse.gather.inspect(|&comm| gather(comm, &mut coarse.level.rhs, own, coarse.all));

    cycle(coarser);
    let coarse = &mut coarser[0];
    coarse.transfer_halo.exchange([&mut coarse.level.solution]);
    prolong(&coarse.coarsenings, &coarse.level.solution, &mut level.solution, level.cells);
    (0..SMOOTHER.degree).rev().for_each(|sweep| level.smooth(SMOOTHER.weight(sweep)));
}
