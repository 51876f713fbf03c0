//! Which plots a report has. With several runs, each is a colour.

use maud::Markup;

use super::classical::{Classical, Row};
use super::plot::{Line, Plot};
use super::results::Results;
use super::scale::Quantity;
use crate::case::{CurveLegend, Phase};
use crate::grid::Geometry;

const TIME: (&str, Quantity) = ("time", Quantity::Time);

pub struct Curves<'a> {
    pub runs: &'a [Results],
    pub estimates: &'a [Option<Classical>],
}

impl Curves<'_> {
    /// One run shows all the `kinds`, each with its label. Several show the first that each has.
    fn lines(&self, kinds: &[(&str, &str)], points: impl Fn(&Results, &str) -> Vec<[f64; 2]>) -> Vec<Line> {
        let line =
            |label: &str, points, colour| Line { label: label.into(), points, colour, is_estimate: false };
        if let [run] = self.runs {
            let of_kind = |(&(kind, label), colour)| line(label, points(run, kind), colour);
            return kinds.iter().zip(0..).map(of_kind).collect();
        }
        let first = |run| kinds.iter().map(|kind| points(run, kind.0)).find(|points| !points.is_empty());
        let runs = self.runs.iter().zip(0..);
        runs.map(|(run, colour)| line(&run.name, first(run).unwrap_or_default(), colour)).collect()
    }

    /// Plots columns of the history. `estimated` picks the same quantity from the classical estimate.
    fn history(
        &self,
        title: &str,
        axis: (&str, Quantity),
        kinds: &[(&str, &str)],
        estimated: Option<fn(&Row) -> f64>,
    ) -> Markup {
        let mut lines =
            self.lines(kinds, |run, name| run.series(name, !["volume", "evaporation_rate"].contains(&name)));
        let estimates = self.estimates.iter().zip(0..);
        let estimates = estimates.filter_map(|(of, colour)| Some((of.as_ref()?, estimated?, colour)));
        let end_of = |run: &Results| run.history.last("time") * run.lifetime().map_or(1.0, |_| 1.5);
        let end = self.runs.iter().map(end_of).fold(0.0, f64::max);
        for (Classical { name, rows }, value, colour) in estimates {
            let points =
                rows.iter().filter(|row| row.time <= end).map(|row| [row.time, value(row)]).collect();
            let is_first = lines.iter().all(|line| !line.is_estimate);
            let label = if is_first { format!("{name}: no cooling, unbounded gas") } else { String::new() };
            lines.push(Line { label, points, colour, is_estimate: true });
        }
        let title = match kinds {
            [(_, first), _, ..] if self.runs.len() > 1 => format!("{title}, {first}"),
            _ => title.into(),
        };
        Plot { title: &title, axes: [TIME, axis], is_logarithmic: false, lines }.draw()
    }

    pub fn against_time(&self) -> Markup {
        let is_planar = self.runs.iter().all(|run| run.case.grid.geometry == Geometry::Planar);
        let (volume, rate) = if is_planar {
            (Quantity::Area, Quantity::MassRatePerDepth)
        } else {
            (Quantity::Volume, Quantity::MassRate)
        };
        let (length, speed) = (Quantity::Length, Quantity::Speed);
        let temperatures = [
            ("apex_temperature", "apex"),
            ("surface_temperature", "surface"),
            ("mean_temperature", "mean"),
            ("substrate_temperature", "substrate"),
            ("solid_temperature", "solids"),
        ];
        let amount = (if is_planar { "area" } else { "volume" }, volume);
        let angles = [("apparent_contact_angle", "apparent"), ("contact_angle", "local")];
        let extents = [("extent_y", "along y"), ("extent_x", "along x"), ("extent_z", "along z")];
        let mut plots = vec![
            self.history("Volume", amount, &[("volume", "")], Some(|row| row.volume)),
            self.history("Contact radius", ("radius", length), &[("contact_radius", "")], Some(|r| r.radius)),
            self.history("Contact angle", ("angle", Quantity::Angle), &angles, Some(|row| row.angle)),
            self.history("Evaporation rate", ("rate", rate), &[("evaporation_rate", "")], Some(|r| r.rate)),
            self.history("Temperature", ("temperature", Quantity::Temperature), &temperatures, None),
            self.history(
                "Speed in the liquid",
                ("root mean square", speed),
                &[("rms_liquid_speed", "")],
                None,
            ),
            self.history("Size", ("extent", length), &extents, None),
        ];
        if self.runs.iter().any(|run| run.case.evaporation.is_none() && !run.case.bodies.is_empty()) {
            let along = [("velocity_y", "along y"), ("velocity_x", "along x"), ("velocity_z", "along z")];
            plots.push(self.history("Mean velocity", ("velocity", speed), &along, None));
        }
        let mut of_models: Vec<CurveLegend> = Vec::new();
        for curve in self.runs.iter().flat_map(|run| &run.case.models).flat_map(|model| model.legend().curves)
        {
            if of_models.iter().all(|old| old.title != curve.title) {
                plots.push(self.history(
                    curve.title,
                    (curve.axis, Quantity::Percentage),
                    &curve.columns,
                    None,
                ));
                of_models.push(curve);
            }
        }
        super::concat(plots)
    }

    /// The profile of the deposit, and for one run how it built up. In 3D it follows the row of cells that the
    /// deposit covers most.
    pub fn deposit(&self) -> Markup {
        const STAGES: [(&str, &str); 5] = [
            ("thickness", "at the end"),
            ("at_rest_90", "at rest by 90 % of the time"),
            ("at_rest_75", "by 75 %"),
            ("at_rest_50", "by 50 %"),
            ("at_rest_25", "by 25 %"),
        ];
        let profile = |run: &Results, column: &str| {
            let Some(table) = &run.deposit else { return Vec::new() };
            let (thickness, depth) = (table.column("thickness"), run.case.grid.cells.extent(2));
            let along = |k: usize| thickness.iter().skip(k).step_by(depth).map(|&thickness| thickness > 0.0);
            let covered = |&k: &usize| along(k).filter(|&is_covered| is_covered).count();
            let widest = (0..depth).map(|k| covered(&k)).max().unwrap_or(0);
            let lines: Vec<usize> = (0..depth).filter(|k| covered(k) == widest).collect();
            let row = lines[lines.len() / 2];
            let ends = along(row).position(|is| is).zip(along(row).rposition(|is| is));
            let kept = ends.map_or(0..0, |(first, last)| first.saturating_sub(2)..last + 3);
            let points = table.against("x", column).into_iter().skip(row).step_by(depth);
            points.take(kept.end).skip(kept.start).collect()
        };
        let is_radial = self.runs.iter().all(|run| run.case.grid.geometry == Geometry::Axisymmetric);
        let axes = [
            (if is_radial { "radius" } else { "x" }, Quantity::Length),
            ("particle volume per area", Quantity::Length),
        ];
        Plot { title: "Deposit", axes, is_logarithmic: false, lines: self.lines(&STAGES, profile) }.draw()
    }

    pub fn steps(&self) -> Markup {
        let lines = self.lines(&[("dt", "")], |run, name| run.history.against("step", name));
        let axes = [("step", Quantity::Number), ("length", Quantity::Time)];
        Plot { title: "Time step", axes, is_logarithmic: true, lines }.draw()
    }
}

