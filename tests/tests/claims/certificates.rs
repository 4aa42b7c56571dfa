//! Certified rates against runs, against exact rates, and against the slowest active set.

use std::cell::Cell;
use std::time::Duration;

use faer::Mat;
use hippo_core::activation::{Activation, Awake, Fraction};
use hippo_core::hippo::{Config, NewtonPolicy, ProxAt, State, StepKind};
use hippo_core::loss::{Constants, RowLoss};
use hippo_core::prox::Prox;
use hippo_core::*;
use hippo_data::Topology;
use hippo_tests::blueprint::{Blueprint, Term, Waking, blueprints};
use hippo_tests::property::{for_all, holds};
use hippo_tests::real_data::RealData;
use hippo_theory::claims::{Verdict, certificate};
use hippo_theory::rate::*;
use hippo_theory::{NotApplicable, Obstacle};
use proptest::prelude::*;

/// Small quadratics with a fixed mix of steps.
fn quadratics() -> impl Strategy<Value = Blueprint> {
    blueprints().prop_map(|blueprint| Blueprint {
        fit: RowLoss::Squared,
        switching: false,
        features: blueprint.features.min(3),
        ..blueprint
    })
}

/// The defaults, the scalar defaults, or arbitrary matrices with enough damping.
fn parameters(blueprint: &Blueprint, instance: &Instance) -> Config {
    let scalar = Tuning::default().with_newton(blueprint.steps()).with_leader(blueprint.leader);
    let scalar = scalar.with_penalty(Penalty::Scalar).config(instance).unwrap();
    match blueprint.seed % 3 {
        0 => blueprint.tuned_config(instance, ProxAt::Leader),
        1 => scalar,
        _ => {
            let mut config = blueprint.full_config(instance, ProxAt::Leader);
            config.damping = scalar.damping;
            config
        }
    }
}

fn certify(instance: &Instance, config: &Config) -> Result<Certificate, NotApplicable> {
    Forecast::new(instance, &Reference::solve(instance.problem()).unwrap()).certificate(config)
}

pub fn exact(instance: &Instance, config: &Config) -> Result<Exact, NotApplicable> {
    Exact::of(instance, config, &Reference::solve(instance.problem()).unwrap())
}

/// Counts the cases in which a test had something to check.
#[derive(Default)]
struct Tested(Cell<[u32; 2]>);

impl Tested {
    fn count<T>(&self, outcome: Option<T>) -> Option<T> {
        let [checked, all] = self.0.get();
        self.0.set([checked + u32::from(outcome.is_some()), all + 1]);
        outcome
    }

    fn assert_at_least(&self, share: f64) {
        let [checked, all] = self.0.get();
        println!("{checked} of {all} cases were checked");
        assert!(f64::from(checked) >= share * f64::from(all), "only {checked} of {all} cases");
    }
}

#[test]
fn no_exact_rate_and_no_run_beats_its_certificate() {
    let tested = Tested::default();
    for_all(200, quadratics(), |blueprint| {
        let instance = blueprint.instance();
        let config = parameters(&blueprint, &instance);
        let start = blueprint.state(&instance);
        let reference = Reference::solve(instance.problem()).unwrap();
        let forecast = Forecast::new(&instance, &reference).with_start(start.clone());
        let Some(certificate) = tested.count(forecast.certificate(&config).ok()) else {
            return Ok(());
        };
        if let Ok(exact) = forecast.exact(&config) {
            prop_assert!(certificate.decay <= exact.decay, "{certificate:?} against {exact:?}");
        }

        // A mean over runs is a sample of the expectation. With everyone awake it is the thing itself.
        const ROUNDS: usize = 300;
        let runs = if instance.is_synchronous() { 1 } else { 8 };
        let mut mean = [0.0; ROUNDS];
        for run in 0..runs {
            let mut hippo = Hippo::from_state(&instance, &config, start.clone()).unwrap();
            let mut awake = Awake::none(blueprint.agents);
            let mut random = Stream::Activation.random(run);
            for distance in &mut mean {
                let entries =
                    hippo.iterates().iter().flat_map(|x| x.iter().zip(reference.solution()));
                *distance += entries.map(|(x, best)| (x - best).powi(2)).sum::<f64>() / runs as f64;
                awake.clear();
                instance.activation().draw(&mut awake, &mut random);
                hippo.round(&awake).unwrap();
            }
        }
        approx::assert_relative_eq!(mean[0], certificate.initial_distance, max_relative = 1e-9);
        let rounding = 1e-20 * (certificate.constant + 1.0);
        for (round, distance) in mean.into_iter().enumerate() {
            let bound = certificate.constant * certificate.rate.powi(round as i32);
            prop_assert!(distance <= bound + rounding, "round {round}: {distance} > {bound}");
        }
        Ok(())
    });
    tested.assert_at_least(0.9);
}

#[test]
fn each_step_of_the_engine_obeys_the_certificate() {
    holds(200, quadratics(), |blueprint| {
        let instance = blueprint.instance();
        certificate::check(&blueprint.case_with(&instance, &parameters(blueprint, &instance)))
    });
}

