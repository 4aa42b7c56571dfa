//! Algorithm 1's form: each agent keeps only the sum `φ_i` of its edges' duals.

use super::penalty::Penalties;
use super::round::Task;
use crate::Field;
use crate::linalg::{Block, Kernel, Shape};

pub(super) struct Sums {
    pub phi: Field,
    /// `φ_i + ½ Σ_j K_ij (x_i − x_j)`, as of each agent's last dual update.
    pub pull: Field,
    /// Whether no `x` has moved since, so that the next primal update can reuse it.
    pub is_current: bool,
}

/// The primal updates of a task's awake agents. `x` starts at the task's first agent.
pub(super) struct Descents<'a> {
    pub task: Task<'a>,
    pub x: &'a mut [Block],
    pub pull: &'a [Block],
}

impl Kernel for Descents<'_> {
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { task, x, pull } = self;
        let (rules, first) = (task.rules, task.first);
        task.for_each(
            shape,
            #[inline(always)]
            |agent, [slope, u], context| {
                slope.copy_from_slice(shape.at(pull, agent));
                rules.primal.descend(
                    shape,
                    agent,
                    shape.at_mut(x, agent - first),
                    [slope, u],
                    context,
                );
            },
        );
    }
}

/// Each of a task's awake agents reads its neighbours' `x` and forms its next pull, after
/// `φ_i += ½ Σ_j K_ij (x_i − x_j)` if `ascends`. `phi` and `pull` start at the task's first agent.
pub(super) struct Exchange<'a> {
    pub task: Task<'a>,
    pub ascends: bool,
    pub x: &'a [Block],
    pub phi: &'a mut [Block],
    pub pull: &'a mut [Block],
}

impl Kernel for Exchange<'_> {
    /// It sums differences: `d_i x_i − Σ x_j` is cheaper, but its rounding makes `Σφ_i` drift.
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { task, ascends, x, phi, pull } = self;
        let (rules, first, width) = (task.rules, task.first, shape.width());
        let (graph, dimension) = (rules.instance.graph(), rules.instance.dimension());
        task.for_each(
            shape,
            #[inline(always)]
            |agent, [sum, gap], context| {
                let own = shape.at(x, agent);
                sum.fill(Block::ZERO);
                let factor = match &rules.penalties {
                    Penalties::Uniform(mu_z) => {
                        // Fours keep the chain of dependent additions short.
                        let (fours, rest) = graph.neighbour_list(agent).as_chunks::<4>();
                        for b in shape.blocks() {
                            let (own, mut total) = (own[b], Block::ZERO);
                            for &[p, q, r, s] in fours {
                                let [p, q, r, s] = [p as usize, q as usize, r as usize, s as usize];
                                total += ((own - x[p * width + b]) + (own - x[q * width + b]))
                                    + ((own - x[r * width + b]) + (own - x[s * width + b]));
                            }
                            for &neighbour in rest {
                                sum[b] += own - x[neighbour as usize * width + b];
                            }
                            sum[b] += total;
                        }
                        0.5 * mu_z
                    }
                    Penalties::PerEnd { maps, of_end } => {
                        for (neighbour, &penalty) in
                            graph.neighbours(agent).zip(&of_end[graph.span(agent)])
                        {
                            let other = shape.at(x, neighbour);
                            for b in shape.blocks() {
                                gap[b] = own[b] - other[b];
                            }
                            maps.add_product(shape, penalty, gap, sum);
                            let flops = penalty.flops(dimension as u64);
                            context.costs.compute(flops, flops);
                        }
                        0.5
                    }
                };
                let (phi, pull) =
                    (shape.at_mut(phi, agent - first), shape.at_mut(pull, agent - first));
                for b in shape.blocks() {
                    let disagreement = sum[b] * factor;
                    if ascends {
                        phi[b] += disagreement;
                    }
                    pull[b] = phi[b] + disagreement;
                }
                context.costs.send(if ascends { graph.degree(agent) } else { 0 }, dimension);
            },
        );
    }
}
