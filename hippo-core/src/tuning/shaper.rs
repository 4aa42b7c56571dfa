//! One metric `B` for every penalty and every damping: at the start, and again during a run.
//!
//! The network sums its Hessians up a spanning tree. The root factors their mean, and sends the factor back down.
//! Each agent then finds its leverage, and tells its neighbours.

use std::sync::Arc;

use faer::Mat;

use super::GRADIENT_DAMPING;
use super::curvature::Curvature;
use super::flows::Flows;
use super::leverage;
use super::movement::Movement;
use crate::driver::StepKind;
use crate::hippo::shaping::{InForce, Reshape, Reshaped, Shaped, Standing};
use crate::hippo::{Config, EdgePenalty, ProxAt, SharedPenalty};
use crate::instance::Instance;
use crate::linalg::dense;
use crate::metric::Metric;
use crate::problem::Loss;
use crate::support::{Costs, decomposition_flops, factorisation_flops};

/// Above this many agents, one leader is markedly slower than a `g` that all hold.
const LARGE_NETWORK: usize = 200;
/// With no `g`, `μ_θ` only slows the leader down. It is this multiple of the metric.
const IDLE_LEADER: f64 = 0.1;
/// When all hold `g`, `μ_θ` is this part of an average agent's `Σ_j K_ij`.
const SHARED_MU_THETA: f64 = 0.3;
/// Reshapings do not end sooner when the Hessians seem to have settled, since a slow start looks the same.
const RESHAPINGS: u32 = 20;
/// A run that outlasts this many may be creeping along a nearly level valley. So from then on each one cuts the
/// floor under the curvature to this part.
const RESHAPINGS_AT_FULL_FLOOR: u32 = 12;
const FLOOR_KEPT: f64 = 0.1;
/// The curvature of `g` jumps as a group of `θ` comes and goes, so each reshaping keeps this part of the last.
const KEPT_OF_G: f64 = 0.5;

/// Adds the curvature of the agent at a place to a matrix.
type Curvatures<'a> = &'a dyn Fn(usize, &mut Mat<f64>);

/// The penalties at one time, with what they were shaped from.
#[derive(Debug)]
struct Shaper {
    rule: Arc<Rule>,
    stage: Stage,
    /// Each edge's multiple of the metric.
    weights: Arc<[f64]>,
}

/// What stays the same from one shaping to the next.
#[derive(Debug)]
struct Rule {
    flows: Flows,
    holders: Holders,
    /// What the first reshapings add to the curvature of every direction.
    floor: f64,
    /// The factor on every penalty.
    scale: f64,
}

/// One metric, and where it comes from.
#[derive(Debug)]
struct Stage {
    /// 0 for the first, which comes from the bounds `Q_i`. Later ones come from the curvatures at a point.
    number: u32,
    /// The mean curvature of the losses.
    estimate: Mat<f64>,
    /// That of a holder's share of `g`, if all hold it. The metric is their sum, but for its flattest directions.
    of_g: Mat<f64>,
    metric: Curvature,
    /// The leader's `θ` at that time, or the paper's start.
    theta: Vec<f64>,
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
    let mut costs = Costs::default();
    let bounds: Curvatures<'_> = &|place, out| problem.loss(place).add_curvature_bound(out);
    let estimate = mean_of(instance, bounds, &mut costs);
    let metric = Curvature::of(problem, &estimate, 0.0);

    let regulariser = problem.regulariser();
    let is_slow_with_one_leader = metric.is_singular || instance.agents() > LARGE_NETWORK;
    let is_shared = is_slow_with_one_leader && !regulariser.is_zero();
    config.prox_at = prox_at.unwrap_or(if is_shared { ProxAt::All } else { ProxAt::Leader });
    let holders = match config.prox_at {
        _ if regulariser.is_zero() => Holders::None,
        ProxAt::Leader => Holders::Leader,
        ProxAt::All => Holders::All,
    };
    config.reshapes =
        !problem.is_quadratic() || (holders == Holders::All && regulariser.is_curved());

