//! Edge duals as flows: `α` has the divergence `φ = E_sᵀα`, and any circulation may be added.

use hippo_core::hippo::{Duals, State};
use hippo_core::{End, Field, Graph};

use crate::obstacle::{NotApplicable, Obstacle};
use crate::spectrum::{GraphMatrix, Solver};
use crate::vector::add_scaled;

/// Finds the flow of least `Σ ‖α_k‖²/c_k` with a given divergence.
pub(crate) struct Flows<'a> {
    graph: &'a Graph,
    /// `c_k`, one per edge.
    conductances: Vec<f64>,
    solver: Solver<'a>,
}

impl<'a> Flows<'a> {
    /// `conductance(i, j)` is `c_k` for the edge between `i < j`.
    pub fn new(graph: &'a Graph, conductance: impl Fn(usize, usize) -> f64) -> Self {
        let of_end =
            |end: End| conductance(end.agent.min(end.neighbour), end.agent.max(end.neighbour));
        Self {
            graph,
            conductances: graph.lower_ends().map(of_end).collect(),
            solver: Solver::new(GraphMatrix::grounded_laplacian(graph, 0, of_end)),
        }
    }

    /// The least flow, one vector per edge, for a divergence that sums to 0.
    pub fn least(&mut self, phi: &Field) -> Field {
        let mut alpha = Field::zeros(self.graph.edge_count(), phi.dimension());
        // The second pass removes the first one's rounding from the divergence.
        for _ in 0..2 {
            let reached = divergence(self.graph, &alpha);
            for k in 0..phi.dimension() {
                let missing: Vec<_> =
                    (0..phi.count()).map(|agent| phi[agent][k] - reached[agent][k]).collect();
                let potential =
                    self.solver.solve(&missing).unwrap_or_else(|| vec![f64::NAN; missing.len()]);
                for (edge, (i, j)) in self.graph.edges().enumerate() {
                    alpha[edge][k] += self.conductances[edge] * (potential[i] - potential[j]);
                }
            }
        }
        alpha
    }

    /// The flow with divergence `phi` that is nearest to `alpha`.
    pub fn nearest(&mut self, alpha: &Field, phi: &Field) -> Field {
        let own = divergence(self.graph, alpha);
        let correction =
            self.least(&Field::from_fn(phi.count(), phi.dimension(), |i, k| phi[i][k] - own[i][k]));
        Field::from_fn(alpha.count(), alpha.dimension(), |edge, k| {
            alpha[edge][k] + correction[edge][k]
        })
    }
}

/// `E_sᵀα`
pub(crate) fn divergence(graph: &Graph, alpha: &Field) -> Field {
    let mut phi = Field::zeros(graph.agents(), alpha.dimension());
    for (flow, (i, j)) in alpha.iter().zip(graph.edges()) {
        add_scaled(&mut phi[i], 1.0, flow);
        add_scaled(&mut phi[j], -1.0, flow);
    }
    phi
}

/// The duals `y_ij = α_k` and `y_ji = −α_k`, one per edge end.
pub(crate) fn at_ends(graph: &Graph, alpha: &Field) -> Field {
    let mut y = Field::zeros(2 * graph.edge_count(), alpha.dimension());
    for (flow, end) in alpha.iter().zip(graph.lower_ends()) {
        add_scaled(&mut y[end.index], 1.0, flow);
        add_scaled(&mut y[end.opposite], -1.0, flow);
    }
    y
}

/// `φ`, from the duals of a state that has been checked against the graph.
pub(crate) fn phi(graph: &Graph, duals: &Duals) -> Field {
    duals.phi(graph).expect("duals of the graph's size")
}

/// The duals `y_ij` of a state, if it has them.
pub(crate) fn end_duals(state: &State) -> Result<&Field, NotApplicable> {
    match state.duals.edges() {
        Duals::Ends(y) => Ok(y),
        _ => Err(Obstacle::Input.because("the start must give a dual for each edge end")),
    }
}
