//! The centralised optimum, and distances to it.

mod accelerated;
mod accuracy;
mod careful;
mod distance;
mod newton;
mod on_face;
mod residual;
mod scaled;
mod separation;
mod working_set;

use std::sync::Arc;

use faer::Mat;

pub(crate) use accuracy::{Accuracy, Motion, Optimum, ROUNDING, allows_rounding};
use newton::{Hessians, TooWide};
pub use residual::Residual;
use scaled::{Candidate, Scaled};
use working_set::WorkingSets;

use crate::gap::{Floor, GapBound, Prover, TIGHT, Unbounded, Uncertainty};
use crate::instance::Instance;
use crate::linalg::{Cholesky, DENSE_LIMIT, Enclosure, add_scaled};
use crate::problem::Problem;
use crate::problem::prox::sum;
use crate::support::{Error, Result};

/// With a relative error above this, a reference would mislead at any usual tolerance.
const USELESS: f64 = 1e-3;
/// The checks, of 25 steps each, that the solver for wide problems gets from a point near the optimum.
const CHECKS_NEARBY: usize = 4;
/// A generous bound on the relative rounding in a sum over all rows.
const OBJECTIVE_ROUNDING: f64 = 1e-9;
/// A gap of this part of the objective proves the optimum, beside what this relative error in the point explains.
const PROVED: f64 = 10.0 * TIGHT;
const POINT_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// With a smaller scaled eigenvalue, a product with the Hessian loses too many digits to measure a gap.
const LEAST_EIGENVALUE: f64 = 1e-12;

/// The optimum `x*` of a problem, computed with all data in one place.
#[derive(Clone)]
pub struct Reference {
    problem: Problem,
    optimum: Candidate,
    /// Its subgradient, split among the summands of `g`.
    multipliers: Vec<Vec<f64>>,
    objective: f64,
    /// The Hessian of `Σ f_i`, if it is constant and small.
    hessian: Option<Mat<f64>>,
    scales: Vec<f64>,
    pub(crate) accuracy: Accuracy,
    pass_flops: u64,
    proof: Result<Proof, Unbounded>,
}

/// What the gap says of a reference.
#[derive(Clone)]
struct Proof {
    prover: Arc<Prover>,
    /// At the reference's solution.
    objective: Enclosure,
    floor: Floor,
}

crate::support::opaque_debug!(Reference);

