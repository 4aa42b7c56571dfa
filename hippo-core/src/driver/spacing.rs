//! When to measure next.

use super::measurement::Measurement;
use super::{CHECK_SPACING, Point};
use crate::instance::Instance;
use crate::iteration::Method;

/// A measurement of more flops than this is made only as often as the rounds pay for it.
const COSTLY_CHECK: u64 = 10_000_000;
/// The rounds between two such measurements should take this many times its flops.
const WORK_PER_CHECK: u64 = 8;
/// They are still at most the rounds so far, over this, apart.
const WIDEST_SPACING: u64 = 4;

/// The default spacing of checks. It follows counted flops, not the clock, so runs repeat.
pub(super) struct CheckSpacing {
    epoch: u64,
    check_flops: u64,
    setup_flops: u64,
}

impl CheckSpacing {
    pub fn new(instance: &Instance, measurement: &Measurement<'_>, method: &dyn Method) -> Self {
        Self {
            epoch: instance.epoch(),
            check_flops: measurement.flops(instance),
            setup_flops: method.costs().cached_flops,
        }
    }

    pub fn after(&self, point: &Point) -> u64 {
        let usual = self.epoch.max(point.round / CHECK_SPACING);
        if self.check_flops < COSTLY_CHECK {
            return usual;
        }
        let round_flops =
            point.costs.cached_flops.saturating_sub(self.setup_flops) / point.round.max(1);
        usual.max(
            (WORK_PER_CHECK * self.check_flops / round_flops.max(1))
                .min(point.round / WIDEST_SPACING),
        )
    }
}
