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

use super::Space;
use super::basis::Basis;
use super::prox::RowsProx;
use crate::driver::StepKind;
use crate::hippo::config::{Config, ProxAt};
use crate::hippo::mu_theta::MuThetas;
use crate::hippo::step::{Lagrangian, LocalStep, Prepared, StepRule, Subproblem, Workspace};
use crate::instance::Instance;
use crate::linalg::lanes::{add_combination, dot, vectorised};
use crate::linalg::{Field, Triangular, dense, matrix_bytes};
use crate::metric::{Map, Maps, Metric};
use crate::problem::{DenseRows, Loss, Oracle, Problem, Separable};
use crate::support::{Costs, factorisation_flops};

#[derive(Clone)]
pub(super) struct RowSpace {
    basis: Arc<Basis>,
    /// The columns of every `A_iᵀ`, and the targets.
    data: Arc<DenseRows>,
    /// The columns of every `G_i`.
    responses: Arc<Mat<f64>>,
    /// Those of `g`.
    terms: Arc<[Separable]>,
}

crate::support::opaque_debug!(RowSpace);

impl RowSpace {
    /// `None` unless the problem and the parameters have that form.
    pub fn of(instance: &Instance, config: &Config, costs: &mut Costs) -> Option<Self> {
        let problem = instance.problem();
        let [Metric::LowRank(edge)] = config.edge_penalty.shapes() else { return None };
        let is_plain_newton = |agent: usize| {
            !config.newton.may_take(agent, StepKind::Gradient)
                && config.damping[agent].as_scalar() == Some(0.0)
        };
        let fits = !config.is_matrix_free
            && config.mu_theta.multiple_of(edge).is_some()
            && config.prox_at == ProxAt::All
            && !config.rules.is_set(StepKind::Newton)
            && (0..instance.agents()).all(is_plain_newton)
            && problem.l1_weight().is_some();
        let data = fits.then(|| problem.least_squares_rows())??;
        let terms = problem.regulariser().separable_terms(problem.dimension())?.into();

        let basis = Basis::new(edge);
        let mut responses = basis.solve(data.columns.as_ref());
        // An error in `G_i` would move the optimum, and one correction takes it to rounding.
        responses += basis.solve((&data.columns - basis.times(responses.as_ref())).as_ref());
        costs.compute(0, 3 * basis.column_flops() * data.targets.len() as u64);
        Some(Self { basis: basis.into(), data: data.into(), responses: responses.into(), terms })
    }

    /// The multiple of `B` that a penalty is.
    fn multiple(&self, penalty: &Metric) -> f64 {
        penalty.multiple_of(&self.basis.matrix).expect("a row space has no other penalties")
    }

    /// `B v`
    fn image(&self, v: &[f64]) -> Vec<f64> {
        let mut image = vec![0.0; v.len()];
        self.basis.write_product(v, &mut image, &mut vec![0.0; self.basis.rank()]);
        image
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

    /// The flops of a product with `A_iᵀ` and one with `G_iᵀ`.
    fn pass_flops(&self, rows: usize) -> u64 {
        4 * (rows * self.terms.len()) as u64
    }
}

impl Space for RowSpace {
    fn stored(&self, mut points: Field) -> Field {
        points.iter_mut().for_each(|x| x.copy_from_slice(&self.image(x)));
        points
    }

    /// `x_i = θ + B⁻¹(u_i − Bθ)`, which loses fewer digits than `B⁻¹u_i`.
    fn points(&self, stored: &Field, theta: &Field) -> Option<Field> {
        let (theta, d) = (&theta[0], theta.dimension());
        let image = self.image(theta);
        let gaps: Vec<f64> =
            stored.iter().flat_map(|u| u.iter().zip(&image).map(|(u, image)| u - image)).collect();
        let offsets = self.basis.solve(MatRef::from_column_major_slice(&gaps, d, stored.count()));
        Some(Field::from_fn(stored.count(), d, |agent, k| theta[k] + offsets[(k, agent)]))
    }

