//! A gradient step that reads a minibatch of the agent's rows.

use super::gradient::{Gradient, inverse_of};
use super::{Lagrangian, LocalStep, Prepared, StepRule, Subproblem, Workspace};
use crate::linalg::{difference, dot, vector_bytes};
use crate::metric::Metric;
use crate::problem::{Loss, Oracle, Problem, SlopeTable};
use crate::support::Costs;

/// At 1, a step down an exponential would pass at any length.
const MOST_BEND: f64 = 0.9;
/// Rounding alone may fail a step near the optimum.
const MOST_HALVINGS: usize = 60;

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

impl SagaStep {
    /// Halves the `step` until the batch's rows bend less along it than `H_i` does.
    fn shorten(
        &mut self,
        Lagrangian { x, slope, .. }: &Lagrangian<'_>,
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        for _ in 0..MOST_HALVINGS {
            let mut turn = vec![0.0; x.len()];
            self.table.add_turn(&difference(x, step), &mut turn, costs);
            if -dot(&turn, step) <= MOST_BEND * dot(slope, step) {
                return;
            }
            step.iter_mut().for_each(|entry| *entry *= 0.5);
        }
    }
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
        if !lagrangian.subproblem.loss().has_curvature_bound() {
            self.shorten(lagrangian, step, &mut work.costs);
        }
    }

    fn reset(&mut self, subproblem: &Subproblem<'_>, costs: &mut Costs) {
        subproblem.sampling.into_iter().for_each(|it| self.table.adopt(it.clone()));
        self.inverse = inverse_of(&subproblem.fixed, subproblem.instance.dimension(), costs);
    }
}
