//! Graphs in which some edges carry messages one way only.

use std::cmp::Reverse;

use super::Graph;
use crate::support::Result;

impl Graph {
    /// The graph in which each arc `(i, j)` lets `i` send to `j`. An arc and its reverse make one edge.
    pub fn directed(agents: usize, arcs: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        let mut arcs = Vec::from_iter(arcs);
        let mut graph = Self::new(agents, arcs.iter().copied())?;
        arcs.sort_unstable();
        let is_mute =
            graph.ends().map(|end| arcs.binary_search(&(end.agent, end.neighbour)).is_err());
        graph.is_mute =
            Some(Vec::from_iter(is_mute)).filter(|it| it.contains(&true)).unwrap_or_default();
        Ok(graph)
    }

    /// Whether some edge carries messages one way only.
    pub fn is_directed(&self) -> bool {
        !self.is_mute.is_empty()
    }

    /// Each `(i, j)` such that `i` can send to `j`, in ascending order.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.ends().filter(|end| self.sends(end.index)).map(|end| (end.agent, end.neighbour))
    }

    /// The pairs that an edge list has: each arc of a directed graph, and each edge of another once.
    #[doc(hidden)]
    pub fn listed_pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.arcs().filter(|(i, j)| i < j || self.is_directed())
    }

    /// The graph of those edges that carry messages both ways.
    #[doc(hidden)]
    pub fn two_way_part(&self) -> Self {
        let ends =
            self.lower_ends().filter(|end| self.sends(end.index) && self.sends(end.opposite));
        Self::new(self.agents(), ends.map(|end| (end.agent, end.neighbour)))
            .expect("they are edges of a graph")
    }

    #[inline(always)]
    pub(crate) fn sends(&self, end: usize) -> bool {
        self.is_mute.get(end) != Some(&true)
    }

    /// The neighbours that an `agent` can send to, ascending.
    pub(crate) fn receivers(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.ends_at(agent).filter(|end| self.sends(end.index)).map(|end| end.neighbour)
    }

    /// Those that it can hear from.
    pub(crate) fn senders(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.ends_at(agent).filter(|end| self.sends(end.opposite)).map(|end| end.neighbour)
    }

    /// By Kosaraju's method: of the agents that are left, those that reach the last one that a search has finished.
    pub(super) fn strong_components(&self) -> Vec<Vec<usize>> {
        let mut is_left = vec![true; self.agents()];
        let mut components = Vec::new();
        for root in self.finishing_order().into_iter().rev() {
            let mut reached = Vec::from_iter(std::mem::take(&mut is_left[root]).then_some(root));
            let mut visited = 0;
            while let Some(&agent) = reached.get(visited) {
                reached.extend(self.senders(agent).filter(|&it| std::mem::take(&mut is_left[it])));
                visited += 1;
            }
            components.extend((!reached.is_empty()).then_some(reached));
        }
        components.sort_by_key(|component| Reverse(component.len()));
        components
    }

    /// The order in which a depth-first search along the arcs is done with the agents.
    fn finishing_order(&self) -> Vec<usize> {
        let (mut is_new, mut order) = (vec![true; self.agents()], Vec::new());
        for root in 0..self.agents() {
            let mut path = Vec::from_iter(
                std::mem::take(&mut is_new[root]).then(|| (root, self.receivers(root))),
            );
            while let Some((agent, receivers)) = path.last_mut() {
                match receivers.find(|&it| std::mem::take(&mut is_new[it])) {
                    Some(next) => path.push((next, self.receivers(next))),
                    None => {
                        order.push(*agent);
                        path.pop();
                    }
                }
            }
        }
        order
    }
}
