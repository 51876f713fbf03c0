//! Heat, vapour and particles: finite volumes on each phase's cut cells, with one shared face stencil.

mod cargo;
mod conductor;
mod corner;
mod deposit;
mod equation;
mod links;
mod packing;
mod particles;
mod probe;
mod rim;
mod scalar;
pub mod suspension;
mod sweep;
mod thermal;

pub use cargo::Cargo;
pub use deposit::supported_vertices;
pub use packing::pack;
pub use particles::{Suspension, transport_particles};
pub use scalar::{Scalar, Species, find};
pub use sweep::Sweep;
pub use thermal::Thermal;
