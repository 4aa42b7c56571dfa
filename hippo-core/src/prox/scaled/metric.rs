//! A full metric, prepared for the prox of one `g`.

use faer::Mat;

use crate::linalg::{add_scaled, dense, weighted_square};
use crate::prox::{Prox, Separable};

/// Keeps `W − M` definite, and well conditioned.
const WEIGHT_MARGIN: f64 = 1.1;

/// A positive definite `M`, with a diagonal `W ≻ M` that the prox of `g` accepts.
pub(crate) struct FullMetric {
    pub(super) matrix: Mat<f64>,
    pub(super) weights: Vec<f64>,
    /// `W⁻¹`
    pub(super) inverse_weights: Vec<f64>,
    /// Each coordinate's part of `g`, if it is separable.
    pub(super) terms: Option<Vec<Separable>>,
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
        Self { inverse_weights, terms: regulariser.separable_terms(roots.len()), matrix, weights }
    }

    pub fn dimension(&self) -> usize {
        self.weights.len()
    }

    /// `out += M v`, and its flops: `2d` for each entry of `v` that is not 0.
    pub fn add_product(&self, v: &[f64], out: &mut [f64]) -> u64 {
        let mut flops = 0;
        for (k, &entry) in v.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
            add_scaled(out, entry, self.matrix.col_as_slice(k));
            flops += 2 * v.len() as u64;
        }
        flops
    }

    /// The length of a slope in `W⁻¹`.
    pub(super) fn dual_norm(&self, slope: &[f64]) -> f64 {
        weighted_square(&self.inverse_weights, slope).sqrt()
    }
}