#[test]
fn each_step_on_any_loss_obeys_the_certificate_of_its_class() {
    let others = blueprints()
        .prop_filter("not a known quadratic", |it| it.switching || it.fit != RowLoss::Squared);
    holds(100, others, |blueprint| {
        // A ridge term of the data's size, and the damping that an unknown Hessian needs.
        let ridge =
            (blueprint.agents * blueprint.rows_each) as f64 * (0.5 + blueprint.ridge.min(2.0));
        let case = Blueprint { ridge, ..blueprint.clone() }.case();
        let Constants { strong_convexity, smoothness, .. } = case.setting().constants();
        certificate::check(
            &case.at(smoothness, smoothness * smoothness / strong_convexity).unwrap(),
        )
    });
}

/// Holds the coordinates whose bits are set at 0, and leaves the others free.
pub struct Held(pub usize);

impl Prox for Held {
    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn prox(&self, v: &mut [f64], _: &[f64]) {
        (0..v.len()).filter(|k| self.0 >> k & 1 == 1).for_each(|k| v[k] = 0.0);
    }

    fn add_envelope_hessian(&self, _: &[f64], weights: &[f64], out: &mut Mat<f64>) {
        (0..weights.len()).filter(|k| self.0 >> k & 1 == 1).for_each(|k| out[(k, k)] += weights[k]);
    }

    fn takes_unequal_weights(&self) -> bool {
        true
    }

    fn is_indicator(&self) -> bool {
        true
    }
}

#[test]
fn a_certificate_has_at_least_half_the_decay_of_the_slowest_active_set() {
    let tested = Tested::default();
    let least = Cell::new(1f64);
    for_all(120, quadratics(), |blueprint| {
        let blueprint = Blueprint { term: Term::L1, ..blueprint };
        let instance = blueprint.instance();
        let config = parameters(&blueprint, &instance);
        let decay = |set| {
            exact(&blueprint.instance_with(Held(set).into()), &config).map_or(0.0, |it| it.decay)
        };
        let slowest = (0..1 << blueprint.features).map(decay).fold(1.0, f64::min);
        // Below this, rounding may leave no room for a proof.
        if tested.count((slowest > 1e-6).then_some(())).is_some() {
            let certified = certify(&instance, &config).map(|it| it.decay);
            prop_assert!(
                certified.as_ref().is_ok_and(|it| (0.5 * slowest..=slowest).contains(it)),
                "{certified:?} against {slowest}"
            );
            least.set(least.get().min(certified.unwrap() / slowest));
        }
        Ok(())
    });
    println!("the least part of the slowest decay was {:.2}", least.get());
    tested.assert_at_least(0.8);
}

#[test]
fn a_decay_that_is_raised_past_the_true_one_by_a_tenth_is_caught() {
    let tested = Tested::default();
    for_all(100, quadratics(), |blueprint| {
        let instance = blueprint.instance();
        let config = parameters(&blueprint, &instance);
        let reference = Reference::solve(instance.problem()).unwrap();
        let forecast = Forecast::new(&instance, &reference).with_start(blueprint.state(&instance));
        let both = forecast.certificate(&config).ok().zip(forecast.exact(&config).ok());
        let Some((mut certificate, exact)) = tested.count(both) else { return Ok(()) };
        prop_assert!(certificate.is_proved());
        certificate.decay = 1.1 * exact.decay;
        prop_assert!(!certificate.is_proved());
        let verdict =
            certificate::check_certificate(&blueprint.case_with(&instance, &config), &certificate);
        prop_assert!(matches!(verdict, Verdict::Violated(_)), "{verdict:?}");
        Ok(())
    });
    tested.assert_at_least(0.8);
}

/// A ring on which the solution is dense, with half of the agents on Newton steps.
pub fn plain() -> Blueprint {
    Blueprint {
        topology: Topology::Ring,
        agents: 5,
        leader: 2,
        features: 2,
        rows_each: 10,
        condition: 10.0,
        fit: RowLoss::Squared,
        ridge: 0.0,
        term: Term::L1,
        term_size: 0.1,
        waking: Waking::Sync,
        newton_share: 0.5,
        switching: false,
        mu_z: 3.0,
        mu_theta: 5.0,
        epsilon_factor: 1.0,
        start: 0.0,
        seed: 0,
    }
}

#[test]
fn the_steps_alone_catch_a_raised_decay_and_a_lowered_constant() {
    for waking in [Waking::Sync, Waking::Bernoulli] {
        let blueprint = Blueprint { waking, term: Term::None, ..plain() };
        let instance = blueprint.instance();
        let config = parameters(&blueprint, &instance);
        let case = blueprint.case_with(&instance, &config).with_steps(300);
        let reference = Reference::solve(instance.problem()).unwrap();
        let forecast = Forecast::new(&instance, &reference).with_start(State::zero(&instance));
        let right = forecast.certificate(&config).unwrap();
        let failure = |wrong: &Certificate| match certificate::check_certificate(&case, wrong) {
            Verdict::Violated(evidence) => evidence.worst_at.quantity,
            other => panic!("{other:?}"),
        };
        let mut raised = right.clone();
        let mut lowered = right;
        raised.decay = 1.1 * exact(&instance, &config).unwrap().decay;
        lowered.constant *= 0.99;
        assert_eq!(
            [failure(&raised), failure(&lowered)],
            ["the expected decrease of the bound", "the constant"]
        );
    }
}

