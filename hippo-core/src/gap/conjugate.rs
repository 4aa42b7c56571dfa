//! The part of the lower bound that comes from `g`. Section 3 of `papers/gap.md` has the proofs.

use crate::linalg::{Doubled, Enclosure};
use crate::problem::prox::{Kind, Side, Term};

/// The first fit of a plane's multiplier has the digits of an `f64`, and the second the rest.
const FITS: usize = 2;

/// The lowest and the highest value of a coordinate.
pub(super) type Extent = [f64; 2];

/// The extent of coordinate `k` over the points where `g` is at most `ceiling`.
pub(super) fn extent(term: &Term, k: usize, ceiling: f64) -> Extent {
    let afforded =
        |gamma: f64| if gamma > 0.0 { (ceiling / gamma).next_up() } else { f64::INFINITY };
    match term.kind {
        _ if k >= term.head => [f64::NEG_INFINITY, f64::INFINITY],
        Kind::Separable { gamma, lower, upper } => {
            [lower.max(-afforded(gamma)), upper.min(afforded(gamma))]
        }
        Kind::Groups { gamma, .. } => [-afforded(gamma), afforded(gamma)],
        Kind::Ball { radius } => [-radius, radius],
        Kind::Simplex { total } => [0.0, total],
        Kind::Plane { .. } => [f64::NEG_INFINITY, f64::INFINITY],
    }
}

/// `g(x)`, without the ∞ of a constraint.
pub(super) fn value(term: &Term, x: &[f64]) -> Enclosure {
    let exact = || x[..term.head].iter().map(|&x| Enclosure::from(x.abs()));
    match &term.kind {
        Kind::Separable { gamma, .. } => exact().sum::<Enclosure>() * *gamma,
        Kind::Groups { gamma, groups } => {
            let x = Vec::from_iter(exact());
            let lengths = groups.iter().map(|group| upper_length(&x[group.clone()]));
            let enclosed =
                |length: f64| Enclosure::from(length).widened(2.0 * f64::EPSILON * length);
            lengths.map(enclosed).sum::<Enclosure>() * *gamma
        }
        Kind::Ball { .. } | Kind::Simplex { .. } | Kind::Plane { .. } => Enclosure::ZERO,
    }
}

/// Replaces a `slope` with the remainder `e` that `g` cannot balance. Returns a `c` for which
/// `slopeᵀx + g(x) ≥ c + eᵀx` at every `x`. Each entry of the slope is uncertain by about its `noise`.
pub(super) fn absorb(term: &Term, slope: &mut [Enclosure], noise: &[f64]) -> Enclosure {
    let slope = &mut slope[..term.head];
    match &term.kind {
        &Kind::Separable { gamma, lower, upper } => {
            for entry in slope.iter_mut().filter(|_| gamma > 0.0) {
                *entry = match () {
                    () if lower >= 0.0 => *entry + gamma,
                    () if upper <= 0.0 => *entry - gamma,
                    () if entry.magnitude() <= gamma => Enclosure::ZERO,
                    () => *entry - entry.centre.within(gamma),
                };
            }
            Enclosure::ZERO
        }
        Kind::Groups { gamma, groups } => {
            for group in groups {
                let balanced =
                    (gamma / upper_length(&slope[group.clone()])).next_down().clamp(0.0, 1.0);
                let left = Doubled::sum_of(1.0, -balanced);
                slope[group.clone()].iter_mut().for_each(|entry| *entry = *entry * left);
            }
            Enclosure::ZERO
        }
        Kind::Ball { radius } => {
            let length = upper_length(slope);
            slope.fill(Enclosure::ZERO);
            Enclosure::from(-length) * *radius
        }
        Kind::Simplex { total } => {
            // Any level will do. The lowest slope is best, and of several the quietest.
            let doubted = |k: &usize| slope[*k].centre + noise[*k];
            let lowest =
                (0..slope.len()).reduce(|j, k| if doubted(&k) < doubted(&j) { k } else { j });
            let level = lowest.map_or(Doubled::ZERO, |k| slope[k].centre);
            slope.iter_mut().for_each(|entry| *entry -= level);
            Enclosure::from(level) * *total
        }
        Kind::Plane { normal, offset, side } => {
            let multiplier = Enclosure::from(fit_multiplier(normal, *side, slope, noise));
            slope.iter_mut().zip(normal).for_each(|(entry, &a)| *entry += multiplier * a);
            -multiplier * *offset
        }
    }
}

/// The `μ` that makes `slope + μ · normal` least. It is 0 if its sign is wrong, or if noise explains it.
fn fit_multiplier(normal: &[f64], side: Side, slope: &[Enclosure], noise: &[f64]) -> Doubled {
    let scaled = || normal.iter().zip(noise).map(|(a, noise)| a / noise);
    let square: f64 = scaled().map(|a| a * a).sum();
    let mut multiplier = Doubled::ZERO;
    for _ in 0..FITS {
        let left =
            (0..normal.len()).map(|k| (slope[k].centre + multiplier * normal[k]).high / noise[k]);
        multiplier -= left.zip(scaled()).map(|(left, a)| left * a).sum::<f64>() / square;
    }
    let strength = multiplier.high * square.sqrt();
    if strength > 1.0 || (side == Side::On && strength < -1.0) { multiplier } else { Doubled::ZERO }
}

fn upper_length(v: &[Enclosure]) -> f64 {
    v.iter().map(|&entry| entry * entry).sum::<Enclosure>().upper_root()
}
