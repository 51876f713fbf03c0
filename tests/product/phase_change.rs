//! Evaporation in explicit steps.

use std::f64::consts::PI;

use crate::harness::*;

#[test]
fn a_vapour_layer_grows_by_stefans_law_and_drives_the_liquid_off() {
    let history = Job::new("stefan_problem").set(&["domain.cells=[2, 32]"]).run();
    assert_close(history.last("volume") / 0.0125, 0.929572 * 0.1_f64.sqrt(), 3e-3);
    assert_close(history.last("rms_liquid_speed"), 0.99 * 0.464786 / 0.1_f64.sqrt(), 0.02);
}

#[test]
fn a_sphere_shrinks_at_its_flux_and_keeps_its_particles() {
    let job = Job::new("shrinking_sphere")
        .set(&["particles={ fraction = 0.01, diffusivity = 1, method = 'continuum' }"]);
    let history = job.run();
    assert_close(history.last("volume"), 2.0 * PI / 3.0 / 8.0, 0.02);
    assert_below(history.mass_defect(10.0), 1e-12);
    assert_below(history.drift("particle_volume"), 1e-12);
    assert_close(job.field("particles")[0], 0.08, 0.05);
}

#[test]
fn a_drop_dries_to_the_end_and_leaves_its_particles() {
    let job = Job::new("shrinking_sphere").set(&[
        "domain.cell=0.1",
        "time.end=100",
        "boundary.ymin={ type = 'wall', contact_angle = 90 }",
    ]);
    let job = job.set(&["particles={ fraction = 0.01, diffusivity = 0, method = 'continuum' }"]);
    let history = job.run();
    assert_eq!(job.summary()["reason"], "the drop is dry");
    assert_close(history.last("evaporated_mass"), 9.9 * history["volume"][0], 1e-9);
    assert_below(history.drift("particle_volume"), 1e-12);
}

#[test]
fn both_steppers_agree_on_a_drop_with_marangoni_flow() {
    let [implicit, explicit] = STEPPINGS.map(|stepping| {
        let short = [stepping, "time.end=0.25ms", "time.max_step=5us", "domain.cell=1.7um", "particles=off"];
        Job::new("son2015").set(COARSE_SON).set(&short).run()
    });
    for (column, tolerance) in [("evaporated_mass", 0.02), ("extent_y", 0.01), ("rms_liquid_speed", 0.05)] {
        assert_close(explicit.last(column), implicit.last(column), tolerance);
    }
    assert_below(explicit.last("mean_temperature") - implicit.last("mean_temperature"), 0.3);
}
