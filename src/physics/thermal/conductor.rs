//! The medium of one species during one step: its cells, its properties, and what lies beyond its sides.
//!
//! The substrate's top row appears to the fluids as the row of cells below the domain, with index -1. A solid
//! that conducts appears to them in its own cells.

use super::scalar::{Scalar, Species, find};
use crate::case::{Case, Medium, Phase, Span};
use crate::context::Context;
use crate::grid::{Field, Index, Mesh, Point, Side, Site};
use crate::interface::Cut;
use crate::linear::Form;
use crate::transport::Beyond;

pub struct Conductor<'a> {
    case: &'a Case,
    cut: &'a Cut<'a>,
    pub mesh: &'a Mesh,
    pub species: Species,
    /// The end of the step.
    time: f64,
    /// The capacity per volume, such as rho c_p, and the conductivity, which for vapour is rho D.
    pub capacity: Field,
    pub conductivity: Field,
}

/// The fluids' index of a cell in the substrate's top row.
pub fn under(cell: Index) -> Index {
    cell.with(1, -1)
}

impl<'a> Conductor<'a> {
    /// Properties are those of the temperature and the vapour at the start of the step.
    pub fn new(
        context: Context<'a>,
        cut: &'a Cut<'a>,
        scalars: &[Scalar],
        species: Species,
        time: f64,
    ) -> Conductor<'a> {
        let (case, mesh) = (context.case, species.mesh(context));
        let is_vapour = species == Species::Vapour;
        let heat = find(scalars, if is_vapour { Species::Temperature(Phase::Gas) } else { species });
        let vapour = find(scalars, species).filter(|_| is_vapour);
        let moisture = |cell| vapour.map_or(0.0, |vapour| vapour.value[cell]);
        let (mut capacity, mut conductivity) = (mesh.field(0.0), mesh.field(0.0));
        for cell in mesh.known(Site::CELL) {
            let temperature = heat.map_or(0.0, |heat| heat.value[cell]);
            (capacity[cell], conductivity[cell]) = match (species.medium(case, cell), case.vapour()) {
                (Some(medium), _) => {
                    (medium.density * medium.capacity.at(temperature), medium.conductivity.at(temperature))
                }
                (None, vapour) => {
                    let density = case.fluids[Phase::Gas].density;
                    let diffusivity =
                        vapour.map_or(0.0, |law| law.diffusivity_at(temperature, moisture(cell)));
                    (density, density * diffusivity)
                }
            };
        }
        if let (Some(substrate), Some(solid)) = (case.substrate(), find(scalars, Species::Substrate))
            && matches!(species, Species::Temperature(_) | Species::Solid)
        {
            for cell in floor(mesh) {
                conductivity[under(cell)] = substrate.layer(0).medium.conductivity.at(solid.value[cell]);
            }
        }
        if let Some(solid) =
            find(scalars, Species::Solid).filter(|_| matches!(species, Species::Temperature(_)))
        {
            for (cell, medium) in conductors(case, mesh) {
                conductivity[cell] = medium.conductivity.at(solid.value[cell]);
            }
        }
        Conductor { case, cut, mesh, species, time, capacity, conductivity }
    }

    pub fn volume(&self, cell: Index) -> f64 {
        self.species.phase().map_or_else(|| self.mesh.grid.volume(cell), |phase| self.cut.volume(phase, cell))
    }

    pub fn area(&self, axis: usize, face: Index) -> f64 {
        let whole = || self.mesh.grid.area(axis, face);
        self.species.phase().map_or_else(whole, |phase| self.cut.area(phase, axis, face))
    }

    /// The source in a cell per second, averaged over a span of time.
    pub fn source(&self, cell: Index, span: Span) -> f64 {
        let medium = self.species.medium(self.case, cell);
        let Some(source) = medium.and_then(|medium| medium.source.as_ref()) else { return 0.0 };
        let point = self.species.phase().map_or_else(|| self.centre(cell), |p| self.cut.centroid(p, cell));
        self.volume(cell) * source.mean(point, span)
    }

    fn centre(&self, cell: Index) -> Point {
        self.species.in_case_frame(self.case, self.mesh.grid.position(cell, Site::CELL))
    }

    /// The implicit function of the vapour reservoir, which is positive where the value is held fixed.
    pub fn reservoir_depth(&self, cell: Index) -> Option<f64> {
        let reservoir = self.case.vapour()?.reservoir.as_ref().filter(|_| self.species == Species::Vapour)?;
        Some(reservoir.at(self.centre(cell), 0.0))
    }

    /// What lies beyond a cell on a side, and the resistance on the way there; nothing if the side insulates.
    pub fn outside(&self, side: Side, cell: Index) -> Option<(Beyond, f64)> {
        let (case, face) = (self.case, side.face_of(cell));
        if self.species == Species::Substrate {
            let underside =
                Some(case.boundaries.main(Side::YMIN)).filter(|_| side == Side { axis: 1, high: true })?;
            let point = self.species.in_case_frame(case, self.mesh.grid.position(face, Site::face(1)));
            let temperature = underside.temperature.as_ref()?.at(point, self.time);
            return Some((Beyond::Value(temperature), underside.resistance));
        }
        let (grid, next) = (&self.mesh.grid, side.beyond(cell));
        let boundary = case.boundaries.at(grid, cell, side)?;
        let point = match self.species.phase() {
            Some(phase) => self.cut.face_centroid(phase, side.axis, face),
            None if boundary.is_crossed() => return None,
            None => grid.position(face, Site::face(side.axis)),
        };
        let far = || {
            if boundary.far_field { self.decay_length(side, point) / self.conductivity[cell] } else { 0.0 }
        };
        if self.species == Species::Vapour {
            let ambient = case.vapour().filter(|_| boundary.is_crossed())?.ambient_fraction;
            return Some((Beyond::Value(ambient), far()));
        }
        if boundary.conductivity.is_some() {
            let substrate = case.substrate().filter(|_| !grid.spans(next));
            let widths = substrate.map(|substrate| substrate.grid.axes[1].width(0));
            let width = widths.unwrap_or_else(|| grid.axes[side.axis].width(next[side.axis]));
            return Some((Beyond::Cell(next), 0.5 * width / self.conductivity[next]));
        }
        // Next to an endless heated wall the temperature does not decay towards the ambient one.
        let is_heated =
            || case.boundaries.of_sides().any(|side| !side.is_open() && side.temperature.is_some());
        let resistance = boundary.resistance + if is_heated() { 0.0 } else { far() };
        Some((Beyond::Value(boundary.temperature.as_ref()?.at(point, self.time)), resistance))
    }

    /// The value on a cell's face on a side.
    pub fn boundary_value(&self, side: Side, cell: Index) -> Option<Form<Index>> {
        let (beyond, resistance) = self.outside(side, cell)?;
        let own = 0.5 * self.mesh.grid.axes[side.axis].width(cell[side.axis]) / self.conductivity[cell];
        let (mut value, weight) = (Form::zero(), own / (own + resistance));
        value.add_term(cell, 1.0 - weight);
        match beyond {
            Beyond::Cell(next) => value.add_term(next, weight),
            _ => value.constant = weight * beyond.value()?,
        }
        Some(value)
    }

    /// The length in the far-field Robin condition: the value over its gradient, for a field that falls as
    /// 1/r. Its source is taken to be on the closed side of each axis that has one, and otherwise in the
    /// middle.
    fn decay_length(&self, side: Side, point: Point) -> f64 {
        let grid = &self.mesh.grid;
        let source = |axis: usize| {
            let [low, high] = [false, true].map(|high| Side { axis, high });
            let is_closed = |side: Side| f64::from(!self.case.boundaries.main(side).is_open());
            let towards_high = 0.5 * (1.0 + is_closed(high) - is_closed(low));
            grid.side_coordinate(low) * (1.0 - towards_high) + grid.side_coordinate(high) * towards_high
        };
        let offset = point - grid.vector(source);
        offset.norm_squared() / offset[side.axis].abs()
    }
}

/// The cells of solids that conduct, as far as a rank owns them or has them in its halo.
pub fn conductors<'c>(case: &'c Case, mesh: &Mesh) -> impl Iterator<Item = (Index, &'c Medium)> + use<'c> {
    let cells = case.grid.solid_tiles(mesh.known(Site::CELL), Site::CELL).flatten();
    cells.filter_map(|cell| Some((cell, &case.conductor_in(cell)?.medium)))
}

/// The cells on ymin that a rank owns or has in its halo.
pub fn floor(mesh: &Mesh) -> impl Iterator<Item = Index> + use<> {
    mesh.grid.unrolled(Site::CELL).layer(Side::YMIN).overlap(mesh.known(Site::CELL)).into_iter()
}
