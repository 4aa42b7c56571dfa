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

/// What one agent stores.
pub(crate) struct SlopeTable {
    loss: ShardLoss,
    pub sampling: Sampling,
    random: Random,
    /// The rows of the last batch, in order. It is empty before the first step, which reads every row.
    drawn: Vec<usize>,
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
            slopes: vec![0.0; loss.predictions()],
            sum: vec![0.0; loss.dimension()],
            change: vec![0.0; loss.outputs()],
        })
    }

    /// Adds to `out` a gradient whose mean is `∇f_i(x)`, and charges its rows and flops.
    pub fn add_gradient(&mut self, x: &[f64], out: &mut [f64], costs: &mut Costs) {
        let Self { loss, sampling, random, drawn, slopes, sum, change } = self;
        let is_first = drawn.is_empty();
        drawn.clear();
        match is_first {
            true => drawn.extend(0..loss.rows()),
            false => drawn.extend((0..sampling.draws).map(|_| sampling.rows.sample(random))),
        }
        drawn.sort_unstable();

        add_scaled(out, 1.0, sum);
        loss.add_ridge_product(x, out);
        let mut entries = 0;
        for draws in drawn.chunk_by(usize::eq) {
            let (r, row) = (draws[0], loss.shard().row(draws[0]));
            loss.sum().write_slopes(row, x, change);
            for (fresh, stored) in change.iter_mut().zip(&mut slopes[r * loss.outputs()..]) {
                *fresh -= std::mem::replace(stored, *fresh);
            }
            row.add_outputs_to(sum, change);
            let expected_draws =
                if is_first { 1.0 } else { sampling.draws as f64 * sampling.chances[r] };
            change.iter_mut().for_each(|change| *change *= draws.len() as f64 / expected_draws);
            row.add_outputs_to(out, change);
            entries += row.values.len() * change.len();
        }
        let flops = (6 * entries + 3 * x.len()) as u64;
        costs.read(drawn.len());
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
            table.sampling = sampling;
        }
    }

    /// What an `agent`'s batches add to its smoothness in their metric. A damping covers half of a smoothness.
    pub(crate) fn roughness(&self, agent: usize) -> f64 {
        self.slope_table(agent).map_or(0.0, |table| 2.0 * table.sampling.damping)
    }
}
