//! The loop of a run on MPI: work, measure together, decide together.

use std::borrow::Cow;
use std::sync::atomic::Ordering;

use hippo_core::hippo::{NewtonPolicy, State};
use hippo_core::unstable::{Confirmation, GapWatch, Monitor};
use hippo_core::{Hippo, Method, Point, Run, Status};

use super::checkpoint::Checkpoints;
use super::crew::Crew;
use super::job::{Job, Measurement, Requests};
use super::node::Node;
use super::setup::Share;
use super::world::{World, sum};
use crate::error::Result;
use crate::experiment::Halt;
use crate::experiment::rates::only_hippo;
use crate::experiment::settings::{ActivationChoice, Text};

/// A measurement needs two sums over the ranks, so they are further apart than in the simulator: this many
/// epochs, or the rounds so far over the next constant.
const LEAST_EPOCHS_PER_CHECK: u64 = 4;
const CHECK_SPACING: u64 = 32;

/// Whether a run that ended so keeps its checkpoint.
pub(crate) fn can_resume(status: Status) -> bool {
    matches!(status, Status::RoundLimit | Status::TimeLimit | Status::Interrupted)
}

/// Runs the experiment that [`set_up`](super::set_up) built. Every rank gets the same result, but only rank 0
/// gets the iterates, if they are asked for.
pub(crate) fn run(
    world: &World,
    share: &Share,
    checkpoints: Option<&mut Checkpoints>,
    halt: Halt<'_>,
    observer: &mut dyn FnMut(&Point),
) -> Result<Run> {
    run_from(world, share, (checkpoints, None), halt, observer).map(|(run, _)| run)
}

/// A start that another run has left.
pub(super) struct WarmStart {
    pub state: State,
    pub needs_setup: bool,
}

/// The same, with a `warm` start. It also returns this rank's agents.
pub(super) fn run_from(
    world: &World,
    share: &Share,
    (mut checkpoints, warm): (Option<&mut Checkpoints>, Option<WarmStart>),
    halt: Halt<'_>,
    observer: &mut dyn FnMut(&Point),
) -> Result<(Run, Hippo)> {
    let experiment = &share.experiment;
    let instance = experiment.instance();
    let solver = experiment.solver.hippo().ok_or_else(only_hippo)?;
    let checkpoint = match &checkpoints {
        Some(checkpoints) => checkpoints.open(world, share, &solver.config)?,
        None => None,
    };
    let is_free = matches!(
        experiment.settings().network.activation,
        Some(Text(ActivationChoice::Poisson(_)))
    );
    let mut monitor = Monitor::new(instance, experiment.rounds(), experiment.tolerance())?;
    if is_free {
        monitor = monitor.for_erratic_errors();
    }
    let mut earlier = Point::default();
    for &point in checkpoint.iter().flat_map(|checkpoint| &checkpoint.trace) {
        monitor.record(point, |_| false);
        earlier = point;
    }

    let has_metric =
        earlier.setup_rounds.is_some() || warm.as_ref().is_some_and(|it| !it.needs_setup);
    let start = checkpoint
        .map(|checkpoint| checkpoint.state)
        .or(warm.map(|warm| warm.state))
        .or_else(|| solver.start(instance))
        .unwrap_or_else(|| State::zero(instance));
    let mut config = Cow::Borrowed(&solver.config);
    if !config.newton.is_fixed() {
        let policy = config.newton.clone();
        config.to_mut().newton =
            NewtonPolicy::from_fn(move |agent, round| policy.kind(agent, earlier.round + round));
    }
    // Agents that were through their set-up get their first metric back without one.
    let launch = if has_metric { Hippo::from_state } else { Hippo::with_setup };
    let hippo = world.agree(launch(instance, &config, start).map_err(Into::into))?;
    let watch =
        experiment.stops_on_gap().then(|| GapWatch::new(instance, &hippo, experiment.tolerance()));
    let crew = Crew { watch: world.agree(watch.transpose().map_err(Into::into))?, hippo };
    let node =
        Node::new(instance, &share.placement, crew, is_free, [earlier.round, experiment.rounds()]);
    let mut job = Job::new(world, share, node, earlier);
    let mut solution = job.node.crew.hippo.solution();
    let mut iterates = job.node.crew.hippo.iterates().clone();
    let mut confirmation = Confirmation::new(instance.problem());
    let time_limit = experiment.settings().budget.time_limit();
    let mut has_begun = false;
    let mut bound = None;
    let status = loop {
        let requests = Requests {
            saves: checkpoints
                .as_ref()
                .is_some_and(|checkpoints| world.is_root() && checkpoints.is_due()),
            is_out_of_time: time_limit.is_some_and(|limit| halt.began.elapsed() >= limit),
            is_interrupted: halt.interrupt.load(Ordering::Relaxed),
        };
        let at_rest = |_: &mut Node, values: &mut [f64]| sum(values);
        let mut measurement = job.measure(
            if std::mem::replace(&mut has_begun, true) { Node::sum_at_work } else { at_rest },
            requests,
        );
        let needs_confirming =
            !experiment.stops_on_gap() && measurement.point.error() <= experiment.tolerance();
        if is_free && needs_confirming {
            // The agents moved during that measurement, so take it again with all at rest.
            job.node.drain();
            measurement = job.measure(at_rest, requests);
        }
        let Measurement { point, theta, proved, requests } = measurement;
        if point.is_finite() {
            observer(&point);
            (solution, bound) = (theta, proved);
            iterates.clone_from(job.node.crew.hippo.iterates());
        }
        let status = monitor
            .record(point, |progress| match experiment.stops_on_gap() {
                true => proved.is_some() && progress.bears_out_a_proof(),
                false => confirmation.has_converged(progress, &solution, &iterates),
            })
            .or(requests.is_interrupted.then_some(Status::Interrupted))
            .or(requests.is_out_of_time.then_some(Status::TimeLimit));
        if let Some(checkpoints) =
            checkpoints.as_mut().filter(|_| status.map_or(requests.saves, can_resume))
        {
            let kept = monitor.trace().iter().copied().filter(|kept| kept.round < point.round);
            job.save(checkpoints, kept.chain([point]).collect())?;
        }
        if let Some(status) = status {
            break status;
        }
        if proved.is_some() {
            job.node.crew.watch.iter_mut().for_each(GapWatch::reopen);
        }
        let interval = experiment.settings().budget.check_every.unwrap_or(
            (LEAST_EPOCHS_PER_CHECK * instance.epoch()).max(point.round / CHECK_SPACING),
        );
        job.node.advance_to(point.round.saturating_add(interval).min(experiment.rounds()));
    };
    let seconds = job.started.elapsed().as_secs_f64();
    job.node.drain();

    let bound = bound.map_or_else(|| confirmation.gap_bound(&solution), Ok);
    let mut run = monitor.close(status, solution, bound, job.gather(&iterates), seconds);
    run.reference = confirmation.standard();
    Ok((experiment.centred(run), job.node.crew.hippo))
}
