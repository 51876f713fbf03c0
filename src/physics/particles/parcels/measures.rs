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

/// The peak is a mean over at least this fraction of all particles, against the noise of the profile.
const PEAK_WINDOW: f64 = 0.05;

/// `radius` is that of the drops within the `outline`.
pub fn summary(
    Context { grid, comm, .. }: Context,
    parcels: &[Parcel],
    outline: &Lines,
    radius: f64,
) -> Value {
    let mut bins = vec![0.0; BINS];
    for parcel in parcels {
        let Some(at) = outline.nearest(parcel.position, 2.0 * radius).filter(|at| at.wall_normal.y != 0.0)
        else {
            continue;
        };
        let bin = ((parcel.position - at.point).dot(&at.inward) / (0.5 * radius) * BINS as f64) as usize;
        bins.get_mut(bin).into_iter().for_each(|volume| *volume += parcel.volume);
    }
    comm.sum_each(&mut bins);
    let of_all = |of: fn(&Parcel) -> f64| comm.sum(parcels.iter().map(of));
    let (count, total, squares) =
        (of_all(|_| 1.0), of_all(|of| of.volume), of_all(|of| of.volume * of.volume));

    let shortening =
        |bin: usize| 1.0 - f64::from(grid.geometry != Geometry::Planar) * 0.5 * bin as f64 / BINS as f64;
    let end = end_of_ring(&bins, &(0..BINS).map(shortening).collect::<Vec<_>>(), PEAK_WINDOW * total);
    json!({
        "parcels": count as u64,
        "sampling_error": if total > 0.0 { 0.5 * squares.sqrt() / total } else { 0.0 },
        "ring_width": end.map(|end| 0.5 * radius * end as f64 / BINS as f64),
        "ring_share": end.map(|end| bins[..end].iter().sum::<f64>() / total),
    })
}

/// The number of bins up to the ring's inner edge, given their volumes and their relative areas.
fn end_of_ring(volumes: &[f64], areas: &[f64], window: f64) -> Option<usize> {
    let sums_from = |start: usize| {
        (start..BINS).scan([0.0; 2], |sums, bin| {
            *sums = [sums[0] + volumes[bin], sums[1] + areas[bin]];
            Some((bin + 1, *sums))
        })
    };
    let means = (0..BINS).filter_map(|start| {
        sums_from(start).find(|(_, sums)| sums[0] > window).map(|(_, [volume, area])| (start, volume / area))
    });
    let (start, peak) = means.max_by(|a, b| a.1.total_cmp(&b.1))?;
    // The excess over half the peak grows for as long as the profile is higher than that, whatever its noise.
    let excesses = sums_from(start).map(|(end, [volume, area])| (end, volume - 0.5 * peak * area));
    let end = excesses.max_by(|a, b| a.1.total_cmp(&b.1))?.0;
    (end < BINS - BINS / 10).then_some(end)
}
