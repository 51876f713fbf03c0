//! What can be said about a case before it runs. Everything here is a model, not a measurement.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use super::accuracy::Accuracy;
use super::{choice, explicit};
use crate::case::{Body, Case, Phase, Stepping};
use crate::error::{Error, Result};
use crate::grid::{Geometry, Index, Point, Site};
use crate::parallel::Comm;
use crate::transport::Species;

/// Steps that the start takes, while they grow from the diffusion time of one cell.
const RAMP_STEPS: f64 = 60.0;

/// The cells of height that a drop's inner flow needs.
const WELL_RESOLVED: usize = 6;

/// A line of a file in /proc that counts kilobytes.
pub(super) fn bytes_in_proc(file: &str, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(label))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}

/// The libraries, plus a share of the fields and of the matrices. In a plane their factors grow as N log N.
pub fn memory_per_rank(case: &Case, stepping: Stepping, ranks: usize) -> f64 {
    let cells = case.grid.cells.count() as f64;
    let per_cell = match stepping {
        Stepping::Explicit => 600.0 + 1200.0 * Species::active(case).len() as f64,
        Stepping::Implicit if case.grid.dims == 3 && case.flows(Phase::Gas) => 10000.0,
        Stepping::Implicit if case.grid.dims == 3 => 4000.0,
        Stepping::Implicit => 600.0 * cells.log2(),
    };
    60e6 + per_cell * cells / ranks as f64
}

/// Refuses a grid whose share alone is far beyond the machine, before anything is allocated.
pub(super) fn check_memory(comm: Comm, case: &Case, stepping: Stepping) -> Result<()> {
    let needed = memory_per_rank(case, stepping, comm.size);
    comm.agree(match bytes_in_proc("/proc/meminfo", "MemTotal:") {
        Some(total) if needed > 2.0 * total => Err(Error::Input(format!(
            "domain.cell gives {} cells, which need about {:.0} GB per rank on a machine with {:.0} GB\n  \
             fix: check its unit, enlarge the cells, or spread the run over more machines",
            case.grid.cells.count(),
            needed / 1e9,
            total / 1e9,
        ))),
        _ => Ok(()),
    })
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
    /// Whether it touches neither ymin nor ymax.
    pub is_airborne: bool,
    pub shapes_touch: bool,
}

impl Scales {
    pub fn steps(&self, stepping: Stepping) -> f64 {
        self.steps[stepping as usize]
    }

    /// Logs each reason to doubt the results.
    pub fn warn(&self, stepping: Stepping) {
        let Scales { cells_high, weber, bond, .. } = *self;
        if (1..WELL_RESOLVED).contains(&cells_high) {
            log::warn!(
                "the first body is only {cells_high} cells high; its flow needs {WELL_RESOLVED} or more"
            );
        }
        if stepping == Stepping::Implicit && weber > choice::WEBER && weber.is_finite() {
            log::warn!(
                "the first body has a Weber number of {weber:.2}; implicit steps damp fast flow and cannot follow an impact"
            );
        }
        if stepping == Stepping::Implicit && self.is_airborne && bond > 0.0 && bond < choice::BOND {
            log::warn!(
                "the first body has a Bond number of {bond:.1e}; errors of curvature will outweigh its weight, so its rise or fall is not reliable"
            );
        }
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
        first.1.overlap(second.1).into_iter().any(|cell| touches(first.0, cell) && touches(second.0, cell))
    })
}

pub fn scales(case: &Case) -> Scales {
    let (grid, body) = (&case.grid, case.bodies.first());
    let cells = body.into_iter().flat_map(|body| body.shape.nodes(grid).overlap(grid.cells));
    let inside = cells
        .filter(|&cell| body.is_some_and(|body| body.shape.inside(grid.position(cell, Site::CELL)) > 0.0));
    let (mut volume, mut rows, mut point) = (0.0, BTreeSet::new(), Point::zeros());
    for cell in inside {
        (volume, point) = (volume + grid.volume(cell), grid.position(cell, Site::CELL));
        rows.insert(cell[1]);
    }
    let radius =
        if grid.geometry == Geometry::Planar { (volume / PI).sqrt() } else { (0.75 * volume / PI).cbrt() };
    let [liquid, gas] = &case.fluids.0;
    let viscosity = liquid.typical_viscosity();
    let tension = case.tension.at(point, 0.0, case.heat.as_ref().map(|heat| heat.ambient));
    let sides =
        case.boundaries.0.iter().filter_map(|side| side.temperature.as_ref()).map(|side| side.at(point, 0.0));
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
        ("Weber", weber),
        ("Reynolds", liquid.density * case.given_speed * radius / viscosity),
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
    let explicit_step = explicit::wave_step(case, tension)
        .min(explicit::courant_step(case.given_speed / width))
        .min(longest)
        .min(case.time.end / explicit::FEWEST_STEPS);
    let accuracy = Accuracy::of(case, lifetime);
    Scales {
        accuracy,
        radius,
        tension,
        shapes_touch: shapes_touch(case),
        weber,
        bond,
        explicit_step,
        cells_high: rows.len().max(usize::from(body.is_some())),
        is_airborne: !rows.contains(&0) && !rows.contains(&(grid.cells.high[1] - 1)),
        lifetime,
        steps: [
            duration / (explicit_step + f64::MIN_POSITIVE),
            RAMP_STEPS + accuracy.drying_steps(left).max(duration / longest),
        ],
        groups,
    }
}
