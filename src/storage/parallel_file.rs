//! One HDF5 file that all ranks share, with arrays in global indices, x running fastest.
//!
//! Each dataset has the CRC-32 of its bytes in the attribute `crc32`, and HDF5 keeps checksums of its own
//! structures. A file is written aside, flushed, read back and only then renamed. All methods are collective.

use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, cast_slice};
use hdf5::{Dataset, File, Group, H5Type, LocationType, MajorErrorCode};

use super::alias::Alias;
use super::disk::{draft, owner, publish, remove};
use super::slabs::{Slabs, layers_of};
use super::transfer::{self, PIECE_BYTES};
use crate::error::{Error, Result};
use crate::grid::{AXIS_NAMES, Grid, Mesh, Region, Site};
use crate::parallel::{self, Comm};

const CHECKSUM: &str = "crc32";

/// A dataset that claims more values than this per byte of its file has a damaged shape.
const MAX_VALUES_PER_BYTE: f64 = 1e3;

/// The array shape of a region: [y, x] or [z, y, x], then the components if there are several.
pub fn shape(grid: &Grid, region: Region, components: usize) -> Vec<usize> {
    (0..grid.dims).rev().map(|axis| region.extent(axis)).chain(Some(components).filter(|&n| n > 1)).collect()
}

/// The CRC-32 of all ranks' values, concatenated in rank order.
fn checksum<T: Pod>(comm: Comm, values: &[T]) -> u32 {
    let (bytes, mut whole) = (cast_slice::<T, u8>(values), crc32fast::Hasher::new());
    for [sum, length] in comm.gather(&[[u64::from(crc32fast::hash(bytes)), bytes.len() as u64]]) {
        whole.combine(&crc32fast::Hasher::new_with_initial_len(sum as u32, length));
    }
    whole.finalize()
}

pub struct Writer {
    file: File,
    alias: Alias,
    path: PathBuf,
    comm: Comm,
}

/// After a failed write HDF5 may hang or crash in any call, also while it closes, so the job ends here.
fn abort_writing(path: &Path, error: impl Display) -> ! {
    // MPI hides the system's reason, which one more write brings out.
    let extend = |mut file: std::fs::File| file.write_all(&[0; 1 << 20]).and_then(|()| file.sync_all());
    let probe = std::fs::File::options().append(true).create(true).open(draft(path)).and_then(extend);
    // Emptying the draft frees its room although the ranks still hold it open.
    let _ = std::fs::File::create(draft(path));
    let beside = path.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    beside
        .map(|entry| entry.path())
        .filter(|file| owner(file) == draft(path))
        .for_each(|file| drop(remove(&file)));
    let cause = probe.map_or_else(|cause| cause.to_string(), |()| error.to_string());
    parallel::abort(&Error::writing(path, cause).to_string())
}

impl Writer {
    /// The file appears under its name only once it is [closed](Writer::close).
    pub fn create(comm: Comm, path: &Path) -> Result<Writer> {
        comm.on_root(|| {
            std::fs::File::create(draft(path)).map(drop).map_err(|error| Error::writing(path, error))
        })?;
        // MPI would hang if only some ranks could open the file.
        let unseen = |error| Error::writing(path, format!("on rank {}: {error}", comm.rank));
        let alias = comm.agree(Alias::for_writing(&draft(path)).map_err(unseen));
        let alias = alias.inspect_err(|_| drop(comm.on_root(|| remove(&draft(path)))))?;
        let mut options = File::with_options();
        options.fapl().libver_v18();
        if comm.size > 1 {
            options.fapl().mpio(comm.raw(), None);
        }
        let file = options.create(&alias.name);
        Ok(Writer {
            file: file.unwrap_or_else(|error| abort_writing(path, error)),
            alias,
            path: path.into(),
            comm,
        })
    }

    fn must<T>(&self, result: hdf5::Result<T>) -> T {
        result.unwrap_or_else(|error| abort_writing(&self.path, error))
    }

