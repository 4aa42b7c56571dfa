//! `hippo predict`

use std::path::PathBuf;

use clap::Args;
use hippo_data::{DataFormat, DecimalMark, Separator};

use super::Goal;
use super::console::{self, Console};
use crate::error::{Error, Result};
use crate::experiment::model::Model;
use crate::experiment::phase;
use crate::experiment::settings::{DataSettings, DataSource, Text};
use crate::store;
use crate::study::frame;
use crate::text::wording::Interface;

#[derive(Args)]
#[command(
    after_help = "It prints CSV, with a line for each row: the prediction, and for classes the probability of each. If the file has its targets, it also says how good the predictions are.

Example:
  hippo run --data train.csv --target species --loss softmax --l2 1 --intercept --out model
  hippo predict model --data new.csv"
)]
pub(super) struct Arguments {
    /// The folder of `hippo run --out`, or the JSON of a run
    #[arg(value_name = "RESULT")]
    result: PathBuf,
    /// Rows with the columns of the run's data, in any order. The target may be absent
    #[arg(long, value_name = "FILE")]
    data: PathBuf,
    /// Write the CSV to this new file
    #[arg(long, value_name = "FILE", conflicts_with = "json")]
    out: Option<PathBuf>,
    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,
    /// libsvm, csv, json or parquet [default: detected]
    #[arg(long, value_name = "FORMAT")]
    data_format: Option<Text<DataFormat>>,
    /// What separates the cells of a CSV file [default: detected]
    #[arg(long, value_name = "NAME")]
    separator: Option<Text<Separator>>,
    /// The decimal mark, point or comma [default: as in the run]
    #[arg(long, value_name = "MARK")]
    decimal: Option<Text<DecimalMark>>,
    /// Whether a CSV file starts with a row of column names [default: as in the run]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    header: Option<bool>,
    /// Skip the first N lines of a CSV file
    #[arg(long, value_name = "N")]
    skip_lines: Option<usize>,
}

impl Arguments {
    pub fn execute(&self, console: &mut Console) -> Result<Goal> {
        if let Some(path) = self.out.as_ref().filter(|path| path.exists()) {
            let cause =
                format_args!("{} exists; choose another name, or remove it", path.display());
            return Err(Error::setting("out", cause));
        }
        let format = DataSettings {
            data_format: self.data_format.clone(),
            separator: self.separator.clone(),
            decimal: self.decimal.clone(),
            header: self.header,
            skip_lines: self.skip_lines,
            ..DataSettings::default()
        };
        phase::begin("reading the data");
        let source = DataSource::File(self.data.clone());
        let predictions =
            Model::open(&self.result)?.predict(&source, &format, Interface::Command)?;
        console::warn(&predictions.warnings);
        if self.json {
            console.json(&predictions);
            return Ok(Goal::Met);
        }
        let csv = frame::to_csv(&predictions.frame()?)?;
        match &self.out {
            Some(path) => store::write_atomically(path, csv)?,
            None => console.line(String::from_utf8_lossy(&csv).trim_end()),
        }
        predictions.score.summary().iter().for_each(|summary| console::tell("note", summary));
        Ok(Goal::Met)
    }
}
