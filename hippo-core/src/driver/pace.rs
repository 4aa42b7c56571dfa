//! When to measure next.

use super::gauge::Gauge;
use super::{CHECK_SPACING, Point};
use crate::{Instance, Method};

/// A measurement of more flops than this is made only as often as the rounds pay for it.
const COSTLY_CHECK: u64 = 10_000_000;

/// The default spacing of checks. It follows counted flops, not the clock, so runs repeat.
pub(super) struct Pace {
    epoch: u64,
    check_flops: u64,
    setup_flops: u64,
}

impl Pace {
    pub fn new(instance: &Instance, gauge: &Gauge<'_>, method: &dyn Method) -> Self {
        Self {
            epoch: instance.epoch(),
            check_flops: gauge.flops(instance),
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
        usual.max((8 * self.check_flops / round_flops.max(1)).min(point.round / 4))
    }
}
