//! Whether a run stays where its model holds. These are the conditions of Theorem 20 in `papers/tails.md`.

use super::Premises;
use super::flaw::{Flaw, demand};
use crate::model::{Ball, Coordinate, Face, Neighbourhood, Scheme};

/// With a larger spread, Armijo's rule may halve a Newton step.
pub(crate) const MOST_SPREAD: f64 = 0.09;
/// In the scheme's basis, a curvature below this is rounding.
const FLAT: f64 = 1e-9;
/// Far above the rounding in the few operations that form each side of a condition.
const ROOM: f64 = 1.0 + 1e-9;

/// How far a run may go, in the scheme's basis.
#[derive(Clone, Copy)]
struct Extent {
    /// Bounds each agent's `(x̂_i, θ̂_i)`, before and after any step that it could take.
    radius: f64,
    /// The sum of such bounds over all rounds.
    travel: f64,
    decay: f64,
}

/// For a run whose `Σ‖x̂_i‖² + Σ‖θ̂_i‖²` stays below `reach · (1 − decay)ᵗ`, as its expectation after a step does.
pub(super) fn check(
    premises: &Premises,
    scheme: &Scheme,
    reach: f64,
    decay: f64,
) -> Result<(), Flaw> {
    let iteration = &premises.iteration;
    let p_min =
        (0..iteration.agents()).map(|agent| iteration.probability(agent)).fold(1.0, f64::min);
    let radius = ROOM * (reach / p_min).sqrt();
    let extent = Extent { radius, travel: 2.0 * radius / decay, decay };
    for (agent, loss) in iteration.losses.iter().enumerate() {
        if let Some(near) = loss.neighbourhood() {
            check_loss((scheme, agent), near, extent, premises.first_round())?;
        }
    }
    iteration.face().map_or(Ok(()), |face| check_face(scheme, face, extent))
}

fn check_loss(
    (scheme, agent): (&Scheme, usize),
    near: Neighbourhood,
    extent: Extent,
    round: u64,
) -> Result<(), Flaw> {
    let Neighbourhood { radius, spread, kept_spread, allowance } = near;
    let stiffness = scheme.stiffness(agent);
    let is_small = spread > 0.0 && spread <= MOST_SPREAD.min(kept_spread) && kept_spread <= 0.5;
    demand(is_small && stiffness.is_positive_definite(), Flaw::Spread)?;
    let offset = stiffness.largest_eigenvalue().sqrt() * extent.radius;
    demand(offset <= radius, Flaw::LeavesRadius)?;

    let Some(allowance) = allowance else { return Ok(()) };
    let recoil = scheme.flat.as_ref().map_or(0.0, spectral_norm);
    let longest_step = (2.0 + recoil) * offset;
    // The steps must shrink faster than the allowance does.
    let keeps_up =
        allowance.period > 0.0 && extent.decay * (allowance.period + round as f64) >= 3.0 * ROOM;
    let passes = (1.0 + spread) * longest_step.powi(2) <= allowance.in_round(round);
    demand(keeps_up && passes, Flaw::FailsSafeguard)
}

fn check_face(
    scheme: &Scheme,
    face: &Face,
    Extent { radius, travel, .. }: Extent,
) -> Result<(), Flaw> {
    let Scheme { basis, inverse_basis, mu_theta, hessians, flat, .. } = scheme;
    let width = face.coordinates.len();
    let flat = flat.clone().unwrap_or_else(|| Ball::zeros(width, width));
    let is_flat = |hessian: &Ball| (hessian * &flat).centre.norm_max() <= FLAT;
    demand(hessians.iter().all(is_flat), Flaw::NotFlat)?;

    let of_point = basis.row_lengths();
    let of_optimum = (basis * &flat).row_lengths();
    let of_multiplier = (&inverse_basis.transpose() * mu_theta).row_lengths();
    face.coordinates.iter().enumerate().try_for_each(|(k, coordinate)| match *coordinate {
        Coordinate::Free { room } => {
            demand(of_point[k] * radius + of_optimum[k] * travel <= room, Flaw::MeetsKink)
        }
        Coordinate::Held { room, span } => {
            let is_loose = face.loose.iter().any(|&(_, it)| it == k);
            demand(!is_loose || of_point[k] * radius <= span, Flaw::MeetsKink)?;
            demand(of_multiplier[k] * 2f64.sqrt() * travel <= room, Flaw::LeavesKink)
        }
    })
}

fn spectral_norm(matrix: &Ball) -> f64 {
    (&matrix.transpose() * matrix).largest_eigenvalue().sqrt()
}