#[test]
fn a_certificate_of_another_instance_is_refused() {
    let instance = plain().instance();
    let certificate = certify(&instance, &parameters(&plain(), &instance)).unwrap();
    for other in [
        Blueprint { agents: 6, ..plain() },
        Blueprint { features: 3, ..plain() },
        Blueprint { waking: Waking::Half, ..plain() },
    ] {
        let verdict = certificate::check_certificate(&other.case(), &certificate);
        assert!(
            matches!(verdict, Verdict::NotApplicable(cause) if cause.reason.contains("another instance"))
        );
    }
}

#[test]
fn the_rounds_include_the_constant() {
    let instance = plain().instance();
    let certificate = certify(&instance, &parameters(&plain(), &instance)).unwrap();
    let bound = |rounds: f64| {
        certificate.constant * certificate.rate.powf(rounds) / certificate.initial_distance
    };
    let rounds = certificate.rounds(1e-10).unwrap();
    assert!(bound(rounds) <= 1e-10 && bound(rounds - 1.0) > 1e-10 && bound(0.0) > 1.0);
}

/// Agents 0 and 1 wake together or not at all, and the others by themselves.
struct Twins;

impl Activation for Twins {
    fn probabilities(&self, agents: usize) -> hippo_core::Result<Vec<f64>> {
        Ok(vec![0.5; agents])
    }

    fn draw(&self, awake: &mut Awake, random: &mut Random) -> f64 {
        use hippo_core::rand::RngExt;
        for agent in (1..awake.agents()).filter(|_| random.random()) {
            (if agent == 1 { 0 } else { agent }..=agent).for_each(|agent| awake.wake(agent));
        }
        1.0
    }

    fn pair_probability(&self, first: usize, second: usize, _: usize) -> Option<f64> {
        Some(if first.max(second) == 1 { 0.5 } else { 0.25 })
    }
}

#[test]
fn a_scheme_of_the_users_own_is_certified() {
    let instance = plain().instance().with_activation(Twins).unwrap();
    let config = parameters(&plain(), &instance);
    let verdict = certificate::check(&plain().case_with(&instance, &config));
    assert!(matches!(verdict, Verdict::Holds(_)), "{verdict:?}");
}

#[test]
fn what_is_not_covered_is_refused_with_its_cause() {
    let tuned = |blueprint: Blueprint, tuning: Tuning| {
        let instance = blueprint.instance();
        certify(&instance, &tuning.config(&instance).unwrap()).unwrap_err()
    };
    let free = Tuning::default;
    let gradients = NewtonPolicy::always(StepKind::Gradient);
    let logistic = || Blueprint { fit: RowLoss::Logistic, ridge: 10.0, ..plain() };
    for (found, words) in [
        (
            tuned(Blueprint { term: Term::Ball, ..plain() }, free().with_prox_at(ProxAt::All)),
            "an ℓ1 term or a box",
        ),
        (
            tuned(plain(), free().with_newton(gradients).with_mu_z(0.1).with_epsilon(0.1)),
            "diverges",
        ),
        (
            tuned(plain(), free().with_newton(NewtonPolicy::random(0.5, 0).unwrap())),
            "scalar penalties",
        ),
        (
            tuned(
                logistic(),
                free()
                    .with_penalty(Penalty::Scalar)
                    .with_newton(NewtonPolicy::random(0.5, 0).unwrap()),
            ),
            "safeguard",
        ),
        (tuned(logistic(), free().with_penalty(Penalty::MatrixFree)), "matrix-free"),
    ] {
        assert!(found.reason.contains(words), "{found:?}");
    }
}

#[test]
fn the_papers_instance_is_certified_within_five_times_its_rounds() {
    let Some(real_data) = RealData::locate() else { return };
    let instance = real_data.paper_instance();
    let reference = Reference::solve(instance.problem()).unwrap();
    for share in [1.0, 0.5] {
        let steps = NewtonPolicy::share(50, share, 0).unwrap();
        let config = Tuning::default().with_newton(steps).config(&instance).unwrap();
        let run =
            Driver::new(&instance, &reference).run(&mut Hippo::new(&instance, &config).unwrap());
        let rounds = certify(&instance, &config).unwrap().rounds(Driver::DEFAULT_TOL).unwrap();
        assert!(rounds <= 5.0 * run.unwrap().last.round as f64, "{rounds}");
    }
    let asleep = instance.with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let hurried = Forecast::new(&asleep, &reference).with_time_limit(Duration::ZERO);
    let refusal = hurried.certificate(&Tuning::default().config(&asleep).unwrap()).unwrap_err();
    assert!(
        refusal.obstacle == Obstacle::Size && refusal.reason.contains("‹time_limit"),
        "{refusal:?}"
    );
}
