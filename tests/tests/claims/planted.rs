//! The checks can fail: each planted fault is caught.

use hippo_core::activation::Awake;
use hippo_core::hippo::{Config, Duals, ProxAt, State};
use hippo_core::loss::RowLoss;
use hippo_core::{Hippo, Instance, Method, Metric};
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
    for (newton_share, fit) in [(0.0, RowLoss::Squared), (1.0, RowLoss::Logistic)] {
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

fn assert_mostly_caught(faulty: impl Fn(&Blueprint) -> Case) {
    let found = census(60, blueprints(), |blueprint| paired::energy_identity(&faulty(blueprint)));
    assert!(found.violated > 3 * (found.holds + found.not_applicable), "{found:?}");
}

#[test]
fn a_mu_theta_cut_to_its_diagonal_is_caught() {
    assert_mostly_caught(|blueprint| {
        let blueprint = Blueprint { features: blueprint.features.max(2), ..blueprint.clone() };
        let instance = blueprint.instance();
        let case =
            blueprint.case_with(&instance, &blueprint.full_config(&instance, ProxAt::Leader));
        case.with_engine(|instance, config, state| {
            let full = config.mu_theta.to_matrix(instance.dimension())?;
            let mut config = config.clone();
            config.mu_theta = Metric::Diagonal((0..full.nrows()).map(|k| full[(k, k)]).collect());
            Ok(Box::new(Hippo::from_state(instance, &config, state)?))
        })
    });
}

/// The identity holds for any `θ⁺`, so only the check of `λ⁺ ∈ ∂g(θ⁺)/m` can see this.
#[test]
fn the_whole_of_g_at_every_agent_is_caught() {
    assert_mostly_caught(|blueprint| {
        let blueprint = Blueprint { term: Term::L1, ..blueprint.clone() };
        let instance = blueprint.instance();
        let term_size = blueprint.term_size * blueprint.agents as f64;
        let heavy = Blueprint { term_size, ..blueprint.clone() }.instance();
        let case = blueprint.case_with(&instance, &blueprint.full_config(&instance, ProxAt::All));
        case.with_engine(move |_, config, state| {
            Ok(Box::new(Hippo::from_state(&heavy, config, state)?))
        })
    });
}

/// Keeps each message `y + Kx` through a reshaping, and reads it with the new `K`.
struct StaleMessages {
    hippo: Hippo,
    instance: Instance,
}

impl Iteration for StaleMessages {
    fn advance(&mut self, awake: &Awake) -> hippo_core::Result<()> {
        let (graph, d) = (self.instance.graph(), self.instance.dimension());
        let before = self.hippo.config().edge_penalty.per_edge(graph);
        self.hippo.round(awake)?;
        let after = self.hippo.config().edge_penalty.per_edge(graph);
        let mut state = self.hippo.state();
        if let (true, Duals::Ends(y)) = (after != before, &mut state.duals) {
            for (edge, end) in graph.lower_ends().enumerate() {
                let change = before[edge].to_matrix(d)? - after[edge].to_matrix(d)?;
                for (agent, end) in [(end.agent, end.index), (end.neighbour, end.opposite)] {
                    let shift =
                        |j: usize| (0..d).map(|k| change[(j, k)] * state.x[agent][k]).sum::<f64>();
                    (0..d).for_each(|j| y[end][j] += shift(j));
                }
            }
            self.hippo = Hippo::from_state(&self.instance, &self.hippo.config().clone(), state)?;
        }
        Ok(())
    }

    fn snapshot(&self) -> State {
        self.hippo.state()
    }

    fn parameters(&self) -> Option<&Config> {
        Some(self.hippo.config())
    }
}

#[test]
fn a_message_that_outlives_its_penalty_is_caught() {
    assert_mostly_caught(|blueprint| {
        // A far start flattens the loss, so that the first reshaping changes the penalties.
        let blueprint =
            Blueprint { fit: RowLoss::Logistic, ridge: 0.01, start: 30.0, ..blueprint.clone() };
        let instance = blueprint.instance();
        let case =
            blueprint.case_with(&instance, &blueprint.tuned_config(&instance, ProxAt::Leader));
        case.with_engine(|instance, config, state| {
            let hippo = Hippo::from_state(instance, config, state)?;
            Ok(Box::new(StaleMessages { hippo, instance: instance.clone() }))
        })
    });
}
