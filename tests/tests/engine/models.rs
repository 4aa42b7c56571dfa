//! Classes, counts, weights, the agents' own terms and minibatches.

use approx::assert_relative_eq;
use hippo_core::activation::Fraction;
use hippo_core::hippo::NewtonPolicy;
use hippo_core::loss::RowLoss;
use hippo_core::prox::{Ball, Halfspace, Prox, Separable};
use hippo_core::unstable::{Precondition, Values};
use hippo_core::*;
use hippo_data::Topology;

use crate::{instance, rival, synthetic};

const AGENTS: usize = 6;
const LOSSES: [RowLoss; 5] = [
    RowLoss::Squared,
    RowLoss::Huber(0.5),
    RowLoss::Logistic,
    RowLoss::Poisson,
    RowLoss::Softmax(3),
];

fn rows(fit: RowLoss) -> Samples {
    let classes = if let RowLoss::Softmax(_) = fit { ",classes=3" } else { "" };
    synthetic(&format!("rows=480,features=4,condition=10,noise=0.5{classes}"), fit, 3)
}

fn network(samples: Samples, fit: RowLoss) -> Instance {
    instance(samples, fit, 0.5, Separable::l1(1.0).unwrap(), Topology::Ring, AGENTS)
}

fn with_own(instance: &Instance, proxes: Vec<(usize, Box<dyn Prox>)>) -> Result<Instance> {
    Instance::new(instance.problem().clone().with_agent_proxes(proxes)?, instance.graph().clone())
}

fn converged(instance: &Instance, method: &mut dyn Method) -> Run {
    let reference = Reference::solve(instance.problem()).unwrap();
    let run = Driver::new(instance, &reference).run(method).unwrap();
    assert_eq!(run.status, Status::Converged);
    assert_relative_eq!(
        instance.problem().objective(&run.solution),
        reference.objective(),
        max_relative = 1e-9
    );
    run
}

fn solved(instance: &Instance, tuning: Tuning) -> Run {
    converged(instance, &mut Hippo::new(instance, &tuning.config(instance).unwrap()).unwrap())
}

fn with_newton(share: f64) -> Tuning {
    Tuning::default().with_newton(NewtonPolicy::share(AGENTS, share, 0).unwrap())
}

fn best(instance: &Instance) -> f64 {
    Reference::solve(instance.problem()).unwrap().objective()
}

#[test]
fn a_mixed_fleet_with_sleepers_proves_its_gap_under_every_loss() {
    for fit in LOSSES {
        let weights = (0..480).map(|row| 0.1 * f64::from(row % 7)).collect();
        let instance = network(rows(fit).with_weights(weights).unwrap(), fit)
            .with_faults(Faults::default().with_drop(0.2).unwrap())
            .with_activation(Fraction::new(0.5).unwrap())
            .unwrap();
        let mut hippo =
            Hippo::new(&instance, &with_newton(0.5).config(&instance).unwrap()).unwrap();
        let run = Driver::on_gap(&instance).run(&mut hippo).unwrap();
        let (objective, bound) =
            (instance.problem().objective(&run.solution), run.gap_bound.unwrap().value);
        assert!(run.status == Status::Converged && bound <= 1e-10 * objective, "{fit:?}");
        assert!(objective - best(&instance) <= bound + 4.0 * f64::EPSILON * objective, "{fit:?}");
    }
}

#[test]
fn whole_weights_are_repeated_rows() {
    // The first agent's rows all have the weight 0.
    let count = |row: usize| if row < 80 { 0 } else { row % 4 };
    for fit in LOSSES {
        let repeated = rows(fit).select((0..480).flat_map(|row| vec![row; count(row)])).unwrap();
        let weighted =
            rows(fit).with_weights((0..480).map(|row| count(row) as f64).collect()).unwrap();
        let [repeated, weighted] = [repeated, weighted].map(|samples| network(samples, fit));
        assert_relative_eq!(best(&weighted), best(&repeated), max_relative = 1e-13);
        solved(&weighted, with_newton(0.5));
    }
}

