//! From the agents' mean curvature to the metric `B`.

use faer::Mat;

use crate::linalg::{Triangular, decompose, dense, dot};
use crate::metric::{Metric, Multiple};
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

/// A mean curvature `Q̄`. Its eigenvalues are taken with each coordinate scaled to unit curvature.
pub(super) struct Curvature {
    /// `B`, which is `Q̄` made definite along its null directions.
    metric: Multiple,
    factor: Triangular,
    /// `diag(Q̄)`, with no zeros.
    pub scales: Vec<f64>,
    /// The least eigenvalue that is not null.
    least: f64,
    pub is_singular: bool,
    pub is_ill_conditioned: bool,
}

crate::support::opaque_debug!(Curvature);

impl Curvature {
    /// `B` also gets this `floor`, as a part of each coordinate's curvature.
    pub fn of(problem: &Problem, mean: &Mat<f64>, floor: f64) -> Self {
        let scales = without_zeros(&dense::diagonal(mean));
        let d = scales.len();
        let (mut values, mut vectors) =
            scaled_eigen(mean, &scales).unwrap_or_else(|| (vec![0.0; d], Mat::identity(d, d)));
        problem.pool().agree_on(&mut values);
        problem.pool().agree_on_entries(&mut vectors);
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
            factor: Triangular::of(&matrix),
            metric: Multiple::of(matrix),
            scales,
            least,
            is_singular: nulls > 0,
            is_ill_conditioned: largest > ILL_CONDITIONED * least,
        }
    }

    /// The floor for the curvatures of losses whose bound is `self`.
    pub fn floor(&self) -> f64 {
        self.least.min(FLATTEST)
    }

    /// `B`
    pub fn matrix(&self) -> &Mat<f64> {
        self.metric.matrix()
    }

    /// `weight · B`, with no copy of the matrix.
    pub fn shared(&self, weight: f64) -> Metric {
        Metric::Multiple(self.metric.with_weight(weight))
    }

    /// `B⁻¹ force`
    pub fn solve(&self, force: &[f64]) -> Vec<f64> {
        let mut solved = force.to_vec();
        self.factor.solve(&mut solved);
        solved
    }

    /// `‖force‖` in `B⁻¹`.
    pub fn size_of_force(&self, force: &[f64]) -> f64 {
        dot(force, &self.solve(force)).abs().sqrt()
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
