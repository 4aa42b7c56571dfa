//! Penalties and damping terms: a multiple of the identity, a diagonal, or more.

use std::sync::Arc;

use faer::{Mat, MatRef};

use crate::error::{Error, Result, non_negative, positive, same_size};
use crate::linalg::{DiagonalPlusGram, add_scaled, dense, dot, weighted_square};

/// A symmetric positive semidefinite `d × d` matrix, such as `K_ij`, `μ_θ` or `Δ_i`, stored as cheaply
/// as its form allows.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// A multiple of the identity.
    Scalar(f64),
    /// A diagonal matrix.
    Diagonal(Vec<f64>),
    /// `diag(diagonal) + weight · direction directionᵀ`, which multiplies and inverts in `O(d)`.
    Spiked {
        /// The diagonal part, all positive.
        diagonal: Vec<f64>,
        /// The weight of the rank-one part.
        weight: f64,
        /// Its direction.
        direction: Vec<f64>,
    },
    /// A full matrix.
    Matrix(Mat<f64>),
    /// A diagonal plus a matrix of low rank. [`to_matrix`](Self::to_matrix) spells it out.
    #[doc(hidden)]
    LowRank(LowRank),
}

/// A multiple of a matrix that [`Tuning`](crate::Tuning) made for wide data.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq)]
pub struct LowRank {
    pub(crate) weight: f64,
    pub(crate) shape: Arc<DiagonalPlusGram>,
}

impl LowRank {
    /// Its product with `v`.
    pub fn times(&self, v: &[f64]) -> Vec<f64> {
        let product = self.shape.times(MatRef::from_column_major_slice(v, v.len(), 1));
        product.col_as_slice(0).iter().map(|entry| self.weight * entry).collect()
    }
}

impl Metric {
    /// The multiple of the identity, if it is one.
    pub fn as_scalar(&self) -> Option<f64> {
        if let Self::Scalar(value) = self { Some(*value) } else { None }
    }

    /// The multiple of the identity that all of `metrics` equal, if there is one.
    pub fn common_scalar(metrics: &[Self]) -> Option<f64> {
        let first = metrics.first()?;
        first.as_scalar().filter(|_| metrics.iter().all(|other| other == first))
    }

    /// `d`, unless it is a multiple of the identity, which fits any.
    pub fn dimension(&self) -> Option<usize> {
        match self {
            Self::Scalar(_) => None,
            Self::Diagonal(diagonal) | Self::Spiked { diagonal, .. } => Some(diagonal.len()),
            Self::Matrix(matrix) => Some(matrix.nrows()),
            Self::LowRank(low_rank) => Some(low_rank.shape.dimension()),
        }
    }

    /// The full matrix, or an error if it is not `dimension × dimension`.
    pub fn to_matrix(&self, dimension: usize) -> Result<Mat<f64>> {
        self.check_size(dimension).map(|()| self.dense(dimension))
    }

    pub(crate) fn dense(&self, dimension: usize) -> Mat<f64> {
        let mut matrix = Mat::zeros(dimension, dimension);
        self.add_to(&mut matrix, 1.0);
        matrix
    }

    pub(crate) fn diagonal(&self, dimension: usize) -> Vec<f64> {
        match self {
            Self::Scalar(value) => vec![*value; dimension],
            Self::Diagonal(entries) => entries.clone(),
            Self::Spiked { diagonal, weight, direction } => {
                diagonal.iter().zip(direction).map(|(entry, u)| entry + weight * u * u).collect()
            }
            Self::Matrix(matrix) => dense::diagonal(matrix),
            Self::LowRank(LowRank { weight, shape }) => {
                shape.diagonal.iter().map(|entry| weight * entry).collect()
            }
        }
    }

    pub(crate) fn add_to(&self, sum: &mut Mat<f64>, factor: f64) {
        match self {
            Self::Scalar(value) => (0..sum.nrows()).for_each(|k| sum[(k, k)] += factor * value),
            Self::Diagonal(entries) => dense::add_diagonal(sum, factor, entries),
            Self::Spiked { diagonal, weight, direction } => {
                dense::add_diagonal(sum, factor, diagonal);
                dense::add_outer(sum, 0, factor * weight, direction.iter().copied());
            }
            Self::Matrix(matrix) => dense::add_matrix(sum, factor, matrix),
            Self::LowRank(LowRank { weight, shape }) => shape.add_to(sum, factor * weight),
        }
    }

    /// `out += factor · self · v`
    pub(crate) fn add_product(&self, v: &[f64], factor: f64, out: &mut [f64]) {
        match self {
            Self::Scalar(value) => add_scaled(out, factor * value, v),
            Self::Spiked { diagonal, weight, direction } => {
                let along = weight * dot(direction, v);
                (0..v.len())
                    .for_each(|k| out[k] += factor * (diagonal[k] * v[k] + along * direction[k]));
            }
            Self::Diagonal(entries) => {
                (0..v.len()).for_each(|k| out[k] += factor * entries[k] * v[k])
            }
            Self::Matrix(matrix) => {
                dense::add_product(matrix, |k| factor * v[k], out);
            }
            Self::LowRank(low_rank) => add_scaled(out, factor, &low_rank.times(v)),
        }
    }

