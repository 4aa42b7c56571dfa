//! The rivals at their best, against their sources' recurrences in dense matrices.

use faer::Mat;
use hippo_core::activation::{Awake, Fraction};
use hippo_core::hippo::{NewtonPolicy, StepKind};
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::unstable::{Values, decompose};
use hippo_core::*;
use hippo_data::Topology;

use crate::baselines::{
    D, M, assert_follows, finish, gradient, metropolis, problem, shrink, stacked,
};
use crate::{every_prox, instance, rival, synthetic};

/// `I − W`, its least eigenvalue but 0, and its largest.
fn laplacian(instance: &Instance) -> (Mat<f64>, f64, f64) {
    let laplacian = Mat::<f64>::identity(M, M) - metropolis(instance.graph());
    let values = decompose::symmetric_eigenvalues(laplacian.as_ref()).unwrap();
    (laplacian, values[1], values[M - 1])
}

fn on_a_path(fit: RowLoss) -> Instance {
    Instance::new(problem(fit, 0.0).problem().clone(), Topology::Path.generate(M, 0).unwrap())
        .unwrap()
}

fn zeros<const N: usize>() -> [Mat<f64>; N] {
    [(); N].map(|()| Mat::zeros(M, D))
}

#[test]
fn nids_has_its_authors_steps() {
    let instance = problem(RowLoss::Logistic, 3.0);
    let steps = Vec::from_iter(instance.problem().losses().map(|loss| 1.9 / loss.smoothness()));
    let alpha = Mat::from_fn(M, M, |i, j| f64::from(i == j) * steps[i]);
    let (laplacian, _, largest) = laplacian(&instance);
    let c = (largest * alpha.norm_max()).recip();
    let lazy = Mat::<f64>::identity(M, M) - &alpha * laplacian * c;
    let [mut x, mut old, mut z] = zeros();
    assert_follows(rival("nids", &instance, Values::default()).unwrap(), |round| {
        let change = &alpha * (gradient(&instance, &x) - gradient(&instance, &old));
        z = match round {
            0 => -(&alpha * gradient(&instance, &x)),
            _ => &z - &x + &lazy * (&x * 2.0 - &old - change),
        };
        let next = Mat::from_fn(M, D, |i, k| shrink(&z, steps[i] * 3.0 / M as f64)[(i, k)]);
        old = std::mem::replace(&mut x, next);
        x.clone()
    });
}

#[test]
fn opapc_follows_its_recurrence_with_a_round_for_each_exchange() {
    let instance = on_a_path(RowLoss::Logistic);
    let (laplacian, least, largest) = laplacian(&instance);
    let (chi, constants) = (largest / least, instance.problem().constants());
    let (mu, smoothness) = (constants.strong_convexity, constants.smoothness);
    let exchanges = chi.sqrt() as usize;
    assert_eq!(exchanges, 4);
    let q = ((chi.sqrt() - 1.0) / (chi.sqrt() + 1.0)).powi(exchanges as i32);
    let tau = ((1.0 + q) / (2.0 * (1.0 - q) * (smoothness / mu).sqrt())).min(1.0);
    let eta = 1.0 / (4.0 * tau * smoothness);
    let theta = (1.0 + q * q) / (eta * (1.0 + q).powi(2));
    let c = (chi + 1.0) / (chi - 1.0);
    let b = (Mat::<f64>::identity(M, M) - laplacian * (2.0 / (least + largest))) * c;
    let chebyshev = |x: Mat<f64>| {
        let (mut u, mut a) = ([x.clone(), &b * &x], [1.0, c]);
        for _ in 1..exchanges {
            u = [u[1].clone(), &b * &u[1] * 2.0 - &u[0]];
            a = [a[1], 2.0 * c * a[1] - a[0]];
        }
        x - &u[1] / a[1]
    };
    let [mut x, mut f, mut y] = zeros();
    assert_follows(rival("opapc", &instance, Values::default()).unwrap(), |round| {
        if (round + 1).is_multiple_of(exchanges) {
            let v = &x * tau + &f * (1.0 - tau);
            let r = &x - (gradient(&instance, &v) - &v * mu) * eta;
            y += chebyshev((&r - &y * eta) / (1.0 + eta * mu)) * theta;
            let next = (r - &y * eta) / (1.0 + eta * mu);
            f = v + (&next - &x) * (2.0 * tau / (2.0 - tau));
            x = next;
        }
        f.clone()
    });
}

#[test]
fn mudag_follows_its_recurrence() {
    const K: usize = 4;
    let instance = problem(RowLoss::Squared, 0.0);
    let mut mean = Mat::zeros(D, D);
    instance.problem().losses().for_each(|loss| loss.add_curvature_bound(&mut mean));
    let values = decompose::symmetric_eigenvalues((mean / M as f64).as_ref()).unwrap();
    let (smoothness, a) = (values[D - 1], (values[0] / values[D - 1]).sqrt());
    let (laplacian, least, largest) = laplacian(&instance);
    let w = Mat::<f64>::identity(M, M) - laplacian / largest;
    let root = (1.0 - (1.0 - least / largest).powi(2)).sqrt();
    let weight = (1.0 - root) / (1.0 + root);
    let fast_mix = |x: Mat<f64>| {
        let step =
            |[last, u]: [Mat<f64>; 2], _| [u.clone(), &w * u * (1.0 + weight) - last * weight];
        (0..=K).fold([x.clone(), x], step)[1].clone()
    };
    let [mut x, mut y, mut last_y, mut last_gradient] = zeros();
    let values = Values { inner: Some(K as u32), ..Values::default() };
    assert_follows(rival("mudag", &instance, values).unwrap(), |round| {
        if (round + 1).is_multiple_of(K + 1) {
            let slope = gradient(&instance, &y);
            let next = fast_mix(&y + &x - &last_y - (&slope - &last_gradient) / smoothness);
            last_y = std::mem::replace(&mut y, &next + (&next - &x) * ((1.0 - a) / (1.0 + a)));
            (x, last_gradient) = (next, slope);
        }
        x.clone()
    });
}

