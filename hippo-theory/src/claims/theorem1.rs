//! Theorem 1, as printed and as corrected.

use hippo_core::hippo::{Protocol, State};

use super::masked::{self, HNorm, Target, edge_point};
use super::verdict::Place;
use super::{Case, Verdict};
use crate::flows::Flows;
use crate::rate::Theorem;

/// `(1 + η)‖v⁺ − v*‖²_H ≤ ‖v − v*‖²_H` at each synchronous step, with the printed `η`.
pub fn printed(case: &Case) -> Verdict {
    with_eta(case, Theorem::Printed, check_eta)
}

/// The same with the corrected `η`, under its condition on `ε`.
pub fn proved(case: &Case) -> Verdict {
    with_eta(case, Theorem::Corrected, check_eta)
}

/// The printed asynchronous form: the masked iteration contracts, in expectation, towards the
/// proof's one `α*`. An awake agent wakes its edges, as in the paper.
pub fn asynchronous_printed(case: &Case) -> Verdict {
    with_eta(case, Theorem::Printed, |case, eta| masked::check(case, eta, Target::OneDual))
}

/// The corrected asynchronous form: it contracts towards the set of optimal duals.
pub fn asynchronous_proved(case: &Case) -> Verdict {
    with_eta(case, Theorem::Corrected, check_eta_asynchronous)
}

/// That contraction for any `η`.
pub fn check_eta_asynchronous(case: &Case, eta: f64) -> Verdict {
    masked::check(case, eta, Target::NearestDual)
}

pub(super) fn with_eta(
    case: &Case,
    theorem: Theorem,
    check: impl FnOnce(&Case, f64) -> Verdict,
) -> Verdict {
    case.bound(theorem).map_or_else(Verdict::from, |bound| check(case, bound.eta))
}

/// The synchronous contraction for any `η`.
pub fn check_eta(case: &Case, eta: f64) -> Verdict {
    Verdict::of(|tally| {
        let graph = case.instance.graph();
        let h_norm = HNorm::of(case)?;
        let mut flows = Flows::new(graph, |_, _| 1.0);
        let optimal_alpha = flows.least(&case.optimal_phi);
        let mut energy =
            |state: &State| h_norm.distance(&edge_point(case, &mut flows, state), &optimal_alpha);
        tally.note("eta", eta);
        for step in case.synchronous_steps(Protocol::Printed)? {
            let step = step?;
            if step.round == 0
                && !case.leader_is_consistent(&step.before.theta, &step.before.lambda)
            {
                continue;
            }
            let (before, after) = (energy(&step.before), energy(&step.after));
            let Some(tolerance) = step.rounding.on_energy(before.max(after)) else { continue };
            let place = Place::at(step.round, "the decrease of the H-norm");
            tally.falls_by(eta * after, before - after, tolerance, place);
        }
        Ok(())
    })
}
