//! Terms that single agents have beside `g`, such as their own constraints.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Problem;
use super::prox::{Prox, sum};
use crate::support::{Error, Result, agent_index};

/// What the agents hold. Each holds one `m`-th of its entry.
pub(super) struct Shares {
    /// `g`
    common: Arc<dyn Prox>,
    /// `g + m h_i`
    own: BTreeMap<usize, Arc<dyn Prox>>,
}

impl Problem {
    /// Adds to the objective a term `h_i` for each of these agents, which that agent alone applies. For a constraint,
    /// `h_i` is the indicator of its set, and the optimum lies in all of the sets. An agent may be named more than once.
    ///
    /// It is an [`Error::EmptyIntersection`] if no point meets every constraint, that of `g` included. Unless the terms
    /// are all boxes and ℓ1 terms, or there is only one, the problem may have at most 1,024 coordinates.
    pub fn with_agent_proxes(
        self,
        proxes: impl IntoIterator<Item = (usize, Box<dyn Prox>)>,
    ) -> Result<Self> {
        let (d, agents) = (self.dimension, self.agents());
        let mut terms = Vec::new();
        for (agent, prox) in proxes {
            prox.check_dimension(d)?;
            let agent = agent_index("the agent of a constraint", agent, agents)?;
            terms.push((agent, Arc::<dyn Prox>::from(prox)));
        }
        terms.retain(|(_, prox)| !prox.is_zero());
        if terms.is_empty() {
            return Ok(self);
        }
        if self.shares.is_some() {
            return Err(Error::Conflict {
                first: "the agents' proxes",
                second: "those of an earlier call",
                mend: "give them all at once",
            });
        }

        let common = self.regulariser;
        let with_common =
            |own: Vec<Arc<dyn Prox>>| sum::of([vec![common.clone()], own].concat(), d);
        let whole = with_common(terms.iter().map(|(_, prox)| prox.clone()).collect())?;
        let Some(regulariser) = whole.filter(|it| sum::has_domain(it.as_ref(), d)) else {
            return Err(conflict(&common, terms, d));
        };
        let mut by_agent = BTreeMap::<_, Vec<_>>::new();
        for (agent, prox) in terms {
            by_agent.entry(agent).or_default().push(sum::times(agents as f64, prox));
        }
        let mut own = BTreeMap::new();
        for (agent, terms) in by_agent {
            own.insert(agent, with_common(terms)?.expect("all of the terms have a common point"));
        }
        Ok(Self { regulariser, shares: Some(Arc::new(Shares { common, own })), ..self })
    }

    /// `g + m h_i`, where `h_i` is the `agent`'s [own term](Self::with_agent_proxes), or 0. A method in which each
    /// agent holds one `m`-th of this has the problem's optimum.
    pub fn regulariser_at(&self, agent: usize) -> &dyn Prox {
        self.share(agent).as_ref()
    }

    /// Whether some agent has a term of its own.
    #[doc(hidden)]
    pub fn has_agent_proxes(&self) -> bool {
        self.shares.is_some()
    }

    /// The agents that have, in order.
    pub(crate) fn agents_with_proxes(&self) -> Vec<usize> {
        self.shares.iter().flat_map(|shares| shares.own.keys().copied()).collect()
    }

    /// Whether this `agent` has.
    pub(crate) fn has_prox_at(&self, agent: usize) -> bool {
        self.shares.as_ref().is_some_and(|shares| shares.own.contains_key(&agent))
    }

    /// The problem whose `g` is what an `agent` holds a share of. For `None`, that is an agent with no term of its own.
    pub(crate) fn as_seen_by(&self, agent: Option<usize>) -> Self {
        let regulariser = Arc::clone(self.share(agent.unwrap_or(usize::MAX)));
        Self { regulariser, shares: None, ..self.clone() }
    }

    /// With these terms for [`regulariser_at`](Self::regulariser_at), whose mean must be its `g`.
    pub(crate) fn with_shares(self, shares: impl Iterator<Item = Arc<dyn Prox>>) -> Self {
        let shares = Shares { common: self.regulariser.clone(), own: shares.enumerate().collect() };
        Self { shares: Some(Arc::new(shares)), ..self }
    }

    fn share(&self, agent: usize) -> &Arc<dyn Prox> {
        self.shares
            .as_ref()
            .map_or(&self.regulariser, |it| it.own.get(&agent).unwrap_or(&it.common))
    }
}

/// The error for `terms` that have no point in common with `g`. It leaves out each that the conflict can do without.
fn conflict(g: &Arc<dyn Prox>, terms: Vec<(usize, Arc<dyn Prox>)>, d: usize) -> Error {
    let owned = terms.into_iter().map(|(agent, prox)| (Some(agent), prox));
    let mut needed = Vec::from_iter(std::iter::once((None, g.clone())).chain(owned));
    for index in (0..needed.len()).rev() {
        let left_out = needed.remove(index);
        let rest = sum::of(needed.iter().map(|(_, prox)| prox.clone()).collect(), d);
        if rest.is_ok_and(|rest| rest.is_some_and(|it| sum::has_domain(it.as_ref(), d))) {
            needed.insert(index, left_out);
        }
    }
    let mut agents = Vec::from_iter(needed.iter().filter_map(|(agent, _)| *agent));
    agents.sort_unstable();
    agents.dedup();
    Error::EmptyIntersection { agents, with_g: needed.iter().any(|(agent, _)| agent.is_none()) }
}
