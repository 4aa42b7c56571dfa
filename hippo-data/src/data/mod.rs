//! From a data file to rows of features and a target.

mod delimited;
mod encoding;
mod json;
mod label;
mod libsvm;
mod number;
mod offsets;
mod prepare;
mod spread;
mod table;
mod targets;

use std::path::Path;

use hippo_core::Samples;

pub use encoding::{EncodedColumn, Encoding, Precedent, Role};
pub use label::Label;
pub use libsvm::IndexBase;
pub use number::DecimalMark;
pub(crate) use number::is_missing;
pub use prepare::{Preparation, Units};
pub(crate) use table::is_total;
pub use table::{CellType, RowGroups, Table};
use targets::Flaw;
pub use targets::{Labels, Targets};

use crate::error::{Error, Result};
use crate::ids::Spelling;
use crate::input::{Input, Text};
use crate::records::Separator;
use crate::remarks::Remarks;
use crate::wording::{count, keywords};

/// The format of a data file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataFormat {
    /// LIBSVM or svmlight: a label, then `index:value` pairs.
    Libsvm,
    /// A table of text, with any [`Separator`].
    Csv,
    /// This crate has no decoder for it: fill a [`Table`] and call [`DataReader::read_table`].
    Parquet,
    /// A list of flat objects, or one object a line.
    Json,
}

keywords!(DataFormat { Libsvm => "libsvm" | "svmlight", Csv => "csv" | "tsv", Parquet => "parquet", Json => "json" });

impl DataFormat {
    /// That of a `text`, or an error if its first line below the `skipped` ones names a format that is not read.
    fn of(text: &Text, skipped: usize) -> Result<Self> {
        const UNREAD: [(&str, &str); 5] = [
            ("@relation", "ARFF"),
            ("%%matrixmarket", "Matrix Market"),
            ("<?xml", "XML"),
            ("<!doctype html", "HTML"),
            ("<html", "HTML"),
        ];
        let mut lines =
            text.filled_lines().filter(|&(line, _)| line > skipped).map(|(_, content)| content);
        let first = lines
            .find(|line| !line.starts_with('%') || line.starts_with("%%M"))
            .unwrap_or_default();
        let begins =
            |start: &str| first.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
        match UNREAD.iter().find(|(start, _)| begins(start)) {
            Some((_, name)) => Err(text.unread_format(name, "export it as CSV, Parquet or LIBSVM")),
            None if text.is_json() => Ok(Self::Json),
            None if libsvm::recognises(text) => Ok(Self::Libsvm),
            None => Ok(Self::Csv),
        }
    }
}

/// Rows, with what the file says about them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DataSet {
    /// The rows.
    pub samples: Samples,
    /// The name of each feature, if they come from a table.
    pub feature_names: Option<Vec<String>>,
    /// The name of the target, if it comes from a table.
    pub target: Option<String>,
    /// The value of [`DataReader::partition_column`] in each row.
    pub row_groups: Option<RowGroups>,
    /// What was read, dropped or mapped.
    pub notes: Vec<String>,
    /// The guesses that changed the rows, such as dropping what could have been data.
    pub warnings: Vec<String>,
    /// How the file became these rows.
    #[doc(hidden)]
    pub encoding: Encoding,
}

