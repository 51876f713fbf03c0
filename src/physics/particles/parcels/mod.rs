//! Particles as Brownian parcels: a Monte Carlo solution of their advection and diffusion, which has no numerical
//! diffusion and so resolves layers far thinner than a cell.
//!
//! In implicit steps and in the last film, the parcels of a closed [`drop`] follow a flow that is rebuilt around its
//! surface and its contact line. Otherwise they follow the [`grid_flow`]. Between steps each parcel is with the rank
//! of its cell. Its random numbers depend on its own number and on a count of the steps, so neither the ranks nor a
//! restart change them.

mod advection;
mod binning;
mod drop;
mod grid_flow;
mod lines;
mod measures;
mod medium;
mod parcel;
mod reflection;
mod seeding;
mod smooth;
mod stepping;
mod walk;
mod walls;

use std::rc::Rc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use self::drop::LinePoint;
use self::lines::Lines;
use self::parcel::{Parcel, Place};
use super::law::{ParticleLaw, Population};
use super::profile::{self, Portion};
use super::suspension;
use crate::case::Phase;
use crate::context::Context;
use crate::error::{Attempt, Result};
use crate::flow::FlowField;
use crate::grid::{Field, Geometry, Point, ratio};
use crate::interface::{Cut, Surface};
use crate::limit::Margin;
use crate::physics::{Advection, FilmStep, Phases, Physics, Remark, Stored, TransportStep};
use crate::storage::Row;
use crate::storage::checkpoint::{NamedField, NamedTable};
use crate::transport::PhaseScalar;

/// A diameter that follows from the diffusivity is at most this fraction of the drops' radius.
const LARGEST_INFERRED: f64 = 1e-3;

/// Particles of over this fraction of that radius are no points.
const LARGEST: f64 = 0.1;

/// The names of the tables and of the numbers in a checkpoint.
const TABLES: [&str; 3] = ["parcels", "contact_lines", "outermost_contact_lines"];
const NUMBERS: &str = "parcels";

/// A run says so once the rebuilt flow has left out this fraction of a drop's circulation (empirical).
const MOST_LEFT_OUT: f64 = 0.25;

#[derive(Clone)]
pub struct Parcels {
    law: Rc<ParticleLaw>,
    /// That of each population, as the closures take it.
    diameters: Vec<f64>,
    /// The radius of the drops at the start.
    size: f64,
    parcels: Vec<Parcel>,
    lines: Lines,
    /// The lines when they were longest.
    outline: Lines,
    numbers: Numbers,
    /// The volume fraction of all particles in the liquid, and that of the moving ones. The former's deposit is
    /// filled in only for a checkpoint.
    fraction: PhaseScalar,
    crowd: Field,
    /// The volume of the particles in each cell that are bound in a ring.
    bound: Field,
}

/// Its names are part of the checkpoint format.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Numbers {
    /// The steps that the parcels have taken.
    counter: u64,
    /// The mean radius of the drops within the outline.
    radius: f64,
    has_packed: bool,
    has_left_out: bool,
    has_bubbles: bool,
}

impl Parcels {
    pub fn new(context: Context, law: Rc<ParticleLaw>, phases: Phases) -> Result<Parcels> {
        let (fraction, size) = (law.initial_fraction(phases)?, radius(context, phases));
        let seed = |(number, of): (usize, &Population)| {
            let given = |cell| of.initial.at(phases.cut.centroid(Phase::Liquid, cell), 0.0);
            seeding::suspended(context, phases, (number, law.parcels), given)
        };
        let diameters = law.populations.iter().map(|of| {
            if of.is_diameter_inferred { of.diameter.min(LARGEST_INFERRED * size) } else { of.diameter }
        });
        let (lines, outline, numbers) = Default::default();
        Ok(Parcels {
            diameters: diameters.collect(),
            parcels: law.populations.iter().enumerate().flat_map(seed).collect(),
            crowd: fraction.value.clone(),
            bound: context.mesh.field(0.0),
            size,
            lines,
            outline,
            numbers,
            fraction,
            law,
        })
    }

    /// Notes the time for the parcels that have just come to rest.
    fn note_rest(&mut self, time: f64) {
        let new = self.parcels.iter_mut().filter(|parcel| !parcel.moves() && parcel.rest_time < 0.0);
        new.for_each(|parcel| parcel.rest_time = time);
    }

    fn bin(&mut self, now: Phases) {
        self.note_rest(now.time);
        let [mut all, mut bound] = binning::fractions(now.occupancy, &self.parcels);
        all.add_scaled(all.region(), 1.0, &bound);
        for cell in bound.find(now.cut.mesh.cells, |fraction| fraction > 0.0) {
            bound[cell] *= now.occupancy.volume(Phase::Liquid, cell);
        }
        (self.fraction.value, self.bound) = (all, bound);
        self.find_crowd(now);
    }

