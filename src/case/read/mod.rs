//! Reads each section of a case file and checks the sections against each other.

mod bodies;
mod boundaries;
mod domain;
mod fluids;
mod resting;
mod solids;
mod vapour;

use super::document::Document;
use super::section::{Key, Range, Section};
use super::units::{Dimension, PRESSURE, RATIO, SPEED, TEMPERATURE, TIME, ZERO_CELSIUS};
use super::*;
use crate::error::Result;
use crate::grid::{Geometry, Grid, Point, Side, Site};
pub use fluids::MaterialSection;
pub use resting::resting;

const ROOM_TEMPERATURE: f64 = ZERO_CELSIUS + 25.0;
const STANDARD_PRESSURE: f64 = 101_325.0;

/// What the values of many keys depend on.
pub struct Setting {
    pub is_heated: bool,
    /// The ambient temperature.
    pub temperature: f64,
    pressure: f64,
    /// The temperature that a sessile drop soon takes: the floor's if that is constant, and else the ambient
    /// one.
    wetted_temperature: f64,
    /// The points at which formulas of place are checked.
    pub samples: Vec<Point>,
}

impl Setting {
    fn read(root: &Section, grid: &Grid) -> Result<Setting> {
        let (heat, vapour) = (root.key("heat").optional(|key| key.section())?, root.key("vapour"));
        let kelvin = |key: Key| key.quantity(TEMPERATURE, Range::Positive);
        let temperature = match &heat {
            Some(heat) => kelvin(heat.key("ambient"))?,
            None => vapour.inner("temperature").optional(kelvin)?.unwrap_or(ROOM_TEMPERATURE),
        };
        let floor =
            heat.as_ref().and_then(|_| kelvin(root.key("boundary").inner("ymin").inner("temperature")).ok());
        let pressure = vapour.inner("pressure").optional(|key| key.quantity(PRESSURE, Range::Positive))?;
        Ok(Setting {
            is_heated: heat.is_some(),
            temperature,
            pressure: pressure.unwrap_or(STANDARD_PRESSURE),
            wetted_temperature: floor.unwrap_or(temperature),
            samples: domain::samples(grid),
        })
    }

    /// Refuses a key that only acts through heat transport, if the case has none.
    fn require_heat(&self, key: &Key) -> Result<()> {
        let (problem, fix) = ("has no effect without heat transport", "add [heat], or remove it");
        if self.is_heated { Ok(()) } else { key.forbid(problem, fix) }
    }

    /// A quantity, or a formula of T.
    pub fn property(&self, key: &Key, dimension: Dimension, range: Range) -> Result<Property> {
        let property =
            Property::new(key.formula(&["T"], dimension, range)?, self.temperature, self.is_heated);
        if range.contains(property.typical) {
            return Ok(property);
        }
        let problem = format!(
            "must be {}, but is {} at T = {} K",
            range.describe(),
            property.typical,
            self.temperature
        );
        Err(key.error(&problem, "correct the formula; T is in kelvin and the value in SI"))
    }
}

