//! Every rival in HIPPO's metric.

use hippo_core::activation::{Awake, Fraction};
use hippo_core::loss::RowLoss;
use hippo_core::method::RIVALS;
use hippo_core::prox::Separable;
use hippo_core::unstable::{MetricUse, Precondition, Values};
use hippo_core::*;
use hippo_data::Topology;
use hippo_tests::real_data::RealData;

use crate::baselines::finish;
use crate::{every_prox, instance, rival, synthetic};

const AGENTS: usize = 6;

fn under(precondition: Precondition, name: &str, instance: &Instance) -> Box<dyn Method> {
    rival(name, instance, Values { precondition, ..Values::default() }).unwrap()
}

fn exact_rivals() -> impl Iterator<Item = &'static str> {
    RIVALS.into_iter().filter(|rival| rival.bias().is_none()).map(|rival| rival.name)
}

/// Well-conditioned rows, with each column multiplied by a power of `spread`.
fn stretched(fit: RowLoss, spread: f64, ridge: f64) -> Instance {
    let mut samples = Samples::new(3);
    for row in synthetic("rows=240,features=3,condition=3,noise=0.5", fit, 0).iter() {
        let entries = row.entries().map(|(k, value)| (k, value * spread.powi(k as i32)));
        samples.push(entries, row.target()).unwrap();
    }
    instance(samples, fit, ridge, Separable::NONE, Topology::Ring, AGENTS)
}

#[test]
fn under_either_metric_the_scales_of_the_features_do_not_matter() {
    for metric in [Precondition::Diagonal, Precondition::Hessian] {
        for name in exact_rivals() {
            let [plain, spread] = [1.0, 64.0].map(|spread| {
                let instance = stretched(RowLoss::Squared, spread, 0.0);
                finish(&instance, under(metric, name, &instance))
            });
            assert_eq!([plain.status, spread.status], [Status::Converged; 2], "{name}, {metric}");
            assert!(plain.last.round.abs_diff(spread.last.round) <= 2, "{name}, {metric}");
        }
    }
}

#[test]
fn every_exact_rival_converges_through_the_reshapings() {
    for fit in [RowLoss::Logistic, RowLoss::Huber(0.3)] {
        let instance = stretched(fit, 30.0, 1.0);
        for name in exact_rivals() {
            let run = finish(&instance, under(Precondition::Hessian, name, &instance));
            assert_eq!(run.status, Status::Converged, "{name}, {fit:?}: {:?}", run.last);
            assert!(run.last.round < 1500, "{name}, {fit:?}: {}", run.last.round);
        }
    }
}

/// A variable that a reshaping forgot, or took to the wrong coordinates, would throw a run off its optimum.
#[test]
fn a_reshaping_does_not_move_a_rival_that_has_converged() {
    let instance = stretched(RowLoss::Logistic, 30.0, 1.0);
    let reference = Reference::solve(instance.problem()).unwrap();
    for name in exact_rivals() {
        let driver = Driver::new(&instance, &reference).with_rounds(3000).with_tol(0.0);
        let run = driver.with_check_every(1).run_observed(
            &mut under(Precondition::Hessian, name, &instance),
            |point, _| {
                assert!(point.round < 1500 || point.error() < 1e-16, "{name}: {point:?}");
            },
        );
        assert!(run.unwrap().last.costs.hessians >= 17 * AGENTS as u64, "{name}");
    }
}

#[test]
fn the_scaled_prox_serves_every_term() {
    for (name, prox) in every_prox(5) {
        let samples = synthetic("rows=240,features=5,condition=1e4,noise=0.5", RowLoss::Squared, 2);
        let instance = instance(samples, RowLoss::Squared, 0.0, prox, Topology::Ring, AGENTS);
        for method in ["nids", "pg-extra", "network-dane"] {
            let run = finish(&instance, under(Precondition::Hessian, method, &instance));
            assert_eq!(run.status, Status::Converged, "{method}, {name}: {:?}", run.last);
        }
    }
}

#[test]
fn a_rival_pays_for_its_sum_in_rounds_and_in_bits() {
    let instance = stretched(RowLoss::Squared, 1.0, 0.0);
    let in_coordinates = RIVALS.into_iter().filter(|rival| rival.metric == MetricUse::Coordinates);
    for name in in_coordinates.map(|rival| rival.name) {
        for (metric, floats) in [(Precondition::Diagonal, 3), (Precondition::Hessian, 6)] {
            let mut method = under(metric, name, &instance);
            // The tree has 5 edges, and is 3 hops deep. A bulletin has 4 more floats than a report.
            (0..7).for_each(|_| method.round(&Awake::all(AGENTS)).unwrap());
            let Costs { messages, floats_sent, .. } = method.costs();
            assert_eq!((messages, floats_sent), (10, 5 * (2 * floats + 4)), "{name}");
            assert_eq!(method.setup_rounds(), Some(7), "{name}");
            assert!(method.iterates().iter().flatten().all(|&entry| entry == 0.0), "{name}");
        }
    }
}

#[test]
fn a_rival_that_may_sleep_gets_its_metric_over_lossy_links() {
    let half_awake =
        stretched(RowLoss::Logistic, 30.0, 1.0).with_activation(Fraction::new(0.5).unwrap());
    let instance = half_awake.unwrap().with_faults(Faults::default().with_drop(0.3).unwrap());
    for (name, error) in [("admm", 1e-13), ("dgd", 0.05)] {
        let run = finish(&instance, under(Precondition::Hessian, name, &instance));
        assert!(
            run.last.error() < error && run.last.setup_rounds > Some(10),
            "{name}: {:?}",
            run.last
        );
    }
}

/// Most agents hold one class, so their losses are nearly flat where they stand, and steep a step away.
#[test]
fn steps_that_follow_the_local_curvature_do_not_blow_up() {
    let Some(real_data) = RealData::locate() else { return };
    let mut rows = Vec::from_iter(real_data.samples("libsvm/breast-cancer").iter().map(|row| {
        (
            Vec::from_iter(row.entries()),
            if row.target() == 4.0 || row.target() == 1.0 { 1.0 } else { -1.0 },
        )
    }));
    rows.sort_by(|a, b| f64::total_cmp(&a.1, &b.1));
    let mut samples = Samples::new(10);
    rows.into_iter().for_each(|(entries, label)| samples.push(entries, label).unwrap());
    let instance =
        instance(samples, RowLoss::Logistic, 1.0, Separable::NONE, Topology::ErdosRenyi(0.4), 10);
    for (name, metric) in [("opapc", Precondition::Hessian), ("nids", Precondition::Diagonal)] {
        let run = finish(&instance, under(metric, name, &instance));
        assert_eq!(run.status, Status::Converged, "{name}: {:?}", run.last);
    }
}
