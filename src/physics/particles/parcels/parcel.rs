//! A parcel: a fixed volume of particles of one population, which move as one of them would.

use bytemuck::{Pod, Zeroable};
use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::grid::{Mesh, Point};

/// Where a parcel is. The numbers are part of the checkpoint format.
#[repr(transparent)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
pub struct Place(u16);

impl Place {
    pub const LIQUID: Place = Place(0);
    /// Held by the interface.
    pub const INTERFACE: Place = Place(1);
    /// At rest in a packed ring, which is part of the drop.
    pub const RING: Place = Place(2);
    /// At rest outside the liquid.
    pub const WALL: Place = Place(3);
}

/// A parcel's stay, during its last step, at the end of the wedge or at the front of a ring.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct Visit {
    /// The probability per length of finding it there, which is its Brownian local time over the step's length.
    pub density: f64,
    /// Where it last touched.
    pub point: Point,
}

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct Parcel {
    pub position: Point,
    /// The volume of its particles.
    pub volume: f64,
    /// The time at which it came to rest. While it moves that is negative.
    pub rest_time: f64,
    pub at_front: Visit,
    /// Below 2^53, and unique within its population.
    pub id: u64,
    /// In the thin-film model, its height over the film's thickness. Before that it is negative.
    pub film_height: f32,
    pub population: u16,
    pub place: Place,
}

impl Parcel {
    /// The number of a checkpoint's columns for parcels.
    pub const COLUMNS: usize = 13;

    pub fn moves(&self) -> bool {
        self.place == Place::LIQUID || self.place == Place::INTERFACE
    }

    pub fn key(&self) -> (u16, u64) {
        (self.population, self.id)
    }

    /// A random number that depends only on the parcel and on a counter, and so not on the ranks.
    pub fn hash(&self, counter: u64) -> u64 {
        let mix = |seed| SplitMix64::seed_from_u64(seed).next_u64();
        mix(mix(self.id | u64::from(self.population) << 53) ^ counter)
    }

    /// A number between zero and one that the parcel keeps for life. `purpose` tells unrelated ones apart.
    pub fn lot(&self, purpose: u64) -> f64 {
        (self.hash(u64::MAX - purpose) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn to_row(self) -> [f64; Parcel::COLUMNS] {
        let Parcel { position: at, volume, rest_time, at_front, id, film_height, population, place } = self;
        let mut row = [
            id as f64,
            population.into(),
            place.0.into(),
            at.x,
            at.y,
            at.z,
            volume,
            film_height.into(),
            rest_time,
            0.0,
            0.0,
            0.0,
            0.0,
        ];
        row[9..].copy_from_slice(bytemuck::cast_slice(&[at_front]));
        row
    }

    pub fn from_row(
        &[id, population, place, x, y, z, volume, film_height, rest_time, ref at_front @ ..]: &[f64; Parcel::COLUMNS],
    ) -> Parcel {
        let (population, place, film_height) = (population as u16, Place(place as u16), film_height as f32);
        let (position, at_front) = (Point::new(x, y, z), bytemuck::cast(*at_front));
        Parcel { position, volume, rest_time, at_front, id: id as u64, film_height, population, place }
    }
}

/// Sends each parcel to the rank of its cell.
pub fn migrate(mesh: &Mesh, parcels: Vec<Parcel>) -> Vec<Parcel> {
    if mesh.comm.size == 1 {
        return parcels;
    }
    let mut outgoing = vec![Vec::new(); mesh.comm.size];
    parcels.into_iter().for_each(|parcel| outgoing[mesh.owner_near(parcel.position)].push(parcel));
    mesh.comm.deliver(outgoing)
}
