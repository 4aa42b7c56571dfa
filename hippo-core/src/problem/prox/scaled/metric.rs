//! A full metric, prepared for the prox of one `g`.

use faer::Mat;

use crate::linalg::{Block, add_scaled, block_by_block, dense, floats, weighted_square};
use crate::problem::prox::{Prox, Separable};

/// Keeps `W − M` definite, and well conditioned.
const WEIGHT_MARGIN: f64 = 1.1;

/// A positive definite `M`, with a diagonal `W ≻ M` that the prox of `g` accepts.
pub(crate) struct FullMetric {
    pub(super) matrix: Mat<f64>,
    /// The columns of `M`, if each fits in one block, where a product with them stays in registers.
    short_columns: Vec<Block>,
    /// `√M_kk`
    pub(super) scales: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// `W⁻¹`
    pub(super) inverse_weights: Vec<f64>,
    /// Each coordinate's part of `g`, if it is separable.
    pub(super) terms: Option<Vec<Separable>>,
    pub(super) is_sum: bool,
}

impl FullMetric {
    pub fn new(matrix: Mat<f64>, regulariser: &dyn Prox) -> Self {
        let roots: Vec<_> = dense::diagonal(&matrix).into_iter().map(f64::sqrt).collect();
        // Gershgorin's bound, in coordinates in which M has a unit diagonal.
        let bound = |k: usize| {
            let column = matrix.col_as_slice(k).iter().zip(&roots);
            roots[k] * column.map(|(entry, root)| entry.abs() / root).sum::<f64>()
        };
        let mut weights: Vec<_> = (0..roots.len()).map(|k| WEIGHT_MARGIN * bound(k)).collect();
        if !regulariser.takes_unequal_weights() {
            let largest = weights.iter().copied().fold(0.0, f64::max);
            weights.fill(largest);
        }
        let inverse_weights = weights.iter().map(|weight| weight.recip()).collect();
        let terms = regulariser.separable_terms(roots.len());
        let padded = |k: usize| {
            Block::from(std::array::from_fn(|j| {
                matrix.col_as_slice(k).get(j).copied().unwrap_or(0.0)
            }))
        };
        let is_short = roots.len() <= Block::LANES;
        let short_columns = (0..roots.len()).filter(|_| is_short).map(padded).collect();
        let is_sum = !regulariser.summands().is_empty();
        Self { matrix, short_columns, scales: roots, weights, inverse_weights, terms, is_sum }
    }

    pub fn dimension(&self) -> usize {
        self.weights.len()
    }

    /// `out += M v`, and its flops: `2d` for each entry of `v` that is not 0.
    pub fn add_product(&self, v: &[f64], out: &mut [f64]) -> u64 {
        self.add_product_of(|k| v[k], out)
    }

    /// The same, for the `v` with these entries.
    #[inline]
    pub fn add_product_of(&self, entry: impl Fn(usize) -> f64, out: &mut [f64]) -> u64 {
        if self.short_columns.is_empty() {
            return dense::add_product(&self.matrix, entry, out);
        }
        let mut sum = [Block::ZERO];
        let mut count = 0;
        for (k, &column) in block_by_block(self.short_columns.iter().enumerate()) {
            sum[0] += column * entry(k);
            count += usize::from(entry(k) != 0.0);
        }
        add_scaled(out, 1.0, floats(&sum));
        2 * (count * out.len()) as u64
    }

    /// `vᵀM v`
    pub fn quadratic_form(&self, v: &[f64]) -> f64 {
        dense::quadratic_form(&self.matrix, v)
    }

    /// The length of a slope in `W⁻¹`.
    pub(super) fn dual_norm(&self, slope: &[f64]) -> f64 {
        weighted_square(&self.inverse_weights, slope).sqrt()
    }
}
