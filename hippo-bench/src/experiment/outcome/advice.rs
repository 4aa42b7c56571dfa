//! What to try after a run that missed its goal. Each suggestion is one that this run has not taken.

use hippo_core::hippo::{ProxAt, StepKind};
use hippo_core::{Penalty, Run, Status};

use crate::experiment::settings::MethodName;
use crate::experiment::{Experiment, Solver};

/// An error that stalls below this has met rounding.
const ROUNDING: f64 = 1e-13;

/// `None` if the run met its goal.
pub(super) fn advice(experiment: &Experiment, run: &Run) -> Option<String> {
    let meets_tolerance = run.last.error() <= experiment.tolerance();
    let baseline = experiment.solver.baseline();
    // They keep a run from ever being flat enough to stall.
    let has_outages =
        experiment.settings().conditions.outage.is_some_and(|probability| probability > 0.0);
    Some(match run.status {
        Status::Converged | Status::NoiseFloor => return None,
        Status::RoundLimit | Status::TimeLimit if experiment.tolerance() == 0.0 => return None,
        Status::Interrupted => "the run was stopped before it converged, so the result is partial".into(),
        _ if experiment.solver.is_printed_and_biased(experiment.instance()) => {
            "the printed protocol misses the optimum when agents sleep; use --protocol paired".into()
        }
        Status::Diverged => after_divergence(experiment),
        _ if baseline == Some(MethodName::Dgd) && (run.status == Status::Stalled || has_outages) => {
            "dgd with a constant step is biased; a smaller --step gets closer, and nids or pg-extra is exact".into()
        }
        Status::Stalled if baseline == Some(MethodName::NetworkNewton) => {
            "network-newton is biased; a smaller --step gets closer, and esom is exact".into()
        }
        Status::Stalled if run.last.error() < ROUNDING && !meets_tolerance => {
            "the error is at the level of rounding; raise --tol".into()
        }
        status => {
            let (cause, more) = match status {
                Status::Stalled => ("the error has stopped decreasing", None),
                Status::TimeLimit => ("the time ran out", Some("raise --time-limit")),
                _ => ("the rounds ran out", Some("raise --rounds")),
            };
            let doubt = match meets_tolerance {
                true => ", and though the error is within --tol, the solution is not yet that accurate",
                false => "",
            };
            let mut remedies = Vec::from_iter(more.into_iter().chain(ways_to_be_faster(experiment)));
            if remedies.is_empty() {
                remedies.push("raise --tol");
            }
            format!("{cause}{doubt}; {}", remedies.join(", or "))
        }
    })
}

fn after_divergence(experiment: &Experiment) -> String {
    let given = &experiment.given_method;
    let is_compressed = experiment.settings().conditions.compression().is_some();
    match &experiment.solver {
        Solver::Baseline(baseline) if matches!(baseline.name, MethodName::Esom | MethodName::NetworkNewton) => {
            "its Newton steps have no safeguard, and overshot; try another --step or --step-scale, or add --l2".into()
        }
        Solver::Baseline(baseline) if baseline.name == MethodName::Dish || (baseline.name == MethodName::Lead && is_compressed) => {
            "the steps were too long; lower --dual-step, or try another --step or --step-scale".into()
        }
        Solver::Baseline(_) => {
            "the step was too long; lower --step or --step-scale, or leave it to its default".into()
        }
        Solver::External { .. } => "your method diverged; check it, or lower --step-scale".into(),
        Solver::Hippo(_) if given.epsilon.is_some() => format!(
            "the steps were too long; gradient steps are stable for --epsilon above M_f/2 = {:.4e}, or leave --epsilon to its default",
            0.5 * experiment.instance().problem().pooled_smoothness()
        ),
        Solver::Hippo(_) if given.safeguard == Some(false) => {
            "Newton steps overshot; leave --safeguard to its default".into()
        }
        _ => "the steps were too long; raise the penalties with --step-scale 4, in place of any --mu-z or --mu-theta".into(),
    }
}

fn ways_to_be_faster(experiment: &Experiment) -> impl Iterator<Item = &'static str> {
    let instance = experiment.instance();
    let settings = experiment.settings();
    let problem = instance.problem();
    let given = &experiment.given_method;
    let config = experiment.solver.hippo().map(|solver| &solver.config);

    let has_gradient_agents = config.is_some_and(|config| {
        (0..instance.agents()).any(|agent| config.newton.may_take(agent, StepKind::Gradient))
    });
    let has_own_parameters =
        given.step.or(given.step_scale).or(given.mu_z).or(given.mu_theta).is_some()
            || given.epsilon.is_some()
            || given.penalty == Some(Penalty::Scalar);
    let has_one_holder = config.is_some_and(|config| config.prox_at == ProxAt::Leader)
        && !problem.regulariser().is_zero();
    let has_few_rows = experiment.rows < instance.agents().saturating_mul(instance.dimension());
    let lacks_ridge = settings.objective.l2() == 0.0;
    [
        (config.is_none(), "use --method hippo"),
        (settings.conditions.compression().is_some(), "compress less"),
        (has_gradient_agents, "use more Newton agents"),
        (has_own_parameters, "leave the step and the penalties to their defaults"),
        (has_one_holder, "let every agent apply the prox of g, with --prox-at all"),
        (given.start.is_some(), "leave --start out"),
        (settings.data.standardize != Some(true), "scale the features alike with --standardize"),
        (
            lacks_ridge && (!problem.is_quadratic() || has_few_rows),
            "add --l2, since progress can be slow without strong convexity",
        ),
    ]
    .into_iter()
    .filter_map(|(applies, remedy)| applies.then_some(remedy))
}
