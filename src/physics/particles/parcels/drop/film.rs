//! Parcels in the last film of a drop on a level wall, by lubrication theory.
//!
//! Its [shape](super::footprint) is at rest under surface tension. A drop that was receding shrinks without changing
//! that shape, and if it is steep or touches no wall, its parcels just shrink with it.
//!
//! Evaporation and the stress on the surface keep the pattern that the grid last had. Parcels keep their relative
//! height from one substep to the next. They stay where a hole or the whole film is as thin as they are, and all
//! stay once they are packed on average.

use super::super::medium::Medium;
use super::super::parcel::{Parcel, Place};
use super::super::walls::Plane as Wall;
use super::flow::{DropFlow, Powers};
use super::footprint::{Footprint, LEVEL};
use super::lattice::Lattice;
use super::reconstruction::SurfaceData;
use super::ring::LinePoint;
use super::{Drop, Sample, Share};
use crate::grid::{Geometry, Point, Side};

/// The largest contact angle of a drop that counts as a film.
const STEEPEST_FILM: f64 = 70.0_f64.to_radians();

#[derive(Clone, Copy)]
pub struct FilmSubstep {
    /// The fractions of the film's first liquid that are left before and after it.
    pub left: [f64; 2],
    pub duration: f64,
    pub keeps_its_area: bool,
}

