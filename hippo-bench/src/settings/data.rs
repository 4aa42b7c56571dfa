//! Where the rows come from.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use hippo_data::{
    DataFormat, DataReader, DecimalMark, IndexBase, Preparation, Separator, Synthetic,
};
use serde::{Deserialize, Serialize};

use super::text::{List, Text, name_and_argument};

#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[command(next_help_heading = "Data")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct DataSettings {
    /// A LIBSVM, CSV, JSON or Parquet file, a folder of Parquet parts, a data set's name such as a9a, or synthetic:rows=N,features=D,condition=K [default: the built-in example]
    #[arg(long, value_name = "SOURCE")]
    pub data: Option<Text<DataSource>>,
    /// Keep the first N rows
    #[arg(long, value_name = "N")]
    pub rows: Option<usize>,
    /// libsvm, csv, json or parquet [default: from the contents]
    #[arg(long, value_name = "FORMAT")]
    pub data_format: Option<Text<DataFormat>>,
    /// The column to predict, by name or by number from 1 [default: one named target, label, y or the like]
    #[arg(long, value_name = "COL")]
    pub target: Option<Word>,
    /// The columns to use as features [default: all others]
    #[arg(long, value_name = "COLS")]
    pub columns: Option<List<Word>>,
    /// Columns to leave out
    #[arg(long, value_name = "COLS")]
    pub ignore: Option<List<Word>>,
    /// Make a 0/1 feature of each value in these columns; alone, in every text column
    #[arg(long, value_name = "COLS", num_args = 0..=1, default_missing_value = "*")]
    pub one_hot: Option<List<Word>>,
    /// Drop the rows that have missing cells
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub drop_missing: Option<bool>,
    /// For the logistic loss, make this label +1 and every other -1 [default: the higher of two]
    #[arg(long, value_name = "LABEL")]
    pub positive_class: Option<Word>,
    /// Scale each feature to unit variance; the solution is reported in the original units
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub standardize: Option<bool>,
    /// Fit an intercept, which is never penalised and comes last in the solution
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub intercept: Option<bool>,
    /// The number of features in a LIBSVM file [default: its highest index]
    #[arg(long, value_name = "N")]
    pub features: Option<usize>,
    /// The first index in a LIBSVM file [default: 1, unless it has an index 0]
    #[arg(long, value_name = "0|1")]
    pub index_base: Option<u8>,
    /// comma, semicolon, tab, pipe or space [default: from the contents]
    #[arg(long, value_name = "NAME")]
    pub separator: Option<Text<Separator>>,
    /// point or comma; the other may then group thousands [default: from the contents]
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Text<DecimalMark>>,
    /// Whether a CSV file has a row of names [default: from the contents]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub header: Option<bool>,
    /// Pass over the first N lines of a CSV file
    #[arg(long, value_name = "N")]
    pub skip_lines: Option<usize>,
}

impl DataSettings {
    /// The reader for these settings, as yet with real targets and no groups.
    pub fn reader(&self) -> crate::Result<DataReader> {
        let names = |list: &Option<List<Word>>| {
            list.iter().flat_map(|list| &list.0).map(Word::to_string).collect()
        };
        let mut reader = DataReader::default();
        reader.data_format = self.data_format.as_ref().map(|format| format.0);
        reader.index_base = match self.index_base {
            None => None,
            Some(0) => Some(IndexBase::Zero),
            Some(1) => Some(IndexBase::One),
            Some(_) => return Err(crate::Error::setting("index-base", "must be 0 or 1")),
        };
        reader.features = self.features;
        reader.separator = self.separator.as_ref().map(|separator| separator.0);
        reader.header = self.header;
        reader.skip_lines = self.skip_lines.unwrap_or(0);
        reader.decimal = self.decimal.as_ref().map(|mark| mark.0);
        reader.target = self.target.as_ref().map(Word::to_string);
        reader.columns = names(&self.columns);
        reader.ignore = names(&self.ignore);
        reader.one_hot = names(&self.one_hot);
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

/// A column or a label. In TOML it may be a bare integer.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a name in quotes, or a whole number")]
pub(crate) enum Word {
    Integer(i64),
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
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum DataSource {
    /// A file, or else the name of a data set.
    File(PathBuf),
    Synthetic(Synthetic),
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
        }
    }
}
