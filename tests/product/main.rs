//! The `dropmpi` command as users meet it, with real MPI, PETSc and HDF5 on coarse grids.

mod capillarity;
mod command_line;
mod cost;
mod deposit;
mod drying;
mod failure;
mod fast_flow;
mod fit;
mod handover;
mod harness;
mod heat;
mod phase_change;
mod ranks;
mod report;
mod restart;
mod running;
mod scaling;
mod shapes;
mod sides;
mod solids;
mod space;
mod stepping;
mod stopping;
mod surfactants;
mod transport;
