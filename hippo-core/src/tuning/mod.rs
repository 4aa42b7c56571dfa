//! Chooses HIPPO's penalties and steps from the data and the graph.

mod connectivity;
mod curvature;
mod scalar;
mod survey;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, agent_index, moderate, positive};
use crate::hippo::{Config, EdgePenalty, NewtonPolicy, Protocol};
use crate::linalg::dense::DENSE_LIMIT;
use crate::{Costs, Instance, Metric};

/// A gradient step is stable if `Δ_i` exceeds half of the curvature.
const GRADIENT_DAMPING: f64 = 0.55;

/// The form of the penalties `K_ij` and `μ_θ`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Penalty {
    /// `Curvature`, unless a scalar parameter is fixed or the matrices would be too large.
    #[default]
    Auto,
    /// The paper's `μ_z` and `μ_θ`.
    Scalar,
    /// Matrices shaped like the agents' Hessians, which neighbours exchange once.
    Curvature,
}

/// The parameters of HIPPO that a caller fixes. The rest are chosen from the data.
///
/// ```
/// # use hippo_core::{Graph, Instance, Problem, Samples, loss::RowLoss, prox::Separable};
/// # let shards = Samples::from_dense(&[[1.0], [2.0]], &[0.0, 1.0])?.split_evenly(2)?;
/// # let problem = Problem::regression(shards, RowLoss::Squared, 0.0, Separable::NONE)?;
/// # let instance = Instance::new(problem, Graph::new(2, [(0, 1)])?)?;
/// use hippo_core::{Hippo, Tuning, hippo::NewtonPolicy};
///
/// let half = NewtonPolicy::share(instance.agents(), 0.5, 0)?;
/// let config = Tuning::default().with_newton(half).with_mu_z(0.3).config(&instance)?;
/// assert_eq!(config.mu_theta.as_scalar(), Some(0.15));
/// let hippo = Hippo::new(&instance, &config)?;
/// # Ok::<(), hippo_core::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Tuning {
    protocol: Protocol,
    leader: usize,
    newton: NewtonPolicy,
    penalty: Penalty,
    mu_z: Option<f64>,
    mu_theta: Option<f64>,
    step_scale: Option<f64>,
    damping: Option<Vec<Metric>>,
    safeguard: Option<bool>,
}

impl Tuning {
    /// Sets how the edge duals are kept; by default, paired.
    pub fn with_protocol(self, protocol: Protocol) -> Self {
        Self { protocol, ..self }
    }

    /// Sets the leader `l`; by default, agent 0.
    pub fn with_leader(self, leader: usize) -> Self {
        Self { leader, ..self }
    }

    /// Sets the choice of `J_i`; by default, Newton steps throughout.
    pub fn with_newton(self, newton: NewtonPolicy) -> Self {
        Self { newton, ..self }
    }

    /// Sets the form of `K_ij` and `μ_θ`.
    pub fn with_penalty(self, penalty: Penalty) -> Self {
        Self { penalty, ..self }
    }

    /// Fixes `K_ij = μ_z I`. Alone, it also sets `μ_θ = μ_z/2`.
    pub fn with_mu_z(self, mu_z: impl Into<Option<f64>>) -> Self {
        Self { mu_z: mu_z.into(), ..self }
    }

    /// Fixes a scalar `μ_θ`. Alone, it also sets `μ_z = 2μ_θ`.
    pub fn with_mu_theta(self, mu_theta: impl Into<Option<f64>>) -> Self {
        Self { mu_theta: mu_theta.into(), ..self }
    }

    /// Multiplies the penalties that are chosen from the data.
    pub fn with_step_scale(self, factor: impl Into<Option<f64>>) -> Self {
        Self { step_scale: factor.into(), ..self }
    }

    /// Fixes `Δ_i = εI` for every agent.
    pub fn with_epsilon(self, epsilon: impl Into<Option<f64>>) -> Self {
        self.with_damping(epsilon.into().map(|epsilon| vec![Metric::Scalar(epsilon)]))
    }

    /// Fixes `Δ_i`: one for all agents, or one each. By default it is 0 for an agent that only takes
    /// Newton steps, and for any other `0.55 M_i`, or with curvature penalties a shaped bound on that.
    pub fn with_damping(self, damping: impl Into<Option<Vec<Metric>>>) -> Self {
        Self { damping: damping.into(), ..self }
    }

