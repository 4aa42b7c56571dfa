//! Sums over all agents, wherever they are.

use std::ops::{Add, Range};
use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::loss::Loss;
use super::prox::Prox;
use super::{Pool, Problem};
use crate::linalg::add_scaled;
use crate::support::Result;

/// A part of a sum takes at least this many flops, since waking a thread for fewer costs more than it saves,
const LEAST_PART: u64 = 250_000;
/// and this many for each entry of the vector that it adds to the others'.
const FLOPS_PER_ENTRY: u64 = 32;
const MOST_PARTS: u64 = 8;
/// Larger matrices are summed in one.
const MOST_FLOATS_IN_PARTS: usize = 1 << 20;

/// The parts into which a sum over these `losses` is split. That does not depend on the threads, and so neither does its rounding.
pub(super) fn parts_of(losses: &[Box<dyn Loss>]) -> usize {
    let flops: u64 = losses.iter().filter_map(|it| Some(it.as_shard()?.flops().gradient)).sum();
    let least = LEAST_PART.max(FLOPS_PER_ENTRY * losses[0].dimension() as u64);
    // A power of two is shared out evenly most often.
    1 << (flops / least).clamp(1, MOST_PARTS.min(losses.len() as u64)).ilog2()
}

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
        let each = self.of_each_agent(|place, _| self.loss(place).usual_smoothness());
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

    /// Whether work on the losses goes to several threads.
    pub(crate) fn is_shared_out(&self) -> bool {
        self.threads > 1 && self.parts > 1
    }

    /// What each part of the losses gives, in order. Several threads may share the parts out.
    pub(crate) fn by_parts<T: Send>(&self, value: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        let (count, parts) = (self.losses.len(), self.parts);
        let of_part = |part: usize| value(part * count / parts..(part + 1) * count / parts);
        match self.is_shared_out() {
            true => (0..parts).into_par_iter().map(of_part).collect(),
            false => (0..parts).map(of_part).collect(),
        }
    }

    pub(crate) fn sum(&self, term: impl Fn(&dyn Loss) -> f64 + Sync) -> f64 {
        let of_part = |places: Range<usize>| places.map(|it| term(self.loss(it))).sum::<f64>();
        self.pool.total(self.by_parts(of_part).into_iter().sum())
    }

    /// Of vectors, which `add` gets by their losses' places.
    pub(super) fn sum_of_vectors(&self, add: impl Fn(usize, &mut [f64]) + Sync) -> Vec<f64> {
        self.sum_of_floats(self.dimension, add)
    }

    /// The same, of any `length`.
    pub(crate) fn sum_of_floats(
        &self,
        length: usize,
        add: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let mut parts = self.by_parts(|places| {
            let mut sum = vec![0.0; length];
            places.for_each(|place| add(place, &mut sum));
            sum
        });
        let mut sum = parts.remove(0);
        parts.iter().for_each(|part| add_scaled(&mut sum, 1.0, part));
        self.pool.sum(&mut sum);
        sum
    }

    /// Of symmetric matrices, which `add` gets by their losses' places.
    pub(crate) fn sum_of_matrices(
        &self,
        order: usize,
        add: impl Fn(usize, &mut Mat<f64>) + Sync,
    ) -> Mat<f64> {
        let of_places = |places: Range<usize>| {
            let mut sum = Mat::zeros(order, order);
            places.for_each(|place| add(place, &mut sum));
            sum
        };
        let mut sum = match self.parts * order * order <= MOST_FLOATS_IN_PARTS {
            true => self.by_parts(of_places).into_iter().reduce(Add::add).expect("there is a part"),
            false => of_places(0..self.losses.len()),
        };
        self.pool.sum_symmetric(&mut sum);
        sum
    }
}
