//! The counterexamples of `papers/errata.md`, in exact arithmetic, and the engine on each.

use approx::assert_relative_eq;
use hippo_core::activation::{Awake, Single};
use hippo_core::hippo::*;
use hippo_core::loss::{Constants, Loss, RowLoss};
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_data::Topology;
use hippo_theory::claims::*;
use hippo_theory::rate::{Exact, Theorem};
use num_rational::Rational64 as Q;

fn q(numerator: i64, denominator: i64) -> Q {
    Q::new(numerator, denominator)
}

fn float(value: Q) -> f64 {
    *value.numer() as f64 / *value.denom() as f64
}

/// The characteristic polynomial `s³ + as² + bs + c` of a linear map, as `[a, b, c]`.
fn cubic(map: impl Fn([Q; 3]) -> [Q; 3]) -> [Q; 3] {
    let a = [0, 1, 2].map(|place| map([0, 1, 2].map(|index| Q::from(i64::from(index == place)))));
    let minor = |[r, s]: [usize; 2], [c, d]: [usize; 2]| a[r][c] * a[s][d] - a[r][d] * a[s][c];
    let trace = a[0][0] + a[1][1] + a[2][2];
    let minors = minor([0, 1], [0, 1]) + minor([0, 2], [0, 2]) + minor([1, 2], [1, 2]);
    let determinant = a[0][0] * minor([1, 2], [1, 2]) - a[0][1] * minor([1, 2], [0, 2])
        + a[0][2] * minor([1, 2], [0, 1]);
    [-trace, minors, -determinant]
}

/// `f_i = (a/2)(x − b_i)²` and `g = 0` on a complete graph, led by agent 0, with `μ_z = 2μ_θ`.
/// Since `g = 0`, `θ = x_0` and `λ = 0` throughout.
#[derive(Clone)]
struct Toy {
    a: Q,
    b: Vec<i64>,
    kind: StepKind,
    mu_theta: Q,
    epsilon: Q,
    x: Vec<Q>,
    phi: Vec<Q>,
}

impl Toy {
    fn new(a: i64, b: &[i64], kind: StepKind, mu_theta: Q, epsilon: Q) -> Self {
        Self {
            a: a.into(),
            b: b.to_vec(),
            kind,
            mu_theta,
            epsilon,
            x: vec![0.into(); b.len()],
            phi: vec![0.into(); b.len()],
        }
    }

    fn pull(&self, x: &[Q], i: usize) -> Q {
        x.iter().map(|other| self.mu_theta * (x[i] - other)).sum()
    }

    fn next_x(&self, i: usize) -> Q {
        let penalties = self.mu_theta * (2 * (self.b.len() as i64 - 1) + i64::from(i == 0));
        let h = self.a * i64::from(self.kind == StepKind::Newton) + penalties + self.epsilon;
        self.x[i] - (self.a * (self.x[i] - self.b[i]) + self.phi[i] + self.pull(&self.x, i)) / h
    }

    fn all_next_x(&self) -> Vec<Q> {
        (0..self.b.len()).map(|i| self.next_x(i)).collect()
    }

    /// Algorithm 1 with one agent awake.
    fn wake(&self, i: usize) -> Self {
        let mut next = self.clone();
        next.x[i] = self.next_x(i);
        next.phi[i] += self.pull(&next.x, i);
        next
    }

    fn drift(&self) -> Q {
        self.phi.iter().sum()
    }

    /// The characteristic polynomial of a full step of two agents, on `(x_0, x_1, φ_0)` with `Σφ = 0`.
    fn full_step_cubic(&self) -> [Q; 3] {
        cubic(|[x_0, x_1, phi]| {
            let toy =
                Self { b: vec![0, 0], x: vec![x_0, x_1], phi: vec![phi, -phi], ..self.clone() };
            let x = toy.all_next_x();
            [x[0], x[1], phi + toy.pull(&x, 0)]
        })
    }

