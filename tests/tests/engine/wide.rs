//! A LASSO with more features than rows, whose agents step in the space of their rows.

use hippo_core::activation::{Awake, Fraction};
use hippo_core::hippo::*;
use hippo_core::loss::RowLoss;
use hippo_core::prox::*;
use hippo_core::*;
use hippo_data::Topology;
use hippo_theory::claims::{Case, Verdict, paired};

use crate::{gamma_max, instance, synthetic};

const FEATURES: usize = 140;

fn rows(seed: u64) -> Samples {
    synthetic(&format!("rows=30,features={FEATURES},nonzeros=100"), RowLoss::Squared, seed)
}

fn lasso(samples: Samples, part: f64, agents: usize) -> Instance {
    let l1 = Separable::l1(part * gamma_max(&samples)).unwrap();
    instance(samples, RowLoss::Squared, 0.0, l1, Topology::Ring, agents)
}

fn has_low_rank(config: &Config) -> bool {
    matches!(config.mu_theta, Metric::LowRank(_))
}

fn largest_gap(one: &Field, other: &Field) -> f64 {
    let pairs = one.iter().flatten().zip(other.iter().flatten());
    pairs.map(|(one, other)| (one - other).abs()).fold(0.0, f64::max)
}

fn assert_converges(instance: &Instance, config: &Config, epochs: u64, what: &str) {
    let reference = Reference::solve(instance.problem()).unwrap();
    let driver = Driver::new(instance, &reference).with_rounds(epochs * instance.epoch());
    let run = driver.run(&mut Hippo::new(instance, config).unwrap()).unwrap();
    assert_eq!(run.status, Status::Converged, "{what}: {:?}", run.last);
}

#[test]
fn the_energy_identity_holds_while_mu_theta_grows() {
    // A smaller γ makes the metric so ill-conditioned that rounding would hide a violation.
    let instance = lasso(rows(1), 0.3, 4);
    let config = Tuning::default().config(&instance).unwrap();
    assert!(has_low_rank(&config));
    let reference = Reference::solve(instance.problem()).unwrap();
    let verdict = paired::energy_identity(&Case::new(&instance, &config, &reference).unwrap());
    let figures = &verdict.evidence().unwrap_or_else(|| panic!("{verdict:?}")).figures;
    assert!(
        matches!(verdict, Verdict::Holds(_)) && figures.contains_key("reshapings"),
        "{verdict:?}"
    );
}

#[test]
fn each_step_is_the_one_that_full_matrices_give() {
    let lockstep = lasso(rows(1), 0.1, 5);
    let sleepy = lockstep.clone().with_activation(Fraction::new(0.6).unwrap()).unwrap();
    for instance in [lockstep, sleepy] {
        let config = Tuning::default().config(&instance).unwrap();
        assert!(has_low_rank(&config));
        let mut in_rows = Hippo::from_state(&instance, &config, State::zero(&instance)).unwrap();
        let mut awake = Awake::none(5);
        let mut random = Stream::Activation.random(0);
        for round in 0..40 {
            let full = |metric: &Metric| Metric::Matrix(metric.to_matrix(FEATURES).unwrap());
            let mut spelt_out = in_rows.config().clone();
            let edges = spelt_out.edge_penalty.per_edge(instance.graph());
            spelt_out.edge_penalty = EdgePenalty::PerEdge(edges.iter().map(full).collect());
            spelt_out.mu_theta = full(&spelt_out.mu_theta);
            let mut others = [&spelt_out, in_rows.config()]
                .map(|config| Hippo::from_state(&instance, config, in_rows.state()).unwrap());

            awake.clear();
            instance.activation().draw(&mut awake, &mut random);
            in_rows.round(&awake).unwrap();
            for other in &mut others {
                other.round(&awake).unwrap();
                let [own, other] = [&in_rows, other].map(Hippo::state);
                let fields = |state: &State| {
                    let [theta, lambda] = state.at_holders(5);
                    [state.x.clone(), state.duals.vectors().clone(), theta, lambda]
                };
                for (own, other) in fields(&own).iter().zip(&fields(&other)) {
                    assert!(largest_gap(own, other) < 1e-8, "round {round}");
                }
            }
        }
        assert_ne!(in_rows.config().mu_theta, config.mu_theta);
    }
}

