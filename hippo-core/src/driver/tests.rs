//! The stopping rules, on measurements that are made up.

use std::borrow::Cow;

use super::convergence::Yardstick;
use super::stall::{LevelTest, StallTest};
use super::*;
use crate::gap::Unbounded;
use crate::instance::Graph;
use crate::instance::activation::Fraction;
use crate::linalg::Field;
use crate::problem::loss::RowLoss;
use crate::problem::{Problem, Samples, Separable};
use crate::reference::Motion;

/// Two agents, each awake in half of the rounds. The objective is `1 + (x − 2)²`.
fn instance() -> Instance {
    let shards = Samples::from_dense(&[[1.0], [1.0]], &[1.0, 3.0]).unwrap().split_evenly(2);
    let problem = Problem::regression(shards.unwrap(), RowLoss::Squared, 0.0, Separable::NONE);
    let instance = Instance::new(problem.unwrap(), Graph::new(2, [(0, 1)]).unwrap()).unwrap();
    instance.with_activation(Fraction::new(0.5).unwrap()).unwrap()
}

fn first_stall(loss: impl Fn(f64) -> f64) -> Option<u64> {
    let mut test = StallTest::new(&instance());
    (0..=20_000).find(|&round| test.has_stalled(round, loss(round as f64)))
}

fn first_level(error: impl Fn(f64) -> f64) -> Option<u64> {
    let mut test = LevelTest::new(&instance());
    (0..=2_000).find(|&round| test.is_level(round, error(round as f64)))
}

#[test]
fn a_run_stalls_after_a_whole_window_that_is_flat_to_a_millionth() {
    assert_eq!(first_stall(|_| 0.25), Some(2000));
    assert_eq!(first_stall(|t| 1e-3 * (1.0 - 9e-10 * t)), Some(2000));
    assert_eq!(first_stall(|t| 1e-3 * (1.0 - 11e-10 * t)), None);
    assert_eq!(first_stall(|t| if t < 1500.0 { 0.5 } else { 0.25 }), Some(4000));
}

#[test]
fn noise_is_a_stall_only_at_the_level_of_rounding_and_without_gain() {
    assert_eq!(first_stall(|t| 3e-14 * (2.0 + t.sin())), Some(2000));
    assert_eq!(first_stall(|t| 4e-14 * (2.0 + t.sin())), None);
    assert_eq!(first_stall(|t| 1e-14 * 0.91f64.powf(t / 1000.0)), Some(2000));
    assert_eq!(first_stall(|t| 1e-14 * 0.89f64.powf(t / 1000.0)), None);
}

#[test]
fn an_error_is_level_once_a_halving_is_overdue() {
    assert_eq!(first_level(|_| 1.0), Some(24));
    assert_eq!(first_level(|t| 0.49f64.powf((t / 24.0).floor())), None);
    // The last halving is in round 600, and the wait is a sixth of the rounds.
    assert_eq!(first_level(|t| 0.4f64.powf(t.min(600.0))), Some(719));
}

#[test]
fn an_erratic_error_is_level_only_after_the_run_has_doubled_in_length() {
    let mut test = LevelTest::new(&instance()).for_erratic_errors();
    let error = |round: u64| 0.4f64.powi(round.min(600) as i32);
    assert_eq!((0..=2_000).find(|&round| test.is_level(round, error(round))), Some(1199));
}

fn point(round: u64, error: f64) -> Point {
    Point { round, relative_loss: Some(error), setup_rounds: Some(0), ..Point::default() }
}

#[test]
fn a_run_diverges_above_1e20_times_its_scale() {
    let status = |scale: f64, error: f64| {
        Monitor::new(&instance(), 9, 1e-10)
            .unwrap()
            .with_scale(scale)
            .record(point(1, error), |_| false)
    };
    assert_eq!([status(1e-5, 0.9e20), status(1e5, 0.9e25)], [None; 2]);
    assert_eq!(
        [status(1e-5, 1.1e20), status(1e5, 1.1e25), status(1.0, f64::NAN)],
        [Some(Status::Diverged); 3]
    );
}

#[test]
fn only_a_run_with_a_tolerance_converges_or_stalls() {
    let end = |tolerance: f64, is_right: bool| {
        let mut monitor = Monitor::new(&instance(), 3000, tolerance).unwrap();
        (0..)
            .find_map(|round| {
                Some((
                    round,
                    monitor
                        .record(point(round, 0.5), |it| is_right && it.motion != Motion::AtStart)?,
                ))
            })
            .unwrap()
    };
    assert_eq!(
        [end(1e-10, true), end(1e-10, false)],
        [(1, Status::Converged), (2000, Status::Stalled)]
    );
    assert_eq!([end(0.0, true), end(0.0, false)], [(3000, Status::RoundLimit); 2]);
}

