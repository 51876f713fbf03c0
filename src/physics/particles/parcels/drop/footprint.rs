//! The shape of a drop's last film, and the flux along it.
//!
//! Surface tension keeps the film at a uniform curvature within the front of its ring, where it is `edge` thick:
//!
//! ```text
//! h = edge + p v,      -lap v = 1,      v = 0 on the front,      p from the volume
//! ```
//!
//! Once that would be negative, a hole opens, and the film meets its edge at a zero angle. With
//! rho = sqrt(1 - v/max v), which is the relative radius in a round drop, it is then
//! h = edge ((rho - rho_hole)/(1 - rho_hole))^2. That is exact in a planar drop. The flux is that of
//! [`surface_flux`](super::surface_flux), on the nodes of the wall.

use super::super::walls::Plane as Wall;
use super::Sample;
use super::finite_volumes::FiniteVolumes;
use super::lattice::{Lattice, Pair};
use super::ring::LinePoint;
use crate::grid::{Index, Point, Region};

/// The film's lattice has five nodes along y, with the wall on this one.
pub const LEVEL: i32 = 2;

/// Nearer than this to the front, in cells, v over the distance is extrapolated.
const AT_FRONT: f64 = 0.25;

/// The fraction of the largest thickness that is added to the thickness in the mobility.
const THICKNESS_FLOOR: f64 = 0.02;

const BISECTIONS: usize = 50;

/// The footprint of the free liquid.
pub struct Footprint {
    pub lattice: Lattice,
    plane: FiniteVolumes,
    /// At each node of the plane: the distance to the front, the fraction of its area that is within that, and v.
    pub front: Vec<f64>,
    inside: Vec<f64>,
    shape: Vec<f64>,
}

impl Footprint {
    pub fn new(lattice: Lattice, line: &[LinePoint]) -> Footprint {
        let plane = FiniteVolumes::new(&lattice, Some(LEVEL));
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
            front.iter().zip(&plane.sizes).map(|(&front, area)| f64::from(front > 0.0) * area).collect();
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
        self.plane.sizes.iter().enumerate().map(|(k, area)| area * value(k)).sum()
    }

    /// The thickness at each node, continued beyond the front, and whether the film is hollow. There is none
    /// once the hole has taken all nodes that are clear of the front.
    pub fn thickness(&self, edge: f64, volume: f64) -> Option<(Vec<f64>, bool)> {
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
    pub fn shrunk(&self, thickness: &[f64], centre: Point, factor: f64) -> Vec<f64> {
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
    pub fn on_lattice(&self, value: impl Fn(usize, Point) -> Pair) -> Vec<Pair> {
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
    pub fn samples(
        &self,
        of_grid: &[Sample],
        wall: Wall,
        [old, new]: [&[f64]; 2],
        duration: f64,
        exponent: f64,
    ) -> Vec<Sample> {
        let (lattice, plane, count) = (&self.lattice, &self.plane, old.len());
        let rises: Vec<f64> =
            (0..count).map(|k| plane.sizes[k] * self.inside[k] * (new[k] - old[k]) / duration).collect();
        let mut losses = self.gather(of_grid, |sample| sample.area * sample.evaporation);
        (0..count).filter(|&k| self.front[k] > 0.0 && old[k] <= 0.0).for_each(|k| losses[k] = 0.0);
        let scale = -rises.iter().sum::<f64>() / (losses.iter().sum::<f64>() + f64::MIN_POSITIVE);
        losses.iter_mut().for_each(|loss| *loss *= scale);

        let volumes: Vec<f64> =
            (0..count).map(|k| plane.sizes[k] * self.inside[k] * old[k].max(0.0)).collect();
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
                    area: mean(&|k| plane.sizes[k]),
                    evaporation: mean(&|k| losses[k] / plane.sizes[k]),
                    stress: Point::new(stress(0), 0.0, stress(1)),
                    stress_basis: 1.0,
                    fluxes: potentials.each_ref().map(flux),
                    bases: [thickness.powf(exponent), thickness],
                    ..Sample::default()
                }
            })
        };
        cells.into_iter().filter_map(sample).collect()
    }
}
