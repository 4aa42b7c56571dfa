//! Where the rows come from.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use hippo_data::{
    DataFormat, DataReader, DecimalMark, IndexBase, Preparation, Separator, Synthetic,
};
use serde::{Deserialize, Serialize};

use super::declare::settings;
use super::text::{List, Text, name_and_argument, number};
use super::{Named, RowSource};
use crate::error::{Error, Result};

/// What `--one-hot` without a list tells the reader.
const EVERY_TEXT_COLUMN: &str = "*";

settings! {
    #[command(next_help_heading = "Data")]
    struct DataSettings {
        /// A LIBSVM, CSV, JSON or Parquet file, a folder of Parquet files, a data set's name such as a9a, or
        /// synthetic:rows=N,features=D,condition=K. Without it you get the built-in example: synthetic data, and
        /// ‹l1 = 1› ‹newton = 0.5› ‹activation = fraction:0.5› unless you set those
        #[arg(value_name = "SOURCE")]
        data: Text<DataSource>;
        /// Keep only the first N rows
        #[arg(value_name = "N")]
        rows: usize;
        /// libsvm, csv, json or parquet [default: detected from the file's contents]
        #[arg(value_name = "FORMAT")]
        data_format: Text<DataFormat>;
        /// The column to predict, by name or by number from 1 [default: the one named target, label, y or similar]
        #[arg(value_name = "COL")]
        target: Word;
        /// The columns to use as features, with commas between them [default: all but the target]
        #[arg(value_name = "COLS")]
        columns: List<Word>;
        /// Columns to leave out
        #[arg(value_name = "COLS")]
        ignore: List<Word>;
        /// Make a 0/1 feature of each value in these columns. Without COLS, do so for every text column
        #[arg(value_name = "COLS", num_args = 0..=1, default_missing_value = EVERY_TEXT_COLUMN)]
        one_hot: List<Word>;
        /// Drop the rows that have missing cells
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        drop_missing: bool;
        /// Marks such as NA that are values, and not missing, where they name a category, an agent or a class
        #[arg(value_name = "MARKS")]
        not_missing: List<Word>;
        /// For the logistic loss, make this label +1 and every other -1 [default: the higher of two labels]
        #[arg(value_name = "LABEL")]
        positive_class: Word;
        /// The column with a factor on each row's loss. A whole weight counts a row that many times
        #[arg(value_name = "COL")]
        weight: Word;
        /// A further factor for the rows of each class: LABEL=W with commas between them, or balanced, which gives
        /// every class the same total
        #[arg(value_name = "WEIGHTS", allow_hyphen_values = true)]
        class_weight: Text<ClassWeights>;
        /// Rows with the same columns, on which to score the solution as the run goes
        #[arg(value_name = "FILE")]
        test: Text<DataSource>, replaces = [holdout];
        /// Leave this share of the rows out of the fit, at random, and score the solution on them
        #[arg(value_name = "SHARE")]
        holdout: f64, range = ProperShare, replaces = [test];
        /// Scale each feature to unit variance. The solution is reported in the original units
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        standardize: bool;
        /// Fit an intercept, which is never penalised and comes last in the solution
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        intercept: bool;
        /// The number of features in a LIBSVM file [default: its highest index]
        #[arg(value_name = "N")]
        features: usize;
        /// The first index in a LIBSVM file [default: 1, unless the file has an index 0]
        #[arg(value_name = "0|1")]
        index_base: u8;
        /// What separates the cells of a CSV file: comma, semicolon, tab, pipe or space [default: detected]
        #[arg(value_name = "NAME")]
        separator: Text<Separator>;
        /// The decimal mark, point or comma. The other mark may then group thousands, and stored text may be numbers [default: detected]
        #[arg(value_name = "MARK")]
        decimal: Text<DecimalMark>;
        /// Whether a CSV file starts with a row of column names [default: detected]
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        header: bool;
        /// Skip the first N lines of a CSV file
        #[arg(value_name = "N")]
        skip_lines: usize;
    }
}

