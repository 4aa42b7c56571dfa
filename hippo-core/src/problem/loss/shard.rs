//! A sum of row losses with a ridge term.

use std::sync::Arc;

use faer::Mat;

use super::evidence::{Evidence, Probe};
use super::row::{Facts, RowLoss, RowSum};
use super::trend::Trends;
use super::{Constants, Flops, Loss, MOST_STEPS, gram};
use crate::linalg::{DENSE_LIMIT, Field, Tally, dense, dot};
use crate::problem::row::Row;
use crate::problem::samples::{Samples, Shard};
use crate::support::{Error, Result, non_negative, penalised};

/// With more features than this, and than rows, `AAᵀ` gives `λ_max(AᵀA)` faster.
const FEW_FEATURES: usize = 32;
/// Each step of the power method on wide data gives a valid bound on `λ_max(AᵀA)`, so a few are enough.
const POWER_STEPS: usize = 20;
/// Its vector must stay positive for that.
const LEAST_ENTRY: f64 = 1e-30;

/// The ridge term `(ρ/2)‖x‖²`. A plain `f64` converts to it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct L2 {
    pub(crate) weight: f64,
    pub(crate) exempt: usize,
}

impl L2 {
    /// The term with weight `ρ` on all but the last `exempt` coordinates, such as an intercept.
    pub fn exempt_tail(weight: f64, exempt: usize) -> Self {
        Self { weight, exempt }
    }
}

impl From<f64> for L2 {
    fn from(weight: f64) -> Self {
        Self { weight, exempt: 0 }
    }
}

/// `f_i(x) = Σ_rows ω · loss(aᵀx, b) + (ρ_i/2)‖x‖²`, where `ω` is a row's [weight](Samples::with_weights).
#[derive(Debug, Clone)]
pub struct ShardLoss {
    /// It has no row of weight 0.
    shard: Shard,
    row_loss: RowLoss,
    sum: Arc<dyn RowSum>,
    facts: Facts,
    l2: f64,
    penalised: usize,
}

impl ShardLoss {
    /// The loss of one agent's rows; `l2` is that agent's own share `ρ_i`.
    pub fn new(shard: Shard, row_loss: RowLoss, l2: impl Into<L2>) -> Result<Self> {
        let l2 = l2.into();
        non_negative("the ℓ2 weight", l2.weight)?;
        let sum = row_loss.sum()?;
        for (index, row) in shard.iter().enumerate() {
            if let Some(cause) = sum.flaw(row.target).or_else(|| excess(row)) {
                return Err(Error::BadRow { row: shard.first_row() + index + 1, cause });
            }
        }
        let facts = sum.facts();
        let dimension = shard.features().saturating_mul(facts.outputs);
        if dimension > Samples::MAX_FEATURES {
            let allowed = format_args!("at most {}", Samples::MAX_FEATURES);
            return Err(Error::out_of_range("the number of coefficients", dimension, allowed));
        }
        let penalised = penalised(dimension, l2.exempt)?;
        let shard = shard.without_weightless_rows();
        Ok(Self { shard, row_loss, sum, facts, l2: l2.weight, penalised })
    }

    pub(crate) fn shard(&self) -> &Shard {
        &self.shard
    }

    pub(crate) fn row_loss(&self) -> RowLoss {
        self.row_loss
    }

    pub(crate) fn sum(&self) -> &dyn RowSum {
        self.sum.as_ref()
    }

    pub(crate) fn facts(&self) -> &Facts {
        &self.facts
    }

    /// The predictions of each row.
    pub(crate) fn outputs(&self) -> usize {
        self.facts.outputs
    }

    /// `ρ_i`, and the number of leading coordinates that have it.
    pub(crate) fn ridge(&self) -> (f64, usize) {
        (self.l2, self.penalised)
    }

    pub(crate) fn is_least_squares(&self) -> bool {
        self.row_loss == RowLoss::Squared && self.l2 == 0.0
    }

    /// What its rows do far out along a direction.
    pub(crate) fn trends(&self, direction: &[f64]) -> Trends {
        let mut trends = Trends { has_ridge: self.l2_value(direction) > 0.0, ..Trends::default() };
        self.shard.iter().for_each(|row| trends.count(row, self.sum.trend(row, direction)));
        trends
    }

    /// `f_i(x)`, without the cancellation that large predictions bring.
    pub(crate) fn accurate_value(&self, x: &[f64]) -> f64 {
        self.sum.accurate_value(&self.shard, x) + self.l2_value(x)
    }

    /// Adds what its rows say about a `probe`. The ridge is left out.
    pub(crate) fn add_evidence(&self, probe: &Probe, evidence: &mut Evidence) {
        let mut slope = vec![Tally::default(); evidence.slope.len()];
        self.sum.add_evidence(&self.shard, probe, evidence, &mut slope);
        evidence.slope.iter_mut().zip(slope).for_each(|(total, part)| *total += part);
    }

    /// Each row's greatest curvature, or if there is none, the curvature to expect. Its weight is included.
    pub(crate) fn usual_curvatures(&self) -> Vec<f64> {
        self.shard.iter().map(|row| row.weight * self.sum.usual_curvature(row.target)).collect()
    }

    /// `AᵀWA`, with one of the `weights` for each row, and an entry for each pair of features.
    fn gram(&self, weights: &[f64]) -> Mat<f64> {
        let mut gram = Mat::zeros(self.shard.features(), self.shard.features());
        gram::add_lower(&self.shard, &mut weights.iter().copied(), &mut gram);
        dense::mirror_lower(&mut gram);
        gram
    }

