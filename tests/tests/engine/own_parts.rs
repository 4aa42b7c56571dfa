//! A user's own losses, proxes and methods: right ones work, and wrong ones are named.

use faer::Mat;
use hippo_core::activation::{Awake, Fraction};
use hippo_core::loss::{Constants, Loss, RowLoss};
use hippo_core::method::{Dgd, Links, Oracle};
use hippo_core::prox::{Prox, Separable};
use hippo_core::*;
use hippo_data::Topology;
use hippo_tests::blueprint::{Term, blueprints};
use hippo_tests::property::for_all;
use hippo_theory::claims::Verifier;
use proptest::prelude::*;

use crate::{every_prox, instance, synthetic};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Slip {
    None,
    NanValue,
    NanGradient,
    NanHessian,
    FlippedGradient,
    OverwrittenGradient,
    HalvedHessian,
    OverwrittenHessian,
    SmallM,
    NegativeM,
    CalledQuadratic,
    IgnoredWeight,
    InvertedWeight,
    InfiniteValue,
}

impl Slip {
    /// `right`, or `wrong` if this is the slip `when`.
    fn gives(self, when: Self, wrong: f64, right: f64) -> f64 {
        if self == when { wrong } else { right }
    }
}

/// `log cosh(x − 2) + x²/2`, and `|x|`.
impl Loss for Slip {
    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.gives(Self::NanValue, f64::NAN, (x[0] - 2.0).cosh().ln() + 0.5 * x[0] * x[0])
    }

    fn add_gradient(&self, x: &[f64], out: &mut [f64]) {
        let slope = self.gives(Self::FlippedGradient, -1.0, 1.0) * ((x[0] - 2.0).tanh() + x[0]);
        out[0] = self.gives(Self::OverwrittenGradient, 0.0, out[0])
            + self.gives(Self::NanGradient, f64::NAN, slope);
    }

    fn add_hessian(&self, x: &[f64], out: &mut Mat<f64>) {
        let curvature =
            self.gives(Self::HalvedHessian, 0.5, 1.0) * (2.0 - (x[0] - 2.0).tanh().powi(2));
        out[(0, 0)] = self.gives(Self::OverwrittenHessian, 0.0, out[(0, 0)])
            + self.gives(Self::NanHessian, f64::NAN, curvature);
    }

    fn constants(&self) -> Constants {
        Constants::new(1.0, self.gives(Self::SmallM, 1.0, self.gives(Self::NegativeM, -1.0, 2.0)))
    }

    fn is_quadratic(&self) -> bool {
        *self == Self::CalledQuadratic
    }
}

impl Prox for Slip {
    fn value(&self, x: &[f64]) -> f64 {
        if *self == Self::InfiniteValue && x[0] < 0.0 { f64::INFINITY } else { x[0].abs() }
    }

    fn prox(&self, v: &mut [f64], weights: &[f64]) {
        let threshold = self.gives(Self::InvertedWeight, weights[0], weights[0].recip());
        let threshold = self.gives(Self::IgnoredWeight, 1.0, threshold);
        v[0] -= v[0].clamp(-threshold, threshold);
    }
}

/// Agent 1 and the regulariser have the slip.
fn problem(slip: Slip) -> Problem {
    Problem::new([Slip::None, slip, Slip::None], slip).unwrap()
}

#[test]
fn each_slip_is_named() {
    assert_eq!(problem(Slip::None).check(), Ok(()));
    for (slip, words) in [
        (Slip::NanValue, "agent 1: `value` is not finite"),
        (Slip::NanGradient, "agent 1: `add_gradient` is not finite"),
        (Slip::NanHessian, "agent 1: `add_hessian` is not finite"),
        (Slip::FlippedGradient, "agent 1: `add_gradient` is not the derivative"),
        (Slip::OverwrittenGradient, "agent 1: `add_gradient` must add"),
        (Slip::HalvedHessian, "agent 1: `add_hessian` is not the derivative"),
        (Slip::OverwrittenHessian, "agent 1: `add_hessian` must add"),
        (Slip::SmallM, "agent 1: the Hessian is not between"),
        (Slip::NegativeM, "agent 1: `constants`"),
        (Slip::CalledQuadratic, "agent 1: `is_quadratic`"),
        (Slip::IgnoredWeight, "regulariser: `prox` does not minimise"),
        (Slip::InvertedWeight, "regulariser: `prox` does not minimise"),
        (Slip::InfiniteValue, "regulariser: `value` is not finite"),
    ] {
        let message = problem(slip).check().unwrap_err().to_string();
        assert!(message.contains(words), "{slip:?}: {message}");
    }
}