impl DataSettings {
    /// The reader for these settings, as yet with real targets and no groups.
    pub fn reader(&self) -> Result<DataReader> {
        let names = |list: &Option<List<Word>>| {
            list.iter().flat_map(|list| &list.0).map(Word::to_string).collect()
        };
        let mut reader = DataReader::default();
        reader.data_format = self.data_format.as_ref().map(|format| format.0);
        reader.index_base = match self.index_base {
            None => None,
            Some(0) => Some(IndexBase::Zero),
            Some(1) => Some(IndexBase::One),
            Some(_) => return Err(Error::setting("index-base", "must be 0 or 1")),
        };
        reader.features = self.features;
        reader.separator = self.separator.as_ref().map(|separator| separator.0);
        reader.header = self.header;
        reader.skip_lines = self.skip_lines.unwrap_or(0);
        reader.decimal = self.decimal.as_ref().map(|mark| mark.0);
        reader.target = self.target.as_ref().map(Word::to_string);
        reader.weight = self.weight.as_ref().map(Word::to_string);
        reader.columns = names(&self.columns);
        reader.ignore = names(&self.ignore);
        reader.one_hot = match self.one_hot.as_ref().map(|list| &list.0[..]) {
            Some([Word::Boolean(true)]) => vec![EVERY_TEXT_COLUMN.into()],
            Some([Word::Boolean(false)]) => Vec::new(),
            _ => names(&self.one_hot),
        };
        reader.not_missing = names(&self.not_missing);
        reader.drop_missing = self.drop_missing == Some(true);
        Ok(reader)
    }

    pub fn preparation(&self) -> Preparation {
        let mut preparation = Preparation::default();
        preparation.standardize = self.standardize == Some(true);
        preparation.intercept = self.intercept == Some(true);
        preparation
    }
}

/// A column or a label. In TOML it may be a bare integer or boolean.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a name in quotes, or a whole number")]
pub(crate) enum Word {
    Integer(i64),
    Boolean(bool),
    Text(String),
}

impl FromStr for Word {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(Self::Text(text.into()))
    }
}

impl fmt::Display for Word {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(formatter),
            Self::Boolean(truth) => truth.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum ClassWeights {
    Balanced,
    /// Any other class has the weight 1.
    Listed(Vec<(String, f64)>),
}

impl FromStr for ClassWeights {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let entry = |entry: &str| {
            let (label, weight) = entry.rsplit_once('=').ok_or_else(|| {
                format!("cannot read {entry:?}; give balanced, or LABEL=W with commas between them")
            })?;
            match number::<f64>(weight)? {
                weight if weight >= 0.0 && weight.is_finite() => Ok((label.trim().into(), weight)),
                weight => Err(format!(
                    "the weight of {label:?} is {weight}, but must be finite and at least 0"
                )),
            }
        };
        match text {
            "balanced" => Ok(Self::Balanced),
            _ => text.split(',').map(entry).collect::<Result<_, _>>().map(Self::Listed),
        }
    }
}

impl fmt::Display for ClassWeights {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Listed(entries) = self else { return formatter.write_str("balanced") };
        let entries = entries.iter().map(|(label, weight)| format!("{label}={weight}"));
        formatter.write_str(&Vec::from_iter(entries).join(","))
    }
}

/// One of the parts into which a cross-validation divides the rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Fold {
    pub index: usize,
    pub count: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum DataSource {
    /// A file, or else the name of a data set.
    File(PathBuf),
    Synthetic(Synthetic),
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    Memory(Named<dyn RowSource>),
}

impl FromStr for DataSource {
    type Err = hippo_data::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match name_and_argument(text) {
            ("synthetic", spec) => spec.unwrap_or_default().parse().map(Self::Synthetic),
            _ => Ok(Self::File(text.into())),
        }
    }
}

impl fmt::Display for DataSource {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(formatter),
            Self::Synthetic(spec) => write!(formatter, "synthetic:{spec}"),
            Self::Memory(rows) => rows.name.fmt(formatter),
        }
    }
}
