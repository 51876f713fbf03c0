//! Runs that change their stepper, and drops that dry one after another.

use std::f64::consts::PI;

use crate::harness::*;

fn reasons(job: &Job) -> Vec<String> {
    let summary = job.summary();
    summary["steppers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|stepper| format!("{} {}", stepper["stepping"], stepper["reason"]).replace('"', ""))
        .collect()
}

#[track_caller]
fn assert_course(job: &Job, course: &[&str]) {
    let reasons = reasons(job);
    assert!(
        reasons.len() == course.len()
            && reasons.iter().zip(course).all(|(reason, start)| reason.starts_with(start)),
        "{reasons:?}"
    );
}

const CALM: &str = "implicit the interface is calm";

fn inkjet() -> Job {
    Job::new("inkjet").set(&["domain.cell=2.5um", "domain.fine.growth=1.5", "particles.parcels=1000"])
}

/// Two planar caps of water that grow by condensation.
fn caps(second: &str) -> Job {
    let cap = |place: &str| format!("{{ shape = 'cap', contact_angle = 70, {place} }}");
    Job::new("inkjet").set(&[
        "domain={ geometry = 'planar', size = ['120 um', '40 um'], cell = '2 um' }",
        &format!("drop=[{}, {}]", cap("centre = ['35 um'], contact_radius = '22 um'"), cap(second)),
        "boundary={ ymin = { type = 'wall', contact_angle = 70 }, ymax.type = 'open' }",
        "vapour={ law = 'prescribed', flux = -0.01 }",
        "liquid.viscosity=0.01",
        "particles.parcels=1000",
    ])
}

#[test]
fn a_printed_drop_goes_from_impact_to_a_ring() {
    let job = inkjet();
    let history = job.run();
    assert_course(&job, &["explicit the flow is fast", CALM]);
    assert_eq!(history.last("volume"), 0.0);
    assert_below(history.mass_defect(1000.0), 1e-11);
    assert_below(history.drift("particle_volume"), 1e-11);
    assert_close(history.at("contact_radius", 0.1), history.at("contact_radius", 3e-5), 0.01);
    let thickness = &job.table("deposit.csv")["thickness"].to_vec();
    assert!(thickness[10..15].iter().any(|&rim| rim > 3.0 * thickness[0]));
}

#[test]
fn a_change_of_stepper_survives_restarts_and_ranks() {
    let short = || inkjet().set(&["time.end=20ms"]);
    let straight = short();
    let history = straight.run();
    let change = straight.summary()["steppers"][1]["step"].as_u64().unwrap();
    let split = short();
    for steps in [change - 15, change, change + 2] {
        split.run_with(&["--restart", "--max-steps", &steps.to_string()]);
    }
    split.run_with(&["--restart"]);
    assert_eq!(split.text("history.csv"), straight.text("history.csv"));
    history.assert_matches(&short().ranks(2).run(), 1e-5);
}

#[test]
fn growing_drops_merge_in_explicit_steps_and_go_on_as_one_cap() {
    let job = caps("centre = ['77 um'], contact_radius = '14 um'").set(&["time.end=0.3"]);
    let history = job.run();
    assert_course(&job, &["implicit", "explicit two bodies touch", CALM]);
    assert_below(history.mass_defect(1000.0), 1e-11);
    assert_below(history.drift("particle_volume"), 1e-11);
    let angle = 70_f64.to_radians();
    assert_close(
        history.last("contact_radius"),
        angle.sin() * (history.last("volume") / (angle - angle.sin() * angle.cos())).sqrt(),
        0.01,
    );
}

#[test]
fn a_growing_drop_lands_in_explicit_steps() {
    let job = inkjet().set(&[
        "drop.velocity=[0, 0]",
        "vapour={ law = 'prescribed', flux = -0.01 }",
        "time.end=0.5",
    ]);
    let job = job.set(&["boundary.ymin.contact_angle=90", "liquid.viscosity=0.02"]);
    let history = job.run();
    assert_course(&job, &["implicit", "explicit a body reaches a wall", CALM]);
    assert_close(history.last("contact_radius"), (1.5 * history.last("volume") / PI).cbrt(), 0.01);
}

#[test]
fn a_fed_pendant_drop_pinches_off_in_explicit_steps() {
    let job = Job::from_text(
        "domain = { geometry = 'axisymmetric', size = ['3 mm', '12 mm'], cell = '0.1875 mm', gravity = [0, 9.81] }
        liquid = { density = 1000, viscosity = 0.05 }
        gas = { density = 1.2, viscosity = 2e-5 }
        interface.tension = 0.06
        drop = [{ shape = 'cap', contact_angle = 110, contact_radius = '1.5 mm' }]
        boundary = { ymin = { type = 'inflow', velocity = [0, '2e-5*(x < 1e-3)'] }, xmax.type = 'open', ymax.type = 'open' }
        time.end = 600",
    );
    let history = job.run();
    assert_course(&job, &["implicit", "explicit a neck", CALM]);
    // Harkins and Brown's factor is 0.667 where the tip's radius is 0.45 of the cube root of the drop's
    // volume.
    let (most, least) = history["volume"].iter().fold((0.0, f64::MAX), |(most, least), &v| {
        if v > most { (v, f64::MAX) } else { (most, least.min(v)) }
    });
    assert_close(most - least, 0.667 * 2.0 * PI * 1.5e-3 * 0.06 / 9810.0, 0.03);
}

#[test]
fn a_small_drop_dries_first_and_the_large_one_goes_on() {
    let job = caps("centre = ['90 um'], contact_radius = '14 um'").set(&[
        "vapour.flux=0.01",
        "particles.fraction=1e-4",
        "gas.flow=false",
    ]);
    let history = job.run();
    assert_course(&job, &["implicit"]);
    // Under a uniform flux, a cap that keeps its angle lives as long as its radius is large. The last film
    // keeps its rate, which on this grid shortens that.
    let angle = 70_f64.to_radians();
    let lifetime = |radius: f64| 1e5 * radius * (angle - angle.sin() * angle.cos()) / (angle * angle.sin());
    let first = &job.summary()["dried"][0];
    assert_close(first["centroid"][0].as_f64().unwrap(), 90e-6, 0.02);
    assert_close(first["time"].as_f64().unwrap(), lifetime(14e-6), 0.2);
    assert_close(history.last("time"), lifetime(22e-6), 0.2);
    let left = (15.0 * 15.0 + 7.0 * 7.0) / (22.0 * 22.0 + 14.0 * 14.0);
    assert_close(history.time_at_volume(left), lifetime(7e-6), 0.01);
    assert_eq!(history.at("bodies", lifetime(18e-6)), 1.0);
    assert_below(history.drift("particle_volume"), 1e-11);
    // Up to the particles' share of the volume.
    assert_close(history.last("evaporated_mass"), 1000.0 * (1.0 - 0.5e-4) * history["volume"][0], 0.51e-4);
}

#[test]
fn a_drop_that_has_left_the_grid_survives_a_restart_on_other_ranks() {
    let job = || {
        caps("centre = ['90 um'], contact_radius = '10 um'").set(&[
            "vapour.flux=0.01",
            "gas.flow=false",
            "time.end=0.8",
        ])
    };
    let (straight, split) = (job(), job().ranks(2));
    let history = straight.run();
    let dry = history["bodies"].iter().position(|&count| count == 1.0).unwrap();
    split.run_with(&["--max-steps", &(dry - 2).to_string()]);
    let split = split.ranks(1);
    let restarted = split.run_with(&["--restart"]);
    for column in ["time", "bodies", "volume", "evaporated_mass", "particle_volume"] {
        assert_close(restarted[column][dry + 3], history[column][dry + 3], 1e-6);
    }
    assert_eq!(split.summary()["dried"].as_array().unwrap().len(), 1);
}

/// Marangoni stress and a varying Laplace pressure all but cancel here, so the error of either would move the
/// drop.
#[test]
fn both_steppers_hold_a_sheared_drop_back_before_a_hot_spot() {
    let [implicit, explicit] = STEPPINGS.map(|stepping| {
        let job = Job::new("laser_blocking").set(&[stepping, "drop.centre=[144, 0]", "time.end=4e4"]);
        job.run().last("centroid_x")
    });
    // Without the heat it would have come 4.7 further.
    assert_below(implicit - 144.0, 2.0);
    assert_below(explicit - implicit, 1.0);
}
