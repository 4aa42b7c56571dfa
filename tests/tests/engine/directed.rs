//! The methods for one-way links, against their recurrences in dense matrices, and against the optimum.

use faer::Mat;
use hippo_core::loss::RowLoss;
use hippo_core::method::RIVALS;
use hippo_core::unstable::Values;
use hippo_core::*;
use hippo_data::Topology;

use crate::baselines::{D, M, assert_follows, finish, gradient, problem};
use crate::rival;

const STEP: f64 = 0.002;

fn directed(topology: Topology, fit: RowLoss) -> Instance {
    Instance::new(problem(fit, 0.0).problem().clone(), topology.generate_directed(M, 3).unwrap())
        .unwrap()
}

fn built(name: &str, instance: &Instance, step: Option<f64>) -> Result<Box<dyn Method>> {
    rival(name, instance, Values { step, ..Values::default() })
}

/// `R` and `Q`
fn weights(graph: &Graph) -> [Mat<f64>; 2] {
    let [mut rows, mut columns] = [(); 2].map(|()| Mat::<f64>::identity(M, M) * 0.5);
    for (sender, receiver) in graph.arcs() {
        rows[(receiver, sender)] =
            0.5 / graph.arcs().filter(|arc| arc.1 == receiver).count() as f64;
        columns[(receiver, sender)] =
            0.5 / graph.arcs().filter(|arc| arc.0 == sender).count() as f64;
    }
    [rows, columns]
}

#[test]
fn push_pull_and_push_diging_follow_their_recurrences() {
    let instance = directed(Topology::ErdosRenyi(0.3), RowLoss::Logistic);
    let ([r, q], origin) = (weights(instance.graph()), Mat::zeros(M, D));
    assert!(r != q);

    let (mut x, mut s) = (origin.clone(), gradient(&instance, &origin));
    assert_follows(built("push-pull", &instance, Some(STEP)).unwrap(), |_| {
        let next = &r * &x - &s * STEP;
        s = &q * (&s + gradient(&instance, &next) - gradient(&instance, &x));
        x = next;
        x.clone()
    });

    let (mut x, mut u, mut v, mut s) =
        (origin.clone(), origin.clone(), Mat::<f64>::ones(M, 1), gradient(&instance, &origin));
    assert_follows(built("push-diging", &instance, Some(STEP)).unwrap(), |_| {
        (u, v) = (&q * (&u - &s * STEP), &q * &v);
        let next = Mat::from_fn(M, D, |i, k| u[(i, k)] / v[(i, 0)]);
        s = &q * &s + gradient(&instance, &next) - gradient(&instance, &x);
        x = next;
        x.clone()
    });
}

#[test]
fn they_reach_the_optimum_and_send_only_along_the_arcs() {
    for (topology, fit) in
        [(Topology::Ring, RowLoss::Squared), (Topology::ErdosRenyi(0.3), RowLoss::Logistic)]
    {
        let instance = directed(topology, fit);
        for (name, floats) in [("push-pull", 2 * D), ("push-diging", 2 * D + 1)] {
            let run = finish(&instance, built(name, &instance, None).unwrap());
            assert_eq!(run.status, Status::Converged, "{name} on {topology}");
            let (last, arcs) = (run.trace.last().unwrap(), instance.graph().arcs().count());
            // Push-Pull has no tracker to send in its first round.
            let unsent = if name == "push-pull" { arcs * D } else { 0 };
            assert_eq!(
                last.costs.floats_sent as usize + unsent,
                last.round as usize * arcs * floats
            );
        }
    }
}

#[test]
fn every_other_method_refuses_one_way_links_and_names_those() {
    let instance = directed(Topology::Ring, RowLoss::Squared);
    let hippo = Tuning::default()
        .config(&instance)
        .and_then(|config| Hippo::new(&instance, &config))
        .map(drop);
    let others = RIVALS.into_iter().filter(|rival| !rival.takes_one_way_links);
    for outcome in others.map(|rival| built(rival.name, &instance, None).map(drop)).chain([hippo]) {
        assert!(outcome.unwrap_err().to_string().contains("push-pull and push-diging"));
    }
}
