//! What the second-order rivals share: each agent's Hessian, shifted and factored.

use faer::Mat;

use super::first_order::Agents;
use crate::linalg::{Cholesky, add_scaled, dot};
use crate::support::Requirement::{self, Lockstep, NoCompression, NoOutage, NoRegulariser};
use crate::support::{Costs, factorisation_flops};

/// They have no proximal step, and their steps assume one `W` throughout.
pub(super) const NEEDS: &[Requirement] = &[NoRegulariser, NoOutage, NoCompression, Lockstep];

/// `∇²f_i(x_i) + s_i I` for the agents that ask for it. That of a quadratic is factored once.
pub(super) struct LocalNewton {
    shifts: Vec<f64>,
    factors: Vec<Option<Cholesky>>,
}

impl LocalNewton {
    pub fn new(shifts: Vec<f64>) -> Self {
        Self { factors: shifts.iter().map(|_| None).collect(), shifts }
    }

    /// Takes an agent's Hessian at its current point.
    pub fn factor(&mut self, agents: &mut Agents, agent: usize) {
        let Agents { oracle, x, costs, .. } = agents;
        let d = x.dimension();
        let flops = factorisation_flops(d);
        let is_quadratic = oracle.loss(agent).is_quadratic();
        if is_quadratic {
            oracle.reuse_hessian(agent, costs);
            if self.factors[agent].is_some() {
                return costs.compute(flops, 0);
            }
        }
        let mut matrix = match is_quadratic {
            true => oracle.constant_hessian(agent, costs),
            false => {
                let mut hessian = Mat::zeros(d, d);
                oracle.add_hessian(agent, &x[agent], &mut hessian, costs);
                hessian
            }
        };
        (0..d).for_each(|k| matrix[(k, k)] += self.shifts[agent]);
        self.factors[agent].get_or_insert_with(|| Cholesky::new(d)).factor(&matrix);
        costs.compute(flops, flops);
    }

    /// `v ← (∇²f_i + s_i I)⁻¹ v`
    pub fn solve(&self, agent: usize, v: &mut [f64], costs: &mut Costs) {
        self.factored(agent, costs).solve(v);
    }

    /// `out += factor · (∇²f_i + s_i I) v`, as `L(Lᵀv)`.
    pub fn add_product(
        &self,
        agent: usize,
        factor: f64,
        v: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        let lower = self.factored(agent, costs).lower();
        for k in 0..v.len() {
            let column = &lower.col_as_slice(k)[k..];
            add_scaled(&mut out[k..], factor * dot(column, &v[k..]), column);
        }
    }

    /// The factor, with a charge for its two triangular products.
    fn factored(&self, agent: usize, costs: &mut Costs) -> &Cholesky {
        let factor = self.factors[agent].as_ref().expect("a step factors its system first");
        let flops = 2 * (factor.lower().nrows() as u64).pow(2);
        costs.compute(flops, flops);
        factor
    }
}
