//! What can be said about a case before it runs. Everything here is a model, not a measurement.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use super::accuracy::Accuracy;
use super::explicit;
use crate::case::{Body, BoundaryKind, Case, Phase, Stepping};
use crate::grid::{Geometry, Grid, Index, Point, Side, Site};
use crate::transport::Species;

/// Steps that the start takes, while they grow from the diffusion time of one cell.
const RAMP_STEPS: f64 = 60.0;

/// A shape is looked at in no more cells than this, so that a huge grid is judged at once.
pub const MOST_SAMPLES: usize = 1 << 21;

/// The cells whose centres lie in one shape.
pub struct Outline {
    volume: f64,
    point: Point,
    /// Along each axis, the indices that occur.
    layers: [BTreeSet<i32>; 3],
    is_on_solid: bool,
    stride: usize,
}

impl Outline {
    pub fn of(grid: &Grid, body: &Body, samples: usize) -> Outline {
        let (stride, cells) = body.shape.nodes(grid).overlap(grid.cells).thinned(samples);
        let mut outline = Outline {
            volume: 0.0,
            point: Point::zeros(),
            layers: Default::default(),
            is_on_solid: false,
            stride,
        };
        for cell in
            cells.filter(|&cell| grid.has(cell) && body.shape.inside(grid.position(cell, Site::CELL)) > 0.0)
        {
            outline.volume += grid.volume(cell) * (stride as f64).powi(grid.dims as i32);
            outline.point = grid.position(cell, Site::CELL);
            outline.is_on_solid |=
                grid.sides().any(|side| grid.is_solid(cell.step(side.axis, side.sign() * stride as i32)));
            outline.layers.iter_mut().zip(cell.0).for_each(|(layers, index)| _ = layers.insert(index));
        }
        outline
    }

    fn cells_along(&self, axis: usize) -> usize {
        (self.layers[axis].len() * self.stride).max(1)
    }

    /// Across it, along the axes that it does not fill. A plane of symmetry doubles them.
    pub fn fewest_cells(&self, case: &Case) -> usize {
        let grid = &case.grid;
        let is_mirrored = |side: Side| {
            case.boundaries.main(side).kind == BoundaryKind::Slip
                && case.boundaries.main(side).wetting.is_none()
                && self.layers[side.axis].contains(&grid.cells.layer(side).low[side.axis])
        };
        let across = |axis: usize| {
            self.cells_along(axis)
                << usize::from(grid.ends().any(|side| side.axis == axis && is_mirrored(side)))
        };
        let bounded = (0..grid.dims).filter(|&axis| self.cells_along(axis) < grid.cells.extent(axis));
        bounded.map(across).min().unwrap_or(usize::MAX)
    }
}

