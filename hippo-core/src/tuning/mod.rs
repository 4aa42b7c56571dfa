//! Chooses HIPPO's penalties and steps from the data and the graph.

mod connectivity;
mod regime;
mod scalar;
mod shaper;
mod summary;
mod wide;
mod work;

use serde::{Deserialize, Serialize};

pub use regime::{Memory, Regime};
pub use wide::Wide;

use crate::driver::StepKind;
use crate::hippo::step::{Rules, Saga, StepRule};
use crate::hippo::{Config, EdgePenalty, Hippo, NewtonPolicy, Protocol, ProxAt};
use crate::instance::Instance;
use crate::metric::Metric;
use crate::problem::Batch;
use crate::shaping::{Form, Precondition};
use crate::support::{Error, Result, agent_index, moderate, positive};

/// The form of the penalties `K_ij` and `μ_θ`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Penalty {
    /// `Curvature` or `MatrixFree`, whichever takes less work, unless a scalar parameter is fixed.
    #[default]
    Auto,
    /// The paper's `μ_z` and `μ_θ`.
    Scalar,
    /// Matrices shaped like the agents' mean Hessian, which the network sums.
    Curvature,
    /// As `Curvature`, with only the diagonal of that matrix.
    Diagonal,
    /// As `Curvature`, with a diagonal plus low-rank part of that matrix, and Newton steps by conjugate gradients.
    MatrixFree,
}

#[doc(hidden)]
impl From<Precondition> for Penalty {
    fn from(precondition: Precondition) -> Self {
        match precondition {
            Precondition::None => Self::Scalar,
            Precondition::Diagonal => Self::Diagonal,
            Precondition::Hessian => Self::Curvature,
        }
    }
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
    leader: Option<usize>,
    prox_at: Option<ProxAt>,
    newton: NewtonPolicy,
    penalty: Penalty,
    mu_z: Option<f64>,
    mu_theta: Option<f64>,
    step_scale: Option<f64>,
    damping: Option<Vec<Metric>>,
    safeguard: Option<bool>,
    batch: Option<Batch>,
    rules: Rules,
}

impl Hippo {
    /// All-Newton `paired` HIPPO, with its parameters chosen from the data.
    pub fn tuned(instance: &Instance) -> Result<Self> {
        Self::new(instance, &Tuning::default().config(instance)?)
    }
}

impl Tuning {
    /// Sets how the edge duals are kept; by default, paired.
    pub fn with_protocol(self, protocol: Protocol) -> Self {
        Self { protocol, ..self }
    }

    /// Sets the leader `l`; by default, agent 0. A leader that you name holds `g`, unless
    /// [`with_prox_at`](Self::with_prox_at) says otherwise.
    pub fn with_leader(self, leader: usize) -> Self {
        Self { leader: Some(leader), ..self }
    }

