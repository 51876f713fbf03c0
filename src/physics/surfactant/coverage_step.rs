//! How each kind of step moves the surfactants: a solve on the interface of the step's start, a remap onto the
//! new one, and the collapse of a layer that is too full.

use super::SurfactantState;
use super::law::{Coverages, MIN_COVERAGE};
use super::monolayer::Monolayer;
use super::system::{self, SurfaceStep};
use crate::case::{PerPhase, Phase};
use crate::context::Context;
use crate::error::Attempt;
use crate::flow::interface_velocity;
use crate::grid::{Point, ratio};
use crate::interface::{Cut, Surface, Vertex};
use crate::limit::{Cause, Margin};
use crate::physics::{Advection, TransportStep};

pub const COVERAGE: Cause = Cause(20);

/// The root mean square change of the coverages in one step, relative to their size. The step is of first
/// order, so this is about twice the error of a transient.
const COVERAGE_CHANGE: f64 = 0.015;

/// What a relative change of the surface tension counts for, beside one of the coverage. It limits the change
/// of a crowded layer's surface tension to a tenth in a step.
const TENSION_WEIGHT: f64 = 0.15;

impl SurfactantState {
    /// In implicit steps this does everything. Beside explicit ones the solutes diffuse and adsorb.
    pub(super) fn transport(&mut self, context: Context, step: &TransportStep) -> Attempt<Margin> {
        let (surface, cut) = (step.surface, step.surface.cut);
        let (mut areas, mut velocities) = (vec![[0.0; 2]; cut.own_vertices().count()], None);
        if let Some(motion) = &step.motion {
            for ((areas, (vertex, _)), &by) in
                areas.iter_mut().zip(cut.own_vertices()).zip(motion.displacements)
            {
                let rise =
                    if context.case.verification.frozen_interface { 0.0 } else { surface.rise(vertex, by) };
                *areas = [rise * surface.growth(vertex), surface.shed(vertex, rise)];
            }
            velocities = Some(interface_velocity::of_phases(context, cut, motion.flow, step.end));
        }
        let on_surface =
            SurfaceStep { areas: &areas, velocities: velocities.as_deref(), is_short: step.motion.is_none() };
        let change =
            self.take_step(context, step, &on_surface, step.motion.as_ref().map(|motion| motion.new))?;
        Ok(Margin {
            slack: COVERAGE_CHANGE / change,
            cause: COVERAGE,
            problem: "a surfactant's coverage changes too fast",
        })
    }

    /// Moves the coverages through an explicit step.
    pub(super) fn advect(&mut self, context: Context, step: &Advection) -> Attempt<()> {
        let (case, &Advection { old, velocities, conditions, new, dt, .. }) = (context.case, step);
        let surface = &Surface::fit(old, &case.boundaries);
        // A contact line jitters in explicit steps, and would leave a little on the wall each time. So it leaves
        // nothing.
        let areas = |((number, vertex), velocity): ((usize, &Vertex), Point)| {
            let receding =
                dt * old.at_vertex(&conditions.mass_flux, number) * case.volume_per_mass(Phase::Liquid);
            let (growth, max_rise) = (surface.growth(number), 0.5 * context.grid.smallest_width(vertex.node));
            let gain = if old.wall_of(vertex, &case.boundaries).is_some() {
                // A contact line slips, so the velocity there does not tell how it moves.
                let rise = vertex.interpolate(&new.cut.level_set) - vertex.interpolate(&old.level_set);
                growth * rise.clamp(-max_rise, max_rise)
            } else {
                dt * surface.growth_with(number, velocity) - growth * receding
            };
            [gain, 0.0]
        };
        let areas: Vec<_> =
            old.own_vertices().zip(interface_velocity::at_vertices(old, velocities)).map(areas).collect();
        let fluxes = PerPhase::default();
        let step = TransportStep { surface, fluxes, thermal: &[], motion: None, dt, end: new.time };
        let on_surface = SurfaceStep { areas: &areas, velocities: Some(velocities), is_short: true };
        self.take_step(context, &step, &on_surface, Some(new.cut)).map(drop)
    }

