//! Newton steps whose Hessian cannot be cached.

use faer::Mat;

use crate::cost::factorisation_flops;
use crate::linalg::dense::Cholesky;
use crate::linalg::{add_scaled, dot};
use crate::method::Oracle;
use crate::{Costs, Metric};

/// How far an agent goes in minimising its own augmented Lagrangian.
#[derive(Clone, Copy)]
pub(super) enum Effort {
    OneStep,
    /// Safe steps, until the squared Newton decrement is within this allowance.
    Within(f64),
}

impl Effort {
    /// The safeguard's effort after this many `epochs`, for an agent with this `|f_i(0)|`. The allowances'
    /// square roots have a finite sum, as the proof of convergence needs. One step nearly always meets them.
    pub fn safeguarded(loss_scale: f64, epochs: f64) -> Self {
        Self::Within(loss_scale / (1.0 + epochs).powi(3))
    }
}

/// An agent's augmented Lagrangian about its current point.
#[derive(Clone, Copy)]
pub(super) struct Local<'a> {
    pub oracle: &'a Oracle,
    pub agent: usize,
    /// `H_i − J_i`
    pub fixed: &'a Metric,
    pub x: &'a [f64],
    /// The gradient at `x`.
    pub slope: &'a [f64],
}

/// Space for one Newton system at a time.
pub(super) struct NewtonSolver {
    matrix: Mat<f64>,
    cholesky: Cholesky,
    trial: Vec<f64>,
    inner: [Vec<f64>; 4],
}

impl NewtonSolver {
    pub fn new(dimension: usize) -> Self {
        let vector = || vec![0.0; dimension];
        Self {
            matrix: Mat::zeros(dimension, dimension),
            cholesky: Cholesky::new(dimension),
            trial: vector(),
            inner: [(); 4].map(|()| vector()),
        }
    }

    /// Writes `u = x − x⁺`.
    pub fn solve(&mut self, local: Local<'_>, effort: Effort, u: &mut [f64], costs: &mut Costs) {
        self.direction(local, u, costs);
        if let Effort::Within(allowance) = effort {
            let decrement = dot(local.slope, u);
            self.safeguard(local, u, costs);
            if decrement > allowance {
                self.refine(local, allowance, u, costs);
            }
        }
    }

    /// `u = (∇²f_i(x) + fixed)⁻¹ slope`
    fn direction(&mut self, local: Local<'_>, u: &mut [f64], costs: &mut Costs) {
        self.matrix.fill(0.0);
        local.fixed.add_to(&mut self.matrix, 1.0);
        local.oracle.add_hessian(local.agent, local.x, &mut self.matrix, costs);
        self.cholesky.factor(&self.matrix);
        u.copy_from_slice(local.slope);
        self.cholesky.solve(u);
        let flops = factorisation_flops(u.len()) + 2 * (u.len() as u64).pow(2);
        costs.compute(flops, flops);
    }

    /// Halves `u` until it meets Armijo's rule on the augmented Lagrangian. A halved step is
    /// HIPPO's step with a larger `Δ_i`, and near the optimum no step is halved.
    fn safeguard(&mut self, local: Local<'_>, u: &mut [f64], costs: &mut Costs) {
        const SUFFICIENT_DECREASE: f64 = 0.4;
        for _ in 0..60 {
            self.trial.fill(0.0);
            local.fixed.add_product(u, 0.5, &mut self.trial);
            let (fall, penalty_rise) = (dot(local.slope, u), dot(&self.trial, u));
            self.trial.iter_mut().zip(&*u).for_each(|(trial, u)| *trial = -u);
            let rise =
                penalty_rise + local.oracle.divergence(local.agent, local.x, &self.trial, costs);
            if rise <= (1.0 - SUFFICIENT_DECREASE) * fall || fall <= 0.0 {
                return;
            }
            u.iter_mut().for_each(|u| *u *= 0.5);
        }
    }

    /// Further steps, until what they could gain is within the `allowance`, or negligible beside the
    /// first step's gain.
    fn refine(&mut self, local: Local<'_>, allowance: f64, u: &mut [f64], costs: &mut Costs) {
        let [mut linear, mut x, mut slope, mut correction] = std::mem::take(&mut self.inner);
        x.fill(0.0);
        local.oracle.recall_gradient(local.agent, local.x, &mut x);
        linear.iter_mut().enumerate().for_each(|(k, linear)| *linear = local.slope[k] - x[k]);
        let (first_fall, mut last_fall) = (dot(local.slope, u), f64::INFINITY);
        for _ in 0..100 {
            x.iter_mut().enumerate().for_each(|(k, x)| *x = local.x[k] - u[k]);
            slope.copy_from_slice(&linear);
            local.fixed.add_product(u, -1.0, &mut slope);
            local.oracle.add_plain_gradient(local.agent, &x, &mut slope, costs);
            // The last factor judges the slope, so that a needless Hessian is never charged.
            correction.copy_from_slice(&slope);
            self.cholesky.solve(&mut correction);
            let fall = dot(&slope, &correction);
            let at_rounding = dot(&correction, &correction) <= 1e-28 * dot(&x, &x)
                || (fall >= last_fall && fall < 1e-12 * first_fall);
            if fall <= allowance.max(1e-24 * first_fall) || at_rounding || fall.is_nan() {
                break;
            }
            let here = Local { x: &x, slope: &slope, ..local };
            self.direction(here, &mut correction, costs);
            self.safeguard(here, &mut correction, costs);
            add_scaled(u, 1.0, &correction);
            last_fall = fall;
        }
        self.inner = [linear, x, slope, correction];
    }
}
