//! Suspended particles, and the deposit that they leave. They thicken the liquid, pack, and pin the contact line.
//!
//! Two methods share the laws of the suspension and the outputs: Brownian [`parcels`], and Son's [`continuum`].

mod continuum;
mod law;
mod parcels;
mod profile;
mod read;
mod suspension;

use self::continuum::Continuum;
use self::law::{Method, ParticleLaw};
use self::parcels::Parcels;
use super::{Module, Phases, Physics};
use crate::case::Phase;
use crate::context::Context;
use crate::error::Result;
use crate::grid::{Field, Index, Mesh, Site};
use crate::storage::Row;
use crate::storage::checkpoint::NamedField;
use crate::transport::PhaseScalar;

pub(super) const MODULE: Module = Module { keys: read::KEYS, read: read::read, start, limits: &[] };

/// In less liquid than this fraction of a cell, the particles' fraction is a ratio of two tiny amounts, and
/// magnifies every rounding error of the interface. The history's maximum leaves such cells out.
const TRACE: f64 = 1e-3;

const PACKED: &str = "particles reach their packing limit; from here on the deposit model places them";

fn start(context: Context, phases: Phases) -> Result<Option<Box<dyn Physics>>> {
    let Some(law) = context.case.model::<ParticleLaw>() else { return Ok(None) };
    Ok(Some(match law.method {
        Method::Parcels => Box::new(Parcels::new(context, law, phases)?),
        Method::Continuum => Box::new(Continuum::new(context, law, phases)?),
    }))
}

/// The history's columns, given the volume fraction in each cell and the volume of all particles.
fn history(law: &ParticleLaw, fraction: &Field, now: Phases, total: f64) -> Row {
    let mesh = now.occupancy.mesh();
    let counts = |&cell: &Index| now.occupancy.volume(Phase::Liquid, cell) > TRACE * mesh.grid.volume(cell);
    let counted = mesh.cells.into_iter().filter(|&cell| fraction[cell] > 0.0).filter(counts);
    let most = mesh.comm.max(counted.map(|cell| fraction[cell]).chain([0.0]));
    vec![(law::TOTAL, total), ("max_particle_fraction", most.min(law.max_packing))]
}

/// Both methods store the same fields, so that either can continue from the other's checkpoint.
fn checkpoint_fields<'a>(
    mesh: &'a Mesh,
    fraction: &'a mut PhaseScalar,
    bound: &'a mut Field,
) -> Vec<NamedField<'a>> {
    let bound = NamedField { since_format: 2, ..NamedField::new("bound_particles", mesh, Site::CELL, bound) };
    fraction.checkpoint_fields(mesh).chain([bound]).collect()
}
