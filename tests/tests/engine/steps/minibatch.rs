//! A gradient step from one batch of an agent's rows, with SAGA's table of the others' last gradients.

use std::sync::Arc;

use faer::{ColRef, Mat};
use hippo_core::loss::{Loss, ShardLoss};
use hippo_core::method::Oracle;
use hippo_core::rand::RngExt;
use hippo_core::unstable::{Lagrangian, LocalStep, Prepared, StepRule, Subproblem, Workspace};
use hippo_core::{Costs, Problem, Random, Stream};

/// Each agent's batches, whose losses add up to its own.
#[derive(Debug)]
pub struct Minibatch(pub Vec<Arc<[ShardLoss]>>);

impl StepRule for Minibatch {
    fn bytes(&self, problem: &Problem) -> f64 {
        (8 * problem.dimension() * (self.0[0].len() + problem.dimension())) as f64
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, costs: &mut Costs) -> Prepared {
        let batches = self.0[subproblem.agent()].clone();
        let mut saga = Saga {
            table: vec![vec![0.0; subproblem.instance.dimension()]; batches.len()],
            batches,
            random: Stream::Newton.random(subproblem.agent() as u64),
            inverse: Mat::new(),
        };
        saga.reset(subproblem, costs);
        Prepared::Own(Box::new(saga))
    }
}

struct Saga {
    batches: Arc<[ShardLoss]>,
    table: Vec<Vec<f64>>,
    random: Random,
    inverse: Mat<f64>,
}

impl LocalStep for Saga {
    fn add_gradient(&mut self, _: (&Oracle, usize), x: &[f64], out: &mut [f64], costs: &mut Costs) {
        let count = self.batches.len();
        let batch = self.random.random_range(0..count);
        let mut fresh = vec![0.0; x.len()];
        self.batches[batch].add_gradient(x, &mut fresh);
        for (k, out) in out.iter_mut().enumerate() {
            let remembered: f64 = self.table.iter().map(|gradient| gradient[k]).sum();
            *out += remembered + count as f64 * (fresh[k] - self.table[batch][k]);
        }
        self.table[batch] = fresh;
        let flops = self.batches[batch].flops().gradient;
        costs.compute(flops, flops);
    }

    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], _: &mut Workspace) {
        let product = &self.inverse * ColRef::from_slice(lagrangian.slope);
        step.iter_mut().zip(product.iter()).for_each(|(step, entry)| *step = *entry);
    }

    fn reset(&mut self, subproblem: &Subproblem<'_>, _: &mut Costs) {
        let d = subproblem.instance.dimension();
        self.inverse = subproblem.fixed.inverse(d).to_matrix(d).unwrap();
    }
}