/// The scales of the first drop or bubble, or else of the domain.
pub struct Scales {
    /// The radius of a sphere, or in a plane of a disc, with its volume.
    pub radius: f64,
    /// Its largest thickness along y, in cells.
    pub cells_high: usize,
    pub explicit_step: f64,
    pub tension: f64,
    pub accuracy: Accuracy,
    pub weber: f64,
    pub bond: f64,
    /// From the d-squared law at the hottest wall's temperature.
    pub lifetime: Option<f64>,
    /// Explicit and implicit ones.
    steps: [f64; 2],
    pub groups: Vec<(&'static str, f64)>,
    /// Whether it touches neither ymin nor ymax, nor a solid.
    pub is_airborne: bool,
    pub shapes_touch: bool,
}

impl Scales {
    pub fn steps(&self, stepping: Stepping) -> f64 {
        self.steps[stepping as usize]
    }
}

/// Whether two shapes have a cell in common.
fn shapes_touch(case: &Case) -> bool {
    let grid = &case.grid;
    let touches = |body: &Body, cell: Index| {
        (0..grid.corners())
            .any(|corner| body.shape.inside(grid.position(cell.corner(corner), Site::NODE)) > 0.0)
    };
    let boxes: Vec<_> =
        case.bodies.iter().map(|body| (body, body.shape.nodes(grid).overlap(grid.cells))).collect();
    let mut pairs =
        boxes.iter().enumerate().flat_map(|(k, first)| boxes[..k].iter().map(move |second| (first, second)));
    pairs.any(|(first, second)| {
        first
            .1
            .overlap(second.1)
            .thinned(MOST_SAMPLES / boxes.len())
            .1
            .any(|cell| touches(first.0, cell) && touches(second.0, cell))
    })
}

pub fn scales(case: &Case) -> Scales {
    let (grid, body) = (&case.grid, case.bodies.first());
    let outline = body.map(|body| Outline::of(grid, body, MOST_SAMPLES));
    let (volume, point) = outline.as_ref().map_or((0.0, Point::zeros()), |found| (found.volume, found.point));
    let radius =
        if grid.geometry == Geometry::Planar { (volume / PI).sqrt() } else { (0.75 * volume / PI).cbrt() };
    let [liquid, gas] = &case.fluids.0;
    let viscosity = liquid.typical_viscosity();
    let tension = case.tension.at(point, 0.0, case.heat.as_ref().map(|heat| heat.ambient));
    let sides =
        case.boundaries.all().filter_map(|side| side.temperature.as_ref()).map(|side| side.at(point, 0.0));
    let temperatures = sides
        .chain(body.and_then(|body| body.temperature))
        .chain(case.heat.iter().map(|heat| heat.initial.at(point, 0.0)));
    let (coldest, hottest) =
        temperatures.fold((f64::MAX, 0.0_f64), |(low, high), t| (low.min(t), high.max(t)));

    let weber = case.given_pressure * radius / tension;
    let bond = (liquid.density - gas.density).abs() * case.gravity.norm() * radius * radius / tension;
    let mut groups = vec![
        ("density ratio", liquid.density / gas.density),
        ("viscosity ratio", viscosity / gas.typical_viscosity()),
        ("Ohnesorge", viscosity / (liquid.density * tension * radius).sqrt()),
        ("Bond", bond),
        ("magnetic Bond", case.tension.magnetic_pull() * radius / tension),
        ("Weber", weber),
        ("Reynolds", liquid.density * case.given_speed * radius / viscosity),
        (
            "Boussinesq",
            (case.tension.shear_viscosity + case.tension.dilatational_viscosity) / (viscosity * radius),
        ),
    ];
    if case.heat.is_some() {
        let diffusivity = Species::Temperature(Phase::Liquid).typical_diffusivity(case);
        groups.push(("Prandtl", viscosity / (liquid.density * diffusivity)));
        groups.push((
            "Marangoni",
            case.tension.slope.abs() * (hottest - coldest) * radius / (viscosity * diffusivity),
        ));
    }
    let lifetime = case.vapour().and_then(|vapour| {
        let saturated = vapour.saturation.at(hottest).min(0.999);
        let spalding = (saturated - vapour.ambient_fraction) / (1.0 - saturated);
        groups.push(("Spalding", spalding));
        (spalding > 0.0).then(|| {
            liquid.density * radius * radius
                / (2.0 * gas.density * vapour.diffusivity.typical * spalding.ln_1p())
        })
    });
    if let Some((particles, lifetime)) = case.particles.as_ref().zip(lifetime) {
        let diffusivity = particles.diffusivity.at(hottest);
        groups.push(("particle Peclet", radius * radius / (lifetime * diffusivity)));
    }
    groups.retain(|group| group.1.is_normal());

    let left = lifetime
        .map_or(1.0, |lifetime| (1.0 - case.time.end / lifetime).max(case.time.stop_at_volume).max(0.02));
    let duration = lifetime.map_or(case.time.end, |lifetime| case.time.end.min(lifetime));
    let longest = case.time.max_step.min(case.output_interval.unwrap_or(f64::INFINITY));
    let width = grid.finest().rows(0, grid.dims).min();
    let explicit_step = explicit::longest_step(case, tension)
        .min(explicit::courant_step(case.given_speed / width))
        .min(longest);
    let accuracy = Accuracy::of(case, lifetime);
    Scales {
        accuracy,
        radius,
        tension,
        shapes_touch: shapes_touch(case),
        weber,
        bond,
        explicit_step,
        cells_high: outline.as_ref().map_or(0, |outline| outline.cells_along(1)),
        is_airborne: outline.is_none_or(|Outline { layers: [_, rows, _], stride, is_on_solid, .. }| {
            !is_on_solid && rows.iter().all(|&row| row > 0 && row + (stride as i32) < grid.cells.high[1])
        }),
        lifetime,
        steps: [
            duration / (explicit_step + f64::MIN_POSITIVE),
            RAMP_STEPS + accuracy.drying_steps(left).max(duration / longest),
        ],
        groups,
    }
}
