//! What the steppers and the outputs ask of the state of a piece of physics.

use dyn_clone::DynClone;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::thermal::{Scalar, Species, find};
use crate::case::{PerPhase, Phase};
use crate::context::Context;
use crate::error::Attempt;
use crate::flow::{FlowField, SurfaceBlock};
use crate::grid::{Field, Index, Point};
use crate::interface::{
    Bodies, Contact, Cut, InterfaceConditions, Occupancy, Surface, SurfaceLayer, SurfaceTension,
};
use crate::limit::Margin;
use crate::storage::Row;
use crate::storage::checkpoint::{NamedField, NamedTable};
use crate::storage::fields::OutputField;
use crate::transport::{GclFluxes, PhaseScalar, ScalarLaw};

/// Where the phases are at one time.
#[derive(Clone, Copy)]
pub struct Phases<'a> {
    pub cut: &'a Cut<'a>,
    /// The description whose volumes the stepper conserves: the cut, or the VOF field.
    pub occupancy: &'a dyn Occupancy,
    pub time: f64,
}

/// A step of transport: an implicit step, or one of the long ones that go beside explicit steps.
pub struct TransportStep<'a> {
    /// The interface at the start of the step.
    pub surface: &'a Surface<'a>,
    /// Present for each phase that carries a scalar.
    pub fluxes: PerPhase<Option<GclFluxes<'a>>>,
    /// Temperatures and vapour at the end of the step.
    pub thermal: &'a [Scalar],
    /// Absent beside explicit steps, which do all the moving themselves and leave only diffusion.
    pub motion: Option<InterfaceMotion<'a>>,
    pub dt: f64,
    /// The time at which formulas are taken.
    pub end: f64,
}

pub struct InterfaceMotion<'a> {
    pub flow: &'a PerPhase<FlowField>,
    /// The volume fluxes of that flow through each phase's part of the faces.
    pub face_fluxes: &'a PerPhase<Vec<Field>>,
    /// The surface tension that drove it, with the interface's temperature and mass flux.
    pub tension: &'a SurfaceTension<'a>,
    pub bodies: &'a Bodies,
    pub contacts: &'a [Contact],
    /// Those of this rank's vertices, in their order.
    pub displacements: &'a [Point],
    pub new: &'a Cut<'a>,
}

impl TransportStep<'_> {
    pub fn fluxes_of(&self, phase: Phase) -> &GclFluxes<'_> {
        self.fluxes[phase].as_ref().expect("a phase that carries a scalar has fluxes")
    }
}

impl ScalarLaw {
    pub fn diffusivity_in(&self, thermal: &[Scalar], cell: Index) -> f64 {
        self.diffusivity.at(find(thermal, Species::Temperature(self.phase)).map_or(0.0, |of| of.value[cell]))
    }
}

/// An explicit step that has just moved the interface, and all scalars with it.
pub struct Advection<'a> {
    /// The interface before the step. It is kept only for a [`SurfaceLayer`] or tracers.
    pub old: &'a Cut<'a>,
    /// Those of this rank's old facets, in the middle of the step.
    pub velocities: &'a [Point],
    pub conditions: &'a InterfaceConditions,
    /// The velocity on the faces that has moved the interface. It is kept only for a piece that has tracers.
    pub face_velocity: &'a [Field],
    pub new: Phases<'a>,
    pub dt: f64,
}

/// A step of the thin-film model. The grid keeps the last shape and fields that it has computed.
pub struct FilmStep<'a> {
    pub phases: Phases<'a>,
    /// The bodies among the nodes of the cut, and those of them that the model dries, each with its law.
    pub bodies: &'a Bodies,
    pub drops: &'a [(usize, Drying)],
    pub tension: &'a SurfaceTension<'a>,
    pub span: [f64; 2],
}

/// How the liquid of a thin film evaporates: dV/dt is proportional to V^exponent.
#[derive(Debug, Clone, Copy)]
pub struct Drying {
    pub start: f64,
    pub end: f64,
    pub exponent: f64,
    pub keeps_its_area: bool,
}

impl Drying {
    /// The fraction of the liquid that is left at a time.
    pub fn left_at(&self, time: f64) -> f64 {
        ((self.end - time) / (self.end - self.start)).max(0.0).powf(1.0 / (1.0 - self.exponent))
    }

    /// The time at which a fraction of the liquid is left.
    pub fn time_of(&self, left: f64) -> f64 {
        self.end - (self.end - self.start) * left.powf(1.0 - self.exponent)
    }
}

/// What a checkpoint holds for the pieces of physics, besides fields.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    pub numbers: &'a Map<String, Value>,
    pub tables: &'a [NamedTable],
}

