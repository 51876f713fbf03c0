//! The thin-film model for the last of a drying drop, once the grid no longer resolves it.
//!
//! Tracers follow the film by themselves, and whatever else the liquid carries falls onto the wall where it is. The
//! liquid evaporates at the last computed rate,
//!
//! ```text
//! dV/dt = -rate (V/V_last)^n
//! ```
//!
//! with n = 1/3 if the drop was shrinking in all directions, which is the d-squared law, and otherwise n = 0.
//! Flow, shape and fields keep their last values until the liquid is gone. The thresholds are empirical.

use serde::{Deserialize, Serialize};

use super::tolerances::FEWEST_STEPS;
use super::{State, Stepper};
use crate::case::{Case, PerPhase, Phase};
use crate::context::Context;
use crate::error::Result;
use crate::flow::FlowField;
use crate::grid::{Geometry, Grid, Site};
use crate::interface::{Cut, Interface, InterfaceConditions, Vof};
use crate::limit::{Cause, Limit};
use crate::physics::Drying;

/// The model takes over at this mean thickness, in cells, of the liquid that packed solid does not hold; but
/// not while more than this fraction of the initial volume is left.
const THINNEST: f64 = 0.4;
const MOST_LEFT_OF_THIN: f64 = 0.2;

/// With tracers it also takes over a film that is about to open, unless more than this fraction is left.
const MOST_LEFT_OF_OPEN: f64 = 0.3;

/// It also takes over a drop with fewer cut cells than this along it, since a fit would span all of it; but
/// not while more than this fraction is left.
const FEWEST_FACETS: f64 = 8.0;
const MOST_LEFT_OF_SMALL: f64 = 0.1;

/// The relative amount by which a step passes `time.stop_at_volume`, so that rounding cannot leave it short.
const PAST_STOP: f64 = 1e-9;

/// Its names are part of the checkpoint format.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Film {
    start: f64,
    pub end: f64,
    liquid: f64,
    solid: f64,
    /// The rate goes as this power of the liquid's volume.
    exponent: f64,
    #[serde(default)]
    keeps_its_area: bool,
}

/// What is left of one drop, or of all.
pub struct Remains {
    pub volume: f64,
    /// The volume of the suspended solid, and the volume that it would fill if it were packed.
    pub solid: f64,
    pub packed: f64,
    /// The volume of a layer one cell thick over the surface.
    pub one_layer: f64,
    /// The number of cut cells.
    pub facets: f64,
    /// The volume that evaporates per second.
    pub rate: f64,
    pub keeps_its_area: bool,
    /// Whether it has tracers, which follow a film that opens, and the grid is keeping it from doing so.
    pub would_open: bool,
}

pub fn is_too_small_to_fit(grid: &Grid, facets: f64) -> bool {
    facets < FEWEST_FACETS.powi(grid.dims as i32 - 1)
}

impl Remains {
    pub fn is_unresolved(&self, grid: &Grid, initial_volume: f64) -> bool {
        // A film that spans the domain is narrow, not small.
        let is_small = is_too_small_to_fit(grid, self.facets)
            && self.volume < MOST_LEFT_OF_SMALL * initial_volume
            && !self.keeps_its_area;
        is_small
            || (self.would_open && self.volume - self.packed <= MOST_LEFT_OF_OPEN * initial_volume)
            || self.volume - self.packed
                <= (THINNEST * self.one_layer).min(MOST_LEFT_OF_THIN * initial_volume)
    }

    pub fn film(&self, case: &Case, start: f64) -> Film {
        let exponent =
            if self.keeps_its_area || case.grid.geometry == Geometry::Planar { 0.0 } else { 1.0 / 3.0 };
        let liquid = self.volume - self.solid;
        let end = if self.rate > 0.0 { start + liquid / (self.rate * (1.0 - exponent)) } else { f64::MAX };
        Film { start, end, liquid, solid: self.solid, exponent, keeps_its_area: self.keeps_its_area }
    }
}

