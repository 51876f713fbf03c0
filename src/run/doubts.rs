//! Warns of a case that is valid, but probably not what was meant.

use super::choice::{BOND, WEBER};
use super::estimate::{MOST_SAMPLES, Outline, Scales};
use crate::case::units::readable;
use crate::case::{Case, Stepping};

/// The cells across a drop that its inner flow needs.
const WELL_RESOLVED: usize = 6;

/// Explicit and implicit steps that would take weeks on all but the smallest grids.
const TOO_MANY_STEPS: [f64; 2] = [1e7, 1e5];

pub fn warn(case: &Case, scales: &Scales, stepping: Stepping) {
    case.slips.iter().for_each(|slip| log::warn!("{slip}"));
    warn_of_resolution(case);
    let (&Scales { weber, bond, .. }, steps) = (scales, scales.steps(stepping));
    if steps > TOO_MANY_STEPS[stepping as usize] {
        log::warn!(
            "time.end = {} takes about {steps:.1e} {} steps, which is unrealistic; check its unit, time.max_step, output.interval and the stepping",
            readable(case.time.end, "s"),
            stepping.name(),
        );
    }
    if stepping == Stepping::Implicit && weber > WEBER && weber.is_finite() {
        log::warn!(
            "the first body has a Weber number of {weber:.2}; implicit steps damp fast flow and cannot follow an impact"
        );
    }
    if stepping == Stepping::Implicit && scales.is_airborne && bond > 0.0 && bond < BOND {
        log::warn!(
            "the first body has a Bond number of {bond:.1e}; errors of curvature will outweigh its weight, so its rise or fall is not reliable"
        );
    }
}

fn warn_of_resolution(case: &Case) {
    let cells = |body| Outline::of(&case.grid, body, MOST_SAMPLES / case.bodies.len()).fewest_cells(case);
    let mut coarse = case.bodies.iter().map(cells).enumerate().filter(|body| body.1 < WELL_RESOLVED);
    let Some((number, cells)) = coarse.next() else { return };
    let others = match coarse.count() {
        0 => String::new(),
        count => format!(", and {count} more are too coarse"),
    };
    log::warn!(
        "{}[{number}] is not resolved: it is only {cells} cells across{others}; its flow needs {WELL_RESOLVED} or more, so refine domain.cell or widen domain.fine",
        case.dispersed.body_name(),
    );
}
