//! The loss of one row, as a function of its prediction `z = aᵀx`.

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

    pub(super) fn max_curvature(self) -> f64 {
        if self == Self::Logistic { 0.25 } else { 1.0 }
    }

    /// `value(z + step) − value(z) − slope(z)·step`, without cancellation.
    #[inline]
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
fn sigmoid(u: f64) -> f64 {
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
    if step.abs() < 1e-3 {
        // Taylor's series to the fifth order; its coefficients are Bernoulli cumulants.
        let (variance, skew) = (s * (1.0 - s), 1.0 - 2.0 * s);
        let tail = (1.0 - 6.0 * variance) / 24.0 + step * skew * (1.0 - 12.0 * variance) / 120.0;
        variance * step * step * (0.5 + step * (skew / 6.0 + step * tail))
    } else if step.abs() < 30.0 {
        (s * step.exp_m1()).ln_1p() - s * step
    } else {
        softplus(u + step) - softplus(u) - s * step
    }
}
