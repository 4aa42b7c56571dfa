//! Seeded random streams.

use std::convert::Infallible;

use rand::TryRng;
use rand_pcg::Pcg64Mcg;

/// The generator behind every draw, for use with [`rand::RngExt`]. Its output is that of PCG's
/// 128-bit multiplicative generator, and so the same in every release.
#[derive(Debug, Clone)]
pub struct Random(Pcg64Mcg);

impl TryRng for Random {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

/// A purpose for random numbers. Each has its own stream, so that changing one
/// setting leaves every other draw of an instance as it was.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stream {
    /// Synthetic data.
    Data = 1,
    /// Random graphs.
    Graph = 2,
    /// The assignment of rows to agents.
    Partition = 3,
    /// The choice of Newton agents.
    Newton = 4,
    /// Who wakes in each round.
    Activation = 5,
    /// Lost, late and repeated messages.
    Links = 6,
    /// Trial vectors and states in numerical analysis.
    Analysis = 7,
    /// The noise on messages.
    Noise = 8,
    /// Which edges are down in each round.
    Outages = 9,
    /// The coordinates that a compressed message holds.
    Compression = 10,
    /// Lost and late receipts of compressed messages.
    Receipts = 11,
    /// The rows of each minibatch.
    Batches = 12,
    /// The rows that are held out.
    HeldOut = 13,
}

impl Stream {
    /// This stream's generator for `seed`.
    pub fn random(self, seed: u64) -> Random {
        Random(Pcg64Mcg::new(
            u128::from(self.hash(seed, 0, 0)) << 64 | u128::from(self.hash(seed, 1, 0)),
        ))
    }

    /// A generator that depends on its arguments alone.
    pub(crate) fn random_at(self, seed: u64, first: u64, second: u64) -> Random {
        self.random(self.hash(seed, first, second))
    }

    /// A number in `[0, 1)` that depends on its arguments alone, not on the order of calls.
    pub(crate) fn uniform(self, seed: u64, first: u64, second: u64) -> f64 {
        (self.hash(seed, first, second) >> 11) as f64 / (1u64 << 53) as f64
    }

    fn hash(self, seed: u64, first: u64, second: u64) -> u64 {
        [seed, first, second].into_iter().fold(mix(self as u64), |state, word| mix(state ^ word))
    }
}

/// One round of SplitMix64.
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}