    /// Sets [`Config::safeguard`]; by default it is on, unless `Δ_i` is fixed.
    pub fn with_safeguard(self, safeguard: impl Into<Option<bool>>) -> Self {
        Self { safeguard: safeguard.into(), ..self }
    }

    /// `μ_z`, if it is fixed.
    pub fn mu_z(&self) -> Option<f64> {
        self.mu_z
    }

    /// `μ_θ`, if it is fixed.
    pub fn mu_theta(&self) -> Option<f64> {
        self.mu_theta
    }

    /// `Δ_i`, if it is fixed.
    pub fn damping(&self) -> Option<&[Metric]> {
        self.damping.as_deref()
    }

    /// The scalar `μ_z` and `μ_θ` for `instance`.
    pub fn scalar_penalties(&self, instance: &Instance) -> Result<(f64, f64)> {
        let mu_z = self.mu_z.map(|mu_z| positive("μ_z", mu_z)).transpose()?;
        let mu_theta = self.mu_theta.map(|mu_theta| positive("μ_θ", mu_theta)).transpose()?;
        if self.step_scale.is_some() && mu_z.or(mu_theta).is_some() {
            return Err(Error::Conflict {
                first: "a step scale",
                second: "a fixed μ_z or μ_θ",
                mend: "leave one of them out",
            });
        }
        Ok(match (mu_z, mu_theta) {
            (Some(mu_z), mu_theta) => (mu_z, mu_theta.unwrap_or(0.5 * mu_z)),
            (None, Some(mu_theta)) => (2.0 * mu_theta, mu_theta),
            (None, None) => {
                let (mu_z, mu_theta) = scalar::penalties(instance, &self.newton);
                (self.checked_scale()? * mu_z, self.checked_scale()? * mu_theta)
            }
        })
    }

    /// The full set of parameters for `instance`, or an error if a fixed one is out of range.
    pub fn config(&self, instance: &Instance) -> Result<Config> {
        let (agents, newton) = (instance.agents(), self.newton.clone());
        let leader = agent_index("the leader", self.leader, agents)?;
        let damping = self.damping.as_ref().map(|damping| match &damping[..] {
            [for_all] => vec![for_all.clone(); agents],
            each => each.to_vec(),
        });
        let (edge_penalty, mu_theta, damping, setup) = if self.is_shaped(instance)? {
            let shaped = curvature::shape(instance, &newton, leader, self.checked_scale()?);
            (
                EdgePenalty::PerEdge(shaped.edges),
                shaped.mu_theta,
                damping.unwrap_or(shaped.damping),
                shaped.setup,
            )
        } else {
            let (mu_z, mu_theta) = self.scalar_penalties(instance)?;
            let damping = damping.unwrap_or_else(|| scalar::damping(instance, &newton));
            (EdgePenalty::Uniform(mu_z), Metric::Scalar(mu_theta), damping, Costs::default())
        };
        let (protocol, safeguard) =
            (self.protocol, self.safeguard.unwrap_or(self.damping.is_none()));
        let config = Config {
            protocol,
            leader,
            newton,
            edge_penalty,
            mu_theta,
            damping,
            safeguard,
            exact: false,
            setup,
        };
        config.check(instance)?;
        Ok(config)
    }

    fn checked_scale(&self) -> Result<f64> {
        moderate("the scale of the penalties", self.step_scale.unwrap_or(1.0))
    }

    fn is_shaped(&self, instance: &Instance) -> Result<bool> {
        let has_scalars = self.mu_z.or(self.mu_theta).is_some();
        let fits = instance.dimension() <= DENSE_LIMIT
            && curvature::memory(instance) <= curvature::MEMORY_LIMIT;
        match self.penalty {
            Penalty::Scalar => Ok(false),
            // The printed protocol is the paper to the letter, penalties included.
            Penalty::Auto => Ok(fits
                && !has_scalars
                && self.damping.is_none()
                && self.protocol == Protocol::Paired),
            Penalty::Curvature if has_scalars => Err(Error::Conflict {
                first: "the scalar penalties μ_z and μ_θ",
                second: "curvature penalties",
                mend: "scale those by a factor instead",
            }),
            Penalty::Curvature if fits => Ok(true),
            Penalty::Curvature => Err(Error::out_of_range(
                "the size of the curvature penalties",
                format_args!(
                    "{:.1} GB for {} features",
                    curvature::memory(instance) / 1e9,
                    instance.dimension()
                ),
                format_args!("within 1 GB and {DENSE_LIMIT} features; use scalar penalties"),
            )),
        }
    }
}
