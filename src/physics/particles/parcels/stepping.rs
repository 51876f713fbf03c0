//! How the parcels follow each kind of step: implicit, explicit, and that of the thin-film model.

use super::drop::{Bubbles, Crew, Drop, FilmSubstep, Lent, Share, Survey, Totals};
use super::grid_flow::{self, GridStep};
use super::lines::Lines;
use super::parcel::{self, Parcel, Place};
use super::seeding::multilinear;
use super::walk::Kind;
use super::walls::Walls;
use super::{MOST_LEFT_OUT, Parcels};
use crate::case::Phase;
use crate::context::Context;
use crate::error::{Attempt, StepFailure};
use crate::grid::{Field, Point, ratio};
use crate::interface::{Bodies, Cut, InterfaceConditions, Surface};
use crate::physics::{Advection, Drying, FilmStep, InterfaceMotion, Phases, TransportStep};

/// The fraction of a film's free liquid that evaporates in one substep, and the fraction at which it is dry.
const FILM_LOSS: f64 = 0.05;
const FILM_END: f64 = 2e-3;

/// The outline is replaced by lines that are longer by this fraction. A pinned line trembles by less.
const LONGER: f64 = 1e-3;

impl Parcels {
    pub(super) fn follow_implicit_step(
        &mut self,
        context: Context,
        step: &TransportStep,
        motion: &InterfaceMotion,
    ) -> Attempt<()> {
        let (old, new) =
            (step.surface.cut, Phases { cut: motion.new, occupancy: motion.new, time: step.end });
        if !are_closed_drops(context, motion.bodies) {
            let velocity = &motion.flow[Phase::Liquid].velocity;
            return self.follow_grid(context, velocity, old, new, motion.tension.conditions, step.dt);
        }
        let (mut lent, crew) = self.lend(context, motion.bodies, |_| true);
        let fractions = [&self.fraction.value, &self.crowd];
        let (surface, bodies, tension) = (step.surface, motion.bodies, motion.tension);
        let bubbles = &Bubbles::find(context, old, bodies);
        self.numbers.has_bubbles |= bubbles.any();
        let survey =
            Survey { context, surface, bodies, tension, bubbles, fractions, motion: Some((motion, step.dt)) };
        let (law, diameters) = (self.law.clone(), self.diameters.clone());
        let mut drops = survey.drops(&crew, &law, &diameters, &self.lines)?.0;
        lent = self
            .work_on(&crew, &mut drops, lent, |drop, parcels, share| drop.advance(parcels, step.dt, share));
        self.numbers.has_left_out |= context.comm.any(drops.iter().any(|drop| drop.left_out > MOST_LEFT_OUT));
        self.lines = Lines::default();
        self.take_back(context, &crew, &drops, lent)?;
        if self.lines.length() > (1.0 + LONGER) * self.outline.length() {
            (self.outline, self.numbers.radius) = (self.lines.clone(), super::radius(context, new));
        }
        self.bin(new);
        Ok(())
    }

    pub(super) fn follow_explicit_step(&mut self, context: Context, step: &Advection) -> Attempt<()> {
        self.lines = Lines::default();
        self.follow_grid(context, step.face_velocity, step.old, step.new, step.conditions, step.dt)
    }

