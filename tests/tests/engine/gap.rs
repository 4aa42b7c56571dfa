//! The bound on a solution's gap, and the stop on it.

use hippo_core::activation::Fraction;
use hippo_core::loss::RowLoss;
use hippo_core::prox::{Hyperplane, Prox, Separable};
use hippo_core::*;
use hippo_data::Topology;

use crate::{every_prox, instance, small_lasso, synthetic};

const LOSSES: [RowLoss; 3] = [RowLoss::Squared, RowLoss::Huber(0.3), RowLoss::Logistic];

fn network(fit: RowLoss, prox: Box<dyn Prox>) -> Instance {
    let samples = synthetic("rows=300,features=4,condition=100,noise=0.5", fit, 2);
    instance(samples, fit, 0.0, prox, Topology::Ring, 10)
}

fn run(driver: Driver<'_>, instance: &Instance) -> Run {
    driver.run(&mut Hippo::tuned(instance).unwrap()).unwrap()
}

#[test]
fn the_stop_is_right_and_at_most_a_third_and_one_sum_late() {
    let mut ratios = Vec::new();
    for fit in LOSSES {
        for (name, prox) in every_prox(4) {
            let instance = network(fit, prox);
            let reference = Reference::solve(instance.problem()).unwrap();
            let knowing = run(Driver::new(&instance, &reference), &instance).last;
            let proving = run(Driver::on_gap(&instance), &instance);
            let error = instance.problem().objective(&proving.solution) - reference.objective();
            let bound = proving.gap_bound.unwrap().value;
            let rounding = 4.0 * f64::EPSILON * reference.objective();
            assert_eq!(proving.status, Status::Converged, "{fit:?}, {name}");
            assert!(
                error <= bound + rounding && bound <= 1e-10 * reference.objective(),
                "{fit:?}, {name}"
            );
            ratios.push(proving.last.round as f64 / knowing.round as f64);
            let allowed = 1.3 * knowing.round as f64 + knowing.setup_rounds.unwrap() as f64;
            assert!(
                proving.last.round as f64 <= allowed,
                "{fit:?}, {name}: {} of {allowed}",
                proving.last.round
            );
        }
    }
    ratios.sort_by(f64::total_cmp);
    let [least, median, most] = [0, ratios.len() / 2, ratios.len() - 1].map(|place| ratios[place]);
    println!(
        "rounds over those of a run that knows x*: {least:.2} to {most:.2}, median {median:.2}"
    );
}

#[test]
fn its_sums_are_counted_and_leave_the_iterates_alone() {
    let instance = small_lasso();
    let proving = run(Driver::on_gap(&instance), &instance);
    let plain = Driver::without_reference(&instance).with_tol(0.0).with_rounds(proving.last.round);
    let plain = run(plain, &instance);
    assert_eq!(proving.iterates, plain.iterates);

    // A proof takes the sum of the columns, one for a step, and one to check it. All but the first were asked for.
    let (with, without) = (proving.last.costs, plain.last.costs);
    let tree_edges = instance.agents() as u64 - 1;
    assert!(with.messages >= without.messages + 5 * tree_edges);
    assert!(with.floats_sent >= without.floats_sent + tree_edges * 3 * 3 * 4);
    assert!(
        with.hessians >= without.hessians + instance.agents() as u64 && with.flops > without.flops
    );
}

#[test]
fn it_holds_with_sleepers_and_on_poor_links() {
    let faults =
        Faults::default().with_drop(0.3).unwrap().with_delay(3).unwrap().with_outage(0.2).unwrap();
    for (seed, fit) in (0..).zip(LOSSES) {
        let instance =
            network(fit, Separable::l1(1.0).unwrap().into()).with_seed(seed).with_faults(faults);
        let instance = instance.with_activation(Fraction::new(0.5).unwrap()).unwrap();
        let best = Reference::solve(instance.problem()).unwrap().objective();
        let proving = run(Driver::on_gap(&instance), &instance);
        let error = instance.problem().objective(&proving.solution) - best;
        let bound = proving.gap_bound.unwrap().value;
        assert!(proving.status == Status::Converged && bound <= 1e-10 * best, "{fit:?}");
        assert!(error <= bound + 4.0 * f64::EPSILON * best, "{fit:?}");
    }
}

#[test]
fn a_repeated_column_is_reported() {
    let rows = [[1.0, 1.0, 0.3], [2.0, 2.0, -1.0], [0.7, 0.7, 0.1], [-1.0, -1.0, 0.9]];
    let samples = Samples::from_dense(&rows, &[1.0, 0.0, 3.0, 2.0]).unwrap();
    let instance = instance(samples, RowLoss::Squared, 0.0, Separable::NONE, Topology::Path, 2);
    let bound = Reference::solve(instance.problem()).unwrap().gap_bound().unwrap();
    assert!(bound.dependent_columns == 1 && bound.value < 1e-13, "{bound:?}");
}

