//! The summary's figures of the deposit.
//!
//! The profile is the particle volume per area, against the distance from the outermost contact line that the run
//! has had, over all drops. The ring reaches from that line to its packed front, if it has one and the line is still
//! there. Otherwise it reaches to where the profile has fallen to half of its peak.

use serde_json::{Value, json};

use super::lines::Lines;
use super::parcel::Parcel;
use crate::context::Context;
use crate::grid::Geometry;

/// The profile has this many bins over the outer half of the radius.
const BINS: usize = 250;

/// The peak is a mean over at least this fraction of all particles, against the noise of the profile.
const PEAK_WINDOW: f64 = 0.05;

/// A line that is shorter than the outline by less than this fraction is still where that is.
const SAME_LENGTH: f64 = 0.01;

/// Takes the present and the outermost contact lines, and the radius of the drops within the latter.
pub fn summary(
    Context { grid, comm, .. }: Context,
    parcels: &[Parcel],
    [lines, outline]: [&Lines; 2],
    radius: f64,
) -> Value {
    let from_line = |parcel: &Parcel| {
        let at = outline.nearest(parcel.position, 2.0 * radius).filter(|at| at.wall_normal.y != 0.0)?;
        Some(((parcel.position - at.point).dot(&at.inward), parcel.volume))
    };
    let (distances, mut bins) = (parcels.iter().filter_map(from_line).collect::<Vec<_>>(), vec![0.0; BINS]);
    for &(distance, volume) in &distances {
        let bin = (distance / (0.5 * radius) * BINS as f64) as usize;
        bins.get_mut(bin).into_iter().for_each(|sum| *sum += volume);
    }
    comm.sum_each(&mut bins);
    let of_all = |of: fn(&Parcel) -> f64| comm.sum(parcels.iter().map(of));
    let (count, total, squares) =
        (of_all(|_| 1.0), of_all(|of| of.volume), of_all(|of| of.volume * of.volume));

    let shortening =
        |bin: usize| 1.0 - f64::from(grid.geometry != Geometry::Planar) * 0.5 * bin as f64 / BINS as f64;
    let end = end_of_ring(&bins, &(0..BINS).map(shortening).collect::<Vec<_>>(), PEAK_WINDOW * total);
    let is_packed = lines.length() > (1.0 - SAME_LENGTH) * outline.length()
        && lines.points.iter().all(|at| at.ring.width > 0.0 && at.wall_normal.y != 0.0);
    let width = match is_packed {
        true => Some(
            lines.points.iter().map(|at| at.length * (at.foot() - at.point).norm()).sum::<f64>()
                / lines.length(),
        ),
        false => end.map(|end| 0.5 * radius * end as f64 / BINS as f64),
    };
    let within = |width: f64| comm.sum(distances.iter().filter(|of| of.0 < width).map(|of| of.1));
    json!({
        "parcels": count as u64,
        "sampling_error": if total > 0.0 { 0.5 * squares.sqrt() / total } else { 0.0 },
        "ring_width": width,
        "ring_share": width.map(|width| within(width) / total),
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
