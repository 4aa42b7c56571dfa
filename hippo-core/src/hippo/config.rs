//! HIPPO's parameters.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::edge_penalty::EdgePenalty;
use super::policy::NewtonPolicy;
use super::shaping::{Fitting, Shaping, Source};
use super::step::{Iterative, Newton, Rules, StepRule};
use crate::driver::StepKind;
use crate::instance::Instance;
use crate::metric::Metric;
use crate::problem::{Batch, Loss, Sampling};
use crate::shaping::{Form, Stage};
use crate::support::{Error, Requirement, Result, agent_index, same_size};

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
    /// Whether a Newton step on a non-quadratic loss is shortened or repeated when its model fails. With it,
    /// a reshaping also fits a gradient agent's `Δ_i` to its curvature, and a step that proves too long is made again.
    pub safeguard: bool,
    /// Whether the penalties that [`Tuning`](crate::Tuning) shaped change during the run: they follow the
    /// Hessians of losses that are not quadratic, and a wide LASSO's `μ_θ` grows. Penalties that you set never change.
    pub reshapes: bool,
    pub(crate) shaping: Option<Shaping>,
    /// Whether each agent's `Δ_i` fits its curvature at one point, and not the bound on it. Empty if none does.
    pub(crate) is_damping_local: Vec<bool>,
    /// Whether the `Δ_i` are the tuning's, though they may be multiples of another metric than this one's.
    pub(crate) has_inherited_damping: bool,
    /// Whether a run has these penalties at every agent, which is not so while a wave passes.
    pub(crate) is_settled: bool,
    /// Whether products with `AᵀA` or `K_ij` as plain matrices would lose too many digits.
    pub(crate) is_ill_conditioned: bool,
    /// Whether Newton steps are made by conjugate gradients.
    #[doc(hidden)]
    pub is_matrix_free: bool,
    /// The rows that a gradient step reads, unless it reads all.
    pub(crate) batch: Option<Batch>,
    /// How each agent of this process draws them, if it has more.
    pub(crate) samplings: BTreeMap<usize, Sampling>,
    pub(crate) rules: Rules,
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
            shaping: None,
            is_damping_local: Vec::new(),
            has_inherited_damping: false,
            is_settled: true,
            is_ill_conditioned: false,
            is_matrix_free: false,
            batch: None,
            samplings: BTreeMap::new(),
            rules: Rules::default(),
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

    /// A holder's `μ_θ`. It is [`mu_theta`](Self::mu_theta), unless the tuning has given the `agent` a stiffer one for a
    /// [term of its own](crate::Problem::with_agent_proxes).
    pub fn mu_theta_at(&self, agent: usize) -> &Metric {
        let of_owner = self.shaping.as_ref().and_then(|it| it.mu_theta.of_owner(agent));
        of_owner.filter(|_| self.own_shaping().is_some()).unwrap_or(&self.mu_theta)
    }

    /// Takes the penalties of this `shaping`.
    pub(crate) fn adopt(&mut self, shaping: Shaping) {
        self.edge_penalty = shaping.edge_penalty.clone();
        self.mu_theta = shaping.mu_theta.usual.clone();
        if let Source::Curvatures(_, stage) = &shaping.source {
            self.is_ill_conditioned = stage.is_ill_conditioned;
        }
        self.shaping = Some(shaping);
    }

    /// Where its penalties come from, unless the caller has set them.
    pub(crate) fn own_shaping(&self) -> Option<&Shaping> {
        let is_own = |it: &&Shaping| {
            it.edge_penalty == self.edge_penalty && it.mu_theta.usual == self.mu_theta
        };
        self.shaping.as_ref().filter(is_own)
    }

    /// Whether [`Hippo::new`](super::Hippo::new) begins with a set-up.
    #[doc(hidden)]
    pub fn needs_setup(&self) -> bool {
        self.own_shaping().is_some() && self.shapings() == 1
    }

    /// Whether a run has these penalties at every agent, which is not so while a wave passes.
    #[doc(hidden)]
    pub fn is_settled(&self) -> bool {
        self.is_settled
    }

    /// A factor may be kept only under the safeguard, which judges it, and under curvature penalties, since the
    /// paper's come with a fresh Hessian.
    fn newton_rule(&self) -> Newton {
        match (self.safeguard, &self.edge_penalty) {
            (false, _) => Newton::Plain,
            (true, EdgePenalty::Shared(_)) => Newton::KeepingFactors,
            (true, _) => Newton::Safeguarded,
        }
    }

    pub(super) fn rule(&self, kind: StepKind) -> Arc<dyn StepRule> {
        match self.is_matrix_free {
            true => self.rules.get(kind, Iterative { is_safeguarded: self.safeguard }),
            false => self.rules.get(kind, self.newton_rule()),
        }
    }

    /// Whether each step that some of these `agents` may take has the paper's step of its kind for a model,
    /// once Newton steps are exact.
    #[doc(hidden)]
    pub fn has_modelled_steps(&self, agents: usize) -> bool {
        let is_taken = |kind| (0..agents).any(|agent| self.newton.may_take(agent, kind));
        let model = |kind| self.rules.get(kind, self.newton_rule()).model();
        StepKind::ALL.into_iter().all(|kind| model(kind) == Some(kind) || !is_taken(kind))
    }

    /// Whether an agent with this loss may use one Hessian's factor for several Newton steps.
    #[doc(hidden)]
    pub fn keeps_hessian(&self, loss: &dyn Loss) -> bool {
        !self.is_matrix_free && self.newton_rule().keeps_hessian(loss)
    }

    /// Whether the gradient steps of this `agent`, which has this `loss`, are safeguarded.
    #[doc(hidden)]
    pub fn tests_damping(&self, agent: usize, loss: &dyn Loss) -> bool {
        let damping = self.damping[agent].as_scalar();
        let is_local = self.is_damping_local.get(agent) == Some(&true)
            && damping.is_none()
            && (self.is_matrix_free || !loss.is_quadratic());
        let has_no_bound = !loss.has_curvature_bound() && damping != Some(0.0);
        self.safeguard && (is_local || has_no_bound) && !self.samplings.contains_key(&agent)
    }

    /// What the `Δ_i` of an agent with this `loss` is fitted to, under a `stage` of this `form`.
    pub(crate) fn fitting(&self, stage: &Stage, form: Form, loss: &dyn Loss) -> Fitting {
        // Without a matrix, no bound can be confirmed.
        let is_local = form.is_matrix_free()
            || !loss.has_curvature_bound()
            || (stage.number > 0 && !loss.is_quadratic());
        let can_test =
            self.safeguard && (self.batch.is_some() || !self.rules.is_set(StepKind::Gradient));
        match self.batch {
            Some(batch) if batch.draws_from(loss).is_some() => Fitting::Batch(batch),
            _ if is_local && can_test => Fitting::Local,
            _ => Fitting::Bound,
        }
    }

    /// How often the tuning has shaped the penalties, the first time included.
    #[doc(hidden)]
    pub fn shapings(&self) -> u32 {
        match self.shaping.as_ref().map(|shaping| &shaping.source) {
            None => 0,
            Some(Source::Sketch(_)) => 1,
            Some(Source::Curvatures(_, stage)) => stage.number + 1,
        }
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
        Requirement::TwoWayLinks.check(instance, "hippo")?;
        if self.protocol == Protocol::Printed {
            Requirement::ReliableLinks.check(instance, "the printed protocol")?;
        }
        if self.is_matrix_free && !instance.problem().has_rows() {
            return Err(Error::Conflict {
                first: "matrix-free penalties",
                second: "a loss of your own",
                mend: "use ‹penalty = auto›",
            });
        }
        if self.prox_at == ProxAt::Leader && instance.problem().has_agent_proxes() {
            return Err(Error::Conflict {
                first: "a prox at the leader alone",
                second: "agents' own constraints",
                mend: "use ‹prox_at = all›",
            });
        }
        agent_index("the leader", self.leader, agents)?;
        self.newton.check(agents)?;
        self.edge_penalty.check(instance.graph(), dimension)?;
        self.mu_theta.check_definite("μ_θ", dimension)?;
        same_size("damping terms Δ_i, one per agent", agents, self.damping.len())?;
        self.damping.iter().try_for_each(|damping| damping.check_semidefinite("ε", dimension))
    }
}
