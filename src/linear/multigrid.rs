//! A geometric multigrid V-cycle for `sum over faces of c (x - x_beyond) = b`, in single precision.
//!
//! Along each axis two cells merge only if the pair is no wider than the level's target, which doubles from
//! level to level. Long cells thus wait for the short ones, and a point smoother suffices on a stretched
//! grid. The smoother is a Chebyshev polynomial of Jacobi sweeps. Transfers are piecewise constant.
//!
//! Levels are defined by global indices, so the cycle does not depend on the ranks. Small ones are solved by
//! every rank alike. Beyond a side x is zero, and a closed side has c = 0.

use std::f32::consts::PI;
use std::ops::{Add, Mul, Sub};

use crate::grid::{Field, Halo, Index, Mesh, Region, Row, Site};
use crate::parallel::Comm;

const SWEEPS: usize = 3;

/// The eigenvalues of Jacobi's iteration that the smoother damps.
const DAMPED: [f32; 2] = [0.3, 2.0];

/// How much wider than the target a merged pair may be.
const WIDEST_PAIR: f64 = 1.45;

/// A level with no more cells than this is not split among ranks.
const SMALL: usize = 4096;

/// The left side of the equation along a row.
#[inline(always)]
pub fn outflow<'a, T, const DIMS: usize>(
    conductances: &'a [Field<T>],
    x: &'a Field<T>,
    row: Row,
) -> impl Fn(usize) -> T + 'a
where
    T: Copy + Default + Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
{
    let (here, mut sides) = (x.row(row), [[&[][..]; 4]; DIMS]);
    for axis in 0..DIMS {
        let (faces, above) = (&conductances[axis], row.step(axis, 1));
        sides[axis] = [faces.row(row), x.row(row.step(axis, -1)), faces.row(above), x.row(above)];
    }
    #[inline(always)]
    move |i| {
        let mut sum = T::default();
        for [low, below, high, above] in sides {
            sum = sum + low[i] * (here[i] - below[i]) + high[i] * (here[i] - above[i]);
        }
        sum
    }
}

/// How one axis of a level follows from that of the finer one.
struct Merger {
    /// The first child of each cell, and then the number of children.
    first: Vec<i32>,
    /// The cell that each child belongs to.
    parent: Vec<i32>,
    /// The distance across each face on the finer level, over that on this one.
    closeness: Vec<f32>,
}

fn gap(widths: &[f64], face: usize, is_periodic: bool) -> f64 {
    let count = widths.len();
    let width = |cell: usize| {
        if is_periodic || (count..2 * count).contains(&cell) { widths[cell % count] } else { 0.0 }
    };
    width(count + face - 1) + width(count + face)
}

impl Merger {
    /// Replaces `widths` by those of the merged cells.
    fn new(widths: &mut Vec<f64>, target: f64, is_periodic: bool) -> Merger {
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
        let closeness = |(face, &fine): (usize, &i32)| {
            if is_looped {
                0.0
            } else {
                (gap(widths, fine as usize, is_periodic) / gap(&merged, face, is_periodic)) as f32
            }
        };
        let closeness = first.iter().enumerate().map(closeness).collect();
        *widths = merged;
        Merger { first, parent, closeness }
    }

    /// The first cell whose first child is not before `fine`.
    fn from(&self, fine: i32) -> i32 {
        self.first.partition_point(|&first| first < fine) as i32
    }
}

struct Level {
    dims: usize,
    all: Region,
    /// The cells that this rank smooths, and the indices whose first child it has.
    cells: Region,
    part: Region,
    /// Whether the ranks pool their parts here, to go on alone.
    pool: Option<Comm>,
    /// One and two cells wide.
    halos: [Halo; 2],
    mergers: Vec<Merger>,
    conductances: Vec<Field<f32>>,
    inverse_diagonal: Field<f32>,
    load: Field<f32>,
    solution: Field<f32>,
    spare: Field<f32>,
}

pub struct Multigrid {
    levels: Vec<Level>,
}

