//! The checker rejects whatever it cannot be sure of.

use faer::Mat;
use hippo_core::Graph;
use hippo_core::activation::Bernoulli;
use hippo_core::hippo::{NewtonPolicy, StepKind};
use hippo_core::loss::Constants;

use super::*;
use crate::rate::{Argument, Certificate, LossClass, Parameters};

/// One whose proof needs the memory, on a network whose leader sleeps more than the others.
fn certificate() -> Certificate {
    let pairs = (0..12).flat_map(|i| (0..i).map(move |j| (i, j)));
    let wakings = Bernoulli::new((0..12).map(|agent| if agent == 3 { 0.8 } else { 0.9 }).collect());
    let graph = Graph::new(12, pairs).unwrap();
    let wakings = wakings.unwrap();
    LossClass::new(Constants::new(1.0, 1.2), &graph, 3)
        .with_newton(NewtonPolicy::always(StepKind::Gradient))
        .with_activation(&wakings)
        .certificate(Parameters::default())
        .unwrap()
}

#[test]
fn each_condition_of_the_theorem_is_checked() {
    let certificate = certificate();
    let (_, proof) = certificate.of_hippo().unwrap();
    let Argument::Lyapunov(model, witness) = &proof.argument else { panic!("a small network") };
    let flaw_after = |change: fn(&mut Witness)| {
        let mut witness = witness.clone();
        change(&mut witness);
        check(model, (proof.scheme.layout, &proof.scheme.basis), &witness).err()
    };
    assert!(flaw_after(|_| {}).is_none() && witness.multipliers.memory > 0.0);
    type Fault = fn(&mut Witness);
    let faults: [(Fault, Flaw); 15] = [
        (|it| it.lyapunov[(0, 1)] = it.lyapunov[(0, 1)].next_up(), Flaw::Asymmetric),
        (|it| it.decay = 0.0, Flaw::Decay),
        (|it| it.decay *= -1.0, Flaw::Decay),
        (|it| it.decay = f64::NAN, Flaw::Decay),
        (|it| it.multipliers.secant *= -1.0, Flaw::NegativeMultiplier),
        // The leader wakes with probability 0.8, and the others with 0.9.
        (|it| it.multipliers.memory = 0.801 / it.decay - 1.0, Flaw::MemoryLingers),
        (|it| it.multipliers.memory = 0.799 / it.decay - 1.0, Flaw::Fall),
        (|it| it.distance_ratio *= 0.94, Flaw::Distance),
        (
            |it| (it.distance_ratio, it.lyapunov) = (-it.distance_ratio, -&it.lyapunov),
            Flaw::Distance,
        ),
        (|it| it.reach_ratio = it.reach_ratio.map(|ratio| 0.94 * ratio), Flaw::Reach),
        (|it| it.reach_ratio = Some(f64::NAN), Flaw::Reach),
        (|it| it.decay *= 1.03, Flaw::Fall),
        (|it| it.lyapunov *= 1.5, Flaw::Fall),
        (|it| it.multipliers.memory = 0.0, Flaw::Fall),
        (|it| it.multipliers.secant *= 2.0, Flaw::Fall),
    ];
    for (index, (fault, flaw)) in faults.into_iter().enumerate() {
        assert_eq!(flaw_after(fault), Some(flaw), "fault {index}");
    }
}

#[test]
fn a_bound_is_its_ratio_times_the_energy_of_the_start_rounded_up() {
    let witness = Witness {
        lyapunov: faer::mat![[2.0, -1.0], [-1.0, 3.0]],
        decay: 0.1,
        multipliers: Default::default(),
        distance_ratio: 5.0,
        reach_ratio: Some(0.5),
    };
    let found = bounds(&witness, &Ball::exact(faer::mat![[1.0, 2.0], [1.0, -1.0]]));
    assert!(found.distance > 90.0 && found.distance < 90.0 + 1e-11, "{found:?}");
    assert!(found.reach > 9.0 && found.reach < 9.0 + 1e-11, "{found:?}");

    // Here the terms are 1e32, and the energy is 4.
    let witness = Witness { lyapunov: Mat::ones(2, 2), ..witness };
    assert!(bounds(&witness, &Ball::exact(faer::mat![[1e16], [2.0 - 1e16]])).distance > 20.0);
}
