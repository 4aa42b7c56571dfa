//! The checks can fail: each planted fault is caught.

use hippo_core::activation::{Awake, Fraction};
use hippo_core::hippo::{Config, Duals, NewtonPolicy, Protocol, ProxAt, State, StepKind};
use hippo_core::loss::{Constants, Loss, RowLoss, ShardLoss};
use hippo_core::prox::Separable;
use hippo_core::{Hippo, Instance, Method, Metric, Problem, Reference};
use hippo_data::Synthetic;
use hippo_tests::blueprint::{Blueprint, Term, Waking, blueprints};
use hippo_tests::planted::{Fault, plant};
use hippo_tests::property::{census, holds};
use hippo_theory::claims::*;
use hippo_theory::rate::Exact;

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
fn an_eta_a_tenth_beyond_the_true_rate_is_caught() {
    let checks: [fn(&Case, f64) -> Verdict; 3] =
        [theorem1::check_eta, theorem1::check_eta_asynchronous, paired::check_eta];
    for check in checks {
        let found = census(60, blueprints(), |blueprint| {
            let blueprint = Blueprint {
                fit: RowLoss::Squared,
                term: Term::None,
                waking: Waking::Sync,
                switching: false,
                ..blueprint.clone()
            };
            let instance = blueprint.instance();
            let size = instance.problem().constants().smoothness;
            let mut config =
                Config::scalar(blueprint.agents, blueprint.steps(), size, 0.5 * size, size);
            config.leader = blueprint.leader;
            let reference = Reference::solve(instance.problem()).unwrap();
            let decay = 1.1 * Exact::of(&instance, &config, &reference).unwrap().decay;
            check(&blueprint.case_with(&instance, &config).with_steps(200), decay / (1.0 - decay))
        });
        assert!(found.violated > 3 * (found.holds + found.not_applicable), "{found:?}");
    }
}

/// A case with the default parameters, whose engine is given them after a `change`.
fn altered(blueprint: &Blueprint, change: fn(&mut Config)) -> Case {
    let instance = blueprint.instance();
    let case = blueprint.case_with(&instance, &blueprint.tuned_config(&instance, ProxAt::Leader));
    case.with_engine(move |instance, config, state| {
        let mut config = config.clone();
        change(&mut config);
        Ok(Box::new(Hippo::from_state(instance, &config, state)?))
    })
}

/// A case in which the claim with this name should fail.
fn with_a_fault(claim: &str, blueprint: &Blueprint) -> Case {
    let blueprint = blueprint.clone();
    let newton = Blueprint { newton_share: 1.0, ..blueprint.clone() };
    match claim {
        "lemma-1" | "lemma-2" | "paired-energy" => plant(blueprint.case(), Some(Fault::StaleTheta)),
        "protocols-agree" => altered(&blueprint, |config| {
            if config.protocol == Protocol::Printed {
                config.damping.fill(Metric::Scalar(10.0));
            }
        }),
        // These concern the losses, and hold for any step. The asynchronous theorem has its own iteration.
        "lemma-3" | "lemma-3-sharp" | "theorem-1-async-proved" => understated(&blueprint),
        "theorem-1-proved" | "paired-contraction" => {
            plant(blueprint.proved_case(), Some(Fault::FlippedSign))
        }
        "paired-convergence" => {
            let far = Blueprint {
                fit: RowLoss::Logistic,
                ridge: 0.01,
                start: 100.0,
                switching: false,
                ..newton
            };
            altered(&far, |config| config.safeguard = false)
        }
        "certified-rate" => {
            let known =
                Blueprint { fit: RowLoss::Squared, switching: false, features: 2, ..newton };
            altered(&known, |config| config.damping.fill(Metric::Scalar(10.0)))
        }
        other => panic!("plant a fault for {other}"),
    }
}

#[test]
fn every_proved_claim_catches_a_fault() {
    for claim in CLAIMS.iter().filter(|claim| claim.standing == Standing::Proved) {
        let found =
            census(40, blueprints(), |blueprint| (claim.check)(&with_a_fault(claim.id, blueprint)));
        println!("{}: {found:?}", claim.id);
        assert!(found.violated >= 4, "{}: {found:?}", claim.id);
    }
}

