//! Follows a shape while a factor changes, by pseudo-arclength continuation.
//!
//! A stable branch ends where the equations at a fixed factor turn singular: at a fold, or where another
//! branch crosses it.

use nalgebra::DVector;

use super::problem::{Problem, Support, Vary};
use super::shooting::{EXACT, NUDGE, Shot};

/// Of the integration, and of the last correction.
const ROUGH: [f64; 2] = [1e-11, 1e-7];
const MOST_CORRECTIONS: usize = 8;

/// The step at which an end of the branch counts as found.
const FINEST: f64 = 2e-6;
const MOST_STEPS: usize = 1500;

/// In widths. A longer meniscus is drawing out into a finger without end.
const LONGEST: f64 = 5.0;

/// In radians, at any point in one step.
const MOST_TURN: f64 = 0.15;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum End {
    Reached,
    Unstable,
    /// It runs into its support, or into itself.
    Blocked,
    /// The solver cannot follow it.
    Lost,
}

/// A solution, whose last unknown is the logarithm of one plus the factor times a scale.
#[derive(Clone)]
struct Place {
    unknowns: DVector<f64>,
    tangent: DVector<f64>,
    /// The sign of the determinant at a fixed factor.
    parity: bool,
}

pub struct Tracer<'a> {
    problem: &'a Problem,
    vary: Vary,
    scale: f64,
    place: Place,
    /// The place just beyond a limit.
    beyond: Option<Place>,
    /// Each factor so far, with its unknowns.
    pub trail: Vec<(f64, DVector<f64>)>,
}

