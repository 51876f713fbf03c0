//! One formula of time: its switches, how fast it changes and how large it gets, by interval arithmetic.

use super::Action;
use super::place::Place;
use crate::case::formula::{Bounds, Jump};
use crate::case::{Case, Formula, Interval, Phase, TIME_RESOLUTION};
use crate::grid::Point;

/// The number of points at which steps land on a travelling switch, and first trials are made (empirical).
pub const FEW_POINTS: usize = 32;

/// The fraction of its nearby range by which a formula may change in a step. A sine gets about 60 steps a
/// period.
const LARGEST_CHANGE: f64 = 0.05;

/// Where that range is sampled, in steps before and after. The last is far enough for a ramp to pass the
/// test, and none is a multiple of another, so that they do not all meet one phase of a wave.
const SAMPLE_DISTANCES: [f64; 6] = [0.37, 0.91, 2.1, 4.7, 11.3, 29.3];

/// Where the derivative is infinite, as at the foot of a square root, the change counts as this multiple of
/// the width of the values' interval (empirical).
const SINGULAR_FACTOR: f64 = 20.0;

/// An interval with an infinite derivative is not shortened below this fraction of the run (empirical).
const SHORTEST_AT_SINGULARITY: f64 = 1e-9;

/// A change of this fraction of a formula's magnitude passes as rounding error (empirical).
const ROUNDING: f64 = 1e-10;
/// The most intervals that one search looks at. It takes about 100 to close in on one time.
const SEARCH_BUDGET: usize = 4000;

/// The factor by which the largest magnitude that is found may fall short.
const PEAK_TOLERANCE: f64 = 1.02;

/// One formula that depends on time, and where it acts.
#[derive(Debug, Clone)]
pub struct Signal {
    pub action: Action,
    formula: Formula,
    extent: [Interval; 3],
    points: Vec<Point>,
}

fn halves(Interval { low, high }: Interval) -> [Interval; 2] {
    let middle = 0.5 * (low + high);
    [Interval { low, high: middle }, Interval { low: middle, high }]
}

fn is_an_instant(times: Interval) -> bool {
    times.width() <= 4.0 * f64::EPSILON * times.high
}

impl Signal {
    /// There is no signal if the formula is constant in that place until the `end`.
    pub(super) fn new(place: &Place, action: Action, formula: &Formula, end: f64) -> Option<Signal> {
        let points =
            formula.depends_on_time().then(|| place.points(formula, end)).filter(|all| !all.is_empty())?;
        Some(Signal { action, formula: formula.clone(), extent: place.extent(place.cells), points })
    }

    /// An odd stride keeps to no row of the lattice of points.
    fn some_points(&self, most: usize) -> impl Iterator<Item = Point> {
        self.points.iter().copied().step_by((self.points.len() / most) | 1)
    }

    fn at(&self, point: Point, times: Interval) -> Bounds {
        self.formula.bounds([point.x, point.y, point.z].map(Interval::point), times)
    }

    pub(super) fn first_switch(&self, times: Interval) -> Option<f64> {
        let everywhere = first_jump(times, |times| self.formula.bounds(self.extent, times));
        self.some_points(FEW_POINTS).fold(everywhere, |first, point| {
            let earlier =
                first.map_or(times, |first| Interval { high: first * (1.0 - TIME_RESOLUTION), ..times });
            first_jump(earlier, |times| self.at(point, times)).or(first)
        })
    }

    pub(super) fn is_resolved(&self, times: Interval, most_points: usize, end: f64) -> bool {
        let (dt, middle) = (times.high - times.low, 0.5 * (times.low + times.high));
        let (mut change, mut range) = (0.0, 0.0);
        for point in self.some_points(most_points).filter(|_| dt > 0.0) {
            let Bounds { value, rate, jump, .. } = self.at(point, times);
            let is_singular = rate.magnitude().is_infinite() && dt < SHORTEST_AT_SINGULARITY * end;
            let nearby =
                SAMPLE_DISTANCES.into_iter().flat_map(|steps| [middle - steps * dt, middle + steps * dt]);
            // Negative times are dropped and not clamped, or a tall pulse at the start would hide a lower one
            // later.
            let values = (nearby.filter(|&time| time >= 0.0).map(|time| self.formula.at(point, time)))
                .filter(|value| value.is_finite());
            let Some(covered) = values.map(Interval::point).reduce(Interval::hull) else { continue };
            range += covered.width() + ROUNDING * covered.magnitude();
            if !is_singular {
                let by_values = if jump == Jump::None || rate.magnitude().is_infinite() {
                    SINGULAR_FACTOR * value.width()
                } else {
                    f64::INFINITY
                };
                change += (rate.magnitude() * dt).min(by_values);
            }
        }
        change <= LARGEST_CHANGE * range
    }

    /// The most that the formula can change within `times` at some of its points, each with its initial
    /// phase.
    pub fn changes(&self, case: &Case, times: Interval) -> impl Iterator<Item = (Phase, f64)> {
        self.some_points(FEW_POINTS).map(move |point| {
            let Bounds { value, rate, jump, .. } = self.at(point, times);
            let by_rate = if jump == Jump::None { rate.magnitude() * times.width() } else { f64::INFINITY };
            (Phase::of(case.initial_level_set(point)), value.width().min(by_rate))
        })
    }

    /// The formula's largest magnitude in the run at some of its points, by branch and bound.
    pub fn peaks(&self, case: &Case) -> impl Iterator<Item = (Phase, f64)> {
        self.some_points(FEW_POINTS).map(|point| {
            let size = |time: f64| Some(self.formula.at(point, time).abs()).filter(|size| size.is_finite());
            let (mut peak, mut pending) = (0.0_f64, vec![Interval::between(0.0, case.time.end)]);
            for _ in 0..SEARCH_BUDGET {
                let Some(times) = pending.pop() else { break };
                peak = [times.low, times.high].into_iter().filter_map(size).fold(peak, f64::max);
                if self.at(point, times).value.magnitude() > PEAK_TOLERANCE * peak && !is_an_instant(times) {
                    pending.extend(halves(times).into_iter().rev());
                }
            }
            (Phase::of(case.initial_level_set(point)), peak)
        })
    }
}

/// The last time before the first jump. A jump in a wide interval may be an overestimate, which halving shows.
fn first_jump(times: Interval, bounds: impl Fn(Interval) -> Bounds) -> Option<f64> {
    let mut pending: Vec<Interval> = Some(times).filter(|times| times.low < times.high).into_iter().collect();
    for _ in 0..SEARCH_BUDGET {
        let times = pending.pop()?;
        if bounds(times).jump == Jump::Simultaneous {
            if is_an_instant(times) {
                return Some(times.low);
            }
            pending.extend(halves(times).into_iter().rev());
        }
    }
    // All before this is known to be free of jumps, and the next search goes on from there.
    pending.pop().map(|times| times.low)
}
