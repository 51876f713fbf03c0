//! `dropmpi fit`, on outlines from an integrator of the tests' own.

use std::f64::consts::{PI, TAU};
use std::process::Output;

use serde_json::Value;

use crate::harness::*;

/// x, z and the angle at 200 equal steps from an apex of unit radius, by the midpoint rule.
fn half_outline(bond: f64, spin: f64, length: f64) -> Vec<[f64; 3]> {
    let slope = |[x, z, t]: [f64; 3]| {
        [t.cos(), t.sin(), 2.0 + bond * z - spin * x * x - if x > 0.0 { t.sin() / x } else { 1.0 }]
    };
    let moved = |from: [f64; 3], by: [f64; 3], step: f64| [0, 1, 2].map(|k| from[k] + step * by[k]);
    let step = length / 2e5;
    let states = std::iter::successors(Some([0.0; 3]), |&at| {
        Some(moved(at, slope(moved(at, slope(at), 0.5 * step)), step))
    });
    states.step_by(1000).skip(1).take(200).collect()
}

fn both_sides(half: &[[f64; 3]]) -> Vec<[f64; 2]> {
    half.iter().flat_map(|&[x, z, _]| [[x, z], [-x, z]]).collect()
}

/// Turned, moved and shuffled, with seeded normal errors.
fn measured(points: &[[f64; 2]], degrees: f64, noise: f64) -> Vec<[f64; 2]> {
    let mut seed = 2016_u64 + degrees as u64;
    let mut chance = || {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((seed >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
    };
    let (sin, cos) = degrees.to_radians().sin_cos();
    let mut keyed = Vec::new();
    for [x, z] in points {
        let (size, turn) = (noise * (-2.0 * chance().ln()).sqrt(), TAU * chance());
        keyed.push((
            chance(),
            [5.0 + x * cos - z * sin + size * turn.cos(), 7.0 + x * sin + z * cos + size * turn.sin()],
        ));
    }
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    keyed.into_iter().map(|pair| pair.1).collect()
}

fn rows(points: &[[f64; 2]], row: impl Fn(usize, f64, f64) -> String) -> String {
    points.iter().enumerate().map(|(k, &[x, y])| row(k, x, y) + "\n").collect()
}

fn attempt(bytes: &[u8], flags: &[&str]) -> (Job, Output) {
    let job = Job::new("");
    std::fs::write(job.folder.path().join("drop.csv"), bytes).unwrap();
    let output = job.launch(
        &[&["fit", "drop.csv", "--density-difference", "1000", "--output", "out", "--json"], flags].concat(),
    );
    (job, output)
}

#[track_caller]
fn of_bytes(bytes: &[u8], flags: &[&str]) -> Value {
    let (_, output) = attempt(bytes, flags);
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

#[track_caller]
fn of_points(points: &[[f64; 2]], flags: &[&str]) -> Value {
    of_bytes(rows(points, |_, x, y| format!("{x},{y}")).as_bytes(), &[&["--unit", "mm"], flags].concat())
}

#[track_caller]
fn assert_covers(fit: &Value, name: &str, exact: f64) {
    let [value, doubt] =
        [name.into(), format!("{name}_uncertainty")].map(|key: String| fit[key].as_f64().unwrap());
    assert!((value - exact).abs() < 4.0 * doubt && doubt < 0.06 * exact.abs(), "{name} is {exact}: {fit}");
}

#[test]
fn exact_outlines_give_their_drops_back_in_any_pose() {
    for (bond, length) in [
        (-0.357, 3.9),
        (-0.55, 3.0),
        (-0.1, 2.9),
        (-0.3, 1.5),
        (0.3, 1.0),
        (2.0, 1.8),
        (200.0, 0.36),
        (1e4, 0.085),
    ] {
        let half: Vec<_> = half_outline(bond, 0.0, length).into_iter().take_while(|at| at[2] < 3.0).collect();
        let [x, z, angle] = half[half.len() - 1];
        for degrees in [0.0, 33.0, 90.0, 184.0, 262.0] {
            let fit = of_points(&measured(&both_sides(&half), degrees, 0.0), &[]);
            assert_eq!(
                fit["kind"],
                if bond < 0.0 { "pendant" } else { "sessile" },
                "{bond} at {degrees}: {fit}"
            );
            let get = |name: &str| fit[name].as_f64().unwrap();
            assert_close(get("tension"), 9.81e-3 / bond.abs(), 2e-4);
            assert_close(get("contact_angle"), angle.to_degrees(), 2e-4);
            // The weight of what lies beyond a plane is borne by the pressure and the tension there.
            assert_close(
                get("volume"),
                1e-9 * PI * x * ((2.0 + bond * z) * x - 2.0 * angle.sin()) / bond,
                2e-4,
            );
            assert_below(
                (get("tilt") - degrees).to_radians().tan()
                    * (get("tilt") - degrees).to_radians().cos().powi(2),
                1e-4,
            );
            assert_below((get("apex_x") - 5e-3).hypot(get("apex_y") - 7e-3), 1e-7);
        }
    }
}

#[test]
fn noisy_outlines_give_the_tension_within_its_uncertainty() {
    let half = half_outline(-0.357, 0.0, 3.9);
    for degrees in [2.0, 100.0, 181.0] {
        let fit = of_points(&measured(&both_sides(&half), degrees, 0.0022), &[]);
        assert_close(fit["tension"].as_f64().unwrap(), 9.81e-3 / 0.357, 3e-3);
        assert_covers(&fit, "tension", 9.81e-3 / 0.357);
        assert_covers(&fit, "contact_angle", half[199][2].to_degrees());
        assert_eq!(fit["warnings"], Value::Array(Vec::new()));
    }
    let one_side: Vec<_> = half.iter().map(|&[x, z, _]| [x, z]).collect();
    assert_covers(&of_points(&measured(&one_side, 0.0, 3e-4), &[]), "tension", 9.81e-3 / 0.357);
    let round = of_points(&measured(&both_sides(&half_outline(-0.01, 0.0, 2.8)), 0.0, 0.002), &[]);
    assert!(round["warnings"].to_string().contains("too round"));
}

#[test]
fn a_needle_a_wall_or_specks_among_the_points_are_left_out() {
    for (bond, length, count) in [(-0.357, 3.8, 30), (-0.357, 3.8, 100), (-0.25, 3.3, 60), (-0.45, 3.3, 30)] {
        let half = half_outline(bond, 0.0, length);
        let ([x, z, _], mut points) = (half[199], both_sides(&half));
        points.extend((1..=count).flat_map(|k| [x, -x].map(|x| [x, z + 0.019 * f64::from(k)])));
        assert_close(
            of_points(&measured(&points, 181.0, 2e-3), &[])["tension"].as_f64().unwrap(),
            -9.81e-3 / bond,
            3e-3,
        );
    }
    let half = half_outline(2.0, 0.0, 1.6);
    let ([x, z, _], mut points) = (half[199], both_sides(&half));
    points.extend((1..=60).map(|k| [x * (f64::from(k) / 25.0 - 1.2), z]).chain([[0.1, 0.2], [1.0, -0.3]]));
    let fit = of_points(&measured(&points, 178.0, 1e-3), &[]);
    assert_close(fit["tension"].as_f64().unwrap(), 9.81e-3 / 2.0, 0.015);
    assert!(fit["warnings"].to_string().contains("left out"));
}

#[test]
fn spinning_drops_short_and_long_give_their_tension() {
    for (spin, length) in [(0.3, 2.2), (0.55, 3.2), (0.5925, 5.9)] {
        let half: Vec<_> =
            half_outline(0.0, spin, length).into_iter().take_while(|at| at[2] < PI / 2.0).collect();
        let ([_, z, t], [_, before, earlier]) = (half[half.len() - 1], half[half.len() - 2]);
        let equator = z + (PI / 2.0 - t) * (z - before) / (t - earlier);
        let whole: Vec<_> =
            both_sides(&half).into_iter().flat_map(|[x, z]| [[x, z], [x, 2.0 * equator - z]]).collect();
        assert!(half.len() < 200);
        for points in [whole, both_sides(&half)] {
            let fit = of_points(&measured(&points, 93.0, 0.002), &["--rotation", "100"]);
            assert_covers(&fit, "tension", 0.5 * 1000.0 * 1e4 * 1e-9 / spin);
        }
    }
    // Vonnegut's cylinder, with the ends of the endless drop.
    let end = |s: f64| {
        let (tanh, root) = ((s / 3_f64.sqrt()).tanh(), 3_f64.sqrt());
        let x = 3.0 * tanh / (3.0 + tanh * tanh).sqrt();
        let q = (9.0 - x * x).sqrt();
        [
            x,
            3.0 - q
                + 0.5
                    * root
                    * ((2.0 * q + 3.0 * root) / (2.0 * q - 3.0 * root) * (2.0 - root) / (2.0 + root)).ln(),
        ]
    };
    let points: Vec<_> = (1..=100)
        .map(|k| end(0.16 * f64::from(k)))
        .flat_map(|[x, z]| [[x, z], [-x, z], [x, 31.0 - z], [-x, 31.0 - z]])
        .collect();
    assert_covers(
        &of_points(&measured(&points, 270.0, 0.003), &["--rotation", "100 rad/s"]),
        "tension",
        1e7 * 1.5e-3_f64.powi(3) / 4.0,
    );
}

#[test]
fn tables_as_people_save_them_give_the_same_tension() {
    let points = measured(&both_sides(&half_outline(-0.357, 0.0, 3.9)), 0.0, 0.002);
    let clean = of_points(&points, &[])["tension"].as_f64().unwrap();
    let comma = |value: f64| value.to_string().replace('.', ",");
    let utf16 = |text: String| {
        ('\u{feff}'.to_string() + &text).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()
    };
    let plain = |head: &str, row: &dyn Fn(usize, f64, f64) -> String| head.to_owned() + &rows(&points, row);
    let mm = &["--unit", "mm"][..];
    for (bytes, flags) in [
        (
            plain(" \tArea\tMean\tX\tY\n", &|k, x, y| format!("{}\t0\t{}\t{x}\t{y}", k + 1, k * 7 % 255))
                .into_bytes(),
            mm,
        ),
        (
            plain("\u{feff}Drop 3, 25 C;;\r\n;;\r\nNr;x (mm);y (mm)\r\n", &|k, x, y| {
                format!("{k};{};{}\r\n;;\r", comma(x), comma(y))
            })
            .into_bytes(),
            &[],
        ),
        (utf16(plain("x [µm]\ty [µm]\n", &|_, x, y| format!("{}\t{}", comma(1e3 * x), comma(1e3 * y)))), &[]),
        (plain("", &|_, x, y| format!("\"{}\",\"{}\",", comma(x), comma(y))).into_bytes(), mm),
        (plain("# edge\n", &|_, x, y| format!("  {x:e}   {y:e}")).into_bytes(), mm),
        (plain("", &|_, x, y| format!("{} {}", comma(x), comma(y))).into_bytes(), mm),
        (plain(",0,1\n", &|k, x, y| format!("{k}, {x}, {y}")).into_bytes(), mm),
        (
            plain("sep=;\nX (px);Y (px)\n", &|_, x, y| format!("{};{}", 80.0 * x, -80.0 * y)).into_bytes(),
            &["--scale", "80 px/mm"],
        ),
        (plain("", &|_, x, y| format!("{},{}", 80.0 * y, 80.0 * x)).into_bytes(), &["--unit", "12.5um"]),
        (
            plain("a,b,c\n", &|_, x, y| format!("{},{x},{y}", x * y)).into_bytes(),
            &["--unit", "mm", "--columns", "2,3"],
        ),
        (plain("", &|_, x, y| format!("{},{}", 1e-3 * x, 1e-3 * y)).into_bytes(), &[]),
    ] {
        assert_close(of_bytes(&bytes, flags)["tension"].as_f64().unwrap(), clean, 1e-5);
    }
    for (text, flags, hint) in [
        (plain("x,y\n", &|_, x, y| format!("{},{}", comma(x), comma(y))), mm, "decimal commas"),
        (plain("", &|_, x, y| format!("{},{x},{y}", x * y)), mm, "3 columns"),
        (plain("", &|_, x, y| format!("{};{y}", comma(x))), mm, "one decimal sign"),
        (plain("", &|_, x, y| format!("1,{x:07.3};2,{y:07.3}")), mm, "thousands"),
        (plain("", &|k, x, y| if k == 40 { format!("{x},n/a") } else { format!("{x},{y}") }), mm, "line 41"),
        (plain("x,y\n,1.5\n", &|_, x, y| format!("{x},{y}")), mm, "line 2"),
        (plain("x (px),y (px)\n", &|_, x, y| format!("{x},{y}")), &[], "no scale"),
        (plain("", &|_, x, y| format!("{:.0},{:.0}", 80.0 * x, 80.0 * y)), &[], "--scale"),
        (plain("x (um),y (um)\n", &|_, x, y| format!("{x},{y}")), mm, "contradict"),
        (plain("", &|_, x, _| format!("{x},{}", 2.0 * x)), mm, "outline of a drop"),
        (plain("", &|k, x, _| format!("{x},{}", (k * 37 % 100) as f64 / 50.0)), mm, "outline of a drop"),
        (plain("", &|_, _, _| "1,1".into()), mm, "outline of a drop"),
        ("x,y\n1,2\n".into(), mm, "has 1 points"),
        (String::new(), mm, "no row"),
    ] {
        assert_exit(&attempt(text.as_bytes(), flags).1, 2, hint);
    }
    let (job, _) = attempt(plain("", &|_, x, y| format!("{x},{y}")).as_bytes(), mm);
    assert_eq!(job.table("residuals.csv")["residual"].len(), 400);
    assert!(job.text("residuals.svg").contains("Residuals"));
}
