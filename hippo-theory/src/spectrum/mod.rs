//! The two graph constants in the paper's rate.

mod lanczos;
mod matrix;

use hippo_core::{Error, Graph, Result};
use serde::Serialize;

use crate::vector::{add_scaled, dot, norm};
pub(crate) use matrix::{GraphMatrix, Solver};

/// The relative residual that is sought for the smallest eigenvalue, and the restarts that it gets.
const SMALLEST_TOLERANCE: f64 = 1e-13;
const SMALLEST_RESTARTS: usize = 20;
/// The restarts of plain Lanczos for the largest, and the shifts that may follow.
const LARGEST_RESTARTS: usize = 4;
const MOST_SHIFTS: usize = 12;
/// A shift that fell below the eigenvalue is tried again this many times further out.
const SHIFT_RETREAT: f64 = 8.0;

/// An eigenvalue with its evidence: a true one lies within `residual` of `value`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Eigenvalue {
    /// The Rayleigh quotient of a unit vector `v`.
    pub value: f64,
    /// `‖A v − value · v‖`
    pub residual: f64,
}

impl Eigenvalue {
    fn of(matrix: &GraphMatrix<'_>, vector: &[f64]) -> Self {
        let mut image = matrix.apply(vector);
        let value = dot(vector, &image) / dot(vector, vector);
        add_scaled(&mut image, -value, vector);
        Self { value, residual: norm(&image) / norm(vector) }
    }
}

/// The eigenvalues through which the network enters the rate.
///
/// Each is the Perron value of a non-negative matrix, so the search starts from the vector
/// of ones, which cannot be orthogonal to it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spectrum {
    /// `σ⁺_min`: the smallest eigenvalue of the grounded Laplacian `L_s + e_l e_lᵀ`.
    pub sigma_min_plus: Eigenvalue,
    /// `σ^{L_u}_max`: the largest eigenvalue of the signless Laplacian `L_u`.
    pub sigma_lu_max: Eigenvalue,
}

impl Spectrum {
    /// The constants of a connected graph with this leader.
    pub fn of(graph: &Graph, leader: usize) -> Result<Self> {
        if leader >= graph.agents() {
            return Err(Error::out_of_range(
                "the leader",
                leader,
                format_args!("below {}: agents count from 0", graph.agents()),
            ));
        }
        graph.require_connected()?;
        Ok(Self {
            sigma_min_plus: smallest_grounded(graph, leader),
            sigma_lu_max: largest_signless(graph),
        })
    }
}

/// Lanczos on the inverse, which turns a ring's tiny gap into a wide one.
fn smallest_grounded(graph: &Graph, leader: usize) -> Eigenvalue {
    let matrix = GraphMatrix::grounded_laplacian(graph, leader, |_| 1.0);
    let mut solver = Solver::new(matrix.clone());
    let vector = lanczos::top_vector(
        |v| solver.solve(v),
        vec![1.0; graph.agents()],
        SMALLEST_TOLERANCE,
        SMALLEST_RESTARTS,
    );
    // One more solve damps the rough part of the error, which the matrix would magnify.
    Eigenvalue::of(&matrix, &solver.solve(&vector).unwrap_or(vector))
}

/// Plain Lanczos, and where the top of the spectrum is crowded, as on a path or a grid,
/// Lanczos on `(shift − L_u)⁻¹` with shifts that close in from above.
fn largest_signless(graph: &Graph) -> Eigenvalue {
    const TOLERANCE: f64 = 1e-11;
    let signless = GraphMatrix::signless_laplacian(graph);
    let mut vector = lanczos::top_vector(
        |v| Some(signless.apply(v)),
        vec![1.0; graph.agents()],
        TOLERANCE,
        LARGEST_RESTARTS,
    );
    let mut top = Eigenvalue::of(&signless, &vector);
    let degree_bound =
        graph.edges().map(|(i, j)| graph.degree(i) + graph.degree(j)).max().unwrap_or(0) as f64;
    let mut caution = 2.0;
    for _ in 0..MOST_SHIFTS {
        if top.residual <= TOLERANCE * top.value {
            break;
        }
        let mut solver = Solver::new(
            signless.subtracted_from(degree_bound.min(top.value + caution * top.residual)),
        );
        let trial = lanczos::top_vector(|v| solver.solve(v), vector.clone(), TOLERANCE, 1);
        let estimate = Eigenvalue::of(&signless, &trial);
        if trial != vector && estimate.value >= top.value * (1.0 - TOLERANCE) {
            vector = trial;
            top = estimate;
        } else {
            caution *= SHIFT_RETREAT;
        }
    }
    top
}
