//! The effective viscosity of cells and edges that hold both fluids.
//!
//! ```text
//! mu = mu_arithmetic + s (mu_harmonic - mu_arithmetic)
//! ```
//!
//! A mixed cell is treated as a laminate, and s is the part of a strain that is shear across its layers. This blend is
//! dropmpi's own. Open sides bear no shear. A solid's wall is nearer than the face behind it, whose velocity is zero,
//! and the weight of its edges makes up for that.

use super::Forces;
use crate::case::Phase;
use crate::context::Context;
use crate::grid::{Field, Index, Point, Region, Side, Site};
use crate::interface::Vof;

/// In the harmonic mean, the ratio of the viscosities is raised to as much as this (empirical), for two reasons. Steps
/// beyond the limit of inviscid capillary waves rely on viscosity in every mixed cell. And the viscous fluid in such
/// a cell would slip over its own bulk, by about the contrast of the viscosities times (h/2L)^2 for a flow of size L.
const MIN_VISCOSITY_RATIO: f64 = 0.05;

/// The contrast up to which that slip is left alone, since raising the ratio also thickens the thinner fluid's
/// boundary layer. Water and air lie below it.
const HARMLESS_CONTRAST: f64 = 100.0;

pub struct MixedViscosity<'a> {
    context: Context<'a>,
    vof: &'a Vof<'a>,
    liquid: &'a Field,
    gas: &'a Field,
    /// The arithmetic mean of the viscosities, by volume fraction.
    mean: Field<f32>,
    /// A factor on all results.
    scale: f64,
    min_ratio: f64,
}

