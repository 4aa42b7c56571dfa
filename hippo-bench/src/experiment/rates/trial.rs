//! One run with the same settings, which is the best guide to the rounds if there is time for it.

use std::time::Duration;

use hippo_core::{Driver, Status};
use serde::Serialize;

use super::Deadline;
use crate::error::Result;
use crate::experiment::{Experiment, phase};

/// The parts of the time left for a trial before the rates, and for a longer one after them.
const FIRST_SHARE: f64 = 0.03;
const SECOND_SHARE: f64 = 0.3;

/// How the run ended.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Trial {
    pub status: Status,
    pub rounds: u64,
}

impl Trial {
    /// A short trial, which leaves nearly all the time to the rates.
    pub fn first(experiment: &Experiment, deadline: Deadline) -> Result<Self> {
        Self::within(experiment, deadline.left().mul_f64(FIRST_SHARE))
    }

    /// This trial if it ended by itself, or else the longer of it and a second.
    pub fn prolonged(self, experiment: &Experiment, deadline: Deadline) -> Result<Self> {
        if self.status != Status::TimeLimit {
            return Ok(self);
        }
        let second = Self::within(experiment, deadline.left().mul_f64(SECOND_SHARE))?;
        Ok(if second.rounds > self.rounds { second } else { self })
    }

    fn within(experiment: &Experiment, limit: Duration) -> Result<Self> {
        phase::begin("trying a run");
        let instance = experiment.instance();
        let reference = experiment.require_reference()?;
        let driver =
            experiment.with_stopping_rules(Driver::new(instance, reference)).with_time_limit(limit);
        let driver = driver.with_tol(super::tolerance_or_default(experiment.tolerance()));
        let run = driver.run(experiment.solver.build(instance)?.as_mut())?;
        Ok(Self { status: run.status, rounds: run.trace.last().map_or(0, |last| last.round) })
    }
}
