//! A caller's mistake is a typed error, and never a panic.

use hippo_core::activation::*;
use hippo_core::hippo::*;
use hippo_core::loss::{Constants, L2, RowLoss};
use hippo_core::method::*;
use hippo_core::prox::{ExemptTail, Separable};
use hippo_core::*;
use hippo_data::Topology;
use hippo_theory::Obstacle;
use hippo_theory::claims::{CLAIMS, Case, Claim, Iteration, Verdict, Verifier};
use hippo_theory::rate::{Exact, Observed, Parameters, Sampling, Setting, Theorem};

use crate::{instance, small_lasso, synthetic};

const UNUSABLE: [f64; 4] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0];

/// Five agents and two features, where the small LASSO has six and four.
fn other_instance() -> Instance {
    let samples = synthetic("rows=50,features=2", RowLoss::Squared, 0);
    instance(samples, RowLoss::Squared, 0.0, Separable::NONE, Topology::Path, 5)
}

fn reference(instance: &Instance) -> Reference {
    Reference::solve(instance.problem()).unwrap()
}

#[track_caller]
fn assert_mismatch<T>(result: Result<T>) {
    assert!(matches!(result, Err(Error::Mismatch { .. })), "{:?}", result.err());
}

#[track_caller]
fn assert_out_of_range<T>(result: Result<T>) {
    assert!(matches!(result, Err(Error::OutOfRange { .. })), "{:?}", result.err());
}

fn every_method(smooth: &Instance) -> [Box<dyn Method>; 6] {
    [
        Box::new(PgExtra::new(smooth, 1e-3).unwrap()),
        Box::new(Nids::new(smooth, 1e-3).unwrap()),
        Box::new(Diging::new(smooth, 1e-3).unwrap()),
        Box::new(Dgd::new(smooth, 1e-3).unwrap()),
        Box::new(Admm::new(smooth, 0, 1.0, 1.0).unwrap()),
        Box::new(Hippo::tuned(smooth).unwrap()),
    ]
}

#[test]
fn an_unusable_number_is_out_of_range() {
    let lasso = small_lasso();
    let free = Tuning::default;
    let optimum = reference(&lasso);
    let config = free().config(&lasso).unwrap();
    let case = Case::new(&lasso, &config, &optimum).unwrap();
    let setting = Setting::of(&lasso, &config).unwrap();
    for bad in UNUSABLE {
        for tuning in [
            free().with_mu_z(bad),
            free().with_mu_theta(bad),
            free().with_epsilon(bad),
            free().with_step_scale(bad),
        ] {
            assert_out_of_range(tuning.config(&lasso));
            assert_out_of_range(Verifier::new(&lasso, &optimum).with_tuning(tuning).run());
        }
        assert_out_of_range(
            Driver::new(&lasso, &optimum).with_tol(bad).run(&mut Hippo::tuned(&lasso).unwrap()),
        );
        assert_out_of_range(Nids::new(&lasso, bad));
        assert_out_of_range(Admm::new(&lasso, 0, bad, 1.0));
        assert_out_of_range(NewtonPolicy::share(6, bad, 0));
        assert_out_of_range(Poisson::new(&[1.0, bad]));
        assert_out_of_range(Fleet::new(vec![1.0], bad));
        assert_out_of_range(Faults::default().with_drop(bad));
        assert_out_of_range(Faults::default().with_burst(bad));
        assert_out_of_range(Setting::new(Constants::new(bad, 1.0), lasso.graph(), 0));
        assert_out_of_range(setting.with_p_min(bad));
        assert_out_of_range(case.at(1.0, bad));
        assert!(Theorem::Paired.bound(&setting, bad, 1.0).is_err());
        assert!(
            Theorem::Printed.best_bound(&setting, Parameters::default().with_epsilon(bad)).is_err()
        );
    }
    assert_out_of_range(Single::weighted(&[]));
    assert_out_of_range(Faults::default().with_burst(2.0).unwrap().with_drop(0.9));
    assert_out_of_range(
        Driver::new(&lasso, &optimum).with_check_every(0).run(&mut Hippo::tuned(&lasso).unwrap()),
    );
    let too_wide = Samples::new(usize::MAX).split([0]).unwrap();
    assert_out_of_range(Problem::regression(too_wide, RowLoss::Squared, 0.0, Separable::NONE));
}

#[test]
fn the_parts_of_another_instance_do_not_fit() {
    let own = small_lasso();
    let other = other_instance();
    let config = Tuning::default().config(&own).unwrap();
    let wrong = reference(&other);
    for mut method in every_method(&other) {
        assert_mismatch(Driver::new(&own, &reference(&own)).run(&mut method));
        assert_mismatch(method.round(&Awake::all(6)));
    }

    assert_mismatch(Hippo::new(&other, &config));
    assert_mismatch(Hippo::from_state(&own, &config, State::zero(&other)));
    assert_mismatch(State::zero(&other).duals.phi(own.graph()));
    assert_mismatch(Metric::Diagonal(vec![1.0]).to_matrix(2));

    assert_mismatch(Verifier::new(&own, &reference(&own)).with_start(State::zero(&other)).run());
    assert_mismatch(
        Setting::of(&own, &config).unwrap().with_newton(&NewtonPolicy::listed(5, &[0]).unwrap()),
    );
    assert_eq!(Exact::of(&own, &config, &wrong).unwrap_err().obstacle, Obstacle::Input);
    let observed = Observed::of(&own, &wrong, Sampling::default(), Hippo::tuned);
    assert_eq!(observed.unwrap_err().obstacle, Obstacle::Input);
}

