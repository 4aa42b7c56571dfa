//! The `paired` protocol: each end of an edge keeps its own copy of the edge's dual, as in
//! TriPD (Latafat, Freris and Patrinos). Agent `i` last sent `m_ij = y_ij + K_ij x_i` to `j`.

use super::Rules;
use super::penalty::Penalties;
use super::primal::Context;
use super::round::Task;
use crate::Field;
use crate::linalg::{Block, Kernel, Shape, block_by_block};

/// The steps of a task's awake agents. `x` and `sent` start at the task's first agent.
pub(super) struct Wakings<'a> {
    pub task: Task<'a>,
    pub x: &'a mut [Block],
    pub sent: &'a mut [Block],
    pub received: &'a [Block],
}

impl Kernel for Wakings<'_> {
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { task, x, sent, received } = self;
        let (rules, first, width) = (task.rules, task.first, shape.width());
        let graph = rules.instance.graph();
        let skipped = graph.span(first).start * width;
        task.for_each(
            shape,
            #[inline(always)]
            |index, temporaries, context| {
                let ends = graph.span(index);
                let (start, end) = (ends.start * width, ends.end * width);
                let agent = Agent {
                    index,
                    x: shape.at_mut(x, index - first),
                    sent: &mut sent[start - skipped..end - skipped],
                    received: &received[start..end],
                };
                rules.paired_step(shape, agent, temporaries, context);
            },
        );
    }
}

/// One agent's own state and inbox, each message at the agent's end of its edge.
struct Agent<'a> {
    index: usize,
    x: &'a mut [Block],
    sent: &'a mut [Block],
    received: &'a [Block],
}

impl Rules {
    /// One waking: updates `x_i` and leaves the new messages in `sent`.
    #[inline(always)]
    fn paired_step<S: Shape>(
        &self,
        shape: S,
        agent: Agent<'_>,
        [slope, u]: [&mut [Block]; 2],
        context: &mut Context<'_>,
    ) {
        let Agent { index, x, sent, received } = agent;
        let width = shape.width();

        // w_ij = (m_ij − m_ji)/2, kept in the place of m_ij
        for b in shape.blocks() {
            let mut pull = Block::ZERO;
            for (own, other) in sent.chunks_exact_mut(width).zip(received.chunks_exact(width)) {
                own[b] = (own[b] - other[b]) * 0.5;
                pull += own[b];
            }
            slope[b] = pull;
        }

        self.primal.descend(shape, index, x, [&mut *slope, &mut *u], context);

        // m_ij⁺ = w_ij + K_ij (2x_i⁺ − x_i)
        let reflected = u;
        for b in shape.blocks() {
            reflected[b] = x[b] - reflected[b];
        }
        match &self.penalties {
            Penalties::Uniform(mu_z) => {
                for b in shape.blocks() {
                    let push = reflected[b] * *mu_z;
                    for message in block_by_block(sent.chunks_exact_mut(width)) {
                        message[b] += push;
                    }
                }
            }
            Penalties::Bundled(bundles) => {
                let push = slope;
                for (map, members) in bundles.of(index) {
                    push.fill(Block::ZERO);
                    bundles.maps.add_product(shape, map, reflected, push);
                    let flops = map.flops(self.instance.dimension() as u64);
                    context.costs.compute(flops, flops);
                    for member in members {
                        let message = shape.at_mut(sent, member.end as usize);
                        shape.blocks().for_each(|b| message[b] += push[b] * member.weight);
                    }
                }
            }
        }
    }

    /// `ends[ij] += sign · K_ij x_i`: turns duals into messages, and back.
    pub(super) fn shift_by_penalty(&self, ends: &mut Field, sign: f64, x: &Field) {
        let (shape, graph) = (x.shape(), self.instance.graph());
        let mut product = vec![Block::ZERO; shape.width()];
        for agent in 0..graph.agents() {
            let (own, span) = (shape.at(&x.blocks, agent), graph.span(agent));
            let mut shift = |end: usize, factor: f64, by: &[Block]| {
                let message = shape.at_mut(&mut ends.blocks, end);
                message.iter_mut().zip(by).for_each(|(message, &by)| *message += by * factor);
            };
            match &self.penalties {
                Penalties::Uniform(mu_z) => span.for_each(|end| shift(end, sign * mu_z, own)),
                Penalties::Bundled(bundles) => {
                    for (map, members) in bundles.of(agent) {
                        product.fill(Block::ZERO);
                        bundles.maps.add_product(shape, map, own, &mut product);
                        for member in members {
                            shift(span.start + member.end as usize, sign * member.weight, &product);
                        }
                    }
                }
            }
        }
    }
}