pub fn case(document: &Document) -> Result<Case> {
    let root = Section::root(document, document.grammar.case)?;
    let mut warnings = Vec::new();
    let grid = solids::place(&root, domain::read(&root)?, &mut warnings)?;
    let setting = Setting::read(&root, &grid)?;
    let (gravity, acceleration) = domain::gravity(&root, &grid, &setting.samples)?;
    let verification = root
        .key("verification")
        .optional(|key| verification(&key, &grid, &setting.samples))?
        .unwrap_or_default();
    let (liquid, gas) = (MaterialSection::liquid(&root)?, MaterialSection::gas(&root)?);
    let fluids = PerPhase([
        liquid.fluid(grid.dims, &setting)?,
        gas.as_ref().map_or(Ok(Fluid::default()), |gas| gas.fluid(grid.dims, &setting))?,
    ]);
    let (solids, conductors) = solids::read(&root, &setting)?;
    let heat = fluids::heat(&root, PerPhase([Some(&liquid), gas.as_ref()]), conductors, &grid, &setting)?;
    let tension = fluids::tension(&root, liquid.material, &setting)?;
    let gas_is_solved = fluids[Phase::Gas].viscosity.is_some() && verification.velocity.is_none();
    let evaporation = root
        .key("vapour")
        .optional(|key| vapour::read(&key, liquid.material, &fluids[Phase::Gas], gas_is_solved, &setting))?;
    let surroundings = bodies::Surroundings {
        fluids: &fluids,
        tension: &tension,
        gravity,
        acceleration: acceleration.as_ref(),
        setting: &setting,
    };
    let (dispersed, bodies) = bodies::read(&root, &grid, &surroundings)?;
    let sides = boundaries::read(&root, &grid, heat.as_ref(), &setting.samples, &mut warnings)?;
    let time = time(&root)?;
    let output_interval = root.key("output").optional(|key| output_interval(&key, time))?.flatten();
    let checkpoint = checkpointing(&root.key("checkpoint"))?;
    let mut case = Case {
        given_speed: 0.0,
        given_pressure: 0.0,
        acceleration,
        models: Vec::new(),
        grid,
        gravity,
        fluids,
        tension,
        dispersed,
        bodies,
        boundaries: Boundaries { sides, solids },
        exterior: Exterior::default(),
        forcing: Forcing::default(),
        heat,
        evaporation,
        time,
        output_interval,
        checkpoint,
        verification,
        text: String::new(),
        warnings: Vec::new(),
    };
    for read in &document.grammar.readers {
        let model = read(&root, &case, &setting)?;
        case.models.extend(model);
    }
    (case.text, case.warnings) = (document.as_run(), [document.warnings(), warnings].concat());
    (case.exterior, case.forcing) = (Exterior::of(&case), Forcing::of(&case));
    for (phase, speed) in given_speeds(&case, &setting.samples) {
        case.given_speed = case.given_speed.max(speed);
        case.given_pressure = case.given_pressure.max(case.fluids[phase].density * speed * speed);
    }
    check_combinations(&root, &case).map(|()| case)
}

/// The speeds that the case gives at the start, and its sides later, each with the phase that it moves.
fn given_speeds(case: &Case, samples: &[Point]) -> Vec<(Phase, f64)> {
    let of_bodies = case.bodies.iter().map(|body| (case.dispersed, &body.velocity));
    let mut speeds = Vec::new();
    for (phase, velocity) in of_bodies.chain(Phase::BOTH.map(|phase| (phase, &case.fluids[phase].velocity))) {
        let sampled =
            velocity.iter().flat_map(|velocity| samples.iter().map(|&point| velocity.at(point, 0.0).norm()));
        speeds.push((phase, sampled.fold(0.0, f64::max)));
    }
    for (side, mut point) in
        case.grid.sides().flat_map(|side| samples.iter().map(move |&point| (side, point)))
    {
        let cell = case.grid.cell_at(point);
        point[side.axis] = case.grid.side_coordinate(side);
        if let Some(velocity) = &case.boundaries.on(side, cell, Site::CELL).velocity {
            speeds.push((Phase::of(case.initial_level_set(point)), velocity.at(point, 0.0).norm()));
        }
    }
    let later = case.forcing.signals.iter().filter(|signal| signal.action == Action::Velocity);
    speeds.extend(later.flat_map(|signal| signal.peaks(case)));
    speeds
}