impl Multigrid {
    pub fn new(mesh: &Mesh) -> Multigrid {
        let (grid, dims) = (&mesh.grid, mesh.grid.dims);
        let line = |a: usize| {
            grid.axes.get(a).map_or(vec![0.0], |axis| (0..axis.cells()).map(|i| axis.width(i)).collect())
        };
        let mut widths: Vec<Vec<f64>> = (0..3).map(line).collect();
        let mut boxes: Vec<Region> = mesh.parts.iter().map(|part| part.overlap(grid.cells)).collect();
        let (mut comm, mut target) = (mesh.comm, grid.finest().rows(0, dims).min());
        let (mut levels, mut mergers) = (Vec::<Level>::new(), Vec::new());
        loop {
            let all = Region {
                low: Index::default(),
                high: Index(std::array::from_fn(|a| widths[a].len() as i32)),
            };
            let periods = Index(std::array::from_fn(|a| all.high[a] * i32::from(grid.is_periodic(a))));
            let part = boxes[comm.rank].with_last_nodes(all, dims, periods);
            let pool = Some(comm).filter(|comm| comm.size > 1 && all.count() <= SMALL && !levels.is_empty());
            if pool.is_some() {
                (comm, boxes) = (Comm::SOLO, vec![all]);
            }
            let parts: Vec<Region> =
                boxes.iter().map(|cells| cells.with_last_nodes(all, dims, periods)).collect();
            let zeros = || Field::new(parts[comm.rank].grown(2, dims), 0.0);
            levels.push(Level {
                dims,
                all,
                cells: boxes[comm.rank],
                part,
                pool,
                halos: [1, 2].map(|width| Halo::new(comm, &parts, width, dims, periods)),
                mergers: std::mem::take(&mut mergers),
                conductances: (0..dims).map(|_| zeros()).collect(),
                inverse_diagonal: zeros(),
                load: zeros(),
                solution: zeros(),
                spare: zeros(),
            });
            if all.count() == 1 {
                return Multigrid { levels };
            }
            while widths.iter().map(Vec::len).product::<usize>() == all.count() {
                target *= 2.0;
                mergers = (0..3).map(|a| Merger::new(&mut widths[a], target, grid.is_periodic(a))).collect();
            }
            let coarse = |index: Index| Index(std::array::from_fn(|a| mergers[a].from(index[a])));
            boxes = boxes
                .iter()
                .map(|cells| Region { low: coarse(cells.low), high: coarse(cells.high) })
                .collect();
        }
    }

    /// Takes the conductances of this rank's faces, times `scale`.
    pub fn set_up(&mut self, conductances: &[Field], scale: f64) {
        let finest = &mut self.levels[0];
        for (axis, (single, double)) in finest.conductances.iter_mut().zip(conductances).enumerate() {
            single.update(finest.cells.closed(Site::face(axis), finest.dims), |row| {
                let double = double.row(row);
                move |i, _| (scale * double[i]) as f32
            });
        }
        finest.finish_set_up();
        for number in 1..self.levels.len() {
            let [fine, coarse] = &mut self.levels[number - 1..=number] else { unreachable!() };
            for (axis, faces) in coarse.conductances.iter_mut().enumerate() {
                let all = coarse.all.closed(Site::face(axis), coarse.dims);
                let own = coarse.part.overlap(all);
                restrict(&coarse.mergers, &fine.conductances[axis], faces, own, Some(axis));
                coarse.pool.inspect(|&comm| pool(comm, faces, own, all));
            }
            coarse.finish_set_up();
        }
    }

    /// An approximate solution, for this rank's cells in order, which is a symmetric function of the load.
    pub fn apply(&mut self, load: &[f64], solution: &mut [f64]) {
        let (length, finest) = (self.levels[0].cells.extent(0), &mut self.levels[0]);
        for (row, values) in finest.cells.rows().zip(load.chunks(length)) {
            finest
                .load
                .row_mut(row)
                .iter_mut()
                .zip(values)
                .for_each(|(single, &double)| *single = double as f32);
        }
        if finest.dims == 3 {
            cycle::<3>(&mut self.levels)
        } else {
            cycle::<2>(&mut self.levels)
        }
        let finest = &self.levels[0];
        for (row, values) in finest.cells.rows().zip(solution.chunks_mut(length)) {
            values
                .iter_mut()
                .zip(finest.solution.row(row))
                .for_each(|(double, &single)| *double = single.into());
        }
    }
}

