//! Decides whether a run has converged: its error is small, its solution is right, and its agents agree with that.

use std::borrow::Cow;

use super::Standard;
use crate::gap::{GapBound, Prover, Unbounded};
use crate::linalg::{DENSE_LIMIT, Field};
use crate::problem::Problem;
use crate::reference::{Motion, ROUNDING, Reference, allows_rounding};

/// A residual above this is not put down to rounding.
const RESIDUAL_FLOOR: f64 = 1e-8;
/// Agents that agree with a right solution have a residual well below this times the root of the tolerance.
const BORNE_OUT: f64 = 50.0;

/// What the measurements so far say.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    pub(super) error: f64,
    pub(super) tolerance: f64,
    pub(super) motion: Motion,
    /// Whether the run ends here in any case, because it has made no progress for long.
    pub(super) has_stalled: bool,
}

impl Progress {
    fn meets_tolerance(self) -> bool {
        self.error <= self.tolerance
    }

    /// Whether agents that have proved a solution are still with it. They may only have been passing by during the sum.
    pub fn bears_out_a_proof(self) -> bool {
        self.error <= (BORNE_OUT * self.tolerance.sqrt()).max(RESIDUAL_FLOOR)
    }
}

/// The best optimum that is known. A solution that beats it has exposed it, and a better one is sought from there.
pub(super) struct Yardstick<'a> {
    pub reference: Cow<'a, Reference>,
    is_from_run: bool,
}

impl<'a> Yardstick<'a> {
    pub fn new(reference: Cow<'a, Reference>) -> Self {
        Self { reference, is_from_run: false }
    }

    /// Returns whether it has changed.
    pub fn correct_by(&mut self, solution: &[f64], tolerance: f64) -> bool {
        let reference = &*self.reference;
        let margin = reference.accuracy.allowance(tolerance.max(ROUNDING), Motion::Level);
        let is_beaten = !reference.is_proved() && reference.excess(solution) < -margin;
        let better = is_beaten.then(|| Reference::near(reference.problem(), solution));
        let Some(better) = better.filter(|better| better.objective() < reference.objective())
        else {
            return false;
        };
        *self = Self { reference: Cow::Owned(better), is_from_run: true };
        true
    }

    fn accepts(&self, progress: Progress, solution: &[f64], iterates: &Field) -> bool {
        let Progress { tolerance, motion, has_stalled, .. } = progress;
        let reference = &*self.reference;
        // Without a proof, a reference that only follows the run is no evidence until the run has stopped.
        let is_evidence = reference.is_proved() || !self.is_from_run || motion == Motion::Level;
        let allowance = reference.accuracy.allowance(tolerance, motion);
        // The excess is the cheaper test, but its rounding must not turn a last verdict.
        let may_be_right =
            (has_stalled && reference.is_proved()) || reference.excess(solution) <= allowance;
        is_evidence
            && may_be_right
            && reference.agree(iterates, solution, tolerance, has_stalled)
            && reference.may_be_within(solution, allowance)
    }

    /// The verdict on a run that measures its relative loss, whose divisor is `initial_gap`.
    pub fn has_converged(
        &self,
        progress: Progress,
        initial_gap: f64,
        solution: &[f64],
        iterates: &Field,
        threads: usize,
    ) -> bool {
        let Progress { tolerance, motion, has_stalled, .. } = progress;
        let reference = &*self.reference;
        if progress.meets_tolerance() && reference.gap(solution) <= tolerance * initial_gap {
            return self.accepts(progress, solution, iterates);
        }
        let agents_are_right = || match motion {
            Motion::AtStart => iterates.iter().all(|x| x == solution),
            _ => has_stalled || reference.are_at_rounding(iterates, threads),
        };
        motion != Motion::Moving
            && allows_rounding(tolerance)
            && self.accepts(progress, solution, iterates)
            && agents_are_right()
    }
}

/// Confirms a small residual, which an offset, a far start or a flat direction can fake. The
/// centralised solver shows how much is left to gain.
pub struct Confirmation {
    problem: Problem,
    yardstick: Option<Yardstick<'static>>,
}

crate::support::opaque_debug!(Confirmation);

impl Confirmation {
    /// It does no work until a residual is small.
    pub fn new(problem: &Problem) -> Self {
        Self { problem: problem.clone(), yardstick: None }
    }

    /// The verdict on a run that measures its residual. The `iterates` are those of this process.
    pub fn has_converged(
        &mut self,
        progress: Progress,
        solution: &[f64],
        iterates: &Field,
    ) -> bool {
        let Self { problem, yardstick } = self;
        // Other losses have flat valleys, in which a residual is level and small far from the optimum.
        let is_at_floor = problem.is_quadratic()
            && progress.motion == Motion::Level
            && progress.error <= RESIDUAL_FLOOR;
        let is_over = (is_at_floor || progress.has_stalled) && progress.tolerance >= ROUNDING;
        if !(progress.meets_tolerance() || is_over) {
            return false;
        }
        if let Some(known) = yardstick {
            known.correct_by(solution, progress.tolerance);
            let accepts = known.accepts(progress, solution, iterates);
            // The solver for wide problems stops early, so the solution may have caught up with it.
            if !accepts || known.reference.is_proved() || problem.dimension() <= DENSE_LIMIT {
                return accepts;
            }
        }
        let fresh = Yardstick::new(Cow::Owned(Reference::to_confirm(problem, solution)));
        yardstick.insert(fresh).accepts(progress, solution, iterates)
    }

    /// The optimum against which it has judged, if it has.
    pub fn standard(&self) -> Option<Standard> {
        self.yardstick.as_ref().map(|known| (&*known.reference).into())
    }

    /// The bound for a run's last `solution`. It calls no solver, but uses an optimum that it has.
    pub fn gap_bound(&self, solution: &[f64]) -> Result<GapBound, Unbounded> {
        if let Some(known) = &self.yardstick {
            return known.reference.gap_bound_at(solution);
        }
        let (objective, floor) = Prover::of(&self.problem)?.prove(solution, 0.0);
        GapBound::between(objective, floor)
    }
}
