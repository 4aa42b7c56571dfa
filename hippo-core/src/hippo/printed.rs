//! Algorithm 1's form: each agent keeps only the sum `φ_i` of its edges' duals.

use super::Rules;
use super::penalty::Penalties;
use super::primal::Workspace;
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
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { task, ascends, x, phi, pull } = self;
        let (rules, first) = (task.rules, task.first);
        let (graph, dimension) = (rules.instance.graph(), rules.instance.dimension());
        let has_everyone = task.agents.len() == graph.agents();
        if has_everyone {
            rules.sum_by_edge(shape, x, pull, task.work);
        }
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
                    Penalties::PerEnd { .. } if has_everyone => {
                        sum.copy_from_slice(pull);
                        0.5
                    }
                    Penalties::PerEnd { maps, of_end, .. } => {
                        sum.fill(Block::ZERO);
                        for (neighbour, &penalty) in
                            graph.neighbours(agent).zip(&of_end[graph.span(agent)])
                        {
                            write_gap(shape, x, [agent, neighbour], gap);
                            maps.add_product(shape, penalty, gap, sum);
                            let flops = penalty.flops(dimension as u64);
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

impl Rules {
    /// `sums[i] = Σ_j K_ij (x_i − x_j)` for every agent, unless the penalty is uniform.
    ///
    /// An edge's two terms differ only in sign, so one product serves both agents. Each still gets
    /// its terms in the order of its neighbours, and is charged for them, as if it worked alone.
    #[inline(always)]
    fn sum_by_edge<S: Shape>(
        &self,
        shape: S,
        x: &[Block],
        sums: &mut [Block],
        work: &mut Workspace,
    ) {
        let Penalties::PerEnd { maps, edges, .. } = &self.penalties else { return };
        let ([one, two], dimension, mut flops) =
            (&mut work.vectors, self.instance.dimension() as u64, 0);
        sums.fill(Block::ZERO);
        for &([i, j], penalty) in edges {
            let (mut first_stack, mut second_stack) = ([Block::ZERO], [Block::ZERO]);
            let (gap, term) =
                (shape.temporary(&mut first_stack, one), shape.temporary(&mut second_stack, two));
            let (i, j) = (i as usize, j as usize);
            write_gap(shape, x, [i, j], gap);
            term.fill(Block::ZERO);
            maps.add_product(shape, penalty, gap, term);
            for b in shape.blocks() {
                sums[i * shape.width() + b] += term[b];
                sums[j * shape.width() + b] -= term[b];
            }
            flops += 2 * penalty.flops(dimension);
        }
        work.solver.costs.compute(flops, flops);
    }
}

/// `gap = x_i − x_j`
#[inline(always)]
fn write_gap<S: Shape>(shape: S, x: &[Block], [i, j]: [usize; 2], gap: &mut [Block]) {
    let (own, other) = (shape.at(x, i), shape.at(x, j));
    for b in shape.blocks() {
        gap[b] = own[b] - other[b];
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
