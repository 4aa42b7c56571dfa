//! Matrices that are known to within a radius, with arithmetic that keeps the true value inside.
//!
//! The bounds hold for IEEE arithmetic that rounds to nearest, in any order of summation and with or
//! without fused multiply-adds. An overflow leaves an entry that is not finite, which no check accepts.

mod definite;

use std::ops::{Add, Mul, Neg, Range, Sub};

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, unzip, zip};
use hippo_core::unstable::decompose;

/// Twice the unit roundoff, which leaves room for terms of second order.
const EPSILON: f64 = f64::EPSILON;
/// More than underflow can lose in any one operation. Its square is still a normal number.
const UNDERFLOW: f64 = 1e-150;

/// Bounds the relative error in a sum of this many products.
pub(crate) fn sum_error(terms: usize) -> f64 {
    (terms + 2) as f64 * EPSILON
}

/// At least the true value of a sum of this many products, none negative, that was `computed` so.
pub(crate) fn round_up(computed: f64, terms: usize) -> f64 {
    computed * (1.0 + sum_error(terms + 2)) + UNDERFLOW
}

fn radius_of_sum(sum: f64, first_radius: f64, second_radius: f64) -> f64 {
    round_up(first_radius + second_radius + EPSILON * sum.abs(), 3)
}

fn radius_of_multiple(factor: f64, centre: f64, radius: f64) -> f64 {
    /// The roundings that a factor may carry.
    const IN_A_FACTOR: usize = 6;
    let blur = radius + sum_error(IN_A_FACTOR) * centre.abs() + f64::MIN_POSITIVE;
    round_up(factor.abs() * blur, 2 * IN_A_FACTOR)
}

/// Each entry's absolute value.
pub(crate) fn absolute(matrix: &Mat<f64>) -> Mat<f64> {
    zip!(matrix).map(|unzip!(entry)| entry.abs())
}

/// The entries in these rows and columns.
pub(crate) fn select(matrix: &Mat<f64>, rows: &[usize], columns: &[usize]) -> Mat<f64> {
    Mat::from_fn(rows.len(), columns.len(), |j, k| matrix[(rows[j], columns[k])])
}

/// The matrices whose every entry is within `radius` of `centre`.
#[derive(Debug, Clone)]
pub(crate) struct Ball {
    pub centre: Mat<f64>,
    pub radius: Mat<f64>,
}

impl Ball {
    pub fn exact(centre: Mat<f64>) -> Self {
        Self { radius: Mat::zeros(centre.nrows(), centre.ncols()), centre }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::exact(Mat::zeros(rows, columns))
    }

    pub fn identity(order: usize) -> Self {
        Self::exact(Mat::identity(order, order))
    }

    /// A sum of this many positive semidefinite terms, from its computed value. By Cauchy–Schwarz, the
    /// terms of entry `(j, k)` add up to at most `√(A_jj A_kk)` in absolute value.
    pub fn semidefinite_sum(centre: Mat<f64>, terms: usize) -> Self {
        let root = |k: usize| (centre[(k, k)].abs() + terms as f64 * f64::MIN_POSITIVE).sqrt();
        let radius = Mat::from_fn(centre.nrows(), centre.ncols(), |j, k| {
            round_up(sum_error(terms) * root(j) * root(k), 4)
        });
        Self { centre, radius }
    }

    pub fn transpose(&self) -> Self {
        Self {
            centre: self.centre.transpose().to_owned(),
            radius: self.radius.transpose().to_owned(),
        }
    }

