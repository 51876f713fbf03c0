//! The memory that a run will need, by a model, against what the machine has and a process may take.

use std::path::Path;

use crate::case::{Case, Phase, Stepping};
use crate::error::{Error, Result};
use crate::grid::HALO;
use crate::parallel::Comm;
use crate::physics::thermal::Species;

/// The memory that the libraries take on each rank (empirical).
const LIBRARY_BYTES: f64 = 40e6;

/// A need above these fractions of the memory is warned of, and refused. They are empirical: the model may be
/// a quarter too high.
const WARNED_ABOVE: f64 = 0.9;
const REFUSED_ABOVE: f64 = 1.3;

/// The first word after a label in a file in /proc, if that is a number.
fn number_in_proc(file: &str, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(label))?;
    line.split_whitespace().next()?.parse().ok()
}

/// The bytes on a line of a file in /proc that counts kilobytes.
fn bytes_in_proc(file: &str, label: &str) -> Option<f64> {
    Some(1024.0 * number_in_proc(file, label)?)
}

pub fn peak() -> Option<f64> {
    bytes_in_proc("/proc/self/status", "VmHWM:")
}

/// The machine's memory, or less where a scheduler or a container sets a limit.
fn available() -> Option<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = groups.lines().filter_map(|line| line.splitn(3, ':').nth(2)).flat_map(|group| {
        let names = |group: &Path| {
            let group = group.display();
            [
                format!("/sys/fs/cgroup{group}/memory.max"),
                format!("/sys/fs/cgroup/memory{group}/memory.limit_in_bytes"),
            ]
        };
        Path::new(group).ancestors().flat_map(names)
    });
    let limits = limits.filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok());
    limits.chain(bytes_in_proc("/proc/meminfo", "MemTotal:")).reduce(f64::min)
}

/// The bytes that some ranks have between them, with the words for a message.
struct Limit {
    bytes: f64,
    sharing: usize,
    source: &'static str,
    remedy: &'static str,
}

/// The limits on one process count all that it maps. The libraries map far more than they use, so what is
/// mapped by now stands in for their part of the model.
fn process_limits() -> impl Iterator<Item = Limit> {
    let limits = [
        ("Max address space", "VmSize:", "`ulimit -v` leaves a rank"),
        ("Max data size", "VmData:", "`ulimit -d` leaves a rank"),
    ];
    limits.into_iter().filter_map(|(name, label, source)| {
        let left = number_in_proc("/proc/self/limits", name)? - bytes_in_proc("/proc/self/status", label)?;
        Some(Limit {
            bytes: LIBRARY_BYTES + left,
            sharing: 1,
            source,
            remedy: "raise that limit, or use more ranks",
        })
    })
}

/// The bytes that a rank needs for the libraries, the fields with their halos, and the matrices. In 2D the LU
/// factors grow as N log N.
pub fn per_rank(case: &Case, stepping: Stepping, ranks: usize) -> f64 {
    let (all, dims) = (case.grid.cells.count() as f64, case.grid.dims as f64);
    let own = all / ranks as f64;
    let stored = (own.powf(1.0 / dims) + f64::from(2 * HALO)).powf(dims);
    // Empirical bytes per stored cell for the fields, and per own cell for the matrices.
    let (fields, matrices) = match stepping {
        Stepping::Explicit => (75.0 * dims, 1200.0 * Species::active(case).len() as f64),
        Stepping::Implicit if dims == 3.0 && case.flows(Phase::Gas) => (600.0, 9400.0),
        Stepping::Implicit if dims == 3.0 => (600.0, 3400.0),
        Stepping::Implicit => (400.0, 600.0 * (all.log2() - 1.0)),
    };
    let of_models = case.models.iter().map(|model| model.bytes_per_cell(case.grid.dims));
    let [fields, matrices] =
        of_models.fold([fields, matrices], |sums, own| [sums[0] + own[0], sums[1] + own[1]]);
    let others: f64 = case.models.iter().map(|model| model.other_bytes(case, ranks)).sum();
    LIBRARY_BYTES + fields * stored + matrices * own + others
}

/// Refuses a grid that is too large for one of its ranks, or for `here` of them on this machine, before it
/// is allocated.
pub fn check(case: &Case, stepping: Stepping, [here, ranks]: [usize; 2]) -> Result<()> {
    let each = per_rank(case, stepping, ranks);
    let of_machine = available().map(|bytes| Limit {
        bytes,
        sharing: here,
        source: "this machine has",
        remedy: "or spread the run over more machines",
    });
    let allowance = |limit: &Limit| limit.bytes / limit.sharing as f64;
    let tightest =
        of_machine.into_iter().chain(process_limits()).min_by(|a, b| allowance(a).total_cmp(&allowance(b)));
    let Some(Limit { bytes: total, sharing, source, remedy }) = tightest else { return Ok(()) };
    let needed = sharing as f64 * each;
    let problem = format!(
        "[domain] gives {} cells, which need about {:.2} GB of memory on {sharing} of {ranks} ranks, and {source} {:.2} GB",
        case.grid.cells.count(),
        needed / 1e9,
        total / 1e9,
    );
    if needed > REFUSED_ABOVE * total {
        let fix = format!("check its unit, enlarge the cells, {remedy} (`check --ranks N` plans that)");
        return Err(Error::Input(format!("{problem}\n  fix: {fix}")));
    }
    if needed > WARNED_ABOVE * total {
        log::warn!("{problem}");
    }
    Ok(())
}

/// Checks the ranks of this run where they are, and gives all of them the same verdict.
pub fn check_on_ranks(comm: Comm, case: &Case, stepping: Stepping) -> Result<()> {
    comm.agree(check(case, stepping, [comm.ranks_on_host(), comm.size]))
}