impl Stored<'_> {
    /// The numbers under a name. Those that an older format lacks have their defaults, and damaged ones give nothing.
    pub fn numbers<T: Default + DeserializeOwned>(&self, name: &str) -> Option<T> {
        self.numbers.get(name).map_or(Some(T::default()), |value| T::deserialize(value).ok())
    }
}

pub enum Remark {
    /// The text of an event.
    Closure(String),
    Warning(&'static str),
}

/// All ranks call each method together. A step works on a copy, so that throwing it away does no harm.
#[allow(unused_variables)]
pub trait Physics: DynClone {
    /// What the phases carry for it.
    fn scalars(&self) -> &[PhaseScalar] {
        &[]
    }

    fn scalars_mut(&mut self) -> &mut [PhaseScalar] {
        &mut []
    }

    /// Concentrations that it works out from a state of its own. The core only reads and reports them.
    fn derived_scalars(&self) -> &[PhaseScalar] {
        &[]
    }

    /// Whether it has Lagrangian tracers, which follow the flow by themselves, also in a thin film.
    fn has_tracers(&self) -> bool {
        false
    }

    /// What the interface carries for it.
    fn surface_layer(&self) -> Option<&dyn SurfaceLayer> {
        None
    }

    /// Multiplies the viscosity of a phase by its own effect, when that phase has a given flow.
    fn scale_viscosity(
        &self,
        context: Context,
        now: Phases,
        phase: Phase,
        flow: &FlowField,
        viscosity: &mut Field,
    ) {
    }

    /// Its unknowns in the flow's matrix, for a step from `flow` that has not yet got any fluxes.
    fn surface_block<'a>(
        &'a self,
        context: Context<'a>,
        step: &TransportStep<'a>,
        flow: &PerPhase<FlowField>,
        start: f64,
    ) -> Option<Box<dyn SurfaceBlock + 'a>> {
        None
    }

    /// This rank's vertices that it keeps from moving while a drop dries in implicit steps, in ascending order.
    fn held_vertices(&self, context: Context, cut: &Cut) -> Vec<usize> {
        Vec::new()
    }

    /// Whether it needs transport steps beside explicit ones.
    fn diffuses(&self) -> bool {
        self.scalars().iter().any(|scalar| scalar.law.diffusivity.typical > 0.0)
    }

    /// Takes a transport step, and tells how its error compares with its own tolerance.
    fn advance(&mut self, context: Context, step: &TransportStep) -> Attempt<Margin> {
        Ok(Margin::AMPLE)
    }

    /// Finishes an explicit step. A failure ends the run.
    fn follow_advection(&mut self, context: Context, step: &Advection) -> Attempt<()> {
        Ok(())
    }

    /// Follows the drops that the thin-film model dries.
    fn follow_film(&mut self, context: Context, step: &FilmStep) -> Attempt<()> {
        Ok(())
    }

    /// Follows an interface that is described anew or has lost bodies. Its scalars have followed already.
    fn remap(&mut self, context: Context, old: &Cut, new: Phases) {}

    /// What it has to say of its present state, on all ranks alike. Each remark is reported once.
    fn remarks(&self, context: Context, now: Phases) -> Vec<Remark> {
        Vec::new()
    }

    /// All its fields in a checkpoint.
    fn checkpoint_fields<'a>(&'a mut self, context: Context<'a>) -> Vec<NamedField<'a>> {
        self.scalars_mut().iter_mut().flat_map(|scalar| scalar.checkpoint_fields(context.mesh)).collect()
    }

    /// Adds its numbers to those of a checkpoint.
    fn save_numbers(&self, numbers: &mut Map<String, Value>) {}

    /// Its tables in a checkpoint, with this rank's rows.
    fn save_tables(&self, context: Context) -> Vec<NamedTable> {
        Vec::new()
    }

    /// Takes its numbers and its rows from a checkpoint, after the fields. It tells whether they make sense.
    fn restore(&mut self, context: Context, now: Phases, stored: Stored) -> bool {
        true
    }

    /// Its columns of the history.
    fn history(&self, context: Context, now: Phases) -> Row {
        Row::new()
    }

    /// Its entries of the summary.
    fn summary(&self, context: Context) -> Map<String, Value> {
        Map::new()
    }

    /// Its output fields, besides its scalars.
    fn output_fields<'a>(&'a self, now: Phases<'a>) -> Vec<OutputField<'a>> {
        Vec::new()
    }

    /// The name and the text of a table for the end of a run. `velocities` gives those of this rank's facets.
    fn table(
        &self,
        context: Context,
        now: Phases,
        velocities: &dyn Fn() -> Vec<Point>,
    ) -> Option<(&'static str, String)> {
        None
    }
}

dyn_clone::clone_trait_object!(Physics);
