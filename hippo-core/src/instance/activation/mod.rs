//! Who wakes in each round.

mod awake;
mod schemes;

pub use awake::Awake;
pub use schemes::{Bernoulli, Cycle, Fraction, Poisson, Single, Synchronous};

use crate::support::{Random, Result};

/// A law for the set of awake agents, drawn afresh in each round. Implement it to add a scheme.
pub trait Activation: Send + Sync {
    /// The probability `p_i > 0` that each of the agents wakes in a round.
    fn probabilities(&self, agents: usize) -> Result<Vec<f64>>;

    /// Wakes this round's agents, all asleep on entry, and returns how long the round lasted.
    fn draw(&self, awake: &mut Awake, random: &mut Random) -> f64;

    /// The same in this `round`, counted from 0.
    #[doc(hidden)]
    fn draw_in(&self, _round: u64, awake: &mut Awake, random: &mut Random) -> f64 {
        self.draw(awake, random)
    }

    /// `P(i, j ∈ X^t)`: the probability that two different agents both wake, if known.
    /// Exact and certified rates need it, and take it and each `p_i` to be right to a few roundings.
    fn pair_probability(&self, _first: usize, _second: usize, _agents: usize) -> Option<f64> {
        None
    }
}

impl<A: Activation + 'static> From<A> for Box<dyn Activation> {
    fn from(activation: A) -> Self {
        Box::new(activation)
    }
}
