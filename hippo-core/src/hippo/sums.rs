//! A round in the `φ` form, in which an agent keeps only the sum `φ_i` of its edges' duals.
//!
//! ```text
//! pull_i = φ_i + ½ Σ_j K_ij (x_i − x_j)
//! x_i⁺, θ⁺ and λ⁺ as in a paired waking
//! φ_i⁺   = φ_i + ½ Σ_j K_ij (x_i⁺ − x_j⁺)
//! ```
//!
//! This is the paper's Algorithm 1, which is the `printed` protocol. When all agents wake together on
//! reliable links it has the iterates of `paired` at half the cost, so such a `paired` run uses it too.

use super::agent::{Agent, Temporaries};
use super::paired::{descend, update_holder};
use super::penalty::{Bundles, Member, Penalties};
use crate::linalg::{Block, Field, Shape, block_by_block, floats};
use crate::metric::{Map, Maps};

pub(super) struct Sums {
    pub phi: Field,
    /// `φ_i + ½ Σ_j K_ij (x_i − x_j)`, as of each agent's last exchange.
    pub pull: Field,
    /// Whether no `x` has moved since, so that the next primal update can reuse it.
    pub is_current: bool,
}

/// Why agents read their neighbours' `x`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exchange {
    /// To update `φ_i`, and then the pull.
    DualUpdate,
    /// To bring the pull up to date.
    PullOnly,
}

/// Updates `x_i`, and the agent's `θ` and `λ` if it holds `g`.
#[inline(always)]
pub(super) fn step<S: Shape>(
    agent: &mut Agent<'_, '_, S>,
    x: &mut [Block],
    pull: &[Block],
    [slope, step]: Temporaries<'_>,
) {
    slope.copy_from_slice(pull);
    descend(agent, x, slope, step);
    if let Some(holder) = agent.holder() {
        update_holder(floats(x), holder);
    }
}

/// Updates the agent's `phi` and `pull` from every agent's `x`. If all edges share one matrix, it only leaves
/// the agent's weighted gaps in `pull`, for [`multiply_gaps`].
#[inline(always)]
pub(super) fn exchange<S: Shape>(
    agent: &mut Agent<'_, '_, S>,
    purpose: Exchange,
    x: &[Block],
    phi: &mut [Block],
    pull: &mut [Block],
    [sum, gap]: Temporaries<'_>,
) {
    let shape = agent.shape;
    let operators = agent.operators;
    // factor · sum = ½ Σ_j K_ij (x_i − x_j)
    let factor = match &operators.penalties {
        Penalties::Uniform(mu_z) => {
            let neighbours = operators.graph().neighbour_list(agent.index);
            sum_gaps(shape, x, agent.index, neighbours, sum);
            0.5 * mu_z
        }
        Penalties::Bundled(Bundles { common: Some(Map::Dense(_)), members, .. }) => {
            let own = &members[operators.graph().span(agent.index)];
            return sum_weighted_gaps(shape, x, agent.index, own, pull);
        }
        Penalties::Bundled(bundles) => {
            sum.fill(Block::ZERO);
            for (map, members) in bundles.of(agent.index) {
                sum_weighted_gaps(shape, x, agent.index, members, gap);
                agent.add_bundle_product(bundles, map, gap, sum);
            }
            0.5
        }
    };
    update_duals(shape, purpose, (sum, factor), phi, pull);
}

/// The rest of an exchange under one `common` matrix. Taken together, the agents' products overlap.
#[inline(always)]
pub(super) fn multiply_gaps<S: Shape>(
    shape: S,
    (maps, common): (&Maps, Map),
    purpose: Exchange,
    phi: &mut [Block],
    pull: &mut [Block],
    sum: &mut [Block],
) {
    sum.fill(Block::ZERO);
    maps.add_product(shape, common, pull, sum);
    update_duals(shape, purpose, (sum, 0.5), phi, pull);
}

/// With `factor · sum = ½ Σ_j K_ij (x_i − x_j)`.
#[inline(always)]
fn update_duals<S: Shape>(
    shape: S,
    purpose: Exchange,
    (sum, factor): (&[Block], f64),
    phi: &mut [Block],
    pull: &mut [Block],
) {
    for b in shape.blocks() {
        let disagreement = sum[b] * factor;
        if purpose == Exchange::DualUpdate {
            phi[b] += disagreement;
        }
        pull[b] = phi[b] + disagreement;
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
    let (fours, rest) = members.as_chunks::<4>();
    let width = shape.width();
    for b in shape.blocks() {
        let own = x[agent * width + b];
        let gap =
            |member: &Member| (own - x[member.neighbour as usize * width + b]) * member.weight;
        let mut of_fours = Block::ZERO;
        let mut of_rest = Block::ZERO;
        for [p, q, r, s] in block_by_block(fours.iter()) {
            of_fours += (gap(p) + gap(q)) + (gap(r) + gap(s));
        }
        for member in block_by_block(rest.iter()) {
            of_rest += gap(member);
        }
        sum[b] = of_rest + of_fours;
    }
}

/// `sum = Σ_j (x_i − x_j)`. The cheaper `d_i x_i − Σ x_j` would make `Σφ_i` drift by its rounding.
#[inline(always)]
fn sum_gaps<S: Shape>(shape: S, x: &[Block], agent: usize, neighbours: &[u32], sum: &mut [Block]) {
    // Fours keep the chain of dependent additions short.
    let (fours, rest) = neighbours.as_chunks::<4>();
    let width = shape.width();
    for b in shape.blocks() {
        let own = x[agent * width + b];
        let mut of_fours = Block::ZERO;
        let mut of_rest = Block::ZERO;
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
