//! Which agents take Newton steps, and when.

use std::fmt;
use std::sync::Arc;

use rand::seq::SliceRandom;

use crate::driver::StepKind;
use crate::problem::Pool;
use crate::support::{Error, Result, Stream, agent_index, same_size, share};

/// Which agents take Newton steps, and when: the choice of each `J_i` in each round.
///
/// The default is a Newton step for everyone.
#[derive(Clone)]
#[must_use]
pub struct NewtonPolicy(Rule);

#[derive(Clone)]
enum Rule {
    Always(StepKind),
    Fixed(Vec<StepKind>),
    Switching(Arc<dyn Fn(usize, u64) -> StepKind + Send + Sync>),
}

impl Default for NewtonPolicy {
    fn default() -> Self {
        Self::always(StepKind::Newton)
    }
}

impl NewtonPolicy {
    /// The same kind for all agents.
    pub fn always(kind: StepKind) -> Self {
        Self(Rule::Always(kind))
    }

    /// One kind for each agent, which it keeps to.
    pub fn fixed(kinds: impl IntoIterator<Item = StepKind>) -> Self {
        Self(Rule::Fixed(kinds.into_iter().collect()))
    }

    /// Newton steps for the listed agents.
    pub fn listed(agents: usize, newton_agents: &[usize]) -> Result<Self> {
        let mut kinds = vec![StepKind::Gradient; agents];
        for &agent in newton_agents {
            kinds[agent_index("a Newton agent", agent, agents)?] = StepKind::Newton;
        }
        Ok(Self::fixed(kinds))
    }

    /// Newton steps for a random share `q` of the agents, rounded to a whole number.
    /// With one seed, a larger share contains every smaller one.
    pub fn share(agents: usize, newton_share: f64, seed: u64) -> Result<Self> {
        let count = (share("the Newton share", newton_share)? * agents as f64).round() as usize;
        let mut order: Vec<_> = (0..agents).collect();
        order.shuffle(&mut Stream::Newton.random(seed));
        Self::listed(agents, &order[..count])
    }

    /// Each agent tosses a coin in each round, and takes a Newton step with probability `q`.
    pub fn random(newton_share: f64, seed: u64) -> Result<Self> {
        let q = share("the Newton share", newton_share)?;
        Ok(Self::from_fn(move |agent, round| {
            let toss = Stream::Newton.uniform(seed, agent as u64, round);
            if toss < q { StepKind::Newton } else { StepKind::Gradient }
        }))
    }

    /// These steps in every `period`-th round, and gradient steps between.
    pub fn every(self, period: u64) -> Result<Self> {
        if period == 0 {
            return Err(Error::out_of_range("the period of Newton steps", period, "at least 1"));
        }
        Ok(self.only_when(move |round| round.is_multiple_of(period)))
    }

    /// These steps in the rounds that `holds` accepts, and gradient steps in the others.
    pub fn only_when(self, holds: impl Fn(u64) -> bool + Send + Sync + 'static) -> Self {
        Self::from_fn(
            move |agent, round| {
                if holds(round) { self.kind(agent, round) } else { StepKind::Gradient }
            },
        )
    }

    /// Any rule from the agent and the round, both from 0, to a kind.
    pub fn from_fn(rule: impl Fn(usize, u64) -> StepKind + Send + Sync + 'static) -> Self {
        Self(Rule::Switching(Arc::new(rule)))
    }

    /// The same policy, for agents that go by their places.
    pub(super) fn by_place(&self, pool: &Pool) -> Self {
        let (policy, pool) = (self.clone(), pool.clone());
        match self.0 {
            _ if pool.is_alone() => policy,
            Rule::Switching(_) => {
                Self::from_fn(move |place, round| policy.kind(pool.agent_at(place), round))
            }
            _ => Self::fixed(pool.own_agents().map(|agent| policy.kind(agent, 0))),
        }
    }

    /// The kind of `agent`'s step in `round`.
    #[inline(always)]
    pub fn kind(&self, agent: usize, round: u64) -> StepKind {
        match &self.0 {
            Rule::Always(kind) => *kind,
            Rule::Fixed(kinds) => kinds.get(agent).copied().unwrap_or(StepKind::Gradient),
            Rule::Switching(rule) => rule(agent, round),
        }
    }

    /// Whether each agent keeps to one kind.
    pub fn is_fixed(&self) -> bool {
        !matches!(self.0, Rule::Switching(_))
    }

    /// Whether `agent` may ever take a step of this kind.
    pub fn may_take(&self, agent: usize, kind: StepKind) -> bool {
        !self.is_fixed() || self.kind(agent, 0) == kind
    }

    /// An error if it was made for another number of agents.
    pub fn check(&self, agents: usize) -> Result<()> {
        match &self.0 {
            Rule::Fixed(kinds) => same_size("step kinds, one per agent", agents, kinds.len()),
            Rule::Always(_) | Rule::Switching(_) => Ok(()),
        }
    }
}

impl fmt::Debug for NewtonPolicy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Rule::Always(kind) => formatter.debug_tuple("Always").field(kind).finish(),
            Rule::Fixed(kinds) => formatter.debug_tuple("Fixed").field(kinds).finish(),
            Rule::Switching(_) => formatter.write_str("Switching"),
        }
    }
}
