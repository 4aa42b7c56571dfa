//! Convergence on unreliable links and with default parameters is observed here, not proved.

use hippo_core::{Faults, Penalty, Tuning, *};
use hippo_tests::blueprint::{Blueprint, Waking, blueprints};
use hippo_tests::property::for_all;
use proptest::prelude::*;

fn faults() -> impl Strategy<Value = Faults> {
    (
        0.0..0.5,
        proptest::option::of(2.0..10.0),
        0..10u32,
        0.0..0.5,
        prop_oneof![Just(0.0), 0.0..0.3],
    )
        .prop_map(|(loss, burst, delay, duplication, silence)| {
            let lossy = burst.map_or(Faults::default().with_drop(loss), |length| {
                Faults::default().with_drop(loss)?.with_burst(length)
            });
            lossy
                .and_then(|faults| {
                    faults
                        .with_delay(delay)?
                        .with_duplicate(duplication)?
                        .with_silence(silence, 15.0)
                })
                .unwrap()
        })
}

fn solve(blueprint: &Blueprint, instance: &Instance, penalty: Penalty, epochs: u64) -> Run {
    let tuning = Tuning::default()
        .with_newton(blueprint.steps())
        .with_leader(blueprint.leader)
        .with_penalty(penalty);
    let mut hippo =
        Hippo::with_setup(instance, &tuning.config(instance).unwrap(), blueprint.state(instance))
            .unwrap();
    Driver::new(instance, &Reference::solve(instance.problem()).unwrap())
        .with_rounds(epochs * instance.epoch())
        .run(&mut hippo)
        .unwrap()
}

/// The verdict is the driver's own, so the objective is compared directly too.
fn is_at_the_optimum(instance: &Instance, run: &Run) -> bool {
    let problem = instance.problem();
    let best = Reference::solve(problem).unwrap().objective();
    let scale = best
        .abs()
        .max(problem.losses().map(|loss| loss.value(&vec![0.0; problem.dimension()])).sum());
    let is_right = (problem.objective(&run.solution) - best).abs() <= Driver::DEFAULT_TOL * scale;
    run.status == Status::Converged && is_right
}

#[test]
fn paired_reaches_the_optimum_through_any_faults() {
    for_all(200, (blueprints(), faults(), any::<bool>()), |(blueprint, faults, is_scalar)| {
        let instance = blueprint.instance().with_faults(faults);
        let penalty = if is_scalar { Penalty::Scalar } else { Penalty::Auto };
        let run = solve(&blueprint, &instance, penalty, 300_000);
        prop_assert!(is_at_the_optimum(&instance, &run), "{} at {:?}", run.status, run.last);
        Ok(())
    });
}

#[test]
fn free_running_agents_reach_the_optimum() {
    for_all(60, (blueprints(), 0.0..1e-3), |(blueprint, latency)| {
        let fleet =
            Fleet::new((0..blueprint.agents).map(|agent| [1e6, 1e7][agent % 2]).collect(), latency)
                .unwrap();
        let instance = Blueprint { waking: Waking::Sync, ..blueprint.clone() }.instance();
        let instance = instance.with_fleet(fleet.with_free_running(true)).unwrap();
        let run = solve(&blueprint, &instance, Penalty::Auto, 300_000);
        prop_assert!(is_at_the_optimum(&instance, &run), "{} at {:?}", run.status, run.last);
        Ok(())
    });
}

/// Such a run may be slow, or have no optimum to reach. But it must never come to rest anywhere else.
#[test]
fn without_strong_convexity_no_default_diverges_or_stalls() {
    for_all(300, blueprints(), |blueprint| {
        let blueprint = Blueprint { ridge: 0.0, ..blueprint };
        let instance = blueprint.instance();
        let run = solve(&blueprint, &instance, Penalty::Auto, 2000);
        let is_under_way = run.status == Status::RoundLimit;
        prop_assert!(
            is_under_way || is_at_the_optimum(&instance, &run),
            "{} at {:?}",
            run.status,
            run.last
        );
        Ok(())
    });
}
