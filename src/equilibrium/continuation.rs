//! Pseudo-arclength continuation of a shape u in a load factor, with a tangent predictor and Newton's
//! corrector.
//!
//! ```text
//! F(u, factor) = 0,        tangent.((u, factor) - prediction) = 0
//! ```
//!
//! A stable branch ends where det(dF/du) changes sign: at a fold or a bifurcation. All step controls are
//! empirical.

use nalgebra::DVector;

use super::problem::{Problem, Support, Vary};
use super::shooting::{FD_STEP, FULL_PRECISION, Shooting};

/// The tolerances of the integration and of the last Newton correction, along a branch and for its result.
const ROUGH: Tolerances = Tolerances { integration: 1e-11, newton: 1e-7 };
const FINE: Tolerances = Tolerances { integration: FULL_PRECISION, newton: 1e-8 };
const MAX_CORRECTIONS: usize = 8;

/// The step at which an end of the branch counts as found.
const MIN_STEP: f64 = 2e-6;
const MAX_STEPS: usize = 1500;

/// The longest meniscus, in widths of its gap. A longer one is drawing out into a finger without end.
const MAX_LENGTH: f64 = 5.0;

/// The most that the outline turns at any point in one step, in radians.
const MAX_TURN: f64 = 0.15;

/// The first step, and its factors after a step that was accepted and after one that was not.
const FIRST_STEP: f64 = 0.05;
const GROWTH: f64 = 1.6;
const SHRINKAGE: f64 = 0.4;
/// A corrector that moves further than this fraction of the step may have jumped to another branch.
const MAX_DEVIATION: f64 = 0.3;
/// A relative Newton correction beyond this counts as divergence.
const DIVERGED: f64 = 10.0;

struct Tolerances {
    integration: f64,
    newton: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum End {
    Reached,
    Unstable,
    /// The surface runs into its support, or into itself.
    Blocked,
    /// The solver cannot follow the branch.
    Lost,
}

/// A solution, whose last unknown is the logarithm of one plus the factor times a scale.
#[derive(Clone)]
struct BranchPoint {
    unknowns: DVector<f64>,
    tangent: DVector<f64>,
    /// The sign of the determinant at a fixed factor.
    det_sign: bool,
}

pub struct Continuation<'a> {
    problem: &'a Problem,
    vary: Vary,
    scale: f64,
    point: BranchPoint,
    /// The point just beyond a stability limit.
    beyond: Option<BranchPoint>,
    /// Each factor so far, with its unknowns.
    pub trail: Vec<(f64, DVector<f64>)>,
}

