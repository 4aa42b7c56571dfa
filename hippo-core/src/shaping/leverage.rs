//! An agent's leverage `ℓ_i`, the largest eigenvalue of `B⁻¹Q_i`: how many times stiffer than the metric its loss is
//! in some direction. An outlier or a rare feature makes it large.

use super::curvature::Curvature;
use super::own::OwnCurvature;
use crate::linalg::{Cholesky, dot};
use crate::support::factorisation_flops;

/// A gradient step is stable if `Δ_i` exceeds half of the curvature.
pub(crate) const GRADIENT_DAMPING: f64 = 0.55;
/// The steps of the power method. A rough value is enough.
pub(crate) const POWER_STEPS: u64 = 8;
/// A damping that proves too small is multiplied by this, at most so many times.
const RAISE: f64 = 1.2;
const MOST_RAISES: usize = 100;

/// An estimate from below, of a symmetric matrix `own` in the metric. It is at least 1, the leverage of the mean.
pub(crate) fn estimate(own: &OwnCurvature, metric: &Curvature, flops: &mut u64) -> f64 {
    *flops += POWER_STEPS * (own.product_flops() + metric.product_flops());
    let start = metric
        .diagonal()
        .into_iter()
        .zip(1u32..)
        .map(|(scale, k)| f64::from(k).sin() / scale.sqrt());
    let mut direction: Vec<_> = start.collect();
    let mut estimate = 1.0;
    for _ in 0..POWER_STEPS {
        let force = own.times(&direction);
        let mut next = force.clone();
        metric.solve(&mut next);
        let (after, before) = (dot(&next, &force), dot(&direction, &force));
        if !(after > 0.0 && before > 0.0 && (after / before).is_finite()) {
            break;
        }
        estimate = after / before;
        direction = next.iter().map(|entry| entry / after.sqrt()).collect();
    }
    f64::max(estimate, 1.0)
}

/// A `δ` with `δB ≻ bound/2`, which is what a gradient step needs. It begins from the bound's `leverage`, if that is known.
pub(crate) fn safe_damping(
    bound: &OwnCurvature,
    leverage: Option<f64>,
    metric: &Curvature,
    flops: &mut u64,
) -> f64 {
    let mut damping = GRADIENT_DAMPING * leverage.unwrap_or_else(|| estimate(bound, metric, flops));
    // With no matrix to confirm it, the estimate is doubled.
    let OwnCurvature::Matrix(bound) = bound else { return 2.0 * damping };
    let d = bound.nrows();
    let mut cholesky = Cholesky::new(d);
    for _ in 0..MOST_RAISES {
        *flops += factorisation_flops(d);
        let mut excess = bound * -0.5;
        metric.shared(damping).add_to(&mut excess, 1.0);
        if cholesky.try_factor(&excess, 0.0) {
            break;
        }
        damping *= RAISE;
    }
    damping
}