    pub fn close(self) -> Result<()> {
        self.must(self.file.flush());
        let Writer { file, alias, path, comm } = self;
        file.close().unwrap_or_else(|error| abort_writing(&path, error));
        drop(alias);
        comm.barrier();
        // Some MPI libraries report success for a write that a full disk has cut short.
        if let Err(error) = Reader::open(comm, &draft(&path)).and_then(|file| file.verify(true)) {
            let _: Result<()> = comm.on_root(|| abort_writing(&path, error));
        }
        comm.on_root(|| publish(&path))
    }

    /// Writes an attribute, for which all ranks pass the same value.
    pub fn write_attribute<T: H5Type>(&self, name: &str, value: T) {
        self.must(self.must(self.file.new_attr::<T>().create(name)).write_scalar(&value));
    }

    fn write_slab<T: H5Type + Pod>(&self, name: &str, shape: &[usize], values: &[T]) {
        let dataset = self.must(self.file.new_dataset::<T>().shape(shape).create(name));
        self.must(transfer::write(self.comm, &dataset, values, PIECE_BYTES));
        let sum = checksum(self.comm, values);
        self.must(self.must(dataset.new_attr::<u32>().create(CHECKSUM)).write_scalar(&sum));
    }

    /// Writes a list that all ranks know.
    pub fn write_list<T: H5Type + Pod>(&self, name: &str, values: &[T]) {
        let own = layers_of(self.comm.rank, self.comm.size, values.len());
        self.write_slab(name, &[values.len()], &values[own]);
    }

    /// Writes a table, given any of its rows on each rank. One without rows is left out.
    pub fn write_rows(&self, name: &str, columns: usize, values: &[f64]) {
        let (comm, counts) = (self.comm, self.comm.gather(&[values.len() / columns]));
        let (first, total) = (counts[..comm.rank].iter().sum::<usize>(), counts.iter().sum());
        let place = |row: usize| columns * (row.clamp(first, first + counts[comm.rank]) - first);
        let for_rank = |rank| {
            let rows = layers_of(rank, comm.size, total);
            values[place(rows.start)..place(rows.end)].to_vec()
        };
        if total > 0 {
            self.write_slab(name, &[total, columns], &comm.deliver((0..comm.size).map(for_rank).collect()));
        }
    }

    pub fn write_nodes(&self, grid: &Grid) {
        grid.axes.iter().zip(AXIS_NAMES).for_each(|(axis, name)| self.write_list(name, axis.nodes()));
    }

    /// Writes a field, given the values at this rank's own `site`s.
    pub fn write_array(&self, mesh: &Mesh, name: &str, site: Site, components: usize, values: Vec<f64>) {
        let (grid, all) = (&mesh.grid, mesh.grid.sites(site));
        let slabs = Slabs::new(self.comm, mesh.written(site), all, grid.dims, components);
        self.write_slab(name, &shape(grid, all, components), &slabs.slab_from_box(values));
    }
}

/// Each rank opens the file by itself, so that damage cannot leave one waiting for another.
pub struct Reader {
    file: File,
    path: PathBuf,
    comm: Comm,
}

/// Opens a file without MPI. Open MPI reports success for a read that has failed, which would then look like
/// damage.
pub fn open_alone(path: &Path) -> Result<File> {
    let alias = Alias::for_reading(path).map_err(|error| Error::reading(path, error))?;
    File::open(&alias.name).map_err(|error| read_error(path, error))
}

/// Tells a failure of the system from damage. HDF5 quotes `errno` wherever a system call has failed.
fn read_error(path: &Path, error: hdf5::Error) -> Error {
    let stack = error.stack();
    let frames = stack.as_deref().unwrap_or_default();
    let errno = |text: &str| text.split_once("errno = ")?.1.split(',').next()?.parse().ok();
    if let Some(code) = frames.iter().find_map(|frame| errno(frame.desc())) {
        Error::reading(path, std::io::Error::from_raw_os_error(code))
    } else if frames.last().is_some_and(|cause| cause.major_code() == MajorErrorCode::Resource) {
        Error::reading(path, error)
    } else {
        Error::damaged(path, error)
    }
}

