//! Statistics over the seeds of a sweep.

mod bands;
mod cost;
mod fit;
mod ordering;
mod quantile;
mod rates;
mod standings;
mod tuning;

use hippo_core::Driver;

pub(crate) use bands::{Band, Spacing};
pub(crate) use cost::Cost;
pub(crate) use rates::RateRow;
pub(crate) use standings::Standing;

use super::results::{Axis, Configuration, Record, Results, check_tolerance};
use crate::error::{InSetting, Result};

/// The statistics of a report, as polars frames. `docs/studies.md` defines them.
///
/// A series is a variant at one point of its grid. Where it was tuned, its best configuration
/// stands for it in every frame but [`Analysis::tuning`].
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Analysis<'a> {
    pub(crate) results: &'a Results,
    pub(crate) tolerance: f64,
    pub(crate) tune_by: Axis,
}

/// A configuration with its runs, in the order of its seeds.
#[derive(Clone, Copy)]
pub(crate) struct Runs<'a> {
    pub configuration: &'a Configuration,
    pub records: &'a [Record],
}

impl<'a> Analysis<'a> {
    /// An analysis with the tolerance and the tuning axis of the study.
    pub fn new(results: &'a Results) -> Self {
        let manifest = &results.manifest;
        let spec = &results.manifest.layout.report;
        let loosest = (manifest.configurations.iter())
            .filter_map(|configuration| configuration.resolved.get("tol")?.as_f64())
            .filter(|&tolerance| tolerance > 0.0)
            .reduce(f64::max);
        Self {
            results,
            tolerance: spec.tol.or(loosest).unwrap_or(Driver::DEFAULT_TOL),
            tune_by: spec.tune_by.or(spec.axes.first().copied()).unwrap_or(Axis::Rounds),
        }
    }

    /// Sets the relative loss that costs are counted to.
    pub fn with_tol(self, tol: f64) -> Result<Self> {
        Ok(Self { tolerance: check_tolerance(tol).in_setting("tol")?, ..self })
    }

    /// Sets the cost that tuning minimises.
    pub fn with_tune_by(self, axis: Axis) -> Self {
        Self { tune_by: axis, ..self }
    }

    /// The runs of every configuration.
    fn configurations(&self) -> Vec<Runs<'a>> {
        let Results { manifest, records, .. } = self.results;
        let runs = records.chunk_by(|a, b| a.configuration == b.configuration).map(|records| {
            Runs { configuration: &manifest.configurations[records[0].configuration], records }
        });
        runs.collect()
    }

    /// The runs that stand for each series.
    pub(crate) fn series(&self) -> Vec<Runs<'a>> {
        self.candidates().into_iter().filter(|it| it.is_best).map(|it| it.runs).collect()
    }
}
