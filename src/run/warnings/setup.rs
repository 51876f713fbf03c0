//! Set-ups that run, but give another answer than their author expects.

use super::Warning;
use crate::case::units::{ZERO_CELSIUS, readable};
use crate::case::{BoundaryKind, Case, Formula, Law, Phase, RANGE_MARGIN, Shape, Stepping};
use crate::equilibrium::{ContactLine, ExternalForces, Problem, Reach, Support, Vary, solve};
use crate::grid::{Geometry, Site};
use crate::run::plan::estimate::sampled_body::{Base, SampledBody};
use crate::run::plan::estimate::{Fate, Scales};
use crate::stepper::switch::{BOND, WEBER};

/// The cells across a drop that its inner flow needs (empirical).
const WELL_RESOLVED: usize = 6;

/// More steps than these would take weeks on all but the smallest grids.
const MOST_EXPLICIT_STEPS: f64 = 1e7;
const MOST_IMPLICIT_STEPS: f64 = 1e5;

/// The open sides may raise the evaporation rate by this factor without a warning (empirical).
const BOX_FACTOR: f64 = 1.05;

/// Above this Bond number, a pendant drop is far from a spherical cap (empirical).
const PENDANT_BOND: f64 = 0.5;

/// The number of times at which a wall's temperature is checked.
const INSTANTS: u32 = 64;

pub fn warnings(case: &Case, scales: &Scales, stepping: Stepping, bodies: &[SampledBody]) -> Vec<Warning> {
    let of_any = |check: &dyn Fn(usize, &SampledBody) -> Option<String>| {
        bodies.iter().enumerate().find_map(|(number, sampled)| {
            check(number, sampled).map(|text| format!("{}[{number}] {text}", case.dispersed.body_name()))
        })
    };
    let is_static = case.verification.frozen_interface && case.verification.velocity.is_some();
    let found = [
        ("resolution", coarse_bodies(case, bodies).filter(|_| !is_static)),
        ("open side", of_any(&|number, sampled| cut_by_open_side(case, number, sampled))),
        ("wall temperature", of_any(&|_, sampled| wall_temperature(case, scales, sampled))),
        ("pendant", bodies.first().and_then(|sampled| too_heavy(case, scales, sampled))),
        ("evaporation", evaporation(case, scales)),
        ("steps", too_many_steps(case, scales, stepping)),
        ("stepping", unfit_for_implicit_steps(case, scales).filter(|_| stepping == Stepping::Implicit)),
    ];
    found.into_iter().filter_map(|(kind, text)| Some((kind, text?))).collect()
}

fn celsius(temperature: f64) -> String {
    format!("{:.1} degC", temperature - ZERO_CELSIUS)
}

fn coarse_bodies(case: &Case, bodies: &[SampledBody]) -> Option<String> {
    let mut coarse =
        bodies.iter().map(SampledBody::fewest_cells).enumerate().filter(|body| body.1 < WELL_RESOLVED);
    let (number, cells) = coarse.next()?;
    let others = match coarse.count() {
        0 => String::new(),
        count => format!(", and {count} more are too coarse"),
    };
    Some(format!(
        "{}[{number}] is not resolved: it is only {cells} cells across{others}; its flow needs {WELL_RESOLVED} or more, so refine domain.cell or widen domain.fine",
        case.dispersed.body_name(),
    ))
}

/// A formula, such as that of a pool or a jet, may well mean to reach an open side.
fn cut_by_open_side(case: &Case, number: usize, sampled: &SampledBody) -> Option<String> {
    case.bodies[number].shape.bounds()?;
    let side = case.grid.ends().find(|&side| sampled.meets(side).is_some_and(|met| met.is_open()))?;
    Some(format!(
        "is cut by the open side {}, so part of it is missing and it can flow out; enlarge domain.size",
        side.name()
    ))
}

/// Warns of a wall at which the liquid would boil, or at which its built-in properties do not hold.
fn wall_temperature(case: &Case, scales: &Scales, sampled: &SampledBody) -> Option<String> {
    let Base { side, wall, cell, .. } = sampled.base?;
    let (liquid, point) = (
        case.heat.as_ref()?.fluids[Phase::Liquid].as_ref()?,
        case.grid.position(side.face_of(cell), Site::face(1)),
    );
    let conductor = case.conductor_in(side.beyond(cell)).map(|solid| &solid.initial);
    let formula: &Formula = wall.temperature.as_ref().or(conductor)?;
    let boils = |temperature: f64| match case.evaporation.as_ref().map(|evaporation| &evaporation.law) {
        Some(Law::Diffusion(vapour)) => vapour.saturation.at(temperature) >= 1.0,
        Some(Law::Semenov(law)) => law.saturation_pressure.at(temperature) >= law.mixture.pressure,
        _ => false,
    };
    (0..=INSTANTS).map(|k| scales.duration * f64::from(k) / f64::from(INSTANTS)).find_map(|time| {
        let temperature = formula.at(point, time);
        let when = if time > 0.0 { format!(" by t = {}", readable(time, "s")) } else { String::new() };
        let wall = format!("is on a wall at {}{when}", celsius(temperature));
        match liquid.range {
            Some([low, high]) if temperature < low - RANGE_MARGIN || (temperature > high + RANGE_MARGIN && !boils(high + 1.0)) => Some(format!(
                "{wall}, but the liquid's built-in properties hold only from {} to {}; change the temperature, or give the properties themselves",
                celsius(low),
                celsius(high)
            )),
            range if boils(range.map_or(temperature, |[_, high]| temperature.min(high + RANGE_MARGIN))) => Some(format!(
                "{wall}, above the boiling point, but boiling is not modelled; lower the wall's temperature, or raise vapour.pressure"
            )),
            _ => None,
        }
    })
}

