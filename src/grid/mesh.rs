//! One rank's part of the grid, and the traffic with the ranks around it.
//!
//! A rank owns a box of cells and the faces, edges and nodes of the same indices; the last plane of nodes
//! goes with the last cells. A halo may span several ranks, so boxes can be as small as one cell.

use bytemuck::Pod;

use super::{Field, Grid, HALO, Index, Region, Site, decompose};
use crate::error::Result;
use crate::parallel::{Comm, Message};

pub struct Mesh {
    pub grid: Grid,
    pub comm: Comm,
    /// The cells of this rank.
    pub cells: Region,
    /// The indices that each rank owns.
    parts: Vec<Region>,
    /// This rank's indices and its halo.
    stored: Region,
    neighbours: Vec<Neighbour>,
}

struct Neighbour {
    rank: usize,
    send: Region,
    receive: Region,
}

impl Mesh {
    pub fn new(grid: Grid, comm: Comm) -> Result<Mesh> {
        let boxes = decompose(grid.cells, comm.size)?;
        let with_last_nodes = |cells: &Region| {
            let last = (0..grid.dims).filter(|&a| cells.high[a] == grid.cells.high[a]);
            cells.closed(Site(last.map(|a| 1 << a).sum()), grid.dims)
        };
        let parts: Vec<Region> = boxes.iter().map(with_last_nodes).collect();
        let own = parts[comm.rank];
        let neighbours = (parts.iter().enumerate())
            .map(|(rank, part)| Neighbour {
                rank,
                send: own.overlap(part.grown(HALO, grid.dims)),
                receive: part.overlap(own.grown(HALO, grid.dims)),
            })
            .filter(|neighbour| neighbour.rank != comm.rank && neighbour.send.count() > 0)
            .collect();
        Ok(Mesh {
            cells: boxes[comm.rank],
            stored: own.grown(HALO, grid.dims),
            grid,
            comm,
            parts,
            neighbours,
        })
    }

    /// The mesh of a grid that lies against ymin and shares the other axes. Each of its columns belongs to the
    /// rank of the cell above it, so a rank may have none.
    pub fn beneath(&self, grid: Grid) -> Mesh {
        let columns = |region: Region, extra: i32| {
            let rows = if region.low[1] <= 0 && region.high[1] > 0 {
                -extra..grid.cells.high[1] + extra
            } else {
                0..0
            };
            Region { low: region.low.with(1, rows.start), high: region.high.with(1, rows.end) }
        };
        let neighbours = (self.neighbours.iter())
            .map(|&Neighbour { rank, send, receive }| Neighbour {
                rank,
                send: columns(send, 0),
                receive: columns(receive, 0),
            })
            .collect();
        let parts = self.parts.iter().map(|&part| columns(part, 0)).collect();
        Mesh {
            cells: columns(self.cells, 0),
            parts,
            stored: columns(self.stored, 1),
            neighbours,
            comm: self.comm,
            grid,
        }
    }

    /// The `site`s that this rank owns.
    pub fn owned(&self, site: Site) -> Region {
        self.parts[self.comm.rank].overlap(self.grid.sites(site))
    }

    pub fn owns(&self, index: Index) -> bool {
        self.parts[self.comm.rank].contains(index)
    }

    /// The `site`s of the domain that this rank owns or has in its halo.
    pub fn known(&self, site: Site) -> Region {
        self.stored.overlap(self.grid.sites(site))
    }

    /// This rank's cells and those within `reach` of them, inside the domain.
    pub fn near(&self, reach: i32) -> Region {
        self.cells.grown(reach, self.grid.dims).overlap(self.grid.cells)
    }

    pub fn field<T: Copy>(&self, value: T) -> Field<T> {
        Field::new(self.stored, value)
    }

    /// A field from the owners' values at each `site`, with its halo filled.
    pub fn compute<T: Pod>(&self, site: Site, value: impl FnMut(Index) -> T) -> Field<T> {
        let mut field = self.field(T::zeroed());
        field.set(self.owned(site), value);
        self.exchange([&mut field]);
        field
    }

    /// Fills the halos of several fields with one message per neighbour.
    pub fn exchange<'a, T: Pod>(&self, fields: impl IntoIterator<Item = &'a mut Field<T>>) {
        if self.neighbours.is_empty() {
            return;
        }
        let mut fields: Vec<&mut Field<T>> = fields.into_iter().collect();
        let (mut outgoing, mut incoming) = (Vec::new(), Vec::new());
        for &Neighbour { rank, send, receive } in &self.neighbours {
            outgoing
                .push(Message { rank, items: fields.iter().flat_map(|field| field.pack(send)).collect() });
            incoming.push(Message { rank, items: vec![T::zeroed(); fields.len() * receive.count()] });
        }
        self.comm.swap(&outgoing, &mut incoming);
        for (neighbour, message) in self.neighbours.iter().zip(&incoming) {
            for (field, values) in
                fields.iter_mut().zip(message.items.chunks(neighbour.receive.count().max(1)))
            {
                field.unpack(neighbour.receive, values);
            }
        }
    }

    /// Sets the bits that `marks` gives each of this rank's `indices`, again and again until no rank has more.
    pub fn spread_marks(&self, indices: &[Index], marks: impl Fn(&Field<u8>, Index) -> u8) -> Field<u8> {
        let mut field = self.field(0_u8);
        loop {
            let mut changed = false;
            for &index in indices.iter().chain(indices.iter().rev()) {
                let new = marks(&field, index) & !field[index];
                field[index] |= new;
                changed |= new != 0;
            }
            if !self.comm.any(changed) {
                return field;
            }
            self.exchange([&mut field]);
        }
    }

    /// Hands each item to every rank that owns an index within `reach` of it, this one included.
    pub fn share<T: Pod>(&self, items: &[T], reach: i32, index_of: impl Fn(&T) -> Index) -> Vec<T> {
        let own = self.parts[self.comm.rank];
        let select = |part: &Region| {
            let wanted = part.grown(reach, self.grid.dims).overlap(own);
            let candidates = if wanted.count() > 0 { items } else { &[] };
            candidates.iter().filter(|item| wanted.contains(index_of(item))).copied().collect()
        };
        self.comm.deliver(self.parts.iter().map(select).collect())
    }
}
