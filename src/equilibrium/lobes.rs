//! Whether a shape also withstands disturbances that break its symmetry. Its branch knows only the others.
//!
//! A normal displacement f(s) cos(n phi) changes the energy by the integral of
//!
//! ```text
//! f'^2 + (n^2/x^2 - k1^2 - k2^2 - d(jump)/dn) f^2
//! ```
//!
//! less `k1 cot(angle) f^2` on a line that is free to move. In a plane, n = 1 stands for a drop that leans.

use super::curve::Curve;
use super::outline::{Outline, Sample};
use super::problem::{Hold, Problem, Support};

/// The share of k1^2 + k2^2 that is left out, so that a drop which is free to drift does not count.
const MARGIN: f64 = 1e-4;

/// The lowest number of lobes that grows. A field along the axis is not covered.
pub fn growing(problem: &Problem, curve: &Curve, outline: &Outline) -> Option<u32> {
    let most = if problem.is_round { 4 } else { u32::from(problem.starts_on_axis()) };
    // A free drop turns about its own centre.
    let fewest = 1 + u32::from(problem.support == Support::Free);
    (fewest..=most)
        .filter(|_| problem.loads.magnetic == 0.0)
        .find(|&lobes| grows(problem, curve, outline, lobes))
}

/// By the signs of the pivots of linear elements.
fn grows(problem: &Problem, curve: &Curve, Outline(samples): &Outline, lobes: u32) -> bool {
    let weight = |x: f64| if problem.is_round { x } else { 1.0 };
    let potential = |&Sample { x, z, angle, curvature, .. }: &Sample| {
        let ((sin, cos), nudge) = (angle.sin_cos(), 1e-6);
        let jump = |by: f64| curve.jump(x + by * sin, z - by * cos, cos);
        let [waves, hoop] =
            [f64::from(lobes), sin].map(|value| f64::from(problem.is_round) * (value / x).powi(2));
        weight(x)
            * (waves
                - (1.0 - MARGIN) * (curvature * curvature + hoop)
                - (jump(nudge) - jump(-nudge)) / (2.0 * nudge))
    };
    let link = |k: usize| {
        samples.get(k + 1).map_or([0.0; 2], |next| {
            let length = next.arc - samples[k].arc;
            [weight(0.5 * (next.x + samples[k].x)) / length, 0.5 * length]
        })
    };
    let (last, mut pivot) = (samples.len() - 1, f64::INFINITY);
    for (k, at) in samples.iter().enumerate().skip(1) {
        let (behind, ahead) = (link(k - 1), link(k));
        pivot = behind[0] + ahead[0] + (behind[1] + ahead[1]) * potential(at) - behind[0].powi(2) / pivot;
        pivot -= match problem.support {
            _ if k < last => 0.0,
            Support::Plate(Hold::Angle(angle)) | Support::Walls(_, [_, Hold::Angle(angle)]) => {
                weight(at.x) * at.curvature / angle.tan()
            }
            Support::Free => 0.0,
            _ => return false,
        };
        if pivot < 0.0 {
            return true;
        }
    }
    false
}
