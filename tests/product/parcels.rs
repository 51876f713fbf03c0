//! Particles as Brownian parcels. The dilute references are those of `validation/deposits`.

use std::f64::consts::PI;

use crate::deposit::share_beyond;
use crate::harness::*;

const RADIUS: f64 = 100e-6;
const VORTEX: &str = "interface.tension='0.07 - 1e-5*(x^2 + z^2)/1e-8'";

fn cap(name: &str) -> Job {
    Job::new(name).set(&["domain.cell=5um", "particles.parcels=4000"])
}

#[track_caller]
fn assert_within(job: &Job, references: &[(f64, f64)], tolerance: f64) {
    for &(radius, reference) in references {
        assert_below(1.0 - share_beyond(job, radius * RADIUS) - reference, tolerance);
    }
}

fn event_times(job: &Job, kind: &str) -> Vec<f64> {
    let events = job.summary()["events"].as_array().unwrap().clone();
    events.iter().filter(|event| event["kind"] == kind).map(|event| event["time"].as_f64().unwrap()).collect()
}

#[test]
fn a_vortex_carries_the_skin_to_the_apex_and_the_continuum_warns_that_it_cannot() {
    let job = cap("dilute_cap").set(&[VORTEX, "particles.diffusivity=1e-14", "time.stop_at_volume=0.25"]);
    assert_below(job.run().drift("particle_volume"), 1e-10);
    assert_within(&job, &[(0.1, 0.482), (0.5, 0.781), (0.95, 0.982)], 0.04);
    assert!(job.summary()["events"].to_string().contains("1.00e-7 m, a thousandth of the contact radius"));
    assert_eq!(job.summary()["warnings"], serde_json::json!([]));

    job.run_with(&["--overwrite", "--max-steps", "3", "--set", "particles.method=continuum"]);
    assert!(job.summary()["warnings"].to_string().contains("skin of particles"));
}

#[test]
fn sticky_particles_follow_the_last_film_under_a_singular_flux() {
    let job = cap("diffusive_cap").set(&["particles.sticking=1e-6", "time.stop_at_volume=0.01"]);
    let history = job.run();
    assert_close(history.last("volume"), 0.01 * history["volume"][0], 1e-6);
    assert_eq!(event_times(&job, "film").len(), 1);
    assert_within(&job, &[(0.5, 0.071), (0.95, 0.362)], 0.025);
}

#[test]
fn a_quarter_drop_in_3d_has_the_axisymmetric_deposit() {
    let settings = ["domain.cells=[14, 6, 14]", "particles.parcels=6000", "particles.diffusivity=1e-14"];
    let job = Job::new("dilute_cap_3d").set(&settings).set(&["time.stop_at_volume=0.1"]);
    job.run();
    let deposit = job.table("deposit.csv");
    let inner = (0..deposit["x"].len()).filter(|&k| deposit["x"][k].hypot(deposit["z"][k]) < 0.7 * RADIUS);
    let within =
        inner.map(|k| deposit["thickness"][k]).sum::<f64>() / deposit["thickness"].iter().sum::<f64>();
    assert_below(within - 0.232, 0.03);
}

#[test]
fn a_packed_ring_grows_as_a_sharp_front_does() {
    let job = Job::new("packed_ring").set(&["particles.parcels=5000", "time.end=1.638"]);
    job.run();
    let (figures, deposit) = (&job.summary()["deposit"], job.table("deposit.csv"));
    assert_close(figures["ring_width"].as_f64().unwrap(), 0.0617 * RADIUS, 0.1);
    assert_close(figures["ring_share"].as_f64().unwrap(), 0.309, 0.1);
    // Volumes that grow as the radius add a fifth to the error of equal ones.
    assert_close(figures["sampling_error"].as_f64().unwrap(), 1.2 * 0.5 / 5000_f64.sqrt(), 0.1);
    // The cell from 0.95 to 0.975 R is in the ring, whose surface is about 0.05 of the first apex high there.
    assert_close(deposit["height"][38], 0.053 * 4.366e-6, 0.15);
    assert!(deposit["at_rest_25"][38] == 0.0 && deposit["at_rest_90"][38] > 0.9 * deposit["thickness"][38]);
}

#[test]
fn each_size_stops_where_the_wedge_is_as_thin_as_it_is() {
    let sizes = "particles={ parcels = 1000, population = [{ name = 'small', fraction = 1e-9, diameter = '0.5 um' }, \
        { name = 'large', fraction = 1e-9, diameter = '2 um' }] }";
    let job = Job::new("dilute_cap").set(&["drop.contact_angle=20", "domain.cell=['1 um', '2 um']", sizes]);
    let job = job.set(&["time.stop_at_volume=0.4"]);
    job.run();
    let deposit = job.table("deposit.csv");
    for (name, diameter) in [("thickness_small", 0.5e-6), ("thickness_large", 2e-6)] {
        let peak =
            (0..deposit["x"].len()).max_by(|&a, &b| deposit[name][a].total_cmp(&deposit[name][b])).unwrap();
        assert_below(RADIUS - deposit["x"][peak] - 0.5 * diameter / 10_f64.to_radians().tan(), 1e-6);
    }
}

