//! A sum of row losses with a ridge term.

use faer::Mat;

use super::divergences::{Divergences, ROWS_IN_A_BATCH, of_batch};
use super::{Constants, Flops, Loss, MOST_STEPS, Margins, RowLoss, gram};
use crate::linalg::lanes::vectorised;
use crate::linalg::{Block, DENSE_LIMIT, Field, Shape, add_scaled, dense, dot, floats};
use crate::problem::samples::{Row, Shard};
use crate::support::{Error, Result, non_negative, penalised, positive};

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

/// `f_i(x) = Σ_rows loss(aᵀx, b) + (ρ_i/2)‖x‖²`
#[derive(Debug, Clone)]
pub struct ShardLoss {
    shard: Shard,
    row_loss: RowLoss,
    l2: f64,
    penalised: usize,
}

impl ShardLoss {
    /// The loss of one agent's rows; `l2` is that agent's own share `ρ_i`.
    pub fn new(shard: Shard, row_loss: RowLoss, l2: impl Into<L2>) -> Result<Self> {
        let l2 = l2.into();
        non_negative("the ℓ2 weight", l2.weight)?;
        if let RowLoss::Huber(delta) = row_loss {
            positive("Huber's δ", delta)?;
        }
        for (index, row) in shard.iter().enumerate() {
            if let Some(cause) = flaw(row, row_loss) {
                return Err(Error::BadRow { row: shard.first_row() + index + 1, cause });
            }
        }
        let penalised = penalised(shard.features(), l2.exempt)?;
        Ok(Self { shard, row_loss, l2: l2.weight, penalised })
    }

    pub(crate) fn shard(&self) -> &Shard {
        &self.shard
    }

    pub(crate) fn row_loss(&self) -> RowLoss {
        self.row_loss
    }

    /// `ρ_i`, and the number of leading coordinates that have it.
    pub(crate) fn ridge(&self) -> (f64, usize) {
        (self.l2, self.penalised)
    }

    pub(crate) fn is_least_squares(&self) -> bool {
        self.row_loss == RowLoss::Squared && self.l2 == 0.0
    }

    /// The loss of the columns that have `places`, which ascend, with all others at 0.
    pub(crate) fn on_columns(&self, places: &[Option<u32>]) -> Self {
        let penalised = places[..self.penalised].iter().flatten().count();
        Self { shard: self.shard.on_columns(places), penalised, ..*self }
    }

    /// What a direction does to the rows' margins, for a logistic loss.
    pub(crate) fn margins(&self, direction: &[f64]) -> Margins {
        /// A margin this small beside its terms is 0.
        const LEVEL: f64 = 1e-9;
        let mut margins =
            Margins { has_ridge: self.l2_value(direction) > 0.0, ..Margins::default() };
        for row in self.shard.iter() {
            let margin = row.target * row.dot(direction);
            let terms: f64 = row.entries().map(|(k, value)| (value * direction[k]).abs()).sum();
            margins.rows += 1;
            margins.positives += usize::from(row.target > 0.0);
            margins.rising += usize::from(margin > LEVEL * terms);
            margins.falling += usize::from(margin < -LEVEL * terms);
        }
        margins
    }

    /// An `S` with `−S ⪯ ∇²f_i(ξ) − ∇²f_i(x) ⪯ S` for every `ξ` with `‖ξ − x‖_H ≤ radius`, given the `inverse` of `H`.
    #[doc(hidden)]
    pub fn curvature_spread(&self, x: &[f64], inverse: &Mat<f64>, radius: f64) -> Mat<f64> {
        let mut spread = Mat::zeros(x.len(), x.len());
        self.add_gram(&mut spread, 0.0, |row| {
            let square: f64 =
                row.entries().map(|(k, value)| value * row.dot(inverse.col_as_slice(k))).sum();
            self.row_loss.curvature_spread(row.dot(x), row.target, radius * square.abs().sqrt())
        });
        spread
    }

