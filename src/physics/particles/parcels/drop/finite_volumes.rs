//! Finite volumes around the nodes of a lattice, or around those in one horizontal plane, and Poisson problems on them.
//!
//! ```text
//! -div(K grad p) + anchor p = source
//! ```
//!
//! They are solved by conjugate gradients with a Jacobi preconditioner. No flux crosses the edge of the lattice.

use super::lattice::Lattice;
use crate::grid::{Index, Region};

/// The factor by which a solve reduces its residual.
const REDUCTION: f64 = 1e-9;

pub struct Link {
    pub ends: [usize; 2],
    /// The size of the face between the two, over their distance.
    pub conductance: f64,
}

pub struct FiniteVolumes {
    /// Its nodes, without the ghosts.
    pub nodes: Region,
    pub sizes: Vec<f64>,
    pub links: Vec<Link>,
}

impl FiniteVolumes {
    /// With a `level`, they are the areas in that plane of nodes.
    pub fn new(lattice: &Lattice, level: Option<i32>) -> FiniteVolumes {
        let all = lattice.nodes.grown(-1, lattice.dims);
        let nodes = level.map_or(all, |level| all.slice(1, level));
        let mut volumes = FiniteVolumes { nodes, sizes: Vec::new(), links: Vec::new() };
        let across = || (0..lattice.dims).filter(|&axis| axis != 1 || level.is_none());
        let weight = |axis, coordinate| if axis == 0 { lattice.weight(coordinate).value } else { 1.0 };
        let extent = |node: Index, axis: usize| {
            let end = |by| {
                0.5 * (lattice.position(node) + lattice.position(nodes.nearest(node.step(axis, by))))[axis]
            };
            (end(1) - end(-1)) * weight(axis, 0.5 * (end(1) + end(-1)))
        };
        for node in nodes {
            volumes.sizes.push(across().map(|axis| extent(node, axis)).product());
            for axis in across().filter(|&axis| nodes.contains(node.step(axis, 1))) {
                let [from, to] = [node, node.step(axis, 1)].map(|end| lattice.position(end)[axis]);
                let length: f64 =
                    across().filter(|&other| other != axis).map(|other| extent(node, other)).product();
                let ends = [volumes.number(node), volumes.number(node.step(axis, 1))];
                volumes
                    .links
                    .push(Link { ends, conductance: length * weight(axis, 0.5 * (from + to)) / (to - from) });
            }
        }
        volumes
    }

    /// The place in its lists of the node that is nearest to any other.
    pub fn number(&self, node: Index) -> usize {
        let (node, low) = (self.nodes.nearest(node), self.nodes.low);
        (0..3).rev().fold(0, |number, a| number * self.nodes.extent(a) + (node[a] - low[a]) as usize)
    }

    /// `mobility` is K on each link. `anchors` and `sources` are integrals over the finite volumes.
    pub fn solve(&self, mobility: &[f64], anchors: &[f64], sources: &[f64]) -> Vec<f64> {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let links = || {
            self.links.iter().zip(mobility).map(|(link, mobility)| (link.ends, link.conductance * mobility))
        };
        let mut diagonal = anchors.to_vec();
        links().for_each(|(ends, conductance)| ends.into_iter().for_each(|end| diagonal[end] += conductance));
        let scaled = |of: &[f64]| -> Vec<f64> {
            of.iter().zip(&diagonal).map(|(r, d)| if *d > 0.0 { r / d } else { 0.0 }).collect()
        };
        let (mut solution, mut residual, mut direction) =
            (vec![0.0; sources.len()], sources.to_vec(), scaled(sources));
        let initial = dot(&residual, &direction);
        let mut squared = initial;
        for _ in 0..10 * sources.len() {
            let mut image: Vec<f64> = direction.iter().zip(anchors).map(|(p, anchor)| p * anchor).collect();
            for ([a, b], conductance) in links() {
                let flux = conductance * (direction[a] - direction[b]);
                (image[a], image[b]) = (image[a] + flux, image[b] - flux);
            }
            let step = squared / dot(&direction, &image);
            if squared <= REDUCTION * REDUCTION * initial || !step.is_finite() {
                break;
            }
            solution.iter_mut().zip(&direction).for_each(|(x, p)| *x += step * p);
            residual.iter_mut().zip(&image).for_each(|(r, q)| *r -= step * q);
            let (preconditioned, last) = (scaled(&residual), squared);
            squared = dot(&residual, &preconditioned);
            direction.iter_mut().zip(&preconditioned).for_each(|(p, z)| *p = z + squared / last * *p);
        }
        solution
    }
}
