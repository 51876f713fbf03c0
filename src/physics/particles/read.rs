//! The keys of `[particles]`, and their reader.

use std::f64::consts::PI;
use std::rc::Rc;

use super::law::{JAMMED, Method, ParticleLaw, Population, TOTAL};
use crate::case::keys::Kind::{self, Count, List, Name, Quantity, Sections, Varying, Words};
use crate::case::keys::{Entry, key};
use crate::case::units::{DENSITY, DIFFUSIVITY, LENGTH, RATIO, SPEED, VISCOSITY};
use crate::case::*;
use crate::error::Result;
use crate::grid::{Point, Site};
use crate::transport::{PerBody, ScalarLaw};

/// Boltzmann's constant in J/K, which is exact in the SI.
const BOLTZMANN: f64 = 1.380_649e-23;

/// The default number of parcels, for a 2D grid and for a 3D one, and the least for each drop. The standard error
/// of a cumulative distribution is at most 0.5/sqrt(number).
const PARCELS: [u64; 2] = [20_000, 100_000];
const PARCELS_PER_DROP: u64 = 10_000;
const MOST_PARCELS: u64 = 20_000_000;

const MOST_POPULATIONS: usize = 64;

#[rustfmt::skip]
const KIND: [Entry; 8] = [
    key("fraction", Varying(RATIO), "", "By volume, at the start; or give `mass_fraction`."),
    key("mass_fraction", Quantity(RATIO), "", "By weight, at the start. It needs `density`."),
    key("diameter", Quantity(LENGTH), "Stokes and Einstein's, up to 0.001 contact radii", "Decides where a particle stops, and whether it pins the contact line."),
    key("diffusivity", Kind::Property(DIFFUSIVITY), "Stokes and Einstein's", "In the dilute limit. Give this, `diameter`, or both."),
    key("density", Quantity(DENSITY), "", "With `diameter` and gravity, it gives Stokes's settling velocity."),
    key("settling_velocity", List(&Quantity(SPEED)), "Stokes's, or zeros", "Of a lone particle."),
    key("sticking", Quantity(SPEED), "0", "Walls take up this speed times the fraction next to them."),
    key("capture", Quantity(SPEED), "0", "The interface takes up this speed times the fraction next to it, and carries those particles along."),
];

#[rustfmt::skip]
const POPULATION: &[Entry] = {
    let [a, b, c, d, e, f, g, h] = KIND;
    &[key("name", Name, "", "Of its column `thickness_NAME` in `deposit.csv`."), a, b, c, d, e, f, g, h]
};

#[rustfmt::skip]
const SECTION: &[Entry] = {
    let [a, b, c, d, e, f, g, h] = KIND;
    &[
        a, b, c, d, e, f, g, h,
        key("population", Sections(POPULATION), "", "Several kinds or sizes of particle, in place of the keys above."),
        key("max_packing", Quantity(RATIO), "0.64", "By volume."),
        key("method", Words(&["parcels", "continuum"]), "parcels in drops, unless liquid crosses a side or the velocity is prescribed", "Brownian parcels, or Son's continuum."),
        key("parcels", Count, "20,000 in 2D, 100,000 in 3D, and at least 10,000 for each drop", "About so many, for each population."),
        key("pinning", Quantity(RATIO), "0.15", "The force with which a row of particles holds the contact line, per length and surface tension."),
    ]
};

pub const KEYS: &[PlacedKey] =
    &[("", key("particles", Kind::Section(SECTION), "", "Suspended in the liquid, and left as a deposit."))];

