//! The function `V` of the `paired` protocol, for any penalties.

use hippo_core::hippo::{Duals, State};
use hippo_core::{End, Field, Metric};

use super::Case;
use crate::vector::{difference, inverse, square_in};
use crate::{NotApplicable, Obstacle};

pub(super) struct Lyapunov<'a> {
    case: &'a Case,
    /// Each edge: its lower end, `K` and `K⁻¹`.
    pub edges: Vec<(End, Metric, Metric)>,
    pub inverse_mu_theta: Metric,
}

impl<'a> Lyapunov<'a> {
    pub fn of(case: &'a Case) -> Self {
        let graph = case.instance.graph();
        let penalties = case.config.edge_penalty.per_edge(graph);
        let edges = graph.lower_ends().zip(penalties).map(|(end, k)| (end, k.clone(), inverse(&k)));
        Self { case, edges: edges.collect(), inverse_mu_theta: inverse(&case.config.mu_theta) }
    }

    /// Each agent's part: `‖x̃_i‖²_Δ + Σ_j (‖x̃_i‖²_K + ‖ỹ_ij‖²_{K⁻¹})`, and for the leader
    /// also `‖θ̃‖²_μ + ‖λ̃‖²_{1/μ}`.
    pub fn parts(&self, state: &State, optimal_y: &Field) -> Result<Vec<f64>, NotApplicable> {
        let (Case { config, reference, .. }, y) = (self.case, end_duals(state)?);
        let offsets: Vec<_> = state.x.iter().map(|x| difference(x, reference.solution())).collect();
        let mut parts: Vec<_> = offsets
            .iter()
            .zip(&config.damping)
            .map(|(offset, damping)| square_in(damping, offset))
            .collect();
        for (end, penalty, compliance) in &self.edges {
            for (agent, end) in [(end.agent, end.index), (end.neighbour, end.opposite)] {
                parts[agent] += square_in(penalty, &offsets[agent])
                    + square_in(compliance, &difference(&y[end], &optimal_y[end]));
            }
        }
        parts[config.leader] +=
            square_in(&config.mu_theta, &difference(&state.theta, reference.solution()))
                + square_in(
                    &self.inverse_mu_theta,
                    &difference(&state.lambda, reference.subgradient()),
                );
        Ok(parts)
    }
}

pub(super) fn end_duals(state: &State) -> Result<&Field, NotApplicable> {
    match &state.duals {
        Duals::Ends(y) => Ok(y),
        _ => Err(Obstacle::Input.because("the start must give a dual for each edge end")),
    }
}