#[test]
fn a_slip_is_not_taken_for_an_optimum_or_for_a_false_lemma() {
    for slip in [Slip::NanValue, Slip::NanGradient, Slip::IgnoredWeight, Slip::InvertedWeight] {
        assert_eq!(Reference::solve(&problem(slip)).err(), problem(slip).check().err(), "{slip:?}");
    }
    for slip in [Slip::OverwrittenGradient, Slip::CalledQuadratic] {
        let instance =
            Instance::new(problem(slip), Topology::Path.generate(3, 0).unwrap()).unwrap();
        let findings = Reference::solve(instance.problem())
            .and_then(|reference| Verifier::new(&instance, &reference).with_steps(20).run());
        assert!(matches!(findings, Err(Error::BadLoss { agent: 1, .. })), "{slip:?}: {findings:?}");
    }
}

#[test]
fn no_built_in_part_is_called_wrong() {
    for_all(500, blueprints(), |blueprint| {
        prop_assert_eq!(blueprint.instance().problem().check(), Ok(()));
        Ok(())
    });
    for loss in [RowLoss::Squared, RowLoss::Logistic, RowLoss::Huber(1e-3)] {
        for (name, prox) in every_prox(4) {
            let mut samples = Samples::new(4);
            for row in synthetic("rows=90,features=4,condition=1e12", loss, 0).iter() {
                let scaled = row.entries().map(|(k, value)| (k, value * [1e-8, 1.0, 1e12, 0.0][k]));
                samples
                    .push(scaled, row.target() * if loss == RowLoss::Logistic { 1.0 } else { 1e9 })
                    .unwrap();
            }
            let problem =
                Problem::regression(samples.split_evenly(30).unwrap(), loss, 0.0, prox).unwrap();
            assert_eq!(problem.check(), Ok(()), "{loss:?}, {name}");
        }
    }
}

#[test]
fn no_built_in_prox_is_called_wrong_at_any_size() {
    for (term, d) in Term::ALL.into_iter().flat_map(|term| [1, 7, 5000].map(|d| (term, d))) {
        for size in (-50..=50).step_by(5).map(|exponent| format!("1e{exponent}").parse().unwrap()) {
            let shards = Samples::new(d).split([0]).unwrap();
            let problem = Problem::regression(shards, RowLoss::Logistic, 1.0, term.build(d, size));
            assert_eq!(
                problem.unwrap().check(),
                Ok(()),
                "{term:?} of size {size:e} in {d} dimensions"
            );
        }
    }
}

/// `f(x) = x`
struct Slope;

impl Loss for Slope {
    fn dimension(&self) -> usize {
        1
    }

    fn value(&self, x: &[f64]) -> f64 {
        x[0]
    }

    fn add_gradient(&self, _: &[f64], out: &mut [f64]) {
        out[0] += 1.0;
    }

    fn add_hessian(&self, _: &[f64], _: &mut Mat<f64>) {}

    fn constants(&self) -> Constants {
        Constants::new(0.0, 0.0)
    }
}

#[test]
fn an_unbounded_objective_has_no_reference() {
    let solve = |prox| {
        Reference::solve(&Problem::new([Slope], prox).unwrap())
            .map(|reference| reference.objective())
    };
    assert_eq!(solve(Separable::NONE), Err(Error::NoOptimum));
    assert_eq!(solve(Separable::NONE.within(-3.0, 1.0).unwrap()), Ok(-3.0));
}

/// The unit ball's indicator as a textbook writes it.
struct TextbookBall;

fn length(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>().sqrt()
}

impl Prox for TextbookBall {
    fn value(&self, x: &[f64]) -> f64 {
        if length(x) <= 1.0 { 0.0 } else { f64::INFINITY }
    }

    fn prox(&self, v: &mut [f64], _: &[f64]) {
        let excess = length(v).max(1.0);
        v.iter_mut().for_each(|v| *v /= excess);
    }

