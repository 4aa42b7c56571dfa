//! FISTA with backtracking and adaptive restart, for problems too wide for a Hessian.

use super::{Candidate, Scaled};
use crate::linalg::{difference, weighted_square};
use crate::support::stop_if_cancelled;

const STEPS_PER_CHECK: usize = 25;
/// Enough to solve any problem that this method can.
pub(super) const ALL_CHECKS: usize = 4000;
/// A residual this small is at rounding.
const SOLVED: f64 = 1e-15;
/// Without progress it goes on for half as long again as it has run, and this many checks more.
const PATIENCE: usize = 8;

pub(super) fn solve(scaled: &Scaled, start: Vec<f64>, checks: usize) -> Candidate {
    let problem = &scaled.problem;
    let mut x = start;
    let mut best = scaled.certify(&x, &problem.gradient(&x));
    let mut extrapolated = x.clone();
    let mut momentum = 1.0f64;
    let mut lipschitz = 1.0;
    let mut improved_at = 0;
    for check in 1..=checks {
        for _ in 0..STEPS_PER_CHECK {
            stop_if_cancelled();
            let gradient = problem.gradient(&extrapolated);
            let (next, step) = loop {
                let next = scaled.forward_backward(&extrapolated, &gradient, lipschitz).0;
                let step = difference(&next, &extrapolated);
                if problem.divergence(&extrapolated, &step)
                    > 0.5 * lipschitz * weighted_square(&scaled.weights, &step)
                {
                    lipschitz *= 2.0;
                } else {
                    break (next, step);
                }
            };
            let progress = difference(&next, &x);
            if (0..x.len()).map(|k| scaled.weights[k] * step[k] * progress[k]).sum::<f64>() < 0.0 {
                momentum = 1.0;
                lipschitz *= 0.5;
            }
            let next_momentum = 0.5 + (0.25 + momentum * momentum).sqrt();
            extrapolated = next
                .iter()
                .zip(&progress)
                .map(|(x, progress)| x + (momentum - 1.0) / next_momentum * progress)
                .collect();
            x = next;
            momentum = next_momentum;
        }
        let candidate = scaled.certify(&x, &problem.gradient(&x));
        if candidate.residual < best.residual {
            best = candidate;
            improved_at = check;
        }
        if best.residual <= SOLVED || check > improved_at + improved_at / 2 + PATIENCE {
            break;
        }
    }
    best
}
