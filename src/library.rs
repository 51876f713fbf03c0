//! The library's public types. They keep the solver's own types out of its promises.

use std::marker::PhantomData;
use std::path::Path;

use crate::error::{Error, Result};
use crate::parallel::{self, Comm};
use crate::{case, linear, run};

/// Keeps MPI and PETSc alive.
///
/// A process may start one only once, on the thread that will use it and before it starts any other thread. Under
/// `mpirun`, all ranks must make the same calls in the same order, and all get the same results. A rank that
/// panics leaves the others waiting, so build such a program with `panic = "abort"`.
pub struct Runtime {
    /// The fields are dropped in this order.
    _petsc: linear::Library,
    mpi: parallel::Runtime,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl Runtime {
    /// Fails if MPI has been started before.
    pub fn start() -> Result<Runtime> {
        let mpi =
            parallel::Runtime::start().ok_or_else(|| Error::Run("MPI has been started before".into()))?;
        let petsc = linear::Library::start(&[])
            .map_err(|cause| Error::Run(format!("PETSc cannot start: {cause}")))?;
        Ok(Runtime { _petsc: petsc, mpi, _stays_on_its_thread: PhantomData })
    }

    /// This process's MPI rank, which is zero without `mpirun`.
    pub fn rank(&self) -> usize {
        self.mpi.comm().rank
    }

    fn comm(&self) -> Comm {
        self.mpi.comm()
    }
}

/// A case that has been read and checked. Clone it to run it more than once.
#[derive(Debug, Clone)]
pub struct Case(case::Case);

impl Case {
    /// Reads a case file. Each override is a `KEY=VALUE`, as for `dropmpi --set`, and errors quote it as such.
    pub fn read(runtime: &Runtime, path: impl AsRef<Path>, overrides: &[&str]) -> Result<Case> {
        case::Case::load(runtime.comm(), path.as_ref(), &owned(overrides)).map(Case)
    }

    /// Reads the text of a case file, with overrides as for [`Case::read`].
    pub fn parse(text: &str, overrides: &[&str]) -> Result<Case> {
        case::Case::parse("case", &case::decode(text.as_bytes()), &owned(overrides)).map(Case)
    }
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|&text| text.into()).collect()
}

/// A run in memory. It takes the same steps as the `dropmpi` command, and writes no file.
///
/// Warnings go to the [`log`] crate, so install a logger to see them. All values are in SI units, but for angles
/// in degrees.
pub struct Simulation<'r> {
    run: run::InMemory,
    runtime: PhantomData<&'r Runtime>,
}

/// An output field over the whole grid.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// The number of cells along x, y and z, or of nodes for `level_set`. It is 1 along z in 2D.
    pub shape: [usize; 3],
    /// One for a scalar, and three for a vector in any geometry.
    pub components: usize,
    /// The component runs fastest, then x, y and z, as in the field files.
    pub values: Vec<f64>,
}

impl<'r> Simulation<'r> {
    /// Sets up the state at time zero.
    pub fn new(runtime: &'r Runtime, case: Case) -> Result<Simulation<'r>> {
        Ok(Simulation { run: run::InMemory::start(runtime.comm(), case.0)?, runtime: PhantomData })
    }

    /// Takes one step, or tells by `false` that the run has finished. After an error, every further call gives
    /// that error, and the fields may be those of a step that is half done.
    pub fn step(&mut self) -> Result<bool> {
        self.run.step()
    }

    /// The time that has been reached.
    pub fn time(&self) -> f64 {
        self.history("time").ok().and_then(|times| times.last().copied()).unwrap_or_default()
    }

    /// A column of `history.csv`, with one value for the start and one for each step. The error for a name that
    /// the case does not have lists those that it has.
    pub fn history(&self, column: &str) -> Result<&[f64]> {
        let history = &self.run.history;
        let found = history.iter().find(|(name, _)| *name == column).map(|(_, values)| &values[..]);
        found.ok_or_else(|| unknown("column", column, history.iter().map(|(name, _)| *name)))
    }

    /// The present values of an output field, such as `velocity` or `liquid_fraction`. Every rank gets all of it.
    ///
    /// A drop that has become too thin or too small for the grid is in the history alone. The `particles` are
    /// then zero too: only the command writes the dry deposit.
    pub fn field(&self, name: &str) -> Result<Field> {
        let (mesh, fields) = self.run.fields();
        let found = fields.iter().find(|field| field.name() == name);
        let field = found.ok_or_else(|| unknown("field", name, fields.iter().map(|field| field.name())))?;
        let (shape, values) = field.gather(mesh);
        Ok(Field { shape, components: values.len() / shape.iter().product::<usize>(), values })
    }

    /// The coordinates of the grid's nodes along each of its two or three axes.
    pub fn nodes(&self) -> Vec<&[f64]> {
        self.run.grid().axes.iter().map(|axis| axis.nodes()).collect()
    }
}

fn unknown<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a str>) -> Error {
    Error::Input(format!(
        "there is no {kind} `{name}`\n  fix: use one of {}",
        names.collect::<Vec<_>>().join(", ")
    ))
}

#[cfg(test)]
mod tests {
    use super::Case;

    const POOL: &str = "domain = { geometry = 'planar', size = [1, 1], cells = [4, 4] }
        liquid = { density = 1, viscosity = 1 }
        time.end = 1";

    #[test]
    fn text_may_have_the_line_ends_and_spaces_that_a_file_may() {
        Case::parse(&POOL.replace('\n', "\r").replace(" = ", "\u{a0}= "), &[]).unwrap();
    }

    #[test]
    fn an_override_past_the_end_of_a_list_is_told_the_last_number() {
        let error = Case::parse(POOL, &["domain.size[2]=1"]).unwrap_err();
        assert!(error.to_string().contains("[0] to [1]"), "{error}");
    }
}
