//! The choice of the stepper, and the work of the pressure solve.

use crate::harness::*;

fn most_iterations(job: Job, options: &[&str]) -> u64 {
    job.run_with(&[&["--max-steps", "2", "--", "-pressure_ksp_rtol", "1e-6"], options].concat());
    job.summary()["solvers"]["pressure"]["most_iterations"].as_u64().unwrap()
}

#[test]
fn the_pressure_takes_few_iterations_on_odd_and_stretched_grids_and_any_ranks() {
    let bubble = || Job::new("bubble_3d").set(&["domain.cells=[33, 41, 29]"]);
    let serial = most_iterations(bubble(), &[]);
    assert!((3..=12).contains(&serial), "{serial}");
    assert_eq!(most_iterations(bubble().ranks(5), &[]), serial);
    let stretched = most_iterations(Job::new("son2015").set(&STEPPINGS[1..]), &[]);
    assert!((3..=20).contains(&stretched), "{stretched}");
}

#[test]
fn petscs_own_preconditioners_get_a_matrix() {
    let job = || Job::new("hysing").set(&["domain.cell=0.03125"]);
    let own = job().run_with(&["--max-steps", "10"]);
    for (ranks, options) in [
        (2, &["-pc_type", "hypre"][..]),
        (1, &["-pc_type", "gamg"]),
        (1, &["-ksp_type", "preonly", "-pc_type", "lu"]),
    ] {
        own.assert_matches(
            &job().ranks(ranks).run_with(&[&["--max-steps", "10", "--"], options].concat()),
            2e-3,
        );
    }
    assert_eq!(most_iterations(job(), &["-pressure_ksp_type", "preonly", "-pressure_pc_type", "lu"]), 1);
    assert_exit(&job().attempt(&["--", "-ksp_max_it", "1"]), 1, "the pressure solve failed");
}

#[test]
fn auto_picks_a_stepper_and_says_why() {
    let breeze = ["boundary.ymax={ type = 'inflow', velocity = [0, -1] }"];
    for (name, settings, stepping, reason) in [
        ("son2015", &[][..], "implicit", "evaporation"),
        ("son2015", &breeze, "implicit", "evaporation"),
        ("resting_drop", &[], "implicit", "slow"),
        ("impact", &[], "explicit", "Weber"),
        ("impact", &["gas.flow=false"], "implicit", "a gas that flows"),
        ("hysing", &[], "explicit", "Bond"),
        ("lamb_drop", &[], "explicit", "every wave"),
        ("taylor_green", &[], "explicit", "an interface"),
    ] {
        let job = Job::new(name).set(settings);
        let printed = String::from_utf8(job.attempt(&["--max-steps", "0"]).stdout).unwrap();
        assert!(
            printed.contains(&format!("{stepping} stepping: ")) && printed.contains(reason),
            "{name}: {printed}"
        );
        assert_eq!(job.summary()["stepping"], stepping);
    }
}

#[test]
fn a_restart_keeps_its_stepper_unless_the_case_names_the_other() {
    let job = Job::new("lamb_drop");
    job.run_with(&["--max-steps", "2"]);
    job.run_with(&["--restart", "--max-steps", "3", "--set", "time.end=1e4"]);
    assert_eq!(job.summary()["stepping"], "explicit");
    assert_exit(&job.attempt(&["--restart", "--set", "gas.flow=false"]), 2, "its steps are explicit");
    let history = job.run_with(&["--restart", "--max-steps", "5", "--set", STEPPINGS[0]]);
    assert_eq!(job.summary()["stepping"], "implicit");
    assert_below(history.drift("volume"), 1e-11);
}

#[test]
fn a_force_that_stops_being_finite_fails_the_run_and_keeps_its_last_state() {
    let job = Job::new("taylor_green").set(&["liquid.force=['1e-4*sqrt(1 - t)', 0]"]).ranks(2);
    assert_exit(&job.attempt(&[]), 1, "not finite");
    assert_eq!(job.files_in("checkpoints").len(), 1);
}
