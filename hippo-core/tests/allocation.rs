//! A round allocates nothing, unless an agent works on a wave in it. The counter is global, so this file holds one test.

use std::alloc::System;

use hippo_core::activation::{Awake, Single};
use hippo_core::hippo::{NewtonPolicy, ProxAt};
use hippo_core::loss::RowLoss;
use hippo_core::prox::*;
use hippo_core::{Tuning, *};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn rounds_allocate_nothing() {
    for (d, fit) in [
        (6, RowLoss::Squared),
        (6, RowLoss::Logistic),
        (40, RowLoss::Squared),
        (150, RowLoss::Huber(0.5)),
    ] {
        let proxes: [Box<dyn Prox>; 4] = [
            Separable::l1(0.1).unwrap().into(),
            Simplex::new(1.0).unwrap().into(),
            Ball::new(0.1).unwrap().into(),
            GroupL1::new(0.1, [d]).unwrap().into(),
        ];
        for (case, prox) in proxes.into_iter().enumerate() {
            let rows: Vec<Vec<f64>> = (0..60)
                .map(|row| (0..d).map(|k| ((row * row + row * k * k) as f64).sin()).collect())
                .collect();
            let labels: Vec<_> = (0..60).map(|row| f64::from(row).cos().signum()).collect();
            let problem = Problem::regression(
                Samples::from_dense(&rows, &labels).unwrap().split_evenly(3).unwrap(),
                fit,
                1.0,
                prox,
            )
            .unwrap();
            let mut instance =
                Instance::new(problem, Graph::new(3, [(0, 1), (1, 2)]).unwrap()).unwrap();
            if case % 2 == 1 {
                instance = instance.with_activation(Single::UNIFORM).unwrap();
            }
            let tuning = Tuning::default().with_newton(NewtonPolicy::listed(3, &[0, 2]).unwrap());
            let tuning = tuning.with_prox_at(if case < 2 { ProxAt::All } else { ProxAt::Leader });
            let mut hippo = Hippo::new(&instance, &tuning.config(&instance).unwrap()).unwrap();
            let mut awake = Awake::all(3);
            let mut random = Stream::Activation.random(0);
            // Scratch space is made on first use: faer's in round 1, and a safeguarded gradient step's after the
            // first reshaping.
            while hippo.config().shapings() < 2 && !hippo.has_final_penalties() {
                hippo.round(&awake).unwrap();
            }
            hippo.round(&awake).unwrap();

            let mut quiet_rounds = 0;
            while quiet_rounds < 60 {
                awake.clear();
                instance.activation().draw(&mut awake, &mut random);
                let region = Region::new(ALLOCATOR);
                hippo.round(&awake).unwrap();
                let change = region.change();
                let is_quiet = hippo.efforts().is_empty();
                quiet_rounds += usize::from(is_quiet);
                assert!(
                    !is_quiet || (change.allocations, change.reallocations) == (0, 0),
                    "{d} features, {fit:?}, prox {case}, round {quiet_rounds}: {change:?}"
                );
            }
        }
    }
}
