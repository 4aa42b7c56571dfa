//! The cost of reaching a tolerance.

use polars::prelude::DataFrame;

use super::quantile::Sorted;
use super::{Analysis, Runs};
use crate::error::Result;
use crate::study::frame::Columns;
use crate::study::results::{Axis, Measure, Record};

/// The cost over the seeds of one configuration.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cost {
    pub runs: usize,
    pub reached: usize,
    /// Infinite unless more than half of the runs reached the tolerance.
    pub median: f64,
    pub interval: Option<(f64, f64)>,
    /// The median relative loss at the end.
    pub final_loss: f64,
}

impl Record {
    /// The cost at the first measurement within `tolerance`; infinite if none is, or it diverged.
    pub(super) fn cost_to_reach(&self, tolerance: f64, axis: Axis) -> f64 {
        let losses = self.trace.measure(Measure::RelativeLoss);
        let arrival = losses.iter().position(|&loss| loss <= tolerance).filter(|_| !self.is_lost());
        arrival
            .and_then(|arrival| self.trace.cost(axis).get(arrival).copied())
            .unwrap_or(f64::INFINITY)
    }

    fn final_loss(&self) -> f64 {
        let loss = self.trace.measure(Measure::RelativeLoss).last().filter(|_| !self.is_lost());
        loss.copied().unwrap_or(f64::INFINITY)
    }
}

impl Analysis<'_> {
    pub(crate) fn cost(&self, runs: Runs<'_>, axis: Axis) -> Cost {
        let costs = || runs.records.iter().map(|run| run.cost_to_reach(self.tolerance, axis));
        let sorted = Sorted::new(costs());
        let losses = Sorted::new(runs.records.iter().map(Record::final_loss));
        Cost {
            runs: runs.records.len(),
            reached: costs().filter(|cost| cost.is_finite()).count(),
            median: sorted.as_ref().map_or(f64::INFINITY, Sorted::median),
            interval: sorted.as_ref().and_then(Sorted::median_interval),
            final_loss: losses.as_ref().map_or(f64::INFINITY, Sorted::median),
        }
    }

    /// The cost of reaching the tolerance, with a row for each series.
    ///
    /// The columns are `series`, `runs`, `reached`, `diverged`, `median`, its 95% confidence
    /// interval `ci_low` and `ci_high`, and the median `final_loss`. A run that never reached
    /// the tolerance has an infinite cost. The interval is null with fewer than six seeds.
    pub fn cost_to_reach(&self, axis: Axis) -> Result<DataFrame> {
        self.require(axis, Measure::RelativeLoss)?;
        let rows = Vec::from_iter(self.series().into_iter().map(|it| (it, self.cost(it, axis))));
        let diverged = |record: &&Record| record.status == Some(hippo_core::Status::Diverged);
        Columns::of(&rows)
            .text("series", |(runs, _)| runs.configuration.series.clone())
            .count("runs", |(_, cost)| cost.runs)
            .count("reached", |(_, cost)| cost.reached)
            .count("diverged", |(runs, _)| runs.records.iter().filter(diverged).count())
            .real("median", |(_, cost)| cost.median)
            .real("ci_low", |(_, cost)| cost.interval.map(|(low, _)| low))
            .real("ci_high", |(_, cost)| cost.interval.map(|(_, high)| high))
            .real("final_loss", |(_, cost)| cost.final_loss)
            .finish()
    }
}
