//! `dropmpi shape`, runs that start from such a shape, and the magnetic traction.

use std::f64::consts::PI;

use serde_json::Value;

use crate::harness::*;

/// In units of the tension and the density difference.
fn job(keys: &str) -> Job {
    Job::from_text(&format!("liquid.density = 1\ninterface.tension = 1\nshape = {{ {keys} }}\n"))
}

fn attempt(job: &Job, flags: &[&str]) -> std::process::Output {
    job.launch(&[&["shape"], &job.arguments(flags)[..]].concat())
}

fn found(job: &Job) -> Value {
    let output = attempt(job, &["--json"]);
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!(output.status.success(), summary["equilibrium"] == true);
    summary
}

#[track_caller]
fn get(summary: &Value, path: &str) -> f64 {
    summary.pointer(path).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {path} in {summary}"))
}

#[test]
fn a_meniscus_has_the_heights_of_the_quadrature() {
    let equal = found(&job("type = 'meniscus', width = 1, contact_angle = 28, gravity = 3.4"));
    for (name, height) in
        [("/left_height", 0.7136135476), ("/middle_height", 0.4440368724), ("/area", 1.1917140949)]
    {
        assert_below(get(&equal, name) - height, 1e-9);
    }
    for (bond, [left, right]) in [(1e-4, [0.0_f64, 60.0]), (2.0, [150.0, 10.0]), (3e3, [20.0, 170.0])] {
        let keys =
            format!("type = 'meniscus', width = 1, contact_angle = [{left}, {right}], gravity = {bond}");
        let lift = left.to_radians().cos() + right.to_radians().cos();
        assert_close(get(&found(&job(&keys)), "/mean_height"), lift / bond, 1e-7);
    }
    let tube = found(&job(
        "type = 'meniscus', geometry = 'axisymmetric', width = 1, contact_angle = 60, gravity = 5",
    ));
    assert_close(get(&tube, "/mean_height"), 4.0 * 0.5 / 5.0, 1e-9);
}

#[test]
fn a_pressure_holds_a_sinusoid() {
    let pressure = "0.25*(4*pi)^2*sin(4*pi*x)/(1 + pi^2*cos(4*pi*x)^2)^1.5";
    let job = job(&format!(
        "type = 'meniscus', width = 1, contact_angle = 'Pinned', gravity = 0, pressure = '{pressure}'"
    ));
    found(&job);
    let outline = job.table("outline.csv");
    outline["x"]
        .iter()
        .zip(&outline["y"])
        .for_each(|(x, y)| assert_below(y - 0.25 * (4.0 * PI * x).sin(), 1e-8));
    assert!(job.text("outline.svg").starts_with("<svg"));
}

#[test]
fn drops_end_at_polevikovs_limits_whatever_grows() {
    for (angle, limit) in [(45, 4.9829), (90, 2.2660), (135, 0.5806)] {
        let pendant = |gravity: f64| {
            job(&format!("type = 'pendant', volume = 1, contact_angle = {angle}, gravity = {gravity}"))
        };
        for vary in ["load", "gravity", "volume"] {
            assert_below(
                get(&found(&pendant(0.5).set(&[format!("shape.vary={vary}")])), "/limit/bond_number") - limit,
                1e-4,
            );
        }
        assert_eq!(found(&pendant(limit - 2e-4))["equilibrium"], true);
        let beyond = pendant(limit + 2e-4);
        assert_exit(&attempt(&beyond, &[]), 1, "no equilibrium");
        assert!(!beyond.path("outline.csv").exists() && beyond.table("branch.csv").last("stable") == 1.0);
    }
    let spun = found(&job(
        "type = 'sessile', volume = 1, contact_angle = 90, gravity = 0, rotation = 1, vary = 'rotation'",
    ));
    assert_close(get(&spun, "/limit/rotation"), (2.0 * 4.7628_f64).sqrt(), 1e-5);
}

#[test]
fn a_pinned_drop_has_a_second_shape_round_its_limit() {
    let drop =
        || job(&format!("type = 'pendant', volume = {}, contact_radius = 1, gravity = 2.4", 2.0 * PI / 3.0));
    assert_close(get(&found(&drop()), "/height"), 1.2554, 1e-4);
    assert_close(get(&found(&drop().set(&["shape.branch=unstable"])), "/height"), 2.0073, 1e-4);
}

#[test]
fn extreme_drops_reach_their_asymptotes() {
    let puddle = found(&job("type = 'sessile', volume = 1, contact_angle = 120, gravity = 2000"));
    assert_close(get(&puddle, "/height"), 2.0 * 60_f64.to_radians().sin() / 2000_f64.sqrt(), 0.01);
    let long = found(&job("type = 'spinning', volume = 1, rotation = 30").set(&["gas.density=2"]));
    assert_close(get(&long, "/width"), 2.0 * (4.0 / 900_f64).cbrt(), 1e-6);
    let needle =
        found(&job("type = 'magnetized', volume = 1").set(&["interface.magnetization=87.4039 kA/m"]));
    assert_close(get(&needle, "/height") / get(&needle, "/width"), 45.767, 1e-4);
    let bubble = job("type = 'pendant', bubble = true, volume = 1, contact_angle = 90, gravity = 10");
    assert_close(get(&found(&bubble), "/height"), 0.45768, 1e-4);
    let endless = job("type = 'sessile', gravity = 0, rotation = 2, apex_radius = 'endless', arc_length = 3");
    assert_close(
        get(&found(&endless.set(&["gas.density=2"])), "/apex_radius"),
        (8.0 / 27.0_f64).cbrt(),
        1e-10,
    );
}

