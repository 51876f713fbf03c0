//! Runs the real binary in a scratch folder and reads what it writes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use tempfile::TempDir;

/// Ranks wait for each other by spinning, so a parallel run gets the cores to itself.
static CORES: RwLock<()> = RwLock::new(());

pub type Cores = (Option<RwLockReadGuard<'static, ()>>, Option<RwLockWriteGuard<'static, ()>>);

pub const BINARY: &str = env!("CARGO_BIN_EXE_dropmpi");

/// Son's drop at 13 cells per radius, in a smaller box.
pub const COARSE_SON: &[&str] = &[
    "domain.cell=2.6um",
    "domain.fine.growth=1.5",
    "domain.fine.max=['39 um', '24 um']",
    "particles.parcels=2000",
];

pub const STEPPINGS: [&str; 2] = ["time.stepping=implicit", "time.stepping=explicit"];

/// Every file in `cases/` and its subfolders.
pub fn case_files() -> Vec<PathBuf> {
    fn files_under(path: PathBuf) -> Vec<PathBuf> {
        let Ok(entries) = path.read_dir() else { return vec![path] };
        entries.flat_map(|entry| files_under(entry.unwrap().path())).collect()
    }
    files_under(Path::new(env!("CARGO_MANIFEST_DIR")).join("cases"))
}

fn case_path(name: &str) -> PathBuf {
    let found = case_files().into_iter().find(|path| path.ends_with(format!("{name}.toml")));
    found.unwrap_or_else(|| panic!("there is no case `{name}`"))
}

pub struct Job {
    pub folder: TempDir,
    pub case: PathBuf,
    settings: Vec<String>,
    ranks: usize,
}

impl Job {
    /// A job for the built-in case of this name. An empty name gives a job without a case.
    pub fn new(name: &str) -> Job {
        let case = if name.is_empty() { PathBuf::new() } else { case_path(name) };
        Job { folder: TempDir::new().unwrap(), case, settings: Vec::new(), ranks: 1 }
    }

    pub fn from_text(text: &str) -> Job {
        let mut job = Job::new("");
        job.case = job.folder.path().join("own.toml");
        std::fs::write(&job.case, text).unwrap();
        job
    }

    pub fn set(mut self, settings: &[impl ToString]) -> Job {
        self.settings.extend(settings.iter().map(ToString::to_string));
        self
    }

    pub fn ranks(self, ranks: usize) -> Job {
        Job { ranks, ..self }
    }

    pub fn cores(&self) -> Cores {
        (
            (self.ranks == 1).then(|| CORES.read().unwrap_or_else(PoisonError::into_inner)),
            (self.ranks > 1).then(|| CORES.write().unwrap_or_else(PoisonError::into_inner)),
        )
    }

    pub fn command(&self, wrapper: &[&str], arguments: &[&str]) -> Command {
        let ranks = self.ranks.to_string();
        let launcher = if self.ranks > 1 { &["mpirun", "-n", &ranks][..] } else { &[] };
        let words = [wrapper, launcher, &[BINARY], arguments].concat();
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).current_dir(self.folder.path());
        command.envs(["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"].map(|name| (name, "1")));
        command.envs(
            ["OMPI_MCA_rmaps_base_oversubscribe", "OMPI_MCA_mpi_yield_when_idle"].map(|name| (name, "1")),
        );
        command.env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe");
        command
    }

    pub fn launch(&self, arguments: &[&str]) -> Output {
        let _cores = self.cores();
        self.command(&["timeout", "400"], arguments).output().unwrap()
    }

    pub fn arguments<'a>(&'a self, flags: &[&'a str]) -> Vec<&'a str> {
        let mut arguments = vec![self.case.to_str().unwrap(), "--output", "out"];
        arguments.extend(self.settings.iter().flat_map(|setting| ["--set", setting]));
        [&arguments, flags].concat()
    }

    pub fn attempt(&self, flags: &[&str]) -> Output {
        self.launch(&self.arguments(flags))
    }

    #[track_caller]
    pub fn run_with(&self, flags: &[&str]) -> Table {
        let output = self.attempt(flags);
        assert!(output.status.success(), "{}: {}", output.status, String::from_utf8_lossy(&output.stderr));
        self.table("history.csv")
    }

    #[track_caller]
    pub fn run(&self) -> Table {
        self.run_with(&[])
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join("out").join(name)
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_str(&self.text("summary.json")).unwrap()
    }

    pub fn table(&self, name: &str) -> Table {
        let text = self.text(name);
        let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
        let column = |(k, name): (usize, &&str)| {
            (name.to_string(), rows[1..].iter().map(|row| row[k].parse().unwrap()).collect())
        };
        Table(rows[0].iter().enumerate().map(column).collect())
    }

    pub fn files_in(&self, series: &str) -> Vec<PathBuf> {
        let mut files: Vec<_> =
            std::fs::read_dir(self.path(series)).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        files
    }

    /// An array of the last fields that were written.
    pub fn field(&self, name: &str) -> Vec<f64> {
        let file = hdf5::File::open(self.files_in("fields").pop().unwrap()).unwrap();
        file.dataset(name).unwrap().read_raw().unwrap()
    }

    /// The centre of each cell of a two-dimensional grid, in the order of a field.
    pub fn centres(&self) -> Vec<(f64, f64)> {
        let [x, y] = ["x", "y"]
            .map(|axis| self.field(axis).windows(2).map(|w| 0.5 * (w[0] + w[1])).collect::<Vec<_>>());
        y.iter().flat_map(|&y| x.iter().map(move |&x| (x, y))).collect()
    }
}

