//! The names in a results folder. Only files with these names are ever replaced or removed.
//!
//! Methods that touch the disk are for the root alone, unless they take the ranks.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use super::disk::{check_room, draft, exists, if_present, owner, remove, write_atomically};
use super::lock::lock_file;
use crate::error::{Error, Result};
use crate::parallel::Comm;

/// A file of the results, with the first bytes that tell it from a user's own file of that name.
struct ResultFile {
    name: &'static str,
    starts: &'static [&'static str],
}

const HISTORY: ResultFile = ResultFile { name: "history.csv", starts: &["step,time,dt,bodies,"] };
const SUMMARY: ResultFile = ResultFile { name: "summary.json", starts: &["{\n  \"status\": "] };
const FIELD_INDEX: ResultFile = ResultFile { name: "fields.xdmf", starts: &[super::fields::HEAD] };
const DEPOSIT: ResultFile = ResultFile {
    name: "deposit.csv",
    starts: &["x,thickness\n", "x,z,thickness\n", "x,thickness,height", "x,z,thickness,height"],
};
const CASE: ResultFile = ResultFile { name: "case.toml", starts: &[CASE_BANNER] };
const BODIES: ResultFile = ResultFile { name: "bodies.csv", starts: &["step,time,body,"] };
const FILES: [ResultFile; 6] = [HISTORY, SUMMARY, FIELD_INDEX, DEPOSIT, CASE, BODIES];

const FIELDS: &str = "fields";
const CHECKPOINTS: &str = "checkpoints";

const CASE_BANNER: &str = "# The case as dropmpi ran it, with every default and override filled in.\n\n";

const SURFACTANTS: ResultFile =
    ResultFile { name: "surfactant.csv", starts: &["x,y,area,velocity_x,", "x,y,z,area,velocity_x,"] };

pub const REPORT_BANNER: &str = "<!DOCTYPE html>\n<!-- Written by dropmpi. -->\n";

fn starts_with_any(path: &Path, starts: &[&str]) -> bool {
    let mut head = Vec::new();
    let read = fs::File::open(path).and_then(|file| file.take(256).read_to_end(&mut head));
    read.is_ok() && starts.iter().any(|start| head.starts_with(start.as_bytes()))
}

pub fn is_foreign_report(path: &Path) -> bool {
    path.exists() && !starts_with_any(path, &[REPORT_BANNER])
}

