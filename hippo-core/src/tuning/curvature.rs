//! Penalties and damping shaped like the losses' curvature.
//!
//! The factors are fitted; `docs/tuning.md` measures the result.

use faer::{Mat, Side};

use super::GRADIENT_DAMPING;
use super::survey::Survey;
use crate::hippo::{NewtonPolicy, StepKind};
use crate::linalg::dense;
use crate::{Costs, Instance, Metric};

/// Beyond this many bytes of matrices, the penalties are scalar.
pub(super) const MEMORY_LIMIT: f64 = 1e9;

/// The bytes of every `Q_i`, and of every `K_ij` in the parameters and in the engine.
pub(super) fn memory(instance: &Instance) -> f64 {
    let matrices = instance.agents() + 2 * instance.graph().edge_count();
    matrices as f64 * 8.0 * (instance.dimension() * instance.dimension().next_multiple_of(8)) as f64
}

pub(super) struct Shaped {
    pub edges: Vec<Metric>,
    pub mu_theta: Metric,
    pub damping: Vec<Metric>,
    /// Each agent's Hessian, and the one exchange with its neighbours.
    pub setup: Costs,
}

/// Between two Newton agents, `K_ij` is a multiple of `Q_i + Q_j`, plus a diagonal floor. Any other edge gets a
/// diagonal, so that a gradient step still costs `O(d)`.
pub(super) fn shape(
    instance: &Instance,
    newton: &NewtonPolicy,
    leader: usize,
    scale: f64,
) -> Shaped {
    let (problem, graph, d) = (instance.problem(), instance.graph(), instance.dimension());
    let is_newton = |agent| !newton.may_take(agent, StepKind::Gradient);
    let mut setup = Costs::default();
    let bound_of = |loss: &dyn crate::loss::Loss| {
        let mut bound = Mat::zeros(d, d);
        loss.add_curvature_bound(&mut bound);
        problem.pool_matrix(&mut bound);
        setup.hessians += 1;
        setup.compute(loss.flops().hessian, loss.flops().hessian);
        bound
    };
    let bounds: Vec<_> = problem.losses().map(bound_of).collect();
    let mut mean_bound = Mat::zeros(d, d);
    bounds
        .iter()
        .for_each(|bound| dense::add_matrix(&mut mean_bound, 1.0 / bounds.len() as f64, bound));
    let survey = Survey::of(instance, newton, Some(&mean_bound));

    // A coordinate's curvature is `scales` if the others are held, and `free` if they adapt.
    let free = free_curvature(&mean_bound, &survey.scales);
    let between = |held: f64, factor: f64| {
        free.iter()
            .zip(&survey.scales)
            .map(|(free, scale)| factor * free * (scale / free).powf(held))
            .collect::<Vec<_>>()
    };
    let c =
        scale * survey.softness * 2.6 * (survey.agents / 50.0).max(1.0).powf(0.3) / survey.cohesion;
    // All that g does to the network passes through the leader's edges.
    let leader_boost = if problem.regulariser().is_zero() {
        1.0
    } else {
        (survey.mean_degree - 1.0).clamp(1.0, 4.0)
    };
    // Other losses flatten most along the directions that many rows share, so they get less of
    // the bound and more of the floor.
    let (share, floor, grip) =
        if problem.is_quadratic() { (1.0, 0.1, 1.0) } else { (0.25, 0.9, 3.0) };
    let penalty = |(i, j): (usize, usize)| {
        let c = if i == leader || j == leader { c * leader_boost } else { c };
        if !(is_newton(i) && is_newton(j)) {
            setup.send(2, d);
            return Metric::Diagonal(between(0.5, 0.55 * c));
        }
        setup.send(2, d * (d + 1) / 2);
        let mut matrix = Mat::from_fn(d, d, |row, column| {
            0.5 * share * c * (bounds[i][(row, column)] + bounds[j][(row, column)])
        });
        // Two agents' rows may leave directions out; the floor keeps K definite in them.
        (0..d).for_each(|k| matrix[(k, k)] += floor * c * free[k] + 1e-12 * matrix[(k, k)]);
        Metric::Matrix(matrix)
    };
    let edges = graph.edges().map(penalty).collect();

    let hold = (survey.agents / 12.0).max(1.0)
        * (1.0 + 3.0 * (4.0 * (1.0 - survey.newton_share)).min(1.0));
    let weights = match problem.regulariser() {
        prox if prox.is_zero() => {
            free.iter().map(|free| 0.1 * scale * survey.softness * free).collect()
        }
        _ => between(0.25, scale * survey.softness * grip * hold),
    };
    let mu_theta = match problem.regulariser().takes_unequal_weights() {
        true => Metric::Diagonal(weights),
        false => {
            Metric::Scalar((weights.iter().map(|weight| weight.ln()).sum::<f64>() / d as f64).exp())
        }
    };
    let damping_of = |agent: usize| {
        if is_newton(agent) {
            return Metric::Scalar(0.0);
        }
        setup.compute(4 * (d as u64).pow(3), 4 * (d as u64).pow(3));
        gradient_damping(&bounds[agent], &survey.scales)
    };
    let damping = (0..graph.agents()).map(damping_of).collect();
    Shaped { edges, mu_theta, damping, setup }
}

