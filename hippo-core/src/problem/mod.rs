//! The objective `Σ f_i + g`.

mod batches;
mod check;
mod classes;
pub mod loss;
mod oracle;
mod pool;
pub mod prox;
mod row;
mod rows;
mod samples;
mod shares;
mod stand_in;
mod sums;

use std::sync::Arc;

use faer::Mat;

pub(crate) use batches::{Batch, Sampling, SlopeTable};
pub(crate) use loss::Loss;
pub use oracle::Oracle;
pub(crate) use pool::Pool;
pub(crate) use prox::{Prox, Separable};
pub use row::Row;
pub(crate) use rows::DenseRows;
pub use samples::{Samples, Shard};

use crate::support::{Error, Result, non_negative, same_size};
use batches::Batches;
use loss::{Constants, L2, RowLoss, ShardLoss};
use prox::finite_part;
use shares::Shares;

/// Dividing by a smaller curvature could overflow, so it counts as none.
const LEAST_SCALE: f64 = 1e-200;

/// Minimise `l(x) = Σ_i f_i(x) + g(x)`. Clones share the data.
#[derive(Clone)]
pub struct Problem {
    losses: Arc<Vec<Box<dyn Loss>>>,
    regulariser: Arc<dyn Prox>,
    /// `None` unless some agents have terms of their own, which are part of the `regulariser`.
    shares: Option<Arc<Shares>>,
    /// `None` unless a baseline runs on minibatches.
    batches: Option<Arc<Batches>>,
    dimension: usize,
    pool: Pool,
    /// Those of a sum over the losses, and the threads that may work on them.
    parts: usize,
    pub(crate) threads: usize,
}

crate::support::opaque_debug!(Problem);

impl Problem {
    /// The problem with one loss `f_i` per agent, and the regulariser `g`.
    pub fn new(
        losses: impl IntoIterator<Item = impl Into<Box<dyn Loss>>>,
        regulariser: impl Into<Box<dyn Prox>>,
    ) -> Result<Self> {
        let losses: Vec<Box<dyn Loss>> = losses.into_iter().map(Into::into).collect();
        let first = losses
            .first()
            .ok_or_else(|| Error::out_of_range("the number of agents", 0, "at least 1"))?;
        let dimension = first.dimension();
        let regulariser = regulariser.into();
        if !(1..=Samples::MAX_FEATURES).contains(&dimension) {
            let allowed = format_args!("from 1 to {}", Samples::MAX_FEATURES);
            return Err(Error::out_of_range("the number of features", dimension, allowed));
        }
        losses.iter().try_for_each(|loss| {
            same_size("features at every agent", dimension, loss.dimension())
        })?;
        regulariser.check_dimension(dimension)?;
        Ok(Self {
            pool: Pool { agents: losses.len(), part: None },
            parts: sums::parts_of(&losses),
            threads: 1,
            losses: Arc::new(losses),
            regulariser: Arc::from(regulariser),
            shares: None,
            batches: None,
            dimension,
        })
    }

