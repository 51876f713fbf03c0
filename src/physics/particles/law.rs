//! The parameters of the particles.

use std::rc::Rc;

use crate::case::{Case, FieldLegend, Formula, Legend, Model, Phase, Property, Support};
use crate::error::Result;
use crate::grid::Point;
use crate::physics::Phases;
use crate::transport::{PhaseScalar, ScalarLaw};

/// The fraction of the packing limit from which particles count as packed, and the laws of the suspension are
/// held constant. It is dropmpi's own choice, at which the viscosity is 121 times the liquid's.
pub const JAMMED: f64 = 0.95;

/// The name of the particles' volume in the history and in `bodies.csv`.
pub const TOTAL: &str = "particle_volume";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    Parcels,
    Continuum,
}

/// Particles of one kind and size.
#[derive(Debug)]
pub struct Population {
    /// Absent if the case does not list populations.
    pub name: Option<String>,
    /// The volume fraction at the start.
    pub initial: Formula,
    /// The diffusivity in the dilute limit.
    pub diffusivity: Property,
    pub diameter: f64,
    /// Whether the diameter only follows from the diffusivity.
    pub is_diameter_inferred: bool,
    /// The speeds at which particles are lost to a wall next to them, and to the interface.
    pub sticking: f64,
    pub capture: f64,
    /// The settling velocity of a lone particle.
    pub settling_velocity: Point,
}

#[derive(Debug)]
pub struct ParticleLaw {
    pub method: Method,
    /// The law of the volume fraction of all particles, with the diffusivity of the first population.
    pub scalar: Rc<ScalarLaw>,
    pub populations: Vec<Population>,
    pub max_packing: f64,
    /// The number of parcels that is aimed at for each population.
    pub parcels: u64,
    /// The largest pinning force of a deposit per length of contact line, over the surface tension.
    pub pinning: f64,
}

impl ParticleLaw {
    pub fn is_jammed(&self, fraction: f64) -> bool {
        fraction > JAMMED * self.max_packing
    }

    /// The volume fraction of all populations together, at the start.
    pub fn initial_fraction(&self, phases: Phases) -> Result<PhaseScalar> {
        let given = |cell| {
            let fractions = self
                .populations
                .iter()
                .map(|of| of.initial.at(phases.cut.centroid(Phase::Liquid, cell), 0.0));
            fractions.map(|fraction| if fraction < 0.0 { f64::NAN } else { fraction }).sum()
        };
        let rule = "particles.fraction must lie between 0 and max_packing";
        PhaseScalar::initial(&self.scalar, phases.occupancy, given, self.max_packing, rule)
    }
}

impl Model for ParticleLaw {
    fn name(&self) -> &'static str {
        "particles"
    }

    fn legend(&self) -> Legend {
        let field = FieldLegend {
            is_percentage: true,
            is_logarithmic: true,
            from_above: Some("Suspended particles from above"),
            ..FieldLegend::new(self.scalar.name, "Suspended particles by volume", Support::In(Phase::Liquid))
        };
        Legend { fields: vec![field], budget: Some((self.scalar.budget, vec![TOTAL])), ..Legend::default() }
    }

    fn pins_contact_lines(&self) -> bool {
        true
    }

    /// The deposit remembers every error of the flow.
    fn needs_fine_steps(&self) -> bool {
        true
    }

    /// A rank holds copies of its own parcels, and of all in the drops that it works on. The bytes are empirical.
    fn other_bytes(&self, case: &Case, ranks: usize) -> f64 {
        let all = self.parcels as f64 * self.populations.len() as f64;
        250.0 * all / ranks as f64 + 250.0 * all / ranks.min(case.bodies.len()).max(1) as f64
    }

    fn groups(&self, radius: f64, lifetime: f64, temperature: f64) -> Vec<(&'static str, f64, &'static str)> {
        let peclet = radius * radius / (lifetime * self.scalar.diffusivity.at(temperature));
        vec![("particle Peclet", peclet, "R^2/(t_dry D_particles)")]
    }
}
