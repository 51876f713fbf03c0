//! Implicit steps in three dimensions, on coarse grids.

use std::f64::consts::PI;

use crate::harness::*;

/// A quarter of `popov_3d`.
fn quarter(cells_per_radius: f64) -> Job {
    let cell = 1e-3 / cells_per_radius;
    let domain = format!(
        "domain={{ geometry = '3d', size = [6e-3, 6e-3, 6e-3], cell = {cell}, fine = {{ max = [1.1e-3, 0.6e-3, 1.1e-3], growth = 1.7 }} }}"
    );
    Job::new("popov_3d").set(&[&domain, "boundary.xmin=off", "boundary.zmin=off", "drop.centre=[0, 0]"])
}

#[test]
fn a_cap_with_gas_flow_loses_a_third_at_popovs_rate() {
    let history = quarter(8.0).set(&["time.stop_at_volume=0.66"]).run();
    let unit = 997e-6 / (2.5e-5 * 1.184 * (0.9912_f64 / 0.9803).ln());
    assert_close(history.time_at_volume(2.0 / 3.0), 0.06877 * unit, 0.02);
    assert_below(history.mass_defect(997.0), 1e-12);
}

#[test]
fn the_field_split_finds_what_a_factorisation_does_in_few_iterations() {
    let job = || quarter(6.0).set(&["vapour={ law = 'prescribed', flux = 1e-3 }", "time.max_step=1"]);
    let (split, flags) = (job(), ["--max-steps", "2", "--", "-flow_pc_type", "lu"]);
    let (own, direct) = (split.run_with(&flags[..2]), job().run_with(&flags));
    for column in ["max_speed", "rms_liquid_speed", "extent_y"] {
        assert_close(own.last(column), direct.last(column), 1e-3);
    }
    let iterations = |job: &Job| job.summary()["solvers"]["flow"]["most_iterations"].as_f64().unwrap();
    // Far longer cells, so that the drop shrinks to one unknown of the multigrid.
    let wide = job().set(&["domain.size=[0.1, 0.1, 0.1]"]);
    wide.run_with(&flags[..2]);
    for job in [&split, &wide] {
        assert!((10.0..60.0).contains(&iterations(job)), "{}", iterations(job));
    }
}

#[test]
fn the_work_is_shared_although_the_drop_lies_in_a_corner() {
    let job = quarter(8.0).ranks(2);
    job.run_with(&["--max-steps", "0"]);
    assert_below(job.summary()["imbalance"].as_f64().unwrap(), 1.15);
}

#[test]
fn a_neighbour_shields_a_drop() {
    let job = Job::new("drop_pair").set(&["domain.cell=[1.25e-4, 3e-5, 1.25e-4]", "domain.fine.growth=1.6"]);
    let job = job.set(&["verification.frozen_interface=true", "particles=off", "time.end=1e4"]);
    let lone = PI * 1e-3 * 2.5e-5 * 0.01 * 1.31115;
    assert_close(
        2.0 * job.run().last("evaporation_rate"),
        lone / (1.0 + 2.0 / PI * (1.0_f64 / 3.0).asin()),
        0.03,
    );
}

#[test]
fn a_ring_does_not_show_the_grid() {
    let job = Job::new("ring_3d").set(&[
        "particles.parcels=20000",
        "domain={ geometry = '3d', size = [1.125e-3, 0.35e-3, 1.125e-3], cell = [6.25e-5, 5e-5, 6.25e-5] }",
        "vapour={ law = 'prescribed', flux = '1e-4/sqrt(max(1.02 - 1e6*(x*x + z*z), 0.01))' }",
    ]);
    assert_below(job.run().drift("particle_volume"), 1e-10);
    let deposit = job.table("deposit.csv");
    let moment = |waves: f64| {
        let columns = deposit["x"].iter().zip(&deposit["z"]).zip(&deposit["thickness"]);
        let ring = columns.filter(|((x, z), _)| x.hypot(**z) > 0.8e-3);
        ring.map(|((x, z), thickness)| thickness * (waves * z.atan2(*x)).cos()).sum::<f64>()
    };
    assert!(moment(0.0) > 0.7 * deposit["thickness"].iter().sum::<f64>());
    for waves in [4.0, 8.0] {
        assert_below(2.0 * moment(waves) / moment(0.0), 0.05);
    }
}

/// By Dussan and Chow's balance it slides from a tilt of 38 to 51 degrees on.
#[test]
fn a_drop_sticks_on_a_gentle_slope_and_slides_down_a_steep_one() {
    let speed = |gravity: &str| {
        let history = Job::new("tilted_drop").set(&["domain.cell=0.25mm", "time.end=0.2", gravity]).run();
        (history.last("centroid_x") - history.at("centroid_x", 0.15)) / 0.05
    };
    assert_below(speed("domain.gravity=[3.355, -9.218, 0]"), 2e-5);
    assert!(speed("domain.gravity=[9.218, -3.355, 0]") > 1e-3);
}

#[test]
fn a_drop_grows_along_a_stripe() {
    let history = Job::new("stripe").set(&["domain.cell=0.125mm"]).run();
    assert_close(history.last("extent_z"), 0.7e-3, 0.07);
    assert!(history.last("extent_x") > 1.5e-3);
    assert_below(history.drift("volume"), 1e-11);
}

#[test]
fn a_restart_repeats_the_straight_run_and_many_ranks_agree() {
    let job = || quarter(6.0).set(&["particles={ fraction = 0.01, diffusivity = 1e-12, parcels = 3000 }"]);
    let (straight, split) = (job(), job());
    let history = straight.run_with(&["--max-steps", "3"]);
    for steps in ["2", "3"] {
        split.run_with(&["--restart", "--max-steps", steps]);
    }
    assert_eq!(split.text("history.csv"), straight.text("history.csv"));
    history.assert_matches(&job().ranks(13).run_with(&["--max-steps", "3"]), 1e-6);
}

#[test]
fn a_drop_in_another_liquid_migrates_at_the_speed_of_young_goldstein_and_block() {
    let job = Job::new("migrating_drop").set(&[
        "domain={ geometry = '3d', size = [60, 320, 60], cell = 3.3333, fine = { min = [0, 130, 0], max = [25, 190, 25], growth = 1.4 } }",
        "drop.centre=[0, 160, 0]",
        "time={ end = 20000, max_step = 4000, stepping = 'implicit' }",
    ]);
    assert_close(job.run().last("velocity_y"), 1.333e-4, 0.03);
}
