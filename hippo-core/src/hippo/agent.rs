//! What an awake agent can compute. Each operation uses the caches, and counts its cost.

use super::holder::{Holder, HolderPart};
use super::operators::Operators;
use super::penalty::{Bundles, Penalties};
use super::step::{Lagrangian, Workspace};
use super::steps::{Steps, System};
use crate::driver::StepKind;
use crate::linalg::{Block, Shape, block_by_block, floats, floats_mut};
use crate::metric::Map;
use crate::support::{Costs, factorisation_flops};

/// Two vectors that a step may overwrite.
pub(super) type Temporaries<'a> = [&'a mut [Block]; 2];

/// Agent `i` in one round.
pub(super) struct Agent<'a, 'holders, S> {
    pub shape: S,
    pub dimension: usize,
    pub index: usize,
    pub round: u64,
    pub operators: &'a Operators,
    pub holders: &'a mut HolderPart<'holders>,
    pub steps: &'a mut Steps,
    pub work: &'a mut Workspace,
    /// A local tally, which can stay in registers.
    pub costs: &'a mut Costs,
}

impl<S: Shape> Agent<'_, '_, S> {
    /// Its `H_i`, for the kind of step that it takes in this round.
    #[inline(always)]
    pub fn system(&self) -> System {
        self.steps.system(self.index, self.operators.newton.kind(self.index, self.round))
    }

    /// `out += ∇f_i(x)`
    #[inline(always)]
    pub fn add_gradient(&mut self, system: System, x: &[Block], out: &mut [Block]) {
        let Self { shape, dimension: d, index, operators, .. } = *self;
        match system {
            System::Constant(..) => operators.oracle.add_gradient(shape, index, x, out, self.costs),
            System::Own(own) => self.steps.own[own as usize].add_gradient(
                (&operators.oracle, index),
                &floats(x)[..d],
                &mut floats_mut(out)[..d],
                &mut self.work.costs,
            ),
        }
    }

    /// `λ + μ_θ(x_i − θ)`, if the agent holds `g`.
    #[inline(always)]
    pub fn pull_of_g(&self) -> Option<&[Block]> {
        self.holders.pull(self.shape, self.index)
    }

    /// Its `θ`, `λ` and `μ_θ`, if it holds `g`.
    #[inline(always)]
    pub fn holder(&mut self) -> Option<Holder<'_>> {
        self.holders.get(self.shape, self.index, self.work)
    }

    /// `step = H_i⁻¹ slope`, with `J_i` taken at `x`.
    #[inline(always)]
    pub fn solve(&mut self, system: System, x: &[Block], slope: &[Block], step: &mut [Block]) {
        let Self { dimension: d, operators, .. } = *self;
        step.fill(Block::ZERO);
        match system {
            System::Constant(inverse, counts_as) => {
                self.steps.inverses.add_product(self.shape, inverse, slope, step);
                let flops = inverse.flops(d as u64);
                self.costs.compute(flops, flops);
                if counts_as == StepKind::Newton {
                    operators.oracle.reuse_hessian(self.index, self.costs);
                    self.costs.compute(factorisation_flops(d), 0);
                }
            }
            System::Own(own) => {
                let lagrangian = &Lagrangian {
                    subproblem: &operators.subproblem(self.index),
                    round: self.round,
                    x: &floats(x)[..d],
                    slope: &floats(slope)[..d],
                };
                self.steps.own[own as usize].solve(
                    lagrangian,
                    &mut floats_mut(step)[..d],
                    self.work,
                );
            }
        }
    }

    /// `ends[j] += K_ij v` for each neighbour `j`.
    #[inline(always)]
    pub fn add_penalty_to_each_edge(
        &mut self,
        v: &[Block],
        ends: &mut [Block],
        scratch: &mut [Block],
    ) {
        let shape = self.shape;
        match &self.operators.penalties {
            Penalties::Uniform(mu_z) => {
                for b in shape.blocks() {
                    let product = v[b] * *mu_z;
                    for end in block_by_block(ends.chunks_exact_mut(shape.width())) {
                        end[b] += product;
                    }
                }
            }
            Penalties::Bundled(bundles) => {
                let product = scratch;
                for (map, members) in bundles.of(self.index) {
                    product.fill(Block::ZERO);
                    self.add_bundle_product(bundles, map, v, product);
                    for member in members {
                        let end = shape.at_mut(ends, member.end as usize);
                        shape.blocks().for_each(|b| end[b] += product[b] * member.weight);
                    }
                }
            }
        }
    }

    /// `out += map · v`, for the matrix that a bundle of the agent's edges shares.
    #[inline(always)]
    pub fn add_bundle_product(
        &mut self,
        bundles: &Bundles,
        map: Map,
        v: &[Block],
        out: &mut [Block],
    ) {
        bundles.maps.add_product(self.shape, map, v, out);
        let flops = map.flops(self.dimension as u64);
        self.costs.compute(flops, flops);
    }
}
