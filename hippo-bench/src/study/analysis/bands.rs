//! The median curve over seeds, and the band around it.

use polars::prelude::DataFrame;

use super::quantile::Sorted;
use super::{Analysis, Runs};
use crate::error::{Error, Result};
use crate::study::frame::Columns;
use crate::study::results::{Axis, Measure, Record};

const STEPS: u32 = 300;
/// A band's lower edge, its curve and its upper edge.
const QUANTILES: [f64; 3] = [0.1, 0.5, 0.9];

/// How the values along an axis are spread.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Spacing {
    #[default]
    Linear,
    Logarithmic,
}

impl Spacing {
    /// An error falls by factors, and a score does not.
    pub fn of(measure: Measure) -> Self {
        if measure.is_held_out() { Self::Linear } else { Self::Logarithmic }
    }

    fn height(self, value: f64) -> f64 {
        if self == Self::Linear { value } else { value.max(0.0).ln() }
    }

    fn value(self, height: f64) -> f64 {
        if self == Self::Linear { height } else { height.exp() }
    }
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
    /// The measure at `cost`, on a straight line between measurements. It is a logarithm, unless it is a score.
    fn height_at(&self, axis: Axis, measure: Measure, cost: f64) -> f64 {
        let costs = self.trace.cost(axis);
        let values = self.trace.measure(measure);
        let height = |index: usize| Spacing::of(measure).height(values[index]);
        let lost = measure.worst().signum() * f64::INFINITY;
        match costs.partition_point(|&spent| spent <= cost) {
            _ if values.is_empty() => lost,
            next if next == costs.len() && self.is_lost() && costs.last() != Some(&cost) => lost,
            0 => height(0),
            next if next == costs.len() || !(height(next - 1) + height(next)).is_finite() => {
                height(next - 1)
            }
            next => {
                let share = (cost - costs[next - 1]) / (costs[next] - costs[next - 1]);
                height(next - 1) + share * (height(next) - height(next - 1))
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
        if measure.is_held_out()
            && self.records.iter().all(|run| run.trace.measure(measure).is_empty())
        {
            return Vec::new();
        }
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
            let heights =
                Sorted::new(self.records.iter().map(|run| run.height_at(axis, measure, cost)))?;
            let [low, median, high] =
                QUANTILES.map(|level| Spacing::of(measure).value(heights.quantile(level)));
            Some(Band { cost, low, median, high })
        };
        (0..=steps).filter_map(band).collect()
    }
}

impl Analysis<'_> {
    /// An error unless the runs have recorded this `axis`, and some this `measure`.
    pub(crate) fn require(&self, axis: Axis, measure: Measure) -> Result<()> {
        let traces = || self.results.records.iter().map(|it| &it.trace).filter(|it| it.len() > 0);
        if traces().any(|trace| trace.cost(axis).is_empty()) {
            return Err(Error::conflict(format_args!(
                "some runs were saved without their {}; run the study again in a new folder",
                axis.title()
            )));
        }
        if measure.is_held_out() && traces().all(|trace| trace.measure(measure).is_empty()) {
            return Err(Error::conflict(format_args!(
                "no run has a {}; give the study the key `test` or `holdout`, and plot test-accuracy for classes or test-r2 for numbers",
                measure.title()
            )));
        }
        Ok(())
    }

    /// Quantiles of `measure` over the seeds, at evenly spaced costs.
    ///
    /// The columns are `series`, `cost`, `q10`, `median` and `q90`.
    pub fn bands(&self, axis: Axis, measure: Measure) -> Result<DataFrame> {
        self.require(axis, measure)?;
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
