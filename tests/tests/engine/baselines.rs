//! Each baseline against its published recurrence in dense matrices, and against the optimum.

use faer::Mat;
use faer::linalg::solvers::Solve;
use hippo_core::activation::{Awake, Fraction, Single};
use hippo_core::loss::RowLoss;
use hippo_core::method::*;
use hippo_core::prox::Separable;
use hippo_core::unstable::decompose;
use hippo_core::{Faults, *};
use hippo_data::Topology;

use crate::{instance, synthetic};

pub const M: usize = 7;
pub const D: usize = 3;

pub fn problem(fit: RowLoss, gamma: f64) -> Instance {
    let samples = synthetic("rows=140,features=3,condition=5,noise=0.5", fit, 0);
    instance(samples, fit, 1.0, Separable::l1(gamma).unwrap(), Topology::ErdosRenyi(0.4), M)
}

pub fn metropolis(graph: &Graph) -> Mat<f64> {
    let mut w = Mat::<f64>::identity(M, M);
    for (i, j) in graph.edges() {
        let weight = 1.0 / (1 + graph.degree(i).max(graph.degree(j))) as f64;
        w[(i, j)] = weight;
        w[(j, i)] = weight;
        w[(i, i)] -= weight;
        w[(j, j)] -= weight;
    }
    w
}

/// Agents are rows.
pub fn stacked(field: &Field) -> Mat<f64> {
    Mat::from_fn(M, D, |i, k| field[i][k])
}

pub fn gradient(instance: &Instance, x: &Mat<f64>) -> Mat<f64> {
    let mut out = Field::zeros(M, D);
    (0..M).for_each(|i| {
        instance
            .problem()
            .losses()
            .nth(i)
            .unwrap()
            .add_gradient(&x.row(i).iter().copied().collect::<Vec<_>>(), &mut out[i])
    });
    stacked(&out)
}

pub fn shrink(z: &Mat<f64>, threshold: f64) -> Mat<f64> {
    Mat::from_fn(z.nrows(), D, |i, k| z[(i, k)].signum() * (z[(i, k)].abs() - threshold).max(0.0))
}

pub fn assert_follows(mut method: impl Method, mut next: impl FnMut(usize) -> Mat<f64>) {
    for round in 0..40 {
        method.round(&Awake::all(M)).unwrap();
        let error = (stacked(method.iterates()) - next(round)).norm_max();
        assert!(error < 1e-11, "round {round}: {error:e}");
    }
}

#[test]
fn pg_extra_and_nids_follow_their_recurrences() {
    for (fit, gamma, is_nids) in [
        (RowLoss::Squared, 3.0, false),
        (RowLoss::Logistic, 0.0, false),
        (RowLoss::Squared, 0.0, true),
        (RowLoss::Logistic, 3.0, true),
    ] {
        let instance = problem(fit, gamma);
        let alpha = 0.02;
        let w = metropolis(instance.graph());
        let lazy = (&w + Mat::<f64>::identity(M, M)) * 0.5;
        let [mut x, mut old, mut z] = [(); 3].map(|()| Mat::<f64>::zeros(M, D));
        let next = |round| {
            let change = (gradient(&instance, &x) - gradient(&instance, &old)) * alpha;
            z = match round {
                0 => gradient(&instance, &x) * -alpha,
                _ if is_nids => &z - &x + &lazy * (&x * 2.0 - &old - change),
                _ => &z + &w * &x - &lazy * &old - change,
            };
            old = std::mem::replace(&mut x, shrink(&z, alpha * gamma / M as f64));
            x.clone()
        };
        if is_nids {
            assert_follows(Nids::new(&instance, alpha).unwrap(), next);
        } else {
            assert_follows(PgExtra::new(&instance, alpha).unwrap(), next);
        }
    }
}

