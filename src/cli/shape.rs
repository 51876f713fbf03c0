//! `dropmpi shape`: its measures, its text and its files.

use std::f64::consts::{FRAC_PI_2, PI};

use serde_json::{Value, json};

use super::arguments::ShapeArguments;
use super::files;
use crate::case::{Resting, Task, shortfall};
use crate::equilibrium::{Branch, End, Equilibrium, Problem, Reach, Support, Vary, endless_apex, solve};
use crate::error::{Error, Result};
use crate::report::drawing::{Panel, Pen, document};

/// The name, the unit and the value of each measure of a shape.
type Measures = Vec<(&'static str, &'static str, f64)>;

fn volume_unit(problem: &Problem) -> &'static str {
    if problem.is_axisymmetric { "m3" } else { "m2" }
}

/// The dimensionless groups. Their length scale is the root of the volume, or the gap between the walls.
fn groups(problem: &Problem) -> Measures {
    let forces = problem.in_units(problem.unit()).forces;
    vec![
        ("bond_number", "", forces.gravity.abs()),
        ("rotation_number", "", forces.spin.abs()),
        ("magnetic_number", "", forces.magnetic.abs()),
    ]
}

fn measures(resting: &Resting, shape: &Equilibrium) -> Measures {
    let (problem, outline) = (&shape.problem, &shape.outline);
    let (first, last, up) = (&outline.0[0], outline.last(), resting.upward);
    let through_liquid = |angle: f64| (if resting.is_bubble { PI - angle } else { angle }).to_degrees();
    let mut measures = vec![
        ("volume", volume_unit(problem), shape.volume()),
        ("area", if problem.is_axisymmetric { "m2" } else { "m" }, problem.copies() * last.area),
    ];
    match problem.support {
        Support::Walls(end, _) => {
            let (middle, base) = if problem.is_axisymmetric {
                (first.z, PI * end * end)
            } else {
                (shape.z_at(0.5 * end), end)
            };
            let left = if problem.is_axisymmetric { last } else { first };
            measures.extend([
                ("left_height", "m", up * left.z),
                ("middle_height", "m", up * middle),
                ("right_height", "m", up * last.z),
                ("mean_height", "m", shape.volume() / base),
                (
                    "left_angle",
                    "deg",
                    through_liquid(FRAC_PI_2 + left.angle * if problem.is_axisymmetric { 1.0 } else { -1.0 }),
                ),
                ("right_angle", "deg", through_liquid(FRAC_PI_2 + last.angle)),
                ("pressure", "Pa", resting.tension * shape.pressure),
            ]);
        }
        support => {
            let is_free = support == Support::Free;
            measures.extend([
                ("height", "m", (last.z - first.z) * if is_free { 2.0 } else { 1.0 }),
                ("width", "m", 2.0 * outline.widest()),
            ]);
            let on_plate =
                [("contact_radius", "m", last.x), ("contact_angle", "deg", through_liquid(last.angle))];
            measures.extend(on_plate.into_iter().filter(|_| !is_free));
            let pressure = resting.tension * (shape.pressure + problem.forces.gravity * first.z);
            measures.extend([("apex_radius", "m", 1.0 / first.curvature), ("apex_pressure", "Pa", pressure)]);
        }
    }
    measures
}

/// The varied quantity and the dimensionless groups at the end of the branch.
fn at_limit(resting: &Resting, vary: Vary, factor: f64) -> Measures {
    let (problem, (name, power)) = (resting.problem.varied(vary, factor), vary.name_and_power());
    let (unit, given) = match vary {
        Vary::Load => ("times that given", 1.0),
        Vary::Volume => (volume_unit(&problem), resting.problem.volume.unwrap_or(0.0)),
        Vary::Gravity => ("m/s2", resting.gravity),
        Vary::Rotation => ("rad/s", resting.rotation),
        Vary::Magnetisation => ("A/m", resting.magnetisation),
    };
    [(name, unit, given * factor.powf(power))]
        .into_iter()
        .chain(groups(&problem).into_iter().filter(|group| group.2 != 0.0))
        .collect()
}

fn picture(resting: &Resting, shape: &Equilibrium) -> String {
    let (problem, mut line) =
        (&shape.problem, shape.outline.0.iter().map(|at| [at.x, resting.upward * at.z]).collect::<Vec<_>>());
    if problem.support == Support::Free {
        line.extend(line.clone().into_iter().rev().map(|[x, y]| [x, -y]));
    }
    if problem.starts_on_axis() {
        line = line.iter().rev().map(|&[x, y]| [-x, y]).chain(line.iter().copied()).collect();
    }
    let reach = shape.outline.widest();
    let walls = match problem.support {
        Support::Plate(_) if problem.volume.is_some() => vec![vec![[-1.2 * reach, 0.0], [1.2 * reach, 0.0]]],
        Support::Walls(..) => [line[0], line[line.len() - 1]]
            .map(|[x, y]| vec![[x, y - 0.6 * reach], [x, y + 0.6 * reach]])
            .into(),
        _ => Vec::new(),
    };
    let strokes = walls.into_iter().map(|wall| (Pen::Wall, wall)).chain([(Pen::Outline, line)]).collect();
    document(&[Panel { title: "Shape at rest", axes: ["x", "y"], is_to_scale: true, strokes }])
}

