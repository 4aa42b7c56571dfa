//! The loss of one row, as a function of its prediction `z = aᵀx`.

// Every `match` here lists each loss, so that a new one does not compile until it states its constants.
#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

use std::ops::RangeInclusive;

/// Below this step, softplus's divergence cancels, and its Taylor series is exact to rounding.
pub(super) const SERIES_STEP: f64 = 1e-3;
/// Above this step nothing cancels, and `exp` of a much longer one would overflow.
pub(super) const PLAIN_STEP: f64 = 30.0;

/// `loss(z, b)`: how a prediction `z = aᵀx` is scored against its target `b`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum RowLoss {
    /// `½(z − b)²`
    Squared,
    /// `log(1 + exp(−b z))`, with `b = ±1`.
    Logistic,
    /// `½r²` for `|r| ≤ δ` and `δ|r| − ½δ²` beyond, with `r = z − b`.
    Huber(f64),
}

impl RowLoss {
    #[inline]
    pub(super) fn value(self, z: f64, b: f64) -> f64 {
        match self {
            Self::Squared => 0.5 * (z - b).powi(2),
            Self::Logistic => softplus(-b * z),
            Self::Huber(_) => {
                let clipped = self.slope(z, b);
                clipped * (z - b - 0.5 * clipped)
            }
        }
    }

    #[inline]
    pub(super) fn slope(self, z: f64, b: f64) -> f64 {
        match self {
            Self::Squared => z - b,
            Self::Logistic => -b * sigmoid(-b * z),
            Self::Huber(delta) => (z - b).clamp(-delta, delta),
        }
    }

    #[inline]
    pub(super) fn curvature(self, z: f64, b: f64) -> f64 {
        match self {
            Self::Squared => 1.0,
            Self::Logistic => {
                let tail = sigmoid(-z.abs());
                tail * (1.0 - tail)
            }
            Self::Huber(delta) => f64::from((z - b).abs() <= delta),
        }
    }

    /// Both, from one exponential.
    #[inline]
    pub(super) fn slope_and_curvature(self, z: f64, b: f64) -> (f64, f64) {
        match self {
            Self::Squared | Self::Huber(_) => (self.slope(z, b), self.curvature(z, b)),
            Self::Logistic => {
                let tail = sigmoid(-z.abs());
                let wrong = if b * z > 0.0 { tail } else { 1.0 - tail };
                (-b * wrong, tail * (1.0 - tail))
            }
        }
    }

    /// The curvature, or if it is more, that of the parabola with the same value and slope whose least value is 0.
    /// On a linear stretch it falls only as one over the distance from the bend.
    #[inline]
    pub(super) fn secant_curvature(self, z: f64, b: f64) -> f64 {
        // At a value of 0 this is NaN, which `max` leaves out.
        let parabola = self.slope(z, b).powi(2) / (2.0 * self.value(z, b));
        self.curvature(z, b).max(parabola).min(*self.curvature_range().end())
    }

    /// The most by which the curvature within `reach` of `z` differs from that at `z`.
    pub(super) fn curvature_spread(self, z: f64, b: f64, reach: f64) -> f64 {
        let at = |z: f64| self.curvature(z, b);
        match self {
            Self::Squared => 0.0,
            Self::Logistic => {
                (at((z.abs() - reach).max(0.0)) - at(z)).max(at(z) - at(z.abs() + reach))
            }
            Self::Huber(delta) => f64::from(((z - b).abs() - delta).abs() <= reach),
        }
    }

    /// The least and the greatest curvature over all `z`. If they are equal, the loss is quadratic.
    pub(crate) fn curvature_range(self) -> RangeInclusive<f64> {
        match self {
            Self::Squared => 1.0..=1.0,
            Self::Logistic => 0.0..=0.25,
            Self::Huber(_) => 0.0..=1.0,
        }
    }

    /// The Lipschitz constant of the Hessian of a sum over rows, or `None` if the curvature jumps.
    /// `rows` gives the constant that those rows would have under a curvature of slope 1.
    pub(super) fn hessian_lipschitz(self, rows: impl FnOnce() -> f64) -> Option<f64> {
        match self {
            Self::Squared => Some(0.0),
            // The logistic curvature has a slope of at most 1/(6√3).
            Self::Logistic => Some(rows() / (6.0 * 3f64.sqrt())),
            Self::Huber(_) => None,
        }
    }

    /// `value(z + step) − value(z) − slope(z)·step`, without cancellation.
    #[inline(always)]
    pub(super) fn divergence(self, z: f64, step: f64, b: f64) -> f64 {
        match self {
            Self::Squared => 0.5 * step * step,
            // Softplus differs from its mirror image by a linear term, which drops out.
            Self::Logistic => softplus_divergence(-z.abs(), if z > 0.0 { -step } else { step }),
            Self::Huber(delta) => {
                let (from, to) = (z - b, z - b + step);
                if from.abs() <= delta && to.abs() <= delta {
                    return 0.5 * step * step;
                }
                let (low, high) = (from.clamp(-delta, delta), to.clamp(-delta, delta));
                (high - low) * (to - 0.5 * (high + low))
            }
        }
    }
}

#[inline]
pub(super) fn sigmoid(u: f64) -> f64 {
    1.0 / (1.0 + (-u).exp())
}

#[inline]
fn softplus(u: f64) -> f64 {
    u.max(0.0) + (-u.abs()).exp().ln_1p()
}

/// The divergence of softplus at `u ≤ 0`.
#[inline]
fn softplus_divergence(u: f64, step: f64) -> f64 {
    let s = sigmoid(u);
    if step.abs() < SERIES_STEP {
        softplus_series(s, step)
    } else if step.abs() < PLAIN_STEP {
        (s * step.exp_m1()).ln_1p() - s * step
    } else {
        softplus(u + step) - softplus(u) - s * step
    }
}

/// Taylor's series of that divergence to the fifth order, from where the slope is `s`. Its coefficients
/// are Bernoulli cumulants.
#[inline(always)]
pub(super) fn softplus_series(s: f64, step: f64) -> f64 {
    let variance = s * (1.0 - s);
    let skew = 1.0 - 2.0 * s;
    let fourth = (1.0 - 6.0 * variance) / 24.0;
    let fifth = skew * (1.0 - 12.0 * variance) / 120.0;
    variance * step * step * (0.5 + step * (skew / 6.0 + step * (fourth + step * fifth)))
}
