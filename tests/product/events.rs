//! What a run says has happened in it.

use crate::harness::*;

/// The kind and the time of each.
fn events(job: &Job) -> Vec<(String, f64)> {
    let of =
        |event: &serde_json::Value| (event["kind"].as_str().unwrap().into(), event["time"].as_f64().unwrap());
    job.summary()["events"].as_array().unwrap().iter().map(of).collect()
}

fn kinds(job: &Job) -> Vec<String> {
    events(job).into_iter().map(|event| event.0).collect()
}

fn stick_slip() -> Job {
    Job::new("stick_slip").set(&["domain.cell=80um", "domain.fine.growth=2"])
}

/// Two planar caps, under a uniform flux.
fn caps(second: &str, flux: f64) -> Job {
    Job::from_text(&format!(
        "domain = {{ geometry = 'planar', size = ['120 um', '40 um'], cell = '2.5 um' }}
        liquid = {{ density = 1000, viscosity = 0.01 }}
        gas = {{ density = 1.2, viscosity = 2e-5 }}
        interface.tension = 0.072
        drop = [{{ shape = 'cap', contact_angle = 70, centre = ['35 um'], contact_radius = '22 um' }},
                {{ shape = 'cap', contact_angle = 70, centre = ['{second}'], contact_radius = '14 um' }}]
        boundary = {{ ymin = {{ type = 'wall', contact_angle = 70 }}, ymax.type = 'open' }}
        vapour = {{ law = 'prescribed', flux = {flux} }}
        time.end = 5"
    ))
}

#[test]
fn a_line_unpins_at_popovs_time_and_the_drop_dries_in_log_summary_and_report() {
    let job = stick_slip();
    let log = String::from_utf8(job.attempt(&[]).stdout).unwrap();
    assert_eq!(kinds(&job), ["unpin", "film", "dry"]);
    assert_close(events(&job)[0].1, 1252.0, 0.03);
    assert_eq!(events(&job)[2].1, job.table("history.csv").last("time"));
    let page = job.text("report.html");
    for text in ["unpins and recedes", "thin-film model takes over", "the drop is dry"] {
        assert!(log.contains(text) && page.contains(text), "{text}");
    }
}

#[test]
fn a_line_without_hysteresis_never_unpins() {
    let job = stick_slip().set(&[
        "boundary.ymin.contact_angle=90",
        "particles={ fraction = 1e-6, diameter = 1e-5, parcels = 500 }",
    ]);
    let job = job.set(&["time.stop_at_volume=0.6"]);
    job.run();
    assert_eq!(kinds(&job), [""; 0]);
}

#[test]
fn events_survive_a_restart_on_other_ranks_while_a_line_sets_off() {
    let job = || stick_slip().set(&["time.end=1450"]);
    let (straight, split) = (job(), job());
    straight.run();
    let onset = straight.summary()["events"][0]["step"].as_u64().unwrap();
    split.run_with(&["--max-steps", &(onset + 1).to_string()]);
    assert_eq!(kinds(&split), [""; 0]);
    let split = split.ranks(2);
    split.run_with(&["--restart"]);
    let [whole, resumed] = [&straight, &split].map(|job| job.summary()["events"].clone());
    assert_eq!((&whole[0]["step"], &whole[0]["text"]), (&resumed[0]["step"], &resumed[0]["text"]));
    let split = split.ranks(1).set(&["time.end=1460"]);
    split.run_with(&["--restart"]);
    assert_eq!(split.summary()["events"], resumed);
}

#[test]
fn a_deposit_pins_its_line_once() {
    let job = stick_slip().set(&[
        "drop.contact_angle=40",
        "boundary.ymin.contact_angle=pinned",
        "domain.cell=50um",
    ]);
    let job = job
        .set(&["particles={ fraction = 0.05, diameter = 4e-7, parcels = 2000 }", "time.stop_at_volume=0.5"]);
    job.run();
    assert_eq!(kinds(&job), ["self_pin", "closure"]);
}

#[test]
fn an_impact_pins_its_line_at_the_widest_and_unpins_it_to_recede() {
    let job = Job::new("impact").set(&["domain.cell=64.5um"]);
    let history = job.run();
    let found = events(&job);
    assert_eq!(kinds(&job), ["pin", "unpin"]);
    let widest = history["contact_radius"].iter().copied().fold(0.0, f64::max);
    // To a cell.
    found.iter().for_each(|(_, time)| assert_below(history.at("contact_radius", *time) - widest, 64.5e-6));
}

#[test]
fn growing_drops_change_the_stepper_and_merge_once() {
    let job = caps("77 um", -0.01).set(&["time.end=0.3"]);
    job.run();
    assert_eq!(kinds(&job), ["stepper", "merge", "stepper"]);
}

#[test]
fn each_of_two_drops_dries_by_itself() {
    let job = caps("90 um", 0.01).set(&["gas.flow=false"]);
    job.run();
    assert_eq!(kinds(&job), ["film", "dry", "film", "dry"]);
    assert_eq!(job.summary()["dried"][0]["time"].as_f64(), Some(events(&job)[1].1));
}

#[test]
fn a_jet_sheds_a_drop_that_leaves_without_merging() {
    let job =
        Job::new("dripping_jet").set(&["domain.cell=25um", "domain.size=['0.3 mm', '2 mm']", "output=off"]);
    let job = job.set(&["time.end=2.4 ms"]);
    job.run();
    let kinds = kinds(&job);
    assert!(kinds[0] == "split" && kinds.contains(&"leave".into()) && kinds.len() < 12, "{kinds:?}");
}
