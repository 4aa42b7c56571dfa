//! The results of a sweep. Frames cross to Python's polars as Parquet.

use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueEnum;
use polars::prelude::DataFrame;
use pyo3::prelude::*;

use super::refusal;
use crate::error::{Error, Result};
use crate::report::Report;
use crate::report::figure::Figure;
use crate::study::analysis::Analysis;
use crate::study::frame;
use crate::study::results::{self, Axis};

#[pyclass(frozen, module = "hippo_optim._native")]
pub(super) struct Results {
    results: Arc<results::Results>,
    tol: f64,
    tune_by: Axis,
}

impl From<results::Results> for Results {
    fn from(results: results::Results) -> Self {
        let Analysis { tolerance, tune_by, .. } = Analysis::new(&results);
        Self { results: Arc::new(results), tol: tolerance, tune_by }
    }
}

impl Results {
    fn analysis(&self) -> Analysis<'_> {
        Analysis { results: &self.results, tolerance: self.tol, tune_by: self.tune_by }
    }

    fn parquet(
        &self,
        py: Python<'_>,
        table: impl FnOnce(Analysis<'_>) -> Result<DataFrame> + Send,
    ) -> PyResult<Vec<u8>> {
        py.detach(|| frame::to_parquet(&mut table(self.analysis())?)).map_err(refusal)
    }

    fn report_on(&self, axes: &[String], measure: Option<&str>) -> Result<Report<'_>> {
        let axes: Result<Vec<Axis>> = axes.iter().map(|axis| named("axes", axis)).collect();
        let report = Report::new(self.analysis()).with_axes(axes?);
        Ok(match measure {
            Some(measure) => report.with_measure(named("measure", measure)?),
            None => report,
        })
    }
}

#[pymethods]
impl Results {
    #[new]
    fn open(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        Ok(py.detach(|| results::Results::open(folder)).map_err(refusal)?.into())
    }

    fn analysed(&self, tol: Option<f64>, tune_by: Option<&str>) -> PyResult<Self> {
        let tol = self.analysis().with_tol(tol.unwrap_or(self.tol)).map_err(refusal)?.tolerance;
        let tune_by =
            tune_by.map_or(Ok(self.tune_by), |axis| named("tune-by", axis)).map_err(refusal)?;
        Ok(Self { results: Arc::clone(&self.results), tol, tune_by })
    }

    /// Writes its files, and returns the arguments of `analysed`, which they do not hold.
    fn save(&self, py: Python<'_>, folder: PathBuf) -> PyResult<(f64, String)> {
        let results::Results { manifest, records, .. } = &*self.results;
        py.detach(|| results::Results::save(manifest.clone(), records.clone(), &folder))
            .map_err(refusal)?;
        Ok((self.tol, self.tune_by.to_string()))
    }

    fn runs(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.parquet(py, |analysis| Ok(analysis.results.runs().clone()))
    }

    fn traces(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.parquet(py, |analysis| Ok(analysis.results.traces().clone()))
    }

    fn cost_to_reach(&self, py: Python<'_>, axis: &str) -> PyResult<Vec<u8>> {
        self.parquet(py, |analysis| analysis.cost_to_reach(named("axis", axis)?))
    }

    fn bands(&self, py: Python<'_>, axis: &str, measure: &str) -> PyResult<Vec<u8>> {
        self.parquet(py, |analysis| {
            analysis.bands(named("axis", axis)?, named("measure", measure)?)
        })
    }

    fn rates(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.parquet(py, |analysis| analysis.rates())
    }

    fn tuning(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.parquet(py, |analysis| analysis.tuning())
    }

    fn orderings(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.parquet(py, |analysis| analysis.orderings())
    }

    fn figure(
        &self,
        py: Python<'_>,
        axes: Vec<String>,
        measure: &str,
    ) -> PyResult<(String, Vec<u8>)> {
        let draw = || self.report_on(&axes, Some(measure))?.curves();
        let Figure { svg, png } = py.detach(draw).map_err(refusal)?;
        Ok((svg, png))
    }

    /// Writes the report, and returns the path of its page.
    fn report(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        axes: Vec<String>,
        measure: Option<&str>,
    ) -> PyResult<Option<PathBuf>> {
        Ok(py.detach(|| self.report_on(&axes, measure)?.write(folder)).map_err(refusal)?.pop())
    }

    /// How the runs ended, and the caption and the cells of the first table of costs.
    fn summary(&self) -> PyResult<(String, String, Vec<Vec<String>>)> {
        let report = Report::new(self.analysis());
        let table = report.cost_table(report.cost_axes()[0]).map_err(refusal)?;
        let cells = table.plain();
        Ok((self.results.tally(), table.caption, cells))
    }

    fn warnings(&self) -> Vec<String> {
        [self.results.messages(), self.analysis().tuning_caveats()].concat()
    }
}

/// The value of this `name`, which may have `_` for `-`.
fn named<T: ValueEnum>(key: &'static str, name: &str) -> Result<T> {
    T::from_str(&name.replace('_', "-"), false).map_err(|_| {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        let names = Vec::from_iter(values.map(|value| value.get_name().to_owned()));
        Error::setting(key, format_args!("{name:?} is not one of {}", names.join(", ")))
    })
}
