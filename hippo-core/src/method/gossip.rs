//! Averaging with momentum, one exchange a round.

use super::Mixing;
use crate::linalg::Field;
use crate::support::{Costs, Result};

/// `u⁺ = ω(u − length · (I − W)u) + (1 − ω)u⁻`
pub(super) struct Gossip {
    length: f64,
    /// Write the start here while it [is idle](Self::is_idle), and read the result here afterwards.
    pub u: Field,
    last: Field,
    disagreement: Field,
    exchanges: u32,
    done: u32,
}

impl Gossip {
    /// Each average takes this many `exchanges`.
    pub fn new(zeros: Field, length: f64, exchanges: u32) -> Self {
        Self {
            length,
            last: zeros.clone(),
            disagreement: zeros.clone(),
            u: zeros,
            exchanges,
            done: 0,
        }
    }

    /// Whether no average is under way.
    pub fn is_idle(&self) -> bool {
        self.done == 0
    }

    /// The next exchange, with the weight `omega`. At the first, `u⁻ = u`.
    pub fn exchange(&mut self, mixing: &Mixing, omega: f64, costs: &mut Costs) -> Result<()> {
        if self.is_idle() {
            self.last.clone_from(&self.u);
        }
        mixing.exchange(&self.u, &mut self.disagreement, costs)?;
        for (b, u) in self.u.blocks.iter_mut().enumerate() {
            let last = std::mem::replace(&mut self.last.blocks[b], *u);
            let mixed = *u - self.disagreement.blocks[b] * self.length;
            *u = last + (mixed - last) * omega;
        }
        self.done = (self.done + 1) % self.exchanges;
        Ok(())
    }
}