    /// Solves, remaps onto the `new` cut if there is one, and returns the relative size of the change.
    fn take_step(
        &mut self,
        context: Context,
        step: &TransportStep,
        on_surface: &SurfaceStep,
        new: Option<&Cut>,
    ) -> Attempt<f64> {
        let old = step.surface.cut;
        let (layer, concentrations) = system::solve(context, self, step, on_surface)?;
        let change = self.change_to(context, &layer, old, step.end);
        let before = std::mem::replace(&mut self.layer, layer);
        self.solutes.iter_mut().zip(concentrations).for_each(|(solute, value)| solute.value = value);
        if let Some(new) = new {
            let (mut covered, mut shed) = (Vec::new(), Coverages::zeros());
            for ((_, at), &[gain, lost]) in old.own_vertices().zip(on_surface.areas) {
                let left = lost * before.at(at);
                covered.push(
                    (at.area + gain.max(0.0)) * self.layer.at(at) + gain.min(0.0) * before.at(at) - left,
                );
                shed += left;
            }
            self.strand(context.comm.sums(shed.into()).into());
            self.remap_layer(context, old, covered, new);
        }
        self.collapse(context, new.unwrap_or(old), step.end);
        Ok(change)
    }

    /// The root mean square change from the present coverages to those of `layer`, relative to their size.
    fn change_to(&self, Context { case, comm, .. }: Context, layer: &Monolayer, cut: &Cut, time: f64) -> f64 {
        let mut squares = [0.0; 3];
        for (_, at) in cut.own_vertices() {
            let (before, clean) = (self.layer.at(at), case.tension.at(at.point, time, None));
            let change = layer.at(at) - before;
            let terms = [change.norm(), ratio(self.laws.slopes(before).dot(&change), clean), 1.0];
            squares.iter_mut().zip(terms).for_each(|(sum, term)| *sum += at.area * term * term);
        }
        let [of_coverage, of_tension, area] = comm.sums(squares).map(f64::sqrt);
        // A clean interface is measured against what it will take up.
        let size = |(_, at): (usize, &Vertex)| {
            let equilibrium = self.laws.each(|species| {
                let uptake = species.adsorption * species.concentration.at(at.point, time);
                uptake / (uptake + species.desorption + 1.0 / case.time.end)
            });
            self.layer.at(at).max().max(equilibrium.max())
        };
        let size = comm.max(cut.own_vertices().map(size)).max(MIN_COVERAGE);
        ratio((of_coverage / size).max(TENSION_WEIGHT * of_tension), area)
    }

    /// Takes off what the layer cannot hold. This is a closure, and does not resolve the collapse.
    fn collapse(&mut self, Context { case, comm, .. }: Context, cut: &Cut, time: f64) {
        let excess = |at: &Vertex| self.laws.excess(case.tension.at(at.point, time, None), self.layer.at(at));
        let excesses: Vec<_> = cut.own_vertices().map(|(_, at)| (at, excess(at))).collect();
        let covered: Coverages = excesses.iter().map(|(at, excess)| at.area * excess).sum();
        let covered = Coverages::from(comm.sums(covered.into()));
        if covered == Coverages::zeros() {
            return;
        }
        if !std::mem::replace(&mut self.has_collapsed, true) {
            log::warn!(
                "the layer of surfactant collapses at t = {time:.4e} s; what it cannot hold is taken off for good"
            );
        }
        let kept = excesses.into_iter().map(|(at, excess)| self.layer.at(at) - excess);
        self.layer = Monolayer::new(cut, self.layer.0.len(), kept);
        self.strand(covered);
    }

    fn strand(&mut self, covered: Coverages) {
        self.stranded += covered.component_mul(&self.laws.each(|species| species.saturation));
    }

    /// Remaps the layer onto a new cut. `covered` is the area that each species covers at each of this rank's old
    /// vertices.
    pub(super) fn remap_layer(&mut self, context: Context, old: &Cut, covered: Vec<Coverages>, new: &Cut) {
        let (layer, gone) = self.layer.remapped(context, old, covered, new);
        self.layer = layer;
        self.strand(gone);
    }
}
