//! The method and its parameters.

use std::fmt;
use std::str::FromStr;

use clap::{Args, ValueEnum};
use hippo_core::hippo::{NewtonPolicy, Protocol, ProxAt};
use hippo_core::{Metric, Penalty, Tuning};
use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

use super::text::{List, Text, name_and_argument, number};
use crate::error::{Blame, Error, Result};

#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[command(next_help_heading = "Method")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct MethodSettings {
    /// The method [default: hippo]
    #[arg(long)]
    pub method: Option<MethodName>,
    /// The step α of pg-extra, nids, dgd or diging [default: a safe one]
    #[arg(long, value_name = "α")]
    pub step: Option<f64>,
    /// Multiply the default step, or the default penalties of hippo and admm: the one knob of every method
    #[arg(long, value_name = "FACTOR")]
    pub step_scale: Option<f64>,
    /// paired, or printed for Algorithm 1 to the letter, which is biased when agents sleep [default: paired]
    #[arg(long, value_parser = by_name::<Protocol>)]
    pub protocol: Option<Protocol>,
    /// The agent whose θ is the answer, from 0; one that you name holds the regulariser [default: 0]
    #[arg(long, value_name = "L")]
    pub leader: Option<usize>,
    /// Who holds the regulariser [default: auto]
    #[arg(long, value_name = "WHO")]
    pub prox_at: Option<Holders>,
    /// The share of agents that take Newton steps, chosen at random [default: 1; without --data, 0.5]
    #[arg(long, value_name = "Q")]
    pub newton: Option<f64>,
    /// The agents that take Newton steps
    #[arg(long, value_name = "0,3,7")]
    pub newton_agents: Option<List<usize>>,
    /// When they do: fixed, random (a new share each round), every:K, from:ROUND or until:ROUND [default: fixed]
    #[arg(long, value_name = "POLICY")]
    pub newton_policy: Option<Text<Policy>>,
    /// auto, scalar (the paper's) or curvature (matrices shaped like the Hessians) [default: auto]
    #[arg(long, value_parser = by_name::<Penalty>)]
    pub penalty: Option<Penalty>,
    /// The scalar penalty on edges; alone it also sets μ_θ = μ_z/2 [default: from the data]
    #[arg(long, value_name = "μ_z")]
    pub mu_z: Option<f64>,
    /// The leader's penalty; alone it also sets μ_z = 2μ_θ [default: from the data]
    #[arg(long, value_name = "μ_θ")]
    pub mu_theta: Option<f64>,
    /// Δ = εI for every agent, or one ε per agent [default: 0 for Newton agents, else 0.55 of the curvature]
    #[arg(long, value_name = "ε")]
    pub epsilon: Option<List<f64>>,
    /// Shorten a Newton step when its model fails [default: true, unless --epsilon is given]
    #[arg(long, value_name = "BOOL")]
    pub safeguard: Option<bool>,
    /// Every agent's starting point: one value for all features, or one each [default: 0]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    pub start: Option<List<f64>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum MethodName {
    Hippo,
    PgExtra,
    Nids,
    Dgd,
    Diging,
    Admm,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Holders {
    /// The leader, unless the mean Hessian is singular or there are over 200 agents
    Auto,
    /// The leader alone, as in the paper
    Leader,
    /// Every agent holds an equal share
    All,
}

impl Holders {
    fn fixed(self) -> Option<ProxAt> {
        match self {
            Self::Auto => None,
            Self::Leader => Some(ProxAt::Leader),
            Self::All => Some(ProxAt::All),
        }
    }
}

impl From<ProxAt> for Holders {
    fn from(prox_at: ProxAt) -> Self {
        if prox_at == ProxAt::All { Self::All } else { Self::Leader }
    }
}

impl fmt::Display for MethodName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

/// Parses an enum of another crate by its serde names.
fn by_name<T: for<'a> Deserialize<'a>>(text: &str) -> Result<T, serde::de::value::Error> {
    T::deserialize(text.into_deserializer())
}

impl MethodSettings {
    pub fn name(&self) -> MethodName {
        self.method.unwrap_or(MethodName::Hippo)
    }

    /// An error if a setting is given that the method would ignore.
    pub fn check_applicable(&self) -> Result<()> {
        let takes = |key: &str| match self.name() {
            _ if ["method", "step-scale"].contains(&key) => true,
            MethodName::Hippo => key != "step",
            MethodName::Admm => ["leader", "mu-z", "mu-theta"].contains(&key),
            _ => key == "step",
        };
        if let Some(key) =
            toml::Table::try_from(self).map_err(Error::encoding)?.keys().find(|key| !takes(key))
        {
            return Err(Error::conflict(format_args!(
                "{} has no use for --{key}; leave it out",
                self.name()
            )));
        }
        if self.step_scale.is_some() && self.step.or(self.mu_z).or(self.mu_theta).is_some() {
            return Err(Error::setting(
                "step-scale",
                "multiplies a default; leave out --step, --mu-z and --mu-theta",
            ));
        }
        Ok(())
    }

    /// What the user has fixed of HIPPO's parameters.
    pub fn tuning(&self, agents: usize, seed: u64) -> Result<Tuning> {
        let newton = self.newton_policy(agents, seed)?;
        let epsilons = self
            .epsilon
            .as_ref()
            .map(|list| list.spread(agents, "agents"))
            .transpose()
            .blame("epsilon")?;
        // ADMM's penalties are those of one leader, whatever the size.
        let leader = self.leader.or((self.name() == MethodName::Admm).then_some(0));
        Ok(leader
            .map_or_else(Tuning::default, |leader| Tuning::default().with_leader(leader))
            .with_prox_at(self.prox_at.and_then(Holders::fixed))
            .with_protocol(self.protocol.unwrap_or_default())
            .with_newton(newton)
            .with_penalty(self.penalty.unwrap_or_default())
            .with_mu_z(self.mu_z)
            .with_mu_theta(self.mu_theta)
            .with_step_scale(self.step_scale)
            .with_damping(
                epsilons.map(|epsilons| epsilons.into_iter().map(Metric::Scalar).collect()),
            )
            .with_safeguard(self.safeguard))
    }

    pub fn leader(&self) -> usize {
        self.leader.unwrap_or(0)
    }

    pub fn newton_policy(&self, agents: usize, seed: u64) -> Result<NewtonPolicy> {
        let (share, policy) = (
            self.newton.unwrap_or(1.0),
            self.newton_policy.as_ref().map_or(Policy::Fixed, |policy| policy.0),
        );
        let chosen = match &self.newton_agents {
            None => NewtonPolicy::share(agents, share, seed).blame("newton")?,
            Some(_) if self.newton.is_some() => {
                return Err(Error::conflict("give --newton or --newton-agents, not both"));
            }
            Some(_) if policy == Policy::Random => {
                return Err(Error::setting(
                    "newton-policy",
                    "random draws a share; use --newton, not --newton-agents",
                ));
            }
            Some(listed) => NewtonPolicy::listed(agents, &listed.0).blame("newton-agents")?,
        };
        match policy {
            Policy::Fixed => Ok(chosen),
            Policy::Random => NewtonPolicy::random(share, seed).blame("newton"),
            Policy::Every(period) => chosen.every(period).blame("newton-policy"),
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
