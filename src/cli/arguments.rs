//! The flags and subcommands.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueHint};

use crate::case::units::{self, TIME};

const EXAMPLES: &str = "Examples:
  dropmpi new son2015 > drop.toml
  dropmpi check drop.toml
  mpirun -n 4 dropmpi drop.toml --set domain.cell=0.42um
  mpirun -n 8 dropmpi drop.toml --restart --wall-time 1h30m -- -ksp_converged_reason
  dropmpi report drop.out

A run also stops with a checkpoint on SIGTERM, SIGUSR1, Ctrl-C or a file STOP in its results folder.
Exit status: 0 finished or stopped cleanly, 2 bad input, 1 the run failed.";

/// Simulates drops that evaporate, flow and leave a deposit.
#[derive(Parser)]
#[command(name = "dropmpi", version, after_help = EXAMPLES)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Subcommand)]
pub enum Command {
    /// Validate a case and print its grid, memory, dimensionless groups and expected steps
    Check {
        #[arg(value_name = "CASE.toml")]
        case: PathBuf,
        /// The number of ranks to plan for
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
        ranks: Option<u32>,
        /// Override one key, as for a run
        #[arg(long, value_name = "KEY=VALUE")]
        set: Vec<String>,
    },
    /// List the built-in cases, or print one to start from
    New { name: Option<String> },
    /// Write the report of a run, also of one that is running or has failed; or overlay several
    #[command(
        after_help = "Examples:\n  dropmpi report drop.out\n  dropmpi report coarse.out fine.out --output grids.html"
    )]
    Report {
        #[arg(value_name = "DIR", required = true, value_hint = ValueHint::DirPath)]
        folders: Vec<PathBuf>,
        /// [default: report.html, in DIR if there is only one]
        #[arg(long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Print every key of a case file, as Markdown
    Keys,
    /// Print the JSON Schema of a case file, for editors
    Schema,
    /// Print the completions for a shell
    #[command(after_help = "Example:\n  source <(dropmpi completions bash)")]
    Completions { shell: clap_complete::Shell },
    /// Time the solver's main loops against this machine's memory bandwidth
    Bandwidth {
        /// Along each side of a cube, which should fit no cache
        #[arg(long, value_name = "N", default_value_t = 192)]
        cells: u32,
    },
}

#[derive(Args)]
pub struct RunArguments {
    /// The case to run
    #[arg(value_name = "CASE.toml", required = true)]
    pub case: Option<PathBuf>,
    /// The results folder [default: the case's name with .out, in the current folder]
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Override one key; repeatable. The value `off` removes a key or a section
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Continue from FILE, or from the newest whole checkpoint in DIR; with none there, start afresh
    #[arg(long, value_name = "FILE", require_equals = true)]
    pub restart: Option<Option<PathBuf>>,
    /// Replace the results in DIR
    #[arg(long, conflicts_with = "restart")]
    pub overwrite: bool,
    /// Stop with a checkpoint when the step counter reaches N
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
    /// Stop with a checkpoint before this much time has passed, such as 1h30m, 90s or 01:30:00
    #[arg(long, value_name = "TIME", value_parser = seconds)]
    pub wall_time: Option<f64>,
    /// Options for PETSc
    #[arg(last = true, value_name = "PETSC_OPTIONS")]
    pub petsc: Vec<String>,
}

fn seconds(text: &str) -> Result<f64, String> {
    let sum = |parts: Vec<(&str, f64)>| {
        parts
            .into_iter()
            .map(|(number, unit)| Some(number.trim().parse::<f64>().ok()? * unit))
            .sum::<Option<f64>>()
    };
    let with_letters = || {
        let units = [('d', 86_400.0), ('h', 3600.0), ('m', 60.0), ('s', 1.0)];
        let parts = text.split_inclusive(char::is_alphabetic);
        sum(parts
            .map(|part| units.iter().find_map(|&(u, size)| Some((part.strip_suffix(u)?, size))))
            .collect::<Option<_>>()?)
    };
    let total = match text.split(':').collect::<Vec<_>>()[..] {
        [hours, minutes, seconds] => {
            let (days, hours) = hours.split_once('-').unwrap_or(("0", hours));
            sum(vec![(days, 86_400.0), (hours, 3600.0), (minutes, 60.0), (seconds, 1.0)])
        }
        _ => with_letters().or_else(|| units::parse(text, TIME).ok()),
    };
    total
        .filter(|total| total.is_finite() && *total > 0.0)
        .ok_or_else(|| "expected a time such as 1h30m".into())
}

#[cfg(test)]
mod tests {
    use super::seconds;

    #[test]
    fn wall_times() {
        for text in ["1h30m", "90m", "90 min", "1.5h", "5400", "01:30:00", "0-01:30:00", "1h 29m 60s"] {
            assert_eq!(seconds(text), Ok(5400.0), "{text}");
        }
        for text in ["", "soon", "1:30", "-5s", "1h30", "3 um"] {
            assert!(seconds(text).is_err(), "{text}");
        }
    }
}
