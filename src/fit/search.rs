//! Orthogonal distance regression by the Levenberg-Marquardt method, from several starts.
//!
//! ```text
//! minimise  sum of ln(1 + (distance/width)^2),    then, without outliers,  sum of distance^2
//! ```
//!
//! The robust Cauchy loss finds the outliers. All thresholds are empirical.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{Matrix2, Matrix3, Matrix5, Vector2, Vector3};

use super::model::{AXIS, LOAD, LOG_CURVATURE, Model, Parameters, Profile, in_frame};

/// The spacing of samples and the number of points while starts compete, and the final spacing.
const ROUGH_SPACING: f64 = 0.1;
const FEW_POINTS: usize = 64;
const FINE_SPACING: f64 = 0.03;

/// A point is an outlier beyond this many standard deviations, and beyond this distance.
const OUTLIER: f64 = 4.5;
const MIN_OUTLIER: f64 = 1e-4;

/// The number of points that are tested together for lying on a needle.
const NEEDLE_RUN: usize = 4;

/// In outlier distances: how far a run's mean may lie from a needle's radius, and a point from that or the drop.
const NEEDLE_MEAN: f64 = 0.4;
const NEEDLE_POINT: f64 = 1.5;
/// The depth, in radii of a pendant drop, that is still short of its needle.
const BULB: f64 = 2.4;

/// The width of the Cauchy loss, in standard deviations.
const CAUCHY_WIDTH: f64 = 3.0;
/// The first damping, its factor for each of so many attempts, and its divisor after one that succeeds.
const FIRST_DAMPING: f64 = 1e-4;
const DAMPING_RISE: f64 = 10.0;
const ATTEMPTS: usize = 9;
const DAMPING_FALL: f64 = 300.0;
/// A robust fit, and one of least squares, ends once its cost falls by less than this fraction.
const ROBUST_GAIN: f64 = 1e-4;
const FINAL_GAIN: f64 = 1e-8;
/// The rounds for each start, the rounds and survivors of each heat between starts, and the rounds of a last fit.
const FIRST_ROUNDS: usize = 3;
const HEATS: [(usize, usize); 2] = [(0, 6), (20, 1)];
const LAST_ROUNDS: usize = 30;
/// The step of the finite-difference Jacobian, and that in the load of a spinning drop.
const FD_STEP: f64 = 1e-5;
const SPIN_FD_STEP: f64 = 2e-3;
/// This fraction of the diagonal keeps the normal equations invertible for the covariance.
const RIDGE: f64 = 1e-13;
/// Two directions whose cosine reaches this are one start.
const SAME_DIRECTION: f64 = 0.99;
/// The Bond number that a pendant drop starts from, and its apex radius over that of the fitted sphere.
const PENDANT_BOND: f64 = -0.35;
const PENDANT_APEX: f64 = 0.9;
/// A drop starts as a puddle if its half-width exceeds this many depths, with this capillary length per depth.
const PUDDLE_ASPECT: f64 = 1.2;
const PUDDLE_LENGTH: f64 = 0.6;
/// The standard deviation of a normal distribution over its median absolute deviation.
const SIGMA_PER_MAD: f64 = 1.4826;

pub struct Trial {
    pub parameters: Parameters,
    pub profile: Profile,
    /// For each point, the number of its sample and its distance.
    pub distances: Vec<(usize, f64)>,
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    model: Model,
    points: &'a [[f64; 2]],
}

pub struct Found {
    pub model: Model,
    pub trial: Trial,
    pub points: Vec<[f64; 2]>,
    pub outliers: Vec<[f64; 2]>,
    /// The covariance of the parameters, for errors of unit variance.
    pub covariance: Matrix5<f64>,
}

impl Trial {
    /// The standard deviation of normal errors, from the median absolute deviation.
    fn scatter(&self) -> f64 {
        let mut sizes: Vec<f64> = self.distances.iter().map(|pair| pair.1.abs()).collect();
        let middle = sizes.len() / 2;
        SIGMA_PER_MAD * *sizes.select_nth_unstable_by(middle, f64::total_cmp).1
    }

    fn outlier_distance(&self) -> f64 {
        (OUTLIER * self.scatter()).max(MIN_OUTLIER)
    }