#[test]
fn a_heavy_spinning_drop_grows_two_lobes_at_chandrasekhars_rate() {
    for (rotation, is_beyond) in [(3.1, false), (3.2, false), (3.3, true), (3.4, true)] {
        let drop = found(&job(&format!("type = 'spinning', volume = 1, rotation = {rotation}")));
        let number = rotation * rotation * (0.5 * get(&drop, "/width")).powi(3) / 8.0;
        assert_eq!((number > 0.4587, drop["lobes"] == 2), (is_beyond, is_beyond), "{number}");
    }
    // A flat film that hangs from a rim leans once that is wider than the first zero of J1.
    for (radius, lobes) in [(3.8, Value::Null), (3.86, 1.into())] {
        let film = job(&format!("type = 'pendant', volume = 0.02, contact_radius = {radius}, gravity = 1"));
        assert_eq!(found(&film)["lobes"], lobes);
    }
}

#[test]
fn bad_shapes_are_named() {
    for (keys, hint) in [
        ("type = 'sessile', volume = 1", "contact_angle"),
        ("type = 'sessile', volume = -1, contact_angle = 90", "shape.volume"),
        ("type = 'spinning', volume = 1", "rotation is missing"),
        ("type = 'magnetised', volume = 1", "magnetisation is missing"),
        ("type = 'spinning', volume = 1, rotation = 1, gravity = 1", "does not belong"),
        ("type = 'meniscus', width = 1, contact_angle = 30, gravity = 0", "reservoir"),
        ("type = 'sessile', apex_radius = 1, arc_length = 9, gravity = 0", "meets its axis"),
        ("type = 'sessile', volume = 1, contact_angle = 90, vary = 'rotation'", "is zero"),
    ] {
        assert_exit(&attempt(&job(keys), &[]), 2, hint);
    }
    assert_exit(
        &Job::new("pendant_drop").set(&["domain.gravity=[0, 2.6]"]).attempt(&[]),
        2,
        "no equilibrium",
    );
    let tilted = ["domain.geometry=planar", "domain.gravity=[1, 1]"];
    assert_exit(&Job::new("pendant_drop").set(&tilted).attempt(&[]), 2, "no known equilibrium");
}

#[test]
fn a_start_in_equilibrium_stays_put() {
    let spun = [
        "domain.gravity=['2*x', -2]",
        "drop=[{ shape = 'equilibrium', volume = 1, contact_radius = 0.8 }]",
        "boundary.ymin.contact_angle=pinned",
        "boundary.xmax.type=wall",
        "boundary.ymax.type=wall",
    ];
    let magnetic = [
        "domain.gravity=off",
        "interface.magnetisation=1994.71",
        "drop=[{ shape = 'equilibrium', volume = 1, centre = [0, 0] }]",
        "boundary.ymin=off",
    ];
    for stepping in STEPPINGS {
        for settings in [&[][..], &["domain.geometry=planar", "domain.gravity=[0, -2]"], &spun, &magnetic] {
            let job =
                Job::new("pendant_drop").set(&[stepping, "domain.cell=0.04", "time.end=4"]).set(settings);
            let history = job.run();
            for column in ["extent_x", "extent_y"] {
                assert_below(history.drift(column) * history[column][0] / 0.04, 0.05);
            }
        }
    }
    let space =
        ["domain={ geometry = '3d', size = [1, 1.25, 1], cell = 0.0625, gravity = [0, 2, 0] }", "time.end=0"];
    let history = Job::new("pendant_drop").set(&space).run();
    assert_close(history.last("volume"), 0.25, 3e-3);
    assert_close(history.last("extent_y"), 1.03082, 3e-3);
}

#[test]
fn a_viscous_drop_in_thin_gas_rests_at_any_angle_in_explicit_steps() {
    for (viscosity, ratio, angle) in [(0.5, 0.01, 90), (1.0, 1e-4, 50), (4.0, 1e-3, 120)] {
        let history = Job::new("pendant_drop")
            .set(&["time.stepping=explicit", "time.end=1e3", "domain.cell=0.05", "domain.gravity=[0, -2]"])
            .set(&[format!("liquid.viscosity={viscosity}"), format!("gas.viscosity={}", viscosity * ratio)])
            .set(&[format!("boundary.ymin.contact_angle={angle}")])
            .run_with(&["--max-steps", "800"]);
        assert_below(viscosity * history.last("max_speed"), 2e-4);
        assert_below(history.drift("contact_radius") * history["contact_radius"][0] / 0.05, 0.03);
    }
}

#[test]
fn a_field_stretches_a_magnetic_drop() {
    for stepping in STEPPINGS {
        let history = Job::new("magnetic_drop").set(&[stepping, "domain.cell=0.04"]).run();
        assert_close(history.last("extent_y") / history.last("extent_x"), 1.4416, 0.01);
    }
}
