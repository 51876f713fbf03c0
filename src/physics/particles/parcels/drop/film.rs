//! Parcels in the last film of a drop on a level wall, by lubrication theory.
//!
//! Surface tension keeps the film at a uniform curvature within the front of its ring, where it is `edge` thick:
//!
//! ```text
//! h = edge + p v,      -lap v = 1,      v = 0 on the front,      p from the volume
//! ```
//!
//! Once that would be negative, a hole opens, and the film meets its edge at a zero angle. With
//! rho = sqrt(1 - v/max v), which is the relative radius in a round drop, it is then
//! h = edge ((rho - rho_hole)/(1 - rho_hole))^2. A drop that was receding shrinks without changing its shape, and if it
//! is steep or touches no wall, its parcels just shrink with it.
//!
//! Evaporation and the stress on the surface keep the pattern that the grid last had. Parcels keep their relative
//! height from one substep to the next. They stay where a hole or the whole film is as thin as they are, and all
//! stay once they are packed on average.

use super::super::medium::Medium;
use super::super::parcel::{Parcel, Place};
use super::super::walls::Plane as Wall;
use super::flow::DropFlow;
use super::lattice::{Lattice, Pair};
use super::plane::Plane;
use super::reconstruction::SurfaceData;
use super::ring::LinePoint;
use super::{Drop, Sample, Step};
use crate::grid::{Geometry, Index, Point, Region, Side};

/// The film's lattice has five nodes along y, with the wall on this one.
const LEVEL: i32 = 2;

/// Nearer than this to the front, in cells, v over the distance is extrapolated.
const AT_FRONT: f64 = 0.25;

/// The fraction of the largest thickness that is added to the thickness in the mobility.
const THICKNESS_FLOOR: f64 = 0.02;

/// The largest contact angle of a drop that counts as a film.
const STEEPEST_FILM: f64 = 70.0_f64.to_radians();

const BISECTIONS: usize = 50;

#[derive(Clone, Copy)]
pub struct FilmSubstep {
    /// The fractions of the film's first liquid that are left before and after it.
    pub left: [f64; 2],
    pub keeps_its_area: bool,
}

/// The footprint of the free liquid.
struct Footprint {
    lattice: Lattice,
    plane: Plane,
    /// At each node of the plane: the distance to the front, the fraction of its area that is within that, and v.
    front: Vec<f64>,
    inside: Vec<f64>,
    shape: Vec<f64>,
}

impl Footprint {
    fn new(lattice: Lattice, line: &[LinePoint]) -> Footprint {
        let plane = Plane::new(&lattice, LEVEL);
        let feet: Vec<Point> = line.iter().map(LinePoint::foot).collect();
        let nearest = lattice.nearest(&feet);
        let to_front = |node: Index| {
            let (k, point) = (nearest[lattice.offset(node)], lattice.position(node));
            (
                (point - feet[k]).dot(&line[k].inward),
                line[k].inward.component_mul(&lattice.widths(point)).norm(),
            )
        };
        let (front, cells): (Vec<f64>, Vec<f64>) = plane.nodes.into_iter().map(to_front).unzip();
        // The front is a Dirichlet condition between two nodes, as in Gibou et al. (J. Comput. Phys. 176, 2002).
        let (mut anchors, mut mobility) = (vec![0.0; front.len()], Vec::new());
        for link in &plane.links {
            let [inner, outer] =
                if front[link.ends[0]] > 0.0 { link.ends } else { [link.ends[1], link.ends[0]] };
            mobility.push(f64::from(front[outer] > 0.0));
            if front[inner] > 0.0 && front[outer] <= 0.0 {
                anchors[inner] += link.conductance * (1.0 - front[outer] / front[inner]).min(1e6);
            }
        }
        let sources: Vec<f64> =
            front.iter().zip(&plane.areas).map(|(&front, area)| f64::from(front > 0.0) * area).collect();
        let solved = plane.solve(&mobility, &anchors, &sources);
        let is_clear = |k: usize| front[k] > AT_FRONT * cells[k];
        let numbers = || lattice.nodes.into_iter().map(|node| plane.number(node));
        let mut slopes: Vec<Pair> =
            numbers().map(|k| [if is_clear(k) { solved[k] / front[k] } else { 0.0 }, 0.0]).collect();
        lattice.extend(&mut slopes, numbers().map(is_clear).collect(), 1);
        let shape = plane
            .nodes
            .into_iter()
            .zip(&front)
            .map(|(node, front)| slopes[lattice.offset(node)][0].max(0.0) * front)
            .collect();
        let inside =
            front.iter().zip(&cells).map(|(front, cell)| (0.5 + front / cell).clamp(0.0, 1.0)).collect();
        Footprint { lattice, plane, front, inside, shape }
    }

    fn integral(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.plane.areas.iter().enumerate().map(|(k, area)| area * value(k)).sum()
    }

