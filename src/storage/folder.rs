//! The names in a results folder. Only files with these names are ever replaced or removed.
//!
//! Methods that touch the disk are for the root alone.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

const FILES: [&str; 6] =
    ["history.csv", "summary.json", "fields.xdmf", "deposit.csv", "case.toml", "bodies.csv"];
const SERIES: [&str; 2] = ["fields", "checkpoints"];

/// Tells a case that dropmpi wrote from a user's own.
const CASE_BANNER: &str = "# The case as dropmpi ran it, with every default and override filled in.\n\n";

#[derive(Debug, Clone)]
pub struct Folder(pub PathBuf);

/// A reader sees either the old file or the whole new one.
pub fn write_atomically(path: &Path, text: &str) -> Result<()> {
    let draft = path.with_extension("partial");
    fs::write(&draft, text)
        .and_then(|()| fs::rename(&draft, path))
        .map_err(|error| Error::writing(path, error))
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::writing(path, error)),
        _ => Ok(()),
    }
}

impl Folder {
    pub fn history(&self) -> PathBuf {
        self.0.join(FILES[0])
    }

    pub fn summary(&self) -> PathBuf {
        self.0.join(FILES[1])
    }

    pub fn field_index(&self) -> PathBuf {
        self.0.join(FILES[2])
    }

    pub fn deposit(&self) -> PathBuf {
        self.0.join(FILES[3])
    }

    pub fn bodies(&self) -> PathBuf {
        self.0.join(FILES[5])
    }

    pub fn field_file(&self, step: u64) -> PathBuf {
        self.numbered(SERIES[0], step)
    }

    pub fn checkpoint(&self, step: u64) -> PathBuf {
        self.numbered(SERIES[1], step)
    }

    fn numbered(&self, series: &str, step: u64) -> PathBuf {
        self.0.join(series).join(format!("step-{step:09}.h5"))
    }

    /// The step and path of each file of a series, in order.
    fn list(&self, series: &str, extension: &str) -> Result<Vec<(u64, PathBuf)>> {
        let directory = self.0.join(series);
        if !directory.is_dir() {
            return Ok(Vec::new());
        }
        let entries = fs::read_dir(&directory).map_err(|error| Error::reading(&directory, error))?;
        let numbered = |path: PathBuf| {
            let step = path.file_stem()?.to_str()?.strip_prefix("step-")?.parse().ok()?;
            (path == self.numbered(series, step).with_extension(extension)).then_some((step, path))
        };
        let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).filter_map(numbered).collect();
        files.sort();
        Ok(files)
    }

    pub fn field_files(&self) -> Result<Vec<(u64, PathBuf)>> {
        self.list(SERIES[0], "h5")
    }

    pub fn checkpoints(&self) -> Result<Vec<(u64, PathBuf)>> {
        self.list(SERIES[1], "h5")
    }

    pub fn has_results(&self) -> Result<bool> {
        let has_series = !self.checkpoints()?.is_empty() || !self.field_files()?.is_empty();
        Ok(has_series || FILES.iter().any(|name| self.0.join(name).exists()))
    }

    /// Whether the summary says that the run finished.
    pub fn is_finished(&self) -> bool {
        let summary = fs::read(self.summary()).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        summary.is_some_and(|summary: serde_json::Value| summary["status"] == "finished")
    }

    /// Makes sure that the folder can be written, and that doing so destroys no case file of the user's.
    pub fn prepare(&self) -> Result<()> {
        let case = self.0.join(FILES[4]);
        if fs::read(&case).is_ok_and(|text| !text.starts_with(CASE_BANNER.as_bytes())) {
            let problem = format!("{} was not written by dropmpi and would be replaced", case.display());
            return Err(Error::Input(format!("{problem}\n  fix: rename it, or give another --output")));
        }
        let unusable = |error| Error::Input(format!("cannot use {} for results: {error}", self.0.display()));
        SERIES.iter().try_for_each(|series| fs::create_dir_all(self.0.join(series))).map_err(unusable)
    }

    /// Removes the verdict of an earlier run, its drafts, and its checkpoints from `step` on.
    pub fn reopen(&self, step: u64, case: &str) -> Result<()> {
        let later = self.checkpoints()?.into_iter().filter(|file| file.0 >= step);
        let stale = later.chain(self.list(SERIES[0], "partial")?).chain(self.list(SERIES[1], "partial")?);
        [self.summary(), self.deposit(), self.bodies()]
            .into_iter()
            .chain(stale.map(|file| file.1))
            .try_for_each(|path| remove(&path))?;
        write_atomically(&self.0.join(FILES[4]), &format!("{CASE_BANNER}{case}"))
    }

    pub fn prune_checkpoints(&self, keep: usize) -> Result<()> {
        self.checkpoints()?.iter().rev().skip(keep).try_for_each(|(_, path)| remove(path))
    }
}