pub fn read(root: &Section, case: &Case, setting: &Setting) -> Result<Option<Rc<dyn Model>>> {
    let Some(section) = root.key("particles").optional(|key| key.section())? else { return Ok(None) };
    if case.verification.frozen_interface && case.evaporation.is_some() {
        let problem = "cannot be conserved in a drop that evaporates without shrinking";
        return Err(section.error(problem, "remove [particles] or verification.frozen_interface"));
    }
    let max_packing = section.key("max_packing").or(0.64).quantity(RATIO, Range::Between(0.0, 1.0))?;
    let reader = PopulationReader { root, case, setting, max_packing };
    let populations = reader.all(&section)?;
    let method = read_method(&section, case, &populations)?;
    let by_default = PARCELS[case.grid.dims - 2].max(PARCELS_PER_DROP * case.bodies.len() as u64);
    let (mut parcels, mut pinning) = (0, 0.0);
    if method == Method::Parcels {
        let key = section.key("parcels").or(by_default.min(MOST_PARCELS) as i64);
        parcels = key.count()?;
        if !(1..=MOST_PARCELS).contains(&parcels) {
            return Err(
                key.error(&format!("must lie between 1 and {MOST_PARCELS}"), "give a number such as 50000")
            );
        }
        pinning = section.key("pinning").or(0.15).quantity(RATIO, Range::NotNegative)?;
    }
    let scalar = ScalarLaw {
        name: "particles",
        deposit_name: Some("deposit"),
        per_body: Some(PerBody::Total(TOTAL)),
        budget: "particles",
        phase: Phase::Liquid,
        diffusivity: populations[0].diffusivity.clone(),
        inflow: None,
        packing: Some(JAMMED * max_packing),
    };
    Ok(Some(Rc::new(ParticleLaw {
        method,
        scalar: scalar.into(),
        populations,
        max_packing,
        parcels,
        pinning,
    })))
}

fn read_method(section: &Section, case: &Case, populations: &[Population]) -> Result<Method> {
    let is_fed = liquid_crosses_a_side(case);
    let has_drops = case.dispersed == Phase::Liquid && !case.bodies.is_empty();
    let suits_parcels = has_drops && !is_fed && case.verification.velocity.is_none();
    let is_asked_for = populations.len() > 1 || populations[0].capture > 0.0;
    let key = section.key("method").or(if suits_parcels || (is_asked_for && !is_fed) {
        "parcels"
    } else {
        "continuum"
    });
    if key.choice()? == "parcels" {
        let problem = "cannot be parcels, since liquid may enter through a side and parcels cannot";
        return if is_fed { Err(key.error(problem, "use \"continuum\"")) } else { Ok(Method::Parcels) };
    }
    if is_asked_for {
        let fix = if is_fed { "keep the liquid away from open sides and inflows" } else { "use \"parcels\"" };
        return Err(key.error("is the continuum, which has one population and no capture", fix));
    }
    Ok(Method::Continuum)
}

/// Whether liquid lies on an open side or an inflow at the start, or beyond one.
fn liquid_crosses_a_side(case @ Case { grid, boundaries, .. }: &Case) -> bool {
    grid.ends().filter(|&side| boundaries.of_side(side).any(Boundary::is_crossed)).any(|side| {
        grid.cells.layer(side).into_iter().any(|cell| {
            let is_wet =
                || case.initial_level_set(grid.position(side.face_of(cell), Site::face(side.axis))) > 0.0;
            let boundary = boundaries.at(grid, cell, side).filter(|boundary| boundary.is_crossed());
            grid.has(cell) && boundary.is_some_and(|of| of.phase == Some(Phase::Liquid) || is_wet())
        })
    })
}

struct PopulationReader<'a> {
    root: &'a Section<'a>,
    case: &'a Case,
    setting: &'a Setting,
    max_packing: f64,
}

