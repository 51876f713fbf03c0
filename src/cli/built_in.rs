//! The cases that ship inside the binary, by their folder in `cases/`. The first line of each says what it is.

use crate::error::{Error, Result};

struct Group {
    heading: &'static str,
    /// The name and the text of each case.
    cases: &'static [(&'static str, &'static str)],
}

macro_rules! groups {
    ($($heading:literal in $folder:literal: $($name:ident)*;)*) => {
        &[$(Group { heading: $heading, cases: &[$(
            (stringify!($name), include_str!(concat!("../../cases/", $folder, stringify!($name), ".toml")))
        ),*] }),*]
    };
}

const GROUPS: &[Group] = groups! {
    "Examples" in "":
        son2015 water_on_glass impact inkjet coffee_ring marangoni_deposit surfactant_ring stick_slip levitated_drop
        drop_array tilted_drop pendant_drop capillary_rise collision dripping_jet pedestal t_junction duct;
    "Equilibrium shapes" in "shapes/":
        meniscus_shape pendant_shape spinning_shape;
    "Verification: flow and surface tension" in "verification/flow/":
        capillary_wave flying_drop forced_sinusoid glancing_collision lamb_drop magnetic_drop nozzle_meniscus
        rayleigh_taylor resting_drop shear_layer static_drop stirred_drop stripe taylor_green thinning_film
        wetting_disc;
    "Verification: drying drops" in "verification/drying/":
        capillary_flow confined_drop drop_pair popov popov_3d printed_pair reservoir_film semenov2017
        semenov_chamber son2015_3d son2015_receding wetting_rings;
    "Verification: deposits" in "verification/deposit/":
        diffusive_cap dilute_cap dilute_cap_3d ink_drop packed_ring ring_3d;
    "Verification: phase change" in "verification/phase_change/":
        bessel_flux ethanol_cap one_sided_cap one_sided_film shrinking_sphere stefan_problem stefan_tube
        sudden_start wet_bulb;
    "Verification: heat transfer and thermocapillary flow" in "verification/heat/":
        conducting_layers conjugate_contact cooling_hemisphere heated_layers laser_blocking migrating_drop;
    "Verification: surfactants" in "verification/surfactants/":
        adsorbing_sphere extended_drop reacting_drop sheared_drop squirmer swept_sphere viscous_thread;
    "Benchmarks" in "benchmarks/":
        bubble_3d hysing isothermal_drop scaling_bubble scaling_drying;
};

/// The text of the named case, or the list of all cases.
pub fn show(name: Option<&str>) -> Result<String> {
    let Some(name) = name else { return Ok(GROUPS.iter().map(list).collect::<Vec<_>>().join("\n")) };
    let mut cases = GROUPS.iter().flat_map(|group| group.cases);
    let found = cases.find(|(known, _)| known.eq_ignore_ascii_case(name.trim_end_matches(".toml")));
    found.map(|&(_, text)| text.to_owned()).ok_or_else(|| {
        Error::Input(format!("there is no built-in case `{name}`\n  fix: `dropmpi new` lists them"))
    })
}

fn list(group: &Group) -> String {
    let line = |(name, text): &(&str, &str)| {
        format!("  {name:19}{}\n", text.lines().next().unwrap_or_default().trim_start_matches('#'))
    };
    format!("{}\n{}", group.heading, group.cases.iter().map(line).collect::<String>())
}
