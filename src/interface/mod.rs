//! The sharp interface: a level set with cut cells in implicit steps, and geometric VOF in explicit ones.
//!
//! The level set sits on the nodes and is positive in the liquid. Normals point from the liquid into the gas,
//! and the curvature of a drop is positive.

mod bodies;
mod conditions;
mod geometry;
mod level_set;
mod occupancy;
mod shape;
mod strain;
mod tension;
mod vof;
mod wetting;

pub use bodies::Bodies;
pub use conditions::InterfaceConditions;
pub use geometry::bins::Bins;
pub use geometry::cut::{Cut, Vertex};
pub use geometry::facet::Facet;
pub use geometry::patch::tangents;
pub use geometry::surface::Surface;
pub use level_set::advection::{Held, Moved, advance, initial_level_set, liquid_gains};
pub use level_set::thin_film::{THINNEST_FILM, about_to_rupture, has_ruptured};
pub use occupancy::Occupancy;
pub use shape::Interface;
pub use strain::Strain;
pub use tension::{SurfaceLayer, SurfaceTension, check_tension};
pub use vof::{AdvectionSweep, ConsistentTransport, PURE, Vof, WallState, anchor_from};
pub use wetting::cut_cell::{Contact, ContactLineState, contacts, updated_anchor};

#[cfg(test)]
mod tests;
