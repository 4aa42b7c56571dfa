//! The second-order rivals against their recurrences in dense matrices, and against their limits.

use faer::Mat;
use faer::linalg::solvers::Solve;
use hippo_core::activation::{Awake, Single};
use hippo_core::hippo::{Config, NewtonPolicy, StepKind};
use hippo_core::loss::RowLoss;
use hippo_core::method::*;
use hippo_core::unstable::decompose;
use hippo_core::*;

use crate::baselines::{D, M, assert_follows, finish, gradient, metropolis, problem, stacked};

const FITS: [RowLoss; 2] = [RowLoss::Squared, RowLoss::Logistic];

/// The agents' vectors, one below the other.
fn column(x: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(M * D, 1, |row, _| x[(row / D, row % D)])
}

fn rows(column: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(M, D, |i, k| column[(i * D + k, 0)])
}

/// `A ⊗ I`
fn lifted(a: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(M * D, M * D, |r, c| a[(r / D, c / D)] * f64::from(r % D == c % D))
}

fn diagonal(entry: impl Fn(usize) -> f64) -> Mat<f64> {
    lifted(&Mat::from_fn(M, M, |i, j| f64::from(i == j) * entry(i)))
}

/// `∇²F(x)`, which is block diagonal.
fn hessian(instance: &Instance, x: &Mat<f64>) -> Mat<f64> {
    let of_agent = |(i, loss): (usize, &dyn loss::Loss)| {
        let mut block = Mat::zeros(D, D);
        loss.add_hessian(&Vec::from_iter(x.row(i).iter().copied()), &mut block);
        block
    };
    let blocks = Vec::from_iter(instance.problem().losses().enumerate().map(of_agent));
    Mat::from_fn(M * D, M * D, |r, c| f64::from(r / D == c / D) * blocks[r / D][(r % D, c % D)])
}

fn solve(matrix: &Mat<f64>, right: &Mat<f64>) -> Mat<f64> {
    decompose::lu(matrix.as_ref()).solve(right)
}

/// `Σ_{u ≤ K} (D⁻¹B)ᵘ D⁻¹ slope`
fn series(d: &Mat<f64>, b: &Mat<f64>, slope: &Mat<f64>, inner: u32) -> Mat<f64> {
    let terms = std::iter::successors(Some(solve(d, slope)), |term| Some(solve(d, &(b * term))));
    terms.take(inner as usize + 1).fold(Mat::zeros(M * D, 1), |sum, term| sum + term)
}

#[test]
fn network_newton_follows_its_recurrence_with_a_round_for_each_exchange() {
    for (fit, inner) in FITS.into_iter().flat_map(|fit| [0, 1, 3].map(|inner| (fit, inner))) {
        let (instance, alpha) = (problem(fit, 0.0), 0.05);
        let w = metropolis(instance.graph());
        let (z, outflow) = (lifted(&w), diagonal(|i| 1.0 - w[(i, i)]));
        let b = diagonal(|i| 1.0 - 2.0 * w[(i, i)]) + &z;
        let mut x = Mat::zeros(M, D);
        assert_follows(NetworkNewton::new(&instance, alpha, inner).unwrap(), |round| {
            if (round as u32 + 1).is_multiple_of(inner + 1) {
                let slope = column(&(&x - &w * &x + gradient(&instance, &x) * alpha));
                let d = hessian(&instance, &x) * alpha + &outflow * 2.0;
                x -= rows(&series(&d, &b, &slope, inner));
            }
            x.clone()
        });
    }
}