    /// The thickness at each node, continued beyond the front, and whether the film is hollow. There is none
    /// once the hole has taken all nodes that are clear of the front.
    fn thickness(&self, edge: f64, volume: f64) -> Option<(Vec<f64>, bool)> {
        let (level, bulge) = (self.integral(|k| self.inside[k]), self.integral(|k| self.shape[k].max(0.0)));
        let (pressure, deepest) =
            ((volume - edge * level) / bulge, self.shape.iter().copied().fold(0.0, f64::max));
        if edge + pressure * deepest >= 0.0 {
            return Some((self.shape.iter().map(|v| edge + pressure * v).collect(), pressure < 0.0));
        }
        let around = |hole: f64, k: usize| {
            edge * (((1.0 - self.shape[k] / deepest).sqrt() - hole).max(0.0) / (1.0 - hole)).powi(2)
        };
        let [hole, _] = (0..BISECTIONS).fold([0.0, 1.0], |[low, high], _| {
            let middle = 0.5 * (low + high);
            let held = self.integral(|k| {
                self.inside[k] * edge + if self.front[k] > 0.0 { around(middle, k) - edge } else { 0.0 }
            });
            if held > volume { [middle, high] } else { [low, middle] }
        });
        let thickness: Vec<f64> = (0..self.shape.len()).map(|k| around(hole, k)).collect();
        let is_wet = |(&thickness, &inside): (&f64, &f64)| thickness > 0.0 && inside == 1.0;
        thickness.iter().zip(&self.inside).any(is_wet).then_some((thickness, true))
    }

    /// The thickness after the film has shrunk about a centre by a factor that is close to one.
    fn shrunk(&self, thickness: &[f64], centre: Point, factor: f64) -> Vec<f64> {
        let pairs = self.on_lattice(|k, _| [thickness[k], 0.0]);
        let at = |node: Index| {
            let origin = centre + (self.lattice.position(node) - centre) / factor;
            let [here, there] = [self.lattice.position(node), origin]
                .map(|at| self.lattice.value(&pairs, &self.lattice.stencil(at))[0]);
            thickness[self.plane.number(node)] + factor * there - here
        };
        self.plane.nodes.into_iter().map(at).collect()
    }

    /// A field on all nodes, from the number of each in the plane and its position.
    fn on_lattice(&self, value: impl Fn(usize, Point) -> Pair) -> Vec<Pair> {
        let lattice = &self.lattice;
        let mut pairs: Vec<Pair> = lattice
            .nodes
            .into_iter()
            .map(|node| value(self.plane.number(node), lattice.position(node)))
            .collect();
        lattice.mirror(&mut pairs, |_, _| false);
        pairs
    }