    fn engine(&self) -> (Instance, Config) {
        let m = self.b.len();
        let root = float(self.a).sqrt();
        let samples = Samples::from_dense(
            &vec![[root]; m],
            &self.b.iter().map(|&b| root * b as f64).collect::<Vec<_>>(),
        )
        .unwrap();
        let problem = Problem::regression(
            samples.split_evenly(m).unwrap(),
            RowLoss::Squared,
            0.0,
            Separable::NONE,
        )
        .unwrap();
        let mut config = Config::scalar(
            m,
            NewtonPolicy::always(self.kind),
            2.0 * float(self.mu_theta),
            float(self.mu_theta),
            float(self.epsilon),
        );
        config.protocol = Protocol::Printed;
        (Instance::new(problem, Topology::Complete.generate(m, 0).unwrap()).unwrap(), config)
    }

    fn one_at_a_time(&self) -> Case {
        let (instance, config) = self.engine();
        case(&instance.with_activation(Single::UNIFORM).unwrap(), &config)
    }
}

fn case(instance: &Instance, config: &Config) -> Case {
    Case::new(instance, config, &Reference::solve(instance.problem()).unwrap()).unwrap()
}

fn pair() -> Toy {
    Toy::new(1, &[0, 2], StepKind::Newton, q(1, 1), q(0, 1))
}

/// The origin and the unit vectors of `(x, φ)`: an affine identity that holds on them holds everywhere.
fn affine_basis() -> impl Iterator<Item = Toy> {
    (0..5).map(|place| {
        let unit = |index| Q::from(i64::from(index == place));
        Toy { x: vec![unit(0), unit(1)], phi: vec![unit(2), unit(3)], ..pair() }
    })
}

#[test]
fn a_algorithm_1_conserves_the_wrong_quantity() {
    assert_eq!(pair().wake(1).drift(), q(2, 3));
    let damped = affine_basis().map(|toy| Toy { epsilon: q(1, 1), ..toy });
    for toy in affine_basis().chain(damped) {
        let alternating = |toy: &Toy| toy.drift() - toy.x[1];
        let on_average = |toy: &Toy| toy.drift() - toy.x[0] - toy.x[1];
        assert_eq!(alternating(&toy.wake(0).wake(1)), alternating(&toy));
        assert_eq!((on_average(&toy.wake(0)) + on_average(&toy.wake(1))) / 2, on_average(&toy));
    }
    let limit = Toy { x: vec![q(2, 3); 2], phi: vec![q(-2, 3), q(4, 3)], ..pair() };
    assert!(
        (0..2)
            .all(|i| (limit.wake(i).x, limit.wake(i).phi) == (limit.x.clone(), limit.phi.clone()))
    );

    let (instance, config) = pair().engine();
    let mut toy = pair();
    let mut hippo = Hippo::new(&instance, &config).unwrap();
    for agent in [1, 0, 0, 1, 1, 0, 1] {
        toy = toy.wake(agent);
        hippo.round(&Awake::only(2, [agent])).unwrap();
        assert_relative_eq!(hippo.iterates()[agent][0], float(toy.x[agent]), max_relative = 1e-14);
    }
    assert_eq!(corollary1::printed(&pair().one_at_a_time()).name(), "violated");
}

#[test]
fn a_taking_turns_converges() {
    let polynomial = cubic(|[x_0, x_1, phi]| {
        let toy = Toy { b: vec![0, 0], x: vec![x_0, x_1], phi: vec![phi, x_1 - phi], ..pair() };
        let next = toy.wake(0).wake(1);
        [next.x[0], next.x[1], next.phi[0]]
    });
    assert_eq!(polynomial, [q(-4, 3), q(3, 4), q(-1, 6)]);
    assert!(has_roots_below(q(3, 5), polynomial));
}

#[test]
fn a_the_operator_forms_drift_is_a_martingale_that_moves() {
    let increments = |toy: &Toy| [0, 1].map(|i| toy.pull(&toy.all_next_x(), i));
    assert!(affine_basis().all(|toy| increments(&toy).iter().sum::<Q>() == q(0, 1)));
    assert_eq!(increments(&pair()), [q(-2, 3), q(2, 3)]);
    assert_eq!(increments(&Toy { epsilon: q(1, 1), ..pair() }), [q(-1, 2), q(1, 2)]);
    assert_eq!(corollary1::operator_form(&pair().one_at_a_time()).name(), "violated");
}

