//! FISTA with backtracking and adaptive restart, for problems too wide for a Hessian.

use super::{Candidate, Scaled};
use crate::linalg::{difference, weighted_square};

const STEPS_PER_CHECK: usize = 25;
/// Enough to solve any problem that this method can.
pub(super) const ALL_CHECKS: usize = 4000;

pub(super) fn solve(scaled: &Scaled, start: Vec<f64>, checks: usize) -> Candidate {
    let problem = &scaled.problem;
    let mut x = start;
    let mut best = scaled.certify(&x, &problem.gradient(&x));
    let (mut ahead, mut momentum, mut stiffness, mut improved_at) = (x.clone(), 1.0f64, 1.0, 0);
    for check in 1..=checks {
        for _ in 0..STEPS_PER_CHECK {
            let gradient = problem.gradient(&ahead);
            let (next, step) = loop {
                let next = scaled.forward_backward(&ahead, &gradient, stiffness).0;
                let step = difference(&next, &ahead);
                if problem.divergence(&ahead, &step)
                    > 0.5 * stiffness * weighted_square(&scaled.weights, &step)
                {
                    stiffness *= 2.0;
                } else {
                    break (next, step);
                }
            };
            let progress = difference(&next, &x);
            if (0..x.len()).map(|k| scaled.weights[k] * step[k] * progress[k]).sum::<f64>() < 0.0 {
                (momentum, stiffness) = (1.0, 0.5 * stiffness);
            }
            let next_momentum = 0.5 + (0.25 + momentum * momentum).sqrt();
            ahead = next
                .iter()
                .zip(&progress)
                .map(|(x, progress)| x + (momentum - 1.0) / next_momentum * progress)
                .collect();
            (x, momentum) = (next, next_momentum);
        }
        let candidate = scaled.certify(&x, &problem.gradient(&x));
        if candidate.residual < best.residual {
            (best, improved_at) = (candidate, check);
        }
        if best.residual <= 1e-15 || check > improved_at + improved_at / 2 + 8 {
            break;
        }
    }
    best
}
