use approx::assert_relative_eq;
use hippo_core::loss::{L2, RowLoss};
use hippo_core::prox::*;
use hippo_core::*;

use crate::{every_prox, synthetic};

fn solve(
    samples: &Samples,
    fit: RowLoss,
    ridge: f64,
    prox: impl Into<Box<dyn Prox>>,
) -> (Problem, Reference) {
    let problem =
        Problem::regression(samples.clone().split_evenly(3).unwrap(), fit, ridge, prox).unwrap();
    let reference = Reference::solve(&problem).unwrap();
    (problem, reference)
}

fn rescaled(samples: &Samples, factors: &[f64]) -> Samples {
    let mut scaled = Samples::new(samples.features());
    for row in samples.iter() {
        scaled.push(row.entries().map(|(k, value)| (k, value * factors[k])), row.target()).unwrap();
    }
    scaled
}

#[test]
fn is_optimal_to_rounding_for_every_loss_prox_and_scaling() {
    for fit in [RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(0.05)] {
        for (condition, factors) in
            [(10.0, [1.0; 5]), (1e10, [1.0; 5]), (1e3, [1e-3, 1.0, 1e8, 1e2, 1e5])]
        {
            let samples = rescaled(
                &synthetic(&format!("rows=200,features=5,condition={condition},noise=0.5"), fit, 3),
                &factors,
            );
            for (name, prox) in every_prox(5) {
                let residual = solve(&samples, fit, 0.0, prox).1.residual();
                assert!(
                    residual < 1e-13,
                    "{fit:?}, {name}, condition {condition}, {factors:?}: {residual:e}"
                );
            }
        }
    }
}

#[test]
fn scaling_a_column_scales_its_coefficient() {
    let samples = synthetic("rows=90,features=3", RowLoss::Squared, 0);
    let factors = [1e-9, 1.0, 1e9];
    let plain = solve(&samples, RowLoss::Squared, 0.0, Separable::NONE).1;
    let scaled = solve(&rescaled(&samples, &factors), RowLoss::Squared, 0.0, Separable::NONE).1;
    for (k, factor) in factors.iter().enumerate() {
        assert_relative_eq!(
            scaled.solution()[k] * factor,
            plain.solution()[k],
            max_relative = 1e-11
        );
    }
}

#[test]
fn handles_more_features_than_rows_with_or_without_a_hessian() {
    for features in [60, 3000] {
        let samples = synthetic(
            &format!("rows=40,features={features},nonzeros=10,condition=10"),
            RowLoss::Squared,
            0,
        );
        let residual =
            solve(&samples, RowLoss::Squared, 0.0, Separable::l1(0.5).unwrap()).1.residual();
        assert!(residual < 1e-13, "{features}: {residual:e}");
    }
}

#[test]
fn gap_is_the_difference_of_objectives_on_the_domain() {
    for fit in [RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(0.3)] {
        let samples = synthetic("rows=100,features=4,condition=5,noise=0.5", fit, 2);
        for (_, prox) in every_prox(4) {
            let (problem, reference) = solve(&samples, fit, 0.5, prox);
            let mut x = vec![0.7, -1.1, 0.2, 0.9];
            assert!(reference.gap(&x).is_finite());
            problem.regulariser().prox(&mut x, &[50.0; 4]);
            assert_relative_eq!(
                reference.gap(&x),
                problem.objective(&x) - reference.objective(),
                max_relative = 1e-9,
                epsilon = 1e-11
            );
        }
    }
}

#[test]
fn gap_stays_quadratic_far_below_the_rounding_of_the_objective() {
    for fit in [RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(0.3)] {
        let (_, reference) = solve(
            &synthetic("rows=100,features=2,condition=5,noise=0.5", fit, 2),
            fit,
            0.0,
            Separable::l1(1e-3).unwrap(),
        );
        let gap_at = |step: f64| {
            reference.gap(&reference.solution().iter().map(|x| x + step).collect::<Vec<_>>())
        };
        assert_relative_eq!(gap_at(1e-11) * 1e10, gap_at(1e-6), max_relative = 1e-3);
    }
}

