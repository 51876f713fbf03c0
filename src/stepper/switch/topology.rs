//! Finds what an implicit step has come upon and cannot follow, above all a change of topology.

use serde::{Deserialize, Serialize};

use super::may_change;
use crate::case::Stepping;
use crate::context::Context;
use crate::flow::{Flow, Stencils, tension_to_hold_backflow};
use crate::grid::Index;
use crate::interface::{Bodies, Cut, Interface, Vertex};
use crate::stepper::explicit::wave_step;
use crate::stepper::implicit::ImplicitStep;

/// A neck of this radius, in cells, will break if it closes by this many cells in an explicit step.
const NECK_RADIUS: f64 = 5.0;
const NECK_CLOSING: f64 = 0.01;

/// Within this many cells of a wall, a concave interface is the foot of a drop and no neck.
const FOOT: i32 = 4;

/// The radius of curvature, in cells, below which the fits to a level set round an edge off.
const SHARPEST: f64 = 2.0;

/// Two bodies less than this many cells apart are left to explicit steps. If those do not merge them, the gap
/// must halve before the next try.
const GAP: f64 = 1.0;

/// The suction on a shut part of an open side, over the capillary pressure of that opening, below which no
/// interface would enter to speak of. More may do, since a meniscus can slide in along a wall.
const NEGLIGIBLE_SUCTION: f64 = 0.01;

/// Its names are part of the checkpoint format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Event {
    Merging,
    Landing,
    Pinching,
    /// A prescribed flow has drawn out a tip or an edge.
    Sharpening,
    /// The other phase would enter through an open side.
    Backflow,
}

impl Event {
    /// Why explicit steps take over.
    pub(super) fn reason(self) -> &'static str {
        match self {
            Event::Merging => "two bodies touch",
            Event::Landing => "a body reaches a wall",
            Event::Pinching => "a neck is about to break",
            Event::Sharpening => "the interface has an edge too sharp for a level set",
            Event::Backflow => "a new interface enters through an open side",
        }
    }

    /// The kind and the text of a warning, for a run in which they may not.
    pub(super) fn warning(self) -> Option<(&'static str, &'static str)> {
        match self {
            Event::Backflow => Some((
                "backflow",
                "backflow would bring a new interface in through an open side, which implicit steps cannot follow; that part of the side is held shut, so allow explicit steps or move the side away",
            )),
            Event::Sharpening => Some((
                "sharp",
                "the interface has a radius of curvature under two cells, which the level set of implicit steps distorts; allow explicit steps, or refine domain.cell",
            )),
            _ => None,
        }
    }
}

impl ImplicitStep<'_, '_> {
    /// Looks at a step that has moved this rank's vertices at some normal `speeds` into a `new` interface.
    pub(in crate::stepper) fn event(
        &self,
        new: &Interface,
        flow: &Flow,
        speeds: &[f64],
        tension: f64,
        tried_gap: &mut Option<f64>,
    ) -> Option<Event> {
        let (context @ Context { case, .. }, old) = (self.context, &self.old.interface);
        let (is_prescribed, may_switch) =
            (case.verification.velocity.is_some(), may_change(case, Stepping::Explicit));
        // What a drying drop has just shed is usually the thin foot of its rim, which is about to leave the grid.
        // If it stays, the next step finds the gap.
        let is_watched =
            may_switch && !(case.evaporation.is_some() && new.bodies.count() > old.bodies.count());
        if is_watched && is_merging(context, old, new, tried_gap) {
            Some(Event::Merging)
        } else if is_watched && has_landed(context, old, new) {
            Some(Event::Landing)
        } else if is_prescribed {
            (case.evaporation.is_none() && self.has_sharp_edge()).then_some(Event::Sharpening)
        } else if is_watched && self.has_closing_neck(speeds, tension) {
            Some(Event::Pinching)
        } else {
            let needed =
                || tension_to_hold_backflow(case, Stencils::over(case, self.span), &old.cut, &flow.fields);
            (case.boundaries.any_open() && needed() > NEGLIGIBLE_SUCTION * tension).then_some(Event::Backflow)
        }
    }

    fn has_sharp_edge(&self) -> bool {
        let Context { grid, comm, .. } = self.context;
        comm.any(self.surface.cut.own_vertices().any(|(number, vertex)| {
            self.surface.curvature(number).squares * (SHARPEST * grid.widths(vertex.node).max()).powi(2) > 1.0
        }))
    }

    fn has_closing_neck(&self, speeds: &[f64], tension: f64) -> bool {
        let Context { case, grid, comm, .. } = self.context;
        let (step, sign) = (wave_step(case, tension), case.dispersed.sign());
        comm.any(self.surface.cut.own_vertices().zip(speeds).any(|((number, vertex), &speed)| {
            let width = grid.widths(vertex.node).max();
            let mut walls =
                grid.sides().filter_map(|side| case.boundaries.near(grid, vertex.node, side, FOOT));
            -sign * speed * step > NECK_CLOSING * width
                && !walls.any(|wall| wall.solid_wetting().is_some())
                && self.surface.is_neck(number, sign / (NECK_RADIUS * width), &case.boundaries)
        }))
    }
}

fn is_merging(
    Context { grid, comm, .. }: Context,
    old: &Interface,
    new: &Interface,
    tried_gap: &mut Option<f64>,
) -> bool {
    let Interface { cut, bodies, .. } = new;
    // A bubble in a drop bursts by merging with the gas around it.
    let gap = narrowest_gap(cut, bodies).min(narrowest_gap(cut, &Bodies::find(cut, bodies.phase.other())));
    let is_shared = |cell: Index| {
        let mut at_corners = (0..grid.corners()).filter_map(|corner| bodies.at(cell.corner(corner)));
        at_corners.any(|body| Some(body) != bodies.in_cell(grid, cell))
    };
    let is_closing = gap < tried_gap.map_or(GAP, |tried| 0.5 * tried);
    *tried_gap = if is_closing { Some(gap) } else { tried_gap.filter(|_| gap < GAP) };
    is_closing
        || bodies.count() < old.bodies.count()
        || comm.any(cut.own_facets().any(|facet| is_shared(facet.cell)))
}

/// The narrowest gap, in cells, where one node lies between two bodies. That node's value fits only one of
/// them.
fn narrowest_gap(cut: &Cut, bodies: &Bodies) -> f64 {
    let gaps = cut.own_vertices().filter_map(|(_, &Vertex { axis, node, .. })| {
        let [back, near, far, beyond] = [-1, 0, 2, 3].map(|by| node.step(axis, by));
        let reach = |last: Index, inner: Index| {
            (cut.level_set[last] / (cut.level_set[inner] - cut.level_set[last])).abs().min(1.0)
        };
        (bodies.at(near)? != bodies.at(far)?).then(|| 2.0 - reach(near, back) - reach(far, beyond))
    });
    cut.mesh.comm.min(gaps)
}

fn has_landed(Context { case, .. }: Context, old: &Interface, new: &Interface) -> bool {
    let on_walls = |Interface { cut, bodies, .. }: &Interface| {
        let lines = cut.own_vertices().filter(|(_, vertex)| cut.wall_of(vertex, &case.boundaries).is_some());
        let counts = bodies.sum(lines.map(|(_, vertex)| (bodies.of(vertex), 1.0)));
        counts.into_iter().filter(|&count| count > 0.0).count()
    };
    on_walls(new) > on_walls(old) && new.bodies.count() == old.bodies.count()
}
