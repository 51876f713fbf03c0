//! Connected-component labelling by union-find: the separate drops or bubbles among the nodes or cells.
//!
//! Each rank labels its own part, and the labels that meet between ranks are merged by all ranks alike.
//! Bodies are numbered by their first index, so the numbers do not depend on the ranks.

use super::{Cut, Facet, Vertex};
use crate::case::{Boundaries, Phase};
use crate::grid::{Field, Grid, Index, Mesh, Row, Side, Site};
use crate::parallel::Comm;

pub struct Bodies {
    pub phase: Phase,
    comm: Comm,
    count: usize,
    /// The label of each node or cell, which is zero outside the bodies.
    label_at: Field<u32>,
    body_of_label: Vec<Option<usize>>,
}

/// Disjoint sets, each named by its lowest member.
struct UnionFind(Vec<u32>);

impl UnionFind {
    fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}

impl Bodies {
    /// The bodies among the nodes of a cut.
    pub fn find(cut: &Cut, phase: Phase) -> Bodies {
        let level_set = cut.mesh.grid.buried(&cut.level_set, Site::NODE, -phase.sign());
        Bodies::label(cut.mesh, Site::NODE, phase, &level_set, |depth| Phase::of(depth) == phase)
    }

    pub fn label(
        mesh: &Mesh,
        site: Site,
        phase: Phase,
        field: &Field,
        is_member: impl Fn(f64) -> bool,
    ) -> Bodies {
        let (own, comm, dims) = (mesh.owned(site), mesh.comm, mesh.grid.dims);
        let (mut label_at, mut sets, mut runs) = (mesh.field(0_u32), UnionFind(vec![0]), Vec::new());
        for row in own.rows() {
            let mut run = Row { length: 0, ..row };
            for values in field.row(row).chunk_by(|&a, &b| is_member(a) == is_member(b)) {
                run = Row { start: run.at(run.length), length: values.len() };
                if !is_member(values[0]) {
                    continue;
                }
                let label = sets.0.len() as u32;
                sets.0.push(label);
                label_at.row_mut(run).fill(label);
                for earlier in (1..dims).flat_map(|axis| label_at.row(run.step(axis, -1)).chunk_by(u32::eq)) {
                    Some(earlier[0]).filter(|&other| other != 0).inspect(|&other| sets.join(label, other));
                }
                runs.push(run);
            }
        }

        let is_first = |sets: &UnionFind, run: usize| sets.0[run + 1] == run as u32 + 1;
        let firsts: Vec<usize> = (0..runs.len()).filter(|&run| is_first(&sets, run)).collect();
        let place = |&run: &usize| [2, 1, 0].map(|axis| runs[run].start[axis]);
        let places: Vec<[i32; 3]> = comm.gather(&firsts.iter().map(place).collect::<Vec<_>>());
        let offset: usize = comm.gather(&[firsts.len()])[..comm.rank].iter().sum();
        for (number, &run) in runs.iter().enumerate() {
            let first = sets.find(number as u32 + 1) as usize - 1;
            label_at.row_mut(run).fill((1 + offset + firsts.partition_point(|&other| other < first)) as u32);
        }
        mesh.exchange([&mut label_at]);

        let edges = (0..dims).flat_map(|axis| {
            let side = Side { axis, high: false };
            own.layer(side).into_iter().map(move |index| [index, side.beyond(index)])
        });
        let mut links: Vec<[u32; 2]> =
            edges.map(|ends| ends.map(|i| label_at[i])).filter(|link| !link.contains(&0)).collect();
        links.sort_unstable();
        links.dedup();
        let mut sets = UnionFind((0..=places.len() as u32).collect());
        comm.gather(&links).into_iter().for_each(|[a, b]| sets.join(a, b));

        let mut labels: Vec<u32> = (1..=places.len() as u32).collect();
        labels.sort_unstable_by_key(|&label| places[label as usize - 1]);
        let (mut body_of_label, mut count) = (vec![None; places.len() + 1], 0);
        for label in labels {
            let body = *body_of_label[sets.find(label) as usize].get_or_insert(count);
            (body_of_label[label as usize], count) = (Some(body), count.max(body + 1));
        }
        Bodies { phase, comm, count, label_at, body_of_label }
    }

    /// Drops the bodies that are not kept, and renumbers the others.
    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let kept: Vec<usize> = (0..self.count).filter(|&body| keep(body)).collect();
        for body in &mut self.body_of_label {
            *body = body.and_then(|old| kept.binary_search(&old).ok());
        }
        self.count = kept.len();
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn at(&self, index: Index) -> Option<usize> {
        self.body_of_label[self.label_at[index] as usize]
    }

    /// The body at the first corner of a cell that has one.
    pub fn in_cell(&self, grid: &Grid, cell: Index) -> Option<usize> {
        (0..grid.corners()).find_map(|corner| self.at(cell.corner(corner)))
    }

    pub fn of(&self, vertex: &Vertex) -> usize {
        let ends = [vertex.node, vertex.node.step(vertex.axis, 1)];
        ends.into_iter().find_map(|node| self.at(node)).expect("one end of a cut edge is in each phase")
    }

    pub fn of_facet(&self, cut: &Cut, facet: &Facet) -> usize {
        self.of(&cut.vertices[facet.corners[0].0])
    }

    /// For each body, whether it reaches an open side or an inflow.
    pub fn reach_crossed_sides(&self, mesh: &Mesh, boundaries: &Boundaries) -> Vec<bool> {
        let outlets = mesh.grid.sides().flat_map(|side| {
            let nodes = mesh.grid.sites(Site::NODE).layer(side).overlap(mesh.owned(Site::NODE));
            boundaries.tiles(side, nodes, Site::CELL).filter(|tile| tile.1.is_crossed())
        });
        let nodes = outlets.flat_map(|tile| tile.0).filter_map(|node| Some((self.at(node)?, 1.0)));
        self.sum(nodes).into_iter().map(|count| count > 0.0).collect()
    }

    /// Adds up (body, value) pairs over all ranks.
    pub fn sum(&self, values: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        values.into_iter().for_each(|(body, value)| sums[body] += value);
        self.comm.sum_each(&mut sums);
        sums
    }
}
