//! The softmax loss and its dual, with their rounding bounded. Section 8 of `papers/gap.md` has the proofs.

use crate::linalg::lanes::vectorised;
use crate::linalg::{Doubled, Enclosure, Tally, dot};
use crate::problem::loss::evidence::{self, Evidence, MOST_RELATIVE_STEP, Probe};
use crate::problem::row::Row;
use crate::problem::samples::Shard;

/// One row at a point.
struct Enclosed {
    /// The class with the highest prediction.
    top: usize,
    /// `z_k − z_top`
    lags: Vec<Enclosure>,
    /// Roughly the probability of each class; 0 if that is tiny.
    chances: Vec<f64>,
    loss: Enclosure,
}

impl Enclosed {
    #[inline(always)]
    fn of(classes: usize, row: Row<'_>, x: &[f64]) -> Self {
        let mut z = vec![Tally::default(); classes];
        for (j, value) in row.entries() {
            z.iter_mut().zip(&x[j * classes..]).for_each(|(z, &x)| z.add(x, value));
        }
        let z = Vec::from_iter(z.into_iter().map(Enclosure::from));
        let top = (0..classes).fold(0, |top, k| if z[k].centre > z[top].centre { k } else { top });
        let lag = |k: usize| if k == top { Enclosure::ZERO } else { z[k] - z[top] };
        let lags = Vec::from_iter((0..classes).map(lag));

        let odds = Vec::from_iter(lags.iter().map(|&lag| evidence::exponential(lag)));
        let tail: Enclosure = (0..classes).filter(|&k| k != top).map(|k| odds[k]).sum();
        // The logarithm changes by no more than its argument does.
        let of_tail = evidence::elementary(tail.nearest().ln_1p()).widened(tail.doubt());
        let chances = odds.iter().map(|odds| odds.nearest() / (1.0 + tail.nearest()));
        Self {
            top,
            chances: chances.map(evidence::unless_tiny).collect(),
            loss: of_tail - lags[row.target as usize],
            lags,
        }
    }

    /// Probabilities that add up to exactly 1, after the predictions have moved by `changes` or by a part of that.
    #[inline(always)]
    fn moved_by(&self, changes: &mut [f64]) -> (Vec<Enclosure>, Enclosure) {
        let Self { top, chances, .. } = self;
        let of_top = changes[*top];
        changes.iter_mut().for_each(|change| *change -= of_top);
        let mean = dot(chances, changes);
        let longest = changes.iter().fold(0.0, |most: f64, change| most.max((change - mean).abs()));
        let part = (MOST_RELATIVE_STEP / longest).min(1.0);
        let moved = |(&p, change): (&f64, &f64)| Doubled::sum_of(p, p * (part * (change - mean)));
        let mut moved =
            Vec::from_iter(chances.iter().zip(&*changes).map(moved).map(Enclosure::from));
        moved[*top] = Enclosure::ZERO;
        let others: Enclosure = moved.iter().copied().sum();
        moved[*top] = Enclosure::from(1.0) - others;
        (moved, others)
    }
}

pub(super) fn accurate_value(classes: usize, shard: &Shard, x: &[f64]) -> f64 {
    let mut total = Doubled::ZERO;
    vectorised(
        #[inline(always)]
        || {
            for row in shard.iter() {
                total += row.weight * Enclosed::of(classes, row, x).loss.nearest();
            }
        },
    );
    total.high
}

/// Those with which the dual point at `x` is built.
pub(super) fn weights(classes: usize, shard: &Shard, x: &[f64]) -> Vec<f64> {
    let mut weights = Vec::with_capacity(shard.targets().len() * classes);
    vectorised(
        #[inline(always)]
        || {
            for row in shard.iter() {
                weights
                    .extend(Enclosed::of(classes, row, x).chances.iter().map(|p| row.weight * p));
            }
        },
    );
    weights
}

/// The dual is `p − e_b`, for the probabilities `p` after the probe's step. Its minorant is their entropy, plus `uᵀz`.
pub(super) fn add_evidence(
    classes: usize,
    shard: &Shard,
    probe: &Probe,
    sums: &mut Evidence,
    slope: &mut [Tally],
) {
    let mut changes = vec![0.0; classes];
    vectorised(
        #[inline(always)]
        || {
            for row in shard.iter() {
                let (at, class) = (Enclosed::of(classes, row, &probe.point), row.target as usize);
                probe.step.iter().for_each(|step| row.write_outputs(step, &mut changes));
                let (p, others) = at.moved_by(&mut changes);
                let mut minorant = -at.lags[class];
                for k in 0..classes {
                    let is_likely = k == at.top && others.nearest() < 0.5;
                    let log =
                        if is_likely { (-others.nearest()).ln_1p() } else { p[k].nearest().ln() };
                    if at.chances[k] > 0.0 {
                        minorant += evidence::elementary(-p[k].nearest() * log) + p[k] * at.lags[k];
                    }
                    let dual = match k == class {
                        true if k == at.top => -others,
                        true => p[k] - 1.0,
                        false => p[k],
                    };
                    let dual = sums.add_output(row.weight, at.chances[k], dual);
                    for (j, value) in row.entries() {
                        slope[j * classes + k].add(dual, value);
                    }
                }
                sums.add_row(row.weight, at.loss, minorant);
            }
        },
    );
}
