//! What can be said about a case before it runs. Everything here is a model, not a measurement.

mod droplet;
mod enclosure;
mod groups;
mod lifetime;
pub mod sampled_body;

pub use self::groups::{Group, Symbol};
pub use self::lifetime::{Fate, Outlook};
use self::sampled_body::SampledBody;

use crate::case::units::readable;
use crate::case::{Case, Phase, Stepping};
use crate::grid::{Geometry, Point};
use crate::stepper::explicit;
use crate::stepper::switch::CapillaryScales;
use crate::stepper::tolerances::Accuracy;

/// The steps that the start takes, while they grow from the diffusion time of one cell (empirical).
const RAMP_STEPS: f64 = 60.0;

/// The steps of a drying drop are counted down to this fraction of its volume (empirical).
const LEAST_VOLUME: f64 = 0.02;

/// The scales of the first drop or bubble, or else of the domain.
pub struct Scales {
    /// The radius of a sphere, or in a planar case of a disc, with the volume of the whole body.
    pub radius: f64,
    /// The whole body over its part in the domain, which symmetry planes cut off.
    pub copies: f64,
    /// Its largest thickness along y, in cells.
    pub cells_high: usize,
    pub explicit_step: f64,
    pub tension: f64,
    pub accuracy: Accuracy,
    pub weber: f64,
    pub bond: f64,
    /// What evaporation does to the drops.
    pub outlook: Option<Outlook>,
    /// The time until the last drop is dry.
    pub lifetime: Option<f64>,
    /// The simulated time that the run will cover.
    pub duration: f64,
    /// The expected numbers of explicit and of implicit steps.
    steps: [f64; 2],
    pub groups: Vec<Group>,
    pub symbols: Vec<Symbol>,
    /// Whether it touches neither ymin nor ymax, nor a solid.
    pub is_airborne: bool,
    pub shapes_touch: bool,
}

impl Scales {
    pub fn steps(&self, stepping: Stepping) -> f64 {
        self.steps[stepping as usize]
    }

    pub fn capillary(&self) -> CapillaryScales {
        CapillaryScales { radius: self.radius, tension: self.tension, bond: self.bond }
    }

    /// The Weber number with its definition, for a message.
    pub fn weber_in_words(&self, case: &Case) -> String {
        let (speed, radius) = (readable(case.given_speed, "m/s"), readable(self.radius, "m"));
        format!("a Weber number {} of {:.2}, for U = {speed} and R = {radius}", groups::WEBER, self.weber)
    }

    pub fn bond_in_words(&self) -> String {
        let bond = if self.bond < 0.01 { format!("{:.1e}", self.bond) } else { format!("{:.2}", self.bond) };
        format!("a Bond number {} of {bond}, for R = {}", groups::BOND, readable(self.radius, "m"))
    }
}

/// The lowest and the highest temperature that the case gives at a point, at the start.
fn temperatures(case: &Case, point: Point) -> [f64; 2] {
    let sides =
        case.boundaries.all().filter_map(|side| side.temperature.as_ref()).map(|side| side.at(point, 0.0));
    let temperatures = sides
        .chain(case.bodies.first().and_then(|body| body.temperature))
        .chain(case.heat.iter().map(|heat| heat.initial.at(point, 0.0)));
    temperatures.fold([f64::MAX, 0.0_f64], |[low, high], t| [low.min(t), high.max(t)])
}

/// The d-squared law for the first body's part in the domain. It is the time scale of the step control.
fn evaporation_time(case: &Case, sampled: &SampledBody, temperature: f64) -> Option<f64> {
    let vapour = case.vapour()?;
    let saturated = vapour.saturation.at(temperature).min(0.999);
    let spalding = (saturated - vapour.ambient_fraction) / (1.0 - saturated);
    let power = if case.grid.geometry == Geometry::Planar { 0.5 } else { 1.0 / 3.0 };
    let (radius, [liquid, gas]) = (sampled.radius() / sampled.copies().powf(power), &case.fluids.0);
    let conductance = gas.density * vapour.diffusivity.typical * spalding.ln_1p();
    (spalding > 0.0).then(|| liquid.density * radius * radius / (2.0 * conductance))
}

pub fn scales(case: &Case) -> Scales {
    let (grid, bodies) = (&case.grid, sampled_body::all(case));
    let first = bodies.first();
    let (radius, point) = first.map_or((0.0, Point::zeros()), |sampled| (sampled.radius(), sampled.point));
    let tension = case.tension.at(point, 0.0, case.heat.as_ref().map(|heat| heat.ambient));
    let excess = (case.fluids[Phase::Liquid].density - case.fluids[Phase::Gas].density).abs();
    let (temperatures @ [_, hottest], outlook) =
        (temperatures(case, point), lifetime::outlook(case, &bodies));
    let lifetime =
        outlook.and_then(|outlook| if let Fate::Dries(time) = outlook.fate { Some(time) } else { None });

    let drying = lifetime.filter(|_| !case.verification.frozen_interface);
    let left = drying.map_or(1.0, |lifetime| {
        (1.0 - case.time.end / lifetime).max(case.time.stop_at_volume).max(LEAST_VOLUME)
    });
    let duration = drying.map_or(case.time.end, |lifetime| case.time.end.min(lifetime));
    let longest = case.time.max_step.min(case.output_interval.unwrap_or(f64::INFINITY));
    let width = grid.finest_width();
    let explicit_step = explicit::longest_step(case, tension)
        .min(explicit::cfl_step(case.given_speed / width))
        .dt
        .min(longest);
    let accuracy = Accuracy::of(case, first.and_then(|sampled| evaporation_time(case, sampled, hottest)));
    let mut scales = Scales {
        accuracy,
        radius,
        copies: first.map_or(1.0, SampledBody::copies),
        tension,
        shapes_touch: sampled_body::shapes_touch(case),
        weber: case.given_pressure * radius / tension,
        bond: excess * case.gravity.norm() * radius * radius / tension,
        explicit_step,
        cells_high: first.map_or(0, |sampled| sampled.cells_along(1)),
        is_airborne: first.is_none_or(SampledBody::is_airborne),
        outlook,
        lifetime,
        duration,
        steps: [
            duration / (explicit_step + f64::MIN_POSITIVE),
            RAMP_STEPS + accuracy.drying_steps(left).max(duration / longest),
        ],
        groups: Vec::new(),
        symbols: Vec::new(),
    };
    (scales.groups, scales.symbols) = groups::of(case, &scales, &bodies, temperatures);
    scales
}