fn check_combinations(root: &Section, case: &Case) -> Result<()> {
    let (vapour, heat) = (root.key("vapour"), root.key("heat"));
    vapour.refuse_if(
        case.volume_per_mass(Phase::Gas) != case.volume_per_mass(Phase::Liquid)
            && !case.boundaries.any_open(),
        "makes gas that cannot leave a closed domain",
        "give one side type = \"open\", or set vapour.stefan_flow = false",
    )?;
    root.key("bubble").refuse_if(
        case.dispersed == Phase::Gas && !case.flows(Phase::Gas),
        "needs a gas that flows",
        "add [gas], without flow = false",
    )?;
    root.key("substrate").refuse_if(
        case.substrate().is_some() && !case.boundaries.main(Side::YMIN).is_wall(),
        "lies under ymin, which is no wall",
        "add [boundary.ymin] with type = \"wall\"",
    )?;
    vapour.inner("law").refuse_if(
        case.evaporation.as_ref().is_some_and(|evaporation| matches!(evaporation.law, Law::Semenov(_)))
            && (case.grid.geometry != Geometry::Axisymmetric
                || case.bodies.len() > 1
                || !case.grid.solids.is_empty()
                || case.dispersed == Phase::Gas),
        "\"semenov\" is for one axisymmetric drop on ymin",
        "choose another law",
    )?;
    let is_inflow = |part: &Boundary| part.kind == BoundaryKind::Inflow;
    for side in case.grid.sides().filter(|&side| case.boundaries.of_side(side).any(is_inflow)) {
        let key = root.key("boundary").inner(side.name());
        key.refuse_if(
            !case.boundaries.any_open(),
            "lets in fluid that cannot leave",
            "give another side type = \"open\"",
        )?;
    }
    for side in case.grid.sides() {
        root.key("boundary").inner(side.name()).refuse_if(
            case.bodies.is_empty()
                && case.boundaries.of_side(side).any(|part| part.phase == Some(Phase::Gas)),
            "lets gas in, but the case has only liquid",
            "remove its `phase`, or add [gas] and a [[bubble]] or a [[drop]]",
        )?;
        root.key("boundary").inner(side.name()).refuse_if(
            !case.flows(Phase::Gas)
                && case.boundaries.of_side(side).any(|part| part.pressure.is_some())
                && case
                    .open_faces(case.grid.cells.layer(side))
                    .all(|open| case.entering_fraction(&open) == 0.0),
            "gives a pressure to a gas whose flow is not solved",
            "remove its `pressure`, or add a [gas] that flows",
        )?;
    }
    root.key("verification").inner("velocity").refuse_if(
        case.verification.velocity.is_some() && !case.grid.solids.is_empty(),
        "would take no notice of the solids",
        "remove it, or [[solid]]",
    )?;
    let steppers =
        case.time.stepping.map_or(vec![Stepping::Explicit, Stepping::Implicit], |chosen| vec![chosen]);
    if let Some(obstacles) =
        steppers.into_iter().map(|stepping| case.obstacle(stepping)).collect::<Option<Vec<_>>>()
    {
        let problem = format!("cannot be met: {}", obstacles.join(", and "));
        return Err(root
            .key("time")
            .inner("stepping")
            .error(&problem, "remove that obstacle, or choose another time.stepping"));
    }
    let is_weightless = case.gravity == Point::zeros() && case.acceleration.is_none();
    for (key, is_on) in [
        (heat.inner("buoyancy"), case.heat.as_ref().is_some_and(|heat| heat.expansion.is_some())),
        (vapour.inner("buoyancy"), case.vapour().is_some_and(|vapour| vapour.solutal_expansion.is_some())),
    ] {
        key.refuse_if(
            is_on && is_weightless,
            "has no effect without gravity",
            "set domain.gravity, or remove it",
        )?;
    }
    Ok(())
}

fn time(root: &Section) -> Result<Time> {
    let section = root.key("time").section()?;
    let word = section.key("stepping").or("auto").choice()?;
    let max_step = section.key("max_step").optional(|key| key.quantity(TIME, Range::Positive))?;
    Ok(Time {
        end: section.key("end").quantity(TIME, Range::NotNegative)?,
        stop_at_volume: section.key("stop_at_volume").or(0).quantity(RATIO, Range::Below(1.0))?,
        max_step: max_step.unwrap_or(f64::INFINITY),
        is_fine: section.key("accuracy").optional(|key| Ok(key.choice()? == "fine"))?,
        stepping: [Stepping::Explicit, Stepping::Implicit]
            .into_iter()
            .find(|stepping| stepping.name() == word),
    })
}

fn output_interval(key: &Key, time: Time) -> Result<Option<f64>> {
    key.section()?.key("interval").optional(|key| {
        let interval = key.quantity(TIME, Range::Positive)?;
        if time.end > 1e6 * interval {
            return Err(key.error("asks for over a million sets of fields", "lengthen it, or check its unit"));
        }
        Ok(interval)
    })
}

fn checkpointing(key: &Key) -> Result<Checkpointing> {
    let section = key.section_or_empty()?;
    let every = if section.key("steps").is_given() && section.either(["interval", "steps"])? == "steps" {
        Period::Steps(section.key("steps").count()?)
    } else {
        Period::WallSeconds(section.key("interval").or("10 min").quantity(TIME, Range::Positive)?)
    };
    Ok(Checkpointing { every, keep: section.key("keep").or(2).count()? as usize })
}

fn verification(key: &Key, grid: &Grid, samples: &[Point]) -> Result<Verification> {
    let section = key.section()?;
    let component = |entry: &Key| entry.varying(SPEED, Range::Any, samples);
    Ok(Verification {
        frozen_interface: section.key("frozen_interface").or(false).flag()?,
        velocity: section.key("velocity").optional(|key| key.list(grid.dims, component))?,
    })
}
