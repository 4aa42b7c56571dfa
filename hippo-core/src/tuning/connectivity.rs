//! A cheap estimate of how well a graph mixes.

use crate::instance::Graph;
use crate::linalg::dot;

/// The penalties depend on the square root of the estimate, so a rough one is enough.
const SMOOTHING_ROUNDS: usize = 12;
/// On a complete graph averaging leaves nothing of the mode but rounding.
const VANISHED: f64 = 1e-12;

pub(super) fn mean_degree(graph: &Graph) -> f64 {
    (2.0 * graph.edge_count() as f64 / graph.agents() as f64).max(1.0)
}

/// `√(mean degree · λ₂)`: how strongly a unit penalty ties the graph together.
pub(super) fn connectivity(graph: &Graph) -> f64 {
    (mean_degree(graph) * algebraic_connectivity(graph)).sqrt()
}

/// An upper estimate of the Laplacian's second eigenvalue, in time linear in the graph.
///
/// The hop count from a far agent is close to the slowest mode of a ring or a grid, and a few
/// rounds of averaging bring it close on graphs that mix quickly.
fn algebraic_connectivity(graph: &Graph) -> f64 {
    let hops = graph.hops_from(0);
    let far = (0..graph.agents()).max_by_key(|&agent| hops[agent]).unwrap_or(0);
    let mut mode: Vec<_> = graph.hops_from(far).into_iter().map(f64::from).collect();
    let mut estimate = graph.agents() as f64;
    for _ in 0..SMOOTHING_ROUNDS {
        let mean = mode.iter().sum::<f64>() / mode.len() as f64;
        mode.iter_mut().for_each(|entry| *entry -= mean);
        let laplacian = |i: usize| graph.neighbours(i).map(|j| mode[i] - mode[j]).sum::<f64>();
        let image: Vec<_> = (0..mode.len()).map(laplacian).collect();
        if dot(&mode, &mode) < VANISHED {
            break;
        }
        estimate = estimate.min(dot(&mode, &image) / dot(&mode, &mode));
        (0..mode.len()).for_each(|i| mode[i] -= 0.5 * image[i] / graph.degree(i) as f64);
    }
    estimate
}
