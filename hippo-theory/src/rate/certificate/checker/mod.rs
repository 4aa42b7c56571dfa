//! Decides whether a witness proves its rate, by Theorem 11 of `papers/proofs.md`.
//!
//! This, the model and its arithmetic are all that a certified rate rests on. Every rounding error is
//! bounded, so a failure anywhere can only reject.

use faer::linalg::matmul::triangular::BlockStructure::{
    Rectangular, TriangularLower, TriangularUpper,
};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, Col, Mat, Par};
use hippo_core::unstable::decompose;

use super::Witness;
use crate::model::ball::{absolute, round_up, sum_error};
use crate::model::{Ball, Block, Model};

/// Whether `P` is symmetric, `δ` is positive, the multipliers are allowed, `cP` exceeds the squared
/// distance, and the expected change of `vᵀPv` is below `−δ vᵀPv` for all inputs in their sectors.
pub(super) fn accepts(model: &Model, witness: &Witness) -> bool {
    let lyapunov = Ball::exact(witness.lyapunov.clone());
    witness.lyapunov == witness.lyapunov.transpose()
        && witness.decay > 0.0
        && model.sectors().all(|(sector, _)| witness.multipliers.of(sector.source) >= 0.0)
        && memory_fades(model, witness)
        && witness.distance_ratio > 0.0
        && is_positive_definite(&cover(model, witness, &lyapunov))
        && is_positive_definite(&-&excess(model, witness, &lyapunov))
}

/// The memory's multiplier `a` must obey `(1 + a)δ ≤ p_l`.
fn memory_fades(model: &Model, witness: &Witness) -> bool {
    round_up((1.0 + witness.multipliers.memory) * witness.decay, 8) <= model.leader_probability()
}

/// At least `c Σ vᵀPv` over the columns `v` of `start`.
pub(super) fn constant(witness: &Witness, start: &Mat<f64>) -> f64 {
    let (order, columns) = start.shape();
    let pushed = &Ball::exact(witness.lyapunov.clone()) * &Ball::exact(start.clone());
    let blur = absolute(&pushed.centre) * sum_error(order) + &pushed.radius;
    let sizes = absolute(start);
    let of_column = |k: usize| {
        let energy: f64 = start.col(k).transpose() * pushed.centre.col(k);
        energy.abs() + round_up(sizes.col(k).transpose() * blur.col(k), order + 2)
    };
    round_up(witness.distance_ratio * (0..columns).map(of_column).sum::<f64>(), columns + 2)
}

/// The form `c vᵀPv − Σ‖x̃_i‖²`.
fn cover(model: &Model, witness: &Witness, lyapunov: &Ball) -> Ball {
    let basis = Ball::exact(model.basis.clone());
    let distance = &basis.transpose() * &basis;
    let mut form = lyapunov.times(witness.distance_ratio);
    for agent in 0..model.layout.agents {
        let own = Vec::from_iter(model.layout.span(Block::X(agent)));
        form.add_at(&own, &own, -1.0, &distance);
    }
    form
}

/// The form `δ vᵀPv + 2Σ p_i vᵀPD_iξ + Σ p_ij ξᵀD_iᵀPD_jξ + 2Σ τ (left ξ)ᵀ(right ξ)`.
fn excess(model: &Model, witness: &Witness, lyapunov: &Ball) -> Ball {
    let state = Vec::from_iter(0..model.order());
    let size = model.order() + model.inputs();
    let transposed: Vec<_> = model.parts.iter().map(|part| part.change.transpose()).collect();

    // The form's matrix is this one plus its transpose.
    let mut half = Ball::zeros(size, size);
    half.add_at(&state, &state, 0.5 * witness.decay, lyapunov);
    for (j, second) in model.parts.iter().enumerate() {
        let pushed = &lyapunov.select(&state, &second.rows) * &second.change;
        half.add_at(&state, &second.columns, model.together[(j, j)], &pushed);
        let columns = Vec::from_iter(0..second.columns.len());
        for (i, first) in model.parts[..=j].iter().enumerate() {
            let share = if i == j { 0.5 } else { 1.0 } * model.together[(i, j)];
            if share != 0.0 {
                let term = &transposed[i] * &pushed.select(&first.rows, &columns);
                half.add_at(&first.columns, &second.columns, share, &term);
            }
        }
    }
    for (sector, columns) in model.sectors() {
        let term = &sector.left.transpose() * &sector.right;
        half.add_at(columns, columns, witness.multipliers.of(sector.source), &term);
    }
    &half + &half.transpose()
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
mod tests;
