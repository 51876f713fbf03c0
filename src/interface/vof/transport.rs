//! Advection of a value with the fluxes of the mass or volume that carries it, as in momentum-consistent VOF.
//!
//! ```text
//! m_new (q_new - q) = sum over both ends of inflow (q_end - q) + dilation (q_start - q)
//! ```
//!
//! The dilation is what a sweep adds to m besides the inflows. Taking q from the start of the step there
//! makes the sum of the sweeps conservative and second order. A light cell takes the value of the heavy fluid
//! that enters it. Face values are third-order upwind with Koren's limiter, centred in time, and blended
//! towards central differences as far as diffusion keeps them monotone.

use crate::grid::{Field, Region, Row, Site, Table};

pub struct ConsistentTransport<'a> {
    pub axis: usize,
    /// The mass or volume that crosses each face, in this rank's cells and one layer around them.
    pub flux: &'a Field,
    /// The mass or volume in each cell before and after the sweep, with two halo layers.
    pub amounts: [&'a Field; 2],
    /// Twice the diffusivity times the step, and one over the cells' widths.
    pub diffusion: (f64, &'a Table),
}

/// Twice the mean over a control volume that lies between two cells along `offset`, or is a cell.
#[inline(always)]
fn paired(field: &Field, row: Row, offset: Option<usize>) -> impl Fn(usize) -> f64 {
    let (own, behind) = (field.row(row), field.row(offset.map_or(row, |axis| row.step(axis, -1))));
    #[inline(always)]
    move |i| own[i] + behind[i]
}

/// Unlike `f64::min`, this and `max` ignore the rules for NaN, and so compile to one instruction.
#[inline(always)]
fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl ConsistentTransport<'_> {
    /// Writes the values after the sweep in `region`, which is of cells or of the faces along `face_axis`.
    /// `value_flux` gets twice the amount that passes the lower face of each control volume.
    pub fn advect(
        &self,
        region: Region,
        face_axis: Option<usize>,
        [start, old]: [&Field; 2],
        new: &mut Field,
        value_flux: &mut Field,
    ) {
        let ConsistentTransport { axis, flux, amounts: [before, after], diffusion: (diffusion, per_width) } =
            *self;
        value_flux.update_simd(
            region.closed(Site::face(axis), 3),
            #[inline(always)]
            |row| {
                let below = row.step(axis, -1);
                let [far_low, low, high, far_high] =
                    [old.row(row.step(axis, -2)), old.row(below), old.row(row), old.row(row.step(axis, 1))];
                let (flux, per_width) = (paired(flux, row, face_axis), per_width.row(row));
                let (in_low, in_high) = (paired(before, below, face_axis), paired(before, row, face_axis));
                #[inline(always)]
                move |i, _| {
                    let (flux, far_low, low, high, far_high, in_low, in_high) =
                        (flux(i), far_low[i], low[i], high[i], far_high[i], in_low(i), in_high(i));
                    // A branch here would keep the loop from being vectorised.
                    let upward = 0.5 + 0.5_f64.copysign(flux);
                    let pick = |up: f64, down: f64| upward * up + (1.0 - upward) * down;
                    let (value, held, size) = (pick(low, high), pick(in_low, in_high), flux.abs());
                    // Both differences are taken in the direction of the axis.
                    let (behind, ahead) = (pick(low - far_low, far_high - high), high - low);
                    let cfl = min(size / max(held, f64::MIN_POSITIVE), 1.0);
                    let smooth = ((2.0 - cfl) * ahead + (1.0 + cfl) * behind) * (1.0 / 3.0);
                    let sign = 1.0_f64.copysign(ahead);
                    let limited = sign * max(min(2.0 * min(sign * behind, sign * ahead), sign * smooth), 0.0);
                    let central = min(size, diffusion * per_width(i) * per_width(i) * held);
                    flux * value + 0.5 * (1.0 - cfl) * (size * limited + central * (ahead - limited))
                }
            },
        );
        new.update_simd(
            region,
            #[inline(always)]
            |row| {
                let above = row.step(axis, 1);
                let [below, own, beyond] = [old.row(row.step(axis, -1)), old.row(row), old.row(above)];
                let (entering, leaving, start) = (value_flux.row(row), value_flux.row(above), start.row(row));
                let (low, high) = (paired(flux, row, face_axis), paired(flux, above, face_axis));
                let (before, after) = (paired(before, row, face_axis), paired(after, row, face_axis));
                #[inline(always)]
                move |i, _| {
                    let (low, high, own, below, beyond) = (low(i), high(i), own[i], below[i], beyond[i]);
                    let held = max(after(i), max(low, 0.0) + max(-high, f64::MIN_POSITIVE));
                    let dilation = after(i) - before(i) - (low - high);
                    let value = own
                        + (entering[i] - leaving[i] - own * (low - high) + dilation * (start[i] - own))
                            / held;
                    // A cell that has nearly drained is clipped, or its remainder would take up the whole
                    // error of the outflow.
                    let bounded = min(max(value, min(own, min(below, beyond))), max(own, max(below, beyond)));
                    if held < 0.5 * before(i) || before(i) <= 0.0 { bounded } else { value }
                }
            },
        );
    }
}