#[test]
fn gradient_steps_with_too_little_damping_are_caught() {
    let found = census(60, blueprints(), |blueprint| {
        let gradients = Blueprint { newton_share: 0.0, ..blueprint.clone() };
        convergence::check(&altered(&gradients, |config| config.damping.fill(Metric::Scalar(0.0))))
    });
    assert!(found.violated >= 20, "{found:?}");
}

#[test]
fn a_local_damping_that_no_step_tests_is_caught() {
    let found = census(60, blueprints(), |blueprint| {
        // Far out the loss is flat, so the reshaped damping is too small for the way back.
        let far = Blueprint {
            fit: RowLoss::Logistic,
            ridge: 0.01,
            start: 30.0,
            newton_share: 0.0,
            ..blueprint.clone()
        };
        let instance = far.instance();
        let case = far.case_with(&instance, &far.tuned_config(&instance, ProxAt::Leader));
        convergence::check(&case.with_steps(100).with_engine(|instance, config, state| {
            let hippo = Hippo::from_state(instance, config, state)?;
            Ok(Box::new(Untested { hippo, instance: instance.clone(), claimed: None }))
        }))
    });
    assert!(found.violated >= 6, "{found:?}");
}

/// Keeps the damping of its third reshaping, and from then on only claims to have the safeguard.
struct Untested {
    hippo: Hippo,
    instance: Instance,
    claimed: Option<Config>,
}

impl Iteration for Untested {
    fn advance(&mut self, awake: &Awake) -> hippo_core::Result<()> {
        self.hippo.round(awake)?;
        if self.claimed.is_none() && self.hippo.config().shapings() > 3 {
            let mut config = self.hippo.config().clone();
            self.claimed = Some(config.clone());
            (config.safeguard, config.reshapes) = (false, false);
            self.hippo = Hippo::from_state(&self.instance, &config, self.hippo.state())?;
        }
        Ok(())
    }

    fn snapshot(&self) -> State {
        self.hippo.state()
    }

    fn parameters(&self) -> Option<&Config> {
        Some(self.claimed.as_ref().unwrap_or(self.hippo.config()))
    }
}

/// A loss that claims a tenth of its curvature.
struct Understated(ShardLoss);

impl Loss for Understated {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x)
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        self.0.add_gradient(x, out);
    }

    fn add_hessian(&self, x: &[f64], out: &mut faer::Mat<f64>) {
        self.0.add_hessian(x, out);
    }

    fn constants(&self) -> Constants {
        let smoothness = 0.1 * self.0.smoothness();
        Constants::new(0.5 * smoothness, smoothness).with_hessian_lipschitz(0.0)
    }

    fn add_curvature_bound(&self, out: &mut faer::Mat<f64>) {
        self.0.add_curvature_bound(out);
    }
}

/// Gradient steps on such losses, with the damping that the theorems would need if the claim were true.
fn understated(blueprint: &Blueprint) -> Case {
    let data: Synthetic = format!("rows={},features=2", 5 * blueprint.agents).parse().unwrap();
    let shards = data.regression(blueprint.seed).unwrap().split_evenly(blueprint.agents).unwrap();
    let losses = shards
        .into_iter()
        .map(|it| Understated(ShardLoss::new(it, RowLoss::Squared, 0.0).unwrap()));
    let problem = Problem::new(losses, Separable::NONE).unwrap();
    let size = problem.constants().smoothness;
    let instance = Instance::new(problem, blueprint.instance().graph().clone()).unwrap();
    let instance = instance.with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let config =
        Config::scalar(blueprint.agents, NewtonPolicy::always(StepKind::Gradient), 1.0, 1.0, 0.0);
    let case =
        Case::new(&instance, &config, &Reference::solve(instance.problem()).unwrap()).unwrap();
    case.at(0.1 * size, 1.01 * case.setting().least_epsilon()).unwrap().with_steps(40)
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
        let graph = self.instance.graph();
        let d = self.instance.dimension();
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
        // A wave among sleepers takes many rounds.
        case.with_steps(200).with_engine(|instance, config, state| {
            let hippo = Hippo::from_state(instance, config, state)?;
            Ok(Box::new(StaleMessages { hippo, instance: instance.clone() }))
        })
    });
}
