//! From the agents' mean curvature to the metric `B`.

use faer::Mat;

use super::form::Form;
use super::sketch;
use crate::linalg::{Triangular, decompose, dense, dot};
use crate::metric::{DiagonalPlusLowRank, LowRank, Metric, Multiple};
use crate::problem::{Problem, without_zeros};

/// An eigenvalue below this part of the largest is rounding: no row bears on its direction.
const NULL_EIGENVALUE: f64 = 1e-14;
/// The curvature that the metric gives such a direction when there is a `g`. Only `g` decides
/// there, so the penalty should stay out of its way. Less would magnify rounding.
const NULL_CURVATURE: f64 = 1e-6;
/// The same with no `g`, when nothing should move there.
const IDLE_CURVATURE: f64 = 0.2;
/// A loss that flattens in some directions only leaves `g` to decide there, and its duals then crawl. So no
/// direction gets less than this curvature, unless the data itself has one as flat.
const FLATTEST: f64 = 1e-3;
/// Above this condition number, products with plain Gram matrices lose digits that a solution needs.
const ILL_CONDITIONED: f64 = 1e7;

/// A mean curvature `Q̄`, made definite. Its eigenvalues are taken with each coordinate scaled to unit curvature.
pub(super) struct Definite {
    /// `B`
    pub metric: Curvature,
    pub is_singular: bool,
    pub is_ill_conditioned: bool,
    /// The floor for the curvatures of losses whose bound is `Q̄`.
    pub floor: f64,
}

impl Definite {
    /// Of a `mean` in this `form`. `B` also gets this `floor`, as a part of each coordinate's curvature.
    pub fn of(problem: &Problem, form: Form, mean: &[f64], floor: f64) -> Self {
        let d = problem.dimension();
        let metric = match form {
            Form::Full => return Self::full(problem, &form.unpack(mean, d), floor),
            Form::Diagonal | Form::Sketch { rank: 0 } => Curvature::Diagonal(without_zeros(mean)),
            Form::Sketch { rank } => {
                Curvature::LowRank(LowRank::of(sketch::metric(mean, (d, rank), floor)))
            }
        };
        Self { metric, is_singular: false, is_ill_conditioned: false, floor }
    }

    fn full(problem: &Problem, mean: &Mat<f64>, floor: f64) -> Self {
        let scales = without_zeros(&dense::diagonal(mean));
        let d = scales.len();
        let (values, vectors) =
            scaled_eigen(mean, &scales).unwrap_or_else(|| (vec![0.0; d], Mat::identity(d, d)));
        let largest = values[d - 1].max(1.0);
        let nulls = values.iter().take_while(|&&value| value <= NULL_EIGENVALUE * largest).count();

        let null_basis =
            Mat::from_fn(d, nulls, |row, column| scales[row].sqrt() * vectors[(row, column)]);
        let filling = if problem.regulariser().is_zero() { IDLE_CURVATURE } else { NULL_CURVATURE };
        let mut matrix = mean + &null_basis * null_basis.transpose() * filling;
        dense::add_diagonal(&mut matrix, floor, &scales);
        dense::mirror_lower(&mut matrix);

        let least = values.get(nulls).copied().unwrap_or(largest);
        Self {
            metric: Curvature::full(matrix),
            is_singular: nulls > 0,
            is_ill_conditioned: largest > ILL_CONDITIONED * least,
            floor: least.min(FLATTEST),
        }
    }
}

/// The metric `B`, as an agent holds it.
#[derive(Clone)]
pub(crate) enum Curvature {
    Diagonal(Vec<f64>),
    LowRank(LowRank),
    Full { matrix: Multiple, factor: Triangular },
}

crate::support::opaque_debug!(Curvature);

impl Curvature {
    fn full(matrix: Mat<f64>) -> Self {
        Self::Full { factor: Triangular::of(&matrix), matrix: Multiple::of(matrix) }
    }

    pub(super) fn pack(&self) -> Vec<f64> {
        match self {
            Self::Diagonal(entries) => entries.clone(),
            Self::LowRank(it) => [&*it.shape().diagonal, &*it.shape().directions].concat(),
            Self::Full { matrix, .. } => Form::Full.pack(matrix.matrix()),
        }
    }