pub struct Table(pub HashMap<String, Vec<f64>>);

impl std::ops::Index<&str> for Table {
    type Output = [f64];

    fn index(&self, column: &str) -> &[f64] {
        &self.0[column]
    }
}

impl Table {
    pub fn last(&self, column: &str) -> f64 {
        *self[column].last().unwrap()
    }

    /// Interpolates `column` to where `along` first passes `value`.
    pub fn interpolate(&self, column: &str, along: &str, value: f64) -> f64 {
        let (x, y) = (&self[along], &self[column]);
        let k =
            x.windows(2).position(|w| (w[0] - value) * (w[1] - value) <= 0.0).expect("the value is passed");
        y[k] + (y[k + 1] - y[k]) * (value - x[k]) / (x[k + 1] - x[k])
    }

    pub fn at(&self, column: &str, time: f64) -> f64 {
        self.interpolate(column, "time", time)
    }

    pub fn time_at_volume(&self, share: f64) -> f64 {
        self.interpolate("time", "volume", share * self["volume"][0])
    }

    /// The largest change of a column from its first value, relative to that.
    pub fn drift(&self, column: &str) -> f64 {
        self[column].iter().map(|value| (value / self[column][0] - 1.0).abs()).fold(0.0, f64::max)
    }

    /// The angular frequency and the damping rate, from the first and the last of a column's turning points.
    pub fn oscillation(&self, column: &str, from: f64) -> (f64, f64) {
        let (time, value) = (&self["time"], &self[column]);
        let turns: Vec<(f64, f64)> = (1..value.len() - 1)
            .filter(|&k| time[k] > from && (value[k] - value[k - 1]) * (value[k + 1] - value[k]) < 0.0)
            .map(|k| {
                let shift =
                    0.5 * (value[k - 1] - value[k + 1]) / (value[k - 1] - 2.0 * value[k] + value[k + 1]);
                (time[k] + shift * (time[k] - time[k - 1]), value[k])
            })
            .collect();
        let (last, swing) = (turns.len() - 1, |k: usize| (turns[k + 1].1 - turns[k].1).abs());
        let half_period = (turns[last].0 - turns[0].0) / last as f64;
        (
            std::f64::consts::PI / half_period,
            (swing(0) / swing(last - 1)).ln() / (half_period * (last - 1) as f64),
        )
    }

    /// The largest mismatch of lost volume and evaporated mass, while there is a drop.
    pub fn mass_defect(&self, density: f64) -> f64 {
        let rows = self["volume"].iter().zip(&self["evaporated_mass"]).filter(|row| *row.0 > 0.0);
        rows.map(|(volume, mass)| ((volume + mass / density) / self["volume"][0] - 1.0).abs())
            .fold(0.0, f64::max)
    }

    /// Compares every value, relative to the largest of its column.
    #[track_caller]
    pub fn assert_matches(&self, other: &Table, tolerance: f64) {
        for (name, column) in &self.0 {
            assert_eq!(column.len(), other[name].len(), "{name}");
            let scale = column.iter().fold(0.0_f64, |largest, value| largest.max(value.abs()));
            for (row, (a, b)) in column.iter().zip(&other[name]).enumerate() {
                assert!((a - b).abs() <= tolerance * scale, "{name} in row {row}: {a:e} and {b:e}");
            }
        }
    }
}

#[track_caller]
pub fn assert_close(value: f64, expected: f64, relative: f64) {
    let error = value / expected - 1.0;
    assert!(error.abs() <= relative, "{value:e} is {error:.2e} off {expected:e}; {relative:e} is allowed");
}

#[track_caller]
pub fn assert_below(value: f64, limit: f64) {
    assert!(value.abs() < limit, "{value:e} is not below {limit:e}");
}

#[track_caller]
pub fn assert_exit(output: &Output, status: i32, hint: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{message}");
    assert_eq!(message.matches("error: ").count(), 1, "{message}");
    assert!(message.contains(hint), "{hint:?} is not in {message:?}");
}
