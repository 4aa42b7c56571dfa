//! HIPPO's parameters.

use serde::{Deserialize, Serialize};

use super::NewtonPolicy;
use crate::error::{Error, Result, agent_index, positive, same_size};
use crate::{Costs, Graph, Instance, Metric, Requirement};

/// How agents keep the duals of their edges.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Protocol {
    /// Each end of an edge keeps a copy of its dual. Exact under any activation.
    ///
    /// With `m_ij = y_ij + K_ij x_i` the message last sent, and `w_ij = (m_ij − m_ji)/2`:
    /// `pull_i = Σ_j w_ij` and `m_ij⁺ = w_ij + K_ij (2x_i⁺ − x_i)`.
    #[default]
    Paired,
    /// Algorithm 1 to the letter. It converges to a wrong point once agents sleep.
    ///
    /// `pull_i = φ_i + ½ Σ_j K_ij (x_i − x_j)` and `φ_i⁺ = φ_i + ½ Σ_j K_ij (x_i⁺ − x_j⁺)`.
    Printed,
}

/// The penalty `K_ij = K_ji ≻ 0` on disagreement across each edge.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum EdgePenalty {
    /// The paper's `K_ij = μ_z I`.
    Uniform(f64),
    /// One per edge, in the order of [`Graph::edges`].
    PerEdge(Vec<Metric>),
}

impl EdgePenalty {
    /// `K_ij` for each edge of `graph`, in the order of [`Graph::edges`].
    pub fn per_edge(&self, graph: &Graph) -> Vec<Metric> {
        match self {
            Self::Uniform(mu_z) => vec![Metric::Scalar(*mu_z); graph.edge_count()],
            Self::PerEdge(penalties) => penalties.clone(),
        }
    }
}

/// All that defines one HIPPO iteration. [`Tuning`](crate::Tuning) chooses it from the data.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// How the edge duals are kept.
    pub protocol: Protocol,
    /// The agent `l` that holds `θ`, `λ` and `g`.
    pub leader: usize,
    /// The choice of `J_i`.
    pub newton: NewtonPolicy,
    /// `K_ij`, the paper's `μ_z`.
    pub edge_penalty: EdgePenalty,
    /// `μ_θ`: a scalar, or a diagonal if the prox takes unequal weights.
    pub mu_theta: Metric,
    /// `Δ_i`, one per agent.
    pub damping: Vec<Metric>,
    /// Whether a Newton step on a non-quadratic loss is shortened when its model fails.
    pub safeguard: bool,
    /// Whether Newton agents iterate to the minimum, which makes the method ADMM.
    pub(crate) exact: bool,
    /// What the agents spent on forming these parameters.
    pub(crate) setup: Costs,
}

impl Config {
    /// The paper's parameters, with `Δ = εI`, agent 0 leading, and no safeguard.
    pub fn scalar(
        agents: usize,
        newton: NewtonPolicy,
        mu_z: f64,
        mu_theta: f64,
        epsilon: f64,
    ) -> Self {
        Self {
            protocol: Protocol::default(),
            leader: 0,
            newton,
            edge_penalty: EdgePenalty::Uniform(mu_z),
            mu_theta: Metric::Scalar(mu_theta),
            damping: vec![Metric::Scalar(epsilon); agents],
            safeguard: false,
            exact: false,
            setup: Costs::default(),
        }
    }

    /// `μ_z`, if every edge has the paper's scalar penalty.
    pub fn mu_z(&self) -> Option<f64> {
        if let EdgePenalty::Uniform(mu_z) = self.edge_penalty { Some(mu_z) } else { None }
    }

    /// `ε`, if `Δ = εI`.
    pub fn epsilon(&self) -> Option<f64> {
        Metric::common_scalar(&self.damping)
    }

    /// Whether this iteration's limit on `instance` is, in general, not the optimum.
    pub fn is_biased(&self, instance: &Instance) -> bool {
        self.protocol == Protocol::Printed && !instance.is_synchronous()
    }

    /// An error unless every parameter is in range and fits `instance`.
    pub fn check(&self, instance: &Instance) -> Result<()> {
        let (agents, dimension) = (instance.agents(), instance.dimension());
        if self.protocol == Protocol::Printed {
            Requirement::ReliableLinks.check(instance, "the printed protocol")?;
        }
        agent_index("the leader", self.leader, agents)?;
        self.newton.check(agents)?;
        match &self.edge_penalty {
            EdgePenalty::Uniform(mu_z) => drop(positive("μ_z", *mu_z)?),
            EdgePenalty::PerEdge(penalties) => {
                same_size(
                    "penalties, one per edge",
                    instance.graph().edge_count(),
                    penalties.len(),
                )?;
                penalties.iter().try_for_each(|penalty| {
                    penalty.check_definite("an edge's penalty", dimension)
                })?;
            }
        }
        self.mu_theta.check_definite("μ_θ", dimension)?;
        match self.mu_theta {
            Metric::Scalar(_) => {}
            Metric::Diagonal(_) if instance.problem().regulariser().takes_unequal_weights() => {}
            _ => {
                let allowed = "a scalar, or a diagonal if the prox takes unequal weights";
                return Err(Error::out_of_range("μ_θ", "a matrix", allowed));
            }
        }
        same_size("damping terms Δ_i, one per agent", agents, self.damping.len())?;
        self.damping.iter().try_for_each(|damping| damping.check_semidefinite("ε", dimension))
    }
}
