//! The engine and the bounds against NumPy. `tests/oracle/generate.py` draws the instances and computes the values.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use hippo_core::activation::{Awake, Bernoulli};
use hippo_core::faer::Mat;
use hippo_core::hippo::{Config, EdgePenalty, NewtonPolicy, Protocol, ProxAt, State};
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{Driver, Graph, Hippo, Instance, Method, Metric, Problem, Reference, Samples};
use hippo_theory::Spectrum;
use hippo_theory::rate::{Exact, Forecast, Setting, Theorem};
use serde::Deserialize;

type Rows = Vec<Vec<f64>>;

#[derive(Deserialize)]
struct Example {
    name: String,
    rows: Rows,
    targets: Vec<f64>,
    loss: Loss,
    l1: f64,
    l2: f64,
    bound: Option<f64>,
    agents: usize,
    edges: Vec<(usize, usize)>,
    leader: usize,
    newton_agents: Vec<usize>,
    mu_z: f64,
    mu_theta: f64,
    epsilons: Vec<f64>,
    solution: Vec<f64>,
    objective: f64,
    sigma_min_plus: f64,
    sigma_lu_max: f64,
    curvature_bounds: Vec<(f64, f64)>,
    etas: Vec<Etas>,
    synchronous_decay: Option<f64>,
    mean_square: Option<MeanSquare>,
    runs: Vec<Trajectory>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Loss {
    Squared,
    Logistic,
    Huber(f64),
}

#[derive(Deserialize)]
struct Etas {
    mu_theta: f64,
    epsilon: f64,
    printed: f64,
    corrected: f64,
    paired: f64,
}

#[derive(Deserialize)]
struct MeanSquare {
    probabilities: Vec<f64>,
    decay: f64,
}

/// Where the agents are after waking as the schedule says.
#[derive(Deserialize)]
struct Trajectory {
    protocol: Protocol,
    prox_at: ProxAt,
    matrices: Option<Matrices>,
    schedule: Vec<Vec<usize>>,
    x: Rows,
    theta: Vec<f64>,
}

#[derive(Deserialize)]
struct Matrices {
    edges: Vec<Rows>,
    mu_theta: Rows,
}

fn examples() -> Vec<Example> {
    serde_json::from_str(include_str!("../../oracle/values.json")).unwrap()
}

impl Example {
    fn instance(&self) -> Instance {
        let loss = match self.loss {
            Loss::Squared => RowLoss::Squared,
            Loss::Logistic => RowLoss::Logistic,
            Loss::Huber(delta) => RowLoss::Huber(delta),
        };
        let mut regulariser = Separable::l1(self.l1).unwrap();
        if let Some(bound) = self.bound {
            regulariser = regulariser.within(-bound, bound).unwrap();
        }
        let samples = Samples::from_dense(&self.rows, &self.targets).unwrap();
        let shards = samples.split_evenly(self.agents).unwrap();
        let problem = Problem::regression(shards, loss, self.l2, regulariser).unwrap();
        Instance::new(problem, Graph::new(self.agents, self.edges.clone()).unwrap()).unwrap()
    }

