//! Decides whether a run has converged: its error is small, and its solution is right.

use crate::linalg::{DENSE_LIMIT, Field};
use crate::problem::Problem;
use crate::reference::{ROUNDING, Reference};

/// A residual above this is not put down to rounding.
const RESIDUAL_FLOOR: f64 = 1e-8;

/// What the measurements so far say.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    pub(super) error: f64,
    pub(super) tolerance: f64,
    pub(super) is_start: bool,
    /// Whether the error has stopped decreasing.
    pub(super) is_level: bool,
}

impl Progress {
    fn meets_tolerance(self) -> bool {
        self.error <= self.tolerance
    }

    /// Whether the run stands still, so that rounding may be what stops it.
    fn is_at_rest(self) -> bool {
        self.is_start || self.is_level
    }

    /// Rounding does not stand in for a tolerance that asks for more digits than there are.
    fn allows_rounding(self) -> bool {
        self.tolerance >= ROUNDING.powi(2)
    }

    fn is_right(self, reference: &Reference, solution: &[f64]) -> bool {
        let excess = reference.excess(solution);
        if self.allows(reference, excess.abs()) {
            return true;
        }
        // A reference that the solution clearly beats is no evidence, so a better one is sought.
        excess < 0.0 && {
            let better = Reference::near(reference.problem(), solution);
            self.allows(&better, better.excess(solution).abs())
        }
    }

    fn allows(self, reference: &Reference, excess: f64) -> bool {
        let rounding = if self.is_at_rest() { ROUNDING } else { f64::EPSILON };
        reference.accepts(excess, self.tolerance)
            || (self.allows_rounding() && reference.is_explained_by(rounding, excess))
    }

    /// The verdict on a run that measures its relative loss, whose divisor is `initial_gap`.
    pub(super) fn has_converged(
        self,
        reference: &Reference,
        initial_gap: f64,
        solution: &[f64],
        iterates: &Field,
        threads: usize,
    ) -> bool {
        if self.meets_tolerance() && reference.gap(solution) <= self.tolerance * initial_gap {
            return self.is_right(reference, solution);
        }
        let agents_are_right = || match self.is_start {
            true => iterates.iter().all(|x| x == solution),
            false => reference.are_at_rounding(iterates, threads),
        };
        self.is_at_rest()
            && self.allows_rounding()
            && self.is_right(reference, solution)
            && agents_are_right()
    }
}

/// Confirms a small residual, which an offset, a far start or a flat direction can fake. The
/// centralised solver shows how much is left to gain.
pub struct Confirmation {
    problem: Problem,
    optimum: Option<Reference>,
}

crate::support::opaque_debug!(Confirmation);

impl Confirmation {
    /// It does no work until a residual is small.
    pub fn new(problem: &Problem) -> Self {
        Self { problem: problem.clone(), optimum: None }
    }

    /// The verdict on a run that measures its residual.
    pub fn has_converged(&mut self, progress: Progress, solution: &[f64]) -> bool {
        // Other losses have flat valleys, in which a residual is level and small far from the optimum.
        let is_at_floor = self.problem.is_quadratic()
            && progress.is_level
            && progress.error <= RESIDUAL_FLOOR
            && progress.tolerance >= ROUNDING;
        if !(progress.meets_tolerance() || is_at_floor) {
            return false;
        }
        if let Some(optimum) = &self.optimum {
            let is_right = progress.is_right(optimum, solution);
            // The solver for wide problems stops early, so the solution may have caught up with it.
            if !is_right || self.problem.dimension() <= DENSE_LIMIT {
                return is_right;
            }
        }
        progress
            .is_right(self.optimum.insert(Reference::to_confirm(&self.problem, solution)), solution)
    }
}
