//! A file for `dropmpi shape`.

use std::rc::Rc;

use super::fluids::{self, MaterialSection};
use super::{ROOM_TEMPERATURE, STANDARD_PRESSURE, Setting};
use crate::case::document::Document;
use crate::case::section::{Key, Range, Section};
use crate::case::units::*;
use crate::case::{Resting, Task};
use crate::equilibrium::{ContactLine, ExternalForces, Problem, Support, Vary};
use crate::error::Result;
use crate::grid::Point;

const COMMON: [&str; 8] =
    ["type", "geometry", "rotation", "pressure", "temperature", "volume", "vary", "branch"];
const ON_PLATE: [&str; 6] =
    ["bubble", "gravity", "contact_angle", "contact_radius", "apex_radius", "arc_length"];
const FREE: [&str; 3] = ["bubble", "apex_radius", "arc_length"];
const BETWEEN_WALLS: [&str; 3] = ["gravity", "contact_angle", "width"];

/// The admissible lengths, in metres or in scaled units.
const LENGTHS: Range = Range::Within(1e-12, 1e6);

pub fn resting(document: &Document) -> Result<Resting> {
    let root = Section::root(document, document.grammar.shape_file)?;
    let kinds = [
        ("sessile", &ON_PLATE[..]),
        ("pendant", &ON_PLATE),
        ("spinning", &FREE),
        ("magnetised", &FREE),
        ("meniscus", &BETWEEN_WALLS),
    ];
    let (section, kind) =
        root.key("shape").variant("type", None, &kinds.map(|(kind, own)| (kind, [&COMMON, own].concat())))?;
    let temperature =
        section.key("temperature").or(ROOM_TEMPERATURE).quantity(TEMPERATURE, Range::Positive)?;
    let setting = Setting {
        is_heated: false,
        temperature,
        pressure: STANDARD_PRESSURE,
        wetted_temperature: temperature,
        samples: Vec::new(),
    };
    let (liquid, gas) = (MaterialSection::liquid(&root)?, MaterialSection::gas(&root)?);
    let is_bubble = section.key("bubble").or(false).flag()?;
    let excess = (liquid.density(&setting)? - gas.map_or(Ok(0.0), |gas| gas.density(&setting))?)
        * if is_bubble { -1.0 } else { 1.0 };
    let interface = fluids::tension(&root, liquid.material, &setting)?;
    let Some(tension) = interface.value.as_constant().filter(|&tension| tension > 0.0) else {
        return Err(root
            .key("interface")
            .inner("tension")
            .error("must be one positive value", "write it like \"72 mN/m\""));
    };

    let is_free = matches!(kind, "spinning" | "magnetised");
    let gravity = section
        .key("gravity")
        .or(if is_free { 0.0 } else { 9.81 })
        .quantity(ACCELERATION, Range::NotNegative)?;
    let rotation = if kind == "spinning" { section.key("rotation") } else { section.key("rotation").or(0) };
    let rotation = rotation.quantity(ROTATION, Range::Any)?;
    if kind == "magnetised" {
        root.key("interface").inner("magnetisation").quantity(MAGNETISATION, Range::Any)?;
    }
    let upward = if kind == "pendant" { 1.0 } else { -1.0 };
    let pressure = section.key("pressure").optional(|key| key.varying(PRESSURE, Range::Any, &[]))?;
    let forces = ExternalForces {
        gravity: -upward * excess * gravity / tension,
        spin: 0.5 * excess * rotation * rotation / tension,
        magnetic: interface.magnetic_traction() / tension * if is_bubble { -1.0 } else { 1.0 },
        given: pressure.map(|formula| {
            Rc::new(move |x, z| formula.at(Point::new(x, upward * z, 0.0), 0.0) / tension) as _
        }),
    };
    let is_axisymmetric =
        section.key("geometry").or(if kind == "meniscus" { "planar" } else { "axisymmetric" }).choice()?
            != "planar";
    let mut problem =
        Problem { is_axisymmetric, support: Support::Plate(ContactLine::Pinned(1.0)), volume: None, forces };
    let task = match section.key("apex_radius").given() {
        Some(key) => from_apex(&section, &key, &problem.forces)?,
        None => {
            problem.support =
                if is_free { Support::Free } else { support(&section, kind, is_axisymmetric, is_bubble)? };
            problem.volume = volume(&section, &problem)?;
            branch(&section, &problem)?
        }
    };
    let (magnetisation, warnings) = (interface.magnetisation, document.warnings());
    Ok(Resting { problem, upward, is_bubble, tension, gravity, rotation, magnetisation, task, warnings })
}