impl<'a> Continuation<'a> {
    /// Starts from a solution at a factor.
    pub fn new(
        problem: &'a Problem,
        vary: Vary,
        factor: f64,
        unknowns: &DVector<f64>,
    ) -> Option<Continuation<'a>> {
        let forces = &problem.forces;
        let scale = match vary {
            Vary::Volume => 1.0 / factor,
            _ => (forces.gravity.abs() + forces.spin.abs() + forces.magnetic.abs()).max(1.0),
        };
        let unknowns = unknowns.push((scale * factor).ln_1p());
        let point = BranchPoint { tangent: 0.0 * &unknowns, unknowns, det_sign: true };
        let mut continuation = Continuation { problem, vary, scale, point, beyond: None, trail: Vec::new() };
        continuation.accept(continuation.at_fixed_factor(continuation.point.unknowns.clone(), ROUGH)?);
        Some(continuation)
    }

    fn last(&self) -> usize {
        self.point.unknowns.len() - 1
    }

    fn factor_of(&self, unknowns: &DVector<f64>) -> f64 {
        unknowns[self.last()].exp_m1() / self.scale
    }

    pub fn factor(&self) -> f64 {
        self.factor_of(&self.point.unknowns)
    }

    fn accept(&mut self, point: BranchPoint) {
        self.point = point;
        self.trail.push((self.factor(), self.point.unknowns.rows(0, self.last()).into()));
    }

    /// A step is measured by the outline's points, its length and the factor, but not by the pressure.
    fn weighted(&self, vector: &DVector<f64>) -> DVector<f64> {
        let points = self.last() - 2;
        vector.map_with_location(|k, _, value| {
            value * if k < points { 3.0 / points as f64 } else { f64::from(k > points) }
        })
    }

    /// Newton's method, in the hyperplane at right angles to `normal`.
    fn correct(
        &self,
        mut unknowns: DVector<f64>,
        normal: &DVector<f64>,
        to: Tolerances,
    ) -> Option<BranchPoint> {
        let last = self.last();
        for _ in 0..MAX_CORRECTIONS {
            let at =
                |delta: f64| self.problem.varied(self.vary, (unknowns[last] + delta).exp_m1() / self.scale);
            let (problem, own) = (at(0.0), unknowns.rows(0, last).into());
            let shooting = Shooting { problem: &problem, unknowns: &own, tolerance: to.integration };
            let (residual, mut matrix) = shooting.linearised()?;
            let by_factor =
                (Shooting { problem: &at(FD_STEP), ..shooting }.residual()? - &residual) / FD_STEP;
            matrix.view_mut((0, last), (last, 1)).copy_from(&by_factor);
            matrix.set_row(last, &normal.transpose());
            let factors = matrix.lu();
            let change = factors.solve(&residual.push(0.0))?;
            unknowns -= &change;
            let size = change.zip_map(&unknowns, |change, value| change / (1.0 + value.abs())).norm();
            if size < to.newton {
                let tangent = factors.solve(&(0.0 * residual).push(1.0))?;
                let signs =
                    factors.u().diagonal().map(f64::signum).product() * factors.p().determinant::<f64>();
                let (det_sign, length) =
                    (signs * tangent[last] > 0.0, self.weighted(&tangent).dot(&tangent).sqrt());
                return Some(BranchPoint { unknowns, tangent: tangent / length, det_sign });
            } else if size.is_nan() || size > DIVERGED {
                break;
            }
        }
        None
    }

    fn at_fixed_factor(&self, unknowns: DVector<f64>, tolerances: Tolerances) -> Option<BranchPoint> {
        self.correct(unknowns, &DVector::zeros(self.last()).push(1.0), tolerances)
    }

    /// The next point, or the one at the target if that comes first, and whether it is at the target.
    fn next(&self, step: f64, target: f64) -> Option<(BranchPoint, bool)> {
        let (BranchPoint { unknowns, tangent, .. }, last) = (&self.point, self.last());
        let is_near = |point: &BranchPoint, guess: &DVector<f64>| {
            let error = &point.unknowns - guess;
            self.weighted(&error).dot(&error).sqrt() <= MAX_DEVIATION * step + ROUGH.newton
        };
        let on_target = |ahead: &DVector<f64>| {
            let fraction = (target - unknowns[last]) / (ahead[last] - unknowns[last]);
            (0.0..=1.0).contains(&fraction).then(|| unknowns.lerp(ahead, fraction))
        };
        let guess = unknowns + step * tangent;
        let landing = match on_target(&guess) {
            Some(landing) => landing,
            None => {
                let next = self.correct(guess.clone(), &self.weighted(tangent), ROUGH)?;
                let next = Some(next).filter(|next| is_near(next, &guess))?;
                match on_target(&next.unknowns).filter(|_| next.det_sign == self.point.det_sign) {
                    Some(landing) => landing,
                    None => return Some((next, false)),
                }
            }
        };
        let mut landed =
            self.at_fixed_factor(landing.clone(), ROUGH).filter(|point| is_near(point, &landing))?;
        landed.tangent *= tangent[last].signum();
        Some((landed, true))
    }

    pub fn follow_to(&mut self, factor: f64) -> End {
        let (target, mut step, mut is_near_end) = ((self.scale * factor).ln_1p(), FIRST_STEP, false);
        for _ in 0..MAX_STEPS {
            let turning = self.point.tangent.rows_with_step(2, self.last() / 3, 2).amax();
            step = step.min(MAX_TURN / turning);
            let is_blocked = |next: &BranchPoint| {
                let unknowns = &next.unknowns.rows(0, self.last()).into();
                Shooting { problem: self.problem, unknowns, tolerance: ROUGH.integration }.is_blocked()
            };
            let end = match self.next(step, target) {
                None => End::Lost,
                Some((next, _)) if is_blocked(&next) => End::Blocked,
                Some((next, _)) if next.det_sign != self.point.det_sign => {
                    self.beyond = Some(next);
                    End::Unstable
                }
                Some((next, has_landed)) => {
                    self.accept(next);
                    if has_landed {
                        return End::Reached;
                    } else if matches!(self.problem.support, Support::Walls(..))
                        && self.point.unknowns[self.last() - 1] > MAX_LENGTH
                    {
                        return End::Lost;
                    }
                    step *= if is_near_end { 1.0 } else { GROWTH };
                    is_near_end = false;
                    continue;
                }
            };
            if step < MIN_STEP {
                return end;
            }
            (step, is_near_end) = (SHRINKAGE * step, true);
        }
        End::Lost
    }

    /// Goes on to the unstable side of a limit that has just been found.
    pub fn pass_limit(&mut self) {
        self.beyond.take().into_iter().for_each(|point| self.accept(point));
    }

    /// The unknowns at this point, converged to full precision.
    pub fn polished(&self) -> Option<DVector<f64>> {
        let point = self.at_fixed_factor(self.point.unknowns.clone(), FINE)?;
        Some(point.unknowns.rows(0, self.last()).into())
    }
}
