//! Algorithm 1's form: each agent keeps only the sum `φ_i` of its edges' duals.

use super::penalty::{Member, Penalties};
use super::round::Task;
use crate::Field;
use crate::linalg::{Block, Kernel, Shape, block_by_block};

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
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { task, ascends, x, phi, pull } = self;
        let (rules, first) = (task.rules, task.first);
        let (graph, dimension) = (rules.instance.graph(), rules.instance.dimension());
        let has_everyone = task.agents.len() == graph.agents();
        let messages = if !ascends {
            0
        } else if has_everyone {
            2 * graph.edge_count()
        } else {
            task.agents.iter().map(|&agent| graph.degree(agent as usize)).sum()
        };
        task.work.solver.costs.send(messages, dimension);
        task.for_each(
            shape,
            #[inline(always)]
            |agent, [sum, gap], context| {
                let (phi, pull) =
                    (shape.at_mut(phi, agent - first), shape.at_mut(pull, agent - first));
                let factor = match &rules.penalties {
                    Penalties::Uniform(mu_z) => {
                        sum_gaps(shape, x, agent, graph.neighbour_list(agent), sum);
                        0.5 * mu_z
                    }
                    Penalties::Bundled(bundles) => {
                        sum.fill(Block::ZERO);
                        for (map, members) in bundles.of(agent) {
                            sum_weighted_gaps(shape, x, agent, members, gap);
                            bundles.maps.add_product(shape, map, gap, sum);
                            let flops = map.flops(dimension as u64);
                            context.costs.compute(flops, flops);
                        }
                        0.5
                    }
                };
                for b in shape.blocks() {
                    let disagreement = sum[b] * factor;
                    if ascends {
                        phi[b] += disagreement;
                    }
                    pull[b] = phi[b] + disagreement;
                }
            },
        );
    }
}

/// `sum = Σ_j weight_j (x_i − x_j)` over the members of a bundle.
#[inline(always)]
fn sum_weighted_gaps<S: Shape>(
    shape: S,
    x: &[Block],
    agent: usize,
    members: &[Member],
    sum: &mut [Block],
) {
    let width = shape.width();
    for b in shape.blocks() {
        let (own, mut total) = (x[agent * width + b], Block::ZERO);
        for member in block_by_block(members.iter()) {
            total += (own - x[member.neighbour as usize * width + b]) * member.weight;
        }
        sum[b] = total;
    }
}

/// `sum = Σ_j (x_i − x_j)`. The cheaper `d_i x_i − Σ x_j` would make `Σφ_i` drift by its rounding.
#[inline(always)]
fn sum_gaps<S: Shape>(shape: S, x: &[Block], agent: usize, neighbours: &[u32], sum: &mut [Block]) {
    // Fours keep the chain of dependent additions short.
    let ((fours, rest), width) = (neighbours.as_chunks::<4>(), shape.width());
    for b in shape.blocks() {
        let (own, mut of_fours, mut of_rest) = (x[agent * width + b], Block::ZERO, Block::ZERO);
        for &[p, q, r, s] in fours {
            let [p, q, r, s] = [p as usize, q as usize, r as usize, s as usize];
            of_fours += ((own - x[p * width + b]) + (own - x[q * width + b]))
                + ((own - x[r * width + b]) + (own - x[s * width + b]));
        }
        for &neighbour in rest {
            of_rest += own - x[neighbour as usize * width + b];
        }
        sum[b] = of_rest + of_fours;
    }
}
