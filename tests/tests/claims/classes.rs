//! Certificates without data, against the slowest members of their class.

use hippo_core::activation::{Awake, Fraction};
use hippo_core::hippo::{Config, NewtonPolicy, StepKind};
use hippo_core::loss::{Constants, RowLoss};
use hippo_core::prox::{Prox, Separable};
use hippo_core::*;
use hippo_data::Topology;
use hippo_theory::rate::*;

use crate::certificates::{Held, exact};

/// One feature, on which agent `i` has the curvature `curvatures[i]` and its minimum at `i`.
fn with_curvatures(graph: &Graph, curvatures: &[f64], term: impl Into<Box<dyn Prox>>) -> Instance {
    let rows: Vec<_> = curvatures.iter().map(|curvature| [curvature.sqrt()]).collect();
    let targets: Vec<_> = rows.iter().zip(0..).map(|([a], agent)| a * f64::from(agent)).collect();
    let shards = Samples::from_dense(&rows, &targets).unwrap().split_evenly(rows.len()).unwrap();
    Instance::new(Problem::regression(shards, RowLoss::Squared, 0.0, term).unwrap(), graph.clone())
        .unwrap()
}

#[test]
fn a_class_is_certified_at_half_of_its_slowest_member_or_more() {
    let gradients = NewtonPolicy::always(StepKind::Gradient);
    for (topology, agents, high, [mu_z, epsilon]) in [
        (Topology::Ring, 10, 10.0, [6.0, 10.0]),
        (Topology::Star, 7, 1000.0, [30.0, 600.0]),
        // Here a monotone map in the place of ∂g would be three times as slow as any function.
        (Topology::Complete, 30, 2.0, [1.4, 1.1]),
    ] {
        let graph = topology.generate(agents, 0).unwrap();
        let class =
            LossClass::new(Constants::new(1.0, high), &graph, 1).with_newton(gradients.clone());
        let certificate =
            class.certificate(Parameters::default().with_mu_z(mu_z).with_epsilon(epsilon)).unwrap();
        let mut config = Config::scalar(agents, gradients.clone(), mu_z, mu_z / 2.0, epsilon);
        config.leader = 1;
        let patterns: [fn(usize) -> bool; 4] = [|_| true, |_| false, |i| i % 2 == 0, |i| i == 1];
        let mut slowest = 1f64;
        for (is_high, held) in patterns.into_iter().flat_map(|pattern| [(pattern, 0), (pattern, 1)])
        {
            let curvatures: Vec<_> =
                (0..agents).map(|i| if is_high(i) { high } else { 1.0 }).collect();
            slowest = slowest.min(
                exact(&with_curvatures(&graph, &curvatures, Held(held)), &config).unwrap().decay,
            );
        }
        assert!(
            (0.5 * slowest..=slowest).contains(&certificate.decay),
            "{certificate:?} against {slowest}"
        );

        // Its constant is a multiple of m‖x⁰ − x*‖² + Σ‖∇f_i(x*)‖²/M_f².
        let member = with_curvatures(&graph, &vec![1.0; agents], Separable::l1(3.0).unwrap());
        let reference = Reference::solve(member.problem()).unwrap();
        let mut hippo = Hippo::new(&member, &config).unwrap();
        let best = reference.solution()[0];
        let error: f64 =
            (0..agents).map(|i| best * best + ((best - i as f64) / high).powi(2)).sum();
        for round in 0..200 {
            let distance: f64 = hippo.iterates().iter().map(|x| (x[0] - best).powi(2)).sum();
            assert!(distance <= certificate.constant * error * certificate.rate.powi(round));
            hippo.round(&Awake::all(agents)).unwrap();
        }
    }
}

#[test]
fn a_class_with_free_parameters_reports_those_that_it_chose() {
    let graph = Topology::Ring.generate(8, 0).unwrap();
    let unknown = Constants::new(1.0, 50.0);
    let half = Fraction::new(0.5).unwrap();
    for (constants, kind, epsilon) in [
        (unknown, StepKind::Gradient, 27.5),
        (unknown.with_hessian_lipschitz(0.0), StepKind::Newton, 0.0),
        (unknown, StepKind::Newton, 628.0),
    ] {
        let class = LossClass::new(constants, &graph, 0)
            .with_newton(NewtonPolicy::always(kind))
            .with_activation(&half);
        let chosen = class.certificate(Parameters::default()).unwrap();
        assert_eq!((chosen.parameters.epsilon, chosen.covers), (Some(epsilon), Coverage::Class));
        assert_eq!(class.certificate(chosen.parameters).unwrap().decay, chosen.decay);
        for factor in [0.1, 10.0] {
            let other = Parameters::default().with_mu_z(factor * chosen.parameters.mu_z.unwrap());
            assert!(class.certificate(other).map_or(0.0, |it| it.decay) < chosen.decay);
        }
    }
}
