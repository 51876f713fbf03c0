//! Packed particles that stand on a wall form a deposit, which supports the interface above it.
//!
//! The menisci between the particles then supply whatever suction draws liquid through to evaporate. Left to
//! the mixture's viscosity alone, that suction would flatten the rim until its angle vanished.
//!
//! The deposit is a filter: the particles that this liquid brings are bound to its front. They pile up in a
//! layer far thinner than a cell. Mixed into the whole cell, they would be washed away by any flow along the
//! front.

use crate::case::{Case, Phase};
use crate::context::Context;
use crate::grid::{Field, Index};
use crate::interface::{Cut, Occupancy};
use crate::physics::particles::law::{JAMMED, ParticleLaw};
use crate::transport::GclFluxes;

/// The least volume of a deposit that supports the interface, in cells (empirical). Otherwise the sliver at a
/// contact line would pin it at once.
const SMALLEST_DEPOSIT: f64 = 0.2;

/// The liquid in a cell and in those across its faces that `count`, in units of the cell's volume.
fn liquid_around(cut: &dyn Occupancy, cell: Index, count: impl Fn(Index) -> bool) -> f64 {
    let grid = &cut.mesh().grid;
    let cells = grid.sides().map(|side| side.beyond(cell)).chain([cell]).filter(|&near| grid.has(near));
    cells.filter(|&near| count(near)).map(|near| cut.volume(Phase::Liquid, near)).sum::<f64>()
        / grid.volume(cell)
}

/// The fraction of a cell's particles that stay on the wall in a step: that of its wet wall area which a receding
/// contact line uncovers, or all if they are packed in a wedge too thin for the grid.
pub fn stranded_fraction(
    case: &Case,
    particles: &ParticleLaw,
    gcl: &GclFluxes,
    fraction: &Field,
    cell: Index,
) -> f64 {
    let wetted = |cut: &dyn Occupancy| {
        case.wall_faces(cell).map(|(axis, face)| cut.area(Phase::Liquid, axis, face)).sum::<f64>()
    };
    let (before, after) = (wetted(gcl.old), wetted(gcl.new));
    let is_packed = before > 0.0 && particles.is_jammed(fraction[cell]);
    if is_packed && liquid_around(gcl.old, cell, |_| true) <= SMALLEST_DEPOSIT {
        return 1.0;
    }
    if after < before { 1.0 - after / before } else { 0.0 }
}

/// Non-zero in the cells from which a packed column leads to a wall.
fn grounded(
    context: Context,
    particles: &ParticleLaw,
    cut: &dyn Occupancy,
    fraction: &Field,
    smallest: f64,
) -> Field<u8> {
    let Context { case, mesh, grid, .. } = context;
    let is_jammed = |cell: Index| particles.is_jammed(fraction[cell]);
    let is_packed = |&cell: &Index| is_jammed(cell) && liquid_around(cut, cell, is_jammed) > smallest;
    let packed: Vec<Index> = cut.own_cells(Phase::Liquid).filter(is_packed).collect();
    // Each side has a bit.
    mesh.spread_marks(&packed, |columns, cell| {
        let on_boundary = |side| Some(u8::MAX * u8::from(case.boundaries.at(grid, cell, side)?.is_wall()));
        let below = |side| on_boundary(side).unwrap_or(columns[side.beyond(cell)]);
        grid.sides().map(|side| below(side) & 1 << side.number()).sum()
    })
}

/// The particle volume that can be bound in a cell. The rest of a packed cell lets the suspension in.
pub fn max_bound(particles: &ParticleLaw, cut: &dyn Occupancy, cell: Index) -> f64 {
    JAMMED * particles.max_packing * cut.volume(Phase::Liquid, cell)
}

/// Binds the particles of a deposit, and those that packing has just laid against one.
pub fn bind(
    context: Context,
    particles: &ParticleLaw,
    cut: &dyn Occupancy,
    [loose, packed]: [&Field; 2],
    bound: &mut Field,
) {
    let grounded = grounded(context, particles, cut, packed, 0.0);
    for cell in cut.own_cells(Phase::Liquid) {
        let capacity = max_bound(particles, cut, cell);
        if grounded[cell] != 0 {
            bound[cell] = capacity;
        } else if context.grid.around(cell, 1).into_iter().any(|near| grounded[near] != 0) {
            let laid = (packed[cell] - loose[cell]).max(0.0) * cut.volume(Phase::Liquid, cell);
            bound[cell] = (bound[cell] + laid).min(capacity);
        }
    }
}

/// This rank's vertices that rest on a deposit.
pub fn supported_vertices(
    context: Context,
    particles: &ParticleLaw,
    cut: &Cut,
    fraction: &Field,
) -> Vec<usize> {
    let grounded = grounded(context, particles, cut, fraction, SMALLEST_DEPOSIT);
    let supported =
        cut.own_vertices().filter(|(_, vertex)| cut.cells_at(vertex).any(|cell| grounded[cell] != 0));
    supported.map(|(number, _)| number).collect()
}
