//! Drying to the end, and what it leaves on the wall.

use std::f64::consts::PI;

use crate::harness::*;

/// The particle volume outside a radius, in an axisymmetric `deposit.csv`.
fn volume_beyond(job: &Job, radius: f64) -> f64 {
    let (nodes, deposit) = (job.field("x"), job.table("deposit.csv"));
    let rings =
        nodes.windows(2).zip(&deposit["thickness"]).filter(|ring| ring.0[0] + ring.0[1] > 2.0 * radius);
    rings.map(|(x, thickness)| PI * (x[1] * x[1] - x[0] * x[0]) * thickness).sum()
}

pub fn share_beyond(job: &Job, radius: f64) -> f64 {
    volume_beyond(job, radius) / volume_beyond(job, 0.0)
}

#[test]
fn in_the_continuum_particles_gather_at_the_rim_unless_marangoni_flow_carries_them_back() {
    let [with, without] = [-1.48e-4, 0.0].map(|slope| {
        let job = Job::new("son2015").set(COARSE_SON).set(&["domain.cell=['2 um', '1.4 um']"]);
        let job = job.set(&[format!("interface.tension_slope={slope}"), "particles.method=continuum".into()]);
        let history = job.run_with(&["--set", "time.stop_at_volume=0.25"]);
        assert_close(history.last("volume"), 0.25 * history["volume"][0], 0.005);
        let at_a_quarter = share_beyond(&job, 0.75 * 34.32e-6);

        let history = job.run_with(&["--restart"]);
        assert_eq!((history.last("volume"), &job.summary()["reason"]), (0.0, &"the drop is dry".into()));
        assert_close(volume_beyond(&job, 0.0), 0.05 * history["volume"][0], 1e-10);
        assert_close(history.last("evaporated_mass"), 0.95 * 997.0 * history["volume"][0], 1e-3);
        assert_below(history.drift("particle_volume"), 1e-10);
        assert_below(history.mass_defect(997.0), 1e-10);
        assert_eq!(history["max_particle_fraction"].iter().copied().reduce(f64::max), Some(0.64));
        at_a_quarter
    });
    // Evenly mixed particles in a thin cap would have (1 - 0.75^2)^2 = 19 % there.
    assert!(without > 0.38 && with < 0.75 * without, "{with} and {without}");
}

#[test]
fn a_ring_grows_by_deegans_law() {
    let job = Job::new("coffee_ring").set(&[
        "domain.cell=['25 um', '8 um']",
        "domain.fine.growth=1.5",
        "particles.parcels=3000",
    ]);
    job.run_with(&["--set", "time.stop_at_volume=0.25"]);
    assert_close(share_beyond(&job, 0.95e-3), 0.5590, 0.1);
}

#[test]
fn in_the_continuum_a_receding_line_leaves_its_particles_behind() {
    let job = Job::new("stick_slip").set(&[
        "domain.cell=0.08mm",
        "domain.fine.growth=1.5",
        "drop.contact_angle=30",
    ]);
    let job = job.set(&[
        "particles={ fraction = 1e-3, diffusivity = 1e-12, method = 'continuum' }",
        "time.stop_at_volume=0.2",
    ]);
    let history = job.run();
    assert_close(history.last("contact_radius"), 1e-3 * 0.2_f64.cbrt(), 0.02);
    assert!(share_beyond(&job, 0.7e-3) > 0.1);
    assert_below(history.drift("particle_volume"), 1e-10);
}

fn layer() -> Job {
    Job::new("stefan_tube")
        .set(&["vapour=off", "verification={ frozen_interface = true, velocity = [0, 0] }"])
}

#[test]
fn well_mixed_particles_stick_to_the_wall_exponentially() {
    let job = layer().set(&[
        "particles={ fraction = 1e-3, diffusivity = 1e-5, sticking = 1e-6 }",
        "time={ end = 1000, max_step = 10 }",
    ]);
    let history = job.run();
    assert_close(history.last("max_particle_fraction"), 1e-3 * (-1.0_f64).exp(), 0.01);
    assert_below(history.drift("particle_volume"), 1e-10);
}

#[test]
fn settling_balances_diffusion_in_an_exponential_profile() {
    let job = layer().set(&[
        "particles={ fraction = 1e-5, diffusivity = 1e-9, settling_velocity = [0, -2e-6] }",
        "time.end=1e5",
    ]);
    job.run();
    let fraction = job.field("particles");
    assert_close(fraction[4 * 10] / fraction[0], (-1.0_f64).exp(), 2e-3);
}

#[test]
fn the_film_inside_a_ring_thins_without_breaking() {
    let job = Job::new("son2015")
        .set(COARSE_SON)
        .set(&["interface.tension_slope=0", "domain.cell=['1.2 um', '0.7 um']"]);
    let history = job.set(&["domain.fine.growth=2"]).run();
    assert_eq!(history.last("volume"), 0.0);
    assert!(history["bodies"].iter().all(|&bodies| bodies <= 1.0));
}