#[test]
fn esom_follows_its_recurrence() {
    for (fit, inner) in FITS.into_iter().flat_map(|fit| [0, 1, 3].map(|inner| (fit, inner))) {
        let (instance, alpha) = (problem(fit, 0.0), 7.0);
        let w = metropolis(instance.graph());
        let b = (diagonal(|i| 1.0 - 2.0 * w[(i, i)]) + lifted(&w)) * alpha;
        let [mut x, mut q] = [(); 2].map(|()| Mat::<f64>::zeros(M, D));
        assert_follows(Esom::new(&instance, alpha, inner).unwrap(), |round| {
            if (round as u32 + 1).is_multiple_of(inner + 1) {
                let slope = column(&(gradient(&instance, &x) + &q + (&x - &w * &x) * alpha));
                let d = hessian(&instance, &x) + diagonal(|i| 2.0 * alpha * (1.0 - w[(i, i)]));
                x -= rows(&series(&d, &b, &slope, inner));
                q += (&x - &w * &x) * alpha;
            }
            x.clone()
        });
    }
}

#[test]
fn dish_follows_its_recurrence() {
    for fit in FITS {
        let (instance, mu, b) = (problem(fit, 0.0), 4.0, 0.3);
        let w = metropolis(instance.graph());
        let largest =
            (1.0 - Mixing::new(&instance, "test").unwrap().smallest_eigenvalue()).max(1.0);
        let smoothness = Vec::from_iter(instance.problem().losses().map(loss::Loss::smoothness));
        let is_newton = |i: usize, round: usize| (i + round).is_multiple_of(3);
        let kind = move |i, round| {
            if is_newton(i, round as usize) { StepKind::Newton } else { StepKind::Gradient }
        };
        let [mut x, mut lambda] = [(); 2].map(|()| Mat::<f64>::zeros(M, D));
        assert_follows(
            Dish::new(&instance, mu, b, NewtonPolicy::from_fn(kind)).unwrap(),
            |round| {
                let curvature =
                    diagonal(|i| f64::from(is_newton(i, round))) * hessian(&instance, &x);
                let p_inverse = &curvature
                    + diagonal(
                        |i| if is_newton(i, round) { mu } else { smoothness[i] + mu * largest },
                    );
                let q = &curvature + diagonal(|_| mu);
                let disagreement = &x - &w * &x;
                let slope = gradient(&instance, &x) + (&lambda - &w * &lambda) + &disagreement * mu;
                x -= rows(&solve(&p_inverse, &column(&slope)));
                lambda += rows(&(q * column(&disagreement))) * b;
                x.clone()
            },
        );
    }
}

/// `x⁺ = x − (2c·deg + model(x))⁻¹ (∇F(x) + φ + cLx)` and `φ⁺ = φ + cLx⁺`, which is DQM if the model is the
/// Hessian, and DLM if it is `ρI`.
fn assert_is_linearised_admm(
    instance: &Instance,
    config: &Config,
    c: f64,
    model: impl Fn(&Mat<f64>) -> Mat<f64>,
) {
    let graph = instance.graph();
    let laplacian = Mat::from_fn(M, M, |i, j| match i == j {
        true => graph.degree(i) as f64,
        false => -f64::from(graph.neighbours(i).any(|other| other == j)),
    });
    let [mut x, mut phi] = [(); 2].map(|()| Mat::<f64>::zeros(M, D));
    assert_follows(Hippo::new(instance, config).unwrap(), |_| {
        let system = model(&x) + diagonal(|i| 2.0 * c * graph.degree(i) as f64);
        x -= rows(&solve(&system, &column(&(gradient(instance, &x) + &phi + &laplacian * &x * c))));
        phi += &laplacian * &x * c;
        x.clone()
    });
}

#[test]
fn hippo_with_newton_steps_and_a_vanishing_mu_theta_is_dqm() {
    let (instance, c) = (problem(RowLoss::Logistic, 0.0), 0.7);
    let tuning = Tuning::default()
        .with_mu_z(2.0 * c)
        .with_mu_theta(1e-30)
        .with_damping(vec![Metric::Scalar(0.0); M]);
    assert_is_linearised_admm(&instance, &tuning.config(&instance).unwrap(), c, |x| {
        hessian(&instance, x)
    });
}

