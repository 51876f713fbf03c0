//! The stability limits of explicit steps.
//!
//! Surface tension is explicit, so the step must resolve the shortest capillary wave. Viscosity slows that wave
//! (Galusinski and Vigneaux, J. Comput. Phys. 227, 2008), which gives, for a cell of width h,
//!
//! ```text
//! dt = t_viscous + sqrt(t_viscous^2 + t_inviscid^2),    t_viscous = mu h/(4 sigma)
//! ```

use crate::case::{Case, Phase};
use crate::limit::{Cause, Limit};
use crate::stepper::tolerances::{EXPLICIT, FEWEST_STEPS};

/// Next to a much thinner fluid, slivers of the thicker one feel only this weighted sum of the two viscosities.
/// The weights are empirical, and take effect above a ratio of ten.
const SLIVER_WEIGHT_OF_THICKER: f64 = 0.35;
const SLIVER_WEIGHT_OF_THINNER: f64 = 6.5;

/// The time in which surface tension moves a ripple of this width.
pub fn capillary_time(case: &Case, tension: f64, width: f64) -> f64 {
    let [liquid, gas] = Phase::BOTH.map(|phase| case.least_viscosity(phase));
    let (thick, thin) = (liquid.max(gas), liquid.min(gas));
    let viscosity = thick.min(SLIVER_WEIGHT_OF_THICKER * thick + SLIVER_WEIGHT_OF_THINNER * thin) + thin;
    let viscous = 0.25 * viscosity * width / tension;
    viscous + (viscous * viscous + case.inviscid_time(tension, width).powi(2)).sqrt()
}

/// The longest step that the shortest capillary and gravity waves allow.
pub fn wave_step(case: &Case, tension: f64) -> f64 {
    let width = case.grid.finest_width();
    // Without tension and viscosity the first is NaN, which `min` passes over.
    capillary_time(case, tension, width).min(0.5 * (width / case.gravity.norm()).sqrt())
}

/// The longest step in a flow that is too slow for the CFL condition to matter.
pub fn longest_step(case: &Case, tension: f64) -> Limit {
    let fewest = if tension > 0.0 { FEWEST_STEPS.with_tension } else { FEWEST_STEPS.without_tension };
    Limit::new(wave_step(case, tension), Cause::WAVES)
        .min(Limit::new(case.time.end / fewest, Cause::FEWEST_STEPS))
}

/// `rate` is the CFL number per second.
pub fn cfl_step(rate: f64) -> Limit {
    Limit::new(EXPLICIT.cfl / rate, Cause::CFL)
}
