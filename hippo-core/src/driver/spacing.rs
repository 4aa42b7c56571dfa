//! When to measure next.

use serde::{Deserialize, Serialize};

use super::measurement::Measurement;
use super::{CHECK_SPACING, Point};
use crate::instance::Instance;

/// A measurement of more flops than this is made only as often as the rounds pay for it.
const COSTLY_CHECK: u64 = 1_000_000;
/// The rounds between two such measurements should take this many times its flops.
const WORK_PER_CHECK: u64 = 16;
/// They are still at most the rounds so far, over this, apart.
const WIDEST_SPACING: u64 = 2;
/// Once the error meets the tolerance, they are at most the rounds so far over this apart.
const SPACING_AT_THE_END: u64 = 16;
/// An end that seems further off than this part of the rounds so far may come sooner, since rates vary.
const FAR_OFF: f64 = 0.2;
/// The next measurement then comes this part of the way.
const SHORT_AIM: f64 = 0.7;

/// After round `t`, the next measurement is at most `max(least, t/share)` rounds later.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Spacing {
    pub least: u64,
    pub share: Option<u64>,
}

/// The default spacing of checks. It follows counted flops, not the clock, so runs repeat.
pub(super) struct CheckSpacing {
    epoch: u64,
    check_flops: u64,
    tolerance: f64,
    first: Option<Point>,
    last: Option<Point>,
}

impl CheckSpacing {
    pub fn new(instance: &Instance, measurement: &Measurement<'_>, tolerance: f64) -> Self {
        Self {
            epoch: instance.epoch(),
            check_flops: measurement.flops(instance),
            tolerance,
            first: None,
            last: None,
        }
    }

    /// A bound on what [`after`](Self::after) gives.
    pub fn widest(&self) -> Spacing {
        let share = if self.check_flops >= COSTLY_CHECK { WIDEST_SPACING } else { CHECK_SPACING };
        Spacing { least: self.epoch, share: Some(share) }
    }

    pub fn after(&mut self, point: &Point) -> u64 {
        let usual = self.epoch.max(point.round / CHECK_SPACING);
        let first = *self.first.get_or_insert(*point);
        let Some(last) = self.last.replace(*point).filter(|_| self.check_flops >= COSTLY_CHECK)
        else {
            return usual;
        };
        let rounds = (point.round - last.round).max(1);
        let round_flops = point.costs.cached_flops.saturating_sub(last.costs.cached_flops) / rounds;
        let paid_for = WORK_PER_CHECK * self.check_flops / round_flops.max(1);
        let wait = paid_for.min(point.round / WIDEST_SPACING);

        // An error that oscillates may have risen since the last check, so the rate of the whole run counts too.
        let to_end = self.rounds_to_end(&last, point).min(self.rounds_to_end(&first, point));
        usual.max(wait.min(to_end))
    }

    /// When the run could end, if the error goes on falling at its rate since the `last` point.
    fn rounds_to_end(&self, last: &Point, point: &Point) -> u64 {
        if point.error() <= self.tolerance {
            // Only the solution's own test is left.
            return point.round / SPACING_AT_THE_END;
        }
        let rate = (last.error() / point.error()).ln() / (point.round - last.round) as f64;
        let to_go = (point.error() / self.tolerance).ln() / rate;
        match to_go {
            _ if to_go > FAR_OFF * point.round as f64 => (SHORT_AIM * to_go).ceil() as u64,
            _ if to_go > 0.0 => to_go.ceil() as u64,
            _ => u64::MAX,
        }
    }
}
