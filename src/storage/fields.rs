//! The series of output fields: one HDF5 file per state, and an XDMF index with relative paths.

use std::fmt::Write as _;
use std::fs::OpenOptions;
use std::path::{Path, PathBuf};

use hdf5::{Hyperslab, SliceOrIndex};
use ndarray::{Array3, IxDyn};

use super::Folder;
use super::disk::{extend, remove, write_atomically};
use super::parallel_file::{Writer, open_alone, shape};
use crate::error::{Error, Result};
use crate::grid::{AXIS_NAMES, Grid, Index, Mesh, Point, Region, Site};

pub(super) const HEAD: &str = "<?xml version=\"1.0\"?>\n<Xdmf Version=\"2.0\">\n<Domain>\n\
    <Grid Name=\"dropmpi\" GridType=\"Collection\" CollectionType=\"Temporal\">\n";
const TAIL: &str = "</Grid>\n</Domain>\n</Xdmf>\n";

/// A field, whose values are found only when it is written.
pub struct OutputField<'a> {
    name: &'static str,
    site: Site,
    is_vector: bool,
    values: Box<dyn Fn(Region) -> Vec<f64> + 'a>,
}

impl<'a> OutputField<'a> {
    pub fn scalar(name: &'static str, site: Site, value: impl Fn(Index) -> f64 + 'a) -> OutputField<'a> {
        let values = Box::new(move |region: Region| region.into_iter().map(&value).collect());
        OutputField { name, site, is_vector: false, values }
    }

    /// A cell-centred vector, with three components in every geometry.
    pub fn vector(name: &'static str, value: impl Fn(Index) -> Point + 'a) -> OutputField<'a> {
        let values = Box::new(move |region: Region| {
            region.into_iter().map(|cell| value(cell).into()).collect::<Vec<[f64; 3]>>().into_flattened()
        });
        OutputField { name, site: Site::CELL, is_vector: true, values }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Gives every rank the extents of the whole field, and its values in the order of the files.
    pub fn gather(&self, mesh: &Mesh) -> ([usize; 3], Vec<f64>) {
        let (own, components) = (mesh.written(self.site), if self.is_vector { 3 } else { 1 });
        let shape = [0, 1, 2].map(|axis| mesh.grid.sites(self.site).extent(axis));
        let mut all = vec![0.0; components * shape.iter().product::<usize>()];
        for (index, values) in own.into_iter().zip((self.values)(own).chunks(components)) {
            let place = (0..3).rev().fold(0, |place, axis| place * shape[axis] + index[axis] as usize);
            all[components * place..][..components].copy_from_slice(values);
        }
        mesh.comm.sum_each(&mut all);
        (shape, all)
    }
}

/// Starts the index anew from the files before `step`, and removes the others.
pub fn rewind(folder: &Folder, mesh: &Mesh, step: u64, fields: &[OutputField]) -> Result<()> {
    mesh.comm.on_root(|| {
        let mut index = HEAD.to_owned();
        for (number, path) in folder.field_files()? {
            if number >= step {
                remove(&path)?;
                continue;
            }
            match Snapshot::open(&path).and_then(|snapshot| snapshot.time()) {
                Ok(time) => index += &describe(&mesh.grid, &path, time, fields),
                Err(error) => log::warn!("a state is left out of the series: {error}"),
            }
        }
        write_atomically(&folder.field_index(), &(index + TAIL))
    })
}

pub fn append(folder: &Folder, mesh: &Mesh, step: u64, time: f64, fields: Vec<OutputField>) -> Result<()> {
    let (path, index) = (folder.field_file(step), folder.field_index());
    let (entry, file) = (describe(&mesh.grid, &path, time, &fields), Writer::create(mesh.comm, &path)?);
    file.write_attribute("step", step);
    file.write_attribute("time", time);
    file.write_nodes(&mesh.grid);
    for OutputField { name, site, is_vector, values } in fields {
        file.write_array(mesh, name, site, if is_vector { 3 } else { 1 }, values(mesh.written(site)));
    }
    file.close()?;
    mesh.comm.on_root(|| {
        let extended =
            OpenOptions::new().write(true).open(&index).and_then(|file| extend(&file, &entry, TAIL));
        extended.map_err(|error| Error::writing(&index, error))
    })
}

/// One state of the series, for one rank to read parts of.
pub struct Snapshot {
    file: hdf5::File,
    path: PathBuf,
}

impl Snapshot {
    pub fn open(path: &Path) -> Result<Snapshot> {
        Ok(Snapshot { file: open_alone(path)?, path: path.into() })
    }

    pub fn time(&self) -> Result<f64> {
        let time = self.file.attr("time").and_then(|time| time.read_scalar());
        time.map_err(|error| Error::reading(&self.path, error))
    }

    pub fn has(&self, name: &str) -> bool {
        self.file.link_exists(name)
    }

    /// Reads a region of a field into an array that is indexed by z, y and x, also in 2D.
    pub fn read(
        &self,
        name: &str,
        region: Region,
        dims: usize,
        component: Option<usize>,
    ) -> Result<Array3<f64>> {
        // All components are read, since picking every third value from the file is far slower.
        let ranges = (0..dims).rev().map(|axis| region.low[axis] as usize..region.high[axis] as usize);
        let slab = Hyperslab::from(
            ranges.chain(component.map(|_| 0..3)).map(SliceOrIndex::from).collect::<Vec<_>>(),
        );
        let read = || -> hdf5::Result<_> {
            let all = self.file.dataset(name)?.read_slice::<f64, _, IxDyn>(slab)?;
            let values =
                all.into_iter().skip(component.unwrap_or(0)).step_by(component.map_or(1, |_| 3)).collect();
            Ok(Array3::from_shape_vec([2, 1, 0].map(|axis| region.extent(axis)), values)?)
        };
        read().map_err(|error| Error::reading(&self.path, error))
    }
}

fn describe(grid: &Grid, path: &Path, time: f64, fields: &[OutputField]) -> String {
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    let shape = |site: Site| {
        shape(grid, grid.sites(site), 1).iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
    };
    let stored = |shape: &str, name: &str| {
        let format = r#"NumberType="Float" Precision="8" Format="HDF""#;
        format!(r#"<DataItem Dimensions="{shape}" {format}>fields/{file}:/{name}</DataItem>"#)
    };
    let mut text = format!(
        "<Grid Name=\"dropmpi\" GridType=\"Uniform\">\n  <Time Value=\"{time:e}\"/>\n  \
         <Topology TopologyType=\"{}DRectMesh\" Dimensions=\"{}\"/>\n  <Geometry GeometryType=\"{}\">\n",
        grid.dims,
        shape(Site::NODE),
        &"VXVYVZ"[..2 * grid.dims],
    );
    for (axis, name) in grid.axes.iter().zip(AXIS_NAMES) {
        let _ = writeln!(text, "    {}", stored(&axis.nodes().len().to_string(), name));
    }
    text += "  </Geometry>\n";
    for OutputField { name, site, is_vector, .. } in fields {
        let (kind, components) = if *is_vector { ("Vector", " 3") } else { ("Scalar", "") };
        let centre = if *site == Site::NODE { "Node" } else { "Cell" };
        let data = stored(&(shape(*site) + components), name);
        let _ = writeln!(
            text,
            "  <Attribute Name=\"{name}\" AttributeType=\"{kind}\" Center=\"{centre}\">\n    {data}\n  </Attribute>"
        );
    }
    text + "</Grid>\n"
}