    pub(super) fn unpack(form: Form, packed: &[f64], dimension: usize) -> Self {
        match form {
            Form::Full => Self::full(form.unpack(packed, dimension)),
            Form::Diagonal | Form::Sketch { rank: 0 } => Self::Diagonal(packed.to_vec()),
            Form::Sketch { .. } => {
                let (diagonal, directions) = packed.split_at(dimension);
                let [diagonal, directions] = [diagonal, directions].map(Into::into);
                Self::LowRank(LowRank::of(DiagonalPlusLowRank {
                    diagonal,
                    weight: 1.0,
                    directions,
                }))
            }
        }
    }

    pub fn diagonal(&self) -> Vec<f64> {
        match self {
            Self::Diagonal(entries) => entries.clone(),
            Self::LowRank(it) => it.shape().whole_diagonal(),
            Self::Full { matrix, .. } => dense::diagonal(matrix.matrix()),
        }
    }

    /// `weight · B`, as a user can read it.
    pub fn times(&self, weight: f64) -> Metric {
        match self {
            Self::Diagonal(_) | Self::LowRank(_) => self.shared(weight),
            Self::Full { matrix, .. } => Metric::Matrix(matrix.matrix() * weight),
        }
    }

    /// `weight · B`, with no copy of a full matrix.
    pub fn shared(&self, weight: f64) -> Metric {
        match self {
            Self::Diagonal(entries) => {
                Metric::Diagonal(entries.iter().map(|it| weight * it).collect())
            }
            Self::LowRank(it) => Metric::LowRank(it.with_weight(weight)),
            Self::Full { matrix, .. } => Metric::Multiple(matrix.with_weight(weight)),
        }
    }

    /// Whether `other` is one of those.
    pub fn has_multiple(&self, other: &Metric) -> bool {
        /// Two entries that come from the same product differ by less than this part.
        const ROUNDING: f64 = 1e-14;
        match (self, other) {
            (Self::Full { matrix, .. }, Metric::Multiple(other)) => matrix.shares_with(other),
            (Self::LowRank(own), Metric::LowRank(other)) => own.shares_with(other),
            (Self::Diagonal(own), Metric::Diagonal(other)) => {
                let weight = other[0] / own[0];
                own.iter().zip(other).all(|(own, it)| (weight * own - it).abs() < ROUNDING * it)
            }
            _ => false,
        }
    }

    /// The flops of a product with `B` or its inverse.
    pub fn product_flops(&self) -> u64 {
        match self {
            Self::Diagonal(entries) => entries.len() as u64,
            Self::LowRank(it) => self.shared(1.0).product_flops(it.shape().dimension()),
            Self::Full { matrix, .. } => 2 * (matrix.matrix().nrows() as u64).pow(2),
        }
    }

    /// `force ← B⁻¹ force`
    pub fn solve(&self, force: &mut [f64]) {
        match self {
            Self::Diagonal(entries) => force.iter_mut().zip(entries).for_each(|(it, b)| *it /= b),
            Self::LowRank(it) => force.copy_from_slice(&it.inverse().times(force)),
            Self::Full { factor, .. } => _ = factor.solve(force),
        }
    }

    /// `‖force‖` in `B⁻¹`.
    pub(super) fn size_of_force(&self, force: &[f64]) -> f64 {
        let mut solved = force.to_vec();
        self.solve(&mut solved);
        dot(force, &solved).abs().sqrt()
    }

    /// `‖v‖²` in `B`.
    pub(super) fn square(&self, v: &[f64]) -> f64 {
        self.shared(1.0).quadratic_form(v).abs()
    }
}

/// The ascending eigenvalues and the eigenvectors of `matrix` with its coordinates divided by `√scales`, unless the
/// solver fails.
fn scaled_eigen(matrix: &Mat<f64>, scales: &[f64]) -> Option<(Vec<f64>, Mat<f64>)> {
    let scaled = Mat::from_fn(scales.len(), scales.len(), |row, column| {
        matrix[(row, column)] / (scales[row].sqrt() * scales[column].sqrt())
    });
    let eigen = decompose::symmetric_eigen(scaled.as_ref())?;
    Some((eigen.S().column_vector().iter().copied().collect(), eigen.U().to_owned()))
}
