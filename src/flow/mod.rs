//! Incompressible two-phase Navier-Stokes flow on a staggered (MAC) grid.
//!
//! Implicit steps use a sharp-interface cut-cell method, in which each phase has its own velocity and pressure.
//! Explicit steps use a projection method for the one-fluid equations.

mod cut_cell;
pub mod interface_velocity;
mod prescribed;
mod projection;
mod stress_jump;
#[cfg(test)]
mod testing;
mod velocity;

pub use self::cut_cell::CutCellSolver;
pub use self::cut_cell::equations::Inputs;
pub use self::cut_cell::open_sides::{Opening, tension_to_hold_backflow};
pub use self::cut_cell::surface_stress::{FacetSpeed, SurfaceBlock, SurfaceRows};
pub use self::projection::{CapillaryForce, Convection, Forces, Kick, LeapfrogHistory, ProjectionSolver};
pub use prescribed::prescribed_flow;
pub use velocity::{FlowField, Stencils};

use crate::case::PerPhase;
use crate::grid::{Field, Index, Point};
use crate::interface::{Contact, Cut};

/// The data of a flow solve that change with temperature and vapour. They enter the right-hand side.
pub struct FlowForcing {
    /// The surface tension by vertex. It is set for the vertices of this rank's cells.
    pub tension: Vec<f64>,
    /// The evaporating mass flux, by cut cell.
    pub mass_flux: Field,
    /// The body force per volume in each cell, along each axis, without the weight that hydrostatic pressure bears.
    pub forces: PerPhase<Option<Vec<Field>>>,
}

/// The flow during one implicit step.
pub struct Flow {
    pub fields: PerPhase<FlowField>,
    /// The volume flux through each phase's part of each face, for each axis.
    pub fluxes: PerPhase<Vec<Field>>,
    /// The displacements of this rank's vertices in the step, in their order.
    pub displacements: Vec<Point>,
    pub contacts: Vec<Contact>,
}

/// A value on every face of this rank's cells, for each axis.
pub fn face_fluxes(cut: &Cut, flux: impl Fn(usize, Index) -> f64) -> Vec<Field> {
    let along = |axis: usize| {
        let mut field = cut.mesh.field(0.0);
        field.set(cut.mesh.faces(axis), |face| flux(axis, face));
        field
    };
    (0..cut.mesh.grid.dims).map(along).collect()
}

/// The arithmetic mean, or zero without any values.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    values.zip(1..).fold(0.0, |mean, (value, count)| mean + (value - mean) / f64::from(count))
}
