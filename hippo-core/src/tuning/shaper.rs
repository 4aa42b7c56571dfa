//! Penalties shaped like the agents' mean Hessian: at the start, and again during a run.
//!
//! The network sums its Hessians up a spanning tree. The root decomposes the mean and sends its forms
//! back down. Each Newton agent then finds its leverage, and tells its neighbours.

use std::sync::Arc;

use faer::Mat;

use super::curvature::Curvature;
use super::damping::gradient_damping;
use super::weights::{self, FULL, POWER_STEPS, SPIKED, Weights};
use crate::driver::StepKind;
use crate::hippo::shaping::{GradientHolders, Hessians, Reshape, Reshaped, Shaped};
use crate::hippo::{Config, EdgePenalty, ProxAt, SharedPenalty};
use crate::instance::Instance;
use crate::linalg::{Triangular, dense};
use crate::metric::Metric;
use crate::support::{Costs, decomposition_flops, factorisation_flops};

/// Above this many agents, one leader is markedly slower than a `g` that all hold.
const LARGE_NETWORK: usize = 200;
/// On wide least squares few agents may be left holding a coordinate, so all penalties are this much stiffer.
pub(super) const SINGULAR_STIFFNESS: f64 = 1.4;
/// With no `g`, `μ_θ` only slows the leader down. It is this part of each coordinate's Schur complement.
const IDLE_LEADER: f64 = 0.1;
/// Gradient agents respond slowly, so a leader adds this multiple of `m` times the diagonal to its `μ_θ`.
const LEADER_OF_GRADIENT_AGENTS: f64 = 0.6;
/// When all hold `g`, a Newton agent's `μ_θ` is this part of an average agent's `Σ_j K_ij`.
const NEWTON_HOLDER: f64 = 0.3;
/// A gradient agent's is this part of what its edges would weigh between Newton agents.
const GRADIENT_HOLDER: f64 = 0.6;
/// A new estimate keeps this part of the last, since a Hessian far from the optimum may vanish.
const KEPT_ESTIMATE: f64 = 0.05;

/// Reshapings do not end sooner when the Hessians seem to have settled, since a slow start looks the same.
const RESHAPINGS: u32 = 20;
/// A run that outlasts this many reshapings may be creeping along a nearly level valley. So from then on
/// each one cuts the floor under the curvature to this part.
const RESHAPINGS_AT_FULL_FLOOR: u32 = 11;
const FLOOR_KEPT: f64 = 0.1;

/// The penalties at one time, with what they were shaped from.
#[derive(Debug)]
struct Shaper {
    rule: Arc<Rule>,
    estimate: Mat<f64>,
    curvature: Curvature,
    /// Each edge's matrix and its multiple.
    multiples: Arc<[(usize, f64)]>,
}

/// What stays the same from one shaping to the next.
#[derive(Debug)]
struct Rule {
    weights: Weights,
    is_newton: Arc<[bool]>,
    holders: Holders,
    /// What the first reshapings add to the curvature of every direction.
    floor: f64,
    /// The factor on every penalty.
    scale: f64,
}

/// Who holds `g`: no one, if it is 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Holders {
    None,
    Leader,
    All,
}