/// A hemisphere of 1 mm that does not evaporate.
fn resting(particles: &str) -> Job {
    let settings = ["domain.cell=0.1mm", "domain.fine.growth=2", "vapour=off", "gas=off", particles];
    Job::new("stick_slip").set(&settings).set(&["boundary={ ymin = { type = 'wall', contact_angle = 90 } }"])
}

#[test]
fn particles_that_are_given_by_weight_settle_at_stokess_speed() {
    let particles =
        "particles={ mass_fraction = 2e-4, density = 2000, diameter = '2 um', sticking = 1, parcels = 4000 }";
    let job = resting(particles).set(&["domain.gravity=[0, -0.981]", "time={ end = 1376, max_step = 50 }"]);
    let history = job.run();
    assert_close(history["particle_volume"][0], 1e-4 * history["volume"][0], 2e-4);
    // They fall at 0.218 um/s, by 0.3 R. That takes this fraction of a hemisphere to the wall, and 0.9 of it by 90 %.
    let (deposit, fallen) = (job.table("deposit.csv"), 0.9 * 0.3_f64);
    let volume =
        |name: &str| deposit[name].iter().zip(&deposit["x"]).take(11).map(|(t, x)| t * x).sum::<f64>();
    assert_below(volume("at_rest_90") / volume("thickness") - (1.5 * fallen - 0.5 * fallen.powi(3)), 0.03);
}

#[test]
fn the_wall_and_the_surface_compete_for_well_mixed_particles_by_their_areas() {
    let particles =
        "particles={ fraction = 1e-6, diffusivity = 1e-8, sticking = 1e-6, capture = 1e-6, parcels = 2000 }";
    let job = resting(particles).set(&["time={ end = 247, max_step = 2 }"]);
    job.run();
    // The surface has two thirds of the area, and both together take the particles up in 222 s.
    let deposit = job.table("deposit.csv");
    let volume =
        |name: &str| deposit[name].iter().zip(&deposit["x"]).take(11).map(|(t, x)| t * x).sum::<f64>();
    assert_below(volume("at_rest_90") / volume("thickness") - (1.0 - (-1.0_f64).exp()) / 3.0, 0.03);
}

#[test]
fn a_sediment_packs_no_denser_than_the_limit() {
    let particles = "particles={ fraction = 0.3, density = 2000, diameter = '2 um', parcels = 6000 }";
    let job = resting(particles).set(&["domain.gravity=[0, -0.981]", "time={ end = 1e5, max_step = 300 }"]);
    job.run();
    // A layer that holds 0.3/0.64 of a hemisphere is 0.324 R deep.
    let deposit = job.table("deposit.csv");
    assert_close(deposit["height"][2..8].iter().sum::<f64>() / 6.0, 0.324e-3, 0.12);
}

#[test]
fn a_bubble_in_a_drying_drop_gets_no_ring_and_bursts() {
    let inside = "min(1e-4 - sqrt(x^2 + (y + 5e-5)^2), sqrt(x^2 + (y - 8e-6)^2) - 2e-5)";
    let job = cap("dilute_cap").set(&[
        &format!("drop=[{{ shape = 'formula', inside = '{inside}' }}]"),
        "domain={ geometry = 'axisymmetric', size = ['120 um', '72 um'], cell = '3 um' }",
        "boundary={ ymin = { type = 'wall', contact_angle = { advancing = 65, receding = 10 } }, ymax.type = 'open' }",
        "gas={ density = 1.2, viscosity = 1.8e-5 }",
        "liquid.viscosity=0.01",
        "vapour={ law = 'prescribed', flux = '1e-3*min(max(y/3e-5 + x/5e-5 - 1.2, 0)*10, 1)', stefan_flow = false }",
        "particles={ fraction = 0.01, diameter = 2e-7, parcels = 1000 }",
        "time={ end = 60, stop_at_volume = 0.3 }",
    ]);
    job.run();
    let events = job.summary()["events"].to_string();
    assert!(events.contains("holds a bubble") && events.contains("two bodies touch"), "{events}");
    assert!(share_beyond(&job, 30e-6) > 0.75);
}

fn receding(fraction: f64, angle: f64) -> Job {
    let settings = ["domain.cell=0.07mm", "domain.fine.growth=1.6", "time.stop_at_volume=0.2"];
    Job::new("stick_slip").set(&settings).set(&[
        format!("drop.contact_angle={angle}"),
        format!("boundary.ymin.contact_angle={{ advancing = 100, receding = {angle} }}"),
        format!("particles={{ fraction = {fraction}, diameter = '1 um', parcels = 2000 }}"),
    ])
}

#[test]
fn particles_pin_a_line_only_if_they_can_fill_a_row_in_time() {
    // The criterion asks for a fraction of 1.3e-5 at the start.
    let (dilute, laden) = (receding(1e-6, 30.0), receding(1e-4, 30.0));
    assert_close(dilute.run().last("contact_radius"), 1e-3 * 0.2_f64.cbrt(), 0.02);
    assert!(share_beyond(&dilute, 0.7e-3) > 0.3 && event_times(&dilute, "self_pin").is_empty());
    assert_close(laden.run().last("contact_radius"), 1e-3, 0.01);
}

