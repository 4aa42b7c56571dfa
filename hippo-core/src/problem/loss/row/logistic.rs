//! The logistic loss.

use super::formula::{Formula, RowDual, add_each_divergence, for_each_row, write_each_divergence};
use super::sum::Facts;
use crate::linalg::elementary::{exp, exp_m1, ln_1p};
use crate::linalg::{Doubled, Enclosure, Field};
use crate::problem::loss::MOST_STEPS;
use crate::problem::loss::evidence::{self, Growth, LEAST_EXPONENTIAL, MOST_RELATIVE_STEP};
use crate::problem::loss::trend::{Trend, Trends};
use crate::problem::row::Row;
use crate::problem::samples::Shard;
use crate::support::Error;

/// Below this step, softplus's divergence cancels, and its Taylor series is exact to rounding.
const SERIES_STEP: f64 = 1e-3;
/// Above this step nothing cancels, and `exp` of a much longer one would overflow.
const PLAIN_STEP: f64 = 30.0;
/// `exp` takes no larger size of argument.
const FARTHEST: f64 = 700.0;
/// The rows that share one logarithm. Their product stays between 2⁻⁸ and e²⁴⁰.
const ROWS_IN_A_PRODUCT: usize = 8;
/// The dual of a row with a lower margin is that of this one. It costs 5e-15 of the row's loss, and leaves it room.
const LEAST_MARGIN: f64 = -33.0;

/// `log(1 + exp(−b z))`, with `b = ±1`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Logistic;

impl Formula for Logistic {
    fn facts(self) -> Facts {
        Facts {
            outputs: 1,
            curvatures: 0.0..=0.25,
            curvature_slope: Some((6.0 * 3f64.sqrt()).recip()),
            has_spread: true,
            has_classes: true,
            growth: Growth::Entropy { divisor: 3.0 },
            endless_fall: Some(|Trends { rows, positives, vanishing, .. }| {
                match vanishing == rows && (positives == 0 || positives == rows) {
                    true => Error::OneClass,
                    false => Error::Separable { separated: vanishing, rows },
                }
            }),
        }
    }

    fn flaw(self, b: f64) -> Option<String> {
        (b.abs() != 1.0).then(|| format!("the logistic loss needs labels +1 and -1, but got {b}"))
    }

    #[inline(always)]
    fn value(self, z: f64, b: f64) -> f64 {
        softplus(-b * z)
    }

    #[inline(always)]
    fn slope(self, z: f64, b: f64) -> f64 {
        -b * sigmoid(-b * z)
    }

    #[inline(always)]
    fn curvature(self, z: f64, _: f64) -> f64 {
        let tail = sigmoid(-z.abs());
        tail * (1.0 - tail)
    }

    /// Softplus differs from its mirror image by a linear term, which drops out.
    #[inline(always)]
    fn divergence(self, z: f64, step: f64, _: f64) -> f64 {
        let (u, step) = (-z.abs(), if z > 0.0 { -step } else { step });
        let s = sigmoid(u);
        if step.abs() < SERIES_STEP {
            softplus_series(s, step)
        } else if step.abs() < PLAIN_STEP {
            (s * step.exp_m1()).ln_1p() - s * step
        } else {
            softplus(u + step) - softplus(u) - s * step
        }
    }

    #[inline(always)]
    fn accurate_value(self, z: Enclosure, b: f64) -> f64 {
        self.value(z.nearest(), b)
    }

    #[inline(always)]
    fn dual_curvature(self, z: Enclosure, b: f64) -> f64 {
        evidence::unless_tiny(self.curvature((b * z.nearest()).max(LEAST_MARGIN), 1.0))
    }

    #[inline(always)]
    fn dual(self, z: Enclosure, w: f64, change: f64, b: f64) -> RowDual {
        let margin = z * b;
        let m = margin.nearest();
        let loss = self.value(m, 1.0);
        let doubt = margin.doubt();
        let from_doubt = doubt.min((loss + LEAST_EXPONENTIAL) * doubt.exp_m1());

        // The dual is `−b · p`, where `p` is the chance of the wrong class. `tail` is the lesser of `p` and `1 − p`.
        let shift = w * (b * change).clamp(-MOST_RELATIVE_STEP, MOST_RELATIVE_STEP);
        let at_point = sigmoid(-m.max(LEAST_MARGIN).abs());
        let tail = Doubled::sum_of(at_point, if m < 0.0 { shift } else { -shift });
        let wrong = if m < 0.0 { Enclosure::from(1.0) - tail } else { tail.into() };
        let t = tail.high;
        let entropy = if t > 0.0 { -t * t.ln() - (1.0 - t) * (-t).ln_1p() } else { 0.0 };
        RowDual {
            loss: evidence::elementary(loss).widened(from_doubt),
            minorant: evidence::elementary(entropy) - wrong * margin,
            dual: wrong * -b,
        }
    }

    fn curvature_spread(self, z: f64, b: f64, reach: f64) -> f64 {
        let at = |z: f64| self.curvature(z, b);
        (at((z.abs() - reach).max(0.0)) - at(z)).max(at(z) - at(z.abs() + reach))
    }

