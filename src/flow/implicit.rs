//! Solves the flow of an implicit step until every contact line rests or moves as its angle says.
//!
//! The bulk is assembled once per step, and the surface once per grip of the lines. Tension and evaporation
//! enter through the right-hand side.

use super::equations::{Equations, Inputs};
use super::{Drive, Flow};
use crate::context::Context;
use crate::error::{Attempt, StepFailure};
use crate::interface::Contact;
use crate::linear::{Load, Saddle};

const MAX_GRIP_CHANGES: usize = 8;

pub struct ImplicitFlow<'a> {
    equations: Equations<'a>,
    contacts: Vec<Contact>,
    /// With the part of the load that the drive does not change.
    bulk: (Saddle<'a>, Load),
    /// The same for the surface, once it has been set for the present grips.
    surface: Option<Load>,
    solution: Vec<f64>,
    grip_changes: usize,
}

impl<'a> ImplicitFlow<'a> {
    pub fn new(context: Context<'a>, inputs: Inputs<'a>, contacts: Vec<Contact>) -> ImplicitFlow<'a> {
        let (Context { mesh, solvers, .. }, equations) =
            (context, Equations::new(context, inputs, &contacts));
        let (matrix, load) = equations.bulk().finish();
        let bulk = (Saddle::new(solvers, mesh, matrix, || equations.layout()), load);
        ImplicitFlow {
            solution: equations.guess(),
            equations,
            contacts,
            bulk,
            surface: None,
            grip_changes: 0,
        }
    }

    /// Solves again until the grip of every contact line fits its motion. An iteration leaves a `residual`
    /// relative to the velocity.
    pub fn solve(&mut self, drive: &Drive, residual: f64) -> Attempt<Flow> {
        let solvers = self.equations.context.solvers;
        loop {
            let (equations, (saddle, load)) = (&self.equations, &mut self.bulk);
            let on_surface = self.surface.get_or_insert_with(|| {
                let (matrix, load) = equations.surface(drive, &self.contacts).finish();
                saddle.set_surface(solvers, &matrix);
                load
            });
            let load = equations.complete([load.clone(), on_surface.clone()], drive);
            saddle.improve(solvers, &load, &mut self.solution, residual)?;
            if self.grip_changes > MAX_GRIP_CHANGES {
                return Err(StepFailure("the contact line neither rests nor moves".into()));
            }
            if !self.update_grips() {
                return Ok(self.equations.flow(&self.solution, self.contacts.clone()));
            }
            (self.surface, self.grip_changes) = (None, self.grip_changes + 1);
        }
    }

    fn update_grips(&mut self) -> bool {
        let (equations, mut changed) = (&self.equations, false);
        let capillary = equations.capillary();
        for contact in &mut self.contacts {
            let value = |edges| self.solution[equations.place(edges, contact.vertex)];
            let grip = contact.fitting_grip(
                contact.angle + value(capillary.angles),
                value(capillary.speeds) * capillary.dt,
            );
            changed |= std::mem::replace(&mut contact.grip, grip) != grip;
        }
        equations.context.comm.any(changed)
    }
}
