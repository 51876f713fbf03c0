//! Substrates, thermal boundary conditions, sources and buoyancy against closed forms.

use std::f64::consts::PI;

use crate::harness::*;

#[test]
fn two_half_spaces_in_contact_exchange_heat_by_their_effusivities() {
    let history = Job::new("conjugate_contact").run();
    let gain = 2.0 * (history.last("mean_temperature") - 300.0);
    assert_close(gain, 0.3253, 0.02);
    assert_close(10.0 * gain, 100.0 * (301.2 - history.last("substrate_temperature")), 1e-4);
}

#[test]
fn a_substrate_is_shared_among_ranks_and_restarts() {
    let job = || {
        Job::new("water_on_glass").set(&[
            "domain.cell=0.1mm",
            "particles.parcels=1000",
            "domain.fine.growth=1.6",
            "boundary.ymin.temperature=310",
        ])
    };
    let split = job().ranks(4);
    split.run_with(&["--max-steps", "5"]);
    job()
        .run_with(&["--max-steps", "10"])
        .assert_matches(&split.ranks(3).run_with(&["--restart", "--max-steps", "10"]), 1e-6);
}

#[test]
fn a_heated_film_on_two_layers_and_a_robin_wall_is_a_chain_of_resistances() {
    let job = Job::new("conjugate_contact").set(&[
        "substrate=[{ thickness = 1, density = 1, heat_capacity = 1, conductivity = 2 }, { thickness = 0.3, density = 1, heat_capacity = 1, conductivity = 0.1 }]",
        "boundary.ymin={ type = 'wall', temperature = 300, heat_transfer = 4 }",
        "liquid.heat_source=0.5",
        "time.end=1e4",
    ]);
    assert_close(
        job.run().last("apex_temperature") - 300.0,
        1.0 * (0.5 + 3.0 + 0.25) + 0.5 * 2.0 * 2.0 / 2.0,
        2e-3,
    );
}

#[test]
fn a_robin_wall_carries_off_the_heat_of_a_source() {
    let job = Job::new("conjugate_contact").set(&["substrate=off", "liquid.heat_source=0.5", "time.end=1e4"]);
    let job = job.set(&["boundary.ymin={ type = 'wall', temperature = 300, heat_transfer = 4 }"]);
    assert_close(job.run().last("apex_temperature") - 300.0, 0.25 + 1.0, 5e-3);
}

#[test]
fn a_hemisphere_of_biot_number_one_cools_at_its_first_eigenvalue() {
    let job = Job::new("conjugate_contact").set(&[
        "substrate=off",
        "domain={ geometry = 'axisymmetric', size = [1.2, 1.2], cells = [24, 24] }",
        "drop=[{ shape = 'cap', contact_angle = 90, contact_radius = 1, temperature = 310 }]",
        "interface.heat_transfer=1",
        "time.end=10",
    ]);
    let history = job.run();
    let excess = |time| history.at("mean_temperature", time) - 300.0;
    assert_close((excess(5.0) / excess(10.0)).ln() / 5.0, PI * PI / 40.0, 0.02);
}

/// Between a warm and a cold wall, a tall layer rises and sinks with a cubic profile whose root mean square
/// is g beta dT w^2/(nu sqrt(30240)).
#[test]
fn buoyancy_drives_the_cubic_profile_of_a_vertical_slot() {
    let job = Job::new("conjugate_contact").set(&[
        "substrate=off",
        "domain={ geometry = 'planar', size = [1, 11], cells = [20, 22], gravity = [0, -1] }",
        "drop=[{ shape = 'formula', inside = '10.2 - y' }]",
        "boundary.xmin={ type = 'wall', temperature = 301 }",
        "boundary.xmax={ type = 'wall', temperature = 299 }",
        "heat.buoyancy=true",
        "liquid.expansion=1e-3",
        "time.end=1e3",
    ]);
    job.run();
    let rising: Vec<f64> =
        job.field("velocity").chunks(3).skip(10 * 20).take(20).map(|velocity| velocity[1]).collect();
    assert!(rising[3] > 0.0);
    assert_close((rising.iter().map(|v| v * v).sum::<f64>() / 20.0).sqrt(), 2e-3 / 30240_f64.sqrt(), 0.04);
}
