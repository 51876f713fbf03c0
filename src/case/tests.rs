use proptest::prelude::*;

use super::*;
use crate::grid::{Point, Side};
use crate::physics::GRAMMAR;
use crate::testing::{SON, assert_close, seeded, son_case};

fn refusal(text: &str, overrides: &[&str]) -> String {
    let overrides: Vec<String> = overrides.iter().map(|&text| text.into()).collect();
    match Case::parse("son.toml", text, &overrides) {
        Err(Error::Input(message)) => message,
        other => panic!("expected bad input, got {:?}", other.map(|case| case.text)),
    }
}

fn line_of(text: &str, fragment: &str) -> usize {
    1 + text.lines().position(|line| line.contains(fragment)).unwrap()
}

#[test]
fn sons_cap_has_the_contact_radius_of_a_sphere_of_21_micrometres() {
    let case = son_case(&[]);
    let inside = |x: f64| case.bodies[0].shape.inside(Point::new(x, 0.0, 0.0));
    assert!(inside(34.31e-6) > 0.0 && inside(34.33e-6) < 0.0);
    assert_eq!(case.boundaries.main(Side::YMIN).temperature.as_ref().unwrap().as_constant(), Some(343.15));
}

#[test]
fn each_mistake_is_refused_with_its_line_its_key_and_a_fix() {
    for (right, wrong, key, hint) in [
        ("tension = 0.072", "tenson = 0.072", "interface.tenson", "did you mean `tension`"),
        ("[particles]", "[particle]", "particle", "did you mean `particles`"),
        ("cell = \"0.84 um\"", "cell = \"0.84 ms\"", "domain.cell", "wrong dimension"),
        ("cell = \"0.84 um\"", "cell = \"0,84 um\"", "domain.cell", "decimal comma"),
        ("cell = \"0.84 um\"", "cell = 0.84", "domain.cell", "in metres"),
        ("density = 997", "density = -997", "liquid.density", "positive"),
        ("density = 997", "density = nan", "liquid.density", "finite"),
        ("density = 997", "density = 99,7", "density", "decimal comma"),
        ("growth = 1.1", "growth = 1,1", "growth", "decimal comma"),
        ("size = [\"773 um\", \"773 um\"]", "size = [1,5, 1,5]", "domain.size", "decimal comma"),
        ("T - 42.68", "T - 42,68", "vapour.saturation_pressure", "decimal comma"),
        ("-1.48e-4", "−1.48e-4", "tension_slope", "plain minus"),
        ("shape = \"cap\"", "shape = “cap”", "shape", "curly"),
        ("shape = \"cap\"", "shape = \"cup\"", "drop[0].shape", "\"cap\""),
        ("contact_angle = 58", "contact_angle = 200", "drop[0].contact_angle", "below 180"),
        ("advancing = 58, receding = 0", "advancing = 20, receding = 58", "ymin.contact_angle", "smaller"),
        ("fraction = 0.05", "fraction = 0.7", "particles.fraction", "below 0.64"),
        ("fraction = 0.05", "fraction = \"0.05 - 1e4*x\"", "particles.fraction", "at x ="),
        ("3893/(T - 42.68)", "3893/(Tk - 42.68)", "vapour.saturation_pressure", "`Tk`"),
        ("[[drop]]", "[drop]", "drop", "double brackets"),
    ] {
        let text = SON.replacen(right, wrong, 1);
        let message = refusal(&text, &[]);
        for part in [&format!("son.toml:{}: ", line_of(&text, wrong)), key, hint, "fix: "] {
            assert!(message.contains(part), "{part:?} is not in {message:?}");
        }
    }
}

#[test]
fn an_error_shows_its_line_and_marks_the_fault() {
    let excerpt = |text| refusal(text, &[]).lines().skip(1).collect::<Vec<_>>().join("\n");
    assert_eq!(excerpt("# µ\n[liqid]"), "  |\n2 | [liqid]\n  |  ^^^^^\n  |\n  = fix: did you mean `liquid`?");
    assert!(excerpt("a = 1\nb = 0,5\n").contains("2 | b = 0,5\n"));
}

#[test]
fn a_missing_key_points_at_its_section() {
    let message = refusal(&SON.replace("conductivity = 0.595", ""), &[]);
    assert!(
        message
            .starts_with(&format!("son.toml:{}: liquid.conductivity is missing", line_of(SON, "[liquid]")))
    );
}

