//! Surfactants and surface viscosity, in both steppers and all geometries.

use crate::harness::*;
use crate::ranks::{busy_impact, tight_son};

const COARSE: &[&str] = &["domain.cell=0.1", "domain.fine.growth=1.4"];

/// One species that dissolves in each fluid, and an insoluble one that the first turns into.
const MIXTURE: &[&str] = &[
    "surfactant=[
        { name = 'a', saturation = 4e-6, coverage = 'equilibrium', concentration = 0.5, diffusivity = 1e-8, adsorption = 1e3, desorption = 1e4 },
        { name = 'b', saturation = 3e-6, concentration = 0.1, diffusivity = 1e-8, adsorption = 1e2, phase = 'gas', law = 'linear' },
        { name = 'c', saturation = 5e-6, coverage = '0.1 + 1e3*y', surface_diffusivity = 1e-9 }]",
    "reaction=[{ from = 'a', to = 'c', rate = 30 }]",
];

#[track_caller]
fn assert_conserved(history: &Table, names: &[&str]) {
    let total = |row: usize| names.iter().map(|name| history[&format!("{name}_amount")][row]).sum::<f64>();
    (0..history["step"].len()).for_each(|row| assert_close(total(row), total(0), 1e-11));
}

fn for_each_stepper(check: impl Fn(&[&str])) {
    STEPPINGS.into_iter().for_each(|stepping| check(&[stepping, "liquid.density=0.1", "gas.density=0.1"]));
}

#[test]
fn a_swept_sphere_reaches_its_exponential_profile() {
    let job = Job::new("swept_sphere").set(&["domain.cell=0.0625", "time.end=100"]);
    assert_conserved(&job.run(), &["surfactant"]);
    let surface = job.table("surfactant.csv");
    for (y, coverage) in surface["y"].iter().zip(&surface["surfactant_coverage"]) {
        assert_below(coverage - 2.5 / 2.5_f64.sinh() * (-2.5 * y).exp(), 0.02);
    }
}

#[test]
fn a_sphere_takes_up_what_diffuses_to_it() {
    let frozen = Job::new("adsorbing_sphere").set(COARSE);
    let free = Job::new("adsorbing_sphere").set(COARSE).set(&[
        "verification=off",
        "time.stepping=explicit",
        "time.max_step=0.01",
    ]);
    for history in [frozen.run(), free.run()] {
        assert_close(1e6 * history.last("surfactant_coverage"), 0.68902, 0.02);
        assert_conserved(&history, &["surfactant"]);
    }
}

#[test]
fn an_equilibrium_start_is_langmuirs_and_stays() {
    let species = "{ saturation = 1, coverage = 'Equilibrium', concentration = 2, adsorption = 3, desorption = 4, diffusivity = 1, law = 'none' }";
    let history = Job::new("adsorbing_sphere").set(COARSE).set(&[format!("surfactant=[{species}]")]).run();
    history["surfactant_coverage"].iter().for_each(|&coverage| assert_close(coverage, 0.6, 1e-12));
}

#[test]
fn a_surfactant_makes_a_drop_stretch_more() {
    for_each_stepper(|settings| {
        let stretch = |own: &[&str]| {
            let history = Job::new("extended_drop").set(COARSE).set(settings).set(own).run();
            history.last("extent_y") / history.last("extent_x") - 1.0
        };
        assert_close(stretch(&[]) / stretch(&["surfactant=off", "interface.tension=1"]), 1.13, 0.04);
    });
}

#[test]
fn a_reaction_makes_a_drop_swim() {
    let history = Job::new("reacting_drop").set(COARSE).set(&["time.max_step=0.02"]).run();
    assert_close((history.at("velocity_y", 2.0) / history.at("velocity_y", 1.0)).ln(), 1.0, 0.15);
}

#[test]
fn surface_viscosity_slows_a_thread() {
    for_each_stepper(|settings| {
        let history = Job::new("viscous_thread").set(COARSE).set(settings).run();
        assert_close((history.last("extent_x") / history.at("extent_x", 5.0)).ln() / 15.0, 0.025772, 0.04);
    });
}

#[test]
fn in_space_only_the_dilatational_viscosity_slows_a_swimmer() {
    let quarter = [
        "domain={ geometry = '3d', size = [6, 12, 6], origin = [0, -6, 0], cell = 0.15, fine = { min = [0, -1.2, 0], max = [1.2, 1.2, 1.2], growth = 1.8 } }",
        "drop.centre=[0, 0, 0]",
        "boundary.zmax.type=wall",
        "time.end=3",
    ];
    for_each_stepper(|settings| {
        let speed = |kind: &str| {
            let viscosity = format!("interface.{kind}_viscosity=2.5");
            Job::new("squirmer").set(&quarter).set(settings).set(&[viscosity]).run().last("velocity_y")
        };
        assert_close(speed("dilatational"), 0.006667, 0.1);
        assert_close(speed("shear"), 0.013333, 0.1);
    });
}

#[test]
fn a_flying_drop_keeps_its_pattern() {
    let species = "surfactant=[{ saturation = 1, coverage = '1 + (y - 0.971)', law = 'none' }]";
    let job = Job::new("flying_drop").set(&[species]);
    assert_conserved(&job.run(), &["surfactant"]);
    let surface = job.table("surfactant.csv");
    for (y, coverage) in surface["y"].iter().zip(&surface["surfactant_coverage"]) {
        assert_below(coverage - (1.0 + y - 0.971), 0.1);
    }
}