fn from_apex(section: &Section, key: &Key, forces: &ExternalForces) -> Result<Task> {
    let others = ["volume", "contact_angle", "contact_radius", "vary", "branch"];
    section.forbid(&others, "contradicts `apex_radius`", "remove one of them")?;
    let radius = if key.is_word("endless") { None } else { Some(key.quantity(LENGTH, LENGTHS)?) };
    if radius.is_none() && (forces.spin >= 0.0 || forces.gravity < 0.0) {
        let problem = "can be endless only for a light, spinning body that gravity does not stretch";
        return Err(key.error(problem, "give a length, or check the densities and the rotation"));
    }
    Ok(Task::FromApex { radius, length: section.key("arc_length").quantity(LENGTH, LENGTHS)? })
}

fn support(section: &Section, kind: &str, is_axisymmetric: bool, is_bubble: bool) -> Result<Support> {
    let angle = |key: &Key, range| {
        key.quantity(ANGLE, range)
            .map(|angle| ContactLine::Angle((if is_bubble { 180.0 - angle } else { angle }).to_radians()))
    };
    if kind != "meniscus" {
        return Ok(Support::Plate(match section.either(["contact_angle", "contact_radius"])? {
            "contact_angle" => angle(&section.key("contact_angle"), Range::Between(0.0, 180.0))?,
            name => ContactLine::Pinned(section.key(name).quantity(LENGTH, LENGTHS)?),
        }));
    }
    let line = |key: &Key| {
        if key.is_word("pinned") {
            Ok(ContactLine::Pinned(0.0))
        } else {
            angle(key, Range::Within(0.0, 180.0))
        }
    };
    let key = section.key("contact_angle");
    let lines = if key.entries().is_empty() {
        vec![line(&key)?]
    } else {
        key.list(2 - usize::from(is_axisymmetric), line)?
    };
    let width = section.key("width").quantity(LENGTH, LENGTHS)?;
    Ok(Support::Walls(if is_axisymmetric { 0.5 * width } else { width }, [lines[0], lines[lines.len() - 1]]))
}

fn volume(section: &Section, problem: &Problem) -> Result<Option<f64>> {
    let (key, dimension) = (section.key("volume"), if problem.is_axisymmetric { VOLUME } else { AREA });
    section.key("arc_length").forbid("belongs to `apex_radius`", "add that, or remove it")?;
    let Support::Walls(_, lines) = problem.support else {
        return key.quantity(dimension, Range::Within(1e-36, 1e18)).map(Some);
    };
    if !key.is_given() && problem.forces.gravity <= 0.0 && !lines.contains(&ContactLine::Pinned(0.0)) {
        return Err(
            key.error("is missing, and no weight holds the liquid to a reservoir", "add it, or gravity")
        );
    }
    key.optional(|key| key.quantity(dimension, Range::Any))
}

fn branch(section: &Section, Problem { forces, volume, .. }: &Problem) -> Result<Task> {
    let (key, is_unstable) =
        (section.key("vary").or("load"), section.key("branch").or("stable").choice()? == "unstable");
    let (vary, size) = match key.choice()? {
        "volume" => (Vary::Volume, volume.unwrap_or(0.0)),
        "gravity" => (Vary::Gravity, forces.gravity),
        "rotation" => (Vary::Rotation, forces.spin),
        "magnetisation" => (Vary::Magnetisation, forces.magnetic),
        _ => (Vary::Load, 1.0),
    };
    let problem = "names something that is zero, or has no effect";
    key.refuse_if(size == 0.0, problem, "give it a value to start from")?;
    Ok(Task::Branch { vary, is_unstable })
}
