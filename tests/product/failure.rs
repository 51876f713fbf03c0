//! A failure ends the whole job with one message, and the last good checkpoint is intact.

use std::process::Command;

use crate::harness::*;
use crate::ranks::{busy_impact, tight_son};
use crate::running::*;

fn bubble() -> Job {
    Job::new("hysing").set(&["domain.cells=[16, 64]", "checkpoint={ steps = 2, keep = 1 }"]).ranks(2)
}

#[track_caller]
fn assert_restarts(job: &Job, flags: &[&str]) {
    let output = job.attempt(&[&["--restart", "--max-steps", "1"], flags].concat());
    let log = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && log.contains("continuing from") && !log.contains("damaged"), "{log}");
}

#[test]
fn a_write_that_fails_on_one_rank_or_on_all() {
    for first in [0, 1] {
        let job = bubble().set(&["time.end=1000", "time.stepping=explicit", "checkpoint.steps=5"]);
        let running = Running::start(&job, &[]).at_step(6);
        for rank in &running.ranks()[first..] {
            let limited = Command::new("prlimit").args(["--fsize=60000", &format!("--pid={rank}")]).status();
            assert!(limited.unwrap().success());
        }
        assert_exit(&running.finish(), 1, "File too large");
        assert_eq!((&job.summary()["status"], job.files_in("checkpoints").len()), (&"failed".into(), 1));
        assert_restarts(&job, &[]);
    }
}

#[test]
fn a_rank_that_dies() {
    let job = busy_impact().set(&["time.end=1ms", "checkpoint.steps=2"]).ranks(2);
    let running = Running::start(&job, &[]).at_step(3);
    send("KILL", running.ranks()[1]);
    assert!(!running.finish().status.success());
    assert_restarts(&job, &[]);
}

#[test]
fn an_error_inside_petsc() {
    let job = tight_son().ranks(3);
    job.run_with(&["--max-steps", "1"]);
    assert_exit(&job.attempt(&["--restart", "--", "-pc_factor_mat_solver_type", "nonesuch"]), 1, "nonesuch");
    assert_eq!(job.summary()["status"], "failed");
    assert_restarts(&job, &[]);
}

#[test]
fn a_formula_that_turns_to_nan_in_a_corner_of_the_domain() {
    let explicit = bubble().set(&["liquid.force=[0, 'sqrt(2.05 - y - t)']"]);
    let implicit =
        tight_son().set(&["liquid.heat_source=sqrt(1 - t*x/2e-11)", "checkpoint.steps=2"]).ranks(2);
    for job in [explicit, implicit] {
        assert_exit(&job.attempt(&[]), 1, "step");
        assert_eq!(job.summary()["status"], "failed");
        assert!(job.table("history.csv").0.values().flatten().all(|value| value.is_finite()));
        assert_restarts(&job, &[]);
    }
}

#[test]
fn a_step_that_collapses() {
    let job = Job::new("shear_layer").set(&[
        "domain={ geometry = 'planar', size = [1, 1], cells = [4, 4] }",
        "liquid={ density = 1, viscosity = 0, velocity = [1, 0], force = ['(t > 1)*1e12', 0] }",
        "time={ end = 2 }",
    ]);
    assert_exit(&job.attempt(&[]), 1, "collapsed");
    assert!(job.summary()["steps"].as_u64() < Some(2000));
}
