//! The curvature that an agent's own constraints add to the metric.
//!
//! Constraints at different agents meet only through the edges, as in alternating projections. That is slow if their
//! normals are nearly parallel in the metric, and an ill-conditioned metric makes most normals so. One that is stiff along
//! each active normal makes them orthogonal.

use faer::Mat;

use crate::linalg::weighted_square;
use crate::problem::prox::{sum, summands};
use crate::problem::{Problem, without_zeros};

/// Along an active normal, the metric gains this many times the diagonal of the agent's curvature.
const STIFFNESS: f64 = 3.0;
/// A force that dwarfs the point raises that, by this factor at most. A soft metric would take ages to build it up.
const MOST_RISE: f64 = 1e7;

/// The Hessian of the Moreau envelope of what an `agent` holds, at its `[θ, λ]`. At its `x`, its loss has this `diagonal` of curvatures.
pub(super) fn curvature(
    problem: &Problem,
    agent: usize,
    [theta, lambda]: [&[f64]; 2],
    (x, diagonal): (&[f64], &[f64]),
) -> Mat<f64> {
    let (d, agents) = (theta.len(), problem.agents() as f64);
    let held = problem.regulariser_at(agent);
    // It holds one m-th of that, and the metric is a mean over the agents.
    let subgradient = Vec::from_iter(lambda.iter().map(|lambda| agents * lambda));
    let diagonal = without_zeros(diagonal);
    let force: f64 =
        lambda.iter().zip(&diagonal).map(|(lambda, scale)| (lambda / agents).powi(2) / scale).sum();
    let size = weighted_square(&diagonal, x).max(weighted_square(&diagonal, theta));
    let stiffness =
        STIFFNESS * if force > size { (force / size).sqrt().min(MOST_RISE) } else { 1.0 };
    let scales = Vec::from_iter(diagonal.iter().map(|it| stiffness * agents * agents * it));
    let mut curvature = Mat::zeros(d, d);
    for (term, multiplier) in
        summands(held).into_iter().zip(sum::split(held, theta, &subgradient, &scales))
    {
        let largest = scales.iter().copied().fold(0.0, f64::max);
        let weights = if term.takes_unequal_weights() { scales.clone() } else { vec![largest; d] };
        let v = Vec::from_iter((0..d).map(|k| theta[k] + multiplier[k] / weights[k]));
        term.add_envelope_hessian(&v, &weights, &mut curvature);
    }
    curvature / agents
}
