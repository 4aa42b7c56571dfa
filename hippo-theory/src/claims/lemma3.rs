//! Lemma 3: the error `e_i = ∇f_i(x_i) + J_i δx_i − ∇f_i(x_i⁺)` is at most `Π_i‖δx_i‖`.

use hippo_core::hippo::{Protocol, StepKind};
use hippo_core::loss::Constants;

use super::verdict::Place;
use super::{Case, Verdict};
use crate::obstacle::Obstacle;
use crate::vector::{distance, gradient};

/// The printed bound: `M_f` for a gradient step, and `min{2M_f, L_f‖δx‖/2}` for a Newton step.
pub fn check(case: &Case) -> Verdict {
    let worst = case.setting.constants;
    if worst.hessian_lipschitz.is_none() {
        return Obstacle::Objective
            .because("the paper's Assumption 3 fails: this loss has no Lipschitz Hessian")
            .into();
    }
    check_bound(case, |kind, _, length| printed_bound(kind, worst, length))
}

fn printed_bound(kind: StepKind, worst: Constants, length: f64) -> f64 {
    let lipschitz = worst.hessian_lipschitz.unwrap_or(f64::INFINITY);
    match kind {
        StepKind::Newton => (2.0 * worst.smoothness).min(0.5 * lipschitz * length),
        _ => worst.smoothness,
    }
}

/// The sharper bound, [`sharp_bound`].
pub fn check_sharp(case: &Case) -> Verdict {
    check_bound(case, sharp_bound)
}

/// In the agent's own constants: `M_i` for a gradient step, and `min{M_i − m_i, L_i‖δx‖/2}`
/// for a Newton step, which is 0 on a quadratic.
pub fn sharp_bound(kind: StepKind, own: Constants, length: f64) -> f64 {
    let spread = own.smoothness - own.strong_convexity;
    match (kind, own.hessian_lipschitz) {
        (StepKind::Newton, Some(lipschitz)) => spread.min(0.5 * lipschitz * length),
        (StepKind::Newton, None) => spread,
        _ => own.smoothness,
    }
}

/// Any bound `Π_i`, as a function of the step's kind, the agent's constants and `‖δx_i‖`.
pub fn check_bound(case: &Case, pi: impl Fn(StepKind, Constants, f64) -> f64) -> Verdict {
    Verdict::of(|tally| {
        for step in case.synchronous_steps(Protocol::Printed)? {
            let step = step?;
            for (agent, loss) in case.instance.problem().losses().enumerate() {
                let error = distance(
                    &case.modelled_gradient(&step, agent, loss),
                    &gradient(loss, &step.after.x[agent]),
                );
                let length = distance(&step.after.x[agent], &step.before.x[agent]);
                let bound = pi(
                    case.config.newton.kind(agent, step.round),
                    case.local_constants[agent],
                    length,
                ) * length;
                tally.at_most(
                    error,
                    bound + step.rounding.force,
                    Place::at(step.round, "the model's error").of(agent),
                );
                tally.could_fail_if(
                    case.local_constants[agent].smoothness * length,
                    step.rounding.force,
                );
            }
            tally.steps += 1;
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bound_takes_the_lesser_of_its_terms() {
        let constants = Constants::new(2.0, 7.0).with_hessian_lipschitz(3.0);
        let of_lengths = |bound: fn(StepKind, Constants, f64) -> f64, kind| {
            [1.0, 100.0].map(|length| bound(kind, constants, length))
        };
        assert_eq!(of_lengths(printed_bound, StepKind::Newton), [1.5, 14.0]);
        assert_eq!(of_lengths(sharp_bound, StepKind::Newton), [1.5, 5.0]);
        assert_eq!(of_lengths(printed_bound, StepKind::Gradient), [7.0, 7.0]);
        assert_eq!(of_lengths(sharp_bound, StepKind::Gradient), [7.0, 7.0]);
        assert_eq!(sharp_bound(StepKind::Newton, Constants::new(2.0, 7.0), 1.0), 5.0);
    }
}