fn datasets_under(group: &Group, depth: usize) -> hdf5::Result<Vec<Dataset>> {
    let mut found = Vec::new();
    for name in group.member_names()? {
        if depth > 0 && group.loc_type_by_name(&name)? == LocationType::Group {
            found.extend(datasets_under(&group.group(&name)?, depth - 1)?);
        } else {
            found.push(group.dataset(&name)?);
        }
    }
    Ok(found)
}

impl Reader {
    pub fn open(comm: Comm, path: &Path) -> Result<Reader> {
        let file = comm.agree(open_alone(path))?;
        Ok(Reader { file, path: path.into(), comm })
    }

    fn agree<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.comm.agree(result.map_err(|error| read_error(&self.path, error)))
    }

    fn read_slab<T: H5Type>(&self, dataset: &Dataset) -> Result<Vec<T>> {
        let (shape, bytes) = (dataset.shape(), self.file.size() as f64);
        let count: f64 = shape.iter().map(|&n| n as f64).product();
        self.agree(if shape.is_empty() || count > MAX_VALUES_PER_BYTE * bytes {
            Err(format!("`{}` has the shape {shape:?}", dataset.name()).into())
        } else {
            transfer::read(self.comm, dataset, PIECE_BYTES)
        })
    }

    /// Reads every dataset, and compares it with its checksum if the file's format has them.
    pub fn verify(&self, has_checksums: bool) -> Result<()> {
        for dataset in self.agree(datasets_under(&self.file, 1))? {
            let found = if self.agree(dataset.dtype())?.is::<u8>() {
                checksum(self.comm, &self.read_slab::<u8>(&dataset)?)
            } else {
                checksum(self.comm, &self.read_slab::<f64>(&dataset)?)
            };
            if has_checksums
                && found != self.agree(dataset.attr(CHECKSUM).and_then(|sum| sum.read_scalar::<u32>()))?
            {
                return Err(Error::damaged(&self.path, format!("`{}` fails its checksum", dataset.name())));
            }
        }
        Ok(())
    }

    pub fn attribute<T: H5Type>(&self, name: &str) -> Result<T> {
        self.agree(self.file.attr(name).and_then(|attribute| attribute.read_scalar()))
    }

    pub fn list<T: H5Type>(&self, name: &str) -> Result<Vec<T>> {
        self.agree(self.file.dataset(name).and_then(|dataset| dataset.read_raw()))
    }

    /// The number of a table's columns, and this rank's part of its rows.
    pub fn rows(&self, name: &str) -> Result<(usize, Vec<f64>)> {
        let dataset = self.agree(self.file.dataset(name))?;
        Ok((dataset.shape().iter().skip(1).product(), self.read_slab(&dataset)?))
    }

    pub fn names_in(&self, group: &str) -> Result<Vec<String>> {
        self.agree(self.file.group(group).and_then(|group| group.member_names()))
    }

    /// The values of the rank's own `site`s.
    pub fn array(&self, mesh: &Mesh, name: &str, site: Site) -> Result<Vec<f64>> {
        let (grid, dataset) = (&mesh.grid, self.agree(self.file.dataset(name))?);
        let (found, wanted) = (dataset.shape(), shape(grid, grid.sites(site), 1));
        if found != wanted {
            let problem = format!("`{name}` has the shape {found:?}, not {wanted:?}");
            return Err(Error::reading(&self.path, problem));
        }
        let slabs = Slabs::new(self.comm, mesh.written(site), grid.sites(site), grid.dims, 1);
        Ok(slabs.box_from_slab(self.read_slab(&dataset)?))
    }
}
