//! Gradients from minibatches of an agent's rows: SAGA, by Defazio, Bach and Lacoste-Julien, 2014.
//!
//! The agent stores the last slope `t_r` that it has seen of each of its rows. A step makes `b` draws, each of the row `r`
//! with the chance `π_r`. If the slopes are now `s_r`, its gradient is `Σ_r t_r a_r + Σ_draws (s_r − t_r) a_r/(bπ_r)`, plus
//! that of the ridge. Theorem 24 in `papers/models.md` gives the damping that it needs.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use faer::Mat;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;

use super::loss::ShardLoss;
use super::{Loss, Problem, Row};
use crate::linalg::{add_scaled, dense};
use crate::metric::Metric;
use crate::support::{Costs, Error, Random, Result, Stream, factorisation_flops};

/// Half is for the error of the new slopes, and half for that of the stored ones.
const VARIANCE_MARGIN: f64 = 2.0;
/// The part of the draws that ignores the leverages, so that no stored slope grows old.
const EVEN_PART: f64 = 0.5;

/// The rows in a batch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Batch(pub usize);

impl Batch {
    pub fn check(self, problem: &Problem) -> Result<()> {
        match self.0 {
            0 => Err(Error::out_of_range("the size of a batch", 0, "at least 1 row")),
            _ if problem.has_rows() => Ok(()),
            _ => Err(Error::Conflict {
                first: "minibatches",
                second: "a loss of your own",
                mend: "leave ‹batch› out",
            }),
        }
    }

    /// The rows of a `loss`, unless one batch holds them all.
    pub fn draws_from(self, loss: &dyn Loss) -> Option<&ShardLoss> {
        loss.as_shard().filter(|loss| self.0 < loss.rows())
    }

    /// The steps that read as many rows as a `loss` has.
    pub fn steps_per_pass(self, loss: &dyn Loss) -> f64 {
        (loss.rows() as f64 / self.0 as f64).max(1.0)
    }

    /// How to draw from a `loss` in a `metric`, unless one batch holds it all. It suits the rows' curvatures `at` a point, or
    /// with none their bounds.
    pub fn sampling(
        self,
        loss: &dyn Loss,
        at: Option<&[f64]>,
        metric: &Metric,
        costs: &mut Costs,
    ) -> Option<Sampling> {
        let loss = self.draws_from(loss)?;
        let inverse = metric.inverse();
        let flops = match inverse {
            Metric::Matrix(_) | Metric::Multiple(_) => {
                3 * factorisation_flops(loss.dimension()) + 2 * loss.flops().hessian
            }
            _ => loss.flops().gradient,
        };
        costs.compute(flops, flops);
        costs.read(loss.rows());
        let weights = at.map_or_else(|| loss.greatest_weights(), |x| loss.secant_weights(x));
        let rows = loss.shard().iter().zip(weights.chunks_exact(loss.outputs()));
        let leverages = Vec::from_iter(rows.map(|(row, weights)| leverage(row, weights, &inverse)));

        // A row is drawn more often the stiffer it is. Even draws would need a damping for the stiffest.
        let (total, even) = (leverages.iter().sum::<f64>(), (loss.rows() as f64).recip());
        let share =
            |leverage: f64| if total.is_normal() { leverage.max(0.0) / total } else { even };
        let chances = Vec::from_iter(
            leverages.iter().map(|&it| EVEN_PART * even + (1.0 - EVEN_PART) * share(it)),
        );
        let stiffest = leverages
            .iter()
            .zip(&chances)
            .map(|(leverage, chance)| leverage / chance)
            .fold(0.0, f64::max);
        Some(Sampling {
            draws: self.0,
            damping: VARIANCE_MARGIN * stiffest / self.0 as f64,
            rows: Arc::new(WeightedIndex::new(&chances).ok()?),
            chances: chances.into(),
        })
    }
}