    /// `vᵀ · self · v`
    pub(crate) fn quadratic_form(&self, v: &[f64]) -> f64 {
        match self {
            Self::Scalar(value) => value * dot(v, v),
            Self::Diagonal(entries) => weighted_square(entries, v),
            Self::Spiked { diagonal, weight, direction } => {
                weighted_square(diagonal, v) + weight * dot(direction, v).powi(2)
            }
            Self::Matrix(matrix) => dense::quadratic_form(matrix, v),
            Self::LowRank(low_rank) => dot(&low_rank.times(v), v),
        }
    }

    /// `self + other`, in the cheapest form that holds both.
    pub(crate) fn plus(self, other: &Self, dimension: usize) -> Self {
        let summed = |mut own: Vec<f64>, other: &Self| {
            add_scaled(&mut own, 1.0, &other.diagonal(dimension));
            own
        };
        match (self, other) {
            (Self::Scalar(own), Self::Scalar(other)) => Self::Scalar(own + other),
            (own @ (Self::Scalar(_) | Self::Diagonal(_)), Self::Scalar(_) | Self::Diagonal(_)) => {
                Self::Diagonal(summed(own.diagonal(dimension), other))
            }
            (Self::Spiked { diagonal, weight, direction }, Self::Scalar(_) | Self::Diagonal(_)) => {
                Self::Spiked { diagonal: summed(diagonal, other), weight, direction }
            }
            (own @ (Self::Scalar(_) | Self::Diagonal(_)), Self::Spiked { .. }) => {
                other.clone().plus(&own, dimension)
            }
            (own, _) => {
                let mut sum =
                    if let Self::Matrix(matrix) = own { matrix } else { own.dense(dimension) };
                other.add_to(&mut sum, 1.0);
                Self::Matrix(sum)
            }
        }
    }

    pub(crate) fn times(&self, factor: f64) -> Self {
        let scaled = |entries: &[f64]| entries.iter().map(|entry| factor * entry).collect();
        match self {
            Self::Scalar(value) => Self::Scalar(factor * value),
            Self::Diagonal(entries) => Self::Diagonal(scaled(entries)),
            Self::Spiked { diagonal, weight, direction } => Self::Spiked {
                diagonal: scaled(diagonal),
                weight: factor * weight,
                direction: direction.clone(),
            },
            Self::Matrix(matrix) => Self::Matrix(matrix * factor),
            Self::LowRank(LowRank { weight, shape }) => {
                Self::LowRank(LowRank { weight: factor * weight, shape: Arc::clone(shape) })
            }
        }
    }

    pub(crate) fn inverse(&self) -> Self {
        match self {
            Self::Scalar(value) => Self::Scalar(value.recip()),
            Self::Diagonal(entries) => {
                Self::Diagonal(entries.iter().map(|entry| entry.recip()).collect())
            }
            // Sherman and Morrison's formula.
            Self::Spiked { diagonal, weight, direction } => {
                let scaled: Vec<_> =
                    direction.iter().zip(diagonal).map(|(u, entry)| u / entry).collect();
                let weight = -weight / (1.0 + weight * dot(direction, &scaled));
                Self::Spiked {
                    diagonal: diagonal.iter().map(|entry| entry.recip()).collect(),
                    weight,
                    direction: scaled,
                }
            }
            Self::Matrix(matrix) => Self::Matrix(dense::inverse(matrix)),
            Self::LowRank(low_rank) => {
                Self::Matrix(dense::inverse(&self.dense(low_rank.shape.dimension())))
            }
        }
    }

    pub(crate) fn check_definite(&self, name: &'static str, dimension: usize) -> Result<()> {
        self.check(name, dimension, positive)
    }

    pub(crate) fn check_semidefinite(&self, name: &'static str, dimension: usize) -> Result<()> {
        self.check(name, dimension, non_negative)
    }

    fn check_size(&self, dimension: usize) -> Result<()> {
        same_size("rows in a metric", dimension, self.dimension().unwrap_or(dimension))?;
        match self {
            Self::Spiked { direction, .. } => {
                same_size("entries in a direction", dimension, direction.len())
            }
            Self::Matrix(matrix) => same_size("columns in a metric", dimension, matrix.ncols()),
            Self::Scalar(_) | Self::Diagonal(_) | Self::LowRank(_) => Ok(()),
        }
    }

    fn check(
        &self,
        name: &'static str,
        dimension: usize,
        in_range: fn(&'static str, f64) -> Result<f64>,
    ) -> Result<()> {
        self.check_size(dimension)?;
        match self {
            Self::Scalar(value) | Self::LowRank(LowRank { weight: value, .. }) => {
                in_range(name, *value).map(drop)
            }
            Self::Diagonal(entries) => {
                entries.iter().try_for_each(|entry| in_range(name, *entry).map(drop))
            }
            Self::Spiked { diagonal, weight, direction } => {
                non_negative(name, weight * dot(direction, direction))?;
                diagonal.iter().try_for_each(|entry| positive(name, *entry).map(drop))
            }
            Self::Matrix(matrix) => {
                let symmetric =
                    (0..dimension).all(|i| (0..i).all(|j| matrix[(i, j)] == matrix[(j, i)]));
                if symmetric && dense::Cholesky::new(dimension).try_factor(matrix, 0.0) {
                    Ok(())
                } else {
                    Err(Error::out_of_range(name, "a matrix", "symmetric and positive definite"))
                }
            }
        }
    }
}
