//! Keeps the suspended particles from exceeding the packing limit, on the scale of the grid.
//!
//! ```text
//! displacement = -grad(q)/P,      P + lap(q) <= P_max,      q >= 0,      with equality in one of the two
//! ```
//!
//! This is the least displacement that makes room, as in the crowd model of Maury, Roudneff-Chupin and Santambrogio
//! (arXiv:1002.0686). The obstacle problem for q is solved by an active set that grows, with
//! no flux through the boundaries of the free liquid. It acts where a thick skin or a sediment has packed, and gives
//! those no strength: they still flow with the liquid. It is of first order in the cell's size.

use super::super::medium::Medium;
use super::super::parcel::{Parcel, Place};
use super::finite_volumes::FiniteVolumes;
use super::flow::DropFlow;

/// The most layers of nodes by which the active set grows in a step.
const ROUNDS: usize = 6;

/// The relative strength of a spring that keeps q finite in a drop that is packed throughout.
const SPRING: f64 = 1e-4;

/// The q that takes the positive `excesses` to nodes with negative ones, given the mobility of each link.
fn potential(volumes: &FiniteVolumes, mobility: &[f64], excesses: &[f64]) -> Vec<f64> {
    let (mut is_full, mut q): (Vec<bool>, _) = (excesses.iter().map(|&of| of > 0.0).collect(), Vec::new());
    for _ in 0..ROUNDS {
        let (mut anchors, mut within) = (vec![0.0; excesses.len()], Vec::new());
        for (link, mobility) in volumes.links.iter().zip(mobility) {
            let is_inner = link.ends.iter().all(|&end| is_full[end]);
            within.push(f64::from(is_inner) * mobility);
            let anchor = link.conductance * mobility * if is_inner { SPRING } else { 1.0 };
            link.ends.into_iter().for_each(|end| anchors[end] += anchor);
        }
        let sources: Vec<f64> =
            excesses.iter().zip(&is_full).map(|(of, &is_full)| f64::from(is_full) * of).collect();
        q = volumes.solve(&within, &anchors, &sources);
        let mut loads = excesses.to_vec();
        for (link, mobility) in volumes.links.iter().zip(mobility) {
            let ([a, b], conductance) = (link.ends, link.conductance * mobility);
            (loads[a], loads[b]) = (loads[a] + conductance * q[b], loads[b] + conductance * q[a]);
        }
        let overflowing: Vec<usize> = (0..q.len()).filter(|&k| !is_full[k] && loads[k] > 0.0).collect();
        if overflowing.is_empty() {
            break;
        }
        overflowing.into_iter().for_each(|k| is_full[k] = true);
    }
    q
}

impl DropFlow {
    /// Moves the parcels by up to a cell. `crowd` is their volume fraction at the nodes.
    pub fn relieve(&self, crowd: &[f64], max_packing: f64, parcels: &mut [Parcel]) {
        if crowd.iter().all(|&fraction| fraction <= max_packing) {
            return;
        }
        let (lattice, volumes) = (&self.lattice, FiniteVolumes::new(&self.lattice, None));
        let wet_part = |node| {
            let (point, cell) = (lattice.position(node), lattice.widths(lattice.position(node)).max());
            let at = self.surroundings(point, 0.0);
            let inside = |distance: f64| (0.5 + distance / cell).clamp(0.0, 1.0);
            f64::from(at.wall.distance > -0.5 * cell)
                * inside(at.surface.distance)
                * inside(at.front.distance)
        };
        let wet: Vec<f64> = volumes.nodes.into_iter().map(wet_part).collect();
        let excess = |(k, node)| (crowd[lattice.offset(node)] - max_packing) * wet[k] * volumes.sizes[k];
        let excesses: Vec<f64> =
            volumes.nodes.into_iter().enumerate().map(|of: (usize, _)| excess(of)).collect();
        let mobility: Vec<f64> =
            volumes.links.iter().map(|link| wet[link.ends[0]].min(wet[link.ends[1]])).collect();
        let q = potential(&volumes, &mobility, &excesses);

        let pair = |node| [q[volumes.number(node)], crowd[lattice.offset(node)]];
        let mut pairs: Vec<_> = lattice.nodes.into_iter().map(pair).collect();
        let is_wet = |node| volumes.nodes.contains(node) && wet[volumes.number(node)] > 0.0;
        lattice.extend(&mut pairs, lattice.nodes.into_iter().map(is_wet).collect(), 0);
        lattice.mirror(&mut pairs, |_, _| false);
        for parcel in parcels.iter_mut().filter(|parcel| parcel.place == Place::LIQUID) {
            let [q, fraction] = lattice.evaluate(&pairs, &lattice.stencil(parcel.position));
            let (cell, at) = (lattice.widths(parcel.position).max(), self.surroundings(parcel.position, 0.0));
            let mut by = (q.gradient / -fraction.value.max(max_packing)).cap_magnitude(cell);
            for barrier in [at.surface, at.wall, at.front] {
                by -= (by.dot(&barrier.normal) + barrier.distance.max(0.0)).min(0.0) * barrier.normal;
            }
            parcel.position = self.walls.mirrored(parcel.position + by);
        }
    }
}