    fn config(&self) -> Config {
        let newton = NewtonPolicy::listed(self.agents, &self.newton_agents).unwrap();
        let mut config = Config::scalar(self.agents, newton, self.mu_z, self.mu_theta, 0.0);
        config.leader = self.leader;
        config.damping = self.epsilons.iter().copied().map(Metric::Scalar).collect();
        config
    }
}

fn metric(rows: &Rows) -> Metric {
    Metric::Matrix(Mat::from_fn(rows.len(), rows.len(), |row, column| rows[row][column]))
}

#[test]
fn iterates_match_under_both_protocols_with_sleepers_matrices_and_either_holder() {
    for example in examples() {
        let synchronous = example.instance();
        let sleepy = Bernoulli::new(vec![0.5; example.agents]).unwrap();
        let sleepy = synchronous.clone().with_activation(sleepy).unwrap();
        for (index, run) in example.runs.iter().enumerate() {
            println!("{}, run {index}", example.name);
            let mut config = example.config();
            config.protocol = run.protocol;
            config.prox_at = run.prox_at;
            if let Some(Matrices { edges, mu_theta }) = &run.matrices {
                config.edge_penalty = EdgePenalty::PerEdge(edges.iter().map(metric).collect());
                config.mu_theta = metric(mu_theta);
            }
            let mut forms = vec![Hippo::from_state(&sleepy, &config, State::zero(&sleepy))];
            if run.schedule.iter().all(|awake| awake.len() == example.agents) {
                forms.push(Hippo::new(&synchronous, &config));
            }
            for mut hippo in forms.into_iter().map(Result::unwrap) {
                for awake in &run.schedule {
                    hippo.round(&Awake::only(example.agents, awake.iter().copied())).unwrap();
                }
                assert_abs_diff_eq!(hippo.solution()[..], run.theta[..], epsilon = 1e-12);
                for (agent, expected) in run.x.iter().enumerate() {
                    assert_abs_diff_eq!(hippo.iterates()[agent], expected[..], epsilon = 1e-12);
                }
            }
        }
    }
}

#[test]
fn the_reference_solver_and_the_default_run_find_the_optimum() {
    for example in examples() {
        let instance = example.instance();
        let reference = Reference::solve(instance.problem()).unwrap();
        assert_relative_eq!(reference.objective(), example.objective, max_relative = 1e-13);
        assert_abs_diff_eq!(reference.solution(), &example.solution[..], epsilon = 1e-12);

        let mut hippo = Hippo::tuned(&instance).unwrap();
        let run = Driver::new(&instance, &reference).run(&mut hippo).unwrap();
        let objective = instance.problem().objective(&run.solution);
        assert_relative_eq!(objective, example.objective, max_relative = Driver::DEFAULT_TOL);
    }
}

#[test]
fn the_constants_of_the_graph_and_of_the_losses_match() {
    for example in examples() {
        let instance = example.instance();
        let spectrum = Spectrum::of(instance.graph(), example.leader).unwrap();
        let found = [spectrum.sigma_min_plus.value, spectrum.sigma_lu_max.value];
        let expected = [example.sigma_min_plus, example.sigma_lu_max];
        assert_relative_eq!(found[..], expected[..], max_relative = 1e-12);
        for (loss, (least, most)) in instance.problem().losses().zip(example.curvature_bounds) {
            assert_relative_eq!(loss.constants().strong_convexity, least, max_relative = 1e-12);
            assert_relative_eq!(loss.constants().smoothness, most, max_relative = 1e-12);
        }
    }
}

#[test]
fn each_theorems_eta_matches() {
    for example in examples() {
        let setting = Setting::of(&example.instance(), &example.config()).unwrap();
        for &Etas { mu_theta, epsilon, printed, corrected, paired } in &example.etas {
            let eta =
                |theorem: Theorem| theorem.bound(&setting, mu_theta, epsilon).map(|it| it.eta);
            assert_relative_eq!(eta(Theorem::Corrected).unwrap(), corrected, max_relative = 1e-9);
            assert_relative_eq!(eta(Theorem::Paired).unwrap(), paired, max_relative = 1e-9);
            match example.loss {
                // The paper assumes a Lipschitz Hessian.
                Loss::Huber(_) => assert!(eta(Theorem::Printed).is_err()),
                _ => assert_relative_eq!(
                    eta(Theorem::Printed).unwrap(),
                    printed,
                    max_relative = 1e-9
                ),
            }
        }
    }
}

/// Asserts that the exact decay is NumPy's, and that the certificate claims no more.
fn assert_decay(instance: &Instance, config: &Config, expected: f64, accuracy: f64) {
    let reference = Reference::solve(instance.problem()).unwrap();
    let exact = Exact::of(instance, config, &reference).unwrap();
    assert_relative_eq!(exact.decay, expected, max_relative = accuracy);
    let certified = Forecast::new(instance, &reference).certificate(config).unwrap();
    assert!(0.0 < certified.decay && certified.decay <= expected, "{certified:?}");
}

#[test]
fn exact_rates_match_and_certificates_are_no_faster() {
    let mut checked = 0;
    for example in examples() {
        if let Some(decay) = example.synchronous_decay {
            assert_decay(&example.instance(), &example.config(), decay, 1e-9);
            checked += 1;
        }
        if let Some(MeanSquare { probabilities, decay }) = &example.mean_square {
            let activation = Bernoulli::new(probabilities.clone()).unwrap();
            let instance = example.instance().with_activation(activation).unwrap();
            assert_decay(&instance, &example.config(), *decay, 1e-3);
            checked += 1;
        }
    }
    assert_eq!(checked, 3);
}