    let flows = Flows::of(instance.graph(), (holders == Holders::Leader).then_some(config.leader));
    let can_flatten = !problem.is_quadratic() && holders == Holders::All;
    let floor = if can_flatten { metric.floor() } else { 0.0 };
    let rule = Arc::new(Rule { flows, holders, floor, scale });
    let d = instance.dimension();
    let stage = Stage { number: 0, estimate, of_g: Mat::zeros(d, d), metric, theta: vec![0.0; d] };
    let shaped = rule.shape(instance, config.in_force(), stage, bounds, &mut costs);
    config.adopt(shaped);
    config.setup = costs;
}

/// The multiple of the metric in `μ_θ` when all hold `g`, given the edges' `weights`.
pub(super) fn shared_mu_theta(weights: &[f64], agents: usize, scale: f64) -> f64 {
    SHARED_MU_THETA * (2.0 * weights.iter().sum::<f64>() / agents as f64).max(scale)
}

/// Each agent forms its curvature, and the root of the tree decomposes and factors their mean.
fn mean_of(instance: &Instance, curvatures: Curvatures<'_>, costs: &mut Costs) -> Mat<f64> {
    let problem = instance.problem();
    let agents = instance.agents();
    let d = instance.dimension();
    let total = problem.sum_of_matrices(d, curvatures);
    let at_the_root = decomposition_flops(d) + factorisation_flops(d);
    let flops = problem.sum(|loss| loss.flops().hessian as f64) as u64 + at_the_root;
    costs.hessians += agents as u64;
    costs.compute(flops, flops);
    // A triangle goes up, and one comes down.
    costs.send(2 * (agents - 1), d * (d + 1) / 2);
    total / agents as f64
}

impl Rule {
    /// The penalties and the damping in the metric of this `stage`, which is the mean of these `curvatures`.
    fn shape(
        self: Arc<Self>,
        instance: &Instance,
        in_force: InForce<'_>,
        stage: Stage,
        curvatures: Curvatures<'_>,
        costs: &mut Costs,
    ) -> Shaped {
        let problem = instance.problem();
        let graph = instance.graph();
        let d = instance.dimension();
        let metric = &stage.metric;
        let is_first = stage.number == 0;
        let is_damping_local = !is_first && in_force.can_test_damping;
        let is_damped = |agent: usize| match is_first {
            true => in_force.newton.may_take(agent, StepKind::Gradient),
            // A damping of any other form is the caller's, and stays as it is.
            false => matches!(in_force.damping[agent], Metric::Multiple(_)),
        };

        let mut flops = 0;
        let mut own = Mat::zeros(d, d);
        let mut dampings = vec![0.0; graph.agents()];
        let leverages = problem.of_each_agent(|place, agent| {
            // An agent would keep the matrix that it summed. The simulator forms it again, to save memory.
            own.fill(0.0);
            curvatures(place, &mut own);
            let leverage = leverage::estimate(&own, metric, &mut flops);
            let loss = problem.loss(place);
            dampings[agent] = match () {
                () if !is_damped(agent) => 0.0,
                () if is_damping_local && !loss.is_quadratic() => GRADIENT_DAMPING * leverage,
                () if is_first => leverage::safe_damping(&own, Some(leverage), metric, &mut flops),
                () => leverage::safe_damping(&bound_of(loss, &mut flops), None, metric, &mut flops),
            };
            leverage
        });
        problem.pool().sum(&mut dampings);

        // A Newton agent also needs B itself, which it multiplies out.
        let is_newton = |&agent: &usize| in_force.newton.may_take(agent, StepKind::Newton);
        let products =
            (0..graph.agents()).filter(is_newton).count() as u64 * factorisation_flops(d);
        let flops = problem.pool().total(flops as f64) as u64 + products;
        costs.compute(flops, flops);
        costs.send(graph.end_count(), 1);
        if self.holders == Holders::All {
            // The edges' total weight, up the tree and down.
            costs.send(2 * (graph.agents() - 1), 1);
        }

        let weights = self.flows.weights(graph, &leverages);
        let weights = weights.into_iter().map(|weight| self.scale * weight).collect();
        let damping = |agent: usize| match is_damped(agent) {
            true => metric.shared(dampings[agent]),
            false => in_force.damping[agent].clone(),
        };
        let damping = (0..graph.agents()).map(damping).collect();
        let shaper = Shaper { rule: self, stage, weights };
        Shaped {
            edge_penalty: shaper.edge_penalty(),
            mu_theta: shaper.mu_theta(graph.agents()),
            damping,
            is_damping_local,
            is_ill_conditioned: shaper.stage.metric.is_ill_conditioned,
            reshape: Arc::new(shaper),
        }
    }
}

