//! On real data, against numbers computed outside the project.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use hippo_core::activation::Awake;
use hippo_core::hippo::*;
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::*;
use hippo_tests::real_data::RealData;
use hippo_theory::Spectrum;
use serde_json::{Value, from_value};

fn assert_close(actual: &[f64], expected: &Value, tolerance: f64) {
    let expected: Vec<f64> = from_value(expected.clone()).unwrap();
    assert_eq!(actual.len(), expected.len());
    for (actual, expected) in actual.iter().zip(expected) {
        assert_abs_diff_eq!(*actual, expected, epsilon = tolerance);
    }
}

#[test]
fn iterates_match_in_every_form() {
    let Some(real_data) = RealData::locate() else { return };
    let instance = real_data.paper_instance();
    for entry in real_data.values("iterates") {
        let number = |key: &str| entry[key].as_f64().unwrap();
        let steps = NewtonPolicy::listed(
            50,
            &from_value::<Vec<usize>>(entry["newton_agents"].clone()).unwrap(),
        )
        .unwrap();
        let mut config =
            Config::scalar(50, steps, number("mu_z"), number("mu_theta"), number("epsilon"));
        let mut forms = vec![
            Hippo::new(&instance, &config),
            Hippo::from_state(&instance, &config, State::zero(&instance)),
        ];
        config.protocol = Protocol::Printed;
        forms.push(Hippo::new(&instance, &config));
        for mut hippo in forms.into_iter().map(Result::unwrap) {
            (0..number("rounds") as u64).for_each(|_| hippo.round(&Awake::all(50)).unwrap());
            assert_close(&hippo.solution(), &entry["theta"], 1e-10);
            assert_close(&hippo.iterates()[0], &entry["x_agent_0"], 1e-10);
            assert_close(&hippo.iterates()[49], &entry["x_agent_49"], 1e-10);
        }
    }
}

#[test]
fn optima_match() {
    let Some(real_data) = RealData::locate() else { return };
    for entry in real_data.values("optima") {
        let number = |key: &str| entry[key].as_f64().unwrap();
        let samples = real_data
            .samples(entry["data"].as_str().unwrap())
            .select(0..number("rows") as usize)
            .unwrap();
        let fit = if entry["loss"] == "logistic" { RowLoss::Logistic } else { RowLoss::Squared };
        let problem = Problem::regression(
            samples.split_evenly(7).unwrap(),
            fit,
            number("l2"),
            Separable::l1(number("l1")).unwrap(),
        );
        let reference = Reference::solve(&problem.unwrap()).unwrap();
        assert_relative_eq!(reference.objective(), number("objective"), max_relative = 1e-9);
        assert_close(reference.solution(), &entry["solution"], 1e-8);
        assert!(reference.residual() < 1e-14, "{}: {:e}", entry["data"], reference.residual());
    }
}

#[test]
fn graph_constants_match() {
    let Some(real_data) = RealData::locate() else { return };
    for entry in real_data.values("graphs") {
        let graph = real_data.graph(entry["graph"].as_str().unwrap());
        assert_eq!(
            (&entry["agents"], &entry["edges"]),
            (&graph.agents().into(), &graph.edge_count().into())
        );
        let spectrum = Spectrum::of(&graph, 0).unwrap();
        assert_relative_eq!(
            spectrum.sigma_min_plus.value,
            entry["sigma_min_plus"].as_f64().unwrap(),
            max_relative = 1e-9
        );
        assert_relative_eq!(
            spectrum.sigma_lu_max.value,
            entry["sigma_lu_max"].as_f64().unwrap(),
            max_relative = 1e-9
        );
    }
}
