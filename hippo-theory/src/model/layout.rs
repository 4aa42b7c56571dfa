//! The coordinates of a model: offsets from a saddle point, without the directions that never matter.
//!
//! A circulation added to the edge duals changes nothing. So the state keeps `x`, `θ`, `λ`, the
//! divergences `φ_i`, and under random activation each edge's sum `y_ij + y_ji`. The `φ_i` add up to 0, so
//! the leader's is left out.

use std::ops::Range;

use hippo_core::{Graph, Instance};

/// One vector of the state, or an input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Block {
    X(usize),
    Theta,
    Lambda,
    Phi(usize),
    /// `λ̃` as the leader's last step left it, or 0 before its first.
    Memory,
    EdgeSum(usize),
    Input(usize),
}

/// Where each block lies. The inputs follow the state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub agents: usize,
    pub leader: usize,
    /// The number of edges, or 0 if every agent is always awake: a full step does not read their sums.
    pub edge_sums: usize,
    /// Whether there is a [`Block::Memory`].
    pub has_memory: bool,
    /// The coordinates in each block.
    pub width: usize,
}

impl Layout {
    pub fn new(graph: &Graph, leader: usize, is_synchronous: bool, width: usize) -> Self {
        let edge_sums = if is_synchronous { 0 } else { graph.edge_count() };
        Self { agents: graph.agents(), leader, edge_sums, has_memory: false, width }
    }

    pub fn of(instance: &Instance, leader: usize, width: usize) -> Self {
        Self::new(instance.graph(), leader, instance.is_synchronous(), width)
    }

    /// The coordinates of the state.
    pub fn order(self) -> usize {
        self.core().saturating_add(self.edge_sums.saturating_mul(self.width))
    }

    /// The coordinates that come before the edges' sums.
    pub fn core(self) -> usize {
        self.core_blocks().saturating_mul(self.width)
    }

    fn core_blocks(self) -> usize {
        2 * self.agents + 1 + usize::from(self.has_memory)
    }

    /// The agents whose `φ_i` is kept.
    pub fn followers(self) -> impl Iterator<Item = usize> {
        (0..self.agents).filter(move |&agent| agent != self.leader)
    }

    /// The blocks of the state, in order.
    pub fn blocks(self) -> impl Iterator<Item = Block> {
        (0..self.agents)
            .map(Block::X)
            .chain([Block::Theta, Block::Lambda])
            .chain(self.followers().map(Block::Phi))
            .chain(self.has_memory.then_some(Block::Memory))
            .chain((0..self.edge_sums).map(Block::EdgeSum))
    }

    pub fn span(self, block: Block) -> Range<usize> {
        let m = self.agents;
        let place = match block {
            Block::X(agent) => agent,
            Block::Theta => m,
            Block::Lambda => m + 1,
            Block::Phi(agent) => m + 2 + agent - usize::from(agent > self.leader),
            Block::Memory => 2 * m + 1,
            Block::EdgeSum(edge) => self.core_blocks() + edge,
            Block::Input(input) => self.core_blocks() + self.edge_sums + input,
        };
        place * self.width..(place + 1) * self.width
    }
}