    fn oracle(&self, problem: &Problem, _: &Config, _: &mut Costs) -> Oracle {
        Oracle::uncached(problem)
    }

    fn rule(&self, _: &Config, _: StepKind) -> Arc<dyn StepRule> {
        Arc::new(self.clone())
    }

    fn push_penalty(&self, maps: &mut Maps, penalty: &Metric, _: bool) -> Map {
        maps.push(&Metric::Scalar(self.multiple(penalty)))
    }

    fn mu_theta(&self, mu: &Metric, _: &Problem, holders: f64) -> MuThetas {
        let Self { basis, terms, .. } = self.clone();
        let beta = self.multiple(mu);
        Box::new(move || Box::new(RowsProx::new(basis.clone(), terms.clone(), holders, beta)))
    }
}

impl StepRule for RowSpace {
    fn bytes(&self, problem: &Problem) -> f64 {
        2.0 * matrix_bytes(self.data.targets.len() / problem.losses().len())
    }

    fn flops(&self, _: &dyn Loss) -> u64 {
        2 * self.pass_flops(self.data.spans[0].len())
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, costs: &mut Costs) -> Prepared {
        let rows = self.data.spans[subproblem.place].clone();
        let count = rows.len();
        let mut gram = Mat::zeros(count, count);
        let own = self.data.columns.subcols(rows.start, count).transpose();
        dense::add_lower_product(&mut gram, own, self.responses.subcols(rows.start, count));
        costs.compute(0, (count * count * self.terms.len()) as u64);
        let factor = Triangular::with_room(0);
        let inner = vec![0.0; count];
        let mut step = RowsStep { space: self.clone(), rows, gram, alpha: 0.0, factor, inner };
        step.reset(subproblem, costs);
        Prepared::Own(Box::new(step))
    }
}

/// One agent's Newton step.
struct RowsStep {
    space: RowSpace,
    rows: Range<usize>,
    /// `A_i G_i`
    gram: Mat<f64>,
    alpha: f64,
    /// Of `α_i I + A_i G_i`.
    factor: Triangular,
    /// Room for one number a row.
    inner: Vec<f64>,
}

impl LocalStep for RowsStep {
    fn add_gradient(
        &mut self,
        (oracle, place): (&Oracle, usize),
        u: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        let Self { space, rows, .. } = self;
        let term = |row: usize| (space.response(row, u) - space.data.targets[row], space.row(row));
        add_combination(out, rows.clone().map(term));
        oracle.charge_gradient(place, space.pass_flops(rows.len()), costs);
    }

    /// `step = B H_i⁻¹ slope`
    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], work: &mut Workspace) {
        let Self { space, rows, alpha, factor, inner, .. } = self;
        let Lagrangian { subproblem, slope, .. } = *lagrangian;
        // Backwards, since the gradient has just left the last rows in the cache.
        for (row, entry) in rows.clone().zip(inner.iter_mut()).rev() {
            *entry = space.response(row, slope);
        }
        let flops = factor.solve(inner) + space.pass_flops(rows.len());
        step.iter_mut().zip(slope).for_each(|(step, slope)| *step = slope * alpha.recip());
        let term = |(row, entry): (usize, &f64)| (-entry / *alpha, space.row(row));
        add_combination(step, rows.clone().zip(&*inner).map(term));

        let d = step.len();
        subproblem.oracle.reuse_hessian(subproblem.place, &mut work.costs);
        work.costs.compute(factorisation_flops(d) + 2 * (d as u64).pow(2), flops);
    }

    fn reset(&mut self, subproblem: &Subproblem<'_>, costs: &mut Costs) {
        let multiple = |(weight, penalty)| weight * self.space.multiple(penalty);
        self.alpha = subproblem.fixed.penalties().map(multiple).sum();
        let mut matrix = self.gram.clone();
        Metric::Scalar(self.alpha).add_to(&mut matrix, 1.0);
        self.factor = Triangular::of(&matrix);
        costs.compute(0, factorisation_flops(self.rows.len()));
    }
}
