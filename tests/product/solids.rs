//! Solids, and parts of sides, in both kinds of step.

use std::f64::consts::PI;

use crate::harness::*;

/// A drop on a floor, which is a side of the domain.
const ON_FLOOR: &str = "
    domain = { geometry = 'axisymmetric', size = [2, 1.5], cell = 0.0625 }
    liquid = { density = 1, viscosity = 0.2, heat_capacity = 1, conductivity = 1 }
    gas = { density = 0.01, viscosity = 0.01, heat_capacity = 1, conductivity = 0.05 }
    interface = { tension = 1 }
    drop = [{ shape = 'cap', contact_radius = 0.8, contact_angle = 85 }]
    time = { end = 3 }
    [boundary]
    xmax.type = 'open'
    ymax.type = 'open'
";

/// The same domain with one more unit of height below.
const DEEPER: &[&str] = &["domain.origin=[0, -1]", "domain.size=[2, 2.5]"];

/// Two like fluids in a channel between two solids, with a flat interface off the grid lines.
const CHANNEL: &str = "
    domain = { geometry = 'planar', size = [0.25, 1.5], origin = [0, -0.25], cells = [6, 36] }
    liquid = { density = 1, viscosity = 1, heat_capacity = 1, conductivity = 1 }
    gas = { density = 1, viscosity = 1, heat_capacity = 1, conductivity = 1 }
    interface = { tension = 1 }
    drop = [{ shape = 'formula', inside = '0.51 - y' }]
    solid = [{ min = [0, -1], max = [1, 0] }, { min = [0, 1], max = [1, 2] }]
    time = { end = 3, max_step = 0.02 }
    [boundary]
    xmin.type = 'periodic'
    xmax.type = 'periodic'
";

fn values_at(job: &Job, name: &str, stride: usize) -> impl Iterator<Item = ((f64, f64), f64)> {
    job.centres().into_iter().zip(job.field(name).into_iter().step_by(stride))
}

#[test]
fn a_square_duct_has_the_flow_of_the_series() {
    let history = Job::new("duct").set(&["domain.size=[0.0625, 1.25, 1.25]"]).run();
    assert_close(history.last("velocity_x"), 0.035144, 0.01);
    assert_close(history.last("max_speed"), 0.073671, 0.01);
}

#[test]
fn walls_of_solids_grip_and_slip() {
    for (stepping, slip) in STEPPINGS.into_iter().flat_map(|stepping| [(stepping, 0.0), (stepping, 0.1)]) {
        let lengths = [0, 1].map(|solid| format!("solid.{solid}.slip_length={slip}"));
        let job = Job::from_text(CHANNEL).set(&[stepping, "domain.gravity=[8, 0]"]).set(&lengths);
        job.run();
        for ((_, y), speed) in values_at(&job, "velocity", 3) {
            let exact = if (0.0..1.0).contains(&y) { 4.0 * (y * (1.0 - y) + slip) } else { 0.0 };
            assert_below(speed - exact, 5e-3);
        }
    }
}

/// Two like fluids have no instability at this Reynolds number, so surface tension can only flatten a ripple.
#[test]
fn a_ripple_decays_on_an_interface_that_slides_fast() {
    let job = Job::from_text(CHANNEL).set(&[STEPPINGS[0], "domain.gravity=[12, 0]", "time.end=1"]);
    let history = job.set(&["drop.inside=0.51 - y + 1e-6*sin(8*pi*x) + 1e-6*sin(16*pi*x + 1)"]).run();
    assert!(history.last("extent_y") < 0.1 * history["extent_y"][0]);
}

