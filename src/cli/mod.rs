//! The command line.

mod arguments;
mod built_in;
mod check;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use arguments::{Arguments, Command, RunArguments};
use clap::Parser;

use crate::case::Case;
use crate::error::{Error, Result};
use crate::parallel::{Comm, Runtime};
use crate::run::{self, Options, Start};
use crate::storage::Folder;

/// Carries out the process's command line, on every rank that `mpirun` started or alone.
///
/// The exit status is 0 if the command finished or stopped cleanly, 2 for bad input and 1 if the run failed.
pub fn main() -> ExitCode {
    let launched = Instant::now();
    crate::heap::retain_freed_memory();
    let runtime = Runtime::start();
    let comm = runtime.comm();
    start_log(comm);
    let outcome = match Arguments::try_parse() {
        Ok(arguments) => execute(comm, arguments, launched),
        Err(usage) => {
            let _ = comm.is_root().then(|| usage.print());
            return ExitCode::from(usage.exit_code() as u8);
        }
    };
    ExitCode::from(
        outcome.inspect_err(|error| log::error!("{error}")).map_or_else(|error| error.exit_status(), |()| 0),
    )
}

/// The root speaks for all ranks.
fn start_log(comm: Comm) {
    if comm.is_root() {
        let settings = env_logger::Env::new().filter_or("DROPMPI_LOG", "warn");
        let format = |out: &mut env_logger::fmt::Formatter, record: &log::Record| {
            let level = if record.level() == log::Level::Warn { "warning" } else { record.level().as_str() };
            writeln!(out, "{}: {}", level.to_lowercase(), record.args())
        };
        env_logger::Builder::from_env(settings).format(format).init();
    }
}

fn execute(comm: Comm, arguments: Arguments, launched: Instant) -> Result<()> {
    let text = match arguments.command {
        None => return run_case(comm, arguments.run, launched),
        Some(Command::New { name }) => built_in::show(name.as_deref())?,
        Some(Command::Check { case, ranks, set }) => {
            check::report(&Case::load(comm, &case, &set)?, ranks.map_or(comm.size, |ranks| ranks as usize))?
        }
    };
    comm.on_root(|| match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::writing(Path::new("stdout"), error))
        }
        _ => Ok(()),
    })
}

fn run_case(comm: Comm, arguments: RunArguments, launched: Instant) -> Result<()> {
    let path = arguments.case.unwrap_or_default();
    let case = Case::load(comm, &path, &arguments.set)?;
    let start = match arguments.restart {
        Some(Some(file)) => Start::From(file),
        Some(None) => Start::Newest,
        None if arguments.overwrite => Start::Overwrite,
        None => Start::Fresh,
    };
    let beside = || PathBuf::from(path.file_name().unwrap_or_default()).with_extension("out");
    let options = Options {
        folder: Folder(arguments.output.unwrap_or_else(beside)),
        start,
        max_steps: arguments.max_steps,
        wall_seconds: arguments.wall_time,
        petsc: arguments.petsc,
        launched,
    };
    run::run(comm, &case, &options)
}
