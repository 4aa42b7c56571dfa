use hippo_core::activation::*;
use hippo_core::hippo::*;
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_data::Topology;

use crate::{instance, small_lasso, synthetic};

fn run(instance: &Instance, config: &Config, set_up: fn(Driver<'_>) -> Driver<'_>) -> Run {
    let reference = Reference::solve(instance.problem()).unwrap();
    set_up(Driver::new(instance, &reference))
        .run(&mut Hippo::new(instance, config).unwrap())
        .unwrap()
}

fn newton(mu_z: f64) -> Config {
    Config::scalar(6, NewtonPolicy::always(StepKind::Newton), mu_z, mu_z / 2.0, 0.0)
}

#[test]
fn divergence_is_a_status_with_finite_numbers() {
    for mu_z in [1e-1, 1e-300] {
        let run = run(
            &small_lasso(),
            &Config::scalar(6, NewtonPolicy::always(StepKind::Gradient), mu_z, mu_z, 0.0),
            |driver| driver,
        );
        assert_eq!(run.status, Status::Diverged);
        assert!(
            run.last.error().is_finite()
                && run.solution.iter().chain(run.iterates.iter().flatten()).all(|x| x.is_finite())
        );
    }
}

#[test]
fn a_biased_limit_and_an_unreachable_tolerance_stall() {
    let mut printed = newton(5.0);
    printed.protocol = Protocol::Printed;
    let biased = run(
        &small_lasso().with_activation(Fraction::new(0.5).unwrap()).unwrap(),
        &printed,
        |driver| driver,
    );
    assert!(biased.status == Status::Stalled && biased.last.error() > 1e-6, "{:?}", biased.last);
    assert_eq!(
        run(&small_lasso(), &newton(5.0), |driver| driver.with_tol(1e-300)).status,
        Status::Stalled
    );
}

#[test]
fn a_slow_run_is_not_called_stalled() {
    assert_eq!(
        run(&small_lasso(), &newton(1e5), |driver| driver.with_rounds(20_000)).status,
        Status::RoundLimit
    );
}

#[test]
fn the_trace_stays_short_even_when_every_round_is_measured() {
    let run = run(&small_lasso(), &newton(5.0), |driver| {
        driver.with_tol(0.0).with_rounds(200_000).with_check_every(1)
    });
    assert_eq!(
        (run.status, run.trace[0].round, run.trace.last()),
        (Status::RoundLimit, 0, Some(&run.last))
    );
    assert_eq!(run.last.round, 200_000);
    assert!(run.trace.len() < 700, "{}", run.trace.len());
}

#[test]
fn the_observer_sees_every_measurement() {
    let instance = small_lasso();
    let reference = Reference::solve(instance.problem()).unwrap();
    let mut seen = Vec::new();
    let driver =
        Driver::new(&instance, &reference).with_tol(0.0).with_rounds(25).with_check_every(10);
    driver
        .run_observed(&mut Hippo::tuned(&instance).unwrap(), |point, _| seen.push(point.round))
        .unwrap();
    assert_eq!(seen, [0, 10, 20, 25]);
}

#[test]
fn an_optimal_start_converges_at_once() {
    let samples = synthetic("rows=60,features=3", RowLoss::Squared, 0);
    let run = run(
        &instance(samples, RowLoss::Squared, 0.0, Separable::l1(1e9).unwrap(), Topology::Ring, 6),
        &newton(1.0),
        |driver| driver,
    );
    assert_eq!((run.status, run.last.round, run.last.error()), (Status::Converged, 0, 0.0));
}

#[test]
fn a_single_agent_needs_no_edges() {
    let instance = instance(
        synthetic("rows=60,features=3", RowLoss::Squared, 0),
        RowLoss::Squared,
        0.0,
        Separable::l1(1.0).unwrap(),
        Topology::Ring,
        1,
    );
    let config = Tuning::default().config(&instance).unwrap();
    assert_eq!(
        run(&instance, &config, |driver| driver.with_rounds(2000)).status,
        Status::Converged
    );
}

#[test]
fn a_run_that_gets_below_its_reference_corrects_it_and_goes_on() {
    // The objective is `1 + (x − 2)²`.
    let shards = Samples::from_dense(&[[1.0], [1.0]], &[1.0, 3.0]).unwrap().split_evenly(2);
    let problem = Problem::regression(shards.unwrap(), RowLoss::Squared, 0.0, Separable::NONE);
    let instance = Instance::new(problem.unwrap(), Graph::new(2, [(0, 1)]).unwrap()).unwrap();
    let instance = instance.with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let poor = Reference::solve(instance.problem()).unwrap().stopped_at(vec![0.5]);
    let run = Driver::new(&instance, &poor).run(&mut Hippo::tuned(&instance).unwrap()).unwrap();
    assert_eq!((poor.objective(), run.status), (3.25, Status::Converged));
    assert!((run.reference.unwrap().objective - 1.0).abs() < 1e-15);
    assert!((run.solution[0] - 2.0).abs() < 1e-5);
}
