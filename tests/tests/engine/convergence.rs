use approx::assert_abs_diff_eq;
use hippo_core::activation::*;
use hippo_core::hippo::*;
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{Tuning, *};
use hippo_data::Topology;

use crate::{every_prox, instance, small_lasso, synthetic};

fn tuned(instance: &Instance, steps: NewtonPolicy) -> Config {
    let tuning = Tuning::default().with_newton(steps);
    tuning.config(instance).unwrap()
}

fn solve(instance: &Instance, config: &Config, tolerance: f64, rounds: u64) -> Run {
    let reference = Reference::solve(instance.problem()).unwrap();
    Driver::new(instance, &reference)
        .with_tol(tolerance)
        .with_rounds(rounds)
        .run(&mut Hippo::new(instance, config).unwrap())
        .unwrap()
}

#[test]
fn every_loss_and_prox_reaches_1e_14_hybrid_and_asynchronous() {
    for fit in [RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(0.3)] {
        for (name, prox) in every_prox(5) {
            let samples = synthetic("rows=240,features=5,condition=10,noise=0.5", fit, 0);
            let instance = instance(samples, fit, 1.0, prox, Topology::Grid, 6)
                .with_activation(Fraction::new(0.5).unwrap())
                .unwrap();
            let run = solve(
                &instance,
                &tuned(&instance, NewtonPolicy::share(6, 0.5, 0).unwrap()),
                1e-14,
                8000,
            );
            assert_eq!(run.status, Status::Converged, "{fit:?}, {name}: {:?}", run.last);
        }
    }
}

#[test]
fn every_dimension_takes_its_own_kernel_to_the_optimum() {
    for features in [1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 17] {
        let samples =
            synthetic(&format!("rows=200,features={features},condition=3"), RowLoss::Squared, 0);
        let sync = instance(
            samples,
            RowLoss::Squared,
            0.0,
            Separable::l1(1.0).unwrap(),
            Topology::Ring,
            4,
        );
        for instance in [sync.clone(), sync.with_activation(Single::UNIFORM).unwrap()] {
            let run = solve(
                &instance,
                &tuned(&instance, NewtonPolicy::listed(4, &[1, 2]).unwrap()),
                1e-13,
                2000,
            );
            assert_eq!(run.status, Status::Converged, "{features} features");
        }
    }
}

#[test]
fn every_activation_policy_and_leader_converges() {
    let rates = [1.0, 2.0, 3.0, 1.0, 5.0, 2.0];
    let schemes: [Box<dyn Activation>; 5] = [
        Synchronous.into(),
        Single::UNIFORM.into(),
        Single::weighted(&rates).unwrap().into(),
        Poisson::new(&rates).unwrap().into(),
        Bernoulli::new(rates.map(|rate| rate / 6.0).into()).unwrap().into(),
    ];
    for (leader, scheme) in schemes.into_iter().enumerate() {
        let instance = small_lasso().with_activation(scheme).unwrap();
        for steps in [
            NewtonPolicy::always(StepKind::Gradient),
            NewtonPolicy::random(0.5, 1).unwrap(),
            NewtonPolicy::always(StepKind::Newton).every(3).unwrap(),
        ] {
            let mut config = tuned(&instance, steps);
            config.leader = leader;
            assert_eq!(
                solve(&instance, &config, 1e-12, 3000 * instance.epoch()).status,
                Status::Converged,
                "scheme {leader}"
            );
        }
    }
}

#[test]
fn any_start_converges() {
    let instance = small_lasso().with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let wild = |count| Field::from_fn(count, 4, |i, k| 100.0 * ((7 * i + 3 * k) as f64).sin());
    let start = State {
        x: wild(6),
        duals: Duals::Ends(wild(12)),
        theta: vec![5.0; 4],
        lambda: vec![-40.0; 4],
    };
    let mut hippo =
        Hippo::from_state(&instance, &Tuning::default().config(&instance).unwrap(), start).unwrap();
    let reference = Reference::solve(instance.problem()).unwrap();
    assert_eq!(
        Driver::new(&instance, &reference).with_rounds(2000).run(&mut hippo).unwrap().status,
        Status::Converged
    );
}

#[test]
fn printed_ends_at_two_thirds_where_paired_ends_at_one() {
    let samples = Samples::from_dense(&[[1.0], [1.0]], &[0.0, 2.0]).unwrap();
    let instance = instance(samples, RowLoss::Squared, 0.0, Separable::NONE, Topology::Path, 2)
        .with_activation(Single::UNIFORM)
        .unwrap();
    let cases = [
        (Protocol::Printed, &[0, 1][..], 2.0 / 3.0),
        (Protocol::Printed, &[0, 1, 1], 3.0 / 8.0),
        (Protocol::Paired, &[0, 1, 1], 1.0),
    ];
    for (protocol, order, limit) in cases {
        let mut config = Config::scalar(2, NewtonPolicy::always(StepKind::Newton), 2.0, 1.0, 0.0);
        config.protocol = protocol;
        assert_eq!(config.is_biased(&instance), protocol == Protocol::Printed);
        let mut hippo = Hippo::new(&instance, &config).unwrap();
        order
            .iter()
            .cycle()
            .take(900)
            .for_each(|&agent| hippo.round(&Awake::only(2, [agent])).unwrap());
        assert_abs_diff_eq!(hippo.solution()[0], limit, epsilon = 1e-13);
    }
}

#[test]
fn the_safeguard_rescues_newton_steps_that_overshoot() {
    for fit in [RowLoss::Logistic, RowLoss::Huber(0.01)] {
        let instance = instance(
            synthetic("rows=160,features=3,condition=10", fit, 0),
            fit,
            0.01,
            Separable::NONE,
            Topology::Ring,
            4,
        );
        let reference = Reference::solve(instance.problem()).unwrap();
        let status = |safeguard| {
            let mut config =
                Config::scalar(4, NewtonPolicy::always(StepKind::Newton), 0.002, 0.001, 0.0);
            config.safeguard = safeguard;
            let start = State { x: Field::from_fn(4, 3, |_, _| 30.0), ..State::zero(&instance) };
            let mut hippo = Hippo::from_state(&instance, &config, start).unwrap();
            Driver::new(&instance, &reference).with_rounds(20_000).run(&mut hippo).unwrap().status
        };
        assert_ne!(status(false), Status::Converged, "{fit:?}");
        assert_eq!(status(true), Status::Converged, "{fit:?}");
    }
}
