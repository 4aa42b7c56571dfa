//! Which rank holds which agent.

use std::collections::VecDeque;

use hippo_core::{End, Graph};

use super::world::World;
use crate::error::{Error, Result};
use crate::experiment::memory::Part;

/// Each agent's rank, as one rank sees it.
pub(super) struct Placement {
    owners: Vec<u32>,
    pub rank: usize,
}

impl Placement {
    pub fn new(graph: &Graph, world: &World) -> Result<Self> {
        Ok(Self { owners: place(graph, world.ranks)?, rank: world.rank })
    }

    pub fn rank_of(&self, agent: usize) -> usize {
        self.owners[agent] as usize
    }

    pub fn is_own(&self, agent: usize) -> bool {
        self.rank_of(agent) == self.rank
    }

    /// This rank's agents, ascending.
    pub fn own_agents(&self) -> impl Iterator<Item = usize> {
        (0..self.owners.len()).filter(|&agent| self.is_own(agent))
    }

    /// The edge ends at them, in the engine's order.
    pub fn own_ends(&self, graph: &Graph) -> impl Iterator<Item = End> {
        self.own_agents().flat_map(|agent| graph.ends_at(agent))
    }

    /// What this rank needs memory for.
    pub fn part(&self, graph: &Graph, gathered_agents: usize, ranks_on_host: usize) -> Part {
        Part {
            agents: self.own_agents().collect(),
            cut_ends: self.own_ends(graph).filter(|end| !self.is_own(end.neighbour)).count(),
            gathered_agents,
            processes_on_host: ranks_on_host,
        }
    }
}

/// Each agent's rank. Ranks get equal shares, each grown outwards from one agent, so that most
/// neighbours share a rank.
fn place(graph: &Graph, ranks: usize) -> Result<Vec<u32>> {
    let agents = graph.agents();
    if agents < ranks {
        return Err(Error::conflict(format_args!(
            "there are more ranks ({ranks}) than agents ({agents}); start fewer ranks"
        )));
    }
    let mut owners = vec![None; agents];
    let mut seeds = graph.components().concat().into_iter();
    for rank in 0..ranks {
        let mut quota = agents / ranks + usize::from(rank < agents % ranks);
        let mut frontier = VecDeque::new();
        while quota > 0
            && let Some(agent) = frontier.pop_front().or_else(|| seeds.next())
        {
            if owners[agent].is_none() {
                owners[agent] = Some(rank as u32);
                quota -= 1;
                frontier.extend(graph.neighbours(agent));
            }
        }
    }
    Ok(owners.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use hippo_data::Topology;

    use super::*;

    #[test]
    fn shares_are_equal_and_neighbours_stay_together() {
        for (topology, agents, most_cut) in [(Topology::Ring, 42, 4), (Topology::Grid, 400, 130)] {
            let graph = topology.generate(agents, 0).unwrap();
            let owners = place(&graph, 4).unwrap();
            assert!((0..4).all(|rank| {
                owners.iter().filter(|&&owner| owner == rank).count().abs_diff(agents / 4) <= 1
            }));
            assert!(
                owners.len() == agents
                    && graph.edges().filter(|&(i, j)| owners[i] != owners[j]).count() <= most_cut
            );
        }
    }
}
