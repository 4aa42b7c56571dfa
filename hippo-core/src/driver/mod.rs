//! Runs a method, measures it, and decides when to stop.

mod convergence;
mod goal;
mod measurement;
mod method;
mod monitor;
mod noise_floor;
mod outcome;
mod schedule;
mod spacing;
mod stall;
mod watch;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use convergence::{Confirmation, Progress};
pub use goal::Goal;
pub use method::{Method, Mode, StepKind, Variable};
pub use monitor::Monitor;
pub use outcome::{Point, Run, Standard, Status};
pub use spacing::Spacing;
pub use watch::{GapWatch, Proved};

use crate::instance::Instance;
use crate::linalg::Field;
use crate::reference::Reference;
use crate::support::{Error, Result, same_size, stop_if_cancelled};
use measurement::Measurement;
use schedule::Schedule;
use spacing::CheckSpacing;

/// Checks are this part of the rounds so far apart, so `T` rounds need `O(log T)` of them.
const CHECK_SPACING: u64 = 64;
/// The default budget, in wakings of each agent.
const DEFAULT_WAKINGS: u64 = 100_000;

/// The loop around any [`Method`]: it draws who wakes, measures each [`Point`], and stops with a [`Status`].
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Driver<'a> {
    instance: &'a Instance,
    stop: Stop<'a>,
    rounds: u64,
    tol: f64,
    check_every: Option<u64>,
    time_limit: Option<Duration>,
    interrupt: Option<&'a AtomicBool>,
    is_warm: bool,
}

type Scorer<'a> = dyn FnMut(&mut Point, &dyn Method, &[f64]) + 'a;

/// What the tolerance bounds.
#[derive(Debug, Clone, Copy)]
enum Stop<'a> {
    Loss(&'a Reference),
    Residual,
    Gap,
}

impl<'a> Driver<'a> {
    /// The default tolerance.
    pub const DEFAULT_TOL: f64 = 1e-10;

    /// The default budget on `instance`: about 100,000 wakings per agent.
    pub fn default_rounds(instance: &Instance) -> u64 {
        instance.epoch().saturating_mul(DEFAULT_WAKINGS).min(i64::MAX as u64)
    }

    /// A driver that measures the relative loss, with the default budget and tolerance.
    pub fn new(instance: &'a Instance, reference: &'a Reference) -> Self {
        Self { stop: Stop::Loss(reference), ..Self::without_reference(instance) }
    }

    /// A driver that stops once the agents have proved their solution right, by a [`GapBound`](crate::GapBound).
    /// It never calls the centralised solver, and its costs include the sums of that proof. It measures the residual.
    pub fn on_gap(instance: &'a Instance) -> Self {
        Self { stop: Stop::Gap, ..Self::without_reference(instance) }
    }

    /// A driver that measures the [`residual`](Point::residual), and so needs no optimum.
    pub fn without_reference(instance: &'a Instance) -> Self {
        Self {
            instance,
            stop: Stop::Residual,
            rounds: Self::default_rounds(instance),
            tol: Self::DEFAULT_TOL,
            check_every: None,
            time_limit: None,
            interrupt: None,
            is_warm: false,
        }
    }

    /// Sets the budget of rounds.
    pub fn with_rounds(self, rounds: u64) -> Self {
        Self { rounds, ..self }
    }

    /// Stops at this relative loss or residual, once the solution is right to it too. With 0, only the
    /// budget or divergence ends the run.
    pub fn with_tol(self, tol: f64) -> Self {
        Self { tol, ..self }
    }

    /// Measures at a fixed interval. By default checks are an epoch apart, or 1/64 of the
    /// rounds so far if that is more; costly ones may be up to 1/2 apart. The trace keeps only
    /// measurements that are 1/64 of the rounds apart; an observer sees them all.
    pub fn with_check_every(self, rounds: u64) -> Self {
        Self { check_every: Some(rounds), ..self }
    }

