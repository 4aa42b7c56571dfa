//! The median curve over seeds, and the band around it.

use polars::prelude::DataFrame;

use super::quantile::Sorted;
use super::{Analysis, Runs};
use crate::error::Result;
use crate::study::frame::Columns;
use crate::study::results::{Axis, Measure, Record};

const STEPS: u32 = 300;
/// A band's lower edge, its curve and its upper edge.
const QUANTILES: [f64; 3] = [0.1, 0.5, 0.9];

/// How the costs at which runs are compared are spread.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spacing {
    Linear,
    Logarithmic,
}

/// The 10%, 50% and 90% quantiles at one cost.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Band {
    pub cost: f64,
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Record {
    /// The logarithm of the measure at `cost`, on a straight line between measurements.
    fn log_at(&self, axis: Axis, measure: Measure, cost: f64) -> f64 {
        let costs = self.trace.cost(axis);
        let values = self.trace.measure(measure);
        let log = |index: usize| values[index].max(0.0).ln();
        match costs.partition_point(|&spent| spent <= cost) {
            next if next == costs.len() && self.is_lost() && costs.last() != Some(&cost) => {
                f64::INFINITY
            }
            0 => values.first().map_or(f64::INFINITY, |_| log(0)),
            next if next == costs.len() || !(log(next - 1) + log(next)).is_finite() => {
                log(next - 1)
            }
            next => {
                let share = (cost - costs[next - 1]) / (costs[next] - costs[next - 1]);
                log(next - 1) + share * (log(next) - log(next - 1))
            }
        }
    }
}

impl Runs<'_> {
    /// The cost by which half of the runs have ended.
    pub fn end(&self, axis: Axis) -> f64 {
        let ends = self.records.iter().filter_map(|run| run.trace.cost(axis).last().copied());
        Sorted::new(ends).map_or(0.0, |ends| ends.lower_median())
    }

    /// A run that has ended keeps its last value, so the curve stops before that can bend the median.
    pub fn bands(&self, axis: Axis, measure: Measure, spacing: Spacing) -> Vec<Band> {
        let end = self.end(axis);
        let first_step =
            |run: &Record| run.trace.cost(axis).iter().skip(1).copied().find(|&c| c > 0.0);
        let start = self.records.iter().filter_map(first_step).fold(end, f64::min);
        let steps = if end > 0.0 { STEPS } else { 0 };
        let band = |step: u32| {
            let share = f64::from(step) / f64::from(STEPS);
            let cost = match spacing {
                _ if step == steps => end,
                Spacing::Linear => share * end,
                Spacing::Logarithmic => start * (end / start).powf(share),
            };
            let logs = Sorted::new(self.records.iter().map(|run| run.log_at(axis, measure, cost)))?;
            let [low, median, high] = QUANTILES.map(|level| logs.quantile(level).exp());
            Some(Band { cost, low, median, high })
        };
        (0..=steps).filter_map(band).collect()
    }
}

impl Analysis<'_> {
    /// Quantiles of `measure` over the seeds, at evenly spaced costs.
    ///
    /// The columns are `series`, `cost`, `q10`, `median` and `q90`.
    pub fn bands(&self, axis: Axis, measure: Measure) -> Result<DataFrame> {
        let rows = Vec::from_iter(self.series().into_iter().flat_map(|runs| {
            let bands = runs.bands(axis, measure, Spacing::Linear);
            bands.into_iter().map(move |band| (runs.configuration, band))
        }));
        Columns::of(&rows)
            .text("series", |(configuration, _)| configuration.series.clone())
            .real("cost", |(_, band)| band.cost)
            .real("q10", |(_, band)| band.low)
            .real("median", |(_, band)| band.median)
            .real("q90", |(_, band)| band.high)
            .finish()
    }
}
