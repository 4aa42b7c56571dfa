//! The checks can fail: each planted fault is caught.

use hippo_tests::blueprint::{Blueprint, Term, Waking, blueprints};
use hippo_tests::planted::{Fault, plant};
use hippo_tests::property::{census, holds};
use hippo_theory::claims::*;
use hippo_theory::rate::Theorem;

type Check = fn(&Case) -> Verdict;

const IDENTITIES: [(&str, Check); 3] =
    [("lemma 1", lemma1::check), ("lemma 2", lemma2::check), ("energy", paired::energy_identity)];

#[test]
fn the_plain_iteration_passes_without_a_fault() {
    for (_, check) in IDENTITIES {
        holds(100, blueprints(), |blueprint| check(&plant(blueprint.case(), None)));
    }
}

#[test]
fn every_identity_catches_every_wrong_iteration() {
    for fault in
        [Fault::FlippedSign, Fault::DoubledDualStep, Fault::StaleTheta, Fault::DroppedHessian]
    {
        for (name, check) in IDENTITIES {
            let faulty = |blueprint: &Blueprint| {
                plant(
                    Blueprint {
                        newton_share: blueprint.newton_share.max(0.5),
                        ..blueprint.clone()
                    }
                    .case(),
                    Some(fault),
                )
            };
            let found = census(60, blueprints(), |blueprint| check(&faulty(blueprint)));
            assert!(
                found.violated > 3 * (found.holds + found.not_applicable),
                "{name} against {fault:?}: {found:?}"
            );
        }
    }
}

#[test]
fn an_update_by_a_sleeping_agent_is_caught() {
    let faulty = |blueprint: &Blueprint| {
        plant(
            Blueprint { waking: Waking::Single, ..blueprint.clone() }.case(),
            Some(Fault::Sleepwalking),
        )
    };
    let found = census(60, blueprints(), |blueprint| paired::energy_identity(&faulty(blueprint)));
    assert!(found.violated > 3 * (found.holds + found.not_applicable), "{found:?}");
}

#[test]
fn the_contractions_catch_a_flipped_sign() {
    for check in [theorem1::proved, paired::contraction] {
        let found = census(100, blueprints(), |blueprint| {
            check(&plant(blueprint.proved_case(), Some(Fault::FlippedSign)))
        });
        assert!(found.violated >= 10, "{found:?}");
    }
}

#[test]
fn a_halved_pi_is_caught() {
    let halved = |kind, constants, length| 0.5 * lemma3::sharp_bound(kind, constants, length);
    for (newton_share, fit) in
        [(0.0, hippo_core::loss::RowLoss::Squared), (1.0, hippo_core::loss::RowLoss::Logistic)]
    {
        let found = census(200, blueprints(), |blueprint| {
            lemma3::check_bound(
                &Blueprint { newton_share, fit, ..blueprint.clone() }.case(),
                halved,
            )
        });
        assert!(found.violated >= 10, "{fit:?}: {found:?}");
    }
}

#[test]
fn an_inflated_eta_is_caught() {
    let checks: [fn(&Case, f64) -> Verdict; 2] = [theorem1::check_eta, paired::check_eta];
    for (theorem, check) in [Theorem::Corrected, Theorem::Paired].into_iter().zip(checks) {
        let found = census(300, blueprints(), |blueprint| {
            let case = Blueprint { term: Term::None, ..blueprint.clone() }.proved_case();
            check(&case, 30.0 * case.bound(theorem).unwrap().eta)
        });
        assert!(found.violated >= 10, "{theorem:?}: {found:?}");
    }
}
