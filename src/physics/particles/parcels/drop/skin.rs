//! The thickness s of a packed skin under the surface.
//!
//! ```text
//! s = (volume of the particles within the depth s)/(P_max area),      the largest such s
//! ```
//!
//! A fixed-point iteration from above finds it, with volume and area taken over about three cells of the surface.
//! Each parcel is then reflected at a depth of its own between 0 and s, which fills the skin evenly. Liquid passes
//! through the skin freely, and the skin has no stiffness beyond the suspension's viscosity. The surface counts as
//! flat over the depth s, which is at most a cell. Deeper than that, [`congestion`](super::congestion) makes room.

use super::super::medium::Medium;
use super::super::parcel::Parcel;
use super::Sample;
use super::flow::DropFlow;

/// Each iteration reduces the error by the ratio of the suspension's volume fraction to the packing limit.
const ITERATIONS: usize = 10;

/// A skin that could not be thicker than this fraction of the drop's size is not looked for.
const NEGLIGIBLE: f64 = 1e-6;

impl DropFlow {
    pub fn find_skin(&mut self, samples: &[Sample], parcels: &[Parcel], max_packing: f64, size: f64) {
        let moving = || parcels.iter().filter(|parcel| parcel.moves());
        let area: f64 = samples.iter().map(|sample| sample.area).sum();
        if moving().map(|parcel| parcel.volume).sum::<f64>() < NEGLIGIBLE * size * area {
            return;
        }
        let project = |parcel: &Parcel| {
            let surface = self.surroundings(parcel.position, 0.0).surface;
            let on_surface = parcel.position - surface.distance.min(size) * surface.normal;
            (self.lattice.stencil(on_surface), surface.distance, parcel.volume / max_packing)
        };
        let cell = samples
            .iter()
            .map(|at| at.normal.component_mul(&self.lattice.widths(at.point)).norm())
            .fold(0.0, f64::max);
        let mut inside: Vec<_> = moving().map(project).collect();
        (self.skin, self.thickest_skin) = (self.lattice.filled([0.0; 2]), cell);
        for sample in samples {
            self.lattice.scatter(&mut self.skin, &self.lattice.stencil(sample.point), 1, sample.area);
        }
        let mut thickest = 0.0;
        for _ in 0..ITERATIONS {
            self.skin.iter_mut().for_each(|pair| pair[0] = 0.0);
            inside.iter().for_each(|(at, _, volume)| self.lattice.scatter(&mut self.skin, at, 0, *volume));
            let before = inside.len();
            thickest = 0.0_f64;
            inside.retain(|(at, depth, _)| {
                let thickness = self.skin_at(at);
                thickest = thickest.max(thickness);
                *depth < thickness
            });
            if inside.len() == before {
                break;
            }
        }
        self.thickest_skin = thickest;
    }
}