impl Drop<'_> {
    /// The wall that all the contact line lies on, if that is level.
    fn level_wall(&self) -> Option<Wall> {
        let LinePoint { point, wall_normal, .. } = *self.line.first()?;
        let is_on_it =
            |at: &LinePoint| at.wall_normal == wall_normal && (at.point.y - point.y).abs() < 1e-6 * self.size;
        let side = Side { axis: 1, high: wall_normal.y < 0.0 };
        let is_above_it = |at: &Sample| (at.point - point).dot(&wall_normal) >= 0.0;
        (wall_normal.y != 0.0 && self.line.iter().all(is_on_it) && self.samples.iter().all(is_above_it))
            .then_some(Wall { side, coordinate: point.y })
    }

    /// The point that a drop shrinks towards.
    fn centre(&self) -> Point {
        let area: f64 = self.samples.iter().map(|at| at.area).sum();
        let mut centre = self.samples.iter().map(|at| at.area * at.point).sum::<Point>() / area;
        for &side in &self.lattice.mirrors {
            let plane =
                self.lattice.position(self.lattice.nodes.layer(side).low.step(side.axis, -side.sign()));
            let is_touched =
                |at: &Sample| (at.point - plane)[side.axis].abs() < self.lattice.widths(at.point)[side.axis];
            if self.samples.iter().any(is_touched) {
                centre[side.axis] = plane[side.axis];
            }
        }
        centre
    }

    /// Follows one substep of the thin-film model.
    pub fn advance_film(&mut self, parcels: &mut [Parcel], substep: FilmSubstep, share: Share) {
        let liquid = substep.left.map(|left| left * (self.totals.volume - self.totals.solid));
        let volume_in = |is_there: fn(&Parcel) -> bool| {
            parcels.iter().filter(|of| is_there(of)).map(|of| of.volume).sum::<f64>()
        };
        let (moving, bound) = (volume_in(Parcel::moves), volume_in(|parcel| parcel.place == Place::RING));
        let free = liquid.map(|liquid| liquid + moving - bound * (1.0 / self.law.max_packing - 1.0));
        let is_pinned = substep.keeps_its_area || self.line.iter().any(|at| at.ring.pinning == super::PINNED);
        let power = if self.lattice.geometry == Geometry::Planar { 0.5 } else { 1.0 / 3.0 };
        let scales = free.map(|free| if is_pinned { 1.0 } else { (free / self.totals.volume).powf(power) });
        let is_flat = self.along_line(|at| if at.ring.width > 0.0 { 0.0 } else { at.angle }) < STEEPEST_FILM;
        let is_free = self
            .samples
            .iter()
            .all(|at| self.walls.distance(at.point).value > self.lattice.widths(at.point).max());
        let is_followed = free[1] > moving / self.law.max_packing
            && !self.samples.is_empty()
            && match self.level_wall() {
                Some(wall) if is_flat => {
                    self.follow_film(parcels, wall, [free, scales], substep.duration, share)
                }
                Some(wall) if !is_pinned => {
                    self.shrink(parcels, self.centre().xz().insert_row(1, wall.coordinate), scales)
                }
                None if !is_pinned && is_free => self.shrink(parcels, self.centre(), scales),
                _ => false,
            };
        parcels
            .iter_mut()
            .filter(|parcel| parcel.moves() && !is_followed)
            .for_each(|parcel| parcel.place = Place::WALL);
    }

    /// Lets the parcels shrink with a drop that is too round for lubrication theory. A drop is always left.
    fn shrink(&self, parcels: &mut [Parcel], centre: Point, [old, new]: [f64; 2]) -> bool {
        for parcel in parcels.iter_mut().filter(|parcel| parcel.moves()) {
            parcel.position = centre + new / old * (parcel.position - centre);
        }
        true
    }

    /// Takes the free volumes and the drop's relative sizes before and after. It tells whether a film is left.
    fn follow_film(
        &mut self,
        parcels: &mut [Parcel],
        wall: Wall,
        [free, scales]: [[f64; 2]; 2],
        duration: f64,
        share: Share,
    ) -> bool {
        let mut centre = self.centre();
        centre.y = wall.coordinate;
        let (scaled, recedes) = (|point: Point| centre + scales[0] * (point - centre), scales[1] < scales[0]);
        let mut axes = self.lattice.axes.clone();
        (0..3).for_each(|a| axes[a].iter_mut().for_each(|x| *x = centre[a] + scales[0] * (*x - centre[a])));
        let height = self.samples.iter().map(|at| wall.distance(scaled(at.point)).value).fold(0.0, f64::max);
        axes[1] = (-LEVEL..=LEVEL).map(|k| wall.coordinate + f64::from(k) * 2.0 * height).collect();
        let mirrors = self.lattice.mirrors.iter().copied().filter(|side| side.axis != 1).collect();
        let mut film = Drop {
            lattice: Lattice::new(self.lattice.geometry, axes, mirrors),
            walls: self.walls.only(wall),
            samples: self.samples.iter().map(|at| Sample { point: scaled(at.point), ..*at }).collect(),
            line: self
                .line
                .iter()
                .map(|at| LinePoint { point: scaled(at.point), recedes: recedes.into(), ..at.upright() })
                .collect(),
            level_sets: Vec::new(),
            crowd: Vec::new(),
            faces: Vec::new(),
            size: scales[0] * self.size,
            ..*self
        };
        let footprint = Footprint::new(film.lattice.clone(), &film.line);
        let edge = film.along_line(|at| at.ring.edge);
        let Some((old, is_hollow)) = footprint.thickness(edge, free[0]) else { return false };
        let new = match recedes {
            true => Some(footprint.shrunk(&old, centre, scales[1] / scales[0])),
            false => footprint.thickness(edge, free[1]).map(|new| new.0),
        };
        let Some(new) = new else { return false };
        let samples = footprint.samples(&film.samples, wall, [&old, &new], duration, self.totals.powers.flux);
        if samples.is_empty() || old.iter().chain(&new).any(|thickness| !thickness.is_finite()) {
            return false;
        }
        let level_sets =
            footprint.on_lattice(|k, point| [old[k], new[k]].map(|of| of - wall.distance(point).value));
        let mut flow = DropFlow::new(
            footprint.lattice,
            film.walls.clone(),
            level_sets,
            duration,
            Powers { stress: 0.0, ..self.totals.powers },
        );

        let thickness = |flow: &DropFlow, parcel: &Parcel, time| {
            flow.surroundings(parcel.position, time).thickness.max(f64::MIN_POSITIVE)
        };
        for parcel in parcels.iter_mut().filter(|parcel| parcel.moves()) {
            let height = f64::from(parcel.film_height) * thickness(&flow, parcel, 0.0);
            parcel.position.y = wall.coordinate - f64::from(wall.side.sign()) * height;
        }
        if !recedes {
            let packing = film.packing(false);
            flow.set_front(&film.line);
            flow.pack(&mut film.line, parcels, &packing, share.counter);
            flow.set_front(&film.line);
            self.line.iter_mut().zip(&film.line).for_each(|(own, packed)| own.ring = packed.ring);
        }
        let surface = SurfaceData::new(&flow.lattice, &samples);
        flow.fit_drift(&surface, recedes);
        flow.fit_circulation(&surface, &[]);
        let thickest =
            new.iter().zip(&footprint.front).filter(|of| *of.1 > 0.0).map(|of| *of.0).fold(0.0, f64::max);
        let has_holes = |diameter: f64| is_hollow || thickest < diameter;
        film.walk(&flow, &samples, &film.kinds(has_holes), parcels, share);
        for parcel in parcels.iter_mut().filter(|parcel| parcel.moves()) {
            let height = wall.distance(parcel.position).value / thickness(&flow, parcel, duration);
            parcel.film_height = height.clamp(0.0, 1.0) as f32;
        }
        true
    }
}