    fn trend(self, change: f64, b: f64) -> Trend {
        if b * change > 0.0 { Trend::Vanishes } else { Trend::Grows }
    }

    /// From one exponential.
    #[inline(always)]
    fn slope_and_curvature(self, z: f64, b: f64) -> (f64, f64) {
        let tail = sigmoid(-z.abs());
        let wrong = if b * z > 0.0 { tail } else { 1.0 - tail };
        (-b * wrong, tail * (1.0 - tail))
    }

    /// With no branch, so that the loop is vectorised.
    #[inline(always)]
    fn write_divergences(self, batch @ [predictions, steps, _]: [&[f64]; 3], out: &mut [f64]) {
        if !are_within(steps, PLAIN_STEP) || !are_within(predictions, FARTHEST) {
            return write_each_divergence(self, batch, out);
        }
        for (term, (&z, &step)) in out.iter_mut().zip(predictions.iter().zip(steps)) {
            let odds = exp(-z.abs());
            let (s, t) = (odds / (1.0 + odds), if z > 0.0 { -step } else { step });
            let (short, long) = (softplus_series(s, t), ln_1p(s * exp_m1(t)) - s * t);
            *term = if t.abs() < SERIES_STEP { short } else { long };
        }
    }

    #[inline(always)]
    fn sum_divergences(self, shard: &Shard, x: &[f64], steps: &Field) -> [f64; MOST_STEPS] {
        let mut sums =
            Divergences { totals: [0.0; MOST_STEPS], growths: [0.0; MOST_STEPS], factors: 0 };
        for_each_row(
            shard,
            steps,
            #[inline(always)]
            |row, changes| sums.add(row, row.dot(x), changes),
        );
        sums.take_logarithms(steps.dimension());
        sums.totals
    }
}

/// A sum of divergences for each step.
///
/// Softplus has the divergence `ln(1 + s(eᵗ − 1)) − st`. Logarithms are slow, so those of several rows
/// of weight 1 are taken as one, of their product.
struct Divergences {
    totals: [f64; MOST_STEPS],
    /// That product less 1, which keeps its digits when the steps are short.
    growths: [f64; MOST_STEPS],
    factors: usize,
}

impl Divergences {
    /// Adds the divergence of a `row` for each of the `steps` in its prediction `z`.
    #[inline(always)]
    fn add(&mut self, row: Row<'_>, z: f64, steps: &[f64]) {
        if !are_within(steps, PLAIN_STEP) {
            return add_each_divergence(Logistic, row, z, steps, &mut self.totals);
        }
        let s = sigmoid(-z.abs());
        let mirror = if z > 0.0 { -1.0 } else { 1.0 };
        if are_within(steps, SERIES_STEP) {
            for (total, step) in self.totals.iter_mut().zip(steps) {
                *total += row.weight * softplus_series(s, mirror * step);
            }
            return;
        }
        // A short step loses digits here, but none that matter beside the row's longest.
        if row.weight != 1.0 {
            for (total, step) in self.totals.iter_mut().zip(steps) {
                *total += row.weight * (ln_1p(s * exp_m1(mirror * step)) - s * (mirror * step));
            }
            return;
        }
        for ((total, growth), step) in self.totals.iter_mut().zip(&mut self.growths).zip(steps) {
            let own = s * exp_m1(mirror * step);
            *growth += own + *growth * own;
            *total -= s * (mirror * step);
        }
        self.factors += 1;
        if self.factors == ROWS_IN_A_PRODUCT {
            self.take_logarithms(steps.len());
        }
    }

    #[inline(always)]
    fn take_logarithms(&mut self, count: usize) {
        for (total, growth) in self.totals.iter_mut().zip(&mut self.growths[..count]) {
            *total += ln_1p(*growth);
            *growth = 0.0;
        }
        self.factors = 0;
    }
}

/// It has no early exit, so that it is vectorised.
#[inline(always)]
fn are_within(steps: &[f64], limit: f64) -> bool {
    steps.iter().map(|step| u64::from(step.abs() < limit)).sum::<u64>() == steps.len() as u64
}

#[inline]
fn sigmoid(u: f64) -> f64 {
    1.0 / (1.0 + (-u).exp())
}

#[inline]
fn softplus(u: f64) -> f64 {
    u.max(0.0) + (-u.abs()).exp().ln_1p()
}

/// Taylor's series of softplus's divergence to the fifth order, from where the slope is `s`. Its coefficients
/// are Bernoulli cumulants.
#[inline(always)]
fn softplus_series(s: f64, step: f64) -> f64 {
    let variance = s * (1.0 - s);
    let skew = 1.0 - 2.0 * s;
    let fourth = (1.0 - 6.0 * variance) / 24.0;
    let fifth = skew * (1.0 - 12.0 * variance) / 120.0;
    variance * step * step * (0.5 + step * (skew / 6.0 + step * (fourth + step * fifth)))
}