    /// The Cauchy loss, which is the sum of squares for an infinite width.
    fn cost(&self, width: f64) -> f64 {
        let of = |distance: f64| {
            if width.is_finite() { (distance / width).powi(2).ln_1p() } else { distance * distance }
        };
        self.distances.iter().map(|pair| of(pair.1)).sum()
    }
}

impl Problem<'_> {
    fn frame(&self, parameters: &Parameters) -> impl Iterator<Item = [f64; 2]> {
        let direction = parameters[AXIS].sin_cos();
        self.points.iter().map(move |&point| in_frame(parameters, direction, point))
    }

    fn profile(&self, parameters: &Parameters) -> Option<Profile> {
        self.model.profile(parameters, self.frame(parameters).map(|point| point[1]).fold(0.0, f64::max))
    }

    fn trial(&self, parameters: Parameters) -> Option<Trial> {
        let profile = self.profile(&parameters)?;
        let distance = |point| {
            let (point, samples) = (profile.folded(point), &profile.outline.0);
            let nearest = profile.outline.nearest(point);
            (nearest, samples[nearest].distance(point))
        };
        let distances = self.frame(&parameters).map(distance).collect();
        Some(Trial { parameters, profile, distances })
    }

    /// The matrix and the right-hand side of the normal equations.
    fn linearised(&self, trial: &Trial, width: f64) -> Option<(Matrix5<f64>, Parameters)> {
        let mut rows = vec![Parameters::zeros(); self.points.len()];
        for column in 0..5 {
            let delta = if column == LOAD && self.model.is_spinning { SPIN_FD_STEP } else { FD_STEP };
            let perturbed = trial.parameters + Parameters::ith(column, delta);
            let own = if column >= LOG_CURVATURE { Some(self.profile(&perturbed)?) } else { None };
            let profile = own.as_ref().unwrap_or(&trial.profile);
            let points = self.frame(&perturbed).zip(&trial.distances);
            for (row, (point, &(nearest, distance))) in rows.iter_mut().zip(points) {
                let sample = profile.outline.0.get(nearest).unwrap_or(profile.outline.last());
                row[column] = (sample.distance(profile.folded(point)) - distance) / delta;
            }
        }
        let (mut matrix, mut rhs) = (Matrix5::zeros(), Parameters::zeros());
        for (row, &(_, distance)) in rows.iter().zip(&trial.distances) {
            let weight = 1.0 / (1.0 + (distance / width).powi(2));
            (matrix, rhs) = (matrix + weight * row * row.transpose(), rhs - weight * distance * row);
        }
        Some((matrix, rhs))
    }

    fn improved(&self, mut trial: Trial, rounds: usize, is_robust: bool) -> Trial {
        let mut damping = FIRST_DAMPING;
        for _ in 0..rounds {
            let width = if is_robust { CAUCHY_WIDTH * trial.scatter() + MIN_OUTLIER } else { f64::INFINITY };
            let (cost, Some((matrix, rhs))) = (trial.cost(width), self.linearised(&trial, width)) else {
                break;
            };
            let attempt = |_| {
                damping *= DAMPING_RISE;
                let damped = matrix
                    + Matrix5::from_diagonal(&matrix.diagonal().map(|entry| 0.1 * damping * entry + 1e-30));
                self.trial(trial.parameters + damped.cholesky()?.solve(&rhs))
                    .filter(|next| next.cost(width) < cost)
            };
            let Some(next) = (0..ATTEMPTS).find_map(attempt) else { break };
            (damping, trial) = (damping / DAMPING_FALL, next);
            if trial.cost(width) > (1.0 - if is_robust { ROBUST_GAIN } else { FINAL_GAIN }) * cost {
                break;
            }
        }
        trial
    }
}

