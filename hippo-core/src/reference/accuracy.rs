//! Whether a solution is right, by the optimum's own scales and whatever the start was.

use super::Reference;
use crate::linalg::{Field, difference, dot, weighted_square};
use crate::problem::Problem;

/// How far from `x*`, relatively, the rounding in a run may leave a point.
pub(crate) const ROUNDING: f64 = 1024.0 * f64::EPSILON;
/// Agents agree if their distance from the solution, relative to its size, is this many times the root of the
/// tolerance. An error in the objective is the square of one in the point, and conditioning takes the factor.
const AGREEMENT: f64 = 10.0;
/// Users read coefficients in their own units. So in that distance, a column of tiny entries counts with at least this
/// part of the solution's mean curvature.
const LEAST_WEIGHT: f64 = 0.1;

/// Rounding never explains more than this part of an objective.
const HIGHEST_FLOOR: f64 = 1e-10;

/// The scales against which a solution's excess `l(θ) − l(x*)` is judged.
#[derive(Clone, Copy, Default)]
pub(crate) struct Accuracy {
    objective: f64,
    /// `l(x*)` or the fall to it from the origin, whichever is less.
    pub scale: f64,
    /// The square of the solution's size, with each coordinate scaled by its curvature.
    size: f64,
    /// `Σ |x_k λ_k|`, which is how rounding in the point changes `g`.
    first_order: f64,
    highest_floor: f64,
    least_weight: f64,
}

/// What is known at or near the optimum.
pub(crate) struct Optimum<'a> {
    pub point: &'a [f64],
    pub subgradient: &'a [f64],
    pub objective: f64,
    /// Of the objective, from the origin.
    pub fall: f64,
    /// The curvature of each coordinate, which may be 0, and `‖∇F(0)‖` in their inverses.
    pub curvatures: &'a [f64],
    pub initial_slope: f64,
    pub problem: &'a Problem,
}

/// Whether a run's error still falls.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Motion {
    Moving,
    /// It has not begun.
    AtStart,
    /// Its error has stopped decreasing, so rounding may be what stops it.
    Level,
}

impl Accuracy {
    pub fn near(optimum: Optimum<'_>) -> Self {
        let Optimum { point, subgradient, objective, fall, curvatures, initial_slope, problem } =
            optimum;
        let objective = objective.abs();
        let size = weighted_square(curvatures, point) + initial_slope.powi(2);
        // With x* = 0 and l(x*) = 0 the problem has no scale, so coefficients count in units of 1.
        let size = if size + objective > 0.0 { size } else { curvatures.iter().sum() };
        let first_order = point.iter().zip(subgradient).map(|(x, slope)| (x * slope).abs()).sum();
        Self {
            objective,
            scale: objective.min(fall).max(0.0),
            size,
            first_order,
            least_weight: LEAST_WEIGHT
                * curvatures.iter().copied().fold(0.0, f64::max).min(size / dot(point, point)),
            highest_floor: highest_floor(problem, objective, objective + fall.max(0.0)),
        }
    }

    /// The excess in `Σ f_i` that a relative error of `rounding` in a solution explains.
    fn smooth_floor(&self, rounding: f64) -> f64 {
        0.5 * rounding.powi(2) * (self.size + 2.0 * self.objective)
    }

    /// The same in the whole objective.
    pub fn floor(&self, rounding: f64) -> f64 {
        (self.smooth_floor(rounding) + rounding * self.first_order).min(self.highest_floor)
    }

    /// The largest excess of a solution that is right. An exact fit has no scale, so only rounding ends it.
    pub fn allowance(&self, tolerance: f64, motion: Motion) -> f64 {
        let floor = match motion {
            _ if !allows_rounding(tolerance) => 0.0,
            Motion::Moving => self.floor(f64::EPSILON),
            Motion::AtStart => self.floor(ROUNDING),
            Motion::Level => self.floor(ROUNDING) + ROUNDING * self.objective,
        };
        floor.max(tolerance * self.scale)
    }

    /// The weights of the coordinates in the agents' distance. None is so far above its scale that rounding shows.
    /// Agents that come no closer need only agree in their predictions.
    pub fn weights(&self, scales: &[f64], tolerance: f64, have_settled: bool) -> Vec<f64> {
        let most_lift = if have_settled { 1.0 } else { tolerance / ROUNDING.powi(2) };
        scales.iter().map(|&scale| self.least_weight.min(most_lift * scale).max(scale)).collect()
    }

    /// Those at any tolerance are at most these.
    pub fn largest_weights(&self, scales: &[f64]) -> Vec<f64> {
        scales.iter().map(|&scale| self.least_weight.max(scale)).collect()
    }

    /// The mean squared distance at which agents agree, over the tolerance.
    pub fn agreement_scale(&self) -> f64 {
        AGREEMENT.powi(2) * self.size
    }

    /// Whether agents agree with a solution, given their mean squared distance from it in those weights.
    pub fn agree(&self, mean_square: f64, tolerance: f64) -> bool {
        mean_square <= tolerance * self.agreement_scale() + 2.0 * self.smooth_floor(ROUNDING)
    }
}

/// The most that rounding explains, however far out a solution is. Rounding a margin changes a logistic loss only by a
/// part of itself, until it is so small that every probability rounds to 1.
fn highest_floor(problem: &Problem, objective: f64, at_origin: f64) -> f64 {
    match () {
        () if problem.facts().is_some_and(|it| it.has_classes) => {
            HIGHEST_FLOOR * objective + f64::EPSILON
        }
        () if at_origin > 0.0 => HIGHEST_FLOOR * at_origin,
        () => f64::INFINITY,
    }
}

/// Rounding does not stand in for a tolerance that asks for more digits than there are.
pub(crate) fn allows_rounding(tolerance: f64) -> bool {
    tolerance >= ROUNDING.powi(2)
}

impl Reference {
    /// `l(x) − l(x*)`, from the rows. Unlike the [`gap`](Self::gap), it is negative for an `x` that beats
    /// an inexact `x*`.
    pub(crate) fn excess(&self, x: &[f64]) -> f64 {
        let offset = difference(x, self.solution());
        self.problem.divergence(self.solution(), &offset)
            + self.regulariser_gap(x)
            + dot(&self.optimum.imbalance, &offset)
    }

    /// Whether rounding explains the agents' distance from `x*`. A large weight in `g` may still make
    /// their loss far larger than the solution's.
    pub(crate) fn are_at_rounding(&self, iterates: &Field, threads: usize) -> bool {
        self.mean_smooth_gap_from_rows(iterates, threads) <= self.accuracy.smooth_floor(ROUNDING)
    }

    /// Whether the `iterates` of all processes agree with a `solution`.
    pub(crate) fn agree(
        &self,
        iterates: &Field,
        solution: &[f64],
        tolerance: f64,
        have_settled: bool,
    ) -> bool {
        let weights = self.accuracy.weights(&self.scales, tolerance, have_settled);
        let square = |x: &[f64]| weighted_square(&weights, &difference(x, solution));
        let total = self.problem.pool().total(iterates.iter().map(square).sum());
        self.accuracy.agree(total / self.problem.agents() as f64, tolerance)
    }
}
