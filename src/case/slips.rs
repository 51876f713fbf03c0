//! Finds values that look like a slip of the unit, such as a tension of 72 or a temperature of 25.
//!
//! The ranges are those of real drops and their fluids. A case in scaled units has no such ranges, so only
//! one that shows signs of real units is judged.

use super::units::{self, Dimension};

/// A value as the reader took it.
pub struct Reading {
    pub path: String,
    pub dimension: Dimension,
    pub value: f64,
    pub has_unit: bool,
}

/// For each dimension, or one key of it: the usual magnitudes, and the unit that was probably meant.
const USUAL: [(Dimension, &str, [f64; 2], &str); 17] = [
    (units::LENGTH, "domain.size", [1e-8, 2.0], "mm"),
    (units::LENGTH, "particles.diameter", [1e-10, 1e-3], "um"),
    (units::TEMPERATURE, "", [150.0, 3000.0], "degC"),
    (units::DENSITY, "liquid.density", [50.0, 2.3e4], "g/cm3"),
    (units::DENSITY, "substrate.density", [50.0, 2.3e4], "g/cm3"),
    (units::DENSITY, "solid.density", [50.0, 2.3e4], "g/cm3"),
    (units::DENSITY, "gas.density", [0.01, 2.3e4], "g/cm3"),
    (units::TENSION, "", [1e-7, 2.0], "mN/m"),
    (units::TENSION_SLOPE, "", [0.0, 5e-3], "mN/m/K"),
    (units::DIFFUSIVITY, "vapour.diffusivity", [1e-10, 5e-3], "cm2/s"),
    (units::HEAT_CAPACITY, "", [50.0, 2e4], "kJ/kg/K"),
    (units::LATENT_HEAT, "", [1e4, 2e7], "kJ/kg"),
    (units::MOLAR_MASS, "", [1e-3, 1.5], "g/mol"),
    (units::PRESSURE, "vapour.pressure", [1.5e3, 3e7], "kPa"),
    (units::ACCELERATION, "", [0.0, 500.0], "cm/s2"),
    (units::AMOUNT_PER_AREA, "", [1e-10, 1e-3], "umol/m2"),
    (units::ANGLE, "", [3.15, 180.0], "rad"),
];

/// Fluids that take part in evaporation are thin.
const USUAL_IF_VOLATILE: [(Dimension, &str, [f64; 2], &str); 2] = [
    (units::VISCOSITY, "liquid.viscosity", [1e-5, 0.2], "mPa s"),
    (units::VISCOSITY, "gas.viscosity", [1e-6, 5e-3], "mPa s"),
];

/// A unit anywhere, a small domain, or a liquid like water.
fn is_in_real_units(readings: &[Reading]) -> bool {
    let has = |key: &str, low: f64, high: f64| {
        readings.iter().any(|reading| reading.path.starts_with(key) && (low..high).contains(&reading.value))
    };
    readings.iter().any(|reading| reading.has_unit && !reading.path.starts_with("checkpoint"))
        || !has("domain.size", 0.03, f64::MAX)
        || (has("liquid.density", 500.0, 2000.0) && has("interface.tension", 0.01, 0.1))
}

/// The path and the problem of each slip; of a list, only the first.
pub fn find(readings: &[Reading]) -> Vec<(&str, String)> {
    let is_volatile = readings.iter().any(|reading| reading.path.starts_with("vapour."));
    let rules = USUAL.iter().chain(USUAL_IF_VOLATILE.iter().filter(|_| is_volatile));
    let mut slips: Vec<(&str, String)> = Vec::new();
    for &(dimension, key, [low, high], meant) in rules.filter(|_| is_in_real_units(readings)) {
        let is_odd = |reading: &&Reading| {
            reading.dimension == dimension
                && reading.path.starts_with(key)
                && reading.value != 0.0
                && !(low..=high).contains(&reading.value.abs())
                && !(dimension == units::ANGLE && reading.has_unit)
        };
        for Reading { path, value, has_unit, .. } in readings.iter().filter(is_odd).take(1) {
            let base = if dimension == units::ANGLE { "degrees" } else { "SI" };
            let hint = if *has_unit { String::new() } else { format!("; did you mean \"{value} {meant}\"?") };
            slips.push((path, format!("is {value} in {base}, which looks like a unit slip{hint}")));
        }
    }
    slips
}
