//! Penalties that the agents form together: every one is a multiple of one metric `B`.

use std::sync::Arc;

use super::edge_penalty::{EdgePenalty, SharedPenalty};
use crate::metric::Metric;
use crate::problem::{Batch, Loss, Sampling};
use crate::shaping::leverage::{self, GRADIENT_DAMPING};
use crate::shaping::{
    Curvature, Flows, Form, Injection, OwnCurvature, RESHAPINGS, Recipe, Stage, leader_pull,
};
use crate::support::Costs;
use crate::wave::Tree;

/// With no `g`, `μ_θ` only slows a holder down. It is this multiple of the metric.
const IDLE_LEADER: f64 = 0.1;
/// When all hold `g`, `μ_θ` is this part of an average agent's `Σ_j K_ij`.
const SHARED_MU_THETA: f64 = 0.3;
/// A diagonal `μ_θ` knows less of the losses, and holds `g` best when it is this much stiffer.
const DIAGONAL_MU_THETA: f64 = 2.0;

/// Where the penalties of a [`Config`](super::Config) come from.
#[derive(Debug, Clone)]
pub(crate) struct Shaping {
    pub tree: Arc<Tree>,
    /// What was made. Penalties that differ are the caller's, and no wave touches them.
    pub edge_penalty: EdgePenalty,
    pub mu_theta: HolderPenalties,
    pub source: Source,
}

/// The `μ_θ` of each holder.
#[derive(Debug, Clone)]
pub(crate) struct HolderPenalties {
    pub usual: Metric,
    /// The agents that have terms of their own, in order, and what those have instead.
    pub of_owners: Option<(Arc<[usize]>, Metric)>,
}

impl HolderPenalties {
    pub fn alike(usual: Metric) -> Self {
        Self { usual, of_owners: None }
    }

    /// That of an `agent`, unless it is the usual one.
    pub fn of_owner(&self, agent: usize) -> Option<&Metric> {
        let (owners, mu_theta) = self.of_owners.as_ref()?;
        owners.binary_search(&agent).is_ok().then_some(mu_theta)
    }

    pub fn at(&self, agent: usize) -> &Metric {
        self.of_owner(agent).unwrap_or(&self.usual)
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Source {
    /// The sum of the agents' curvatures.
    Curvatures(Arc<Rule>, Arc<Stage>),
    /// A sketch of that, for a wide LASSO.
    Sketch(Arc<Sketch>),
}

/// The two sums of a sketch. They are timed and charged as they travel, but their result is computed beforehand.
#[derive(Debug, Clone)]
pub(crate) struct Sketch {
    /// Those of all agents.
    pub rows: usize,
    /// The floats in a report and in the bulletin of each.
    pub lengths: [[usize; 2]; 2],
    /// The flops for each row of an agent in each, and the root's in each.
    pub row_flops: [u64; 2],
    pub root_flops: [u64; 2],
    /// `μ_θ` is multiplied by `growth` this many times.
    pub stiffenings: u32,
    pub growth: f64,
}

/// Who holds `g`: no one, if it is 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holding {
    None,
    Leader,
    All,
}

/// How the penalties follow from a metric.
#[derive(Debug)]
pub(crate) struct Rule {
    pub recipe: Recipe,
    pub flows: Flows,
    pub holding: Holding,
    /// The agents that have terms of their own, in order.
    pub owners: Arc<[usize]>,
    /// Whether the others hold nothing.
    pub is_g_zero: bool,
    /// Whether the prox of `g` takes a weight for each coordinate.
    pub takes_unequal_weights: bool,
    /// Whether it can be solved in a metric with spikes.
    pub takes_spikes: bool,
    /// The factor on every penalty.
    pub scale: f64,
}

/// What an agent's `Δ_i` is fitted to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fitting {
    /// Nothing: it is 0, or the caller's.
    None,
    /// The bound on its curvature.
    Bound,
    /// Its curvature where it stands, so that each step must test it.
    Local,
    /// Its curvature, and the variance of a gradient from a batch of its rows.
    Batch(Batch),
}

/// What an agent makes of a metric.
#[derive(Debug, Clone)]
pub(crate) struct Fit {
    pub injection: Injection,
    /// The multiple of the metric in `Δ_i`, if that is fitted.
    pub damping: Option<f64>,
    pub sampling: Option<Sampling>,
}