/// Gives `config` its first penalties and damping, from the bounds `Q_i` on the agents' Hessians.
pub(super) fn shape(instance: &Instance, prox_at: Option<ProxAt>, scale: f64, config: &mut Config) {
    let problem = instance.problem();
    let agents = instance.agents();
    let d = instance.dimension();
    let mut costs = Costs::default();
    let bounds: Hessians<'_> = &|place, out| problem.loss(place).add_curvature_bound(out);
    let estimate = mean_of(instance, bounds, &mut costs);
    let curvature = Curvature::of(problem, &estimate);

    let regulariser = problem.regulariser();
    let is_slow_with_one_leader = curvature.is_singular || agents > LARGE_NETWORK;
    let chosen = if is_slow_with_one_leader && !regulariser.is_zero() {
        ProxAt::All
    } else {
        ProxAt::Leader
    };
    config.prox_at = prox_at.unwrap_or(chosen);
    let holders = match config.prox_at {
        _ if regulariser.is_zero() => Holders::None,
        ProxAt::Leader => Holders::Leader,
        ProxAt::All => Holders::All,
    };
    config.reshapes =
        !problem.is_quadratic() || (holders == Holders::All && regulariser.is_curved());

    let is_newton: Arc<[bool]> =
        (0..agents).map(|agent| !config.newton.may_take(agent, StepKind::Gradient)).collect();
    for (agent, loss) in problem.agents_and_losses().filter(|(agent, _)| !is_newton[*agent]) {
        let mut bound = Mat::zeros(d, d);
        loss.add_curvature_bound(&mut bound);
        config.damping[agent] = gradient_damping(&bound, &curvature.diagonal);
    }
    let flops =
        is_newton.iter().filter(|is_newton| !**is_newton).count() as u64 * decomposition_flops(d);
    costs.compute(flops, flops);
    let holder = (holders == Holders::Leader).then_some(config.leader);
    let weights = Weights::new(instance.graph(), &is_newton, holder);
    let can_flatten = !problem.is_quadratic() && holders == Holders::All;
    let floor = if can_flatten { curvature.floor() } else { 0.0 };
    let is_wide = problem.is_quadratic() && holders == Holders::All && curvature.is_singular;
    let scale = if is_wide { SINGULAR_STIFFNESS * scale } else { scale };
    let rule = Arc::new(Rule { weights, is_newton, holders, floor, scale });
    config.adopt(Shaper::new(instance, rule, estimate, curvature, bounds, &mut costs).shaped());
    config.setup = costs;
}

/// The multiple of `Q̄` in a Newton agent's `μ_θ` when all hold `g`, given those of the edges.
pub(super) fn holder_multiple(multiples: &[(usize, f64)], agents: usize, scale: f64) -> f64 {
    let total: f64 = multiples.iter().map(|(_, weight)| weight).sum();
    NEWTON_HOLDER * (2.0 * total / agents as f64).max(scale)
}

/// Each agent forms its Hessian, and the root of the tree decomposes their mean.
fn mean_of(instance: &Instance, hessians: Hessians<'_>, costs: &mut Costs) -> Mat<f64> {
    let problem = instance.problem();
    let agents = instance.agents();
    let d = instance.dimension();
    let total = problem.sum_of_matrices(d, hessians);
    let flops = problem.sum(|loss| loss.flops().hessian as f64) as u64 + decomposition_flops(d);
    costs.hessians += agents as u64;
    costs.compute(flops, flops);
    // Up goes a triangle. Down come a triangle, the diagonal and the largest direction.
    costs.send(agents - 1, d * (d + 1) / 2);
    costs.send(agents - 1, d * (d + 1) / 2 + 2 * d);
    total / agents as f64
}

impl Shaper {
    fn new(
        instance: &Instance,
        rule: Arc<Rule>,
        estimate: Mat<f64>,
        curvature: Curvature,
        hessians: Hessians<'_>,
        costs: &mut Costs,
    ) -> Self {
        let graph = instance.graph();
        let d = instance.dimension();
        let factor = Triangular::of(&curvature.matrix);
        let mut own = Mat::zeros(d, d);
        let leverages = instance.problem().of_each_agent(|place, agent| {
            if !rule.is_newton[agent] {
                return 0.0;
            }
            // An agent would keep the Hessian that it summed. The simulator forms it again, to save memory.
            own.fill(0.0);
            hessians(place, &mut own);
            weights::leverage(&own, &factor, &curvature.diagonal)
        });
        for agent in (0..graph.agents()).filter(|&agent| rule.is_newton[agent]) {
            let flops = factorisation_flops(d) + POWER_STEPS * 4 * (d as u64).pow(2);
            costs.compute(flops, flops);
            costs.send(graph.degree(agent), 1);
        }
        if rule.holders == Holders::All {
            // The edges' total weight, up the tree and down.
            costs.send(2 * (graph.agents() - 1), 1);
        }
        let scaled = |(shape, weight)| (shape, rule.scale * weight);
        let multiples =
            rule.weights.with_leverages(graph, &leverages).into_iter().map(scaled).collect();
        Self { rule, estimate, curvature, multiples }
    }

