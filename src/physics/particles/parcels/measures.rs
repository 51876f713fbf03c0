//! The summary's figures of the deposit.
//!
//! The profile is the particle volume per area, against the distance from the outermost contact line that the run
//! has had, over all drops. The ring reaches from that line to where the profile has fallen to half of its peak.

use serde_json::{Value, json};

use super::lines::Lines;
use super::parcel::Parcel;
use crate::context::Context;
use crate::grid::Geometry;

/// The profile has this many bins over the outer half of the radius.
const BINS: usize = 250;

/// The profile is smoothed over this fraction of the distance from the line to either side, against its noise.
const SMOOTHING: f64 = 0.05;

/// `radius` is that of the drops within the `outline`.
pub fn summary(
    Context { grid, comm, .. }: Context,
    parcels: &[Parcel],
    outline: &Lines,
    radius: f64,
) -> Value {
    let mut bins = vec![0.0; BINS];
    for parcel in parcels {
        let Some(at) = outline.nearest(parcel.position, 2.0 * radius) else { continue };
        let bin = ((parcel.position - at.point).dot(&at.inward) / (0.5 * radius) * BINS as f64) as usize;
        bins.get_mut(bin).into_iter().for_each(|volume| *volume += parcel.volume);
    }
    comm.sum_each(&mut bins);
    let of_all = |of: fn(&Parcel) -> f64| comm.sum(parcels.iter().map(of));
    let (count, total, squares) =
        (of_all(|_| 1.0), of_all(|of| of.volume), of_all(|of| of.volume * of.volume));

    let shortening =
        |bin: usize| 1.0 - f64::from(grid.geometry != Geometry::Planar) * 0.5 * bin as f64 / BINS as f64;
    let thickness = |bin: usize| {
        let reach = (SMOOTHING * bin as f64) as usize;
        let around = &bins[bin - reach..BINS.min(bin + reach + 1)];
        around.iter().sum::<f64>() / (around.len() as f64 * shortening(bin))
    };
    let peak = (0..BINS).max_by(|&a, &b| thickness(a).total_cmp(&thickness(b))).unwrap_or(0);
    let end = (peak..BINS).find(|&bin| thickness(bin) < 0.5 * thickness(peak));
    // In an even suspension the profile rises all the way, and only its noise has a peak.
    let end = end
        .filter(|&end| (end..BINS).map(thickness).sum::<f64>() < 0.5 * thickness(peak) * (BINS - end) as f64);
    json!({
        "parcels": count as u64,
        "sampling_error": if total > 0.0 { 0.5 * squares.sqrt() / total } else { 0.0 },
        "ring_width": end.map(|end| 0.5 * radius * end as f64 / BINS as f64),
        "ring_share": end.map(|end| bins[..end].iter().sum::<f64>() / total),
    })
}
