//! The edge penalties `K_ij`, laid out for the step.

use super::EdgePenalty;
use crate::linalg::{Map, Maps};
use crate::{Graph, Metric};

pub(super) enum Penalties {
    Uniform(f64),
    PerEnd {
        maps: Maps,
        of_end: Vec<Map>,
        /// The same maps, once for each edge and with its two agents.
        edges: Vec<([u32; 2], Map)>,
    },
}

impl Penalties {
    pub fn new(penalty: &EdgePenalty, graph: &Graph, dimension: usize) -> Self {
        match penalty {
            EdgePenalty::Uniform(mu_z) => Self::Uniform(*mu_z),
            EdgePenalty::PerEdge(metrics) => {
                let mut maps = Maps::new(dimension);
                let mut of_end = vec![Map::Diagonal(0); 2 * metrics.len()];
                let mut edges = Vec::with_capacity(metrics.len());
                for (end, metric) in graph.lower_ends().zip(metrics) {
                    let map = maps.push(metric);
                    (of_end[end.index], of_end[end.opposite]) = (map, map);
                    edges.push(([end.agent as u32, end.neighbour as u32], map));
                }
                Self::PerEnd { maps, of_end, edges }
            }
        }
    }
}

/// `Σ_j K_ij` for each agent.
pub(super) fn sums(penalty: &EdgePenalty, graph: &Graph, dimension: usize) -> Vec<Metric> {
    match penalty {
        EdgePenalty::Uniform(mu_z) => (0..graph.agents())
            .map(|agent| Metric::Scalar(mu_z * graph.degree(agent) as f64))
            .collect(),
        EdgePenalty::PerEdge(metrics) => {
            let mut sums = vec![Metric::Scalar(0.0); graph.agents()];
            for ((i, j), metric) in graph.edges().zip(metrics) {
                for agent in [i, j] {
                    sums[agent] = std::mem::replace(&mut sums[agent], Metric::Scalar(0.0))
                        .plus(metric, dimension);
                }
            }
            sums
        }
    }
}