#[test]
fn sections_are_checked_against_each_other() {
    for (overrides, hint) in [
        (&["drop.volume=38.79"][..], "drop[0] has no interface inside the domain"),
        (&["boundary.xmax=off", "boundary.ymax=off"], "closed domain"),
        (&["boundary.xmin.type=wall"], "is the axis"),
        (&["domain.gravity=[1,0]"], "axial symmetry"),
        (&["drop.radius=1"], "does not belong"),
        (&["vapour.temperature=300"], "contradicts [heat]"),
        (&["boundary.xmax.type=periodic"], "periodic"),
        (&["boundary.ymax.type=periodic"], "must be periodic together"),
        (&["boundary.ymax={ type = 'inflow' }"], "velocity is missing"),
        (
            &["boundary.ymax={ type = 'inflow', velocity = [0, -1] }", "boundary.xmax=off", "vapour=off"],
            "cannot leave",
        ),
        (&["boundary.ymin.velocity=[0, 'x']"], "points through the wall"),
        (&["gas.flow=false", "time.stepping=explicit"], "explicit steps need a gas that flows"),
        (&["liquid.viscosity=0", "time.stepping=implicit"], "implicit steps need viscosity"),
        (&["liquid.force=[1]"], "liquid.force"),
        (&["drop.dye=1"], "needs [dye]"),
        (&["time.ennd=1"], "(--set time.ennd=1): time.ennd is an unknown key"),
        (&["drop.shape=“cap”"], "curly"),
        (&["drop[3].volume=1"], "[0] to [0]"),
    ] {
        let message = refusal(SON, overrides);
        assert!(message.contains(hint), "{hint:?} is not in {message:?}");
    }
}

#[test]
fn the_case_as_run_reads_back_unchanged() {
    let case = son_case(&["domain.cells=[64,128]", "vapor.humidity=45 %", "checkpoint.steps=5"]);
    assert_eq!((case.grid.cells.extent(0), case.grid.cells.extent(1)), (64, 128));
    assert!(case.text.contains("gas_molar_mass") && !case.text.contains("ambient_fraction"));
    assert_eq!(Case::parse("again.toml", &case.text, &[]).unwrap().text, case.text);
    // 45 % of 3169 Pa in air at one atmosphere.
    assert_close(case.vapour().unwrap().ambient_fraction, 8.80e-3, 5e-3);
}

#[test]
fn files_read_alike_however_they_were_saved() {
    let typed = SON
        .replace("um\"", "µm\"")
        .replace("degC", "°C")
        .replace("\"wall\"", "\"Wall\"")
        .replace("vapour]", "vapor]");
    let windows = typed.replace('\n', "\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = encoding_rs::WINDOWS_1252.encode(&windows).0.into_owned();
    let meaning = |case: Case| format!("{:?}", Case { text: String::new(), ..case });
    for bytes in [format!("\u{feff}{typed}").into_bytes(), utf16, legacy] {
        assert_eq!(
            meaning(Case::parse("son.toml", &document::decode(&bytes), &[]).unwrap()),
            meaning(son_case(&[]))
        );
    }
}

#[test]
fn every_word_of_every_case_may_be_in_capitals() {
    fn shout(value: &mut toml::Value) {
        match value {
            toml::Value::Table(table) => {
                let is_name = |key: &str| ["name", "from", "to"].contains(&key);
                table.iter_mut().filter(|(key, _)| !is_name(key)).for_each(|(_, value)| shout(value))
            }
            toml::Value::Array(items) => items.iter_mut().for_each(shout),
            toml::Value::String(word)
                if word == "3d"
                    || (word.len() > 2 && word.chars().all(|c| c.is_alphabetic() || "_-".contains(c))) =>
            {
                *word = word.to_uppercase();
            }
            toml::Value::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                *value = (*number as i64).into()
            }
            toml::Value::Integer(number) => *value = (*number as f64).into(),
            _ => {}
        }
    }
    let meaning =
        |text: &str| format!("{:?}", Case { text: String::new(), ..Case::parse("", text, &[]).unwrap() });
    for file in crate::testing::case_files() {
        let text = std::fs::read_to_string(file).unwrap();
        let mut root = toml::Value::Table(text.parse().unwrap());
        shout(&mut root);
        assert!(meaning(&toml::to_string(&root).unwrap()) == meaning(&text), "{text}");
    }
}

