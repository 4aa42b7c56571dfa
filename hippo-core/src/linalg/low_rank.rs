//! A diagonal matrix plus one of low rank, for data with fewer rows than features.

use std::fmt;
use std::sync::OnceLock;

use faer::{Mat, MatRef};

use super::dense::{self, Cholesky};
use super::lanes::{add_combination, dot, vectorised};

/// `B = E + LLᵀ`, with a positive diagonal `E` and a `d × r` factor `L`.
pub(crate) struct DiagonalPlusGram {
    floor: Vec<f64>,
    /// `Lᵀ`, so that each coordinate's `r` numbers are together.
    factor: Mat<f64>,
    /// `diag(B)`
    pub diagonal: Vec<f64>,
    /// `I + LᵀE⁻¹L`, of Woodbury's formula.
    capacitance: Cholesky,
    /// The columns of `B` that sparse products have needed.
    columns: Vec<OnceLock<Vec<f64>>>,
}

impl DiagonalPlusGram {
    /// From `E` and `Lᵀ`.
    pub fn new(floor: Vec<f64>, factor: Mat<f64>) -> Self {
        let rank = factor.nrows();
        let mut whitened = factor.clone();
        for (k, floor) in floor.iter().enumerate() {
            let scale = floor.sqrt().recip();
            whitened.col_as_slice_mut(k).iter_mut().for_each(|entry| *entry *= scale);
        }
        let mut inner = Mat::identity(rank, rank);
        dense::add_lower_product(&mut inner, whitened.as_ref(), whitened.transpose());
        let mut capacitance = Cholesky::new(rank);
        capacitance.factor(&inner);
        let square = |k: usize| dot(factor.col_as_slice(k), factor.col_as_slice(k));
        Self {
            diagonal: floor.iter().enumerate().map(|(k, floor)| floor + square(k)).collect(),
            columns: floor.iter().map(|_| OnceLock::new()).collect(),
            capacitance,
            floor,
            factor,
        }
    }

    pub fn dimension(&self) -> usize {
        self.floor.len()
    }

    /// `r`
    pub fn rank(&self) -> usize {
        self.factor.nrows()
    }

    /// `B_jk`
    pub fn entry(&self, j: usize, k: usize) -> f64 {
        if j == k {
            return self.diagonal[k];
        }
        vectorised(
            #[inline(always)]
            || dot(self.factor.col_as_slice(j), self.factor.col_as_slice(k)),
        )
    }

    /// `sum += weight · B`
    pub fn add_to(&self, sum: &mut Mat<f64>, weight: f64) {
        let mut gram = Mat::zeros(sum.nrows(), sum.ncols());
        dense::add_lower_product(&mut gram, self.factor.transpose(), self.factor.as_ref());
        dense::mirror_lower(&mut gram);
        dense::add_diagonal(&mut gram, 1.0, &self.floor);
        dense::add_matrix(sum, weight, &gram);
    }

    /// `out = B v`, and its flops. `inner` is room for `r` numbers.
    pub fn write_product(&self, v: &[f64], out: &mut [f64], inner: &mut [f64]) -> u64 {
        let entries = || v.iter().copied().enumerate().filter(|&(_, entry)| entry != 0.0);
        let count = entries().count();
        let d = self.dimension();
        // The columns then take fewer flops than the factor.
        if count <= self.rank() {
            out.fill(0.0);
            add_combination(out, entries().map(|(k, entry)| (entry, self.column(k))));
            return 2 * (count * d) as u64;
        }
        inner.fill(0.0);
        add_combination(inner, entries().map(|(k, entry)| (entry, self.factor.col_as_slice(k))));
        self.write_spread(inner, out);
        entries().for_each(|(k, entry)| out[k] += self.floor[k] * entry);
        2 * ((count + d) * self.rank()) as u64
    }

    fn column(&self, k: usize) -> &[f64] {
        self.columns[k].get_or_init(|| {
            let mut column = vec![0.0; self.dimension()];
            self.write_spread(self.factor.col_as_slice(k), &mut column);
            column[k] = self.diagonal[k];
            column
        })
    }

    /// `out = L inner`
    fn write_spread(&self, inner: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (k, out) in out.iter_mut().enumerate() {
                    *out = dot(inner, self.factor.col_as_slice(k));
                }
            },
        );
    }

    /// `B V`
    pub fn times(&self, columns: MatRef<'_, f64>) -> Mat<f64> {
        let mut product = self.factor.transpose() * (&self.factor * columns);
        for j in 0..columns.ncols() {
            let entries = product.col_as_slice_mut(j).iter_mut().zip(columns.col(j).iter());
            entries.zip(&self.floor).for_each(|((sum, entry), floor)| *sum += floor * entry);
        }
        product
    }

    /// `B⁻¹V`, by Woodbury's formula. It loses as many digits as `E` is smaller than `B`.
    pub fn solve(&self, columns: MatRef<'_, f64>) -> Mat<f64> {
        let over_floor = |mut matrix: Mat<f64>| {
            for j in 0..matrix.ncols() {
                let entries = matrix.col_as_slice_mut(j).iter_mut().zip(&self.floor);
                entries.for_each(|(entry, floor)| *entry /= floor);
            }
            matrix
        };
        let mut inner = &self.factor * over_floor(columns.to_owned());
        self.capacitance.solve_columns(inner.as_mut());
        over_floor(columns - self.factor.transpose() * inner)
    }

    /// The flops of [`times`](Self::times) or [`solve`](Self::solve) for each column, roughly.
    pub fn column_flops(&self) -> u64 {
        4 * (self.dimension() * self.rank()) as u64
    }
}

impl PartialEq for DiagonalPlusGram {
    fn eq(&self, other: &Self) -> bool {
        self.floor == other.floor && self.factor == other.factor
    }
}

impl fmt::Debug for DiagonalPlusGram {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("DiagonalPlusGram").field("rank", &self.rank()).finish()
    }
}
