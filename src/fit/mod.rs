//! Axisymmetric drop shape analysis (ADSA): the surface tension of a pendant, sessile or spinning drop, from
//! a Young-Laplace profile fitted to the points of its outline.
//!
//! Residuals are normal distances, and the standard uncertainties follow from their scatter. They leave out
//! those of the scale and the densities.

mod model;
mod search;
pub mod table;
pub mod unit;

use std::f64::consts::{FRAC_PI_2, PI};

use model::{APEX_X, APEX_Y, AXIS, LOAD, LOG_CURVATURE, Parameters, Profile, in_frame};
use search::Found;
use table::Fault;

use crate::equilibrium::{ANGLE, Curve, VOLUME, X, Z};

const FEWEST_POINTS: usize = 12;

/// The scatter, over the size of the outline, beyond which it is no drop's. Empirical.
const MAX_SCATTER: f64 = 0.05;

/// A drop is too round below this Bond number on its own size, or above this relative uncertainty. Empirical.
const MIN_BOND: f64 = 0.03;
const MAX_UNCERTAINTY: f64 = 0.02;
/// An outline is a straight line unless it is deeper than this many scatters plus this much. Empirical.
const FLAT_SCATTERS: f64 = 8.0;
const FLAT_DEPTH: f64 = 1e-3;
/// The cap on the residuals' autocorrelation r, which keeps the AR(1) factor (1 + r)/(1 - r) finite. Empirical.
const MAX_CORRELATION: f64 = 0.99;
/// Residuals above both this autocorrelation and this scatter are reported as systematic. Empirical.
const SYSTEMATIC_CORRELATION: f64 = 0.5;
const SYSTEMATIC_SCATTER: f64 = 2e-4;
/// Both sides end on one plane if their lengths agree within this many spacings plus scatters. Empirical.
const SAME_END: f64 = 3.0;
/// The step of the central differences that propagate the uncertainties. Empirical.
const FD_STEP: f64 = 1e-4;

/// The load that deforms the drop.
#[derive(Clone, Copy)]
pub enum Cause {
    /// The density difference times gravity.
    Weight(f64),
    /// The density difference times the squared rate of rotation.
    Spin(f64),
}

/// A value and its standard uncertainty.
pub type Estimate = [f64; 2];

pub struct Fit {
    pub kind: &'static str,
    /// The fitted quantities, each with its name and its unit.
    pub estimates: Vec<(&'static str, &'static str, Estimate)>,
    pub scatter: f64,
    /// The fitted profile in the drop's frame, with z from the apex into the drop.
    pub outline: Vec<[f64; 2]>,
    pub points: Vec<Point>,
    pub outliers: Vec<[f64; 2]>,
    pub warnings: Vec<String>,
}

pub struct Point {
    pub place: [f64; 2],
    /// The arc length from the apex, with the sign of the point's side.
    pub arc: f64,
    /// The distance from the profile, positive outside.
    pub residual: f64,
}

/// The fitted points in the drop's frame, sorted by arc length.
fn placed(Found { trial, points, .. }: &Found) -> Vec<Point> {
    let (direction, profile) = (trial.parameters[AXIS].sin_cos(), &trial.profile);
    let point = |(&point, &(nearest, residual)): (&[f64; 2], &(usize, f64))| {
        let (place, sample) = (in_frame(&trial.parameters, direction, point), &profile.outline.0[nearest]);
        let mut arc = sample.arc + sample.offsets(profile.folded(place))[0];
        if place[1] > profile.equator {
            let last = profile.outline.last();
            arc = 2.0 * (last.arc + profile.equator - last.z) - arc;
        }
        Point { place, arc: arc.copysign(place[0]), residual }
    };
    let mut points: Vec<Point> = points.iter().zip(&trial.distances).map(point).collect();
    points.sort_by(|a, b| a.arc.total_cmp(&b.arc));
    points
}

