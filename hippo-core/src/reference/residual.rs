//! Optimality judged without knowing the optimum.

use super::Scaled;
use crate::linalg::{Field, add_scaled, difference, dot, weighted_square};
use crate::problem::Problem;

/// The divisor follows `‖θ‖` up to this many times its size at the start.
const MOST_GROWTH: f64 = 1e6;

/// The relative residual of a solution `θ` and the agents' `x_i`: the larger of
///
/// - the dual residual `‖θ − prox(θ − D⁻¹Σ∇f_i(θ))‖`, which is 0 only at an optimum, and
/// - the primal residual, the root mean square of `‖x_i − θ‖`,
///
/// over `‖θ‖ + ‖D⁻¹Σ∇f_i(0)‖`. `D` is the diagonal of the curvature, and norms are in `D`.
/// Every gradient is taken at the same `θ`, so the agents need not be in step.
pub struct Residual {
    scaled: Scaled,
    /// The divisor's part that does not depend on `θ`.
    least_size: f64,
    /// Caps the divisor, so that a diverging run shows a growing residual.
    largest_size: f64,
}

crate::support::opaque_debug!(Residual);

impl Residual {
    /// Takes the problem's scales.
    pub fn new(problem: &Problem) -> Self {
        let scaled = Scaled::new(problem);
        let size = scaled.initial_slope + weighted_square(&scaled.scales, &scaled.start()).sqrt();
        // If 0 minimises the losses and g alike, coefficients count in units of 1.
        let unit = if size > 0.0 { 0.0 } else { scaled.scales.iter().sum::<f64>().sqrt() };
        Self {
            least_size: scaled.initial_slope + unit,
            largest_size: MOST_GROWTH * (size + unit),
            scaled,
        }
    }

    /// `theta`, moved into any constraint that it misses.
    pub fn feasible(&self, theta: Vec<f64>) -> Vec<f64> {
        self.scaled.problem.feasible(theta, &self.scaled.scales)
    }

    /// What these `iterates`, one for each loss, add to the sums that [`measure`](Self::measure) needs.
    pub fn sums(&self, theta: &[f64], iterates: &Field) -> Vec<f64> {
        let d = theta.len();
        let mut sums = vec![0.0; 2 * d + 2];
        for (loss, x) in self.scaled.problem.losses().zip(iterates.iter()) {
            let offset = difference(x, theta);
            loss.add_gradient(theta, &mut sums[..d]);
            add_scaled(&mut sums[d..2 * d], 1.0, &offset);
            sums[2 * d] += weighted_square(&self.scaled.scales, &offset);
            sums[2 * d + 1] += dot(&offset, &offset);
        }
        sums
    }

    /// The relative residual and the consensus error, from the sums over all agents.
    pub fn measure(&self, theta: &[f64], sums: &[f64]) -> (f64, f64) {
        let scaled = &self.scaled;
        let d = theta.len();
        let agents = self.scaled.problem.agents() as f64;
        let step = difference(&scaled.forward_backward(theta, &sums[..d], 1.0).0, theta);
        let pull: Vec<_> =
            step.iter().zip(&scaled.weights).map(|(step, weight)| step * weight).collect();
        let (dual, primal) = (scaled.dual_norm(&pull), (sums[2 * d] / agents).sqrt());
        let size = self.least_size + weighted_square(&scaled.scales, theta).sqrt();
        let spread = sums[2 * d + 1] / agents
            - sums[d..2 * d].iter().map(|sum| (sum / agents).powi(2)).sum::<f64>();
        // Unlike `max`, this keeps a NaN.
        let larger = if primal > dual || primal.is_nan() { primal } else { dual };
        let residual = larger / size.min(self.largest_size).max(f64::MIN_POSITIVE);
        (scaled.problem.finite_error(residual), spread.abs().sqrt())
    }
}
