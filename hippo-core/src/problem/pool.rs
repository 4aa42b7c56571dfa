//! A problem that is spread over several processes.

use std::sync::Arc;

use faer::Mat;

use super::Problem;
use crate::error::{Error, Result};
use crate::linalg::dense;
use crate::loss::{Absent, Loss};
use crate::prox::Prox;

/// This process's link to the others that hold parts of the problem.
#[derive(Clone)]
pub(super) struct Pool {
    sum: Arc<Sum>,
    /// The agents that this process holds, ascending.
    held: Arc<[u32]>,
}

type Sum = dyn Fn(&mut [f64]) + Send + Sync;

impl Problem {
    /// One process's part of a problem that is spread over several: `losses` has `None` for the
    /// agents that live elsewhere. `pool` must replace numbers with their sums over all
    /// processes, which then have to tune and evaluate the problem together.
    ///
    /// A method's states, awake sets and edge ends then cover only the agents that are here, in their order.
    #[doc(hidden)]
    pub fn pooled(
        losses: Vec<Option<Box<dyn Loss>>>,
        regulariser: impl Into<Box<dyn Prox>>,
        pool: impl Fn(&mut [f64]) + Send + Sync + 'static,
    ) -> Result<Self> {
        let local =
            losses.iter().flatten().next().ok_or_else(|| {
                Error::out_of_range("the number of local agents", 0, "at least 1")
            })?;
        let absent = Absent { dimension: local.dimension(), is_quadratic: local.is_quadratic() };
        let held = losses.iter().zip(0..).filter(|(loss, _)| loss.is_some());
        let pool = Pool { sum: Arc::new(pool), held: held.map(|(_, agent)| agent).collect() };
        let losses = losses.into_iter().map(|loss| loss.unwrap_or_else(|| absent.into()));
        Ok(Self { pool: Some(pool), ..Self::new(losses, regulariser)? })
    }

    /// `M_f` over the agents of all processes, which must ask together.
    #[doc(hidden)]
    pub fn pooled_smoothness(&self) -> f64 {
        let mut each = vec![0.0; self.agents()];
        self.held().for_each(|agent| each[agent] = self.loss(agent).constants().smoothness);
        self.pool(&mut each);
        each.into_iter().fold(0.0, f64::max)
    }

    pub(crate) fn is_pooled(&self) -> bool {
        self.pool.is_some()
    }

    /// The agents that this process holds, ascending.
    pub(crate) fn held(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        let held = self.pool.as_ref().map(|pool| &pool.held);
        let count = held.map_or(self.agents(), |held| held.len());
        (0..count).map(move |place| held.map_or(place, |held| held[place] as usize))
    }

    /// An agent's place among those, if it is one of them.
    pub(crate) fn place_of(&self, agent: usize) -> Option<usize> {
        match &self.pool {
            None => Some(agent),
            Some(pool) => pool.held.binary_search(&(agent as u32)).ok(),
        }
    }

    /// Whether this process holds the agent.
    pub(crate) fn holds(&self, agent: usize) -> bool {
        self.place_of(agent).is_some()
    }

    /// Adds the other processes' parts to `values`.
    pub(crate) fn pool(&self, values: &mut [f64]) {
        self.pool.iter().for_each(|pool| (pool.sum)(values));
    }

    /// Gives every process the `values` of one. Factorisations round differently on different processors,
    /// and all must make the same decisions.
    pub(crate) fn agree_on(&self, values: &mut [f64]) {
        if !self.holds(0) {
            values.fill(0.0);
        }
        self.pool(values);
    }

    /// As [`pool`](Self::pool), for a matrix.
    pub(crate) fn pool_entries(&self, matrix: &mut Mat<f64>) {
        if self.is_pooled() {
            let mut entries: Vec<_> =
                (0..matrix.ncols()).flat_map(|k| matrix.col_as_slice(k)).copied().collect();
            self.pool(&mut entries);
            for (k, column) in entries.chunks_exact(matrix.nrows()).enumerate() {
                matrix.col_as_slice_mut(k).copy_from_slice(column);
            }
        }
    }

    /// As [`agree_on`](Self::agree_on), for a matrix.
    pub(crate) fn agree_on_entries(&self, matrix: &mut Mat<f64>) {
        if !self.holds(0) {
            matrix.fill(0.0);
        }
        self.pool_entries(matrix);
    }

    /// Pools a symmetric matrix, and keeps it symmetric whatever the order of the sums.
    pub(crate) fn pool_matrix(&self, matrix: &mut Mat<f64>) {
        if self.is_pooled() {
            self.pool_entries(matrix);
            dense::mirror_lower(matrix);
        }
    }
}
