//! The curvature that an agent's own constraints add to the metric.
//!
//! Constraints at different agents meet only through the edges, as in alternating projections. That is slow if their
//! normals are nearly parallel in the metric, and an ill-conditioned metric makes most normals so. One that is stiff along
//! each active normal makes them orthogonal.

use faer::Mat;

use crate::problem::prox::{sum, summands};
use crate::problem::{Problem, without_zeros};

/// Along an active normal, the metric gains this many times the diagonal of the agent's curvature.
const STIFFNESS: f64 = 3.0;

/// The Hessian of the Moreau envelope of what an `agent` holds, at its `[θ, λ]`. Its loss has this `diagonal` of curvatures.
pub(super) fn curvature(
    problem: &Problem,
    agent: usize,
    [theta, lambda]: [&[f64]; 2],
    diagonal: &[f64],
) -> Mat<f64> {
    let (d, agents) = (theta.len(), problem.agents() as f64);
    let held = problem.regulariser_at(agent);
    // It holds one m-th of that, and the metric is a mean over the agents.
    let subgradient = Vec::from_iter(lambda.iter().map(|lambda| agents * lambda));
    let scales =
        Vec::from_iter(without_zeros(diagonal).iter().map(|it| STIFFNESS * agents * agents * it));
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
