//! A pause in the reshapings, once a run is converging briskly.
//!
//! The curvatures then hardly change, and only under fixed penalties can a rate be certified. So the root keeps one total
//! back for long enough that most runs end first. The reshapings then go on, since a creep along a valley may have been hidden.

/// The agents are at rest if they move by less than this part of the most that they have between two reshapings, and
/// by less than that part of the last time.
const OF_LONGEST: f64 = 0.01;
const OF_LAST: f64 = 0.3;
/// A run still gains from its reshapings if the balance would rise by this factor, or if the metric exceeds the fresh
/// curvature by that factor in some direction.
const STIFFENING: f64 = 1.1;
const STALE: f64 = 2.0;
/// The pause ends when the run is this many times as old.
const LENGTH: u64 = 6;

/// What a sum says of the run.
pub(super) struct Progress {
    /// How far the agents have moved since the last one.
    pub stride: f64,
    /// The factor by which it would change the balance.
    pub rebalancing: f64,
}

/// What the root keeps.
#[derive(Default)]
pub(super) struct Pause {
    /// The number of the last sum that it has judged, and the agents' stride in that.
    judged: u32,
    stride: f64,
    longest_stride: f64,
    /// The root's waking at which the pause ends, once it has begun. A run has only one.
    end: Option<u64>,
}

impl Pause {
    /// Whether the root keeps the sum with this `number` back, at this one of its `wakings`. No pause lasts beyond the `latest`.
    /// The metric's `surplus` over the fresh curvature is dear, so it is asked for last.
    pub fn holds(
        &mut self,
        number: u32,
        (progress, surplus): (impl FnOnce() -> Progress, impl FnOnce() -> f64),
        wakings: u64,
        latest: u64,
    ) -> bool {
        if self.end.is_none() && number > self.judged {
            let Progress { stride, rebalancing } = progress();
            let is_at_rest =
                stride < OF_LONGEST * self.longest_stride && stride < OF_LAST * self.stride;
            if is_at_rest && rebalancing < STIFFENING && surplus() < STALE {
                self.end = Some(wakings.saturating_mul(LENGTH).min(latest));
            }
            *self = Self {
                judged: number,
                stride,
                longest_stride: self.longest_stride.max(stride),
                ..*self
            };
        }
        self.wakings_left(wakings) > 0
    }

    pub fn wakings_left(&self, wakings: u64) -> u64 {
        self.end.map_or(0, |end| end.saturating_sub(wakings))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The wakings in which the root holds each sum back, if they have these strides and come 10 wakings apart.
    fn delays(strides: &[f64], [rebalancing, surplus]: [f64; 2], latest: u64) -> Vec<u64> {
        let (mut pause, mut wakings) = (Pause::default(), 0);
        let delay = |(number, &stride): (u32, &f64)| {
            let due = wakings + 10;
            let progress = || Progress { stride, rebalancing };
            wakings = (due..)
                .find(|&now| !pause.holds(number, (progress, || surplus), now, latest))
                .unwrap();
            wakings - due
        };
        (2..).zip(strides).map(delay).collect()
    }

    #[test]
    fn a_run_pauses_once_and_only_when_its_strides_are_small_and_falling_fast() {
        assert_eq!(delays(&[1.0, 0.05, 0.005, 1e-6, 1e-9], [1.0; 2], u64::MAX), [0, 0, 150, 0, 0]);
        assert_eq!(delays(&[1.0, 0.05, 0.005], [1.0; 2], 50), [0, 0, 20]);
        assert_eq!(delays(&[1.0, 0.011, 0.005, 0.002], [1.0; 2], u64::MAX), [0; 4]);
    }

    #[test]
    fn a_run_does_not_pause_while_its_edges_stiffen_or_its_metric_is_stale() {
        for changes in [[1.5, 1.0], [1.0, 3.0]] {
            assert_eq!(delays(&[1.0, 0.05, 0.005, 1e-6], changes, u64::MAX), [0; 4]);
        }
    }
}
