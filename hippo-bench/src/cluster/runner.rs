//! The loop of a run on MPI: work, measure together, decide together.

use hippo_core::hippo::{NewtonPolicy, State};
use hippo_core::unstable::Ledger;
use hippo_core::{Hippo, Method, Point, Run, Status};

use super::checkpoint::Checkpoints;
use super::job::{Job, Reading};
use super::node::Node;
use super::placement::place;
use super::world::{World, sum};
use crate::rates::only_hippo;
use crate::settings::{Text, Waking};
use crate::{Experiment, Result};

/// Runs the experiment that [`set_up`](super::set_up) built. Every rank gets the same result.
pub(crate) fn run(
    world: &mut World,
    experiment: &Experiment,
    mut checkpoints: Option<&mut Checkpoints>,
    observer: &mut dyn FnMut(&Point),
) -> Result<Run> {
    let (instance, solver) =
        (experiment.instance(), experiment.solver.hippo().ok_or_else(only_hippo)?);
    let checkpoint = checkpoints
        .as_ref()
        .map(|checkpoints| checkpoints.open(world, experiment))
        .transpose()?
        .flatten();
    let mut ledger = Ledger::new(instance, experiment.rounds(), experiment.tolerance())?;
    let earlier = checkpoint.iter().flat_map(|checkpoint| &checkpoint.trace).fold(
        Point::default(),
        |_, &point| {
            ledger.enter(point);
            point
        },
    );

    let start = checkpoint
        .map(|checkpoint| checkpoint.state(instance))
        .or_else(|| solver.start(instance))
        .unwrap_or_else(|| State::zero(instance));
    let mut config = solver.config.clone();
    if !config.newton.is_fixed() {
        let policy = config.newton.clone();
        config.newton =
            NewtonPolicy::from_fn(move |agent, round| policy.kind(agent, earlier.round + round));
    }
    let hippo = world.agree(Hippo::from_state(instance, &config, start).map_err(Into::into))?;
    let (owners, is_free) = (
        place(instance.graph(), world.ranks)?,
        matches!(experiment.settings().network.activation, Some(Text(Waking::Poisson(_)))),
    );
    let node = Node::new(world, instance, &owners, hippo, is_free, earlier.round)?;
    let mut job = Job::new(world, experiment, node, owners, config.leader, earlier);
    let (mut solution, mut iterates) =
        (job.node.hippo.solution(), job.node.hippo.iterates().clone());
    let mut has_begun = false;
    let status = loop {
        let is_due =
            checkpoints.as_ref().is_some_and(|checkpoints| world.is_root() && checkpoints.is_due());
        let at_rest = |_: &mut Node, values: &mut [f64]| sum(values);
        let mut reading = job.measure(
            if std::mem::replace(&mut has_begun, true) { Node::sum_at_work } else { at_rest },
            is_due,
        );
        if is_free && reading.point.error() <= experiment.tolerance() {
            // The agents moved during that measurement, so take it again with all at rest.
            job.node.drain();
            reading = job.measure(at_rest, is_due);
        }
        let Reading { point, theta, saves } = reading;
        if point.is_finite() {
            observer(&point);
            solution = theta;
            iterates.clone_from(job.node.hippo.iterates());
        }
        let status = ledger.enter(point);
        if let Some(checkpoints) = checkpoints
            .as_mut()
            .filter(|_| status == Some(Status::RoundLimit) || (saves && status.is_none()))
        {
            let kept = ledger.trace().iter().copied().filter(|kept| kept.round < point.round);
            job.save(checkpoints, kept.chain([point]).collect())?;
        }
        if let Some(status) = status {
            break status;
        }
        let interval = experiment
            .settings()
            .budget
            .check_every
            .unwrap_or((4 * instance.epoch()).max(point.round / 32));
        job.node.advance_to(point.round.saturating_add(interval).min(experiment.rounds()));
    };
    let seconds = job.started.elapsed().as_secs_f64();
    job.node.drain();

    Ok(ledger.close(status, solution, job.gather(&iterates), seconds))
}
