//! Noise on a link.

use rand::RngExt;
use rand_distr::StandardNormal;

use crate::instance::Faults;
use crate::support::{Random, Stream};

/// Independent normal errors. They have a stream of their own, so they change no other fault of a run.
pub(crate) struct Noise {
    deviation: f64,
    random: Random,
}

impl Noise {
    pub fn of(faults: Faults, seed: u64) -> Option<Self> {
        faults
            .is_noisy()
            .then(|| Self { deviation: faults.noise, random: Stream::Noise.random(seed) })
    }

    pub fn add_to(&mut self, message: &mut [f64]) {
        for entry in message {
            *entry += self.deviation * self.random.sample::<f64, _>(StandardNormal);
        }
    }
}
