//! The weighted Gram matrix `Σ w a aᵀ` of some rows.

use faer::{Mat, MatRef};

use crate::linalg::lanes::vectorised;
use crate::linalg::{Doubled, Symmetric, dense};
use crate::problem::row::Row;
use crate::problem::samples::Shard;

/// The floats in one panel of full rows. It is on the stack, so that a step allocates nothing.
const PANEL: usize = 1 << 15;
/// A panel must hold this many rows to be worth a matrix product.
const LEAST_PANEL_ROWS: usize = 4;
/// A matrix product is about this many times faster for each entry than a sum of sparse rows.
const PRODUCT_GAIN: usize = 8;
/// Below this many multiplications, clearing the panel costs more than it saves.
const LEAST_WORK: usize = 200_000;

/// The place of each coordinate that is in a block, ascending; `None` if all are.
pub(crate) type Places<'a> = Option<&'a [Option<u32>]>;

/// `out += Σ w a aᵀ` on the lower triangle, for a weight `w ≥ 0` of each row.
pub(super) fn add_lower(shard: &Shard, weights: &mut dyn Iterator<Item = f64>, out: &mut Mat<f64>) {
    let d = shard.features();
    let sparse_work: usize = shard.iter().map(|row| row.values.len().pow(2)).sum();
    if sparse_work >= LEAST_WORK
        && d * LEAST_PANEL_ROWS <= PANEL
        && PRODUCT_GAIN * sparse_work >= shard.iter().len() * d * d
    {
        return add_by_panels(shard, weights, out);
    }
    for (row, weight) in shard.iter().zip(weights) {
        for (first, (column, value)) in row.entries().enumerate() {
            let tail = Row { columns: &row.columns[first..], values: &row.values[first..], ..row };
            tail.add_to(out.col_as_slice_mut(column), weight * value);
        }
    }
}

#[inline(never)]
fn add_by_panels(shard: &Shard, weights: &mut dyn Iterator<Item = f64>, out: &mut Mat<f64>) {
    let d = shard.features();
    let mut floats = [0.0; PANEL];
    let mut rows = shard.iter();
    while rows.len() > 0 {
        let count = rows.len().min(PANEL / d);
        let panel = &mut floats[..count * d];
        for (full, (row, weight)) in panel.chunks_exact_mut(d).zip((&mut rows).zip(&mut *weights)) {
            full.fill(0.0);
            row.add_to(full, weight.sqrt());
        }
        let panel = MatRef::from_column_major_slice(panel, d, count);
        dense::add_lower_product(out, panel, panel.transpose());
    }
}

/// As [`add_lower`], in doubled precision.
pub(super) fn add_doubled(shard: &Shard, weights: &[f64], out: &mut Symmetric) {
    vectorised(
        #[inline(always)]
        || {
            for (row, &weight) in shard.iter().zip(weights).filter(|(_, weight)| **weight > 0.0) {
                for (first, (k, value)) in row.entries().enumerate() {
                    let factor = Doubled::from(weight) * value;
                    for (&j, &other) in row.columns[first..].iter().zip(&row.values[first..]) {
                        *out.at_mut(j as usize, k) += factor * other;
                    }
                }
            }
        },
    );
}

/// `W^½AAᵀW^½`, which has the eigenvalues of `AᵀWA` that are not 0.
pub(super) fn of_rows(shard: &Shard, weights: &[f64]) -> Mat<f64> {
    let rows: Vec<_> = shard.iter().collect();
    let mut gram = Mat::zeros(rows.len(), rows.len());
    let mut full = vec![0.0; shard.features()];
    for (k, row) in rows.iter().enumerate() {
        full.fill(0.0);
        row.add_to(&mut full, weights[k].sqrt());
        (k..rows.len()).for_each(|j| gram[(j, k)] = weights[j].sqrt() * rows[j].dot(&full));
    }
    dense::mirror_lower(&mut gram);
    gram
}
