//! The models that take over where the grid or the equations give out, and the drops that dry.

use super::Monitor;
use crate::case::Stepping;
use crate::context::Context;
use crate::events::{Moment, place};
use crate::interface::about_to_rupture;
use crate::physics::Remark;
use crate::stepper::State;

const HELD_FILM: &str = "part of the drop is a film far thinner than a cell; it is kept from rupturing";

impl Monitor {
    /// Each closure is reported when it first acts.
    pub(super) fn follow_closures(
        &mut self,
        context @ Context { case, comm, .. }: Context,
        state: &mut State,
    ) {
        let holds_film = state.stepping() == Stepping::Implicit
            && state.now.clock.evaporation_rate > 0.0
            && !case.verification.frozen_interface
            && !self.closures.contains(HELD_FILM)
            && comm.any(!about_to_rupture(&state.now.interface.cut, &case.boundaries).is_empty());
        let remarks = state.now.physics.iter().flat_map(|piece| piece.remarks(context, state.phases()));
        let held_film = holds_film.then(|| Remark::Closure(HELD_FILM.into()));
        for remark in held_film.into_iter().chain(remarks).collect::<Vec<_>>() {
            match remark {
                Remark::Warning(text) => state.events.warn_once(text, text.into()),
                Remark::Closure(text) if self.closures.insert(text.clone()) => {
                    state.events.add(state.now.clock.moment(), "closure", text);
                }
                Remark::Closure(_) => {}
            }
        }
    }
}

/// Reports the drops that have dried since a time.
pub fn note_dry_drops(Context { grid, .. }: Context, state: &mut State, since: f64) {
    let Moment { step, time } = state.now.clock.moment();
    let is_new = |end: f64| since < end && end <= time;
    for drop in state.subgrid_drops.iter().filter(|drop| is_new(drop.film.end)) {
        let text = format!("the drop at {} is dry", place(grid, drop.centroid.into()));
        state.events.add(Moment { step, time: drop.film.end }, "dry", text);
    }
    if let Some(film) = state.film.filter(|film| is_new(film.end)) {
        let which = if state.subgrid_drops.is_empty() { "the drop" } else { "the last drop on the grid" };
        state.events.add(Moment { step, time: film.end }, "dry", format!("{which} is dry"));
    }
}
