//! Tells a stalled run from a slow one.

use crate::Instance;

/// Watches the relative loss over windows that each double the run's length.
pub(super) struct StallTest {
    window_end: u64,
    lowest: f64,
    highest: f64,
    earlier_lowest: f64,
}

impl StallTest {
    pub fn new(instance: &Instance) -> Self {
        // The first window lets even the sleepiest agent wake many times.
        let window_end = (500.0 / instance.p_min()) as u64;
        Self { window_end, lowest: f64::INFINITY, highest: 0.0, earlier_lowest: f64::INFINITY }
    }

    /// Whether a whole window was flat, or brought no gain at the level of rounding.
    pub fn has_stalled(&mut self, round: u64, loss: f64) -> bool {
        (self.lowest, self.highest) = (self.lowest.min(loss), self.highest.max(loss));
        if round < self.window_end {
            return false;
        }
        let flat = self.highest - self.lowest <= 1e-6 * self.lowest;
        let at_rounding = self.highest < 1e-13 && self.lowest >= 0.9 * self.earlier_lowest;
        let stalled = self.earlier_lowest.is_finite() && (flat || at_rounding);
        *self = Self {
            window_end: round.saturating_mul(2),
            lowest: loss,
            highest: loss,
            earlier_lowest: self.lowest,
        };
        stalled
    }
}