impl<'a> Tracer<'a> {
    /// From a solution at a factor.
    pub fn new(problem: &'a Problem, vary: Vary, factor: f64, unknowns: &DVector<f64>) -> Option<Tracer<'a>> {
        let loads = &problem.loads;
        let scale = match vary {
            Vary::Volume => 1.0 / factor,
            _ => (loads.gravity.abs() + loads.spin.abs() + loads.magnetic.abs()).max(1.0),
        };
        let unknowns = unknowns.push((scale * factor).ln_1p());
        let place = Place { tangent: 0.0 * &unknowns, unknowns, parity: true };
        let mut tracer = Tracer { problem, vary, scale, place, beyond: None, trail: Vec::new() };
        tracer.accept(tracer.at_fixed_factor(tracer.place.unknowns.clone(), ROUGH)?);
        Some(tracer)
    }

    fn last(&self) -> usize {
        self.place.unknowns.len() - 1
    }

    fn factor_of(&self, unknowns: &DVector<f64>) -> f64 {
        unknowns[self.last()].exp_m1() / self.scale
    }

    pub fn factor(&self) -> f64 {
        self.factor_of(&self.place.unknowns)
    }

    fn accept(&mut self, place: Place) {
        self.place = place;
        self.trail.push((self.factor(), self.place.unknowns.rows(0, self.last()).into()));
    }

    /// A step is measured by the outline's points, its length and the factor, but not by the pressure.
    fn weighted(&self, vector: &DVector<f64>) -> DVector<f64> {
        let points = self.last() - 2;
        vector.map_with_location(|k, _, value| {
            value * if k < points { 3.0 / points as f64 } else { f64::from(k > points) }
        })
    }

    /// Newton's method, at right angles to `normal`.
    fn correct(
        &self,
        mut unknowns: DVector<f64>,
        normal: &DVector<f64>,
        [tolerance, limit]: [f64; 2],
    ) -> Option<Place> {
        let last = self.last();
        for _ in 0..MOST_CORRECTIONS {
            let at =
                |nudge: f64| self.problem.varied(self.vary, (unknowns[last] + nudge).exp_m1() / self.scale);
            let (problem, own) = (at(0.0), unknowns.rows(0, last).into());
            let shot = Shot { problem: &problem, unknowns: &own, tolerance };
            let (residual, mut matrix) = shot.linearised()?;
            let by_factor = (Shot { problem: &at(NUDGE), ..shot }.residual()? - &residual) / NUDGE;
            matrix.view_mut((0, last), (last, 1)).copy_from(&by_factor);
            matrix.set_row(last, &normal.transpose());
            let factors = matrix.lu();
            let change = factors.solve(&residual.push(0.0))?;
            unknowns -= &change;
            let size = change.zip_map(&unknowns, |change, value| change / (1.0 + value.abs())).norm();
            if size < limit {
                let tangent = factors.solve(&(0.0 * residual).push(1.0))?;
                let signs =
                    factors.u().diagonal().map(f64::signum).product() * factors.p().determinant::<f64>();
                let (parity, length) =
                    (signs * tangent[last] > 0.0, self.weighted(&tangent).dot(&tangent).sqrt());
                return Some(Place { unknowns, tangent: tangent / length, parity });
            } else if size.is_nan() || size > 10.0 {
                break;
            }
        }
        None
    }

    fn at_fixed_factor(&self, unknowns: DVector<f64>, tolerances: [f64; 2]) -> Option<Place> {
        self.correct(unknowns, &DVector::zeros(self.last()).push(1.0), tolerances)
    }

    /// The next place, or the one at the target if that comes first.
    fn next(&self, step: f64, target: f64) -> Option<(Place, bool)> {
        let (Place { unknowns, tangent, .. }, last) = (&self.place, self.last());
        let is_near = |place: &Place, guess: &DVector<f64>| {
            let error = &place.unknowns - guess;
            self.weighted(&error).dot(&error).sqrt() <= 0.3 * step + ROUGH[1]
        };
        let on_target = |ahead: &DVector<f64>| {
            let share = (target - unknowns[last]) / (ahead[last] - unknowns[last]);
            (0.0..=1.0).contains(&share).then(|| unknowns.lerp(ahead, share))
        };
        let guess = unknowns + step * tangent;
        let landing = match on_target(&guess) {
            Some(landing) => landing,
            None => {
                let next = self.correct(guess.clone(), &self.weighted(tangent), ROUGH)?;
                let next = Some(next).filter(|next| is_near(next, &guess))?;
                match on_target(&next.unknowns).filter(|_| next.parity == self.place.parity) {
                    Some(landing) => landing,
                    None => return Some((next, false)),
                }
            }
        };
        let mut landed =
            self.at_fixed_factor(landing.clone(), ROUGH).filter(|place| is_near(place, &landing))?;
        landed.tangent *= tangent[last].signum();
        Some((landed, true))
    }

    pub fn follow_to(&mut self, factor: f64) -> End {
        let (target, mut step, mut is_near_end) = ((self.scale * factor).ln_1p(), 0.05_f64, false);
        for _ in 0..MOST_STEPS {
            let turning = self.place.tangent.rows_with_step(2, self.last() / 3, 2).amax();
            step = step.min(MOST_TURN / turning);
            let is_blocked = |next: &Place| {
                let unknowns = &next.unknowns.rows(0, self.last()).into();
                Shot { problem: self.problem, unknowns, tolerance: ROUGH[0] }.is_blocked()
            };
            let end = match self.next(step, target) {
                None => End::Lost,
                Some((next, _)) if is_blocked(&next) => End::Blocked,
                Some((next, _)) if next.parity != self.place.parity => {
                    self.beyond = Some(next);
                    End::Unstable
                }
                Some((next, has_landed)) => {
                    self.accept(next);
                    if has_landed {
                        return End::Reached;
                    } else if matches!(self.problem.support, Support::Walls(..))
                        && self.place.unknowns[self.last() - 1] > LONGEST
                    {
                        return End::Lost;
                    }
                    step *= if is_near_end { 1.0 } else { 1.6 };
                    is_near_end = false;
                    continue;
                }
            };
            if step < FINEST {
                return end;
            }
            (step, is_near_end) = (0.4 * step, true);
        }
        End::Lost
    }

    /// Goes on to the unstable side of a limit that has just been found.
    pub fn pass_limit(&mut self) {
        self.beyond.take().into_iter().for_each(|place| self.accept(place));
    }

    /// The unknowns here, to the last digits.
    pub fn polished(&self) -> Option<DVector<f64>> {
        let place = self.at_fixed_factor(self.place.unknowns.clone(), [EXACT, 1e-8])?;
        Some(place.unknowns.rows(0, self.last()).into())
    }
}