    /// It takes only fields of a checkpoint, so that a restart finds the same.
    fn find_crowd(&mut self, Phases { cut, occupancy, .. }: Phases) {
        self.crowd = self.fraction.value.clone();
        for cell in self.bound.find(cut.mesh.cells, |volume| volume > 0.0) {
            let bound = ratio(self.bound[cell], occupancy.volume(Phase::Liquid, cell));
            self.crowd[cell] =
                Some(self.crowd[cell] - bound).filter(|&left| left > 1e-12 * bound).unwrap_or(0.0);
        }
        cut.mesh.exchange([&mut self.crowd]);
    }
}

/// The mean contact radius of the drops, or without a wall their mean radius. Without an interface it is the size of
/// the domain.
fn radius(Context { case, grid, comm, .. }: Context, Phases { cut, .. }: Phases) -> f64 {
    let curved = if grid.geometry == Geometry::Planar { 1.0 } else { 2.0 };
    let surface = Surface::fit(cut, &case.boundaries);
    let lengths = cut
        .own_vertices()
        .filter_map(|(number, at)| Some(surface.line_length(number, cut.wall_of(at, &case.boundaries)?.0)));
    let wetted = cut
        .own_cells(Phase::Liquid)
        .flat_map(|cell| case.wall_faces(cell))
        .map(|(axis, face)| cut.area(Phase::Liquid, axis, face));
    let (length, wetted, area) = (comm.sum(lengths), comm.sum(wetted), cut.total_area());
    let radius = match (length * wetted > 0.0, area > 0.0) {
        (true, _) => curved * wetted / length,
        (false, true) => (curved + 1.0) * cut.total_volume(case.dispersed) / area,
        (false, false) => grid.axes.iter().map(|axis| axis.length()).fold(0.0, f64::max),
    };
    // Single precision hides the rounding of the sums, which differs with the ranks.
    f64::from(radius as f32)
}

impl Physics for Parcels {
    fn derived_scalars(&self) -> &[PhaseScalar] {
        std::slice::from_ref(&self.fraction)
    }

    fn has_tracers(&self) -> bool {
        true
    }

    fn scale_viscosity(
        &self,
        context: Context,
        _: Phases,
        phase: Phase,
        _: &FlowField,
        viscosity: &mut Field,
    ) {
        if phase == Phase::Liquid {
            suspension::thicken(context.mesh, &self.fraction.value, self.law.max_packing, viscosity);
        }
    }

    fn held_vertices(&self, _: Context, cut: &Cut) -> Vec<usize> {
        self.lines.held_vertices(cut)
    }

    fn advance(&mut self, context: Context, step: &TransportStep) -> Attempt<Margin> {
        if let Some(motion) = &step.motion {
            context.stages.time("particles", || self.follow_implicit_step(context, step, motion))?;
        }
        Ok(Margin::AMPLE)
    }

    fn follow_advection(&mut self, context: Context, step: &Advection) -> Attempt<()> {
        context.stages.time("particles", || self.follow_explicit_step(context, step))
    }

    fn follow_film(&mut self, context: Context, step: &FilmStep) -> Attempt<()> {
        context.stages.time("particles", || self.follow_film_step(context, step))
    }

    /// Parcels that no liquid is near any more stay where they are.
    fn remap(&mut self, context: Context, _: &Cut, new: Phases) {
        let is_wet = |parcel: &Parcel| {
            let around = context.grid.around(context.grid.cell_at(parcel.position), 1);
            around.into_iter().any(|cell| new.occupancy.holds(Phase::Liquid, cell))
        };
        self.parcels
            .iter_mut()
            .filter(|parcel| parcel.film_height >= 0.0 || !is_wet(parcel))
            .for_each(|parcel| parcel.place = Place::WALL);
        self.bin(new);
    }

    fn remarks(&self, _: Context, _: Phases) -> Vec<Remark> {
        const LEFT_OUT: &str = "a drop swirls about the vertical or around an obstacle, and its particles do not follow \
            that part of the flow; compare with particles.method = \"continuum\"";
        const BUBBLE: &str = "a drop holds a bubble, which does not dissolve; the particles pass through it";
        const TOO_LARGE: &str = "particles are over a tenth of the drop's radius across, but move as points; check \
            particles.diameter";
        let is_too_large = self.diameters.iter().any(|&diameter| diameter > LARGEST * self.size);
        let size = |(of, &diameter): (&Population, &f64)| {
            let origin = match diameter < of.diameter {
                true => "a thousandth of the contact radius, since Stokes and Einstein's would be larger",
                false => "by Stokes and Einstein's relation",
            };
            let name = of.name.as_ref().map_or(String::new(), |name| format!(" `{name}`"));
            Remark::Closure(format!(
                "the particles{name} have no diameter, so it is taken to be {diameter:.2e} m, {origin}"
            ))
        };
        let inferred =
            self.law.populations.iter().zip(&self.diameters).filter(|(of, _)| of.is_diameter_inferred);
        (inferred.map(size))
            .chain(self.numbers.has_packed.then(|| Remark::Closure(super::PACKED.into())))
            .chain(self.numbers.has_left_out.then_some(Remark::Warning(LEFT_OUT)))
            .chain(self.numbers.has_bubbles.then(|| Remark::Closure(BUBBLE.into())))
            .chain(is_too_large.then_some(Remark::Warning(TOO_LARGE)))
            .collect()
    }