/// `‖x‖²/2`, which is not built in.
#[derive(Debug)]
struct Ridge;

impl Prox for Ridge {
    fn value(&self, x: &[f64]) -> f64 {
        x.iter().map(|x| 0.5 * x * x).sum()
    }

    fn prox(&self, x: &mut [f64], weights: &[f64]) {
        x.iter_mut().zip(weights).for_each(|(x, weight)| *x *= weight / (1.0 + weight));
    }
}

#[test]
fn a_prox_of_your_own_has_a_reason_in_place_of_a_bound() {
    let instance = network(RowLoss::Squared, Box::new(Ridge));
    let finished = run(Driver::without_reference(&instance), &instance);
    assert_eq!((finished.status, finished.gap_bound), (Status::Converged, Err(Unbounded::OwnTerm)));
    let refusal = Driver::on_gap(&instance).run(&mut Hippo::tuned(&instance).unwrap()).unwrap_err();
    assert!(refusal.to_string().contains("of your own"), "{refusal}");
}

#[test]
fn columns_that_only_look_dependent_give_no_false_bound() {
    let nearly = |k: u32| [f64::from(k).sin(), f64::from(k).sin() + 5e-13 * f64::from(3 * k).cos()];
    let plane = Hyperplane::new(vec![1.0, 1.0 + 5e-14], 0.0).unwrap();
    // Each has an exact fit, to within 1e-3.
    let cases: [(_, _, Box<dyn Prox>); 4] = [
        (
            vec![[1e15, 1e15], [1.0, 0.0], [0.0, 1.0], [1.0, 2.0]],
            vec![0.0, 1.0, -1.0, -1.0],
            Separable::NONE.into(),
        ),
        (
            [1e-170, -1e-170].repeat(2).into_iter().map(|tiny| [1.0, tiny]).collect(),
            [2.0, 0.0].repeat(2),
            Separable::NONE.into(),
        ),
        (
            (0..40).map(nearly).collect(),
            (0..40).map(|k| f64::from(3 * k).cos()).collect(),
            Separable::NONE.into(),
        ),
        (vec![[1.0; 2], [2.0; 2], [3.0; 2]], vec![1.0, 2.0, 3.0], plane.into()),
    ];
    for (rows, targets, prox) in cases {
        let samples = Samples::from_dense(&rows, &targets).unwrap();
        let instance = instance(samples, RowLoss::Squared, 0.0, prox, Topology::Path, 2);
        for driver in [Driver::on_gap(&instance), Driver::without_reference(&instance)] {
            let ended = run(driver.with_rounds(300), &instance);
            let objective = instance.problem().objective(&ended.solution);
            assert!(objective - 1e-3 <= ended.gap_bound.unwrap().value, "{rows:?}");
        }
    }
}

#[test]
fn columns_that_differ_only_on_light_rows_give_no_false_bound() {
    // On the heavy rows the columns are equal. The light ones are fitted exactly by (1001, −1000).
    let rows = [[1.0, 1.0], [1.0, 1.0], [2.0, 2.0], [1.0, 0.0], [0.0, 1.0], [1.0, 2.0]];
    let samples =
        Samples::from_dense(&rows, &[1.0 + 1e-8, 1.0 - 1e-8, 2.0, 1001.0, -1000.0, -999.0])
            .unwrap();
    let samples = samples.with_weights([[1e20; 3], [1e-6; 3]].concat()).unwrap();
    let instance = instance(samples, RowLoss::Squared, 0.0, Separable::NONE, Topology::Path, 2);
    let ended = run(Driver::on_gap(&instance).with_rounds(300), &instance);
    let [reached, best] =
        [&ended.solution[..], &[1001.0, -1000.0]].map(|x| instance.problem().objective(x));
    assert!(reached - best <= ended.gap_bound.unwrap().value, "{reached} and {best}");
}

#[test]
fn too_many_free_coefficients_have_a_reason_too() {
    let samples = || synthetic("rows=20,features=1100,nonzeros=5", RowLoss::Squared, 0);
    let bound = |ridge: f64| {
        let wide = instance(samples(), RowLoss::Squared, ridge, Separable::NONE, Topology::Path, 2);
        Reference::solve(wide.problem()).unwrap().gap_bound()
    };
    assert_eq!(bound(0.0), Err(Unbounded::TooWide));
    assert!(bound(1.0).unwrap().value < 1e-10);
}
