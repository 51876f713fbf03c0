//! The state as a checkpoint holds it. The names in this file are part of the checkpoint format.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::explicit::MultirateClock;
use super::film::Film;
use super::solution::phases;
use super::switch::Event;
use super::{Clock, Solution, State, Stepper, SubgridDrop};
use crate::case::{Phase, Stepping};
use crate::context::Context;
use crate::corrections::Corrections;
use crate::error::Result;
use crate::events::EventLog;
use crate::flow::FlowField;
use crate::grid::Site;
use crate::interface::{Cut, Interface, anchor_from};
use crate::physics::Stored;
use crate::physics::thermal::Scalar;
use crate::storage::checkpoint::{self, Checkpoint, NamedField};

#[derive(Serialize, Deserialize)]
struct Numbers {
    #[serde(flatten)]
    clock: Clock,
    /// Present if the steps are explicit.
    #[serde(rename = "lead")]
    explicit: Option<ExplicitNumbers>,
    event: Option<Event>,
    #[serde(default)]
    steady_dt: f64,
    film: Option<Film>,
    #[serde(default, rename = "remnants")]
    subgrid_drops: Vec<SubgridDrop>,
    #[serde(default)]
    corrections: Corrections,
    #[serde(default)]
    events: EventLog,
    /// Those of the pieces of physics, and of the caller.
    #[serde(flatten)]
    others: Map<String, Value>,
}

#[derive(Serialize, Deserialize)]
struct ExplicitNumbers {
    #[serde(flatten)]
    multirate: MultirateClock,
    calm_since: f64,
}

pub fn stepping_of(checkpoint: &Checkpoint) -> Result<Stepping> {
    let is_explicit = checkpoint.clock::<Numbers>()?.explicit.is_some();
    Ok(if is_explicit { Stepping::Explicit } else { Stepping::Implicit })
}

impl<'a> State<'a> {
    /// Every field that a checkpoint holds.
    fn named_fields<'s>(&'s mut self, context: Context<'s>) -> Vec<NamedField<'s>> {
        let (mesh, Solution { interface, anchor, conditions, thermal, physics, .. }) =
            (context.mesh, &mut self.now);
        let on_cells = |name: &str, field| NamedField::new(name, mesh, Site::CELL, field);
        let on_nodes = |name: &str, field| NamedField::new(name, mesh, Site::NODE, field);
        let on_faces = |name: &str, fields| NamedField::by_axis(name, mesh, Site::face, fields);
        let mut named = vec![on_nodes("anchor", anchor), on_cells("mass_flux", &mut conditions.mass_flux)];
        match &mut self.stepper {
            Stepper::Explicit(explicit) => {
                named.push(on_cells("liquid_fraction", &mut explicit.vof.liquid));
                named.push(on_cells("pressure", &mut explicit.flow.pressure));
                named.push(on_cells("calm_fraction", &mut explicit.calm.fraction));
                if context.case.heat.is_some() {
                    named.push(on_cells("interface_temperature", &mut conditions.temperature));
                }
                named.extend(on_faces("velocity", &mut explicit.flow.velocity));
                named.extend(on_faces("drifted_velocity", &mut explicit.leapfrog.drifted));
                named.extend(on_faces("convection", &mut explicit.leapfrog.convection));
            }
            Stepper::Implicit(implicit) => {
                named.push(on_nodes("level_set", &mut interface.cut.level_set));
                named.push(on_nodes("normal_speed", &mut implicit.normal_speed));
                for (phase, FlowField { velocity, pressure }) in
                    Phase::BOTH.into_iter().zip(&mut implicit.flow.0)
                {
                    named.extend(on_faces(&format!("{}_velocity", phase.name()), velocity));
                    named.push(on_cells(&format!("{}_pressure", phase.name()), pressure));
                }
            }
        }
        for Scalar { species, value, rate } in thermal {
            for (name, field) in [(species.name(), value), (species.name() + "_rate", rate)] {
                named.push(NamedField::new(&name, species.mesh(context), Site::CELL, field));
            }
        }
        named.extend(physics.iter_mut().flat_map(|piece| piece.checkpoint_fields(context)));
        named
    }

    /// `others` are numbers of the caller, which [`restore`](State::restore) gives back.
    pub fn save(&mut self, context: Context, path: &Path, mut others: Map<String, Value>) -> Result<()> {
        self.now.physics.iter().for_each(|piece| piece.save_numbers(&mut others));
        let (explicit, event, steady_dt) = match &self.stepper {
            Stepper::Implicit(implicit) => (None, implicit.event, implicit.steady_dt),
            Stepper::Explicit(explicit) => {
                let numbers =
                    ExplicitNumbers { multirate: explicit.multirate, calm_since: explicit.calm.since };
                (Some(numbers), None, 0.0)
            }
        };
        let numbers = Numbers {
            clock: self.now.clock,
            explicit,
            event,
            steady_dt,
            film: self.film,
            subgrid_drops: self.subgrid_drops.clone(),
            corrections: self.corrections.clone(),
            events: self.events.clone(),
            others,
        };
        let tables: Vec<_> = self.now.physics.iter().flat_map(|piece| piece.save_tables(context)).collect();
        checkpoint::write(
            path,
            context.mesh,
            &context.case.text,
            &numbers,
            &self.named_fields(context),
            &tables,
        )
    }

    /// Replaces an initial state by that of a checkpoint with the same stepper.
    pub fn restore(&mut self, context: Context<'a>, checkpoint: &Checkpoint) -> Result<Map<String, Value>> {
        let Context { case, mesh, grid, comm, .. } = context;
        self.now.anchor = mesh.field(0.0);
        checkpoint.read_fields(grid, self.named_fields(context))?;
        let numbers: Numbers = checkpoint.clock()?;
        let (now, time) = (&mut self.now, numbers.clock.time);
        match &mut self.stepper {
            Stepper::Implicit(implicit) => {
                (implicit.event, implicit.steady_dt) = (numbers.event, numbers.steady_dt);
                now.interface = Interface::of_cut(case, Cut::new(mesh, now.interface.cut.level_set.clone()));
            }
            Stepper::Explicit(explicit) => {
                if let Some(ExplicitNumbers { multirate, calm_since }) = numbers.explicit {
                    (explicit.multirate, explicit.calm.since) = (multirate, calm_since);
                }
                explicit.leapfrog.end_at(context, &explicit.flow.velocity);
                let vof = &mut explicit.vof;
                // The case may have gained its hysteresis since, and the lines then stick where they are.
                if !comm.any(!now.anchor.is_untouched()) {
                    now.anchor = anchor_from(case, mesh, || {
                        vof.refresh(&now.anchor, time);
                        vof.level_set(&vof.bodies())
                    });
                }
                vof.refresh(&now.anchor, time);
                now.interface = Interface::of_vof(context, vof);
            }
        }
        let (tables, phases) = (checkpoint.tables()?, phases(&now.interface, self.stepper.vof(), time));
        let stored = Stored { numbers: &numbers.others, tables: &tables };
        if comm.any(!now.physics.iter_mut().all(|piece| piece.restore(context, phases, stored))) {
            return Err(checkpoint.refusal("its tables or numbers do not fit the physics of the case".into()));
        }
        (now.clock, self.film, self.subgrid_drops) = (numbers.clock, numbers.film, numbers.subgrid_drops);
        (self.corrections, self.events) = (numbers.corrections, numbers.events);
        Ok(numbers.others)
    }
}
