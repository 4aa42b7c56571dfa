//! The default penalties on the problems that defeat simpler ones.

use hippo_core::activation::{Awake, Fraction, Single};
use hippo_core::hippo::*;
use hippo_core::loss::RowLoss;
use hippo_core::prox::*;
use hippo_core::*;
use hippo_data::Topology;

use crate::{every_prox, gamma_max, instance, synthetic};

/// The run, which must converge within this many epochs.
fn solve(instance: &Instance, tuning: Tuning, epochs: u64, what: &str) -> Run {
    let reference = Reference::solve(instance.problem()).unwrap();
    let mut hippo = Hippo::new(instance, &tuning.config(instance).unwrap()).unwrap();
    let driver = Driver::new(instance, &reference).with_rounds(epochs * instance.epoch());
    let run = driver.run(&mut hippo).unwrap();
    assert_eq!(run.status, Status::Converged, "{what}: {:?}", run.last);
    run
}

/// It converges within 600 rounds, and with its first penalties not in three times as many as it took.
fn assert_reshaping_pays(instance: &Instance) {
    let rounds = solve(instance, Tuning::default(), 600, "reshaped").last.round;
    let mut fixed = Tuning::default().config(instance).unwrap();
    fixed.reshapes = false;
    let reference = Reference::solve(instance.problem()).unwrap();
    let driver = Driver::new(instance, &reference).with_rounds(3 * rounds);
    let run = driver.run(&mut Hippo::new(instance, &fixed).unwrap()).unwrap();
    assert_eq!(run.status, Status::RoundLimit);
}

fn lasso(data: &str, part: f64, topology: Topology, agents: usize) -> Instance {
    let samples = synthetic(data, RowLoss::Squared, 5);
    let l1 = Separable::l1(part * gamma_max(&samples)).unwrap();
    instance(samples, RowLoss::Squared, 0.0, l1, topology, agents)
}

#[test]
fn a_lasso_is_fast_at_every_weight_tall_wide_or_on_many_agents() {
    let cases = [
        ("rows=1000,features=8,condition=1e6", Topology::ErdosRenyi(0.2), 50, ProxAt::Leader, 600),
        ("rows=30,features=80,nonzeros=40", Topology::Ring, 10, ProxAt::All, 600),
        ("rows=2000,features=5,condition=1e4", Topology::Regular(6), 1000, ProxAt::All, 1000),
    ];
    for (data, topology, agents, holders, rounds) in cases {
        for part in [0.001, 0.1, 0.9] {
            let instance = lasso(data, part, topology, agents);
            assert_eq!(Tuning::default().config(&instance).unwrap().prox_at, holders, "{data}");
            solve(&instance, Tuning::default(), rounds, &format!("{data} at {part}"));
        }
    }
}

#[test]
fn the_papers_parameters_and_a_named_leader_keep_g_at_the_leader() {
    let wide = lasso("rows=30,features=80,nonzeros=40", 0.1, Topology::Ring, 10);
    let tuning = Tuning::default;
    for fixed in [
        tuning().with_leader(0),
        tuning().with_penalty(Penalty::Scalar),
        tuning().with_protocol(Protocol::Printed),
        tuning().with_mu_z(1.0),
    ] {
        assert_eq!(fixed.config(&wide).unwrap().prox_at, ProxAt::Leader, "{fixed:?}");
    }
}

#[test]
fn a_curved_g_that_all_hold_joins_the_curvature() {
    let samples = synthetic("rows=30,features=60,nonzeros=40", RowLoss::Squared, 1);
    let instance =
        instance(samples, RowLoss::Squared, 0.0, Ball::new(0.05).unwrap(), Topology::Ring, 10);
    assert_reshaping_pays(&instance);
}

#[test]
fn groups_that_come_and_go_in_a_wide_problem_do_not_upset_the_reshaping() {
    for seed in 0..3 {
        let samples = synthetic("rows=30,features=60,nonzeros=40", RowLoss::Squared, seed);
        for gamma in [1.0, 5.0] {
            let groups = GroupL1::new(gamma, [3; 20]).unwrap();
            let wide = instance(samples.clone(), RowLoss::Squared, 0.0, groups, Topology::Ring, 10);
            solve(&wide, Tuning::default(), 800, &format!("seed {seed}, γ = {gamma}"));
        }
    }
}

#[test]
fn every_prox_converges_at_either_holder_asleep_or_on_lossy_links() {
    let lossy = Faults::default().with_drop(0.3).and_then(|faults| faults.with_delay(5)).unwrap();
    for fit in [RowLoss::Squared, RowLoss::Logistic] {
        for (name, prox) in every_prox(5) {
            let samples = synthetic("rows=160,features=5,condition=100,noise=0.5", fit, 0);
            let plain = instance(samples, fit, 0.5, prox, Topology::Grid, 8);
            let half_awake = plain.clone().with_activation(Fraction::new(0.5).unwrap()).unwrap();
            let networks =
                [plain.with_activation(Single::UNIFORM).unwrap(), half_awake.with_faults(lossy)];
            for (network, newton_share) in networks.iter().zip([0.5, 1.0]) {
                for holders in [ProxAt::Leader, ProxAt::All] {
                    let newton = NewtonPolicy::share(8, newton_share, 0).unwrap();
                    let tuning = Tuning::default().with_prox_at(holders).with_newton(newton);
                    solve(network, tuning, 3000, &format!("{fit:?}, {name}, {holders:?}"));
                }
            }
        }
    }
}