    /// An upper bound on the largest eigenvalue of that, exact up to [`DENSE_LIMIT`] features.
    fn gram_norm(&self, weights: &[f64]) -> f64 {
        let features = self.shard.features();
        if features <= DENSE_LIMIT {
            let is_wide = features > FEW_FEATURES.max(weights.len());
            let gram =
                if is_wide { gram::of_rows(&self.shard, weights) } else { self.gram(weights) };
            return dense::largest_eigenvalue(&gram);
        }
        // Collatz–Wielandt on |A|ᵀW|A|: every positive vector certifies a bound.
        let mut trial = vec![1.0; features];
        let mut bound = f64::INFINITY;
        for _ in 0..POWER_STEPS {
            let mut image = vec![0.0; trial.len()];
            for (row, weight) in self.shard.iter().zip(weights) {
                let size: f64 = row.entries().map(|(k, value)| value.abs() * trial[k]).sum();
                row.entries().for_each(|(k, value)| image[k] += weight * size * value.abs());
            }
            bound = bound.min(
                image.iter().zip(&trial).map(|(image, trial)| image / trial).fold(0.0, f64::max),
            );
            trial = image.iter().map(|image| (image / bound).max(LEAST_ENTRY)).collect();
        }
        bound
    }

    fn strong_convexity(&self) -> f64 {
        let d = self.dimension();
        let floor = if self.penalised == d { self.l2 } else { 0.0 };
        if !self.is_quadratic() || d > DENSE_LIMIT {
            return floor;
        }
        let mut hessian = Mat::zeros(d, d);
        self.add_curvature_bound(&mut hessian);
        dense::smallest_eigenvalue(&hessian).max(floor)
    }

    /// A bound on `‖Σ ω |aᵀv| a aᵀ‖` over unit vectors `v`.
    fn third_moment(&self) -> f64 {
        let weights = Vec::from_iter(self.shard.iter().map(|row| row.weight));
        let lengths = || self.shard.iter().map(|row| dot(row.values, row.values).sqrt());
        let by_rows: f64 = lengths().zip(&weights).map(|(length, it)| it * length.powi(3)).sum();
        by_rows.min(lengths().fold(0.0, f64::max) * self.gram_norm(&weights))
    }

    fn l2_value(&self, x: &[f64]) -> f64 {
        0.5 * self.l2 * dot(&x[..self.penalised], x)
    }
}

/// Why a row's numbers are too large, if they are.
fn excess(row: Row<'_>) -> Option<String> {
    // Constants involve cubes of entries, and tolerances their squares again.
    const LARGEST: f64 = 1e50;
    let huge = row.values.iter().chain([&row.target]).find(|value| value.abs() > LARGEST)?;
    Some(format!(
        "{huge:e} is too large to compute with (the limit is {LARGEST:e}); rescale the data"
    ))
}

impl Loss for ShardLoss {
    fn dimension(&self) -> usize {
        self.shard.features() * self.outputs()
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.sum.value(&self.shard, x) + self.l2_value(x)
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        self.sum.add_gradient(&self.shard, x, out);
        self.add_ridge_product(x, out);
    }

    fn add_hessian(&self, x: &[f64], out: &mut Mat<f64>) {
        self.sum.add_hessian(&self.shard, x, out);
        self.finish_curvature(None, out);
    }

    fn constants(&self) -> Constants {
        let smoothness = self.smoothness();
        let lipschitz = |slope: f64| if slope > 0.0 { slope * self.third_moment() } else { 0.0 };
        Constants {
            strong_convexity: self.strong_convexity().min(smoothness),
            smoothness,
            hessian_lipschitz: self.facts.curvature_slope.map(lipschitz),
        }
    }

    fn smoothness(&self) -> f64 {
        if self.has_curvature_bound() { self.usual_smoothness() } else { f64::INFINITY }
    }

    fn usual_smoothness(&self) -> f64 {
        self.gram_norm(&self.usual_curvatures()) + self.l2
    }

    fn has_curvature_bound(&self) -> bool {
        self.facts.curvatures.end().is_finite()
    }

    fn is_quadratic(&self) -> bool {
        self.facts.curvatures.start() == self.facts.curvatures.end()
    }

    fn add_curvature_bound(&self, out: &mut Mat<f64>) {
        self.add_curvature(None, &self.greatest_weights(), out);
    }

    fn add_secant_curvature(&self, x: &[f64], out: &mut Mat<f64>) {
        self.add_curvature(None, &self.secant_weights(x), out);
    }

    fn add_curvature_diagonal(&self, out: &mut [f64]) {
        self.add_weighted_diagonal(&self.greatest_weights(), out);
    }

    fn divergence(&self, x: &[f64], step: &[f64]) -> f64 {
        self.sum.divergence(&self.shard, x, step) + self.l2_value(step)
    }

    fn divergences(&self, x: &[f64], steps: &Field) -> [f64; MOST_STEPS] {
        let mut totals = self.sum.divergences(&self.shard, x, steps);
        for entries in steps.iter().take(if self.l2 > 0.0 { self.penalised } else { 0 }) {
            for (total, entry) in totals.iter_mut().zip(entries) {
                *total += 0.5 * self.l2 * entry * entry;
            }
        }
        totals
    }

    fn as_shard(&self) -> Option<&ShardLoss> {
        Some(self)
    }

    fn rows(&self) -> usize {
        self.shard.targets().len()
    }

    fn flops(&self) -> Flops {
        let d = self.dimension() as u64;
        let lengths = || self.shard.iter().map(|row| (row.values.len() * self.outputs()) as u64);
        Flops {
            gradient: 4 * lengths().sum::<u64>() + 2 * d,
            hessian: lengths().map(|length| length * (length + 1)).sum::<u64>() + d,
        }
    }
}
