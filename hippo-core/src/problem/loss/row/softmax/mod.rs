//! The softmax loss, in which each row has a prediction for each class.

mod dual;

use faer::Mat;

use super::sum::{Bend, Facts, RowSum, RowsAt};
use crate::linalg::elementary::exp_excess;
use crate::linalg::lanes::vectorised;
use crate::linalg::{Field, Tally, dot};
use crate::problem::loss::evidence::{Evidence, Growth, Probe};
use crate::problem::loss::trend::{self, Trend, Trends};
use crate::problem::loss::{MOST_STEPS, coupled};
use crate::problem::row::Row;
use crate::problem::samples::Shard;
use crate::support::Error;

/// The curvature is at most this times the identity: Böhning, 1992.
const MOST_CURVATURE: f64 = 0.5;
/// Above this change in a prediction nothing cancels, and `exp` of a much larger one would overflow.
const PLAIN_STEP: f64 = 30.0;

/// `log Σ_k exp(z_k) − z_b`
#[derive(Debug, Clone, Copy)]
pub(super) struct Softmax {
    pub classes: usize,
}

/// One row's predictions, and the probability that they give each class.
struct Chances {
    z: Vec<f64>,
    p: Vec<f64>,
    /// The class with the highest prediction.
    top: usize,
    /// `Σ exp(z_k − z_top)` over the others.
    tail: f64,
}

impl Chances {
    fn new(classes: usize) -> Self {
        Self { z: vec![0.0; classes], p: vec![0.0; classes], top: 0, tail: 0.0 }
    }

    #[inline(always)]
    fn predict(&mut self, row: Row<'_>, x: &[f64]) {
        row.write_outputs(x, &mut self.z);
        self.update();
    }

    /// Fills in what follows from `z`.
    #[inline(always)]
    fn update(&mut self) {
        let Self { z, p, top, tail } = self;
        *top = (0..z.len()).fold(0, |top, k| if z[k] > z[top] { k } else { top });
        p.iter_mut().zip(&*z).for_each(|(p, own)| *p = (own - z[*top]).exp());
        *tail = others(p, *top);
        p.iter_mut().for_each(|p| *p /= 1.0 + *tail);
    }

    fn loss(&self, class: usize) -> f64 {
        self.z[self.top] - self.z[class] + self.tail.ln_1p()
    }

    #[inline(always)]
    fn write_slopes(&self, row: Row<'_>, slopes: &mut [f64]) {
        let class = row.target as usize;
        slopes.iter_mut().zip(&self.p).for_each(|(slope, p)| *slope = row.weight * p);
        slopes[class] = -row.weight * others(&self.p, class);
    }

    /// The true class gets at least the weight under which its curvature is that of the parabola with the loss's value
    /// and slope, whose least value is 0.
    fn secant_weight(&self, class: usize) -> f64 {
        let miss = others(&self.p, class);
        // At a loss of 0 this is NaN, which `max` leaves out.
        self.p[class].max(miss * miss / (2.0 * self.loss(class) - miss))
    }

    /// With `t_k = changes_k − pᵀchanges`, it is `log Σ p_k exp(t_k)`, and `Σ p_k t_k = 0`.
    #[inline(always)]
    fn divergence(&self, changes: &[f64]) -> f64 {
        let Self { z, p, top, tail } = self;
        // From the top class, so that a sure row keeps its digits.
        let from_top = |k: usize| changes[k] - changes[*top];
        let mean: f64 = (0..p.len()).map(|k| p[k] * from_top(k)).sum();
        let t = |k: usize| from_top(k) - mean;
        if (0..p.len()).all(|k| t(k) < PLAIN_STEP) {
            return (0..p.len()).map(|k| p[k] * exp_excess(t(k))).sum::<f64>().ln_1p();
        }
        let moved = |k: usize| z[k] - z[*top] + t(k);
        let highest = (0..p.len()).map(moved).fold(f64::NEG_INFINITY, f64::max);
        let sum: f64 = (0..p.len()).map(|k| (moved(k) - highest).exp()).sum();
        (highest + sum.ln() - tail.ln_1p()).max(0.0)
    }
}

/// The sum of all but one, which would cancel if it were taken from their total.
#[inline(always)]
fn others(values: &[f64], left_out: usize) -> f64 {
    values[..left_out].iter().chain(&values[left_out + 1..]).sum()
}

impl Softmax {
    /// Visits each row of a `shard` with its chances at `x`.
    #[inline(always)]
    fn for_each_row(self, shard: &Shard, x: &[f64], mut visit: impl FnMut(Row<'_>, &Chances)) {
        let mut chances = Chances::new(self.classes);
        vectorised(
            #[inline(always)]
            || {
                for row in shard.iter() {
                    chances.predict(row, x);
                    visit(row, &chances);
                }
            },
        );
    }
}

impl RowSum for Softmax {
    fn facts(&self) -> Facts {
        Facts {
            outputs: self.classes,
            curvatures: 0.0..=MOST_CURVATURE,
            // Along a step, the curvature changes by at most the range of the step times itself.
            curvature_slope: Some(2f64.sqrt() * MOST_CURVATURE),
            has_spread: false,
            has_classes: true,
            growth: Growth::Entropy { divisor: 6.0 },
            endless_fall: Some(|Trends { rows, vanishing, .. }| Error::Separable {
                separated: vanishing,
                rows,
            }),
        }
    }

    fn flaw(&self, b: f64) -> Option<String> {
        let last = self.classes - 1;
        (b.fract() != 0.0 || !(0.0..=last as f64).contains(&b))
            .then(|| format!("the softmax loss needs classes from 0 to {last}, but got {b}"))
    }

