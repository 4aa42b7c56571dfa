//! The slowest modes of a step `v⁺ = v + Dv`.

use faer::{Mat, c64};
use hippo_core::unstable::decompose;

use super::budget::product_flops;
use crate::obstacle::{NotApplicable, Obstacle, require};

/// A decay below this is lost in rounding.
pub(super) const LEAST_DECAY: f64 = 1e-12;
pub(super) const UNRESOLVED: &str =
    "the rate is 1 to rounding: the optimum is not unique, or progress is too slow to resolve";
/// The eigensolver takes as long as this many matrix products, as timed.
const PRODUCTS_PER_SOLVE: f64 = 40.0;

/// The time that [`eigenvalues`] takes, in the flops of a matrix product.
pub(super) fn eigenvalue_flops(order: usize) -> f64 {
    PRODUCTS_PER_SOLVE * product_flops(order)
}

/// The eigenvalues of `D`.
pub(super) fn eigenvalues(change: &Mat<f64>) -> Result<Vec<c64>, NotApplicable> {
    require(change.is_all_finite(), Obstacle::Numerics, "the iteration's matrix overflows")?;
    decompose::eigenvalues(balanced(change).as_ref())
        .ok_or_else(|| Obstacle::Numerics.because("the eigensolver did not converge"))
}

/// `1 − ρ(I + D)²`, from the growth of the step's powers, with a relative error of about `accuracy`.
/// It takes a few dozen products, and no ill-conditioned eigenvector can mislead it.
pub(super) fn decay_by_squaring(change: &Mat<f64>, accuracy: f64) -> f64 {
    /// After this many squarings, even the least decay has shown.
    const MOST_SQUARINGS: i32 = 64;
    let mut power = balanced(change) + Mat::<f64>::identity(change.nrows(), change.nrows());
    // The logarithm of the norm of the power, for each step in it.
    let mut growth = 0.0;
    for squarings in 0..MOST_SQUARINGS {
        let steps = 2f64.powi(squarings);
        let norm = power.norm_l2();
        let correction = norm.ln() / steps;
        growth += correction;
        // The error is the logarithm of the transient over the steps; corrections halve as it does.
        if !growth.is_finite() || (steps * growth.abs()) * accuracy > 1.0 {
            return -(2.0 * (growth + if norm > 0.0 { correction } else { 0.0 })).exp_m1();
        }
        power /= norm;
        power = &power * &power;
    }
    0.0
}

/// Osborne's scaling of the coordinates, by powers of 2. Without it the eigenvalues
/// lose their digits when `x` and the duals differ much in size.
fn balanced(matrix: &Mat<f64>) -> Mat<f64> {
    const SWEEPS: usize = 12;
    let size = matrix.nrows();
    let mut scales = vec![1f64; matrix.nrows()];
    let transposed = matrix.transpose().to_owned();
    for _ in 0..SWEEPS {
        for k in 0..size {
            let others = || (0..size).filter(|&other| other != k);
            let row: f64 = others().map(|other| transposed[(other, k)].abs() * scales[other]).sum();
            let column: f64 = others().map(|other| matrix[(other, k)].abs() / scales[other]).sum();
            scales[k] = Some((0.5 * (row / column).log2()).round().exp2())
                .filter(|scale| scale.is_normal())
                .unwrap_or(scales[k]);
        }
    }
    Mat::from_fn(size, size, |row, column| matrix[(row, column)] * scales[column] / scales[row])
}
