//! The penalties that a tuning chooses, and how it may change them during a run.

use std::fmt::Debug;
use std::sync::Arc;

use faer::Mat;

use crate::instance::{Graph, Instance};
use crate::metric::Metric;
use crate::support::{Costs, Result, positive, same_size};

/// The penalty `K_ij = K_ji ≻ 0` on disagreement across each edge.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum EdgePenalty {
    /// The paper's `K_ij = μ_z I`.
    Uniform(f64),
    /// One per edge, in the order of [`Graph::edges`].
    PerEdge(Vec<Metric>),
    /// Multiples of a few matrices, as [`Tuning`](crate::Tuning) chooses them.
    Shared(SharedPenalty),
}

/// Edge penalties that are multiples of a few matrices. [`EdgePenalty::per_edge`] spells them out.
#[derive(Debug, Clone, PartialEq)]
pub struct SharedPenalty {
    pub(crate) shapes: Vec<Metric>,
    /// For each edge, its matrix's place among the shapes, and the multiple.
    pub(crate) multiples: Arc<[(usize, f64)]>,
}

impl EdgePenalty {
    /// `K_ij` for each edge of `graph`, in the order of [`Graph::edges`].
    pub fn per_edge(&self, graph: &Graph) -> Vec<Metric> {
        match self {
            Self::Uniform(mu_z) => vec![Metric::Scalar(*mu_z); graph.edge_count()],
            Self::PerEdge(penalties) => penalties.clone(),
            Self::Shared(SharedPenalty { shapes, multiples }) => {
                multiples.iter().map(|&(shape, weight)| shapes[shape].times(weight)).collect()
            }
        }
    }

    /// The matrices of which the penalties are multiples; none if they are uniform.
    pub(super) fn shapes(&self) -> &[Metric] {
        match self {
            Self::Uniform(_) => &[],
            Self::PerEdge(shapes) | Self::Shared(SharedPenalty { shapes, .. }) => shapes,
        }
    }

    /// An edge's place among the [`shapes`](Self::shapes), and its multiple of that matrix.
    pub(super) fn multiple(&self, edge: usize) -> (usize, f64) {
        if let Self::Shared(shared) = self { shared.multiples[edge] } else { (edge, 1.0) }
    }

    pub(super) fn check(&self, graph: &Graph, dimension: usize) -> Result<()> {
        let count = match self {
            Self::Uniform(mu_z) => return positive("μ_z", *mu_z).map(drop),
            Self::PerEdge(penalties) => penalties.len(),
            Self::Shared(shared) => shared.multiples.len(),
        };
        same_size("penalties, one per edge", graph.edge_count(), count)?;
        self.shapes()
            .iter()
            .try_for_each(|shape| shape.check_definite("an edge's penalty", dimension))
    }
}

/// The `μ_θ` of the holders that take gradient steps: a diagonal, so that their step costs `O(d)`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct GradientHolders {
    pub mu_theta: Metric,
    /// For each agent, whether it is not one of them.
    pub is_newton: Arc<[bool]>,
}

/// Adds the Hessian of the agent at a place to a matrix.
pub(crate) type Hessians<'a> = &'a dyn Fn(usize, &mut Mat<f64>);

/// Shapes the penalties again during a run.
pub(crate) trait Reshape: Debug + Send + Sync {
    /// The most reshapings in a run that starts with these penalties. It is 0 unless they are the ones that it
    /// made, and it is finite, as the proof of convergence needs.
    fn count(&self, edge_penalty: &EdgePenalty, mu_theta: &Metric) -> u32;

    /// What to change after this many `earlier` reshapings, if anything. The `costs` are the whole network's.
    fn reshape(
        &self,
        instance: &Instance,
        hessians: Hessians<'_>,
        earlier: u32,
        costs: &mut Costs,
    ) -> Option<Reshaped>;
}

pub(crate) enum Reshaped {
    Penalties(Box<Shaped>),
    /// `μ_θ` is multiplied by this.
    Stiffer(f64),
}

/// All the penalties at one time.
pub(crate) struct Shaped {
    pub edge_penalty: EdgePenalty,
    pub mu_theta: Metric,
    pub gradient_holders: Option<GradientHolders>,
    pub is_ill_conditioned: bool,
    /// What goes on from these.
    pub reshape: Arc<dyn Reshape>,
}
