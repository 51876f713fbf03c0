//! Checkpoints: the whole state in one file that any number of ranks can read.
//!
//! | name | content |
//! |---|---|
//! | attributes `format_version`, `step`, `time` | |
//! | `case`, `clock` | UTF-8 bytes: the case as run in TOML, and the state's numbers in JSON |
//! | `geometry`, `x`, `y`, `z` | the geometry's name, and the node coordinates |
//! | `state/NAME` | one array per field |
//! | `tables/NAME` | from format 4 on, rows of numbers that belong to no grid index, in any order |

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::parallel_file::{Reader, Writer};
use crate::error::{Error, Result};
use crate::grid::{AXIS_NAMES, Field, Grid, Mesh, Region, Site};
use crate::parallel::Comm;

const FORMAT_VERSION: u32 = 4;
const FIRST_WITH_CHECKSUMS: u32 = 3;

const TABLES: &str = "tables";

/// Nodes that differ by less than this many cells are the same, up to rounding.
const NODE_TOLERANCE: f64 = 1e-7;

pub struct NamedField<'a> {
    pub name: String,
    pub mesh: &'a Mesh,
    pub site: Site,
    pub field: &'a mut Field,
    /// The first format that stores this field. With an older checkpoint it keeps its initial value.
    pub since_format: u32,
}

impl<'a> NamedField<'a> {
    pub fn new(name: &str, mesh: &'a Mesh, site: Site, field: &'a mut Field) -> NamedField<'a> {
        NamedField { name: name.into(), mesh, site, field, since_format: 1 }
    }

    /// `NAME_x` and so on, each on the site of its axis.
    pub fn by_axis(
        name: &str,
        mesh: &'a Mesh,
        site: fn(usize) -> Site,
        fields: &'a mut [Field],
    ) -> Vec<NamedField<'a>> {
        let named =
            |(axis, field)| NamedField::new(&format!("{name}_{}", AXIS_NAMES[axis]), mesh, site(axis), field);
        fields.iter_mut().enumerate().map(named).collect()
    }
}

/// Rows that any rank may hold, such as the particles' parcels.
pub struct NamedTable {
    pub name: String,
    pub columns: usize,
    /// This rank's rows, one after the other.
    pub values: Vec<f64>,
}

pub fn write(
    path: &Path,
    mesh: &Mesh,
    case: &str,
    clock: &impl Serialize,
    fields: &[NamedField],
    tables: &[NamedTable],
) -> Result<()> {
    let clock = serde_json::to_value(clock).map_err(|error| Error::writing(path, error))?;
    let is_broken = |named: &NamedField| named.field.largest(named.mesh.written(named.site)).is_nan();
    let broken = fields.iter().find(|named| is_broken(named));
    mesh.comm.agree(broken.map_or(Ok(()), |named| {
        Err(Error::Run(format!("{} holds NaN after step {}", named.name, clock["step"])))
    }))?;
    let file = Writer::create(mesh.comm, path)?;
    file.write_attribute("format_version", FORMAT_VERSION);
    file.write_attribute("step", clock["step"].as_u64().unwrap_or_default());
    file.write_attribute("time", clock["time"].as_f64().unwrap_or_default());
    file.write_list("case", case.as_bytes());
    file.write_list("clock", clock.to_string().as_bytes());
    file.write_list("geometry", mesh.grid.geometry.name().as_bytes());
    file.write_nodes(&mesh.grid);
    if !mesh.grid.solids.is_empty() {
        file.write_list("solids", solids(&mesh.grid).as_bytes());
    }
    for NamedField { name, mesh, site, field, .. } in fields {
        file.write_array(mesh, &format!("state/{name}"), *site, 1, field.pack(mesh.written(*site)));
    }
    for NamedTable { name, columns, values } in tables {
        file.write_rows(&format!("{TABLES}/{name}"), *columns, values);
    }
    file.close()
}

/// The cells of each box, as text.
fn solids(grid: &Grid) -> String {
    let ends =
        |cells: &Region| format!("{:?} to {:?}", &cells.low.0[..grid.dims], &cells.high.0[..grid.dims]);
    grid.solids.boxes.iter().map(ends).collect::<Vec<_>>().join(", ")
}

pub struct Checkpoint {
    file: Reader,
    path: PathBuf,
    version: u32,
}