#[test]
fn a_line_breaks_free_where_the_young_force_exceeds_the_pinning() {
    let job = receding(1e-3, 70.0);
    let history = job.run();
    let (jumps, at_jump) =
        (event_times(&job, "unpin"), (70_f64.to_radians().cos() + 0.15).acos() * 180.0 / PI);
    assert!(jumps.len() >= 3, "{jumps:?}");
    let least = history["apparent_contact_angle"].iter().copied().fold(180.0, f64::min);
    assert_below(least - at_jump, 3.0);
    assert_below(history.drift("particle_volume"), 1e-10);
}

#[test]
fn dilute_parcels_do_not_depend_on_the_ranks_or_on_restarts() {
    let job = || cap("dilute_cap").set(&["particles.parcels=1000", "particles.sticking=1e-6"]);
    let (straight, split, parallel) = (job(), job(), job().ranks(3));
    straight.run();
    let in_the_film = straight.summary()["steps"].as_u64().unwrap() - 4;
    for steps in [60, in_the_film, 9999] {
        split.run_with(&["--restart", "--max-steps", &steps.to_string()]);
    }
    assert_eq!(split.text("deposit.csv"), straight.text("deposit.csv"));
    parallel.run_with(&["--max-steps", "60"]);
    let parallel = parallel.ranks(2);
    parallel.run_with(&["--restart"]);
    straight.table("deposit.csv").assert_matches(&parallel.table("deposit.csv"), 1e-6);
}

#[test]
fn a_ring_that_grows_under_a_vortex_restarts_exactly_also_in_the_last_film() {
    let job = || cap("diffusive_cap").set(&[VORTEX, "particles.parcels=500", "particles.fraction=0.02"]);
    let (straight, split) = (job(), job());
    straight.run();
    let steps = straight.summary()["steps"].as_u64().unwrap();
    for steps in [steps - 40, steps - 5, steps] {
        split.run_with(&["--restart", "--max-steps", &steps.to_string()]);
    }
    assert!(straight.summary()["deposit"]["ring_share"].as_f64().unwrap() > 0.3);
    assert_eq!(split.text("deposit.csv"), straight.text("deposit.csv"));
}

#[test]
fn either_method_continues_from_the_others_checkpoint_with_all_its_particles() {
    let job = Job::new("packed_ring").set(&["particles.parcels=1000", "particles.sticking=1e-7"]);
    for (method, steps) in [("continuum", "40"), ("parcels", "60"), ("continuum", "65")] {
        let history = job.run_with(&[
            "--restart",
            "--max-steps",
            steps,
            "--set",
            &format!("particles.method={method}"),
        ]);
        assert_below(history.drift("particle_volume"), 1e-10);
    }
}

#[test]
fn inks_that_make_no_sense_are_refused() {
    let two =
        "[{ name = 'a', fraction = 0.4, diameter = 1e-7 }, { name = 'b', fraction = 0.4, diameter = 1e-7 }]";
    for (setting, message) in [
        ("particles={ mass_fraction = 0.1, diameter = 1e-7 }".into(), "particles.density"),
        ("particles={ mass_fraction = 0.9, density = 1000, diameter = 1e-7 }".into(), "over max_packing"),
        ("particles.parcels=0".into(), "particles.parcels"),
        (format!("particles.population={two}"), "belongs to one population"),
        (format!("particles={{ population = {two} }}"), "adds up to 80.0 % by volume"),
        (
            format!("particles={{ method = 'continuum', population = {two} }}").replace("0.4", "0.1"),
            "one population",
        ),
    ] {
        assert_exit(&Job::new("dilute_cap").set(&[setting]).attempt(&[]), 2, message);
    }
}

#[test]
fn steep_drops_keep_their_particles_within_their_outline_to_the_end() {
    for (angle, wall) in [(130.0_f64, "'pinned'"), (140.0, "140")] {
        let job = Job::new("stick_slip")
            .set(&["domain.cell=0.125mm", "domain.fine={ max = [1.7e-3, 2.9e-3], growth = 2 }"]);
        let job =
            job.set(&[format!("drop.contact_angle={angle}"), format!("boundary.ymin.contact_angle={wall}")]);
        let job = job.set(&["particles={ fraction = 0.01, diameter = 2e-7, parcels = 1000, pinning = 0 }"]);
        let volume = job.run()["particle_volume"][0];
        assert_eq!(share_beyond(&job, 1e-3 / angle.to_radians().sin() + 0.125e-3), 0.0);
        // No heap is higher than a packed ball of all the particles.
        let (heights, ball) = (&job.table("deposit.csv")["height"], (6.0 * volume / (0.64 * PI)).cbrt());
        assert!(heights.iter().all(|&height| height < 1.5 * ball), "{heights:?} and {ball}");
    }
}
