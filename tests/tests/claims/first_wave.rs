//! A certificate of a run that begins with a set-up.

use hippo_core::hippo::State;
use hippo_core::*;
use hippo_tests::blueprint::{Blueprint, Waking};
use hippo_theory::rate::Forecast;

use crate::certificates::plain;

/// Each run has the certificate's own set-up, and then wakings of its own.
#[test]
fn a_certificate_counts_from_the_end_of_the_first_wave() {
    const RUNS: u64 = 40;
    const ROUNDS: usize = 30;
    for waking in [Waking::Sync, Waking::Bernoulli] {
        let instance = Blueprint { waking, ..plain() }.instance().with_seed(5);
        let config = Tuning::default().config(&instance).unwrap();
        let reference = Reference::solve(instance.problem()).unwrap();
        let forecast = Forecast::new(&instance, &reference);
        let certificate = forecast.certificate(&config).unwrap();
        let first = certificate.from_round;

        let mut means = [0.0; ROUNDS];
        for seed in 0..RUNS {
            let mut hippo = Hippo::new(&instance, &config).unwrap();
            let driver = Driver::new(&instance, &reference).with_tol(0.0).with_check_every(1);
            let setup = driver.with_rounds(first).run(&mut hippo).unwrap().last.setup_rounds;
            assert!(
                hippo.has_final_penalties() && setup.is_some_and(|it| (3..=first).contains(&it))
            );
            let reseeded = instance.clone().with_seed(seed);
            let driver = Driver::new(&reseeded, &reference).with_tol(0.0).with_check_every(1);
            let run = driver.with_rounds(ROUNDS as u64).run(&mut hippo).unwrap();
            for (mean, point) in means.iter_mut().zip(&run.trace) {
                *mean += point.squared_distance.unwrap() * instance.agents() as f64 / RUNS as f64;
            }
        }
        for (round, mean) in (first..).zip(means) {
            assert!(
                mean <= certificate.constant * certificate.rate.powf(round as f64),
                "round {round}"
            );
        }

        // In step, the set-up only delays the bound.
        if instance.is_synchronous() {
            let ready = forecast.with_start(State::zero(&instance)).certificate(&config).unwrap();
            assert_eq!(certificate.rounds(1e-10), ready.rounds(1e-10).map(|it| it + first as f64));
        }
    }
}
