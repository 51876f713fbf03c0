//! Collects what the grid knows of each drop, and sends it to the ranks that move its parcels.

use std::f64::consts::PI;

use bytemuck::{Pod, Zeroable};

use super::super::lines::Lines;
use super::super::walls::Walls;
use super::flow::Powers;
use super::lattice::{Lattice, mean};
use super::ring::{LinePoint, Ring};
use super::{Bubbles, Crew, Drop, Face, Sample, surface_flux};
use crate::case::{Law, Phase};
use crate::context::Context;
use crate::error::Attempt;
use crate::grid::{Field, Index, Point, Region, Side, Site, ratio, unit_vector};
use crate::interface::{
    Bodies, ContactLineState, Facet, Surface, SurfaceTension, THINNEST_FILM, Vertex, about_to_rupture,
};
use crate::physics::InterfaceMotion;
use crate::physics::particles::law::ParticleLaw;
use crate::physics::particles::suspension::relative_viscosity;

/// The nodes that a drop's lattice has beyond its cells, besides the ghosts.
const MARGIN: i32 = 2;

/// The layers of nodes in a solid to which the level set is extrapolated linearly.
const EXTRAPOLATED: usize = 2;

/// The temperature on a contact line is only extrapolated. So a facet's stress counts only if the thickness under its
/// lowest corner is over this fraction of that under its highest, which is from half a cell from the line on.
const CLEAR_OF_LINE: f64 = 0.35;

/// The integrals over one drop.
#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    /// The volume, and that of the particles in it.
    pub volume: f64,
    pub solid: f64,
    /// The surface's mean temperature, if the case has heat.
    pub temperature: f64,
    pub powers: Powers,
    /// The thickness at which the grid keeps a part of it from drying, or zero.
    pub held_thickness: f64,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Node {
    level_sets: [f64; 2],
    crowd: f64,
    index: Index,
    body: u32,
}

pub struct Survey<'a> {
    pub context: Context<'a>,
    pub surface: &'a Surface<'a>,
    pub bodies: &'a Bodies,
    pub tension: &'a SurfaceTension<'a>,
    pub bubbles: &'a Bubbles,
    /// The volume fractions of all particles in the liquid, and of the moving ones.
    pub fractions: [&'a Field; 2],
    /// The motion of an implicit step, and its length. A thin film has none.
    pub motion: Option<(&'a InterfaceMotion<'a>, f64)>,
}

