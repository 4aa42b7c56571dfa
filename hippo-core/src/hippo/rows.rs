//! Newton steps of a wide least-squares problem, in the space of each agent's rows.
//!
//! Here every `K_ij` and `μ_θ` is a multiple of one matrix `B`, so that `H_i = A_iᵀA_i + α_i B`. An agent
//! stores `u_i = B x_i` in place of `x_i`, which turns each product with a penalty into a multiple. With
//! `G_i = B⁻¹A_iᵀ`, the rest of its step is
//!
//! ```text
//! ∇f_i(x_i)  = A_iᵀ(G_iᵀu_i − b_i)
//! B H_i⁻¹ s  = (s − A_iᵀ(α_i I + A_i G_i)⁻¹ G_iᵀs)/α_i
//! ```
//!
//! The duals, the messages and `θ` are the usual ones.

use std::ops::Range;
use std::sync::Arc;

use faer::{Mat, MatRef};

use super::{Config, ProxAt, penalty};
use crate::cost::{Costs, factorisation_flops};
use crate::instance::Instance;
use crate::iteration::StepKind;
use crate::linalg::dense;
use crate::linalg::lanes::{add_combination, dot, vectorised};
use crate::linalg::{DiagonalPlusGram, Field, Triangular};
use crate::metric::Metric;
use crate::problem::DenseRows;

pub(super) struct RowSpace {
    /// `B`
    pub shape: Arc<DiagonalPlusGram>,
    /// The columns of every `A_iᵀ`, and the targets.
    data: DenseRows,
    /// The columns of every `G_i`.
    responses: Mat<f64>,
    systems: Vec<System>,
}

/// One agent's.
struct System {
    rows: Range<usize>,
    /// `A_i G_i`
    gram: Mat<f64>,
    /// The edges' part of `α_i`.
    edges: f64,
    alpha: f64,
    /// Of `α_i I + A_i G_i`.
    factor: Triangular,
}

impl RowSpace {
    /// `None` unless the problem and the parameters have that form.
    pub fn of(instance: &Instance, config: &Config, costs: &mut Costs) -> Option<Self> {
        let problem = instance.problem();
        let Metric::LowRank(mu_theta) = &config.mu_theta else { return None };
        let [Metric::LowRank(edge)] = config.edge_penalty.shapes() else { return None };
        let is_plain_newton = |agent: usize| {
            !config.newton.may_take(agent, StepKind::Gradient)
                && config.damping[agent].as_scalar() == Some(0.0)
        };
        let fits = Arc::ptr_eq(&mu_theta.shape, &edge.shape)
            && config.prox_at == ProxAt::All
            && config.gradient_holders.is_none()
            && (0..instance.agents()).all(is_plain_newton)
            && problem.l1_weight().is_some();
        let data = fits.then(|| problem.least_squares_rows())??;

        let shape = Arc::clone(&edge.shape);
        let mut responses = shape.solve(data.columns.as_ref());
        // An error in `G_i` would move the optimum, and one correction takes it to rounding.
        responses += shape.solve((&data.columns - shape.times(responses.as_ref())).as_ref());
        costs.compute(0, 3 * shape.column_flops() * data.targets.len() as u64);

        let system = |(rows, bundles): (&Range<usize>, Vec<(usize, f64)>)| {
            let edges: f64 = bundles.iter().map(|(_, multiple)| multiple * edge.weight).sum();
            let count = rows.len();
            let mut gram = Mat::zeros(count, count);
            let own = data.columns.subcols(rows.start, count).transpose();
            dense::add_lower_product(&mut gram, own, responses.subcols(rows.start, count));
            costs.compute(0, (count * count * shape.dimension()) as u64);
            System {
                rows: rows.clone(),
                gram,
                edges,
                alpha: edges,
                factor: Triangular::with_room(0),
            }
        };
        let bundles = penalty::bundle_weights(&config.edge_penalty, instance);
        let systems = data.spans.iter().zip(bundles).map(system).collect();
        let mut space = Self { shape, data, responses, systems };
        space.factor_systems(mu_theta.weight, costs);
        Some(space)
    }

    /// Prepares each agent's system for `μ_θ = βB`.
    pub fn factor_systems(&mut self, beta: f64, costs: &mut Costs) {
        for system in &mut self.systems {
            system.alpha = system.edges + beta;
            let mut matrix = system.gram.clone();
            Metric::Scalar(system.alpha).add_to(&mut matrix, 1.0);
            system.factor = Triangular::of(&matrix);
            costs.compute(0, factorisation_flops(system.rows.len()));
        }
    }

    /// The most rows that an agent has.
    pub fn most_rows(&self) -> usize {
        self.systems.iter().map(|system| system.rows.len()).max().unwrap_or(0)
    }

    /// The flops of a product with `A_iᵀ` and one with `G_iᵀ`.
    pub fn pass_flops(&self, agent: usize) -> u64 {
        4 * (self.systems[agent].rows.len() * self.shape.dimension()) as u64
    }

    /// `out += ∇f_i(x_i)`
    pub fn add_gradient(&self, agent: usize, u: &[f64], out: &mut [f64]) {
        let term = |row: usize| (self.response(row, u) - self.data.targets[row], self.row(row));
        add_combination(out, self.systems[agent].rows.clone().map(term));
    }

    /// `step = B H_i⁻¹ slope`, and its flops. `inner` is room for one number a row.
    pub fn solve(&self, agent: usize, slope: &[f64], step: &mut [f64], inner: &mut [f64]) -> u64 {
        let System { rows, alpha, factor, .. } = &self.systems[agent];
        let inner = &mut inner[..rows.len()];
        // Backwards, since the gradient has just left the last rows in the cache.
        for (row, entry) in rows.clone().zip(inner.iter_mut()).rev() {
            *entry = self.response(row, slope);
        }
        let flops = factor.solve(inner);
        step.iter_mut().zip(slope).for_each(|(step, slope)| *step = slope * alpha.recip());
        add_combination(
            step,
            rows.clone().zip(&*inner).map(|(row, it)| (-it / alpha, self.row(row))),
        );
        flops + self.pass_flops(agent)
    }

    /// `a`
    fn row(&self, row: usize) -> &[f64] {
        self.data.columns.col_as_slice(row)
    }

    /// `aᵀB⁻¹v`
    fn response(&self, row: usize, v: &[f64]) -> f64 {
        vectorised(
            #[inline(always)]
            || dot(self.responses.col_as_slice(row), v),
        )
    }

    /// Every `u_i = B x_i`.
    pub fn to_stored(&self, x: &Field) -> Field {
        let mut stored = x.clone();
        let mut inner = vec![0.0; self.shape.rank()];
        for (x, u) in x.iter().zip(stored.iter_mut()) {
            self.shape.write_product(x, u, &mut inner);
        }
        stored
    }

    /// Every `x_i = θ + B⁻¹(u_i − Bθ)`. For a `θ` near them, that loses fewer digits than `B⁻¹u_i`.
    pub fn to_points(&self, stored: &Field, theta: &[f64]) -> Field {
        let d = theta.len();
        let mut image = vec![0.0; d];
        self.shape.write_product(theta, &mut image, &mut vec![0.0; self.shape.rank()]);
        let gaps: Vec<f64> =
            stored.iter().flat_map(|u| u.iter().zip(&image).map(|(u, image)| u - image)).collect();
        let offsets = self.shape.solve(MatRef::from_column_major_slice(&gaps, d, stored.count()));
        Field::from_fn(stored.count(), d, |agent, k| theta[k] + offsets[(k, agent)])
    }
}
