//! Whether a solution is right, by the optimum's own scales and whatever the start was.

use super::{Reference, Scaled};
use crate::linalg::{difference, dot, weighted_square};

/// How far from `x*`, relatively, the rounding in a run may leave a point.
pub(crate) const ROUNDING: f64 = 1024.0 * f64::EPSILON;

/// The scales against which a solution's excess `l(θ) − l(x*)` is judged.
#[derive(Clone, Copy, Default)]
pub(super) struct Scales {
    /// The fall of the objective from the origin to `x*`.
    fall: f64,
    /// The excess in `Σ f_i` that rounding explains.
    smooth_floor: f64,
    /// The same in `g`, whose value has a first-order part.
    kink_floor: f64,
}

impl Scales {
    pub fn of(reference: &Reference, scaled: &Scaled) -> Self {
        let (x, subgradient) = (reference.solution(), reference.subgradient());
        let terms = weighted_square(&scaled.scales, x)
            + scaled.initial_slope.powi(2)
            + 2.0 * reference.objective().abs();
        // With x* = 0 and l(x*) = 0 the problem has no scale, so coefficients count in units of 1.
        let terms = if terms > 0.0 { terms } else { scaled.scales.iter().sum() };
        let held: f64 = x.iter().zip(subgradient).map(|(x, slope)| (x * slope).abs()).sum();
        Self {
            fall: reference.excess(&scaled.start()).max(0.0),
            smooth_floor: 0.5 * ROUNDING.powi(2) * terms,
            kink_floor: ROUNDING * held,
        }
    }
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

    /// Whether `x`, with this excess, is within `tolerance` of the optimum: relative to `l(x*)`, and to
    /// the fall from the origin. If `l(x*)` is 0, each coefficient's error takes the place of the first.
    pub(crate) fn accepts(&self, x: &[f64], excess: f64, tolerance: f64) -> bool {
        let objective = self.objective().abs();
        let is_near = if objective > self.judged_by.smooth_floor {
            excess <= tolerance * objective
        } else {
            self.has_the_coefficients(x, tolerance.sqrt())
        };
        is_near && excess <= tolerance * self.judged_by.fall
    }

    /// Whether each coefficient has this relative error at most. One that is 0 in `x*`, to rounding, is
    /// measured against the least of the others.
    fn has_the_coefficients(&self, x: &[f64], tolerance: f64) -> bool {
        let sizes = |x: &[f64]| {
            Vec::from_iter(x.iter().zip(&self.scales).map(|(x, scale)| x.abs() * scale.sqrt()))
        };
        let (optimal, errors) = (sizes(self.solution()), sizes(&difference(x, self.solution())));
        let zero = ROUNDING * dot(&optimal, &optimal).sqrt();
        let least = optimal.iter().copied().filter(|&size| size > zero).reduce(f64::min);
        let allowed = |size: f64| tolerance * size.max(least.unwrap_or(0.0));
        errors.into_iter().zip(optimal).all(|(error, size)| error <= allowed(size))
    }

    /// Whether rounding explains this excess of a solution.
    pub(crate) fn is_at_rounding(&self, excess: f64) -> bool {
        excess <= self.judged_by.smooth_floor + self.judged_by.kink_floor
    }

    /// Whether rounding explains the agents' distance from `x*`. A large weight in `g` may still make
    /// their loss far larger than the solution's.
    pub(crate) fn are_at_rounding(&self, iterates: &crate::Field, threads: usize) -> bool {
        self.mean_smooth_gap(iterates, threads) <= self.judged_by.smooth_floor
    }
}