impl Fit {
    /// For an agent at `x` with this `loss`, which has given its `own` curvature for this `stage` of this `form`.
    pub fn of(
        (stage, form): (&Stage, Form),
        (loss, own, x): (&dyn Loss, &OwnCurvature, &[f64]),
        fitting: Fitting,
        costs: &mut Costs,
    ) -> Self {
        if form.is_matrix_free() && fitting == Fitting::None {
            return Self { injection: stage.injection, damping: None, sampling: None };
        }
        let (metric, mut flops) = (&stage.metric, 0);
        let leverage = leverage::estimate(own, metric, &mut flops);
        let mut passes = own.passes(leverage::POWER_STEPS);
        let mut safe_damping = |is_local: bool| {
            if is_local || stage.number == 0 || loss.is_quadratic() {
                return leverage::safe_damping(own, Some(leverage), metric, &mut flops);
            }
            flops += if form.is_matrix_free() { 0 } else { loss.flops().hessian };
            passes += own.passes(leverage::POWER_STEPS).max(1);
            leverage::safe_damping(&OwnCurvature::bound(form, loss), None, metric, &mut flops)
        };
        let mut sampling = None;
        let damping = match fitting {
            Fitting::None => None,
            Fitting::Local => Some(GRADIENT_DAMPING * leverage),
            Fitting::Bound => Some(safe_damping(false)),
            Fitting::Batch(batch) => {
                // No step can test a gradient from a batch, so the last metric goes back to the bound, which the proof needs.
                let is_last = stage.number >= RESHAPINGS && loss.has_curvature_bound();
                let at = (stage.number > 0 && !is_last).then_some(x);
                sampling = batch.sampling(loss, at, &metric.shared(1.0), costs);
                Some(safe_damping(at.is_some()) + sampling.as_ref().map_or(0.0, |it| it.damping))
            }
        };
        costs.compute(flops, flops);
        costs.read(passes * loss.rows());
        let injection = if form.is_matrix_free() {
            stage.injection
        } else {
            Injection::balanced(leverage, stage.balance)
        };
        Self { injection, damping, sampling }
    }
}

impl Rule {
    /// An edge's multiple of the metric, from what its two ends inject.
    pub fn weight(&self, edge: usize, injections: [Injection; 2]) -> f64 {
        self.scale * self.flows.weight(edge, injections)
    }

    pub fn mu_theta(&self, stage: &Stage, agents: usize) -> HolderPenalties {
        let multiple = match self.holding {
            Holding::None => IDLE_LEADER,
            // The leader holds a coordinate against all agents, so μ_θ is their total curvature.
            Holding::Leader => agents as f64,
            Holding::All if self.is_g_zero => IDLE_LEADER,
            Holding::All => shared_mu_theta(&self.flows, stage.injection),
        };
        let of_owners = (!self.owners.is_empty()).then(|| {
            let pull = leader_pull(agents, self.owners.len());
            (
                Arc::clone(&self.owners),
                self.multiple_for_holder(
                    stage,
                    pull.max(shared_mu_theta(&self.flows, stage.injection)),
                ),
            )
        });
        HolderPenalties { usual: self.multiple_for_holder(stage, multiple), of_owners }
    }

    /// This `multiple` of the metric, or of as much of it as the prox can take.
    fn multiple_for_holder(&self, stage: &Stage, multiple: f64) -> Metric {
        if !self.recipe.form.is_matrix_free() || self.needs_spikes(&stage.metric) {
            return stage.metric.times(self.scale * multiple);
        }
        let diagonal = match &stage.metric {
            Curvature::LowRank(it) => it.shape().diagonal.to_vec(),
            whole => whole.diagonal(),
        };
        let shape = match self.takes_unequal_weights {
            true => Metric::Diagonal(diagonal),
            false => Metric::Scalar(diagonal.iter().sum::<f64>() / diagonal.len() as f64),
        };
        shape.times(self.scale * multiple * DIAGONAL_MU_THETA)
    }

    /// Spikes cost the prox its closed form. One is worth that only if it is most of the curvature of most coordinates.
    fn needs_spikes(&self, metric: &Curvature) -> bool {
        let Curvature::LowRank(metric) = metric else { return false };
        let shape = metric.shape();
        let pairs = shape.directions.iter().zip(&*shape.diagonal);
        let outweighed = pairs.filter(|&(spike, &diagonal)| spike * spike > diagonal).count();
        let is_worth_it = self.recipe.form.has_all_rows() || 2 * outweighed > shape.dimension();
        is_worth_it && self.takes_spikes && self.holding != Holding::None
    }
}

/// The multiple of the metric in `μ_θ` when all hold `g`, if an average agent has this `injection`.
pub(crate) fn shared_mu_theta(flows: &Flows, injection: Injection) -> f64 {
    SHARED_MU_THETA * flows.mean_total(injection).max(1.0)
}

impl Shaping {
    /// The penalties of a `stage`, with these `weights` on the edges.
    pub fn of(tree: Arc<Tree>, rule: Arc<Rule>, stage: Arc<Stage>, weights: Arc<[f64]>) -> Self {
        Self {
            edge_penalty: EdgePenalty::Shared(SharedPenalty {
                shape: stage.metric.times(1.0),
                weights,
            }),
            mu_theta: rule.mu_theta(&stage, tree.agents()),
            source: Source::Curvatures(rule, stage),
            tree,
        }
    }
}