/// Where the axis may point: through the widest gap among the points, along their principal axes, or the
/// picture's.
fn directions(points: &[[f64; 2]]) -> Vec<f64> {
    let mut angles: Vec<f64> = points.iter().map(|[x, y]| y.atan2(*x)).collect();
    angles.sort_by(f64::total_cmp);
    angles.push(angles[0] + TAU);
    let widest = angles.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    let gap = widest.map(|gap| 0.5 * (gap[0] + gap[1]));
    let spread: Matrix2<f64> =
        points.iter().map(|&point| Vector2::from(point) * Vector2::from(point).transpose()).sum();
    let principal = 0.5 * (2.0 * spread.m12).atan2(spread.m11 - spread.m22);
    let quarters =
        [principal, 0.0].into_iter().flat_map(|first| (0..4).map(move |k| first + f64::from(k) * FRAC_PI_2));
    quarters.chain(gap).fold(Vec::new(), |mut kept, angle| {
        let is_new = kept.iter().all(|other: &f64| (angle - other).cos() < SAME_DIRECTION);
        kept.extend(is_new.then_some(angle));
        kept
    })
}

/// First guesses for one axis: a sphere through the points at the apex, and a pendant, a flat or a long drop.
fn starts(model: Model, points: &[[f64; 2]], direction: f64) -> Vec<Parameters> {
    let (sin, cos) = direction.sin_cos();
    let framed: Vec<[f64; 2]> =
        points.iter().map(|&point| in_frame(&Parameters::zeros(), (sin, cos), point)).collect();
    let ends = |axis: usize| {
        framed.iter().fold([f64::MAX, f64::MIN], |[low, high], at| [low.min(at[axis]), high.max(at[axis])])
    };
    let ([left, right], [top, bottom]) = (ends(0), ends(1));
    let (half, depth) = (0.5 * (right - left), bottom - top);
    let (mut matrix, mut rhs) = (Matrix3::zeros(), Vector3::zeros());
    for [x, z] in framed.iter().filter(|at| at[1] < top + (0.5 * depth).min(half)) {
        let row = Vector3::new(2.0 * x, 2.0 * z, 1.0);
        (matrix, rhs) = (matrix + row * row.transpose(), rhs + row * (x * x + z * z));
    }
    let circle = matrix.lu().solve(&rhs).filter(|circle| circle.y > top);
    let (across, radius) =
        circle.map_or((left + half, half), |circle| (circle.x.clamp(left, right), circle.y - top));
    let at = |across: f64, radius: f64, load: f64| {
        Parameters::new(across * sin + top * cos, top * sin - across * cos, direction, -radius.ln(), load)
    };
    let (sphere, length) = (at(across, radius, model.unloaded()), PUDDLE_LENGTH * depth);
    let apex = PENDANT_APEX * radius;
    match model.is_spinning {
        // An endless drop has a radius of 1.5 b, and its half-length grows by sqrt(3)/4 = 0.433 b per unit of load.
        true => vec![sphere, at(left + half, half / 1.5, ((1.2 - 0.75 * depth / half) / 0.433).min(-1.0))],
        false if half > PUDDLE_ASPECT * depth => {
            vec![sphere, at(left + half, length * (half / length - 1.0).exp(), length.powi(-2))]
        }
        false => vec![sphere, at(across, apex, PENDANT_BOND / apex.powi(2))],
    }
}

/// The depth from which the points keep one radius.
fn needle(points: &[[f64; 2]], trial: &Trial) -> Option<f64> {
    let (direction, limit) = (trial.parameters[AXIS].sin_cos(), trial.outlier_distance());
    let framed = points.iter().map(|&point| in_frame(&trial.parameters, direction, point));
    let mut rows: Vec<_> = framed.map(|[x, z]| (z, x.abs())).collect();
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut count, mut sum) = (0, 0.0);
    for run in rows.chunks_exact(NEEDLE_RUN) {
        let radius = run.iter().map(|row| row.1).sum::<f64>() / NEEDLE_RUN as f64;
        let mean = if count == 0 { radius } else { sum / count as f64 };
        let is_rough = run.iter().any(|row| (row.1 - mean).abs() > NEEDLE_POINT * limit);
        if is_rough || (radius - mean).abs() > NEEDLE_MEAN * limit {
            break;
        }
        (count, sum) = (count + NEEDLE_RUN, sum + radius * NEEDLE_RUN as f64);
    }
    (count > NEEDLE_RUN && 3 * count < 2 * rows.len()).then(|| rows[count - 1].0)
}

