//! What a reshaping reads from the run beside its curvatures, so that a softer metric cannot blow it up.
//!
//! An error in a dual moves an agent by that error over its penalty. So a metric that softens tenfold makes the agents
//! swing ten times as far, and where a loss is nearly linear, it is flatter still out there. Two rules break that circle.

use super::balance::Strain;
use super::curvature::Curvature;
use crate::linalg::difference;

/// A new metric keeps at least this part of the last, since a curvature far from the optimum may vanish.
const LEAST_KEPT: f64 = 0.1;
/// At the optimum `Σλ_i = −Σ∇f_i`, so `‖Σλ_i‖ ≤ Σ‖∇f_i‖`. On the way it may be this many times that.
const DUAL_MARGIN: f64 = 2.0;

/// From sums over the agents. Lengths are in the last metric, and forces in its inverse.
pub(super) struct Movement {
    /// The agents' mean `x̄`.
    pub centre: Vec<f64>,
    /// `Σ∇f_i(x_i)`
    pub gradient: Vec<f64>,
    /// `Σλ_i`
    pub lambda: Vec<f64>,
    /// How far `x̄` has come since the last metric.
    travel: f64,
    /// The root mean square of `‖x_i − x̄‖`.
    spread: f64,
    /// `Σ‖∇f_i(x_i)‖`
    gradients: f64,
    /// `‖Σλ_i‖`
    multiplier: f64,
    /// A method with no edge weights has none.
    pub strain: Option<Strain>,
}

impl Movement {
    /// One agent's part of the sums. An agent that does not hold `g` has no `lambda`.
    pub fn part(
        [x, gradient]: [&[f64]; 2],
        lambda: Option<&[f64]>,
        (last_centre, metric): (&[f64], &Curvature),
    ) -> Vec<f64> {
        let offset = difference(x, last_centre);
        let sizes = [metric.square(&offset), metric.size_of_force(gradient)];
        [&offset, gradient, lambda.unwrap_or(&vec![0.0; x.len()]), &sizes].concat()
    }

    pub fn of(sums: &[f64], agents: usize, (last_centre, metric): (&[f64], &Curvature)) -> Self {
        let d = last_centre.len();
        let [offsets, gradient, lambda] = [0, 1, 2].map(|vector| &sums[vector * d..][..d]);
        let (squares, gradients) = (sums[3 * d], sums[3 * d + 1]);
        let shift: Vec<_> = offsets.iter().map(|sum| sum / agents as f64).collect();
        let squared_travel = metric.square(&shift);
        Self {
            centre: last_centre.iter().zip(&shift).map(|(last, shift)| last + shift).collect(),
            gradient: gradient.to_vec(),
            lambda: lambda.to_vec(),
            travel: squared_travel.sqrt(),
            spread: (squares / agents as f64 - squared_travel).max(0.0).sqrt(),
            gradients,
            multiplier: metric.size_of_force(lambda),
            strain: Strain::of(&sums[3 * d + 2..], agents),
        }
    }

    /// The mean curvature `fresh`, mixed with the `last`. So much of that is kept that the agents' spread, though
    /// magnified, stays within the distance that the run has really come.
    pub fn soften(&self, last: &[f64], fresh: &[f64]) -> Vec<f64> {
        let kept = if self.spread < self.travel {
            (self.spread / self.travel).max(LEAST_KEPT)
        } else {
            1.0
        };
        mixture(kept, last, fresh)
    }

    /// How far the agents have moved, together or apart, before the reshaping with this `number`. The first has only the
    /// origin to go by, which need not be their start.
    pub fn stride(&self, number: u32) -> f64 {
        if number > 1 { self.travel.max(self.spread) } else { self.spread }
    }

    /// The factor on every dual. It is below 1 if a stiff metric has driven them past what the losses could ask for.
    pub fn dual_factor(&self) -> f64 {
        let allowed = DUAL_MARGIN * self.gradients;
        if self.multiplier > allowed { allowed / self.multiplier } else { 1.0 }
    }
}

/// `kept` of the `last`, and the rest of the `fresh`.
pub(super) fn mixture(kept: f64, last: &[f64], fresh: &[f64]) -> Vec<f64> {
    last.iter().zip(fresh).map(|(last, fresh)| (1.0 - kept) * fresh + kept * last).collect()
}
