//! Everything that a step needs from the one before it, and so everything that a checkpoint holds.

use super::control::first_step;
use super::film::Film;
use super::solution::{Solution, phases};
use super::tolerances::Accuracy;
use super::{Explicit, Implicit, SubgridDrop, properties};
use crate::case::{PerPhase, Phase, Span, Stepping};
use crate::context::Context;
use crate::corrections::Corrections;
use crate::error::Result;
use crate::events::EventLog;
use crate::flow::{FlowField, interface_velocity};
use crate::grid::{Field, Index, Point, Site};
use crate::interface::{Cut, Interface, Occupancy, Vof, anchor_from, initial_level_set};
use crate::limit::{Cause, Limit};
use crate::physics::Phases;

pub struct State<'a> {
    pub now: Solution<'a>,
    pub stepper: Stepper<'a>,
    /// The thin-film model, once it has taken over from the stepper at the end of drying.
    pub film: Option<Film>,
    /// The drops that have left the grid, dry or not.
    pub subgrid_drops: Vec<SubgridDrop>,
    pub corrections: Corrections,
    pub events: EventLog,
}

/// The active stepper, with the state that only it needs.
pub enum Stepper<'a> {
    Implicit(Box<Implicit>),
    Explicit(Box<Explicit<'a>>),
}

impl<'a> Stepper<'a> {
    pub(super) fn vof(&self) -> Option<&Vof<'a>> {
        if let Stepper::Explicit(explicit) = self { Some(&explicit.vof) } else { None }
    }
}

/// The velocity that the case prescribes, or else the one with which it launches the fluids, if any.
fn initial_flow(Context { case, mesh, grid, .. }: Context, speed: impl Fn(usize, Index) -> f64) -> FlowField {
    if let Some(formulas) = &case.verification.velocity {
        return FlowField::prescribed(mesh, formulas, Span::instant(0.0));
    }
    let mut flow = FlowField::rest(mesh);
    if case.bodies.iter().any(|body| body.velocity.is_some())
        || case.fluids.0.iter().any(|fluid| fluid.velocity.is_some())
    {
        let component = |axis| mesh.compute(Site::face(axis), |face| speed(axis, face));
        flow.velocity = (0..grid.dims).map(component).collect();
    }
    flow
}

impl<'a> State<'a> {
    /// The fields as the case gives them. A fresh run must [`start`](State::start) from them.
    pub fn initial(context: Context<'a>, stepping: Stepping) -> Result<State<'a>> {
        let Context { case, mesh, grid, .. } = context;
        let launch =
            |phase, axis, face| case.initial_velocity(phase, axis, grid.position(face, Site::face(axis)));
        let (now, stepper) = match stepping {
            Stepping::Explicit => {
                let anchor = anchor_from(case, mesh, || initial_level_set(case, mesh));
                let vof = Vof::initial(case, mesh, &anchor, 0.0);
                let now = Solution::initial(context, Interface::of_vof(context, &vof), anchor, Some(&vof))?;
                let mean = |axis, face| vof.mean_on_face(axis, face, |phase| launch(phase, axis, face));
                let flow = initial_flow(context, mean);
                (now, Stepper::Explicit(Explicit::new(context, vof, flow).into()))
            }
            Stepping::Implicit => {
                let level_set = initial_level_set(case, mesh);
                let interface = Interface::of_cut(case, Cut::new(mesh, level_set.clone()));
                let flow =
                    PerPhase::new(|phase| initial_flow(context, |axis, face| launch(phase, axis, face)));
                let implicit = Implicit::new(flow, mesh.field(0.0));
                (Solution::initial(context, interface, level_set, None)?, Stepper::Implicit(implicit.into()))
            }
        };
        let (corrections, events) = Default::default();
        Ok(State { now, stepper, film: None, subgrid_drops: Vec::new(), corrections, events })
    }

    /// Makes the initial fields fit the equations, and chooses the first step.
    pub fn start(&mut self, context: Context, accuracy: &Accuracy) -> Result<()> {
        if let Stepper::Explicit(explicit) = &mut self.stepper {
            return explicit.start(context, &mut self.now);
        }
        let dt = first_step(context.case).max(accuracy.shortest_first_step());
        self.now.clock.allow(Limit::new(dt, Cause::START));
        self.now.find_conditions(context);
        Ok(())
    }

    /// Takes one step that does not pass `until`. The alarm may leave the state as it was.
    pub fn advance(&mut self, context: Context<'a>, accuracy: &Accuracy, until: f64) -> Result<()> {
        match (self.film, &mut self.stepper) {
            (Some(film), _) => film.advance(context, self, until)?,
            (None, Stepper::Implicit(implicit)) => {
                implicit.advance(context, accuracy, &mut self.now, until)?
            }
            (None, Stepper::Explicit(explicit)) => explicit.advance(context, &mut self.now, until)?,
        }
        Ok(())
    }

    pub fn stepping(&self) -> Stepping {
        match self.stepper {
            Stepper::Implicit(_) => Stepping::Implicit,
            Stepper::Explicit(_) => Stepping::Explicit,
        }
    }

    pub fn explicit(&self) -> Option<&Explicit<'a>> {
        match &self.stepper {
            Stepper::Implicit(_) => None,
            Stepper::Explicit(explicit) => Some(explicit),
        }
    }

