//! Decides whether a Lyapunov matrix proves its rate, by Theorem 11 of `papers/proofs.md`.
//!
//! Every rounding error is bounded, so a failure anywhere can only reject.

use super::Witness;
use super::conclusion::Bounds;
use super::flaw::{Flaw, demand};
use crate::model::ball::round_up;
use crate::model::{Ball, Block, Layout, Model, Source};

/// For HIPPO's state in a `layout`, whose points are in a `basis`.
pub(super) fn check(
    model: &Model,
    (layout, basis): (Layout, &Ball),
    witness: &Witness,
) -> Result<(), Flaw> {
    let on_blocks = |metric: &Ball, blocks: Vec<Block>| {
        let mut form = Ball::zeros(model.order(), model.order());
        for own in blocks.into_iter().map(|block| Vec::from_iter(layout.span(block))) {
            form.add_at(&own, &own, 1.0, metric);
        }
        form
    };
    let distance =
        on_blocks(&(&basis.transpose() * basis), (0..layout.agents).map(Block::X).collect());
    check_form(model, distance, witness)?;
    let reach = || on_blocks(&Ball::identity(layout.width), layout.points().collect());
    demand(witness.reach_ratio.is_none_or(|ratio| covers(witness, ratio, reach())), Flaw::Reach)
}

/// `P` must be symmetric, `δ` positive, and the multipliers allowed. `cP` must exceed the form of the squared `distance`, and
/// the expected change of `vᵀPv` must be below `−δ vᵀPv` for all inputs in their sectors.
pub(super) fn check_form(model: &Model, distance: Ball, witness: &Witness) -> Result<(), Flaw> {
    let Witness { lyapunov, decay, multipliers, distance_ratio, .. } = witness;
    demand(*lyapunov == lyapunov.transpose(), Flaw::Asymmetric)?;
    demand(*decay > 0.0 && *decay < 1.0, Flaw::Decay)?;
    let is_allowed = |source| multipliers.of(source) >= 0.0;
    demand(model.sectors().all(|(sector, _)| is_allowed(sector.source)), Flaw::NegativeMultiplier)?;
    let fading = round_up((1.0 + multipliers.memory) * decay, 8);
    demand(
        !model.has(Source::Memory) || fading <= model.leader_probability(),
        Flaw::MemoryLingers,
    )?;
    demand(covers(witness, *distance_ratio, distance), Flaw::Distance)?;
    demand(
        (-&excess(model, witness, &Ball::exact(lyapunov.clone()))).is_positive_definite(),
        Flaw::Fall,
    )
}

fn covers(witness: &Witness, ratio: f64, form: Ball) -> bool {
    ratio > 0.0
        && (&Ball::exact(witness.lyapunov.clone()).times(ratio) - &form).is_positive_definite()
}

/// What a witness proves of a run from this `start`, whose columns count together.
pub(super) fn bounds(witness: &Witness, start: &Ball) -> Bounds {
    let energy = start.inner(&(&Ball::exact(witness.lyapunov.clone()) * start));
    let times = |ratio: f64| round_up(ratio * energy, 1);
    Bounds {
        decay: witness.decay,
        distance: times(witness.distance_ratio),
        reach: witness.reach_ratio.map_or(f64::INFINITY, times),
    }
}

/// The form `δ vᵀPv + 2Σ p_i vᵀPD_iξ + Σ p_ij ξᵀD_iᵀPD_jξ + 2Σ τ (left ξ)ᵀ(right ξ)`.
fn excess(model: &Model, witness: &Witness, lyapunov: &Ball) -> Ball {
    let state = Vec::from_iter(0..model.order());
    let size = model.order() + model.inputs();
    let transposed: Vec<_> = model.parts.iter().map(|part| part.change.transpose()).collect();

    // The form's matrix is this one plus its transpose.
    let mut half = Ball::zeros(size, size);
    half.add_at(&state, &state, 0.5 * witness.decay, lyapunov);
    for (j, second) in model.parts.iter().enumerate() {
        let pushed = &lyapunov.select(&state, &second.rows) * &second.change;
        half.add_at(&state, &second.columns, model.together[(j, j)], &pushed);
        let columns = Vec::from_iter(0..second.columns.len());
        for (i, first) in model.parts[..=j].iter().enumerate() {
            let share = if i == j { 0.5 } else { 1.0 } * model.together[(i, j)];
            if share != 0.0 {
                let term = &transposed[i] * &pushed.select(&first.rows, &columns);
                half.add_at(&first.columns, &second.columns, share, &term);
            }
        }
    }
    for (sector, columns) in model.sectors() {
        let term = &sector.left.transpose() * &sector.right;
        half.add_at(columns, columns, witness.multipliers.of(sector.source), &term);
    }
    &half + &half.transpose()
}

#[cfg(test)]
mod tests;
