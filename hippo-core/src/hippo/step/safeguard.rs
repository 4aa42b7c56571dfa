//! The safeguard, which shortens or repeats a Newton step whose model fails.

use serde::{Deserialize, Serialize};

use super::{Lagrangian, Subproblem};
use crate::linalg::{add_scaled, dot};
use crate::problem::Loss;
use crate::support::Costs;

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
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Allowance {
    /// `|f_i(0)|`
    pub loss_scale: f64,
    /// `N`
    pub period: f64,
}

impl Allowance {
    pub(super) const ZERO: Self = Self { loss_scale: 0.0, period: 1.0 };

    pub(super) fn of(loss: &dyn Loss, period: f64) -> Self {
        Self { loss_scale: loss.value(&vec![0.0; loss.dimension()]).abs(), period }
    }

    /// With a larger number in place of `|f_i(0)|`.
    pub(super) fn raised_by(self, rise: f64) -> Self {
        Self { loss_scale: self.loss_scale + rise, ..self }
    }

    /// Its value in a `round`, counted from 0.
    pub fn in_round(self, round: u64) -> f64 {
        self.loss_scale / (1.0 + round as f64 / self.period).powi(3)
    }
}

/// A way to solve an agent's Newton systems, with `H = J + F_i`.
pub(super) trait NewtonSystem {
    /// `out += ∇f_i(x)`. The next direction is taken at this `x`.
    fn add_gradient(
        &mut self,
        subproblem: &Subproblem<'_>,
        x: &[f64],
        out: &mut [f64],
        costs: &mut Costs,
    ) {
        subproblem.oracle.add_plain_gradient(subproblem.place, x, out, costs);
    }

    /// `step = H⁻¹ slope`, or a part of the way with `stepᵀH step = stepᵀslope`.
    fn direction(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], costs: &mut Costs);

    /// What a `step` does. It is the last direction times this `length`.
    fn change(
        &mut self,
        lagrangian: &Lagrangian<'_>,
        step: (&[f64], f64),
        costs: &mut Costs,
    ) -> Change;

    /// Writes a rough `H⁻¹ slope` from what is at hand, so that a needless direction is never charged.
    fn estimate(&mut self, slope: &[f64], step: &mut [f64], costs: &mut Costs);
}

/// What a step does to the augmented Lagrangian, which changes by `rise − fall`.
#[derive(Clone, Copy)]
pub(super) struct Change {
    /// From the slope.
    pub fall: f64,
    /// From the curvature. For a Newton step with the right curvature, it is half of the fall.
    pub rise: f64,
}

impl Change {
    pub fn meets_armijo(self) -> bool {
        self.rise <= (1.0 - SUFFICIENT_DECREASE) * self.fall || self.fall <= 0.0
    }

    pub fn is_as_modelled(self) -> bool {
        (2.0 * self.rise - self.fall).abs() <= CURVATURE_ERROR * self.fall
    }
}

/// Halves `step` until it meets Armijo's rule on the augmented Lagrangian. A halved step is
/// HIPPO's step with a larger `Δ_i`, and near the optimum no step is halved. Returns what the whole step would do.
fn shorten(
    system: &mut dyn NewtonSystem,
    lagrangian: &Lagrangian<'_>,
    step: &mut [f64],
    costs: &mut Costs,
) -> Change {
    let mut length = 1.0;
    let full_step = system.change(lagrangian, (step, length), costs);
    let mut change = full_step;
    for _ in 0..MOST_HALVINGS {
        if change.meets_armijo() {
            break;
        }
        length *= 0.5;
        step.iter_mut().for_each(|step| *step *= 0.5);
        change = system.change(lagrangian, (step, length), costs);
    }
    full_step
}

/// Room for the further steps of one agent at a time.
pub(super) struct Safeguard([Vec<f64>; 4]);

impl Safeguard {
    pub fn new(dimension: usize) -> Self {
        Self([(); 4].map(|()| vec![0.0; dimension]))
    }

    /// Writes a safe `step = x − x⁺` that is within the `allowance`. If one was enough, it returns what that would
    /// have done at its full length.
    pub fn solve(
        &mut self,
        system: &mut dyn NewtonSystem,
        (lagrangian, allowance): (&Lagrangian<'_>, f64),
        step: &mut [f64],
        costs: &mut Costs,
    ) -> Option<Change> {
        system.direction(lagrangian, step, costs);
        let full_step = shorten(system, lagrangian, step, costs);
        if full_step.fall > allowance {
            self.refine(system, (lagrangian, allowance), step, costs);
            return None;
        }
        Some(full_step)
    }

    /// Further steps, until what they could gain is within the `allowance`, or negligible beside the
    /// first step's gain.
    fn refine(
        &mut self,
        system: &mut dyn NewtonSystem,
        (lagrangian, allowance): (&Lagrangian<'_>, f64),
        step: &mut [f64],
        costs: &mut Costs,
    ) {
        let [linear, x, slope, correction] = &mut self.0;
        let Subproblem { oracle, place, ref fixed, .. } = *lagrangian.subproblem;
        // The agent has paid for this gradient already.
        x.fill(0.0);
        oracle.loss(place).add_gradient(lagrangian.x, x);
        linear.iter_mut().enumerate().for_each(|(k, linear)| *linear = lagrangian.slope[k] - x[k]);
        let first_fall = dot(lagrangian.slope, step);
        let mut last_fall = f64::INFINITY;
        for _ in 0..MOST_REFINEMENTS {
            x.iter_mut().enumerate().for_each(|(k, x)| *x = lagrangian.x[k] - step[k]);
            slope.copy_from_slice(linear);
            fixed.add_product(step, -1.0, slope);
            system.add_gradient(lagrangian.subproblem, x, slope, costs);
            system.estimate(slope, correction, costs);
            let fall = dot(slope, correction);
            let at_rounding = dot(correction, correction) <= NEGLIGIBLE_CORRECTION * dot(x, x)
                || (fall >= last_fall && fall < STAGNANT_DECREMENT * first_fall);
            if fall <= allowance.max(NEGLIGIBLE_DECREMENT * first_fall)
                || at_rounding
                || fall.is_nan()
            {
                break;
            }
            let here = &Lagrangian { x, slope, ..*lagrangian };
            system.direction(here, correction, costs);
            shorten(system, here, correction, costs);
            add_scaled(step, 1.0, correction);
            last_fall = fall;
        }
    }
}