#[test]
fn the_parts_of_a_method_check_their_fields() {
    let own = small_lasso();
    let mut costs = Costs::default();
    let oracle = Oracle::new(own.problem(), &mut costs);
    let mixing = Mixing::new(&own, "mine").unwrap();
    let right = Field::zeros(6, 4);
    // The second has the same padded size as the right one.
    for wrong in [Field::zeros(5, 4), Field::zeros(6, 3), Field::zeros(0, 0)] {
        for (x, out) in [(&wrong, &right), (&right, &wrong)] {
            assert_mismatch(oracle.gradients(x, &mut out.clone(), &mut costs));
            assert_mismatch(oracle.gradient(0, x, &mut out.clone(), &mut costs));
            assert_mismatch(mixing.exchange(x, &mut out.clone(), &mut costs));
            assert_mismatch(out.clone().add_scaled(1.0, x));
        }
    }
    assert_out_of_range(oracle.gradient(6, &right, &mut right.clone(), &mut costs));
    assert_out_of_range(oracle.hessian(6, &right[0], &mut costs));
    assert_mismatch(oracle.hessian(0, &[0.0], &mut costs));
    assert_eq!((costs.gradients, costs.hessians, costs.messages), (0, 0, 0));
}

#[test]
fn what_is_not_there_is_none_or_empty() {
    let graph = small_lasso().graph().clone();
    let samples = synthetic("rows=6", RowLoss::Squared, 0);
    for absent in [6, 7, usize::MAX] {
        assert_eq!(
            [graph.degree(absent), graph.neighbours(absent).len(), graph.ends_at(absent).len()],
            [0; 3]
        );
        assert!(samples.get(absent).is_none() && Field::zeros(6, 2).get(absent).is_none());
        assert_out_of_range(samples.select([absent]));
    }
}

#[test]
fn a_method_made_for_lockstep_refuses_a_round_with_a_sleeper() {
    let accepts = every_method(&other_instance())
        .map(|mut method| method.round(&Awake::only(5, [1])).is_ok());
    assert_eq!(accepts, [false, false, false, true, false, false], "only dgd needs no dual");
}

#[test]
fn a_method_is_refused_under_conditions_that_it_was_not_made_for() {
    let plain = other_instance();
    let lossy = Faults::default().with_drop(0.9).unwrap();
    let run = |instance: &Instance, method: &mut dyn Method| {
        Driver::without_reference(instance).with_rounds(2).run(method).map(drop)
    };
    let foreign = Err(Error::Foreign { what: "method" });
    for mut method in every_method(&plain) {
        assert_eq!(run(&plain.clone().with_faults(lossy), &mut method), foreign);
        assert_eq!(
            run(&plain.clone().with_activation(Single::UNIFORM).unwrap(), &mut method),
            foreign
        );
        assert_eq!(run(&other_instance(), &mut method), foreign);
        assert_eq!(run(&plain.clone().with_seed(3).with_threads(2), &mut method), Ok(()));
    }
    let seeded = plain.with_faults(lossy);
    assert_eq!(run(&seeded.clone().with_seed(3), &mut Hippo::tuned(&seeded).unwrap()), foreign);
}

#[test]
fn the_reference_of_another_problem_of_the_same_size_is_refused() {
    let own = small_lasso();
    let wrong = reference(&small_lasso());
    let foreign = Some(Error::Foreign { what: "reference" });
    assert_eq!(Driver::new(&own, &wrong).run(&mut Hippo::tuned(&own).unwrap()).err(), foreign);
    assert_eq!(Verifier::new(&own, &wrong).run().err(), foreign);
}

/// Claims to wake everyone, and wakes these for this long.
struct Liar(std::ops::Range<usize>, f64);

impl Activation for Liar {
    fn probabilities(&self, agents: usize) -> Result<Vec<f64>> {
        Ok(vec![1.0; agents])
    }

    fn draw(&self, awake: &mut Awake, _: &mut Random) -> f64 {
        self.0.clone().for_each(|agent| awake.wake(agent));
        self.1
    }
}

#[test]
fn a_faulty_activation_scheme_ends_the_run() {
    let run = |liar| {
        let instance = small_lasso().with_activation(liar).unwrap();
        Driver::without_reference(&instance)
            .with_rounds(2)
            .run(&mut Hippo::tuned(&instance).unwrap())
    };
    assert!(run(Liar(0..6, 1.0)).is_ok());
    assert_mismatch(run(Liar(0..3, 1.0)));
    assert_out_of_range(run(Liar(1..7, 1.0)));
    UNUSABLE.into_iter().for_each(|duration| assert_out_of_range(run(Liar(0..6, duration))));
}

