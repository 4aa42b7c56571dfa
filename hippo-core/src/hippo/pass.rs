//! Passes over the awake agents. Each hands an agent its own part of the network's arrays.

use std::ops::Range;

use super::agent::{Agent, Temporaries};
use super::operators::Operators;
use super::paired::{self, Messages};
use super::penalty::{Bundles, Penalties};
use super::sums;
use crate::instance::Graph;
use crate::linalg::{Block, FieldPart, Shape};
use crate::metric::Map;
use crate::support::Costs;

/// Work in which an agent writes only its own vectors, so that stretches of agents can go to different threads.
pub(super) trait Pass: Send + Sized {
    /// Takes the part for the next `stretch` of agents.
    fn split_off(&mut self, stretch: &Range<usize>, graph: &Graph) -> Self;

    /// One agent's work. It must be `#[inline(always)]`, as a kernel must.
    fn visit<S: Shape>(&mut self, agent: &mut Agent<'_, '_, S>, temporaries: Temporaries<'_>);

    /// Work on all these `agents` together, after their visits. `heap` is room for a vector.
    #[inline(always)]
    fn finish<S: Shape>(
        &mut self,
        _: S,
        _: &Operators,
        _agents: &[u32],
        _heap: &mut [Block],
        _: &mut Costs,
    ) {
    }
}

/// Whole wakings, with a dual at each edge end.
pub(super) struct PairedPass<'a> {
    pub x: FieldPart<'a>,
    pub sent: FieldPart<'a>,
    pub received: &'a [Block],
}

impl Pass for PairedPass<'_> {
    fn split_off(&mut self, stretch: &Range<usize>, graph: &Graph) -> Self {
        Self {
            x: self.x.split_off(stretch.end),
            sent: self.sent.split_off(graph.span(stretch.end - 1).end),
            received: self.received,
        }
    }

    #[inline(always)]
    fn visit<S: Shape>(&mut self, agent: &mut Agent<'_, '_, S>, temporaries: Temporaries<'_>) {
        let shape = agent.shape;
        let ends = agent.operators.graph().span(agent.index);
        let messages = Messages {
            received: &self.received[ends.start * shape.width()..ends.end * shape.width()],
            sent: self.sent.range_mut(shape, ends),
        };
        paired::wake(agent, self.x.at_mut(shape, agent.index), messages, temporaries);
    }
}

/// The first half of a round in the `φ` form.
pub(super) struct PrimalPass<'a> {
    pub x: FieldPart<'a>,
    pub pull: &'a [Block],
}

impl Pass for PrimalPass<'_> {
    fn split_off(&mut self, stretch: &Range<usize>, _: &Graph) -> Self {
        Self { x: self.x.split_off(stretch.end), pull: self.pull }
    }

    #[inline(always)]
    fn visit<S: Shape>(&mut self, agent: &mut Agent<'_, '_, S>, temporaries: Temporaries<'_>) {
        let x = self.x.at_mut(agent.shape, agent.index);
        let pull = agent.shape.at(self.pull, agent.index);
        sums::step(agent, x, pull, temporaries);
    }
}

/// The second half, which reads the neighbours' new `x`.
pub(super) struct ExchangePass<'a> {
    pub purpose: sums::Exchange,
    pub x: &'a [Block],
    pub phi: FieldPart<'a>,
    pub pull: FieldPart<'a>,
}

impl Pass for ExchangePass<'_> {
    fn split_off(&mut self, stretch: &Range<usize>, _: &Graph) -> Self {
        Self {
            purpose: self.purpose,
            x: self.x,
            phi: self.phi.split_off(stretch.end),
            pull: self.pull.split_off(stretch.end),
        }
    }

    #[inline(always)]
    fn visit<S: Shape>(&mut self, agent: &mut Agent<'_, '_, S>, temporaries: Temporaries<'_>) {
        let phi = self.phi.at_mut(agent.shape, agent.index);
        let pull = self.pull.at_mut(agent.shape, agent.index);
        sums::exchange(agent, self.purpose, self.x, phi, pull, temporaries);
    }

    #[inline(always)]
    fn finish<S: Shape>(
        &mut self,
        shape: S,
        operators: &Operators,
        agents: &[u32],
        heap: &mut [Block],
        costs: &mut Costs,
    ) {
        let Penalties::Bundled(Bundles { maps, common: Some(common @ Map::Dense(_)), .. }) =
            &operators.penalties
        else {
            return;
        };
        let common = *common;
        for &agent in agents {
            let phi = self.phi.at_mut(shape, agent as usize);
            let pull = self.pull.at_mut(shape, agent as usize);
            let stack = &mut [Block::ZERO];
            sums::multiply_gaps(
                shape,
                (maps, common),
                self.purpose,
                phi,
                pull,
                shape.temporary(stack, heap),
            );
        }
        let flops = agents.len() as u64 * common.flops(operators.instance.dimension() as u64);
        costs.compute(flops, flops);
    }
}
