//! Sums over all agents, wherever they are.

use std::sync::Arc;

use faer::Mat;

use super::loss::Loss;
use super::prox::Prox;
use super::{Pool, Problem};
use crate::support::Result;

impl Problem {
    /// One process's part of a problem: `losses` has `None` for the agents that live elsewhere. `sum` must
    /// replace numbers with their sums over all processes, which then have to tune and evaluate the problem together.
    ///
    /// The losses, and a method's states, awake sets and edge ends, then cover only the agents that are here.
    #[doc(hidden)]
    pub fn pooled(
        losses: Vec<Option<Box<dyn Loss>>>,
        regulariser: impl Into<Box<dyn Prox>>,
        sum: impl Fn(&mut [f64]) + Send + Sync + 'static,
    ) -> Result<Self> {
        let agents = losses.len();
        let here = (0u32..).zip(losses).filter_map(|(agent, loss)| Some((agent, loss?)));
        let (own, losses): (Vec<_>, Vec<_>) = here.unzip();
        let pool = Pool { agents, part: Some((own.into(), Arc::new(sum))) };
        Ok(Self { pool, ..Self::new(losses, regulariser)? })
    }

    /// `M_f` over the agents of all processes, which must ask together.
    #[doc(hidden)]
    pub fn pooled_smoothness(&self) -> f64 {
        let each = self.of_each_agent(|place, _| self.loss(place).constants().smoothness);
        each.into_iter().fold(0.0, f64::max)
    }

    pub(crate) fn pool(&self) -> &Pool {
        &self.pool
    }

    /// A number for every agent of the network, from its loss's place and the agent.
    pub(crate) fn of_each_agent(&self, mut value: impl FnMut(usize, usize) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; self.agents()];
        for (place, agent) in self.pool.own_agents().enumerate() {
            values[agent] = value(place, agent);
        }
        self.pool.sum(&mut values);
        values
    }

    pub(crate) fn sum(&self, term: impl Fn(&dyn Loss) -> f64) -> f64 {
        self.pool.total(self.losses().map(term).sum())
    }

    pub(super) fn sum_of_vectors(&self, add: impl Fn(&dyn Loss, &mut [f64])) -> Vec<f64> {
        let mut sum = vec![0.0; self.dimension];
        self.losses().for_each(|loss| add(loss, &mut sum));
        self.pool.sum(&mut sum);
        sum
    }

    /// Of symmetric matrices, which `add` gets by their losses' places.
    pub(crate) fn sum_of_matrices(
        &self,
        order: usize,
        add: impl Fn(usize, &mut Mat<f64>),
    ) -> Mat<f64> {
        let mut sum = Mat::zeros(order, order);
        (0..self.losses.len()).for_each(|place| add(place, &mut sum));
        self.pool.sum_symmetric(&mut sum);
        sum
    }
}
