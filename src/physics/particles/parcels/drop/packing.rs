//! How a [ring](super::ring) grows: its front takes up just enough particles to keep those next to it at P_max.
//!
//! Parcels are reflected at the front, and each records the mean density rho with which it was there during the step.
//! A front that took them up at the speed k would have caught those with rho k dt > E, where E is a random number with
//! an exponential distribution. The volume fraction at the front would have been
//!
//! ```text
//! P(k) = sum of V min(rho, E/(k dt))/(length edge)
//! ```
//!
//! So k is found after the step, from P(k) = P_max, and is zero if P(0) is less. This does not depend on how often a
//! vortex renews the particles at the front within a step. The front then advances by the x that makes room for those
//! that it has caught, and for all that it passes:
//!
//! ```text
//! their volume = P_max length (edge x + slope x^2/2)
//! ```
//!
//! They are bound for good. The scheme is dropmpi's own. It does not know the size of a cell, except that in 3D the
//! particles are counted over a few cells along the line.

use super::super::medium::Medium;
use super::super::parcel::{Parcel, Place};
use super::flow::DropFlow;
use super::ring::{LinePoint, Packing, Ring};
use crate::grid::Point;

/// The radius, in cells, over which particles are counted along the line (empirical).
const REACH: f64 = 2.5;

/// The most cells by which the front advances in a step.
const MOST_ADVANCE: f64 = 2.0;

/// The purposes of the lots for E start here, with one for each step.
const PATIENCE: u64 = 8;

/// The room for particles ahead of one point of the front.
#[derive(Clone, Copy)]
struct Room {
    width: f64,
    edge: f64,
    slope: f64,
    /// The length of the front over that of the line.
    shortening: f64,
}

impl Room {
    /// The distance within which the cross-section has some area.
    fn distance_for(&self, area: f64) -> f64 {
        2.0 * area
            / (self.edge
                + (self.edge * self.edge + 2.0 * self.slope * area).max(0.0).sqrt()
                + f64::MIN_POSITIVE)
    }
}

/// A parcel that has been at the front, with its E and its rho.
#[derive(Clone, Copy)]
struct Visitor {
    number: usize,
    volume: f64,
    patience: f64,
    density: f64,
}

/// The 1/(k dt) at which the sum of V min(rho, E/(k dt)) is `most`, or infinity if it never is.
fn largest_ratio(mut visitors: Vec<Visitor>, most: f64) -> f64 {
    visitors.sort_unstable_by(|a, b| (a.density / a.patience).total_cmp(&(b.density / b.patience)));
    let (mut of_free, mut of_caught) = (0.0, visitors.iter().map(|of| of.volume * of.patience).sum::<f64>());
    for Visitor { volume, patience, density, .. } in visitors {
        let ratio = (most - of_free) / of_caught.max(volume * patience);
        if ratio < density / patience {
            return ratio;
        }
        (of_free, of_caught) = (of_free + volume * density, of_caught - volume * patience);
    }
    f64::INFINITY
}

/// The front of one drop.
struct Front<'a> {
    flow: &'a DropFlow,
    packing: &'a Packing,
    rooms: Vec<Room>,
    /// For each point: those near it with their weights, and the length of front that they add up to.
    windows: Vec<(Vec<(usize, f64)>, f64)>,
    /// The nearest point to each node.
    nearest: Vec<usize>,
}

