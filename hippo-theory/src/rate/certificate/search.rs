//! Looks for the largest decay that has a witness. Nothing here is trusted.

use faer::Mat;
use hippo_core::unstable::decompose;

use super::riccati::{Riccati, SLACK, step_flops};
use super::{Multipliers, Witness};
use crate::model::{Block, Model, Scheme, Source};
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::rate::budget::{Budget, product_flops};
use crate::rate::moments::Moments;
use crate::rate::spectral::{LEAST_DECAY, decay_by_squaring};

/// The parts of the ceiling that are tried, until one has a witness.
const FIRST_TRIES: [f64; 9] = [0.95, 0.8, 0.6, 0.4, 0.2, 0.05, 1e-2, 1e-3, 1e-4];
/// Bisection ends when the decay that failed is within this factor of the best.
const CLOSE_ENOUGH: f64 = 1.1;
/// The factors by which a multiplier is moved, up and down, when a decay fails.
const MOVES: [f64; 3] = [1.25, 1.8, 4.0];
/// Below this part of the ceiling, the memory is tried, at a decay that is at most this much higher.
const NEEDS_MEMORY: f64 = 0.7;
const GAIN_OF_MEMORY: f64 = 1.15;
/// Its multiplier's first tries, as parts of the largest that is allowed.
const MEMORY_SHARES: [f64; 3] = [0.03, 0.005, 0.2];
const CEILING_ACCURACY: f64 = 0.01;
/// The steps that one decay usually takes.
const TYPICAL_STEPS: f64 = 7.0;
/// `c` is rounded up by this factor, so that the checker has room.
const ROOM_IN_RATIO: f64 = 1.05;

/// Roughly the flops of a search with this many families of multipliers beside the prox's.
pub(super) fn flops(core: usize, order: usize, families: usize) -> f64 {
    const CEILING_PRODUCTS: f64 = 36.0;
    /// The decays and multipliers that are tried before a first witness, for each number of families.
    const ATTEMPTS: [f64; 3] = [1.2, 4.0, 12.0];
    CEILING_PRODUCTS * product_flops(core)
        + ATTEMPTS[families] * TYPICAL_STEPS * step_flops(core, order)
}

/// The slowest decay of the mean among a few of the covered cases, so that no certificate can beat it: `g`
/// holds everything or nothing, and each curvature is at one of its bounds.
pub(super) fn ceiling(moments: &Moments<'_>) -> f64 {
    let sources = sources(moments.model);
    let decay = |corner: usize| {
        let is_left = |source| {
            sources.iter().position(|&it| it == source).is_some_and(|k| corner >> k & 1 == 1)
        };
        let equations: Vec<_> = (moments.model.input_sectors())
            .map(|(sector, _)| if is_left(sector.source) { &sector.left } else { &sector.right })
            .map(|side| side.centre.subrows(0, moments.model.sizes.width).to_owned())
            .collect();
        let drift = moments.closed_drift(&moments.gain_for(&equations));
        decay_by_squaring(&drift.get(..moments.core, ..).to_owned(), CEILING_ACCURACY)
    };
    // An agent that sleeps keeps its error.
    let p_min = moments.model.together.diagonal().column_vector().min().unwrap_or(1.0);
    (0..1 << sources.len())
        .map(decay)
        .fold(p_min, |least, decay| if decay < least || decay.is_nan() { decay } else { least })
}

fn sources(model: &Model) -> Vec<Source> {
    [Source::Prox, Source::Secant, Source::Hessian]
        .into_iter()
        .filter(|&it| model.has(it))
        .collect()
}

/// The best witness for HIPPO's iteration in a `scheme`.
pub(super) fn best(
    model: &Model,
    scheme: &Scheme,
    first: Multipliers,
    budget: &Budget,
) -> Result<Witness, NotApplicable> {
    let moments = Moments::of(model);
    let ceiling = ceiling(&moments);
    require_decay(model, ceiling)?;
    let best = below(&moments, ceiling, first, budget)?.ok_or_else(none_found)?;
    let [distance_ratio, reach] = ratios(scheme, &best.lyapunov).ok_or_else(super::unproved)?;
    Ok(Witness { distance_ratio, reach_ratio: Some(reach), ..best })
}

/// The best witness under a `ceiling` that the budget finds, which is the last one if the budget runs out. Its ratios are not yet set.
pub(super) fn below(
    moments: &Moments<'_>,
    ceiling: f64,
    first: Multipliers,
    budget: &Budget,
) -> Result<Option<Witness>, NotApplicable> {
    let model = moments.model;
    let mut failed = ceiling;
    let mut tries = FIRST_TRIES.iter().map(|part| part * ceiling);
    let mut best = loop {
        let Some(decay) = tries.next() else { return Ok(None) };
        match attempt(moments, decay, first, budget)? {
            Some(witness) => break witness,
            None => failed = decay,
        }
    };
    raise(moments, &mut best, failed, budget);

    // Without the memory, the prox could be any monotone map, and a rotation may be far slower.
    if model.has(Source::Memory) && best.decay < NEEDS_MEMORY * ceiling {
        let decay = (best.decay * ceiling).sqrt().min(GAIN_OF_MEMORY * best.decay);
        let with_memory = |share: f64| {
            let memory = share * most_memory(model, decay);
            attempt(moments, decay, Multipliers { memory, ..best.multipliers }, budget).ok()?
        };
        if let Some(better) = MEMORY_SHARES.into_iter().find_map(with_memory) {
            best = better;
            raise(moments, &mut best, ceiling, budget);
        }
    }
    best.decay *= 1.0 - SLACK;
    Ok(Some(best))
}