#[test]
fn a_stiff_layer_costs_a_drying_drop_no_steps_and_a_soluble_one_weakens_its_ring() {
    let dry = |settings: &[&str]| {
        let job = Job::new("surfactant_ring")
            .set(&["domain.cell=['25 um', '20 um']", "domain.fine.growth=1.6", "particles.parcels=1000"])
            .set(settings);
        let (history, deposit) = (job.run(), job.table("deposit.csv"));
        let rings = || deposit["x"].iter().zip(&deposit["thickness"]);
        let beyond =
            |radius| rings().filter(|ring| *ring.0 > radius).map(|(x, depth)| x * depth).sum::<f64>();
        (history, beyond(0.4e-3) / beyond(0.0))
    };
    let ((clean, strong), (coated, weak)) =
        (dry(&["surfactant=off"]), dry(&["surfactant.concentration=1e-3"]));
    assert_below(weak, 0.8 * strong);
    assert_conserved(&coated, &["surfactant"]);
    let (stiff, _) = dry(&["surfactant=[{ saturation = 4e-6, coverage = 0.3 }]"]);
    let half_way = |history: &Table| history.interpolate("step", "volume", 0.5 * history["volume"][0]);
    assert_below(half_way(&stiff), 1.1 * half_way(&clean));
    assert_conserved(&stiff, &["surfactant"]);
}

#[test]
fn a_layer_that_is_squeezed_collapses_with_a_warning() {
    let receding =
        ["boundary.ymin.contact_angle=40", "particles=off", "time.stop_at_volume=0.4", "domain.cell=25um"];
    let job = Job::new("surfactant_ring")
        .set(&receding)
        .set(&["surfactant=[{ saturation = 4e-6, coverage = 0.7 }]"]);
    let history = job.run();
    // The area of a cap that keeps its angle goes as the volume to the power 2/3.
    let early = history.interpolate("surfactant_coverage", "volume", 0.8 * history["volume"][0]);
    assert_close(early, 0.7 / 0.8_f64.powf(2.0 / 3.0), 0.005);
    assert_close(history.last("surfactant_coverage"), 0.99, 1e-3);
    assert_conserved(&history, &["surfactant"]);
    assert!(job.summary()["warnings"].to_string().contains("collapses"));
}

#[test]
fn a_mixture_is_conserved_from_impact_to_deposit() {
    let job = Job::new("inkjet")
        .set(&["particles.parcels=500", "domain.cell=2.5um", "domain.fine.growth=1.5"])
        .set(MIXTURE);
    let history =
        job.set(&["surfactant[1].phase=liquid", "surfactant[0].concentration=0.01", "reaction.rate=1"]).run();
    assert_eq!(history.last("volume"), 0.0);
    assert_conserved(&history, &["a", "b", "c"]);
}

#[test]
fn ranks_and_restarts_agree() {
    let viscous = ["interface.shear_viscosity=1e-7", "interface.dilatational_viscosity=1e-7"];
    for job in [tight_son, busy_impact].map(|job| move || job().set(MIXTURE).set(&viscous)) {
        let (straight, split, flags) = (job(), job(), ["--restart", "--max-steps", "24"]);
        let history = straight.run_with(&flags);
        split.run_with(&["--max-steps", "11"]);
        split.run_with(&flags);
        for name in ["history.csv", "surfactant.csv"] {
            assert_eq!(split.text(name), straight.text(name), "{name}");
        }
        let moved = job().ranks(3);
        moved.run_with(&["--max-steps", "11"]);
        history.assert_matches(&moved.ranks(2).run_with(&flags), 1e-6);
        let page = straight.text("report.html");
        assert!(
            ["a coverage", "b concentration", "Surfactant"]
                .iter()
                .all(|title| page.contains(&format!("<title>{title}")))
        );
    }
}

#[test]
fn what_flows_in_has_the_given_concentration_and_coverage() {
    let layers = [
        "domain={ geometry = 'planar', size = [2, 1], cells = [40, 20] }",
        "drop=[{ shape = 'formula', inside = '0.52 - y' }]",
        "boundary={ xmin = { type = 'inflow', velocity = [1, 0] }, xmax.type = 'open' }",
        "interface.tension=0.1",
        "liquid.velocity=[1, 0]",
        "gas.velocity=[1, 0]",
        "surfactant=[{ saturation = 1, law = 'none', coverage = 'x < 0.01', concentration = 't > 0', diffusivity = 1e-6, phase = 'gas' }]",
        "time={ end = 1, max_step = 0.02 }",
    ];
    for_each_stepper(|settings| {
        let history = Job::new("squirmer").set(&layers).set(settings).run();
        // The first vertex starts with half a cell of it.
        assert_close(history.last("surfactant_coverage"), 1.025 / 2.0, 0.01);
        assert_close(history.last("surfactant_amount"), 1.025 + 0.48, 0.01);
    });
}

#[test]
fn mistakes_are_refused() {
    for (setting, hint) in [
        ("surfactant[0].name=two words", "underscores"),
        ("surfactant[0].name=waste", "another surfactant"),
        ("surfactant[0].saturation=4 mmol/L", "wrong dimension"),
        ("surfactant[0].coverage=0.5", "covers the whole interface"),
        ("surfactant[0].coverage=equilibrium", "has no equilibrium"),
        ("surfactant[1].concentration=1", "has no effect"),
        ("surfactant[1].phase=gas", "add `diffusivity`"),
        ("surfactant[1].elasticity=1", "does not belong"),
        ("reaction.to=wast", "fresh, waste"),
        ("surfactant=off", "needs a surfactant"),
    ] {
        assert_exit(&Job::new("reacting_drop").set(&[setting]).attempt(&[]), 2, hint);
    }
}