    fn usual_curvature(&self, _: f64) -> f64 {
        MOST_CURVATURE
    }

    fn value(&self, shard: &Shard, x: &[f64]) -> f64 {
        let mut total = 0.0;
        self.for_each_row(shard, x, |row, it| total += row.weight * it.loss(row.target as usize));
        total
    }

    fn accurate_value(&self, shard: &Shard, x: &[f64]) -> f64 {
        dual::accurate_value(self.classes, shard, x)
    }

    fn add_gradient(&self, shard: &Shard, x: &[f64], out: &mut [f64]) {
        let mut slopes = vec![0.0; self.classes];
        self.for_each_row(
            shard,
            x,
            #[inline(always)]
            |row, chances| {
                chances.write_slopes(row, &mut slopes);
                row.add_outputs_to(out, &slopes);
            },
        );
    }

    fn add_gradient_noting(&self, shard: &Shard, x: &[f64], out: &mut [f64], rows: &mut RowsAt) {
        let mut slopes = vec![0.0; self.classes];
        self.for_each_row(shard, x, |row, chances| {
            chances.write_slopes(row, &mut slopes);
            row.add_outputs_to(out, &slopes);
            rows.predictions.extend(&chances.z);
            rows.weights.extend(chances.p.iter().map(|p| row.weight * p));
        });
    }

    fn write_slopes(&self, row: Row<'_>, x: &[f64], slopes: &mut [f64]) {
        let mut chances = Chances::new(self.classes);
        chances.predict(row, x);
        chances.write_slopes(row, slopes);
    }

    fn add_hessian(&self, shard: &Shard, x: &[f64], out: &mut Mat<f64>) {
        let weights = self.weights(shard, Bend::At(x));
        coupled::Rows { shard, outputs: self.classes, weights: &weights }.add_lower(None, out);
    }

    fn weights(&self, shard: &Shard, bend: Bend<'_>) -> Vec<f64> {
        let (x, is_secant) = match bend {
            Bend::At(x) => (x, false),
            Bend::Secant(x) => (x, true),
            Bend::Dual(x) => return dual::weights(self.classes, shard, x),
            Bend::Spread(..) => unreachable!("its facts say that it has none"),
        };
        let mut weights = Vec::with_capacity(shard.targets().len() * self.classes);
        self.for_each_row(shard, x, |row, chances| {
            let (first, class) = (weights.len(), row.target as usize);
            weights.extend(chances.p.iter().map(|p| row.weight * p));
            if is_secant {
                weights[first + class] = row.weight * chances.secant_weight(class);
            }
        });
        weights
    }

    fn divergence(&self, shard: &Shard, x: &[f64], step: &[f64]) -> f64 {
        let (mut total, mut changes) = (0.0, vec![0.0; self.classes]);
        self.for_each_row(
            shard,
            x,
            #[inline(always)]
            |row, chances| {
                row.write_outputs(step, &mut changes);
                total += row.weight * chances.divergence(&changes);
            },
        );
        total
    }

    fn divergence_from(&self, shard: &Shard, from: &[f64], changes: &[f64], length: f64) -> f64 {
        let (mut chances, mut steps) = (Chances::new(self.classes), vec![0.0; self.classes]);
        let outputs = from.chunks(self.classes).zip(changes.chunks(self.classes));
        let of_row = |(row, (z, changes)): (Row<'_>, (&[f64], &[f64]))| {
            chances.z.copy_from_slice(z);
            chances.update();
            steps.iter_mut().zip(changes).for_each(|(step, change)| *step = length * change);
            row.weight * chances.divergence(&steps)
        };
        shard.iter().zip(outputs).map(of_row).sum()
    }

    fn divergences(&self, shard: &Shard, x: &[f64], steps: &Field) -> [f64; MOST_STEPS] {
        let (classes, count) = (self.classes, steps.dimension());
        // For each feature, the classes of each step in turn.
        let of_feature = |j: usize| {
            (0..count * classes).map(move |at| steps[j * classes + at % classes][at / classes])
        };
        let all_steps = Vec::from_iter((0..shard.features()).flat_map(of_feature));
        let (mut totals, mut changes) = ([0.0; MOST_STEPS], vec![0.0; count * classes]);
        self.for_each_row(
            shard,
            x,
            #[inline(always)]
            |row, chances| {
                row.write_outputs(&all_steps, &mut changes);
                for (total, changes) in totals.iter_mut().zip(changes.chunks(classes)) {
                    *total += row.weight * chances.divergence(changes);
                }
            },
        );
        totals
    }

    fn add_evidence(&self, shard: &Shard, probe: &Probe, sums: &mut Evidence, slope: &mut [Tally]) {
        dual::add_evidence(self.classes, shard, probe, sums, slope);
    }

    fn trend(&self, row: Row<'_>, direction: &[f64]) -> Trend {
        let (classes, class) = (self.classes, row.target as usize);
        let gain = |other: usize| {
            trend::change(row, |j| direction[j * classes + class] - direction[j * classes + other])
        };
        let gains = Vec::from_iter((0..classes).filter(|&other| other != class).map(gain));
        match () {
            () if gains.iter().any(|&gain| gain < 0.0) => Trend::Grows,
            () if gains.iter().all(|&gain| gain > 0.0) => Trend::Vanishes,
            () if dot(&gains, &gains) > 0.0 => Trend::Falls,
            () => Trend::Level,
        }
    }
}
