//! The function `V` of the `paired` protocol, for any penalties and any holders of `g`.

use hippo_core::hippo::State;
use hippo_core::{End, Field, Metric};

use super::Case;
use crate::flows::end_duals;
use crate::obstacle::NotApplicable;
use crate::vector::{difference, inverse, scaled, square_in};

pub(super) struct Lyapunov {
    /// Each edge: its lower end, `K` and `K⁻¹`.
    pub edges: Vec<(End, Metric, Metric)>,
    /// Each holder of `g`: the agent, `μ_θ` and `μ_θ⁻¹`.
    pub holders: Vec<(usize, Metric, Metric)>,
    /// Each holder's equal share of `λ*`.
    pub optimal_lambda: Vec<f64>,
}

impl Lyapunov {
    pub fn of(case: &Case) -> Self {
        let graph = case.instance.graph();
        let config = &case.config;
        let penalties = graph.lower_ends().zip(case.edge_penalties());
        let edges = penalties.map(|(end, k)| (end, k.clone(), inverse(k)));
        let holder = |agent| {
            let mu = config.mu_theta_at(agent);
            (agent, mu.clone(), inverse(mu))
        };
        let holders: Vec<_> = config.holders(&case.instance).map(holder).collect();
        Self {
            edges: edges.collect(),
            optimal_lambda: scaled((holders.len() as f64).recip(), case.reference.subgradient()),
            holders,
        }
    }

    /// Each agent's part: `‖x̃_i‖²_Δ + Σ_j (‖x̃_i‖²_K + ‖ỹ_ij‖²_{K⁻¹})`, and for a holder
    /// also `‖θ̃_i‖²_μ + ‖λ̃_i‖²_{1/μ}`.
    pub fn parts(
        &self,
        case: &Case,
        state: &State,
        optimal_y: &Field,
    ) -> Result<Vec<f64>, NotApplicable> {
        let optimum = case.reference.solution();
        let y = end_duals(state)?;
        let offsets: Vec<_> = state.x.iter().map(|x| difference(x, optimum)).collect();
        let mut parts: Vec<_> = offsets
            .iter()
            .zip(&case.config.damping)
            .map(|(offset, damping)| square_in(damping, offset))
            .collect();
        for (end, penalty, compliance) in &self.edges {
            for (agent, end) in [(end.agent, end.index), (end.neighbour, end.opposite)] {
                parts[agent] += square_in(penalty, &offsets[agent])
                    + square_in(compliance, &difference(&y[end], &optimal_y[end]));
            }
        }
        let [theta, lambda] = state.at_holders(self.holders.len());
        for (index, (agent, mu, inverse_mu)) in self.holders.iter().enumerate() {
            parts[*agent] += square_in(mu, &difference(&theta[index], optimum))
                + square_in(inverse_mu, &difference(&lambda[index], &self.optimal_lambda));
        }
        Ok(parts)
    }
}
