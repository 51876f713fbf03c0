//! One HDF5 file that all ranks share, with arrays in global indices, x running fastest.
//!
//! Every method is collective and ends with all ranks agreeing on its outcome, so none is left waiting.

use std::path::{Path, PathBuf};

use hdf5::{File, H5Type, Hyperslab, SliceOrIndex};
use ndarray::{ArrayView, IxDyn};

use crate::error::{Error, Result};
use crate::grid::{Grid, Mesh, Region, Site};
use crate::parallel::Comm;

pub const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

pub struct ParallelFile {
    file: File,
    path: PathBuf,
    comm: Comm,
    is_new: bool,
}

/// The array shape of a region: [y, x] or [z, y, x], then the components if there are several.
pub fn shape(grid: &Grid, region: Region, components: usize) -> Vec<usize> {
    (0..grid.dims).rev().map(|axis| region.extent(axis)).chain(Some(components).filter(|&n| n > 1)).collect()
}

fn slab(grid: &Grid, region: Region, components: usize) -> Hyperslab {
    let ranges = (0..grid.dims).rev().map(|axis| region.low[axis] as usize..region.high[axis] as usize);
    ranges.chain((components > 1).then_some(0..components)).map(SliceOrIndex::from).collect::<Vec<_>>().into()
}

/// Where a file is written before it takes its name.
fn draft(path: &Path) -> PathBuf {
    path.with_extension("partial")
}

impl ParallelFile {
    /// The file appears under its name only once it is [closed](ParallelFile::close).
    pub fn create(comm: Comm, path: &Path) -> Result<ParallelFile> {
        let file = File::with_options().with_fapl(|access| access.mpio(comm.raw(), None)).create(draft(path));
        let file = comm.agree(file.map_err(|error| Error::writing(path, error)))?;
        Ok(ParallelFile { file, path: path.into(), comm, is_new: true })
    }

    pub fn open(comm: Comm, path: &Path) -> Result<ParallelFile> {
        // One rank tries first, because a parallel open of a damaged file may fail on some ranks only.
        comm.on_root(|| {
            std::fs::metadata(path).map_err(|error| Error::reading(path, error))?;
            File::open(path).map(drop).map_err(|error| Error::reading(path, error))
        })?;
        let file = File::with_options().with_fapl(|access| access.mpio(comm.raw(), None)).open(path);
        let file = comm.agree(file.map_err(|error| Error::reading(path, error)))?;
        Ok(ParallelFile { file, path: path.into(), comm, is_new: false })
    }

    fn agree<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        let describe = if self.is_new { Error::writing } else { Error::reading };
        self.comm.agree(result.map_err(|error| describe(&self.path, error)))
    }

    pub fn close(self) -> Result<()> {
        self.agree(self.file.flush())?;
        let ParallelFile { file, path, comm, .. } = self;
        comm.agree(file.close().map_err(|error| Error::writing(&path, error)))?;
        comm.on_root(|| std::fs::rename(draft(&path), &path).map_err(|error| Error::writing(&path, error)))
    }

    /// All ranks pass the same value.
    pub fn write_attribute<T: H5Type>(&self, name: &str, value: T) -> Result<()> {
        let attribute = self.agree(self.file.new_attr::<T>().create(name))?;
        self.agree(attribute.write_scalar(&value))
    }

    pub fn attribute<T: H5Type>(&self, name: &str) -> Result<T> {
        self.agree(self.file.attr(name).and_then(|attribute| attribute.read_scalar()))
    }

    /// A list that all ranks know.
    pub fn write_list<T: H5Type>(&self, name: &str, values: &[T]) -> Result<()> {
        let dataset = self.agree(self.file.new_dataset::<T>().shape(values.len()).create(name))?;
        self.agree(if self.comm.is_root() { dataset.write_raw(values) } else { Ok(()) })
    }

    pub fn list<T: H5Type>(&self, name: &str) -> Result<Vec<T>> {
        self.agree(self.file.dataset(name).and_then(|dataset| dataset.read_raw()))
    }

    pub fn names_in(&self, group: &str) -> Result<Vec<String>> {
        self.agree(self.file.group(group).and_then(|group| group.member_names()))
    }

    pub fn write_nodes(&self, grid: &Grid) -> Result<()> {
        grid.axes.iter().zip(AXIS_NAMES).try_for_each(|(axis, name)| self.write_list(name, axis.nodes()))
    }

    /// `values` are those of the rank's own `site`s.
    pub fn write_array(
        &self,
        mesh: &Mesh,
        name: &str,
        site: Site,
        components: usize,
        values: &[f64],
    ) -> Result<()> {
        let (grid, own) = (&mesh.grid, mesh.written(site));
        let dataset = self.agree(
            self.file.new_dataset::<f64>().shape(shape(grid, grid.sites(site), components)).create(name),
        )?;
        let view = ArrayView::from_shape(IxDyn(&shape(grid, own, components)), values)
            .expect("values fill the region");
        self.agree(if values.is_empty() {
            Ok(())
        } else {
            dataset.write_slice(view, slab(grid, own, components))
        })
    }

    pub fn array(&self, mesh: &Mesh, name: &str, site: Site) -> Result<Vec<f64>> {
        let (grid, own) = (&mesh.grid, mesh.written(site));
        let read = |dataset: hdf5::Dataset| match (dataset.shape(), shape(grid, grid.sites(site), 1)) {
            (found, wanted) if found != wanted => {
                Err(format!("`{name}` has the shape {found:?}, not {wanted:?}").into())
            }
            _ if own.count() == 0 => Ok(Vec::new()),
            _ => Ok(dataset.read_slice::<f64, _, IxDyn>(slab(grid, own, 1))?.into_iter().collect()),
        };
        self.agree(self.file.dataset(name).and_then(read))
    }
}
