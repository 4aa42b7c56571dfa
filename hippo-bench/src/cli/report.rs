//! `hippo report`

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::Goal;
use super::console::{self, Console};
use crate::error::Result;
use crate::experiment::phase;
use crate::report::Report;
use crate::store::FORMAT_VERSION;
use crate::study::analysis::Analysis;
use crate::study::results::{Axis, Measure, Results};

#[derive(Args)]
#[command(after_help = "Examples:
  hippo report results
  hippo report results --axes floats-sent,time --tol 1e-6
  hippo report results --measure consensus-error")]
pub(super) struct Arguments {
    /// The folder of a sweep; figures/, tables/ and report.html are written into it
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The costs to draw and tabulate against [default: the study's]
    #[arg(long, alias = "axis", value_delimiter = ',')]
    axes: Vec<Axis>,
    /// What the curves show [default: relative-loss]
    #[arg(long)]
    measure: Option<Measure>,
    /// Report the cost of reaching this relative loss [default: the study's]
    #[arg(long, value_name = "T")]
    tol: Option<f64>,
    /// Choose the best point of a tuning grid by this cost [default: the study's first axis]
    #[arg(long, value_name = "AXIS", hide_possible_values = true)]
    tune_by: Option<Axis>,
    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        let results = Results::open(&self.folder)?;
        let mut analysis = Analysis::new(&results);
        if let Some(axis) = self.tune_by {
            analysis = analysis.with_tune_by(axis);
        }
        if let Some(tol) = self.tol {
            analysis = analysis.with_tol(tol)?;
        }
        let mut report = Report::new(analysis).with_axes(self.axes.iter().copied());
        if let Some(measure) = self.measure {
            report = report.with_measure(measure);
        }
        publish(console, &report, &self.folder, self.json).map(|()| Goal::Met)
    }
}

/// Writes the report, and prints its gist.
pub(super) fn publish(
    console: &mut Console,
    report: &Report<'_>,
    folder: &Path,
    json: bool,
) -> Result<()> {
    phase::begin("drawing the report");
    let files = report.write(folder)?;
    let results = report.analysis.results;
    report.caveats().iter().for_each(|caveat| console::tell("warning", caveat));
    if json {
        let mut summary = summary(results);
        summary["findings"] = report.findings().into();
        summary["files"] = files.iter().map(|path| path.display().to_string()).collect();
        console.json(&summary);
        return Ok(());
    }
    console.line(results.tally());
    if let Some(&axis) = report.cost_axes().first() {
        let table = report.cost_table(axis)?;
        console.line(format_args!("\n{}", table.caption));
        console.table(&table.plain());
    }
    report.findings().iter().for_each(|finding| console.line(format_args!("\n{finding}")));
    if let Some((page, others)) = files.split_last() {
        console.line(format_args!(
            "\nwrote {}, and {} files of figures and tables beside it",
            page.display(),
            others.len()
        ));
    }
    Ok(())
}

pub(super) fn summary(results: &Results) -> serde_json::Value {
    json!({
        "format_version": FORMAT_VERSION,
        "runs": results.records.len(),
        "statuses": results.statuses(),
        "warnings": results.messages(),
    })
}