impl<'a> MixedViscosity<'a> {
    /// The viscosities for a kick of length `span`.
    pub fn new(context: Context<'a>, forces: &Forces<'a>, span: f64, scale: f64) -> MixedViscosity<'a> {
        let (Context { case, mesh, grid, .. }, vof) = (context, forces.vof);
        let liquid = forces.viscosity[Phase::Liquid].as_ref().expect("the liquid flows");
        let (gas, mut mean) = (forces.viscosity[Phase::Gas].as_ref().unwrap_or(liquid), mesh.lean_field());
        let around = mesh.cells.grown(1, grid.dims);
        mean.update(around, |row| {
            let (fraction, liquid, gas) = (vof.liquid.row(row), liquid.row(row), gas.row(row));
            move |i, _| (gas[i] + fraction[i] * (liquid[i] - gas[i])) as f32
        });
        // Beyond a wall the volume fractions describe the contact angle, and not a fluid.
        for side in grid.ends() {
            mean.copy_within(mesh.beyond(side, 1).overlap(around), side.axis, -side.sign(), 1.0);
        }
        let inviscid = case.inviscid_time(forces.capillary.largest_tension, grid.finest_width());
        let min_ratio = MIN_VISCOSITY_RATIO * (1.0 - (inviscid / span).powi(2)).max(0.0);
        MixedViscosity { context, vof, liquid, gas, mean, scale, min_ratio }
    }

    fn inside(&self, cell: Index) -> Index {
        self.context.grid.unrolled(Site::CELL).nearest(cell)
    }

    /// The viscosity of some cells in the domain, for a strain of which the part `across` is shear across the
    /// layers.
    fn laminate(&self, cells: &[Index], across: f64) -> f64 {
        let (mut along, mut fluidity, count) = (0.0, 0.0, cells.len() as f64);
        for &cell in cells {
            let (fraction, liquid, gas) = (self.vof.liquid[cell], self.liquid[cell], self.gas[cell]);
            along += (gas + fraction * (liquid - gas)) / count;
            let (thick, thin) = (liquid.max(gas), liquid.min(gas));
            let against_slip = MIN_VISCOSITY_RATIO * (thick - HARMLESS_CONTRAST * thin);
            let least = (self.min_ratio * thick).max(against_slip) + f64::MIN_POSITIVE;
            fluidity += fraction / liquid.max(least) + (1.0 - fraction) / gas.max(least);
        }
        along + across * (count / fluidity - along).min(0.0)
    }

    /// Twice the viscosity times the volume of each cell.
    pub fn of_cells(&self) -> Field<f32> {
        let Context { mesh, grid, metric, .. } = self.context;
        let (mut cells, volumes) = (mesh.lean_field(), metric.volume.scaled::<f32>(2.0 * self.scale));
        cells.update(mesh.near(1), |row| {
            let (mean, volume) = (self.mean.row(row), volumes.row(row));
            move |i, _| mean[i] * volume(i)
        });
        for plic in self.vof.plics_within(1) {
            let across = (1.0 - plic.normal.map(|n| n.powi(4)).sum()) * 4.0 / grid.dims as f64;
            cells[plic.cell] = self.laminate(&[plic.cell], across) as f32 * volumes.at(plic.cell);
        }
        cells
    }

    /// The viscosity times the volume of each edge between two axes.
    pub fn of_edges(&self, [a, b]: [usize; 2]) -> Field<f32> {
        let (Context { case, mesh, grid, metric, .. }, site) = (self.context, Site::between(a, b));
        let (mut edges, region, mean) = (mesh.lean_field(), mesh.cells.closed(site, grid.dims), &self.mean);
        let volumes = metric.edge_volume[a + b - 1].scaled::<f32>(self.scale);
        edges.update(region, |row| {
            let (p, q) = (mean.row(row), mean.row(row.step(a, -1)));
            let (r, s) = (mean.row(row.step(b, -1)), mean.row(row.step(a, -1).step(b, -1)));
            let volume = volumes.row(row);
            move |i, _| 0.25 * ((p[i] + s[i]) + (q[i] + r[i])) * volume(i)
        });
        let edges_of = |cell| Region::single(cell).closed(site, grid.dims).overlap(region);
        let mixed: Vec<Index> = self.vof.plics_within(1).flat_map(|plic| edges_of(plic.cell)).collect();
        // Most of these edges are met from several cells.
        mixed.iter().for_each(|&edge| edges[edge] = -1.0);
        for edge in mixed {
            if edges[edge] == -1.0 {
                edges[edge] = self.at_edge([a, b], edge) as f32 * volumes.at(edge);
            }
        }
        for tile in grid.solid_tiles(region, site).filter(|tile| !grid.is_buried(tile.low, site)) {
            edges.set(tile, |edge| {
                (self.at_edge([a, b], edge) * self.wall_factor([a, b], edge)) as f32 * volumes.at(edge)
            });
        }
        for side in grid.sides().filter(|side| site.on_nodes(side.axis)) {
            let tiles = case.boundaries.tiles(side, grid.sites(site).layer(side).overlap(region), site);
            tiles.filter(|tile| tile.1.is_open()).for_each(|tile| edges.fill(tile.0, 0.0));
        }
        edges
    }

    /// The four cells around an edge, each with its two sides that meet there.
    fn around([a, b]: [usize; 2], edge: Index) -> [(Index, [Side; 2]); 4] {
        [(false, false), (true, false), (false, true), (true, true)].map(|(i, j)| {
            let cell = edge.step(a, -i32::from(i)).step(b, -i32::from(j));
            (cell, [Side { axis: a, high: i }, Side { axis: b, high: j }])
        })
    }

    /// On a flat wall: the distance between the faces at an edge, over that to where the fluid rests.
    fn wall_factor(&self, axes: [usize; 2], edge: Index) -> f64 {
        let (Context { case, grid, .. }, around) = (self.context, MixedViscosity::around(axes, edge));
        let fluids = || around.iter().filter(|(cell, _)| !grid.is_solid(*cell));
        let wall_weight = |&(cell, sides): &(Index, [Side; 2])| {
            sides.into_iter().find_map(|side| {
                let widths =
                    [cell, side.beyond(cell)].map(|cell| grid.axes[side.axis].width(cell[side.axis]));
                Some(case.boundaries.solids[grid.solids.find(side.beyond(cell))?].ghost_weight(widths))
            })
        };
        if fluids().count() == 2 { 0.5 * fluids().filter_map(wall_weight).sum::<f64>() } else { 1.0 }
    }

    fn at_edge(&self, [a, b]: [usize; 2], edge: Index) -> f64 {
        let (grid, fraction, around) =
            (self.context.grid, &self.vof.liquid, MixedViscosity::around([a, b], edge));
        if !around.iter().all(|(cell, _)| grid.has(*cell)) {
            let on_walls = around.iter().filter(|(cell, _)| grid.has(*cell)).filter_map(|&(cell, sides)| {
                Some(self.at_side(sides.into_iter().find(|side| !grid.has(side.beyond(cell)))?, cell))
            });
            return crate::flow::mean(on_walls);
        }
        let around = around.map(|(cell, _)| cell);
        let [p, q, r, s] = around.map(|cell| fraction[cell]);
        let mut normal = Point::ith(a, p + r - q - s) / grid.spacing(a, edge)
            + Point::ith(b, p + q - r - s) / grid.spacing(b, edge);
        for c in (0..grid.dims).filter(|&c| c != a && c != b) {
            let layer = |by| around.iter().map(|cell| fraction[self.inside(cell.step(c, by))]).sum::<f64>();
            normal[c] = 0.25 * (layer(1) - layer(-1)) / grid.axes[c].width(edge[c]);
        }
        let squares = normal.map(|n| n * n) / (normal.norm_squared() + f64::MIN_POSITIVE);
        self.laminate(&around, squares[a] + squares[b] - 4.0 * squares[a] * squares[b])
    }

    /// A side is sheared by the fluid that touches it, however thin that is.
    fn at_side(&self, side: Side, cell: Index) -> f64 {
        let beyond = self.vof.liquid[side.beyond(cell)];
        let fraction = if beyond == beyond.round() { beyond } else { 0.5 * (beyond + self.vof.liquid[cell]) };
        self.gas[cell] + fraction * (self.liquid[cell] - self.gas[cell])
    }
}
