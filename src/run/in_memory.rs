//! A run that writes no file and keeps its history in memory, for the library.

use self_cell::self_cell;

use super::output::{fields, history};
use super::start::Beginning;
use super::time_loop::TimeLoop;
use super::{ending, plan};
use crate::case::Case;
use crate::context::Workspace;
use crate::error::{Error, Result};
use crate::grid::{Grid, Mesh};
use crate::parallel::Comm;
use crate::storage::fields::OutputField;

self_cell!(
    struct OwnedLoop {
        owner: Workspace,
        #[covariant]
        dependent: TimeLoop,
    }
);

pub struct InMemory {
    owned: OwnedLoop,
    /// The name and the values of each column.
    pub history: Vec<(&'static str, Vec<f64>)>,
    /// A step that has failed may have left the state half changed.
    failure: Option<Error>,
}

impl InMemory {
    pub fn start(comm: Comm, case: Case) -> Result<InMemory> {
        let (scales, choice, work) = plan::for_ranks(comm, &case)?;
        let owned = OwnedLoop::try_new(Workspace::new(comm, case, work, &[])?, |workspace| {
            let context = workspace.context();
            let Beginning { state, monitor, reason, .. } = Beginning::fresh(context, &scales, choice)?;
            Ok(TimeLoop::new(context, scales, state, monitor, &reason))
        })?;
        let TimeLoop { context, state, .. } = owned.borrow_dependent();
        let history = history::first_row(*context, state)?
            .into_iter()
            .map(|(name, value)| (name, vec![value]))
            .collect();
        Ok(InMemory { owned, history, failure: None })
    }

    /// Tells whether there was a step left to take.
    pub fn step(&mut self) -> Result<bool> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let outcome = self.owned.with_dependent_mut(|_, time_loop| {
            if ending::finished(time_loop.context, &time_loop.state).is_some() {
                return Ok(false);
            }
            time_loop.step(None)?;
            let row = history::next_row(time_loop.context, &time_loop.state)?;
            self.history.iter_mut().zip(row).for_each(|((_, values), (_, value))| values.push(value));
            time_loop.check_pace().map(|()| true)
        });
        outcome.inspect_err(|error| self.failure = Some(error.clone()))
    }

    pub fn grid(&self) -> &Grid {
        self.owned.borrow_dependent().context.grid
    }

    pub fn fields(&self) -> (&Mesh, Vec<OutputField<'_>>) {
        let TimeLoop { context, state, .. } = self.owned.borrow_dependent();
        (context.mesh, fields::output_fields(*context, state))
    }
}
