//! Each η against its formula: on a triangle, where σ⁺ = 2 − √3 and σ = 4, and on a graph whose
//! leaders, degrees and eigenvalues all differ.

use approx::assert_relative_eq;
use hippo_core::activation::Bernoulli;
use hippo_core::hippo::{Config, NewtonPolicy, Protocol, StepKind};
use hippo_core::loss::{Constants, RowLoss};
use hippo_core::prox::Separable;
use hippo_core::{Graph, Instance, Problem, Samples, Tuning};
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
    let bound = Theorem::Printed.bound(&setting(1.0, StepKind::Gradient), 0.5, 4.0).unwrap();
    let plus = 2.0 - 3f64.sqrt();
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
        (refusal(Theorem::Printed, 0.0, free()), Obstacle::Objective, "‹l2›"),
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

/// A triangle 0, 1, 2 with the tail 2, 3, 4. Its σ is LAPACK's, as is σ⁺ for each leader.
fn lollipop() -> Graph {
    Graph::new(5, [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]).unwrap()
}

const SIGMA: f64 = 4.641186476193;
const SIGMA_PLUS: [f64; 5] =
    [0.120614758428, 0.120614758428, 0.151362557293, 0.127723787147, 0.087770821516];

#[test]
fn the_setting_follows_the_leader_the_steps_and_the_sleepiest_agent() {
    let rows = [[1.0], [2.0], [3.0], [4.0], [5.0]];
    let shards =
        Samples::from_dense(&rows, &[1.0, -1.0, 1.0, -1.0, 1.0]).unwrap().split_evenly(5).unwrap();
    let problem = Problem::regression(shards, RowLoss::Logistic, 10.0, Separable::NONE).unwrap();
    let wakings = Bernoulli::new(vec![0.9, 0.3, 1.0, 0.5, 0.7]).unwrap();
    let instance = Instance::new(problem, lollipop()).unwrap().with_activation(wakings).unwrap();
    // m_f = 10/5, and M_f = m_f + 5²/4.
    let one_gradient_agent = NewtonPolicy::listed(5, &[0, 1, 2, 3]).unwrap();
    for (leader, newton, pi) in [(4, NewtonPolicy::default(), 6.25), (2, one_gradient_agent, 8.25)]
    {
        let mut config = Config::scalar(5, newton, 1.0, 1.0, 1.0);
        config.leader = leader;
        let setting = Setting::of(&instance, &config).unwrap();
        assert_relative_eq!(
            setting.spectrum().sigma_min_plus.value,
            SIGMA_PLUS[leader],
            max_relative = 1e-10
        );
        assert_relative_eq!(setting.spectrum().sigma_lu_max.value, SIGMA, max_relative = 1e-10);
        assert_relative_eq!(setting.model_error(), pi, max_relative = 1e-12);
        assert_relative_eq!(setting.least_epsilon(), pi * pi * 10.25 / 33.0, max_relative = 1e-12);
        assert_eq!(setting.p_min(), 0.3);
    }
}

#[test]
fn every_term_of_every_theorem_is_its_formula() {
    let mu = 0.7;
    let epsilon = 40.0;
    let plus = SIGMA_PLUS[4];
    let c = 2.0 * 2.0 * 7.0 / 9.0;
    let constants = Constants::new(2.0, 7.0);
    for (lipschitz, pi) in [(1.0, 5.0), (0.0, 0.0)] {
        let setting =
            Setting::new(constants.with_hessian_lipschitz(lipschitz), &lollipop(), 4).unwrap();
        let setting = setting.with_p_min(0.3).unwrap();

        // The terms (c − 1/ζ)/a and (ε − ζΠ²)/b, where a bisection finds them equal.
        let meeting = |a: f64, b: f64| {
            let (mut low, mut high) = (1.0 / c, 1e3);
            for _ in 0..100 {
                let zeta = 0.5 * (low + high);
                *(if (c - 1.0 / zeta) / a < (epsilon - zeta * pi * pi) / b {
                    &mut low
                } else {
                    &mut high
                }) = zeta;
            }
            if pi == 0.0 { [c / a, epsilon / b] } else { [(c - 1.0 / low) / a; 2] }
        };
        let gradients = 0.4 * mu * plus / 9.0;
        let network = plus / (5.0 * SIGMA);
        let weight = epsilon + mu * (SIGMA + 2.0);
        let squares = epsilon * epsilon + pi * pi;
        let corrected = meeting(weight, 5.0 * squares / (mu * plus));
        let paired = meeting(
            epsilon + 2.0 * mu + 2.0 * mu * 3.0,
            5.0 * (squares + (SIGMA * mu).powi(2)) / (mu * plus) + mu * SIGMA,
        );
        for (theorem, terms) in [
            (Theorem::Printed, [c / weight, 0.5, gradients, mu * plus / (5.0 * epsilon), network]),
            (Theorem::Corrected, [corrected[0], 0.5, gradients, corrected[1], network]),
            (Theorem::Paired, [paired[0], 0.5, gradients, paired[1], plus / 5.0]),
        ] {
            let bound = theorem.bound(&setting, mu, epsilon).unwrap();
            for (term, expected) in bound.terms().iter().zip(terms) {
                assert_relative_eq!(term.value, expected, max_relative = 1e-8);
            }
            let eta = terms.into_iter().fold(1.0, f64::min);
            assert_relative_eq!(bound.decay, 0.3 * eta / (1.0 + eta), max_relative = 1e-8);
            assert!(bound.condition_holds && 1.0 - bound.rate < bound.decay * (1.0 + 1e-12));
        }
    }
}

