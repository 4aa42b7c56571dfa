//! A diagonal matrix plus one of low rank.

use std::borrow::Cow;
use std::fmt;

use faer::{Mat, MatRef};

use crate::linalg::{add_scaled, dense, dot, weighted_square};

/// Up to this rank, a product allocates nothing.
const SMALL_RANK: usize = 2;

/// `E + Σ_j w_j u_j u_jᵀ`, with a positive diagonal `E`. Each of the `r` terms is a *spike*.
#[derive(Clone, PartialEq)]
pub(crate) struct DiagonalPlusLowRank<'a> {
    /// `E`
    pub diagonal: Cow<'a, [f64]>,
    /// Each `w_j`.
    pub weights: Cow<'a, [f64]>,
    /// The `u_j`, with each coordinate's `r` numbers together.
    pub directions: Cow<'a, [f64]>,
}

impl DiagonalPlusLowRank<'_> {
    pub fn dimension(&self) -> usize {
        self.diagonal.len()
    }

    /// `r`
    pub fn rank(&self) -> usize {
        self.weights.len()
    }

    /// Coordinate `k` of every `u_j`.
    #[inline(always)]
    pub fn at(&self, k: usize) -> &[f64] {
        &self.directions[k * self.rank()..][..self.rank()]
    }

    /// The matrix whose rows are the `u_j`.
    pub fn factor(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.directions, self.rank(), self.dimension())
    }

    /// Each `w_j` with its `u_j`.
    pub fn spikes(&self) -> impl Iterator<Item = (f64, Vec<f64>)> {
        let direction = |j: usize| (0..self.dimension()).map(|k| self.at(k)[j]).collect();
        self.weights.iter().copied().zip((0..self.rank()).map(direction))
    }

    /// The same matrix, as a view.
    pub fn borrowed(&self) -> DiagonalPlusLowRank<'_> {
        let [diagonal, weights, directions] =
            [&self.diagonal, &self.weights, &self.directions].map(|part| Cow::from(&part[..]));
        DiagonalPlusLowRank { diagonal, weights, directions }
    }

    /// `self += weight · uuᵀ`
    pub fn add_spike(&mut self, weight: f64, u: &[f64]) {
        let extended = |k: usize| self.at(k).iter().copied().chain([u[k]]);
        self.directions = (0..u.len()).flat_map(extended).collect();
        self.weights.to_mut().push(weight);
    }

    /// `sum += factor · self`
    pub fn add_to(&self, sum: &mut Mat<f64>, factor: f64) {
        dense::add_diagonal(sum, factor, &self.diagonal);
        if let [weight] = self.weights[..] {
            return dense::add_outer(sum, 0, factor * weight, self.directions.iter().copied());
        }
        let u = self.factor();
        let weighted = Mat::from_fn(u.nrows(), u.ncols(), |j, k| self.weights[j] * u[(j, k)]);
        let mut spikes = Mat::zeros(u.ncols(), u.ncols());
        dense::add_lower_product(&mut spikes, u.transpose(), weighted.as_ref());
        dense::mirror_lower(&mut spikes);
        dense::add_matrix(sum, factor, &spikes);
    }

    /// `out += factor · self · v`
    pub fn add_product(&self, v: &[f64], factor: f64, out: &mut [f64]) {
        self.with_projections(v, |along| {
            along.iter_mut().zip(&*self.weights).for_each(|(along, weight)| *along *= weight);
            for (k, out) in out.iter_mut().enumerate() {
                *out += factor * (self.diagonal[k] * v[k] + dot(along, self.at(k)));
            }
        });
    }

    /// `vᵀ · self · v`
    pub fn quadratic_form(&self, v: &[f64]) -> f64 {
        let spike = |(weight, along): (&f64, &mut f64)| weight * along.powi(2);
        weighted_square(&self.diagonal, v)
            + self
                .with_projections(v, |along| self.weights.iter().zip(along).map(spike).sum::<f64>())
    }

    /// Shows `then` every `u_jᵀv`.
    fn with_projections<T>(&self, v: &[f64], then: impl FnOnce(&mut [f64]) -> T) -> T {
        let mut few = [0.0; SMALL_RANK];
        let mut many = vec![0.0; if self.rank() > SMALL_RANK { self.rank() } else { 0 }];
        let along = few.get_mut(..self.rank()).unwrap_or(&mut many);
        v.iter().enumerate().for_each(|(k, &entry)| add_scaled(along, entry, self.at(k)));
        then(along)
    }

    /// By Sherman and Morrison's formula, one spike at a time.
    pub fn inverse(&self) -> DiagonalPlusLowRank<'static> {
        let mut inverse = DiagonalPlusLowRank {
            diagonal: self.diagonal.iter().map(|entry| entry.recip()).collect(),
            weights: Cow::default(),
            directions: Cow::default(),
        };
        for (weight, u) in self.spikes() {
            let mut image = vec![0.0; u.len()];
            match inverse.rank() {
                // A division rounds once, and a product with the reciprocal twice.
                0 => (0..u.len()).for_each(|k| image[k] = u[k] / self.diagonal[k]),
                _ => inverse.add_product(&u, 1.0, &mut image),
            }
            inverse.add_spike(-weight / (1.0 + weight * dot(&u, &image)), &image);
        }
        inverse
    }
}

impl fmt::Debug for DiagonalPlusLowRank<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("DiagonalPlusLowRank").field("rank", &self.rank()).finish()
    }
}
