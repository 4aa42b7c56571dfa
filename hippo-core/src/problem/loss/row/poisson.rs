//! The Poisson loss, for counts.

use super::formula::{Formula, RowDual};
use super::sum::Facts;
use crate::linalg::elementary::exp_excess;
use crate::linalg::{Doubled, Enclosure};
use crate::problem::loss::evidence::{self, Growth, MOST_RELATIVE_STEP};
use crate::problem::loss::trend::{Trend, Trends};
use crate::support::Error;

/// A row whose prediction is less sure than this has no known mean, and gets the dual of a mean of 0.
const MOST_DOUBT: f64 = 1e-3;

/// `b φ(z − log b)` with `φ(t) = eᵗ − 1 − t`; for `b = 0`, its limit `exp(z)`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Poisson;

impl Formula for Poisson {
    fn facts(self) -> Facts {
        Facts {
            outputs: 1,
            curvatures: 0.0..=f64::INFINITY,
            curvature_slope: None,
            has_spread: false,
            has_classes: false,
            growth: Growth::Exponential,
            endless_fall: Some(|Trends { rows, vanishing, .. }| Error::ZeroCounts {
                separated: vanishing,
                rows,
            }),
        }
    }

    fn flaw(self, b: f64) -> Option<String> {
        (b < 0.0).then(|| format!("the Poisson loss needs counts of at least 0, but got {b}"))
    }

    #[inline(always)]
    fn value(self, z: f64, b: f64) -> f64 {
        if b > 0.0 { self.divergence(b.ln(), z - b.ln(), b) } else { z.exp() }
    }

    #[inline(always)]
    fn slope(self, z: f64, b: f64) -> f64 {
        z.exp() - b
    }

    #[inline(always)]
    fn curvature(self, z: f64, _: f64) -> f64 {
        z.exp()
    }

    /// `exp(z)` may underflow where `exp(step)` overflows, so a long step has one exponential of their sum.
    #[inline(always)]
    fn divergence(self, z: f64, step: f64, _: f64) -> f64 {
        match step < 1.0 {
            true => z.exp() * exp_excess(step),
            false => (z + step).exp() - z.exp() * (1.0 + step),
        }
    }

    #[inline(always)]
    fn accurate_value(self, z: Enclosure, b: f64) -> f64 {
        self.value(z.nearest(), b)
    }

    #[inline(always)]
    fn dual_curvature(self, z: Enclosure, _: f64) -> f64 {
        if z.doubt() <= MOST_DOUBT { evidence::unless_tiny(z.nearest().exp()) } else { 0.0 }
    }

    /// The dual is `q − b`, where `q` is the mean after the step. Its tangent lies `q φ(z − log q)` below the loss.
    #[inline(always)]
    fn dual(self, z: Enclosure, w: f64, change: f64, b: f64) -> RowDual {
        let shift = w * change.clamp(-MOST_RELATIVE_STEP, MOST_RELATIVE_STEP);
        let q = Enclosure::from(Doubled::sum_of(w, shift));
        let loss = match b > 0.0 {
            true => enclosed_excess(z - evidence::elementary(b.ln())) * b,
            false => evidence::exponential(z),
        };
        let slack = if w > 0.0 {
            // The logarithm of `w` is `z`, but for the digits of `z` that it left out and for its own rounding.
            let of_w = z.doubt() + evidence::ELEMENTARY_ROUNDING;
            q * enclosed_excess(-evidence::elementary((shift / w).ln_1p()).widened(of_w))
        } else {
            evidence::exponential(z)
        };
        RowDual { loss, minorant: loss - slack, dual: q - b }
    }

    /// At the start every mean is 1, and at the optimum it is near `b`.
    fn usual_curvature(self, b: f64) -> f64 {
        1.0 + b
    }

    fn secant_curvature(self, z: f64, b: f64) -> f64 {
        let parabola = self.slope(z, b).powi(2) / (2.0 * self.value(z, b));
        // Below its least value, the loss bends by no more than `b`.
        z.exp().max(parabola.min(b))
    }

    fn trend(self, change: f64, b: f64) -> Trend {
        if change < 0.0 && b == 0.0 { Trend::Vanishes } else { Trend::Grows }
    }
}

/// `φ(t)`. An error `s` in `t` changes it by `s(eᵗ − 1) + eᵗφ(s)`, and `φ(s) ≤ |s|(exp |s| − 1)`.
#[inline(always)]
fn enclosed_excess(t: Enclosure) -> Enclosure {
    let (doubt, t) = (t.doubt(), t.nearest());
    let growth = t.exp_m1();
    let from_doubt = doubt * (growth.abs() + (1.0 + growth.max(0.0)) * doubt.exp_m1());
    (evidence::elementary(growth) - t).widened(from_doubt)
}
