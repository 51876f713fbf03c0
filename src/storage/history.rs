//! `history.csv`: a header, then one row per step, with digits enough to read back exactly.

use std::fs::{File, OpenOptions};
use std::path::{Path, PathBuf};

use super::disk::{extend, write_atomically};
use crate::error::{Error, Result};

type Row<'a> = &'a [(&'static str, f64)];

/// The root's handle on the file.
pub struct History {
    path: PathBuf,
    file: File,
}

pub fn line(row: Row) -> String {
    let cell = |&(_, value): &(_, f64)| {
        if value.fract() == 0.0 && value.abs() < 1e15 {
            format!("{}", value + 0.0)
        } else {
            format!("{value:e}")
        }
    };
    row.iter().map(cell).collect::<Vec<_>>().join(",") + "\n"
}

impl History {
    pub fn header(row: Row) -> String {
        row.iter().map(|column| column.0).collect::<Vec<_>>().join(",") + "\n"
    }

    /// The header and the rows that lead up to `row`, which starts with the step and the time. Fails if the
    /// file tells of another run.
    pub fn leading_up_to(path: &Path, row: Row) -> Result<String> {
        let header = History::header(row);
        if !path.exists() {
            return Ok(header);
        }
        let bytes = std::fs::read(path).map_err(|error| Error::reading(path, error))?;
        let text = String::from_utf8_lossy(&bytes);
        let step_and_time = |line: &str| {
            let mut numbers = line.split(',').map(str::parse::<f64>);
            Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
        };
        let rows = || text.split_inclusive('\n').skip(1).filter(|line| line.ends_with('\n'));
        let disagrees =
            rows().filter_map(step_and_time).any(|(step, time)| step == row[0].1 && time != row[1].1);
        if disagrees || !text.starts_with(&header) {
            let problem = format!("{} is from another run than the checkpoint", path.display());
            return Err(Error::Input(format!(
                "{problem}\n  fix: give another --output, or move that file away"
            )));
        }
        let earlier = rows().filter(|line| step_and_time(line).is_some_and(|(step, _)| step < row[0].1));
        Ok(header + &earlier.collect::<String>())
    }

    pub fn start(path: &Path, text: &str) -> Result<History> {
        write_atomically(path, text)?;
        let file = OpenOptions::new().write(true).open(path).map_err(|error| Error::writing(path, error))?;
        Ok(History { path: path.into(), file })
    }

    pub fn append(&mut self, row: Row) -> Result<()> {
        extend(&self.file, &line(row), "").map_err(|error| Error::writing(&self.path, error))
    }

    /// A checkpoint must not reach the disk before the rows that lead up to it.
    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(|error| Error::writing(&self.path, error))
    }
}