/// Bisects between the `best` witness and a decay that `failed`, while the budget lasts.
fn raise(moments: &Moments<'_>, best: &mut Witness, mut failed: f64, budget: &Budget) {
    while failed > CLOSE_ENOUGH * best.decay {
        let decay = (failed * best.decay).sqrt();
        match attempt(moments, decay, best.multipliers, budget) {
            Ok(Some(better)) => *best = better,
            Ok(None) => failed = decay,
            Err(_) => return,
        }
    }
}

/// The largest multiplier that the memory may have at this decay.
fn most_memory(model: &Model, decay: f64) -> f64 {
    model.leader_probability() / decay - 1.0
}

fn none_found() -> NotApplicable {
    Obstacle::Parameters
        .because("no quadratic Lyapunov function was found that proves a rate; a larger ‹epsilon› may give one")
}

fn require_decay(model: &Model, ceiling: f64) -> Result<(), NotApplicable> {
    let is_class = model.has(Source::Secant);
    let cases = match (is_class, model.has(Source::Prox)) {
        (true, _) => " for some losses with these constants",
        _ if model.has(Source::Remainder) => {
            " for some losses that are as near to their quadratics"
        }
        (false, true) => " for some convex g",
        (false, false) => "",
    };
    require(
        ceiling >= -LEAST_DECAY,
        Obstacle::Parameters,
        format_args!("the iteration diverges{cases}; use a larger ‹epsilon›"),
    )?;
    require(
        ceiling > LEAST_DECAY,
        Obstacle::Objective,
        format_args!(
            "the iteration has no linear rate{cases}, or one too slow to resolve; if the total loss is flat in some direction, add a ridge term with ‹l2›"
        ),
    )
}

/// A witness for `decay`, with these multipliers or with nearby ones. Its ratios are not yet set.
fn attempt(
    moments: &Moments<'_>,
    decay: f64,
    centre: Multipliers,
    budget: &Budget,
) -> Result<Option<Witness>, NotApplicable> {
    for mut multipliers in neighbours(centre, moments.model) {
        multipliers.memory = multipliers.memory.min(most_memory(moments.model, decay));
        if let Some(lyapunov) = Riccati::new(moments, multipliers, decay).solve(budget)? {
            return Ok(Some(Witness {
                lyapunov,
                decay,
                multipliers,
                distance_ratio: f64::NAN,
                reach_ratio: None,
            }));
        }
    }
    Ok(None)
}

/// `centre`, and then ever farther points around it.
fn neighbours(centre: Multipliers, model: &Model) -> Vec<Multipliers> {
    let mut points = vec![centre];
    for factor in MOVES.into_iter().flat_map(|factor| [factor, factor.recip()]) {
        let Multipliers { memory, secant, hessian, remainder } = centre;
        let moves = [
            (memory > 0.0, Multipliers { memory: factor * memory, ..centre }),
            (model.has(Source::Secant), Multipliers { secant: factor * secant, ..centre }),
            (model.has(Source::Hessian), Multipliers { hessian: factor * hessian, ..centre }),
            // Without the prox, it only sets the scale.
            (
                model.has(Source::Remainder) && model.has(Source::Prox),
                Multipliers { remainder: factor * remainder, ..centre },
            ),
        ];
        points.extend(moves.into_iter().filter_map(|(is_used, point)| is_used.then_some(point)));
    }
    points
}

/// Just above the largest `Σ‖x̃_i‖²`, and the largest `Σ‖x̂_i‖² + Σ‖θ̂_i‖²`, at `vᵀPv = 1`.
fn ratios(scheme: &Scheme, lyapunov: &Mat<f64>) -> Option<[f64; 2]> {
    let (layout, basis) = (scheme.layout, &scheme.basis.centre);
    let mut points = Mat::identity(layout.order(), layout.span(Block::Lambda).start);
    decompose::cholesky(lyapunov.as_ref())?.L().solve_lower_triangular_in_place(&mut points);
    let mut agents = Mat::zeros(layout.order(), layout.agents * layout.width);
    for span in (0..layout.agents).map(|agent| layout.span(Block::X(agent))) {
        agents.get_mut(.., span.clone()).copy_from(points.get(.., span) * basis.transpose());
    }
    Some([ratio(&agents)?, ratio(&points)?])
}

/// Just above the largest `‖Cv‖²` at `vᵀPv = 1`, from the `readout` `L⁻¹Cᵀ`, where `P = LLᵀ`.
pub(super) fn ratio(readout: &Mat<f64>) -> Option<f64> {
    let squares = decompose::symmetric_eigenvalues((readout.transpose() * readout).as_ref())?;
    Some(ROOM_IN_RATIO * squares.last()?)
}