impl Survey<'_> {
    /// The drops that this rank works on, and the totals of all.
    pub fn drops<'d>(
        &self,
        crew: &Crew,
        law: &'d ParticleLaw,
        diameters: &'d [f64],
        earlier: &Lines,
    ) -> Attempt<(Vec<Drop<'d>>, Vec<Totals>)> {
        let (walls, boxes, line) = (Walls::of(self.context.case), self.boxes(), self.line(earlier));
        let totals = self.totals(&line);
        let samples = self.samples(law, &walls, &totals)?;
        let mut samples = crew.send(samples, |of| of.body as usize, |of| of.cell);
        let mut lines =
            crew.send(line, |of| of.body as usize, |of| of.point.map(|x| (x as f32).to_bits()).data.0);
        let column = |of: &Face| (of.axis, of.index[2], of.index[0], of.index[1]);
        let mut faces = crew.send(self.faces(), |of| of.body.into(), column);
        let nodes = crew.send(self.nodes(crew, &boxes), |of| of.body as usize, |_| ());
        let drop = |(body, nodes): (usize, Vec<Node>)| {
            let lattice = self.lattice(boxes[body]);
            let origin = boxes[body].grown(1, lattice.dims).low;
            let (mut level_sets, mut crowd, mut is_known) =
                (lattice.filled([0.0; 2]), lattice.filled(0.0), lattice.filled(false));
            for node in nodes {
                let at = lattice.offset(node.index + -origin);
                (level_sets[at], crowd[at], is_known[at]) = (node.level_sets, node.crowd, true);
            }
            lattice.extend(&mut level_sets, is_known, EXTRAPOLATED);
            lattice.mirror(&mut level_sets, |_, _| false);
            let samples = samples.remove(&body).unwrap_or_default();
            Drop {
                body,
                size: super::extent(&lattice, &samples),
                law,
                diameters,
                totals: totals[body],
                lattice,
                walls: walls.clone(),
                level_sets,
                crowd,
                samples,
                faces: faces.remove(&body).unwrap_or_default(),
                line: lines.remove(&body).unwrap_or_default(),
                left_out: 0.0,
            }
        };
        Ok((nodes.into_iter().map(drop).collect(), totals))
    }

    /// This rank's cells with liquid, each with its body.
    fn cells(&self) -> impl Iterator<Item = (usize, Index)> {
        let cells = self.surface.cut.own_cells(Phase::Liquid);
        cells.filter_map(|cell| Some((self.bodies.in_cell(self.context.grid, cell)?, cell)))
    }

    /// The nodes around each body.
    fn boxes(&self) -> Vec<Region> {
        let Context { grid, comm, .. } = self.context;
        let hull = |[low, high]: [Index; 2], other: [Index; 2]| {
            [
                Index([0, 1, 2].map(|a| low[a].min(other[0][a]))),
                Index([0, 1, 2].map(|a| high[a].max(other[1][a]))),
            ]
        };
        let mut ends = vec![[grid.cells.high, Index::default()]; self.bodies.count()];
        self.cells().for_each(|(body, cell)| ends[body] = hull(ends[body], [cell, cell.corner(7)]));
        let own = ends.iter().enumerate().filter(|(_, ends)| ends[1][0] > 0);
        let own: Vec<[Index; 3]> =
            own.map(|(body, &[low, high])| [Index([body as i32; 3]), low, high]).collect();
        for [Index([body, ..]), low, high] in comm.gather(&own) {
            ends[body as usize] = hull(ends[body as usize], [low, high]);
        }
        let around =
            |[low, high]: [Index; 2]| Region { low, high }.grown(MARGIN, grid.dims).overlap(grid.cells);
        ends.into_iter().map(|ends| around(ends).closed(Site::NODE, grid.dims)).collect()
    }

    fn lattice(&self, nodes: Region) -> Lattice {
        let Context { case, grid, .. } = self.context;
        let all = nodes.grown(1, grid.dims);
        let along = |a: usize| {
            (all.low[a]..all.high[a]).map(|i| grid.axes.get(a).map_or(0.0, |axis| axis.node(i))).collect()
        };
        let is_mirror = |&side: &Side| {
            let boundary = case.boundaries.main(side);
            grid.side_at(side.axis, nodes.layer(side).low) == Some(side)
                && boundary.wetting.is_none()
                && !boundary.is_wall()
        };
        Lattice::new(grid.geometry, [0, 1, 2].map(along), grid.ends().filter(is_mirror).collect())
    }

    fn nodes(&self, crew: &Crew, boxes: &[Region]) -> Vec<Node> {
        let (Context { mesh, grid, .. }, cut) = (self.context, self.surface.cut);
        let new = self.motion.map_or(cut, |(motion, _)| motion.new);
        let node = |body: usize, index: Index| {
            let crowd = grid
                .octants(index, Site::NODE)
                .map(|(cell, _)| self.fractions[1][cell])
                .filter(|&of| of > 0.0);
            let [crowd, _] = mean(crowd.map(|of| [of; 2])).unwrap_or_default();
            let level_sets = [cut, new].map(|of| {
                if self.bubbles.holds(index) { of.level_set[index].abs() } else { of.level_set[index] }
            });
            Node { level_sets, crowd, index, body: body as u32 }
        };
        let wanted = boxes.iter().enumerate().filter(|&(body, _)| !crew.ranks(body).is_empty());
        let own = wanted.flat_map(|(body, nodes)| {
            nodes.overlap(mesh.owned(Site::NODE)).into_iter().map(move |at| (body, at))
        });
        own.filter(|&(_, at)| !grid.is_buried(at, Site::NODE)).map(|(body, at)| node(body, at)).collect()
    }

    fn faces(&self) -> Vec<Face> {
        let (Some((motion, _)), grid, cut) = (self.motion, self.context.grid, self.surface.cut) else {
            return Vec::new();
        };
        let face = |(body, index): (usize, Index), axis: usize| {
            let (area, height) = (cut.area(Phase::Liquid, axis, index), grid.widths(index).y);
            (area > 0.0).then(|| Face {
                flux: motion.face_fluxes[Phase::Liquid][axis][index],
                area,
                centroid: cut.face_centroid(Phase::Liquid, axis, index),
                whole_area: grid.area(axis, index),
                height,
                top: grid.position(index, Site::face(axis)) + 0.5 * height * Point::y(),
                index,
                axis: axis as u16,
                body: body as u16,
            })
        };
        self.cells().flat_map(|cell| grid.across(1).filter_map(move |axis| face(cell, axis))).collect()
    }

    /// This rank's points of the contact lines on walls, each with the ring of the nearest earlier point.
    fn line(&self, earlier: &Lines) -> Vec<LinePoint> {
        let (Context { case, grid, .. }, surface) = (self.context, self.surface);
        let contacts = self.motion.map_or(&[][..], |(motion, _)| motion.contacts);
        let point = |(number, vertex): (usize, &Vertex)| {
            let (side, wall) =
                surface.cut.wall_of(vertex, &case.boundaries).filter(|(_, wall)| wall.is_wall())?;
            let (point, normal, angle) =
                (surface.point(number), surface.normal(number), surface.angle(number, side));
            let wall_normal = -f64::from(side.sign()) * unit_vector(side.axis);
            let contact =
                contacts.binary_search_by_key(&number, |contact| contact.vertex).ok().map(|at| &contacts[at]);
            let recedes = contact.is_some_and(|contact| contact.state == ContactLineState::Receding);
            let ring = earlier
                .nearest(point, 2.0 * grid.widths(vertex.node).max())
                .map_or(Ring::default(), |at| at.ring);
            let rest_angle = if ring.width > 0.0 {
                ring.rest_angle
            } else {
                angle.max(f64::from(!recedes) * ring.rest_angle)
            };
            Some(LinePoint {
                body: self.bodies.of(vertex) as f64,
                point,
                inward: (normal.dot(&wall_normal) * wall_normal - normal).try_normalize(0.0)?,
                wall_normal,
                length: surface.line_length(number, side),
                angle,
                receding_angle: wall.wetting.as_ref()?.receding.at(point, self.tension.time).to_radians(),
                recedes: recedes.into(),
                ring: Ring { rest_angle, ..ring },
            })
        };
        surface.cut.own_vertices().filter(|(_, vertex)| !self.bubbles.has(vertex)).filter_map(point).collect()
    }

    fn totals(&self, line: &[LinePoint]) -> Vec<Totals> {
        let (case, cut, bodies) = (self.context.case, self.surface.cut, self.bodies);
        let over_cells = |of: &dyn Fn(Index) -> f64| {
            bodies.sum(self.cells().map(|(body, cell)| (body, cut.volume(Phase::Liquid, cell) * of(cell))))
        };
        let over_facets = |of: &dyn Fn(Index) -> f64| {
            bodies
                .sum(cut.own_facets().map(|facet| (bodies.of_facet(cut, facet), facet.area * of(facet.cell))))
        };
        let over_line = |of: fn(&LinePoint) -> f64| {
            bodies.sum(line.iter().map(|at| (at.body as usize, at.length * of(at))))
        };
        let (volumes, solids) = (over_cells(&|_| 1.0), over_cells(&|cell| self.fractions[0][cell]));
        let (areas, heats) =
            (over_facets(&|_| 1.0), over_facets(&|cell| self.tension.conditions.temperature[cell]));
        let (lengths, angles) = (over_line(|_| 1.0), over_line(|at| at.angle));
        let held = if self.motion.is_some() { about_to_rupture(cut, &case.boundaries) } else { Vec::new() };
        let over_held = |of: &dyn Fn(&Vertex) -> f64| {
            bodies.sum(held.iter().map(|&at| (bodies.of(&cut.vertices[at]), of(&cut.vertices[at]))))
        };
        let (held_counts, held_cells) =
            (over_held(&|_| 1.0), over_held(&|at| self.context.grid.widths(at.node)[at.axis]));
        let is_singular =
            case.evaporation.as_ref().is_some_and(|of| matches!(of.law, Law::Diffusion(_) | Law::Semenov(_)));
        let totals = |body: usize| {
            // The flux of vapour from a wedge goes as the distance to the power of this less one (Deegan et al., 2000).
            let wedge = (0.5 * PI / (PI - angles[body] / lengths[body])).min(1.0);
            let flux = if is_singular && lengths[body] > 0.0 { wedge } else { 1.0 };
            Totals {
                volume: volumes[body],
                solid: solids[body],
                held_thickness: THINNEST_FILM * ratio(held_cells[body], held_counts[body]),
                temperature: heats[body] / (areas[body] + f64::MIN_POSITIVE),
                powers: Powers { flux, stress: if case.heat.is_some() { flux - 1.0 } else { 0.0 } },
            }
        };
        (0..bodies.count()).map(totals).collect()
    }

    fn samples(&self, law: &ParticleLaw, walls: &Walls, totals: &[Totals]) -> Attempt<Vec<Sample>> {
        let (context @ Context { case, .. }, surface, cut) = (self.context, self.surface, self.surface.cut);
        let (conditions, thickness) = (self.tension.conditions, |point| walls.distance(point).value.max(0.0));
        let evaporation =
            |facet: &Facet| conditions.mass_flux[facet.cell] * case.volume_per_mass(Phase::Liquid);
        let fluxes = match self.motion {
            None => vec![Default::default(); cut.own_facets().count()],
            Some((motion, dt)) => {
                let rise = |vertex: &Vertex| {
                    vertex.interpolate(&motion.new.level_set) - vertex.interpolate(&cut.level_set)
                };
                let outflows =
                    |facet: &Facet, vertex: usize| [evaporation(facet), rise(&cut.vertices[vertex]) / dt];
                surface_flux::solve(context, surface, self.bodies, self.bubbles, thickness, outflows)?
            }
        };
        let sample = |(facet, fluxes): (&Facet, [Point; 2])| {
            let (body, cell) = (self.bodies.of_facet(cut, facet), facet.cell);
            let heights = || facet.corners.iter().map(|corner| thickness(cut.vertices[corner.0].point));
            let mean =
                |power: f64| heights().map(|of| of.powf(power)).sum::<f64>() / facet.corners.len() as f64;
            let pure = case.fluids[Phase::Liquid]
                .viscosity
                .as_ref()
                .map_or(f64::INFINITY, |of| of.at(conditions.temperature[cell]));
            let viscosity = pure * relative_viscosity(self.fractions[1][cell], law.max_packing);
            let force = facet.gradient(cut, |vertex| self.tension.at_vertex(vertex, surface.point(vertex)));
            let (thinnest, thickest) =
                heights().fold((f64::MAX, 0.0_f64), |(low, high), of| (low.min(of), high.max(of)));
            Sample {
                point: facet.centre,
                normal: surface.facet_normal(facet),
                area: facet.area,
                evaporation: evaporation(facet),
                stress: force / (viscosity * facet.area + f64::MIN_POSITIVE),
                stress_basis: if thinnest > CLEAR_OF_LINE * thickest {
                    (0.5 * (thinnest + thickest)).powf(totals[body].powers.stress)
                } else {
                    0.0
                },
                fluxes,
                bases: [mean(totals[body].powers.flux), mean(1.0)],
                cell,
                body: body as u32,
            }
        };
        let outer = cut.own_facets().zip(fluxes).filter(|(facet, _)| !self.bubbles.has_facet(cut, facet));
        Ok(outer.map(sample).collect())
    }
}