    /// Sets which agents hold `g`. By default it is the leader, unless the penalties are chosen from the data,
    /// and they are matrix-free, the mean Hessian is singular or the network is large.
    pub fn with_prox_at(self, prox_at: impl Into<Option<ProxAt>>) -> Self {
        Self { prox_at: prox_at.into(), ..self }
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
    /// Newton steps, and for any other `0.55 M_i`, or with curvature penalties a multiple of their matrix.
    pub fn with_damping(self, damping: impl Into<Option<Vec<Metric>>>) -> Self {
        Self { damping: damping.into(), ..self }
    }

    /// Sets [`Config::safeguard`]; by default it is on, unless `Δ_i` is fixed.
    pub fn with_safeguard(self, safeguard: impl Into<Option<bool>>) -> Self {
        Self { safeguard: safeguard.into(), ..self }
    }

    /// Lets each gradient step read only this many of the agent's rows, drawn at random. By SAGA's table of the other
    /// rows' last slopes, the run still reaches the optimum. `Δ_i` grows to allow for the variance.
    pub fn with_batch(self, rows: usize) -> Self {
        Self { batch: Some(Batch(rows)), ..self }.with_step(StepKind::Gradient, Saga)
    }

    /// Agents that are to take a step of this `kind` follow this `rule` for it.
    #[doc(hidden)]
    pub fn with_step(mut self, kind: StepKind, rule: impl StepRule + 'static) -> Self {
        self.rules.set(kind, rule);
        self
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
                let prox_at = self.scalar_prox_at(instance);
                let (mu_z, mu_theta) = scalar::penalties(instance, &self.newton, prox_at);
                (self.checked_scale()? * mu_z, self.checked_scale()? * mu_theta)
            }
        })
    }

    /// The full set of parameters for `instance`, or an error if a fixed one is out of range.
    pub fn config(&self, instance: &Instance) -> Result<Config> {
        self.config_in(&Regime::of(self, instance)?, instance)
    }

    /// The same, once the `regime` of this tuning and this instance is known.
    #[doc(hidden)]
    pub fn config_in(&self, regime: &Regime, instance: &Instance) -> Result<Config> {
        let agents = instance.agents();
        let mut config = Config::scalar(agents, self.newton.clone(), 1.0, 1.0, 0.0);
        config.protocol = self.protocol;
        config.leader = agent_index("the leader", self.leader.unwrap_or(0), agents)?;
        config.safeguard = self.safeguard.unwrap_or(self.damping.is_none());
        config.rules = self.rules.clone();
        config.batch = self.checked_batch(instance)?;
        let mut shape = |form: Form| -> Result<()> {
            config.is_matrix_free = form.is_matrix_free();
            shaper::shape(
                instance,
                (form, self.fixed_prox_at(instance), self.checked_scale()?),
                &mut config,
            );
            Ok(())
        };
        match regime {
            Regime::Curvature if self.penalty == Penalty::Diagonal => shape(Form::Diagonal)?,
            Regime::Curvature => shape(Form::Full)?,
            &Regime::MatrixFree(rank) => shape(Form::Sketch { rank })?,
            Regime::Wide(wide) => wide.shape(instance, self.checked_scale()?, &mut config),
            Regime::Scalar => {
                let (mu_z, mu_theta) = self.scalar_penalties(instance)?;
                config.prox_at = self.scalar_prox_at(instance);
                config.edge_penalty = EdgePenalty::Uniform(mu_z);
                config.mu_theta = Metric::Scalar(mu_theta);
                config.samplings = self
                    .batch
                    .map(|it| scalar::samplings(instance.problem(), it))
                    .unwrap_or_default();
                if self.damping.is_none() {
                    config.damping = scalar::damping(instance, &self.newton, &config.samplings);
                }
            }
        }
        if let Some(fixed) = self.damping.as_deref() {
            config.damping = match fixed {
                [for_all] => vec![for_all.clone(); agents],
                each => each.to_vec(),
            };
            config.is_damping_local.clear();
        }
        config.check(instance)?;
        Ok(config)
    }

    fn checked_scale(&self) -> Result<f64> {
        moderate("the scale of the penalties", self.step_scale.unwrap_or(1.0))
    }

    fn checked_batch(&self, instance: &Instance) -> Result<Option<Batch>> {
        let Some(batch) = self.batch else { return Ok(None) };
        batch.check(instance.problem())?;
        if (0..instance.agents()).any(|agent| self.newton.may_take(agent, StepKind::Gradient)) {
            return Ok(Some(batch));
        }
        Err(Error::Conflict {
            first: "minibatches",
            second: "Newton steps at every agent",
            mend: "lower ‹newton›, or leave ‹batch› out",
        })
    }

    /// An agent with a term of its own must hold it.
    fn fixed_prox_at(&self, instance: &Instance) -> Option<ProxAt> {
        let for_own_terms = instance.problem().has_agent_proxes().then_some(ProxAt::All);
        self.prox_at.or(for_own_terms).or(self.leader.and(Some(ProxAt::Leader)))
    }

    /// Scalar penalties keep the paper's leader, unless they only stand in for matrices that are too large.
    fn scalar_prox_at(&self, instance: &Instance) -> ProxAt {
        let is_shared =
            regime::lacks_room(self, instance) && !instance.problem().regulariser().is_zero();
        self.fixed_prox_at(instance).unwrap_or(if is_shared { ProxAt::All } else { ProxAt::Leader })
    }
}
