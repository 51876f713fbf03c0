//! A preconditioned GMRES solver for one assembled matrix and any number of right-hand sides.
//!
//! For LU, rows and columns are equilibrated by the same factors, which bring the diagonal to one, or the
//! largest entry where the diagonal is zero. For multigrid each row is divided by its diagonal. Cut cells of
//! any size and unknowns of any unit then count alike in the residual.

use std::time::Instant;

use super::amg::AggregationAmg;
use super::assembly::matrix::Matrix;
use super::assembly::sparse::Product;
use super::direct::MultifrontalLu;
use super::petsc::shell::{Method, Shell, ShellKrylov};
use super::petsc::{Krylov, Operator, Vector};
use super::{Solvers, System};
use crate::error::{Attempt, StepFailure};

pub struct Solver<'a> {
    solvers: &'a Solvers,
    system: System,
    kind: Kind,
}

enum Kind {
    Petsc { krylov: Krylov, operator: Operator, scales: Vec<f64>, vectors: [Vector; 2] },
    Own { krylov: ShellKrylov, equations: Box<Equations>, reduction: f64 },
}

pub(super) enum Preconditioner {
    Amg(AggregationAmg),
    Lu(MultifrontalLu),
}

/// The system with each row multiplied by its weight.
struct Equations {
    product: Product,
    preconditioner: Preconditioner,
    weights: Vec<f64>,
}

impl<'a> Solver<'a> {
    pub(super) fn petsc(
        solvers: &'a Solvers,
        system: System,
        matrix: &Matrix,
        mut krylov: Krylov,
    ) -> Solver<'a> {
        let mut operator = Operator::new(matrix);
        let diagonal: Vec<f64> = matrix.diagonal().collect();
        let first: Vec<f64> =
            diagonal.iter().map(|&d| if d == 0.0 { 1.0 } else { d.abs().powf(-0.5) }).collect();
        let mut scratch = operator.vector(&first);
        operator.scale(None, &scratch);
        let mut second = operator.vector(&first);
        operator.largest_in_rows(&mut second);
        let scales = second.with(|largest| {
            for (entry, &diagonal) in largest.iter_mut().zip(&diagonal) {
                *entry = if diagonal == 0.0 && *entry > 0.0 { 1.0 / *entry } else { 1.0 };
            }
            first.iter().zip(largest).map(|(first, second)| first * *second).collect::<Vec<f64>>()
        });
        scratch.with(|entries| entries.copy_from_slice(&scales));
        operator.scale(Some(&scratch), &second);

        krylov.set_operator(&operator);
        Solver { solvers, system, kind: Kind::Petsc { krylov, operator, scales, vectors: [scratch, second] } }
    }

    pub(super) fn own(
        solvers: &'a Solvers,
        system: System,
        matrix: &Matrix,
        preconditioner: Preconditioner,
        reduction: f64,
    ) -> Solver<'a> {
        let weights = match &preconditioner {
            Preconditioner::Lu(direct) => direct.own_scales().to_vec(),
            Preconditioner::Amg(_) => {
                matrix.diagonal().map(|entry| if entry == 0.0 { 1.0 } else { 1.0 / entry.abs() }).collect()
            }
        };
        let krylov = solvers.krylov(system, weights.len(), Method::Gmres);
        let equations = Equations { product: Product::of(matrix), preconditioner, weights }.into();
        Solver { solvers, system, kind: Kind::Own { krylov, equations, reduction } }
    }

    /// The scaling factor of each row.
    pub(super) fn scales(&self) -> &[f64] {
        match &self.kind {
            Kind::Petsc { scales, .. } => scales,
            Kind::Own { equations, .. } => &equations.weights,
        }
    }

    /// Applies the LU factors once, for use inside another preconditioner. Returns NaN on failure.
    pub(super) fn apply(&mut self, rhs: &[f64]) -> Vec<f64> {
        let Kind::Own { equations, .. } = &mut self.kind else {
            return self.solve(rhs).unwrap_or_else(|_| vec![f64::NAN; rhs.len()]);
        };
        let (start, mut scaled, mut solution) = (Instant::now(), rhs.to_vec(), vec![0.0; rhs.len()]);
        scale_rows(&mut scaled, &equations.weights);
        equations.precondition(&scaled, &mut solution);
        let _ = self.solvers.count(self.system, start, Ok(1));
        solution
    }

    pub fn solve(&mut self, rhs: &[f64]) -> Attempt<Vec<f64>> {
        let mut solution = vec![0.0; rhs.len()];
        self.add_solution(rhs, &mut solution, false)?;
        Ok(solution)
    }

    /// Solves for the change from a first guess, so that a large known part costs no accuracy.
    pub fn improve(&mut self, rhs: &[f64], solution: &mut [f64]) -> Attempt<()> {
        self.add_solution(rhs, solution, true)
    }

    fn add_solution(&mut self, rhs: &[f64], solution: &mut [f64], has_guess: bool) -> Attempt<()> {
        match &mut self.kind {
            Kind::Petsc { krylov, operator, scales, vectors: [unknown, residual] } => {
                let start = Instant::now();
                // The surface is solved inside the flow's iterations, which check the alarm themselves.
                if self.system != System::Surface && self.solvers.alarm.rings_anywhere() {
                    return Err(StepFailure("the run is interrupted".into()));
                }
                unknown.with(|x| (0..x.len()).for_each(|i| x[i] = solution[i] / scales[i]));
                operator.multiply(unknown, residual);
                residual.with(|r| (0..r.len()).for_each(|i| r[i] = rhs[i] * scales[i] - r[i]));
                let outcome = krylov.solve(residual, unknown);
                unknown.with(|x| (0..x.len()).for_each(|i| solution[i] += x[i] * scales[i]));
                self.solvers.count(self.system, start, outcome)
            }
            Kind::Own { krylov, equations, reduction } => {
                let mut residual = rhs.to_vec();
                if has_guess {
                    equations.product.residual(rhs, solution, &mut residual);
                }
                scale_rows(&mut residual, &equations.weights);
                let (solvers, shell) = (self.solvers, &mut **equations);
                add(solution, &solvers.iterate_with(self.system, krylov, shell, &residual, *reduction)?);
                Ok(())
            }
        }
    }
}

pub(super) fn add(solution: &mut [f64], change: &[f64]) {
    solution.iter_mut().zip(change).for_each(|(value, change)| *value += change);
}

pub(super) fn scale_rows(values: &mut [f64], weights: &[f64]) {
    values.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
}

impl Shell for Equations {
    fn multiply(&mut self, argument: &[f64], result: &mut [f64]) {
        self.product.multiply(argument, result);
        scale_rows(result, &self.weights);
    }

    fn precondition(&mut self, residual: &[f64], result: &mut [f64]) {
        match &mut self.preconditioner {
            Preconditioner::Amg(hierarchy) => {
                (0..result.len()).for_each(|k| result[k] = residual[k] / self.weights[k]);
                hierarchy.apply(result);
            }
            Preconditioner::Lu(direct) => {
                direct.solve(residual, result);
                scale_rows(result, &self.weights);
            }
        }
    }
}
