//! `dropmpi fit`: its text and its files.

use std::time::Instant;

use serde_json::json;

use super::arguments::FitArguments;
use super::files;
use crate::case::{decode, read_file};
use crate::error::{Error, Result};
use crate::fit::table::{self, Fault};
use crate::fit::{Cause, Estimate, Fit, fit, unit};
use crate::report::drawing::{Panel, Pen, document};

const MOST_MEBIBYTES: u64 = 8;

/// Below this, in kg/m3, a density difference was probably meant in g/cm3 (empirical).
const LEAST_DENSITY_DIFFERENCE: f64 = 3.0;

fn measure(arguments: &FitArguments, text: &str) -> std::result::Result<Fit, Fault> {
    let table = table::read(text, arguments.columns)?;
    let across = |axis: usize| {
        let values = || table.points.iter().map(move |point| point[axis]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    };
    let (size, unit_warning) = unit::metres(
        arguments.unit.as_deref(),
        arguments.scale,
        table.unit.as_deref(),
        across(0).max(across(1)),
    )?;
    let excess = arguments.density_difference;
    let cause = arguments
        .rotation
        .map_or(Cause::Weight(excess * arguments.gravity), |rate| Cause::Spin(excess * rate * rate));
    let mut fit =
        fit(&table.points.iter().map(|point| point.map(|value| size * value)).collect::<Vec<_>>(), cause)?;
    fit.warnings.extend(unit_warning);
    if excess < LEAST_DENSITY_DIFFERENCE {
        fit.warnings.push(format!(
            "the density difference is taken as {excess} kg/m3; write \"{excess} g/cm3\" if that is meant"
        ));
    }
    Ok(fit)
}

/// Formats an estimate to two digits of its uncertainty, in a unit that suits drops.
fn shown(unit: &str, estimate: Estimate) -> String {
    let (unit, size) = [("N/m", "mN/m", 1e-3), ("m", "mm", 1e-3), ("m3", "uL", 1e-9)]
        .into_iter()
        .find_map(|(base, usual, size)| (base == unit).then_some((usual, size)))
        .unwrap_or((unit, 1.0));
    let [value, uncertainty] = estimate.map(|value| value / size);
    let decimals = (1.0 - uncertainty.log10().floor()).clamp(0.0, 9.0) as usize;
    format!("{value:.decimals$} +- {uncertainty:.decimals$} {unit}")
}

fn picture(fit: &Fit) -> String {
    let upright = |&[x, z]: &[f64; 2]| [x, if fit.kind == "sessile" { -z } else { z }];
    let arcs = [0, fit.points.len() - 1].map(|end| [fit.points[end].arc, 0.0]);
    let strokes = vec![
        (Pen::Outliers, fit.outliers.iter().map(upright).collect()),
        (Pen::Points, fit.points.iter().map(|at| upright(&at.place)).collect()),
        (Pen::Outline, fit.outline.iter().map(upright).collect()),
    ];
    let residuals = vec![
        (Pen::Points, fit.points.iter().map(|at| [at.arc, at.residual]).collect()),
        (Pen::Outline, arcs.into()),
    ];
    let title = format!("A {} drop: {}", fit.kind, shown("N/m", fit.estimates[0].2));
    document(&[
        Panel { title: &title, axes: ["from the axis", "from the apex"], is_to_scale: true, strokes },
        Panel {
            title: "Residuals",
            axes: ["along the outline", "outwards"],
            is_to_scale: false,
            strokes: residuals,
        },
    ])
}

pub fn run(arguments: &FitArguments) -> Result<()> {
    let (start, path) = (Instant::now(), &arguments.file);
    let fit = measure(arguments, &decode(&read_file(path, MOST_MEBIBYTES)?))
        .map_err(|(problem, fix)| Error::Input(format!("{} {problem}\n  fix: {fix}", path.display())))?;
    let seconds = start.elapsed().as_secs_f64();
    fit.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let folder = arguments.output.clone().unwrap_or_else(|| files::folder_for(path));
    let (mut summary, mut text) =
        (json!({ "kind": fit.kind }), format!("A {} drop, from {} points\n", fit.kind, fit.points.len()));
    for &(name, unit, estimate) in &fit.estimates {
        (summary[name], summary[format!("{name}_uncertainty")]) = (estimate[0].into(), estimate[1].into());
        text += format!("  {:16}{}", name.replace('_', " "), shown(unit, estimate)).trim_end();
        text += "\n";
    }
    (summary["scatter"], summary["points"], summary["seconds"]) =
        (fit.scatter.into(), fit.points.len().into(), seconds.into());
    summary["warnings"] = fit.warnings.clone().into();
    text += &format!(
        "  {:16}{:.3} um\nThe residuals are in {}\n",
        "scatter",
        1e6 * fit.scatter,
        folder.display()
    );
    files::print(&if arguments.json { format!("{summary:#}\n") } else { text })?;
    let rows = fit.points.iter().map(|at| vec![at.place[0], at.place[1], at.arc, at.residual]);
    let table = crate::storage::table(&["x", "z", "arc_length", "residual"], rows);
    files::replace(&folder, path, &[("residuals.csv", Some(table)), ("residuals.svg", Some(picture(&fit)))])
}