#[test]
fn it_converges_within_600_rounds_at_every_weight() {
    for (seed, part) in (0..).zip([1e-6, 1e-4, 0.01, 0.1, 0.5, 0.99, 2.0]) {
        let instance = lasso(rows(seed), part, 10);
        let config = Tuning::default().config(&instance).unwrap();
        assert!(has_low_rank(&config));
        assert_converges(&instance, &config, 600, &format!("at {part}"));
    }
}

#[test]
fn repeated_rows_unused_columns_an_offset_and_bounds_do_no_harm() {
    let mut samples = Samples::new(FEATURES + 21);
    for row in rows(7).iter().chain(rows(7).iter().take(10)) {
        let entries = row.entries().map(|(k, value)| (k, value * 10f64.powi(k as i32 % 3)));
        samples.push(entries.chain([(FEATURES + 20, 1.0)]), row.target() + 1e3).unwrap();
    }
    let l1 = Separable::l1(5.0).unwrap();
    for term in [l1, l1.within(0.0, 0.02).unwrap()] {
        let prox = ExemptTail::new(term, 1);
        let instance = instance(samples.clone(), RowLoss::Squared, 0.0, prox, Topology::Star, 8);
        let config = Tuning::default().config(&instance).unwrap();
        assert!(has_low_rank(&config));
        assert_converges(&instance, &config, 1000, &format!("{term:?}"));
    }
}

#[test]
fn parameters_that_are_changed_by_hand_still_converge() {
    let instance = lasso(rows(3), 0.3, 4);
    let mut config = Tuning::default().config(&instance).unwrap();
    config.damping[1] = Metric::Scalar(1e-4);
    assert_converges(&instance, &config, 1000, "damped");
}

#[test]
fn other_problems_and_parameters_keep_full_matrices() {
    let wide = lasso(rows(1), 0.1, 5);
    let mixed = Tuning::default().with_newton(NewtonPolicy::listed(5, &[0]).unwrap());
    for tuning in [mixed, Tuning::default().with_leader(0), Tuning::default().with_mu_z(1.0)] {
        assert!(!has_low_rank(&tuning.config(&wide).unwrap()), "{tuning:?}");
    }
    let l1 = Separable::l1(0.1).unwrap();
    for (fit, ridge, term) in [
        (RowLoss::Squared, 1.0, l1),
        (RowLoss::Huber(1.0), 0.0, l1),
        (RowLoss::Squared, 0.0, Separable::ORTHANT),
        (RowLoss::Squared, 0.0, Separable::l1(1e-12).unwrap()),
    ] {
        let other = instance(rows(1), fit, ridge, term, Topology::Ring, 5);
        assert!(!has_low_rank(&Tuning::default().config(&other).unwrap()), "{fit:?}, {term:?}");
    }
}

#[test]
fn a_round_counts_the_passes_over_the_rows_that_it_makes() {
    // Above γ_max every θ_i stays 0 for some rounds, so a prox multiplies nothing.
    let instance = lasso(rows(1), 100.0, 5);
    let mut hippo = Hippo::tuned(&instance).unwrap();
    // Each of its two sums takes 6 rounds, and the second begins in the last of the first.
    (0..12).for_each(|_| hippo.round(&Awake::all(5)).unwrap());
    assert_eq!(hippo.setup_rounds(), Some(11));
    let before = hippo.costs();
    hippo.round(&Awake::all(5)).unwrap();
    let d = FEATURES as u64;
    // Four products with its 6 rows, a solve of that size, a multiple for K, and 2 messages of d floats.
    let each = 4 * 2 * 6 * d + 2 * 6 * 6 + d + 2 * 2 * d;
    assert_eq!(hippo.costs().cached_flops - before.cached_flops, 5 * each);
}