#[test]
fn dgd_follows_its_recurrence() {
    let instance = problem(RowLoss::Logistic, 3.0);
    let mut x = Mat::zeros(M, D);
    assert_follows(Dgd::new(&instance, 0.02).unwrap(), |_| {
        x = shrink(
            &(metropolis(instance.graph()) * &x - gradient(&instance, &x) * 0.02),
            0.06 / M as f64,
        );
        x.clone()
    });
}

#[test]
fn diging_follows_its_recurrence() {
    let instance = problem(RowLoss::Logistic, 0.0);
    let mut x = Mat::zeros(M, D);
    let w = metropolis(instance.graph());
    let mut y = gradient(&instance, &x);
    assert_follows(Diging::new(&instance, 0.01).unwrap(), |_| {
        let next = &w * &x - &y * 0.01;
        y = &w * &y + gradient(&instance, &next) - gradient(&instance, &x);
        x = next;
        x.clone()
    });
}

#[test]
fn admm_follows_its_recurrence_with_exact_subproblems() {
    for fit in [RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(0.3)] {
        let instance = problem(fit, 3.0);
        let mu_z = 2.0;
        let mu_theta = 3.0;
        let graph = instance.graph();
        let adjacency =
            Mat::from_fn(M, M, |i, j| f64::from(graph.neighbours(i).any(|other| other == j)));
        let degree = Mat::from_fn(M, M, |i, j| f64::from(i == j) * graph.degree(i) as f64);
        let select = Mat::from_fn(M, 1, |i, _| f64::from(i == 2));
        let stiffness = &degree * mu_z + &select * select.transpose() * mu_theta;
        let [mut x, mut phi] = [(); 2].map(|()| Mat::<f64>::zeros(M, D));
        let [mut theta, mut lambda] = [(); 2].map(|()| Mat::<f64>::zeros(1, D));
        assert_follows(Admm::new(&instance, 2, mu_z, mu_theta).unwrap(), |_| {
            let linear = &phi - (&degree + &adjacency) * &x * (mu_z / 2.0)
                + &select * (&lambda - &theta * mu_theta);
            for _ in 0..1500 {
                x = &x - (gradient(&instance, &x) + &linear + &stiffness * &x) * 0.02;
            }
            phi += (&degree - &adjacency) * &x * (mu_z / 2.0);
            theta = shrink(&(select.transpose() * &x + &lambda / mu_theta), 3.0 / mu_theta);
            lambda += (select.transpose() * &x - &theta) * mu_theta;
            x.clone()
        });
    }
}

pub fn finish(instance: &Instance, mut method: impl Method) -> Run {
    let reference = Reference::solve(instance.problem()).unwrap();
    Driver::new(instance, &reference)
        .with_tol(1e-13)
        .with_rounds(6000 * instance.epoch())
        .run(&mut method)
        .unwrap()
}

#[test]
fn the_exact_methods_reach_the_optimum_with_their_default_steps() {
    for fit in [RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(0.3)] {
        let lasso = problem(fit, 3.0);
        let smooth = problem(fit, 0.0);
        let lossy = lasso
            .clone()
            .with_activation(Fraction::new(0.5).unwrap())
            .unwrap()
            .with_faults(Faults::default().with_drop(0.3).unwrap());
        let runs = [
            finish(&lasso, PgExtra::new(&lasso, PgExtra::safe_step(&lasso)).unwrap()),
            finish(&lasso, Nids::new(&lasso, Nids::safe_step(&lasso)).unwrap()),
            finish(&smooth, Diging::new(&smooth, Diging::safe_step(&smooth)).unwrap()),
            finish(&lasso, Admm::new(&lasso, 0, 2.0, 2.0).unwrap()),
            finish(&lossy, Admm::new(&lossy, 0, 2.0, 2.0).unwrap()),
        ];
        assert_eq!(runs.map(|run| run.status), [Status::Converged; 5], "{fit:?}");
    }
}

