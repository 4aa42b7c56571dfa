//! How stiff each edge is: the multiple of the mean Hessian in its `K_ij`.
//!
//! The factors are fitted; `docs/tuning.md` says on what, and measures the result.

use faer::Mat;

use super::connectivity::connectivity;
use crate::instance::Graph;
use crate::linalg::{Triangular, dense, dot};

/// An ordinary edge's weight, times the graph's [`connectivity`]. It balances the agents' mean, which converges
/// best under soft edges, against the duals, which need stiff ones.
const ORDINARY: f64 = 2.0;
/// The same when a leader holds `g`, and the edges near it are stiff already.
const ORDINARY_WITH_LEADER: f64 = 1.5;
/// Beyond this many agents each has few rows, so the weight grows with this power of their number.
const MANY_AGENTS: f64 = 50.0;
const MANY_AGENTS_POWER: f64 = 0.3;
/// An edge beyond the leader's own gets this part of the weight that its load asks for.
const FARTHER_EDGES: f64 = 0.7;
/// An agent's edges together weigh at least this power of its leverage.
const LEVERAGE_POWER: f64 = 0.7;
/// An edge with a gradient end weighs this multiple of an ordinary edge, and this of its load.
const GRADIENT_ORDINARY: f64 = 0.55;
const GRADIENT_LOAD: f64 = 1.3;
/// The steps of the power method that finds a leverage. A rough value is enough.
pub(super) const POWER_STEPS: u64 = 8;

/// An edge's place among the shared matrices.
pub(super) const FULL: usize = 0;
pub(super) const SPIKED: usize = 1;

/// The weights that follow from the graph alone.
#[derive(Debug)]
pub(super) struct Weights {
    /// The weight of an ordinary edge between Newton agents.
    pub ordinary: f64,
    /// For each edge, its matrix and its least multiple.
    least: Vec<(usize, f64)>,
}

impl Weights {
    /// `holder` is the leader, if it holds a `g` that is not 0.
    pub fn new(graph: &Graph, is_newton: &[bool], holder: Option<usize>) -> Self {
        let crowding = (graph.agents() as f64 / MANY_AGENTS).max(1.0).powf(MANY_AGENTS_POWER);
        let factor = if holder.is_some() { ORDINARY_WITH_LEADER } else { ORDINARY };
        let ordinary = factor * crowding / connectivity(graph);
        let loads =
            holder.map_or_else(|| vec![0.0; graph.edge_count()], |leader| loads(graph, leader));
        let weigh = |((i, j), load): ((usize, usize), f64)| {
            if is_newton[i] && is_newton[j] {
                (FULL, ordinary.max(load))
            } else {
                (SPIKED, (GRADIENT_ORDINARY * ordinary).max(GRADIENT_LOAD * load))
            }
        };
        Self { ordinary, least: graph.edges().zip(loads).map(weigh).collect() }
    }

    /// Each edge's matrix and multiple, given each agent's [`leverage`].
    pub fn with_leverages(&self, graph: &Graph, leverages: &[f64]) -> Vec<(usize, f64)> {
        let asked =
            |agent: usize| leverages[agent].powf(LEVERAGE_POWER) / graph.degree(agent) as f64;
        let weigh = |((i, j), &(shape, least)): ((usize, usize), &(usize, f64))| match shape {
            FULL => (shape, least.max(asked(i)).max(asked(j))),
            _ => (shape, least),
        };
        graph.edges().zip(&self.least).map(weigh).collect()
    }
}

/// The leader holds a coordinate against every other agent, so an edge that leads away from it carries
/// the pull of the agents beyond. The edges between two layers of hops share that load equally.
fn loads(graph: &Graph, leader: usize) -> Vec<f64> {
    let hops = graph.hops_from(leader);
    let layer_left =
        |(i, j): (usize, usize)| (hops[i] != hops[j]).then(|| hops[i].min(hops[j]) as usize);
    let layers = hops.iter().max().map_or(0, |&deepest| deepest as usize);
    let mut edges_out = vec![0.0; layers];
    let mut agents_beyond = vec![0.0; layers + 1];
    graph.edges().filter_map(layer_left).for_each(|layer| edges_out[layer] += 1.0);
    hops.iter().filter(|&&hops| hops > 0).for_each(|&hops| agents_beyond[hops as usize - 1] += 1.0);
    (0..layers).rev().for_each(|layer| agents_beyond[layer] += agents_beyond[layer + 1]);
    let load = |layer: usize| {
        let share = if layer == 0 { 1.0 } else { FARTHER_EDGES };
        share * agents_beyond[layer] / edges_out[layer]
    };
    graph.edges().map(|edge| layer_left(edge).map_or(0.0, load)).collect()
}

/// About the largest eigenvalue of `Q̄⁻¹Q_i`: how many times stiffer than the mean an agent is in some
/// direction. With an outlier or a rare feature it holds that direction alone, as a leader holds `g`.
pub(super) fn leverage(own: &Mat<f64>, mean: &Triangular, scales: &[f64]) -> f64 {
    let start = scales.iter().zip(1u32..).map(|(scale, k)| f64::from(k).sin() / scale.sqrt());
    let mut direction: Vec<_> = start.collect();
    let mut estimate = 0.0;
    for _ in 0..POWER_STEPS {
        let mut force = vec![0.0; scales.len()];
        dense::add_product(own, |k| direction[k], &mut force);
        let mut next = force.clone();
        mean.solve(&mut next);
        let (after, before) = (dot(&next, &force), dot(&direction, &force));
        if !(after > 0.0 && before > 0.0 && (after / before).is_finite()) {
            break;
        }
        estimate = after / before;
        direction = next.iter().map(|entry| entry / after.sqrt()).collect();
    }
    estimate
}
