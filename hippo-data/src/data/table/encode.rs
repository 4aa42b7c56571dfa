//! From cells to numbers.

use hippo_core::Samples;

use super::Table;
use super::features::{Feature, Features};
use super::gaps::Gaps;
use super::precedent::Values;
use super::roles::Roles;
use crate::data::{DataReader, DataSet, DecimalMark, Labels, Precedent};
use crate::error::{Error, Result};
use crate::remarks::Remarks;
use crate::wording::quote;

/// Cells are stored by columns, so this many rows of a column are read together, while they are in the cache.
const BLOCK_ROWS: usize = 16;

enum Flaw {
    NoNumber { row: usize, column: usize },
    Other(hippo_core::Error),
}

impl Table {
    pub(in crate::data) fn to_data(&self, reader: &DataReader) -> Result<DataSet> {
        if self.rows() == 0 {
            return Err(self.refusal("there are no rows"));
        }
        let mut remarks = Remarks::default();
        let (roles, known) = match &reader.precedent {
            Some(precedent) => self.roles_after(precedent, reader, &mut remarks.warnings)?,
            None => (Roles::assign(self, reader, &mut remarks)?, Values::new()),
        };
        self.refuse_opaque_columns(&roles)?;
        if reader.precedent.is_none() {
            self.check_text(&roles, reader, &mut remarks)?;
        }
        let numeric: Vec<_> =
            roles.numeric_features().chain(roles.target).chain(roles.weight).collect();
        let data_rows = self.rows_above_totals(&numeric, reader.decimal, &mut remarks.warnings)?;
        let gaps = Gaps { table: self, roles: &roles, reader, known: &known };
        let rows = gaps.complete_rows(data_rows, &mut remarks)?;
        let mark = reader.decimal.map_or_else(|| self.decimal_mark(&numeric, &rows), Ok)?;
        if mark == DecimalMark::Comma {
            remarks.notes.push("read commas as decimal marks".into());
        } else if reader.decimal.is_none() {
            remarks.warnings.extend(self.doubt_of_points(&numeric, &rows));
        }
        let (targets, labels) = match roles.target {
            Some(column) => self.targets(column, &rows, (reader, mark), &mut remarks)?,
            None => (vec![Precedent::NO_TARGET; rows.len()], Labels::Numbers),
        };

        let features = Features::of(self, &roles, &known, &rows, &mut remarks);
        let row_groups = roles.group.map(|column| self.groups(column, &rows, &mut remarks));
        let Remarks { mut notes, warnings } = remarks;
        let names = features.names(self, &mut notes);
        let mut samples =
            self.samples(&features, &rows, &targets, mark).map_err(|flaw| match flaw {
                Flaw::NoNumber { row, column } => {
                    self.no_number(row, column, mark, reader.precedent.is_none().then_some(&roles))
                }
                Flaw::Other(error) => error.into(),
            })?;
        if let Some(column) = roles.weight {
            samples = self.weighted(samples, column, &rows, mark)?;
        }
        let mut data = DataSet::from(samples);
        self.note_row_counters(&roles, &mut notes);
        data.notes.push(self.summary(&data, &roles));
        data.notes.extend(notes);
        data.feature_names = Some(names);
        data.target = roles.target.map(|column| self.name(column));
        data.encoding.labels = labels;
        data.encoding.columns = features.encoded(self, &roles);
        data.row_groups = row_groups;
        data.warnings = warnings;
        Ok(data)
    }

    fn targets(
        &self,
        column: usize,
        rows: &[usize],
        (reader, mark): (&DataReader, DecimalMark),
        remarks: &mut Remarks,
    ) -> Result<(Vec<f64>, Labels)> {
        let style = (self.columns[column].mark(mark), self.columns[column].spelling());
        reader.targets_of(self.cells(column, rows), style, remarks).map_err(|(row, cause)| {
            let cause = format!("in {}, {cause}", self.describe(column));
            row.map_or_else(|| self.refusal(&cause), |row| self.error(row, &cause))
        })
    }

