//! Newton agents that use one Hessian's factor for several wakings.

use hippo_core::activation::Fraction;
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_data::Topology;

use crate::{instance, synthetic};

fn curved(fit: RowLoss, l1: f64) -> Instance {
    let samples = synthetic("rows=1200,features=60,nonzeros=12,condition=100", fit, 2);
    instance(samples, fit, 0.1, Separable::l1(l1).unwrap(), Topology::Ring, 8)
}

fn run(instance: &Instance, tuning: Tuning, rounds: u64) -> Run {
    let reference = Reference::solve(instance.problem()).unwrap();
    let mut hippo = Hippo::new(instance, &tuning.config(instance).unwrap()).unwrap();
    Driver::new(instance, &reference).with_rounds(rounds).run(&mut hippo).unwrap()
}

#[test]
fn far_fewer_hessians_cost_few_more_rounds() {
    for (fit, l1) in
        [(RowLoss::Logistic, 0.0), (RowLoss::Logistic, 2.0), (RowLoss::Huber(0.2), 1.0)]
    {
        let lockstep = curved(fit, l1);
        let sleepy = lockstep.clone().with_activation(Fraction::new(0.5).unwrap()).unwrap();
        for instance in [lockstep, sleepy] {
            let kept = run(&instance, Tuning::default(), 3000);
            let fresh = run(&instance, Tuning::default().with_safeguard(false), 3000);
            assert_eq!([kept.status, fresh.status], [Status::Converged; 2], "{fit:?}, {l1}");
            assert!(3 * kept.last.costs.hessians < fresh.last.costs.hessians, "{fit:?}, {l1}");
            // Both runs pay for the reshapings, and only the first for the safeguard.
            assert!(3 * kept.last.costs.flops < 2 * fresh.last.costs.flops, "{fit:?}, {l1}");
            assert!(4 * kept.last.round <= 5 * fresh.last.round, "{fit:?}, {l1}");
        }
    }
}

#[test]
fn the_papers_penalty_has_a_fresh_hessian_at_every_waking() {
    let scalar = Tuning::default().with_penalty(Penalty::Scalar);
    let last = run(&curved(RowLoss::Logistic, 0.0), scalar, 30).last;
    assert!(last.costs.hessians >= 8 * 30 && last.round == 30, "{last:?}");
}

#[test]
fn threads_change_no_bit_of_a_run_with_kept_factors_or_in_row_spaces() {
    let samples = synthetic("rows=120,features=1200,nonzeros=300", RowLoss::Squared, 1);
    let wide =
        instance(samples, RowLoss::Squared, 0.0, Separable::l1(2.0).unwrap(), Topology::Ring, 8);
    for instance in [curved(RowLoss::Logistic, 2.0), wide] {
        let [one, three] = [1, 3]
            .map(|threads| run(&instance.clone().with_threads(threads), Tuning::default(), 40));
        assert_eq!((one.iterates, one.trace), (three.iterates, three.trace));
    }
}
