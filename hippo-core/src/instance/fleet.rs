//! Machines of different speeds.

use crate::support::{Result, non_negative, require};

/// Beyond these, simulated times would overflow.
const LEAST_SPEED: f64 = 1e-30;
const MOST_LATENCY: f64 = 1e30;

/// How long computing and sending take. With a fleet, a run's time is in seconds.
///
/// An agent's step takes its cached flops over its speed, and sending then takes `latency`.
/// A round lasts as long as its slowest awake agent, unless agents are free-running.
#[derive(Debug, Clone, PartialEq)]
pub struct Fleet {
    pub(crate) speeds: Vec<f64>,
    pub(crate) latency: f64,
    pub(crate) free_running: bool,
}

impl Fleet {
    /// Each agent's speed in flops per second, and the links' latency in seconds.
    pub fn new(speeds: Vec<f64>, latency: f64) -> Result<Self> {
        speeds.iter().try_for_each(|&speed| {
            require("an agent's speed", speed, speed >= LEAST_SPEED, "positive and finite")
                .map(drop)
        })?;
        require(
            "the latency",
            non_negative("the latency", latency)?,
            latency <= MOST_LATENCY,
            "at most 1e30",
        )?;
        Ok(Self { speeds, latency, free_running: false })
    }

    /// No agent waits for another: each starts its next step as soon as it has sent the
    /// last. This replaces the activation scheme, and a round is one step of one agent.
    #[must_use]
    pub fn with_free_running(self, free_running: bool) -> Self {
        Self { free_running, ..self }
    }
}
