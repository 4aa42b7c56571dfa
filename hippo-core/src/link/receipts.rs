//! What compression costs on links that lose messages.
//!
//! An increment is of no use without all the earlier ones. So a message repeats those that have no receipt yet, or
//! holds the whole copy if that is shorter. Either way, any message that arrives brings its receiver up to date.

use rand::RngExt;

use crate::instance::Faults;
use crate::support::{Costs, FLOAT_BITS, Random, Stream};

/// The number of a message's last increment, which its receipt repeats.
const NUMBER_BITS: u64 = 16;

/// Each count is kept at the receiving end of its link.
pub(super) struct Receipts {
    faults: Faults,
    random: Random,
    increments: Vec<u64>,
    /// As far as the sender knows.
    confirmed: Vec<u64>,
    /// The receipts that arrive in each of the next rounds, in a ring.
    arrivals: Vec<Vec<(usize, u64)>>,
}

impl Receipts {
    pub fn new(faults: Faults, ends: usize, seed: u64) -> Self {
        Self {
            faults,
            random: Stream::Receipts.random(seed),
            increments: vec![0; ends],
            confirmed: vec![0; ends],
            arrivals: vec![Vec::new(); faults.delay as usize + 1],
        }
    }

    /// Counts one more increment for a `receiver`, and returns its number.
    pub fn add_increment(&mut self, receiver: usize) -> u64 {
        self.increments[receiver] += 1;
        self.increments[receiver]
    }

    /// The length of the message that was just sent, if an increment takes these `bits` and a whole copy these `floats`.
    pub fn message_bits(&self, receiver: usize, bits: u64, floats: usize) -> u64 {
        let unconfirmed = self.increments[receiver] - self.confirmed[receiver];
        NUMBER_BITS + unconfirmed.saturating_mul(bits).min(FLOAT_BITS * floats as u64)
    }

    /// Sends a receipt, which may be lost or late as any message may.
    pub fn send(&mut self, receiver: usize, increment: u64, round: u64, costs: &mut Costs) {
        costs.send_bits(1, 0, NUMBER_BITS);
        if !self.random.random_bool(self.faults.drop) {
            let arrival = round + u64::from(self.random.random_range(0..=self.faults.delay));
            let slot = (arrival % self.arrivals.len() as u64) as usize;
            self.arrivals[slot].push((receiver, increment));
        }
    }

    /// Ends a round. `gets_through` says whether a link can bring its sender a receipt now.
    pub fn deliver(&mut self, round: u64, mut gets_through: impl FnMut(usize) -> bool) {
        let slot = (round % self.arrivals.len() as u64) as usize;
        for (receiver, increment) in self.arrivals[slot].drain(..) {
            if gets_through(receiver) {
                self.confirmed[receiver] = self.confirmed[receiver].max(increment);
            }
        }
    }

    /// No increment is of use to a `receiver` until it has confirmed a whole copy.
    pub fn restart(&mut self, receiver: usize) {
        self.increments[receiver] += u64::from(u32::MAX);
    }
}
