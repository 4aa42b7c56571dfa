//! Unreliable links, compression, and machines that take time.

use std::fmt;
use std::str::FromStr;

use hippo_core::{Compression, Faults, Fleet, Instance};

use super::declare::settings;
use super::text::{List, Text, name_and_argument, number};
use crate::error::{Error, InSetting, Result};

const SILENCE_LENGTH: f64 = 20.0;
const SPEED: f64 = 1e9;

settings! {
    #[command(next_help_heading = "Links and simulated time")]
    struct ConditionSettings {
        /// Lose each message with probability P
        #[arg(value_name = "P")]
        drop: f64;
        /// With ‹drop›: lose messages in bursts of this mean length
        #[arg(value_name = "MESSAGES")]
        burst: f64;
        /// Delay each message by 0 to R rounds, at random
        #[arg(value_name = "R")]
        delay: u32;
        /// Send a second copy of each message with probability P
        #[arg(value_name = "P")]
        duplicate: f64;
        /// Take each agent offline for this share of the time, from 0 to below 1
        #[arg(value_name = "SHARE")]
        silence: f64;
        /// With ‹silence›: the mean number of rounds for which an agent stays offline [default: 20]
        #[arg(value_name = "ROUNDS")]
        silence_length: f64;
        /// Take each edge down for a round with probability P
        #[arg(value_name = "P")]
        outage: f64;
        /// Add normal noise of this standard deviation to each float of each message
        #[arg(value_name = "σ")]
        noise: f64, range = Moderate;
        /// Send only a compressed difference from the receiver's copy: bits:B (B bits a coordinate), top:K (the K
        /// largest coordinates), random:K, or none [default: none]
        #[arg(value_name = "HOW")]
        compress: Text<Compress>;
        /// The agents' speeds in flops per second; a short list repeats. Time is then in simulated seconds
        /// [default: 1e9]
        #[arg(value_name = "S0,S1,…")]
        speeds: List<f64>;
        /// The simulated time that it takes to send a message [default: 0]
        #[arg(value_name = "SECONDS")]
        latency: f64;
        /// Let each agent start its next step as soon as its last is done. Use it in place of ‹activation›
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        free_running: bool;
    }
}

impl ConditionSettings {
    pub fn is_free_running(&self) -> bool {
        self.free_running == Some(true)
    }

    /// Whether time is in simulated seconds.
    pub fn has_fleet(&self) -> bool {
        self.speeds.is_some() || self.latency.is_some() || self.is_free_running()
    }

    pub fn is_noisy(&self) -> bool {
        self.noise.is_some_and(|deviation| deviation > 0.0)
    }

    pub fn has_outages(&self) -> bool {
        self.outage.is_some_and(|probability| probability > 0.0)
    }

    pub fn compression(&self) -> Option<Compression> {
        self.compress.as_ref().and_then(|Text(Compress(compression))| *compression)
    }

    /// Whether any setting but the compression is given.
    #[cfg(feature = "mpi")]
    pub fn is_simulated(&self) -> bool {
        Self { compress: None, ..self.clone() } != Self::default()
    }

    pub fn apply(&self, instance: Instance) -> Result<Instance> {
        if self.is_free_running() && !instance.is_synchronous() {
            return Err(Error::setting(
                "free-running",
                "decides who steps when; leave ‹activation› out",
            ));
        }
        let fleet = self.fleet(instance.agents())?;
        let mut instance = instance.with_faults(self.faults()?);
        if let Some(compression) = self.compression() {
            if self.is_noisy() {
                return Err(Error::conflict(
                    "‹noise› would make the two copies that ‹compress› keeps drift apart; give one of them",
                ));
            }
            instance = instance.with_compression(compression).in_setting("compress")?;
        }
        Ok(match fleet {
            Some(fleet) => instance.with_fleet(fleet)?,
            None => instance,
        })
    }

    pub fn faults(&self) -> Result<Faults> {
        let lossy = Faults::default().with_drop(self.drop.unwrap_or(0.0)).in_setting("drop")?;
        let lossy = match (self.drop, self.burst) {
            (_, None) => lossy,
            (Some(_), Some(length)) => lossy.with_burst(length).in_setting("burst")?,
            (None, Some(_)) => return Err(Error::setting("burst", "has no effect without ‹drop›")),
        };
        if self.silence.is_none() && self.silence_length.is_some() {
            return Err(Error::setting("silence-length", "has no effect without ‹silence›"));
        }
        let late = lossy.with_delay(self.delay.unwrap_or(0)).in_setting("delay")?;
        let repeated =
            late.with_duplicate(self.duplicate.unwrap_or(0.0)).in_setting("duplicate")?;
        let changing = repeated.with_outage(self.outage.unwrap_or(0.0)).in_setting("outage")?;
        let noisy = changing.with_noise(self.noise.unwrap_or(0.0)).in_setting("noise")?;
        noisy
            .with_silence(
                self.silence.unwrap_or(0.0),
                self.silence_length.unwrap_or(SILENCE_LENGTH),
            )
            .in_setting("silence")
    }

    pub fn fleet(&self, agents: usize) -> Result<Option<Fleet>> {
        if !self.has_fleet() {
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

/// `none` lets a study's grid hold the uncompressed run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Compress(Option<Compression>);

impl FromStr for Compress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(Self(match name_and_argument(text) {
            ("none", None) => None,
            ("bits", Some(bits)) => Some(Compression::Bits(number(bits)?)),
            ("top", Some(kept)) => Some(Compression::Top(number(kept)?)),
            ("random", Some(kept)) => Some(Compression::Random(number(kept)?)),
            _ => {
                return Err(format!(
                    "unknown compression {text:?}; use bits:B, top:K, random:K or none"
                ));
            }
        }))
    }
}

impl fmt::Display for Compress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(Compression::Bits(bits)) => write!(formatter, "bits:{bits}"),
            Some(Compression::Top(kept)) => write!(formatter, "top:{kept}"),
            Some(Compression::Random(kept)) => write!(formatter, "random:{kept}"),
            _ => formatter.write_str("none"),
        }
    }
}