#[test]
fn the_trace_has_each_round_once_and_ends_with_the_last() {
    let kept = |rounds: &[u64]| {
        let mut monitor = Monitor::new(&instance(), 9000, 0.0).unwrap();
        assert!(rounds.iter().all(|&round| monitor.record(point(round, 1.0), |_| false).is_none()));
        assert!(monitor.trace().len() > 1);
        let run = monitor.close(
            Status::Interrupted,
            vec![0.0],
            Err(Unbounded::OwnLoss),
            Field::zeros(2, 1),
            0.0,
        );
        Vec::from_iter(run.trace.iter().map(|point| point.round))
    };
    assert_eq!(kept(&[0, 0, 1, 640, 649, 650, 651]), [0, 1, 640, 650, 651]);
    assert_eq!(kept(&[0, 640, 641, 642]), [0, 640, 642]);
}

const MOVING: Progress =
    Progress { error: 1e-7, tolerance: 1e-6, motion: Motion::Moving, has_stalled: false };

/// The verdict when the solution and the agents are this far from the optimum.
fn verdict(progress: Progress, initial_gap: f64, [solution, agents]: [f64; 2]) -> bool {
    let reference = Reference::solve(instance().problem()).unwrap();
    let best = reference.solution()[0];
    Yardstick::new(Cow::Owned(reference)).has_converged(
        progress,
        initial_gap,
        &[best + solution],
        &Field::from_fn(2, 1, |_, _| best + agents),
        1,
    )
}

#[test]
fn the_error_the_solutions_gap_and_its_objective_must_each_meet_the_tolerance() {
    assert!(verdict(MOVING, 4.0, [0.9e-3; 2]));
    assert!(!verdict(Progress { error: 2e-6, ..MOVING }, 4.0, [0.9e-3; 2]));
    assert!(!verdict(MOVING, 0.5, [0.9e-3; 2]));
    assert!(!verdict(MOVING, 1e9, [1.1e-3; 2]));
}

#[test]
fn rounding_stands_in_for_the_tolerance_only_at_rest_and_with_every_agent_there() {
    let moving = Progress { error: 1.0, ..MOVING };
    let level = Progress { motion: Motion::Level, ..moving };
    let start = Progress { motion: Motion::AtStart, ..moving };
    assert!(verdict(level, 4.0, [1e-14; 2]) && verdict(start, 4.0, [0.0; 2]));
    assert!(!verdict(moving, 4.0, [1e-14; 2]));
    assert!(
        !verdict(level, 4.0, [1e-14, 1e-9])
            && !verdict(level, 4.0, [0.1, 0.0])
            && !verdict(start, 4.0, [0.0, 1e-14])
    );
    assert!(!verdict(Progress { tolerance: 1e-40, ..level }, 4.0, [0.0; 2]));

    // An excess of 2.3e-25 is above this tolerance, but within what rounding explains in a run at rest.
    let strict = Progress { error: 0.0, tolerance: 1e-25, ..MOVING };
    assert!(
        verdict(Progress { motion: Motion::Level, ..strict }, 4.0, [4.8e-13; 2])
            && !verdict(strict, 4.0, [4.8e-13; 2])
    );
}

#[test]
fn a_small_residual_counts_only_once_a_central_solver_confirms_it() {
    let mut confirmation = Confirmation::new(instance().problem());
    let level = Progress { error: 0.9e-8, tolerance: 1e-10, motion: Motion::Level, ..MOVING };
    for (progress, solution, expected) in [
        (MOVING, 2.1, false),
        (MOVING, 2.0009, true),
        (MOVING, 2.0011, false),
        (Progress { error: 2e-6, ..MOVING }, 2.0, false),
        (level, 2.0, true),
        (Progress { motion: Motion::Moving, ..level }, 2.0, false),
        (Progress { error: 1.1e-8, ..level }, 2.0, false),
        (Progress { tolerance: 1e-14, ..level }, 2.0, false),
    ] {
        assert_eq!(
            confirmation.has_converged(
                progress,
                &[solution],
                &Field::from_fn(2, 1, |_, _| solution)
            ),
            expected,
            "{progress:?} at {solution}"
        );
    }
}

#[test]
fn a_solution_that_beats_the_reference_is_judged_against_a_better_one() {
    let poor = Reference::solve(instance().problem()).unwrap().stopped_at(vec![2.5]);
    let verdict = |x: f64| {
        let mut yardstick = Yardstick::new(Cow::Borrowed(&poor));
        yardstick.correct_by(&[x], MOVING.tolerance);
        yardstick.has_converged(MOVING, 1e9, &[x], &Field::from_fn(2, 1, |_, _| x), 1)
    };
    assert_eq!([2.0, 2.1, 2.6].map(verdict), [true, false, false]);
}

#[test]
fn a_right_solution_has_not_converged_while_the_agents_disagree() {
    let small = Progress { error: 0.0, tolerance: 1e-10, ..MOVING };
    assert!(verdict(small, 4.0, [0.0, 1e-4]) && !verdict(small, 4.0, [0.0, 1e-3]));
}
