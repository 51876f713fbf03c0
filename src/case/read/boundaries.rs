//! `[boundary.xmin]` to `[boundary.zmax]`, with their parts.

use toml::Value;

use super::solids::{block, entries};
use crate::case::formula::Formula;
use crate::case::section::{Key, Range, Section};
use crate::case::units::{ANGLE, HEAT_TRANSFER, LENGTH, PRESSURE, SPEED, TEMPERATURE};
use crate::case::{Border, Boundary, BoundaryKind, Heat, Phase, Wetting};
use crate::error::Result;
use crate::grid::{Blocks, Geometry, Grid, Point, Side, Site};

pub fn read(
    root: &Section,
    grid: &Grid,
    heat: Option<&Heat>,
    samples: &[Point],
    warnings: &mut Vec<String>,
) -> Result<Vec<Border>> {
    let sides = root.key("boundary").section_or_empty()?;
    for side in Side::all(3).filter(|side| side.axis >= grid.dims) {
        sides.key(side.name()).forbid("needs a third dimension", "remove it, or use geometry = \"3d\"")?;
    }
    let read_side = |side: Side| {
        let project = |mut point: Point| {
            point[side.axis] = grid.side_coordinate(side);
            point
        };
        let on_side: Vec<Point> = samples.iter().copied().map(project).collect();
        let key = sides.key(side.name());
        let (mut main, list) = (boundary(&key, side, grid, heat, &on_side)?, key.inner("part"));
        if let Some(substrate) = heat.and_then(|heat| heat.substrate.as_ref()).filter(|_| side == Side::YMIN)
        {
            list.forbid("would lie on the substrate", "remove it, or make the substrate a [[solid]]")?;
            main.conductivity = Some(substrate.layer(0).medium.conductivity.typical);
        }
        let (entries, axes) = (entries(&list)?, grid.across(side.axis).collect::<Vec<_>>());
        let boxes: Result<_> = entries.iter().map(|entry| block(entry, grid, &axes, warnings)).collect();
        let blocks = Blocks::new(grid, boxes?);
        let tiles: Vec<_> = grid.fluid_tiles(grid.cells.layer(side)).collect();
        let is_seen = |part: Option<usize>| {
            let mut seen = tiles.iter().flat_map(|&tile| blocks.tiles(tile, Site::CELL));
            seen.any(|tile| blocks.find(tile.low) == part)
        };
        let hidden =
            |key: &Key| key.error("is all covered by solids or by other parts", "uncover it, or remove it");
        if main.is_crossed() && !is_seen(None) {
            return Err(hidden(&key));
        }
        let part = |(number, entry): (usize, &Key)| {
            let cells = blocks.boxes[number];
            let centres = cells.layer(side).thinned(400).1.map(|cell| grid.position(cell, Site::CELL));
            let part = boundary(entry, side, grid, heat, &centres.map(project).collect::<Vec<_>>())?;
            if is_seen(Some(number)) { Ok(part) } else { Err(hidden(entry)) }
        };
        Ok(Border { main, parts: entries.iter().enumerate().map(part).collect::<Result<_>>()?, blocks })
    };
    grid.sides().map(read_side).collect()
}

