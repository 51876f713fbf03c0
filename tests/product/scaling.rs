//! What a step sends, which decides how a run scales.

use crate::harness::*;

/// Exchanges, messages, bytes and reductions of the busiest rank in a step.
fn traffic(job: &Job, steps: u32) -> [f64; 4] {
    job.run_with(&["--max-steps", &steps.to_string()]);
    let counts = &job.summary()["communication"];
    ["exchanges", "messages", "bytes", "reductions"]
        .map(|name| counts[name].as_f64().unwrap() / f64::from(steps))
}

/// These are budgets, a tenth above the present counts. A change that needs more should have a reason.
#[track_caller]
fn assert_within_budget(counts: [f64; 4], budget: [f64; 4]) {
    assert!(
        counts.iter().zip(budget).all(|(&count, most)| count <= most && count > 0.5 * most),
        "{counts:?}"
    );
}

#[test]
fn an_explicit_step_keeps_to_its_budget() {
    let job = Job::new("scaling_bubble").set(&["domain.cells=[40, 40, 40]"]).ranks(8);
    assert_within_budget(traffic(&job, 4), [210.0, 830.0, 1.8e6, 92.0]);
}

#[test]
fn an_implicit_step_keeps_to_its_budget() {
    let job = Job::new("popov_3d").set(&["domain.cell=0.2mm", "domain.fine.growth=2"]).ranks(4);
    assert_within_budget(traffic(&job, 2), [5900.0, 14800.0, 5.3e6, 1400.0]);
}

#[test]
fn a_single_rank_sends_nothing() {
    assert_eq!(traffic(&Job::new("scaling_bubble").set(&["domain.cells=[12, 12, 12]"]), 1), [0.0; 4]);
}