/// How one agent draws its batches.
#[derive(Debug, Clone)]
pub(crate) struct Sampling {
    /// `b`
    draws: usize,
    /// The multiple of the metric that a step's damping needs for the variance of its gradient.
    pub damping: f64,
    /// `π_r`
    chances: Arc<[f64]>,
    rows: Arc<WeightedIndex<f64>>,
}

/// The largest eigenvalue of `B⁻¹` times the curvature of a `row` with these `weights`. With one output, it is `w aᵀB⁻¹a`.
fn leverage(row: Row<'_>, weights: &[f64], inverse: &Metric) -> f64 {
    let (outputs, total) = (weights.len(), weights.iter().sum::<f64>());
    let of_output = |k: usize| row.entries().map(move |(j, value)| (j * outputs + k, value));
    let entries = Vec::from_iter((0..outputs).map(|k| Vec::from_iter(of_output(k))));
    let form = |k: usize, l: usize| inverse.sparse_form(&entries[k], &entries[l]);
    if outputs == 1 || total == 0.0 {
        return total * form(0, 0);
    }
    // `root · rootᵀ = diag(w) − wwᵀ/Σw`
    let root = Mat::from_fn(outputs, outputs, |k, l| {
        (f64::from(k == l) - weights[k] / total) * weights[l].sqrt()
    });
    dense::largest_eigenvalue(&(root.transpose() * Mat::from_fn(outputs, outputs, form) * &root))
}

impl Sampling {
    /// Each row that was `drawn`, with its draws over their expected number. That is 1 if the batch `is_whole`.
    fn factors(&self, drawn: &[usize], is_whole: bool) -> impl Iterator<Item = (usize, f64)> {
        let expected =
            move |r: usize| if is_whole { 1.0 } else { self.draws as f64 * self.chances[r] };
        drawn
            .chunk_by(usize::eq)
            .map(move |draws| (draws[0], draws.len() as f64 / expected(draws[0])))
    }
}

/// What one agent stores.
pub(crate) struct SlopeTable {
    loss: ShardLoss,
    sampling: Sampling,
    random: Random,
    /// The rows of the last batch, in order. It is empty if the next step must read every row.
    drawn: Vec<usize>,
    /// Whether the last step did.
    was_whole: bool,
    /// `t_r`, for each output.
    slopes: Vec<f64>,
    /// `Σ t_r a_r`
    sum: Vec<f64>,
    /// Room for one row's `s_r − t_r`.
    change: Vec<f64>,
}

impl SlopeTable {
    /// That of an `agent` in the run with this `seed`, unless the `sampling` is for another `loss`.
    pub fn new(loss: &dyn Loss, sampling: &Sampling, seed: u64, agent: usize) -> Option<Self> {
        let loss = loss.as_shard().filter(|loss| loss.rows() == sampling.chances.len())?;
        Some(Self {
            loss: loss.clone(),
            sampling: sampling.clone(),
            random: Stream::Batches.random_at(seed, agent as u64, 0),
            drawn: Vec::new(),
            was_whole: false,
            slopes: vec![0.0; loss.predictions()],
            sum: vec![0.0; loss.dimension()],
            change: vec![0.0; loss.outputs()],
        })
    }

    /// Draws by another `sampling` from now on.
    pub fn adopt(&mut self, sampling: Sampling) {
        self.sampling = sampling;
        // With no bound on the curvature, an old slope may dwarf all of the present ones.
        if !self.loss.has_curvature_bound() {
            self.drawn.clear();
            self.slopes.fill(0.0);
            self.sum.fill(0.0);
        }
    }

