//! Solves systems with PETSc, and counts the work.
//!
//! Rows and columns are scaled by the same factors, which bring the diagonal to one, or the largest entry
//! where the diagonal is zero. Cut cells of any size and unknowns of any unit then weigh alike in a residual.

use std::cell::{Cell, RefCell};
use std::time::Instant;

use super::assembly::Matrix;
use super::petsc::{Factors, Krylov, Library, Operator, Vector};
use super::shell::{Shell, ShellKrylov};
use crate::error::{Attempt, Error, Result, StepFailure};
use crate::grid::Mesh;

/// The factor by which a solve reduces the residual of its first guess.
const TOLERANCE: f64 = 1e-9;

/// The minimum-degree ordering, no second scaling, room for the pivoting that saddle points need, and a low
/// threshold for it, because the Krylov iteration makes up for lost digits.
const MUMPS_DEFAULTS: [(&str, &str); 5] = [
    ("mat_mumps_icntl_6", "0"),
    ("mat_mumps_icntl_7", "0"),
    ("mat_mumps_icntl_8", "0"),
    ("mat_mumps_icntl_14", "200"),
    ("mat_mumps_cntl_1", "1e-4"),
];

/// The linear systems of a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum System {
    Flow,
    Thermal,
    Surface,
    Poisson,
    Particles,
    Packing,
    Pressure,
    Viscous,
}

impl System {
    pub const ALL: [System; 8] = [
        System::Flow,
        System::Thermal,
        System::Surface,
        System::Poisson,
        System::Particles,
        System::Packing,
        System::Pressure,
        System::Viscous,
    ];

    pub fn name(self) -> &'static str {
        ["flow", "thermal", "surface", "poisson", "particles", "packing", "pressure", "viscous"]
            [self as usize]
    }
}

#[derive(Debug, Clone, Copy, Default, serde::Serialize)]
pub struct Work {
    pub matrices: u64,
    pub solves: u64,
    pub iterations: u64,
    pub most_iterations: u64,
    pub seconds: f64,
}

/// PETSc with the user's options.
pub struct Solvers {
    /// For the systems without a matrix. They must go before the library does.
    shells: RefCell<[Option<ShellKrylov>; System::ALL.len()]>,
    library: Library,
    /// On one rank in two dimensions, PETSc's own LU is several times faster where no pivoting is needed.
    is_serial_and_plane: bool,
    /// Short steps make matrices so near to diagonal that whole factors do not pay.
    pub steps_are_short: Cell<bool>,
    prefixes: [String; System::ALL.len()],
    work: RefCell<[Work; System::ALL.len()]>,
}

impl Solvers {
    /// A system reads the options that start with its name if there are any, and otherwise the plain ones. The
    /// viscous one has no matrix for what those may ask, and reads only its own.
    pub fn start(mesh: &Mesh, options: &[String]) -> Result<Solvers> {
        let refuse = |message| Error::Input(format!("PETSc refuses its options: {message}"));
        let library = Library::start(options).map_err(refuse)?;
        let given = library.unread_options();
        let prefixes = System::ALL.map(|system| {
            let prefix = format!("{}_", system.name());
            if system == System::Viscous || given.iter().any(|option| option.starts_with(&prefix)) {
                prefix
            } else {
                String::new()
            }
        });
        for prefix in &prefixes {
            MUMPS_DEFAULTS
                .iter()
                .for_each(|(name, value)| library.set_default(&format!("-{prefix}{name}"), value));
            Krylov::new(prefix, TOLERANCE, Factors::Pivoted).map_err(refuse)?;
        }
        Ok(Solvers {
            shells: RefCell::default(),
            steps_are_short: Cell::new(false),
            library,
            is_serial_and_plane: mesh.comm.size == 1 && mesh.grid.dims == 2,
            prefixes,
            work: RefCell::default(),
        })
    }

    pub fn version(&self) -> String {
        self.library.version()
    }

    /// The user's options that have had no effect so far.
    pub fn unused_options(&self) -> Vec<String> {
        let mut unused = self.library.unread_options();
        unused.retain(|option| !MUMPS_DEFAULTS.iter().any(|(name, _)| option.ends_with(name)));
        unused
    }

    pub fn work(&self, system: System) -> Work {
        self.work.borrow()[system as usize]
    }

    /// Solves a system without a matrix, from zero, until its residual has fallen by a factor.
    pub fn iterate(
        &self,
        system: System,
        shell: &mut dyn Shell,
        load: &[f64],
        reduction: f64,
    ) -> Attempt<Vec<f64>> {
        let (start, mut shells) = (Instant::now(), self.shells.borrow_mut());
        let krylov = shells[system as usize].get_or_insert_with(|| {
            ShellKrylov::new(&self.prefixes[system as usize], load.len(), system == System::Viscous)
                .expect("the options were checked")
        });
        let outcome = krylov.solve(shell, load, reduction);
        self.count(system, start, outcome.as_ref().map(|solved| solved.1).map_err(String::clone))?;
        Ok(outcome.unwrap_or_default().0)
    }

    fn count(
        &self,
        system: System,
        start: Instant,
        iterations: std::result::Result<u64, String>,
    ) -> Attempt<()> {
        let work = &mut self.work.borrow_mut()[system as usize];
        work.solves += 1;
        work.seconds += start.elapsed().as_secs_f64();
        let iterations = iterations
            .map_err(|reason| StepFailure(format!("the {} solve failed ({reason})", system.name())))?;
        work.iterations += iterations;
        work.most_iterations = work.most_iterations.max(iterations);
        Ok(())
    }

    pub fn prepare(&self, system: System, matrix: &Matrix) -> Solver<'_> {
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

        let factors = match system {
            System::Thermal | System::Particles if self.steps_are_short.get() => Factors::Incomplete,
            System::Flow => Factors::Pivoted,
            _ if self.is_serial_and_plane => Factors::Plain,
            _ => Factors::Pivoted,
        };
        let mut krylov = Krylov::new(&self.prefixes[system as usize], TOLERANCE, factors)
            .expect("the options were checked");
        krylov.set_operator(&operator);
        self.work.borrow_mut()[system as usize].matrices += 1;
        Solver { solvers: self, system, krylov, operator, scales, vectors: [scratch, second] }
    }
}

/// One matrix, ready for any number of right-hand sides.
pub struct Solver<'a> {
    solvers: &'a Solvers,
    system: System,
    krylov: Krylov,
    operator: Operator,
    scales: Vec<f64>,
    vectors: [Vector; 2],
}

impl Solver<'_> {
    pub fn solve(&mut self, load: &[f64]) -> Attempt<Vec<f64>> {
        let mut solution = vec![0.0; load.len()];
        self.improve(load, &mut solution)?;
        Ok(solution)
    }

    /// Solves for the change from a first guess, so that a large known part costs no accuracy.
    pub fn improve(&mut self, load: &[f64], solution: &mut [f64]) -> Attempt<()> {
        let start = Instant::now();
        let (scales, [unknown, residual]) = (&self.scales, &mut self.vectors);
        unknown.with(|x| (0..x.len()).for_each(|i| x[i] = solution[i] / scales[i]));
        self.operator.multiply(unknown, residual);
        residual.with(|r| (0..r.len()).for_each(|i| r[i] = load[i] * scales[i] - r[i]));
        let outcome = self.krylov.solve(residual, unknown);
        unknown.with(|x| (0..x.len()).for_each(|i| solution[i] += x[i] * scales[i]));
        self.solvers.count(self.system, start, outcome)
    }
}