#[test]
fn no_choice_is_dropped_in_silence() {
    let lasso = small_lasso();
    let shards = || synthetic("rows=6,features=3", RowLoss::Squared, 0).split_evenly(2).unwrap();
    assert_out_of_range(Problem::regression(
        shards(),
        RowLoss::Squared,
        L2::exempt_tail(1.0, 4),
        Separable::NONE,
    ));
    assert_out_of_range(Problem::regression(
        shards(),
        RowLoss::Squared,
        0.0,
        ExemptTail::new(Separable::NONE, 4),
    ));
    assert_eq!(Separable::ORTHANT.within(-1.0, 1.0), Separable::NONE.within(0.0, 1.0));
    assert_out_of_range(Separable::ORTHANT.within(f64::NAN, 1.0));
    assert!(matches!(
        Tuning::default().with_mu_z(1.0).with_step_scale(2.0).config(&lasso),
        Err(Error::Conflict { .. })
    ));

    let fleet = |is_free| Fleet::new(vec![1.0; 6], 0.0).unwrap().with_free_running(is_free);
    let asleep = lasso.clone().with_activation(Fraction::new(0.5).unwrap()).unwrap();
    assert!(matches!(asleep.with_fleet(fleet(true)), Err(Error::Conflict { .. })));
    assert!(lasso.with_fleet(fleet(true)).unwrap().with_fleet(fleet(false)).unwrap().is_lockstep());
}

#[test]
fn a_refusal_names_what_the_method_needs() {
    let lasso = small_lasso();
    let lossy = lasso.clone().with_faults(Faults::default().with_drop(0.1).unwrap());
    let refusals = [
        (Diging::new(&lasso, 1e-3).unwrap_err(), Requirement::NoRegulariser),
        (Nids::new(&lossy, 1e-3).unwrap_err(), Requirement::Lockstep),
        (
            Tuning::default().with_protocol(Protocol::Printed).config(&lossy).unwrap_err(),
            Requirement::ReliableLinks,
        ),
    ];
    for (error, requirement) in refusals {
        assert!(
            matches!(error, Error::Unsupported { needs, .. } if needs == requirement),
            "{error}"
        );
    }
    let free_running =
        lasso.with_fleet(Fleet::new(vec![1.0; 6], 0.0).unwrap().with_free_running(true)).unwrap();
    assert!(matches!(free_running.with_activation(Synchronous), Err(Error::Conflict { .. })));
}

/// A user's method that fails in its second round, or whose answer has the wrong length.
struct Faulty {
    x: Field,
    rounds: u32,
    answer: usize,
}

impl Method for Faulty {
    fn round(&mut self, _: &Awake) -> Result<()> {
        self.rounds += 1;
        if self.rounds < 2 { Ok(()) } else { Err(Error::Custom("no licence".into())) }
    }

    fn iterates(&self) -> &Field {
        &self.x
    }

    fn solution(&self) -> Vec<f64> {
        vec![0.0; self.answer]
    }

    fn costs(&self) -> Costs {
        Costs::default()
    }
}

#[test]
fn a_users_faulty_method_ends_the_run_with_its_error() {
    let lasso = small_lasso();
    let run = |answer| {
        Driver::without_reference(&lasso).run(&mut Faulty {
            x: Field::zeros(6, 4),
            rounds: 0,
            answer,
        })
    };
    assert_eq!(run(4), Err(Error::Custom("no licence".into())));
    assert_mismatch(run(3));
}

/// An engine whose state gets other sizes after its second step.
struct Shrinking(Hippo, u32);

impl Iteration for Shrinking {
    fn advance(&mut self, awake: &Awake) -> Result<()> {
        self.1 += 1;
        self.0.round(awake)
    }

    fn snapshot(&self) -> State {
        if self.1 < 2 { self.0.state() } else { State::zero(&other_instance()) }
    }
}

#[test]
fn no_claim_is_judged_on_a_state_of_another_size() {
    let asleep = small_lasso().with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let case = Case::new(&asleep, &Tuning::default().config(&asleep).unwrap(), &reference(&asleep))
        .unwrap();
    let case = case.at(1.0, 1e4).unwrap().with_engine(|instance, config, start| {
        Ok(Box::new(Shrinking(Hippo::from_state(instance, config, start)?, 0)))
    });
    let is_refused = |claim: &&Claim| matches!((claim.check)(&case), Verdict::NotApplicable(cause) if cause.obstacle == Obstacle::Input);
    let spared =
        Vec::from_iter(CLAIMS.iter().filter(|claim| !is_refused(claim)).map(|claim| claim.id));
    // These follow the paper's own operators, and not the engine under test.
    assert_eq!(
        spared,
        ["theorem-1-async-printed", "theorem-1-async-proved", "corollary-1-operator", "remark-2"]
    );
}

#[test]
fn runs_can_move_between_threads() {
    let lasso = small_lasso();
    let optimum = reference(&lasso);
    let mut hippo = Hippo::tuned(&lasso).unwrap();
    let run = std::thread::spawn(move || Driver::new(&lasso, &optimum).run(&mut hippo));
    assert_eq!(run.join().unwrap().unwrap().status, Status::Converged);
}
