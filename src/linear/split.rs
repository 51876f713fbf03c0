//! A field split for the flow of an implicit step, with multigrid on the velocity and the pressure.
//!
//! ```text
//! | A   G   0 | | u |
//! | G'  0   B | | p |
//! | 0   B'  K | | w |
//! ```
//!
//! The Schur complement S = G' A^-1 G has the approximate inverse m + L^-1. The diagonal m is that of free
//! viscous flow. L = G' W G is Darcy's operator, with W the response of the velocity to a uniform force: it
//! takes over where inertia or the wall under a thin film resists the flow, and is the method of Cahouet and
//! Chabard in the first case.
//!
//! The surface's block is factorised, with the resistance of the fluids added. It also holds the level of the
//! pressure in each closed region, which only tension decides. One application is a cycle on the pressure, a
//! solve on the surface and a cycle on the velocity.

use std::ops::Range;

use super::coarsening::Spot;
use super::ghosts::Ghosts;
use super::hierarchy::Hierarchy;
use super::matrix::Matrix;
use super::skin::Skin;
use super::sparse::Product;
use super::{Assembly, Form, Numbering, Solver, Solvers, System};
use crate::grid::Mesh;

/// Each rank's rows are the velocities of the liquid and of the gas, then the pressures, then the surface's
/// unknowns.
#[derive(Default)]
pub struct Layout {
    /// Their groups are the axis, plus three in the gas.
    pub velocities: Vec<Spot>,
    /// For each velocity, the distance between the pressures on its two sides.
    pub gaps: Vec<f64>,
    /// Their groups count the regions that each phase falls into.
    pub pressures: Vec<Spot>,
    pub regions: usize,
    /// How many of the velocities and of the pressures are the liquid's.
    pub liquid: [usize; 2],
}

/// Factors on W, on the inverse among the cut cells, and on the diagonal that stands for L^-1 in the
/// surface's block. Iterations change by about a tenth when one is halved or doubled.
const PERMEABILITY: f64 = 0.4;
const SKIN: f64 = 0.7;
const ADDED_MASS: f64 = 4.0;

const VELOCITY: usize = 0;
const PRESSURE: usize = 1;
const SURFACE: usize = 2;

/// The three fields, each with rows of its own.
struct Fields {
    spans: [Range<usize>; 3],
    numberings: [Numbering; 3],
    ghosts: Ghosts,
    /// The field and the row in it, for this rank's unknowns and their ghosts.
    names: Vec<[i64; 2]>,
}

impl Fields {
    /// The entries of this rank's row `k` of one field, in the columns of another.
    fn block<'a>(
        &'a self,
        matrix: &'a Matrix,
        [field, other]: [usize; 2],
        k: usize,
    ) -> impl Iterator<Item = (i64, f64)> + 'a {
        matrix.row(self.spans[field].start + k).filter_map(move |(column, value)| {
            let [kind, row] = self.names[self.ghosts.place(column)];
            (kind == other as i64).then_some((row, value))
        })
    }

    /// `viscosities` is the diagonal of A without inertia.
    fn skin(&self, bulk: &Matrix, viscosities: &[f64]) -> (Skin, Vec<usize>) {
        let is_cut = |&k: &usize| self.block(bulk, [PRESSURE, SURFACE], k).next().is_some();
        let cells: Vec<usize> = (0..self.spans[PRESSURE].len()).filter(is_cut).collect();
        let (numbering, mut rows) =
            (Numbering::of(bulk.numbering.comm, cells.len()), vec![-1; bulk.numbering.own_count()]);
        cells.iter().zip(numbering.own()).for_each(|(k, row)| rows[self.spans[PRESSURE].start + k] = row);
        let rows = self.ghosts.extended(rows);
        let on_skin = |k: usize| {
            bulk.row(k)
                .map(|(column, value)| (rows[self.ghosts.place(column)], value))
                .filter(|entry| entry.0 >= 0)
        };
        let (mut local, mut blur) = (Assembly::new(&numbering), Assembly::new(&numbering));
        for (k, viscosity) in viscosities.iter().enumerate() {
            local.add_square(&Form { terms: on_skin(k).collect(), constant: 0.0 }, 1.0 / viscosity);
        }
        // The sign of B tells the phases apart.
        for (k, sign) in self.spans[SURFACE].clone().flat_map(|k| [(k, 1.0), (k, -1.0)]) {
            let facets =
                Form { terms: on_skin(k).filter(|entry| sign * entry.1 > 0.0).collect(), constant: 0.0 };
            blur.add_square(&facets, sign / facets.value(|_| 1.0));
        }
        (Skin::new(&local.finish().0, &blur.finish().0), cells)
    }

    /// What the second field does to the equations of the first.
    fn coupling(&self, matrix: &Matrix, fields: [usize; 2]) -> Product {
        Product::new(&self.numberings[fields[1]], self.spans[fields[0]].len(), |k| {
            self.block(matrix, fields, k)
        })
    }
}