#[test]
fn each_protocol_gets_its_own_theorem() {
    let asleep = setting(1.0, StepKind::Newton);
    let awake = asleep.with_p_min(1.0).unwrap();
    let theorem = |protocol, setting| Theorem::proved_for(protocol, setting).ok();
    assert_eq!(
        [&awake, &asleep].map(|it| theorem(Protocol::Paired, it)),
        [Some(Theorem::Paired); 2]
    );
    assert_eq!(
        [&awake, &asleep].map(|it| theorem(Protocol::Printed, it)),
        [Some(Theorem::Corrected), None]
    );

    // With an exact model, only the corrected theorem allows ε = 0.
    assert_eq!(Theorem::Corrected.bound(&awake, 1.0, 0.0).unwrap().terms()[3].value, f64::INFINITY);
    assert!(Theorem::Paired.bound(&awake, 1.0, 0.0).unwrap_err().reason.contains("needs ε >"));
    for (mu_theta, epsilon) in [(0.0, 1.0), (1.0, -1.0)] {
        assert!(
            Theorem::Printed
                .bound(&awake, mu_theta, epsilon)
                .unwrap_err()
                .reason
                .contains("μ_θ > 0")
        );
    }
}

#[test]
fn a_fixed_penalty_sets_the_other() {
    let setting = setting(1.0, StepKind::Gradient);
    let free = || Parameters::default().with_epsilon(9.0);
    for fixed in
        [free().with_mu_z(3.0), free().with_mu_theta(1.5), free().with_mu_z(3.0).with_mu_theta(1.5)]
    {
        let bound = Theorem::Paired.best_bound(&setting, fixed).unwrap();
        assert_eq!((bound.mu_theta, bound.epsilon), (1.5, 9.0));
    }
    assert_eq!(Theorem::Printed.best_bound(&setting, Parameters::default()).unwrap().epsilon, 3.0);
}

#[test]
fn only_the_printed_theorem_needs_a_lipschitz_hessian() {
    let jumping = Setting::new(Constants::new(1.0, 3.0), &lollipop(), 0).unwrap();
    let applies = |theorem: Theorem| theorem.best_bound(&jumping, Parameters::default()).is_ok();
    assert_eq!(
        [Theorem::Printed, Theorem::Corrected, Theorem::Paired].map(applies),
        [false, true, true]
    );
}

#[test]
fn what_a_tuning_fixes_reaches_the_bound() {
    let tuning = Tuning::default().with_mu_z(3.0).with_epsilon(7.0);
    assert_eq!(
        Parameters::of(&tuning).unwrap(),
        Parameters::default().with_mu_z(3.0).with_epsilon(7.0)
    );
}

#[test]
fn values_out_of_range_give_no_bound() {
    let gradients = setting(1.0, StepKind::Gradient);
    for p_min in [0.0, 1.5, f64::NAN] {
        assert!(gradients.with_p_min(p_min).is_err(), "{p_min}");
    }
    let vanishing = Theorem::Printed.bound(&gradients, 1e-300, 1e100).unwrap_err();
    assert_eq!(vanishing.obstacle, Obstacle::Numerics);
}
