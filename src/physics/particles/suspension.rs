//! Krieger-Dougherty viscosity and collective diffusivity of a suspension at particle volume fraction P, as in Son
//! (Eur. Phys. J. Special Topics 224, 2015):
//!
//! ```text
//! mu/mu_0 = (1 - P/P_max)^-1.6
//! D/D_0   = (1 - P)^6 (1 + 4.875 P + 7.441 P^2 - 2.219 P^3 - 65.61 P^4 + 68.097 P^5) (1 - P/P_max)^-2
//! ```
//!
//! Both diverge at the packing limit, so they keep the value that they have a little below it.

use super::law::JAMMED;
use crate::grid::{Field, Mesh, Site};

/// The settling velocity over that of a lone particle. The same factor hinders diffusion.
pub fn hindrance(fraction: f64) -> f64 {
    (1.0 - fraction).powi(6)
}

fn capped(fraction: f64, max_packing: f64) -> f64 {
    fraction.min(JAMMED * max_packing)
}

/// Multiplies the liquid's viscosity by the effect of the particles.
pub fn thicken(mesh: &Mesh, fraction: &Field, max_packing: f64, viscosity: &mut Field) {
    for cell in mesh.known(Site::CELL).into_iter().filter(|&cell| fraction[cell] > 0.0) {
        viscosity[cell] *= relative_viscosity(fraction[cell], max_packing);
    }
}

pub fn relative_viscosity(fraction: f64, max_packing: f64) -> f64 {
    (1.0 - capped(fraction, max_packing) / max_packing).powf(-1.6)
}

pub fn relative_diffusivity(fraction: f64, max_packing: f64) -> f64 {
    let p = capped(fraction, max_packing);
    let polynomial =
        [68.097, -65.61, -2.219, 7.441, 4.875, 1.0].into_iter().fold(0.0, |sum, term| sum * p + term);
    hindrance(p) * polynomial / (1.0 - p / max_packing).powi(2)
}

/// The factors on the diffusivity and on the settling velocity of a random walk that is to spread as the
/// suspension does. Since div(D grad P) = lap(P mean(D)), the first is the mean of the collective diffusivity from
/// zero to P.
pub fn crowding(fraction: f64, max_packing: f64) -> [f64; 2] {
    const INTERVALS: u32 = 16;
    let fraction = fraction.min(max_packing);
    let at =
        |k: u32| relative_diffusivity(fraction * (f64::from(k) + 0.5) / f64::from(INTERVALS), max_packing);
    [(0..INTERVALS).map(at).sum::<f64>() / f64::from(INTERVALS), hindrance(fraction)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn dilute_limits_are_einsteins_and_batchelors() {
        let p = 1e-6;
        assert_close((relative_viscosity(p, 0.64) - 1.0) / p, 2.5, 1e-4);
        // Sedimentation at 1 - 6 P against an osmotic compressibility of 1 + 8 P.
        assert_close((relative_diffusivity(p, 0.64) - 1.0) / p, 2.0, 1e-4);
    }
}