#[test]
fn b_one_step_raises_the_h_norm_while_the_printed_eta_is_positive() {
    let toy = Toy::new(8, &[1, 1], StepKind::Gradient, q(1, 2), q(1, 1));
    let h_norm = |x: &[Q], alpha: Q| {
        let square = |value: Q| (value - 1) * (value - 1);
        let mu = toy.mu_theta;
        toy.epsilon * (square(x[0]) + square(x[1]))
            + mu * 4 * square((x[0] + x[1]) / 2)
            + alpha * alpha / mu
            + mu * square(x[0])
    };
    let next = toy.all_next_x();
    assert_eq!(next, [q(16, 5), q(4, 1)]);
    assert_eq!(toy.full_step_cubic(), [102, 65, -155].map(|it| q(it, 20)));
    assert_eq!((h_norm(&toy.x, q(0, 1)), h_norm(&next, toy.pull(&next, 0))), (q(9, 2), q(301, 10)));

    let (instance, config) = toy.engine();
    let case = case(&instance, &config);
    assert_relative_eq!(
        case.bound(Theorem::Printed).unwrap().eta,
        (3.0 - 5f64.sqrt()) / 160.0,
        max_relative = 1e-12
    );
    assert_eq!(
        (theorem1::printed(&case).name(), theorem1::proved(&case).name()),
        ("violated", "not-applicable")
    );
    assert!(
        Exact::of(&instance, &config, &Reference::solve(instance.problem()).unwrap()).unwrap().rate
            > 1.0
    );
}

/// `½(0.001(x_0 − 10)² + (x_1 − 1)²) + 0.001 √(10⁻⁶ + (x_0 + x_1)²)`. Its Hessian at 0 misleads a Newton step.
struct Crease;

impl Crease {
    const WEIGHTS: [f64; 2] = [1e-3, 1.0];
    const CENTRE: [f64; 2] = [10.0, 1.0];
    const WIDTH: f64 = 1e-3;

    fn root(x: &[f64]) -> f64 {
        Self::WIDTH.hypot(x[0] + x[1])
    }
}

impl Loss for Crease {
    fn dimension(&self) -> usize {
        2
    }

    fn value(&self, x: &[f64]) -> f64 {
        let square = |k: usize| 0.5 * Self::WEIGHTS[k] * (x[k] - Self::CENTRE[k]).powi(2);
        square(0) + square(1) + Self::WIDTH * Self::root(x)
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        let slope = Self::WIDTH * (x[0] + x[1]) / Self::root(x);
        (0..2).for_each(|k| out[k] += Self::WEIGHTS[k] * (x[k] - Self::CENTRE[k]) + slope);
    }

    fn add_hessian(&self, x: &[f64], out: &mut faer::Mat<f64>) {
        *out += faer::Mat::full(2, 2, (Self::WIDTH / Self::root(x)).powi(3));
        (0..2).for_each(|k| out[(k, k)] += Self::WEIGHTS[k]);
    }

    fn constants(&self) -> Constants {
        Constants::new(Self::WEIGHTS[0], 2.62).with_hessian_lipschitz(3.0 / Self::WIDTH)
    }
}

#[test]
fn b_newton_steps_can_break_the_printed_eta_with_epsilon_above_the_smoothness() {
    let problem = Problem::new([Crease, Crease], Separable::NONE).unwrap();
    let instance = Instance::new(problem, Topology::Complete.generate(2, 0).unwrap()).unwrap();
    let (mu, epsilon) = (0.01, 3.0);
    let config = Config::scalar(2, NewtonPolicy::always(StepKind::Newton), 2.0 * mu, mu, epsilon);

    // The losses are the same, so α* = 0. After at most one step, α = μ(x_0 − x_1).
    let reference = Reference::solve(instance.problem()).unwrap();
    let h_norm = |hippo: &Hippo| -> f64 {
        let part = |k: usize| {
            let [a, b] = [0, 1].map(|agent| hippo.iterates()[agent][k] - reference.solution()[k]);
            epsilon * (a * a + b * b) + mu * ((a + b).powi(2) + (a - b).powi(2) + a * a)
        };
        part(0) + part(1)
    };
    let mut hippo = Hippo::new(&instance, &config).unwrap();
    assert_relative_eq!(h_norm(&hippo), 496.088, max_relative = 1e-5);
    hippo.round(&Awake::only(2, [0, 1])).unwrap();
    assert_relative_eq!(h_norm(&hippo), 499.220, max_relative = 1e-5);

    let case = case(&instance, &config);
    assert_eq!(
        (theorem1::printed(&case).name(), theorem1::proved(&case).name()),
        ("violated", "not-applicable")
    );
}