fn boundary(key: &Key, side: Side, grid: &Grid, heat: Option<&Heat>, samples: &[Point]) -> Result<Boundary> {
    let section = key.section_or_empty()?;
    let kind = if key.is_given() { section.key("type") } else { section.key("type").or("slip") };
    let kind = match kind.choice()? {
        "wall" => BoundaryKind::Wall,
        "slip" => BoundaryKind::Slip,
        "open" => BoundaryKind::Open,
        "inflow" => BoundaryKind::Inflow,
        _ => BoundaryKind::Periodic,
    };
    if (kind == BoundaryKind::Periodic) != grid.is_periodic(side.axis) {
        let other = Side { high: !side.high, ..side }.name();
        return Err(
            key.error(&format!("and {other} must be periodic together"), "give both type = \"periodic\"")
        );
    }
    if kind == BoundaryKind::Periodic {
        if side.axis == 0 && grid.geometry == Geometry::Axisymmetric {
            return Err(section.error("cannot be periodic, since x is the radius", "choose another type"));
        }
        section.forbid(&section.names()[1..], "has no meaning on a periodic side", "remove it")?;
    }
    let is_axis =
        grid.geometry == Geometry::Axisymmetric && side.axis == 0 && grid.side_coordinate(side) == 0.0;
    if is_axis
        && (kind != BoundaryKind::Slip
            || section.names()[1..].iter().any(|name| section.key(name).is_given()))
    {
        return Err(section.error("is the axis, which takes no condition", "remove this section"));
    }
    let (mut angle, mut velocity, mut slip_length) = (section.key("contact_angle"), None, 0.0);
    if kind == BoundaryKind::Wall {
        angle = angle.or(90);
        velocity = section.key("velocity").or(vec![0; grid.dims]).vector(grid.dims, SPEED, samples)?;
        slip_length = section.key("slip_length").or(0).quantity(LENGTH, Range::NotNegative)?;
        if velocity.as_ref().is_some_and(|velocity| velocity.0[side.axis].as_constant() != Some(0.0)) {
            return Err(section
                .key("velocity")
                .error("points through the wall", "a wall can only slide along itself"));
        }
    } else {
        section.key("slip_length").forbid("belongs to a wall", "set type = \"wall\", or remove it")?;
        if kind == BoundaryKind::Inflow {
            velocity = section.key("velocity").vector(grid.dims, SPEED, samples)?;
        } else {
            section
                .key("velocity")
                .forbid("belongs to a wall or an inflow", "change the type, or remove it")?;
        }
    }
    let is_crossed = matches!(kind, BoundaryKind::Open | BoundaryKind::Inflow);
    if is_crossed {
        angle.forbid("has no meaning where fluid crosses the side", "set type = \"wall\", or remove it")?;
    }
    if kind != BoundaryKind::Open || grid.geometry == Geometry::Planar {
        let problem = "belongs to an open side of an axisymmetric or 3D case; in a planar one nothing decays towards infinity";
        section.key("far_field").forbid(problem, "remove it")?;
    }
    if kind != BoundaryKind::Open {
        section.forbid(
            &["phase", "pressure"],
            "belongs to an open side",
            "set type = \"open\", or remove it",
        )?;
    }
    let word = section.key("phase").optional(|key| key.choice())?;
    let phase = Phase::BOTH.into_iter().find(|phase| Some(phase.name()) == word);
    let pressure = section.key("pressure").optional(|key| key.varying(PRESSURE, Range::Any, samples))?;
    let far_field = section.key("far_field").optional(|key| key.flag())?.unwrap_or(false);
    let (temperature, resistance) = heating(&section, is_crossed, samples)?;
    if heat.is_none() && temperature.is_some() {
        section
            .key("temperature")
            .warn("has no effect without heat transport; add [heat], or remove it".into());
    }
    let ambient = heat.filter(|_| is_crossed).map(|heat| Formula::constant(heat.ambient));
    // An inflow brings each phase in where the shapes have put it.
    let wetting =
        angle.optional(|key| wetting(&key, samples))?.or((kind == BoundaryKind::Inflow).then(pinned));
    Ok(Boundary {
        kind,
        temperature: heat.and(temperature).or(ambient),
        resistance,
        conductivity: None,
        far_field,
        wetting,
        velocity,
        slip_length,
        phase,
        pressure,
    })
}

/// Reads a boundary's temperature, and the thermal resistance between that and the surface.
pub fn heating(section: &Section, is_crossed: bool, samples: &[Point]) -> Result<(Option<Formula>, f64)> {
    let (temperature, transfer) = (section.key("temperature"), section.key("heat_transfer"));
    if is_crossed || !temperature.is_given() {
        transfer.forbid("needs a closed side with a `temperature`", "add that, or remove it")?;
    }
    let transfer = transfer.optional(|key| key.quantity(HEAT_TRANSFER, Range::Positive))?;
    let temperature = temperature.optional(|key| key.varying(TEMPERATURE, Range::Positive, samples))?;
    Ok((temperature, transfer.map_or(0.0, f64::recip)))
}

fn pinned() -> Wetting {
    Wetting { receding: Formula::constant(0.0), advancing: Formula::constant(180.0) }
}

pub fn wetting(key: &Key, samples: &[Point]) -> Result<Wetting> {
    match &key.value {
        Some(Value::Table(_)) => {
            let limits = key.section()?;
            let limit = |name| limits.key(name).varying(ANGLE, Range::Within(0.0, 180.0), samples);
            let (advancing, receding) = (limit("advancing")?, limit("receding")?);
            let ordered = |&point: &Point| {
                let (low, high) = (receding.at(point, 0.0), advancing.at(point, 0.0));
                low <= high && low < 180.0 && high > 0.0
            };
            if !samples.iter().all(ordered) {
                let fix = "the receding angle is the smaller one: { advancing = 70, receding = 30 }";
                return Err(key.error("leaves no range of angles to rest in", fix));
            }
            Ok(Wetting { receding, advancing })
        }
        _ if key.is_word("pinned") => Ok(pinned()),
        _ => {
            let angle = key.varying(ANGLE, Range::Between(0.0, 180.0), samples)?;
            Ok(Wetting { receding: angle.clone(), advancing: angle })
        }
    }
}