/// For each conserved quantity, its name and its largest change over the run, relative to its first value.
pub fn budgets(Results { case, history, .. }: &Results) -> Vec<(&'static str, f64)> {
    let drift = |values: Vec<f64>| {
        let first = *values.first().filter(|&&first| first > 0.0)?;
        Some(values.iter().map(|value| (value / first - 1.0).abs()).fold(0.0, f64::max))
    };
    let per_mass = case.dispersed.sign() * case.volume_per_mass(case.dispersed);
    let lost = history.column("evaporated_mass").iter().copied().chain(std::iter::repeat(0.0));
    // The particles of a dry drop no longer count as its volume.
    let volumes = history.column("volume").iter().zip(lost).filter(|row| *row.0 > 0.0);
    let volume = drift(volumes.map(|(volume, mass)| volume + per_mass * mass).collect());
    let name = match (&case.evaporation, case.dispersed) {
        (None, _) => "volume",
        (_, Phase::Liquid) => "volume plus what has evaporated",
        (_, Phase::Gas) => "volume less what has evaporated into it",
    };
    let of_models = case.models.iter().filter_map(|model| model.legend().budget).map(|(name, columns)| {
        let rows = columns.iter().map(|column| history.column(column).len()).min().unwrap_or(0);
        let total = |row: usize| columns.iter().map(|column| history.column(column)[row]).sum();
        (name, drift((0..rows).map(total).collect()))
    });
    let all = [(name, volume.filter(|_| !case.verification.frozen_interface))].into_iter().chain(of_models);
    all.filter_map(|(name, drift)| Some((name, drift?))).collect()
}
