//! One assembled matrix, ready for any number of right-hand sides.
//!
//! For a factorisation, rows and columns are scaled by the same factors, which bring the diagonal to one, or
//! the largest entry where the diagonal is zero. For multigrid each row is divided by its diagonal. Cut cells
//! of any size and unknowns of any unit then weigh alike in a residual.

use std::time::Instant;

use super::hierarchy::Hierarchy;
use super::matrix::Matrix;
use super::petsc::{Krylov, Operator, Vector};
use super::shell::{Method, Shell, ShellKrylov};
use super::sparse::Product;
use super::{Solvers, System};
use crate::error::{Attempt, StepFailure};

pub struct Solver<'a> {
    solvers: &'a Solvers,
    system: System,
    kind: Kind,
}

enum Kind {
    Factorised { krylov: Krylov, operator: Operator, scales: Vec<f64>, vectors: [Vector; 2] },
    Cycled { krylov: ShellKrylov, equations: Box<Cycled>, reduction: f64 },
}

struct Cycled {
    product: Product,
    hierarchy: Hierarchy,
    diagonal: Vec<f64>,
}

impl<'a> Solver<'a> {
    pub(super) fn factorised(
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
        Solver {
            solvers,
            system,
            kind: Kind::Factorised { krylov, operator, scales, vectors: [scratch, second] },
        }
    }

    pub(super) fn cycled(
        solvers: &'a Solvers,
        system: System,
        matrix: &Matrix,
        hierarchy: Hierarchy,
        reduction: f64,
    ) -> Solver<'a> {
        let diagonal: Vec<f64> =
            matrix.diagonal().map(|entry| if entry == 0.0 { 1.0 } else { entry.abs() }).collect();
        let krylov = solvers.krylov(system, diagonal.len(), Method::Gmres);
        let equations = Cycled { product: Product::of(matrix), hierarchy, diagonal }.into();
        Solver { solvers, system, kind: Kind::Cycled { krylov, equations, reduction } }
    }

    /// Those of a factorisation.
    pub(super) fn scales(&self) -> &[f64] {
        if let Kind::Factorised { scales, .. } = &self.kind { scales } else { &[] }
    }

    pub fn solve(&mut self, load: &[f64]) -> Attempt<Vec<f64>> {
        let mut solution = vec![0.0; load.len()];
        self.improve(load, &mut solution)?;
        Ok(solution)
    }

    /// Solves for the change from a first guess, so that a large known part costs no accuracy.
    pub fn improve(&mut self, load: &[f64], solution: &mut [f64]) -> Attempt<()> {
        match &mut self.kind {
            Kind::Factorised { krylov, operator, scales, vectors: [unknown, residual] } => {
                let start = Instant::now();
                // The surface is solved inside the flow's iterations, which heed the alarm themselves.
                if self.system != System::Surface && self.solvers.alarm.rings_anywhere() {
                    return Err(StepFailure("the run is interrupted".into()));
                }
                unknown.with(|x| (0..x.len()).for_each(|i| x[i] = solution[i] / scales[i]));
                operator.multiply(unknown, residual);
                residual.with(|r| (0..r.len()).for_each(|i| r[i] = load[i] * scales[i] - r[i]));
                let outcome = krylov.solve(residual, unknown);
                unknown.with(|x| (0..x.len()).for_each(|i| solution[i] += x[i] * scales[i]));
                self.solvers.count(self.system, start, outcome)
            }
            Kind::Cycled { krylov, equations, reduction } => {
                let mut residual = vec![0.0; load.len()];
                equations.product.remainder(load, solution, &mut residual);
                residual.iter_mut().zip(&equations.diagonal).for_each(|(value, diagonal)| *value /= diagonal);
                let change = self.solvers.iterate_with(
                    self.system,
                    krylov,
                    &mut **equations,
                    &residual,
                    *reduction,
                )?;
                solution.iter_mut().zip(change).for_each(|(value, change)| *value += change);
                Ok(())
            }
        }
    }
}

impl Shell for Cycled {
    fn multiply(&mut self, argument: &[f64], result: &mut [f64]) {
        self.product.multiply(argument, result);
        result.iter_mut().zip(&self.diagonal).for_each(|(value, diagonal)| *value /= diagonal);
    }

    fn precondition(&mut self, residual: &[f64], result: &mut [f64]) {
        (0..result.len()).for_each(|k| result[k] = residual[k] * self.diagonal[k]);
        self.hierarchy.apply(result);
    }
}