/// Warns of a pendant cap that gravity will deform strongly, or detach from its wall.
fn too_heavy(case: &Case, scales: &Scales, sampled: &SampledBody) -> Option<String> {
    let (Base { side, wall, area, .. }, phase) = (sampled.base?, case.dispersed);
    let excess = case.fluids[phase].density - case.fluids[phase.other()].density;
    let gravity = f64::from(side.sign()) * excess * case.gravity.y / scales.tension;
    let is_cap = matches!(case.bodies[0].shape, Shape::Ellipsoid { .. });
    if !(is_cap && gravity.is_finite() && -gravity * scales.radius.powi(2) > PENDANT_BOND) {
        return None;
    }
    let (is_axisymmetric, wetted) = (case.grid.geometry != Geometry::Planar, sampled.copies() * area);
    let radius = if is_axisymmetric { (wetted / std::f64::consts::PI).sqrt() } else { 0.5 * wetted };
    let wetting = wall.wetting.as_ref()?;
    let through_body = |limit: &Formula| {
        let degrees = limit.at(sampled.centre(), 0.0);
        (if phase == Phase::Liquid { degrees } else { 180.0 - degrees }).to_radians()
    };
    let line = if wetting.is_one_angle() {
        ContactLine::Angle(through_body(&wetting.receding))
    } else {
        ContactLine::Pinned(radius)
    };
    let forces = ExternalForces { gravity, ..ExternalForces::default() };
    let problem =
        Problem { is_axisymmetric, support: Support::Plate(line), volume: Some(sampled.volume()), forces };
    let outcome = match solve(&problem, Vary::Load, Reach::Shape).shape {
        Some(_) => {
            "gravity pulls it far out of its starting shape, and it may fall; start it with shape = \"equilibrium\""
        }
        None => "it has no shape at rest, and will fall; make it smaller",
    };
    Some(format!(
        "{}[0] hangs from its wall at {}, so {outcome}, or check the sign of domain.gravity, as y is up",
        phase.body_name(),
        scales.bond_in_words()
    ))
}

fn evaporation(case: &Case, scales: &Scales) -> Option<String> {
    let (vapour, outlook) = (case.vapour()?, scales.outlook?);
    let has_inflow =
        case.boundaries.of_sides().any(|side| side.kind == BoundaryKind::Inflow && side.velocity.is_some());
    // The model is rough once the sides are as near as the drop is large.
    let excess = match 100.0 * (outlook.box_factor - 1.0) {
        percent if percent < 50.0 => format!("about {percent:.0} %"),
        _ => "over 50 %".into(),
    };
    match outlook.fate {
        Fate::Saturates => Some(
            "no side is open, so the gas in the box saturates and evaporation stops; give a side type = \"open\"".into(),
        ),
        Fate::Grows if case.heat.is_some() => Some(format!(
            "the drop grows by condensation, since its surface at about {} is below the dew point of the gas; for it to dry, warm the wall or lower vapour.humidity",
            celsius(outlook.surface_temperature)
        )),
        Fate::Grows => Some(
            "the drop grows by condensation, since the gas is supersaturated; for it to dry, lower vapour.ambient_fraction".into(),
        ),
        _ if outlook.box_factor < BOX_FACTOR || has_inflow || vapour.reservoir.is_some() => None,
        _ if case.grid.geometry == Geometry::Planar => Some(format!(
            "the size of the box sets the evaporation rate, since vapour in a planar case has no far field: it is {excess} higher than in unbounded gas; make the box as large as the real line of liquid is long and state that with vapour.reservoir, or use geometry = \"3d\""
        )),
        _ => Some(format!(
            "the size of the box sets the evaporation rate: its open sides are so near that it is {excess} higher than in unbounded gas; give each far_field = true, or enlarge domain.size"
        )),
    }
}

fn too_many_steps(case: &Case, scales: &Scales, stepping: Stepping) -> Option<String> {
    let steps = scales.steps(stepping);
    let most = if stepping == Stepping::Explicit { MOST_EXPLICIT_STEPS } else { MOST_IMPLICIT_STEPS };
    (steps > most).then(|| {
        format!(
            "time.end = {} takes about {steps:.1e} {} steps, which is unrealistic; check its unit, time.max_step, output.interval and the stepping",
            readable(case.time.end, "s"),
            stepping.name(),
        )
    })
}

fn unfit_for_implicit_steps(case: &Case, scales: &Scales) -> Option<String> {
    let &Scales { weber, bond, .. } = scales;
    // A run that was free to choose has come to implicit steps only after the impact, and restarts in them.
    let is_forced = case.time.stepping.is_some() || case.obstacle(Stepping::Explicit).is_some();
    if weber > WEBER && weber.is_finite() && is_forced {
        let need = if case.flows(Phase::Gas) { "" } else { ", which need [gas] with gas.flow = true" };
        return Some(format!(
            "the first body has {}; implicit steps damp fast flow and cannot follow an impact, so use explicit ones{need}",
            scales.weber_in_words(case)
        ));
    }
    (scales.is_airborne && bond > 0.0 && bond < BOND).then(|| {
        format!(
            "the first body has {}; errors of curvature will outweigh its weight, so its rise or fall is not reliable; use explicit steps, or leave gravity out",
            scales.bond_in_words()
        )
    })
}
