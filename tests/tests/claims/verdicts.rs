//! A verdict says what was checked: at which parameters, for which η, and whether it could have failed.

use hippo_core::activation::Single;
use hippo_core::hippo::{NewtonPolicy, StepKind};
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_theory::Obstacle;
use hippo_theory::claims::*;
use hippo_theory::rate::{Parameters, Setting, Theorem};

/// Five agents on a triangle with a tail, of whom one wakes at a time. The features have this `scale`.
fn instance(scale: f64) -> Instance {
    let wave = |k: usize| (k as f64).powi(2).sin();
    let rows: Vec<_> = (0..40).map(|row| [wave(3 * row), scale * wave(3 * row + 1)]).collect();
    let targets: Vec<_> = (0..40).map(|row| rows[row][0] + wave(3 * row + 2)).collect();
    let shards = Samples::from_dense(&rows, &targets).unwrap().split_evenly(5).unwrap();
    let problem = Problem::regression(shards, RowLoss::Squared, 0.0, Separable::l1(0.5).unwrap());
    let graph = Graph::new(5, [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]).unwrap();
    Instance::new(problem.unwrap(), graph).unwrap().with_activation(Single::UNIFORM).unwrap()
}

fn verify(instance: &Instance, tuning: Tuning) -> Vec<Finding> {
    let reference = Reference::solve(instance.problem()).unwrap();
    Verifier::new(instance, &reference).with_tuning(tuning).run().unwrap()
}

fn finding<'a>(findings: &'a [Finding], id: &str) -> &'a Finding {
    findings.iter().find(|finding| finding.id == id).unwrap()
}

#[test]
fn each_contraction_checks_its_own_theorems_eta_for_the_runs_leader() {
    let instance = instance(1.0);
    let tuning = Tuning::default().with_leader(4);
    let tuning = tuning.with_newton(NewtonPolicy::listed(5, &[1, 3]).unwrap());
    let setting = Setting::of(&instance, &tuning.config(&instance).unwrap()).unwrap();
    let findings = verify(&instance, tuning);
    for (id, theorem) in [
        ("theorem-1-printed", Theorem::Printed),
        ("theorem-1-async-printed", Theorem::Printed),
        ("theorem-1-proved", Theorem::Corrected),
        ("theorem-1-async-proved", Theorem::Corrected),
        ("paired-contraction", Theorem::Paired),
    ] {
        let found = finding(&findings, id);
        let bound = theorem.best_bound(&setting, Parameters::default()).unwrap();
        assert_eq!(found.verdict.evidence().unwrap().figures["eta"], bound.eta, "{id}");
        assert_eq!((found.parameters.mu_theta, found.as_run), (Some(bound.mu_theta), false));
    }
    for id in [
        "protocols-agree",
        "lemma-3-sharp",
        "paired-energy",
        "paired-convergence",
        "certified-rate",
    ] {
        let found = finding(&findings, id);
        assert!(
            found.as_run && found.parameters.mu_z.is_none() && found.verdict.name() == "holds",
            "{found:?}"
        );
    }
    assert!(!findings.iter().any(Finding::is_fault));
}

#[test]
fn nothing_holds_when_nothing_moves() {
    for finding in verify(&instance(1.0), Tuning::default().with_mu_z(1e-6).with_epsilon(1e12)) {
        assert_eq!(finding.verdict.name(), "not-applicable", "{finding:?}");
    }
}

#[test]
fn a_run_that_is_far_from_its_limit_says_nothing_of_that_limit() {
    let findings = verify(&instance(1e6), Tuning::default());
    for id in ["corollary-1-printed", "corollary-1-operator", "theorem-1-async-printed"] {
        assert_ne!(finding(&findings, id).verdict.name(), "holds", "{id}");
    }
}

#[test]
fn the_convergence_theorem_is_not_claimed_outside_its_conditions() {
    let instance = instance(1.0);
    let least = instance.problem().constants().smoothness / 2.0;
    let verdict = |epsilon: f64| {
        let tuning = Tuning::default().with_newton(NewtonPolicy::always(StepKind::Gradient));
        let config = tuning.with_mu_z(1.0).with_epsilon(epsilon).config(&instance).unwrap();
        let reference = Reference::solve(instance.problem()).unwrap();
        convergence::check(&Case::new(&instance, &config, &reference).unwrap()).name()
    };
    assert_eq!([0.99, 1.01].map(|part| verdict(part * least)), ["not-applicable", "holds"]);
}

#[test]
fn claims_about_the_run_say_nothing_on_lossy_links() {
    let lossy = instance(1.0).with_faults(Faults::default().with_drop(0.3).unwrap());
    let findings = verify(&lossy, Tuning::default());
    for id in [
        "paired-energy",
        "paired-contraction",
        "paired-convergence",
        "certified-rate",
        "corollary-1-printed",
    ] {
        let verdict = &finding(&findings, id).verdict;
        assert!(
            matches!(verdict, Verdict::NotApplicable(cause) if cause.obstacle == Obstacle::Network),
            "{id}: {verdict:?}"
        );
    }
}

#[test]
fn a_run_that_overflows_violates_no_proved_claim() {
    let gradients = Tuning::default().with_newton(NewtonPolicy::always(StepKind::Gradient));
    let findings = verify(&instance(1.0), gradients.with_mu_z(1e-12).with_epsilon(1e-12));
    assert!(!findings.iter().any(Finding::is_fault), "{findings:?}");
    assert_eq!(finding(&findings, "corollary-1-printed").verdict.name(), "violated");
}
