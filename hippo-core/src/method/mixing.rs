//! Averaging with Metropolis weights.

use faer::Mat;

use crate::cost::Costs;
use crate::error::Result;
use crate::graph::Graph;
use crate::instance::Instance;
use crate::linalg::dense::{self, DENSE_LIMIT};
use crate::linalg::{self, Block, Field, Kernel, Shape};
use crate::requirement::Requirement;

/// The mixing matrix `W`, with `w_ij = 1/(1 + max(d_i, d_j))` on edges, over a network on
/// which everyone sends in every round and nothing is lost.
pub struct Mixing {
    instance: Instance,
    /// One per edge end.
    pub(super) weights: Vec<f64>,
}

crate::opaque_debug!(Mixing);

impl Mixing {
    /// The weights of `instance`, or an error, in the name of `method`, if its agents may
    /// sleep or its messages go astray.
    pub fn new(instance: &Instance, method: &str) -> Result<Self> {
        Requirement::Lockstep.check(instance, method)?;
        Ok(Self::weights_of(instance))
    }

    pub(super) fn weights_of(instance: &Instance) -> Self {
        let graph = instance.graph();
        let row = |i| {
            graph
                .neighbours(i)
                .map(move |j| 1.0 / (1 + graph.degree(i).max(graph.degree(j))) as f64)
        };
        Self { instance: instance.clone(), weights: (0..graph.agents()).flat_map(row).collect() }
    }

    /// Every agent sends its `x_i` to its neighbours, and `out = (I − W) x`.
    pub fn exchange(&self, x: &Field, out: &mut Field, costs: &mut Costs) -> Result<()> {
        let graph = self.instance.graph();
        x.check(graph.agents(), self.instance.dimension())?;
        out.check(graph.agents(), self.instance.dimension())?;
        costs.send(2 * graph.edge_count(), x.dimension());
        linalg::dispatch(
            x.shape(),
            Exchange { graph, weights: &self.weights, x: &x.blocks, out: &mut out.blocks },
        );
        Ok(())
    }

    /// `λ_min(W) > −1`; above 1,024 agents, Gershgorin's lower bound on it.
    pub fn smallest_eigenvalue(&self) -> f64 {
        let graph = self.instance.graph();
        let outflow = |agent| self.weights[graph.span(agent)].iter().sum::<f64>();
        if graph.agents() > DENSE_LIMIT {
            return 1.0 - 2.0 * (0..graph.agents()).map(outflow).fold(0.0, f64::max);
        }
        let mut laplacian = Mat::zeros(graph.agents(), graph.agents());
        for agent in 0..graph.agents() {
            laplacian[(agent, agent)] = outflow(agent);
            graph
                .span(agent)
                .for_each(|end| laplacian[(graph.neighbour_at(end), agent)] = -self.weights[end]);
        }
        1.0 - dense::largest_eigenvalue(&laplacian)
    }
}

struct Exchange<'a> {
    graph: &'a Graph,
    weights: &'a [f64],
    x: &'a [Block],
    out: &'a mut [Block],
}

impl Kernel for Exchange<'_> {
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { graph, weights, x, out } = self;
        let width = shape.width();
        for agent in 0..graph.agents() {
            for b in shape.blocks() {
                let own = x[agent * width + b];
                let mut sum = Block::ZERO;
                for (neighbour, &weight) in graph.neighbours(agent).zip(&weights[graph.span(agent)])
                {
                    sum += (own - x[neighbour * width + b]) * weight;
                }
                out[agent * width + b] = sum;
            }
        }
    }
}
