//! faer's dense decompositions, for `f64`.
//!
//! faer is generic, so each crate that calls it compiles these routines again, for several seconds each.
//! The crates of this workspace call them here, where they are compiled once.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors, EvdParams};
use faer::linalg::solvers::{ColPivQr, Llt, PartialPivLu, SelfAdjointEigen};
use faer::{Auto, Mat, MatRef, Par, Side, c64};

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

/// The QR factorisation with pivoted columns, which reveals a rank.
#[inline(never)]
pub fn pivoted_qr(matrix: MatRef<'_, f64>) -> ColPivQr<f64> {
    matrix.col_piv_qr()
}

/// The eigenvalues of a square matrix with entries of moderate size. `None` if the solver does not converge.
///
/// faer's blocked QR can spin for many minutes on the matrices of iterations, and it reports no failure. So this uses the
/// plain QR, shifts their many equal eigenvalues to where they deflate, and checks the result against the trace.
#[inline(never)]
pub fn eigenvalues(matrix: MatRef<'_, f64>) -> Option<Vec<c64>> {
    const SHIFT: f64 = 3.0;
    /// The eigenvalues must add up to the trace within this part of the norm.
    const TRACE_TOLERANCE: f64 = 1e-9;
    let size = matrix.nrows();
    let mut params = <EvdParams as Auto<f64>>::auto();
    params.schur.blocking_threshold = size + 1;
    let shifted = matrix + Mat::<f64>::identity(size, size) * SHIFT;
    let [mut real, mut imaginary] = [(); 2].map(|()| Diag::<f64>::full(size, f64::NAN));
    let scratch = evd::evd_scratch::<f64>(
        size,
        ComputeEigenvectors::No,
        ComputeEigenvectors::No,
        Par::Seq,
        params.into(),
    );
    let mut scratch = MemBuffer::new(scratch);
    let outcome = evd::evd_real(
        shifted.as_ref(),
        real.as_mut(),
        imaginary.as_mut(),
        None,
        None,
        Par::Seq,
        MemStack::new(&mut scratch),
        params.into(),
    );
    let trace_error = real.column_vector().sum() - shifted.diagonal().column_vector().sum();
    let is_right = outcome.is_ok() && trace_error.abs() <= TRACE_TOLERANCE * shifted.norm_l2();
    is_right.then(|| (0..size).map(|k| c64::new(real[k] - SHIFT, imaginary[k])).collect())
}
