//! Measures a method against the optimum, or by its residual.

use super::{Confirmation, Method, Point, Progress};
use crate::instance::Instance;
use crate::linalg::{Field, norm};
use crate::reference::{Reference, Residual};
use crate::support::{Result, non_negative};

pub(super) enum Measurement<'a> {
    Loss { reference: &'a Reference, divisor: f64, threads: usize },
    Residual { residual: Box<Residual>, confirmation: Box<Confirmation> },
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
        let initial_gap = non_negative(
            "the loss at the start",
            reference.mean_gap_on(start, instance.threads()),
        )?;
        let divisor = [initial_gap, reference.objective().abs()]
            .into_iter()
            .find(|scale| scale.is_normal())
            .unwrap_or(1.0);
        Ok(Self::Loss { reference, divisor, threads: instance.threads() })
    }

    pub fn measure(&self, method: &dyn Method, solution: &[f64]) -> Point {
        let iterates = method.iterates();
        let blank = Point {
            costs: method.costs(),
            setup_rounds: method.setup_rounds(),
            ..Point::default()
        };
        match self {
            _ if !norm(solution).is_finite() => blank,
            Self::Loss { reference, divisor, threads } => Point {
                relative_loss: Some(reference.mean_gap_on(iterates, *threads) / divisor),
                consensus_error: mean_square(iterates, &iterates.mean()).sqrt(),
                squared_distance: Some(mean_square(iterates, reference.solution())),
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
            Self::Loss { reference, divisor, threads } => {
                progress.has_converged(reference, *divisor, solution, iterates, *threads)
            }
            Self::Residual { confirmation, .. } => confirmation.has_converged(progress, solution),
        }
    }

    /// How large an error may be in an ordinary transient.
    pub fn scale(&self) -> f64 {
        match self {
            Self::Loss { reference, divisor, .. } => reference.objective().abs() / divisor,
            Self::Residual { .. } => 1.0,
        }
    }

    /// Roughly the flops of one measurement.
    pub fn flops(&self, instance: &Instance) -> u64 {
        match self {
            Self::Loss { reference, .. } => reference.gap_flops(instance.agents()),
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
