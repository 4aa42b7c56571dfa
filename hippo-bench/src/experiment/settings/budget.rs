//! When a run stops, and its seed.

use std::time::Duration;

use hippo_core::Driver;
use serde::{Deserialize, Serialize};

use super::declare::settings;

settings! {
    #[command(next_help_heading = "Stopping and seed")]
    struct BudgetSettings {
        /// Stop after this many rounds [default: enough for each agent to wake 100,000 times]
        #[arg(value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
        rounds: u64;
        /// Stop after this much wall-clock time, and report and save the result so far
        /// [default: none, or 30 for `hippo rate`]
        #[arg(value_name = "SECONDS")]
        time_limit: f64, range = AtLeastZero;
        /// Stop when the relative loss is at most T and the solution is that accurate too; 0 never stops early.
        /// The relative loss is the mean of l(x_i) − l(x*) over the agents, divided by its value at the start
        /// [default: 1e-10]
        #[arg(value_name = "T")]
        tol: f64, default = Driver::DEFAULT_TOL, range = AtLeastZero;
        /// The error that ‹tol› bounds [default: loss; on several machines, residual]
        stop: Stop;
        /// Measure the error every N rounds. A long trace still keeps only some of the measurements
        /// [default: 1/64 of the rounds so far, but at least one waking of each agent]
        #[arg(value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
        check_every: u64, range = AtLeastOne;
        /// The seed of every random choice [default: 0]
        #[arg(value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
        seed: u64, default = 0;
    }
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
    /// The relative loss, for which the optimum is first computed centrally
    Loss,
    /// The optimality residual, which needs no optimum beforehand
    Residual,
    /// A proved bound on the objective's error. The agents sum it in messages, and no reference optimum is needed
    Gap,
}