/// It joins the metric, since the `λ_i` even out only as fast as the edges are stiff beside `g`.
fn curvature_of_g(instance: &Instance, movement: &Movement) -> Mat<f64> {
    let share = (instance.agents() as f64).recip();
    // The λ_i grow with the metric, so the gradient stands in for them.
    let multiplier: Vec<_> = movement.gradient.iter().map(|slope| -share * slope).collect();
    let mut curvature = Mat::zeros(instance.dimension(), instance.dimension());
    let regulariser = instance.problem().regulariser();
    regulariser.add_curvature(&movement.theta, &multiplier, share, &mut curvature);
    curvature
}

fn bound_of(loss: &dyn Loss, flops: &mut u64) -> Mat<f64> {
    let mut bound = Mat::zeros(loss.dimension(), loss.dimension());
    loss.add_curvature_bound(&mut bound);
    *flops += loss.flops().hessian;
    bound
}

impl Shaper {
    fn edge_penalty(&self) -> EdgePenalty {
        let shape = Metric::Matrix(self.stage.metric.matrix().clone());
        EdgePenalty::Shared(SharedPenalty { shape, weights: self.weights.clone() })
    }

    fn mu_theta(&self, agents: usize) -> Metric {
        let Rule { holders, scale, .. } = *self.rule;
        let multiple = match holders {
            Holders::None => scale * IDLE_LEADER,
            // The leader holds a coordinate against all agents, so μ_θ is their total curvature.
            Holders::Leader => scale * agents as f64,
            Holders::All => shared_mu_theta(&self.weights, agents, scale),
        };
        Metric::Matrix(self.stage.metric.matrix() * multiple)
    }
}

impl Reshape for Shaper {
    fn count(&self, in_force: InForce<'_>) -> u32 {
        let is_own = *in_force.edge_penalty == self.edge_penalty()
            && *in_force.mu_theta == self.mu_theta(in_force.damping.len());
        if is_own { RESHAPINGS } else { 0 }
    }

    /// The metric follows the agents' curvatures where they now are.
    fn reshape(
        &self,
        instance: &Instance,
        standing: &Standing<'_>,
        costs: &mut Costs,
    ) -> Option<Reshaped> {
        let problem = instance.problem();
        let last = &self.stage;
        let x = standing.run.iterates();
        let curvatures: Curvatures<'_> =
            &|place, out| problem.loss(place).add_secant_curvature(&x[place], out);
        let fresh = mean_of(instance, curvatures, costs);
        let movement = Movement::of(instance, standing, (&last.theta, &last.metric), costs);
        let estimate = movement.soften(&last.estimate, fresh);
        let mut of_g = &last.of_g * KEPT_OF_G;
        if self.rule.holders == Holders::All {
            dense::add_matrix(&mut of_g, 1.0 - KEPT_OF_G, &curvature_of_g(instance, &movement));
        }
        let with_g = Some(&estimate + &of_g).filter(|it| it.is_all_finite())?;

        let number = last.number + 1;
        let cuts = number.saturating_sub(RESHAPINGS_AT_FULL_FLOOR);
        let metric =
            Curvature::of(problem, &with_g, self.rule.floor * FLOOR_KEPT.powi(cuts as i32));
        let dual_factor = movement.dual_factor();
        let stage = Stage { number, estimate, of_g, metric, theta: movement.theta };
        let shaped =
            Arc::clone(&self.rule).shape(instance, standing.in_force, stage, curvatures, costs);
        Some(Reshaped::Penalties { shaped: Box::new(shaped), dual_factor })
    }
}
