//! Searches for counterexamples. `--nocapture` shows the counts.

use hippo_core::hippo::{NewtonPolicy, StepKind};
use hippo_core::loss::RowLoss;
use hippo_core::{Penalty, Tuning};
use hippo_data::Topology;
use hippo_tests::blueprint::{Blueprint, Waking, blueprints, decades};
use hippo_tests::property::{census, holds};
use hippo_theory::claims::*;
use proptest::prelude::*;

fn quadratics() -> impl Strategy<Value = Blueprint> {
    blueprints().prop_map(|blueprint| Blueprint { fit: RowLoss::Squared, ..blueprint })
}

/// The case at `μ_z = 2μ_θ` and `ε = factor · M_f`.
fn at_factor(blueprint: &Blueprint, factor: f64) -> Case {
    let case = blueprint.case();
    case.at(blueprint.mu_theta, factor * case.setting().constants().smoothness).unwrap()
}

/// Well-conditioned and well-tuned enough to reach a limit within a test.
fn quick_and_asleep(blueprint: &Blueprint) -> Case {
    let waking = if blueprint.waking == Waking::Sync { Waking::Half } else { blueprint.waking };
    at_factor(
        &Blueprint { waking, mu_theta: 2.0, ridge: blueprint.ridge.max(3.0), ..blueprint.clone() },
        1.0,
    )
}

#[test]
fn lemma_1_fails_off_its_premise() {
    for (z, beta) in [(1.0, 0.0), (0.0, 1.0)] {
        let found = census(200, blueprints(), |blueprint| {
            lemma1::check_off_premise(&blueprint.case(), z, beta)
        });
        assert!(found.violated > 19 * (found.holds + found.not_applicable), "{found:?}");
    }
}

#[test]
fn theorem_1_printed_fails_below_half_of_m() {
    let found = census(600, (quadratics(), decades(-3.0, -0.302)), |(blueprint, factor)| {
        theorem1::printed(&at_factor(blueprint, *factor))
    });
    println!("printed η with ε < M_f/2: {found:?}");
    assert!(found.violated > found.holds / 10 && found.not_applicable < found.holds, "{found:?}");
}

/// Observed only: in this range the printed η has no counterexample, and no proof for gradient steps.
#[test]
fn theorem_1_printed_survives_on_quadratics_from_m_upwards() {
    let applied = holds(600, (quadratics(), decades(0.0, 2.0)), |(blueprint, factor)| {
        theorem1::printed(&at_factor(blueprint, *factor))
    });
    println!("printed η with ε ≥ M_f: holds on all {applied} cases that it applies to");
}

#[test]
fn theorem_1_async_printed_has_a_floor_on_cycles_only() {
    // With two of three agents awake no edge is ever masked, so the ring needs four.
    let on = |topology| {
        move |blueprint: &Blueprint| {
            theorem1::asynchronous_printed(&quick_and_asleep(&Blueprint {
                topology,
                agents: blueprint.agents.max(4),
                ..blueprint.clone()
            }))
        }
    };
    let found = census(60, quadratics(), on(Topology::Ring));
    assert!(found.violated > 9 * (found.holds + found.not_applicable), "{found:?}");
    holds(60, quadratics(), on(Topology::Star));
}

#[test]
fn corollary_1_fails_in_both_forms() {
    for check in [corollary1::printed, corollary1::operator_form] {
        let found = census(60, quadratics(), |blueprint| check(&quick_and_asleep(blueprint)));
        println!("Corollary 1: {found:?}");
        assert!(found.violated > 9 * (found.holds + found.not_applicable), "{found:?}");
    }
}

#[test]
fn remark_2_has_counterexamples() {
    let check = |blueprint: &Blueprint, index: usize| {
        let instance = Blueprint { waking: Waking::Sync, ..blueprint.clone() }.instance();
        let tuning = Tuning::default()
            .with_penalty(Penalty::Scalar)
            .with_newton(NewtonPolicy::always(StepKind::Gradient));
        let tuned = tuning.config(&instance).unwrap();
        let mut config = tuned.clone();
        config.damping = vec![
            hippo_core::Metric::Scalar(instance.problem().constants().smoothness);
            blueprint.agents
        ];
        remark2::check(&blueprint.case_with(&instance, &[tuned, config][index]))
    };
    for (index, damping) in ["0.55 M_i", "M_f"].into_iter().enumerate() {
        let found = census(100, quadratics(), |blueprint| check(blueprint, index));
        println!("Remark 2 with gradient agents at ε = {damping}: {found:?}");
        assert!(
            found.violated > 0
                && found.holds > 0
                && found.not_applicable < found.holds + found.violated,
            "{found:?}"
        );
    }
}

/// Observed only. With a long run (`HIPPO_EFFORT`), this searches the range that is open.
#[test]
fn theorem_1_printed_between_half_of_m_and_m() {
    let applied = holds(600, (quadratics(), 0.5..1.0), |(blueprint, factor)| {
        theorem1::printed(&at_factor(blueprint, *factor))
    });
    println!("printed η with M_f/2 ≤ ε < M_f: holds on all {applied} cases that it applies to");
}
