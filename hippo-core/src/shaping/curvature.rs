//! From the agents' mean curvature to the metric `B`.

use std::fmt;

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::linalg::{Triangular, decompose, dense, dot};
use crate::metric::{Metric, Multiple};
use crate::problem::{Problem, without_zeros};
use crate::support::{decomposition_flops, factorisation_flops};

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

/// The metric in which a method works.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Precondition {
    /// That of the coordinates as they are.
    #[default]
    None,
    /// The diagonal of the agents' mean curvature.
    Diagonal,
    /// All of it.
    Hessian,
}

/// How much of a symmetric matrix is kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Diagonal,
    Full,
}

impl fmt::Display for Precondition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

impl Precondition {
    pub(crate) fn form(self) -> Option<Form> {
        match self {
            Self::None => None,
            Self::Diagonal => Some(Form::Diagonal),
            Self::Hessian => Some(Form::Full),
        }
    }
}

impl Form {
    /// The floats of a packed matrix.
    pub fn length(self, dimension: usize) -> usize {
        match self {
            Self::Diagonal => dimension,
            Self::Full => dimension * (dimension + 1) / 2,
        }
    }

    /// The diagonal, or the lower triangle column by column.
    pub fn pack(self, matrix: &Mat<f64>) -> Vec<f64> {
        let d = matrix.nrows();
        let mut packed = Vec::with_capacity(self.length(d));
        (0..d).for_each(|k| packed.extend(&matrix.col_as_slice(k)[self.rows(k, d)]));
        packed
    }

    pub fn unpack(self, mut packed: &[f64], dimension: usize) -> Mat<f64> {
        let mut matrix = Mat::zeros(dimension, dimension);
        for k in 0..dimension {
            let column = &mut matrix.col_as_slice_mut(k)[self.rows(k, dimension)];
            let (entries, rest) = packed.split_at(column.len());
            column.copy_from_slice(entries);
            packed = rest;
        }
        dense::mirror_lower(&mut matrix);
        matrix
    }

    fn rows(self, column: usize, dimension: usize) -> std::ops::Range<usize> {
        column..if self == Self::Full { dimension } else { column + 1 }
    }

    /// The root's, to make a metric of a mean.
    pub fn flops(self, dimension: usize) -> u64 {
        match self {
            Self::Diagonal => dimension as u64,
            Self::Full => decomposition_flops(dimension) + factorisation_flops(dimension),
        }
    }
}

/// A mean curvature `Q̄`, made definite. Its eigenvalues are taken with each coordinate scaled to unit curvature.
pub(super) struct Definite {
    /// `B`
    pub matrix: Mat<f64>,
    pub is_singular: bool,
    pub is_ill_conditioned: bool,
    /// The floor for the curvatures of losses whose bound is `Q̄`.
    pub floor: f64,
}

impl Definite {
    /// `B` also gets this `floor`, as a part of each coordinate's curvature.
    pub fn of(problem: &Problem, form: Form, mean: &Mat<f64>, floor: f64) -> Self {
        let scales = without_zeros(&dense::diagonal(mean));
        let d = scales.len();
        if form == Form::Diagonal {
            let mut matrix = Mat::zeros(d, d);
            dense::add_diagonal(&mut matrix, 1.0, &scales);
            return Self { matrix, is_singular: false, is_ill_conditioned: false, floor: 0.0 };
        }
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
            matrix,
            is_singular: nulls > 0,
            is_ill_conditioned: largest > ILL_CONDITIONED * least,
            floor: least.min(FLATTEST),
        }
    }
}

/// The metric `B`, as an agent holds it.
pub(crate) enum Curvature {
    Diagonal(Vec<f64>),
    Full { matrix: Multiple, factor: Triangular },
}

crate::support::opaque_debug!(Curvature);

impl Curvature {
    pub(super) fn new(form: Form, matrix: Mat<f64>) -> Self {
        match form {
            Form::Diagonal => Self::Diagonal(dense::diagonal(&matrix)),
            Form::Full => {
                Self::Full { factor: Triangular::of(&matrix), matrix: Multiple::of(matrix) }
            }
        }
    }

    pub(super) fn pack(&self) -> Vec<f64> {
        match self {
            Self::Diagonal(entries) => entries.clone(),
            Self::Full { matrix, .. } => Form::Full.pack(matrix.matrix()),
        }
    }

    pub fn diagonal(&self) -> Vec<f64> {
        match self {
            Self::Diagonal(entries) => entries.clone(),
            Self::Full { matrix, .. } => dense::diagonal(matrix.matrix()),
        }
    }

    /// `weight · B`, as a user can read it.
    pub fn times(&self, weight: f64) -> Metric {
        match self {
            Self::Diagonal(_) => self.shared(weight),
            Self::Full { matrix, .. } => Metric::Matrix(matrix.matrix() * weight),
        }
    }

    /// `weight · B`, with no copy of a full matrix.
    pub fn shared(&self, weight: f64) -> Metric {
        match self {
            Self::Diagonal(entries) => {
                Metric::Diagonal(entries.iter().map(|it| weight * it).collect())
            }
            Self::Full { matrix, .. } => Metric::Multiple(matrix.with_weight(weight)),
        }
    }

    /// Whether `other` is one of those.
    pub fn has_multiple(&self, other: &Metric) -> bool {
        /// Two entries that come from the same product differ by less than this part.
        const ROUNDING: f64 = 1e-14;
        match (self, other) {
            (Self::Full { matrix, .. }, Metric::Multiple(other)) => matrix.shares_with(other),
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
            Self::Full { matrix, .. } => 2 * (matrix.matrix().nrows() as u64).pow(2),
        }
    }

    /// `force ← B⁻¹ force`
    pub fn solve(&self, force: &mut [f64]) {
        match self {
            Self::Diagonal(entries) => force.iter_mut().zip(entries).for_each(|(it, b)| *it /= b),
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
