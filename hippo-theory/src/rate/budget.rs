//! How much work a rate may take.

use std::cell::Cell;
use std::hint::black_box;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use faer::Mat;
use hippo_core::unstable::stop_if_cancelled;

use crate::obstacle::{NotApplicable, Obstacle, require};

/// The flops that a rate may take when no clock limits it: about half a minute on one core.
const DEFAULT_FLOPS: f64 = 2e12;
/// A few seconds' work.
const DEAR_FLOPS: f64 = 0.1 * DEFAULT_FLOPS;
/// Work below this is never refused, however slow the machine.
const NEGLIGIBLE_FLOPS: f64 = 1e8;
/// The matrices of this order take 7 GB.
const LARGEST_ORDER: usize = 8_000;
/// The part of a matrix product's speed that whole computations reach.
const EFFICIENCY: f64 = 0.6;

/// The dense matrices of the iteration's order that a rate holds at its peak.
const MATRICES: f64 = 14.0;
/// The time limit that is suggested allows for a machine this many times slower than the estimate.
const SLOW_MACHINE: f64 = 3.0;

/// What a caller allows each rate.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Limits {
    pub time: Option<Duration>,
    pub bytes: Option<u64>,
    /// What earlier stages have taken of a longer limit.
    pub used: Duration,
}

impl Limits {
    /// When the time ends, if it starts now.
    pub fn deadline(self) -> Option<Instant> {
        /// Stands for a limit that is beyond the clock's range.
        const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        self.time.map(|limit| Instant::now() + limit.min(YEAR))
    }
}

/// A deadline, or else a fixed amount of work, which gives the same result on every machine.
pub(super) struct Budget {
    deadline: Option<Instant>,
    spent: Cell<f64>,
    limits: Limits,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self { deadline: limits.deadline(), spent: Cell::new(0.0), limits }
    }

    /// This budget, with some work set aside for later.
    pub fn less(&self, flops: f64) -> Self {
        let earlier = |deadline: Instant| {
            deadline.checked_sub(Duration::from_secs_f64(seconds_for(flops))).unwrap_or(deadline)
        };
        Self {
            deadline: self.deadline.map(earlier),
            spent: Cell::new(self.spent.get() + flops),
            limits: self.limits,
        }
    }

    /// Whether this much work is worth avoiding. It never is if the caller has offered time for it.
    pub fn is_dear(&self, flops: f64) -> bool {
        self.deadline.is_none() && flops > DEAR_FLOPS
    }

    /// Whether this much more work fits.
    pub fn fits(&self, flops: f64) -> bool {
        stop_if_cancelled();
        match self.deadline {
            None => self.spent.get() + flops <= DEFAULT_FLOPS,
            Some(_) if self.spent.get() + flops <= NEGLIGIBLE_FLOPS => true,
            Some(deadline) => {
                seconds_for(flops)
                    <= deadline.saturating_duration_since(Instant::now()).as_secs_f64()
            }
        }
    }

    /// Refuses a computation on matrices of this `order` that would not fit, and says what it needs.
    pub fn admit(&self, order: usize, flops: f64) -> Result<(), NotApplicable> {
        require(
            order <= LARGEST_ORDER,
            Obstacle::Size,
            format_args!(
                "the iteration has {order} coordinates, and its matrices pass the memory limit above {LARGEST_ORDER}"
            ),
        )?;
        self.admit_sparse(order, MATRICES * (order * order * size_of::<f64>()) as f64, flops)
    }

    /// The same for one that takes this many `bytes`, whatever its order.
    pub fn admit_sparse(&self, order: usize, bytes: f64, flops: f64) -> Result<(), NotApplicable> {
        require(
            self.limits.bytes.is_none_or(|limit| bytes <= limit as f64),
            Obstacle::Size,
            format_args!(
                "the iteration has {order} coordinates, and needs about {:.1} GB of memory, which is more than is free for it",
                bytes / 1e9
            ),
        )?;
        match self.fits(flops) {
            true => Ok(()),
            false => {
                Err(self.refusal(&format!("the iteration has {order} coordinates and"), flops))
            }
        }
    }

    /// Counts a piece of work, unless it does not fit.
    pub fn spend(&self, flops: f64) -> Result<(), NotApplicable> {
        if !self.fits(flops) {
            return Err(
                self.refusal("it was not done in time, and", 2.0 * (self.spent.get() + flops))
            );
        }
        self.spent.set(self.spent.get() + flops);
        Ok(())
    }

    fn refusal(&self, opening: &str, flops: f64) -> NotApplicable {
        /// Time to read the data and find the optimum.
        const SET_UP: f64 = 10.0;
        if self.deadline.is_none() {
            return Obstacle::Size.because(format_args!(
                "{opening} needs more work than the default limit; ‹hippo rate› with ‹time_limit› allows it"
            ));
        }
        let seconds = (seconds_for(flops) + self.limits.used.as_secs_f64()).ceil();
        Obstacle::Size.because(format_args!(
            "{opening} needs about {seconds} s; ‹time_limit = {}› allows it",
            10.0 * ((SLOW_MACHINE * seconds + SET_UP) / 10.0).ceil()
        ))
    }
}

/// How long this many flops take here, from the speed of one small product.
fn seconds_for(flops: f64) -> f64 {
    const ORDER: usize = 256;
    static SPEED: OnceLock<f64> = OnceLock::new();
    let measure = || {
        let matrix = Mat::from_fn(ORDER, ORDER, |row, column| ((row + column) as f64).sin());
        let time = |_| {
            let began = Instant::now();
            black_box(&matrix * &matrix);
            began.elapsed().as_secs_f64()
        };
        EFFICIENCY * product_flops(ORDER) / (0..8).map(time).fold(f64::INFINITY, f64::min)
    };
    flops / SPEED.get_or_init(measure)
}

/// The flops in a product of two square matrices.
pub(super) fn product_flops(order: usize) -> f64 {
    2.0 * (order as f64).powi(3)
}
