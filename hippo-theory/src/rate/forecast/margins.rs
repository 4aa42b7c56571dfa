//! How far the holders of a run are from leaving the face of `g`.

use hippo_core::hippo::State;
use hippo_core::unstable::Stretch;

use super::nearby::Patch;
use crate::model::{Coordinate, Face, Iteration, Regulariser, Rows};

/// A `λ` is at a slope of `g` within this part of its terms.
const AT_SLOPE: f64 = 1e-9;

/// How far a holder's `lambda` is inside its `share` of these `slopes`.
fn room(lambda: f64, [lower, upper]: [f64; 2], share: f64) -> f64 {
    (lambda - share * lower).min(share * upper - lambda)
}

/// The face of a `patch`, for a run that ends in this `state`. A holder is loose in a coordinate if its `λ` has less than
/// the part `looseness` of the largest room there. The rooms of `λ` are not set yet.
pub(super) fn face(patch: &Patch, iteration: &Iteration, state: &State, looseness: f64) -> Face {
    let holders = iteration.layout().holders();
    let [_, lambda] = state.at_holders(holders.len());
    let share = (holders.len() as f64).recip();
    let mut loose = Vec::new();
    let coordinate = |(k, stretch): (usize, &Stretch)| match *stretch {
        Stretch::Free { room, .. } => Coordinate::Free { room: room.min(f64::MAX) },
        Stretch::Held { slopes, room: span } => {
            let rooms = Vec::from_iter(lambda.iter().map(|it| room(it[k], slopes, share)));
            let enough = looseness * rooms.iter().copied().fold(0.0, f64::max);
            let holders = holders.clone().zip(rooms);
            loose.extend(
                holders.filter(|&(_, room)| room.max(0.0) < enough).map(|(holder, _)| (holder, k)),
            );
            Coordinate::Held { room: 0.0, span: span.min(f64::MAX) }
        }
    };
    let coordinates = patch.stretches.iter().enumerate().map(coordinate).collect();
    Face { coordinates, loose, flat: patch.projection(&iteration.mu_theta).map(Rows) }
}

/// For a run that goes on from this `state`. It is `None` unless every `λ_i` is a subgradient at the optimum.
pub(super) fn set_rooms(patch: &Patch, iteration: &mut Iteration, state: &State) -> Option<()> {
    let holders = iteration.layout().holders();
    let Iteration { regulariser: Regulariser::Face(face), mu_theta, .. } = iteration else {
        return Some(());
    };
    let [thetas, lambdas] = state.at_holders(holders.len());
    let share = (holders.len() as f64).recip();
    for (k, (coordinate, stretch)) in face.coordinates.iter_mut().zip(&patch.stretches).enumerate()
    {
        let slopes = match *stretch {
            Stretch::Free { slope, .. } => [slope; 2],
            Stretch::Held { slopes, .. } => slopes,
        };
        let mut least = f64::MAX;
        for (holder, (theta, lambda)) in holders.clone().zip(thetas.iter().zip(lambdas.iter())) {
            let terms: f64 =
                mu_theta.row(k).iter().zip(theta).map(|(mu, it)| (mu * it).abs()).sum();
            let room = room(lambda[k], slopes, share);
            (room >= -AT_SLOPE * (terms + lambda[k].abs() / share)).then_some(())?;
            if !face.loose.contains(&(holder, k)) {
                least = least.min(room);
            }
        }
        if let Coordinate::Held { room, .. } = coordinate {
            *room = least;
        }
    }
    Some(())
}
