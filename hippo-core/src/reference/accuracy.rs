//! Whether a solution is right, by the optimum's own scales and whatever the start was.

use super::{Reference, Scaled};
use crate::linalg::{Field, difference, dot, weighted_square};

/// How far from `x*`, relatively, the rounding in a run may leave a point.
pub(crate) const ROUNDING: f64 = 1024.0 * f64::EPSILON;

/// The scales against which a solution's excess `l(θ) − l(x*)` is judged.
#[derive(Clone, Copy, Default)]
pub(super) struct Scales {
    /// What the tolerance is relative to.
    scale: f64,
    /// The excess in `Σ f_i` that rounding explains.
    smooth_floor: f64,
    /// The same in `g`, whose value has a first-order part.
    kink_floor: f64,
}

impl Scales {
    pub fn of(reference: &Reference, scaled: &Scaled) -> Self {
        let x = reference.solution();
        let subgradient = reference.subgradient();
        let terms = weighted_square(&scaled.scales, x)
            + scaled.initial_slope.powi(2)
            + 2.0 * reference.objective().abs();
        // With x* = 0 and l(x*) = 0 the problem has no scale, so coefficients count in units of 1.
        let terms = if terms > 0.0 { terms } else { scaled.scales.iter().sum() };
        let first_order: f64 = x.iter().zip(subgradient).map(|(x, slope)| (x * slope).abs()).sum();
        let smooth_floor = 0.5 * ROUNDING.powi(2) * terms;

        let fall = reference.excess(&scaled.start());
        let objective = reference.objective().abs();
        let own = if objective > smooth_floor { objective } else { spread(reference, scaled) };
        Self { scale: own.min(fall).max(0.0), smooth_floor, kink_floor: ROUNDING * first_order }
    }
}

/// The scale of an exact fit: the excess that is left when the best single feature has done what it can.
/// With an intercept that is at most the target's variation about its mean, whatever that mean is.
///
/// Only a quadratic gives it in closed form. Any other loss gets 0, and so goes on to the floor.
fn spread(reference: &Reference, scaled: &Scaled) -> f64 {
    if !scaled.problem.is_quadratic() {
        return 0.0;
    }
    let mut point = vec![0.0; scaled.scales.len()];
    let gradient = scaled.problem.gradient(&point);
    let gain = |k: usize| gradient[k].abs() / scaled.scales[k].sqrt();
    // Where the gains tie to rounding, the last feature wins, as an intercept should.
    let most = (0..point.len()).map(gain).fold(0.0, f64::max);
    let best = (0..point.len()).rfind(|&k| gain(k) >= (1.0 - ROUNDING) * most).unwrap_or(0);
    point[best] = -gradient[best] / scaled.scales[best];
    reference.excess(&point)
}

impl Reference {
    /// `l(x) − l(x*)`, from the rows. Unlike the [`gap`](Self::gap), it is negative for an `x` that beats
    /// an inexact `x*`.
    pub(crate) fn excess(&self, x: &[f64]) -> f64 {
        let offset = difference(x, self.solution());
        self.problem.divergence(self.solution(), &offset)
            + self.regulariser_gap(x)
            + dot(&self.optimum.imbalance, &offset)
    }

    /// Whether an excess is within `tolerance`: relative to `l(x*)`, and to the fall from the origin.
    pub(crate) fn accepts(&self, excess: f64, tolerance: f64) -> bool {
        excess <= tolerance * self.judged_by.scale
    }

    /// Whether a relative error of `rounding` in a solution explains this excess.
    pub(crate) fn is_explained_by(&self, rounding: f64, excess: f64) -> bool {
        let part = rounding / ROUNDING;
        excess <= part * part * self.judged_by.smooth_floor + part * self.judged_by.kink_floor
    }

    /// Whether rounding explains the agents' distance from `x*`. A large weight in `g` may still make
    /// their loss far larger than the solution's.
    pub(crate) fn are_at_rounding(&self, iterates: &Field, threads: usize) -> bool {
        self.mean_smooth_gap_from_rows(iterates, threads) <= self.judged_by.smooth_floor
    }
}
