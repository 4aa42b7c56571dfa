//! The stopping rules, and the trace.

use super::noise_floor::FloorTest;
use super::stall::{LevelTest, StallTest};
use super::{CHECK_SPACING, Point, Progress, Run, Status};
use crate::gap::{GapBound, Unbounded};
use crate::instance::Instance;
use crate::linalg::Field;
use crate::reference::Motion;
use crate::support::{Result, non_negative};

/// An error this many times its natural scale will not come back, unless the loss is exponential.
const DIVERGENCE: f64 = 1e20;

/// Keeps a run's measurements and says when it ends. The [`Driver`](super::Driver) has one, and
/// so does a loop that cannot use the driver, such as one spread over processes.
pub struct Monitor {
    rounds: u64,
    tolerance: f64,
    ceiling: f64,
    stall: StallTest,
    level: LevelTest,
    floor: Option<FloorTest>,
    trace: Vec<Point>,
    last: Point,
}

crate::support::opaque_debug!(Monitor);

impl Monitor {
    /// A monitor for this budget and tolerance. With a tolerance of 0 a run never stops early.
    pub fn new(instance: &Instance, rounds: u64, tolerance: f64) -> Result<Self> {
        let tolerance = non_negative("the tolerance", tolerance)?;
        Ok(Self {
            rounds,
            tolerance,
            ceiling: if instance.problem().has_curvature_bound() {
                DIVERGENCE
            } else {
                f64::INFINITY
            },
            stall: StallTest::new(instance),
            level: LevelTest::new(instance),
            floor: FloorTest::new(instance),
            trace: Vec::new(),
            last: Point::default(),
        })
    }

    /// Waits longer before it puts a lack of progress down to rounding, as a run on asynchronous processes needs.
    pub fn for_erratic_errors(self) -> Self {
        Self { level: self.level.for_erratic_errors(), ..self }
    }

    /// Allows for errors whose natural scale is above 1.
    pub(super) fn with_scale(self, scale: f64) -> Self {
        Self { ceiling: self.ceiling * scale.max(1.0), ..self }
    }

    /// Records a measurement, unless it is not finite, and returns the status if the run is over.
    pub fn record(
        &mut self,
        point: Point,
        has_converged: impl FnOnce(Progress) -> bool,
    ) -> Option<Status> {
        if !point.is_finite() {
            return Some(Status::Diverged);
        }
        if self.trace.last().is_none_or(|kept| {
            point.round > kept.round && point.round - kept.round >= kept.round / CHECK_SPACING
        }) {
            self.trace.push(point);
        }
        self.last = point;
        // A run stands still during its set-up, which is no stall.
        let age = point.setup_rounds.map(|setup| point.round.saturating_sub(setup));
        let error = point.error();
        let may_stop = self.tolerance > 0.0;
        let is_level = age.is_some_and(|age| self.level.is_level(age, error));
        let has_stalled = may_stop && age.is_some_and(|age| self.stall.has_stalled(age, error));
        let motion = match () {
            () if is_level || has_stalled => Motion::Level,
            () if point.round == 0 => Motion::AtStart,
            () => Motion::Moving,
        };
        let progress = Progress { error, tolerance: self.tolerance, motion, has_stalled };
        match age.filter(|_| may_stop) {
            _ if error > self.ceiling => Some(Status::Diverged),
            _ if may_stop && has_converged(progress) => Some(Status::Converged),
            Some(age) if self.floor.as_mut().is_some_and(|floor| floor.is_reached(age, error)) => {
                Some(Status::NoiseFloor)
            }
            _ if has_stalled => Some(Status::Stalled),
            _ => (point.round >= self.rounds).then_some(Status::RoundLimit),
        }
    }

    /// The measurements kept so far.
    pub fn trace(&self) -> &[Point] {
        &self.trace
    }

    /// The run, given the solution, its bound and the iterates at the last finite measurement.
    pub fn close(
        mut self,
        status: Status,
        solution: Vec<f64>,
        gap_bound: Result<GapBound, Unbounded>,
        iterates: Field,
        solve_seconds: f64,
    ) -> Run {
        self.trace.pop_if(|kept| kept.round == self.last.round);
        self.trace.push(self.last);
        let Self { last, trace, .. } = self;
        Run { status, last, solution, gap_bound, reference: None, iterates, trace, solve_seconds }
    }
}
