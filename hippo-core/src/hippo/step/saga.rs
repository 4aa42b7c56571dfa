//! A gradient step that reads a minibatch of the agent's rows.

use super::gradient::{Gradient, inverse_of};
use super::{Lagrangian, LocalStep, Prepared, StepRule, Subproblem, Workspace};
use crate::linalg::vector_bytes;
use crate::metric::Metric;
use crate::problem::{Loss, Oracle, Problem, SlopeTable};
use crate::support::Costs;

#[derive(Debug)]
pub(crate) struct Saga;

impl StepRule for Saga {
    /// A slope for each prediction, three numbers with which to draw each row, and their sum.
    fn bytes(&self, problem: &Problem) -> f64 {
        let shards = problem.losses().filter_map(Loss::as_shard);
        let numbers: usize = shards.map(|loss| loss.predictions() + 3 * loss.rows()).sum();
        Gradient.bytes(problem)
            + vector_bytes(numbers / problem.losses().len())
            + vector_bytes(problem.dimension())
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, costs: &mut Costs) -> Prepared {
        let instance = subproblem.instance;
        let table =
            |it| SlopeTable::new(subproblem.loss(), it, instance.seed(), subproblem.agent());
        let Some(table) = subproblem.sampling.and_then(table) else {
            return Gradient.prepare(subproblem, costs);
        };
        let inverse = inverse_of(&subproblem.fixed, instance.dimension(), costs);
        Prepared::Own(Box::new(SagaStep { inverse, table }))
    }
}

struct SagaStep {
    /// `H_i⁻¹`
    inverse: Metric,
    table: SlopeTable,
}

impl LocalStep for SagaStep {
    fn add_gradient(&mut self, _: (&Oracle, usize), x: &[f64], out: &mut [f64], costs: &mut Costs) {
        costs.gradients += 1;
        self.table.add_gradient(x, out, costs);
    }

    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], work: &mut Workspace) {
        self.inverse.add_product(lagrangian.slope, 1.0, step);
        let flops = self.inverse.product_flops(step.len());
        work.costs.compute(flops, flops);
    }

    fn reset(&mut self, subproblem: &Subproblem<'_>, costs: &mut Costs) {
        subproblem.sampling.into_iter().for_each(|it| self.table.sampling.clone_from(it));
        self.inverse = inverse_of(&subproblem.fixed, subproblem.instance.dimension(), costs);
    }
}
