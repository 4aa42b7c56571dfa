//! Arithmetic on slices. The engine has its own, so that the two can check each other.

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use hippo_core::loss::Loss;
use hippo_core::unstable::decompose;
use hippo_core::{Field, Metric};

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// `y += factor · x`
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

pub(crate) fn scaled(factor: f64, x: &[f64]) -> Vec<f64> {
    x.iter().map(|x| factor * x).collect()
}

pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(crate) fn sum(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    squared_distance(a, b).sqrt()
}

/// `Σ‖x_i − point‖²`
pub(crate) fn total_squared_distance(x: &Field, point: &[f64]) -> f64 {
    x.iter().map(|x| squared_distance(x, point)).sum()
}

/// The largest distance between the vectors of two fields.
pub(crate) fn largest_distance(a: &Field, b: &Field) -> f64 {
    a.iter().zip(b.iter()).map(|(a, b)| distance(a, b)).fold(0.0, f64::max)
}

/// The length of a field's longest vector; NaN if it holds one.
pub(crate) fn longest(field: &Field) -> f64 {
    field.iter().map(norm).fold(0.0, |longest, length| {
        if length > longest || length.is_nan() { length } else { longest }
    })
}

/// `v + Ω(v⁺ − v)`: the vectors whose index `is_awake` are those `after`, and the others those `before`.
pub(crate) fn mask(before: &Field, after: &Field, is_awake: impl Fn(usize) -> bool) -> Field {
    let mut masked = before.clone();
    for index in (0..before.count()).filter(|&index| is_awake(index)) {
        masked[index].copy_from_slice(&after[index]);
    }
    masked
}

/// `A v` for a symmetric `A`.
pub(crate) fn product(matrix: &Mat<f64>, v: &[f64]) -> Vec<f64> {
    (0..v.len()).map(|k| dot(matrix.col_as_slice(k), v)).collect()
}

/// `A⁻¹` for any square `A`.
pub(crate) fn invert(matrix: &Mat<f64>) -> Mat<f64> {
    decompose::lu(matrix.as_ref()).inverse()
}

/// The full matrix of a metric from a checked `Config`.
pub(crate) fn dense(metric: &Metric, dimension: usize) -> Mat<f64> {
    metric.to_matrix(dimension).expect("a metric of the instance's dimension")
}

pub(crate) fn apply(metric: &Metric, v: &[f64]) -> Vec<f64> {
    match metric {
        Metric::Scalar(value) => scaled(*value, v),
        Metric::Diagonal(entries) => entries.iter().zip(v).map(|(entry, v)| entry * v).collect(),
        Metric::Spiked { diagonal, weight, direction } => {
            let along = weight * dot(direction, v);
            (0..v.len()).map(|k| diagonal[k] * v[k] + along * direction[k]).collect()
        }
        Metric::Matrix(matrix) => product(matrix, v),
        Metric::LowRank(low_rank) => low_rank.times(v),
        other => product(&dense(other, v.len()), v),
    }
}

/// `‖v‖²` in a metric.
pub(crate) fn square_in(metric: &Metric, v: &[f64]) -> f64 {
    dot(v, &apply(metric, v))
}

pub(crate) fn inverse(metric: &Metric) -> Metric {
    match metric {
        Metric::Scalar(value) => Metric::Scalar(value.recip()),
        Metric::Diagonal(entries) => {
            Metric::Diagonal(entries.iter().map(|entry| entry.recip()).collect())
        }
        other => {
            let matrix = dense(other, other.dimension().unwrap_or(1));
            let identity = Mat::identity(matrix.nrows(), matrix.nrows());
            Metric::Matrix(
                decompose::cholesky(matrix.as_ref())
                    .map_or_else(|| &identity * f64::NAN, |factor| factor.solve(&identity)),
            )
        }
    }
}

/// An upper bound on a metric's largest eigenvalue.
pub(crate) fn magnitude(metric: &Metric) -> f64 {
    match metric {
        Metric::Scalar(value) => *value,
        Metric::Diagonal(entries) => entries.iter().copied().fold(0.0, f64::max),
        Metric::Spiked { diagonal, weight, direction } => {
            norm(diagonal) + weight * dot(direction, direction)
        }
        other => dense(other, other.dimension().unwrap_or(1)).norm_l2(),
    }
}

pub(crate) fn gradient(loss: &dyn Loss, x: &[f64]) -> Vec<f64> {
    let mut gradient = vec![0.0; x.len()];
    loss.add_gradient(x, &mut gradient);
    gradient
}

pub(crate) fn hessian(loss: &dyn Loss, x: &[f64]) -> Mat<f64> {
    let mut hessian = Mat::zeros(x.len(), x.len());
    loss.add_hessian(x, &mut hessian);
    hessian
}

/// The eigenvalues of `B⁻¹A`, ascending, for a symmetric `A` and a positive definite `B`.
pub(crate) fn relative_eigenvalues(matrix: &Mat<f64>, metric: &Mat<f64>) -> Option<Vec<f64>> {
    let factor = decompose::cholesky(metric.as_ref())?;
    if matrix.norm_max() == 0.0 {
        return Some(vec![0.0; matrix.nrows()]);
    }
    let mut half = matrix.clone();
    factor.L().solve_lower_triangular_in_place(&mut half);
    let mut whole = half.transpose().to_owned();
    factor.L().solve_lower_triangular_in_place(&mut whole);
    decompose::symmetric_eigenvalues(whole.as_ref())
}
