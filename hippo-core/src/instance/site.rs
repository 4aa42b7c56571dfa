//! The part of the network that one process runs. Without MPI it is all of it.

use std::ops::Range;
use std::sync::Arc;

use super::{End, Graph};
use crate::problem::Pool;

/// The neighbour and the opposite of an end that leads to another process.
const ELSEWHERE: u32 = u32::MAX;

/// An engine numbers this process's agents and edge ends from 0, and calls those numbers their *places*.
#[derive(Clone)]
pub(crate) struct Site {
    /// By places. An end that leads elsewhere has a neighbour and an opposite beyond every range.
    pub graph: Arc<Graph>,
    pub pool: Pool,
    network: Arc<Graph>,
}

impl Site {
    pub fn of(pool: &Pool, network: &Arc<Graph>) -> Self {
        let graph = if pool.is_alone() { Arc::clone(network) } else { part(network, pool).into() };
        Self { graph, pool: pool.clone(), network: Arc::clone(network) }
    }

    /// The edge end at each place, as the whole network numbers it.
    pub fn ends(&self) -> impl Iterator<Item = End> {
        self.pool.own_agents().flat_map(|agent| self.network.ends_at(agent))
    }

    /// The places of those of the `agents` that are here.
    pub fn places(&self, agents: Range<usize>) -> Range<usize> {
        self.pool.own_agents_below(agents.start)..self.pool.own_agents_below(agents.end)
    }
}

fn part(network: &Graph, pool: &Pool) -> Graph {
    let mut part = Graph {
        first_end: vec![0],
        neighbours: Vec::new(),
        opposite: Vec::new(),
        is_mute: Vec::new(),
    };
    for (place, agent) in pool.own_agents().enumerate() {
        part.first_end.push(part.first_end[place] + network.degree(agent) as u32);
    }
    for end in pool.own_agents().flat_map(|agent| network.ends_at(agent)) {
        let neighbour = pool.place_of(end.neighbour);
        let among_its_ends = (end.opposite - network.span(end.neighbour).start) as u32;
        let opposite = neighbour.map(|place| part.first_end[place] + among_its_ends);
        part.neighbours.push(neighbour.map_or(ELSEWHERE, |place| place as u32));
        part.opposite.push(opposite.unwrap_or(ELSEWHERE));
    }
    part
}
