//! Symmetric matrices with a graph's sparsity, and linear solves with them.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};
use hippo_core::{End, Graph};

use crate::vector::{add_scaled, dot};

/// Conjugate gradients solve an expander within this many steps. Any other graph is factored.
const QUICK_STEPS: usize = 200;
/// If its factor would be too large, they get this many steps for each agent.
const PATIENT_STEPS_PER_AGENT: usize = 10;
/// They stop at a relative residual of 1e-13.
const SQUARED_TOLERANCE: f64 = 1e-26;

/// `(A v)_i = own_i v_i + Σ_j weight_ij (v_i − v_j)`
///
/// In this form a Laplacian keeps its relative accuracy on nearly constant vectors.
#[derive(Clone)]
pub(crate) struct GraphMatrix<'a> {
    graph: &'a Graph,
    own: Vec<f64>,
    /// One per edge end.
    weights: Vec<f64>,
}

impl<'a> GraphMatrix<'a> {
    /// The Laplacian with these weights per edge end, plus `e_l e_lᵀ`.
    pub fn grounded_laplacian(
        graph: &'a Graph,
        ground: usize,
        weight: impl Fn(End) -> f64,
    ) -> Self {
        let own = (0..graph.agents()).map(|agent| f64::from(agent == ground)).collect();
        Self { graph, own, weights: graph.ends().map(weight).collect() }
    }

    /// `L_u = 2D − L_s`
    pub fn signless_laplacian(graph: &'a Graph) -> Self {
        let own = (0..graph.agents()).map(|agent| 2.0 * graph.degree(agent) as f64).collect();
        Self { graph, own, weights: vec![-1.0; 2 * graph.edge_count()] }
    }

    /// `shift · I − self`
    pub fn subtracted_from(&self, shift: f64) -> Self {
        Self {
            graph: self.graph,
            own: self.own.iter().map(|own| shift - own).collect(),
            weights: self.weights.iter().map(|weight| -weight).collect(),
        }
    }

    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        let row = |i: usize| {
            let pull = |end: End| self.weights[end.index] * (v[i] - v[end.neighbour]);
            self.own[i] * v[i] + self.graph.ends_at(i).map(pull).sum::<f64>()
        };
        (0..v.len()).map(row).collect()
    }

    fn diagonal(&self) -> Vec<f64> {
        (0..self.own.len())
            .map(|i| {
                self.own[i] + self.graph.ends_at(i).map(|end| self.weights[end.index]).sum::<f64>()
            })
            .collect()
    }

    fn lower_triangle(&self) -> Option<SparseColMat<usize, f64>> {
        let mut entries: Vec<_> = self
            .diagonal()
            .into_iter()
            .enumerate()
            .map(|(i, value)| Triplet::new(i, i, value))
            .collect();
        entries.extend(
            self.graph
                .lower_ends()
                .map(|end| Triplet::new(end.neighbour, end.agent, -self.weights[end.index])),
        );
        SparseColMat::try_new_from_triplets(self.own.len(), self.own.len(), &entries).ok()
    }
}

/// Solves with a positive definite [`GraphMatrix`]. Conjugate gradients suit an expander,
/// which would fill a Cholesky factor; a factor suits a ring or a grid, where they crawl.
pub(crate) struct Solver<'a> {
    matrix: GraphMatrix<'a>,
    strategy: Strategy,
}

enum Strategy {
    QuickGradients,
    PatientGradients,
    Factor(Box<SymbolicCholesky<usize>>, Vec<f64>),
}

impl<'a> Solver<'a> {
    /// Up to this many agents even a full factor is cheap.
    const ALWAYS_FACTOR: usize = 1000;
    const MAX_FILL: usize = 100_000_000;

    pub fn new(matrix: GraphMatrix<'a>) -> Self {
        Self { matrix, strategy: Strategy::QuickGradients }
    }

    /// `A⁻¹ rhs`, or `None` if `A` proves not to be positive definite.
    pub fn solve(&mut self, rhs: &[f64]) -> Option<Vec<f64>> {
        match &self.strategy {
            Strategy::QuickGradients => {
                let quick = (rhs.len() > Self::ALWAYS_FACTOR)
                    .then(|| self.conjugate_gradients(rhs, QUICK_STEPS))
                    .flatten();
                quick.or_else(|| {
                    self.strategy = self.factor()?;
                    self.solve(rhs)
                })
            }
            Strategy::PatientGradients => {
                self.conjugate_gradients(rhs, PATIENT_STEPS_PER_AGENT * rhs.len())
            }
            Strategy::Factor(symbolic, values) => {
                let mut scratch =
                    MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
                let mut solution = rhs.to_vec();
                let column = MatMut::from_column_major_slice_mut(&mut solution, rhs.len(), 1);
                LltRef::new(symbolic, values).solve_in_place_with_conj(
                    Conj::No,
                    column,
                    Par::Seq,
                    MemStack::new(&mut scratch),
                );
                Some(solution)
            }
        }
    }

    fn factor(&self) -> Option<Strategy> {
        let lower = self.matrix.lower_triangle()?;
        let symbolic = factorize_symbolic_cholesky(
            lower.symbolic(),
            Side::Lower,
            Default::default(),
            Default::default(),
        )
        .ok()?;
        if symbolic.len_val() > Self::MAX_FILL {
            return Some(Strategy::PatientGradients);
        }
        let mut values = vec![0.0; symbolic.len_val()];
        let mut scratch = MemBuffer::new(
            symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
        );
        let stack = MemStack::new(&mut scratch);
        symbolic
            .factorize_numeric_llt(
                &mut values,
                lower.as_ref(),
                Side::Lower,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        Some(Strategy::Factor(Box::new(symbolic), values))
    }

    /// Preconditioned by the diagonal.
    fn conjugate_gradients(&self, rhs: &[f64], budget: usize) -> Option<Vec<f64>> {
        let diagonal = self.matrix.diagonal();
        let precondition = |residual: &[f64]| {
            residual.iter().zip(&diagonal).map(|(r, d)| r / d).collect::<Vec<_>>()
        };
        let mut solution = vec![0.0; rhs.len()];
        let mut residual = rhs.to_vec();
        let mut direction = precondition(rhs);
        let mut size = dot(&residual, &direction);
        let target = SQUARED_TOLERANCE * size;
        for _ in 0..budget {
            if size <= target {
                return Some(solution);
            }
            let image = self.matrix.apply(&direction);
            let length = Some(size / dot(&direction, &image)).filter(|&length| length > 0.0)?;
            add_scaled(&mut solution, length, &direction);
            add_scaled(&mut residual, -length, &image);
            let mut next = precondition(&residual);
            let next_size = dot(&residual, &next);
            add_scaled(&mut next, next_size / size, &direction);
            direction = next;
            size = next_size;
        }
        None
    }
}