impl<'a> Front<'a> {
    fn new(flow: &'a DropFlow, line: &[LinePoint], packing: &'a Packing) -> Front<'a> {
        let room = |at: &LinePoint| {
            let (Ring { width, edge, .. }, slope) = (at.ring, at.widening(flow.free_angle(at, packing)));
            let inner = (packing.radius - width.max(packing.stop)).max(flow.cell_at(at));
            let shortening = if packing.is_round { (inner / packing.radius).min(1.0) } else { 1.0 };
            match width > 0.0 {
                true => Room { width, edge: edge.max(packing.diameter), slope, shortening },
                false => Room { width: packing.stop, edge: packing.stop * slope.max(0.0), slope, shortening },
            }
        };
        let (rooms, feet): (Vec<Room>, Vec<Point>) = line.iter().map(|at| (room(at), at.foot())).unzip();
        let window = |k: usize| {
            let reach = REACH * flow.cell_at(&line[k]);
            let closeness = |j: usize| (1.0 - (feet[j] - feet[k]).norm_squared() / (reach * reach)).max(0.0);
            let near: Vec<_> =
                (0..line.len()).map(|j| (j, closeness(j).powi(2))).filter(|of| of.1 > 0.0).collect();
            let length: f64 = near.iter().map(|&(j, weight)| weight * line[j].length).sum();
            (near, rooms[k].shortening * length + f64::MIN_POSITIVE)
        };
        let (windows, nearest) = ((0..line.len()).map(window).collect(), flow.lattice.nearest(&feet));
        Front { flow, packing, rooms, windows, nearest }
    }

    fn nearest(&self, point: Point) -> usize {
        self.nearest[self.flow.lattice.offset(self.flow.lattice.nearest_node(point))]
    }

    /// Whether it has caught each parcel in the last step.
    fn catches(&self, parcels: &[Parcel], counter: u64) -> Vec<bool> {
        let (mut visitors, mut is_caught) = (vec![Vec::new(); self.rooms.len()], vec![false; parcels.len()]);
        for (number, of) in
            parcels.iter().enumerate().filter(|(_, of)| of.moves() && of.at_front.density > 0.0)
        {
            let patience = f64::EPSILON - (1.0 - of.lot(PATIENCE + counter)).ln();
            let visitor = Visitor { number, volume: of.volume, patience, density: of.at_front.density };
            visitors[self.nearest(of.at_front.point)].push(visitor);
        }
        for (k, (near, length)) in self.windows.iter().enumerate() {
            let weighted = |&(j, weight): &(usize, f64)| {
                visitors[j].iter().map(move |of: &Visitor| Visitor { volume: weight * of.volume, ..*of })
            };
            let most = self.packing.max_packing * length * self.rooms[k].edge;
            let ratio = largest_ratio(near.iter().flat_map(weighted).collect(), most);
            visitors[k].iter().for_each(|of| is_caught[of.number] = of.density > ratio * of.patience);
        }
        is_caught
    }
}

impl DropFlow {
    /// Advances the front after a step, and binds the parcels behind it. `counter` keys the random numbers.
    pub fn pack(&self, line: &mut [LinePoint], parcels: &mut [Parcel], packing: &Packing, counter: u64) {
        let front = Front::new(self, line, packing);
        let is_caught = front.catches(parcels, counter);
        if !is_caught.contains(&true) {
            return;
        }
        let longest: Vec<f64> = line.iter().map(|at| MOST_ADVANCE * self.cell_at(at)).collect();
        let place = |number: usize| {
            if is_caught[number] { parcels[number].at_front.point } else { parcels[number].position }
        };
        let mut queues = vec![Vec::new(); line.len()];
        for number in (0..parcels.len()).filter(|&number| parcels[number].moves()) {
            let (k, distance) = (
                front.nearest(place(number)),
                self.surroundings(place(number), 0.0).end(packing.stop).distance,
            );
            if is_caught[number] || distance < longest[k] {
                queues[k].push((if is_caught[number] { -1.0 } else { distance.abs() }, number));
            }
        }
        let mut bound = Vec::new();
        for (k, ((near, length), room)) in front.windows.iter().zip(&front.rooms).enumerate() {
            let weighted = |&(j, weight): &(usize, f64)| {
                queues[j].iter().map(move |&(x, number)| (x, number, j, weight))
            };
            let mut queue: Vec<_> = near.iter().flat_map(weighted).collect();
            // The order of those that were caught must not follow their numbers, which tell where they started.
            let shuffled = |number: usize| parcels[number].hash(counter);
            queue
                .sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then_with(|| shuffled(a.1).cmp(&shuffled(b.1))));
            let (mut area, mut advance, before) = (0.0, 0.0, bound.len());
            for (distance, number, j, weight) in queue {
                area += weight * parcels[number].volume / (packing.max_packing * length);
                if distance >= advance || room.distance_for(area) > longest[k] {
                    break;
                }
                advance = room.distance_for(area);
                bound.extend(
                    (j == k)
                        .then(|| (number, place(number) + (advance - distance.max(0.0)) * line[k].ahead())),
                );
            }
            // A ring starts with one whole row.
            if advance == 0.0 || (line[k].ring.width == 0.0 && advance < packing.diameter) {
                bound.truncate(before);
            } else {
                (line[k].ring.width, line[k].ring.edge) =
                    (room.width + advance, room.edge + room.slope * advance);
            }
        }
        for (number, position) in bound {
            (parcels[number].place, parcels[number].position) = (Place::RING, self.walls.mirrored(position));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_uptake_holds_the_front_at_its_limit_and_is_zero_below_it() {
        let visitor = |(patience, density)| Visitor { number: 0, volume: 2.0, patience, density };
        let visitors = [(1.0, 8.0), (0.5, 1.0), (2.0, 6.0)].map(visitor).to_vec();
        // The second stays free, and the others count as 2 (1 + 2) times the ratio.
        assert_close(largest_ratio(visitors.clone(), 17.0), 2.5, 1e-14);
        assert_eq!(largest_ratio(visitors, 30.1), f64::INFINITY);
    }
}
