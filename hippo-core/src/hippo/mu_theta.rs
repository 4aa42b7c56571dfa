//! A holder's `μ_θ`: its prox and its product. With `h` holders, the prox of `g/h` in `μ_θ` is that of `g` in `hμ_θ`.

use std::sync::Arc;

use super::step::Workspace;
use crate::linalg::Triangular;
use crate::metric::Metric;
use crate::problem::Problem;
use crate::problem::prox::scaled::{
    FullMetric, KeptFactor, Model, ScaledProx, SpikedMetric, SpikedProx,
};

/// One holder's `μ_θ`, with what its prox keeps from step to step.
pub(crate) trait MuTheta: Send + Sync {
    /// `theta = argmin g(θ)/h + ½‖θ − x − μ_θ⁻¹λ‖²_{μ_θ}`, from the last `θ`.
    fn prox(&mut self, x: &[f64], lambda: &[f64], theta: &mut [f64], work: &mut Workspace);

    /// `out = μ_θ(x − θ)`, for the `θ` of the last prox.
    fn times_difference(&mut self, x: &[f64], theta: &[f64], out: &mut [f64], work: &mut Workspace);

    /// Becomes `stiffer`, a multiple of itself, if it can do so in place; and returns the multiple.
    fn stiffen(&mut self, _stiffer: &Metric) -> Option<f64> {
        None
    }
}

/// Makes the [`MuTheta`] of any holder that has one metric and one term.
pub(crate) type MuThetas = Box<dyn Fn() -> Box<dyn MuTheta> + Send + Sync>;

/// For `h` `holders` of the `problem`'s regulariser that store `x_i` itself.
pub(crate) fn plain(mu: &Metric, problem: Problem, holders: f64) -> MuThetas {
    let d = problem.dimension();
    let g = problem.regulariser();
    // The prox of a sum is a small problem in any metric, which keeps its multipliers and is counted.
    let prox_takes_it =
        (mu.as_scalar().is_some() || g.takes_unequal_weights()) && g.summands().is_empty();
    if let Some(mu) = mu.as_diagonal(d).filter(|_| prox_takes_it) {
        let diagonal = Arc::new(Diagonal {
            inverse_mu: mu.iter().map(|mu| mu.recip()).collect(),
            prox_weights: mu.iter().map(|mu| mu * holders).collect(),
            mu,
            problem,
        });
        return Box::new(move || Box::new(Arc::clone(&diagonal)));
    }
    if let Metric::LowRank(mu) = mu
        && let Some(metric) = SpikedMetric::new(&problem, mu.with_weight(holders * mu.weight))
    {
        let metric = Arc::new(metric);
        return Box::new(move || {
            Box::new(Spiked {
                metric: Arc::clone(&metric),
                holders,
                factor: None,
                ascent: vec![0.0; d],
            })
        });
    }
    let metric = FullMetric::new(mu.dense(d) * holders, problem.regulariser());
    let shared = Arc::new((problem, metric));
    Box::new(move || {
        let factor = KeptFactor::new(&shared.1);
        Box::new(Full { shared: Arc::clone(&shared), holders, factor })
    })
}

/// One that the prox of `g` takes as its weights.
struct Diagonal {
    problem: Problem,
    mu: Vec<f64>,
    inverse_mu: Vec<f64>,
    prox_weights: Vec<f64>,
}

impl MuTheta for Arc<Diagonal> {
    fn prox(&mut self, x: &[f64], lambda: &[f64], theta: &mut [f64], _: &mut Workspace) {
        let Diagonal { problem, inverse_mu, prox_weights, .. } = &**self;
        for ((theta, x), (lambda, inverse_mu)) in
            theta.iter_mut().zip(x).zip(lambda.iter().zip(inverse_mu))
        {
            *theta = x + lambda * inverse_mu;
        }
        problem.regulariser().prox(theta, prox_weights);
    }

    fn times_difference(&mut self, x: &[f64], theta: &[f64], out: &mut [f64], _: &mut Workspace) {
        for ((out, mu), (x, theta)) in out.iter_mut().zip(&self.mu).zip(x.iter().zip(theta)) {
            *out = mu * (x - theta);
        }
    }
}

/// One that is diagonal plus low rank.
struct Spiked {
    /// `hμ_θ`
    metric: Arc<SpikedMetric>,
    holders: f64,
    factor: Option<Triangular>,
    /// `μ_θ(x − θ)`, which the prox finds on its way.
    ascent: Vec<f64>,
}

impl MuTheta for Spiked {
    fn prox(&mut self, x: &[f64], lambda: &[f64], theta: &mut [f64], work: &mut Workspace) {
        let Self { metric, holders, factor, ascent } = self;
        let solver = work.room.get(|| SpikedProx::new(x.len()));
        let flops = solver.minimise((metric, factor), (x, lambda, *holders), theta);
        work.costs.compute(flops, flops);
        let terms = solver.subgradient(metric, x, theta).zip(lambda);
        for (ascent, (subgradient, lambda)) in ascent.iter_mut().zip(terms) {
            *ascent = subgradient / *holders - lambda;
        }
    }

    fn times_difference(&mut self, _: &[f64], _: &[f64], out: &mut [f64], _: &mut Workspace) {
        out.copy_from_slice(&self.ascent);
    }
}

/// Any other, whose prox is a small problem.
struct Full {
    /// For `g`, and `hμ_θ`.
    shared: Arc<(Problem, FullMetric)>,
    holders: f64,
    factor: KeptFactor,
}

impl MuTheta for Full {
    fn prox(&mut self, x: &[f64], lambda: &[f64], theta: &mut [f64], work: &mut Workspace) {
        let (problem, metric) = &*self.shared;
        let (solver, slope) = work.room.get(|| (ScaledProx::default(), vec![0.0; theta.len()]));
        // About the last θ, the quadratic has the slope h(μ_θ(θ − x) − λ).
        for k in 0..theta.len() {
            slope[k] = -self.holders * lambda[k];
        }
        metric.add_product_of(|k| theta[k] - x[k], slope);
        let model = Model { regulariser: problem.regulariser(), metric, centre: theta, slope };
        let (next, solver_flops) = solver.minimise(model, &mut self.factor);
        theta.copy_from_slice(next);
        let flops = solver_flops + product_flops(theta.len());
        work.costs.compute(flops, flops);
    }

    fn times_difference(
        &mut self,
        x: &[f64],
        theta: &[f64],
        out: &mut [f64],
        work: &mut Workspace,
    ) {
        let (_, metric) = &*self.shared;
        out.fill(0.0);
        metric.add_product_of(|k| (x[k] - theta[k]) / self.holders, out);
        work.costs.compute(product_flops(theta.len()), product_flops(theta.len()));
    }
}

fn product_flops(dimension: usize) -> u64 {
    2 * (dimension as u64).pow(2)
}