    /// Adds to `out` a gradient whose mean is `∇f_i(x)`, and charges its rows and flops.
    pub fn add_gradient(&mut self, x: &[f64], out: &mut [f64], costs: &mut Costs) {
        let Self { loss, sampling, random, drawn, was_whole, slopes, sum, change } = self;
        *was_whole = drawn.is_empty();
        drawn.clear();
        match *was_whole {
            true => drawn.extend(0..loss.rows()),
            false => drawn.extend((0..sampling.draws).map(|_| sampling.rows.sample(random))),
        }
        drawn.sort_unstable();

        add_scaled(out, 1.0, sum);
        loss.add_ridge_product(x, out);
        for (r, factor) in sampling.factors(drawn, *was_whole) {
            let row = loss.shard().row(r);
            loss.sum().write_slopes(row, x, change);
            for (fresh, stored) in change.iter_mut().zip(&mut slopes[r * loss.outputs()..]) {
                *fresh -= std::mem::replace(stored, *fresh);
            }
            row.add_outputs_to(sum, change);
            change.iter_mut().for_each(|change| *change *= factor);
            row.add_outputs_to(out, change);
        }
        self.charge(costs);
    }

    /// Adds to `out` what the last batch says of `∇f_i(next) − ∇f_i(x)`, for the `x` of its gradient and but for the ridge.
    pub fn add_turn(&mut self, next: &[f64], out: &mut [f64], costs: &mut Costs) {
        let Self { loss, sampling, drawn, was_whole, slopes, change, .. } = self;
        for (r, factor) in sampling.factors(drawn, *was_whole) {
            let row = loss.shard().row(r);
            loss.sum().write_slopes(row, next, change);
            for (fresh, stored) in change.iter_mut().zip(&slopes[r * loss.outputs()..]) {
                *fresh = factor * (*fresh - stored);
            }
            row.add_outputs_to(out, change);
        }
        self.charge(costs);
    }

    /// For one pass over the last batch: three products with each row.
    fn charge(&self, costs: &mut Costs) {
        let entries: usize =
            self.drawn.iter().map(|&r| self.loss.shard().row(r).values.len()).sum();
        let flops = (6 * entries * self.change.len() + 3 * self.sum.len()) as u64;
        costs.read(self.drawn.len());
        costs.compute(flops, flops);
    }
}

/// The tables of one run of a baseline. They outlast the method, which is made again for each metric.
pub(super) struct Batches {
    batch: Batch,
    tables: Vec<Option<Mutex<SlopeTable>>>,
}

impl Problem {
    /// The same problem, whose [`Oracle`](super::Oracle) takes gradients from batches. It serves the one run with this `seed`.
    pub(crate) fn with_batches(&self, batch: Batch, seed: u64) -> Self {
        let table = |(agent, loss)| {
            let sampling =
                batch.sampling(loss, None, &Metric::Scalar(1.0), &mut Costs::default())?;
            SlopeTable::new(loss, &sampling, seed, agent).map(Mutex::new)
        };
        let tables = self.losses().enumerate().map(table).collect();
        Self { batches: Some(Arc::new(Batches { batch, tables })), ..self.clone() }
    }

    pub(crate) fn batch(&self) -> Option<Batch> {
        self.batches.as_ref().map(|batches| batches.batch)
    }

    /// That of an `agent`, if it takes its gradients from batches.
    pub(crate) fn slope_table(&self, agent: usize) -> Option<MutexGuard<'_, SlopeTable>> {
        let table = self.batches.as_ref()?.tables[agent].as_ref()?;
        Some(table.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Lets an `agent` draw its batches for a `metric`, as [`Batch::sampling`] does.
    pub(crate) fn fit_batches(
        &self,
        agent: usize,
        at: Option<&[f64]>,
        metric: &Metric,
        costs: &mut Costs,
    ) {
        let sampling = self.batch().and_then(|it| it.sampling(self.loss(agent), at, metric, costs));
        if let Some((mut table, sampling)) = self.slope_table(agent).zip(sampling) {
            table.adopt(sampling);
        }
    }

    /// What an `agent`'s batches add to its smoothness in their metric. A damping covers half of a smoothness.
    pub(crate) fn roughness(&self, agent: usize) -> f64 {
        self.slope_table(agent).map_or(0.0, |table| 2.0 * table.sampling.damping)
    }
}
