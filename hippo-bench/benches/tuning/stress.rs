//! The defaults on random small problems, and on very large networks.

use std::time::Instant;

use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{Instance, Penalty, Problem, Status, Tuning};
use hippo_data::{Synthetic, Topology};
use hippo_tests::property::switch;
use hippo_tests::scenario::Scenario;
use rayon::prelude::*;

use crate::table;

const SCENARIOS: u64 = 2000;

/// `HIPPO_SEED` picks other scenarios. Each that ends worse than it began is described.
pub fn scenarios() {
    table(
        "Of 2,000 scenarios | Converged | Stalled | Round limit | Diverged | Worse than the start",
        [("The defaults", Penalty::Auto), ("`--penalty matrix-free`", Penalty::MatrixFree)]
            .map(|(name, penalty)| format!("{name} | {}", outcomes(penalty))),
    );
}

fn outcomes(penalty: Penalty) -> String {
    let first = SCENARIOS * u64::from(switch("HIPPO_SEED", 0));
    let outcome = |seed: u64| {
        let mut scenario = Scenario::draw(seed).expect("a valid scenario");
        scenario.tuning = scenario.tuning.with_penalty(penalty);
        let run = scenario.run().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let is_worse = scenario.ends_worse(&run);
        if is_worse {
            eprintln!("seed {seed}, {penalty:?}, {}: {:?}", scenario.description, run.last);
        }
        (run.status, is_worse)
    };
    let seeds = Vec::from_iter(first..first + SCENARIOS);
    let outcomes: Vec<_> = seeds.into_par_iter().with_max_len(1).map(outcome).collect();
    let count = |status: Status| outcomes.iter().filter(|outcome| outcome.0 == status).count();
    let ends = [Status::Converged, Status::Stalled, Status::RoundLimit, Status::Diverged];
    let worse = outcomes.iter().filter(|outcome| outcome.1).count();
    format!("{} | {worse}", ends.map(|end| count(end).to_string()).join(" | "))
}

/// The seconds that the tuning takes for each edge.
fn seconds_per_edge(family: Topology, agents: usize) -> f64 {
    let data: Synthetic = format!("rows={agents},features=2,nonzeros=2").parse().expect("a recipe");
    let shards = data.regression(0).and_then(|rows| Ok(rows.split_evenly(agents)?)).expect("rows");
    let l1 = Separable::l1(1.0).expect("a weight");
    let problem = Problem::regression(shards, RowLoss::Squared, 0.0, l1).expect("a problem");
    let graph = family.generate(agents, 0).expect("a graph");
    let instance = Instance::new(problem, graph).expect("an instance");
    let began = Instant::now();
    Tuning::default().with_leader(0).config(&instance).expect("parameters");
    began.elapsed().as_secs_f64() / instance.graph().edge_count() as f64
}

pub fn set_up() {
    let row = |family: &str| {
        let topology: Topology = family.parse().expect("a family");
        let [small, large, largest] =
            [10_000, 100_000, 1_000_000].map(|agents| seconds_per_edge(topology, agents));
        format!("`{family}` | {:.2} | {:.2}", large / small, largest / small)
    };
    table(
        "Time per edge, over that of 10,000 agents | 100,000 | 1,000,000",
        ["ring", "grid", "regular:6"].map(row),
    );
}
