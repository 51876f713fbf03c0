//! The part of a run's state that both steppers advance.

use serde::{Deserialize, Serialize};

use crate::case::{Case, Phase};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::events::Moment;
use crate::grid::Field;
use crate::interface::{
    Bodies, Cut, Interface, InterfaceConditions, Occupancy, Surface, SurfaceTension, Vof, about_to_rupture,
};
use crate::limit::{Cause, Limit};
use crate::physics::thermal::{Scalar, Species, Step, Thermal, find};
use crate::physics::{self, Drying, FilmStep, Phases, Physics};
use crate::transport::PhaseScalar;

/// The numbers that go with the fields. Their names are part of the checkpoint format.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Clock {
    pub step: u64,
    pub time: f64,
    /// The length of the last step, which is zero at the start, and what limited it.
    pub last_dt: f64,
    #[serde(default)]
    pub last_cause: Cause,
    /// What the last step allows for the next, before output times and other limits shorten it.
    next_dt: f64,
    #[serde(default)]
    next_cause: Cause,
    pub initial_volume: f64,
    pub evaporated_mass: f64,
    /// The rate and the two temperatures are those of the last step.
    pub evaporation_rate: f64,
    pub apex_temperature: f64,
    pub surface_temperature: f64,
    /// How fast the bodies' volume fell in the last step.
    pub shrinkage_rate: f64,
    /// Whether the bodies grew thinner in the last step, as a pinned drop does, and not smaller all round.
    pub keeps_its_area: bool,
    /// The gap between two bodies, in cells, at which explicit steps last took over.
    pub tried_gap: Option<f64>,
    /// The last time that a step had to land on.
    #[serde(default)]
    pub last_stop: f64,
}

impl Clock {
    pub fn moment(&self) -> Moment {
        Moment { step: self.step, time: self.time }
    }

    pub fn next_step(&self) -> Limit {
        Limit::new(self.next_dt, self.next_cause)
    }

    pub fn allow(&mut self, next: Limit) {
        (self.next_dt, self.next_cause) = (next.dt, next.cause);
    }

    /// Counts a step that has turned one interface into another.
    pub fn advance(&mut self, Limit { dt, cause }: Limit, old: &Interface, new: &Interface) {
        (self.step, self.time, self.last_dt, self.last_cause) = (self.step + 1, self.time + dt, dt, cause);
        self.shrinkage_rate = (old.volume - new.volume) / dt;
        // A drop that keeps its shape loses two thirds as much of its area as of its volume.
        self.keeps_its_area = 1.0 - new.area / old.area < (1.0 - new.volume / old.volume) / 3.0;
    }

    /// Takes in the evaporation rate and the temperatures of an interface.
    pub fn observe(&mut self, cut: &Cut, conditions: &InterfaceConditions) {
        self.evaporation_rate =
            cut.mesh.comm.sum(cut.own_facets().map(|facet| facet.area * conditions.mass_flux[facet.cell]));
        self.surface_temperature = conditions.mean_temperature(cut);
        self.apex_temperature = conditions.apex_temperature(cut);
    }
}

pub struct Solution<'a> {
    pub clock: Clock,
    pub interface: Interface<'a>,
    /// A level set whose zeros on the walls are where the contact lines are pinned.
    pub anchor: Field,
    /// Those of the last step, in the cells that were cut at its start.
    pub conditions: InterfaceConditions,
    /// Temperatures and vapour.
    pub thermal: Vec<Scalar>,
    pub physics: Vec<Box<dyn Physics>>,
}

/// The phases as a stepper conserves them: by its VOF field if it has one, and otherwise by the cut cells.
pub fn phases<'s>(interface: &'s Interface, vof: Option<&'s Vof>, time: f64) -> Phases<'s> {
    let cut = &interface.cut;
    Phases { cut, occupancy: vof.map_or(cut as &dyn Occupancy, |vof| vof), time }
}

