//! Linear systems, assembled on the unknowns that are active in a step or free of a matrix, solved through PETSc.

mod anderson;
mod assembly;
mod multigrid;
mod numbering;
mod petsc;
mod poisson;
mod shell;
mod solver;

pub use anderson::Anderson;
pub use assembly::{Assembly, Form, Load};
pub use numbering::{Numbering, Unknowns};
pub use poisson::Poisson;
pub use shell::Shell;
pub use solver::{Solver, Solvers, System};