#[test]
fn network_dane_follows_its_recurrence_to_the_accuracy_of_its_local_solver() {
    let (instance, r) = (problem(RowLoss::Logistic, 3.0), 2.0);
    let w = metropolis(instance.graph());
    let least_own = (0..M).map(|i| w[(i, i)]).fold(1.0, f64::min);
    let stretched = Mat::<f64>::identity(M, M) - laplacian(&instance).0 * (0.9 / (1.0 - least_own));
    let values = Values { step: Some(r), inner: Some(1), ..Values::default() };
    let mut dane = rival("network-dane", &instance, values).unwrap();
    let [mut x, mut y] = zeros();
    let mut s = gradient(&instance, &x);
    for step in 0..10 {
        let last = std::mem::replace(&mut y, &w * &w * &x);
        s = &stretched * &stretched * s + gradient(&instance, &y) - gradient(&instance, &last);
        let tilt = &s - gradient(&instance, &y);
        for _ in 0..1000 {
            let slope = gradient(&instance, &x) + &tilt + (&x - &y) * r;
            x = shrink(&(&x - slope * 0.02), 0.02 * 3.0 / M as f64);
        }
        (0..2).for_each(|_| dane.round(&Awake::all(M)).unwrap());
        assert!((stacked(dane.iterates()) - &x).norm_max() < 1e-5, "step {step}");
    }
    assert_eq!(dane.costs().messages, 20 * 2 * 2 * instance.graph().edge_count() as u64);
}

#[test]
fn dish_takes_each_of_its_authors_steps_and_no_penalty() {
    let instance = problem(RowLoss::Squared, 0.0);
    let (laplacian, ..) = laplacian(&instance);
    let values = |kind| Values {
        step: Some(0.0),
        dual_step: Some(0.2),
        newton_step: Some(0.5),
        gradient_step: Some(0.01),
        gradient_dual_step: Some(3.0),
        newton: NewtonPolicy::always(kind),
        ..Values::default()
    };
    let [mut x, mut lambda] = zeros();
    assert_follows(rival("dish", &instance, values(StepKind::Gradient)).unwrap(), |_| {
        let slope = gradient(&instance, &x) + &laplacian * &lambda;
        lambda += &laplacian * &x * 3.0;
        x -= slope * 0.01;
        x.clone()
    });

    // Half of a Newton step on each agent's own loss halves its gradient.
    let mut newton = rival("dish", &instance, values(StepKind::Newton)).unwrap();
    newton.round(&Awake::all(M)).unwrap();
    let slopes = [stacked(newton.iterates()), Mat::zeros(M, D)].map(|x| gradient(&instance, &x));
    assert!((&slopes[0] * 2.0 - &slopes[1]).norm_max() < 1e-11);
    assert_eq!(finish(&instance, newton).status, Status::Converged);
}

#[test]
fn tree_newton_solves_a_lasso_in_one_trip_up_the_tree_and_down() {
    let lasso = problem(RowLoss::Squared, 3.0).problem().clone();
    let path = Instance::new(lasso, Topology::Path.generate(M, 0).unwrap()).unwrap();
    let run = finish(&path, rival("tree-newton", &path, Values::default()).unwrap());
    // The ends are 3 hops from the root, and read its answer in the round after it arrives.
    assert_eq!((run.status, run.last.round), (Status::Converged, 7));
}

#[test]
fn tree_newton_solves_every_loss_and_term_asleep_on_lossy_links() {
    let lossy = Faults::default().with_drop(0.3).and_then(|it| it.with_delay(3)).unwrap();
    for fit in [RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(0.01)] {
        for (name, prox) in every_prox(5) {
            let samples = synthetic("rows=160,features=5,condition=1e4,noise=0.5", fit, 0);
            let plain = instance(samples, fit, 0.0, prox, Topology::Grid, 8);
            let it = plain.with_activation(Fraction::new(0.5).unwrap()).unwrap().with_faults(lossy);
            let run = finish(&it, rival("tree-newton", &it, Values::default()).unwrap());
            assert_eq!(run.status, Status::Converged, "{fit:?}, {name}: {:?}", run.last);
        }
    }
}

#[test]
fn accelerated_methods_refuse_a_loss_that_is_not_strongly_convex() {
    let samples = synthetic("rows=70,features=3", RowLoss::Logistic, 0);
    let flat = instance(samples, RowLoss::Logistic, 0.0, Separable::NONE, Topology::Ring, M);
    for name in ["opapc", "mudag"] {
        let refusal = rival(name, &flat, Values::default()).err();
        assert!(matches!(
            refusal,
            Some(Error::Unsupported { needs: Requirement::StrongConvexity, .. })
        ));
    }
}