    fn shaped(self) -> Shaped {
        Shaped {
            edge_penalty: self.edge_penalty(),
            mu_theta: self.mu_theta(),
            gradient_holders: self.gradient_holders(),
            is_ill_conditioned: self.curvature.is_ill_conditioned,
            reshape: Arc::new(self),
        }
    }

    fn edge_penalty(&self) -> EdgePenalty {
        let mut shapes = vec![Metric::Scalar(0.0); 2];
        shapes[FULL] = Metric::Matrix(self.curvature.matrix.clone());
        shapes[SPIKED] = self.curvature.spiked();
        EdgePenalty::Shared(SharedPenalty { shapes, multiples: self.multiples.clone() })
    }

    fn mu_theta(&self) -> Metric {
        let Self { rule, curvature, .. } = self;
        let agents = rule.is_newton.len() as f64;
        match rule.holders {
            Holders::None => {
                Metric::Diagonal(curvature.schur.clone()).times(rule.scale * IDLE_LEADER)
            }
            // The leader holds a coordinate against all agents, so μ_θ is their total Hessian.
            Holders::Leader => {
                let gradient_agents =
                    rule.is_newton.iter().filter(|is_newton| !**is_newton).count();
                let gradient_weight = (2.0 * gradient_agents as f64 / agents).min(1.0);
                let mut matrix = curvature.matrix.clone();
                dense::add_diagonal(
                    &mut matrix,
                    LEADER_OF_GRADIENT_AGENTS * gradient_weight,
                    &curvature.diagonal_model(),
                );
                Metric::Matrix(matrix * (rule.scale * agents))
            }
            Holders::All => Metric::Matrix(
                &curvature.matrix
                    * holder_multiple(&self.multiples, rule.is_newton.len(), rule.scale),
            ),
        }
    }

    fn gradient_holders(&self) -> Option<GradientHolders> {
        let rule = &self.rule;
        let mean_degree =
            (2.0 * self.multiples.len() as f64 / rule.is_newton.len() as f64).max(1.0);
        let weight = rule.scale * GRADIENT_HOLDER * rule.weights.ordinary * mean_degree;
        (rule.holders == Holders::All).then(|| GradientHolders {
            mu_theta: Metric::Diagonal(self.curvature.diagonal_model()).times(weight),
            is_newton: rule.is_newton.clone(),
        })
    }
}

impl Reshape for Shaper {
    fn count(&self, edge_penalty: &EdgePenalty, mu_theta: &Metric) -> u32 {
        if *edge_penalty == self.edge_penalty() && *mu_theta == self.mu_theta() {
            RESHAPINGS
        } else {
            0
        }
    }

    /// The penalties follow the agents' current Hessians, unless these will do.
    fn reshape(
        &self,
        instance: &Instance,
        hessians: Hessians<'_>,
        earlier: u32,
        costs: &mut Costs,
    ) -> Option<Reshaped> {
        let mut estimate = mean_of(instance, hessians, costs) * (1.0 - KEPT_ESTIMATE);
        dense::add_matrix(&mut estimate, KEPT_ESTIMATE, &self.estimate);
        let curvature =
            estimate.is_all_finite().then(|| Curvature::of(instance.problem(), &estimate));
        let cuts = earlier.saturating_sub(RESHAPINGS_AT_FULL_FLOOR);
        let floor = self.rule.floor * FLOOR_KEPT.powi(cuts as i32);
        let is_floor_cut = cuts > 0 && floor > 0.0;
        let curvature = curvature
            .filter(|curvature| is_floor_cut || !curvature.is_like(&self.curvature))?
            .with_floor(floor);
        let next = Self::new(instance, self.rule.clone(), estimate, curvature, hessians, costs);
        Some(Reshaped::Penalties(Box::new(next.shaped())))
    }
}