#[derive(Debug, Clone)]
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn history(&self) -> PathBuf {
        self.0.join(HISTORY.name)
    }

    pub fn summary(&self) -> PathBuf {
        self.0.join(SUMMARY.name)
    }

    pub fn field_index(&self) -> PathBuf {
        self.0.join(FIELD_INDEX.name)
    }

    pub fn deposit(&self) -> PathBuf {
        self.0.join(DEPOSIT.name)
    }

    pub fn case(&self) -> PathBuf {
        self.0.join(CASE.name)
    }

    pub fn report(&self) -> PathBuf {
        self.0.join("report.html")
    }

    /// The path of the surfactants' table, unless a user has a file of that name.
    fn surfactants(&self) -> Option<PathBuf> {
        Some(self.0.join(SURFACTANTS.name))
            .filter(|path| !path.exists() || starts_with_any(path, SURFACTANTS.starts))
    }

    /// Writes one of the tables that are listed above.
    pub fn write_table(&self, name: &str, text: &str) -> Result<()> {
        let path = self.0.join(name);
        if name == SURFACTANTS.name && self.surfactants().is_none() {
            log::warn!("{} was not written by dropmpi, and is left as it is", path.display());
            return Ok(());
        }
        write_atomically(&path, text)
    }

    pub fn bodies(&self) -> PathBuf {
        self.0.join(BODIES.name)
    }

    /// Whether a user has asked the run to stop. The file is removed, so that a restart goes on.
    pub fn take_stop_file(&self) -> bool {
        let path = self.0.join("STOP");
        let is_there = path.exists();
        let _ = is_there.then(|| remove(&path).inspect_err(|error| log::warn!("{error}")));
        is_there
    }

    /// Elects the rank that reports a fatal error. Exactly one of those that try succeeds, even on a full
    /// disk.
    pub fn claim_last_word(&self) -> bool {
        !fs::remove_file(lock_file(&self.0)).is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound)
    }

    pub fn field_file(&self, step: u64) -> PathBuf {
        self.numbered(FIELDS, step)
    }

    pub fn checkpoint(&self, step: u64) -> PathBuf {
        self.numbered(CHECKPOINTS, step)
    }

    fn numbered(&self, series: &str, step: u64) -> PathBuf {
        self.0.join(series).join(format!("step-{step:09}.h5"))
    }

    /// The step and path of each file of a series, in order.
    fn list(&self, series: &str, extension: &str) -> Result<Vec<(u64, PathBuf)>> {
        let directory = self.0.join(series);
        let paths = |directory: &Path| fs::read_dir(directory)?.map(|entry| Ok(entry?.path())).collect();
        let paths: Vec<PathBuf> = if_present(&directory, paths)?.unwrap_or_default();
        let numbered = |path: PathBuf| {
            let main = if extension == "partial" { owner(&path) } else { path.clone() };
            let step = main.file_stem()?.to_str()?.strip_prefix("step-")?.parse().ok()?;
            (main == self.numbered(series, step).with_extension(extension)).then_some((step, path))
        };
        let mut files: Vec<_> = paths.into_iter().filter_map(numbered).collect();
        files.sort();
        Ok(files)
    }

    pub fn field_files(&self) -> Result<Vec<(u64, PathBuf)>> {
        self.list(FIELDS, "h5")
    }

    pub fn checkpoints(&self) -> Result<Vec<(u64, PathBuf)>> {
        self.list(CHECKPOINTS, "h5")
    }

    /// The files that a new run would replace or remove.
    pub fn results(&self) -> Result<Vec<PathBuf>> {
        let series = [self.checkpoints()?, self.field_files()?].concat();
        let mut found: Vec<_> = series.into_iter().map(|file| file.1).collect();
        for path in FILES.iter().map(|file| self.0.join(file.name)).chain(self.extras()) {
            found.extend(exists(&path)?.then_some(path));
        }
        Ok(found)
    }

    /// The names that a run takes only if no file of the user's has them.
    fn extras(&self) -> impl Iterator<Item = PathBuf> {
        Some(self.report()).filter(|report| !is_foreign_report(report)).into_iter().chain(self.surfactants())
    }

    pub fn has_results(&self) -> Result<bool> {
        Ok(self.results()?.iter().any(|path| *path != self.report()))
    }

    /// Whether the summary says that the run finished.
    pub fn is_finished(&self) -> Result<bool> {
        let bytes = if_present(&self.summary(), |path| fs::read(path))?.unwrap_or_default();
        Ok(serde_json::from_slice(&bytes)
            .is_ok_and(|summary: serde_json::Value| summary["status"] == "finished"))
    }

    /// Makes sure that all ranks see the same folder, by an empty file that the root puts there for a moment.
    ///
    /// Its name is new, so no client of a network file system has cached its absence.
    pub fn check_shared(&self, comm: Comm) -> Result<()> {
        if comm.size == 1 {
            return Ok(());
        }
        let stamp = comm.broadcast(vec![UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64])[0];
        let marker = self.0.join(format!(".dropmpi.{stamp:x}"));
        // In a folder that cannot be written, a finished run may still be restarted.
        if !comm.any(comm.is_root() && fs::File::create(&marker).is_ok()) {
            return Ok(());
        }
        let seen = comm.agree(fs::File::open(&marker).map(drop).map_err(|error| {
            Error::Input(format!(
                "rank {} on {} does not see the folder {} that rank 0 sees: {error}\n  \
                 fix: give --output a folder that all ranks share",
                comm.rank,
                crate::parallel::host_name(),
                self.0.display(),
            ))
        }));
        seen.and(comm.on_root(|| remove(&marker)))
    }

    /// Makes sure that the folder can be written, and that doing so destroys no file of the user's.
    pub fn prepare(&self) -> Result<()> {
        let is_ours = |file: &ResultFile| starts_with_any(&self.0.join(file.name), file.starts);
        // The case vouches for the other files, which a power cut may have emptied.
        let is_foreign = |file: &&ResultFile| self.0.join(file.name).exists() && !is_ours(file);
        if let Some(ResultFile { name, .. }) = FILES.iter().find(is_foreign).filter(|_| !is_ours(&CASE)) {
            let problem =
                format!("{} was not written by dropmpi and would be replaced", self.0.join(name).display());
            return Err(Error::Input(format!("{problem}\n  fix: rename it, or give another --output")));
        }
        let unusable = |error| Error::Input(format!("cannot use {} for results: {error}", self.0.display()));
        [FIELDS, CHECKPOINTS]
            .iter()
            .try_for_each(|series| fs::create_dir_all(self.0.join(series)))
            .map_err(unusable)
    }

    /// Keeps a damaged checkpoint, in case the fault was the file system's.
    pub fn set_aside(&self, step: u64) -> Result<()> {
        let path = self.checkpoint(step);
        fs::rename(&path, path.with_extension("damaged")).map_err(|error| Error::writing(&path, error))
    }

    pub fn remove_damaged(&self) -> Result<()> {
        self.list(CHECKPOINTS, "damaged")?.iter().try_for_each(|(_, path)| remove(path))
    }

    /// Removes the summary of an earlier run, its drafts, and its checkpoints from `step` on.
    ///
    /// A restart goes on to write the case and the history anew, and removes nothing if they would not fit.
    pub fn reopen(&self, step: u64, case: &str) -> Result<()> {
        if step > 0 {
            let history = if_present(&self.history(), |path| path.metadata())?.map_or(0, |file| file.len());
            check_room(&self.history(), history + case.len() as u64)?;
        }
        let later = self.checkpoints()?.into_iter().filter(|file| file.0 >= step);
        let stale = later.chain(self.list(FIELDS, "partial")?).chain(self.list(CHECKPOINTS, "partial")?);
        [self.summary(), self.deposit(), self.bodies()]
            .into_iter()
            .chain(self.extras())
            .flat_map(|path| [draft(&path), path])
            .chain(stale.map(|file| file.1))
            .try_for_each(|path| remove(&path))?;
        write_atomically(&self.case(), &format!("{CASE_BANNER}{case}"))
    }

    pub fn prune_checkpoints(&self, keep: usize) -> Result<()> {
        self.checkpoints()?.iter().rev().skip(keep).try_for_each(|(_, path)| remove(path))
    }
}
