//! Linear stability of an axisymmetric shape to azimuthal modes, which continuation cannot see.
//!
//! A normal displacement f(s) cos(n phi) has a second variation of the energy equal to the integral of
//!
//! ```text
//! f'^2 + (n^2/x^2 - k1^2 - k2^2 - d(jump)/dn) f^2
//! ```
//!
//! minus `k1 cot(angle) f^2` on a free contact line. In planar geometry, n = 1 stands for a drop that leans.

use super::curve::Curve;
use super::outline::{Outline, Sample};
use super::problem::{ContactLine, Problem, Support};

/// The fraction of k1^2 + k2^2 that is left out, so that neutral translation does not count. Empirical.
const MARGIN: f64 = 1e-4;

/// The lowest unstable mode n, up to 4. Shapes in a magnetic field are not tested.
pub fn lowest_unstable(problem: &Problem, curve: &Curve, outline: &Outline) -> Option<u32> {
    let highest = if problem.is_axisymmetric { 4 } else { u32::from(problem.starts_on_axis()) };
    // A free drop turns about its own centre.
    let lowest = 1 + u32::from(problem.support == Support::Free);
    let is_tested = problem.forces.magnetic == 0.0;
    (lowest..=highest).find(|&mode| is_tested && is_unstable(problem, curve, outline, mode))
}

/// Whether the tridiagonal matrix of linear finite elements has a negative pivot (Sylvester's law of
/// inertia).
fn is_unstable(problem: &Problem, curve: &Curve, Outline(samples): &Outline, mode: u32) -> bool {
    let weight = |x: f64| if problem.is_axisymmetric { x } else { 1.0 };
    let potential = |&Sample { x, z, angle, curvature, .. }: &Sample| {
        let ((sin, cos), delta) = (angle.sin_cos(), 1e-6);
        let jump = |by: f64| curve.jump(x + by * sin, z - by * cos, cos);
        let [waves, hoop] =
            [f64::from(mode), sin].map(|value| f64::from(problem.is_axisymmetric) * (value / x).powi(2));
        weight(x)
            * (waves
                - (1.0 - MARGIN) * (curvature * curvature + hoop)
                - (jump(delta) - jump(-delta)) / (2.0 * delta))
    };
    let element = |k: usize| {
        samples.get(k + 1).map_or([0.0; 2], |next| {
            let length = next.arc - samples[k].arc;
            [weight(0.5 * (next.x + samples[k].x)) / length, 0.5 * length]
        })
    };
    let (last, mut pivot) = (samples.len() - 1, f64::INFINITY);
    for (k, at) in samples.iter().enumerate().skip(1) {
        let (behind, ahead) = (element(k - 1), element(k));
        pivot = behind[0] + ahead[0] + (behind[1] + ahead[1]) * potential(at) - behind[0].powi(2) / pivot;
        pivot -= match problem.support {
            _ if k < last => 0.0,
            Support::Plate(ContactLine::Angle(angle)) | Support::Walls(_, [_, ContactLine::Angle(angle)]) => {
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
