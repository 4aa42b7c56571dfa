//! Newton steps whose Hessian cannot be cached.

use faer::Mat;

use super::Config;
use super::fixed::FixedPart;
use crate::cost::{Costs, factorisation_flops};
use crate::instance::Instance;
use crate::linalg::dense::Cholesky;
use crate::linalg::{Triangular, add_scaled, dot};
use crate::loss::Loss;
use crate::oracle::Oracle;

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

/// How far an agent goes in minimising its own augmented Lagrangian.
#[derive(Clone, Copy)]
pub(super) enum Accuracy {
    OneStep,
    /// Safe steps, until the squared Newton decrement is within this allowance.
    Within(f64),
}

/// The safeguard's allowance `|f_i(0)|/(1 + t/N)³` in round `t`. Its square roots have a finite sum, as the proof
/// of convergence needs.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    loss_scale: f64,
    /// `N`
    period: f64,
}

impl Allowance {
    pub fn of(instance: &Instance, config: &Config, loss: &dyn Loss) -> Self {
        /// The test of a step beyond its allowance would cost more than a step with a kept factor.
        const EPOCHS_WITH_KEPT_FACTORS: f64 = 10.0;
        let epochs = if config.keeps_hessian(loss) { EPOCHS_WITH_KEPT_FACTORS } else { 1.0 };
        Self {
            loss_scale: loss.value(&vec![0.0; loss.dimension()]).abs(),
            period: epochs * instance.epoch() as f64,
        }
    }

    pub fn in_round(self, round: u64) -> f64 {
        self.loss_scale / (1.0 + round as f64 / self.period).powi(3)
    }
}

/// An agent's augmented Lagrangian about its current point.
#[derive(Clone, Copy)]
pub(super) struct AugmentedLagrangian<'a> {
    pub oracle: &'a Oracle,
    pub agent: usize,
    /// `H_i − J_i`
    pub fixed: &'a FixedPart,
    pub x: &'a [f64],
    /// The gradient at `x`.
    pub slope: &'a [f64],
}

/// Space for one Newton system at a time, and the factors that some agents keep.
pub(super) struct NewtonSolver {
    matrix: Mat<f64>,
    cholesky: Cholesky,
    trial: Vec<f64>,
    inner: [Vec<f64>; 4],
    /// In the order of the agents.
    kept: Vec<KeptFactor>,
}

/// The factor of an agent's `H_i`, with the Hessian of an earlier point.
struct KeptFactor {
    agent: usize,
    factor: Triangular,
    is_usable: bool,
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
    /// The `keepers`, which ascend, keep their factors.
    pub fn new(dimension: usize, keepers: impl Iterator<Item = usize>) -> Self {
        let vector = || vec![0.0; dimension];
        let kept = |agent| KeptFactor {
            agent,
            factor: Triangular::with_room(dimension),
            is_usable: false,
        };
        Self {
            matrix: Mat::zeros(dimension, dimension),
            cholesky: Cholesky::new(dimension),
            trial: vector(),
            inner: [(); 4].map(|()| vector()),
            kept: keepers.map(kept).collect(),
        }
    }

    /// Call this when the penalties change.
    pub fn forget_factors(&mut self) {
        self.kept.iter_mut().for_each(|kept| kept.is_usable = false);
    }

    /// Writes `step = x − x⁺`.
    pub fn solve(
        &mut self,
        lagrangian: AugmentedLagrangian<'_>,
        accuracy: Accuracy,
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        let Accuracy::Within(allowance) = accuracy else {
            return self.direction(lagrangian, step, costs);
        };
        let place = self.kept.binary_search_by_key(&lagrangian.agent, |kept| kept.agent).ok();
        if place.is_some_and(|place| self.tries_kept(place, lagrangian, allowance, step, costs)) {
            return;
        }
        self.direction(lagrangian, step, costs);
        let full_step = self.safeguard(lagrangian, step, costs);
        if full_step.fall > allowance {
            self.refine(lagrangian, allowance, step, costs);
        } else if let Some(place) = place.filter(|_| full_step.is_as_modelled()) {
            self.kept[place].factor.copy_from(&self.cholesky);
            self.kept[place].is_usable = true;
        }
    }

    /// Writes the step of the factor kept at this `place`, and returns whether it is safe and within the `allowance`.
    fn tries_kept(
        &mut self,
        place: usize,
        lagrangian: AugmentedLagrangian<'_>,
        allowance: f64,
        step: &mut [f64],
        costs: &mut Costs,
    ) -> bool {
        if !self.kept[place].is_usable {
            return false;
        }
        step.copy_from_slice(lagrangian.slope);
        let flops = self.kept[place].factor.solve(step);
        costs.compute(flops, flops);
        let change = self.change(lagrangian, step, costs);
        let is_good = change.meets_armijo() && change.fall <= allowance;
        self.kept[place].is_usable = is_good && change.is_as_modelled();
        is_good
    }

    fn change(
        &mut self,
        lagrangian: AugmentedLagrangian<'_>,
        step: &[f64],
        costs: &mut Costs,
    ) -> Change {
        let AugmentedLagrangian { oracle, agent, fixed, x, slope } = lagrangian;
        self.trial.iter_mut().zip(step).for_each(|(trial, step)| *trial = -step);
        let flops = fixed.shared_flops(step.len());
        costs.compute(flops, flops);
        Change {
            fall: dot(slope, step),
            rise: 0.5 * fixed.quadratic_form(step)
                + oracle.divergence(agent, x, &self.trial, costs),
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
        lagrangian.fixed.add_to(&mut self.matrix);
        lagrangian.oracle.add_hessian(lagrangian.agent, lagrangian.x, &mut self.matrix, costs);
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
        lagrangian: AugmentedLagrangian<'_>,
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