    pub fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        Self {
            centre: select(&self.centre, rows, columns),
            radius: select(&self.radius, rows, columns),
        }
    }

    /// These, one above the other. There must be some.
    pub fn stacked(blocks: impl IntoIterator<Item = Self>) -> Self {
        let blocks = Vec::from_iter(blocks);
        let rows = blocks.iter().map(|block| block.centre.nrows()).sum();
        let mut whole = Self::zeros(rows, blocks[0].centre.ncols());
        let mut first = 0;
        for Self { centre, radius } in blocks {
            whole.centre.subrows_mut(first, centre.nrows()).copy_from(&centre);
            whole.radius.subrows_mut(first, centre.nrows()).copy_from(radius);
            first += centre.nrows();
        }
        whole
    }

    /// This, with 0 in all other rows.
    pub fn only_rows(&self, rows: Range<usize>) -> Self {
        let kept = |matrix: &Mat<f64>| {
            let entry = |j, k| if rows.contains(&j) { matrix[(j, k)] } else { 0.0 };
            Mat::from_fn(matrix.nrows(), matrix.ncols(), entry)
        };
        Self { centre: kept(&self.centre), radius: kept(&self.radius) }
    }

    /// At least the absolute value of each entry.
    pub fn sizes(&self) -> Mat<f64> {
        zip!(&self.centre, &self.radius)
            .map(|unzip!(centre, radius)| round_up(centre.abs() + radius, 1))
    }

    /// At least the length of each row.
    pub fn row_lengths(&self) -> Vec<f64> {
        let (sizes, terms) = (self.sizes(), self.centre.ncols());
        let square = |row: usize| sizes.row(row).iter().map(|size| size * size).sum::<f64>();
        (0..sizes.nrows()).map(|row| round_up(square(row), terms + 4).sqrt()).collect()
    }

    /// At least the trace of `selfᵀ other`.
    pub fn inner(&self, other: &Self) -> f64 {
        let product = &self.transpose() * other;
        round_up(product.sizes().diagonal().column_vector().sum(), self.centre.ncols())
    }

    /// This times a `factor`, which may itself carry a few roundings, as a probability does.
    pub fn times(&self, factor: f64) -> Self {
        let radius = zip!(&self.centre, &self.radius)
            .map(|unzip!(centre, radius)| radius_of_multiple(factor, *centre, *radius));
        Self { centre: &self.centre * factor, radius }
    }

    /// Adds `other` [`times`](Self::times) a factor to the entries in these rows and columns.
    pub fn add_at(&mut self, rows: &[usize], columns: &[usize], factor: f64, other: &Self) {
        for (place, &column) in columns.iter().enumerate() {
            let centres = self.centre.col_as_slice_mut(column);
            let radii = self.radius.col_as_slice_mut(column);
            let added =
                other.centre.col_as_slice(place).iter().zip(other.radius.col_as_slice(place));
            for (&row, (&centre, &radius)) in rows.iter().zip(added) {
                centres[row] += factor * centre;
                radii[row] = radius_of_sum(
                    centres[row],
                    radii[row],
                    radius_of_multiple(factor, centre, radius),
                );
            }
        }
    }

    /// The inverses, unless rounding cannot tell these matrices from a singular one.
    ///
    /// For any `X` put `E = I − XA`. Then `A⁻¹ − X = EX + (I − E)⁻¹E · EX`, and if `‖E‖_∞ ≤ ½` no entry of
    /// the last term exceeds `2‖E‖_∞` times the largest in its column of `EX`.
    pub fn inverse(&self) -> Option<Self> {
        let order = self.centre.nrows();
        let guess = Self::exact(decompose::lu(self.centre.as_ref()).inverse());
        let error = &Self::identity(order) - &(&guess * self);
        let sizes = absolute(&error.centre) + &error.radius;
        let norm = sizes.row_iter().map(|row| round_up(row.sum(), order)).fold(0.0, f64::max);
        let first = (&sizes * absolute(&guess.centre)).map(|&sum| round_up(sum, order + 1));
        let largest = Vec::from_iter(first.col_iter().map(|column| column.norm_max()));
        let radius = Mat::from_fn(order, order, |row, column| {
            round_up(first[(row, column)] + 2.0 * norm * largest[column], 3)
        });
        (sizes.is_all_finite() && norm <= 0.5).then_some(Self { centre: guess.centre, radius })
    }
}

impl Add for &Ball {
    type Output = Ball;

    fn add(self, other: Self) -> Ball {
        let centre = &self.centre + &other.centre;
        let radius = zip!(&self.radius, &other.radius, &centre)
            .map(|unzip!(own, other, sum)| radius_of_sum(*sum, *own, *other));
        Ball { centre, radius }
    }
}

impl Neg for &Ball {
    type Output = Ball;

    fn neg(self) -> Ball {
        Ball { centre: -&self.centre, radius: self.radius.clone() }
    }
}

impl Sub for &Ball {
    type Output = Ball;

    fn sub(self, other: Self) -> Ball {
        self + &-other
    }
}

impl Mul for &Ball {
    type Output = Ball;

    /// With centres `A`, `B` and radii `R`, `S`, the radius is `|A|(S + γ|B|) + R(|B| + S)`.
    fn mul(self, other: Self) -> Ball {
        let terms = self.centre.ncols();
        let size = absolute(&other.centre);
        let blur = zip!(&other.radius, &size)
            .map(|unzip!(radius, size)| round_up(radius + sum_error(terms) * size, 2));
        let mut radius = absolute(&self.centre) * blur + &self.radius * (size + &other.radius);
        zip!(&mut radius).for_each(|unzip!(radius)| *radius = round_up(*radius, terms + 2));
        Ball { centre: &self.centre * &other.centre, radius }
    }
}

#[cfg(test)]
mod tests;
