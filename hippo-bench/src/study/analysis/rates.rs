//! Fitted rates beside predicted ones.

use polars::prelude::DataFrame;

use super::quantile::Sorted;
use super::{Analysis, fit};
use crate::error::Result;
use crate::study::frame::Columns;
use crate::study::results::{Axis, Measure, Prediction, Record};

/// One run of a series, and the series' median.
pub(crate) struct RateRow<'a> {
    pub series: &'a str,
    pub record: &'a Record,
    pub fitted: Option<f64>,
    median: Option<f64>,
}

impl Record {
    fn fitted_decay(&self) -> Option<f64> {
        let rounds = self.trace.cost(Axis::Rounds);
        let distances = self.trace.measure(Measure::SquaredDistance);
        fit::decay(rounds, distances).filter(|_| !self.is_lost())
    }
}

impl<'a> Analysis<'a> {
    /// Each series' first run, and any other that has a prediction.
    pub(crate) fn rate_rows(&self) -> Vec<RateRow<'a>> {
        let mut rows = Vec::new();
        for runs in self.series() {
            let fits = Vec::from_iter(runs.records.iter().map(Record::fitted_decay));
            let median = Sorted::new(fits.iter().flatten().copied())
                .filter(|_| 2 * fits.iter().flatten().count() > fits.len())
                .map(|fits| fits.median());
            for (place, (record, &fitted)) in runs.records.iter().zip(&fits).enumerate() {
                if place == 0 || record.prediction != Prediction::default() {
                    rows.push(RateRow {
                        series: &runs.configuration.series,
                        record,
                        fitted,
                        median,
                    });
                }
            }
        }
        rows
    }

    /// Observed and predicted decays: a decay is 1 less the factor per round on a squared distance.
    ///
    /// `median_decay` is over all seeds of the `series`. The other columns describe the run of
    /// one `seed`: `fitted_decay`, `exact_decay`, `certified_decay`, `proved_decay` and `printed_decay`.
    /// The last two hold at `proved_mu_theta` and `proved_epsilon`, and likewise for `printed`, which
    /// are the run's own only where the study fixes them. What does not apply is null.
    pub fn rates(&self) -> Result<DataFrame> {
        Columns::of(&self.rate_rows())
            .text("series", |row| row.series.to_owned())
            .real("median_decay", |row| row.median)
            .count("seed", |row| row.record.seed as usize)
            .real("fitted_decay", |row| row.fitted)
            .real("exact_decay", |row| row.record.prediction.exact_decay)
            .real("certified_decay", |row| Some(row.record.prediction.certified?.decay))
            .guarantee("proved", |row| row.record.prediction.proved)
            .guarantee("printed", |row| row.record.prediction.printed)
            .finish()
    }
}