impl PopulationReader<'_> {
    fn all(&self, section: &Section) -> Result<Vec<Population>> {
        let Some(keys) = section.key("population").optional(|key| key.sections())? else {
            return Ok(vec![self.one(
                section,
                None,
                self.specific_volume(std::slice::from_ref(section))?,
            )?]);
        };
        for entry in KIND {
            section
                .key(entry.name)
                .forbid("belongs to one population", "move it into [[particles.population]]")?;
        }
        if keys.len() > MOST_POPULATIONS {
            return Err(
                section.error(&format!("has over {MOST_POPULATIONS} populations"), "join some of them")
            );
        }
        let sections = keys.iter().map(Key::section).collect::<Result<Vec<_>>>()?;
        let (specific_volume, mut populations) = (self.specific_volume(&sections)?, Vec::<Population>::new());
        for section in &sections {
            let name = Some(section.key("name").name()?);
            if populations.iter().any(|other| other.name == name) {
                return Err(section.key("name").error("is that of another population", "choose another"));
            }
            populations.push(self.one(section, name, specific_volume)?);
        }
        let sum_at = |&point: &Point| populations.iter().map(|of| of.initial.at(point, 0.0)).sum::<f64>();
        if let Some(sum) = self.setting.samples.iter().map(sum_at).find(|&sum| sum >= self.max_packing) {
            let problem = format!("adds up to {:.1} % by volume, which is over max_packing", 100.0 * sum);
            return Err(section.key("population").error(&problem, "lower the fractions"));
        }
        Ok(populations)
    }

    /// The volume per mass of the suspension. Particles that are given by volume count as liquid.
    fn specific_volume(&self, sections: &[Section]) -> Result<f64> {
        let of_liquid = 1.0 / self.case.fluids[Phase::Liquid].density;
        sections.iter().try_fold(of_liquid, |sum, section| {
            Ok(sum
                + by_weight(section)?.map_or(0.0, |(weight, density)| weight * (1.0 / density - of_liquid)))
        })
    }

    fn one(&self, section: &Section, name: Option<String>, specific_volume: f64) -> Result<Population> {
        let PopulationReader { case, setting, max_packing, .. } = *self;
        let initial = match by_weight(section)? {
            Some((weight, density)) => {
                let fraction = weight / (density * specific_volume);
                if !(0.0..max_packing).contains(&fraction) {
                    let problem =
                        format!("makes {:.1} % by volume, which is over max_packing", 100.0 * fraction);
                    return Err(section
                        .key("mass_fraction")
                        .error(&problem, "lower it, or check the density"));
                }
                Formula::constant(fraction)
            }
            None => section.key("fraction").varying(RATIO, Range::Below(max_packing), &setting.samples)?,
        };
        let (diffusivity, given_diameter) = self.size(section)?;
        let liquid = &case.fluids[Phase::Liquid];
        let viscosity = liquid.typical_viscosity();
        let inferred = BOLTZMANN * setting.temperature / (3.0 * PI * viscosity * diffusivity.typical);
        let density = section.key("density").optional(|key| key.quantity(DENSITY, Range::Positive))?;
        let settling_velocity = match section.key("settling_velocity").given() {
            Some(key) => key.point(case.grid.dims, SPEED, Range::Any)?,
            None => match (density.filter(|_| case.gravity != Point::zeros()), given_diameter) {
                (Some(density), Some(d)) => {
                    (density - liquid.density) * d * d / (18.0 * viscosity) * case.gravity
                }
                (Some(_), None) => {
                    let fix = "give `diameter` or `settling_velocity`";
                    return Err(section.key("density").error("makes particles of unknown size settle", fix));
                }
                (None, _) => Point::zeros(),
            },
        };
        let speed = |name| section.key(name).or(0).quantity(SPEED, Range::NotNegative);
        Ok(Population {
            name,
            initial,
            diffusivity,
            diameter: given_diameter.unwrap_or(inferred),
            is_diameter_inferred: given_diameter.is_none(),
            sticking: speed("sticking")?,
            capture: speed("capture")?,
            settling_velocity,
        })
    }

    /// The diffusivity, and the diameter if it is given. An override of one displaces the file's other.
    fn size(&self, section: &Section) -> Result<(Property, Option<f64>)> {
        let [diffusivity, diameter] = ["diffusivity", "diameter"].map(|name| section.key(name));
        let has_both = diffusivity.is_given()
            && diameter.is_given()
            && diffusivity.is_overridden() == diameter.is_overridden();
        if has_both || section.either(["diffusivity", "diameter"])? == "diffusivity" {
            let diameter = has_both.then(|| diameter.quantity(LENGTH, Range::Positive)).transpose()?;
            return Ok((self.setting.property(&diffusivity, DIFFUSIVITY, Range::NotNegative)?, diameter));
        }
        let diameter = diameter.quantity(LENGTH, Range::Positive)?;
        let viscosity = MaterialSection::liquid(self.root)?.key("viscosity").formula(
            &["T"],
            VISCOSITY,
            Range::Positive,
        )?;
        let stokes_einstein = Formula::proportional(BOLTZMANN / (3.0 * PI * diameter)).over(viscosity);
        Ok((Property::new(stokes_einstein, self.setting.temperature, self.setting.is_heated), Some(diameter)))
    }
}

/// The mass fraction and the density of particles whose loading is given by weight.
fn by_weight(section: &Section) -> Result<Option<(f64, f64)>> {
    if section.either(["fraction", "mass_fraction"])? == "fraction" {
        return Ok(None);
    }
    let weight = section.key("mass_fraction").quantity(RATIO, Range::Below(1.0))?;
    Ok(Some((weight, section.key("density").quantity(DENSITY, Range::Positive)?)))
}
