//! What an awake agent can compute. Each operation uses the caches, and counts its cost.

use super::Operators;
use super::holder::{Holder, HolderPart};
use super::newton::AugmentedLagrangian;
use super::penalty::{Bundles, Penalties};
use super::primal::{Primal, Solver, System};
use crate::cost::Costs;
use crate::iteration::StepKind;
use crate::linalg::{Block, Map, Shape, block_by_block, floats, floats_mut};

/// Two vectors that a step may overwrite.
pub(super) type Temporaries<'a> = [&'a mut [Block]; 2];

/// Agent `i` in one round.
pub(super) struct Agent<'a, 'holders, S> {
    pub shape: S,
    pub index: usize,
    pub round: u64,
    pub operators: &'a Operators,
    pub holders: &'a mut HolderPart<'holders>,
    pub solver: &'a mut Solver,
    /// A local tally, which can stay in registers.
    pub costs: &'a mut Costs,
}

impl<S: Shape> Agent<'_, '_, S> {
    /// `out += ∇f_i(x)`
    #[inline(always)]
    pub fn add_gradient(&mut self, x: &[Block], out: &mut [Block]) {
        let Primal { oracle, rows, .. } = &self.operators.primal;
        match rows {
            None => oracle.add_gradient(self.shape, self.index, x, out, self.costs),
            Some(rows) => {
                rows.add_gradient(self.index, floats(x), floats_mut(out));
                oracle.charge_gradient(self.index, rows.pass_flops(self.index), self.costs);
            }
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
        self.holders.get(self.shape, self.index)
    }

    /// `step = H_i⁻¹ slope`, with `J_i` taken at `x`. The safeguard may then shorten or refine a Newton step.
    #[inline(always)]
    pub fn solve(&mut self, x: &[Block], slope: &[Block], step: &mut [Block]) {
        let primal = &self.operators.primal;
        let d = primal.dimension;
        let kind = primal.newton.kind(self.index, self.round);
        step.fill(Block::ZERO);
        match primal.systems[self.index][kind as usize] {
            System::Cached(inverse) => {
                primal.inverses.add_product(self.shape, inverse, slope, step);
                let flops = inverse.flops(d as u64);
                self.costs.compute(flops, flops);
                if kind == StepKind::Newton {
                    primal.oracle.reuse_hessian(self.index, self.costs);
                    self.costs.compute(primal.factorisation_flops, 0);
                }
            }
            System::Afresh(place) => {
                let lagrangian = AugmentedLagrangian {
                    oracle: &primal.oracle,
                    agent: self.index,
                    fixed: &primal.fixed_parts[place as usize],
                    x: &floats(x)[..d],
                    slope: &floats(slope)[..d],
                };
                let accuracy = primal.control.accuracy(self.index, self.round);
                let Solver { newton, costs, .. } = self.solver;
                newton.solve(lagrangian, accuracy, &mut floats_mut(step)[..d], costs);
            }
            System::InRows => {
                let rows = primal.rows.as_ref().expect("such a system comes with a row space");
                let inner = &mut self.solver.per_row;
                let flops = rows.solve(self.index, floats(slope), floats_mut(step), inner);
                primal.oracle.reuse_hessian(self.index, self.costs);
                self.costs.compute(primal.factorisation_flops + 2 * (d as u64).pow(2), flops);
            }
            System::Never => {
                unreachable!("a system is prepared for every kind that an agent may take")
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
        let flops = map.flops(self.operators.primal.dimension as u64);
        self.costs.compute(flops, flops);
    }
}
