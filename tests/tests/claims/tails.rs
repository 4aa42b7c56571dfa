//! The certified rounds of default runs, against the rounds that they take.

use std::cell::Cell;

use hippo_core::activation::Fraction;
use hippo_core::hippo::{NewtonPolicy, ProxAt};
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_data::{Synthetic, Topology};
use hippo_tests::blueprint::{Blueprint, blueprints};
use hippo_tests::property::{for_all, switch};
use hippo_theory::rate::{Audit, Certificate, Coverage, Forecast};
use proptest::prelude::*;

/// A default run, and what is needed to certify it.
pub struct Subject {
    instance: Instance,
    tuning: Tuning,
}

impl Subject {
    /// On a ring, with half of the agents on gradient steps.
    pub fn new(samples: Samples, agents: usize, fit: RowLoss, [l1, l2]: [f64; 2]) -> Self {
        let problem = Problem::regression(
            samples.split_evenly(agents).unwrap(),
            fit,
            l2,
            Separable::l1(l1).unwrap(),
        );
        let instance = Instance::new(problem.unwrap(), Topology::Ring.generate(agents, 0).unwrap());
        let steps = NewtonPolicy::share(agents, 0.5, 0).unwrap();
        Self { instance: instance.unwrap(), tuning: Tuning::default().with_newton(steps) }
    }

    pub fn generated(agents: usize, features: usize, fit: RowLoss, weights: [f64; 2]) -> Self {
        let recipe: Synthetic =
            format!("rows={},features={features},nonzeros=2,noise=0.5", 25 * agents)
                .parse()
                .unwrap();
        let samples =
            if fit == RowLoss::Logistic { recipe.classification(1) } else { recipe.regression(1) };
        Self::new(samples.unwrap(), agents, fit, weights)
    }

    /// Two categories, each as one column for every value, so that the columns are dependent.
    pub fn one_hot(agents: usize, l1: f64) -> Self {
        let row = |k: u32| {
            [k.is_multiple_of(3), k % 3 == 1, k % 3 == 2, k % 7 < 3, k % 7 >= 3].map(f64::from)
        };
        let rows = Vec::from_iter((0..20 * agents as u32).map(row));
        let target =
            |(k, row): (u32, &[f64; 5])| 3.0 * row[0] - row[1] + row[3] + f64::from(k * k).sin();
        let targets = Vec::from_iter((0..).zip(&rows).map(target));
        Self::new(
            Samples::from_dense(&rows, &targets).unwrap(),
            agents,
            RowLoss::Squared,
            [l1, 0.0],
        )
    }

    pub fn with_all_holding(self) -> Self {
        Self { tuning: self.tuning.with_prox_at(ProxAt::All), ..self }
    }

    /// Half of the agents sleep, and 30% of the messages are lost.
    pub fn on_poor_links(self) -> Self {
        let sleepy = self.instance.with_activation(Fraction::new(0.5).unwrap()).unwrap();
        Self { instance: sleepy.with_faults(Faults::default().with_drop(0.3).unwrap()), ..self }
    }

    /// Only a recurrence fits in a megabyte of memory for 40 agents.
    pub fn certificate_within(
        &self,
        bytes: u64,
    ) -> Result<Certificate, hippo_theory::NotApplicable> {
        let reference = Reference::solve(self.instance.problem()).unwrap();
        let forecast = Forecast::new(&self.instance, &reference).with_memory_limit(bytes);
        forecast.certificate(&self.tuning.config(&self.instance).unwrap())
    }

    pub fn certificate(&self) -> Certificate {
        self.certificate_within(u64::MAX).unwrap()
    }

    /// The certified rounds over the run's, after it has seen that the run obeys the bound in every round.
    fn ratio(&self, certificate: &Certificate) -> Option<f64> {
        let Self { instance, tuning } = self;
        let reference = Reference::solve(instance.problem()).unwrap();
        let hippo = || Hippo::new(instance, &tuning.config(instance).unwrap()).unwrap();
        let driver = Driver::new(instance, &reference);
        let rounds = certificate.rounds_to_converge?;

        // The nearest optimum is no farther than the point at which the run ends up.
        let mut points = Vec::new();
        let watched = driver.with_tol(0.0).with_check_every(1).with_rounds(3 * rounds);
        let limit = watched
            .run_observed(&mut hippo(), |_, method| points.push(method.iterates().clone()))
            .unwrap()
            .solution;
        let is_sure = instance.is_lockstep() || certificate.covers == Coverage::Tail;
        for round in (certificate.from_round..=rounds).filter(|_| is_sure) {
            let errors = points[round as usize].iter().flat_map(|x| x.iter().zip(&limit));
            let distance: f64 = errors.map(|(x, best)| (x - best).powi(2)).sum();
            let bound = certificate.constant * certificate.rate.powf(round as f64);
            assert!(
                distance <= bound + 1e-22 * (1.0 + certificate.initial_distance),
                "round {round}: {distance} > {bound}"
            );
        }
        let run = driver.run(&mut hippo()).unwrap();
        assert_eq!(run.status, Status::Converged);
        Some(rounds as f64 / run.last.round as f64)
    }
}

