//! Which rank holds which agent.

use std::collections::VecDeque;

use hippo_core::Graph;

use crate::error::{Error, Result};

/// Each agent's rank. Ranks get equal shares, each grown outwards from one agent, so that most
/// neighbours share a rank.
pub(super) fn place(graph: &Graph, ranks: usize) -> Result<Vec<usize>> {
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
                owners[agent] = Some(rank);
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
