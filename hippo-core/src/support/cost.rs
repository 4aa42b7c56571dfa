//! What a run has spent.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// Totals over all agents. The oracle, the linear solvers and the links add to them, so a
/// method never states its own cost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored")]
#[non_exhaustive]
pub struct Costs {
    /// Messages sent, one per sender and receiver, delivered or not.
    pub messages: u64,
    /// Floats in those messages.
    pub floats_sent: u64,
    /// Local gradients asked for.
    pub gradients: u64,
    /// Local Hessians asked for, cached or not.
    pub hessians: u64,
    /// Flops by the textbook: each gradient and Hessian from the rows, and a
    /// factorisation for each Newton step.
    pub flops: u64,
    /// Flops with Gram matrices and factorisations cached, their set-up included.
    pub cached_flops: u64,
    /// Bits in the messages: 64 for each float, unless they are compressed.
    pub bits_sent: u64,
    /// Rows of data read, by the textbook: a gradient, a Hessian or a test of a step reads all of an agent's, and a
    /// minibatch only its own. It is 0 for a loss of your own, and in costs that were saved without it.
    pub rows_read: u64,
}

pub(crate) const FLOAT_BITS: u64 = 64;

/// Costs that were saved without their bits are those of a run with no compression.
#[derive(Deserialize)]
struct Stored {
    messages: u64,
    floats_sent: u64,
    gradients: u64,
    hessians: u64,
    flops: u64,
    cached_flops: u64,
    bits_sent: Option<u64>,
    #[serde(default)]
    rows_read: u64,
}

impl From<Stored> for Costs {
    fn from(stored: Stored) -> Self {
        let Stored {
            messages,
            floats_sent,
            gradients,
            hessians,
            flops,
            cached_flops,
            bits_sent,
            rows_read,
        } = stored;
        let bits_sent = bits_sent.unwrap_or(floats_sent.saturating_mul(FLOAT_BITS));
        Self {
            messages,
            floats_sent,
            gradients,
            hessians,
            flops,
            cached_flops,
            bits_sent,
            rows_read,
        }
    }
}

impl Costs {
    #[inline(always)]
    #[doc(hidden)]
    pub fn compute(&mut self, textbook: u64, cached: u64) {
        self.flops += textbook;
        self.cached_flops += cached;
    }

    #[inline(always)]
    pub(crate) fn read(&mut self, rows: usize) {
        self.rows_read += rows as u64;
    }

    #[inline(always)]
    pub(crate) fn send(&mut self, messages: usize, floats_each: usize) {
        let floats = (messages * floats_each) as u64;
        self.send_bits(messages as u64, floats, FLOAT_BITS * floats);
    }

    /// These are totals. Each float that is sent is also weighted and added by its receiver.
    #[inline(always)]
    pub(crate) fn send_bits(&mut self, messages: u64, floats: u64, bits: u64) {
        self.messages += messages;
        self.floats_sent += floats;
        self.bits_sent += bits;
        self.compute(2 * floats, 2 * floats);
    }
}

impl AddAssign for Costs {
    fn add_assign(&mut self, other: Self) {
        self.messages += other.messages;
        self.floats_sent += other.floats_sent;
        self.bits_sent += other.bits_sent;
        self.gradients += other.gradients;
        self.hessians += other.hessians;
        self.rows_read += other.rows_read;
        self.compute(other.flops, other.cached_flops);
    }
}

/// The flops of a Cholesky factorisation.
pub(crate) fn factorisation_flops(dimension: usize) -> u64 {
    (dimension as u64).pow(3) / 3
}

/// The flops of a symmetric eigendecomposition, roughly.
pub(crate) fn decomposition_flops(dimension: usize) -> u64 {
    4 * (dimension as u64).pow(3)
}
