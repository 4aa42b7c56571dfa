//! Tells a stalled run from a slow one.

use crate::instance::Instance;

/// The first window lets the sleepiest agent wake this many times, so that a slow start is no stall.
const FIRST_WINDOW_WAKINGS: f64 = 500.0;
/// A window is flat if the error varies by less than this part of itself.
const FLAT: f64 = 1e-6;
/// An error below this may be rounding.
const ROUNDING: f64 = 1e-13;
/// There, a window must cut the lowest error to this part to count as progress.
const LEAST_GAIN: f64 = 0.9;

/// Watches the relative loss over windows that each double the run's length.
pub(super) struct StallTest {
    window_end: u64,
    lowest: f64,
    highest: f64,
    earlier_lowest: f64,
}

impl StallTest {
    pub fn new(instance: &Instance) -> Self {
        let window_end = (FIRST_WINDOW_WAKINGS / instance.p_min()) as u64;
        Self { window_end, lowest: f64::INFINITY, highest: 0.0, earlier_lowest: f64::INFINITY }
    }

    /// Whether a whole window was flat, or brought no gain at the level of rounding.
    pub fn has_stalled(&mut self, round: u64, loss: f64) -> bool {
        self.lowest = self.lowest.min(loss);
        self.highest = self.highest.max(loss);
        if round < self.window_end {
            return false;
        }
        let flat = self.highest - self.lowest <= FLAT * self.lowest;
        let at_rounding =
            self.highest < ROUNDING && self.lowest >= LEAST_GAIN * self.earlier_lowest;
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

/// Tells when the error has stopped decreasing at the pace that it had, as it does at the floor of rounding.
pub(super) struct LevelTest {
    shortest_wait: u64,
    /// The wait is at least the rounds so far, over this.
    share: u64,
    /// The error at its last halving, and the round of that.
    halved_to: f64,
    halved_at: u64,
}

impl LevelTest {
    /// The wait for a halving is at least this many wakings of the sleepiest agent.
    const WAKINGS: f64 = 12.0;
    /// It is also at least the rounds so far, over this.
    const SHARE: u64 = 6;
    /// On real asynchronous processes the error is erratic, and a lull of a sixth of the run can be chance.
    const ERRATIC_SHARE: u64 = 2;

    pub fn new(instance: &Instance) -> Self {
        let shortest_wait = (Self::WAKINGS / instance.p_min()) as u64;
        Self { shortest_wait, share: Self::SHARE, halved_to: f64::INFINITY, halved_at: 0 }
    }

    pub fn for_erratic_errors(self) -> Self {
        Self { share: Self::ERRATIC_SHARE, ..self }
    }

    pub fn is_level(&mut self, round: u64, error: f64) -> bool {
        if error < 0.5 * self.halved_to {
            self.halved_to = error;
            self.halved_at = round;
        }
        round.saturating_sub(self.halved_at) >= self.shortest_wait.max(round / self.share)
    }
}
