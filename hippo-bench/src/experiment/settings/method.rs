//! The method and its parameters.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use hippo_core::hippo::{NewtonPolicy, Protocol, ProxAt};
use hippo_core::unstable::{Precondition, Values};
use hippo_core::{Metric, Penalty, Tuning};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

use super::declare::settings;
use super::method_name::MethodName;
use super::text::{List, Text, name_and_argument, number};
use crate::error::{Error, InSetting, Result};

settings! {
    #[command(next_help_heading = "Method")]
    struct MethodSettings {
        /// HIPPO, or a baseline to compare it with [default: hippo]
        method: MethodName, default = MethodName::Hippo;
        /// The metric in which the method works: none, diagonal or hessian. The last two come from the agents' mean
        /// Hessian, which they first sum in messages [default: none; for hippo, see ‹penalty›]
        #[arg(value_name = "METRIC", value_parser = by_name::<Precondition>)]
        precondition: Precondition, replaces = [penalty];
        /// A baseline's step size. For esom and dish it is the penalty on disagreement, which may be 0 for dish,
        /// and for network-dane the weight of the proximal term [default: chosen from the data]
        #[arg(value_name = "α")]
        step: f64, range = AtLeastZero, only_for = [Step], replaces = [step_scale];
        /// The dual step of lead or dish [default: chosen from the compression, or from the graph]
        #[arg(value_name = "β")]
        dual_step: f64, range = AboveZero, only_for = [DualStep];
        /// The length of a Newton agent's step in dish [default: 1]
        #[arg(value_name = "α")]
        newton_step: f64, range = AboveZero, only_for = [StepsByKind];
        /// The step size of a gradient agent in dish [default: from its own smoothness]
        #[arg(value_name = "α")]
        gradient_step: f64, range = AboveZero, only_for = [StepsByKind];
        /// The dual step of a gradient agent in dish [default: ‹dual_step› times ‹step›]
        #[arg(value_name = "β")]
        gradient_dual_step: f64, range = AboveZero, only_for = [StepsByKind];
        /// The exchanges after the first in each step of esom, network-newton, mudag or network-dane. Each takes a
        /// round [default: 1; for mudag, from the graph; for network-dane, 0]
        #[arg(value_name = "K")]
        inner: u32, only_for = [Inner];
        /// Multiply the default step size, or the default penalties of hippo and admm. Every method takes it,
        /// so one list of values in a study can tune them all
        #[arg(value_name = "FACTOR")]
        step_scale: f64, range = AboveZero, replaces = [step, mu_z, mu_theta];
        /// paired, or printed for the paper's Algorithm 1, which converges to a wrong point when agents sleep
        /// [default: paired]
        #[arg(value_parser = by_name::<Protocol>)]
        protocol: Protocol, default = Protocol::Paired, only_for = [Hippo];
        /// The agent whose solution is reported, counted from 0. If you name one, it alone applies the
        /// regulariser, unless ‹prox_at = all› is given [default: 0]
        #[arg(value_name = "L")]
        leader: usize, only_for = [Hippo, Penalties];
        /// Which agents apply the prox of the regulariser g [default: auto]
        #[arg(value_name = "WHO")]
        prox_at: ProxAtChoice, only_for = [Hippo];
        /// The share of agents that take Newton steps, from 0 to 1. They are chosen at random, and the others
        /// take gradient steps [default: 1; with ‹batch›, 0; without ‹data›, 0.5]
        #[arg(value_name = "Q")]
        newton: f64, default = 1.0, only_for = [Hippo, Newton], replaces = [newton_agents];
        /// The agents that take Newton steps, in place of ‹newton›
        #[arg(value_name = "0,3,7")]
        newton_agents: List<usize>, only_for = [Hippo, Newton], replaces = [newton];
        /// When those agents take Newton steps: fixed (always), every:K, from:ROUND, until:ROUND, or random
        /// (they are drawn again in each round) [default: fixed]
        #[arg(value_name = "POLICY")]
        newton_policy: Text<Policy>, only_for = [Hippo, Newton];
        /// Let each gradient step read only N of the agent's rows, drawn at random. The run still reaches the optimum
        #[arg(value_name = "N")]
        batch: u64, range = AtLeastOne, only_for = [Hippo, Batch];
        /// The form of the ADMM penalties: scalar (the paper's μ_z and μ_θ), curvature (matrices shaped like
        /// the mean Hessian), diagonal (like its diagonal), matrix-free (diagonal plus low rank, for many features),
        /// or auto, which is the cheaper of curvature and matrix-free unless you fix a scalar [default: auto]
        #[arg(value_parser = by_name::<Penalty>)]
        penalty: Penalty, only_for = [Hippo], replaces = [precondition];
        /// The scalar penalty on disagreement between neighbours. Given alone, it also sets μ_θ = μ_z/2
        /// [default: chosen from the data]
        #[arg(value_name = "μ_z")]
        mu_z: f64, range = AboveZero, only_for = [Hippo, Penalties], replaces = [penalty, step_scale];
        /// The scalar penalty that ties an agent's x to θ, the copy on which g acts. Given alone, it also sets
        /// μ_z = 2μ_θ [default: chosen from the data]
        #[arg(value_name = "μ_θ")]
        mu_theta: f64, range = AboveZero, only_for = [Hippo, Penalties], replaces = [penalty, step_scale];
        /// The damping Δ = εI that shortens each step: one ε for all agents, or one each
        /// [default: 0 for a Newton agent, and 0.55 times a bound on its Hessian for a gradient agent]
        #[arg(value_name = "ε")]
        epsilon: List<f64>, range = AtLeastZero, only_for = [Hippo];
        /// Use a line search on Newton steps, for losses that are not quadratic
        /// [default: true, unless ‹epsilon› is given]
        #[arg(value_name = "BOOL")]
        safeguard: bool, only_for = [Hippo];
        /// Every agent's starting point: one value for all features, or one each [default: 0]
        #[arg(value_name = "X", allow_hyphen_values = true)]
        start: List<f64>, range = Moderate, only_for = [Hippo];
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ProxAtChoice {
    /// The leader, unless the mean Hessian is singular, there are over 200 agents, or memory is short
    Auto,
    /// The leader alone, as in the paper
    Leader,
    /// Every agent, each to an equal share of g
    All,
}

impl ProxAtChoice {
    fn fixed(self) -> Option<ProxAt> {
        match self {
            Self::Auto => None,
            Self::Leader => Some(ProxAt::Leader),
            Self::All => Some(ProxAt::All),
        }
    }
}

impl From<ProxAt> for ProxAtChoice {
    fn from(prox_at: ProxAt) -> Self {
        if prox_at == ProxAt::All { Self::All } else { Self::Leader }
    }
}

/// Parses an enum of another crate by its serde names.
fn by_name<T: for<'a> Deserialize<'a>>(text: &str) -> Result<T, serde::de::value::Error> {
    T::deserialize(text.into_deserializer())
}

impl MethodSettings {
    pub fn name(&self) -> MethodName {
        self.method()
    }

    /// An error if a setting is given that the method would ignore.
    pub fn check_applicable(&self) -> Result<()> {
        if let Some(key) = self.ignored_by(self.name()) {
            let cause = format_args!("{} has no use for ‹{key}›; leave it out", self.name());
            return Err(Error::conflict(cause));
        }
        if self.step_scale.is_some() && self.step.or(self.mu_z).or(self.mu_theta).is_some() {
            return Err(Error::setting(
                "step-scale",
                "it multiplies the default step or penalties, so leave out ‹step›, ‹mu_z› and ‹mu_theta›",
            ));
        }
        if self.precondition.zip(self.penalty).is_some_and(|(metric, form)| form != metric.into()) {
            return Err(Error::conflict(
                "‹precondition› sets the form of the penalties; leave ‹penalty› out",
            ));
        }
        Ok(())
    }

    /// Only gradient steps take batches.
    pub fn default_to_gradient_steps_for_batches(&mut self) {
        if self.batch.is_some() && self.newton_agents.is_none() && self.name() == MethodName::Hippo
        {
            self.newton.get_or_insert(0.0);
        }
    }

    /// The metric that the method works in, once the settings are resolved.
    pub fn metric(&self) -> Precondition {
        self.precondition.unwrap_or(match self.penalty {
            Some(Penalty::Curvature | Penalty::MatrixFree) => Precondition::Hessian,
            Some(Penalty::Diagonal) => Precondition::Diagonal,
            _ => Precondition::None,
        })
    }

    /// What the user has fixed of HIPPO's parameters.
    pub fn tuning(&self, agents: usize, seed: u64) -> Result<Tuning> {
        let newton = self.newton_policy(agents, seed)?;
        let epsilons = self
            .epsilon
            .as_ref()
            .map(|list| list.spread(agents, "agents"))
            .transpose()
            .in_setting("epsilon")?;
        let tuning = self.leader.into_iter().fold(Tuning::default(), Tuning::with_leader);
        Ok(self
            .batch_rows()
            .into_iter()
            .fold(tuning, Tuning::with_batch)
            .with_prox_at(self.prox_at.and_then(ProxAtChoice::fixed))
            .with_protocol(self.protocol())
            .with_newton(newton)
            .with_penalty(self.precondition.map(Into::into).or(self.penalty).unwrap_or_default())
            .with_mu_z(self.mu_z)
            .with_mu_theta(self.mu_theta)
            .with_step_scale(self.step_scale)
            .with_damping(
                epsilons.map(|epsilons| epsilons.into_iter().map(Metric::Scalar).collect()),
            )
            .with_safeguard(self.safeguard))
    }

    /// What the user has fixed of a baseline's parameters.
    pub fn values(&self, agents: usize, seed: u64) -> Result<Values> {
        Ok(Values {
            step: self.step,
            step_scale: self.step_scale,
            dual_step: self.dual_step,
            inner: self.inner,
            newton_step: self.newton_step,
            gradient_step: self.gradient_step,
            gradient_dual_step: self.gradient_dual_step,
            precondition: self.metric(),
            newton: self.newton_policy(agents, seed)?,
            leader: self.leader,
            mu_z: self.mu_z,
            mu_theta: self.mu_theta,
            batch: self.batch_rows(),
        })
    }

    fn batch_rows(&self) -> Option<usize> {
        self.batch.map(|rows| usize::try_from(rows).unwrap_or(usize::MAX))
    }

    pub fn leader(&self) -> usize {
        self.leader.unwrap_or(0)
    }

    pub fn newton_policy(&self, agents: usize, seed: u64) -> Result<NewtonPolicy> {
        let share = self.newton();
        let policy = self.newton_policy.as_ref().map_or(Policy::Fixed, |policy| policy.0);
        let chosen = match &self.newton_agents {
            None => NewtonPolicy::share(agents, share, seed).in_setting("newton")?,
            Some(_) if self.newton.is_some() => {
                return Err(Error::conflict("give ‹newton› or ‹newton_agents›, not both"));
            }
            Some(_) if policy == Policy::Random => {
                return Err(Error::setting(
                    "newton-policy",
                    "random draws the Newton agents itself; give their share with ‹newton›, and leave out ‹newton_agents›",
                ));
            }
            Some(listed) => NewtonPolicy::listed(agents, &listed.0).in_setting("newton-agents")?,
        };
        match policy {
            Policy::Fixed => Ok(chosen),
            Policy::Random => NewtonPolicy::random(share, seed).in_setting("newton"),
            Policy::Every(period) => chosen.every(period).in_setting("newton-policy"),
            Policy::From(first) => Ok(chosen.only_when(move |round| round >= first)),
            Policy::Until(end) => Ok(chosen.only_when(move |round| round < end)),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Policy {
    Fixed,
    Random,
    Every(u64),
    From(u64),
    Until(u64),
}

impl FromStr for Policy {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match name_and_argument(text) {
            ("fixed", None) => Ok(Self::Fixed),
            ("random", None) => Ok(Self::Random),
            ("every", Some(period)) => number(period).map(Self::Every),
            ("from", Some(round)) => number(round).map(Self::From),
            ("until", Some(round)) => number(round).map(Self::Until),
            _ => Err(format!(
                "unknown policy {text:?}; use fixed, random, every:K, from:ROUND or until:ROUND"
            )),
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed => formatter.write_str("fixed"),
            Self::Random => formatter.write_str("random"),
            Self::Every(period) => write!(formatter, "every:{period}"),
            Self::From(round) => write!(formatter, "from:{round}"),
            Self::Until(round) => write!(formatter, "until:{round}"),
        }
    }
}