#[test]
fn the_sampled_mean_gap_follows_the_exact_one() {
    let samples = synthetic("rows=1000,features=4,condition=100,noise=0.5", RowLoss::Logistic, 2);
    let problem = Problem::regression(
        samples.split_evenly(1000).unwrap(),
        RowLoss::Logistic,
        1.0,
        Separable::NONE,
    )
    .unwrap();
    let reference = Reference::solve(&problem).unwrap();
    // With `lone`, nearly all of the error sits at one agent, which an even sample would miss.
    for lone in [1.0, 1e4] {
        let offset = |agent: usize, k: usize| {
            1e-4 * ((agent * agent + 7 * k * agent + k) as f64).sin()
                * if agent == 333 { lone } else { 1.0 }
        };
        let iterates =
            Field::from_fn(1000, 4, |agent, k| reference.solution()[k] + offset(agent, k));
        assert_relative_eq!(
            reference.mean_gap(&iterates),
            iterates.iter().map(|x| reference.gap(x)).sum::<f64>() / 1000.0,
            max_relative = 0.1
        );
    }
}

/// The largest violation of the optimality conditions of `Σ f_i + γ‖x‖₁`, with the last coordinate exempt, over γ.
fn l1_violation(problem: &Problem, x: &[f64], gamma: f64) -> f64 {
    let mut gradient = vec![0.0; x.len()];
    problem.losses().for_each(|loss| loss.add_gradient(x, &mut gradient));
    let violation = |(k, slope): (usize, &f64)| match x[k] {
        _ if k + 1 == x.len() => slope.abs(),
        0.0 => slope.abs() - gamma,
        entry => (slope + gamma.copysign(entry)).abs(),
    };
    gradient.iter().enumerate().map(violation).fold(0.0, f64::max) / gamma
}

#[test]
fn working_sets_meet_the_optimality_conditions_of_all_features() {
    for (data, fit, ridge, gamma) in [
        ("rows=60,features=400,nonzeros=400", RowLoss::Squared, 0.0, 1e-3),
        ("rows=60,features=1500,nonzeros=200", RowLoss::Squared, 0.0, 0.5),
        ("rows=60,features=1500,nonzeros=200", RowLoss::Logistic, 0.0, 0.01),
        ("rows=60,features=300,nonzeros=100", RowLoss::Huber(0.1), 0.1, 0.05),
        // So many coordinates are free that the sets give way to the accelerated method.
        ("rows=40,features=1300,nonzeros=600", RowLoss::Squared, 5.0, 1e-3),
    ] {
        let shards = synthetic(data, fit, 3).split_evenly(4).unwrap();
        let l1 = ExemptTail::new(Separable::l1(gamma).unwrap(), 1);
        let problem = Problem::regression(shards, fit, L2::exempt_tail(ridge, 1), l1).unwrap();
        let reference = Reference::solve(&problem).unwrap();
        let violation = l1_violation(&problem, reference.solution(), gamma);
        assert!(violation < 1e-9, "{data}, {fit:?}: {violation:e}");
    }
}

#[test]
fn the_mean_gap_of_many_agents_is_the_mean_of_their_gaps() {
    for fit in [RowLoss::Logistic, RowLoss::Huber(0.3)] {
        let shards = synthetic("rows=300,features=12,nonzeros=5", fit, 1).split_evenly(3).unwrap();
        let problem = Problem::regression(shards, fit, 0.5, Separable::NONE).unwrap();
        let reference = Reference::solve(&problem).unwrap();
        for agents in [1, 9, 20, 32, 50, 100] {
            for size in [1e-12, 1e-5, 1e-3, 0.1, 10.0, 1e3] {
                let offset = |i: usize, k: usize| size * ((i * i + 7 * k) as f64).sin().powi(3);
                let points =
                    Field::from_fn(agents, 12, |i, k| reference.solution()[k] + offset(i, k));
                let mean = points.iter().map(|x| reference.gap(x)).sum::<f64>() / agents as f64;
                approx::assert_relative_eq!(
                    reference.mean_gap(&points),
                    mean,
                    epsilon = 0.0,
                    max_relative = 1e-11
                );
            }
        }
    }
}
