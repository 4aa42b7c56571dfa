//! The matrix `B` of a row space, prepared for many products and solves.

use std::sync::{Arc, OnceLock};

use faer::{Mat, MatRef};

use crate::linalg::lanes::{add_combination, dot, vectorised};
use crate::linalg::{Cholesky, dense};
use crate::metric::DiagonalPlusLowRank;

/// `B = E + LLᵀ`, whose spikes all have the weight 1.
pub(super) struct Basis {
    pub matrix: Arc<DiagonalPlusLowRank<'static>>,
    /// `diag(B)`
    pub diagonal: Vec<f64>,
    /// `I + LᵀE⁻¹L`, of Woodbury's formula.
    capacitance: Cholesky,
    /// The columns of `B` that sparse products have needed.
    columns: Vec<OnceLock<Vec<f64>>>,
}

impl Basis {
    pub fn new(matrix: &Arc<DiagonalPlusLowRank<'static>>) -> Self {
        let (d, rank) = (matrix.dimension(), matrix.rank());
        let scales = Vec::from_iter(matrix.diagonal.iter().map(|floor| floor.sqrt().recip()));
        let whitened = Mat::from_fn(rank, d, |j, k| matrix.at(k)[j] * scales[k]);
        let mut inner = Mat::identity(rank, rank);
        dense::add_lower_product(&mut inner, whitened.as_ref(), whitened.transpose());
        Self {
            diagonal: (0..d)
                .map(|k| matrix.diagonal[k] + dot(matrix.at(k), matrix.at(k)))
                .collect(),
            columns: vec![OnceLock::new(); d],
            capacitance: Cholesky::of(&inner),
            matrix: Arc::clone(matrix),
        }
    }

    /// `B_jk`
    pub fn entry(&self, j: usize, k: usize) -> f64 {
        if j == k {
            return self.diagonal[k];
        }
        vectorised(
            #[inline(always)]
            || dot(self.matrix.at(j), self.matrix.at(k)),
        )
    }

    /// `out = B v`, and its flops. `inner` is room for `r` numbers.
    pub fn write_product(&self, v: &[f64], out: &mut [f64], inner: &mut [f64]) -> u64 {
        let entries = || v.iter().copied().enumerate().filter(|&(_, entry)| entry != 0.0);
        let count = entries().count();
        // The columns then take fewer flops than the factor.
        if count <= inner.len() {
            out.fill(0.0);
            add_combination(out, entries().map(|(k, entry)| (entry, self.column(k))));
            return 2 * (count * v.len()) as u64;
        }
        inner.fill(0.0);
        add_combination(inner, entries().map(|(k, entry)| (entry, self.matrix.at(k))));
        self.write_spread(inner, out);
        entries().for_each(|(k, entry)| out[k] += self.matrix.diagonal[k] * entry);
        2 * ((count + v.len()) * inner.len()) as u64
    }

    fn column(&self, k: usize) -> &[f64] {
        self.columns[k].get_or_init(|| {
            let mut column = vec![0.0; self.diagonal.len()];
            self.write_spread(self.matrix.at(k), &mut column);
            column[k] = self.diagonal[k];
            column
        })
    }

    /// `out = L inner`
    fn write_spread(&self, inner: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (out, row) in out.iter_mut().zip(self.matrix.directions.chunks(inner.len())) {
                    *out = dot(inner, row);
                }
            },
        );
    }

    /// `B V`
    pub fn times(&self, columns: MatRef<'_, f64>) -> Mat<f64> {
        let factor = self.matrix.factor();
        let mut product = factor.transpose() * (factor * columns);
        for j in 0..columns.ncols() {
            let entries = product.col_as_slice_mut(j).iter_mut().zip(columns.col(j).iter());
            let terms = entries.zip(self.matrix.diagonal.iter());
            terms.for_each(|((sum, entry), floor)| *sum += floor * entry);
        }
        product
    }

    /// `B⁻¹V`, by Woodbury's formula. It loses as many digits as `E` is smaller than `B`.
    pub fn solve(&self, columns: MatRef<'_, f64>) -> Mat<f64> {
        let over_floor = |mut matrix: Mat<f64>| {
            for j in 0..matrix.ncols() {
                let entries = matrix.col_as_slice_mut(j).iter_mut().zip(&*self.matrix.diagonal);
                entries.for_each(|(entry, floor)| *entry /= floor);
            }
            matrix
        };
        let factor = self.matrix.factor();
        let mut inner = factor * over_floor(columns.to_owned());
        self.capacitance.solve_columns(inner.as_mut());
        over_floor(columns - factor.transpose() * inner)
    }

    /// The flops of [`times`](Self::times) or [`solve`](Self::solve) for each column, roughly.
    pub fn column_flops(&self) -> u64 {
        4 * self.matrix.directions.len() as u64
    }
}
