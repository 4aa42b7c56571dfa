//! What an unreliable network does to messages.

use serde::{Deserialize, Serialize};

use super::Graph;
use crate::support::{Error, Result, Stream, non_negative, require, share};

/// The failures of a network. The default has none.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Faults {
    pub(crate) drop: f64,
    pub(crate) burst: Option<f64>,
    pub(crate) delay: u32,
    pub(crate) duplicate: f64,
    pub(crate) silence: f64,
    pub(crate) silence_length: f64,
    pub(crate) noise: f64,
    outage: f64,
}

/// Links that fail independently in each round, and delay nothing.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LossyLinks {
    /// The probability that an edge is up, in both directions.
    pub up: f64,
    /// That a message arrives over an edge that is up.
    pub delivery: f64,
}

impl Faults {
    const MAX_DELAY: u32 = 10_000;

    /// Loses each message with this probability; independently, unless there are bursts.
    pub fn with_drop(self, probability: f64) -> Result<Self> {
        let lossy = Self { drop: below_one("the loss probability", probability)?, ..self };
        self.burst.map_or(Ok(lossy), |length| lossy.with_burst(length))
    }

    /// Makes each link's losses come in runs of this mean length (Gilbert's model). The share that is
    /// lost stays that of [`with_drop`](Self::with_drop).
    pub fn with_burst(self, length: f64) -> Result<Self> {
        let shortest = (self.drop / (1.0 - self.drop)).max(1.0);
        let allowed = format!("at least {shortest:.3} at this loss probability");
        let length = require("the mean burst length", length, length >= shortest, &allowed)?;
        Ok(Self { burst: Some(length), ..self })
    }

    /// Delays each message by 0 to `rounds ≤ 10,000` rounds, uniformly, so that messages overtake each other.
    pub fn with_delay(self, rounds: u32) -> Result<Self> {
        if rounds > Self::MAX_DELAY {
            return Err(Error::out_of_range(
                "the delay",
                rounds,
                format_args!("at most {} rounds", Self::MAX_DELAY),
            ));
        }
        Ok(Self { delay: rounds, ..self })
    }

    /// Sends a second copy, with its own fate, with this probability.
    pub fn with_duplicate(self, probability: f64) -> Result<Self> {
        Ok(Self { duplicate: share("the duplication probability", probability)?, ..self })
    }

    /// Each agent is silent for this share of the time, in spells of the given mean number of
    /// rounds. A silent agent does not compute, send or receive.
    pub fn with_silence(self, share: f64, rounds: f64) -> Result<Self> {
        let silence = below_one("the share of silence", share)?;
        let length =
            require("the mean length of a silence", rounds, rounds >= 1.0, "at least 1 round")?;
        Ok(Self { silence, silence_length: if silence > 0.0 { length } else { 0.0 }, ..self })
    }

    /// Adds a normal error of this standard deviation to each float of each message.
    pub fn with_noise(self, deviation: f64) -> Result<Self> {
        Ok(Self { noise: non_negative("the deviation of the noise", deviation)?, ..self })
    }

    /// Takes each edge down for a round with this probability. Both ends know it, and send nothing.
    pub fn with_outage(self, probability: f64) -> Result<Self> {
        Ok(Self { outage: below_one("the probability of an outage", probability)?, ..self })
    }

    /// Whether every message arrives at once, as it was sent. A duplicate then changes nothing.
    pub fn is_harmless(&self) -> bool {
        !(self.loses_or_delays() || self.is_noisy() || self.has_outages())
    }

    /// These faults, if they are only independent losses and outages.
    pub(super) fn as_lossy_links(&self) -> Option<LossyLinks> {
        let has_bursts = self.burst.is_some() && self.drop > 0.0;
        let has_others = has_bursts || self.delay > 0 || self.silence > 0.0 || self.is_noisy();
        // A second copy may arrive in place of the first.
        let delivery = (1.0 - self.drop) * (1.0 + self.drop * self.duplicate);
        (!has_others).then_some(LossyLinks { up: 1.0 - self.outage, delivery })
    }

    pub(crate) fn loses_or_delays(&self) -> bool {
        self.drop > 0.0 || self.delay > 0 || self.silence > 0.0
    }

    pub(crate) fn is_noisy(&self) -> bool {
        self.noise > 0.0
    }

    pub(crate) fn has_outages(&self) -> bool {
        self.outage > 0.0
    }

    /// Whether the edge at an `end` is down in a round. Every method meets the same outages.
    pub(crate) fn is_down(&self, graph: &Graph, end: usize, round: u64, seed: u64) -> bool {
        let edge = end.min(graph.opposite(end)) as u64;
        self.has_outages() && Stream::Outages.uniform(seed, round, edge) < self.outage
    }
}

fn below_one(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, (0.0..1.0).contains(&value), "at least 0 and below 1")
}
