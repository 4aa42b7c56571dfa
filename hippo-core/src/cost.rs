//! What a run has spent.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// Totals over all agents. The oracle, the linear solvers and the links add to them, so a
/// method never states its own cost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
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
}

impl Costs {
    #[inline(always)]
    #[doc(hidden)]
    pub fn compute(&mut self, textbook: u64, cached: u64) {
        self.flops += textbook;
        self.cached_flops += cached;
    }

    /// Each float that is sent is also weighted and added by its receiver.
    #[inline(always)]
    #[doc(hidden)]
    pub fn send(&mut self, messages: usize, floats_each: usize) {
        let floats = (messages * floats_each) as u64;
        self.messages += messages as u64;
        self.floats_sent += floats;
        self.compute(2 * floats, 2 * floats);
    }
}

impl AddAssign for Costs {
    fn add_assign(&mut self, other: Self) {
        self.messages += other.messages;
        self.floats_sent += other.floats_sent;
        self.gradients += other.gradients;
        self.hessians += other.hessians;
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
