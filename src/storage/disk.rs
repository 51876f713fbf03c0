//! Changes to files that a kill, a power cut or a full disk cannot leave half done.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Where a file is written before it takes its name.
pub fn draft(path: &Path) -> PathBuf {
    path.with_extension("partial")
}

/// Gives a whole draft its name.
pub fn publish(path: &Path) -> Result<()> {
    let rename = || File::open(draft(path))?.sync_all().and_then(|()| fs::rename(draft(path), path));
    rename().map_err(|error| Error::writing(path, error))?;
    // Some file systems cannot flush a folder, and need not.
    let _ = path.parent().map(|folder| File::open(folder)?.sync_all());
    Ok(())
}

/// A reader sees either the old file or the whole new one.
pub fn write_atomically(path: &Path, text: &str) -> Result<()> {
    let written = File::create(draft(path)).and_then(|mut file| file.write_all(text.as_bytes()));
    let published = written.map_err(|error| Error::writing(path, error)).and_then(|()| publish(path));
    published.inspect_err(|_| drop(fs::remove_file(draft(path))))
}

/// Writes `text` ahead of the `tail` that the file ends with, or else leaves the file as it was.
pub fn extend(file: &File, text: &str, tail: &str) -> std::io::Result<()> {
    let length = file.metadata()?.len();
    let start = length.saturating_sub(tail.len() as u64);
    file.write_all_at([text, tail].concat().as_bytes(), start)
        .inspect_err(|_| drop((file.set_len(length), file.write_all_at(tail.as_bytes(), start))))
}

pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::writing(path, error)),
        _ => Ok(()),
    }
}
