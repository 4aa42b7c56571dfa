//! The centralised optimum, and distances to it.

mod accelerated;
mod accuracy;
mod newton;
mod residual;
mod scaled;
pub(crate) mod separation;

use faer::Mat;
use rayon::prelude::*;

pub(crate) use accuracy::ROUNDING;
pub use residual::Residual;
use scaled::{Candidate, Scaled};

use crate::error::{Error, Result};
use crate::instance::Instance;
use crate::linalg::dense::DENSE_LIMIT;
use crate::linalg::{Field, difference, weighted_square};
use crate::problem::Problem;

const SAMPLED_AGENTS: usize = 128;
/// With a relative error above this, a reference would mislead at any usual tolerance.
const USELESS: f64 = 1e-3;
/// The checks, of 25 steps each, that the solver for wide problems gets from a point near the optimum.
const CHECKS_NEARBY: usize = 4;
/// A generous bound on the relative rounding in a sum over all rows.
const OBJECTIVE_ROUNDING: f64 = 1e-9;
/// Below this many flops, waking threads costs more than they save.
const PARALLEL_FLOPS: u64 = 1_000_000;
/// A sum is split into this many parts whatever the threads, so that its rounding is the same.
const SUM_PARTS: usize = 16;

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

crate::opaque_debug!(Reference);

impl Reference {
    /// Solves by proximal Newton in coordinates scaled by the curvature, or above 1,024
    /// features by an accelerated proximal gradient method that forms no matrix.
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
        let dense = problem.dimension() <= DENSE_LIMIT;
        let hessian = (dense && problem.is_quadratic()).then(|| problem.hessian(&start));
        let optimum = if dense {
            newton::solve(scaled, hessian.as_ref(), start)
        } else {
            accelerated::solve(scaled, start, accelerated_checks)
        };
        let mut reference = Self {
            problem: problem.clone(),
            objective: problem.objective(&optimum.x),
            optimum,
            hessian,
            scales: scaled.scales.clone(),
            judged_by: accuracy::Scales::default(),
            pass_flops: problem.losses().map(|loss| loss.flops().gradient).sum(),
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

    /// `l(x) − l(x*)`, as a sum of non-negative terms so that nothing cancels:
    ///
    /// `[F(x) − F(x*) − ∇F(x*)ᵀ(x − x*)] + [g(p) − g(x*) − λ*ᵀ(p − x*)]`
    ///
    /// Here `F = Σ f_i`, and `p` is `x` projected on the domain of `g`. Outside a constraint
    /// this stays finite, and the first bracket still counts the whole distance to `x*`.
    /// It is NaN for an `x` of another dimension.
    pub fn gap(&self, x: &[f64]) -> f64 {
        if x.len() != self.scales.len() {
            return f64::NAN;
        }
        self.smooth_gap(x) + self.regulariser_gap(x)
    }

    // `abs` removes a rounding error's sign and, unlike `max`, keeps a NaN.
    fn smooth_gap(&self, x: &[f64]) -> f64 {
        match &self.hessian {
            Some(hessian) => {
                let offset = || x.iter().zip(self.solution()).map(|(x, best)| x - best);
                let row = |k: usize| {
                    offset()
                        .zip(hessian.col_as_slice(k))
                        .map(|(offset, entry)| offset * entry)
                        .sum::<f64>()
                };
                0.5 * offset().enumerate().map(|(k, offset)| offset * row(k)).sum::<f64>().abs()
            }
            None => self.problem.divergence(self.solution(), &difference(x, self.solution())).abs(),
        }
    }

    fn regulariser_gap(&self, x: &[f64]) -> f64 {
        self.problem.regulariser().gap(x, self.solution(), self.subgradient()).abs()
    }

    /// `(1/m) Σ_i l(x_i) − l(x*)`: the numerator of the paper's relative loss.
    ///
    /// Unless the Hessian is cached, each agent's term is a pass over all the data. So above 128
    /// agents, the smooth part is estimated from 128 of them, picked by their distance to `x*`.
    pub fn mean_gap(&self, iterates: &Field) -> f64 {
        self.mean_gap_on(iterates, 1)
    }

    pub(crate) fn mean_gap_on(&self, iterates: &Field, threads: usize) -> f64 {
        if iterates.dimension() != self.scales.len() {
            return f64::NAN;
        }
        let regulariser_gaps: f64 = iterates.iter().map(|x| self.regulariser_gap(x)).sum();
        self.mean_smooth_gap(iterates, threads) + regulariser_gaps / iterates.count() as f64
    }

    fn mean_smooth_gap(&self, iterates: &Field, threads: usize) -> f64 {
        let agents = iterates.count();
        let total = if self.hessian.is_some() || agents <= SAMPLED_AGENTS {
            let threads = if self.gap_flops(agents) > PARALLEL_FLOPS { threads } else { 1 };
            ordered_sum(agents, threads, |agent| self.smooth_gap(&iterates[agent]))
        } else {
            self.sampled_smooth_gaps(iterates, threads)
        };
        total / agents as f64
    }

    /// Systematic sampling in proportion to the squared distance, which the gap nearly follows.
    fn sampled_smooth_gaps(&self, iterates: &Field, threads: usize) -> f64 {
        let size = |x: &[f64]| weighted_square(&self.scales, &difference(x, self.solution()));
        let running: Vec<_> = iterates
            .iter()
            .scan(0.0, |sum, x| Some(*sum + size(x)).inspect(|&next| *sum = next))
            .collect();
        let stride = running[running.len() - 1] / SAMPLED_AGENTS as f64;
        if !stride.is_normal() {
            return stride;
        }
        let ratio = |draw: usize| {
            let x = &iterates[running.partition_point(|&sum| sum < (draw as f64 + 0.5) * stride)];
            self.smooth_gap(x) / size(x)
        };
        stride * ordered_sum(SAMPLED_AGENTS, threads, ratio)
    }

    /// Roughly the flops of [`mean_gap`](Self::mean_gap).
    pub(crate) fn gap_flops(&self, agents: usize) -> u64 {
        match &self.hessian {
            Some(hessian) => (2 * agents * hessian.nrows().pow(2)) as u64,
            None => agents.min(SAMPLED_AGENTS) as u64 * self.pass_flops,
        }
    }
}

/// `Σ term(index)`, added in an order that does not depend on the threads.
fn ordered_sum(count: usize, threads: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
    let size = count.div_ceil(SUM_PARTS);
    let part = |part: usize| (part * size..count.min((part + 1) * size)).map(&term).sum::<f64>();
    if threads > 1 {
        (0..SUM_PARTS).into_par_iter().map(part).collect::<Vec<_>>().into_iter().sum()
    } else {
        (0..SUM_PARTS).map(part).sum()
    }
}
