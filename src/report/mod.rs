//! `report.html`: one page that needs no network, made from the files of one results folder or of several.

mod classical;
mod curves;
pub mod drawing;
mod frames;
mod gallery;
mod picture;
mod plot;
mod raster;
mod results;
mod scale;
mod svg;
mod tables;

use std::path::{Path, PathBuf};

use maud::{Markup, PreEscaped, html};

use self::classical::Classical;
use self::curves::Curves;
use self::results::Results;
use self::scale::Quantity;
use crate::error::{Error, Result};
use crate::storage::{REPORT_BANNER, is_foreign_report, write_atomically};

const CONTENT_POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// Writes the report of some results folders. Only one rank may call it.
pub fn write(folders: &[PathBuf], target: &Path) -> Result<()> {
    if is_foreign_report(target) {
        let problem = format!("{} was not written by dropmpi and would be replaced", target.display());
        return Err(Error::Input(format!(
            "{problem}\n  fix: rename it, or give `dropmpi report` another --output"
        )));
    }
    let mut runs = folders.iter().map(|folder| Results::read(folder)).collect::<Result<Vec<_>>>()?;
    if runs.iter().enumerate().any(|(k, run)| runs[..k].iter().any(|other| other.name == run.name)) {
        runs.iter_mut().for_each(|run| run.name = run.folder.0.display().to_string());
    }
    write_atomically(target, &page(&runs)?.into_string())
}

fn concat(parts: impl IntoIterator<Item = Markup>) -> Markup {
    html! { @for part in parts { (part) } }
}

/// A section without content is left out.
fn section(title: &str, note: Option<&str>, content: Markup) -> Markup {
    html! {
        @if !content.0.is_empty() {
            section { h2 { (title) } @if let Some(note) = note { p.note { (note) } } (content) }
        }
    }
}

fn grid(class: &str, items: Markup) -> Markup {
    html! { @if !items.0.is_empty() { div class=(class) { (items) } } }
}

/// The warnings in each run's summary, or those of its case while it has no summary.
fn warnings(runs: &[Results]) -> Markup {
    let items = html! {
        @for run in runs {
            @let texts: Vec<&str> = match run.summary["warnings"].as_array() {
                Some(logged) => logged.iter().filter_map(|text| text.as_str()).collect(),
                None => run.case.warnings.iter().map(String::as_str).collect(),
            };
            @for text in texts { li { @if runs.len() > 1 { (run.name) ": " } (text) } }
        }
    };
    html! { @if items.0.is_empty() { p { "None." } } @else { ul.warnings { (items) } } }
}

/// The pictures of each state, under a time slider. Without a script, and on paper, the middle state shows.
fn slider(run: &Results) -> Result<Markup> {
    let pictures = gallery::pictures(&frames::read(run, frames::window(run))?);
    let Some(last) = pictures.len().checked_sub(1) else { return Ok(html! {}) };
    let shown = if run.lifetime().is_some() { last / 2 } else { pictures.len() / 2 };
    Ok(html! {
        input #slider type="range" min="0" max=(last) value=(shown) aria-label="time";
        @for (number, (time, drawn)) in pictures.into_iter().enumerate() {
            div.frame hidden[number != shown] {
                p.time { "t = " (Quantity::Time.show(time)) }
                (grid("pictures", drawn))
            }
        }
    })
}

fn body(runs: &[Results], only: Option<&Results>) -> Result<Markup> {
    const GROUPS: &str =
        "Of the first body, with the properties at the ambient temperature; l is the liquid and g the gas.";
    const CONSERVATION: &str = "The largest relative change. What crosses a side counts as one. \
        The budgets close through corrections, whose size is the measure of the error.";
    let estimates: Vec<_> = runs.iter().map(Classical::of).collect();
    let curves = Curves { runs, estimates: &estimates };
    let map =
        |run: &Results| gallery::deposit(run, frames::window(run), only.map_or(&run.name, |_| "From above"));
    let deposits = concat([curves.deposit()].into_iter().chain(runs.iter().filter_map(map)));
    let is_wet = runs.iter().any(|run| run.lifetime().is_none());
    let suspended = is_wet.then_some("With the particles that are still suspended.");
    let has_few_states = only.is_some_and(|run| run.case.output_interval.is_none());
    let few_states = has_few_states.then_some("Set output.interval for more states.");
    let case = only.map(|run| html! { details { summary { "case.toml" } pre { (run.case.text) } } });
    let layout = only.map_or("rows", |_| "columns");
    Ok(html! {
        div class=(layout) {
            (section("Outcome", None, tables::outcome(runs, &estimates)))
            (section("Dimensionless groups", Some(GROUPS), tables::groups(runs)))
            (section("What differs", None, tables::differences(runs)))
            (section("Warnings", None, warnings(runs)))
        }
        (section("Events", None, tables::events(runs)))
        (section("Fields", few_states, only.map(slider).transpose()?.unwrap_or_default()))
        (section("Deposit", suspended, grid("pictures", deposits)))
        (section("History", None, grid("plots", curves.against_time())))
        (grid(layout, html! {
            (section("Conservation", Some(CONSERVATION), tables::conservation(runs)))
            (section("Time per stage", Some("In the last launch."), tables::stages(runs)))
            (section("Steps", None, grid("plots", curves.steps())))
        }))
        (section("Step limits", Some("The number of steps that each has bound."), tables::step_limits(runs)))
        (section("The case as run", None, case.unwrap_or_default()))
    })
}

fn page(runs: &[Results]) -> Result<Markup> {
    let only = runs.first().filter(|_| runs.len() == 1);
    let title = only.map_or(format!("{} runs", runs.len()), |run| run.name.clone());
    Ok(html! {
        (PreEscaped(REPORT_BANNER))
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(CONTENT_POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (title) }
                (body(runs, only)?)
                footer { "dropmpi " (env!("CARGO_PKG_VERSION")) }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    })
}
