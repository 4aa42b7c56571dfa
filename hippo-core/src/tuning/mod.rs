//! Chooses HIPPO's penalties and steps from the data and the graph.

mod connectivity;
mod curvature;
mod damping;
mod scalar;
mod shaper;
mod summary;
mod weights;
mod wide;

use serde::{Deserialize, Serialize};

pub(crate) use shaper::Shaper;
pub(crate) use wide::STIFFENINGS;

use crate::error::{Error, Result, agent_index, moderate, positive};
use crate::hippo::{Config, EdgePenalty, NewtonPolicy, Protocol, ProxAt};
use crate::instance::Instance;
use crate::iteration::StepKind;
use crate::linalg::dense::DENSE_LIMIT;
use crate::metric::Metric;
use wide::Wide;

/// A gradient step is stable if `Δ_i` exceeds half of the curvature.
const GRADIENT_DAMPING: f64 = 0.55;

/// Beyond this many bytes of matrices, the penalties are scalar.
const MEMORY_LIMIT: f64 = 1e9;
/// The matrices that each agent keeps under curvature penalties, and that all of them share.
const MATRICES_PER_AGENT: usize = 2;
const SHARED_MATRICES: usize = 8;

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
    /// Matrices shaped like the agents' mean Hessian, which the network sums.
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
    leader: Option<usize>,
    prox_at: Option<ProxAt>,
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

    /// Sets the leader `l`; by default, agent 0. A leader that you name holds `g`, unless
    /// [`with_prox_at`](Self::with_prox_at) says otherwise.
    pub fn with_leader(self, leader: usize) -> Self {
        Self { leader: Some(leader), ..self }
    }

    /// Sets which agents hold `g`. By default it is the leader, unless the penalties are chosen from the data,
    /// and the mean Hessian is singular or the network is large.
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
                let prox_at = self.scalar_prox_at(instance);
                let (mu_z, mu_theta) = scalar::penalties(instance, &self.newton, prox_at);
                (self.checked_scale()? * mu_z, self.checked_scale()? * mu_theta)
            }
        })
    }

    /// The full set of parameters for `instance`, or an error if a fixed one is out of range.
    pub fn config(&self, instance: &Instance) -> Result<Config> {
        let agents = instance.agents();
        let mut config = Config::scalar(agents, self.newton.clone(), 1.0, 1.0, 0.0);
        config.protocol = self.protocol;
        config.leader = agent_index("the leader", self.leader.unwrap_or(0), agents)?;
        config.safeguard = self.safeguard.unwrap_or(self.damping.is_none());
        if let Some(wide) = self.wide(instance) {
            wide.shape(instance, self.checked_scale()?, &mut config);
        } else if self.is_shaped(instance)? {
            shaper::shape(instance, self.fixed_prox_at(), self.checked_scale()?, &mut config);
        } else {
            let (mu_z, mu_theta) = self.scalar_penalties(instance)?;
            config.prox_at = self.scalar_prox_at(instance);
            config.edge_penalty = EdgePenalty::Uniform(mu_z);
            config.mu_theta = Metric::Scalar(mu_theta);
            if self.damping.is_none() {
                config.damping = scalar::damping(instance, &self.newton);
            }
        }
        match self.damping.as_deref() {
            None => {}
            Some([for_all]) => config.damping = vec![for_all.clone(); agents],
            Some(each) => config.damping = each.to_vec(),
        }
        config.check(instance)?;
        Ok(config)
    }

    /// The memory for the penalties and the Newton steps, if they need no `d × d` matrix.
    #[doc(hidden)]
    pub fn low_rank_bytes(&self, instance: &Instance) -> Option<f64> {
        self.wide(instance).map(|wide| wide.bytes(instance.agents()))
    }

    /// The problem, if it is a wide LASSO that is to have curvature penalties, and `g` at Newton agents only.
    fn wide(&self, instance: &Instance) -> Option<Wide> {
        let is_asked_for = self.penalty == Penalty::Curvature
            && self.mu_z.or(self.mu_theta).is_none()
            && self.damping.is_none();
        let suits = (is_asked_for || self.prefers_curvature())
            && self.fixed_prox_at() != Some(ProxAt::Leader)
            && self.is_all_newton(instance)
            // Compression needs a factor of the penalty, which is a full matrix.
            && instance.compression().is_none();
        let wide = suits.then(|| Wide::of(instance.problem()))??;
        (wide.bytes(instance.agents()) <= MEMORY_LIMIT).then_some(wide)
    }

    fn is_all_newton(&self, instance: &Instance) -> bool {
        (0..instance.agents()).all(|agent| !self.newton.may_take(agent, StepKind::Gradient))
    }

    fn checked_scale(&self) -> Result<f64> {
        moderate("the scale of the penalties", self.step_scale.unwrap_or(1.0))
    }

    fn fixed_prox_at(&self) -> Option<ProxAt> {
        self.prox_at.or(self.leader.and(Some(ProxAt::Leader)))
    }

    /// Scalar penalties keep the paper's leader, unless they only stand in for matrices that are too large.
    fn scalar_prox_at(&self, instance: &Instance) -> ProxAt {
        let stands_in = self.prefers_curvature() && !self.has_room_for_matrices(instance);
        let is_shared = stands_in && !instance.problem().regulariser().is_zero();
        self.fixed_prox_at().unwrap_or(if is_shared { ProxAt::All } else { ProxAt::Leader })
    }

    /// The printed protocol is the paper to the letter, penalties included.
    fn prefers_curvature(&self) -> bool {
        self.penalty == Penalty::Auto
            && self.mu_z.or(self.mu_theta).is_none()
            && self.damping.is_none()
            && self.protocol == Protocol::Paired
    }

    /// Newton agents hold `d × d` matrices in any case. Without them, none is formed for a large `d`.
    fn has_room_for_matrices(&self, instance: &Instance) -> bool {
        matrix_bytes(instance) <= MEMORY_LIMIT
            && (instance.dimension() <= DENSE_LIMIT || self.is_all_newton(instance))
    }

    fn is_shaped(&self, instance: &Instance) -> Result<bool> {
        let fits = self.has_room_for_matrices(instance);
        match self.penalty {
            Penalty::Scalar | Penalty::Auto => Ok(self.prefers_curvature() && fits),
            Penalty::Curvature if self.mu_z.or(self.mu_theta).is_some() => Err(Error::Conflict {
                first: "the scalar penalties μ_z and μ_θ",
                second: "curvature penalties",
                mend: "scale those by a factor instead",
            }),
            Penalty::Curvature if fits => Ok(true),
            Penalty::Curvature => Err(Error::out_of_range(
                "the size of the curvature penalties",
                format_args!(
                    "{:.1} GB for {} features",
                    matrix_bytes(instance) / 1e9,
                    instance.dimension()
                ),
                format_args!(
                    "within 1 GB, and with gradient agents {DENSE_LIMIT} features; use scalar penalties"
                ),
            )),
        }
    }
}

fn matrix_bytes(instance: &Instance) -> f64 {
    let matrices = MATRICES_PER_AGENT * instance.agents() + SHARED_MATRICES;
    let d = instance.dimension();
    matrices as f64 * 8.0 * d as f64 * d.next_multiple_of(8) as f64
}
