//! Line plots.

use super::scale::{Quantity, Scale, range};
use super::svg::Canvas;

/// Those of Okabe and Ito, which suit colour-blind readers.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

/// A longer line keeps only the extremes of each of so many stretches.
const STRETCHES: usize = 500;

pub struct Line {
    pub label: String,
    pub points: Vec<[f64; 2]>,
    pub colour: usize,
    pub is_estimate: bool,
}

pub struct Plot<'a> {
    pub title: &'a str,
    pub axes: [(&'a str, Quantity); 2],
    pub is_logarithmic: bool,
    pub lines: Vec<Line>,
}

fn thinned(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let extremes = |stretch: &[[f64; 2]]| {
        let by_value = |&a: &usize, &b: &usize| stretch[a][1].total_cmp(&stretch[b][1]);
        let mut places = [(0..stretch.len()).min_by(by_value), (0..stretch.len()).max_by(by_value)];
        places.sort();
        places.map(|place| stretch[place.unwrap_or(0)])
    };
    let mut kept: Vec<_> =
        points.chunks(points.len().div_ceil(STRETCHES).max(1)).flat_map(extremes).collect();
    kept.extend(points.last());
    kept.dedup();
    kept
}

impl Plot<'_> {
    /// Nothing if all its values are zero.
    pub fn draw(mut self) -> String {
        let is_shown = |point: &[f64; 2]| point[1].is_finite() && (point[1] > 0.0 || !self.is_logarithmic);
        self.lines.iter_mut().for_each(|line| line.points.retain(is_shown));
        self.lines.retain(|line| !line.points.is_empty());
        let mut ranges = [0, 1]
            .map(|axis| range(self.lines.iter().flat_map(|line| &line.points).map(|point| point[axis])));
        if self.lines.is_empty() || ranges[1] == [0.0; 2] {
            return String::new();
        }
        // A spike in the first instants leaves the frame, or it would flatten all the rest.
        let start = 0.02 * ranges[0][1];
        let later =
            range(self.lines.iter().flat_map(|line| &line.points).filter(|p| p[0] > start).map(|p| p[1]))[1];
        if matches!(self.axes[1].1, Quantity::Speed | Quantity::MassRate | Quantity::MassRatePerDepth)
            && later > 0.0
        {
            ranges[1][1] = ranges[1][1].min(1.5 * later);
        }
        let units =
            [0, 1].map(|axis| self.axes[axis].1.unit(ranges[axis][0].abs().max(ranges[axis][1].abs())));
        let [across, [low, high]] = [0, 1].map(|axis| ranges[axis].map(|end| units[axis].of(end)));
        let up = if self.is_logarithmic {
            Scale::logarithmic([low / 1.5, high * 1.5])
        } else {
            let starts_at_zero = low >= 0.0 && self.axes[1].1 != Quantity::Temperature;
            let margin = 0.05 * (high - if starts_at_zero { 0.0 } else { low });
            Scale::linear([if starts_at_zero { 0.0 } else { low - margin }, high + margin])
        };
        let mut canvas = Canvas {
            corner: [70.0, 30.0],
            size: [350.0, 200.0],
            scales: [Scale::linear(across), up],
            body: String::new(),
        };
        canvas.axes([&units[0].label(self.axes[0].0), &units[1].label(self.axes[1].0)], true);
        let mut height = 275.0;
        for Line { label, points, colour, is_estimate } in &self.lines {
            let dashes = if *is_estimate { "5 5" } else { ["none", "1 4"][colour / COLOURS.len() % 2] };
            let style = format!(
                r#"stroke="{}" stroke-width="1.8" stroke-dasharray="{dashes}""#,
                COLOURS[colour % COLOURS.len()]
            );
            let mut places: Vec<_> = thinned(points)
                .into_iter()
                .map(|[x, y]| canvas.place([units[0].of(x), units[1].of(y)]))
                .collect();
            // A single point is drawn as a dot.
            places.resize(places.len().max(2), places[0]);
            canvas.path([places], &style);
            if !label.is_empty() {
                canvas.path([[[70.0, height + 4.0], [94.0, height + 4.0]]], &style);
                canvas.text([101.0, height + 8.0], "start", label);
                height += 17.0;
            }
        }
        canvas.finish(self.title, [440.0, height + 4.0])
    }
}