/// The eigenvalues, ascending, and eigenvectors of `matrix` with its coordinates divided by `√scales`.
fn scaled_eigen(matrix: &Mat<f64>, scales: &[f64]) -> Option<(Vec<f64>, Mat<f64>)> {
    let scaled = Mat::from_fn(scales.len(), scales.len(), |row, column| {
        matrix[(row, column)] / (scales[row].sqrt() * scales[column].sqrt())
    });
    let eigen = scaled.self_adjoint_eigen(Side::Lower).ok()?;
    Some((eigen.S().column_vector().iter().copied().collect(), eigen.U().to_owned()))
}

/// `1/diag(Q̄⁻¹)`. Along a null direction only `g` acts, so it gets a middling curvature.
fn free_curvature(mean_bound: &Mat<f64>, scales: &[f64]) -> Vec<f64> {
    let Some((values, vectors)) = scaled_eigen(mean_bound, scales) else { return scales.to_vec() };
    let usable = |value: f64| if value > 1e-13 * scales.len() as f64 { value } else { 0.02 };
    let compliance = |k: usize| {
        values
            .iter()
            .zip(vectors.row(k).iter())
            .map(|(&value, entry)| entry * entry / usable(value))
            .sum::<f64>()
    };
    (0..scales.len()).map(|k| scales[k] / compliance(k)).collect()
}

/// `Δ ⪰ 0.55 Q`, as a diagonal plus the one direction in which `Q` is largest.
fn gradient_damping(bound: &Mat<f64>, mean_scales: &[f64]) -> Metric {
    let scales: Vec<_> = dense::diagonal(bound)
        .iter()
        .zip(mean_scales)
        .map(|(own, mean)| own + 1e-3 * mean)
        .collect();
    let scaled_by =
        |factor: f64| scales.iter().map(|scale| GRADIENT_DAMPING * factor * scale).collect();
    match scaled_eigen(bound, &scales) {
        Some((values, vectors)) if values.len() > 1 => {
            let top = values.len() - 1;
            let rest = values[top - 1].max(1e-6);
            let direction = scales
                .iter()
                .zip(vectors.col(top).iter())
                .map(|(scale, entry)| scale.sqrt() * entry)
                .collect();
            Metric::Spiked {
                diagonal: scaled_by(rest),
                weight: GRADIENT_DAMPING * (values[top] - rest).max(0.0),
                direction,
            }
        }
        // The scaled trace is at most d, and bounds every eigenvalue.
        _ => Metric::Diagonal(scaled_by(scales.len() as f64)),
    }
}
