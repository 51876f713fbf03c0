//! Which ranks move the parcels of which drop.
//!
//! The drops are laid end to end, each as long as its number of parcels, and that line is cut into equal parts. So
//! all ranks have the same number to move, and a rank needs the data of only a few drops.

use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::super::parcel::Parcel;
use crate::parallel::Comm;

/// The purpose of the lot that gives a parcel its place among those of its drop.
const RANK: u64 = 4;

/// A parcel that is away from the rank of its cell.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Lent {
    pub parcel: Parcel,
    pub body: usize,
}

pub struct Crew {
    comm: Comm,
    /// Where each drop starts on a line from zero to the number of ranks, and where the last one ends.
    starts: Vec<f64>,
}

impl Crew {
    /// A drop without work gets no rank.
    pub fn new(comm: Comm, work: &[f64]) -> Crew {
        let (total, mut starts, mut sum) = (work.iter().sum::<f64>() + f64::MIN_POSITIVE, vec![0.0], 0.0);
        for work in work {
            sum += work;
            starts.push(sum / total * comm.size as f64);
        }
        Crew { comm, starts }
    }

    pub fn ranks(&self, body: usize) -> Range<usize> {
        let (start, end) = (self.starts[body], self.starts[body + 1]);
        if end > start { start as usize..(end.ceil() as usize).min(self.comm.size) } else { 0..0 }
    }

    /// Whether this rank answers for a drop as a whole.
    pub fn leads(&self, body: usize) -> bool {
        self.ranks(body).next() == Some(self.comm.rank)
    }

    pub fn moves(&self, body: usize, parcel: &Parcel) -> bool {
        let (start, end) = (self.starts[body], self.starts[body + 1]);
        ((start + parcel.lot(RANK) * (end - start)) as usize).min(self.ranks(body).end - 1) == self.comm.rank
    }

    /// Sends each item to all ranks of its drop. They arrive by drop, and in the order of a key.
    pub fn send<T: Pod, K: Ord>(
        &self,
        items: impl IntoIterator<Item = T>,
        body: impl Fn(&T) -> usize,
        key: impl Fn(&T) -> K,
    ) -> BTreeMap<usize, Vec<T>> {
        let mut outgoing = vec![Vec::new(); self.comm.size];
        for item in items {
            self.ranks(body(&item)).for_each(|rank| outgoing[rank].push(item));
        }
        let mut arrived = self.comm.deliver(outgoing);
        arrived.sort_by_key(|item| (body(item), key(item)));
        arrived.chunk_by(|a, b| body(a) == body(b)).map(|of| (body(&of[0]), of.to_vec())).collect()
    }
}
