//! An instance of `papers/formal/instances/Examples.v`, as the engine takes it.

use hippo_core::hippo::{Config, EdgePenalty, NewtonPolicy, ProxAt, StepKind};
use hippo_core::loss::RowLoss;
use hippo_core::prox::Separable;
use hippo_core::{Graph, Instance, Metric, Problem, Samples};
use serde::Deserialize;

use super::{Rational, Rows, floats, matrix};

#[derive(Deserialize)]
pub struct Lasso {
    designs: Vec<Rows>,
    targets: Rows,
    dampings: Vec<Rows>,
    newton: Vec<bool>,
    edges: Vec<(usize, usize)>,
    edge_penalties: Vec<Rows>,
    pub leader: usize,
    all_hold: bool,
    l1_share: Rational,
    mu_theta: Rows,
}

impl Lasso {
    pub fn agents(&self) -> usize {
        self.designs.len()
    }

    pub fn holders(&self) -> Vec<usize> {
        if self.all_hold { (0..self.agents()).collect() } else { vec![self.leader] }
    }

    pub fn has_regulariser(&self) -> bool {
        self.l1_share.0 != 0.0
    }

    pub fn instance(&self) -> Instance {
        let shard = |(design, targets): (&Rows, &Vec<Rational>)| {
            let rows: Vec<_> = design.iter().map(|row| floats(row)).collect();
            Samples::from_dense(&rows, &floats(targets)).unwrap().split_evenly(1).unwrap()
        };
        let shards: Vec<_> = self.designs.iter().zip(&self.targets).flat_map(shard).collect();
        let l1 = Separable::l1(self.l1_share.0 * self.holders().len() as f64).unwrap();
        let graph = Graph::new(self.agents(), self.edges.clone()).unwrap();
        assert!(graph.edges().eq(self.edges.iter().copied()), "the edges keep their numbers");
        Instance::new(Problem::regression(shards, RowLoss::Squared, 0.0, l1).unwrap(), graph)
            .unwrap()
    }

    /// `μ_z`, `μ_θ` and `ε`, for an instance whose parameters are scalar.
    pub fn scalars(&self) -> [f64; 3] {
        [&self.edge_penalties[0], &self.mu_theta, &self.dampings[0]].map(|rows| rows[0][0].0)
    }

    pub fn config(&self) -> Config {
        let kind = |&newton: &bool| if newton { StepKind::Newton } else { StepKind::Gradient };
        let newton = NewtonPolicy::fixed(self.newton.iter().map(kind));
        let [mu_z, mu_theta, epsilon] = self.scalars();
        let mut config = Config::scalar(self.agents(), newton, mu_z, mu_theta, epsilon);
        let penalties: Vec<_> = self.edge_penalties.iter().map(metric).collect();
        if penalties.iter().any(|penalty| penalty.as_scalar() != Some(mu_z)) {
            config.edge_penalty = EdgePenalty::PerEdge(penalties);
        }
        config.leader = self.leader;
        config.prox_at = if self.all_hold { ProxAt::All } else { ProxAt::Leader };
        config.mu_theta = metric(&self.mu_theta);
        config.damping = self.dampings.iter().map(metric).collect();
        config
    }
}

/// The simplest form of a matrix, since the engine has a path for each.
fn metric(rows: &Rows) -> Metric {
    let full = matrix(rows);
    let diagonal: Vec<_> = (0..rows.len()).map(|k| full[(k, k)]).collect();
    if (0..rows.len()).any(|row| (0..row).any(|column| full[(row, column)] != 0.0)) {
        Metric::Matrix(full)
    } else if diagonal.iter().any(|&entry| entry != diagonal[0]) {
        Metric::Diagonal(diagonal)
    } else {
        Metric::Scalar(diagonal[0])
    }
}
