//! HIPPO's variables, in the paper's terms.

use crate::error::{Error, Result, same_size};
use crate::linalg::add_scaled;
use crate::{Field, Graph, Instance};

/// A point `v` of the iteration: a start, or a snapshot of a run. These four fields are all
/// that it will have, so it can be written as a literal.
#[derive(Debug, Clone, PartialEq)]
pub struct State {
    /// `x_i`, one per agent.
    pub x: Field,
    /// The duals of the consensus constraints.
    pub duals: Duals,
    /// The leader's `θ`.
    pub theta: Vec<f64>,
    /// The leader's `λ`.
    pub lambda: Vec<f64>,
}

/// The duals of the consensus constraints, in either protocol's form.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Duals {
    /// `y_ij`, one per edge [`End`](crate::End). Any values are a valid start.
    Ends(Field),
    /// `φ_i`, one per agent. Only `Σφ_i = 0` leads to the optimum.
    Sums(Field),
}

impl Duals {
    /// The vectors, in either form.
    pub fn vectors(&self) -> &Field {
        let (Self::Ends(vectors) | Self::Sums(vectors)) = self;
        vectors
    }

    /// `φ_i = Σ_j (y_ij − y_ji)/2`, or an error if the duals belong to another graph.
    pub fn phi(&self, graph: &Graph) -> Result<Field> {
        self.check_count(graph)?;
        let Self::Ends(y) = self else { return Ok(self.vectors().clone()) };
        let mut phi = Field::zeros(graph.agents(), y.dimension());
        for end in graph.ends() {
            add_scaled(&mut phi[end.agent], 0.5, &y[end.index]);
            add_scaled(&mut phi[end.agent], -0.5, &y[end.opposite]);
        }
        Ok(phi)
    }

    fn check_count(&self, graph: &Graph) -> Result<()> {
        match self {
            Self::Ends(y) => {
                same_size("duals, one per edge end", 2 * graph.edge_count(), y.count())
            }
            Self::Sums(phi) => same_size("duals, one per agent", graph.agents(), phi.count()),
        }
    }
}

impl State {
    /// The paper's start: every variable 0.
    pub fn zero(instance: &Instance) -> Self {
        let (graph, dimension) = (instance.graph(), instance.dimension());
        Self {
            x: Field::zeros(graph.agents(), dimension),
            duals: Duals::Ends(Field::zeros(2 * graph.edge_count(), dimension)),
            theta: vec![0.0; dimension],
            lambda: vec![0.0; dimension],
        }
    }

    /// An error unless it has the sizes of `instance`, and every entry is finite.
    pub fn check(&self, instance: &Instance) -> Result<()> {
        let duals = self.duals.vectors();
        same_size("points x_i, one per agent", instance.agents(), self.x.count())?;
        self.duals.check_count(instance.graph())?;
        for dimension in
            [self.x.dimension(), duals.dimension(), self.theta.len(), self.lambda.len()]
        {
            same_size("coordinates in each vector of a state", instance.dimension(), dimension)?;
        }
        if self.x.is_finite()
            && duals.is_finite()
            && self.theta.iter().chain(&self.lambda).all(|entry| entry.is_finite())
        {
            Ok(())
        } else {
            Err(Error::out_of_range("an entry of a state", "not finite", "finite"))
        }
    }
}
