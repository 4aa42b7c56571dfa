//! What to try after a run that missed its goal.

use hippo_core::{Run, Status};

use crate::Experiment;
use crate::experiment::Solver;
use crate::settings::MethodName;

/// `None` if the run met its goal.
pub(super) fn advice(experiment: &Experiment, run: &Run) -> Option<String> {
    let constants = || experiment.instance().problem().constants();
    Some(match run.status {
        Status::Converged => return None,
        Status::RoundLimit if experiment.tolerance() == 0.0 => return None,
        _ if experiment.solver.is_printed_and_biased(experiment.instance()) => "the printed protocol misses the optimum when agents sleep; use --protocol paired".into(),
        Status::Diverged if matches!(experiment.solver, Solver::FirstOrder { .. }) => "the step was too long; lower --step or --step-scale, or leave it to its default".into(),
        Status::Stalled if experiment.settings().method.name() == MethodName::Dgd => "dgd with a constant step is biased; a smaller --step gets closer, and nids or pg-extra is exact".into(),
        Status::Diverged => format!(
            "the steps were too long; gradient steps are stable for --epsilon above M_f/2 = {:.4e}, or leave --epsilon, --mu-z and --safeguard to their defaults",
            0.5 * constants().smoothness
        ),
        Status::Stalled if run.last.error() < 1e-13 => "the error is at the level of rounding; raise --tol".into(),
        Status::Stalled => "the loss has stopped falling; scale the features alike with --standardize, use more Newton agents, or leave the penalties to their defaults".into(),
        Status::RoundLimit if experiment.reference().is_some() && constants().strong_convexity == 0.0 => "raise --rounds, or add --l2: without strong convexity progress can be slow".into(),
        _ => "raise --rounds or --tol, or use more Newton agents".into(),
    })
}