#[test]
fn dgd_stalls_at_the_minimiser_of_its_penalised_problem() {
    let sync = problem(RowLoss::Squared, 0.0);
    let alpha = Dgd::safe_step(&sync);
    let w = metropolis(sync.graph());
    let origin = gradient(&sync, &Mat::zeros(M, D));
    let column = |c: usize| {
        let unit = Mat::from_fn(M, D, |i, k| f64::from(i * D + k == c));
        &unit - &w * &unit + (gradient(&sync, &unit) - &origin) * alpha
    };
    let system = Mat::from_fn(M * D, M * D, |r, c| column(c)[(r / D, r % D)]);
    let biased = decompose::lu(system.as_ref())
        .solve(Mat::from_fn(M * D, 1, |r, _| -alpha * origin[(r / D, r % D)]));
    let unreliable = sync
        .clone()
        .with_activation(Single::UNIFORM)
        .unwrap()
        .with_faults(Faults::default().with_drop(0.2).unwrap().with_delay(3).unwrap());
    for instance in [sync, unreliable] {
        let run = finish(&instance, Dgd::new(&instance, alpha).unwrap());
        assert!(run.status == Status::Stalled && run.last.error() > 1e-5, "{:?}", run.last);
        assert!(
            (stacked(&run.iterates) - Mat::from_fn(M, D, |i, k| biased[(i * D + k, 0)])).norm_max()
                < 1e-10
        );
    }
}

#[test]
fn a_method_refuses_what_it_cannot_handle() {
    let smooth = problem(RowLoss::Squared, 0.0);
    for instance in [
        smooth.clone().with_activation(Single::UNIFORM).unwrap(),
        smooth.with_faults(Faults::default().with_delay(1).unwrap()),
    ] {
        assert!(
            PgExtra::new(&instance, 0.01).is_err()
                && Nids::new(&instance, 0.01).is_err()
                && Diging::new(&instance, 0.01).is_err()
        );
    }
    assert!(Diging::new(&problem(RowLoss::Squared, 1.0), 0.01).is_err());
}

#[test]
fn costs_follow_the_stated_model() {
    let instance = problem(RowLoss::Squared, 0.0);
    let ends = 2 * instance.graph().edge_count() as u64;
    let m = M as u64;
    let d = D as u64;
    let rows = 20;
    let after_ten = |method: &mut dyn Method| {
        (0..10).for_each(|_| method.round(&Awake::all(M)).unwrap());
        method.costs()
    };
    let gradient = 4 * rows * d + 2 * d;
    let hessian = rows * d * (d + 1) + d;
    let links = 2 * ends * d;
    let config =
        hippo::Config::scalar(M, hippo::NewtonPolicy::listed(M, &[0, 1]).unwrap(), 1.0, 1.0, 50.0);
    let hybrid = after_ten(&mut Hippo::new(&instance, &config).unwrap());
    assert_eq!(
        (hybrid.messages, hybrid.floats_sent, hybrid.gradients, hybrid.hessians),
        (10 * ends, 10 * ends * d, 10 * m, 20)
    );
    let solves = 2 * 2 * d * d + (m - 2) * d;
    assert_eq!(hybrid.flops, 10 * (m * gradient + 2 * (hessian + d * d * d / 3) + solves + links));
    assert_eq!(
        hybrid.cached_flops,
        m * (gradient + hessian) + 2 * d * d * d / 3 + 10 * (m * 2 * d * d + solves + links)
    );
    let messages = [
        &mut PgExtra::new(&instance, 0.01).unwrap() as &mut dyn Method,
        &mut Nids::new(&instance, 0.01).unwrap(),
        &mut Dgd::new(&instance, 0.01).unwrap(),
        &mut Diging::new(&instance, 0.01).unwrap(),
    ]
    .map(after_ten)
    .map(|costs| (costs.messages / ends, costs.gradients / m));
    assert_eq!(messages, [(10, 10), (9, 10), (10, 10), (20, 10)]);
}
