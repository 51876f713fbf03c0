//! How a piece of physics adds itself to a case: its keys, its reader, and what the rest of the program may
//! ask of the laws that it has read.

use std::any::Any;
use std::fmt::Debug;
use std::rc::Rc;

use super::keys::Entry;
use super::{Case, Formula, Phase, Section, Setting};
use crate::error::Result;

/// Reads and checks a piece of physics, given the file's root and the case so far. It gives nothing if the
/// case does not have that physics.
pub type Reader = fn(&Section, &Case, &Setting) -> Result<Option<Rc<dyn Model>>>;

/// A key, with the name of the section that it belongs to. A section of its own belongs to `""`.
pub type PlacedKey = (&'static str, Entry);

/// The laws and parameters of one piece of physics.
pub trait Model: Any + Debug {
    /// The name under which `dropmpi check` lists it.
    fn name(&self) -> &'static str;

    fn legend(&self) -> Legend;

    fn changes_surface_tension(&self) -> bool {
        false
    }

    /// Whether it may hold a drying contact line that would otherwise recede.
    fn pins_contact_lines(&self) -> bool {
        false
    }

    /// Whether its result depends so much on the flow's history that `time.accuracy` defaults to fine in 2D.
    fn needs_fine_steps(&self) -> bool {
        false
    }

    /// If it makes the liquid's viscosity fall with the flow, the least factor that it may apply.
    fn least_viscosity_factor(&self) -> Option<f64> {
        None
    }

    /// Those that a step evaluates, so that step control can look ahead in them.
    fn formulas_of_time(&self) -> Vec<&Formula> {
        Vec::new()
    }

    /// The bytes of its fields per stored cell, and of its matrices per cell, beyond the estimate's margin.
    fn bytes_per_cell(&self, _dims: usize) -> [f64; 2] {
        [0.0; 2]
    }

    /// The bytes that each of some ranks needs for what does not go with the cells.
    fn other_bytes(&self, _case: &Case, _ranks: usize) -> f64 {
        0.0
    }

    /// The name, value and definition of each of its dimensionless groups, for a drop that dries.
    fn groups(
        &self,
        _radius: f64,
        _lifetime: f64,
        _temperature: f64,
    ) -> Vec<(&'static str, f64, &'static str)> {
        Vec::new()
    }
}

/// What the report shows of a piece of physics.
#[derive(Default)]
pub struct Legend {
    pub fields: Vec<FieldLegend>,
    pub curves: Vec<CurveLegend>,
    /// The name of what it conserves, and the columns of the history that add up to that.
    pub budget: Option<(&'static str, Vec<&'static str>)>,
}

#[derive(Clone)]
pub struct FieldLegend {
    /// The name of the output field.
    pub name: &'static str,
    pub title: String,
    pub support: Support,
    pub is_percentage: bool,
    pub is_logarithmic: bool,
    /// The title of a picture of its integral along y, if that means something in 3D.
    pub from_above: Option<&'static str>,
}

/// Where a field has values.
#[derive(Clone, Copy, PartialEq)]
pub enum Support {
    Everywhere,
    In(Phase),
    Interface,
}

impl FieldLegend {
    pub fn new(name: &'static str, title: impl Into<String>, support: Support) -> FieldLegend {
        let title = title.into();
        FieldLegend { name, title, support, is_percentage: false, is_logarithmic: false, from_above: None }
    }
}

/// A plot of percentages against time.
pub struct CurveLegend {
    pub title: &'static str,
    pub axis: &'static str,
    /// Columns of the history, each with its label.
    pub columns: Vec<(&'static str, &'static str)>,
}

impl Case {
    /// The laws of one piece of physics, if the case has it.
    pub fn model<T: Model>(&self) -> Option<Rc<T>> {
        self.models.iter().find_map(|model| (Rc::clone(model) as Rc<dyn Any>).downcast().ok())
    }

    pub fn viscosity_depends_on_flow(&self, phase: Phase) -> bool {
        phase == Phase::Liquid && self.any_model(|model| model.least_viscosity_factor().is_some())
    }

    /// The viscosity that stability may rely on in any flow.
    pub fn least_viscosity(&self, phase: Phase) -> f64 {
        let factors = self.models.iter().filter_map(|model| model.least_viscosity_factor());
        self.fluids[phase].typical_viscosity() * factors.filter(|_| phase == Phase::Liquid).product::<f64>()
    }

    /// Whether any piece of physics has a property, such as [`Model::needs_fine_steps`].
    pub fn any_model(&self, property: impl Fn(&dyn Model) -> bool) -> bool {
        self.models.iter().any(|model| property(&**model))
    }
}
