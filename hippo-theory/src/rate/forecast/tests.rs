//! The models of lossy links, of many holders and of large networks, against the engine's own rounds.

use faer::Mat;
use hippo_core::activation::Bernoulli;
use hippo_core::hippo::{NewtonPolicy, ProxAt};
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{Faults, Graph, Method, Problem, Samples, Tuning};

use super::replay::Replay;
use super::*;
use crate::model::{Block, Coordinate, Saddle, wakings};
use crate::rate::{Argument, Certificate, Coverage};

const AGENTS: usize = 4;

/// Least squares on a kite. With the ℓ1 term, its last coefficient is 0.
fn instance(gamma: f64) -> Instance {
    let row = |k: u32| [1.0, 2.3, 3.7].map(|pace| (pace * f64::from(k * k)).sin());
    let rows = Vec::from_iter((0..40).map(row));
    let targets = Vec::from_iter(rows.iter().map(|it| it[0] - 2.0 * it[1] + (9.0 * it[0]).cos()));
    let shards = Samples::from_dense(&rows, &targets).unwrap().split_evenly(AGENTS).unwrap();
    let problem = Problem::regression(shards, RowLoss::Squared, 0.0, Separable::l1(gamma).unwrap());
    Instance::new(problem.unwrap(), Graph::new(AGENTS, [(0, 1), (0, 2), (1, 2), (2, 3)]).unwrap())
        .unwrap()
}

fn config(instance: &Instance, prox_at: ProxAt) -> Config {
    let steps = NewtonPolicy::share(AGENTS, 0.5, 0).unwrap();
    Tuning::default().with_newton(steps).with_prox_at(prox_at).config(instance).unwrap()
}

#[test]
fn each_round_adds_the_parts_that_happen_in_it() {
    let faults = Faults::default().with_drop(0.3).unwrap().with_outage(0.2).unwrap();
    for (gamma, prox_at) in [(0.0, ProxAt::Leader), (6.0, ProxAt::All)] {
        let sleepers = Bernoulli::new(vec![0.9, 0.5, 0.7, 0.6]).unwrap();
        let instance = instance(gamma).with_activation(sleepers).unwrap().with_faults(faults);
        let (config, reference) =
            (config(&instance, prox_at), Reference::solve(instance.problem()).unwrap());
        assert_eq!(reference.solution()[2] == 0.0, gamma > 0.0);
        let forecast = Forecast::new(&instance, &reference);
        let certificate = forecast.certificate(&config).unwrap();
        let (_, proof) = certificate.of_hippo().unwrap();
        let Certificate { from_round, covers, .. } = certificate;
        assert_eq!(covers == Coverage::Tail, gamma > 0.0);
        let Argument::Lyapunov(model, _) = &proof.argument else { panic!("a small network") };

        let saddle = Saddle::new(&instance, reference.solution().to_vec(), reference.subgradient());
        let state = |replay: &Replay<'_>| {
            let lags = replay.hippo.outlook().unwrap().lags;
            let offsets = saddle.offsets(proof.scheme.layout, &replay.hippo.state(), lags.as_ref());
            proof.scheme.state(&offsets.unwrap()).centre
        };
        let (budget, mut replay) =
            (Budget::new(Limits::default()), Replay::new(&forecast, &config).unwrap());
        replay.advance_to(from_round, &budget).unwrap();
        let senders = Vec::from_iter(
            proof
                .scheme
                .links
                .iter()
                .enumerate()
                .flat_map(|(agent, links)| links.iter().map(move |_| agent)),
        );
        let mut fates = [0; 2];
        for awake in wakings(&instance, instance.seed()).skip(from_round as usize).take(20) {
            let before = state(&replay);
            replay.advance(&budget).unwrap();
            let after = state(&replay);
            let mut expected = before.clone();
            for (index, part) in model.parts.iter().enumerate() {
                let happens = match index.checked_sub(AGENTS) {
                    None => awake.contains(index),
                    Some(message) if awake.contains(senders[message]) => {
                        let has_arrived = part.rows.iter().all(|&row| after[(row, 0)] == 0.0);
                        fates[usize::from(has_arrived)] += 1;
                        has_arrived
                    }
                    Some(_) => false,
                };
                let read = Mat::from_fn(part.columns.len(), 1, |k, _| before[(part.columns[k], 0)]);
                let change = &part.change.centre * read * f64::from(happens);
                part.rows
                    .iter()
                    .enumerate()
                    .for_each(|(k, &row)| expected[(row, 0)] += change[(k, 0)]);
            }
            assert!((&expected - after).norm_l2() < 1e-5 * before.norm_l2(), "{gamma}");
        }
        assert!(fates[0] > 10 && fates[1] > 10, "{fates:?}");
        assert!(proof.scheme.layout.blocks().any(|block| matches!(block, Block::Lag(_))));
    }
}