    /// Ends the run after the round in which this much wall-clock time has passed, with [`Status::TimeLimit`].
    pub fn with_time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Ends the run after the round in which `flag` is set, with [`Status::Interrupted`].
    pub fn with_interrupt(self, flag: &'a AtomicBool) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Measures the loss against that of the zero start, so that a warm start is asked for no more digits than a cold one.
    #[doc(hidden)]
    pub fn after_warm_start(self) -> Self {
        Self { is_warm: true, ..self }
    }

    /// Runs `method` to its end. It must have been made for the driver's instance.
    ///
    /// The relative loss is relative to where the method stands, and its costs run on. So to see one
    /// run from the zero start, use a new method with a larger budget.
    pub fn run(&self, method: &mut dyn Method) -> Result<Run> {
        self.run_observed(method, |_, _| {})
    }

    /// Runs `method`, and shows the observer each measurement and the method as it then is.
    pub fn run_observed(
        &self,
        method: &mut dyn Method,
        mut observer: impl FnMut(&Point, &dyn Method),
    ) -> Result<Run> {
        let observer =
            &mut |point: &mut Point, method: &dyn Method, _: &[f64]| observer(point, method);
        self.run_doubting_floors(method, observer, &|_| Ok(Some(Status::NoiseFloor)))
    }

    /// The same, with an observer that also sees the solution, and may add its scores to the point. When the trace looks like a noise floor, `confirm` gives the status, or `None` for the run to go on.
    #[doc(hidden)]
    pub fn run_doubting_floors(
        &self,
        method: &mut dyn Method,
        observer: &mut Scorer<'_>,
        confirm: &dyn Fn(&[Point]) -> Result<Option<Status>>,
    ) -> Result<Run> {
        let began = Instant::now();
        if self.check_every == Some(0) {
            return Err(Error::out_of_range("the interval between checks", 0, "at least 1 round"));
        }
        let mut solution = self.checked_solution(method)?;
        let mut iterates = method.iterates().clone();
        if method.instance().is_some_and(|own| !own.is_same(self.instance)) {
            return Err(Error::Foreign { what: "method" });
        }
        let (reference, watch) = match self.stop {
            Stop::Loss(reference) => (Some(reference), None),
            Stop::Residual => (None, None),
            Stop::Gap => (None, Some(GapWatch::new(self.instance, method, self.tol)?)),
        };
        let cold = self.is_warm.then(|| Field::zeros(iterates.count(), iterates.dimension()));
        let start = cold.as_ref().unwrap_or(&iterates);
        let mut measurement = Measurement::new(self.instance, reference, start)?;
        solution = measurement.admit(solution, self.tol)?;
        let mut monitor =
            Monitor::new(self.instance, self.rounds, self.tol)?.with_scale(measurement.scale());
        let mut schedule = Schedule::new(self.instance, watch);
        let mut spacing = CheckSpacing::new(self.instance, &measurement, self.tol);

        let mut round = 0;
        let mut seconds = 0.0;
        loop {
            let proved = schedule.watch.as_ref().and_then(GapWatch::proved).cloned();
            let current = match &proved {
                Some(proved) => proved.solution.clone(),
                None => measurement.admit(self.checked_solution(method)?, self.tol)?,
            };
            let (time, costs) = (schedule.time, schedule.costs(method));
            let mut point = Point { round, time, costs, ..measurement.measure(method, &current) };
            if point.is_finite() {
                observer(&mut point, method, &current);
                solution = current;
                iterates.blocks.clone_from(&method.iterates().blocks);
            }
            let mut status = monitor.record(point, |progress| match self.stop {
                Stop::Gap => proved.is_some() && progress.bears_out_a_proof(),
                _ => measurement.has_converged(progress, &solution, &iterates),
            });
            if status == Some(Status::NoiseFloor) {
                status = confirm(monitor.trace())?
                    .or((round >= self.rounds).then_some(Status::RoundLimit));
            }
            if let Some(status) = status.or_else(|| self.halt(began)) {
                let bound = match proved.filter(|proved| proved.solution == solution) {
                    Some(proved) => Ok(proved.bound),
                    None => measurement.gap_bound(&solution),
                };
                let run = monitor.close(status, solution, bound, iterates, seconds);
                return Ok(Run { reference: measurement.standard(), ..run });
            }
            schedule.watch.iter_mut().for_each(GapWatch::reopen);
            let batch =
                self.check_every.unwrap_or_else(|| spacing.after(&point)).min(self.rounds - round);
            let started = Instant::now();
            round += schedule.advance(method, batch, || self.halt(began).is_some())?;
            seconds += started.elapsed().as_secs_f64();
        }
    }

    /// Why a run that `began` then must stop now, if it must.
    fn halt(&self, began: Instant) -> Option<Status> {
        stop_if_cancelled();
        if self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Status::Interrupted);
        }
        self.time_limit.filter(|&limit| began.elapsed() >= limit).map(|_| Status::TimeLimit)
    }

    /// The method's solution, or an error if it or the iterates do not fit the instance.
    fn checked_solution(&self, method: &dyn Method) -> Result<Vec<f64>> {
        let iterates = method.iterates();
        let solution = method.solution();
        same_size("agents in the method", self.instance.agents(), iterates.count())?;
        same_size("features in the method", self.instance.dimension(), iterates.dimension())?;
        same_size("features in the method's solution", self.instance.dimension(), solution.len())?;
        Ok(solution)
    }
}

#[cfg(test)]
mod tests;
