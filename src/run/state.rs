//! Everything that a step needs from the one before it, and so everything that a checkpoint holds.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::film::Film;
use crate::case::{Case, PerPhase, Phase};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::flow::Motion;
use crate::grid::{Field, Site};
use crate::interface::{Cut, initial_level_set};
use crate::storage::checkpoint::{self, Checkpoint, NamedField};
use crate::transport::{Scalar, Species, Suspension, find};

/// The numbers that go with the fields. Their names are part of the checkpoint format.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Clock {
    pub step: u64,
    pub time: f64,
    /// Zero at the start.
    pub last_dt: f64,
    /// What accuracy allows next, before output times and limits shorten it.
    pub next_dt: f64,
    pub initial_volume: f64,
    pub evaporated_mass: f64,
    /// In the last step, as are the temperatures.
    pub evaporation_rate: f64,
    pub apex_temperature: f64,
    pub surface_temperature: f64,
    /// How fast the bodies' volume fell in the last step.
    pub shrinkage_rate: f64,
    /// Whether they grew thinner in it, as a pinned drop does, and not smaller all round.
    pub keeps_its_area: bool,
    /// Takes over from the grid at the end of drying.
    pub film: Option<Film>,
}

pub struct State<'a> {
    pub clock: Clock,
    pub cut: Cut<'a>,
    pub fields: Fields,
}

pub struct Fields {
    /// Where the contact lines are pinned.
    pub anchor: Field,
    /// The interface's normal speed in the last step, on the nodes around it.
    pub normal_speed: Field,
    /// The evaporating mass flux in the last step, in the cells that were cut at its start.
    pub mass_flux: Field,
    pub motion: PerPhase<Motion>,
    pub scalars: Vec<Scalar>,
    pub particles: Option<Suspension>,
}

impl Fields {
    pub fn scalar(&self, species: Species) -> Option<&Field> {
        find(&self.scalars, species).map(|scalar| &scalar.value)
    }

    /// Each field as a checkpoint holds it.
    fn named<'a>(&'a mut self, context: Context<'a>, level_set: &'a mut Field) -> Vec<NamedField<'a>> {
        let on = |name: &str, site, field| NamedField {
            name: name.into(),
            mesh: context.mesh,
            site,
            field,
            since_format: 1,
        };
        let mut named = vec![
            on("level_set", Site::NODE, level_set),
            on("anchor", Site::NODE, &mut self.anchor),
            on("normal_speed", Site::NODE, &mut self.normal_speed),
            on("mass_flux", Site::CELL, &mut self.mass_flux),
        ];
        for (phase, motion) in Phase::BOTH.into_iter().zip(&mut self.motion.0) {
            for (axis, field) in motion.velocity.iter_mut().enumerate() {
                named.push(on(
                    &format!("{}_velocity_{}", phase.name(), ["x", "y", "z"][axis]),
                    Site::face(axis),
                    field,
                ));
            }
            named.push(on(&format!("{}_pressure", phase.name()), Site::CELL, &mut motion.pressure));
        }
        for Scalar { species, value, rate } in &mut self.scalars {
            for (name, field) in [(species.name(), value), (species.name() + "_rate", rate)] {
                named.push(NamedField { mesh: species.mesh(context), ..on(&name, Site::CELL, field) });
            }
        }
        if let Some(Suspension { fraction, deposit, bound }) = &mut self.particles {
            named.extend([on("particles", Site::CELL, fraction), on("deposit", Site::CELL, deposit)]);
            named.push(NamedField { since_format: 2, ..on("bound_particles", Site::CELL, bound) });
        }
        named
    }
}

impl<'a> State<'a> {
    pub fn initial(context: Context<'a>) -> Result<State<'a>> {
        let Context { case, mesh, grid, comm, .. } = context;
        let cut = Cut::new(mesh, initial_level_set(case, mesh));
        if !comm.any(!cut.vertices.is_empty()) {
            return Err(Error::Input("together the shapes fill the domain, so there is no interface".into()));
        }
        let launch = |axis: usize| {
            let site = Site::face(axis);
            mesh.compute(site, |face| case.body_at(grid.position(face, site)).velocity[axis])
        };
        let motion = PerPhase::new(|phase| match &case.verification.velocity {
            Some(formulas) => Motion::prescribed(mesh, formulas, 0.0),
            None if phase == case.dispersed => {
                Motion { velocity: (0..grid.dims).map(launch).collect(), ..Motion::rest(mesh) }
            }
            None => Motion::rest(mesh),
        });
        let particles =
            case.particles.as_ref().map(|particles| Suspension::initial(particles, &cut)).transpose()?;
        let fields = Fields {
            anchor: cut.level_set.clone(),
            normal_speed: mesh.field(0.0),
            mass_flux: mesh.field(0.0),
            motion,
            scalars: Species::active(case)
                .into_iter()
                .map(|species| Scalar::initial(context, species))
                .collect(),
            particles,
        };
        let clock = Clock { initial_volume: cut.total_volume(case.dispersed), ..Clock::default() };
        Ok(State { clock, cut, fields })
    }

    /// The volume of the drops or bubbles.
    pub fn volume(&self, case: &Case) -> f64 {
        self.clock
            .film
            .map_or_else(|| self.cut.total_volume(case.dispersed), |film| film.volume_at(self.clock.time))
    }

    /// The volume of the particles in the liquid.
    pub fn suspended_volume(&self) -> f64 {
        let (cut, Some(particles)) = (&self.cut, &self.fields.particles) else { return 0.0 };
        cut.mesh.comm.sum(
            cut.own_cells(Phase::Liquid)
                .map(|cell| cut.volume(Phase::Liquid, cell) * particles.fraction[cell]),
        )
    }

    /// Replaces the initial state by a checkpoint's.
    pub fn restore(mut self, context: Context<'a>, checkpoint: &Checkpoint) -> Result<State<'a>> {
        checkpoint.read_fields(context.grid, self.fields.named(context, &mut self.cut.level_set))?;
        Ok(State {
            clock: checkpoint.clock()?,
            cut: Cut::new(context.mesh, self.cut.level_set),
            fields: self.fields,
        })
    }

    pub fn save(&mut self, context: Context, path: &Path) -> Result<()> {
        let fields = self.fields.named(context, &mut self.cut.level_set);
        checkpoint::write(path, context.mesh, &context.case.text, &self.clock, &fields)
    }
}
