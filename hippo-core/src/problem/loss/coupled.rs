//! The curvature `Σ aaᵀ ⊗ W` of rows with several outputs, where `W = diag(w) − wwᵀ/Σw` couples them.
//!
//! Each entry of `W` is formed as a product of sums of weights, so that none cancels.

use faer::Mat;

use super::gram::Places;
use crate::linalg::lanes::vectorised;
use crate::linalg::{Doubled, Symmetric, dense, dot};
use crate::problem::row::Row;
use crate::problem::samples::Shard;

/// The rows in one matrix product.
const PANEL_ROWS: usize = 128;

/// Rows, with a weight for each output of each.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub shard: &'a Shard,
    pub outputs: usize,
    pub weights: &'a [f64],
}

/// `W_kk`, for the weights `w` of a row that bends.
fn own_curvature(w: &[f64], k: usize) -> f64 {
    let others: f64 = w[..k].iter().chain(&w[k + 1..]).sum();
    w[k] * (others / (others + w[k]))
}

impl<'a> Rows<'a> {
    /// The rows that bend, with their weights.
    fn iter(self) -> impl Iterator<Item = (Row<'a>, &'a [f64])> {
        let rows = self.shard.iter().zip(self.weights.chunks(self.outputs));
        rows.filter(|(_, w)| w.iter().any(|&w| w > 0.0))
    }

    /// The places and the values of a `row`'s entries for one output.
    fn entries(
        self,
        row: Row<'a>,
        k: usize,
        places: Places<'a>,
    ) -> impl Iterator<Item = (usize, f64)> {
        row.entries().filter_map(move |(j, value)| {
            let coordinate = j * self.outputs + k;
            Some((places.map_or(Some(coordinate), |it| Some(it[coordinate]? as usize))?, value))
        })
    }

    /// On the lower triangle, for the coordinates that have `places`.
    pub fn add_lower(self, places: Places<'a>, out: &mut Mat<f64>) {
        self.add_between_outputs(places, out);
        let mut entries = Vec::new();
        for (row, w) in self.iter() {
            for k in 0..self.outputs {
                let curvature = own_curvature(w, k);
                entries.clear();
                entries.extend(self.entries(row, k, places));
                for (first, &(place, value)) in entries.iter().enumerate() {
                    let (column, factor) = (out.col_as_slice_mut(place), curvature * value);
                    entries[first..].iter().for_each(|&(at, other)| column[at] += factor * other);
                }
            }
        }
    }

    /// Those entries are `−Σ vvᵀ`, with `v = a ⊗ w/√Σw`.
    fn add_between_outputs(self, places: Places<'a>, out: &mut Mat<f64>) {
        let order = out.nrows();
        let mut products = Mat::zeros(order, order);
        for rows in Vec::from_iter(self.iter()).chunks(PANEL_ROWS) {
            let mut panel = Mat::zeros(order, rows.len());
            for (index, &(row, w)) in rows.iter().enumerate() {
                let root = w.iter().sum::<f64>().sqrt();
                for (k, w) in w.iter().enumerate() {
                    let entries = self.entries(row, k, places);
                    entries.for_each(|(place, value)| panel[(place, index)] = value * (w / root));
                }
            }
            dense::add_lower_product(&mut products, panel.as_ref(), panel.transpose());
        }
        let coordinates = 0..self.shard.features() * self.outputs;
        let placed = coordinates.filter(|&it| places.is_none_or(|places| places[it].is_some()));
        let output = Vec::from_iter(placed.map(|coordinate| coordinate % self.outputs));
        for k in 0..order {
            let (sum, product) = (out.col_as_slice_mut(k), products.col_as_slice(k));
            (k..order).filter(|&j| output[j] != output[k]).for_each(|j| sum[j] -= product[j]);
        }
    }

    /// The same in doubled precision.
    pub fn add_doubled(self, places: Places<'a>, out: &mut Symmetric) {
        vectorised(
            #[inline(always)]
            || {
                for (row, w) in self.iter() {
                    let sum_without = |left_out: Option<usize>| -> Doubled {
                        let kept = (0..w.len()).filter(|&k| Some(k) != left_out);
                        kept.map(|k| Doubled::from(w[k])).sum()
                    };
                    let root = sum_without(None).inverse_root();
                    let of_output = |k: usize| Vec::from_iter(self.entries(row, k, places));
                    let entries = Vec::from_iter((0..w.len()).map(of_output));
                    for (k, l) in (0..w.len()).flat_map(|k| (0..w.len()).map(move |l| (k, l))) {
                        let other = if k == l { sum_without(Some(k)) } else { (-w[l]).into() };
                        let coupling = (root * w[k]) * (root * other);
                        for &(place, value) in &entries[k] {
                            let factor = coupling * value;
                            for &(at, other) in entries[l].iter().filter(|(at, _)| *at >= place) {
                                *out.at_mut(at, place) += factor * other;
                            }
                        }
                    }
                }
            },
        );
    }

    pub fn add_diagonal(self, out: &mut [f64]) {
        for (row, w) in self.iter() {
            for k in 0..self.outputs {
                let curvature = own_curvature(w, k);
                self.entries(row, k, None).for_each(|(at, a)| out[at] += curvature * a * a);
            }
        }
    }

    /// `out +=` its product with `v`, and `changes = Av`.
    pub fn add_product(self, v: &[f64], out: &mut [f64], changes: &mut [f64]) {
        let mut forces = vec![0.0; self.outputs];
        let outputs = self.weights.chunks(self.outputs).zip(changes.chunks_mut(self.outputs));
        vectorised(
            #[inline(always)]
            || {
                for (row, (w, changes)) in self.shard.iter().zip(outputs) {
                    row.write_outputs(v, changes);
                    let mean = weighted_mean(w, changes);
                    (0..w.len()).for_each(|k| forces[k] = w[k] * (changes[k] - mean));
                    row.add_outputs_to(out, &forces);
                }
            },
        );
    }

    /// `Σ cᵀWc`, for the `changes` `c` in each row's predictions.
    pub fn square(self, changes: &[f64]) -> f64 {
        let of_row = |(w, changes): (&[f64], &[f64])| {
            let mean = weighted_mean(w, changes);
            w.iter().zip(changes).map(|(w, change)| w * (change - mean).powi(2)).sum::<f64>()
        };
        self.weights.chunks(self.outputs).zip(changes.chunks(self.outputs)).map(of_row).sum()
    }
}

#[inline(always)]
fn weighted_mean(weights: &[f64], values: &[f64]) -> f64 {
    dot(weights, values) / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE)
}