    /// `out += Σ weight(row) a aᵀ + l2 · I`
    fn add_gram(&self, out: &mut Mat<f64>, l2: f64, weight: impl Fn(Row<'_>) -> f64) {
        gram::add_lower(&self.shard, self.shard.iter().map(weight), out);
        (0..self.penalised).for_each(|k| out[(k, k)] += l2);
        dense::mirror_lower(out);
    }

    fn gram(&self, weight: f64, l2: f64) -> Mat<f64> {
        let mut gram = Mat::zeros(self.dimension(), self.dimension());
        self.add_gram(&mut gram, l2, |_| weight);
        gram
    }

    /// An upper bound on `λ_max(AᵀA)`, exact up to [`DENSE_LIMIT`] features.
    fn gram_norm(&self) -> f64 {
        if self.dimension() <= DENSE_LIMIT {
            let is_wide = self.dimension() > FEW_FEATURES.max(self.shard.iter().len());
            let gram = if is_wide { gram::of_rows(&self.shard) } else { self.gram(1.0, 0.0) };
            return dense::largest_eigenvalue(&gram);
        }
        // Collatz–Wielandt on |A|ᵀ|A|: every positive vector certifies a bound.
        let mut trial = vec![1.0; self.dimension()];
        let mut bound = f64::INFINITY;
        for _ in 0..POWER_STEPS {
            let mut image = vec![0.0; trial.len()];
            for row in self.shard.iter() {
                let weight: f64 =
                    row.entries().map(|(column, value)| value.abs() * trial[column]).sum();
                row.entries().for_each(|(column, value)| image[column] += weight * value.abs());
            }
            bound = bound.min(
                image.iter().zip(&trial).map(|(image, trial)| image / trial).fold(0.0, f64::max),
            );
            trial = image.iter().map(|image| (image / bound).max(LEAST_ENTRY)).collect();
        }
        bound
    }

    fn max_curvature(&self) -> f64 {
        *self.row_loss.curvature_range().end()
    }

    fn strong_convexity(&self) -> f64 {
        let floor = if self.penalised == self.dimension() { self.l2 } else { 0.0 };
        let least_curvature = *self.row_loss.curvature_range().start();
        if least_curvature > 0.0 && self.dimension() <= DENSE_LIMIT {
            dense::smallest_eigenvalue(&self.gram(least_curvature, self.l2)).max(floor)
        } else {
            floor
        }
    }

    /// A bound on `‖Σ |aᵀv| a aᵀ‖` over unit vectors `v`.
    fn third_moment(&self) -> f64 {
        let lengths = || self.shard.iter().map(|row| dot(row.values, row.values).sqrt());
        let by_rows: f64 = lengths().map(|length| length.powi(3)).sum();
        by_rows.min(lengths().fold(0.0, f64::max) * self.gram_norm())
    }

    pub(super) fn l2_value(&self, x: &[f64]) -> f64 {
        0.5 * self.l2 * dot(&x[..self.penalised], x)
    }
}

/// Why a row cannot be used, if it cannot.
fn flaw(row: Row<'_>, row_loss: RowLoss) -> Option<String> {
    // Constants involve cubes of entries, and tolerances their squares again.
    const LARGEST: f64 = 1e50;
    if row_loss == RowLoss::Logistic && row.target.abs() != 1.0 {
        return Some(format!("the logistic loss needs labels +1 and -1, but got {}", row.target));
    }
    let huge = row.values.iter().chain([&row.target]).find(|value| value.abs() > LARGEST)?;
    Some(format!(
        "{huge:e} is too large to compute with (the limit is {LARGEST:e}); rescale the data"
    ))
}

impl Loss for ShardLoss {
    fn dimension(&self) -> usize {
        self.shard.features()
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.shard.iter().map(|row| self.row_loss.value(row.dot(x), row.target)).sum::<f64>()
            + self.l2_value(x)
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for row in self.shard.iter() {
                    row.add_to(out, self.row_loss.slope(row.dot(x), row.target));
                }
                add_scaled(&mut out[..self.penalised], self.l2, x);
            },
        );
    }

    fn add_hessian(&self, x: &[f64], out: &mut Mat<f64>) {
        self.add_gram(out, self.l2, |row| self.row_loss.curvature(row.dot(x), row.target));
    }

    fn constants(&self) -> Constants {
        let smoothness = self.smoothness();
        Constants {
            strong_convexity: self.strong_convexity().min(smoothness),
            smoothness,
            hessian_lipschitz: self.row_loss.hessian_lipschitz(|| self.third_moment()),
        }
    }

    fn smoothness(&self) -> f64 {
        self.max_curvature() * self.gram_norm() + self.l2
    }

    fn is_quadratic(&self) -> bool {
        let curvatures = self.row_loss.curvature_range();
        curvatures.start() == curvatures.end()
    }

    fn add_curvature_bound(&self, out: &mut Mat<f64>) {
        self.add_gram(out, self.l2, |_| self.max_curvature());
    }

    fn add_secant_curvature(&self, x: &[f64], out: &mut Mat<f64>) {
        self.add_gram(out, self.l2, |row| self.row_loss.secant_curvature(row.dot(x), row.target));
    }

    fn add_curvature_diagonal(&self, out: &mut [f64]) {
        self.add_weighted_diagonal(&self.greatest_weights(), out);
    }

    fn divergence(&self, x: &[f64], step: &[f64]) -> f64 {
        let mut rows = self.shard.iter();
        let mut total = 0.0;
        vectorised(
            #[inline(always)]
            || {
                let [mut predictions, mut changes] = [[0.0; ROWS_IN_A_BATCH]; 2];
                for targets in self.shard.targets().chunks(ROWS_IN_A_BATCH) {
                    let count = targets.len();
                    for (at, row) in (0..count).zip(&mut rows) {
                        [predictions[at], changes[at]] = row.dots([x, step]);
                    }
                    total += of_batch(
                        self.row_loss,
                        [&predictions[..count], &changes[..count], targets],
                    );
                }
            },
        );
        total + self.l2_value(step)
    }

    fn divergences(&self, x: &[f64], steps: &Field) -> [f64; MOST_STEPS] {
        let shape = steps.shape();
        vectorised(
            #[inline(always)]
            || {
                let mut sums = Divergences::ZERO;
                // Each step's change in one row's prediction.
                let changes = &mut [Block::ZERO; MOST_STEPS / Block::LANES][..shape.width()];
                for row in self.shard.iter() {
                    row.write_products(shape, &steps.blocks, changes);
                    sums.add(self.row_loss, row.dot(x), floats(changes), row.target);
                }
                let mut totals = sums.finish(floats(changes).len());
                for entries in steps.iter().take(if self.l2 > 0.0 { self.penalised } else { 0 }) {
                    for (total, entry) in totals.iter_mut().zip(entries) {
                        *total += 0.5 * self.l2 * entry * entry;
                    }
                }
                totals
            },
        )
    }

    fn as_shard(&self) -> Option<&ShardLoss> {
        Some(self)
    }

    fn flops(&self) -> Flops {
        let d = self.dimension() as u64;
        let lengths = || self.shard.iter().map(|row| row.values.len() as u64);
        Flops {
            gradient: 4 * lengths().sum::<u64>() + 2 * d,
            hessian: lengths().map(|length| length * (length + 1)).sum::<u64>() + d,
        }
    }
}