impl<'a> Solution<'a> {
    pub fn initial(
        context: Context<'a>,
        interface: Interface<'a>,
        anchor: Field,
        vof: Option<&Vof>,
    ) -> Result<Solution<'a>> {
        let Context { case, mesh, comm, .. } = context;
        if !case.bodies.is_empty() && !comm.any(!interface.cut.vertices.is_empty()) {
            let cause = match interface.bodies.count() {
                0 => "no shape fills half a cell",
                _ => "together the shapes fill the domain",
            };
            return Err(Error::Input(format!("{cause}, so there is no interface")));
        }
        Ok(Solution {
            clock: Clock { initial_volume: interface.volume, ..Clock::default() },
            conditions: InterfaceConditions::empty(mesh),
            thermal: Species::active(case).into_iter().map(|of| Scalar::initial(context, of)).collect(),
            physics: physics::start(context, phases(&interface, vof, 0.0))?,
            interface,
            anchor,
        })
    }

    /// A temperature, or the vapour's mass fraction.
    pub fn thermal_field(&self, species: Species) -> Option<&Field> {
        find(&self.thermal, species).map(|scalar| &scalar.value)
    }

    /// All that the phases carry for the pieces of physics.
    pub fn scalars(&self) -> impl Iterator<Item = &PhaseScalar> {
        self.physics.iter().flat_map(|piece| piece.scalars())
    }

    /// Those, and the ones that the pieces work out themselves.
    pub fn all_scalars(&self) -> impl Iterator<Item = &PhaseScalar> {
        self.physics.iter().flat_map(|piece| piece.scalars().iter().chain(piece.derived_scalars()))
    }

    /// The scalars that are volume fractions of solid, each with the value at which it is packed.
    pub fn solids(&self) -> impl Iterator<Item = (&PhaseScalar, f64)> {
        self.all_scalars().filter_map(|scalar| Some((scalar, scalar.law.packing?)))
    }

    pub fn carries_scalars(&self, phase: Phase) -> bool {
        self.scalars().any(|scalar| scalar.law.phase == phase)
    }

    pub fn has_tracers(&self) -> bool {
        self.physics.iter().any(|piece| piece.has_tracers())
    }

    /// This rank's vertices at which the grid keeps a film from opening, if tracers could follow it further. They
    /// can where the floor is the only wall.
    pub fn opening_vertices(&self, case: &Case) -> Vec<usize> {
        let has_one_wall = case.boundaries.all().filter(|boundary| boundary.is_wall()).count() == 1;
        match self.has_tracers() && has_one_wall {
            true => about_to_rupture(&self.interface.cut, &case.boundaries),
            false => Vec::new(),
        }
    }

    pub fn has_surface_layer(&self) -> bool {
        self.physics.iter().any(|piece| piece.surface_layer().is_some())
    }

    pub fn surface_tension<'s>(&'s self, case: &'s Case) -> SurfaceTension<'s> {
        let layers = self.physics.iter().filter_map(|piece| piece.surface_layer()).collect();
        let (cut, conditions, time) = (&self.interface.cut, &self.conditions, self.clock.time);
        SurfaceTension { case, cut, conditions, layers, time }
    }

    /// This rank's vertices that a piece of physics keeps from moving while a drop dries, in ascending order.
    pub fn held_vertices(&self, context: Context) -> Vec<usize> {
        let held = self.physics.iter().flat_map(|piece| piece.held_vertices(context, &self.interface.cut));
        let mut held: Vec<usize> = held.collect();
        held.sort_unstable();
        held
    }

    /// Finds the interface's temperature and mass flux from the present fields, without taking a step.
    pub fn find_conditions(&mut self, context: Context) {
        self.conditions = self.present_conditions(context);
        self.clock.observe(&self.interface.cut, &self.conditions);
    }

    fn present_conditions(&self, context: Context) -> InterfaceConditions {
        let cut = &self.interface.cut;
        let unknowns = Thermal::number(context, cut, &self.thermal);
        let surface = Surface::fit(cut, &context.case.boundaries);
        let step = Step::new(context.case, self.clock.time, [0.0; 2]);
        Thermal::new(context, &surface, &unknowns, &self.thermal, step).conditions()
    }

    /// Lets the tracers follow the thin-film model over a span of time. `drying` gives the law of each body
    /// among the nodes of the cut that the model dries.
    pub fn follow_film(
        &mut self,
        context: Context,
        vof: Option<&Vof>,
        drying: impl Fn(usize) -> Option<Drying>,
        span: [f64; 2],
    ) -> Result<()> {
        if !self.has_tracers() {
            return Ok(());
        }
        let bodies = &Bodies::find(&self.interface.cut, Phase::Liquid);
        let drops: Vec<_> = (0..bodies.count()).filter_map(|body| Some((body, drying(body)?))).collect();
        let (phases, conditions) = (phases(&self.interface, vof, span[0]), &self.present_conditions(context));
        let tension = SurfaceTension { conditions, ..self.surface_tension(context.case) };
        let step = FilmStep { phases, bodies, drops: &drops, tension: &tension, span };
        let mut physics = self.physics.clone();
        let followed = physics.iter_mut().try_for_each(|piece| piece.follow_film(context, &step));
        self.physics = physics;
        followed.map_err(|failure| Error::Run(format!("in the thin-film model, {failure}")))
    }

    /// Takes liquid off the grid, and lays down what it carried. In explicit steps `vofs` are the VOF fields
    /// before and after.
    pub fn shrink_to(&mut self, context: Context, interface: Interface<'a>, vofs: Option<[&Vof; 2]>) {
        let old = phases(&self.interface, vofs.map(|[old, _]| old), self.clock.time);
        let new = phases(&interface, vofs.map(|[_, new]| new), self.clock.time);
        self.thermal.iter_mut().for_each(|scalar| scalar.extend(old.cut, |phase| new.cut.own_cells(phase)));
        for piece in &mut self.physics {
            piece.scalars_mut().iter_mut().for_each(|scalar| scalar.shrink(old.occupancy, new.occupancy));
            piece.remap(context, old.cut, new);
        }
        self.interface = interface;
    }
}
