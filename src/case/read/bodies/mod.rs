//! `[[drop]]` and `[[bubble]]`.

mod equilibrium;
mod oversights;

pub use self::equilibrium::Surroundings;
use crate::case::formula::{Formula, Vector};
use crate::case::model::{Body, Phase};
use crate::case::section::{Key, Range, Section};
use crate::case::shape::Shape;
use crate::case::units::{ANGLE, AREA, LENGTH, RATIO, SPEED, TEMPERATURE, VOLUME};
use crate::equilibrium::cap_volume;
use crate::error::Result;
use crate::grid::{Geometry, Grid, Point, Site};

const SHAPE_KEYS: [(&str, &[&str]); 5] = [
    ("equilibrium", &["centre", "contact_angle", "volume", "contact_radius"]),
    ("cap", &["centre", "contact_angle", "volume", "contact_radius"]),
    ("sphere", &["centre", "radius"]),
    ("ellipsoid", &["centre", "radii"]),
    ("formula", &["inside"]),
];

const MAX_BODIES: usize = 10_000;

/// The shapes are tried at no more nodes than this, so that a huge grid is judged at once.
const MOST_SAMPLES: usize = 1 << 23;

/// A case with none of these is of the liquid alone.
pub const TWO_PHASE_SECTIONS: [&str; 5] = ["drop", "bubble", "gas", "interface", "vapour"];

pub fn read(root: &Section, grid: &Grid, around: &Surroundings) -> Result<(Phase, Vec<Body>)> {
    if !TWO_PHASE_SECTIONS.iter().any(|name| root.key(name).is_given()) {
        return Ok((Phase::Liquid, Vec::new()));
    }
    let phase = if root.key("bubble").is_given() { Phase::Gas } else { Phase::Liquid };
    if phase == Phase::Gas {
        root.key("drop")
            .forbid("cannot stand beside [[bubble]]", "describe the liquid by drops or by bubbles")?;
    }
    let entries = root.key(phase.body_name()).sections_up_to(MAX_BODIES)?;
    let checked = |key: &Key| {
        let body = body(root, key, phase, grid, around)?;
        check_interface(key, &body.shape, grid, MOST_SAMPLES / entries.len()).map(|()| body)
    };
    Ok((phase, entries.iter().map(checked).collect::<Result<_>>()?))
}

fn body(root: &Section, key: &Key, phase: Phase, grid: &Grid, around: &Surroundings) -> Result<Body> {
    let mut common = key.section()?.names();
    common.retain(|name| !SHAPE_KEYS.iter().any(|(_, keys)| keys.contains(name)));
    let choices = SHAPE_KEYS.map(|(name, keys)| (name, [&common, keys].concat()));
    let (section, name) = key.variant("shape", None, &choices)?;
    let centre = || section.key("centre").point(grid.dims, LENGTH, Range::Any);
    let radius = || section.key("radius").quantity(LENGTH, Range::Positive);
    let shape = match name {
        "cap" => cap(&section, phase, grid)?,
        "equilibrium" => equilibrium::shape(root, &section, phase, grid, around)?,
        "sphere" => Shape::ellipsoid(centre()?, Point::repeat(radius()?)),
        "ellipsoid" => {
            Shape::ellipsoid(centre()?, section.key("radii").point(grid.dims, LENGTH, Range::Positive)?)
        }
        _ => Shape::Formula(section.key("inside").formula(Formula::SPACE_TIME, RATIO, Range::Any)?),
    };
    if matches!(name, "cap" | "equilibrium") {
        oversights::check(root, &section, &shape, phase, grid, around)?;
    }
    around.setting.require_heat(&section.key("temperature"))?;
    let component = |entry: &Key| entry.varying(SPEED, Range::Any, &around.setting.samples);
    Ok(Body {
        shape,
        velocity: section.key("velocity").optional(|key| key.list(grid.dims, component))?.map(Vector),
        temperature: section.key("temperature").optional(|key| key.quantity(TEMPERATURE, Range::Positive))?,
    })
}

/// The point of the floor under a body's centre.
pub fn foot(section: &Section, grid: &Grid) -> Result<Point> {
    let centre = section.key("centre").or(vec![0; grid.dims - 1]);
    let on_wall = centre.point(grid.dims - 1, LENGTH, Range::Any)?;
    let is_off_axis = grid.geometry == Geometry::Axisymmetric && on_wall.x != 0.0;
    centre.refuse_if(is_off_axis, "puts the cap off the axis", "remove it, or use geometry = \"3d\"")?;
    let mut foot = Point::new(on_wall.x, 0.0, on_wall.y);
    let column = grid.cell_at(foot);
    let top = (0..grid.cells.high[1]).find(|&row| !grid.is_solid(column.with(1, row)));
    foot.y = grid.axes[1].node(top.unwrap_or(0));
    Ok(foot)
}

/// The contact angle in radians, measured through the body.
pub fn inner_angle(key: &Key, phase: Phase) -> Result<f64> {
    let through_liquid = key.quantity(ANGLE, Range::Between(0.0, 180.0))?;
    Ok((if phase == Phase::Liquid { through_liquid } else { 180.0 - through_liquid }).to_radians())
}

fn cap(section: &Section, phase: Phase, grid: &Grid) -> Result<Shape> {
    let (foot, angle) = (foot(section, grid)?, inner_angle(&section.key("contact_angle"), phase)?);
    let radius = if section.either(["volume", "contact_radius"])? == "volume" {
        let (dimension, power) = if grid.geometry == Geometry::Planar { (AREA, 2.0) } else { (VOLUME, 3.0) };
        (section.key("volume").quantity(dimension, Range::Positive)?
            / cap_volume(grid.geometry != Geometry::Planar, angle))
        .powf(1.0 / power)
    } else {
        section.key("contact_radius").quantity(LENGTH, Range::Positive)?
    };
    Ok(Shape::cap(foot, radius, angle))
}

fn check_interface(section: &Key, shape: &Shape, grid: &Grid, samples: usize) -> Result<()> {
    let (mut inside, mut outside, (stride, nodes)) = (false, false, shape.nodes(grid).thinned(samples));
    for node in nodes.filter(|&node| !grid.is_buried(node, Site::NODE)) {
        let point = grid.position(node, Site::NODE);
        let value = shape.inside(point);
        if !value.is_finite() {
            let problem = format!("has no finite shape at x = {:.3e}, y = {:.3e}", point.x, point.y);
            return Err(section.error(&problem, "make its size or formula finite in the whole domain"));
        }
        *(if value > 0.0 { &mut inside } else { &mut outside }) = true;
        if inside && outside && shape.bounds().is_some() {
            break;
        }
    }
    let cause = match (inside, outside) {
        (true, true) => return Ok(()),
        // It may lie between the samples. If it does not, the start of the run will tell.
        _ if stride > 1 => return Ok(()),
        (true, false) => "it fills the whole domain",
        (false, _) => "it lies outside or in a solid, or is smaller than a cell",
    };
    let fix = "check its size and place against [domain]; a bare number is in metres";
    Err(section.error(&format!("has no interface inside the domain: {cause}"), fix))
}
