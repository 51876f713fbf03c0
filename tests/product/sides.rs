//! Periodic, inflow and moving sides, and forces as formulas, in both kinds of step.

use std::f64::consts::PI;

use crate::harness::*;

/// Two like fluids in a channel that is one high, with a flat interface off the grid lines.
const CHANNEL: &str = "
    domain = { geometry = 'planar', size = [0.5, 1], cells = [8, 24] }
    liquid = { density = 1, viscosity = 1 }
    gas = { density = 1, viscosity = 1 }
    interface = { tension = 1 }
    drop = [{ shape = 'formula', inside = '0.51 - y' }]
    time = { end = 2, max_step = 0.02 }
    [boundary]
    xmin.type = 'periodic'
    xmax.type = 'periodic'
    ymin.type = 'wall'
    ymax.type = 'wall'
";

/// The largest difference of the velocity along x from a profile in y, in the cells beyond `from`.
fn misfit(job: &Job, from: f64, profile: impl Fn(f64) -> f64) -> f64 {
    let cells = job.centres().into_iter().zip(job.field("velocity").into_iter().step_by(3));
    cells
        .filter(|((x, _), _)| *x > from)
        .map(|((_, y), speed)| (speed - profile(y)).abs())
        .fold(0.0, f64::max)
}

#[test]
fn forces_along_a_periodic_channel_drive_their_exact_profiles() {
    for stepping in STEPPINGS {
        let job = Job::from_text(CHANNEL).set(&[stepping, "domain.gravity=[8, -1]"]);
        job.run();
        assert_below(misfit(&job, 0.0, |y| 4.0 * y * (1.0 - y)), 5e-3);
        let job = Job::from_text(CHANNEL).set(&[
            stepping,
            "liquid.force=['sin(pi*y)', 0]",
            "gas.force=['sin(pi*y)', 0]",
        ]);
        job.run();
        assert_below(misfit(&job, 0.0, |y| (PI * y).sin() / (PI * PI)), 5e-4);
    }
}

#[test]
fn a_wall_that_speeds_up_drags_a_cubic_profile_along() {
    for stepping in STEPPINGS {
        let job = Job::from_text(CHANNEL).set(&[stepping, "boundary.ymax.velocity=['t', 0]"]);
        job.run();
        // In implicit steps two like fluids slip past each other by a fifth of the difference across a cell.
        assert_below(misfit(&job, 0.0, |y| 2.0 * y + (y * y * y - y) / 6.0), 0.1 * 2.4 / 24.0);
    }
}

#[test]
fn an_inflow_develops_into_poiseuilles_flow_and_brings_its_heat() {
    for stepping in STEPPINGS {
        let job = Job::from_text(CHANNEL).set(&[
            "domain={ geometry = 'planar', size = [3, 1], cells = [36, 16] }",
            "drop.inside=0.5 - y",
            "boundary.xmin={ type = 'inflow', velocity = [1, 0], temperature = 310 }",
            "boundary.xmax.type=open",
            "heat.ambient=300",
            "time={ end = 4, max_step = 0.1 }",
        ]);
        let heat = ["liquid", "gas"].map(|fluid| {
            format!("{fluid}={{ density = 1, viscosity = 1, heat_capacity = 1, conductivity = 0.02 }}")
        });
        // Implicit steps are for small capillary numbers.
        let tension = if stepping == STEPPINGS[0] { 100 } else { 1 };
        let job = job.set(&heat).set(&[stepping, &format!("interface.tension={tension}")]);
        let history = job.run();
        assert_close(history.last("volume"), 1.5, 1e-3);
        let middle = |name, stride: usize| job.field(name)[stride * (4 * 36 + 18)];
        assert_close(middle("velocity", 3), 6.0 * 0.28125 * 0.71875, 0.01);
        assert_close(middle("temperature", 1), 310.0, 1e-3);
    }
}

#[test]
fn a_jet_brings_in_its_flux_and_breaks_up() {
    let job = Job::new("dripping_jet").set(&[
        "domain.cell=20um",
        "domain.size=['0.3 mm', '3 mm']",
        "time.end=1.8ms",
        "output={}",
    ]);
    let history = job.run();
    assert_close(history.last("volume") - history["volume"][0], PI * 1e-8 * 2.0 * 1.8e-3, 1e-3);
    assert!(history.last("bodies") > 1.0);
}

#[test]
fn heated_layers_flow_as_pendse_and_esmaeeli_found() {
    for stepping in STEPPINGS {
        let job = Job::new("heated_layers").set(&[
            stepping,
            "domain.cells=[32, 24]",
            "gas.viscosity=0.02",
            "gas.conductivity=0.04",
        ]);
        let job = job.set(&["interface.tension_slope=-5e-6", "time.end=60000"]);
        job.run();
        // The vertical speed half way up the upper layer, next to x = 0.
        let speed = |row: usize| job.field("velocity")[3 * row * 32 + 1];
        assert_close(0.5 * (speed(17) + speed(18)), -1.7898e-6 * (PI / 32.0).cos(), 0.04);
    }
}

#[test]
fn a_drying_drop_does_not_notice_the_seam_of_a_periodic_axis() {
    for stepping in STEPPINGS {
        let [inside, across] = [&[50.3e-6][..], &[0.3e-6, 100.3e-6]].map(|centres| {
            let cap = |centre: &f64| {
                format!(
                    "{{ shape = 'cap', contact_angle = 58, contact_radius = '34 um', centre = [{centre}] }}"
                )
            };
            let caps: Vec<String> = centres.iter().map(cap).collect();
            let job = Job::new("son2015").set(&[
                stepping,
                "particles.method=continuum",
                "domain={ geometry = 'planar', size = ['100 um', '50 um'], cell = '2.5 um' }",
            ]);
            let job = job.set(&[
                "boundary.xmin.type=periodic",
                "boundary.xmax.type=periodic",
                &format!("drop=[{}]", caps.join(", ")),
            ]);
            job.run_with(&["--max-steps", "45"])
        });
        for column in [
            "time",
            "bodies",
            "volume",
            "contact_radius",
            "evaporation_rate",
            "rms_liquid_speed",
            "max_particle_fraction",
        ] {
            assert_close(across.last(column), inside.last(column), 1e-4);
        }
    }
}

#[test]
fn a_dye_diffuses_as_a_cosine_does() {
    for stepping in STEPPINGS {
        let job = Job::from_text(CHANNEL).set(&[
            stepping,
            "domain.cells=[32, 8]",
            "dye={ initial = '1 + cos(4*pi*x)', diffusivity = 0.002 }",
        ]);
        let history = job.run();
        assert_close(job.field("dye")[0] - 1.0, (-0.004 * 16.0 * PI * PI).exp() * (PI / 32.0).cos(), 0.01);
        assert_below(history.drift("dye_volume"), 1e-12);
    }
}

#[test]
fn heat_crosses_a_periodic_floor_as_it_does_any_other_plane() {
    let job = Job::from_text(CHANNEL).set(&[
        "drop=off",
        "gas=off",
        "interface=off",
        "liquid={ density = 1, viscosity = 1, heat_capacity = 1, conductivity = 1 }",
        "heat={ ambient = 300, initial = '300 + sin(2*pi*y)' }",
        "boundary={ ymin.type = 'periodic', ymax.type = 'periodic' }",
        "time={ end = 0.02, max_step = 5e-4 }",
    ]);
    job.run();
    for ((_, y), value) in job.centres().into_iter().zip(job.field("temperature")) {
        assert_below(value - 300.0 - (2.0 * PI * y).sin() * (-0.08 * PI * PI).exp(), 4e-3);
    }
}
