//! The checker rejects whatever it cannot be sure of.

use hippo_core::Graph;
use hippo_core::activation::Bernoulli;
use hippo_core::hippo::{NewtonPolicy, StepKind};
use hippo_core::loss::Constants;

use super::*;
use crate::rate::{Certificate, LossClass, Parameters};

/// `S(11ᵀ + gap · I)S`, whose entries may each be off by `S radius S`. Its scales `S` differ widely.
fn nearly_singular(gap: f64, radius: f64) -> Ball {
    const ORDER: usize = 6;
    let scale = |j: usize, k: usize| 2f64.powi(40 * (j + k) as i32 - 200);
    Ball {
        centre: Mat::from_fn(ORDER, ORDER, |j, k| (1.0 + gap * f64::from(j == k)) * scale(j, k)),
        radius: Mat::from_fn(ORDER, ORDER, |j, k| radius * scale(j, k)),
    }
}

#[test]
fn a_ball_is_definite_only_if_all_its_members_are() {
    assert!(is_positive_definite(&nearly_singular(1e-12, 0.0)));
    assert!(is_positive_definite(&nearly_singular(1e-6, 5e-8)));
    // Alternating signs take the least eigenvalue down by six times the radius.
    assert!(!is_positive_definite(&nearly_singular(1e-6, 1.7e-7)));
    for gap in [0.0, -1e-15, -1.0, f64::NAN, f64::INFINITY] {
        assert!(!is_positive_definite(&nearly_singular(gap, 0.0)), "{gap}");
    }
    for radius in [f64::NAN, f64::INFINITY] {
        assert!(!is_positive_definite(&nearly_singular(1.0, radius)), "{radius}");
    }
}

/// Rounding lets a plain Cholesky factorisation succeed on some of these.
#[test]
fn a_singular_matrix_that_factors_is_rejected() {
    let mut factored = 0;
    for seed in 0..200 {
        let rows = Mat::from_fn(4, 5, |j, k| {
            (1000.0 * f64::sin((seed * 20 + j * 5 + k).pow(2) as f64)).round()
        });
        let gram = rows.transpose() * &rows;
        factored += usize::from(decompose::cholesky(gram.as_ref()).is_some());
        assert!(!is_positive_definite(&Ball::exact(gram)), "{seed}");
    }
    assert!(factored > 20, "{factored}");
}

/// The factorisation reads one triangle, and the test must not.
#[test]
fn an_entry_that_the_factor_does_not_explain_is_rejected() {
    let mut ball = Ball::identity(3);
    ball.centre[(0, 2)] = -5.0;
    assert!(!is_positive_definite(&ball));
}

#[test]
fn dominance_counts_the_weights_and_the_errors() {
    let matrix = faer::mat![[4.0, -1.0], [1.0, 1.0]];
    let weights = faer::col![0.5, 1.0];
    let holds = |errors| is_dominant(matrix.clone(), &weights, &errors);
    assert!(holds(faer::col![0.99, 0.49]));
    assert!(!holds(faer::col![1.0, 0.49]) && !holds(faer::col![0.99, 0.5]));
    assert!(!is_dominant(faer::mat![[-1.0]], &faer::col![-1.0], &faer::col![0.0]));
}

/// One whose proof needs the memory, on a network whose leader sleeps more than the others.
fn certificate() -> Certificate {
    let pairs = (0..12).flat_map(|i| (0..i).map(move |j| (i, j)));
    let wakings = Bernoulli::new((0..12).map(|agent| if agent == 3 { 0.8 } else { 0.9 }).collect());
    let graph = Graph::new(12, pairs).unwrap();
    let wakings = wakings.unwrap();
    LossClass::new(Constants::new(1.0, 1.2), &graph, 3)
        .with_newton(NewtonPolicy::always(StepKind::Gradient))
        .with_activation(&wakings)
        .certificate(Parameters::default())
        .unwrap()
}

#[test]
fn each_condition_of_the_theorem_is_checked() {
    let proof = certificate().proof;
    let is_accepted = |change: fn(&mut Witness)| {
        let mut witness = proof.witness.clone();
        change(&mut witness);
        accepts(&proof.model, &witness)
    };
    assert!(is_accepted(|_| {}) && proof.witness.multipliers.memory > 0.0);
    let faults: [fn(&mut Witness); 11] = [
        |it| it.decay *= 1.03,
        |it| it.decay = 0.0,
        |it| it.decay *= -1.0,
        |it| it.decay = f64::NAN,
        |it| it.distance_ratio *= 0.94,
        |it| it.distance_ratio *= -1.0,
        |it| it.lyapunov[(0, 1)] = it.lyapunov[(0, 1)].next_up(),
        |it| it.lyapunov *= 1.5,
        |it| it.multipliers.memory = 0.0,
        |it| it.multipliers.secant *= 2.0,
        |it| it.multipliers.secant *= -1.0,
    ];
    for (index, fault) in faults.into_iter().enumerate() {
        assert!(!is_accepted(fault), "fault {index}");
    }
}

#[test]
fn the_memory_must_fade_as_fast_as_the_leader_wakes() {
    let proof = certificate().proof;
    let fades = |memory| {
        let mut witness = Witness { decay: 0.1, ..proof.witness.clone() };
        witness.multipliers.memory = memory;
        memory_fades(&proof.model, &witness)
    };
    assert!(fades(6.99) && !fades(7.01));
}

#[test]
fn the_constant_is_the_ratio_times_the_energy_of_the_start_rounded_up() {
    let lyapunov = faer::mat![[2.0, -1.0], [-1.0, 3.0]];
    let witness =
        Witness { lyapunov, decay: 0.1, multipliers: Default::default(), distance_ratio: 5.0 };
    let found = constant(&witness, &faer::mat![[1.0, 2.0], [1.0, -1.0]]);
    assert!(found > 90.0 && found < 90.0 + 1e-11, "{found}");

    // Here the terms are 1e32, and the energy is 4.
    let witness = Witness { lyapunov: Mat::ones(2, 2), ..witness };
    let start = faer::mat![[1e16], [2.0 - 1e16]];
    assert!(constant(&witness, &start) > 20.0);
}
