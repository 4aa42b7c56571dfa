//! The iteration `v⁺ = v + Ω_α(Tv − v)` of Theorem 1, with its expectation taken exactly.

use hippo_core::Field;
use hippo_core::hippo::State;

use super::rounding::Rounding;
use super::verdict::Place;
use super::{Case, Verdict};
use crate::flows::Flows;
use crate::literal::{Agents, EdgePoint};
use crate::obstacle::{NotApplicable, Obstacle, require, require_leader};
use crate::vector::{
    largest_distance, longest, mask, norm, squared_distance, total_squared_distance,
};

/// A run has come near the optimum when its squared distance has fallen to this part.
const ARRIVED: f64 = 1e-6;
/// Past the steps that were asked for, a long run is checked once in this many rounds.
const LATE_CHECK_INTERVAL: u64 = 64;

/// `H = diag(ε, 2μ_z, 2/μ_z, μ_θ, 1/μ_θ)`
pub(super) struct HNorm<'a> {
    case: &'a Case,
    epsilon: f64,
    mu_z: f64,
    mu_theta: f64,
}

impl<'a> HNorm<'a> {
    pub fn of(case: &'a Case) -> Result<Self, NotApplicable> {
        require_leader(&case.config)?;
        match (case.config.epsilon(), case.config.mu_z(), case.config.mu_theta.as_scalar()) {
            (Some(epsilon), Some(mu_z), Some(mu_theta)) => {
                Ok(Self { case, epsilon, mu_z, mu_theta })
            }
            _ => Err(Obstacle::Parameters
                .because("the H-norm needs scalar penalties, and one ε for all agents")),
        }
    }

    /// `‖v − v*‖²_H`
    pub fn distance(&self, v: &EdgePoint, optimal_alpha: &Field) -> f64 {
        self.weighted_distance(v, optimal_alpha, |_| 1.0, |_| 1.0)
    }

    /// The same with a weight on each agent's blocks and on each edge's.
    fn weighted_distance(
        &self,
        v: &EdgePoint,
        optimal_alpha: &Field,
        of_agent: impl Fn(usize) -> f64,
        of_edge: impl Fn(usize) -> f64,
    ) -> f64 {
        let x = self.case.reference.solution();
        let lambda = self.case.reference.subgradient();
        let agents = (0..v.x.count())
            .map(|agent| of_agent(agent) * self.epsilon * squared_distance(&v.x[agent], x));
        let edge = |k| {
            2.0 * self.mu_z * squared_distance(&v.z[k], x)
                + 2.0 / self.mu_z * squared_distance(&v.alpha[k], &optimal_alpha[k])
        };
        let leader = self.mu_theta * squared_distance(&v.theta, x)
            + squared_distance(&v.lambda, lambda) / self.mu_theta;
        agents.sum::<f64>()
            + (0..v.z.count()).map(|k| of_edge(k) * edge(k)).sum::<f64>()
            + of_agent(self.case.config.leader) * leader
    }
}

/// A state as the paper's `v_α`, with the least `α` that gives its `φ`.
pub(super) fn edge_point(case: &Case, flows: &mut Flows<'_>, state: &State) -> EdgePoint {
    let State { x, duals: _, theta, lambda } = state.clone();
    EdgePoint::consistent(case.instance.graph(), x, flows.least(&case.phi(state)), theta, lambda)
}

/// What the distance is measured to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    /// The optimal `α*` in the range of `E_s`.
    OneDual,
    /// The optimal `α*` nearest to the current point.
    NearestDual,
}

/// With each block weighted by `1/p`, the expected fall is the unweighted fall of a full step.
pub(super) fn check(case: &Case, eta: f64, target: Target) -> Verdict {
    Verdict::of(|tally| {
        case.require_reliable()?;
        let instance = &case.instance;
        let h_norm = HNorm::of(case)?;
        let agents = Agents::new(&case.instance, &case.config)?;
        let graph = instance.graph();
        let p = instance.probabilities();
        let either = |i: usize, j: usize| {
            instance
                .activation()
                .pair_probability(i, j, p.len())
                .map_or(f64::NAN, |both| p[i] + p[j] - both)
        };
        let edges: Vec<_> = graph.edges().map(|(i, j)| [i, j]).collect();
        let edge_p: Vec<_> = edges.iter().map(|&[i, j]| either(i, j)).collect();
        require(
            edge_p.iter().all(|p| p.is_finite()),
            Obstacle::Network,
            "the activation scheme does not give its pair probabilities",
        )?;
        let mut plain = Flows::new(graph, |_, _| 1.0);
        let mut weighted = Flows::new(graph, either);
        let one_dual = plain.least(&case.optimal_phi);
        let mut v = edge_point(case, &mut plain, &case.start);
        let decay = instance.p_min() * eta / (1.0 + eta);
        tally.note("eta", eta);

        // The floor under the distance to one dual shows only late, so that run is long.
        let is_long = target == Target::OneDual && !instance.is_synchronous();
        let rounds = if is_long { case.rounds_for_a_limit() } else { case.steps };
        for (round, awake) in (0..rounds).zip(case.wakings(0)) {
            let next = v.next(&agents, round);
            let is_due = round < case.steps || round.is_multiple_of(LATE_CHECK_INTERVAL);
            if is_due && case.leader_is_consistent(&v.theta, &v.lambda) {
                let optimal = if target == Target::OneDual {
                    &one_dual
                } else {
                    &weighted.nearest(&v.alpha, &case.optimal_phi)
                };
                let full = |point| h_norm.distance(point, optimal);
                let energy = h_norm.weighted_distance(
                    &v,
                    optimal,
                    |agent| p[agent].recip(),
                    |edge| edge_p[edge].recip(),
                );
                let Some(tolerance) = rounding(case, &v, &next).on_energy(energy.max(full(&next)))
                else {
                    break;
                };
                let place = Place::at(round, "the expected decrease of the H-norm");
                tally.falls_by(decay * energy, full(&v) - full(&next), tolerance, place);
                if tally.is_violated() {
                    tally.note("distance_to_the_one_dual", full(&v).sqrt());
                    let nearest = plain.nearest(&v.alpha, &case.optimal_phi);
                    tally
                        .note("distance_to_the_nearest_dual", h_norm.distance(&v, &nearest).sqrt());
                    break;
                }
            }
            let is_woken = |edge: usize| edges[edge].iter().any(|&agent| awake.contains(agent));
            v.x = mask(&v.x, &next.x, |agent| awake.contains(agent));
            v.z = mask(&v.z, &next.z, is_woken);
            v.alpha = mask(&v.alpha, &next.alpha, is_woken);
            if awake.contains(case.config.leader) {
                v.theta = next.theta;
                v.lambda = next.lambda;
            }
        }
        let distance = |x| total_squared_distance(x, case.reference.solution());
        require(
            !is_long || tally.is_violated() || distance(&v.x) <= ARRIVED * distance(&case.start.x),
            Obstacle::Size,
            "undecided: this claim fails only near the optimum, and the run did not get there",
        )
    })
}

fn rounding(case: &Case, v: &EdgePoint, next: &EdgePoint) -> Rounding {
    let positions = |v: &EdgePoint| longest(&v.x) + longest(&v.z) + norm(&v.theta);
    let forces =
        |v: &EdgePoint| longest(&v.alpha) * case.setting.max_degree as f64 + norm(&v.lambda);
    let moved = largest_distance(&v.x, &next.x);
    Rounding::of_sizes(case, positions(v) + positions(next), forces(v) + forces(next), moved)
}
