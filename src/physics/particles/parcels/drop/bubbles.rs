//! The small bubbles within drops, such as the one that an impact traps on the wall.
//!
//! The rebuilt flow knows one surface over each point of the wall. So it takes these bubbles for liquid: particles
//! pass through them, and form no ring around them.

use crate::case::Phase;
use crate::context::Context;
use crate::grid::Index;
use crate::interface::{Bodies, Cut, Facet, Vertex};

/// A bubble is small if it has less than this fraction of its drop's interface.
const SMALL: f64 = 0.25;

pub struct Bubbles {
    gas: Bodies,
    is_small: Vec<bool>,
}

impl Bubbles {
    pub fn find(Context { case, mesh, .. }: Context, cut: &Cut, drops: &Bodies) -> Bubbles {
        let gas = Bodies::find(cut, Phase::Gas);
        if gas.count() < 2 {
            return Bubbles { is_small: vec![false; gas.count()], gas };
        }
        let areas = drops.sum(cut.own_vertices().map(|(_, at)| (drops.of(at), at.area)));
        let shares = gas.sum(cut.own_vertices().map(|(_, at)| (gas.of(at), at.area / areas[drops.of(at)])));
        let is_open = gas.reach_crossed_sides(mesh, &case.boundaries);
        let is_small =
            shares.iter().zip(is_open).map(|(&share, is_open)| share < SMALL && !is_open).collect();
        Bubbles { gas, is_small }
    }

    pub fn any(&self) -> bool {
        self.is_small.contains(&true)
    }

    pub fn holds(&self, node: Index) -> bool {
        self.gas.at(node).is_some_and(|body| self.is_small[body])
    }

    pub fn has(&self, vertex: &Vertex) -> bool {
        self.is_small[self.gas.of(vertex)]
    }

    pub fn has_facet(&self, cut: &Cut, facet: &Facet) -> bool {
        self.is_small[self.gas.of_facet(cut, facet)]
    }
}