    pub(super) fn follow_film_step(
        &mut self,
        context @ Context { case, grid, .. }: Context,
        step: &FilmStep,
    ) -> Attempt<()> {
        let FilmStep { phases: Phases { cut, .. }, bodies, tension, span, .. } = *step;
        if !are_closed_drops(context, bodies) || step.drops.is_empty() {
            return Ok(());
        }
        let drying = |body: usize| step.drops.iter().find(|drop| drop.0 == body).map(|drop| drop.1);
        let ((mut lent, crew), walls) =
            (self.lend(context, bodies, |body| drying(body).is_some()), Walls::of(case));
        for Lent { parcel, .. } in lent.iter_mut().filter(|lent| lent.parcel.film_height < 0.0) {
            let (cell, height) = (grid.cell_at(parcel.position), walls.distance(parcel.position).value);
            let within = grid.locate(parcel.position) - Point::from(cell.0.map(f64::from));
            let depth = multilinear(&cut.level_set, cell, within, grid.dims).max(0.0);
            parcel.film_height = ratio(height, height + depth).clamp(0.0, 1.0) as f32;
        }
        let (surface, fractions) =
            (&Surface::fit_each(cut, &case.boundaries, Some(bodies)), [&self.fraction.value, &self.crowd]);
        let (law, diameters) = (self.law.clone(), self.diameters.clone());
        let bubbles = &Bubbles::find(context, cut, bodies);
        let survey = Survey { context, surface, bodies, tension, bubbles, fractions, motion: None };
        let (mut drops, totals) = survey.drops(&crew, &law, &diameters, &self.lines)?;

        let course = |body: usize| {
            drying(body).map(|drying| (drying, film_course(drying, span, totals[body], law.max_packing)))
        };
        let courses: Vec<_> = (0..bodies.count()).map(course).collect();
        for substep in 0..courses.iter().flatten().map(|(_, left)| left.len() - 1).max().unwrap_or(0) {
            lent = self.work_on(&crew, &mut drops, lent, |drop, parcels, share| {
                let Some((drying, left)) = &courses[drop.body] else { return };
                if let Some(&[before, after]) = left.get(substep..substep + 2) {
                    let duration = drying.time_of(after) - drying.time_of(before);
                    let substep = FilmSubstep {
                        left: [before, after],
                        duration,
                        keeps_its_area: drying.keeps_its_area,
                    };
                    drop.advance_film(parcels, substep, share);
                }
            });
        }
        self.take_back(context, &crew, &drops, lent)?;
        self.note_rest(if span[1] < f64::MAX { span[1] } else { span[0] });
        Ok(())
    }

    fn follow_grid(
        &mut self,
        context: Context,
        velocity: &[Field],
        old: &Cut,
        new: Phases,
        conditions: &InterfaceConditions,
        duration: f64,
    ) -> Attempt<()> {
        let temperature = context.case.heat.as_ref().map_or(0.0, |heat| {
            Some(conditions.mean_temperature(old)).filter(|&mean| mean > 0.0).unwrap_or(heat.ambient)
        });
        let kinds: Vec<Kind> = self
            .law
            .populations
            .iter()
            .map(|of| Kind::of(of, temperature).within_step(self.size, duration))
            .collect();
        let (level_sets, crowd) = ([&old.level_set, &new.cut.level_set], (&self.crowd, self.law.max_packing));
        let step = GridStep { velocity, level_sets, new: new.occupancy, crowd, duration };
        self.parcels = grid_flow::advance(
            context,
            &step,
            &kinds,
            &mut self.numbers.counter,
            std::mem::take(&mut self.parcels),
        );
        check_positions(context, self.parcels.iter())?;
        self.bin(new);
        Ok(())
    }

    /// Takes out the parcels of the drops that are wanted, and chooses the ranks for each drop. Parcels that are in
    /// no drop stay where they are from now on.
    fn lend(
        &mut self,
        Context { grid, comm, .. }: Context,
        bodies: &Bodies,
        is_wanted: impl Fn(usize) -> bool,
    ) -> (Vec<Lent>, Crew) {
        let mut lent = Vec::new();
        self.parcels.retain_mut(|parcel| {
            let cell = grid.cell_at(parcel.position);
            let near = || {
                (1..=3).find_map(|reach| {
                    grid.around(cell, reach).into_iter().find_map(|near| bodies.in_cell(grid, near))
                })
            };
            match (parcel.place != Place::WALL).then(|| bodies.in_cell(grid, cell).or_else(near)).flatten() {
                Some(body) if is_wanted(body) => lent.push(Lent { parcel: *parcel, body }),
                Some(_) => return true,
                None => parcel.place = Place::WALL,
            }
            parcel.place == Place::WALL
        });
        // A parcel at rest is next to no work.
        let work = bodies.sum(lent.iter().map(|of| (of.body, if of.parcel.moves() { 64.0 } else { 1.0 })));
        (lent, Crew::new(comm, &work))
    }

