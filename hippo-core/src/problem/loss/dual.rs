//! What an agent's rows say about a point and a dual point beside it, with their rounding bounded.
//! Section 2 of `papers/gap.md` has the proofs.

// Every `match` here lists each loss, so that a new one does not compile until it has its dual.
#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

use faer::Mat;

use super::row::sigmoid;
use super::{RowLoss, ShardLoss, gram};
use crate::linalg::lanes::vectorised;
use crate::linalg::{Doubled, Enclosure, Symmetric, Tally};
use crate::problem::samples::{Row, Shard};

/// The relative error of a logistic loss or an entropy, if `exp`, `ln` and `ln_1p` are right to two last places.
const ELEMENTARY_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// Below this, a float has too few digits for that.
const LEAST_PROBABILITY: f64 = 1e-280;
/// A step counts for at most this much in a logistic margin, which leaves the dual well inside its domain.
const MOST_MARGIN_STEP: f64 = 0.5;

/// The dual of a row with a lower margin is that of this one. It costs 5e-15 of the row's loss, and leaves it room.
const LEAST_MARGIN: f64 = -33.0;

/// A point `y`, and the step `s` that gives the dual point `u = ℓ′(Ay) + ℓ″(Ay) · As`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Probe {
    pub point: Vec<f64>,
    /// With none, `u` is the rows' slopes.
    pub step: Option<Vec<f64>>,
}

/// Sums over rows for one [`Probe`]. At every `x`, the rows' loss is at least `minorant + slopeᵀ(x − y)`.
#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    /// The rows' loss at `y`.
    pub loss: Enclosure,
    pub minorant: Enclosure,
    /// `‖u‖²`
    pub dual_square: Enclosure,
    /// `Σ 1/ℓ″` over the rows that bend, each term being at most [`Self::FLATTEST`].
    pub flatness: Enclosure,
    /// `Aᵀu`
    pub slope: Vec<Enclosure>,
}

impl Evidence {
    pub const FLATTEST: f64 = 1e100;

    pub fn zero(dimension: usize) -> Self {
        let zero = Enclosure::ZERO;
        Self {
            loss: zero,
            minorant: zero,
            dual_square: zero,
            flatness: zero,
            slope: vec![zero; dimension],
        }
    }
}

/// The weight of each row in a Gram matrix.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Weights {
    Unit,
    /// `ℓ″` at a point, and a share `damping` of the secant curvature there.
    Curvature {
        point: Vec<f64>,
        damping: f64,
    },
}

/// What bounds the cost of a small change in `u`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Growth {
    /// The loss is Huber's with this `δ`, which may be infinite. So a low loss keeps the residuals short.
    Residuals { delta: f64 },
    /// Each `u_r` is at least `ℓ″` over this from the ends of its domain, on which `−ℓ*` is concave and not negative.
    Room { divisor: f64 },
}

/// One row's part of the [`Evidence`].
struct RowDual {
    loss: Enclosure,
    minorant: Enclosure,
    dual: Enclosure,
}

impl RowLoss {
    pub(crate) fn growth(self) -> Growth {
        match self {
            Self::Squared => Growth::Residuals { delta: f64::INFINITY },
            Self::Huber(delta) => Growth::Residuals { delta },
            Self::Logistic => Growth::Room { divisor: 3.0 },
        }
    }

    /// The one number that the loss depends on: the residual, or the margin.
    #[inline(always)]
    fn argument(self, row: Row<'_>, point: &[f64]) -> Enclosure {
        let mut prediction = Tally::default();
        for (k, value) in row.entries() {
            prediction.add(point[k], value);
        }
        let prediction = Enclosure::from(prediction);
        match self {
            Self::Squared | Self::Huber(_) => prediction - row.target,
            Self::Logistic => prediction * row.target,
        }
    }

    /// The target for which a prediction is its own argument.
    fn neutral_target(self) -> f64 {
        match self {
            Self::Squared | Self::Huber(_) => 0.0,
            Self::Logistic => 1.0,
        }
    }

    /// The argument at which the dual takes the slope and the curvature.
    #[inline(always)]
    fn tempered(self, argument: Enclosure) -> f64 {
        match self {
            Self::Squared | Self::Huber(_) => argument.nearest(),
            Self::Logistic => argument.nearest().max(LEAST_MARGIN),
        }
    }

    /// `ℓ″` there.
    #[inline(always)]
    fn weight(self, argument: Enclosure) -> f64 {
        self.curvature(self.tempered(argument), self.neutral_target())
    }

    /// For a step that changes the row's prediction by `change`.
    #[inline(always)]
    fn dual(self, argument: Enclosure, curvature: f64, change: f64, target: f64) -> RowDual {
        match self {
            Self::Squared => huber_dual(f64::INFINITY, argument, change),
            Self::Huber(delta) => huber_dual(delta, argument, curvature * change),
            Self::Logistic => logistic_dual(argument, curvature, target * change, target),
        }
    }
}