#[test]
fn heat_crosses_a_solid_that_conducts_and_stops_at_one_with_a_temperature() {
    for stepping in STEPPINGS {
        let job = Job::from_text(CHANNEL).ranks(2).set(&[
            stepping,
            "heat.ambient=300",
            "boundary.ymin={ type = 'wall', temperature = 300 }",
            "solid.0={ min = [0, -1], max = [1, 0], density = 1, heat_capacity = 0.1, conductivity = 0.5, heat_source = 16 }",
            "solid.1={ min = [0, 1], max = [1, 2], temperature = 321, heat_transfer = 2 }",
            "time.max_step=0.1",
        ]);
        let history = job.run();
        // The source lifts the solid's top by 1 K, which leaves 20 K for resistances of 0.5, 1 and 0.5.
        let in_solid = |y: f64| 306.0 + 20.0 * y - 16.0 * y * y;
        for ((_, y), value) in values_at(&job, "temperature", 1) {
            let exact = if y < 0.0 {
                in_solid(y)
            } else if y < 1.0 {
                306.0 + 10.0 * y
            } else {
                321.0
            };
            assert_below(value - exact, 0.02);
        }
        assert_below(history.last("solid_temperature") - (303.5 - 1.0 / 3.0), 0.02);
    }
}

#[test]
fn a_solid_floor_acts_as_a_side_does() {
    let wall = "contact_angle = { advancing = 60, receding = 40 }, temperature = 310, slip_length = 0.02";
    let physics = [
        "heat.ambient=300",
        "interface={ tension = 1, tension_slope = -0.005, reference_temperature = 300 }",
        "vapour={ diffusivity = 2, saturation_fraction = 0.3, ambient_fraction = 0, latent_heat = 200 }",
        "particles={ fraction = 0.02, diffusivity = 0.01, sticking = 0.01, method = 'continuum' }",
        "surfactant=[{ saturation = 1, coverage = 0.1, elasticity = 0.1, surface_diffusivity = 0.1 }]",
    ];
    for stepping in STEPPINGS {
        let job = || Job::from_text(ON_FLOOR).set(&physics).set(&[stepping]);
        let side = job().set(&[format!("boundary.ymin={{ type = 'wall', {wall} }}")]).run();
        let solid =
            job().set(DEEPER).set(&[format!("solid=[{{ min = [0, -1], max = [2, 0], {wall} }}]")]).run();
        assert!(side.last("contact_radius") > 0.9 && side.last("volume") < 0.99 * side["volume"][0]);
        for name in ["volume", "contact_radius", "contact_angle", "rms_liquid_speed", "max_particle_fraction"]
        {
            assert_close(solid.last(name), side.last(name), 5e-3);
        }
        assert_below(solid.last("mean_temperature") - side.last("mean_temperature"), 0.01);
        assert_below(solid.drift("particle_volume").max(solid.drift("surfactant_amount")), 1e-10);
    }
}

#[test]
fn a_meniscus_takes_the_angle_of_its_walls_and_sucks() {
    let sides = [
        "domain={ size = [0.5, 1.5], cell = 0.0625 }",
        "boundary.xmax={ type = 'wall', contact_angle = 50 }",
    ];
    let solid = [
        "domain={ size = [1, 1.5], cell = 0.0625 }",
        "solid=[{ min = [0.5, 0], max = [1, 2], contact_angle = 50 }]",
    ];
    for (stepping, walls) in STEPPINGS.into_iter().flat_map(|stepping| [(stepping, sides), (stepping, solid)])
    {
        for (geometry, curvatures) in [("domain.geometry=planar", 1.0), ("domain.geometry=axisymmetric", 2.0)]
        {
            let job = Job::from_text(ON_FLOOR).set(&["boundary.xmax=off"]).set(&walls);
            let job = job.set(&[
                stepping,
                geometry,
                "drop=[{ shape = 'formula', inside = '0.7 - y' }]",
                "time.end=6",
            ]);
            let (history, angle) = (job.run(), 50_f64.to_radians());
            assert_close(history.last("extent_y"), 0.5 * (1.0 - angle.sin()) / angle.cos(), 0.05);
            assert_close(job.field("pressure")[0], -2.0 * curvatures * angle.cos(), 0.015);
            assert_below(history.drift("volume"), 1e-10);
        }
    }
}

