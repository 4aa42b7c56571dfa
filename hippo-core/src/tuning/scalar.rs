//! The paper's scalar penalties.

use std::collections::BTreeMap;

use faer::Mat;

use super::connectivity::mean_degree;
use super::summary::Summary;
use crate::driver::StepKind;
use crate::hippo::{NewtonPolicy, ProxAt};
use crate::instance::Instance;
use crate::linalg::{DENSE_LIMIT, dense};
use crate::metric::Metric;
use crate::problem::Problem;
use crate::problem::{Batch, Sampling};
use crate::shaping::leverage::GRADIENT_DAMPING;
use crate::support::Costs;

/// When all hold `g`, each `μ_θ` is this part of an average agent's `Σ_j K_ij`.
const SHARED_MU_THETA: f64 = 0.6;
/// Gradient agents' damping already acts as a penalty. So `μ_z` is this much larger without any, and
/// the gain goes with the square of the Newton agents' share.
const NEWTON_STIFFENING: f64 = 0.8;
/// A leader's `μ_θ/μ_z` is this multiple of `√m` times the graph's connectivity.
const LEADER_STIFFNESS: f64 = 0.6;
/// It is never below the ratio of the paper's theorem.
const PAPER_RATIO: f64 = 0.5;

/// `μ_z` and `μ_θ`. The agents' mean converges best under a small penalty and the duals under a
/// large one; the geometric mean of the curvature's range, over the graph's, balances them.
/// The factors are fitted; `docs/measurements.md` measures the result.
pub(super) fn penalties(instance: &Instance, newton: &NewtonPolicy, prox_at: ProxAt) -> (f64, f64) {
    let mean_bound = (instance.dimension() <= DENSE_LIMIT).then(|| mean_bound(instance.problem()));
    let summary = Summary::of(instance, newton, mean_bound.as_ref());
    let mut lowest = summary.scales.iter().copied().fold(f64::INFINITY, f64::min);
    if prox_at == ProxAt::All {
        // A solution with so many features uses few of them, and seldom the faintest.
        let mean_log = summary.scales.iter().map(|scale| scale.ln()).sum::<f64>()
            / summary.scales.len() as f64;
        lowest = mean_log.exp();
    }
    let mut highest = summary.scales.iter().copied().fold(0.0, f64::max);
    if let Some(bound) = &mean_bound {
        highest = highest.max(dense::largest_eigenvalue(bound));
        lowest =
            Some(dense::smallest_eigenvalue(bound)).filter(|&least| least > 0.0).unwrap_or(lowest);
    }
    let mu_z = (1.0 + NEWTON_STIFFENING * summary.newton_share.powi(2))
        * summary.curvature_ratio
        * lowest.sqrt()
        * highest.sqrt()
        / summary.connectivity;
    if prox_at == ProxAt::All {
        return (mu_z, mu_z * SHARED_MU_THETA * mean_degree(instance.graph()));
    }
    // The leader alone must hold a coordinate at a kink of g, against all the other agents.
    (
        mu_z,
        mu_z * (LEADER_STIFFNESS * summary.agents.sqrt() * summary.connectivity).max(PAPER_RATIO),
    )
}

/// The agents' mean curvature bound `Q̄`, without holding each agent's.
fn mean_bound(problem: &Problem) -> Mat<f64> {
    let add = |place, sum: &mut Mat<f64>| problem.loss(place).add_curvature_bound(sum);
    problem.sum_of_matrices(problem.dimension(), add) / problem.agents() as f64
}

/// How each agent of this process draws a `batch` under scalar penalties.
pub(super) fn samplings(problem: &Problem, batch: Batch) -> BTreeMap<usize, Sampling> {
    let of_agent = |(agent, loss)| {
        Some((agent, batch.sampling(loss, None, &Metric::Scalar(1.0), &mut Costs::default())?))
    };
    problem.pool().own_agents().zip(problem.losses()).filter_map(of_agent).collect()
}

/// `Δ_i = 0.55 M_i` for an agent that may take a gradient step, with more if it has one of the `samplings`; and otherwise 0.
pub(super) fn damping(
    instance: &Instance,
    newton: &NewtonPolicy,
    samplings: &BTreeMap<usize, Sampling>,
) -> Vec<Metric> {
    let problem = instance.problem();
    let epsilon = |place, agent| match newton.may_take(agent, StepKind::Gradient) {
        true => {
            GRADIENT_DAMPING * problem.loss(place).usual_smoothness()
                + samplings.get(&agent).map_or(0.0, |it| it.damping)
        }
        false => 0.0,
    };
    problem.of_each_agent(epsilon).into_iter().map(Metric::Scalar).collect()
}
