//! Each η against its formula, on a triangle, where σ⁺ = 2 − √3 and σ = 4.

use approx::assert_relative_eq;
use hippo_core::Graph;
use hippo_core::hippo::{NewtonPolicy, StepKind};
use hippo_core::loss::Constants;
use hippo_theory::Obstacle;
use hippo_theory::rate::*;

fn setting(strong_convexity: f64, kind: StepKind) -> Setting {
    let constants = Constants::new(strong_convexity, 3.0).with_hessian_lipschitz(0.0);
    let triangle = Graph::new(3, [(0, 1), (1, 2), (0, 2)]).unwrap();
    Setting::new(constants, &triangle, 0)
        .and_then(|setting| setting.with_newton(&NewtonPolicy::always(kind))?.with_p_min(0.25))
        .unwrap()
}

#[test]
fn printed_terms_are_the_papers() {
    let (bound, plus) = (
        Theorem::Printed.bound(&setting(1.0, StepKind::Gradient), 0.5, 4.0).unwrap(),
        2.0 - 3f64.sqrt(),
    );
    for (term, expected) in
        bound.terms().iter().zip([1.5 / 7.0, 0.5, plus / 20.0, plus / 40.0, plus / 20.0])
    {
        assert_relative_eq!(term.value, expected, max_relative = 1e-12);
    }
    assert_eq!((bound.binding, bound.condition_holds), (3, false));
    assert_relative_eq!(bound.rate, 1.0 - 0.25 * plus / (40.0 + plus), max_relative = 1e-14);
    assert_relative_eq!(bound.least_epsilon, 6.0);
}

#[test]
fn proved_etas_are_the_maxima_over_zeta() {
    let plus = 2.0 - 3f64.sqrt();
    for (mu, eps) in [(0.5, 7.0), (0.01, 30.0), (40.0, 12.0), (3000.0, 100.0)] {
        let common = f64::min(0.5, 0.1 * mu * plus);
        let corrected = |z: f64| {
            ((1.5 - 1.0 / z) / (eps + 6.0 * mu))
                .min(mu * plus * (eps - 9.0 * z) / (5.0 * (eps * eps + 9.0)))
                .min(plus / 20.0)
        };
        let paired = |z: f64| {
            let step = (eps - 9.0 * z)
                / (5.0 * (eps * eps + 9.0 + 16.0 * mu * mu) / (mu * plus) + 4.0 * mu);
            ((1.5 - 1.0 / z) / (eps + 6.0 * mu)).min(step).min(plus / 5.0)
        };
        for (theorem, eta) in
            [(Theorem::Corrected, &corrected as &dyn Fn(f64) -> f64), (Theorem::Paired, &paired)]
        {
            let searched = (0..400_000)
                .map(|k| eta(0.6 + 3e-5 * f64::from(k)).min(common))
                .fold(0.0, f64::max);
            let bound = theorem.bound(&setting(1.0, StepKind::Gradient), mu, eps).unwrap();
            assert!(bound.eta >= searched * (1.0 - 1e-12));
            assert_relative_eq!(bound.eta, searched, max_relative = 1e-3);
        }
    }
}

#[test]
fn free_parameters_beat_a_grid() {
    for theorem in [Theorem::Corrected, Theorem::Paired] {
        for setting in [setting(0.1, StepKind::Gradient), setting(1.0, StepKind::Newton)] {
            let grid = || (-60..60).map(|k| 1.2f64.powi(k));
            let bounds = grid()
                .flat_map(|mu| grid().filter_map(move |eps| theorem.bound(&setting, mu, eps).ok()));
            let searched = bounds.map(|bound| bound.eta).fold(0.0, f64::max);
            assert!(
                searched > 0.0
                    && theorem.best_bound(&setting, Parameters::default()).unwrap().eta
                        >= searched * (1.0 - 1e-9)
            );
        }
    }
}

#[test]
fn each_missing_precondition_is_named() {
    let refusal = |theorem: Theorem, m, fixed| {
        theorem.best_bound(&setting(m, StepKind::Gradient), fixed).unwrap_err()
    };
    let free = Parameters::default;
    let lossy = setting(1.0, StepKind::Newton).with_reliable_links(false);
    for (found, obstacle, words) in [
        (refusal(Theorem::Printed, 0.0, free()), Obstacle::Objective, "--l2"),
        (refusal(Theorem::Paired, 1.0, free().with_epsilon(5.0)), Obstacle::Parameters, "ε > 6.0"),
        (
            refusal(Theorem::Printed, 1.0, free().with_mu_z(1.0).with_mu_theta(1.0)),
            Obstacle::Parameters,
            "μ_z = 2μ_θ",
        ),
        (Theorem::Paired.bound(&lossy, 1.0, 1.0).unwrap_err(), Obstacle::Network, "lost or late"),
    ] {
        assert!(found.obstacle == obstacle && found.reason.contains(words), "{found:?}");
    }
}

#[test]
fn rounds_follow_from_the_decay() {
    assert_eq!(
        [rounds_to(1e-3, 0.5), rounds_to(1e-3, 0.0), rounds_to(1e-3, -0.1)],
        [Some(10.0), None, None]
    );
    assert_eq!(rounds_to(f64::NAN, 0.5), None);
    assert_relative_eq!(rounds_to(1e-10, 1e-20).unwrap(), 1e21 * 10f64.ln(), max_relative = 1e-12);
}