/// A built-in term as a user would give it: a value, and a prox for equal weights.
struct Bare(Box<dyn Prox>);

impl Prox for Bare {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.value(x)
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        assert!(weights.iter().all(|weight| *weight == weights[0]));
        self.0.prox(v, weights);
    }

    fn is_indicator(&self) -> bool {
        self.0.is_indicator()
    }
}

#[test]
fn a_users_prox_gets_the_full_metric_and_the_same_iterates() {
    let samples = synthetic("rows=240,features=5,condition=1e4,noise=0.5", RowLoss::Squared, 2);
    for ((name, own), (_, copy)) in every_prox(5).into_iter().zip(every_prox(5)).skip(1) {
        let [built_in, bare] = [own, Bare(copy).into()].map(|prox| {
            let instance =
                instance(samples.clone(), RowLoss::Squared, 0.0, prox, Topology::Ring, 6);
            let mut hippo = Hippo::tuned(&instance).unwrap();
            assert!(matches!(hippo.config().mu_theta, Metric::Matrix(_)));
            (0..38).for_each(|_| hippo.round(&Awake::all(6)).unwrap());
            hippo.solution()
        });
        let apart = built_in.iter().zip(&bare).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        assert!(apart < 1e-9, "{name}: {built_in:?} against {bare:?}");
    }
}

fn flat_logistic() -> Instance {
    let samples = synthetic("rows=200,features=4,condition=10,noise=0", RowLoss::Logistic, 3);
    instance(samples, RowLoss::Logistic, 1e-3, Separable::l1(1e-3).unwrap(), Topology::Ring, 8)
}

#[test]
fn reshaping_rescues_a_flat_loss_and_comes_to_an_end() {
    let instance = flat_logistic();
    assert_reshaping_pays(&instance);
    let mut hippo = Hippo::tuned(&instance).unwrap();
    (0..10_000).for_each(|_| hippo.round(&Awake::all(8)).unwrap());
    assert!(hippo.has_final_penalties() && hippo.config().shapings() == 21);
}

#[test]
fn penalties_that_a_caller_sets_are_never_reshaped() {
    let instance = flat_logistic();
    let mut config = Tuning::default().config(&instance).unwrap();
    config.edge_penalty = EdgePenalty::Uniform(0.5);
    let mut hippo = Hippo::new(&instance, &config).unwrap();
    (0..20).for_each(|_| hippo.round(&Awake::all(8)).unwrap());
    assert_eq!((hippo.config().mu_z(), &hippo.config().mu_theta), (Some(0.5), &config.mu_theta));
}

#[test]
fn a_state_with_every_holder_resumes_the_run() {
    let instance = lasso("rows=200,features=4", 0.3, Topology::Ring, 5);
    let config = Tuning::default().with_prox_at(ProxAt::All).config(&instance).unwrap();
    let advance = |hippo: &mut Hippo| (0..13).for_each(|_| hippo.round(&Awake::all(5)).unwrap());
    let mut whole = Hippo::new(&instance, &config).unwrap();
    advance(&mut whole);
    assert_eq!(whole.state().theta, whole.solution());

    let mut resumed = Hippo::from_state(&instance, &config, whole.state()).unwrap();
    advance(&mut whole);
    advance(&mut resumed);
    let pairs = whole.iterates().iter().flatten().zip(resumed.iterates().iter().flatten());
    assert!(pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max) < 1e-12);
}

#[test]
fn a_gradient_step_factorises_nothing_and_needs_no_hessian() {
    const D: u64 = 60;
    // The weight holds every coordinate at 0, so that the prox makes no inner step.
    let instance = lasso("rows=600,features=60", 10.0, Topology::Ring, 4);
    let tuning = Tuning::default().with_newton(NewtonPolicy::always(StepKind::Gradient));
    let config = tuning.with_prox_at(ProxAt::All).config(&instance).unwrap();
    let mut hippo = Hippo::from_state(&instance, &config, State::zero(&instance)).unwrap();
    hippo.round(&Awake::all(4)).unwrap();
    let before = hippo.costs();
    hippo.round(&Awake::all(4)).unwrap();
    // The gradient, a product with B⁻¹, one with B, two in the prox, and two messages.
    assert_eq!(hippo.costs().cached_flops - before.cached_flops, 4 * (5 * 2 * D * D + 4 * D));
    assert_eq!(hippo.costs().hessians, before.hessians);
}

#[test]
fn a_run_may_end_at_another_optimum_than_the_reference() {
    for seed in 0..8 {
        let mut samples = Samples::new(12);
        for row in synthetic("rows=100,features=8,condition=3", RowLoss::Squared, seed).iter() {
            let copies = row.entries().take(4).map(|(k, value)| (8 + k, value));
            samples.push(row.entries().chain(copies), row.target()).unwrap();
        }
        let l1 = Separable::l1(0.7 * gamma_max(&samples)).unwrap();
        let twins = instance(samples, RowLoss::Squared, 0.0, l1, Topology::Ring, 3);
        solve(&twins, Tuning::default(), 600, &format!("copied columns, seed {seed}"));
    }
}
