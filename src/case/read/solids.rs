//! `[[solid]]`, and the boxes that solids and parts of sides have in common.

use super::Setting;
use super::boundaries::{heating, wetting};
use super::fluids::MaterialSection;
use crate::case::material::SOLIDS;
use crate::case::section::{Key, Range, Section};
use crate::case::units::{LENGTH, TEMPERATURE, readable, readable_apart};
use crate::case::{Boundary, BoundaryKind, Layer};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Field, Grid, Index, MOST_BLOCKS, Region, Side, Site};

/// The fraction of a cell by which a wall may be moved onto the grid without a warning (empirical).
const SILENT_SHIFT: f64 = 0.01;

const OF_CONDUCTORS: [&str; 5] = ["material", "conductivity", "density", "heat_capacity", "heat_source"];

pub fn entries<'a>(list: &Key<'a>) -> Result<Vec<Key<'a>>> {
    if list.is_given() { list.sections_up_to(MOST_BLOCKS) } else { Ok(Vec::new()) }
}

/// The cells between `min` and `max`, which have a value for each of `axes`.
pub fn block(entry: &Key, grid: &Grid, axes: &[usize], warnings: &mut Vec<String>) -> Result<Region> {
    let section = entry.section()?;
    let corner = |name| section.key(name).point(axes.len(), LENGTH, Range::Any);
    let (corners, mut cells) = ([corner("min")?, corner("max")?], grid.cells);
    for (k, &axis) in axes.iter().enumerate() {
        let (line, name) = (&grid.axes[axis], AXIS_NAMES[axis]);
        let [low, high] = corners.map(|corner| line.locate(corner[k]).clamp(0.0, line.cells().into()));
        if low.round() >= high.round() {
            let fix = "put `max` a cell or more above `min`, inside the domain; a bare number is in metres";
            return Err(section.error(&format!("holds no cell along {name}"), fix));
        }
        for (corner, place) in corners.iter().zip([low, high]) {
            if (place - place.round()).abs() > SILENT_SHIFT {
                let [from, to] = readable_apart([corner[k], line.node(place.round() as i32)], "m");
                let path = entry.place();
                warnings.push(format!("{path} ends at {name} = {to} and not {from}, to fit the cells; choose a domain.cell that divides it"));
            }
        }
        (cells.low.0[axis], cells.high.0[axis]) = (low.round() as i32, high.round() as i32);
    }
    Ok(cells)
}

/// Cuts the solids out of the grid.
pub fn place(root: &Section, grid: Grid, warnings: &mut Vec<String>) -> Result<Grid> {
    let (list, axes) = (root.key("solid"), &[0, 1, 2][..grid.dims]);
    let boxes: Result<_> = entries(&list)?.iter().map(|entry| block(entry, &grid, axes, warnings)).collect();
    let grid = grid.with_solids(boxes?);
    let near = |index: Index| {
        let point = grid.position(index, Site::NODE);
        let coordinates: Vec<_> = point.iter().take(grid.dims).map(|&at| readable(at, "m")).collect();
        format!("at ({})", coordinates.join(", "))
    };
    let is_thin = |cell: Index| {
        (0..grid.dims).any(|axis| grid.has(cell.step(axis, -1)) && grid.has(cell.step(axis, 1)))
    };
    if let Some(tile) = grid.solid_tiles(grid.cells, Site::CELL).find(|tile| is_thin(tile.low)) {
        let problem = format!("is only one cell thick {}", near(tile.low));
        return Err(list.error(&problem, "a wall between fluids needs two; thicken it, or refine the grid"));
    }
    for (a, b) in [(0, 1), (0, 2), (1, 2)].into_iter().filter(|pair| pair.1 < grid.dims) {
        let is_edge_contact = |edge: Index| {
            let [p, q, r, s] =
                [(0, 0), (-1, -1), (0, -1), (-1, 0)].map(|(i, j)| grid.is_solid(edge.step(a, i).step(b, j)));
            p == q && r == s && p != r
        };
        if let Some(tile) =
            grid.solid_tiles(grid.cells, Site::between(a, b)).find(|tile| is_edge_contact(tile.low))
        {
            let problem = format!("has two boxes that touch only by an edge {}", near(tile.low));
            return Err(list.error(&problem, "let them overlap, or leave a gap"));
        }
    }
    match count_fluid_regions(&grid) {
        0 => Err(list.error("fills the whole domain", "check its size; a bare number is in metres")),
        1 => Ok(grid),
        count => {
            let problem = format!("splits the fluids into {count} separate spaces");
            Err(list.error(&problem, "open a passage between them, or fill all but one"))
        }
    }
}

/// Counts the connected regions of fluid between the solids, by a flood fill over tiles.
fn count_fluid_regions(grid: &Grid) -> usize {
    let (tiles, first_cell) = grid.solids.lattice(grid.cells, Site::CELL);
    let mut is_new = Field::new(tiles, false);
    is_new.set(tiles, |tile| !grid.is_solid(first_cell(tile)));
    let (mut count, mut front) = (0, Vec::new());
    for seed in tiles {
        count += usize::from(is_new[seed]);
        front.push(seed);
        while let Some(tile) = front.pop() {
            if tiles.contains(tile) && std::mem::take(&mut is_new[tile]) {
                front.extend(grid.sides().map(|side @ Side { axis, .. }| match side.beyond(tile) {
                    next if grid.is_periodic(axis) => {
                        next.with(axis, next[axis].rem_euclid(tiles.high[axis]))
                    }
                    next => next,
                }));
            }
        }
    }
    count
}

/// Reads each solid's walls, and its material if it conducts heat.
pub fn read(root: &Section, setting: &Setting) -> Result<(Vec<Boundary>, Vec<Option<Layer>>)> {
    entries(&root.key("solid"))?.iter().map(|entry| solid(root, entry, setting)).collect()
}

fn solid(root: &Section, entry: &Key, setting: &Setting) -> Result<(Boundary, Option<Layer>)> {
    let (section, samples) = (entry.section()?, &setting.samples);
    let mut walls = Boundary {
        kind: BoundaryKind::Wall,
        wetting: Some(wetting(&section.key("contact_angle").or(90), samples)?),
        slip_length: section.key("slip_length").or(0).quantity(LENGTH, Range::NotNegative)?,
        ..Boundary::default()
    };
    for name in OF_CONDUCTORS.into_iter().chain(["temperature", "heat_transfer"]) {
        setting.require_heat(&section.key(name))?;
    }
    if !OF_CONDUCTORS[..2].iter().any(|name| section.key(name).is_given()) {
        section.forbid(
            &OF_CONDUCTORS,
            "belongs to a solid that conducts",
            "add `material` or `conductivity`",
        )?;
        (walls.temperature, walls.resistance) = heating(&section, false, samples)?;
        return Ok((walls, None));
    }
    section.key("heat_transfer").forbid("belongs to a solid that does not conduct", "remove it")?;
    let start = root.key("heat").inner("initial").value.unwrap_or(setting.temperature.into());
    let initial = section.key("temperature").or(start).varying(TEMPERATURE, Range::Positive, samples)?;
    let medium = MaterialSection::new(entry, SOLIDS)?.medium(setting)?;
    walls.conductivity = Some(medium.conductivity.typical);
    Ok((walls, Some(Layer { medium, initial })))
}
