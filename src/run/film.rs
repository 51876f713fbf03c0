//! The last of a drying drop, once the grid no longer resolves it. This is a model.
//!
//! The particles fall onto the wall where they are. The liquid left evaporates at the last computed rate,
//! times (V/V_last)^(1/3) if the drop was shrinking in all directions, which is the d-squared law. Flow,
//! shape and fields keep their last values until the liquid is gone.

use serde::{Deserialize, Serialize};

use super::state::{Shape, State};
use crate::case::Phase;
use crate::context::Context;
use crate::flow::Motion;
use crate::grid::{Geometry, Site};
use crate::interface::{Cut, InterfaceState};
use crate::transport::suspension::JAMMED;

/// The mean thickness, in cells, of the liquid that is not held in packed particles.
const THINNEST: f64 = 0.4;

/// The cut cells along a body below which a fit would span all of it.
const FEWEST_FACETS: f64 = 8.0;

const STEPS: f64 = 8.0;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Film {
    start: f64,
    end: f64,
    liquid: f64,
    solid: f64,
    /// The rate goes as this power of the liquid's volume.
    exponent: f64,
}

impl Film {
    /// The film that takes over from the grid, if it is time.
    pub fn after(context: Context, state: &State) -> Option<Film> {
        let (Context { case, grid, comm, .. }, State { clock, fields, shape }) = (context, state);
        if case.dispersed != Phase::Liquid || clock.evaporation_rate <= 0.0 || clock.shrinkage_rate <= 0.0 {
            return None;
        }
        let (cut, volume, solid) = (&shape.cut, shape.volume, state.suspended(&fields.particles));
        let bound = case
            .particles
            .as_ref()
            .zip(fields.particles.as_ref())
            .map_or(0.0, |(p, _)| solid / (JAMMED * p.max_packing));
        let skin =
            comm.sum(cut.own_facets().map(|f| f.area * f.normal.component_mul(&grid.widths(f.cell)).norm()));
        let facets = comm.sum([cut.own_facets().count() as f64]);
        // A film that spans the domain is narrow, not small.
        let is_small = facets < FEWEST_FACETS.powi(grid.dims as i32 - 1)
            && volume < 0.1 * clock.initial_volume
            && !clock.keeps_its_area;
        if volume - bound > (THINNEST * skin).min(0.2 * clock.initial_volume) && !is_small {
            return None;
        }
        let exponent =
            if clock.keeps_its_area || grid.geometry == Geometry::Planar { 0.0 } else { 1.0 / 3.0 };
        let duration = (volume - solid) * case.fluids[Phase::Liquid].density
            / (clock.evaporation_rate * (1.0 - exponent));
        Some(Film { start: clock.time, end: clock.time + duration, liquid: volume - solid, solid, exponent })
    }

    fn liquid_at(&self, time: f64) -> f64 {
        self.liquid * ((self.end - time) / (self.end - self.start)).max(0.0).powf(1.0 / (1.0 - self.exponent))
    }

    /// Particles count as part of the drop until it is dry.
    pub fn volume_at(&self, time: f64) -> f64 {
        if time < self.end { self.liquid_at(time) + self.solid } else { 0.0 }
    }

    /// Takes one step that does not pass `until`.
    pub fn advance<'a>(&self, context: Context<'a>, state: &mut State<'a>, until: f64) {
        let (clock, step) =
            (&mut state.clock, ((self.end - self.start) / STEPS).min(context.case.time.max_step));
        let target = until.min(self.end);
        let time = if target - clock.time < 1.000_001 * step { target } else { clock.time + step };
        let mass =
            (self.liquid_at(clock.time) - self.liquid_at(time)) * context.case.fluids[Phase::Liquid].density;
        (clock.step, clock.last_dt, clock.time) = (clock.step + 1, time - clock.time, time);
        clock.evaporated_mass += mass;
        clock.evaporation_rate = mass / clock.last_dt;
        if time >= self.end {
            dry(context, state);
        }
    }
}

fn dry<'a>(context: Context<'a>, state: &mut State<'a>) {
    let (mesh, State { clock, fields, shape }) = (context.mesh, state);
    for (_, load) in fields.loads(context.case) {
        for cell in shape.occupancy().own_cells(Phase::Liquid) {
            load.deposit[cell] += shape.occupancy().volume(Phase::Liquid, cell) * load.fraction[cell];
        }
        (load.fraction, load.bound) = (mesh.field(0.0), mesh.field(0.0));
    }
    fields.scalars.iter_mut().for_each(|scalar| {
        scalar.extend(&shape.cut, |phase| mesh.cells.into_iter().filter(move |_| phase == Phase::Gas))
    });
    fields.motion.0 = [Motion::rest(mesh), Motion::rest(mesh)];
    fields.interface = InterfaceState::empty(mesh);
    *shape = match shape.fractions.take() {
        Some(mut fractions) => {
            fractions.liquid = mesh.field(0.0);
            fractions.refresh(&fields.anchor, clock.time);
            Shape::of_fractions(context, fractions)
        }
        None => {
            let far = mesh.comm.min(mesh.owned(Site::NODE).into_iter().map(|node| shape.cut.level_set[node]));
            Shape::of_cut(context.case, Cut::new(mesh, mesh.field(far)))
        }
    };
}
