//! `[domain]`: the grid and gravity.

use crate::case::section::{Key, Range, Section};
use crate::case::units::{ACCELERATION, LENGTH, RATIO};
use crate::case::{Formula, Vector};
use crate::error::Result;
use crate::grid::{Axis, Geometry, Grid, Index, Point, Region, Side, Site, Spacing};

const MAX_CELLS_PER_AXIS: f64 = 1e6;
const MAX_CELLS: f64 = 1e11;

pub fn read(root: &Section) -> Result<Grid> {
    let section = root.key("domain").section()?;
    let geometry = match section.key("geometry").choice()? {
        "axisymmetric" => Geometry::Axisymmetric,
        "planar" => Geometry::Planar,
        _ => Geometry::ThreeD,
    };
    let dims = geometry.dims();
    let size = section.key("size").point(dims, LENGTH, Range::Positive)?;
    let key = section.key("origin").or(vec![0; dims]);
    let origin = key.point(dims, LENGTH, Range::Any)?;
    let is_beyond_axis = geometry == Geometry::Axisymmetric && origin.x < 0.0;
    key.refuse_if(is_beyond_axis, "has a negative radius", "x is the radius, so start it at 0")?;

    let choice = section.either(["cell", "cells"])?;
    let key = section.key(choice);
    let cell = if choice == "cells" {
        let fine = section.key("fine");
        if key.is_overridden() && !fine.is_overridden() {
            fine.pass_over();
        } else {
            fine.forbid(
                "contradicts `cells`, which makes a uniform grid",
                "give `cell` instead, or remove `fine`",
            )?;
        }
        let counts = key.list(dims, Key::count)?;
        Point::from_fn(|axis, _| counts.get(axis).map_or(0.0, |&count| size[axis] / count as f64))
    } else if key.entries().is_empty() {
        Point::repeat(key.quantity(LENGTH, Range::Positive)?)
    } else {
        key.point(dims, LENGTH, Range::Positive)?
    };
    let mut spacings: Vec<Spacing> =
        (0..dims).map(|a| Spacing::uniform(origin[a], size[a], cell[a])).collect();
    if choice == "cell" {
        section.key("fine").optional(|key| refine(&key, &mut spacings))?;
    }

    let counts: Vec<f64> = spacings.iter().map(Spacing::cells).collect();
    let shown = counts.iter().map(|count| format!("{count:.0}")).collect::<Vec<_>>().join(" x ");
    let allowed = Range::Within(2.0, MAX_CELLS_PER_AXIS);
    if !counts.iter().all(|&count| allowed.contains(count)) || counts.iter().product::<f64>() > MAX_CELLS {
        let problem =
            format!("gives {shown:.60} cells; the limits are 2 to 1e6 along an axis and 1e11 in all");
        return Err(key.error(&problem, "check the units of `size` and `cell`; a bare number is in metres"));
    }
    if (0..dims).any(|a| origin[a].abs() + size[a] > 1e8 * cell[a]) {
        let fix = "enlarge the cells, or move the domain nearer to zero";
        return Err(key.error("is lost in the rounding of coordinates over 1e8 times as large", fix));
    }
    let axis = |(axis, spacing)| {
        let kind = root.key("boundary").inner(Side { axis, high: false }.name()).inner("type");
        if kind.choice() == Ok("periodic") { Axis::new(spacing).into_periodic() } else { Axis::new(spacing) }
    };
    Ok(Grid::new(geometry, spacings.iter().enumerate().map(axis).collect()))
}

/// The part of gravity that has a potential, and the rest.
pub fn gravity(root: &Section, grid: &Grid, samples: &[Point]) -> Result<(Point, Option<Vector>)> {
    let key = root.key("domain").inner("gravity").or(vec![0; grid.dims]);
    let (mut uniform, mut rest) =
        (Point::zeros(), key.vector(grid.dims, ACCELERATION, samples)?.map_or(Vec::new(), |all| all.0));
    for (axis, formula) in rest.iter_mut().enumerate().filter(|&(axis, _)| !grid.is_periodic(axis)) {
        if let Some(constant) = formula.as_constant() {
            (uniform[axis], *formula) = (constant, Formula::constant(0.0));
        }
    }
    if grid.geometry == Geometry::Axisymmetric && uniform.x != 0.0 {
        return Err(key.error("breaks the axial symmetry", "point it along y: [0, -9.81]"));
    }
    Ok((uniform, Vector::unless_zero(rest)))
}

fn refine(key: &Key, spacings: &mut [Spacing]) -> Result<()> {
    let section = key.section()?;
    let origin: Vec<f64> = spacings.iter().map(|spacing| spacing.start).collect();
    let low = section.key("min").or(origin).point(spacings.len(), LENGTH, Range::Any)?;
    let high = section.key("max").point(spacings.len(), LENGTH, Range::Any)?;
    let growth = section.key("growth").or(1.1).quantity(RATIO, Range::Within(1.0, 2.0))?;
    for (axis, spacing) in spacings.iter_mut().enumerate() {
        spacing.fine = [low[axis].max(spacing.fine[0]), high[axis].min(spacing.fine[1])];
        spacing.growth = growth;
        if spacing.fine[0] >= spacing.fine[1] {
            return Err(
                section.error("holds no part of the domain", "put `max` above `min`, both inside the domain")
            );
        }
    }
    Ok(())
}

/// Cell centres spread over the grid, at which formulas are tried out.
pub fn samples(grid: &Grid) -> Vec<Point> {
    let most = if grid.dims == 3 { 20 } else { 100 };
    let counts = Index(grid.cells.high.0.map(|cells| cells.min(most)));
    let spread = |n: Index| std::array::from_fn(|a| n[a] * (grid.cells.high[a] - 1) / (counts[a] - 1).max(1));
    Region::up_to(counts).into_iter().map(|n| grid.position(Index(spread(n)), Site::CELL)).collect()
}