impl Checkpoint {
    /// Reads the whole file. The error is [`Error::Damaged`] only if that fails a checksum or the format.
    pub fn open(comm: Comm, path: &Path) -> Result<Checkpoint> {
        let file = Reader::open(comm, path)?;
        let version = file.attribute("format_version").map_err(|error| match error {
            Error::Damaged(_) => Error::damaged(path, "it is not a checkpoint"),
            other => other,
        })?;
        if version > FORMAT_VERSION {
            return Err(Error::reading(path, format!("its format {version} needs a newer dropmpi")));
        }
        file.verify(version >= FIRST_WITH_CHECKSUMS)?;
        Ok(Checkpoint { file, path: path.into(), version })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn refusal(&self, problem: String) -> Error {
        Error::Input(format!(
            "cannot restart from {}: {problem}\n  fix: undo that change, or start afresh with --overwrite or another --output",
            self.path.display()
        ))
    }

    /// The case as it was run, in TOML.
    pub fn case(&self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.file.list::<u8>("case")?).into())
    }

    pub fn clock<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.file.list::<u8>("clock")?)
            .map_err(|error| Error::reading(&self.path, error))
    }

    /// Fills exactly the fields that the checkpoint holds, halos included.
    pub fn read_fields(&self, grid: &Grid, fields: Vec<NamedField>) -> Result<()> {
        self.check_grid(grid)?;
        let stored = self.file.names_in("state")?;
        if let Some(name) = stored.iter().find(|name| !fields.iter().any(|field| &field.name == *name)) {
            return Err(self.refusal(format!("it holds `{name}`, whose physics the case has switched off")));
        }
        for NamedField { name, mesh, site, field, .. } in
            fields.into_iter().filter(|field| field.since_format <= self.version)
        {
            if !stored.contains(&name) {
                return Err(
                    self.refusal(format!("it lacks `{name}`, whose physics the case has switched on"))
                );
            }
            field.unpack(mesh.written(site), &self.file.array(mesh, &format!("state/{name}"), site)?);
            mesh.exchange(Some(field).filter(|field| field.region() == mesh.stored));
        }
        Ok(())
    }

    /// All tables, with their rows dealt out evenly among the ranks.
    pub fn tables(&self) -> Result<Vec<NamedTable>> {
        let has_tables = self.file.names_in("/")?.iter().any(|name| name == TABLES);
        let read = |name: String| {
            let (columns, values) = self.file.rows(&format!("{TABLES}/{name}"))?;
            Ok(NamedTable { name, columns, values })
        };
        if has_tables { self.file.names_in(TABLES)?.into_iter().map(read).collect() } else { Ok(Vec::new()) }
    }

    fn check_grid(&self, grid: &Grid) -> Result<()> {
        let geometry = String::from_utf8_lossy(&self.file.list::<u8>("geometry")?).into_owned();
        if geometry != grid.geometry.name() {
            return Err(self.refusal(format!("it is {geometry}, and the case is {}", grid.geometry.name())));
        }
        for (axis, name) in grid.axes.iter().zip(AXIS_NAMES) {
            let nodes = self.file.list::<f64>(name)?;
            if nodes.len() != axis.nodes().len() {
                let cells = nodes.len().saturating_sub(1);
                return Err(self.refusal(format!(
                    "its grid has {cells} cells along {name}, and the case's {}",
                    axis.cells()
                )));
            }
            let has_moved =
                |&i: &i32| (nodes[i as usize] - axis.node(i)).abs() > NODE_TOLERANCE * axis.width(i);
            if let Some(i) = (0..=axis.cells()).find(has_moved) {
                let (old, new) = (nodes[i as usize], axis.node(i));
                return Err(self.refusal(format!(
                    "its grid has node {i} at {name} = {old:e}, and the case's at {new:e}"
                )));
            }
        }
        let has_solids = self.file.names_in("/")?.iter().any(|name| name == "solids");
        let stored = if has_solids { self.file.list::<u8>("solids")? } else { Vec::new() };
        let (old, new) = (String::from_utf8_lossy(&stored), solids(grid));
        if old != new {
            return Err(self.refusal(format!("its solids take up the cells ({old}), and the case's ({new})")));
        }
        Ok(())
    }
}