pub struct Split<'a> {
    fields: Fields,
    velocity: Hierarchy,
    darcy: Hierarchy,
    /// The diagonal m.
    pub stiffness: Vec<f64>,
    /// With the places of the cut cells among the pressures.
    skin: (Skin, Vec<usize>),
    gradient: Product,
    push: Product,
    /// For each pressure, its region if that is closed. The sum of 1/m over each.
    closed: Vec<Option<usize>>,
    compliances: Vec<f64>,
    /// The surface's block without K. The levels follow the last rank's unknowns.
    resistance: Assembly,
    surface: Option<Solver<'a>>,
}

impl<'a> Split<'a> {
    /// `bulk` lacks K.
    pub fn new(mesh: &Mesh, bulk: &Matrix, layout: &Layout) -> Split<'a> {
        let (comm, [faces, cells]) = (mesh.comm, [layout.velocities.len(), layout.pressures.len()]);
        let spans = [0..faces, faces..faces + cells, faces + cells..bulk.numbering.own_count()];
        let (numberings, ghosts) =
            (spans.each_ref().map(|span| Numbering::of(comm, span.len())), bulk.ghosts());
        let names = (0..)
            .zip(&numberings)
            .flat_map(|(field, numbering)| numbering.own().map(move |row| [field, row]));
        let fields = Fields { names: ghosts.extended(names.collect()), spans, numberings, ghosts };

        let groups = fields
            .ghosts
            .extended(layout.velocities.iter().chain(&layout.pressures).map(|spot| spot.group).collect());
        let viscous = Matrix::from_rows(&fields.numberings[VELOCITY], bulk.storage[..faces].to_vec(), |k| {
            let (groups, fields) = (&groups, &fields);
            // Each component is cycled by itself, but where the phases pull at each other.
            let in_velocity =
                |entry: &(i64, f64)| fields.names[fields.ghosts.place(entry.0)][0] == VELOCITY as i64;
            let group = move |entry: &(i64, f64)| groups[fields.ghosts.place(entry.0)];
            let is_joined = bulk.row(k).filter(in_velocity).any(|entry| group(&entry) / 3 != groups[k] / 3);
            let kept =
                bulk.row(k).filter(in_velocity).filter(move |entry| is_joined || group(entry) == groups[k]);
            kept.map(|(column, value)| (fields.names[fields.ghosts.place(column)][1], value))
        });
        let mut velocity = Hierarchy::new(mesh, &viscous, &layout.velocities);

        let gradients = |k: usize| fields.block(bulk, [VELOCITY, PRESSURE], k);
        let volumes: Vec<f64> = (0..faces)
            .map(|k| 0.5 * layout.gaps[k] * gradients(k).map(|entry| entry.1.abs()).sum::<f64>())
            .collect();
        let viscosities: Vec<f64> = viscous
            .diagonal()
            .zip(&viscous.storage)
            .map(|(diagonal, storage)| (diagonal - storage).max(1e-9 * diagonal))
            .collect();
        let mut responses = volumes.clone();
        velocity.apply(&mut responses);
        let (mut darcy, mut openings) =
            (Assembly::new(&fields.numberings[PRESSURE]), vec![0.0; layout.regions]);
        for (k, diagonal) in viscous.diagonal().enumerate().filter(|&(k, _)| volumes[k] > 0.0) {
            let gradient = Form { terms: gradients(k).collect(), constant: 0.0 };
            darcy.add_square(&gradient, (PERMEABILITY * responses[k] / volumes[k]).max(1.0 / diagonal));
            gradient
                .terms
                .iter()
                .for_each(|&(row, value)| darcy.load.add(row, value * value / viscosities[k]));
            if gradient.value(|_| 1.0).abs() * layout.gaps[k] > 1e-6 * volumes[k] {
                let places = bulk.row(k).map(|entry| fields.ghosts.place(entry.0));
                places
                    .filter(|&place| fields.names[place][0] == PRESSURE as i64)
                    .for_each(|place| openings[groups[place] as usize] = 1.0);
            }
        }
        comm.sum_each(&mut openings);
        let (darcy, compliance) = darcy.finish();
        let stiffness: Vec<f64> =
            compliance.finish().into_iter().map(|sum| if sum > 0.0 { 1.0 / sum } else { 0.0 }).collect();