/// The volume and the angle where an outline ends, or the volume of a whole spinning drop.
fn at_end(found: &Found, parameters: &Parameters, arc: f64) -> Option<[f64; 2]> {
    let depth = found.trial.profile.outline.last().z;
    let Profile { outline, equator } = found.model.profile(parameters, depth)?;
    let end = outline.0.iter().rfind(|at| at.arc <= arc || found.model.is_spinning)?;
    let curve = Curve {
        is_axisymmetric: true,
        pressure: 2.0 * parameters[LOG_CURVATURE].exp(),
        forces: &found.model.forces(parameters),
    };
    let (state, level, halves) = if found.model.is_spinning {
        (end.state(), equator, 2.0)
    } else {
        let state = curve.advance(end.state(), arc - end.arc, 1e-12)?;
        (state, state[Z], 1.0)
    };
    Some([halves * (state[VOLUME] + PI * state[X] * state[X] * level), state[ANGLE]])
}

pub fn fit(given: &[[f64; 2]], cause: Cause) -> Result<Fit, Fault> {
    if given.len() < FEWEST_POINTS {
        let problem = format!("has {} points, and a fit needs {FEWEST_POINTS}", given.len());
        return Err((problem, "trace more of the outline"));
    }
    let count = given.len() as f64;
    let centre = [0, 1].map(|axis| given.iter().map(|point| point[axis]).sum::<f64>() / count);
    let squared = |[x, y]: &[f64; 2]| (x - centre[0]).powi(2) + (y - centre[1]).powi(2);
    let size = (given.iter().map(squared).sum::<f64>() / count).sqrt();
    let scaled: Vec<[f64; 2]> =
        given.iter().map(|point| [0, 1].map(|axis| (point[axis] - centre[axis]) / size)).collect();
    let fix = "check its columns, and remove what is not the drop's edge";
    let no_drop = || ("does not hold the outline of a drop".to_owned(), fix);
    let is_spinning = matches!(cause, Cause::Spin(_));
    let found =
        size.is_normal().then(|| search::search(&scaled, is_spinning)).flatten().ok_or_else(no_drop)?;
    let (points, parameters) = (placed(&found), found.trial.parameters);
    let squares: f64 = points.iter().map(|point| point.residual.powi(2)).sum();
    let scatter = (squares / (points.len() as f64 - 5.0).max(1.0)).sqrt();
    let last = points.iter().map(|point| point.arc.abs()).fold(0.0, f64::max);
    let depth = points.iter().map(|point| point.place[1]).fold(0.0, f64::max);
    if scatter > MAX_SCATTER || depth < FLAT_SCATTERS * scatter + FLAT_DEPTH {
        return Err(no_drop());
    }
    // The lag-one autocorrelation of the residuals lowers the effective number of points.
    let products: f64 = points.windows(2).map(|pair| pair[0].residual * pair[1].residual).sum();
    let correlation = (products / (squares + f64::MIN_POSITIVE)).clamp(0.0, MAX_CORRELATION);
    let covariance = found.covariance * scatter.powi(2) * (1.0 + correlation) / (1.0 - correlation);
    let estimate = |of: &dyn Fn(&Parameters) -> f64| {
        let shifted = |k: usize, by: f64| of(&(parameters + Parameters::ith(k, by)));
        let slope =
            Parameters::from_fn(|k, _| (shifted(k, FD_STEP) - shifted(k, -FD_STEP)) / (2.0 * FD_STEP));
        [of(&parameters), slope.dot(&(covariance * slope)).sqrt()]
    };
    let (power, force) = match cause {
        Cause::Weight(weight) => (2, weight),
        Cause::Spin(spin) => (3, 0.5 * spin),
    };
    let load = |at: &Parameters| if is_spinning { found.model.forces(at).spin } else { at[LOAD] };
    let [value, uncertainty] = estimate(&load);
    let tension = force * size.powi(power) / value.abs();
    let mut estimates = vec![
        ("tension", "N/m", [tension, tension * uncertainty / value.abs()]),
        ("bond_number", "", estimate(&|at| load(at).abs() * (-f64::from(power) * at[LOG_CURVATURE]).exp())),
        ("apex_radius", "m", estimate(&|at| size * (-at[LOG_CURVATURE]).exp())),
    ];
    // Both sides end on one plane, unless only one of them is whole.
    let (ends, spacing) = ([-points[0].arc, points[points.len() - 1].arc], 2.0 * last / count);
    let is_level = (ends[0] - ends[1]).abs() < SAME_END * (spacing + scatter);
    let arc = if is_level { 0.5 * (ends[0] + ends[1]) } else { last };
    let at_the_end = |which: usize, factor: f64| {
        let of = |at: &Parameters, arc: f64| {
            factor * at_end(&found, at, arc).map_or(f64::NAN, |values| values[which])
        };
        let [value, uncertainty] = estimate(&|at| of(at, arc));
        [value, uncertainty.hypot(value - of(&parameters, arc - scatter.hypot(0.5 * spacing)))]
    };
    if !is_spinning || depth > found.trial.profile.equator {
        estimates.push(("volume", "m3", at_the_end(0, size.powi(3))));
    }
    estimates.extend((!is_spinning).then(|| ("contact_angle", "deg", at_the_end(1, 1.0_f64.to_degrees()))));
    let upright = FRAC_PI_2 * (parameters[AXIS] / FRAC_PI_2).round();
    estimates.extend([
        ("apex_x", "m", estimate(&|at| centre[0] + size * at[APEX_X])),
        ("apex_y", "m", estimate(&|at| centre[1] + size * at[APEX_Y])),
        ("axis_angle", "deg", estimate(&|at| at[AXIS].to_degrees())),
        ("tilt", "deg", estimate(&|at| (at[AXIS] - upright).to_degrees())),
    ]);

    let mut warnings = Vec::new();
    if value.abs() < MIN_BOND || uncertainty > MAX_UNCERTAINTY * value.abs() {
        let fix = if is_spinning { "spin it faster" } else { "use a larger drop, or more of its outline" };
        warnings.push(format!("the drop is too round to tell its tension reliably; {fix}"));
    }
    if correlation > SYSTEMATIC_CORRELATION && scatter > SYSTEMATIC_SCATTER {
        warnings.push("the points stray from the outline in long runs; see the residuals, and check for distortion, a needle or a wall".into());
    }
    if !found.outliers.is_empty() {
        let (outliers, all) = (found.outliers.len(), given.len());
        warnings.push(format!("{outliers} of {all} points lie far off the outline, and are left out"));
    }
    let unscaled = |point: [f64; 2]| point.map(|value| size * value);
    let Profile { outline, equator } = &found.trial.profile;
    let mut half: Vec<[f64; 2]> =
        outline.0.iter().filter(|at| at.arc < last + spacing).map(|at| [at.x, at.z]).collect();
    let mirrored = half.clone().into_iter().rev().map(|[x, z]| [x, 2.0 * equator - z]);
    half.extend(mirrored.filter(|at| at[1] < depth + spacing));
    let under_gravity = if value < 0.0 { "pendant" } else { "sessile" };
    let point =
        |at: &Point| Point { place: unscaled(at.place), arc: size * at.arc, residual: size * at.residual };
    let outlier = |&point| unscaled(in_frame(&parameters, parameters[AXIS].sin_cos(), point));
    Ok(Fit {
        kind: if is_spinning { "spinning" } else { under_gravity },
        estimates,
        scatter: size * scatter,
        outline: half.iter().rev().map(|&[x, z]| [-x, z]).chain(half.iter().copied()).map(unscaled).collect(),
        points: points.iter().map(point).collect(),
        outliers: found.outliers.iter().map(outlier).collect(),
        warnings,
    })
}
