//! What a reshaping reads from the run beside its curvatures, so that a softer metric cannot blow it up.
//!
//! An error in a dual moves an agent by that error over its penalty. So a metric that softens tenfold makes the agents
//! swing ten times as far, and where a loss is nearly linear, it is flatter still out there. Two rules break that circle.

use faer::Mat;

use super::curvature::Curvature;
use crate::hippo::shaping::Standing;
use crate::instance::Instance;
use crate::linalg::{add_scaled, dense, difference};
use crate::support::Costs;

/// A new metric keeps at least this part of the last, since a curvature far from the optimum may vanish.
const LEAST_KEPT: f64 = 0.1;
/// At the optimum `Σλ_i = −Σ∇f_i`, so `‖Σλ_i‖ ≤ Σ‖∇f_i‖`. On the way it may be this many times that.
const DUAL_MARGIN: f64 = 2.0;

/// Sums over the agents. Lengths are in the last metric, and forces in its inverse.
pub(super) struct Movement {
    /// The leader's.
    pub theta: Vec<f64>,
    /// `Σ∇f_i(x_i)`
    pub gradient: Vec<f64>,
    /// How far `θ` has come since the last shaping.
    travel: f64,
    /// The root mean square of `‖x_i − θ‖`.
    spread: f64,
    /// `Σ‖∇f_i(x_i)‖`
    gradients: f64,
    /// `‖Σλ_i‖`
    multiplier: f64,
}

impl Movement {
    pub fn of(
        instance: &Instance,
        standing: &Standing<'_>,
        (last_theta, metric): (&[f64], &Curvature),
        costs: &mut Costs,
    ) -> Self {
        let problem = instance.problem();
        let pool = problem.pool();
        let agents = instance.agents();
        let d = instance.dimension();
        let x = standing.run.iterates();
        // It is 0 at every process but the leader's.
        let mut theta = standing.run.solution();
        pool.sum(&mut theta);
        let square_from_theta =
            |x: &[f64]| dense::quadratic_form(metric.matrix(), &difference(x, &theta)).abs();

        let mut gradient = vec![0.0; d];
        let mut gradients = 0.0;
        for (loss, x) in problem.losses().zip(x.iter()) {
            let mut own = vec![0.0; d];
            loss.add_gradient(x, &mut own);
            gradients += metric.size_of_force(&own);
            add_scaled(&mut gradient, 1.0, &own);
        }
        pool.sum(&mut gradient);
        let mut multiplier = vec![0.0; d];
        standing.lambda.iter().for_each(|lambda| add_scaled(&mut multiplier, 1.0, lambda));
        pool.sum(&mut multiplier);
        let mut sums = [x.iter().map(square_from_theta).sum(), gradients];
        pool.sum(&mut sums);
        let [squares, gradients] = sums;

        // θ goes down the tree, and the sums come up. Each length takes a product with a triangle.
        costs.send(agents - 1, d);
        costs.send(agents - 1, 2 * d + sums.len());
        let lengths = 2 * agents + 2;
        let flops =
            problem.sum(|loss| loss.flops().gradient as f64) as u64 + (lengths * d * d) as u64;
        costs.gradients += agents as u64;
        costs.compute(flops, flops);

        let travel = square_from_theta(last_theta).sqrt();
        Self {
            theta,
            gradient,
            travel,
            spread: (squares / agents as f64).sqrt(),
            gradients,
            multiplier: metric.size_of_force(&multiplier),
        }
    }

    /// The mean curvature `fresh`, mixed with the `last`. So much of that is kept that the agents' spread, though
    /// magnified, stays within the distance that the run has really come.
    pub fn soften(&self, last: &Mat<f64>, fresh: Mat<f64>) -> Mat<f64> {
        let kept = if self.spread < self.travel {
            (self.spread / self.travel).max(LEAST_KEPT)
        } else {
            1.0
        };
        let mut mixed = fresh * (1.0 - kept);
        dense::add_matrix(&mut mixed, kept, last);
        mixed
    }

    /// The factor on every dual. It is below 1 if a stiff metric has driven them past what the losses could ask for.
    pub fn dual_factor(&self) -> f64 {
        let allowed = DUAL_MARGIN * self.gradients;
        if self.multiplier > allowed { allowed / self.multiplier } else { 1.0 }
    }
}
