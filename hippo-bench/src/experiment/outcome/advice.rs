//! What to try after a run that missed its goal. Each suggestion is one that this run has not taken.

use hippo_core::hippo::{ProxAt, StepKind};
use hippo_core::unstable::{Parameter, Rival, Weakness};
use hippo_core::{Penalty, Run, Status};

use crate::experiment::{Experiment, Solver};

/// An error that stalls below this has met rounding.
const ROUNDING: f64 = 1e-13;
const OVERSHOT: &str = "its Newton steps have no safeguard, and overshot; try another ‹step› or ‹step_scale›, or use ‹method = hippo›";

/// `None` if the run met its goal.
pub(super) fn advice(experiment: &Experiment, run: &Run) -> Option<String> {
    let meets_tolerance = run.last.error() <= experiment.tolerance();
    let bias = experiment.solver.rival().and_then(Rival::bias);
    let conditions = &experiment.settings().conditions;
    let is_unguarded = experiment.solver.has(Weakness::Unguarded)
        && !experiment.instance().problem().is_quadratic();
    Some(match run.status {
        Status::NoiseFloor if experiment.is_swamped(run) => {
            "the noise keeps the error above its value at the start, so the result is of no use; lower ‹noise›".into()
        }
        Status::Converged | Status::NoiseFloor => return None,
        Status::RoundLimit | Status::TimeLimit if experiment.tolerance() == 0.0 => return None,
        Status::Interrupted => {
            "the run was stopped before it converged, so the result is partial".into()
        }
        Status::RoundLimit | Status::TimeLimit if run.last.setup_rounds.is_none() => {
            "it ended before the first sum over the network had reached every agent; raise ‹rounds› or ‹time_limit›, or use better links".into()
        }
        _ if experiment.solver.is_printed_and_biased(experiment.instance()) => {
            "the printed protocol misses the optimum when agents sleep; use ‹protocol = paired›"
                .into()
        }
        Status::Diverged => after_divergence(experiment),
        _ if is_unguarded && run.last.relative_loss.is_some_and(|loss| loss > 1.0) => {
            OVERSHOT.into()
        }
        // Outages keep its error from ever being flat enough to stall.
        _ if let Some((what, _)) = bias.filter(|_| conditions.has_outages()) => {
            format!("{what} is biased; a smaller ‹step› gets closer, and diging or hippo is exact")
        }
        Status::Stalled if let Some((what, exact)) = bias => {
            format!("{what} is biased; a smaller ‹step› gets closer, and {exact} is exact")
        }
        Status::Stalled if run.last.error() < ROUNDING && !meets_tolerance => {
            "the error is at the level of rounding; raise ‹tol›".into()
        }
        status => {
            let (cause, more) = match status {
                Status::Stalled => ("the error has stopped decreasing", None),
                Status::TimeLimit => ("the time ran out", Some("raise ‹time_limit›")),
                _ => ("the rounds ran out", Some("raise ‹rounds›")),
            };
            let doubt = match meets_tolerance {
                true if experiment.stops_on_gap() => {
                    ", and though the residual is within ‹tol›, the agents have not proved the solution"
                }
                true => {
                    ", and though the error is within ‹tol›, the solution is not yet that accurate"
                }
                false => "",
            };
            let mut remedies =
                Vec::from_iter(more.into_iter().chain(ways_to_be_faster(experiment)));
            if remedies.is_empty() {
                remedies.push("raise ‹tol›");
            }
            format!("{cause}{doubt}; {}", remedies.join(", or "))
        }
    })
}

fn after_divergence(experiment: &Experiment) -> String {
    let given = &experiment.given_method;
    let conditions = &experiment.settings().conditions;
    let solver = &experiment.solver;
    let has = |parameter| solver.rival().is_some_and(|rival| rival.has(parameter));
    match solver {
        _ if solver.has(Weakness::DivergesUnderOutages) && conditions.has_outages() => {
            "this method was not made for a changing graph, and outages can make it diverge at any step; use diging or hippo".into()
        }
        _ if has(Parameter::DualStep) => {
            "the steps were too long; lower ‹dual_step›, or try another ‹step› or ‹step_scale›".into()
        }
        _ if solver.has(Weakness::Unguarded) => OVERSHOT.into(),
        _ if has(Parameter::Step) => {
            "the step was too long; lower ‹step› or ‹step_scale›, or leave it to its default".into()
        }
        Solver::External { .. } => "your method diverged; check it, or lower ‹step_scale›".into(),
        Solver::Hippo(_) if given.epsilon.is_some() => format!(
            "the steps were too long; gradient steps are stable for ‹epsilon› above M_f/2 = {:.4e}, or leave ‹epsilon› to its default",
            0.5 * experiment.instance().problem().pooled_smoothness()
        ),
        Solver::Hippo(_) if given.safeguard == Some(false) => {
            "Newton steps overshot; leave ‹safeguard› to its default".into()
        }
        _ if conditions.is_noisy() => "the noise swamped the messages; lower ‹noise›".into(),
        _ => "the steps were too long; raise the penalties with ‹step_scale = 4›, in place of any ‹mu_z› or ‹mu_theta›".into(),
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
    let could_be_hippo = config.is_none() && !instance.graph().is_directed();
    let lacks_metric = could_be_hippo && given.precondition.is_none();
    let has_one_holder = config.is_some_and(|config| config.prox_at == ProxAt::Leader)
        && !problem.regulariser().is_zero();
    let has_few_rows =
        experiment.description.rows < instance.agents().saturating_mul(instance.dimension());
    let lacks_ridge = settings.objective.l2() == 0.0;
    [
        (could_be_hippo, "use ‹method = hippo›"),
        (lacks_metric, "give it the mean Hessian with ‹precondition = hessian›"),
        (settings.conditions.compression().is_some(), "compress less"),
        (has_gradient_agents, "use more Newton agents"),
        (given.batch.is_some(), "raise ‹batch›"),
        (has_own_parameters, "leave the step and the penalties to their defaults"),
        (has_one_holder, "let every agent apply the prox of g, with ‹prox_at = all›"),
        (given.start.is_some(), "leave ‹start› out"),
        (
            settings.data.standardize != Some(true),
            "scale the features alike with ‹standardize = true›",
        ),
        (
            lacks_ridge && (!problem.is_quadratic() || has_few_rows),
            "add ‹l2›, since progress can be slow without strong convexity",
        ),
    ]
    .into_iter()
    .filter_map(|(applies, remedy)| applies.then_some(remedy))
}
