//! The operator `T` on both of the paper's tuples, for its masked iterations.

use hippo_core::Field;
use hippo_core::hippo::{Duals, State};

use super::Agents;
use crate::vector::{add_scaled, sum};

/// `v_α = (x, z, α, θ, λ)`. Under masks `z` need not be `½E_u x`.
#[derive(Clone)]
pub(crate) struct EdgePoint {
    pub x: Field,
    pub z: Field,
    pub alpha: Field,
    pub theta: Vec<f64>,
    pub lambda: Vec<f64>,
}

impl EdgePoint {
    /// The point with `z = ½E_u x`.
    pub fn consistent(
        graph: &hippo_core::Graph,
        x: Field,
        alpha: Field,
        theta: Vec<f64>,
        lambda: Vec<f64>,
    ) -> Self {
        let mut z = Field::zeros(graph.edge_count(), x.dimension());
        for (edge, (i, j)) in graph.edges().enumerate() {
            add_scaled(&mut z[edge], 0.5, &x[i]);
            add_scaled(&mut z[edge], 0.5, &x[j]);
        }
        Self { x, z, alpha, theta, lambda }
    }

    /// `T v_α`
    pub fn next(&self, agents: &Agents<'_>, round: u64) -> Self {
        let graph = agents.graph();
        let mu_z = agents.mu_z;
        let mut pull = crate::flows::divergence(graph, &self.alpha);
        for (z, (i, j)) in self.z.iter().zip(graph.edges()) {
            add_gap(&mut pull[i], mu_z, &self.x[i], z);
            add_gap(&mut pull[j], mu_z, &self.x[j], z);
        }
        let x = descend_all(agents, round, &self.x, pull, &self.theta, &self.lambda);
        let mut alpha = self.alpha.clone();
        graph
            .edges()
            .enumerate()
            .for_each(|(edge, (i, j))| add_gap(&mut alpha[edge], 0.5 * mu_z, &x[i], &x[j]));
        let (theta, lambda) = agents.lead(&x[agents.leader()], &self.lambda);
        Self::consistent(graph, x, alpha, theta, lambda)
    }
}

/// `T v` for `v = (x, φ, θ, λ)`.
pub(crate) fn sum_operator(agents: &Agents<'_>, round: u64, v: &State) -> State {
    let plus_laplacian = |x: &Field| {
        let mut phi = crate::flows::phi(agents.graph(), &v.duals);
        for i in 0..x.count() {
            let own = &x[i];
            let sum = &mut phi[i];
            agents.graph().neighbours(i).for_each(|j| add_gap(sum, 0.5 * agents.mu_z, own, &x[j]));
        }
        phi
    };
    let x = descend_all(agents, round, &v.x, plus_laplacian(&v.x), &v.theta, &v.lambda);
    let (theta, lambda) = agents.lead(&x[agents.leader()], &v.lambda);
    State { duals: Duals::Sums(plus_laplacian(&x)), x, theta, lambda }
}

fn descend_all(
    agents: &Agents<'_>,
    round: u64,
    x: &Field,
    mut pull: Field,
    theta: &[f64],
    lambda: &[f64],
) -> Field {
    let leader = agents.leader();
    add_scaled(&mut pull[leader], 1.0, &agents.multiplier(&x[leader], theta, lambda));
    for agent in 0..x.count() {
        let slope = sum(&agents.gradient(agent, &x[agent]), &pull[agent]);
        pull[agent].copy_from_slice(&agents.descend(agent, round, &x[agent], &slope));
    }
    pull
}

/// `out += factor · (a − b)`
fn add_gap(out: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    out.iter_mut().zip(a.iter().zip(b)).for_each(|(out, (a, b))| *out += factor * (a - b));
}