/// Sums the children of each cell in `region`, or of each face along `face_axis`.
fn restrict(
    mergers: &[Merger],
    fine: &Field<f32>,
    coarse: &mut Field<f32>,
    region: Region,
    face_axis: Option<usize>,
) {
    let children = |axis: usize, index: i32| {
        let first = &mergers[axis].first[index as usize..];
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
        for (i, value) in coarse.row_mut(row).iter_mut().enumerate() {
            let pair = children(0, row.start[0] + i as i32);
            let first = (pair.start - span.start) as usize;
            *value = sums[first] + if pair.len() > 1 { sums[first + 1] } else { 0.0 };
            if let Some(axis) = face_axis {
                *value *= mergers[axis].closeness[row.at(i)[axis] as usize];
            }
        }
    }
}

fn pool(comm: Comm, field: &mut Field<f32>, own: Region, all: Region) {
    let mut values: Vec<f64> =
        all.into_iter().map(|i| if own.contains(i) { field[i].into() } else { 0.0 }).collect();
    comm.sum_each(&mut values);
    all.into_iter().zip(values).for_each(|(index, value)| field[index] = value as f32);
}

fn cycle<const DIMS: usize>(levels: &mut [Level]) {
    let [level, coarser @ ..] = levels else { return };
    let weight = if coarser.is_empty() { 1.0 } else { sweep_weight(0) };
    level.solution.update(level.cells, |row| {
        let (inverse, load) = (level.inverse_diagonal.row(row), level.load.row(row));
        move |i, _| weight * inverse[i] * load[i]
    });
    let Some(coarse) = coarser.first_mut() else { return level.halos[0].exchange([&mut level.solution]) };
    (1..SWEEPS).for_each(|sweep| level.smooth::<DIMS>(sweep_weight(sweep)));

    level.halos[0].exchange([&mut level.solution]);
    level.spare.update(level.cells, |row| {
        let (load, outflow) =
            (level.load.row(row), outflow::<_, DIMS>(&level.conductances, &level.solution, row));
        move |i, _| load[i] - outflow(i)
    });
    level.halos[0].exchange([&mut level.spare]);
    let own = coarse.part.overlap(coarse.all);
    restrict(&coarse.mergers, &level.spare, &mut coarse.load, own, None);
    coarse.pool.inspect(|&comm| pool(comm, &mut coarse.load, own, coarse.all));

    cycle::<DIMS>(coarser);
    let coarse = &mut coarser[0];
    coarse.halos[0].exchange([&mut coarse.solution]);
    for row in level.cells.rows() {
        let parents = &coarse.mergers[0].parent[row.start[0] as usize..][..row.length];
        let start = Index(std::array::from_fn(|a| coarse.mergers[a].parent[row.start[a] as usize]));
        let changes =
            coarse.solution.row(Row { start, length: (parents[row.length - 1] - start[0]) as usize + 1 });
        for (value, parent) in level.solution.row_mut(row).iter_mut().zip(parents) {
            *value += changes[(parent - start[0]) as usize];
        }
    }
    (0..SWEEPS).rev().for_each(|sweep| level.smooth::<DIMS>(sweep_weight(sweep)));
}

/// One over a root of the Chebyshev polynomial.
fn sweep_weight(sweep: usize) -> f32 {
    let root = (PI * (sweep as f32 + 0.5) / SWEEPS as f32).cos();
    2.0 / (DAMPED[0] + DAMPED[1] - root * (DAMPED[1] - DAMPED[0]))
}

impl Level {
    fn finish_set_up(&mut self) {
        self.halos[1].exchange(&mut self.conductances);
        for (axis, faces) in self.conductances.iter().enumerate() {
            let is_last = axis + 1 == self.dims;
            self.inverse_diagonal.update(self.cells, |row| {
                let (low, high) = (faces.row(row), faces.row(row.step(axis, 1)));
                move |i, earlier| {
                    let sum = low[i] + high[i] + if axis > 0 { earlier } else { 0.0 };
                    if is_last && sum > 0.0 { 1.0 / sum } else { sum }
                }
            });
        }
    }

    fn smooth<const DIMS: usize>(&mut self, weight: f32) {
        self.halos[0].exchange([&mut self.solution]);
        self.spare.update(self.cells, |row| {
            let (old, inverse, load) =
                (self.solution.row(row), self.inverse_diagonal.row(row), self.load.row(row));
            let outflow = outflow::<_, DIMS>(&self.conductances, &self.solution, row);
            move |i, _| old[i] + weight * inverse[i] * (load[i] - outflow(i))
        });
        std::mem::swap(&mut self.solution, &mut self.spare);
    }
}