    fn is_indicator(&self) -> bool {
        true
    }
}

#[test]
fn an_indicator_may_answer_infinity() {
    for seed in 0..6 {
        let samples = synthetic("rows=120,features=9,condition=5", RowLoss::Squared, seed);
        let instance = instance(samples, RowLoss::Squared, 0.0, TextbookBall, Topology::Ring, 4);
        let reference = Reference::solve(instance.problem()).unwrap();
        let run = Driver::new(&instance, &reference).run(&mut Hippo::tuned(&instance).unwrap());
        assert_eq!(run.unwrap().status, Status::Converged, "seed {seed}");
    }
}

#[test]
fn dgd_written_on_links_is_the_built_in_one_under_every_fault() {
    let faults = Faults::default()
        .with_drop(0.3)
        .and_then(|faults| faults.with_delay(3)?.with_duplicate(0.2)?.with_silence(0.2, 3.0));
    let samples = synthetic("rows=70,features=3", RowLoss::Squared, 0);
    let instance = instance(samples, RowLoss::Squared, 0.0, Separable::NONE, Topology::Grid, 7);
    let instance =
        instance.with_activation(Fraction::new(0.5).unwrap()).unwrap().with_faults(faults.unwrap());
    let graph = instance.graph();
    let step = 0.01;
    let mut costs = Costs::default();
    let oracle = Oracle::new(instance.problem(), &mut costs);
    let mut links = Links::new(&instance, 3);
    let mut x = Field::zeros(7, 3);
    let mut gradient = Field::zeros(7, 3);
    let mut built_in = Dgd::new(&instance, step).unwrap();
    for round in 0..60 {
        let awake = Awake::only(7, [round % 7, (3 * round + 1) % 7]);
        built_in.round(&awake).unwrap();
        let stepped = links.round(&awake, &mut costs, |mailbox, costs| {
            let i = mailbox.agent();
            oracle.gradient(i, &x, &mut gradient, costs)?;
            let weight = |j| 1.0 / (1 + graph.degree(i).max(graph.degree(j))) as f64;
            for k in 0..3 {
                let pull: f64 =
                    mailbox.received().map(|(j, other)| weight(j) * (x[i][k] - other[k])).sum();
                x[i][k] -= pull + step * gradient[i][k];
            }
            assert!(mailbox.send(i, &x[i]).is_err() && mailbox.broadcast(&[0.0]).is_err());
            graph.neighbours(i).try_for_each(|j| mailbox.send(j, &x[i]))
        });
        stepped.unwrap();
    }
    assert_eq!(costs, built_in.costs());
    x.add_scaled(-1.0, built_in.iterates()).unwrap();
    assert!(x.iter().all(|error| length(error) < 1e-13) && length(&built_in.solution()) > 0.1);
}

#[test]
fn a_paced_method_pays_a_round_for_each_exchange_in_a_chain() {
    use hippo_core::method::{Diging, Mixing, Paced};

    /// It exchanges its iterates, and then what that has brought.
    struct Chained(Mixing, Diging, Field);

    impl Method for Chained {
        fn round(&mut self, awake: &activation::Awake) -> Result<()> {
            let Self(mixing, inner, scratch) = self;
            mixing.exchange(inner.iterates(), scratch, &mut Costs::default())?;
            mixing.exchange(&scratch.clone(), scratch, &mut Costs::default())?;
            inner.round(awake)
        }

        fn iterates(&self) -> &Field {
            self.1.iterates()
        }

        fn costs(&self) -> Costs {
            self.1.costs()
        }
    }

    let instance = crate::baselines::problem(loss::RowLoss::Squared, 0.0);
    let diging = |instance: &Instance| Diging::new(instance, 1e-3);
    let chained = move |instance: &Instance| {
        let scratch = Field::zeros(instance.agents(), instance.dimension());
        Ok(Chained(Mixing::new(instance, "chained")?, diging(instance)?, scratch))
    };
    let after = |mut method: Paced, rounds: usize| {
        (0..rounds).for_each(|_| method.round(&activation::Awake::all(instance.agents())).unwrap());
        method.solution()
    };
    assert_eq!(
        after(Paced::new(&instance, chained).unwrap(), 20),
        after(Paced::new(&instance, diging).unwrap(), 10)
    );
}