    /// Lets the ranks of each drop do a task with all its parcels, and returns those that this rank has moved.
    fn work_on(
        &mut self,
        crew: &Crew,
        drops: &mut [Drop],
        lent: Vec<Lent>,
        task: impl Fn(&mut Drop, &mut [Parcel], Share),
    ) -> Vec<Lent> {
        self.numbers.counter += 1;
        let (stuck, loose): (Vec<Lent>, Vec<Lent>) =
            lent.into_iter().partition(|of| of.parcel.place == Place::WALL);
        let (mut arrived, mut own) = (crew.send(loose, |of| of.body, |of| of.parcel.key()), stuck);
        for drop in drops {
            let (body, counter) = (drop.body, self.numbers.counter);
            let mut parcels: Vec<Parcel> =
                arrived.remove(&body).unwrap_or_default().iter().map(|of| of.parcel).collect();
            let is_own = &|parcel: &Parcel| crew.moves(body, parcel);
            task(drop, &mut parcels, Share { counter, is_own });
            own.extend(parcels.into_iter().filter(is_own).map(|parcel| Lent { parcel, body }));
        }
        own
    }

    /// Returns parcels to the ranks of their cells, and tells all ranks of the drops' contact lines.
    fn take_back(
        &mut self,
        context @ Context { mesh, comm, .. }: Context,
        crew: &Crew,
        drops: &[Drop],
        lent: Vec<Lent>,
    ) -> Attempt<()> {
        check_positions(context, lent.iter().map(|of| &of.parcel))?;
        self.parcels.extend(parcel::migrate(mesh, lent.into_iter().map(|of| of.parcel).collect()));
        // A fixed order makes sums the same after a restart.
        self.parcels.sort_by_key(Parcel::key);
        let own: Vec<_> = drops
            .iter()
            .filter(|drop| crew.leads(drop.body))
            .flat_map(|drop| drop.line.iter().copied())
            .collect();
        let mut points = comm.gather(&own);
        let renewed = Lines::new(points.clone());
        points.extend(
            self.lines
                .points
                .iter()
                .filter(|at| renewed.nearest(at.point, 0.5 * mesh.grid.finest().max()).is_none()),
        );
        self.numbers.has_packed |= points.iter().any(|at| at.ring.width > 0.0);
        self.lines = Lines::new(points);
        Ok(())
    }
}

/// Whether all liquid is in drops that nothing enters or leaves, and whose walls are at rest.
fn are_closed_drops(Context { case, mesh, grid, .. }: Context, bodies: &Bodies) -> bool {
    case.dispersed == Phase::Liquid
        && !case.bodies.is_empty()
        && case.verification.velocity.is_none()
        && (0..grid.dims).all(|axis| !grid.is_periodic(axis))
        && case.boundaries.all().all(|boundary| !boundary.is_wall() || boundary.velocity.is_none())
        && !bodies.reach_crossed_sides(mesh, &case.boundaries).contains(&true)
}

/// The fractions of a film's liquid that are left at the ends of its substeps within a span of time.
fn film_course(drying: Drying, span: [f64; 2], totals: Totals, max_packing: f64) -> Vec<f64> {
    let in_pores =
        (totals.solid * (1.0 / max_packing - 1.0) / (totals.volume - totals.solid)).clamp(0.0, 1.0);
    let [first, last] = span.map(|time| (drying.left_at(time) - in_pores).max(FILM_END * (1.0 - in_pores)));
    let substeps = ((first / last).ln() / FILM_LOSS).ceil() as u32;
    (0..=substeps)
        .map(|k| in_pores + first * (last / first).powf(f64::from(k) / f64::from(substeps.max(1))))
        .collect()
}

fn check_positions<'a>(context: Context, mut parcels: impl Iterator<Item = &'a Parcel>) -> Attempt<()> {
    match context.comm.any(parcels.any(|parcel| !parcel.position.sum().is_finite())) {
        true => Err(StepFailure("a parcel of particles has no finite position".into())),
        false => Ok(()),
    }
}
