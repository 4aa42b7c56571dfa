//! Measures a method against the optimum, or by its residual.

use std::borrow::Cow;

use super::convergence::Yardstick;
use super::{Confirmation, Method, Point, Progress, Standard};
use crate::gap::{GapBound, Unbounded};
use crate::instance::Instance;
use crate::linalg::{Field, norm};
use crate::reference::{Reference, Residual};
use crate::support::{Result, non_negative};

pub(super) enum Measurement<'a> {
    Loss(Box<RelativeLoss<'a>>),
    Residual { residual: Box<Residual>, confirmation: Box<Confirmation> },
}

pub(super) struct RelativeLoss<'a> {
    yardstick: Yardstick<'a>,
    divisor: f64,
    /// The agents' start, for as long as the reference may be corrected.
    start: Option<Field>,
    threads: usize,
}

impl RelativeLoss<'_> {
    fn reference(&self) -> &Reference {
        &self.yardstick.reference
    }
}

/// The gap at the `start`; or if that is optimal, the objective or 1.
fn divisor(reference: &Reference, start: &Field, threads: usize) -> Result<f64> {
    let initial_gap = non_negative("the loss at the start", reference.mean_gap_on(start, threads))?;
    let mut scales = [initial_gap, reference.objective().abs()].into_iter();
    Ok(scales.find(|scale| scale.is_normal()).unwrap_or(1.0))
}

impl<'a> Measurement<'a> {
    pub fn new(
        instance: &Instance,
        reference: Option<&'a Reference>,
        start: &Field,
    ) -> Result<Self> {
        let Some(reference) = reference else {
            return Ok(Self::Residual {
                residual: Box::new(Residual::new(instance.problem())),
                confirmation: Box::new(Confirmation::new(instance.problem())),
            });
        };
        reference.check(instance)?;
        Ok(Self::Loss(Box::new(RelativeLoss {
            yardstick: Yardstick::new(Cow::Borrowed(reference)),
            divisor: divisor(reference, start, instance.threads())?,
            start: (!reference.is_proved()).then(|| start.clone()),
            threads: instance.threads(),
        })))
    }

    /// A method's `solution`, moved into any constraint that it misses. If it beats the reference, that is corrected.
    pub fn admit(&mut self, solution: Vec<f64>, tolerance: f64) -> Result<Vec<f64>> {
        let loss = match self {
            Self::Loss(loss) => loss,
            Self::Residual { residual, .. } => return Ok(residual.feasible(solution)),
        };
        let solution = loss.reference().problem().feasible(solution, loss.reference().scales());
        if let Some(start) = &loss.start
            && loss.yardstick.correct_by(&solution, tolerance)
        {
            loss.divisor = divisor(loss.reference(), start, loss.threads)?;
        }
        Ok(solution)
    }

    pub fn measure(&self, method: &dyn Method, solution: &[f64]) -> Point {
        let iterates = method.iterates();
        let blank = Point { setup_rounds: method.setup_rounds(), ..Point::default() };
        match self {
            _ if !norm(solution).is_finite() => blank,
            Self::Loss(loss) => Point {
                relative_loss: Some(loss.reference().problem().finite_error(
                    loss.reference().mean_gap_on(iterates, loss.threads) / loss.divisor,
                )),
                consensus_error: mean_square(iterates, &iterates.mean()).sqrt(),
                squared_distance: Some(mean_square(iterates, loss.reference().solution())),
                ..blank
            },
            Self::Residual { residual, .. } => {
                let (residual, consensus_error) =
                    residual.measure(solution, &residual.sums(solution, iterates));
                Point { residual: Some(residual), consensus_error, ..blank }
            }
        }
    }

    pub fn has_converged(
        &mut self,
        progress: Progress,
        solution: &[f64],
        iterates: &Field,
    ) -> bool {
        match self {
            Self::Loss(loss) => loss.yardstick.has_converged(
                progress,
                loss.divisor,
                solution,
                iterates,
                loss.threads,
            ),
            Self::Residual { confirmation, .. } => {
                confirmation.has_converged(progress, solution, iterates)
            }
        }
    }

    pub fn gap_bound(&self, solution: &[f64]) -> Result<GapBound, Unbounded> {
        match self {
            Self::Loss(loss) => loss.reference().gap_bound_at(solution),
            Self::Residual { confirmation, .. } => confirmation.gap_bound(solution),
        }
    }

    pub fn standard(&self) -> Option<Standard> {
        match self {
            Self::Loss(loss) => Some(loss.reference().into()),
            Self::Residual { confirmation, .. } => confirmation.standard(),
        }
    }

    /// How large an error may be in an ordinary transient.
    pub fn scale(&self) -> f64 {
        match self {
            Self::Loss(loss) => loss.reference().objective().abs() / loss.divisor,
            Self::Residual { .. } => 1.0,
        }
    }

    /// Roughly the flops of one measurement.
    pub fn flops(&self, instance: &Instance) -> u64 {
        match self {
            Self::Loss(loss) => loss.reference().gap_flops(instance.agents()),
            Self::Residual { .. } => {
                instance.problem().losses().map(|loss| loss.flops().gradient).sum()
            }
        }
    }
}

/// The mean of `‖x_i − centre‖²`.
fn mean_square(iterates: &Field, centre: &[f64]) -> f64 {
    let square =
        |x: &[f64]| x.iter().zip(centre).map(|(x, centre)| (x - centre).powi(2)).sum::<f64>();
    iterates.iter().map(square).sum::<f64>() / iterates.count() as f64
}
