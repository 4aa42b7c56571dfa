//! The agents' mean Hessian, in the forms that the penalties take.

use faer::Mat;

use crate::linalg::{decompose, dense};
use crate::metric::Metric;
use crate::problem::{Problem, without_zeros};

/// An eigenvalue below this part of the largest is rounding: no row bears on its direction.
const NULL_EIGENVALUE: f64 = 1e-14;
/// The curvature that a full penalty gives such a direction when there is a `g`. Only `g` decides
/// there, so the penalty should stay out of its way. Less would magnify rounding.
const NULL_CURVATURE: f64 = 1e-6;
/// The same in a diagonal, which cannot tell such a direction from the others.
const MIDDLING_CURVATURE: f64 = 0.2;
/// A loss that flattens in some directions only leaves `g` to decide there, and its duals then crawl. So no
/// direction gets less than this curvature, unless the data itself has one as flat.
const FLATTEST: f64 = 1e-3;
/// Above this condition number, products with plain Gram matrices lose digits that a solution needs.
const ILL_CONDITIONED: f64 = 1e7;
/// Two estimates are alike if no coordinate's curvature differs by more than this factor.
const ALIKE: f64 = 1.5;

/// A mean Hessian `Q̄`. Its eigenvalues are taken with each coordinate scaled to unit curvature.
#[derive(Debug, Clone)]
pub(super) struct Curvature {
    /// `Q̄`, made definite along its null directions.
    pub matrix: Mat<f64>,
    /// `diag(Q̄)`: a coordinate's curvature while the others stay fixed.
    pub diagonal: Vec<f64>,
    /// `1/diag(Q̄⁻¹)`: its Schur complement, which is its curvature while the others adapt.
    pub schur: Vec<f64>,
    /// The direction in which `Q̄` is largest, and by how much it exceeds every other.
    spike: (Vec<f64>, f64),
    /// The least eigenvalue that is not null.
    least: f64,
    pub is_singular: bool,
    pub is_ill_conditioned: bool,
}

/// Eigenvalues, ascending, and their eigenvectors.
pub(super) struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
}

impl Curvature {
    pub fn of(problem: &Problem, mean: &Mat<f64>) -> Self {
        let diagonal = without_zeros(&dense::diagonal(mean));
        let d = diagonal.len();
        let Eigen { mut values, mut vectors } = Eigen::scaled(mean, &diagonal)
            .unwrap_or_else(|| Eigen { values: vec![0.0; d], vectors: Mat::identity(d, d) });
        problem.pool().agree_on(&mut values);
        problem.pool().agree_on_entries(&mut vectors);
        let largest = values[d - 1].max(1.0);
        let nulls = values.iter().take_while(|&&value| value <= NULL_EIGENVALUE * largest).count();
        let unscaled = |row: usize, column: usize| diagonal[row].sqrt() * vectors[(row, column)];

        let null_basis = Mat::from_fn(d, nulls, unscaled);
        let filling =
            if problem.regulariser().is_zero() { MIDDLING_CURVATURE } else { NULL_CURVATURE };
        let mut matrix = mean + &null_basis * null_basis.transpose() * filling;
        dense::mirror_lower(&mut matrix);

        let mut inverse_diagonal = vec![0.0; d];
        for (index, &value) in values.iter().enumerate() {
            let value = if index < nulls { MIDDLING_CURVATURE } else { value };
            let entries = inverse_diagonal.iter_mut().zip(vectors.col_as_slice(index));
            entries.for_each(|(sum, entry)| *sum += entry * entry / value);
        }
        let excess = values[d - 1] - values[d.saturating_sub(2)];
        let least = values.get(nulls).copied().unwrap_or(largest);
        Self {
            matrix,
            least,
            schur: diagonal
                .iter()
                .zip(inverse_diagonal)
                .map(|(diagonal, inverse_diagonal)| diagonal / inverse_diagonal)
                .collect(),
            spike: ((0..d).map(|row| unscaled(row, d - 1)).collect(), excess),
            is_singular: nulls > 0,
            is_ill_conditioned: largest > ILL_CONDITIONED * least,
            diagonal,
        }
    }

    /// The floor for the Hessians of losses whose bound is `self`.
    pub fn floor(&self) -> f64 {
        self.least.min(FLATTEST)
    }

    /// With this part of each coordinate's curvature added to the matrix.
    pub fn with_floor(mut self, floor: f64) -> Self {
        dense::add_diagonal(&mut self.matrix, floor, &self.diagonal);
        self
    }

    /// The diagonal that stands in for `Q̄`: the geometric mean of its own diagonal and the Schur complements.
    pub fn diagonal_model(&self) -> Vec<f64> {
        self.diagonal
            .iter()
            .zip(&self.schur)
            .map(|(diagonal, schur)| diagonal.sqrt() * schur.sqrt())
            .collect()
    }

    /// That diagonal, plus `Q̄`'s largest direction. Correlated features make it far stiffer than the rest.
    pub fn spiked(&self) -> Metric {
        let (direction, weight) = self.spike.clone();
        Metric::Spiked { diagonal: self.diagonal_model(), weight, direction }
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let mut pairs =
            self.diagonal.iter().zip(&other.diagonal).chain(self.schur.iter().zip(&other.schur));
        pairs.all(|(own, other)| (1.0 / ALIKE..=ALIKE).contains(&(own / other)))
    }
}

impl Eigen {
    /// Of `matrix` with its coordinates divided by `√scales`, unless the solver fails.
    pub fn scaled(matrix: &Mat<f64>, scales: &[f64]) -> Option<Self> {
        let scaled = Mat::from_fn(scales.len(), scales.len(), |row, column| {
            matrix[(row, column)] / (scales[row].sqrt() * scales[column].sqrt())
        });
        let eigen = decompose::symmetric_eigen(scaled.as_ref())?;
        let values = eigen.S().column_vector().iter().copied().collect();
        Some(Self { values, vectors: eigen.U().to_owned() })
    }
}