#[test]
fn a_line_hangs_on_an_edge_until_gibbs_lets_it_go() {
    let volume = |height: f64| PI * height * (3.0 + height * height) / 6.0;
    let job = || Job::new("pedestal").set(&["domain.cell=0.1"]);
    let history = job().set(&["time.stepping=implicit"]).run();
    for degrees in [70.0_f64, 100.0, 125.0] {
        // The hole holds liquid too.
        let held = 0.16 * PI + volume((0.5 * degrees.to_radians()).tan());
        assert_close(history.interpolate("contact_radius", "volume", held), 1.0, 0.005);
        assert_below(history.interpolate("contact_angle", "volume", held) - degrees, 1.0);
    }
    let last = history["contact_radius"].iter().rposition(|&radius| radius > 0.0).unwrap();
    assert_below(history["contact_angle"][last] - 130.0, 2.0);
    assert_eq!(history.last("contact_radius"), 0.0);
    let history = job().set(&["time.stepping=explicit", "time.end=60"]).run();
    // Here the line rests somewhere in the last cell.
    let (cap, height) = (history.last("volume") - 0.16 * PI, history.last("extent_y"));
    assert_below((2.0 * cap / (PI * height) - height * height / 3.0).sqrt() - 0.95, 0.05);
}

#[test]
fn a_cap_as_wide_as_its_pedestal_starts_on_top_and_stays() {
    for stepping in STEPPINGS {
        let job = Job::from_text(ON_FLOOR).set(DEEPER).set(&[stepping, "drop.contact_radius=0.75"]);
        let history = job.set(&["solid=[{ min = [0, -1], max = [0.75, 0], contact_angle = 40 }]"]).run();
        assert!(stepping == STEPPINGS[1] || (history["contact_radius"][0] - 0.75).abs() < 1e-3);
        assert_close(history.last("extent_y"), 0.75 * 42.5_f64.to_radians().tan(), 0.04);
    }
}

#[test]
fn fluid_enters_and_leaves_through_parts_of_one_side() {
    for stepping in STEPPINGS {
        let job = Job::from_text(ON_FLOOR).set(&[
            stepping,
            "domain={ geometry = 'planar', size = [3, 2], origin = [-1.5, 0], cell = 0.0625 }",
            "drop=[{ shape = 'cap', contact_radius = 0.4, contact_angle = 90 }]",
            "boundary={ ymin.type = 'wall', xmin.type = 'wall', xmax.type = 'wall' }",
            "boundary.ymin.part=[
                { type = 'inflow', min = [-0.25], max = [0.25], velocity = [0, 0.2] },
                { type = 'open', min = [-1.25], max = [-1] }, { type = 'open', min = [1], max = [1.25] }]",
            "time.end=2",
        ]);
        let history = job.run();
        assert_close(history.last("volume") - history["volume"][0], 0.2, 2e-3);
        assert_below(history.last("centroid_x"), 1e-6);
        let on_floor =
            values_at(&job, "velocity", 3).zip(job.field("velocity").into_iter().skip(1).step_by(3));
        let outlet = on_floor.filter(|&(((x, y), _), _)| y < 0.05 && x > 0.8);
        assert_close(outlet.map(|(_, speed)| speed * 0.0625).sum(), -0.05, 0.01);
    }
}

/// A warm drop with particles slides over a step with hysteresis, across a periodic side.
fn over_a_step(stepping: &str, geometry: &str) -> Job {
    let space = |text: &str, z: &str| {
        text.replace('Z', &if geometry == "3d" { format!(", {z}") } else { String::new() })
    };
    Job::from_text(ON_FLOOR).set(&[
        stepping.into(),
        space(&format!("domain={{ geometry = '{geometry}', size = [2.5, 1.5Z], cell = 0.125 }}"), "1"),
        space("domain.gravity=[1.5, -1Z]", "0"),
        space("drop=[{ shape = 'cap', centre = [1.3Z], contact_radius = 0.52, contact_angle = 80, temperature = 310 }]", "0"),
        space("solid=[{ min = [0.5, 0Z], max = [1.875, 0.375Z], density = 1, heat_capacity = 1, conductivity = 2 }]", "0")
            .replace("0.375, 0", "0.375, 0.75"),
        "solid.0.contact_angle={ advancing = 85, receding = 60 }".into(),
        "boundary={ xmin.type = 'periodic', xmax.type = 'periodic', ymin.type = 'wall' }".into(),
        "heat.ambient=300".into(),
        "particles={ fraction = 0.02, diffusivity = 0.01, parcels = 1000 }".into(),
    ])
}