    pub fn vof(&self) -> Option<&Vof<'a>> {
        self.stepper.vof()
    }

    pub fn phases(&self) -> Phases<'_> {
        phases(&self.now.interface, self.vof(), self.now.clock.time)
    }

    /// The description of the phases whose volumes the stepper conserves.
    pub fn occupancy(&self) -> &dyn Occupancy {
        self.phases().occupancy
    }

    /// The body that the dispersed phase in one of this rank's cells belongs to.
    pub fn body_in(&self, cell: Index) -> Option<usize> {
        self.occupancy().body_in(&self.now.interface.bodies, cell)
    }

    pub fn flow_of(&self, phase: Phase) -> &FlowField {
        match &self.stepper {
            Stepper::Implicit(implicit) => &implicit.flow[phase],
            Stepper::Explicit(explicit) => &explicit.flow,
        }
    }

    /// The viscosity of a phase in each cell, if it flows.
    pub fn viscosity(&self, context: Context, phase: Phase) -> Option<Field> {
        properties::viscosity(context, &self.now, self.phases(), phase, self.flow_of(phase))
    }

    /// The velocity of the fluid on each of this rank's facets.
    pub fn facet_velocities(&self, context: Context) -> Vec<Point> {
        let (cut, time) = (&self.now.interface.cut, self.now.clock.time);
        match &self.stepper {
            Stepper::Implicit(implicit) => interface_velocity::of_phases(context, cut, &implicit.flow, time),
            Stepper::Explicit(of) => interface_velocity::of_one_fluid(context, cut, &of.flow.velocity, time),
        }
    }

    /// The volume of the drops or bubbles, on the grid and off it.
    pub fn volume(&self) -> f64 {
        let time = self.now.clock.time;
        let off_grid: f64 = self.subgrid_drops.iter().map(|drop| drop.film.volume_at(time)).sum();
        self.film.map_or(self.now.interface.volume, |film| film.volume_at(time)) + off_grid
    }

    /// The volume of the solid that is suspended in the liquid on the grid.
    pub fn solid_volume(&self) -> f64 {
        self.now.solids().fold(0.0, |sum, (solid, _)| sum + solid.amount(self.occupancy()))
    }

    /// Adds the corrections that have been made since the last call to those of the run.
    pub fn book_corrections(&mut self, context: Context) {
        let volume = self.now.clock.initial_volume.max(self.now.interface.volume);
        self.corrections.book(context.corrections, volume);
    }
}
