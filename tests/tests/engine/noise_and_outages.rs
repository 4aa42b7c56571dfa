//! Noisy links, and graphs that change from round to round.

use faer::Mat;
use hippo_core::activation::{Awake, Fraction};
use hippo_core::loss::RowLoss;
use hippo_core::method::*;
use hippo_core::*;

use crate::baselines::{D, M, assert_follows, finish, gradient, metropolis, problem};

fn noisy(instance: &Instance, deviation: f64) -> Instance {
    instance.clone().with_faults(Faults::default().with_noise(deviation).unwrap())
}

fn with_outages(instance: &Instance, probability: f64) -> Instance {
    instance.clone().with_faults(Faults::default().with_outage(probability).unwrap())
}

/// The graph of each round, found from which messages get through.
fn graphs(instance: &Instance, rounds: usize) -> Vec<Graph> {
    let mut links = Links::new(instance, 1);
    let graph_before = |round: usize| {
        let mut arrived = Vec::new();
        let step = |mailbox: &mut Mailbox<'_>, _: &mut Costs| {
            let fresh = mailbox.received().filter(|(_, message)| message[0] == round as f64);
            arrived.extend(fresh.map(|(neighbour, _)| (mailbox.agent(), neighbour)));
            mailbox.broadcast(&[round as f64 + 1.0])
        };
        links.round(&Awake::all(M), &mut Costs::default(), step).unwrap();
        assert!(arrived.iter().all(|&(i, j)| arrived.contains(&(j, i))), "an edge goes down whole");
        Graph::new(M, arrived).unwrap()
    };
    Vec::from_iter((0..=rounds).map(graph_before)).split_off(1)
}

#[test]
fn edges_are_down_for_their_share_of_the_rounds() {
    let instance = with_outages(&problem(RowLoss::Squared, 0.0), 0.3);
    let up: usize = graphs(&instance, 2000).iter().map(Graph::edge_count).sum();
    assert!((up as f64 / (2000 * instance.graph().edge_count()) as f64 - 0.7).abs() < 0.02);
}

#[test]
fn diging_and_dgd_mix_with_the_weights_of_each_rounds_graph() {
    let instance = with_outages(&problem(RowLoss::Logistic, 0.0), 0.4);
    let graphs = graphs(&instance, 40);
    let mut x = Mat::zeros(M, D);
    let mut y = gradient(&instance, &x);
    assert_follows(Diging::new(&instance, 0.01).unwrap(), |round| {
        let w = metropolis(&graphs[round]);
        let next = &w * &x - &y * 0.01;
        y = &w * &y + gradient(&instance, &next) - gradient(&instance, &x);
        x = next;
        x.clone()
    });
    // It mixes what was sent a round earlier, and x starts at 0.
    let mut x = Mat::zeros(M, D);
    assert_follows(Dgd::new(&instance, 0.01).unwrap(), |round| {
        x = metropolis(&graphs[round.saturating_sub(1)]) * &x - gradient(&instance, &x) * 0.01;
        x.clone()
    });

    let mut diging = Diging::new(&instance, 0.01).unwrap();
    graphs.iter().for_each(|_| diging.round(&Awake::all(M)).unwrap());
    assert_eq!(
        diging.costs().messages,
        graphs.iter().map(|graph| 4 * graph.edge_count() as u64).sum::<u64>()
    );
}

#[test]
fn diging_and_hippo_reach_the_optimum_on_a_graph_that_is_seldom_connected() {
    let instance = with_outages(&problem(RowLoss::Logistic, 0.0), 0.6);
    let diging =
        finish(&instance, Diging::new(&instance, 0.5 * Diging::safe_step(&instance)).unwrap());
    let hippo = finish(&instance, Hippo::tuned(&instance).unwrap());
    assert_eq!([diging.status, hippo.status], [Status::Converged; 2]);
}

#[test]
fn noise_has_its_deviation_on_both_kinds_of_link() {
    let instance = noisy(&problem(RowLoss::Squared, 0.0), 0.5);
    let (mut links, mut costs) = (Links::new(&instance, D), Costs::default());
    let mixing = Mixing::new(&instance, "test").unwrap();
    let (mut by_links, mut by_mixing) = (Vec::new(), Vec::new());
    for _ in 0..500 {
        let step = |mailbox: &mut Mailbox<'_>, _: &mut Costs| {
            by_links.extend(mailbox.received().flat_map(|(_, message)| message.to_vec()));
            Ok(())
        };
        links.round(&Awake::all(M), &mut costs, step).unwrap();
        mixing
            .for_each_message(&Field::zeros(M, D), &mut costs, |_, _, message| {
                by_mixing.extend_from_slice(message)
            })
            .unwrap();
    }
    for errors in [by_links, by_mixing] {
        let variance = errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64;
        assert!((variance.sqrt() / 0.5 - 1.0).abs() < 0.02);
    }
}

#[test]
fn the_floor_grows_with_the_variance_and_small_noise_is_harmless() {
    let sync = problem(RowLoss::Squared, 0.0);
    for instance in [sync.clone().with_activation(Fraction::new(0.5).unwrap()).unwrap(), sync] {
        let run = |deviation| {
            let instance = noisy(&instance, deviation);
            finish(&instance, Hippo::tuned(&instance).unwrap())
        };
        let (low, high) = (run(1e-4), run(1e-2));
        assert_eq!(
            [low.status, high.status, run(1e-12).status],
            [Status::NoiseFloor, Status::NoiseFloor, Status::Converged]
        );
        let late = |run: &Run| run.trace.iter().rev().take(30).map(Point::error).sum::<f64>();
        assert!((5e3..2e4).contains(&(late(&high) / late(&low))));
    }
}

#[test]
fn a_slow_run_and_an_unstable_one_are_not_put_down_to_noise() {
    let instance = noisy(&problem(RowLoss::Squared, 0.0), 1e-9);
    let step = Nids::safe_step(&instance);
    assert_eq!(
        finish(&instance, Nids::new(&instance, 1e-5 * step).unwrap()).status,
        Status::RoundLimit
    );
    assert_eq!(
        finish(&instance, Nids::new(&instance, 2.0 * step).unwrap()).status,
        Status::Diverged
    );
}
