//! HIPPO's parameters.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{NewtonPolicy, Plan};
use crate::cost::{Costs, factorisation_flops};
use crate::error::{Result, agent_index, positive, same_size};
use crate::graph::Graph;
use crate::instance::Instance;
use crate::loss::Loss;
use crate::metric::Metric;
use crate::requirement::Requirement;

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

/// Which agents hold the regulariser `g`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ProxAt {
    /// The leader alone, as in the paper.
    #[default]
    Leader,
    /// Every agent holds `g/m`, with a `θ_i` and a `λ_i` of its own. No more is sent.
    All,
}

/// The penalty `K_ij = K_ji ≻ 0` on disagreement across each edge.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum EdgePenalty {
    /// The paper's `K_ij = μ_z I`.
    Uniform(f64),
    /// One per edge, in the order of [`Graph::edges`].
    PerEdge(Vec<Metric>),
    /// Multiples of a few matrices, as [`Tuning`](crate::Tuning) chooses them.
    Shared(SharedPenalty),
}

/// Edge penalties that are multiples of a few matrices. [`EdgePenalty::per_edge`] spells them out.
#[derive(Debug, Clone, PartialEq)]
pub struct SharedPenalty {
    pub(crate) shapes: Vec<Metric>,
    /// For each edge, its matrix's place among the shapes, and the multiple.
    pub(crate) multiples: Arc<[(usize, f64)]>,
}

impl EdgePenalty {
    /// `K_ij` for each edge of `graph`, in the order of [`Graph::edges`].
    pub fn per_edge(&self, graph: &Graph) -> Vec<Metric> {
        match self {
            Self::Uniform(mu_z) => vec![Metric::Scalar(*mu_z); graph.edge_count()],
            Self::PerEdge(penalties) => penalties.clone(),
            Self::Shared(SharedPenalty { shapes, multiples }) => {
                multiples.iter().map(|&(shape, weight)| shapes[shape].times(weight)).collect()
            }
        }
    }

    /// The matrices of which the penalties are multiples; none if they are uniform.
    pub(super) fn shapes(&self) -> &[Metric] {
        match self {
            Self::Uniform(_) => &[],
            Self::PerEdge(shapes) | Self::Shared(SharedPenalty { shapes, .. }) => shapes,
        }
    }

    /// An edge's place among the [`shapes`](Self::shapes), and its multiple of that matrix.
    pub(super) fn multiple(&self, edge: usize) -> (usize, f64) {
        if let Self::Shared(shared) = self { shared.multiples[edge] } else { (edge, 1.0) }
    }

    fn check(&self, graph: &Graph, dimension: usize) -> Result<()> {
        let count = match self {
            Self::Uniform(mu_z) => return positive("μ_z", *mu_z).map(drop),
            Self::PerEdge(penalties) => penalties.len(),
            Self::Shared(shared) => shared.multiples.len(),
        };
        same_size("penalties, one per edge", graph.edge_count(), count)?;
        self.shapes()
            .iter()
            .try_for_each(|shape| shape.check_definite("an edge's penalty", dimension))
    }
}

/// The `μ_θ` of the holders that take gradient steps: a diagonal, so that their step costs `O(d)`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct GradientHolders {
    pub mu_theta: Metric,
    /// For each agent, whether it is not one of them.
    pub is_newton: Arc<[bool]>,
}

/// All that defines one HIPPO iteration. [`Tuning`](crate::Tuning) chooses it from the data.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// How the edge duals are kept.
    pub protocol: Protocol,
    /// The agent `l` whose `θ` is the answer.
    pub leader: usize,
    /// Whether the leader holds `g`, or every agent.
    pub prox_at: ProxAt,
    /// The choice of `J_i`.
    pub newton: NewtonPolicy,
    /// `K_ij`, the paper's `μ_z`.
    pub edge_penalty: EdgePenalty,
    /// `μ_θ`. Unless the prox takes it as its weights, each update of `θ` solves a small problem.
    pub mu_theta: Metric,
    /// `Δ_i`, one per agent.
    pub damping: Vec<Metric>,
    /// Whether a Newton step on a non-quadratic loss is shortened or repeated when its model fails.
    pub safeguard: bool,
    /// Whether the penalties that [`Tuning`](crate::Tuning) shaped change during the run: they follow the
    /// Hessians of losses that are not quadratic, and a wide LASSO's `μ_θ` grows. Penalties that you set never change.
    pub reshapes: bool,
    pub(crate) plan: Option<Plan>,
    pub(crate) gradient_holders: Option<GradientHolders>,
    /// Whether products with `AᵀA` or `K_ij` as plain matrices would lose too many digits.
    pub(crate) is_ill_conditioned: bool,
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
            prox_at: ProxAt::Leader,
            newton,
            edge_penalty: EdgePenalty::Uniform(mu_z),
            mu_theta: Metric::Scalar(mu_theta),
            damping: vec![Metric::Scalar(epsilon); agents],
            safeguard: false,
            reshapes: false,
            plan: None,
            gradient_holders: None,
            is_ill_conditioned: false,
            exact: false,
            setup: Costs::default(),
        }
    }

    /// `μ_z`, if every edge has the paper's scalar penalty.
    pub fn mu_z(&self) -> Option<f64> {
        if let EdgePenalty::Uniform(mu_z) = self.edge_penalty { Some(mu_z) } else { None }
    }

    /// The agents that hold `g`, in equal shares.
    pub fn holders(&self, instance: &Instance) -> Range<usize> {
        match self.prox_at {
            ProxAt::Leader => self.leader..self.leader + 1,
            ProxAt::All => 0..instance.agents(),
        }
    }

    /// A holder's `μ_θ`. It is [`mu_theta`](Self::mu_theta), except that [`Tuning`](crate::Tuning) gives
    /// gradient agents a diagonal when every agent holds `g`.
    pub fn mu_theta_at(&self, agent: usize) -> &Metric {
        match &self.gradient_holders {
            Some(holders) if holders.is_newton.get(agent) == Some(&false) => &holders.mu_theta,
            _ => &self.mu_theta,
        }
    }

    /// Whether an agent with this loss may use one Hessian's factor for several Newton steps. That needs the
    /// safeguard, which judges the factor, and curvature penalties, since the paper's come with a fresh Hessian.
    #[doc(hidden)]
    pub fn keeps_hessian(&self, loss: &dyn Loss) -> bool {
        /// It pays if a Hessian and its factor take this many times the flops of the rest of a step.
        const LEAST_GAIN: u64 = 2;
        let pays = || {
            let d = loss.dimension();
            let flops = loss.flops();
            let rest = 2 * flops.gradient + 4 * (d as u64).pow(2);
            flops.hessian + factorisation_flops(d) > LEAST_GAIN * rest
        };
        let is_shaped = matches!(self.edge_penalty, EdgePenalty::Shared(_));
        self.safeguard && is_shaped && !loss.is_quadratic() && pays()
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
        let agents = instance.agents();
        let dimension = instance.dimension();
        if self.protocol == Protocol::Printed {
            Requirement::ReliableLinks.check(instance, "the printed protocol")?;
        }
        agent_index("the leader", self.leader, agents)?;
        self.newton.check(agents)?;
        self.edge_penalty.check(instance.graph(), dimension)?;
        self.mu_theta.check_definite("μ_θ", dimension)?;
        if let Some(holders) = &self.gradient_holders {
            holders.mu_theta.check_definite("μ_θ", dimension)?;
        }
        same_size("damping terms Δ_i, one per agent", agents, self.damping.len())?;
        self.damping.iter().try_for_each(|damping| damping.check_semidefinite("ε", dimension))
    }
}
