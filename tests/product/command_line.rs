//! Flags, exit statuses, messages and the files of a run.

use crate::harness::*;

fn son() -> Job {
    Job::new("son2015").set(COARSE_SON)
}

fn stdout(output: std::process::Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn bad_input_gets_one_message_from_several_ranks_and_writes_nothing() {
    let job = son().set(&["liquid.viscosty=1"]).ranks(3);
    assert_exit(&job.attempt(&[]), 2, "did you mean `viscosity`");
    assert_exit(&job.launch(&["absent.toml"]), 2, "cannot read absent.toml");
    assert_eq!(std::fs::read_dir(job.folder.path()).unwrap().count(), 0);
}

#[test]
fn results_are_kept_unless_a_valid_run_overwrites_them() {
    let job = son();
    job.run_with(&["--max-steps", "2"]);
    let history = job.text("history.csv");
    std::fs::write(job.path("fields/notes.txt"), "mine").unwrap();
    assert_exit(&job.attempt(&[]), 2, "--overwrite");
    assert_exit(&job.attempt(&["--overwrite", "--set", "time.end=soon"]), 2, "time.end");
    assert_exit(&job.attempt(&["--overwrite", "--", "-ksp_type", "nonesuch"]), 2, "nonesuch");
    assert_eq!(job.text("history.csv"), history);

    assert_eq!(job.run_with(&["--overwrite", "--max-steps", "1"])["step"], [0.0, 1.0]);
    assert_eq!(job.files_in("checkpoints"), [job.path("checkpoints/step-000000001.h5")]);
    assert_eq!(job.text("fields/notes.txt"), "mine");
}

#[test]
fn a_users_own_files_are_never_replaced() {
    for name in ["case.toml", "history.csv", "summary.json"] {
        let job = son();
        std::fs::create_dir(job.path("")).unwrap();
        std::fs::write(job.path(name), "# mine").unwrap();
        assert_exit(&job.attempt(&["--overwrite"]), 2, "not written by dropmpi");
        assert_eq!((job.text(name).as_str(), job.files_in("").len()), ("# mine", 1));
    }
}

#[test]
fn check_warns_of_slips_coarse_drops_and_endless_runs() {
    let job = Job::new("son2015");
    let warnings = |settings: &[&str]| {
        let settings = settings.iter().flat_map(|setting| ["--set", setting]);
        let output = job
            .launch(&["check", job.case.to_str().unwrap()].into_iter().chain(settings).collect::<Vec<_>>());
        assert!(output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    assert_eq!(warnings(&[]), "");
    let stray = "drop=[{ shape = 'cap', contact_angle = 58, volume = '38 pL' }, { shape = 'sphere', centre = [0, '0.4 mm'], radius = '60 um' }]";
    for (setting, hint) in [
        ("interface.tension=72", "did you mean \"72 mN/m\""),
        ("domain.cell=5um", "drop[0] is not resolved"),
        (stray, "drop[1] is not resolved"),
        ("time.max_step=1e-12", "unrealistic"),
    ] {
        assert!(warnings(&[setting]).contains(hint), "{setting}");
    }
}

#[test]
fn a_grid_beyond_the_memory_is_refused_before_it_is_made() {
    let job = Job::new("scaling_bubble").set(&["domain.cells=[4000, 4000, 4000]"]);
    let refused = job.attempt(&[]);
    assert_exit(&refused, 2, "[domain] gives");
    assert_exit(&refused, 2, "GB of memory");
    assert_eq!(std::fs::read_dir(job.folder.path()).unwrap().count(), 0);
    let check = ["check", job.case.to_str().unwrap(), "--set", "domain.cells=[4000, 4000, 4000]"];
    assert_exit(&job.launch(&check), 2, "--ranks");
    assert!(job.launch(&[&check[..], &["--ranks", "65536"]].concat()).status.success());
}

#[test]
fn a_run_writes_fields_at_the_interval_and_a_summary() {
    let job = son().set(&["time.end=25 us", "output.interval=10 us"]);
    let log = stdout(job.attempt(&[]));
    assert!(log.contains("time left") && !log.contains(['\r', '\x1b']), "{log}");
    let index = job.text("fields.xdmf");
    let times =
        index.split("<Time Value=\"").skip(1).map(|rest| rest.split('"').next().unwrap().parse().unwrap());
    assert_eq!(times.collect::<Vec<f64>>(), [0.0, 10e-6, 20e-6, 25e-6]);
    for reference in index.split("\"HDF\">").skip(1).map(|rest| rest.split('<').next().unwrap()) {
        let (file, dataset) = reference.split_once(':').unwrap();
        assert!(hdf5::File::open(job.path(file)).unwrap().link_exists(dataset), "{reference}");
    }
    let (summary, history) = (job.summary(), job.table("history.csv"));
    assert_eq!((&summary["status"], &summary["ranks"]), (&"finished".into(), &1.into()));
    assert_eq!(summary["steps"].as_f64(), Some(history.last("step")));
    assert_eq!(summary["cells"], job.field("temperature").len());
    assert_close(history["dt"].iter().sum(), 25e-6, 1e-12);
}

#[test]
fn the_case_as_run_repeats_the_run() {
    let first = son();
    let history = first.run_with(&["--max-steps", "3"]);
    history.assert_matches(&Job::from_text(&first.text("case.toml")).run_with(&["--max-steps", "3"]), 0.0);
}

#[test]
fn petsc_options_reach_the_solvers() {
    let job = son().set(&["particles.method=continuum"]);
    let direct = job.run_with(&["--max-steps", "3"]);
    let options = [
        "--overwrite",
        "--max-steps",
        "3",
        "--",
        "-ksp_converged_reason",
        "-poisson_pc_type",
        "ilu",
        "-misspelt",
    ];
    let output = job.attempt(&options);
    assert!(String::from_utf8_lossy(&output.stderr).contains("did not use the option -misspelt"));
    assert!(stdout(output).contains("CONVERGED_RTOL"));
    let poisson = &job.summary()["solvers"]["poisson"];
    assert!(poisson["iterations"].as_u64() > poisson["solves"].as_u64().map(|solves| 5 * solves));
    direct.assert_matches(&job.table("history.csv"), 1e-6);
}

#[test]
fn a_solver_that_cannot_converge_fails_the_run_on_all_ranks() {
    let job = son().ranks(2);
    assert_exit(
        &job.attempt(&["--", "-flow_pc_type", "none", "-flow_ksp_max_it", "2"]),
        1,
        "flow solve failed",
    );
    assert_eq!(job.summary()["status"], "failed");
}

#[test]
fn a_step_that_is_too_long_is_retried_shorter() {
    let job = Job::new("resting_drop").set(&["domain.cell=0.1mm", "boundary.ymin.contact_angle=90"]);
    let history = job.run_with(&["--max-steps", "1"]);
    assert!(job.summary()["retried_steps"].as_u64() >= Some(1));
    assert_below(history["contact_radius"][0] - history["contact_radius"][1], 1e-4);
}

#[test]
fn the_wall_time_stops_a_run_with_a_checkpoint() {
    let job = son().ranks(2);
    job.run_with(&["--wall-time", "0.01s"]);
    assert_eq!((&job.summary()["status"], job.files_in("checkpoints").len()), (&"stopped".into(), 1));
}

#[test]
fn every_case_is_built_in_and_passes_its_check() {
    let job = Job::new("son2015");
    let listed = stdout(job.launch(&["new"]));
    assert!(listed.starts_with("Examples\n  son2015 "), "{listed}");
    for path in crate::harness::case_files() {
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert_eq!(listed.matches(&format!("\n  {name} ")).count(), 1, "{path:?}");
        if path.parent().unwrap().ends_with("shapes") {
            assert!(stdout(job.launch(&["shape", path.to_str().unwrap()])).starts_with("Equilibrium"));
            continue;
        }
        let output = job.launch(&["check", path.to_str().unwrap()]);
        let warnings = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(warnings, "", "{path:?}");
        assert!(stdout(output).ends_with("The case is valid.\n"));
    }
    assert_eq!(stdout(job.launch(&["new", "son2015"])), std::fs::read_to_string(&job.case).unwrap());
    let report = stdout(job.launch(&["check", job.case.to_str().unwrap(), "--ranks", "64"]));
    assert!(report.contains("radius 21.0 um") && report.contains("Prandtl 6.26"), "{report}");
}