fn tables(resting: &Resting, branch: &Branch) -> [Option<String>; 2] {
    let outline = branch.shape.as_ref().map(|shape| {
        let rows =
            shape.outline.0.iter().map(|at| vec![at.x, resting.upward * at.z, at.arc, at.angle.to_degrees()]);
        crate::storage::table(&["x", "y", "arc_length", "angle"], rows)
    });
    let row = |(factor, shape, is_stable): &(f64, Equilibrium, bool)| {
        let marks = [
            ("stable", "", f64::from(*is_stable)),
            ("lobes", "", shape.unstable_mode.map_or(0.0, f64::from)),
        ];
        [&[("factor", "", *factor)], &groups(&shape.problem)[..], &measures(resting, shape), &marks].concat()
    };
    let rows: Vec<Measures> = branch.trail.iter().map(row).collect();
    let trail = rows.first().map(|first| {
        let names: Vec<&str> = first.iter().map(|measure| measure.0).collect();
        crate::storage::table(
            &names,
            rows.iter().map(|row| row.iter().map(|measure| measure.2).collect::<Vec<_>>()),
        )
    });
    [outline, trail]
}

fn find(resting: &Resting) -> Result<Branch> {
    let problem = resting.problem.clone();
    match resting.task {
        Task::Branch { vary, is_unstable } => {
            Ok(solve(&problem, vary, if is_unstable { Reach::UnstableShape } else { Reach::Limit }))
        }
        Task::FromApex { radius, length } => {
            let shape = radius
                .or_else(|| endless_apex(&problem))
                .and_then(|radius| Equilibrium::from_apex(problem, radius, length));
            let problem =
                "the outline meets its axis, or curls up, within shape.arc_length\n  fix: shorten that";
            Ok(Branch { shape: Some(shape.ok_or(Error::Input(problem.into()))?), ..Branch::default() })
        }
    }
}

fn lines(measures: &Measures, digits: usize) -> String {
    let line = |&(name, unit, value): &(&str, &str, f64)| {
        let shown = if unit.starts_with(['m', 'P']) {
            format!("{:.digits$e}", value + 0.0)
        } else {
            format!("{value:.digits$}")
        };
        format!("  {:18}{shown} {unit}", name.replace('_', " ")).trim_end().to_owned() + "\n"
    };
    measures.iter().map(line).collect()
}

pub fn run(arguments: &ShapeArguments) -> Result<()> {
    let resting = Resting::load(&arguments.file, &arguments.set)?;
    resting.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let branch = find(&resting)?;
    let object =
        |measures: &Measures| Value::from_iter(measures.iter().map(|&(name, _, value)| (name, value)));
    let is_unstable = matches!(resting.task, Task::Branch { is_unstable: true, .. });
    let (mut text, mut summary, failure, has_none) = match (&branch.shape, branch.limit) {
        (Some(shape), _) => {
            let mut measures = measures(&resting, shape);
            let is_held = matches!(resting.task, Task::Branch { .. });
            measures.extend(groups(&shape.problem).into_iter().filter(|group| is_held && group.2 != 0.0));
            let title = if is_unstable {
                "Unstable equilibrium"
            } else if is_held {
                "Equilibrium"
            } else {
                "Outline from its apex"
            };
            (format!("{title}\n{}", lines(&measures, 9)), object(&measures), None, false)
        }
        (None, Some(limit)) if limit.1 < 1.0 || !is_unstable => {
            (String::new(), json!({}), Some(shortfall(limit)), limit.2 != End::Lost)
        }
        (None, _) => (
            String::new(),
            json!({}),
            Some("no equilibrium of the unstable kind follows from this branch".into()),
            true,
        ),
    };
    summary["equilibrium"] = failure.is_none().into();
    summary["lobes"] =
        branch.shape.as_ref().and_then(|shape| shape.unstable_mode).filter(|_| !is_unstable).into();
    if let Some(lobes) = summary["lobes"].as_u64() {
        let instability =
            if lobes == 1 { "lean or slide off its axis".into() } else { format!("grow {lobes} lobes") };
        log::warn!("this shape is stable only while it is kept symmetric; left alone it would {instability}");
    }
    if let Some((vary, factor, end)) = branch.limit {
        let (measures, title) = (
            at_limit(&resting, vary, factor),
            match end {
                End::Unstable => "Stability limit",
                End::Blocked => "The surface meets its support or itself at",
                _ => "No limit is found as far as the branch could be followed, which is",
            },
        );
        text += &format!("{title}\n{}", lines(&measures, 5));
        summary[if end == End::Lost { "followed_to" } else { "limit" }] = object(&measures);
    }
    let folder = arguments.output.clone().unwrap_or_else(|| files::folder_for(&arguments.file));
    let ([outline, trail], summary) = (tables(&resting, &branch), format!("{summary:#}\n"));
    let drawn = branch.shape.as_ref().map(|shape| picture(&resting, shape));
    let written = [
        ("outline.csv", outline),
        ("outline.svg", drawn),
        ("branch.csv", trail),
        ("shape.json", Some(summary.clone())),
    ];
    files::replace(&folder, &arguments.file, &written)?;
    let headline = if has_none { "There is no equilibrium.\n" } else { "" };
    files::print(&if arguments.json {
        summary
    } else {
        format!("{headline}{text}Files are in {}\n", folder.display())
    })?;
    failure.map_or(Ok(()), |why| Err(Error::Run(why)))
}
