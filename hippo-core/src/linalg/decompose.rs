//! faer's dense decompositions, for `f64`.
//!
//! faer is generic, so each crate that calls it compiles these routines again, for several seconds each.
//! The crates of this workspace call them here, where they are compiled once.

use faer::linalg::solvers::{Llt, PartialPivLu, SelfAdjointEigen};
use faer::{MatRef, Side};

/// The eigenvectors and ascending eigenvalues of a symmetric matrix, from its lower triangle.
/// `None` if the solver does not converge.
#[inline(never)]
pub fn symmetric_eigen(matrix: MatRef<'_, f64>) -> Option<SelfAdjointEigen<f64>> {
    matrix.self_adjoint_eigen(Side::Lower).ok()
}

/// As [`symmetric_eigen`], without the vectors.
#[inline(never)]
pub fn symmetric_eigenvalues(matrix: MatRef<'_, f64>) -> Option<Vec<f64>> {
    matrix.self_adjoint_eigenvalues(Side::Lower).ok()
}

/// The Cholesky factorisation, from the lower triangle. `None` if the matrix is not positive definite.
#[inline(never)]
pub fn cholesky(matrix: MatRef<'_, f64>) -> Option<Llt<f64>> {
    matrix.llt(Side::Lower).ok()
}

/// The LU factorisation with partial pivoting.
#[inline(never)]
pub fn lu(matrix: MatRef<'_, f64>) -> PartialPivLu<f64> {
    matrix.partial_piv_lu()
}
