//! The quadratics that the losses and `g` look like near the optimum.

use faer::Mat;
use hippo_core::{Instance, Reference};

use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::vector::{hessian, sum};

/// How far to either side of the optimum a kink is looked for, relatively.
const PROBE: f64 = 1e-9;
/// A curvature that changes by this part over that distance has jumped.
const JUMP: f64 = 1e-3;

/// The Hessian of the envelope of `g` at the optimum, under the prox's `weights`. It is `weights` along a
/// direction that `g` holds, such as a zero of an ℓ1 term, and 0 along one that is free.
pub(super) fn envelope(
    instance: &Instance,
    reference: &Reference,
    weights: &[f64],
) -> Result<Mat<f64>, NotApplicable> {
    let envelope = |stretch: f64| {
        let shift = reference.subgradient().iter().zip(weights);
        let shift: Vec<_> = shift.map(|(lambda, weight)| stretch * lambda / weight).collect();
        let mut envelope = Mat::zeros(weights.len(), weights.len());
        let point = sum(reference.solution(), &shift);
        instance.problem().regulariser().add_envelope_hessian(&point, weights, &mut envelope);
        envelope
    };
    let inner = envelope(1.0 - PROBE);
    let outer = envelope(1.0 + PROBE);
    require(
        (0..weights.len()).all(|k| (inner[(k, k)] - outer[(k, k)]).abs() < JUMP * weights[k]),
        Obstacle::Objective,
        "the prox is not differentiable at the optimum, so the active set is not unique",
    )?;
    Ok(envelope(1.0))
}

/// An error if some loss has no Hessian at the optimum, as when a row sits on Huber's threshold.
pub(super) fn require_hessians(
    instance: &Instance,
    reference: &Reference,
) -> Result<(), NotApplicable> {
    let beside = |side: f64| -> Vec<f64> {
        let moved = |(k, x): (usize, &f64)| x * (1.0 + side * PROBE * (k as f64).cos());
        reference.solution().iter().enumerate().map(moved).collect()
    };
    let below = beside(-1.0);
    let above = beside(1.0);
    let is_smooth = instance.problem().losses().filter(|loss| !loss.is_quadratic()).all(|loss| {
        let below = hessian(loss, &below);
        let above = hessian(loss, &above);
        (0..below.nrows()).all(|k| {
            (below[(k, k)] - above[(k, k)]).abs() <= JUMP * below[(k, k)].max(above[(k, k)])
        })
    });
    require(
        is_smooth,
        Obstacle::Objective,
        "a loss is not twice differentiable at the optimum, so it has no Hessian there",
    )
}