    /// Spreads the values of the grid's facets over the nodes.
    fn gather(&self, samples: &[Sample], value: impl Fn(&Sample) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.front.len()];
        for sample in samples {
            let location = self.lattice.locate(sample.point);
            let (low, within) = (Index(location.map(|index| index as i32).into()), location.map(f64::fract));
            for corner in 0..1 << self.lattice.dims {
                let along = |a: usize| if corner >> a & 1 == 1 { within[a] } else { 1.0 - within[a] };
                sums[self.plane.number(low.corner(corner))] +=
                    value(sample) * (0..self.lattice.dims).map(along).product::<f64>();
            }
        }
        sums
    }

    /// The samples of the film's surface, one in each cell that lies within the front.
    fn samples(
        &self,
        of_grid: &[Sample],
        wall: Wall,
        [old, new]: [&[f64]; 2],
        duration: f64,
        exponent: f64,
    ) -> Vec<Sample> {
        let (lattice, plane, count) = (&self.lattice, &self.plane, old.len());
        let rises: Vec<f64> =
            (0..count).map(|k| plane.areas[k] * self.inside[k] * (new[k] - old[k]) / duration).collect();
        let mut losses = self.gather(of_grid, |sample| sample.area * sample.evaporation);
        (0..count).filter(|&k| self.front[k] > 0.0 && old[k] <= 0.0).for_each(|k| losses[k] = 0.0);
        let scale = -rises.iter().sum::<f64>() / (losses.iter().sum::<f64>() + f64::MIN_POSITIVE);
        losses.iter_mut().for_each(|loss| *loss *= scale);

        let volumes: Vec<f64> =
            (0..count).map(|k| plane.areas[k] * self.inside[k] * old[k].max(0.0)).collect();
        let thickest = (0..count).map(|k| self.inside[k] * old[k]).fold(f64::MIN_POSITIVE, f64::max);
        let mobility = |thickness: f64| ((thickness / thickest).clamp(0.0, 1.0) + THICKNESS_FLOOR).powi(3);
        let on_link = |[a, b]: [usize; 2]| mobility(0.5 * (old[a] + old[b]));
        let mobilities: Vec<f64> = plane.links.iter().map(|link| on_link(link.ends)).collect();
        // The level of the potential is fixed where the film is thickest.
        let mut anchors = vec![0.0; count];
        anchors[(0..count).position(|k| self.inside[k] * old[k] == thickest).unwrap_or(0)] =
            plane.links[0].conductance;
        let potentials = [&losses, &rises].map(|outflow| {
            let balance = outflow.iter().sum::<f64>() / volumes.iter().sum::<f64>();
            let sources: Vec<f64> =
                volumes.iter().zip(outflow).map(|(volume, out)| balance * volume - out).collect();
            plane.solve(&mobilities, &anchors, &sources)
        });
        let areas = self.gather(of_grid, |sample| sample.area);
        let stresses = [0, 2].map(|axis| self.gather(of_grid, |sample| sample.area * sample.stress[axis]));

        let across: Vec<usize> = (0..lattice.dims).filter(|&axis| axis != 1).collect();
        let cells = Region {
            high: across.iter().fold(plane.nodes.high, |high, &axis| high.step(axis, -1)),
            ..plane.nodes
        };
        let sample = |cell: Index| {
            let corners: Vec<Index> =
                (0..1 << lattice.dims).filter(|bits| bits & 2 == 0).map(|bits| cell.corner(bits)).collect();
            let mean = |value: &dyn Fn(usize) -> f64| {
                corners.iter().map(|&at| value(plane.number(at))).sum::<f64>() / corners.len() as f64
            };
            let flux = |potential: &Vec<f64>| {
                let edges = across.iter().flat_map(|&axis| {
                    corners.iter().filter(move |at| at[axis] == cell[axis]).map(move |&at| (axis, at))
                });
                let along = |(axis, from): (usize, Index)| {
                    let ([a, b], step) = (
                        [from, from.step(axis, 1)].map(|at| plane.number(at)),
                        lattice.position(from.step(axis, 1)) - lattice.position(from),
                    );
                    on_link([a, b]) * (potential[a] - potential[b]) * step / step.norm_squared()
                };
                edges.map(along).sum::<Point>() / across.len() as f64
            };
            let (thickness, normal) = (mean(&|k| old[k]), wall.distance(Point::zeros()).gradient);
            let centre = corners.iter().map(|&at| lattice.position(at)).sum::<Point>() / corners.len() as f64;
            let stress =
                |axis: usize| mean(&|k| stresses[axis][k]) / (mean(&|k| areas[k]) + f64::MIN_POSITIVE);
            (thickness > 0.0 && corners.iter().all(|&at| self.front[plane.number(at)] > 0.0)).then(|| {
                Sample {
                    point: centre + thickness * normal,
                    normal,
                    area: mean(&|k| plane.areas[k]),
                    evaporation: mean(&|k| losses[k] / plane.areas[k]),
                    stress: Point::new(stress(0), 0.0, stress(1)),
                    fluxes: potentials.each_ref().map(flux),
                    bases: [thickness.powf(exponent), thickness],
                    ..Sample::default()
                }
            })
        };
        cells.into_iter().filter_map(sample).collect()
    }
}

impl Drop<'_> {
    /// The wall that all the contact line lies on, if that is level.
    fn level_wall(&self) -> Option<Wall> {
        let LinePoint { point, wall_normal, .. } = *self.line.first()?;
        let is_on_it = |at: &LinePoint| {
            at.wall_normal == wall_normal && (at.point.y - point.y).abs() < 1e-6 * self.size()
        };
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
    pub fn advance_film(&mut self, parcels: &mut [Parcel], substep: FilmSubstep, step: Step) {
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
                Some(wall) if is_flat => self.follow_film(parcels, wall, [free, scales], step),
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
        step: Step,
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
        let samples =
            footprint.samples(&film.samples, wall, [&old, &new], step.duration, self.totals.exponent);
        if samples.is_empty() || old.iter().chain(&new).any(|thickness| !thickness.is_finite()) {
            return false;
        }
        let level_sets =
            footprint.on_lattice(|k, point| [old[k], new[k]].map(|of| of - wall.distance(point).value));
        let mut flow = DropFlow::new(
            footprint.lattice,
            film.walls.clone(),
            level_sets,
            step.duration,
            self.totals.exponent,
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
            flow.pack(&mut film.line, parcels, &packing);
            flow.set_front(&film.line);
            self.line.iter_mut().zip(&film.line).for_each(|(own, packed)| own.ring = packed.ring);
        }
        let surface = SurfaceData::new(&flow.lattice, &samples);
        flow.fit_drift(&surface);
        flow.fit_circulation(&surface, &[]);
        let thickest =
            new.iter().zip(&footprint.front).filter(|of| *of.1 > 0.0).map(|of| *of.0).fold(0.0, f64::max);
        let has_holes = |diameter: f64| is_hollow || thickest < diameter;
        film.walk(&flow, &samples, &film.kinds(has_holes), parcels, step);
        for parcel in parcels.iter_mut().filter(|parcel| parcel.moves()) {
            let height = wall.distance(parcel.position).value / thickness(&flow, parcel, step.duration);
            parcel.film_height = height.clamp(0.0, 1.0) as f32;
        }
        true
    }
}
