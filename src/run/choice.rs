//! Picks the stepper for `stepping = "auto"`, and says why.
//!
//! Implicit steps follow no wave, impact or change of topology, so they are kept for slow runs that explicit
//! ones would take long over.

use super::estimate::Scales;
use crate::case::{Case, Stepping};

/// Above these, inertia deforms a body, and its weight moves a free one faster than implicit steps follow.
pub const WEBER: f64 = 0.1;
pub const BOND: f64 = 0.01;

/// Explicit steps that are no burden, and the most that the fall of a free body is worth.
pub const FEW_STEPS: f64 = 3e4;
const MANY_STEPS: f64 = 1e6;

pub fn choose(case: &Case, scales: &Scales) -> (Stepping, String) {
    if let Some(stepping) = case.time.stepping {
        return (stepping, "the case asks for it".into());
    }
    for (barred, other) in
        [(Stepping::Explicit, Stepping::Implicit), (Stepping::Implicit, Stepping::Explicit)]
    {
        if let Some(obstacle) = case.obstacle(barred) {
            return (other, obstacle.into());
        }
    }
    let steps = scales.steps(Stepping::Explicit);
    if scales.weber > WEBER {
        (Stepping::Explicit, format!("the flow is fast, with a Weber number of {:.2}", scales.weber))
    } else if scales.shapes_touch {
        (Stepping::Explicit, "two shapes touch, and will merge".into())
    } else if scales.is_airborne && scales.bond > BOND && steps < MANY_STEPS {
        (Stepping::Explicit, format!("a free body rises or falls, with a Bond number of {:.2}", scales.bond))
    } else if case.evaporation.is_some() {
        (
            Stepping::Implicit,
            format!("the flow of evaporation is slow, and would take {steps:.1e} explicit steps"),
        )
    } else if steps < FEW_STEPS {
        (Stepping::Explicit, format!("about {steps:.0} steps follow every wave of the run"))
    } else {
        (Stepping::Implicit, format!("the flow is slow, and would take {steps:.1e} explicit steps"))
    }
}
