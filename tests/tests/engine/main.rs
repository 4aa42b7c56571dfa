//! The solver, end to end, against known answers.

mod accelerated;
mod activation;
mod bad_input;
mod baselines;
mod compression;
mod convergence;
mod costs;
mod differential;
mod directed;
mod driver;
mod gap;
mod honesty;
mod kept_hessians;
mod kernels;
mod matrix_free;
mod models;
mod noise_and_outages;
mod oracle;
mod own_parts;
mod penalties;
mod preconditioned;
mod real_files;
mod recorded;
mod reference_solver;
mod reference_values;
mod rivals;
mod scenarios;
mod spectrum;
mod steps;
mod unreliable;
mod waves;
mod wide;

use hippo_core::loss::RowLoss;
use hippo_core::prox::*;
use hippo_core::*;
use hippo_data::{Synthetic, Topology};

fn synthetic(spec: &str, fit: RowLoss, seed: u64) -> Samples {
    let spec: Synthetic = spec.parse().unwrap();
    let samples = match fit {
        RowLoss::Logistic => spec.classification(seed),
        RowLoss::Softmax(_) => spec.multi_class(seed),
        RowLoss::Poisson => spec.counts(seed),
        _ => spec.regression(seed),
    };
    samples.unwrap()
}

fn instance(
    samples: Samples,
    fit: RowLoss,
    ridge: f64,
    prox: impl Into<Box<dyn Prox>>,
    topology: Topology,
    agents: usize,
) -> Instance {
    let problem =
        Problem::regression(samples.split_evenly(agents).unwrap(), fit, ridge, prox).unwrap();
    Instance::new(problem, topology.generate(agents, 0).unwrap()).unwrap()
}

/// The least ℓ1 weight at which the least-squares solution is 0.
fn gamma_max(samples: &Samples) -> f64 {
    let mut slope = vec![0.0; samples.features()];
    for row in samples.iter() {
        row.entries().for_each(|(k, value)| slope[k] += value * row.target());
    }
    slope.into_iter().map(f64::abs).fold(0.0, f64::max)
}

/// The baseline of this `name`, as the command line makes it.
fn rival(name: &str, instance: &Instance, mut values: unstable::Values) -> Result<Box<dyn Method>> {
    let rival = method::RIVALS.into_iter().find(|rival| rival.name == name).unwrap();
    rival.builder(instance, &mut values)?(instance)
}

fn small_lasso() -> Instance {
    let samples = synthetic("rows=120,features=4,condition=10", RowLoss::Squared, 1);
    instance(samples, RowLoss::Squared, 0.0, Separable::l1(2.0).unwrap(), Topology::Ring, 6)
}

fn every_prox(d: usize) -> Vec<(&'static str, Box<dyn Prox>)> {
    let normal: Vec<_> = (0..d).map(|k| 1.0 + k as f64).collect();
    vec![
        ("none", Separable::NONE.into()),
        ("l1", Separable::l1(3.0).unwrap().into()),
        ("box", Separable::NONE.within(-0.2, 0.3).unwrap().into()),
        ("orthant", Separable::ORTHANT.into()),
        ("l1 in a box", Separable::l1(1.0).unwrap().within(0.0, 0.5).unwrap().into()),
        ("group", GroupL1::new(8.0, [2, d - 2]).unwrap().into()),
        ("ball", Ball::new(0.4).unwrap().into()),
        ("simplex", Simplex::new(1.0).unwrap().into()),
        ("hyperplane", Hyperplane::new(normal.clone(), 2.0).unwrap().into()),
        ("halfspace", Halfspace::new(normal, -9.0).unwrap().into()),
        ("exempt", ExemptTail::new(Ball::new(0.1).unwrap(), 1).into()),
    ]
}
