//! The results folder and everything in it. Only this module calls HDF5.

pub mod checkpoint;
pub mod fields;
mod folder;
mod history;
mod parallel_file;

pub use folder::{Folder, write_atomically};
pub use history::{History, line};

pub fn library_version() -> String {
    let (major, minor, release) = hdf5::library_version();
    format!("{major}.{minor}.{release}")
}
