//! Tells when noise keeps the error from falling.

use crate::instance::Instance;

/// The first window lets the sleepiest agent wake this many times.
const FIRST_WINDOW_WAKINGS: f64 = 100.0;
/// At the floor, a window's mean error is this many times that of the last. It doubles where a method adds its
/// noise up, and grows far faster where a method is unstable.
const GROWTH_AT_THE_FLOOR: std::ops::RangeInclusive<f64> = 0.9..=10.0;
/// And it rises at this share of the measurements or more, as a slow descent does not.
const RISES_AT_THE_FLOOR: f64 = 0.25;

/// Watches the error over windows that each double the run's length.
pub(super) struct FloorTest {
    window_end: u64,
    window: Window,
    last_error: f64,
    earlier_mean: f64,
}

#[derive(Default)]
struct Window {
    measurements: f64,
    rises: f64,
    sum: f64,
}

impl FloorTest {
    /// `None` on links without noise.
    pub fn new(instance: &Instance) -> Option<Self> {
        instance.faults().is_noisy().then(|| Self {
            window_end: (FIRST_WINDOW_WAKINGS / instance.p_min()) as u64,
            window: Window::default(),
            last_error: f64::INFINITY,
            earlier_mean: f64::INFINITY,
        })
    }

    pub fn is_reached(&mut self, round: u64, error: f64) -> bool {
        // A method that steps once in several rounds repeats its error in between.
        if error != self.last_error {
            self.window.measurements += 1.0;
            self.window.rises += f64::from(error > self.last_error);
            self.window.sum += error;
            self.last_error = error;
        }
        if round < self.window_end {
            return false;
        }
        let Window { measurements, rises, sum } = std::mem::take(&mut self.window);
        let mean = sum / measurements;
        let growth = mean / std::mem::replace(&mut self.earlier_mean, mean);
        self.window_end = round.saturating_mul(2);
        GROWTH_AT_THE_FLOOR.contains(&growth) && rises >= RISES_AT_THE_FLOOR * measurements
    }
}