    fn weighted(
        &self,
        samples: Samples,
        column: usize,
        rows: &[usize],
        mark: DecimalMark,
    ) -> Result<Samples> {
        let flaw = |row: usize, cause: &str| {
            self.error(row, format_args!("in {}, {cause}", self.describe(column)))
        };
        let weight = |(row, cell): (usize, &str)| {
            let unreadable = || {
                flaw(row, &format!("the weight {} is not a finite number; correct it", quote(cell)))
            };
            self.columns[column].number(row, mark).ok_or_else(unreadable)
        };
        let weights = self.cells(column, rows).map(weight).collect::<Result<_>>()?;
        samples.with_weights(weights).map_err(|error| match error {
            hippo_core::Error::BadRow { row, cause } => flaw(rows[row - 1], &cause),
            other => other.into(),
        })
    }

    fn refuse_opaque_columns(&self, roles: &Roles) -> Result<()> {
        let opaque =
            roles.in_use().find_map(|column| Some((column, self.columns[column].opaque.as_ref()?)));
        opaque.map_or(Ok(()), |(column, type_name)| {
            let ignore = match roles.features.contains(&column) {
                true => format!(", or leave it out with {}", roles.ignoring(self, &[column])),
                false => String::new(),
            };
            let name = self.describe(column);
            Err(self.refusal(format_args!(
                "{name} has the type {type_name}; convert it to numbers or text{ignore}"
            )))
        })
    }

    fn samples(
        &self,
        features: &Features,
        rows: &[usize],
        targets: &[f64],
        mark: DecimalMark,
    ) -> Result<Samples, Flaw> {
        let mut samples = Samples::new(features.count);
        // Each feature's entries in one block of rows.
        let mut block = Vec::new();
        for first in (0..rows.len()).step_by(BLOCK_ROWS) {
            let kept = first..rows.len().min(first + BLOCK_ROWS);
            block.clear();
            for Feature { column, first, one_hot } in &features.columns {
                block.extend(kept.clone().map(|kept| {
                    match one_hot.as_ref().map(|it| it.of_row[kept]) {
                        None => (*first, self.columns[*column].number(rows[kept], mark)),
                        Some(Some(value)) => (first + value, Some(1.0)),
                        Some(None) => (*first, Some(0.0)),
                    }
                }));
            }
            for place in kept.clone() {
                let entries = || block.iter().skip(place - first).step_by(kept.len());
                if let Some(feature) = entries().position(|(_, value)| value.is_none()) {
                    let column = features.columns[feature].column;
                    return Err(Flaw::NoNumber { row: rows[place], column });
                }
                let entries = entries().filter_map(|&(k, value)| Some((k, value?)));
                samples.push(entries, targets[place]).map_err(Flaw::Other)?;
            }
        }
        Ok(samples)
    }

    /// It advises other `roles`, if the user chose them.
    fn no_number(
        &self,
        row: usize,
        column: usize,
        mark: DecimalMark,
        roles: Option<&Roles>,
    ) -> Error {
        let cell = quote(self.columns[column].cell(row));
        let mark = self.columns[column].mark(mark);
        let name = self.describe(column);
        let other_ways = roles.map_or(String::new(), |roles| {
            format!(
                ", or use {} or {}",
                roles.ignoring(self, &[column]),
                roles.encoding(self, &[column])
            )
        });
        self.error(row, format_args!(
            "{cell} in {name} is not a finite number with a decimal {mark}; correct it{other_ways}"
        ))
    }

    /// A named id column may be meant, so it stays, but not silently.
    fn note_row_counters(&self, roles: &Roles, notes: &mut Vec<String>) {
        const ENOUGH_ROWS: usize = 10;
        for column in roles.numeric_features().filter(|_| self.rows() >= ENOUGH_ROWS) {
            if self.columns[column].counts_rows() {
                let (name, ignore) = (self.describe(column), roles.ignoring(self, &[column]));
                notes.push(format!(
                    "{name} only counts the rows, yet is a feature; {ignore} leaves it out"
                ));
            }
        }
    }

    fn summary(&self, data: &DataSet, roles: &Roles) -> String {
        let kind =
            self.separator.map_or(String::new(), |separator| format!("{separator}-separated "));
        let header = if self.has_header { "" } else { " with no header" };
        let role = |name: &str, column: Option<usize>| {
            column
                .map(|column| format!("; the {name} is {}", self.describe(column)))
                .unwrap_or_default()
        };
        let roles = role("target", roles.target) + &role("weight", roles.weight);
        format!("read {} from a {kind}table{header}{roles}", data.size())
    }
}