/// Fits points that have their mean at zero and a root mean square of one.
pub fn search(all: &[[f64; 2]], is_spinning: bool) -> Option<Found> {
    let [rough, model] = [ROUGH_SPACING, FINE_SPACING].map(|spacing| Model { is_spinning, spacing });
    let mut sorted = all.to_vec();
    sorted.sort_by(|a, b| a[1].atan2(a[0]).total_cmp(&b[1].atan2(b[0])).then(a[0].total_cmp(&b[0])));
    let few: Vec<[f64; 2]> = sorted.iter().copied().step_by(all.len().div_ceil(FEW_POINTS)).collect();
    let problem = Problem { model: rough, points: &few };
    let starts = directions(&sorted).into_iter().flat_map(|direction| starts(model, &few, direction));
    // Least squares find their way from further off. Robust ones on the part near the apex are not led astray
    // by a needle or a wall.
    let first_trials = |start: Parameters| {
        let framed: Vec<[f64; 2]> = problem.frame(&start).collect();
        let reach = BULB * framed.iter().map(|at| at[0].abs()).fold(0.0, f64::max);
        let bulb = few.iter().zip(framed).filter(|pair| is_spinning || pair.1[1] < reach);
        let bulb: Vec<_> = bulb.map(|pair| *pair.0).collect();
        [(problem, false), (Problem { points: &bulb, ..problem }, true)].map(|(part, is_robust)| {
            let first = part.trial(start).filter(|_| part.points.len() > 5)?;
            problem.trial(part.improved(first, FIRST_ROUNDS, is_robust).parameters)
        })
    };
    let mut trials: Vec<Trial> = starts.flat_map(first_trials).flatten().collect();
    for (rounds, kept) in HEATS {
        trials = trials.into_iter().map(|trial| problem.improved(trial, rounds, true)).collect();
        let width = CAUCHY_WIDTH * trials.iter().map(Trial::scatter).fold(f64::MAX, f64::min) + MIN_OUTLIER;
        // From its side, a light drop that is nearly round looks like a heavy one.
        let is_heavy = |trial: &Trial| model.forces(&trial.parameters).spin > 0.0;
        trials.sort_by(|a, b| is_heavy(a).cmp(&is_heavy(b)).then(a.cost(width).total_cmp(&b.cost(width))));
        trials.truncate(kept);
    }
    let converged = |points: &[[f64; 2]], start: Parameters| {
        let problem = Problem { model, points };
        Some(problem.improved(problem.trial(start)?, LAST_ROUNDS, true))
    };
    let (mut robust, mut outliers) = (converged(&sorted, trials.first()?.parameters)?, Vec::new());
    if let Some(depth) = needle(&sorted, &robust).filter(|_| !is_spinning) {
        let direction = robust.parameters[AXIS].sin_cos();
        let (drop, rest): (Vec<_>, Vec<_>) =
            sorted.iter().partition(|&&point| in_frame(&robust.parameters, direction, point)[1] < depth);
        let without = converged(&drop, robust.parameters)?;
        // A drop's own neck or waist keeps its radius too, but lies on the outline.
        let distances = Problem { model, points: &rest }.trial(without.parameters)?.distances;
        let limit = NEEDLE_POINT * without.outlier_distance();
        if 4 * distances.iter().filter(|pair| pair.1.abs() > limit).count() > rest.len() {
            (sorted, outliers, robust) = (drop, rest, without);
        }
    }
    let (limit, mut points) = (robust.outlier_distance(), Vec::new());
    for (&point, &(_, distance)) in sorted.iter().zip(&robust.distances) {
        if distance.abs() <= limit { &mut points } else { &mut outliers }.push(point);
    }
    let kept = Problem { model, points: &points };
    let mut trial = kept.improved(kept.trial(robust.parameters)?, LAST_ROUNDS, false);
    trial.parameters[AXIS] = (trial.parameters[AXIS] + PI).rem_euclid(TAU) - PI;
    let matrix = kept.linearised(&trial, f64::INFINITY)?.0;
    let covariance = (matrix + Matrix5::from_diagonal(&matrix.diagonal().map(|entry| RIDGE * entry + 1e-30)))
        .try_inverse()?;
    Some(Found { model, trial, points, outliers, covariance })
}
