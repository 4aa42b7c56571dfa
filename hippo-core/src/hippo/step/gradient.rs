//! The paper's gradient step, with `J_i = 0`.

use super::safeguard::Allowance;
use super::{
    FixedPart, Lagrangian, LocalStep, Prepared, StepMemory, StepRule, Subproblem, Workspace,
};
use crate::driver::StepKind;
use crate::linalg::{DENSE_LIMIT, add_scaled, dot, vector_bytes};
use crate::metric::Metric;
use crate::problem::Problem;
use crate::support::{Costs, factorisation_flops};

/// An agent's damping and its system, as fitted to measured peaks. Above the dense limit both are scalar.
const BYTES: f64 = 1200.0;
const VECTORS: f64 = 10.0;
/// A damping of half the curvature is stable, and would fail the test while the steps are long.
const EPOCHS_OF_ALLOWANCE: f64 = 10.0;
/// A step across one bend of the loss needs a few tries. One across many may need thousands, and then `Δ_i` is too small.
const MOST_TRIES: usize = 30;

#[derive(Debug)]
pub(super) struct Gradient;

impl StepRule for Gradient {
    fn model(&self) -> Option<StepKind> {
        Some(StepKind::Gradient)
    }

    fn bytes(&self, problem: &Problem) -> f64 {
        BYTES + VECTORS * vector_bytes(problem.dimension().min(DENSE_LIMIT))
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, costs: &mut Costs) -> Prepared {
        let inverse = inverse_of(&subproblem.fixed, subproblem.instance.dimension(), costs);
        let loss = subproblem.loss();
        if !subproblem.tests_damping {
            return Prepared::Constant { inverse, counts_as: StepKind::Gradient };
        }
        let period = EPOCHS_OF_ALLOWANCE * subproblem.instance.epoch() as f64;
        Prepared::Own(Box::new(SafeStep {
            inverse,
            allowance: Allowance::of(loss, period),
            has_failed: false,
        }))
    }
}

pub(super) fn inverse_of(fixed: &FixedPart<'_>, dimension: usize, costs: &mut Costs) -> Metric {
    let inverse = fixed.inverse(dimension);
    if let Metric::Matrix(_) = inverse {
        costs.compute(factorisation_flops(dimension), factorisation_flops(dimension));
    }
    inverse
}

/// A step on a linear function `ψ ≤ f_i`, which at first is the tangent at `x_i`. It stands if
///
/// ```text
/// 2(f_i − ψ)(x_i⁺) ≤ ‖x_i⁺ − x_i‖²_Δ + allowance
/// ```
///
/// If not, `ψ` is mixed with the tangent at `x_i⁺`, and the step is made again. That leaves `Δ_i` fit for the next step.
/// Only an agent that runs out of tries asks for more damping.
struct SafeStep {
    /// `H_i⁻¹`
    inverse: Metric,
    allowance: Allowance,
    /// Whether a step has failed under this `Δ_i`. An allowance would then let an unstable run hover at its level.
    has_failed: bool,
}

/// Room for one step. Slopes are less `∇f_i(x_i)`, and values are less the tangent at `x_i`.
struct Vectors {
    /// `x_i⁺ − x_i`
    moved: Vec<f64>,
    /// Of `ψ`.
    slope: Vec<f64>,
    first_gradient: Vec<f64>,
    /// From `ψ`'s slope to that of the new tangent.
    turn: Vec<f64>,
    scratch: Vec<f64>,
}

impl SafeStep {
    fn allowance(&self) -> Allowance {
        if self.has_failed { Allowance::ZERO } else { self.allowance }
    }
}

impl LocalStep for SafeStep {
    fn solve(&mut self, lagrangian: &Lagrangian<'_>, step: &mut [f64], work: &mut Workspace) {
        let Lagrangian { subproblem: &Subproblem { oracle, place, fixed, .. }, x, .. } =
            *lagrangian;
        let Workspace { room, costs, underdamped } = work;
        let d = step.len();
        let product = self.inverse.product_flops(d);
        let Vectors { moved, slope, first_gradient, turn, scratch } = room.get(|| {
            let [moved, slope, first_gradient, turn, scratch] = [(); 5].map(|()| vec![0.0; d]);
            Vectors { moved, slope, first_gradient, turn, scratch }
        });
        self.inverse.add_product(lagrangian.slope, 1.0, step);
        costs.compute(product, product);
        slope.fill(0.0);
        let mut psi_at_x = 0.0;

        for mixings in 0..MOST_TRIES {
            moved.iter_mut().zip(&*step).for_each(|(moved, step)| *moved = -step);
            let f_at_next = oracle.divergence(place, x, moved, costs);
            let error = f_at_next - (psi_at_x + dot(slope, moved));
            let allowance = self.allowance().in_round(lagrangian.round);
            let fails = 2.0 * error > allowance && {
                costs.compute(product / 2, product / 2);
                2.0 * error > allowance + fixed.damping.quadratic_form(moved)
            };
            if !fails && error.is_finite() {
                return;
            }
            self.has_failed = true;
            if !error.is_finite() {
                break;
            }
            if mixings == 0 {
                // The agent has paid for this gradient already.
                first_gradient.fill(0.0);
                oracle.loss(place).add_gradient(x, first_gradient);
            }

            (0..d).for_each(|k| (scratch[k], turn[k]) = (x[k] + moved[k], -first_gradient[k]));
            oracle.add_plain_gradient(place, scratch, turn, costs);
            let tangent_at_x = f_at_next - dot(turn, moved);
            add_scaled(turn, -1.0, slope);
            scratch.fill(0.0);
            self.inverse.add_product(turn, 1.0, scratch);
            costs.compute(product, product);
            // This mixture raises the least value of the Lagrangian, with ψ for f_i, the most.
            let share = (error / dot(turn, scratch)).clamp(0.0, 1.0);
            psi_at_x += share * (tangent_at_x - psi_at_x);
            add_scaled(slope, share, turn);
            add_scaled(step, share, scratch);
        }
        // Where the loss is exponential, the last try may be far worse than no step.
        if !oracle.loss(place).has_curvature_bound() {
            step.fill(0.0);
        }
        underdamped.push(place);
    }

    fn reset(&mut self, subproblem: &Subproblem<'_>, costs: &mut Costs) {
        self.inverse = inverse_of(&subproblem.fixed, subproblem.instance.dimension(), costs);
        self.has_failed = false;
    }

    fn memory(&self, _: usize) -> Option<StepMemory> {
        Some(StepMemory::Allowance(self.allowance()))
    }
}
