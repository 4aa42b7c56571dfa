//! The penalties on the edges.

use std::sync::Arc;

use crate::instance::Graph;
use crate::metric::Metric;
use crate::support::{Result, positive, same_size};

/// The penalty `K_ij = K_ji ≻ 0` on disagreement across each edge.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum EdgePenalty {
    /// The paper's `K_ij = μ_z I`.
    Uniform(f64),
    /// One per edge, in the order of [`Graph::edges`].
    PerEdge(Vec<Metric>),
    /// Multiples of one matrix, as [`Tuning`](crate::Tuning) chooses them.
    Shared(SharedPenalty),
}

/// Edge penalties that are multiples of one matrix. [`EdgePenalty::per_edge`] spells them out.
#[derive(Debug, Clone, PartialEq)]
pub struct SharedPenalty {
    pub(crate) shape: Metric,
    /// Each edge's multiple of it.
    pub(crate) weights: Arc<[f64]>,
}

impl EdgePenalty {
    /// `K_ij` for each edge of `graph`, in the order of [`Graph::edges`].
    pub fn per_edge(&self, graph: &Graph) -> Vec<Metric> {
        match self {
            Self::Uniform(mu_z) => vec![Metric::Scalar(*mu_z); graph.edge_count()],
            Self::PerEdge(penalties) => penalties.clone(),
            Self::Shared(SharedPenalty { shape, weights }) => {
                weights.iter().map(|&weight| shape.times(weight)).collect()
            }
        }
    }

    /// The matrices of which the penalties are multiples; none if they are uniform.
    pub(super) fn shapes(&self) -> &[Metric] {
        match self {
            Self::Uniform(_) => &[],
            Self::PerEdge(shapes) => shapes,
            Self::Shared(shared) => std::slice::from_ref(&shared.shape),
        }
    }

    /// An edge's place among the [`shapes`](Self::shapes), and its multiple of that matrix.
    pub(super) fn multiple(&self, edge: usize) -> (usize, f64) {
        if let Self::Shared(shared) = self { (0, shared.weights[edge]) } else { (edge, 1.0) }
    }

    pub(super) fn check(&self, graph: &Graph, dimension: usize) -> Result<()> {
        let count = match self {
            Self::Uniform(mu_z) => return positive("μ_z", *mu_z).map(drop),
            Self::PerEdge(penalties) => penalties.len(),
            Self::Shared(shared) => shared.weights.len(),
        };
        same_size("penalties, one per edge", graph.edge_count(), count)?;
        self.shapes()
            .iter()
            .try_for_each(|shape| shape.check_definite("an edge's penalty", dimension))
    }
}