#[inline(always)]
fn huber_dual(delta: f64, residual: Enclosure, shift: f64) -> RowDual {
    let slope = residual.centre.within(delta);
    let [slope, dual] = [slope, (slope + shift).within(delta)].map(Enclosure::from);
    RowDual {
        loss: (slope * (residual - slope * 0.5)).widened(2.0 * residual.error * residual.error),
        minorant: dual * (residual - dual * 0.5),
        dual,
    }
}

#[inline(always)]
fn logistic_dual(margin: Enclosure, curvature: f64, change: f64, label: f64) -> RowDual {
    let m = margin.nearest();
    let loss = RowLoss::Logistic.value(m, 1.0);
    let doubt = margin.centre.low.abs() + 2.0 * margin.error;
    let from_doubt = doubt.min((loss + LEAST_PROBABILITY) * doubt.exp_m1());

    // The dual is `−label · p`, where `p` is the chance of the wrong class. `tail` is the lesser of `p` and `1 − p`.
    let shift = curvature * change.clamp(-MOST_MARGIN_STEP, MOST_MARGIN_STEP);
    let at_point = sigmoid(-RowLoss::Logistic.tempered(margin).abs());
    let tail = Doubled::sum_of(at_point, if m < 0.0 { shift } else { -shift });
    let wrong = if m < 0.0 { Enclosure::from(1.0) - tail } else { tail.into() };
    let t = tail.high;
    let entropy = if t > 0.0 { -t * t.ln() - (1.0 - t) * (-t).ln_1p() } else { 0.0 };
    let enclosed = |value: f64| {
        Enclosure::from(value).widened(ELEMENTARY_ROUNDING * value + LEAST_PROBABILITY)
    };
    RowDual {
        loss: enclosed(loss).widened(from_doubt),
        minorant: enclosed(entropy) - wrong * margin,
        dual: wrong * -label,
    }
}

impl ShardLoss {
    /// Adds what its rows say about a `probe`. The ridge is left out.
    pub(crate) fn add_evidence(&self, probe: &Probe, evidence: &mut Evidence) {
        let row_loss = self.row_loss();
        let mut slope = vec![Tally::default(); evidence.slope.len()];
        vectorised(
            #[inline(always)]
            || {
                for row in self.shard().iter() {
                    let change = probe.step.as_ref().map_or(0.0, |step| row.dot(step));
                    let argument = row_loss.argument(row, &probe.point);
                    let curvature = row_loss.weight(argument);
                    let RowDual { loss, minorant, dual } =
                        row_loss.dual(argument, curvature, change, row.target);
                    if curvature > 0.0 {
                        evidence.flatness += curvature.recip().min(Evidence::FLATTEST);
                    }
                    evidence.loss += loss;
                    evidence.minorant += minorant;
                    evidence.dual_square += dual * dual;
                    for (k, value) in row.entries() {
                        slope[k].add(dual, value);
                    }
                }
            },
        );
        evidence.slope.iter_mut().zip(slope).for_each(|(total, part)| *total += part);
    }

    /// `f_i(x)`, without the cancellation that large predictions bring.
    pub(crate) fn accurate_value(&self, x: &[f64]) -> f64 {
        let row_loss = self.row_loss();
        let mut total = Doubled::ZERO;
        vectorised(
            #[inline(always)]
            || {
                for row in self.shard().iter() {
                    let argument = row_loss.argument(row, x).nearest();
                    total += row_loss.value(argument, row_loss.neutral_target());
                }
            },
        );
        total.high + self.l2_value(x)
    }

    /// `out += AᵀWA` on the lower triangle. `A` has the columns with `places`, or all.
    pub(crate) fn add_plain_gram(&self, places: Places<'_>, weights: &Weights, out: &mut Mat<f64>) {
        gram::add_lower(&self.columns(places), self.weights(weights).into_iter(), out);
    }

    /// The same, in doubled precision.
    pub(crate) fn add_doubled_gram(
        &self,
        places: Places<'_>,
        weights: &Weights,
        out: &mut Symmetric,
    ) {
        gram::add_doubled(&self.columns(places), &self.weights(weights), out);
    }

    fn columns(&self, places: Places<'_>) -> Shard {
        places.map_or_else(|| self.shard().clone(), |places| self.shard().on_columns(places))
    }

    fn weights(&self, weights: &Weights) -> Vec<f64> {
        let mut all = vec![1.0; self.shard().iter().len()];
        let Weights::Curvature { point, damping } = weights else { return all };
        let (row_loss, target) = (self.row_loss(), self.row_loss().neutral_target());
        vectorised(
            #[inline(always)]
            || {
                for (weight, row) in all.iter_mut().zip(self.shard().iter()) {
                    let argument = row_loss.argument(row, point);
                    *weight = row_loss.weight(argument);
                    if *damping > 0.0 {
                        let secant = row_loss.secant_curvature(argument.nearest(), target);
                        *weight += damping * (secant - *weight).max(0.0);
                    }
                }
            },
        );
        all
    }
}

/// The place of each column that is in a block; `None` if all are.
type Places<'a> = Option<&'a [Option<u32>]>;