#[test]
fn softmax_on_two_classes_is_the_logistic_loss() {
    let signs = rows(RowLoss::Logistic);
    let mut classes = Samples::new(signs.features());
    signs.iter().for_each(|row| classes.push(row.entries(), row.target().max(0.0)).unwrap());
    // The two classes' coefficients are ±x/2.
    let logistic = instance(signs, RowLoss::Logistic, 1.0, Separable::NONE, Topology::Ring, AGENTS);
    let softmax =
        instance(classes, RowLoss::Softmax(2), 2.0, Separable::NONE, Topology::Ring, AGENTS);
    assert_relative_eq!(best(&softmax), best(&logistic), max_relative = 1e-13);
}

#[test]
fn an_objective_that_falls_for_ever_is_found() {
    let check = |fit, targets: [f64; 8]| {
        let rows =
            [-3.0, -2.0, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5].map(|it| [it, f64::from(it < 0.0), 1.0]);
        let shards = Samples::from_dense(&rows, &targets).unwrap().split_evenly(2).unwrap();
        Problem::regression(shards, fit, 0.0, Separable::NONE).unwrap().check_optimum()
    };
    let one_class_apart = check(RowLoss::Softmax(3), [0.0, 0.0, 1.0, 2.0, 1.0, 1.0, 2.0, 2.0]);
    assert!(
        matches!(one_class_apart, Err(Error::Separable { separated: 2, rows: 8 })),
        "{one_class_apart:?}"
    );
    let zeros_apart = check(RowLoss::Poisson, [0.0, 0.0, 1.0, 2.0, 0.0, 1.0, 2.0, 2.0]);
    assert!(
        matches!(zeros_apart, Err(Error::ZeroCounts { separated: 2, rows: 8 })),
        "{zeros_apart:?}"
    );
    check(RowLoss::Poisson, [0.0, 1.0, 1.0, 2.0, 0.0, 1.0, 2.0, 2.0]).unwrap();
}

#[test]
fn a_set_in_which_an_exponential_overflows_is_refused() {
    let samples = Samples::from_dense(&[[1e4], [300.0]], &[1.0, 2.0]).unwrap();
    let far = Separable::NONE.within(1.0, 2.0).unwrap();
    let instance = instance(samples, RowLoss::Poisson, 0.0, far, Topology::Path, 2);
    assert!(Reference::solve(instance.problem()).unwrap_err().to_string().contains("overflows"));
}

#[test]
fn the_optimum_lies_in_every_agents_set() {
    let free = network(rows(RowLoss::Squared), RowLoss::Squared);
    let sets = || -> Vec<(usize, Box<dyn Prox>)> {
        vec![
            (1, Ball::new(0.5).unwrap().into()),
            (4, Separable::ORTHANT.into()),
            (4, Halfspace::new(vec![1.0; 4], 0.6).unwrap().into()),
        ]
    };
    let instance = with_own(&free, sets()).unwrap();
    let sleepy = instance.clone().with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let mut runs = vec![solved(&sleepy, with_newton(0.5))];
    for name in ["admm", "nids", "pg-extra"] {
        runs.push(converged(&instance, &mut rival(name, &instance, Values::default()).unwrap()));
    }
    for Run { solution: x, .. } in runs {
        let (sum, squares) = (x.iter().sum::<f64>(), x.iter().map(|x| x * x).sum::<f64>());
        assert!(
            x.iter().all(|&x| x >= 0.0) && sum <= 0.6 + 1e-14 && squares <= 0.25 + 1e-14,
            "{x:?}"
        );
    }
    assert!(best(&instance) > 1.01 * best(&free));
    for name in ["lead", "network-dane"] {
        let refusal = rival(name, &instance, Values::default()).err().unwrap();
        assert!(refusal.to_string().contains("constraints of their own"), "{refusal}");
    }
}