#[test]
fn ranks_and_restarts_agree() {
    for (stepping, geometry) in
        STEPPINGS.into_iter().flat_map(|stepping| [(stepping, "planar"), (stepping, "3d")])
    {
        let steps = if stepping == STEPPINGS[0] { ["3", "6"] } else { ["20", "50"] };
        let straight = over_a_step(stepping, geometry).run_with(&["--max-steps", steps[1]]);
        assert_below(straight.drift("volume").max(straight.drift("particle_volume")), 1e-10);
        for (ranks, tolerance) in [(1, 0.0), (4, 1e-5)] {
            let job = over_a_step(stepping, geometry).ranks(ranks);
            job.run_with(&["--max-steps", steps[0]]);
            straight.assert_matches(&job.run_with(&["--restart", "--max-steps", steps[1]]), tolerance);
        }
    }
    let job = over_a_step(STEPPINGS[1], "planar");
    job.run_with(&["--max-steps", "1"]);
    assert_exit(&job.set(&["solid.0.min=[0.25, 0]"]).attempt(&["--restart"]), 2, "its solids take up");
}

#[test]
fn a_drop_splits_at_a_junction_with_few_pressure_iterations() {
    let job = Job::new("t_junction").set(&["domain.cell=0.125", "interface.tension=4"]);
    let history = job.run();
    let mut volumes = job.table("bodies.csv")["volume"].to_vec();
    volumes.sort_by(|a, b| b.total_cmp(a));
    assert_close(volumes[0], volumes[1], 1e-3);
    assert_close(2.0 * volumes[0], history["volume"][0], 0.15);
    assert!(job.text("report.html").contains("Flow at z"));
    for options in
        [&["-pressure_ksp_rtol", "1e-6"][..], &["-pressure_pc_type", "gamg", "-viscous_ksp_type", "cg"]]
    {
        let other = Job::new("t_junction").set(&["domain.cell=0.125", "interface.tension=4"]);
        let early = other.run_with(&[&["--max-steps", "3", "--"], options].concat());
        assert_close(early.last("velocity_y"), history["velocity_y"][3], 2e-3);
        let most = other.summary()["solvers"]["pressure"]["most_iterations"].as_u64().unwrap();
        assert!(most <= 20 || options.len() > 2, "{most}");
    }
}

#[test]
fn solids_that_the_grid_cannot_hold_are_refused() {
    let solids = |boxes: &[[f64; 4]]| {
        let entry = |[a, b, c, d]: &[f64; 4]| format!("{{ min = [{a}, {b}], max = [{c}, {d}] }}");
        format!("solid=[{}]", boxes.iter().map(entry).collect::<Vec<_>>().join(", "))
    };
    for (setting, hint) in [
        (solids(&[[1.0, 0.5, 1.5, 0.5625]]), "only one cell thick"),
        (solids(&[[1.0, 0.5, 1.5, 0.51]]), "holds no cell along y"),
        (solids(&[[3.0, 0.0, 4.0, 1.0]]), "holds no cell along x"),
        (solids(&[[1.0, 0.0, 1.5, 2.0]]), "2 separate spaces"),
        (solids(&[[0.0, 0.0, 2.0, 2.0]]), "fills the whole domain"),
        (solids(&[[1.0, 0.0, 1.25, 0.5], [1.25, 0.5, 1.5, 1.0]]), "only by an edge"),
        (solids(&[[1.5, 0.0, 2.0, 2.0]]), "all covered"),
        (solids(&[[1.0, 0.0, 1.5, 0.5]; 129]), "limit is 128"),
        ("solid=[{ min = [1, 0], max = [1.5, 1], material = 'glass' }]".into(), "without heat transport"),
        ("boundary.ymax.part=[{ type = 'periodic', min = [0], max = [1] }]".into(), "periodic"),
    ] {
        assert_exit(&Job::from_text(ON_FLOOR).set(&[setting]).attempt(&[]), 2, hint);
    }
    let moved =
        Job::from_text(ON_FLOOR).set(&[solids(&[[1.0, 0.0, 1.52, 0.5]])]).attempt(&["--max-steps", "1"]);
    assert!(String::from_utf8_lossy(&moved.stderr).contains("ends at x = 1.50 m and not 1.52 m"));
}
