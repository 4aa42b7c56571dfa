//! Newton steps from a Hessian that changes, and the safeguard that shortens or repeats them.

use faer::Mat;

use super::{Lagrangian, Subproblem};
use crate::linalg::{Cholesky, Triangular, add_scaled, dot};
use crate::problem::Loss;
use crate::support::{Costs, factorisation_flops};

/// Armijo's rule asks for this part of the fall that the slope promises.
const SUFFICIENT_DECREASE: f64 = 0.4;
/// A factor is kept while it gets the curvature along its step right to within this part.
const CURVATURE_ERROR: f64 = 0.03;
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

/// The squared Newton decrement that a step may leave: `|f_i(0)|/(1 + t/N)³` in round `t`. Its square roots have
/// a finite sum, as the proof of convergence needs.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    loss_scale: f64,
    /// `N`
    period: f64,
}

impl Allowance {
    pub const ZERO: Self = Self { loss_scale: 0.0, period: 1.0 };

    pub fn of(loss: &dyn Loss, period: f64) -> Self {
        Self { loss_scale: loss.value(&vec![0.0; loss.dimension()]).abs(), period }
    }

    pub fn in_round(self, round: u64) -> f64 {
        self.loss_scale / (1.0 + round as f64 / self.period).powi(3)
    }
}

/// Space for one Newton system at a time.
pub(super) struct NewtonSolver {
    matrix: Mat<f64>,
    cholesky: Cholesky,
    trial: Vec<f64>,
    inner: [Vec<f64>; 4],
}

/// The factor of an agent's `H_i`, with the Hessian of an earlier point.
pub(super) struct KeptFactor {
    factor: Triangular,
    pub is_usable: bool,
}

impl KeptFactor {
    pub fn new(dimension: usize) -> Self {
        Self { factor: Triangular::with_room(dimension), is_usable: false }
    }
}

/// What a step does to the augmented Lagrangian, which changes by `rise − fall`.
#[derive(Clone, Copy)]
struct Change {
    /// From the slope.
    fall: f64,
    /// From the curvature. For a Newton step with the right curvature, it is half of the fall.
    rise: f64,
}

impl Change {
    fn meets_armijo(self) -> bool {
        self.rise <= (1.0 - SUFFICIENT_DECREASE) * self.fall || self.fall <= 0.0
    }

    fn is_as_modelled(self) -> bool {
        (2.0 * self.rise - self.fall).abs() <= CURVATURE_ERROR * self.fall
    }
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

    /// Writes a safe `step = x − x⁺` that is within the `allowance`. A `kept` factor is tried first.
    pub fn solve(
        &mut self,
        lagrangian: &Lagrangian<'_>,
        allowance: Allowance,
        mut kept: Option<&mut KeptFactor>,
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        let allowance = allowance.in_round(lagrangian.round);
        if let Some(kept) = kept.as_mut().filter(|kept| kept.is_usable) {
            step.copy_from_slice(lagrangian.slope);
            let flops = kept.factor.solve(step);
            costs.compute(flops, flops);
            let change = self.change(lagrangian, step, costs);
            let is_good = change.meets_armijo() && change.fall <= allowance;
            kept.is_usable = is_good && change.is_as_modelled();
            if is_good {
                return;
            }
        }
        self.direction(lagrangian, step, costs);
        let full_step = self.safeguard(lagrangian, step, costs);
        if full_step.fall > allowance {
            self.refine(lagrangian, allowance, step, costs);
        } else if let Some(kept) = kept.filter(|_| full_step.is_as_modelled()) {
            kept.factor.copy_from(&self.cholesky);
            kept.is_usable = true;
        }
    }

    fn change(&mut self, lagrangian: &Lagrangian<'_>, step: &[f64], costs: &mut Costs) -> Change {
        let Subproblem { oracle, place, ref fixed, .. } = *lagrangian.subproblem;
        self.trial.iter_mut().zip(step).for_each(|(trial, step)| *trial = -step);
        let flops = fixed.shared_flops(step.len());
        costs.compute(flops, flops);
        Change {
            fall: dot(lagrangian.slope, step),
            rise: 0.5 * fixed.quadratic_form(step)
                + oracle.divergence(place, lagrangian.x, &self.trial, costs),
        }
    }

    /// `step = (∇²f_i(x) + fixed)⁻¹ slope`
    pub fn direction(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], costs: &mut Costs) {
        let Subproblem { oracle, place, ref fixed, .. } = *lagrangian.subproblem;
        self.matrix.fill(0.0);
        fixed.add_to(&mut self.matrix);
        oracle.add_hessian(place, lagrangian.x, &mut self.matrix, costs);
        self.cholesky.factor(&self.matrix);
        step.copy_from_slice(lagrangian.slope);
        self.cholesky.solve(step);
        let flops = factorisation_flops(step.len()) + 2 * (step.len() as u64).pow(2);
        costs.compute(flops, flops);
    }

    /// Halves `step` until it meets Armijo's rule on the augmented Lagrangian. A halved step is
    /// HIPPO's step with a larger `Δ_i`, and near the optimum no step is halved. Returns what the whole step would do.
    fn safeguard(
        &mut self,
        lagrangian: &Lagrangian<'_>,
        step: &mut [f64],
        costs: &mut Costs,
    ) -> Change {
        let full_step = self.change(lagrangian, step, costs);
        let mut change = full_step;
        for _ in 0..MOST_HALVINGS {
            if change.meets_armijo() {
                break;
            }
            step.iter_mut().for_each(|step| *step *= 0.5);
            change = self.change(lagrangian, step, costs);
        }
        full_step
    }

    /// Further steps, until what they could gain is within the `allowance`, or negligible beside the
    /// first step's gain.
    fn refine(
        &mut self,
        lagrangian: &Lagrangian<'_>,
        allowance: f64,
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        let [mut linear, mut x, mut slope, mut correction] = std::mem::take(&mut self.inner);
        let Subproblem { oracle, place, ref fixed, .. } = *lagrangian.subproblem;
        // The agent has paid for this gradient already.
        x.fill(0.0);
        oracle.loss(place).add_gradient(lagrangian.x, &mut x);
        linear.iter_mut().enumerate().for_each(|(k, linear)| *linear = lagrangian.slope[k] - x[k]);
        let first_fall = dot(lagrangian.slope, step);
        let mut last_fall = f64::INFINITY;
        for _ in 0..MOST_REFINEMENTS {
            x.iter_mut().enumerate().for_each(|(k, x)| *x = lagrangian.x[k] - step[k]);
            slope.copy_from_slice(&linear);
            fixed.add_product(step, -1.0, &mut slope);
            oracle.add_plain_gradient(place, &x, &mut slope, costs);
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
            let here = &Lagrangian { x: &x, slope: &slope, ..*lagrangian };
            self.direction(here, &mut correction, costs);
            self.safeguard(here, &mut correction, costs);
            add_scaled(step, 1.0, &correction);
            last_fall = fall;
        }
        self.inner = [linear, x, slope, correction];
    }
}