#[test]
fn suspect_units_are_named() {
    assert_eq!(son_case(&[]).warnings, [""; 0]);
    for (setting, meant) in [
        ("heat.ambient=25", "25 degC"),
        ("boundary.ymin.temperature=70", "70 degC"),
        ("liquid.density=0.997", "0.997 g/cm3"),
        ("liquid.viscosity=0.891", "0.891 mPa s"),
        ("liquid.heat_capacity=4.18", "4.18 kJ/kg/K"),
        ("interface.tension_slope=-0.148", "-0.148 mN/m/K"),
        ("vapour.molar_mass=18", "18 g/mol"),
        ("vapour.latent_heat=2442", "2442 kJ/kg"),
        ("vapour.diffusivity=0.26", "0.26 cm2/s"),
        ("boundary.ymin.contact_angle=1.01", "1.01 rad"),
    ] {
        let warnings = son_case(&[setting]).warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(meant), "{setting}: {warnings:?}");
    }
}

#[test]
fn limits_are_enforced() {
    let drops = "[[drop]]\nshape = 'sphere'\ncentre = [0, 1e-5]\nradius = 5e-6\n".repeat(10_000);
    assert!(refusal(&format!("{SON}\n{drops}"), &[]).contains("the limit is 10000"));
    for formula in ["(".repeat(100_000), "-".repeat(100_000), "2^".repeat(100_000)] {
        assert!(refusal(SON, &[&format!("particles.fraction='{formula}x'")]).contains("64"));
    }
    assert!(refusal(&format!("a = {}", "[".repeat(100_000)), &[]).contains("not valid TOML"));
    assert!(refusal(SON, &["domain.cell=1e-12"]).contains("1e6 along an axis"));
    assert!(
        Case::load(crate::parallel::Comm::SOLO, "/dev/zero".as_ref(), &[])
            .unwrap_err()
            .to_string()
            .contains("1 MiB")
    );
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn a_garbled_file_is_read_or_refused(edits in prop::collection::vec((0..SON.len(), any::<u8>()), 1..4)) {
        let mut bytes = SON.as_bytes().to_vec();
        edits.into_iter().for_each(|(place, byte)| bytes[place] = byte);
        if let Err(error) = Case::parse("son.toml", &document::decode(&bytes), &[]) {
            prop_assert!(error.exit_status() == 2 && error.to_string().starts_with("son.toml"), "{}", error);
        }
    }
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn any_value_for_any_key_is_run_as_given_or_refused_with_a_fix(
        line in 0..SON.lines().count(),
        value in prop::sample::select(vec![
            "0", "-1", "1e308", "1e-320", "inf", "true", "\"\"", "\"1/0\"", "\"x\"", "[]", "[0, 0]", "[[1]]", "{}", "2001-01-01",
        ]),
    ) {
        let edit = |(number, text): (usize, &str)| match text.split_once('=') {
            Some((key, _)) if number == line => format!("{key}= {value}\n"),
            _ => format!("{text}\n"),
        };
        match Case::parse("son.toml", &SON.lines().enumerate().map(edit).collect::<String>(), &[]) {
            Ok(case) => prop_assert_eq!(Case::parse("again.toml", &case.text, &[]).unwrap().text, case.text),
            Err(error) => prop_assert!(error.exit_status() == 2 && error.to_string().contains("fix: "), "{}", error),
        }
    }
}

/// The reader calls this for every quantity that any test makes it read.
pub fn assert_listed_dimension(path: &str, dimension: units::Dimension) {
    use keys::Kind::{Property, Quantity, Varying};
    let is_it =
        |kind| matches!(kind, Quantity(listed) | Varying(listed) | Property(listed) if listed == dimension);
    assert!(GRAMMAR.find(path).unwrap().kind.parts().into_iter().any(is_it), "{path}");
}

/// And this for every default that it takes.
pub fn assert_listed_default(path: &str, taken: Option<&toml::Value>) {
    let number =
        |value: &toml::Value| value.as_integer().map_or(value.clone(), |whole| (whole as f64).into());
    let listed = GRAMMAR.find(path).unwrap().default;
    assert!(!listed.is_empty() || path.ends_with(".type"), "{path}");
    assert!(listed.parse().map_or(true, |listed| Some(number(&listed)) == taken.map(number)), "{path}");
}

#[test]
fn the_reference_in_the_manual_is_the_one_that_is_printed() {
    let page = include_str!("../../docs/case-reference.md");
    assert!(page == reference::markdown(&GRAMMAR), "run `dropmpi keys > docs/case-reference.md`");
}