#[test]
fn two_messages_arrive_together_as_often_as_the_model_says() {
    const ROUNDS: u32 = 20_000;
    let faults =
        Faults::default().with_drop(0.5).and_then(|it| it.with_outage(0.3)?.with_duplicate(0.4));
    let sleepers = Bernoulli::new(vec![0.9, 0.5, 0.7, 0.6]).unwrap();
    let instance = instance(0.0).with_activation(sleepers).unwrap().with_faults(faults.unwrap());
    let reference = Reference::solve(instance.problem()).unwrap();
    // So stiff that its messages go on changing, and a lag shows each loss.
    let config = Config::scalar(AGENTS, NewtonPolicy::default(), 1e5, 1e5, 0.0);
    let forecast = Forecast::new(&instance, &reference);
    let iteration = forecast
        .iteration((&config, 3), forecast.quadratics(&config, reference.solution()))
        .unwrap();
    let model = crate::model::Model::of(&iteration, &crate::model::Scheme::of(&iteration).unwrap())
        .unwrap();

    let mut hippo = Hippo::new(&instance, &config).unwrap();
    let mut counts = Mat::<f64>::zeros(model.parts.len(), model.parts.len());
    for awake in wakings(&instance, 0).take(ROUNDS as usize) {
        hippo.round(&awake).unwrap();
        let lags = hippo.outlook().unwrap().lags.unwrap();
        let arrivals = instance
            .graph()
            .ends()
            .map(|end| awake.contains(end.agent) && lags[end.index][0] == 0.0);
        let events = Vec::from_iter((0..AGENTS).map(|agent| awake.contains(agent)).chain(arrivals));
        counts +=
            Mat::from_fn(events.len(), events.len(), |i, j| f64::from(events[i] && events[j]));
    }
    assert!((counts / f64::from(ROUNDS) - &model.together).norm_max() < 0.012);
}

#[test]
fn holders_whose_duals_only_add_up_to_zero_get_no_bound_from_the_start() {
    let instance = instance(0.0);
    let (config, reference) =
        (config(&instance, ProxAt::All), Reference::solve(instance.problem()).unwrap());
    let covers = |size: f64| {
        let State { x, duals, .. } = State::zero(&instance);
        let lambda =
            hippo_core::Field::from_fn(AGENTS, 3, |agent, _| [0.0, size, -size, 0.0][agent]);
        let start = State::from_parts(x.clone(), duals, [x, lambda], 0);
        Forecast::new(&instance, &reference).with_start(start).certificate(&config).unwrap().covers
    };
    assert_eq!([covers(0.0), covers(1.0)], [Coverage::Instance, Coverage::Tail]);
}

#[test]
fn a_loose_holders_steps_are_those_of_an_input_in_its_sector() {
    use faer::linalg::solvers::SolveLstsq;
    let mut steps_off_face = 0;
    for gamma in [1.0, 1.5, 2.0, 3.0, 4.0] {
        let instance = instance(gamma);
        let config = config(&instance, ProxAt::All);
        let reference = Reference::solve(instance.problem()).unwrap();
        let forecast = Forecast::new(&instance, &reference);
        let certificate = forecast.certificate(&config).unwrap();
        let (premises, proof) = certificate.of_hippo().unwrap();
        let Certificate { parameters, from_round, .. } = certificate;
        let Argument::Lyapunov(model, _) = &proof.argument else { panic!("a small network") };
        if model.inputs() == 0 {
            continue;
        }
        let mut cramped = (**premises).clone();
        let Regulariser::Face(face) = &mut cramped.iteration.regulariser else { panic!("a tail") };
        let Coordinate::Held { span, .. } = &mut face.coordinates[face.loose[0].1] else {
            panic!("a held coordinate")
        };
        *span = 0.0;
        let refusal =
            Certificate::new(cramped, proof.clone(), parameters, Aim::default()).unwrap_err();
        assert!(refusal.to_string().contains("may meet a kink"), "{refusal}");

        let saddle = Saddle::new(&instance, reference.solution().to_vec(), reference.subgradient());
        let state = |replay: &Replay<'_>| {
            let offsets = saddle.offsets(proof.scheme.layout, &replay.hippo.state(), None);
            proof.scheme.state(&offsets.unwrap()).centre
        };
        let budget = Budget::new(Limits::default());
        let mut replay = Replay::new(&forecast, &config).unwrap();
        replay.advance_to(from_round, &budget).unwrap();
        let (own, fed) = model.parts[0].change.centre.split_at_col(model.order());
        for _ in 0..10 {
            let before = state(&replay);
            replay.advance(&budget).unwrap();
            let rest = state(&replay) - &before - own * &before;
            let ridge = Mat::<f64>::identity(fed.ncols(), fed.ncols()) * 1e-9;
            let input = faer::concat![[fed], [ridge]]
                .qr()
                .solve_lstsq(faer::concat![[rest], [Mat::<f64>::zeros(fed.ncols(), 1)]]);
            let size = before.norm_l2();
            assert!((fed * &input - &rest).norm_l2() < 1e-5 * size, "{gamma}");
            let whole = faer::concat![[before], [input]];
            for (sector, _) in model.sectors() {
                let product =
                    (&sector.left.centre * &whole).transpose() * (&sector.right.centre * &whole);
                assert!(product[(0, 0)] > -1e-5 * size * size, "{gamma}");
            }
            steps_off_face += usize::from(input.norm_l2() > 1e-3 * size);
        }
    }
    assert!(steps_off_face > 0);
}
