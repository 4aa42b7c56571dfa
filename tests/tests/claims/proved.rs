//! Proved claims are never violated.

use std::cell::Cell;

use hippo_core::hippo::ProxAt;
use hippo_core::loss::RowLoss;
use hippo_tests::blueprint::{Blueprint, blueprints};
use hippo_tests::property::holds;
use hippo_theory::claims::*;

#[test]
fn lemma_1() {
    holds(600, blueprints(), |blueprint| lemma1::check(&blueprint.case()));
}

fn shaped(blueprint: &Blueprint) -> Case {
    let instance = blueprint.instance();
    blueprint.case_with(&instance, &blueprint.shaped_config(&instance))
}

#[test]
fn protocols_agree() {
    holds(300, blueprints(), |blueprint| lemma1::protocols_agree(&blueprint.case()));
    holds(300, blueprints(), |blueprint| lemma1::protocols_agree(&shaped(blueprint)));
}

#[test]
fn lemma_2() {
    holds(600, blueprints(), |blueprint| lemma2::check(&blueprint.case()));
}

#[test]
fn lemma_3() {
    holds(600, blueprints(), |blueprint| lemma3::check(&blueprint.case()));
    holds(300, blueprints(), |blueprint| {
        lemma3::check(&Blueprint { fit: RowLoss::Logistic, ..blueprint.clone() }.case())
    });
}

#[test]
fn lemma_3_sharp() {
    holds(600, blueprints(), |blueprint| lemma3::check_sharp(&blueprint.case()));
}

#[test]
fn theorem_1_proved() {
    holds(600, blueprints(), |blueprint| theorem1::proved(&blueprint.proved_case()));
}

#[test]
fn theorem_1_async_proved() {
    holds(600, blueprints(), |blueprint| theorem1::asynchronous_proved(&blueprint.proved_case()));
}

#[test]
fn paired_energy() {
    holds(400, blueprints(), |blueprint| paired::energy_identity(&blueprint.case()));
    holds(400, blueprints(), |blueprint| paired::energy_identity(&shaped(blueprint)));
}

#[test]
fn paired_energy_and_the_protocols_with_a_full_mu_theta_at_either_holder() {
    for holders in [ProxAt::Leader, ProxAt::All] {
        let full = |blueprint: &Blueprint| {
            let instance = blueprint.instance();
            blueprint.case_with(&instance, &blueprint.full_config(&instance, holders))
        };
        holds(300, blueprints(), |blueprint| paired::energy_identity(&full(blueprint)));
        holds(100, blueprints(), |blueprint| lemma1::protocols_agree(&full(blueprint)));
    }
}

#[test]
fn paired_energy_across_reshapings() {
    for holders in [ProxAt::Leader, ProxAt::All] {
        let reshaped = Cell::new(0);
        holds(300, blueprints(), |blueprint| {
            let instance = blueprint.instance();
            let case = blueprint.case_with(&instance, &blueprint.tuned_config(&instance, holders));
            let verdict = paired::energy_identity(&case);
            let has_reshaped =
                verdict.evidence().is_some_and(|it| it.figures.contains_key("reshapings"));
            reshaped.set(reshaped.get() + u32::from(has_reshaped));
            verdict
        });
        assert!(reshaped.get() >= 30, "only {} cases were reshaped", reshaped.get());
    }
}

#[test]
fn paired_contraction() {
    holds(600, blueprints(), |blueprint| paired::contraction(&blueprint.proved_case()));
}

#[test]
fn paired_convergence() {
    for holders in [ProxAt::Leader, ProxAt::All] {
        holds(300, blueprints(), |blueprint| {
            let instance = blueprint.instance();
            convergence::check(
                &blueprint.case_with(&instance, &blueprint.tuned_config(&instance, holders)),
            )
        });
    }
}

#[test]
fn the_table_of_claims_lists_each_with_its_standing() {
    let table = include_str!("../../../papers/claims.md");
    let rows: Vec<Vec<_>> = table
        .lines()
        .filter(|line| line.starts_with("| `"))
        .map(|line| line.split('|').map(|cell| cell.trim_matches([' ', '`'])).collect())
        .collect();
    let listed: Vec<_> = rows.iter().map(|row| (row[1], row[5].to_owned())).collect();
    assert_eq!(
        listed,
        CLAIMS
            .iter()
            .map(|claim| (claim.id, format!("{:?}", claim.standing).to_lowercase()))
            .collect::<Vec<_>>()
    );
}