    fn checkpoint_fields<'a>(&'a mut self, context: Context<'a>) -> Vec<NamedField<'a>> {
        self.fraction.deposit = context.mesh.field(0.0);
        for parcel in self.parcels.iter().filter(|parcel| parcel.place == Place::WALL) {
            self.fraction.deposit[context.grid.cell_at(parcel.position)] += parcel.volume;
        }
        super::checkpoint_fields(context.mesh, &mut self.fraction, &mut self.bound)
    }

    fn save_numbers(&self, numbers: &mut Map<String, Value>) {
        numbers.insert(NUMBERS.into(), json!(self.numbers));
    }

    fn save_tables(&self, Context { comm, .. }: Context) -> Vec<NamedTable> {
        let of_lines = |lines: &Lines| {
            if comm.is_root() { bytemuck::cast_slice(&lines.points).to_vec() } else { Vec::new() }
        };
        let parcels = self.parcels.iter().flat_map(|parcel| parcel.to_row()).collect();
        let contents = [
            (Parcel::COLUMNS, parcels),
            (LinePoint::COLUMNS, of_lines(&self.lines)),
            (LinePoint::COLUMNS, of_lines(&self.outline)),
        ];
        TABLES
            .iter()
            .zip(contents)
            .map(|(&name, (columns, values))| NamedTable { name: name.into(), columns, values })
            .collect()
    }

    /// A checkpoint of the continuum has no parcels, and its fields are turned into them.
    fn restore(
        &mut self,
        context @ Context { mesh, comm, .. }: Context,
        now: Phases,
        stored: Stored,
    ) -> bool {
        let Some(numbers) = stored.numbers(NUMBERS) else { return false };
        self.numbers = numbers;
        self.find_crowd(now);
        let widths = [Parcel::COLUMNS, LinePoint::COLUMNS, LinePoint::COLUMNS];
        let found = TABLES.map(|name| stored.tables.iter().find(|table| table.name == name));
        if found.iter().zip(widths).any(|(table, width)| table.is_some_and(|table| table.columns != width)) {
            return false;
        }
        let [parcels, lines, outline] = found.map(|table| table.map_or(&[][..], |table| &table.values));
        [self.lines, self.outline] =
            [lines, outline].map(|rows| Lines::new(comm.gather(bytemuck::cast_slice(rows))));
        if found[0].is_none() {
            let PhaseScalar { value, deposit, .. } = &self.fraction;
            self.parcels = seeding::suspended(context, now, (0, self.law.parcels), |cell| value[cell]);
            self.parcels.extend(seeding::deposited(context, deposit));
            self.note_rest(now.time);
            return self.law.populations.len() == 1 || self.parcels.is_empty();
        }
        self.parcels = parcel::migrate(mesh, parcels.as_chunks().0.iter().map(Parcel::from_row).collect());
        let is_known = |parcel: &Parcel| usize::from(parcel.population) < self.law.populations.len();
        self.parcels.iter().all(is_known)
    }

    fn history(&self, context: Context, now: Phases) -> Row {
        let total = context.comm.sum(self.parcels.iter().map(|parcel| parcel.volume));
        super::history(&self.law, &self.fraction.value, now, total)
    }

    fn summary(&self, context: Context) -> Map<String, Value> {
        Map::from_iter([(
            "deposit".into(),
            measures::summary(context, &self.parcels, [&self.lines, &self.outline], self.numbers.radius),
        )])
    }

    fn table(
        &self,
        context: Context,
        now: Phases,
        _: &dyn Fn() -> Vec<Point>,
    ) -> Option<(&'static str, String)> {
        let portion = |parcel: &Parcel| Portion {
            population: parcel.population.into(),
            cell: context.grid.cell_at(parcel.position),
            volume: parcel.volume,
            at_rest_from: (!parcel.moves()).then(|| ratio(parcel.rest_time, now.time)),
        };
        Some(profile::table(context, &self.law, self.parcels.iter().map(portion)))
    }
}
