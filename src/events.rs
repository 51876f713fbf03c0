//! What has happened in a run, for the log, the summary and the report.
//!
//! Every rank keeps the same log, since all that enters it has been through a reduction.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::case::units::readable;
use crate::grid::{AXIS_NAMES, Geometry, Grid, Point};
use crate::logging::say;

/// The events of one kind that are listed singly. One more entry counts the rest.
const MOST_OF_A_KIND: usize = 12;

/// A step and the time at its end.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Moment {
    pub step: u64,
    pub time: f64,
}

/// Its names are part of the checkpoint format and of the summary.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Event {
    pub step: u64,
    pub time: f64,
    pub kind: String,
    pub text: String,
    /// Present in an entry that stands for several events.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count: Option<u64>,
}

/// A checkpoint holds the log, so it survives restarts.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct EventLog {
    pub events: Vec<Event>,
    /// The text of each kind of warning that the solution has called for.
    pub warnings: BTreeMap<String, String>,
}

impl EventLog {
    /// All ranks must call it alike.
    pub fn add(&mut self, Moment { step, time }: Moment, kind: &str, text: String) {
        let shown = readable(time, "s");
        if let Some(last) = self.events.iter_mut().find(|old| old.kind == kind && old.count.is_some()) {
            let count = last.count.map_or(1, |count| count + 1);
            last.count = Some(count);
            last.text = format!("{count} more of this kind; the last: {text}, at t = {shown}");
            return;
        }
        say(&format!("step {step}, t = {shown}: {text}"));
        let is_flood = self.events.iter().filter(|old| old.kind == kind).count() >= MOST_OF_A_KIND;
        if is_flood {
            say("further events of this kind are only counted");
        }
        let event = Event { step, time, kind: kind.into(), text, count: is_flood.then_some(1) };
        self.events.insert(self.events.partition_point(|old| old.time <= time), event);
    }

    pub fn warn_once(&mut self, kind: &str, text: String) {
        self.warnings.entry(kind.into()).or_insert_with(|| {
            log::warn!("{text}");
            text
        });
    }
}

/// Where a body is, for a message. Around an axis only its height tells it from the others.
pub fn place(grid: &Grid, point: Point) -> String {
    // Rounding errors, which differ with the rank count, must not show where a coordinate is zero.
    let shown = |axis: usize| {
        let resolution = 1e-3 * grid.axes[axis].width(grid.axes[axis].locate(point[axis]).max(0.0) as i32);
        let value = if point[axis].abs() < resolution { 0.0 } else { point[axis] };
        format!("{} = {}", AXIS_NAMES[axis], readable(value, "m"))
    };
    let first = usize::from(grid.geometry == Geometry::Axisymmetric && point.x == 0.0);
    (first..grid.dims).map(shown).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_one_kind_is_counted_and_hides_no_other() {
        let (mut log, at) = (EventLog::default(), |step| Moment { step, time: step as f64 });
        (0..1000).for_each(|step| log.add(at(step), "split", "it splits".into()));
        log.add(at(1000), "dry", "it is dry".into());
        assert_eq!(log.events.iter().map(|event| event.count.unwrap_or(1)).sum::<u64>(), 1001);
        assert_eq!(
            (log.events.len(), log.events[MOST_OF_A_KIND + 1].kind.as_str()),
            (MOST_OF_A_KIND + 2, "dry")
        );
    }
}
