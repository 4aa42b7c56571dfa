//! Unreliable links, and machines that take time.

use clap::Args;
use hippo_core::{Faults, Fleet, Instance};
use serde::{Deserialize, Serialize};

use super::text::List;
use crate::error::{Blame, Error, Result};

const SILENCE_LENGTH: f64 = 20.0;
const SPEED: f64 = 1e9;

#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[command(next_help_heading = "Faults and time")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct ConditionSettings {
    /// Lose each message with probability P
    #[arg(long, value_name = "P")]
    pub drop: Option<f64>,
    /// Make the losses come in bursts of this mean length
    #[arg(long, value_name = "MESSAGES")]
    pub burst: Option<f64>,
    /// Delay each message by 0 to R rounds
    #[arg(long, value_name = "R")]
    pub delay: Option<u32>,
    /// Send a second copy of each message with probability P
    #[arg(long, value_name = "P")]
    pub duplicate: Option<f64>,
    /// The share of the time for which each agent is silent
    #[arg(long, value_name = "SHARE")]
    pub silence: Option<f64>,
    /// The mean length of a silence [default: 20]
    #[arg(long, value_name = "ROUNDS")]
    pub silence_length: Option<f64>,
    /// Flops per second, dealt to the agents in turn; time is then in seconds [default: 1e9]
    #[arg(long, value_name = "S0,S1,…")]
    pub speeds: Option<List<f64>>,
    /// The seconds that sending takes [default: 0]
    #[arg(long, value_name = "SECONDS")]
    pub latency: Option<f64>,
    /// No agent waits for another; this replaces --activation
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub free_running: Option<bool>,
}

impl ConditionSettings {
    pub fn is_free_running(&self) -> bool {
        self.free_running == Some(true)
    }

    pub fn apply(&self, instance: Instance) -> Result<Instance> {
        if self.is_free_running() && !instance.is_synchronous() {
            return Err(Error::setting(
                "free-running",
                "decides who steps when; leave --activation out",
            ));
        }
        let fleet = self.fleet(instance.agents())?;
        let instance = instance.with_faults(self.faults()?);
        Ok(match fleet {
            Some(fleet) => instance.with_fleet(fleet)?,
            None => instance,
        })
    }

    pub fn faults(&self) -> Result<Faults> {
        let lossy = Faults::default().with_drop(self.drop.unwrap_or(0.0)).blame("drop")?;
        let lossy = match (self.drop, self.burst) {
            (_, None) => lossy,
            (Some(_), Some(length)) => lossy.with_burst(length).blame("burst")?,
            (None, Some(_)) => return Err(Error::setting("burst", "has no effect without --drop")),
        };
        if self.silence.is_none() && self.silence_length.is_some() {
            return Err(Error::setting("silence-length", "has no effect without --silence"));
        }
        let late = lossy.with_delay(self.delay.unwrap_or(0)).blame("delay")?;
        let repeated = late.with_duplicate(self.duplicate.unwrap_or(0.0)).blame("duplicate")?;
        repeated
            .with_silence(
                self.silence.unwrap_or(0.0),
                self.silence_length.unwrap_or(SILENCE_LENGTH),
            )
            .blame("silence")
    }

    pub fn fleet(&self, agents: usize) -> Result<Option<Fleet>> {
        if self.speeds.is_none() && self.latency.is_none() && !self.is_free_running() {
            return Ok(None);
        }
        let pattern = self.speeds.as_ref().map_or(&[SPEED][..], |speeds| &speeds.0);
        if !(1..=agents).contains(&pattern.len()) {
            return Err(Error::setting(
                "speeds",
                format_args!(
                    "got {} speeds; give from 1 to {agents}, the number of agents",
                    pattern.len()
                ),
            ));
        }
        let fleet = Fleet::new(
            pattern.iter().copied().cycle().take(agents).collect(),
            self.latency.unwrap_or(0.0),
        )?;
        Ok(Some(fleet.with_free_running(self.is_free_running())))
    }
}
