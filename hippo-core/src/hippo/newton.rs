//! Newton steps whose Hessian cannot be cached.

use faer::Mat;

use crate::cost::{Costs, factorisation_flops};
use crate::linalg::dense::Cholesky;
use crate::linalg::{add_scaled, dot};
use crate::metric::Metric;
use crate::oracle::Oracle;

/// Armijo's rule asks for this part of the fall that the slope promises.
const SUFFICIENT_DECREASE: f64 = 0.4;
/// After this many halvings a step is below the rounding of the first.
const MOST_HALVINGS: usize = 60;
/// Newton's method needs far fewer steps. This only bounds the work on a loss that breaks its contract.
const MOST_REFINEMENTS: usize = 100;
/// A squared correction this small beside `‖x‖²` is rounding.
const NEGLIGIBLE_CORRECTION: f64 = 1e-28;
/// A squared decrement this small beside the first has met rounding, if it has stopped falling.
const STAGNANT_DECREMENT: f64 = 1e-12;
/// One this small is negligible, even if it still falls.
const NEGLIGIBLE_DECREMENT: f64 = 1e-24;

/// How far an agent goes in minimising its own augmented Lagrangian.
#[derive(Clone, Copy)]
pub(super) enum Accuracy {
    OneStep,
    /// Safe steps, until the squared Newton decrement is within this allowance.
    Within(f64),
}

impl Accuracy {
    /// The safeguard's accuracy after this many `epochs`, for an agent with this `|f_i(0)|`. The allowances'
    /// square roots have a finite sum, as the proof of convergence needs. One step nearly always meets them.
    pub fn safeguarded(loss_scale: f64, epochs: f64) -> Self {
        Self::Within(loss_scale / (1.0 + epochs).powi(3))
    }
}

/// An agent's augmented Lagrangian about its current point.
#[derive(Clone, Copy)]
pub(super) struct AugmentedLagrangian<'a> {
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

    /// Writes `step = x − x⁺`.
    pub fn solve(
        &mut self,
        lagrangian: AugmentedLagrangian<'_>,
        accuracy: Accuracy,
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        self.direction(lagrangian, step, costs);
        if let Accuracy::Within(allowance) = accuracy {
            let decrement = dot(lagrangian.slope, step);
            self.safeguard(lagrangian, step, costs);
            if decrement > allowance {
                self.refine(lagrangian, allowance, step, costs);
            }
        }
    }

    /// `step = (∇²f_i(x) + fixed)⁻¹ slope`
    fn direction(
        &mut self,
        lagrangian: AugmentedLagrangian<'_>,
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        self.matrix.fill(0.0);
        lagrangian.fixed.add_to(&mut self.matrix, 1.0);
        lagrangian.oracle.add_hessian(lagrangian.agent, lagrangian.x, &mut self.matrix, costs);
        self.cholesky.factor(&self.matrix);
        step.copy_from_slice(lagrangian.slope);
        self.cholesky.solve(step);
        let flops = factorisation_flops(step.len()) + 2 * (step.len() as u64).pow(2);
        costs.compute(flops, flops);
    }

    /// Halves `step` until it meets Armijo's rule on the augmented Lagrangian. A halved step is
    /// HIPPO's step with a larger `Δ_i`, and near the optimum no step is halved.
    fn safeguard(
        &mut self,
        lagrangian: AugmentedLagrangian<'_>,
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        for _ in 0..MOST_HALVINGS {
            self.trial.fill(0.0);
            lagrangian.fixed.add_product(step, 0.5, &mut self.trial);
            let fall = dot(lagrangian.slope, step);
            let penalty_rise = dot(&self.trial, step);
            self.trial.iter_mut().zip(&*step).for_each(|(trial, step)| *trial = -step);
            let rise = penalty_rise
                + lagrangian.oracle.divergence(lagrangian.agent, lagrangian.x, &self.trial, costs);
            if rise <= (1.0 - SUFFICIENT_DECREASE) * fall || fall <= 0.0 {
                return;
            }
            step.iter_mut().for_each(|step| *step *= 0.5);
        }
    }

    /// Further steps, until what they could gain is within the `allowance`, or negligible beside the
    /// first step's gain.
    fn refine(
        &mut self,
        lagrangian: AugmentedLagrangian<'_>,
        allowance: f64,
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        let [mut linear, mut x, mut slope, mut correction] = std::mem::take(&mut self.inner);
        x.fill(0.0);
        lagrangian.oracle.recall_gradient(lagrangian.agent, lagrangian.x, &mut x);
        linear.iter_mut().enumerate().for_each(|(k, linear)| *linear = lagrangian.slope[k] - x[k]);
        let first_fall = dot(lagrangian.slope, step);
        let mut last_fall = f64::INFINITY;
        for _ in 0..MOST_REFINEMENTS {
            x.iter_mut().enumerate().for_each(|(k, x)| *x = lagrangian.x[k] - step[k]);
            slope.copy_from_slice(&linear);
            lagrangian.fixed.add_product(step, -1.0, &mut slope);
            lagrangian.oracle.add_plain_gradient(lagrangian.agent, &x, &mut slope, costs);
            // The last factor judges the slope, so that a needless Hessian is never charged.
            correction.copy_from_slice(&slope);
            self.cholesky.solve(&mut correction);
            let fall = dot(&slope, &correction);
            let at_rounding = dot(&correction, &correction) <= NEGLIGIBLE_CORRECTION * dot(&x, &x)
                || (fall >= last_fall && fall < STAGNANT_DECREMENT * first_fall);
            if fall <= allowance.max(NEGLIGIBLE_DECREMENT * first_fall)
                || at_rounding
                || fall.is_nan()
            {
                break;
            }
            let here = AugmentedLagrangian { x: &x, slope: &slope, ..lagrangian };
            self.direction(here, &mut correction, costs);
            self.safeguard(here, &mut correction, costs);
            add_scaled(step, 1.0, &correction);
            last_fall = fall;
        }
        self.inner = [linear, x, slope, correction];
    }
}