#[test]
fn c_edge_masks_give_the_duals_a_circulation() {
    let toy = Toy::new(1, &[0, 0, 6], StepKind::Newton, q(1, 1), q(1, 1));
    let next = toy.all_next_x();
    let around = [0, 1, 2].map(|i| toy.mu_theta * (next[i] - next[(i + 1) % 3]));
    assert_eq!(
        [0, 1, 2].map(|awake| around[awake] + around[(awake + 2) % 3]),
        [1, -1, 0].map(Q::from)
    );
    let case = toy.one_at_a_time();
    assert_eq!(
        (theorem1::asynchronous_printed(&case).name(), theorem1::asynchronous_proved(&case).name()),
        ("violated", "holds")
    );
}

/// Jury's test: whether every root of a cubic is below `radius`.
fn has_roots_below(radius: Q, [squared, linear, constant]: [Q; 3]) -> bool {
    let [a, b, c] = [squared / radius, linear / radius.pow(2), constant / radius.pow(3)];
    let size = |value: Q| value.max(-value);
    size(a + c) < b + 1 && size(b - a * c) < q(1, 1) - c * c
}

#[test]
fn d_newton_steps_can_be_the_slower() {
    for (kind, epsilon, polynomial, is_fast, rate) in [
        (StepKind::Gradient, 2, [-656, 419, -89].map(|it| q(it, 342)), true, 0.4617),
        (StepKind::Newton, 0, [-120, 27, -1].map(|it| q(it, 110)), false, 0.6358),
    ] {
        let toy = Toy::new(1, &[0, 2], kind, q(1, 8), epsilon.into());
        assert_eq!(toy.full_step_cubic(), polynomial);
        assert_eq!(has_roots_below(q(3, 4), polynomial), is_fast);
        let (instance, config) = toy.engine();
        let exact =
            Exact::of(&instance, &config, &Reference::solve(instance.problem()).unwrap()).unwrap();
        assert_relative_eq!(exact.rate, rate, max_relative = 1e-4);
    }
}

/// The factor of the mean squared error of two agents when one of `x_0`, `x_1` and `(z, α)` wakes at random.
fn masked_factor(toy: &Toy) -> f64 {
    const BLOCK_OF: [usize; 4] = [0, 1, 2, 2];
    const ROUNDS: usize = 1000;
    let full_step = |[x_0, x_1, z, alpha]: [Q; 4]| {
        // The three-block update reads z where Algorithm 1 reads the midpoint.
        let shift = toy.mu_theta * (x_0 + x_1 - z * 2);
        let phi = vec![shift + alpha, shift - alpha];
        let x = Toy { b: vec![0, 0], x: vec![x_0, x_1], phi, ..toy.clone() }.all_next_x();
        [x[0], x[1], (x[0] + x[1]) / 2, alpha + toy.pull(&x, 0)]
    };
    let masked = [0, 1, 2].map(|awake| {
        faer::Mat::from_fn(4, 4, |row, column| {
            let unit = [0, 1, 2, 3].map(|index| Q::from(i64::from(index == column)));
            float(if BLOCK_OF[row] == awake { full_step(unit)[row] } else { unit[row] })
        })
    });
    let mut moments = faer::Mat::<f64>::identity(4, 4);
    for _ in 0..ROUNDS {
        let [a, b, c] = masked.each_ref().map(|step| step * &moments * step.transpose());
        moments = (a + b + c) / (3.0 * moments.norm_l2());
    }
    moments.norm_l2()
}

#[test]
fn d_newton_steps_can_be_the_slower_under_the_remarks_own_activation() {
    for (kind, epsilon, factor) in [(StepKind::Gradient, 2, 0.865), (StepKind::Newton, 0, 0.879)] {
        let toy = Toy::new(1, &[0, 2], kind, q(1, 8), epsilon.into());
        assert_relative_eq!(masked_factor(&toy), factor, epsilon = 5e-4);
    }
}
