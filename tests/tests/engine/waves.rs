//! The metric travels in messages, and nobody waits for it for ever.

use hippo_core::activation::{Awake, Fraction};
use hippo_core::hippo::{NewtonPolicy, ProxAt, State};
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_data::Topology;

use crate::{instance, synthetic};

fn network(fit: RowLoss, topology: Topology, agents: usize) -> Instance {
    let samples = synthetic("rows=600,features=3,condition=1e3,noise=0.5", fit, 1);
    instance(samples, fit, 0.5, Separable::l1(0.5).unwrap(), topology, agents)
}

fn advance(hippo: &mut Hippo, awake: &Awake, rounds: usize) {
    (0..rounds).for_each(|_| hippo.round(awake).unwrap());
}

fn have_moved(hippo: &Hippo) -> Vec<bool> {
    hippo.iterates().iter().map(|x| x.iter().any(|&entry| entry != 0.0)).collect()
}

fn largest_difference(a: &Field, b: &Field) -> f64 {
    a.iter().flatten().zip(b.iter().flatten()).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

fn run(instance: &Instance, hippo: &mut Hippo) -> Run {
    let reference = Reference::solve(instance.problem()).unwrap();
    Driver::new(instance, &reference).with_rounds(5000 * instance.epoch()).run(hippo).unwrap()
}

#[test]
fn on_a_ring_of_100_no_agent_steps_before_messages_have_gone_round() {
    let mut hippo = Hippo::tuned(&network(RowLoss::Squared, Topology::Ring, 100)).unwrap();
    // A sum climbs 50 hops, the metric descends 50, and the last remark takes one more round.
    advance(&mut hippo, &Awake::all(100), 101);
    assert_eq!(hippo.setup_rounds(), None);
    advance(&mut hippo, &Awake::all(100), 1);
    assert_eq!((hippo.setup_rounds(), have_moved(&hippo)), (Some(102), vec![false; 100]));
    advance(&mut hippo, &Awake::all(100), 1);
    assert_eq!(have_moved(&hippo), [true; 100]);
}

#[test]
fn in_step_the_set_up_only_delays_the_run() {
    let instance = network(RowLoss::Squared, Topology::Grid, 12);
    let half = NewtonPolicy::share(12, 0.5, 0).unwrap();
    for holders in [ProxAt::Leader, ProxAt::All] {
        let tuning = Tuning::default().with_newton(half.clone()).with_prox_at(holders);
        let config = tuning.config(&instance).unwrap();
        let mut ready = Hippo::from_state(&instance, &config, State::zero(&instance)).unwrap();
        let mut fresh = Hippo::new(&instance, &config).unwrap();
        while fresh.setup_rounds().is_none() {
            advance(&mut fresh, &Awake::all(12), 1);
        }
        advance(&mut ready, &Awake::all(12), 10);
        advance(&mut fresh, &Awake::all(12), 10);
        assert!(largest_difference(ready.iterates(), fresh.iterates()) < 1e-10, "{holders:?}");
    }
}

/// Behind links that are always down, an agent's iterates cannot depend on another's rows.
#[test]
fn nothing_crosses_a_dead_link() {
    let dead = Faults::default().with_outage(1.0 - 1e-15).unwrap();
    let iterates = [2, 3].map(|seed| {
        let shards = |seed| {
            let samples = synthetic("rows=80,features=3,condition=10", RowLoss::Logistic, seed);
            samples.split_evenly(4).unwrap()
        };
        let mixed = [shards(1)[..2].to_vec(), shards(seed)[2..].to_vec()].concat();
        let problem = Problem::regression(mixed, RowLoss::Logistic, 1.0, Separable::NONE).unwrap();
        let ring = Topology::Ring.generate(4, 0).unwrap();
        let mut hippo =
            Hippo::tuned(&Instance::new(problem, ring).unwrap().with_faults(dead)).unwrap();
        advance(&mut hippo, &Awake::all(4), 400);
        assert_eq!((hippo.costs().messages, hippo.setup_rounds()), (0, None));
        assert_eq!(have_moved(&hippo), [true; 4]);
        Vec::from_iter(hippo.iterates().iter().map(<[f64]>::to_vec))
    });
    assert_eq!(iterates[0][..2], iterates[1][..2]);
    assert_ne!(iterates[0][2..], iterates[1][2..]);
}

#[test]
fn the_others_go_on_without_any_one_agent_and_all_converge_once_it_wakes() {
    let half_awake = Fraction::new(0.5).unwrap();
    let instance =
        network(RowLoss::Logistic, Topology::Grid, 9).with_activation(half_awake).unwrap();
    for absent in 0..9 {
        let mut hippo = Hippo::tuned(&instance).unwrap();
        advance(&mut hippo, &Awake::only(9, (0..9).filter(|&agent| agent != absent)), 150);
        assert_eq!(have_moved(&hippo), Vec::from_iter((0..9).map(|agent| agent != absent)));
        assert_eq!(run(&instance, &mut hippo).status, Status::Converged, "without {absent}");
    }
}

#[test]
fn a_fixed_point_stays_fixed_while_a_wave_passes_sleepers() {
    let lockstep = network(RowLoss::Logistic, Topology::Ring, 6);
    let config = Tuning::default().config(&lockstep).unwrap();
    let mut hippo = Hippo::from_state(&lockstep, &config, State::zero(&lockstep)).unwrap();
    advance(&mut hippo, &Awake::all(6), 1500);
    let optimum = hippo.state();

    let sleepy = lockstep.with_activation(Fraction::new(0.5).unwrap()).unwrap();
    let mut hippo = Hippo::from_state(&sleepy, &config, optimum.clone()).unwrap();
    let mut unsettled = 0;
    for round in 0..200 {
        hippo.round(&Awake::only(6, (0..6).filter(|agent| (agent + round) % 3 > 0))).unwrap();
        unsettled += usize::from(!hippo.config().is_settled());
        assert!(largest_difference(hippo.iterates(), &optimum.x) < 1e-10, "round {round}");
    }
    assert!(
        unsettled > 10
            && hippo.config().shapings() > 5
            && hippo.config().mu_theta != config.mu_theta
    );
}

#[test]
fn the_set_up_takes_longer_on_poor_links_and_its_time_is_charged() {
    let plain = network(RowLoss::Squared, Topology::Ring, 10);
    let setup = |instance: Instance| {
        run(&instance, &mut Hippo::tuned(&instance).unwrap()).last.setup_rounds.unwrap()
    };
    assert_eq!(setup(plain.clone()), 12);
    let none = Faults::default();
    for faults in [none.with_drop(0.5), none.with_delay(4), none.with_outage(0.5)] {
        assert!(setup(plain.clone().with_faults(faults.unwrap())) > 15);
    }

    // Each round of it has the latency, and the slow agent's Hessian of 60 rows takes 12 flops a row.
    let time = |speeds, latency| {
        let instance = plain.clone().with_fleet(Fleet::new(speeds, latency).unwrap()).unwrap();
        let driver = Driver::without_reference(&instance).with_rounds(12);
        driver.run(&mut Hippo::tuned(&instance).unwrap()).unwrap().last.time
    };
    assert!((time(vec![1e30; 10], 1.0) - 12.0).abs() < 1e-9);
    assert!(time([vec![1.0], vec![1e30; 9]].concat(), 0.0) > 720.0);
}
