//! `[[surfactant]]` and `[[reaction]]`.

use super::Setting;
use crate::case::section::{Key, Range, Section};
use crate::case::units::*;
use crate::case::*;
use crate::error::Result;

pub fn read(root: &Section, setting: &Setting) -> Result<Surfactants> {
    let (list, least) = (root.key("surfactant"), root.key("interface").inner("least_tension"));
    if !list.is_given() {
        for key in [root.key("reaction"), least] {
            key.forbid("needs a surfactant", "add [[surfactant]], or remove it")?;
        }
        return Ok(Surfactants::default());
    }
    let entries = list.sections()?;
    if entries.len() > MOST_SURFACTANTS {
        return Err(list.error(&format!("has more than {MOST_SURFACTANTS} entries"), "use fewer"));
    }
    let (mut names, mut all) = (Vec::new(), Vec::new());
    for entry in &entries {
        let section = entry.section()?;
        let name = section.key("name").or("surfactant").name()?;
        if names.contains(&name) {
            return Err(section.key("name").error("is that of another surfactant", "give each its own"));
        }
        all.push(species(&section, &name, setting)?);
        names.push(name);
    }
    settle(&entries, &mut all)?;
    let covered = |point| all.iter().map(|species| species.coverage.at(point, 0.0)).sum::<f64>();
    if all.iter().any(|species| species.law == TensionLaw::Langmuir)
        && setting.samples.iter().any(|&point| covered(point) >= 1.0)
    {
        let fix = "`coverage` is the share of `saturation`; the sum over all species must be below 1";
        return Err(list.error("covers the whole interface at the start", fix));
    }
    let reactions = root.key("reaction").optional(|key| key.sections())?.unwrap_or_default();
    Ok(Surfactants {
        species: all,
        reactions: reactions.iter().map(|key| reaction(key, &names)).collect::<Result<_>>()?,
        least_tension: least.or(0.05).quantity(RATIO, Range::Between(0.0, 1.0))?,
    })
}

fn species(section: &Section, name: &str, setting: &Setting) -> Result<Surfactant> {
    let saturation = section.key("saturation").quantity(AMOUNT_PER_AREA, Range::Positive)?;
    let law = match section.key("law").or("langmuir").choice()? {
        "langmuir" => TensionLaw::Langmuir,
        "linear" => TensionLaw::Linear,
        _ => TensionLaw::Inert,
    };
    let elasticity = section.key("elasticity");
    let elasticity = if law == TensionLaw::Inert {
        elasticity.forbid("does not belong to law = \"none\"", "remove it").map(|()| 0.0)
    } else {
        elasticity.or(GAS_CONSTANT * setting.temperature * saturation).quantity(TENSION, Range::Positive)
    }?;
    let rate = |name, dimension| section.key(name).or(0).quantity(dimension, Range::NotNegative);
    let (adsorption, phase) = (rate("adsorption", ADSORPTION)?, section.key("phase"));
    let concentration =
        section.key("concentration").or(0).varying(CONCENTRATION, Range::NotNegative, &setting.samples)?;
    let solute = section.key("diffusivity").optional(|key| {
        let diffusivity = setting.property(&key, DIFFUSIVITY, Range::Positive)?;
        let phase = if phase.clone().or("liquid").choice()? == "gas" { Phase::Gas } else { Phase::Liquid };
        Ok(Particles { phase, is_supplied: true, ..Particles::dye(concentration.clone(), diffusivity) })
    })?;
    if solute.is_none() {
        phase.forbid("is that in which it diffuses", "add `diffusivity`, or remove it")?;
        if adsorption == 0.0 && concentration.as_constant() != Some(0.0) {
            let fix = "add `adsorption`; an insoluble surfactant has only a `coverage`";
            return Err(section.key("concentration").error("has no effect", fix));
        }
    }
    // Names of columns live as long as the program.
    let named = |suffix: &str| &*format!("{name}_{suffix}").leak();
    Ok(Surfactant {
        names: OutputNames {
            coverage: named("coverage"),
            concentration: named("concentration"),
            amount: named("amount"),
        },
        saturation,
        coverage: match section.key("coverage") {
            key if is_in_equilibrium(&key) => Formula::constant(0.0),
            key => key.or(0).varying(RATIO, Range::NotNegative, &setting.samples)?,
        },
        surface_diffusivity: rate("surface_diffusivity", DIFFUSIVITY)?,
        law,
        elasticity,
        adsorption,
        desorption: rate("desorption", RATE)?,
        concentration,
        solute,
    })
}

fn is_in_equilibrium(coverage: &Key) -> bool {
    coverage.choice().is_ok()
}

/// Shares the free sites among the species that start in equilibrium, by Langmuir's isotherm.
fn settle(entries: &[Key], all: &mut [Surfactant]) -> Result<()> {
    let mut affinities = Vec::new();
    for (entry, species) in entries.iter().zip(&*all) {
        let (key, ratio) = (entry.inner("coverage"), species.adsorption / species.desorption);
        let affinity =
            species.concentration.as_constant().map(|given| given * ratio).filter(|x| x.is_finite());
        let fix = "give a uniform `concentration`, `adsorption` and `desorption`; or a number here";
        let wanted =
            is_in_equilibrium(&key).then(|| affinity.ok_or_else(|| key.error("has no equilibrium", fix)));
        affinities.push(wanted.transpose()?);
    }
    let taken: f64 = all.iter().filter_map(|species| species.coverage.as_constant()).sum();
    let free = (1.0 - taken).max(0.0) / (1.0 + affinities.iter().flatten().sum::<f64>());
    for (species, affinity) in all.iter_mut().zip(affinities) {
        affinity.inspect(|affinity| species.coverage = Formula::constant(affinity * free));
    }
    Ok(())
}

fn reaction(key: &Key, names: &[String]) -> Result<Reaction> {
    let section = key.section()?;
    let species = |end: &str| {
        let (name, fix) = (section.key(end).name()?, format!("use one of: {}", names.join(", ")));
        let found = names.iter().position(|other| *other == name);
        found.ok_or_else(|| section.key(end).error("names no surfactant", &fix))
    };
    let (from, to) = (species("from")?, species("to")?);
    if from == to {
        return Err(section.key("to").error("is the species that reacts", "name another"));
    }
    Ok(Reaction { from, to, rate: section.key("rate").quantity(RATE, Range::NotNegative)? })
}