impl From<Samples> for DataSet {
    fn from(samples: Samples) -> Self {
        Self {
            encoding: Encoding { features: samples.features(), ..Encoding::default() },
            samples,
            feature_names: None,
            target: None,
            row_groups: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

impl DataSet {
    /// Keeps the first `rows` rows, and every feature.
    pub fn truncate(&mut self, rows: usize) -> Result<()> {
        let all = self.samples.rows();
        self.samples = self.samples.select(0..rows)?;
        self.row_groups = self.row_groups.as_ref().map(|groups| groups.first(rows));
        self.notes.push(format!("kept the first {rows} of {all} rows"));
        Ok(())
    }

    /// The class of each target from 0 on, if they were read as [`Targets::Classes`].
    pub fn classes(&self) -> Vec<String> {
        let Labels::Classes(classes) = &self.encoding.labels else { return Vec::new() };
        classes.iter().map(Label::to_string).collect()
    }

    /// Keeps the rows that are not `taken`, and returns those that are. Every group stays, even with no rows.
    #[doc(hidden)]
    pub fn take_rows(&mut self, taken: &[bool]) -> Result<Samples> {
        let rows = |wanted: bool| (0..taken.len()).filter(move |&row| taken[row] == wanted);
        let (kept, rest) = (self.samples.select(rows(false))?, self.samples.select(rows(true))?);
        self.samples = kept;
        self.row_groups.iter_mut().for_each(|groups| groups.keep(rows(false)));
        Ok(rest)
    }

    fn size(&self) -> String {
        let rows = self.samples.rows();
        let features = self.samples.features();
        format!("{} × {}", count(rows, "row"), count(features, "feature"))
    }
}

/// How to read a data file. What is left out is detected, or refused if the file is ambiguous.
///
/// A column is given by its name, in any case and spacing, or by its number from 1.
///
/// ```
/// use hippo_data::{DataReader, Input};
///
/// let input = Input::from_reader("trees.csv", "Girth;Height\n8,3;70\n8,6;65\n".as_bytes())?;
/// let mut reader = DataReader::default();
/// reader.target = Some("height".into());
/// let trees = reader.read_input(input)?;
/// assert_eq!(trees.samples.targets(), [70.0, 65.0]);
/// assert_eq!(trees.samples.iter().flat_map(|row| row.entries()).next(), Some((0, 8.3)));
/// # Ok::<(), hippo_data::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct DataReader {
    /// The format.
    pub data_format: Option<DataFormat>,
    /// Whether the targets are numbers or classes.
    pub targets: Targets,
    /// LIBSVM: the first feature's index. By default 1, unless the file has an index 0.
    pub index_base: Option<IndexBase>,
    /// LIBSVM: the number of features, if the last ones never occur.
    pub features: Option<usize>,
    /// CSV: what stands between cells.
    pub separator: Option<Separator>,
    /// CSV: whether a row of names comes first.
    pub header: Option<bool>,
    /// CSV: lines to pass over at the top.
    pub skip_lines: usize,
    /// Tables: the decimal mark. Once it is given, the other mark may group thousands.
    pub decimal: Option<DecimalMark>,
    /// Tables: the column to predict.
    pub target: Option<String>,
    /// Tables: the features, in order. If empty, every column that has no other use.
    pub columns: Vec<String>,
    /// Tables: columns to leave out.
    pub ignore: Vec<String>,
    /// Tables: columns that become one 0/1 feature per value. `*` stands for every text column.
    pub one_hot: Vec<String>,
    /// Tables: drop the rows that miss a cell in a column in use.
    pub drop_missing: bool,
    /// Tables: marks such as `NA` that are values where they name a category, an agent or a class.
    pub not_missing: Vec<String>,
    /// Tables: the column that says which agent holds each row.
    pub partition_column: Option<String>,
    /// Tables: the column with each row's [weight](Samples::with_weights).
    pub weight: Option<String>,
    /// It takes the place of the choices of columns and of targets.
    #[doc(hidden)]
    pub precedent: Option<Precedent>,
}

impl DataReader {
    /// Reads a LIBSVM, CSV or JSON file.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<DataSet> {
        self.read_input(Input::open(path)?)
    }

    /// Whether `input` is for the caller to decode into a [`Table`].
    pub fn takes_as_parquet(&self, input: &Input) -> bool {
        self.data_format.map_or(input.is_parquet(), |format| format == DataFormat::Parquet)
    }

    /// Reads LIBSVM, CSV or JSON contents.
    pub fn read_input(&self, input: Input) -> Result<DataSet> {
        if self.takes_as_parquet(&input) {
            let cause = "this is Parquet; decode it into a `Table` and call `read_table`";
            return Err(Error::file(input.path(), cause));
        }
        let (text, mut notes) = Text::decode(input)?;
        let format = self.data_format.map_or_else(|| DataFormat::of(&text, self.skip_lines), Ok)?;
        self.check_applicable(&text.path, format)?;
        let mut data = if format == DataFormat::Libsvm {
            libsvm::read(&text, self)?
        } else {
            let table = match format {
                DataFormat::Json => json::read(&text)?,
                _ => delimited::read(&text, self, &mut notes)?,
            };
            drop(text);
            table.to_data(self)?
        };
        data.notes.splice(1..1, notes);
        Ok(data)
    }

    /// Picks the target and the features from a table that the caller has decoded.
    pub fn read_table(&self, table: &Table) -> Result<DataSet> {
        self.check_applicable(table.path(), DataFormat::Parquet)?;
        table.to_data(self)
    }

    /// Maps the labels of rows that were never in a file: their `words` if they have any, or else their targets.
    #[doc(hidden)]
    pub fn read_samples(
        &self,
        name: &str,
        rows: &Samples,
        words: Option<&[String]>,
    ) -> Result<DataSet> {
        let path = Path::new(name);
        let Self { targets, precedent, .. } = self.clone();
        if precedent.is_none() && *self != (Self { targets, ..Self::default() }) {
            let cause = "it is a matrix, which has no named columns and no format to choose; give a table, or leave out the settings that read one, such as ‹target› and ‹drop_missing›";
            return Err(Error::file(path, cause));
        }
        let expected = precedent.map_or(rows.features(), |it| it.encoding.features);
        if rows.features() != expected {
            let found = count(rows.features(), "column");
            return Err(Error::file(
                path,
                format_args!("it has {found}, but the run has {}", count(expected, "feature")),
            ));
        }
        if words.is_none() && self.targets == Targets::Numbers && self.precedent.is_none() {
            return Ok(rows.clone().into());
        }
        let numbers = || Vec::from_iter(rows.targets().iter().map(f64::to_string));
        let cells = words.map_or_else(numbers, <[String]>::to_vec);
        let mut data = DataSet::from(Samples::new(rows.features()));
        let spelling = if words.is_some() { Spelling::Exact } else { Spelling::Bare };
        let mut remarks = Remarks::default();
        let cells = (1..).zip(cells.iter().map(String::as_str));
        let (targets, labels) = self
            .targets_of(cells, (DecimalMark::Point, spelling), &mut remarks)
            .map_err(|(row, cause)| {
                let place = row.map(|row| format!("row {row}: ")).unwrap_or_default();
                Error::file(path, format_args!("{place}{cause}"))
            })?;
        for (row, target) in rows.iter().zip(targets) {
            data.samples.push_weighted(row.entries(), target, row.weight())?;
        }
        data.encoding.labels = labels;
        (data.notes, data.warnings) = (remarks.notes, remarks.warnings);
        Ok(data)
    }

    /// The target for each of these `cells`, which come with their places, and what the targets stand for.
    fn targets_of<'a>(
        &self,
        cells: impl Iterator<Item = (usize, &'a str)>,
        (mark, spelling): (DecimalMark, Spelling),
        remarks: &mut Remarks,
    ) -> Result<(Vec<f64>, Labels), Flaw> {
        let known = self.precedent.as_ref().map(|it| it.encoding.labels.clone());
        if !self.reads_targets() {
            return Ok((cells.map(|_| Precedent::NO_TARGET).collect(), known.unwrap_or_default()));
        }
        let has_classes =
            known.as_ref().map_or(self.targets.are_classes(), |it| !it.classes().is_empty());
        let parsed = match has_classes {
            true => targets::parse_classes(cells, (mark, spelling), &mut remarks.warnings)?,
            false => targets::parse(cells, |cell| Label::of(cell, mark))?,
        };
        let labels =
            known.map_or_else(|| self.targets.settle(&parsed, (mark, spelling), remarks), Ok)?;
        Ok((labels.targets(&parsed)?, labels))
    }

    fn reads_targets(&self) -> bool {
        self.precedent.as_ref().is_none_or(|it| it.reads_targets)
    }

    /// An option that the format would ignore shows that the file is not what its user thinks.
    fn check_applicable(&self, path: &Path, format: DataFormat) -> Result<()> {
        let is_libsvm = format == DataFormat::Libsvm;
        if let Some(Precedent { encoding, .. }) = &self.precedent {
            let cause = match (encoding.columns.is_empty(), is_libsvm) {
                (true, false) => {
                    "it is a table, but the data of the run had no columns; give a LIBSVM file"
                }
                (false, true) => {
                    "it is a LIBSVM file, but the data of the run was a table; give one with its columns"
                }
                _ => return Ok(()),
            };
            return Err(Error::file(path, cause));
        }
        let is_csv = format == DataFormat::Csv;
        let options = [
            ("index_base", self.index_base.is_some(), is_libsvm),
            ("features", self.features.is_some(), is_libsvm),
            ("separator", self.separator.is_some(), is_csv),
            ("header", self.header.is_some(), is_csv),
            ("skip_lines", self.skip_lines > 0, is_csv),
            ("decimal", self.decimal.is_some(), !is_libsvm),
            ("target", self.target.is_some(), !is_libsvm),
            ("weight", self.weight.is_some(), !is_libsvm),
            ("columns", !self.columns.is_empty(), !is_libsvm),
            ("ignore", !self.ignore.is_empty(), !is_libsvm),
            ("one_hot", !self.one_hot.is_empty(), !is_libsvm),
            ("drop_missing", self.drop_missing, !is_libsvm),
            ("not_missing", !self.not_missing.is_empty(), !is_libsvm),
            ("partition = column:NAME", self.partition_column.is_some(), !is_libsvm),
        ];
        let Some((flag, ..)) = options.iter().find(|(_, given, applies)| *given && !applies) else {
            return Ok(());
        };
        let remedy = "leave it out, or set ‹data_format›";
        Err(Error::file(path, format_args!("‹{flag}› has no use in a {format} file; {remedy}")))
    }
}
