//! `report.html`.

use crate::harness::*;
use crate::running::Running;

fn son() -> Job {
    Job::new("son2015").set(COARSE_SON)
}

fn titles(page: &str) -> Vec<&str> {
    page.split("<title>").skip(2).map(|rest| rest.split('<').next().unwrap()).collect()
}

#[track_caller]
fn assert_has_figures(page: &str, wanted: &[&str]) {
    let titles = titles(page);
    for title in wanted {
        assert!(titles.iter().any(|found| found.starts_with(title)), "{title} is not among {titles:?}");
    }
    // The base64 of a picture may spell anything.
    let mut words = page.split('"').filter(|word| !word.starts_with("data:"));
    assert!(words.all(|word| !word.contains("NaN") && !word.starts_with("inf")));
}

/// The first cell of a row of some table.
fn cell<'a>(page: &'a str, row: &str) -> &'a str {
    page.split(&format!("<th>{row}</th><td>")).nth(1).unwrap().split('<').next().unwrap()
}

#[test]
fn a_run_ends_with_a_page_that_needs_no_other_file() {
    let job = son().set(&["time.end=30 us", "output.interval=10 us"]);
    job.run();
    let page = job.text("report.html");
    let fields = ["Flow", "Temperature", "Vapour", "Suspended particles", "Deposit", "From above"];
    assert_has_figures(&page, &fields);
    assert_has_figures(&page, &["Volume", "Contact radius", "Contact angle", "Evaporation rate"]);
    assert_eq!(page.matches("class=\"frame\"").count(), 4);
    assert_eq!(cell(&page, "Prandtl"), "6.26");
    assert_below(cell(&page, "particles").replace('\u{2212}', "-").parse().unwrap(), 1e-10);
    assert!(cell(&page, "flow").ends_with('%'));
    assert!(!page.contains("src=") && page.split("href=\"").skip(1).all(|link| link.starts_with("data:")));
}

#[test]
fn the_limits_of_the_steps_are_counted_across_a_restart() {
    let job = son().set(&["time.max_step=1 ps"]);
    job.run_with(&["--max-steps", "2"]);
    job.run_with(&["--restart", "--max-steps", "5"]);
    assert_eq!(cell(&job.text("report.html"), "time.max_step"), "5");
}

#[test]
fn the_classical_lifetimes_are_popovs_and_that_of_the_d_squared_law() {
    let lifetime = |job: Job, unit: &str| {
        job.run_with(&["--max-steps", "1"]);
        cell(&job.text("report.html"), "classical lifetime").strip_suffix(unit).unwrap().parse().unwrap()
    };
    // 1838 s, as the case derives it, and rho_l R^2/(2 D dc) = 2000 s.
    assert_close(lifetime(Job::new("stick_slip"), " s (Popov)"), 1838.0, 2e-3);
    let sphere = "drop=[{ shape = 'sphere', centre = [0, '3 mm'], radius = '1 mm' }]";
    let domain = "domain={ geometry = 'axisymmetric', size = ['3 mm', '6 mm'], cell = '50 um' }";
    assert_close(lifetime(Job::new("stick_slip").set(&[sphere, domain]), " s (d² law)"), 2000.0, 2e-3);
}

#[test]
fn a_running_and_a_failed_job_have_reports() {
    let job = son().set(&["time.max_step=1 us"]);
    let running = Running::start(&job, &[]).at_step(3);
    let mut command = job.command(&[], &["report", "out"]);
    assert!(command.output().unwrap().status.success());
    drop(running);
    assert_eq!(cell(&job.text("report.html"), "status"), "running, or killed");

    assert_exit(
        &job.attempt(&["--overwrite", "--", "-flow_pc_type", "none", "-flow_ksp_max_it", "2"]),
        1,
        "flow",
    );
    assert!(cell(&job.text("report.html"), "status").contains("flow solve failed"));
}

#[test]
fn several_runs_are_overlaid_and_their_text_stays_text() {
    let (job, name) = (son().set(&["particles.fraction=0.05*(x<y)"]), "<b>&\"");
    job.run_with(&["--max-steps", "2"]);
    std::fs::rename(job.path(""), job.folder.path().join(name)).unwrap();
    job.run_with(&["--max-steps", "2", "--set", "particles.fraction=0.01"]);
    for arguments in [&["report", "out", name][..], &["report", name]] {
        assert!(job.launch(arguments).status.success());
    }
    for folder in ["", name] {
        let page = std::fs::read_to_string(job.folder.path().join(folder).join("report.html")).unwrap();
        assert!(page.contains("&lt;b&gt;&amp;&quot;") && page.contains("x&lt;y"));
        assert!(!page.contains("<b>") && !page.contains("x<y"));
        assert_eq!(page.contains("<th>particles.fraction</th><td>0.01</td>"), folder.is_empty());
    }
}

#[test]
fn three_dimensions_get_slices_and_a_top_view() {
    let job =
        Job::new("ring_3d").set(&["particles.parcels=3000", "domain.cell=0.125mm", "domain.fine.growth=2"]);
    job.run_with(&["--max-steps", "1"]);
    let wanted = ["Flow at z = ", "Flow at x = ", "Thickness from above", "Suspended particles from above"];
    assert_has_figures(&job.text("report.html"), &wanted);
}

#[test]
fn a_page_of_the_users_own_is_kept() {
    let job = son();
    assert_exit(&job.launch(&["report", "out"]), 2, "holds no results");
    job.run_with(&["--max-steps", "1"]);
    std::fs::write(job.path("report.html"), "mine").unwrap();
    assert_exit(&job.launch(&["report", "out"]), 2, "not written by dropmpi");
    job.run_with(&["--overwrite", "--max-steps", "1"]);
    assert_eq!(job.text("report.html"), "mine");
}
