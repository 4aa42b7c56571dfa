//! Proofs that every matrix in a ball is positive definite.

use faer::linalg::matmul::triangular::BlockStructure::{
    Rectangular, TriangularLower, TriangularUpper,
};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, Col, Mat, Par};
use hippo_core::unstable::decompose;

use super::{Ball, absolute, round_up, sum_error};

impl Ball {
    pub fn is_positive_definite(&self) -> bool {
        is_positive_definite(self)
    }

    /// At least 0, and the largest eigenvalue of every symmetric matrix in the ball. It is infinite if that is not known.
    pub fn largest_eigenvalue(&self) -> f64 {
        const ROOM: f64 = 1.01;
        let guess = decompose::symmetric_eigenvalues(self.centre.as_ref())
            .and_then(|values| values.last().copied());
        let bound =
            ROOM * guess.unwrap_or(f64::NAN).abs() + self.radius.norm_l2() + f64::MIN_POSITIVE;
        let rest = &Self::identity(self.centre.nrows()).times(bound) - self;
        if rest.is_positive_definite() { bound } else { f64::INFINITY }
    }
}

/// Whether every symmetric matrix `A` in the ball is positive definite.
///
/// For any `L` and any weights `s > 0`, it is enough that `(A − LLᵀ) diag(s)` is diagonally dominant. So
/// neither need be trusted. `L` is the factor of the centre less a shift that outweighs the errors.
fn is_positive_definite(ball: &Ball) -> bool {
    const SHIFT_OVER_ERROR: f64 = 2.0;
    let order = ball.centre.nrows();
    let factor_of = |matrix: &Mat<f64>| Some(decompose::cholesky(matrix.as_ref())?.L().to_owned());
    let Some(factor) = factor_of(&ball.centre) else { return false };

    // The weights √(A⁻¹)_kk put the least shift where it does the most harm.
    let mut inverse = Mat::zeros(order, order);
    invert_lower_triangular(inverse.as_mut(), factor.as_ref(), Par::Seq);
    let weights = Col::from_fn(order, |k| inverse.col(k).norm_l2());

    // Each row's weighted bound on what the radius, and rounding and underflow in LLᵀ, hide.
    let hidden = |factor: &Mat<f64>| {
        let size = absolute(factor);
        let reach = (size.transpose() * &weights).map(|&sum| round_up(sum, order));
        let underflow = Col::full(order, round_up(0.0, 0) * weights.sum());
        &ball.radius * &weights + size * reach * sum_error(order) + underflow
    };
    let errors = hidden(&factor);
    let mut shifted = ball.centre.clone();
    (0..order).for_each(|k| shifted[(k, k)] -= SHIFT_OVER_ERROR * errors[k] / weights[k]);
    let Some(factor) = factor_of(&shifted) else { return false };

    let mut rest = inverse;
    let errors = hidden(&factor);
    matmul(
        &mut rest,
        Rectangular,
        Accum::Replace,
        &factor,
        TriangularLower,
        factor.transpose(),
        TriangularUpper,
        -1.0,
        Par::Seq,
    );
    rest += &ball.centre;
    is_dominant(rest, &weights, &errors)
}

/// Whether in each row the weighted diagonal outweighs the other entries and the `errors`.
fn is_dominant(mut matrix: Mat<f64>, weights: &Col<f64>, errors: &Col<f64>) -> bool {
    let order = matrix.nrows();
    let diagonal = matrix.diagonal().column_vector().to_owned();
    matrix.diagonal_mut().fill(0.0);
    let others = absolute(&matrix) * weights;
    (0..order).all(|k| {
        let own = diagonal[k] * weights[k];
        weights[k] > 0.0 && own.is_finite() && round_up(others[k] + errors[k], 4 * order) < own
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `S(11ᵀ + gap · I)S`, whose entries may each be off by `S radius S`. Its scales `S` differ widely.
    fn nearly_singular(gap: f64, radius: f64) -> Ball {
        const ORDER: usize = 6;
        let scale = |j: usize, k: usize| 2f64.powi(40 * (j + k) as i32 - 200);
        Ball {
            centre: Mat::from_fn(ORDER, ORDER, |j, k| {
                (1.0 + gap * f64::from(j == k)) * scale(j, k)
            }),
            radius: Mat::from_fn(ORDER, ORDER, |j, k| radius * scale(j, k)),
        }
    }

    #[test]
    fn a_ball_is_definite_only_if_all_its_members_are() {
        assert!(is_positive_definite(&nearly_singular(1e-12, 0.0)));
        assert!(is_positive_definite(&nearly_singular(1e-6, 5e-8)));
        // Alternating signs take the least eigenvalue down by six times the radius.
        assert!(!is_positive_definite(&nearly_singular(1e-6, 1.7e-7)));
        for gap in [0.0, -1e-15, -1.0, f64::NAN, f64::INFINITY] {
            assert!(!is_positive_definite(&nearly_singular(gap, 0.0)), "{gap}");
        }
        for radius in [f64::NAN, f64::INFINITY] {
            assert!(!is_positive_definite(&nearly_singular(1.0, radius)), "{radius}");
        }
    }

    /// Rounding lets a plain Cholesky factorisation succeed on some of these.
    #[test]
    fn a_singular_matrix_that_factors_is_rejected() {
        let mut factored = 0;
        for seed in 0..200 {
            let rows = Mat::from_fn(4, 5, |j, k| {
                (1000.0 * f64::sin((seed * 20 + j * 5 + k).pow(2) as f64)).round()
            });
            let gram = rows.transpose() * &rows;
            factored += usize::from(decompose::cholesky(gram.as_ref()).is_some());
            assert!(!is_positive_definite(&Ball::exact(gram)), "{seed}");
        }
        assert!(factored > 20, "{factored}");
    }

    /// The factorisation reads one triangle, and the test must not.
    #[test]
    fn an_entry_that_the_factor_does_not_explain_is_rejected() {
        let mut ball = Ball::identity(3);
        ball.centre[(0, 2)] = -5.0;
        assert!(!is_positive_definite(&ball));
    }

    #[test]
    fn dominance_counts_the_weights_and_the_errors() {
        let matrix = faer::mat![[4.0, -1.0], [1.0, 1.0]];
        let weights = faer::col![0.5, 1.0];
        let holds = |errors| is_dominant(matrix.clone(), &weights, &errors);
        assert!(holds(faer::col![0.99, 0.49]));
        assert!(!holds(faer::col![1.0, 0.49]) && !holds(faer::col![0.99, 0.5]));
        assert!(!is_dominant(faer::mat![[-1.0]], &faer::col![-1.0], &faer::col![0.0]));
    }

    #[test]
    fn the_largest_eigenvalue_is_bounded_from_above() {
        let ball =
            Ball { centre: faer::mat![[2.0, 1.0], [1.0, 2.0]], radius: Mat::full(2, 2, 0.001) };
        assert!((3.002..3.05).contains(&ball.largest_eigenvalue()));
        assert_eq!(Ball::exact(Mat::full(1, 1, f64::NAN)).largest_eigenvalue(), f64::INFINITY);
    }
}