#[test]
fn one_agents_set_costs_about_what_a_leaders_does() {
    let samples = || synthetic("rows=480,features=6,condition=1e4", RowLoss::Squared, 1);
    let limits = Separable::NONE.within(-0.1, 0.1).unwrap();
    let [free, shared] = [Separable::NONE, limits]
        .map(|g| instance(samples(), RowLoss::Squared, 0.0, g, Topology::Ring, 12));
    let own = with_own(&free, vec![(0, limits.into())]).unwrap();
    assert_relative_eq!(best(&own), best(&shared), max_relative = 1e-13);
    let [own, shared] =
        [own, shared].map(|instance| solved(&instance, Tuning::default()).last.round);
    assert!(own <= 2 * shared, "{own} and {shared}");
}

#[test]
fn an_empty_intersection_names_only_the_agents_in_conflict() {
    let free = network(rows(RowLoss::Squared), RowLoss::Squared);
    let beyond = |distance: f64| Halfspace::new(vec![-0.5; 4], -distance).unwrap().into();
    let sets = |distance| {
        vec![
            (5, beyond(distance)),
            (2, Separable::ORTHANT.into()),
            (0, Ball::new(1.0).unwrap().into()),
        ]
    };
    let error = with_own(&free, sets(1.0 + 1e-6)).unwrap_err();
    assert!(
        matches!(&error, Error::EmptyIntersection { agents, with_g: false } if agents == &[0, 5]),
        "{error}"
    );
    assert!(with_own(&free, sets(1.0 - 1e-6)).is_ok());
}

#[test]
fn batches_reach_the_optimum_and_read_fewer_rows() {
    for fit in LOSSES {
        let instance = network(rows(fit), fit);
        let [whole, quarter] = [with_newton(0.0), with_newton(0.0).with_batch(20)]
            .map(|tuning| solved(&instance, tuning));
        assert!(quarter.last.costs.rows_read < whole.last.costs.rows_read, "{fit:?}");
        solved(
            &instance.with_activation(Fraction::new(0.5).unwrap()).unwrap(),
            with_newton(0.5).with_batch(3),
        );
    }
}

#[test]
fn a_batch_is_charged_for_its_rows_alone() {
    let instance = network(rows(RowLoss::Squared), RowLoss::Squared);
    let scalar = with_newton(0.0).with_penalty(Penalty::Scalar).with_batch(7);
    let mut methods: Vec<Box<dyn Method>> =
        vec![Box::new(Hippo::new(&instance, &scalar.config(&instance).unwrap()).unwrap())];
    for name in ["nids", "pg-extra", "lead"] {
        methods
            .push(rival(name, &instance, Values { batch: Some(7), ..Values::default() }).unwrap());
    }
    for mut method in methods {
        let costs = converged(&instance, &mut method).last.costs;
        assert_eq!(costs.rows_read, 480 + 7 * (costs.gradients - AGENTS as u64));
    }
    let in_metric =
        Values { batch: Some(7), precondition: Precondition::Hessian, ..Values::default() };
    let costs = converged(&instance, &mut rival("nids", &instance, in_metric).unwrap()).last.costs;
    // Its set-up makes two more passes: one for the curvature, and one for the rows' leverages.
    assert_eq!(costs.rows_read, 3 * 480 + 7 * (costs.gradients - AGENTS as u64));
}

#[test]
fn batches_of_counts_of_any_size_converge() {
    for size in [1e-5, 1e5] {
        let mut samples = Samples::new(5);
        for row in rows(RowLoss::Poisson).iter() {
            samples.push(row.entries().chain([(4, 1.0)]), size * row.target()).unwrap();
        }
        solved(
            &instance(samples, RowLoss::Poisson, 0.0, Separable::NONE, Topology::Ring, AGENTS),
            with_newton(0.0).with_batch(20),
        );
    }
}
