//! New kinds of step, each in one file. The engine runs them, and the theory refuses them.

mod conjugate_gradient;
mod minibatch;

use hippo_core::activation::Fraction;
use hippo_core::hippo::{Config, NewtonPolicy, StepKind};
use hippo_core::loss::{RowLoss, ShardLoss};
use hippo_core::prox::Separable;
use hippo_core::unstable::{Prepared, StepRule, Subproblem};
use hippo_core::*;
use hippo_data::Topology;
use hippo_theory::claims::{Case, Verifier};
use hippo_theory::rate::{Forecast, Setting};

use crate::{instance, synthetic};
use conjugate_gradient::ConjugateGradient;
use minibatch::Minibatch;

const AGENTS: usize = 4;
const BATCHES: usize = 3;
const FEATURES: usize = 5;

fn samples(fit: RowLoss) -> Samples {
    synthetic("rows=240,features=5,condition=5", fit, 4)
}

fn on_a_ring(fit: RowLoss) -> Instance {
    instance(samples(fit), fit, 0.0, Separable::l1(0.5).unwrap(), Topology::Ring, AGENTS)
}

fn half_newton() -> Tuning {
    Tuning::default().with_newton(NewtonPolicy::listed(AGENTS, &[0, 2]).unwrap())
}

fn minibatch(fit: RowLoss) -> Minibatch {
    let shards = samples(fit).split_evenly(AGENTS * BATCHES).unwrap();
    let mut batches = shards.into_iter().map(|shard| ShardLoss::new(shard, fit, 0.0).unwrap());
    Minibatch((0..AGENTS).map(|_| batches.by_ref().take(BATCHES).collect()).collect())
}

fn run(instance: &Instance, tuning: &Tuning, rounds: u64) -> Run {
    let reference = Reference::solve(instance.problem()).unwrap();
    let mut hippo = Hippo::new(instance, &tuning.config(instance).unwrap()).unwrap();
    Driver::new(instance, &reference).with_rounds(rounds).run(&mut hippo).unwrap()
}

#[test]
fn new_steps_converge_with_sleepers_lost_messages_and_reshapings() {
    for fit in [RowLoss::Squared, RowLoss::Logistic] {
        let tuning = half_newton()
            .with_step(StepKind::Newton, ConjugateGradient { iterations: 3 })
            .with_step(StepKind::Gradient, minibatch(fit));
        let sleepy = on_a_ring(fit).with_activation(Fraction::new(0.5).unwrap()).unwrap();
        let lossy = sleepy.clone().with_faults(Faults::default().with_drop(0.2).unwrap());
        for instance in [on_a_ring(fit), sleepy, lossy] {
            let run = run(&instance, &tuning, 20_000);
            assert_eq!(run.status, Status::Converged, "{fit:?}");
            assert_ne!(run.trace, self::run(&instance, &half_newton(), 20_000).trace);
        }
    }
}

#[test]
fn conjugate_gradients_that_run_to_their_end_are_newtons_step() {
    let instance = on_a_ring(RowLoss::Logistic);
    let newton = half_newton().with_safeguard(false);
    let with =
        |iterations| newton.clone().with_step(StepKind::Newton, ConjugateGradient { iterations });
    let gap = |tuning: &Tuning| {
        let [own, theirs] = [tuning, &newton].map(|tuning| run(&instance, tuning, 12).solution);
        own.iter().zip(theirs).map(|(own, theirs)| (own - theirs).abs()).fold(0.0, f64::max)
    };
    assert!(gap(&with(2 * FEATURES)) < 1e-10);
    assert!(gap(&with(1)) > 1e-4);
}

/// The paper's gradient step, with any model for a claim.
#[derive(Debug)]
struct Claiming(Option<StepKind>);

impl StepRule for Claiming {
    fn model(&self) -> Option<StepKind> {
        self.0
    }

    fn bytes(&self, _: &Problem) -> f64 {
        0.0
    }

    fn prepare(&self, subproblem: &Subproblem<'_>, _: &mut Costs) -> Prepared {
        Prepared::Constant {
            inverse: subproblem.fixed.inverse(FEATURES),
            counts_as: StepKind::Gradient,
        }
    }
}

/// What each way into the theory has against the run, if anything.
fn objections(tuning: Tuning) -> [Option<String>; 5] {
    let instance = &on_a_ring(RowLoss::Squared);
    let reference = &Reference::solve(instance.problem()).unwrap();
    let config: &Config = &tuning.config(instance).unwrap();
    let forecast = Forecast::new(instance, reference);
    let verifier = Verifier::new(instance, reference).with_tuning(tuning).with_steps(2);
    [
        Setting::of(instance, config).err().map(|it| it.to_string()),
        Case::new(instance, config, reference).err().map(|it| it.to_string()),
        verifier.run().err().map(|it| it.to_string()),
        forecast.certificate(config).err().map(|it| it.to_string()),
        forecast.exact(config).err().map(|it| it.to_string()),
    ]
}

#[test]
fn the_theory_refuses_a_step_that_gives_no_model_of_itself() {
    let switching = Tuning::default().with_newton(NewtonPolicy::default().every(9).unwrap());
    for tuning in [
        half_newton().with_step(StepKind::Newton, ConjugateGradient { iterations: 3 }),
        half_newton().with_step(StepKind::Gradient, minibatch(RowLoss::Squared)),
        half_newton().with_step(StepKind::Newton, Claiming(Some(StepKind::Gradient))),
        switching.with_step(StepKind::Gradient, Claiming(None)),
    ] {
        for objection in objections(tuning) {
            assert!(objection.unwrap().contains("a step that gives no model of itself"));
        }
    }
}

#[test]
fn the_theory_takes_a_step_with_a_model_and_ignores_one_that_no_agent_takes() {
    for tuning in [
        half_newton().with_step(StepKind::Gradient, Claiming(Some(StepKind::Gradient))),
        Tuning::default().with_step(StepKind::Gradient, Claiming(None)),
    ] {
        assert_eq!(objections(tuning), [const { None }; 5]);
    }
}
