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

/// Tells when the error has stopped falling at the pace that it had, as it does at the floor of rounding.
pub(super) struct LevelTest {
    shortest_wait: u64,
    /// The error at its last halving, and the round of that.
    halved_to: f64,
    halved_at: u64,
}

impl LevelTest {
    /// The wait for a halving is at least this many wakings of the sleepiest agent.
    const WAKINGS: f64 = 12.0;
    /// It is also at least the rounds so far, over this.
    const SHARE: u64 = 6;

    pub fn new(instance: &Instance) -> Self {
        let shortest_wait = (Self::WAKINGS / instance.p_min()) as u64;
        Self { shortest_wait, halved_to: f64::INFINITY, halved_at: 0 }
    }

    pub fn is_level(&mut self, round: u64, error: f64) -> bool {
        if error < 0.5 * self.halved_to {
            (self.halved_to, self.halved_at) = (error, round);
        }
        round.saturating_sub(self.halved_at) >= self.shortest_wait.max(round / Self::SHARE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::activation::Fraction;
    use crate::loss::RowLoss;
    use crate::prox::Separable;
    use crate::{Graph, Problem, Samples};

    /// Two agents, each awake in half of the rounds.
    fn instance() -> Instance {
        let shards = Samples::from_dense(&[[1.0], [2.0]], &[1.0, 2.0]).unwrap().split_evenly(2);
        let problem = Problem::regression(shards.unwrap(), RowLoss::Squared, 0.0, Separable::NONE);
        let instance = Instance::new(problem.unwrap(), Graph::new(2, [(0, 1)]).unwrap()).unwrap();
        instance.with_activation(Fraction::new(0.5).unwrap()).unwrap()
    }

    fn first_stall(loss: impl Fn(f64) -> f64) -> Option<u64> {
        let mut test = StallTest::new(&instance());
        (0..=20_000).find(|&round| test.has_stalled(round, loss(round as f64)))
    }

    fn first_level(error: impl Fn(f64) -> f64) -> Option<u64> {
        let mut test = LevelTest::new(&instance());
        (0..=2_000).find(|&round| test.is_level(round, error(round as f64)))
    }

    #[test]
    fn a_run_stalls_after_a_whole_window_that_is_flat_to_a_millionth() {
        assert_eq!(first_stall(|_| 0.25), Some(2000));
        assert_eq!(first_stall(|t| 1e-3 * (1.0 - 9e-10 * t)), Some(2000));
        assert_eq!(first_stall(|t| 1e-3 * (1.0 - 11e-10 * t)), None);
        assert_eq!(first_stall(|t| if t < 1500.0 { 0.5 } else { 0.25 }), Some(4000));
    }

    #[test]
    fn noise_is_a_stall_only_at_the_level_of_rounding_and_without_gain() {
        assert_eq!(first_stall(|t| 3e-14 * (2.0 + t.sin())), Some(2000));
        assert_eq!(first_stall(|t| 4e-14 * (2.0 + t.sin())), None);
        assert_eq!(first_stall(|t| 1e-14 * 0.91f64.powf(t / 1000.0)), Some(2000));
        assert_eq!(first_stall(|t| 1e-14 * 0.89f64.powf(t / 1000.0)), None);
    }

    #[test]
    fn an_error_is_level_once_a_halving_is_overdue() {
        assert_eq!(first_level(|_| 1.0), Some(24));
        assert_eq!(first_level(|t| 0.49f64.powf((t / 24.0).floor())), None);
        // The last halving is in round 600, and the wait is a sixth of the rounds.
        assert_eq!(first_level(|t| 0.4f64.powf(t.min(600.0))), Some(719));
    }
}
