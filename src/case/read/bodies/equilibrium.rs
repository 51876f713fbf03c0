//! `shape = "equilibrium"`: a body at rest under the case's gravity, rotation and magnetic traction.

use std::rc::Rc;

use super::{foot, inner_angle};
use crate::case::Setting;
use crate::case::section::{Range, Section};
use crate::case::units::{AREA, LENGTH, VOLUME};
use crate::case::{Fluid, PerPhase, Phase, Shape, Tension, Vector, shortfall};
use crate::equilibrium::{ContactLine, End, ExternalForces, Problem, Reach, Support, Vary, solve};
use crate::error::Result;
use crate::grid::{Geometry, Grid, Point};

pub struct Surroundings<'a> {
    pub fluids: &'a PerPhase<Fluid>,
    pub tension: &'a Tension,
    pub gravity: Point,
    pub acceleration: Option<&'a Vector>,
    pub setting: &'a Setting,
}

impl Surroundings<'_> {
    /// The squared rate of a rotation about the upright line through a point, if that is all the
    /// acceleration.
    fn rotation(&self, origin: Point) -> Option<f64> {
        let Some(acceleration) = self.acceleration else { return Some(0.0) };
        let arm = |point: &Point| Point::new(point.x - origin.x, 0.0, point.z - origin.z);
        let far = self.setting.samples.iter().max_by(|a, b| arm(a).norm().total_cmp(&arm(b).norm()))?;
        let rate = acceleration.at(*far, 0.0).dot(&arm(far)) / arm(far).norm_squared();
        let fits = |point: &Point| {
            (acceleration.at(*point, 0.0) - rate * arm(point)).norm() <= 1e-9 * (rate * arm(far)).norm()
        };
        self.setting.samples.iter().all(fits).then_some(rate)
    }
}

pub fn shape(
    root: &Section,
    section: &Section,
    phase: Phase,
    grid: &Grid,
    around: &Surroundings,
) -> Result<Shape> {
    let refusal = |problem: &str| {
        section.error(&format!("has no known equilibrium {problem}"), "start it from another shape")
    };
    let (centre, is_axisymmetric) = (section.key("centre"), grid.geometry != Geometry::Planar);
    let radius = section.key("contact_radius");
    let (origin, support) = if centre.entries().len() == grid.dims {
        let of_wall = ["contact_angle", "contact_radius"];
        section.forbid(&of_wall, "contradicts a `centre` off the wall", "remove it, or the centre's y")?;
        (centre.point(grid.dims, LENGTH, Range::Any)?, Support::Free)
    } else if radius.is_given() && section.either(["contact_radius", "contact_angle"])? == "contact_radius" {
        (foot(section, grid)?, Support::Plate(ContactLine::Pinned(radius.quantity(LENGTH, Range::Positive)?)))
    } else {
        let of_floor = root.key("boundary").inner("ymin").inner("contact_angle");
        let is_one = |key: &_| inner_angle(key, phase).is_ok();
        let angle =
            section.key("contact_angle").or_some(Some(of_floor).filter(is_one).and_then(|key| key.value));
        (foot(section, grid)?, Support::Plate(ContactLine::Angle(inner_angle(&angle, phase)?)))
    };
    let Surroundings { fluids, gravity, setting, .. } = *around;
    let sideways =
        gravity.x != 0.0 || gravity.z != 0.0 || (grid.geometry == Geometry::Axisymmetric && origin.x != 0.0);
    let has_force = fluids.0.iter().any(|fluid| fluid.force.is_some());
    let Some(rotation) = around.rotation(origin).filter(|_| !sideways && !has_force) else {
        return Err(refusal("but under gravity along y, and rotation about its own axis"));
    };
    let excess = fluids[phase].density - fluids[phase.other()].density;
    if support == Support::Free && excess * gravity.y != 0.0 {
        return Err(refusal("off the wall under gravity"));
    }
    let tension = around.tension.at(origin, 0.0, setting.is_heated.then_some(setting.wetted_temperature));
    if around.tension.value.as_constant().is_none() || tension <= 0.0 {
        return Err(refusal("without one positive surface tension"));
    }
    let forces = ExternalForces {
        gravity: -excess * gravity.y / tension,
        spin: 0.5 * excess * rotation / tension,
        magnetic: phase.sign() * around.tension.magnetic_traction() / tension,
        given: None,
    };
    let volume =
        section.key("volume").quantity(if is_axisymmetric { VOLUME } else { AREA }, Range::Positive)?;
    let branch =
        solve(&Problem { is_axisymmetric, support, volume: Some(volume), forces }, Vary::Load, Reach::Shape);
    let Some(shape) = branch.shape else {
        let problem = format!("has {}", shortfall(branch.limit.unwrap_or((Vary::Load, 1.0, End::Lost))));
        return Err(section.error(&problem, "make it smaller, or start it from a cap and watch it go"));
    };
    Ok(Shape::Equilibrium { origin, outline: Rc::new(shape.outline), is_free: support == Support::Free })
}