#[test]
fn each_kind_of_run_is_certified_within_a_few_times_its_rounds() {
    use Coverage::{Instance, Tail};
    use RowLoss::{Huber, Logistic, Squared};
    let of = |fit, weights| Subject::generated(8, 4, fit, weights);
    for (name, subject, covers, most) in [
        ("LASSO", of(Squared, [10.0, 0.0]), Instance, 3.0),
        ("logistic, ℓ2", of(Logistic, [0.0, 1.0]), Tail, 3.0),
        ("logistic, ℓ1", of(Logistic, [5.0, 0.0]), Tail, 3.0),
        ("Huber", of(Huber(0.5), [0.0, 0.0]), Tail, 3.0),
        ("kept Hessians", Subject::generated(3, 30, Logistic, [0.0, 5.0]), Tail, 3.0),
        ("all hold g", of(Squared, [10.0, 0.0]).with_all_holding(), Tail, 5.0),
        ("one-hot", Subject::one_hot(8, 0.0), Tail, 5.0),
        ("one-hot LASSO", Subject::one_hot(8, 3.0), Tail, 5.0),
        ("poor links", of(Squared, [10.0, 0.0]).on_poor_links(), Instance, 5.0),
        ("logistic on poor links", of(Logistic, [0.0, 1.0]).on_poor_links(), Tail, 5.0),
    ] {
        let certificate = subject.certificate();
        let ratio =
            subject.ratio(&certificate).unwrap_or_else(|| panic!("{name}: {certificate:?}"));
        assert!(
            certificate.covers == covers && (1.0..most).contains(&ratio),
            "{name}: {ratio}, {certificate:?}"
        );
    }
}

#[test]
fn a_large_network_is_certified_by_its_recurrence() {
    let mut subject = Subject::generated(1000, 2, RowLoss::Squared, [0.0, 0.0]);
    let graph = "regular:6".parse::<Topology>().unwrap().generate(1000, 0).unwrap();
    subject.instance = Instance::new(subject.instance.problem().clone(), graph).unwrap();
    let ratio = subject.ratio(&subject.certificate()).unwrap();
    assert!((1.0..8.0).contains(&ratio), "{ratio}");
}

#[test]
fn a_loose_recurrence_starts_late_and_is_still_about_its_run() {
    let recipe: Synthetic = "rows=120,features=8,condition=100".parse().unwrap();
    let mut subject = Subject::new(recipe.regression(1).unwrap(), 120, RowLoss::Squared, [0.0; 2]);
    let graph = "er:0.1".parse::<Topology>().unwrap().generate(120, 0).unwrap();
    subject.instance = Instance::new(subject.instance.problem().clone(), graph).unwrap();
    let certificate = subject.certificate_within(50_000_000).unwrap();
    let ratio = subject.ratio(&certificate).unwrap();
    assert!(certificate.from_round > 30 && (1.0..8.0).contains(&ratio), "{ratio}: {certificate:?}");

    let Subject { instance, tuning } = &subject;
    let reference = Reference::solve(instance.problem()).unwrap();
    let forecast = Forecast::new(instance, &reference);
    assert_eq!(forecast.discrepancy(&tuning.config(instance).unwrap(), &certificate), Ok(None));
}

/// Far along a level direction, its gaps would lose their digits.
#[test]
fn the_reference_stays_near_the_origin_where_the_optimum_is_not_unique() {
    let reference = Reference::solve(Subject::one_hot(8, 0.0).instance.problem()).unwrap();
    assert!(reference.solution().iter().all(|it| it.abs() < 100.0), "{:?}", reference.solution());
}

#[test]
fn no_default_run_outlasts_its_certificate_and_each_file_is_confirmed() {
    // Each is slow, so `.ci/run` raises the effort for this test.
    const SETTINGS: u32 = 50;
    let certified = Cell::new(0);
    let conditions = (
        blueprints(),
        any::<bool>(),
        prop::sample::select(&[[0.0, 0.0], [0.3, 0.0], [0.1, 0.3]][..]),
    );
    for_all(SETTINGS, conditions, |(blueprint, all_hold, [drop, outage])| {
        let blueprint =
            Blueprint { switching: false, features: blueprint.features.min(3), ..blueprint };
        let faults = Faults::default().with_drop(drop).unwrap().with_outage(outage).unwrap();
        let tuning = Tuning::default()
            .with_newton(blueprint.steps())
            .with_prox_at(all_hold.then_some(ProxAt::All));
        let subject = Subject { instance: blueprint.instance().with_faults(faults), tuning };
        let certificate = match subject.certificate_within(u64::MAX) {
            Ok(certificate) => certificate,
            Err(cause) => {
                println!("{cause}");
                return Ok(());
            }
        };
        let file = serde_json::to_string(&certificate.matrices()).unwrap();
        let audit = Audit::of(&file, 2).unwrap();
        prop_assert!(matches!(audit, Audit::Confirmed(_)), "{audit:?}");
        if let Some(ratio) = subject.ratio(&certificate) {
            prop_assert!(ratio >= 1.0, "{ratio}: {certificate:?}");
            certified.set(certified.get() + 1);
        }
        Ok(())
    });
    let cases = SETTINGS * switch("HIPPO_EFFORT", 1);
    println!("{} of {cases} had certified rounds", certified.get());
    assert!(3 * certified.get() >= 2 * cases);
}
