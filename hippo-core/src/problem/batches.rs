//! Gradients from minibatches of an agent's rows: SAGA, by Defazio, Bach and Lacoste-Julien, 2014.
//!
//! The agent stores the last slope `t_r` that it has seen of each of its `n` rows. For a batch `S` of `b` rows, whose
//! slopes are now `s_r`, its gradient is `Σ_r t_r a_r + (n/b) Σ_{r ∈ S} (s_r − t_r) a_r`, plus that of the ridge.

use std::sync::{Arc, Mutex, PoisonError};

use faer::Mat;
use rand::RngExt;

use super::loss::ShardLoss;
use super::{Loss, Problem, Row};
use crate::linalg::{add_scaled, dense};
use crate::metric::Metric;
use crate::support::{Costs, Error, Random, Result, Stream, factorisation_flops};

/// Half is for the error of the new slopes, and half for that of the stored ones.
const VARIANCE_MARGIN: f64 = 2.0;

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

    /// The multiple of the `metric` that a step's damping needs for the variance of its gradient: Theorem 24 in
    /// `papers/models.md`. It holds for the rows' curvatures `at` a point, or with none for their bounds.
    pub fn damping(
        self,
        loss: &dyn Loss,
        at: Option<&[f64]>,
        metric: &Metric,
        costs: &mut Costs,
    ) -> f64 {
        let Some(loss) = self.draws_from(loss) else { return 0.0 };
        let (n, b) = (loss.rows() as f64, self.0 as f64);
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
        let stiffest =
            rows.map(|(row, weights)| leverage(row, weights, &inverse)).fold(0.0, f64::max);
        VARIANCE_MARGIN * n * (n - b) / (b * (n - 1.0)) * stiffest
    }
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
    batch: usize,
    /// The first step reads every row.
    next_batch: usize,
    /// The rows, with the last batch first.
    order: Vec<usize>,
    random: Random,
    /// `t_r`, for each output.
    slopes: Vec<f64>,
    /// `Σ t_r a_r`
    sum: Vec<f64>,
    /// Room for `Σ (s_r − t_r) a_r`, and for one row's `s_r`.
    change: Vec<f64>,
    fresh: Vec<f64>,
}

impl SlopeTable {
    /// That of an `agent` in the run with this `seed`, unless one `batch` holds all rows of its `loss`.
    pub fn new(loss: &dyn Loss, batch: Batch, seed: u64, agent: usize) -> Option<Self> {
        let loss = batch.draws_from(loss)?;
        Some(Self {
            loss: loss.clone(),
            batch: batch.0,
            next_batch: loss.rows(),
            order: (0..loss.rows()).collect(),
            random: Stream::Batches.random_at(seed, agent as u64, 0),
            slopes: vec![0.0; loss.predictions()],
            sum: vec![0.0; loss.dimension()],
            change: vec![0.0; loss.dimension()],
            fresh: vec![0.0; loss.outputs()],
        })
    }

    /// Adds to `out` a gradient whose mean is `∇f_i(x)`, and charges its rows and flops.
    pub fn add_gradient(&mut self, x: &[f64], out: &mut [f64], costs: &mut Costs) {
        let Self { loss, order, random, slopes, sum, change, fresh, .. } = self;
        let (rows, outputs) = (order.len(), fresh.len());
        let batch = std::mem::replace(&mut self.next_batch, self.batch);
        let mut entries = 0;
        change.fill(0.0);
        for drawn in 0..batch {
            order.swap(drawn, random.random_range(drawn..rows));
            let row = loss.shard().row(order[drawn]);
            loss.sum().write_slopes(row, x, fresh);
            for (fresh, stored) in fresh.iter_mut().zip(&mut slopes[order[drawn] * outputs..]) {
                *fresh -= std::mem::replace(stored, *fresh);
            }
            row.add_outputs_to(change, fresh);
            entries += row.values.len() * outputs;
        }
        add_scaled(out, 1.0, sum);
        add_scaled(out, rows as f64 / batch as f64, change);
        loss.add_ridge_product(x, out);
        add_scaled(sum, 1.0, change);

        let flops = (4 * entries + 6 * x.len()) as u64;
        costs.read(batch);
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
        let table = |(agent, loss)| SlopeTable::new(loss, batch, seed, agent).map(Mutex::new);
        let tables = self.losses().enumerate().map(table).collect();
        Self { batches: Some(Arc::new(Batches { batch, tables })), ..self.clone() }
    }

    pub(crate) fn batch(&self) -> Option<Batch> {
        self.batches.as_ref().map(|batches| batches.batch)
    }

    /// Whether an `agent` takes its gradients from batches.
    pub(crate) fn draws_batches(&self, agent: usize) -> bool {
        self.table(agent).is_some()
    }

    /// As [`SlopeTable::add_gradient`], if the `agent` draws batches.
    pub(crate) fn add_batch_gradient(
        &self,
        agent: usize,
        x: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        if let Some(table) = self.table(agent) {
            table.lock().unwrap_or_else(PoisonError::into_inner).add_gradient(x, out, costs);
        }
    }

    /// What an `agent`'s batches add to its smoothness in a `metric`. A damping covers half of a smoothness.
    pub(crate) fn roughness(
        &self,
        agent: usize,
        at: Option<&[f64]>,
        metric: &Metric,
        costs: &mut Costs,
    ) -> f64 {
        self.batch().map_or(0.0, |batch| 2.0 * batch.damping(self.loss(agent), at, metric, costs))
    }

    fn table(&self, agent: usize) -> Option<&Mutex<SlopeTable>> {
        self.batches.as_ref()?.tables[agent].as_ref()
    }
}
