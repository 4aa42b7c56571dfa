//! When a run stops, and its seed.

use std::time::Duration;

use clap::Args;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[command(next_help_heading = "Stopping and chance")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct BudgetSettings {
    /// The budget of rounds [default: 100,000 wakings per agent]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    pub rounds: Option<u64>,
    /// Stop after this much wall-clock time, and report and save what there is [default: none, or 10 for rate]
    #[arg(long, value_name = "SECONDS")]
    pub time_limit: Option<f64>,
    /// Stop at this relative loss, once the solution is that accurate too; 0 never stops early [default: 1e-10]
    #[arg(long, value_name = "T")]
    pub tol: Option<f64>,
    /// What --tol bounds; a residual needs no reference optimum [default: loss, or residual with --mpi]
    #[arg(long)]
    pub stop: Option<Stop>,
    /// Measure every N rounds; a long trace is thinned all the same [default: 1/64 of the rounds so far]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    pub check_every: Option<u64>,
    /// The seed of every random choice [default: 0]
    #[arg(long, value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    pub seed: Option<u64>,
}

impl BudgetSettings {
    /// The time limit, unless it is too long to matter.
    pub fn time_limit(&self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.time_limit?).ok()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stop {
    Loss,
    Residual,
}
