//! Penalties and damping terms: a multiple of the identity, a diagonal, or more.

mod low_rank;
mod maps;
mod multiple;
mod whitening;

use faer::Mat;

pub(crate) use low_rank::DiagonalPlusLowRank;
pub use low_rank::LowRank;
pub(crate) use maps::{Map, Maps};
pub use multiple::Multiple;
pub(crate) use whitening::Whitening;

use crate::linalg::{add_scaled, dense, dot, weighted_square};
use crate::support::{Error, Result, non_negative, positive, same_size};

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
    /// A multiple of a full matrix that many agents share. [`to_matrix`](Self::to_matrix) spells it out.
    #[doc(hidden)]
    Multiple(Multiple),
}

/// A metric as its arithmetic sees it.
enum Form<'a> {
    Scalar(f64),
    Diagonal(&'a [f64]),
    /// A multiple of such a matrix.
    LowRank(f64, DiagonalPlusLowRank<'a>),
    /// A multiple of a full one.
    Matrix(f64, &'a Mat<f64>),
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
            Self::LowRank(low_rank) => Some(low_rank.shape().dimension()),
            Self::Multiple(multiple) => Some(multiple.matrix().nrows()),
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

    fn form(&self) -> Form<'_> {
        match self {
            Self::Scalar(value) => Form::Scalar(*value),
            Self::Diagonal(entries) => Form::Diagonal(entries),
            Self::Spiked { diagonal, weight, direction } => {
                let [diagonal, directions] = [diagonal, direction].map(Into::into);
                Form::LowRank(1.0, DiagonalPlusLowRank { diagonal, weight: *weight, directions })
            }
            Self::LowRank(low_rank) => Form::LowRank(low_rank.weight, low_rank.shape().borrowed()),
            Self::Matrix(matrix) => Form::Matrix(1.0, matrix),
            Self::Multiple(multiple) => Form::Matrix(multiple.weight, multiple.matrix()),
        }
    }

    /// The multiple of the matrix of `other`, if it shares that.
    pub(crate) fn multiple_of(&self, other: &LowRank) -> Option<f64> {
        let Self::LowRank(own) = self else { return None };
        own.shares_with(other).then_some(own.weight)
    }

    /// Its entries, if it is a diagonal matrix.
    pub(crate) fn as_diagonal(&self, dimension: usize) -> Option<Vec<f64>> {
        match self {
            Self::Scalar(value) => Some(vec![*value; dimension]),
            Self::Diagonal(entries) => Some(entries.clone()),
            _ => None,
        }
    }

    pub(crate) fn add_to(&self, sum: &mut Mat<f64>, factor: f64) {
        match self.form() {
            Form::Scalar(value) => (0..sum.nrows()).for_each(|k| sum[(k, k)] += factor * value),
            Form::Diagonal(entries) => dense::add_diagonal(sum, factor, entries),
            Form::LowRank(weight, shape) => shape.add_to(sum, factor * weight),
            Form::Matrix(weight, matrix) => dense::add_matrix(sum, factor * weight, matrix),
        }
    }

    /// `out += factor · self · v`
    pub(crate) fn add_product(&self, v: &[f64], factor: f64, out: &mut [f64]) {
        match self.form() {
            Form::Scalar(value) => add_scaled(out, factor * value, v),
            Form::Diagonal(entries) => {
                let terms = out.iter_mut().zip(entries).zip(v);
                terms.for_each(|((out, entry), v)| *out += factor * entry * v);
            }
            Form::LowRank(weight, shape) => shape.add_product(v, factor * weight, out),
            Form::Matrix(weight, matrix) => {
                _ = dense::add_product(matrix, |k| factor * weight * v[k], out)
            }
        }
    }

    /// The flops of that product.
    pub(crate) fn product_flops(&self, dimension: usize) -> u64 {
        let d = dimension as u64;
        match self.form() {
            Form::Scalar(_) | Form::Diagonal(_) => d,
            Form::LowRank(_, shape) => d + 4 * d * shape.rank() as u64,
            Form::Matrix(..) => 2 * d * d,
        }
    }

    /// `vᵀ · self · v`
    pub(crate) fn quadratic_form(&self, v: &[f64]) -> f64 {
        match self.form() {
            Form::Scalar(value) => value * dot(v, v),
            Form::Diagonal(entries) => weighted_square(entries, v),
            Form::LowRank(weight, shape) => weight * shape.quadratic_form(v),
            Form::Matrix(weight, matrix) => weight * dense::quadratic_form(matrix, v),
        }
    }

    /// `uᵀ · self · v`, for vectors with these entries. Their places ascend.
    pub(crate) fn sparse_form(&self, u: &[(usize, f64)], v: &[(usize, f64)]) -> f64 {
        let times =
            |v: &[(usize, f64)], full: &[f64]| v.iter().map(|&(k, it)| it * full[k]).sum::<f64>();
        let on_diagonal = |entry: &dyn Fn(usize) -> f64| -> f64 {
            let of_v = |k: usize| v.binary_search_by_key(&k, |it| it.0).map_or(0.0, |at| v[at].1);
            u.iter().map(|&(k, value)| value * entry(k) * of_v(k)).sum()
        };
        match self.form() {
            Form::Scalar(value) => on_diagonal(&|_| value),
            Form::Diagonal(entries) => on_diagonal(&|k| entries[k]),
            Form::LowRank(weight, shape) => {
                let spikes: f64 = shape.spikes().map(|it| times(u, it) * times(v, it)).sum();
                weight * (on_diagonal(&|k| shape.diagonal[k]) + shape.weight * spikes)
            }
            Form::Matrix(weight, matrix) => {
                weight * u.iter().map(|&(k, it)| it * times(v, matrix.col_as_slice(k))).sum::<f64>()
            }
        }
    }

    /// `self + other`. It is a full matrix, unless one of them is diagonal or they share their spikes.
    pub(crate) fn plus(self, other: &Self, dimension: usize) -> Self {
        let summed = |mut own: Vec<f64>, entries: Vec<f64>| {
            add_scaled(&mut own, 1.0, &entries);
            own
        };
        if let (Some(own), Some(other)) = (self.as_scalar(), other.as_scalar()) {
            return Self::Scalar(own + other);
        }
        match (self.as_diagonal(dimension), other.as_diagonal(dimension), self) {
            (Some(own), Some(entries), _) => Self::Diagonal(summed(own, entries)),
            (_, Some(entries), Self::Spiked { diagonal, weight, direction }) => {
                Self::Spiked { diagonal: summed(diagonal, entries), weight, direction }
            }
            (.., own @ Self::LowRank(_)) if other.as_scalar() == Some(0.0) => own,
            (_, Some(entries), Self::LowRank(own)) => Self::LowRank(own.plus_diagonal(entries)),
            (.., Self::LowRank(own)) if let Some(weight) = other.multiple_of(&own) => {
                Self::LowRank(own.with_weight(own.weight + weight))
            }
            (Some(_), _, own) if matches!(other, Self::Spiked { .. } | Self::LowRank(_)) => {
                other.clone().plus(&own, dimension)
            }
            (.., own) => {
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
            Self::LowRank(low_rank) => {
                Self::LowRank(low_rank.with_weight(factor * low_rank.weight))
            }
            Self::Multiple(multiple) => {
                Self::Multiple(multiple.with_weight(factor * multiple.weight))
            }
        }
    }

    pub(crate) fn inverse(&self) -> Self {
        match (self, self.form()) {
            (Self::Multiple(multiple), _) => Self::Multiple(multiple.inverse()),
            (Self::LowRank(low_rank), _) => Self::LowRank(low_rank.inverse()),
            (_, Form::Scalar(value)) => Self::Scalar(value.recip()),
            (_, Form::Diagonal(entries)) => {
                Self::Diagonal(entries.iter().map(|entry| entry.recip()).collect())
            }
            (_, Form::LowRank(_, shape)) => Self::LowRank(LowRank::of(shape).inverse()),
            (_, Form::Matrix(_, matrix)) => Self::Matrix(dense::Cholesky::of(matrix).inverse()),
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
            Self::Scalar(_) | Self::Diagonal(_) | Self::LowRank(_) | Self::Multiple(_) => Ok(()),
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
            Self::Scalar(value)
            | Self::LowRank(LowRank { weight: value, .. })
            | Self::Multiple(Multiple { weight: value, .. }) => in_range(name, *value).map(drop),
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
