//! The squared loss.

use super::formula::{Formula, RowDual};
use super::huber;
use super::sum::Facts;
use crate::linalg::Enclosure;
use crate::problem::loss::evidence::Growth;

/// `½(z − b)²`
#[derive(Debug, Clone, Copy)]
pub(super) struct Squared;

impl Formula for Squared {
    fn facts(self) -> Facts {
        Facts {
            outputs: 1,
            curvatures: 1.0..=1.0,
            curvature_slope: Some(0.0),
            has_spread: true,
            has_classes: false,
            growth: Growth::Residuals { delta: f64::INFINITY },
            endless_fall: None,
        }
    }

    #[inline(always)]
    fn value(self, z: f64, b: f64) -> f64 {
        0.5 * (z - b).powi(2)
    }

    #[inline(always)]
    fn slope(self, z: f64, b: f64) -> f64 {
        z - b
    }

    #[inline(always)]
    fn curvature(self, _: f64, _: f64) -> f64 {
        1.0
    }

    #[inline(always)]
    fn divergence(self, _: f64, step: f64, _: f64) -> f64 {
        0.5 * step * step
    }

    #[inline(always)]
    fn accurate_value(self, z: Enclosure, b: f64) -> f64 {
        self.value((z - b).nearest(), 0.0)
    }

    #[inline(always)]
    fn dual_curvature(self, _: Enclosure, _: f64) -> f64 {
        1.0
    }

    #[inline(always)]
    fn dual(self, z: Enclosure, _: f64, change: f64, b: f64) -> RowDual {
        huber::dual(f64::INFINITY, z - b, change)
    }

    fn curvature_spread(self, _: f64, _: f64, _: f64) -> f64 {
        0.0
    }
}
