//! A loss with one prediction `z = aᵀx` in each row, and its sums over rows.

use std::fmt::Debug;

use faer::Mat;

use super::sum::{Bend, Facts, RowSum, RowsAt};
use crate::linalg::lanes::vectorised;
use crate::linalg::{Block, Doubled, Enclosure, Field, Shape, Tally, floats};
use crate::problem::loss::evidence::{Evidence, Probe};
use crate::problem::loss::trend::{self, Trend};
use crate::problem::loss::{MOST_STEPS, gram};
use crate::problem::row::Row;
use crate::problem::samples::Shard;

/// The rows whose divergences are taken together.
pub(super) const ROWS_IN_A_BATCH: usize = 64;

/// One row's part of the [`Evidence`], before its weight.
pub(super) struct RowDual {
    pub loss: Enclosure,
    /// `uz − ℓ*(u)`
    pub minorant: Enclosure,
    /// `u`
    pub dual: Enclosure,
}

/// `ℓ(z, b)`. It is convex in `z`, and never negative.
pub(super) trait Formula: Copy + Debug + Send + Sync {
    fn facts(self) -> Facts;

    /// Why the target `b` cannot be used, if it cannot.
    fn flaw(self, _b: f64) -> Option<String> {
        None
    }

    fn value(self, z: f64, b: f64) -> f64;

    fn slope(self, z: f64, b: f64) -> f64;

    fn curvature(self, z: f64, b: f64) -> f64;

    /// `value(z + step) − value(z) − slope(z)·step`, without cancellation.
    fn divergence(self, z: f64, step: f64, b: f64) -> f64;

    /// The value, from all the digits of `z`.
    fn accurate_value(self, z: Enclosure, b: f64) -> f64;

    /// The curvature `w` with which the dual point is built.
    fn dual_curvature(self, z: Enclosure, b: f64) -> f64;

    /// For the dual `u = ℓ′ + w · change`, or as near to that as its domain allows. Section 2 of `papers/gap.md` says
    /// what must hold.
    fn dual(self, z: Enclosure, w: f64, change: f64, b: f64) -> RowDual;

    /// The greatest curvature. If there is none, it is the curvature to expect.
    fn usual_curvature(self, _b: f64) -> f64 {
        *self.facts().curvatures.end()
    }

    /// The curvature, or if it is more, that of the parabola with the same value and slope whose least value is 0.
    /// On a linear stretch it falls only as one over the distance from the bend.
    fn secant_curvature(self, z: f64, b: f64) -> f64 {
        // At a value of 0 this is NaN, which `max` leaves out.
        let parabola = self.slope(z, b).powi(2) / (2.0 * self.value(z, b));
        self.curvature(z, b).max(parabola).min(self.usual_curvature(b))
    }

    /// The most by which the curvature within `reach` of `z` differs from that at `z`.
    fn curvature_spread(self, _z: f64, _b: f64, _reach: f64) -> f64 {
        f64::INFINITY
    }

    /// What the loss does as `z` goes to infinity, in the direction of a `change` that is not 0.
    fn trend(self, _change: f64, _b: f64) -> Trend {
        Trend::Grows
    }

    // The rest may be replaced by something faster.

    #[inline(always)]
    fn slope_and_curvature(self, z: f64, b: f64) -> (f64, f64) {
        (self.slope(z, b), self.curvature(z, b))
    }

    /// The divergences of a batch of rows, given their `[z, step, b]`.
    #[inline(always)]
    fn write_divergences(self, batch: [&[f64]; 3], out: &mut [f64]) {
        write_each_divergence(self, batch, out);
    }

    /// The weighted sum over a `shard` for each of several `steps`.
    #[inline(always)]
    fn sum_divergences(self, shard: &Shard, x: &[f64], steps: &Field) -> [f64; MOST_STEPS] {
        let mut totals = [0.0; MOST_STEPS];
        for_each_row(
            shard,
            steps,
            #[inline(always)]
            |row, changes| add_each_divergence(self, row, row.dot(x), changes, &mut totals),
        );
        totals
    }
}