#[test]
fn hippo_with_gradient_steps_is_dlm() {
    let (instance, c, rho, mu_theta) = (problem(RowLoss::Logistic, 0.0), 0.7, 9.0, 2.0);
    let damping = (0..M).map(|agent| Metric::Scalar(if agent == 0 { rho - mu_theta } else { rho }));
    let tuning = Tuning::default()
        .with_newton(NewtonPolicy::always(StepKind::Gradient))
        .with_mu_z(2.0 * c)
        .with_mu_theta(mu_theta)
        .with_damping(Vec::from_iter(damping));
    assert_is_linearised_admm(&instance, &tuning.config(&instance).unwrap(), c, |_| {
        diagonal(|_| rho)
    });
}

#[test]
fn esom_and_dish_reach_the_optimum_with_their_defaults() {
    for fit in FITS {
        let it = problem(fit, 0.0);
        let esom =
            |inner| finish(&it, Esom::new(&it, Esom::default_step(&it).unwrap(), inner).unwrap());
        let dish = |share| {
            let policy = NewtonPolicy::share(M, share, 0).unwrap();
            let mu = Dish::default_step(&it).unwrap();
            let b = Dish::default_dual_step(&it, mu, &policy).unwrap();
            finish(&it, Dish::new(&it, mu, b, policy).unwrap())
        };
        let runs = [esom(0), esom(2), dish(0.0), dish(0.5), dish(1.0)];
        assert_eq!(runs.map(|run| run.status), [Status::Converged; 5], "{fit:?}");
    }
}

#[test]
fn network_newton_stalls_where_dgd_does() {
    for fit in FITS {
        let instance = problem(fit, 0.0);
        let alpha = NetworkNewton::default_step(&instance);
        let newton = finish(&instance, NetworkNewton::new(&instance, alpha, 2).unwrap());
        let dgd = finish(&instance, Dgd::new(&instance, alpha).unwrap());
        assert!(
            newton.status == Status::Stalled && newton.last.error() > 1e-5,
            "{:?}",
            newton.last
        );
        assert!((stacked(&newton.iterates) - stacked(&dgd.iterates)).norm_max() < 1e-10);
    }
}

#[test]
fn every_exchange_is_counted() {
    let instance = problem(RowLoss::Logistic, 0.0);
    let ends = 2 * instance.graph().edge_count() as u64;
    let counts = [
        &mut Esom::new(&instance, 1.0, 3).unwrap() as &mut dyn Method,
        &mut NetworkNewton::new(&instance, 0.1, 1).unwrap(),
        &mut Dish::new(&instance, 1.0, 0.1, NewtonPolicy::listed(M, &[2]).unwrap()).unwrap(),
    ]
    .map(|method| {
        (0..12).for_each(|_| method.round(&Awake::all(M)).unwrap());
        let Costs { bits_sent, gradients, hessians, .. } = method.costs();
        [bits_sent / (64 * D as u64 * ends), gradients, hessians]
    });
    assert_eq!(counts, [[12, 21, 21], [12, 42, 42], [24, 84, 12]]);
}

#[test]
fn they_refuse_what_they_cannot_handle() {
    let smooth = problem(RowLoss::Squared, 0.0);
    for (instance, expected) in [
        (problem(RowLoss::Squared, 1.0), Requirement::NoRegulariser),
        (smooth.clone().with_activation(Single::UNIFORM).unwrap(), Requirement::Lockstep),
        (
            smooth.clone().with_faults(Faults::default().with_drop(0.1).unwrap()),
            Requirement::Lockstep,
        ),
        (
            smooth.clone().with_faults(Faults::default().with_outage(0.1).unwrap()),
            Requirement::NoOutage,
        ),
        (smooth.with_compression(Compression::Bits(4)).unwrap(), Requirement::NoCompression),
    ] {
        let refusals = [
            Esom::new(&instance, 1.0, 1).err(),
            NetworkNewton::new(&instance, 1.0, 1).err(),
            Dish::new(&instance, 1.0, 0.1, NewtonPolicy::default()).err(),
        ];
        for refusal in refusals {
            assert!(
                matches!(refusal, Some(Error::Unsupported { needs, .. }) if needs == expected),
                "{refusal:?}"
            );
        }
    }
}
