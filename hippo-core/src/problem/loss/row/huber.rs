//! Huber's loss.

use super::formula::{Formula, RowDual};
use super::sum::Facts;
use crate::linalg::Enclosure;
use crate::problem::loss::evidence::Growth;

/// `½r²` for `|r| ≤ δ` and `δ|r| − ½δ²` beyond, with `r = z − b`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Huber {
    pub delta: f64,
}

impl Formula for Huber {
    fn facts(self) -> Facts {
        Facts {
            outputs: 1,
            curvatures: 0.0..=1.0,
            curvature_slope: None,
            has_spread: true,
            has_classes: false,
            growth: Growth::Residuals { delta: self.delta },
            endless_fall: None,
        }
    }

    #[inline(always)]
    fn value(self, z: f64, b: f64) -> f64 {
        let clipped = self.slope(z, b);
        clipped * (z - b - 0.5 * clipped)
    }

    #[inline(always)]
    fn slope(self, z: f64, b: f64) -> f64 {
        (z - b).clamp(-self.delta, self.delta)
    }

    #[inline(always)]
    fn curvature(self, z: f64, b: f64) -> f64 {
        f64::from((z - b).abs() <= self.delta)
    }

    #[inline(always)]
    fn divergence(self, z: f64, step: f64, b: f64) -> f64 {
        let Self { delta } = self;
        let (from, to) = (z - b, z - b + step);
        if from.abs() <= delta && to.abs() <= delta {
            return 0.5 * step * step;
        }
        let (low, high) = (from.clamp(-delta, delta), to.clamp(-delta, delta));
        (high - low) * (to - 0.5 * (high + low))
    }

    #[inline(always)]
    fn accurate_value(self, z: Enclosure, b: f64) -> f64 {
        self.value((z - b).nearest(), 0.0)
    }

    #[inline(always)]
    fn dual_curvature(self, z: Enclosure, b: f64) -> f64 {
        self.curvature((z - b).nearest(), 0.0)
    }

    #[inline(always)]
    fn dual(self, z: Enclosure, w: f64, change: f64, b: f64) -> RowDual {
        dual(self.delta, z - b, w * change)
    }

    fn curvature_spread(self, z: f64, b: f64, reach: f64) -> f64 {
        f64::from(((z - b).abs() - self.delta).abs() <= reach)
    }
}

/// With the slope at this `residual` moved by `shift`. `delta` may be infinite.
#[inline(always)]
pub(super) fn dual(delta: f64, residual: Enclosure, shift: f64) -> RowDual {
    let slope = residual.centre.within(delta);
    let [slope, dual] = [slope, (slope + shift).within(delta)].map(Enclosure::from);
    RowDual {
        loss: (slope * (residual - slope * 0.5)).widened(2.0 * residual.error * residual.error),
        minorant: dual * (residual - dual * 0.5),
        dual,
    }
}
