//! A gradient step that reads a minibatch of the agent's rows: SAGA, by Defazio, Bach and Lacoste-Julien, 2014.
//!
//! The agent stores the last slope `t_r` that it has seen of each of its `n` rows. For a batch `S` of `b` rows, whose
//! slopes are now `s_r`, its gradient is `Σ_r t_r a_r + (n/b) Σ_{r ∈ S} (s_r − t_r) a_r`, plus that of the ridge.

use rand::RngExt;

use super::gradient::{Gradient, inverse_of};
use super::{Lagrangian, LocalStep, Prepared, StepRule, Subproblem, Workspace};
use crate::linalg::{add_scaled, vector_bytes};
use crate::metric::Metric;
use crate::problem::{Loss, Oracle, Problem};
use crate::support::{Costs, Random, Stream};

#[derive(Debug)]
pub(crate) struct Saga {
    pub batch: usize,
}

impl StepRule for Saga {
    /// A slope for each prediction, a place in the shuffled order for each row, and two vectors.
    fn bytes(&self, problem: &Problem) -> f64 {
        let shards = problem.losses().filter_map(Loss::as_shard);
        let numbers: usize = shards.map(|loss| loss.predictions() + loss.rows()).sum();
        Gradient.bytes(problem)
            + vector_bytes(numbers / problem.losses().len())
            + 2.0 * vector_bytes(problem.dimension())
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, costs: &mut Costs) -> Prepared {
        let (instance, rows) = (subproblem.instance, subproblem.loss().rows());
        if rows <= self.batch {
            return Gradient.prepare(subproblem, costs);
        }
        let d = instance.dimension();
        let predictions = subproblem.loss().as_shard().map_or(0, |loss| loss.predictions());
        Prepared::Own(Box::new(SagaStep {
            inverse: inverse_of(&subproblem.fixed, d, costs),
            batch: self.batch,
            next_batch: rows,
            order: (0..rows).collect(),
            random: Stream::Batches.random_at(instance.seed(), subproblem.agent() as u64, 0),
            slopes: vec![0.0; predictions],
            sum: vec![0.0; d],
            change: vec![0.0; d],
            fresh: vec![0.0; predictions / rows],
        }))
    }
}

struct SagaStep {
    /// `H_i⁻¹`
    inverse: Metric,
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

impl LocalStep for SagaStep {
    fn add_gradient(
        &mut self,
        (oracle, place): (&Oracle, usize),
        x: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        let Self { order, random, slopes, sum, change, fresh, .. } = self;
        let loss = oracle.loss(place).as_shard().expect("a loss with no rows takes plain steps");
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
        costs.gradients += 1;
        costs.read(batch);
        costs.compute(flops, flops);
    }

    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], work: &mut Workspace) {
        self.inverse.add_product(lagrangian.slope, 1.0, step);
        let flops = self.inverse.product_flops(step.len());
        work.costs.compute(flops, flops);
    }

    fn reset(&mut self, subproblem: &Subproblem<'_>, costs: &mut Costs) {
        self.inverse = inverse_of(&subproblem.fixed, subproblem.instance.dimension(), costs);
    }
}