#[inline(always)]
pub(super) fn write_each_divergence(
    loss: impl Formula,
    [z, step, b]: [&[f64]; 3],
    out: &mut [f64],
) {
    for (out, ((&z, &step), &b)) in out.iter_mut().zip(z.iter().zip(step).zip(b)) {
        *out = loss.divergence(z, step, b);
    }
}

/// Adds the divergence of one `row` for each of the `changes` in its prediction `z`.
#[inline(always)]
pub(super) fn add_each_divergence(
    loss: impl Formula,
    row: Row<'_>,
    z: f64,
    changes: &[f64],
    totals: &mut [f64],
) {
    for (total, &change) in totals.iter_mut().zip(changes) {
        *total += row.weight * loss.divergence(z, change, row.target);
    }
}

/// Visits each row with the change that each of the `steps` makes in its prediction.
#[inline(always)]
pub(super) fn for_each_row(shard: &Shard, steps: &Field, mut visit: impl FnMut(Row<'_>, &[f64])) {
    let shape = steps.shape();
    let changes = &mut [Block::ZERO; MOST_STEPS / Block::LANES][..shape.width()];
    for row in shard.iter() {
        row.write_products(shape, &steps.blocks, changes);
        visit(row, floats(changes));
    }
}

/// `aᵀx`, with its rounding.
#[inline(always)]
fn prediction(row: Row<'_>, x: &[f64]) -> Enclosure {
    let mut prediction = Tally::default();
    for (k, value) in row.entries() {
        prediction.add(x[k], value);
    }
    prediction.into()
}

/// The weighted sum of the divergences of a `shard`. For the rows from some first one on, `fill` writes their
/// predictions, and the steps in those.
#[inline(always)]
fn sum_in_batches(
    loss: impl Formula,
    shard: &Shard,
    mut fill: impl FnMut(usize, &mut [f64], &mut [f64]),
) -> f64 {
    let [mut z, mut steps, mut terms] = [[0.0; ROWS_IN_A_BATCH]; 3];
    let mut total = 0.0;
    for (batch, targets) in shard.targets().chunks(ROWS_IN_A_BATCH).enumerate() {
        let (first, count) = (batch * ROWS_IN_A_BATCH, targets.len());
        let (z, steps, terms) = (&mut z[..count], &mut steps[..count], &mut terms[..count]);
        fill(first, z, steps);
        loss.write_divergences([z, steps, targets], terms);
        if let Some(weights) = shard.weights() {
            terms.iter_mut().zip(&weights[first..]).for_each(|(term, weight)| *term *= weight);
        }
        total += terms.iter().sum::<f64>();
    }
    total
}

impl<F: Formula> RowSum for F {
    fn facts(&self) -> Facts {
        Formula::facts(*self)
    }

    fn flaw(&self, target: f64) -> Option<String> {
        Formula::flaw(*self, target)
    }

    fn usual_curvature(&self, target: f64) -> f64 {
        Formula::usual_curvature(*self, target)
    }

    fn value(&self, shard: &Shard, x: &[f64]) -> f64 {
        shard.iter().map(|row| row.weight * Formula::value(*self, row.dot(x), row.target)).sum()
    }

    fn accurate_value(&self, shard: &Shard, x: &[f64]) -> f64 {
        let mut total = Doubled::ZERO;
        vectorised(
            #[inline(always)]
            || {
                for row in shard.iter() {
                    let z = prediction(row, x);
                    total += row.weight * Formula::accurate_value(*self, z, row.target);
                }
            },
        );
        total.high
    }

    fn add_gradient(&self, shard: &Shard, x: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for row in shard.iter() {
                    row.add_to(out, row.weight * self.slope(row.dot(x), row.target));
                }
            },
        );
    }

    fn add_gradient_noting(&self, shard: &Shard, x: &[f64], out: &mut [f64], rows: &mut RowsAt) {
        vectorised(
            #[inline(always)]
            || {
                for row in shard.iter() {
                    let z = row.dot(x);
                    let (slope, curvature) = self.slope_and_curvature(z, row.target);
                    row.add_to(out, row.weight * slope);
                    rows.predictions.push(z);
                    rows.weights.push(row.weight * curvature);
                }
            },
        );
    }

    fn write_slopes(&self, row: Row<'_>, x: &[f64], slopes: &mut [f64]) {
        slopes[0] = row.weight * self.slope(row.dot(x), row.target);
    }

    fn add_hessian(&self, shard: &Shard, x: &[f64], out: &mut Mat<f64>) {
        let weight = |row: Row<'_>| row.weight * self.curvature(row.dot(x), row.target);
        gram::add_lower(shard, &mut shard.iter().map(weight), out);
    }

    fn weights(&self, shard: &Shard, bend: Bend<'_>) -> Vec<f64> {
        let mut weights = vec![0.0; shard.targets().len()];
        vectorised(
            #[inline(always)]
            || {
                for (index, (weight, row)) in weights.iter_mut().zip(shard.iter()).enumerate() {
                    let b = row.target;
                    let curvature = match bend {
                        Bend::At(x) => self.curvature(row.dot(x), b),
                        Bend::Secant(x) => self.secant_curvature(row.dot(x), b),
                        Bend::Dual(x) => self.dual_curvature(prediction(row, x), b),
                        Bend::Spread(x, reach) => {
                            self.curvature_spread(row.dot(x), b, reach[index])
                        }
                    };
                    *weight = row.weight * curvature;
                }
            },
        );
        weights
    }

    fn divergence(&self, shard: &Shard, x: &[f64], step: &[f64]) -> f64 {
        let mut rows = shard.iter();
        vectorised(
            #[inline(always)]
            || {
                sum_in_batches(
                    *self,
                    shard,
                    #[inline(always)]
                    |_, predictions, changes| {
                        for ((z, change), row) in predictions.iter_mut().zip(changes).zip(&mut rows)
                        {
                            [*z, *change] = row.dots([x, step]);
                        }
                    },
                )
            },
        )
    }

    fn divergence_from(&self, shard: &Shard, from: &[f64], changes: &[f64], length: f64) -> f64 {
        vectorised(
            #[inline(always)]
            || {
                sum_in_batches(
                    *self,
                    shard,
                    #[inline(always)]
                    |first, predictions, steps| {
                        predictions.copy_from_slice(&from[first..][..steps.len()]);
                        for (step, change) in steps.iter_mut().zip(&changes[first..]) {
                            *step = length * change;
                        }
                    },
                )
            },
        )
    }

    fn divergences(&self, shard: &Shard, x: &[f64], steps: &Field) -> [f64; MOST_STEPS] {
        vectorised(
            #[inline(always)]
            || self.sum_divergences(shard, x, steps),
        )
    }

    fn add_evidence(&self, shard: &Shard, probe: &Probe, sums: &mut Evidence, slope: &mut [Tally]) {
        vectorised(
            #[inline(always)]
            || {
                for row in shard.iter() {
                    let change = probe.step.as_ref().map_or(0.0, |step| row.dot(step));
                    let z = prediction(row, &probe.point);
                    let w = self.dual_curvature(z, row.target);
                    let RowDual { loss, minorant, dual } = self.dual(z, w, change, row.target);
                    sums.add_row(row.weight, loss, minorant);
                    let dual = sums.add_output(row.weight, w, dual);
                    for (k, value) in row.entries() {
                        slope[k].add(dual, value);
                    }
                }
            },
        );
    }

    fn trend(&self, row: Row<'_>, direction: &[f64]) -> Trend {
        match trend::change(row, |k| direction[k]) {
            0.0 => Trend::Level,
            change => Formula::trend(*self, change, row.target),
        }
    }
}