    /// `Σ_rows ω · loss(aᵀx, b) + (ρ/2)‖x‖² + g(x)`. Each agent holds one shard and `ρ/m` of the ridge.
    pub fn regression(
        shards: Vec<Shard>,
        row_loss: RowLoss,
        l2: impl Into<L2>,
        regulariser: impl Into<Box<dyn Prox>>,
    ) -> Result<Self> {
        let l2 = l2.into();
        let weight = non_negative("the ℓ2 weight", l2.weight)? / shards.len() as f64;
        let loss =
            |shard| ShardLoss::new(shard, row_loss, L2 { weight, ..l2 }).map(Box::<dyn Loss>::from);
        Self::new(shards.into_iter().map(loss).collect::<Result<Vec<_>>>()?, regulariser)
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.losses, &other.losses)
    }

    /// The number of agents, `m`.
    pub fn agents(&self) -> usize {
        self.pool.agents
    }

    /// The dimension `d`.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub(crate) fn loss(&self, agent: usize) -> &dyn Loss {
        self.losses[agent].as_ref()
    }

    /// Every `f_i`, in order.
    pub fn losses(&self) -> impl ExactSizeIterator<Item = &dyn Loss> {
        self.losses.iter().map(AsRef::as_ref)
    }

    /// The regulariser `g`, with any [terms of the agents' own](Self::with_agent_proxes) added.
    pub fn regulariser(&self) -> &dyn Prox {
        self.regulariser.as_ref()
    }

    /// `l(x)`, for an `x` in the domain of `g`; NaN for one of another dimension.
    pub fn objective(&self, x: &[f64]) -> f64 {
        if x.len() != self.dimension {
            return f64::NAN;
        }
        let accurate = |loss: &dyn Loss| {
            loss.as_shard().map_or_else(|| loss.value(x), |it| it.accurate_value(x))
        };
        self.sum(accurate) + finite_part(self.regulariser(), x)
    }

    /// The same at less cost. It loses the digits that large predictions cancel.
    pub(crate) fn rough_objective(&self, x: &[f64]) -> f64 {
        self.sum(|loss| loss.value(x)) + finite_part(self.regulariser(), x)
    }

    /// `m_f`, `M_f` and `L_f`: the worst over the agents.
    pub fn constants(&self) -> Constants {
        self.losses()
            .skip(1)
            .map(Loss::constants)
            .fold(self.loss(0).constants(), Constants::covering)
    }

    /// Whether every `f_i` is quadratic.
    pub fn is_quadratic(&self) -> bool {
        self.losses().all(Loss::is_quadratic)
    }

    /// `γ`, if `g` is separable and has an ℓ1 term, on all coordinates but perhaps the last few.
    pub(crate) fn l1_weight(&self) -> Option<f64> {
        let first = *self.regulariser.separable_terms(self.dimension)?.first()?;
        (first.gamma() > 0.0 && first.project(0.0) == 0.0).then(|| first.gamma())
    }

    /// Whether every `M_i` is finite.
    #[doc(hidden)]
    pub fn has_curvature_bound(&self) -> bool {
        self.losses().all(Loss::has_curvature_bound)
    }

    /// `M_f`, or if that is infinite, the curvature to expect.
    #[doc(hidden)]
    pub fn usual_smoothness(&self) -> f64 {
        self.losses().map(Loss::usual_smoothness).fold(0.0, f64::max)
    }

    /// A run's `error`. A loss with no bound on its curvature can overflow at a point that the run soon leaves, and
    /// then the error is only huge.
    pub(crate) fn finite_error(&self, error: f64) -> f64 {
        const HUGE: f64 = 1e100;
        if error <= HUGE || self.has_curvature_bound() { error } else { HUGE }
    }

    /// `x`, or if it misses a constraint by more than rounding, the nearest point by these `scales` that does not.
    pub(crate) fn feasible(&self, x: Vec<f64>, scales: &[f64]) -> Vec<f64> {
        prox::domain::feasible(self.regulariser(), x, scales)
    }

    pub(crate) fn gradient(&self, x: &[f64]) -> Vec<f64> {
        self.sum_of_vectors(|place, sum| self.loss(place).add_gradient(x, sum))
    }

    pub(crate) fn hessian(&self, x: &[f64]) -> Mat<f64> {
        self.sum_of_matrices(self.dimension, |place, sum| self.loss(place).add_hessian(x, sum))
    }

    pub(crate) fn divergence(&self, x: &[f64], step: &[f64]) -> f64 {
        self.sum(|loss| loss.divergence(x, step))
    }

    /// The curvature scale of each coordinate.
    pub(crate) fn scales(&self) -> Vec<f64> {
        without_zeros(&self.curvatures())
    }

    /// The diagonal of the bound on the Hessian.
    pub(crate) fn curvatures(&self) -> Vec<f64> {
        self.sum_of_vectors(|place, sum| self.loss(place).add_curvature_diagonal(sum))
    }
}

/// The scales of the coordinates, with the mean for each that has none.
pub(crate) fn without_zeros(scales: &[f64]) -> Vec<f64> {
    let mean = scales.iter().sum::<f64>() / scales.len() as f64;
    let usable = |scale: f64, otherwise| if scale > LEAST_SCALE { scale } else { otherwise };
    scales.iter().map(|&scale| usable(scale, usable(mean, 1.0))).collect()
}