impl Reference {
    /// Solves by proximal Newton in coordinates scaled by the curvature; for wide data with an ℓ1 term, on
    /// working sets of the features. Where that would need a matrix of over 1,024 features, it takes an
    /// accelerated proximal gradient method that forms none. If the [gap](Self::gap_bound) does not prove the result,
    /// more careful steps follow.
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
        let is_far = problem.rough_objective(&origin) < problem.rough_objective(solution);
        Self::from_start(&scaled, if is_far { origin } else { solution.to_vec() }, CHECKS_NEARBY)
    }

    /// The optimum against which a small residual is confirmed. A loss that is not quadratic has flat
    /// valleys, where the solver would stop with the run; so unless it has a proof, it starts afresh if it can afford to.
    pub(crate) fn to_confirm(problem: &Problem, solution: &[f64]) -> Self {
        let near = Self::near(problem, solution);
        if near.is_proved() || problem.is_quadratic() || problem.dimension() > DENSE_LIMIT {
            return near;
        }
        let scaled = Scaled::new(problem);
        let afresh = Self::from_start(&scaled, scaled.start(), CHECKS_NEARBY);
        if afresh.objective < near.objective { afresh } else { near }
    }

    /// This reference of a smooth problem, as if its solver had stopped at `x`.
    #[doc(hidden)]
    pub fn stopped_at(mut self, x: Vec<f64>) -> Self {
        self.optimum.imbalance = self.problem.gradient(&x);
        self.objective = self.problem.objective(&x);
        self.optimum.x = x;
        self.proof = Err(Unbounded::OwnLoss);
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
        let prover = Prover::of(problem).map(Arc::new);
        let quick = Self::at(scaled, optimum, hessian, prover, Floor::ZERO);
        match quick.proof.clone() {
            Ok(proof) if !quick.is_proved() && proof.objective.upper().is_finite() => {
                quick.refined(scaled, proof)
            }
            _ => quick,
        }
    }

    /// The reference with this `optimum`. Its proof builds on a `floor` that is known.
    fn at(
        scaled: &Scaled,
        optimum: Candidate,
        hessian: Option<Mat<f64>>,
        prover: Result<Arc<Prover>, Unbounded>,
        floor: Floor,
    ) -> Self {
        let problem = &scaled.problem;
        let g = problem.regulariser();
        let mut multipliers = sum::split(g, &optimum.x, &optimum.subgradient, &scaled.scales);
        multipliers.iter_mut().for_each(|it| scaled.agree_on_sums(it));
        let mut reference = Self {
            problem: problem.clone(),
            multipliers,
            objective: problem.objective(&optimum.x),
            optimum,
            hessian,
            scales: scaled.scales.clone(),
            accuracy: Accuracy::default(),
            pass_flops: distance::pass_flops(problem),
            proof: Err(Unbounded::OwnLoss),
        };
        let fall = reference.excess(&scaled.start());
        reference.accuracy = scaled.accuracy(&reference.optimum, reference.objective, fall);
        reference.proof = prover.map(|prover| {
            let enough = reference.accuracy.floor(f64::EPSILON);
            let (objective, found) = prover.prove(&reference.optimum.x, enough);
            Proof { prover, objective, floor: floor.raised_to(found) }
        });
        reference
    }

    /// The reference that careful steps lead to from this one.
    fn refined(self, scaled: &Scaled, Proof { prover, floor, .. }: Proof) -> Self {
        let problem = &scaled.problem;
        let candidate = |x: &[f64]| {
            let mut imbalance = prover.gradient(x, &prover.survey(x));
            let subgradient = scaled.forward_backward(x, &imbalance, 1.0).1;
            add_scaled(&mut imbalance, 1.0, &subgradient);
            scaled.candidate(x.to_vec(), subgradient, imbalance)
        };
        let is_proved = |x: &[f64], objective: f64, floor: Floor| {
            proves(objective, floor, &scaled.accuracy(&candidate(x), objective, objective))
        };
        let (x, floor) = careful::solve(problem, &prover, (self.optimum.x, floor), is_proved);
        let optimum = candidate(&x);
        let is_definite =
            |it: &Mat<f64>| Cholesky::new(it.nrows()).try_factor(it, -LEAST_EIGENVALUE);
        let hessian = self.hessian.filter(|it| problem.pool().holds_everywhere(is_definite(it)));
        Self::at(scaled, optimum, hessian, Ok(prover), floor)
    }

    /// Why this is no optimum. Far out on an unbounded objective the relative residual is small,
    /// but the gap of another point is then not the fall from it.
    fn flaw(&self, start: &[f64]) -> Option<Error> {
        if !(self.objective.is_finite() && self.residual().is_finite()) {
            return Some(Error::Overflow);
        }
        if self.is_proved() {
            return None;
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

    /// A proved bound on how far its objective is above the true optimum.
    pub fn gap_bound(&self) -> Result<GapBound, Unbounded> {
        let Proof { objective, floor, .. } = self.proof.as_ref().map_err(|&cause| cause)?;
        GapBound::between(*objective, *floor)
    }

    /// The same for any feasible `x`.
    pub(crate) fn gap_bound_at(&self, x: &[f64]) -> Result<GapBound, Unbounded> {
        let Proof { prover, floor, .. } = self.proof.as_ref().map_err(|&cause| cause)?;
        GapBound::between(prover.objective(x, &prover.survey(x)), *floor)
    }

    /// Whether the rigorous sums allow that `x` is within this of the reference. On badly conditioned data they
    /// see what the [`excess`](Self::excess) loses to rounding.
    pub(crate) fn may_be_within(&self, x: &[f64], allowance: f64) -> bool {
        let Ok(Proof { prover, objective, .. }) = &self.proof else { return true };
        (prover.objective(x, &prover.survey(x)) - *objective).lower() <= allowance
    }

    /// As [`Uncertainty::of`], with fewer passes over the rows.
    #[doc(hidden)]
    pub fn uncertainty(&self, solution: &[f64], gap: f64) -> Option<Uncertainty> {
        Uncertainty::by(&self.proof.as_ref().ok()?.prover, solution, gap)
    }

    /// Whether the gap shows it to be optimal to rounding.
    #[doc(hidden)]
    pub fn is_proved(&self) -> bool {
        self.proof.as_ref().is_ok_and(|it| proves(it.objective.upper(), it.floor, &self.accuracy))
    }

    /// The curvature scale of each coordinate.
    pub(crate) fn scales(&self) -> &[f64] {
        &self.scales
    }
}

fn proves(objective: f64, floor: Floor, accuracy: &Accuracy) -> bool {
    objective - floor.value <= PROVED * floor.value + accuracy.floor(POINT_ROUNDING)
}
