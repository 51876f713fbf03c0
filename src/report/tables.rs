//! The tables of a report, with one column for each run.

use std::collections::BTreeSet;

use maud::{Markup, html};
use serde_json::Value;

use super::classical::Classical;
use super::curves::budgets;
use super::results::Results;
use super::scale::{Quantity, digits};
use crate::case::values_by_key;
use crate::limit::Cause;
use crate::physics::name_of;
use crate::run::plan::estimate::{Scales, scales};

type Column = Vec<(String, String)>;

/// Rows are in the order in which they first occur.
fn table(runs: &[Results], columns: impl Iterator<Item = Column>) -> Markup {
    annotated(runs, columns, &[])
}

/// A table with a last column that explains some of the rows.
fn annotated(runs: &[Results], columns: impl Iterator<Item = Column>, notes: &[(&str, &str)]) -> Markup {
    let (columns, mut seen): (Vec<Column>, _) = (columns.collect(), BTreeSet::new());
    let names: Vec<&String> =
        columns.iter().flatten().map(|row| &row.0).filter(|&name| seen.insert(name)).collect();
    html! {
        @if !names.is_empty() {
            div.table { table {
                @if runs.len() > 1 { tr { td {} @for run in runs { th { (run.name) } } } }
                @for name in names {
                    tr {
                        th { (name) }
                        @for column in &columns {
                            td { (column.iter().find(|row| row.0 == *name).map_or("", |row| &row.1)) }
                        }
                        @if let Some(note) = notes.iter().find(|of| of.0 == name) { td.note { (note.1) } }
                    }
                }
            } }
        }
    }
}

pub fn outcome(runs: &[Results], estimates: &[Option<Classical>]) -> Markup {
    let column = |(run, estimate): (&Results, &Option<Classical>)| {
        let (grid, summary) = (&run.case.grid, &run.summary);
        let status = match summary["status"].as_str().zip(summary["reason"].as_str()) {
            Some((status, reason)) => format!("{status}: {reason}"),
            None => "running, or killed".into(),
        };
        let counts: Vec<String> = (0..grid.dims).map(|axis| grid.cells.extent(axis).to_string()).collect();
        let steppers = summary["steppers"].as_array().into_iter().flatten();
        let steppers: Vec<_> = steppers.filter_map(|stepper| stepper["stepping"].as_str()).collect();
        let launch = |time| format!("{} s on {} rank(s)", digits(time, 3), summary["ranks"]);
        let rows = [
            ("status", Some(status)),
            ("lifetime", run.lifetime().map(|time| Quantity::Time.show(time))),
            (
                "classical lifetime",
                estimate.as_ref().map(|e| format!("{} ({})", Quantity::Time.show(e.lifetime()), e.name)),
            ),
            ("time reached", run.lifetime().is_none().then(|| Quantity::Time.show(run.history.last("time")))),
            ("grid", Some(format!("{}, {} cells", grid.geometry.name(), counts.join(" × ")))),
            ("steps", Some(format!("{} {}", run.history.last("step"), steppers.join(", then ")))),
            ("last launch", summary["wall_seconds"].as_f64().map(launch)),
        ];
        rows.into_iter().filter_map(|(name, text)| Some((name.into(), text?))).collect()
    };
    table(runs, runs.iter().zip(estimates).map(column))
}

pub fn groups(runs: &[Results]) -> Markup {
    let all: Vec<Scales> = runs.iter().map(|run| scales(&run.case)).collect();
    let column = |scales: &Scales| {
        let groups = scales.groups.iter().map(|group| (group.name.into(), digits(group.value, 3)));
        groups.chain(scales.symbols.iter().map(|symbol| (symbol.name.into(), symbol.value.clone()))).collect()
    };
    let definitions =
        all.iter().flat_map(|scales| &scales.groups).map(|group| (group.name, group.definition));
    let meanings = all.iter().flat_map(|scales| &scales.symbols).map(|symbol| (symbol.name, symbol.meaning));
    annotated(runs, all.iter().map(column), &definitions.chain(meanings).collect::<Vec<_>>())
}

/// One row for each event, run after run.
pub fn events(runs: &[Results]) -> Markup {
    let row = |run: &Results, event: &Value| {
        Some(html! {
            tr {
                @if runs.len() > 1 { th { (run.name) } }
                th { (Quantity::Time.show(event["time"].as_f64()?)) }
                th { "step " (event["step"].as_u64()?) }
                td { (event["text"].as_str()?) }
            }
        })
    };
    let rows = super::concat(runs.iter().flat_map(|run| {
        run.summary["events"].as_array().into_iter().flatten().filter_map(|event| row(run, event))
    }));
    html! { @if !rows.0.is_empty() { div.table { table.events { (rows) } } } }
}

pub fn conservation(runs: &[Results]) -> Markup {
    let column = |run: &Results| {
        let drifts = budgets(run).into_iter().map(|(name, drift)| (name.into(), digits(drift, 2)));
        let corrections = run.summary["corrections"].as_object().into_iter().flatten();
        let corrections = corrections.filter_map(|(name, sums)| {
            Some((format!("net correction of {name}"), digits(sums["net"].as_f64()?, 2)))
        });
        drifts.chain(corrections).collect()
    };
    table(runs, runs.iter().map(column))
}

pub fn stages(runs: &[Results]) -> Markup {
    let column = |run: &Results| {
        let stages = run.summary["stage_seconds"].as_object().into_iter().flatten();
        let mut stages: Vec<(&String, f64)> =
            stages.filter_map(|(name, seconds)| Some((name, seconds.as_f64()?))).collect();
        stages.sort_by(|a, b| b.1.total_cmp(&a.1));
        let total: f64 = stages.iter().map(|stage| stage.1).sum();
        let shown = |time| format!("{} s, {:.0} %", digits(time, 3), 100.0 * time / total);
        stages.iter().map(|&(name, time)| (name.clone(), shown(time))).collect()
    };
    table(runs, runs.iter().map(column))
}

/// How many steps of the whole history each limit has bound, with the most frequent first.
pub fn step_limits(runs: &[Results]) -> Markup {
    let column = |run: &Results| {
        let mut rows = run.history.against("step", "step_limit");
        rows.retain(|&[step, cause]| step > 0.0 && cause.is_finite());
        rows.sort_by(|a, b| a[1].total_cmp(&b[1]));
        let mut groups: Vec<_> = rows.chunk_by(|a, b| a[1] == b[1]).collect();
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        groups.iter().map(|of| (name_of(Cause(of[0][1] as u8)).into(), of.len().to_string())).collect()
    };
    table(runs, runs.iter().map(column))
}

/// The keys in which the cases differ.
pub fn differences(runs: &[Results]) -> Markup {
    let all: Vec<_> = runs.iter().map(|run| values_by_key(&run.case.text)).collect();
    let differs = |(key, value): &(String, String)| all.iter().any(|other| other.get(key) != Some(value));
    table(runs, all.iter().map(|own| own.clone().into_iter().filter(differs).collect()))
}