        let regions: Vec<usize> = (0..layout.regions).filter(|&region| openings[region] == 0.0).collect();
        let closed: Vec<_> =
            layout.pressures.iter().map(|spot| regions.binary_search(&(spot.group as usize)).ok()).collect();
        let numbering = Numbering::of(
            comm,
            fields.spans[SURFACE].len() + if comm.rank + 1 == comm.size { regions.len() } else { 0 },
        );
        let (mut resistance, mut compliances) = (Assembly::new(&numbering), vec![0.0; regions.len()]);
        for (k, diagonal) in darcy.diagonal().enumerate() {
            let swept = Form { terms: fields.block(bulk, [PRESSURE, SURFACE], k).collect(), constant: 0.0 };
            if diagonal > 0.0 {
                resistance.add_square(&swept, stiffness[k] + ADDED_MASS / diagonal);
            }
            let Some(region) = closed[k] else { continue };
            let level = Form::unknown(fields.numberings[SURFACE].total() + region as i64);
            resistance.add_product(&level, &swept, 1.0);
            resistance.add_product(&swept, &level, 1.0);
            fields
                .block(bulk, [PRESSURE, PRESSURE], k)
                .for_each(|(_, value)| resistance.add_square(&level, value));
            compliances[region] += if stiffness[k] > 0.0 { 1.0 / stiffness[k] } else { 0.0 };
        }
        comm.sum_each(&mut compliances);
        let skin = fields.skin(bulk, &viscosities);
        Split {
            skin,
            darcy: Hierarchy::new(mesh, &darcy, &layout.pressures),
            gradient: fields.coupling(bulk, [VELOCITY, PRESSURE]),
            push: fields.coupling(bulk, [SURFACE, PRESSURE]),
            surface: None,
            fields,
            velocity,
            stiffness,
            closed,
            compliances,
            resistance,
        }
    }

    /// Takes K, whose rows are those of the surface alone.
    pub fn set_surface(&mut self, solvers: &'a Solvers, capillary: &Matrix) {
        let mut assembly = self.resistance.clone();
        for (k, row) in capillary.numbering.own().enumerate() {
            capillary.row(k).for_each(|(column, value)| assembly.add(row, column, value));
        }
        self.surface = Some(solvers.prepare(System::Surface, &assembly.finish().0));
    }

    pub fn surface_scales(&self) -> &[f64] {
        self.surface.as_ref().expect("the surface is set").scales()
    }

    fn sums(&self, by_pressure: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.compliances.len()];
        for (region, value) in self.closed.iter().zip(by_pressure) {
            region.inspect(|&region| sums[region] += value);
        }
        self.fields.numberings[PRESSURE].comm.sum_each(&mut sums);
        sums
    }

    /// Finds the change of the surface and of the levels that goes with a change of the pressure.
    pub fn follow_with_surface(&mut self, residual: &[f64], change: &mut [f64]) {
        let [_, cells, vertices] = self.fields.spans.clone();
        let comm = self.fields.numberings[SURFACE].comm;
        let mut load = vec![0.0; vertices.len()];
        self.push.remainder(&residual[vertices.clone()], &change[cells.clone()], &mut load);
        let sums = self.sums(&residual[cells.clone()]);
        load.extend(sums.into_iter().filter(|_| comm.rank + 1 == comm.size));
        let solver = self.surface.as_mut().expect("the surface is set");
        // The Krylov method reports a failure here as its own.
        let solution = solver.solve(&load).unwrap_or_else(|_| vec![f64::NAN; load.len()]);
        let (speeds, levels) = solution.split_at(vertices.len());
        change[vertices].copy_from_slice(speeds);
        let mut levels = levels.to_vec();
        levels.resize(self.compliances.len(), 0.0);
        comm.sum_each(&mut levels);
        for (region, pressure) in self.closed.iter().zip(&mut change[cells]) {
            region.inspect(|&region| *pressure += levels[region]);
        }
    }

    pub fn apply(&mut self, residual: &[f64], change: &mut [f64]) {
        let [faces, cells, _] = self.fields.spans.clone();
        let (sums, mut balanced) = (self.sums(&residual[cells.clone()]), residual[cells.clone()].to_vec());
        for (k, value) in balanced.iter_mut().enumerate().filter(|&(k, _)| self.stiffness[k] > 0.0) {
            self.closed[k]
                .inspect(|&region| *value -= sums[region] / (self.compliances[region] * self.stiffness[k]));
        }
        change[cells.clone()].copy_from_slice(&balanced);
        self.darcy.apply(&mut change[cells.clone()]);
        let (skin, cut_cells) = &mut self.skin;
        let on_skin = skin.apply(cut_cells.iter().map(|&k| balanced[k]).collect());
        balanced.iter_mut().zip(&self.stiffness).for_each(|(value, stiffness)| *value *= stiffness);
        cut_cells.iter().zip(on_skin).for_each(|(&k, pressure)| balanced[k] = SKIN * pressure);
        change[cells.clone()]
            .iter_mut()
            .zip(balanced)
            .for_each(|(pressure, viscous)| *pressure = -*pressure - viscous);
        self.follow_with_surface(residual, change);
        let (velocity, rest) = change.split_at_mut(faces.end);
        self.gradient.remainder(&residual[faces], &rest[..cells.len()], velocity);
        self.velocity.apply(velocity);
    }
}
