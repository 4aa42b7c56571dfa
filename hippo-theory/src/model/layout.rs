//! The coordinates of a model: offsets from a saddle point, without the directions that never matter.
//!
//! A circulation added to the edge duals changes nothing. So the state keeps `x`, `θ`, `λ`, the
//! divergences `φ_i`, and in a random run each edge's sum `y_ij + y_ji`. The `φ_i` add up to 0, so
//! the leader's is left out. If all agents hold `g`, a step reads only `φ_i + λ_i`, so that takes the place of `φ_i`.

use std::ops::Range;

use hippo_core::hippo::{Config, ProxAt};
use hippo_core::{Graph, Instance};

/// One vector of the state, or an input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Block {
    X(usize),
    /// Of this holder.
    Theta(usize),
    /// The sum over the holders.
    Lambda,
    Phi(usize),
    /// `λ̃` as the leader's last step left it, or 0 before its first.
    Memory,
    EdgeSum(usize),
    /// The message at an [`end`], less the one that the other end holds.
    Lag(usize),
    Input(usize),
}

/// The number of an `agent`'s end of the `edge` to a `neighbour`.
pub(crate) fn end(edge: usize, agent: usize, neighbour: usize) -> usize {
    2 * edge + usize::from(agent > neighbour)
}

/// Where each block lies. The inputs follow the state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Layout {
    pub agents: usize,
    pub leader: usize,
    pub prox_at: ProxAt,
    /// The number of edges, or 0 if every round is a full step, which does not read their sums.
    pub edge_sums: usize,
    /// The number of edge ends, or 0 on reliable links.
    pub lags: usize,
    /// Whether there is a [`Block::Memory`].
    pub has_memory: bool,
    /// The coordinates in each block.
    pub width: usize,
}

impl Layout {
    /// For one holder on reliable links.
    pub fn new(graph: &Graph, leader: usize, is_synchronous: bool, width: usize) -> Self {
        Self {
            agents: graph.agents(),
            leader,
            prox_at: ProxAt::Leader,
            edge_sums: if is_synchronous { 0 } else { graph.edge_count() },
            lags: 0,
            has_memory: false,
            width,
        }
    }

    pub fn of(instance: &Instance, config: &Config, width: usize) -> Self {
        let graph = instance.graph();
        Self {
            prox_at: config.prox_at,
            lags: if instance.is_reliable() { 0 } else { 2 * graph.edge_count() },
            ..Self::new(graph, config.leader, instance.is_lockstep(), width)
        }
    }

    /// The coordinates of the state.
    pub fn order(self) -> usize {
        self.core().saturating_add((self.edge_sums + self.lags).saturating_mul(self.width))
    }

    /// The coordinates that come before the edges' sums.
    pub fn core(self) -> usize {
        self.core_blocks().saturating_mul(self.width)
    }

    fn core_blocks(self) -> usize {
        2 * self.agents + self.holders().len() + usize::from(self.has_memory)
    }

    pub fn holders(self) -> Range<usize> {
        if self.prox_at == ProxAt::Leader { self.leader..self.leader + 1 } else { 0..self.agents }
    }

    /// The agents whose `φ_i` is kept.
    pub fn followers(self) -> impl Iterator<Item = usize> {
        (0..self.agents).filter(move |&agent| agent != self.leader)
    }

    /// Every `x_i` and `θ_i`. They come first.
    pub fn points(self) -> impl Iterator<Item = Block> {
        (0..self.agents).map(Block::X).chain(self.holders().map(Block::Theta))
    }

    /// The blocks of the state, in order.
    pub fn blocks(self) -> impl Iterator<Item = Block> {
        self.points()
            .chain([Block::Lambda])
            .chain(self.followers().map(Block::Phi))
            .chain(self.has_memory.then_some(Block::Memory))
            .chain((0..self.edge_sums).map(Block::EdgeSum))
            .chain((0..self.lags).map(Block::Lag))
    }

    pub fn span(self, block: Block) -> Range<usize> {
        let points = self.agents + self.holders().len();
        let place = match block {
            Block::X(agent) => agent,
            Block::Theta(holder) => self.agents + holder - self.holders().start,
            Block::Lambda => points,
            Block::Phi(agent) => points + 1 + agent - usize::from(agent > self.leader),
            Block::Memory => points + self.agents,
            Block::EdgeSum(edge) => self.core_blocks() + edge,
            Block::Lag(end) => self.core_blocks() + self.edge_sums + end,
            Block::Input(input) => self.core_blocks() + self.edge_sums + self.lags + input,
        };
        place * self.width..(place + 1) * self.width
    }
}
