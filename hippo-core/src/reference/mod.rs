//! The centralised optimum, and distances to it.

mod accelerated;
mod accuracy;
mod gap;
mod newton;
mod residual;
mod scaled;
mod separation;
mod working_set;

use faer::Mat;

pub(crate) use accuracy::ROUNDING;
use newton::{Hessians, TooWide};
pub use residual::Residual;
use scaled::{Candidate, Scaled};
use working_set::WorkingSets;

use crate::instance::Instance;
use crate::linalg::DENSE_LIMIT;
use crate::problem::Problem;
use crate::support::{Error, Result};

/// With a relative error above this, a reference would mislead at any usual tolerance.
const USELESS: f64 = 1e-3;
/// The checks, of 25 steps each, that the solver for wide problems gets from a point near the optimum.
const CHECKS_NEARBY: usize = 4;
/// A generous bound on the relative rounding in a sum over all rows.
const OBJECTIVE_ROUNDING: f64 = 1e-9;

/// The optimum `x*` of a problem, computed with all data in one place.
#[derive(Clone)]
pub struct Reference {
    problem: Problem,
    optimum: Candidate,
    objective: f64,
    /// The Hessian of `Σ f_i`, if it is constant and small.
    hessian: Option<Mat<f64>>,
    scales: Vec<f64>,
    judged_by: accuracy::Scales,
    pass_flops: u64,
}

crate::support::opaque_debug!(Reference);

impl Reference {
    /// Solves by proximal Newton in coordinates scaled by the curvature; for wide data with an ℓ1 term, on
    /// working sets of the features. Where that would need a matrix of over 1,024 features, it takes an
    /// accelerated proximal gradient method that forms none.
    ///
    /// If the prox is wrong or it finds no optimum, the error is that of [`Problem::check`], or else [`Error::NoOptimum`].
    pub fn solve(problem: &Problem) -> Result<Self> {
        // A wrong prox would certify its own wrong optimum.
        problem.check_regulariser()?;
        let scaled = Scaled::new(problem);
        let start = scaled.start();
        let reference = Self::from_start(&scaled, start.clone(), accelerated::ALL_CHECKS);
        reference.flaw(&start).map_or(Ok(reference), |flaw| problem.check().and(Err(flaw)))
    }

    /// The best point that the solver finds from a `solution` that is thought to be near the optimum.
    pub(crate) fn near(problem: &Problem, solution: &[f64]) -> Self {
        let scaled = Scaled::new(problem);
        // After a far start, a solution may be worse than the origin, and where no Hessian guides.
        let origin = scaled.start();
        let is_far = problem.objective(&origin) < problem.objective(solution);
        Self::from_start(&scaled, if is_far { origin } else { solution.to_vec() }, CHECKS_NEARBY)
    }

    /// The optimum against which a small residual is confirmed. A loss that is not quadratic has flat
    /// valleys, where the solver would stop with the run; so it starts afresh, if it can afford to.
    pub(crate) fn to_confirm(problem: &Problem, solution: &[f64]) -> Self {
        if problem.is_quadratic() || problem.dimension() > DENSE_LIMIT {
            return Self::near(problem, solution);
        }
        let scaled = Scaled::new(problem);
        Self::from_start(&scaled, scaled.start(), CHECKS_NEARBY)
    }

    /// This reference of a smooth problem, as if its solver had stopped at `x`.
    #[cfg(test)]
    pub(crate) fn stopped_at(mut self, x: Vec<f64>) -> Self {
        self.optimum.imbalance = self.problem.gradient(&x);
        self.optimum.x = x;
        self
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    fn from_start(scaled: &Scaled, start: Vec<f64>, accelerated_checks: usize) -> Self {
        let problem = &scaled.problem;
        let is_narrow = problem.dimension() <= DENSE_LIMIT;
        let sets = WorkingSets::of(problem);
        let hessian = (is_narrow && sets.is_none() && problem.is_quadratic())
            .then(|| problem.hessian(&start));
        let by_newton = match (&sets, &hessian) {
            (Some(sets), _) => newton::solve(scaled, Hessians::OnSets(sets), start),
            (None, Some(hessian)) => newton::solve(scaled, Hessians::Constant(hessian), start),
            (None, None) if is_narrow => newton::solve(scaled, Hessians::Full, start),
            (None, None) => Err(TooWide { reached: start }),
        };
        let optimum = by_newton.unwrap_or_else(|TooWide { reached }| {
            accelerated::solve(scaled, reached, accelerated_checks)
        });
        let mut reference = Self {
            problem: problem.clone(),
            objective: problem.objective(&optimum.x),
            optimum,
            hessian,
            scales: scaled.scales.clone(),
            judged_by: accuracy::Scales::default(),
            pass_flops: gap::pass_flops(problem),
        };
        reference.judged_by = accuracy::Scales::of(&reference, scaled);
        reference
    }

    /// Why this is no optimum. Far out on an unbounded objective the relative residual is small,
    /// but the gap of another point is then not the fall from it.
    fn flaw(&self, start: &[f64]) -> Option<Error> {
        if !(self.objective.is_finite() && self.residual().is_finite()) {
            return Some(Error::Overflow);
        }
        let before = self.problem.objective(start);
        let gap = self.gap(start);
        let rounding = OBJECTIVE_ROUNDING * (before.abs() + self.objective.abs());
        let is_off = (before - self.objective - gap).abs() > USELESS * gap + rounding;
        (is_off || self.residual() > USELESS).then_some(Error::NoOptimum)
    }

    /// An [`Error::Foreign`] unless it is the optimum of the problem of `instance`, or of a clone.
    pub fn check(&self, instance: &Instance) -> Result<()> {
        if self.problem.is_same(instance.problem()) {
            Ok(())
        } else {
            Err(Error::Foreign { what: "reference" })
        }
    }

    /// The optimum `x*`.
    pub fn solution(&self) -> &[f64] {
        &self.optimum.x
    }

    /// `λ* ∈ ∂g(x*)`, which equals `−Σ∇f_i(x*)` up to the residual.
    pub fn subgradient(&self) -> &[f64] {
        &self.optimum.subgradient
    }

    /// `l(x*)`
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// `‖Σ∇f_i(x*) + λ*‖` relative to the size of its terms, with each coordinate scaled by
    /// its curvature. A value near 1e-16 means that `x*` is optimal to rounding.
    pub fn residual(&self) -> f64 {
        self.optimum.residual
    }
}
