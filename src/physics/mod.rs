//! The pieces of physics, one folder each.
//!
//! Heat and evaporation are iterated together with the flow, so the steppers call them by name. Every other
//! piece is known only through its entry in [`MODULES`], which leads to its [`Model`] and its [`Physics`].

mod dye;
pub mod evaporation;
mod hooks;
mod particles;
mod rheology;
mod surfactant;
pub mod thermal;

use std::path::Path;
use std::sync::LazyLock;

pub use self::hooks::{
    Advection, Drying, FilmStep, InterfaceMotion, Phases, Physics, Remark, Stored, TransportStep,
};
#[cfg(doc)]
use crate::case::Model;
use crate::case::{Case, Grammar, PlacedKey, Reader, Resting};
use crate::context::Context;
use crate::error::Result;
use crate::limit::Cause;
use crate::parallel::Comm;

/// Pieces are read, stepped and reported in this order.
const MODULES: &[Module] = &[particles::MODULE, dye::MODULE, surfactant::MODULE, rheology::MODULE];

type Start = fn(Context, Phases) -> Result<Option<Box<dyn Physics>>>;

struct Module {
    keys: &'static [PlacedKey],
    read: Reader,
    /// Makes the first state, if the case has the model.
    start: Start,
    /// The causes by which it may limit a step, each with its name.
    limits: &'static [(Cause, &'static str)],
}

/// All that a case file may hold.
pub static GRAMMAR: LazyLock<Grammar> =
    LazyLock::new(|| Grammar::new(MODULES.iter().map(|module| (module.keys, module.read))));

impl Case {
    /// The root reads the file, so that all ranks see the same text and the same errors.
    pub fn load(comm: Comm, path: &Path, overrides: &[String]) -> Result<Case> {
        GRAMMAR.load(comm, path, overrides)
    }

    pub fn parse(name: &str, text: &str, overrides: &[String]) -> Result<Case> {
        GRAMMAR.parse(name, text, overrides)
    }
}

impl Resting {
    pub fn load(path: &Path, overrides: &[String]) -> Result<Resting> {
        GRAMMAR.load_resting(path, overrides)
    }
}

/// One state for each of the case's models, in their order.
pub fn start(context: Context, phases: Phases) -> Result<Vec<Box<dyn Physics>>> {
    MODULES.iter().filter_map(|module| (module.start)(context, phases).transpose()).collect()
}

pub fn name_of(cause: Cause) -> &'static str {
    let mut own = MODULES.iter().flat_map(|module| module.limits);
    let of_core = Cause::NAMES.get(usize::from(cause.0)).copied();
    of_core.or_else(|| Some(own.find(|limit| limit.0 == cause)?.1)).unwrap_or("unknown")
}
