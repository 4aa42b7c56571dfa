//! A leader that wakes too seldom for its work.

use std::cmp::Reverse;

use hippo_core::hippo::ProxAt;

use super::Experiment;

/// A leader is worth changing if the median agent wakes this many times as often.
const FAR_MORE_OFTEN: f64 = 4.0;

impl Experiment {
    pub(super) fn caveat_on_leader(&self) -> Option<String> {
        let config = &self.solver.hippo()?.config;
        let probabilities = self.instance.probabilities();
        let mut ascending = probabilities.to_vec();
        ascending.sort_by(f64::total_cmp);
        let ratio = ascending[ascending.len() / 2] / probabilities[config.leader];
        if ratio < FAR_MORE_OFTEN {
            return None;
        }
        // Of the agents that wake most often, the one with the most neighbours spreads the effect of g soonest.
        let graph = self.instance.graph();
        let is_most_awake = |&agent: &usize| Some(&probabilities[agent]) == ascending.last();
        let better = (0..graph.agents())
            .filter(is_most_awake)
            .min_by_key(|&agent| Reverse(graph.degree(agent)))?;
        // A leader that is named holds g alone, unless the user says otherwise.
        let holders = if config.prox_at == ProxAt::All { " ‹prox_at = all›" } else { "" };
        Some(format!(
            "the median agent wakes {ratio:.0} times as often as the leader, agent {}, and the solution changes only when the leader wakes; use ‹leader = {better}›{holders}",
            config.leader
        ))
    }
}
