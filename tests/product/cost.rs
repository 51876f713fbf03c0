//! The work of a step, in counts that do not depend on the machine.

use crate::harness::*;

/// A figure of the summary for each step, and its budget. A budget is about a fifth above the present count.
#[track_caller]
fn assert_within_budgets(job: &Job, budgets: &[(&str, f64)]) {
    let summary = job.summary();
    let per_step =
        |name| summary.pointer(name).unwrap().as_f64().unwrap() / summary["steps"].as_f64().unwrap();
    let counts: Vec<f64> = budgets.iter().map(|budget| per_step(budget.0)).collect();
    assert!(
        counts.iter().zip(budgets).all(|(&count, &(_, most))| count <= most && count > 0.4 * most),
        "{counts:?}"
    );
}

#[test]
fn an_explicit_step_keeps_to_its_iterations_and_allocations() {
    let job = Job::new("hysing").set(&["domain.cells=[32, 128]"]);
    job.run_with(&["--max-steps", "100"]);
    assert_within_budgets(
        &job,
        &[
            ("/solvers/pressure/iterations", 3.0),
            ("/solvers/viscous/iterations", 8.8),
            ("/allocations", 450.0),
        ],
    );
}

#[test]
fn a_drying_step_factorises_once_and_keeps_to_its_solves() {
    let job = Job::new("son2015").set(COARSE_SON).set(&["particles=off", "output=off"]);
    job.run();
    assert!(job.table("history.csv").last("step") < 130.0);
    let budgets = [
        ("/solvers/flow/matrices", 1.2),
        ("/solvers/thermal/matrices", 1.2),
        ("/solvers/flow/iterations", 2.5),
        ("/solvers/thermal/iterations", 3.6),
        ("/allocations", 2500.0),
    ];
    assert_within_budgets(&job, &budgets);
}