impl<'a> State<'a> {
    /// Hands the last of the liquid to the model, once the grid no longer resolves it.
    pub fn start_film_if_due(&mut self, Context { case, grid, comm, .. }: Context) {
        let (clock, Interface { cut, volume, .. }) = (self.now.clock, &self.now.interface);
        let is_drying =
            case.dispersed == Phase::Liquid && clock.evaporation_rate > 0.0 && clock.shrinkage_rate > 0.0;
        if self.film.is_some() || !is_drying {
            return;
        }
        let mut remains = Remains {
            volume: *volume,
            solid: 0.0,
            packed: 0.0,
            one_layer: comm.sum(cut.own_facets().map(|facet| facet.area * facet.thickness(grid))),
            facets: comm.sum([cut.own_facets().count() as f64]),
            rate: clock.evaporation_rate / case.fluids[Phase::Liquid].density,
            keeps_its_area: clock.keeps_its_area,
            would_open: self.vof().is_none() && comm.any(!self.now.opening_vertices(case).is_empty()),
        };
        for (solid, packing) in self.now.solids() {
            let volume = solid.amount(self.occupancy());
            (remains.solid, remains.packed) = (remains.solid + volume, remains.packed + volume / packing);
        }
        if remains.is_unresolved(grid, clock.initial_volume) {
            let film = self.film.insert(remains.film(case, clock.time));
            self.events.add(clock.moment(), "film", film.announcement("the drop", clock.initial_volume));
        }
    }

    /// Takes all liquid off the grid.
    fn dry(&mut self, context @ Context { case, mesh, comm, .. }: Context<'a>) {
        let now = &mut self.now;
        now.conditions = InterfaceConditions::empty(mesh);
        match &mut self.stepper {
            Stepper::Explicit(explicit) => {
                let empty = Vof::new(case, mesh, mesh.field(0.0), &now.anchor, now.clock.time);
                now.shrink_to(context, Interface::of_vof(context, &empty), Some([&explicit.vof, &empty]));
                (explicit.vof, explicit.flow) = (empty, FlowField::rest(mesh));
            }
            Stepper::Implicit(implicit) => {
                let far = comm
                    .min(mesh.owned(Site::NODE).into_iter().map(|node| now.interface.cut.level_set[node]));
                now.shrink_to(context, Interface::of_cut(case, Cut::empty(mesh, mesh.field(far))), None);
                implicit.flow = PerPhase::new(|_| FlowField::rest(mesh));
            }
        }
    }
}

impl Film {
    /// The text of the event.
    pub fn announcement(&self, drop: &str, initial_volume: f64) -> String {
        format!(
            "the thin-film model takes over from the grid, which no longer resolves {drop}; its liquid is {:.1} % of the initial volume",
            100.0 * self.liquid / initial_volume
        )
    }

    /// The volume that has evaporated by a time.
    pub fn lost_at(&self, time: f64) -> f64 {
        self.liquid - self.liquid_at(time.max(self.start))
    }

    pub fn liquid_at(&self, time: f64) -> f64 {
        self.liquid * self.drying().left_at(time)
    }

    pub fn drying(&self) -> Drying {
        let Film { start, end, exponent, keeps_its_area, .. } = *self;
        Drying { start, end, exponent, keeps_its_area }
    }

    /// The solid counts as part of the drop until that is dry.
    pub fn volume_at(&self, time: f64) -> f64 {
        if time < self.end { self.liquid_at(time) + self.solid } else { 0.0 }
    }

    /// Takes one step that passes neither `until` nor the end of any drop.
    pub(super) fn advance<'a>(&self, context: Context<'a>, state: &mut State<'a>, until: f64) -> Result<()> {
        let (case, clock) = (context.case, state.now.clock);
        let ends = state.subgrid_drops.iter().map(|drop| drop.film.end).chain([self.end]);
        let last = ends.clone().filter(|&end| end < f64::MAX).fold(0.0, f64::max);
        let dt =
            if clock.time < last { (last - self.start) / FEWEST_STEPS.of_thin_film } else { f64::INFINITY };
        let step = Limit::new(dt, Cause::THIN_FILM).min(Limit::max_step(case));
        // The run is to end just past its final volume.
        let to_leave = case.time.stop_at_volume * clock.initial_volume - self.solid;
        let stop =
            (to_leave > 0.0).then(|| self.drying().time_of((1.0 - PAST_STOP) * to_leave / self.liquid));
        let target = ends.chain(stop).filter(|&end| end > clock.time).fold(until, f64::min);
        let (time, cause) = match target - clock.time < 1.000_001 * step.dt {
            true => (target, Cause::LANDING),
            false => (clock.time + step.dt, step.cause),
        };
        state.now.follow_film(context, state.stepper.vof(), |_| Some(self.drying()), [clock.time, time])?;
        let clock = &mut state.now.clock;
        let mass = (self.liquid_at(clock.time) - self.liquid_at(time)) * case.fluids[Phase::Liquid].density;
        (clock.step, clock.last_dt, clock.last_cause, clock.time) =
            (clock.step + 1, time - clock.time, cause, time);
        clock.evaporated_mass += mass;
        clock.evaporation_rate = mass / clock.last_dt;
        if time >= self.end && state.now.interface.volume > 0.0 {
            state.dry(context);
        }
        Ok(())
    }
}
