//! The kernels, which run on padded blocks, against plain loops and against each other.

use hippo_core::activation::Awake;
use hippo_core::hippo::NewtonPolicy;
use hippo_core::loss::RowLoss;
use hippo_core::method::{Mixing, Oracle};
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_data::Topology;
use hippo_tests::blueprint::{Blueprint, Waking, blueprints};
use hippo_tests::property::for_all;
use proptest::prelude::*;

use crate::{instance, synthetic};

/// Synchronous instances in every width of kernel, each with a random `x`.
fn cases() -> impl Strategy<Value = Blueprint> {
    (blueprints(), 1..20usize).prop_map(|(blueprint, features)| Blueprint {
        features,
        waking: Waking::Sync,
        start: 1.0,
        ..blueprint
    })
}

fn assert_near(found: &[f64], expected: &[f64], size: f64) -> Result<(), TestCaseError> {
    let is_near = found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() <= 1e-13 * size);
    prop_assert!(is_near && found.len() == expected.len(), "{found:?} against {expected:?}");
    Ok(())
}

#[test]
fn an_exchange_is_the_metropolis_laplacian() {
    for_all(300, cases(), |blueprint| {
        let instance = blueprint.instance();
        let mut costs = Costs::default();
        let graph = instance.graph();
        let x = blueprint.state(&instance).x;
        let mut out = x.clone();
        Mixing::new(&instance, "a test").unwrap().exchange(&x, &mut out, &mut costs).unwrap();
        for i in 0..graph.agents() {
            let weight = |j| 1.0 / (1 + graph.degree(i).max(graph.degree(j))) as f64;
            let entry =
                |k: usize| graph.neighbours(i).map(|j| weight(j) * (x[i][k] - x[j][k])).sum();
            assert_near(&out[i], &Vec::from_iter((0..x.dimension()).map(entry)), 1.0)?;
        }
        prop_assert_eq!(costs.floats_sent, (2 * graph.edge_count() * x.dimension()) as u64);
        Ok(())
    });
}

#[test]
fn the_oracle_gives_the_losses_own_derivatives() {
    for_all(300, cases(), |blueprint| {
        let instance = blueprint.instance();
        let mut costs = Costs::default();
        let oracle = Oracle::new(instance.problem(), &mut costs);
        let x = blueprint.state(&instance).x;
        let d = instance.dimension();
        let mut together = x.clone();
        let mut alone = x.clone();
        oracle.gradients(&x, &mut together, &mut costs).unwrap();
        for (i, loss) in instance.problem().losses().enumerate() {
            let mut gradient = vec![0.0; d];
            let mut hessian = faer::Mat::zeros(d, d);
            loss.add_gradient(&x[i], &mut gradient);
            loss.add_hessian(&x[i], &mut hessian);
            oracle.gradient(i, &x, &mut alone, &mut costs).unwrap();
            assert_near(&together[i], &gradient, d as f64 * loss.smoothness() + loss.value(&x[i]))?;
            prop_assert!(
                alone[i] == together[i] && oracle.hessian(i, &x[i], &mut costs).unwrap() == hessian
            );
        }
        prop_assert_eq!(
            (costs.gradients, costs.hessians),
            (2 * x.count() as u64, x.count() as u64)
        );
        Ok(())
    });
}

#[test]
fn matrix_penalties_give_the_same_bits_and_costs_on_any_number_of_threads() {
    for features in [6, 19] {
        let samples = synthetic(&format!("rows=30000,features={features}"), RowLoss::Squared, 0);
        let alone = instance(
            samples,
            RowLoss::Squared,
            0.0,
            Separable::l1(1.0).unwrap(),
            Topology::Regular(12),
            6000,
        );
        let config = Tuning::default()
            .with_newton(NewtonPolicy::share(6000, 0.7, 0).unwrap())
            .config(&alone)
            .unwrap();
        assert_eq!(config.mu_z(), None);
        let [one, several] = [alone.clone(), alone.with_threads(3)].map(|instance| {
            let mut hippo = Hippo::new(&instance, &config).unwrap();
            (0..5).for_each(|_| hippo.round(&Awake::all(6000)).unwrap());
            (hippo.state(), hippo.costs())
        });
        assert!(one == several, "{features} features");
    }
}
