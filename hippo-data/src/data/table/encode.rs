//! From cells to numbers.

use hippo_core::Samples;

use super::features::{Feature, Features};
use super::precedent::Values;
use super::roles::Roles;
use super::{RowGroups, Table};
use crate::data::{DataReader, DataSet, DecimalMark, Labels, Precedent};
use crate::error::{Error, Result};
use crate::spelling::look_alikes;
use crate::wording::{count, quote};

/// Cells are stored by columns, so this many rows of a column are read together, while they are in the cache.
const BLOCK_ROWS: usize = 16;

impl Table {
    pub(in crate::data) fn to_data(&self, reader: &DataReader) -> Result<DataSet> {
        if self.rows() == 0 {
            return Err(self.refusal("there are no rows"));
        }
        let (mut notes, mut warnings) = (Vec::new(), Vec::new());
        let (roles, known) = match &reader.precedent {
            Some(precedent) => self.roles_after(precedent, reader, &mut warnings)?,
            None => (Roles::assign(self, reader, &mut notes)?, Values::new()),
        };
        self.refuse_opaque_columns(&roles)?;
        if reader.precedent.is_none() {
            self.refuse_text_columns(&roles)?;
        }
        let numeric: Vec<_> =
            roles.numeric_features().chain(roles.target).chain(roles.weight).collect();
        let data_rows = self.rows_above_totals(&numeric, reader.decimal, &mut warnings)?;
        let rows = self.complete_rows(&roles, data_rows, reader, &mut notes)?;
        let mark = reader.decimal.map_or_else(|| self.decimal_mark(&numeric, &rows), Ok)?;
        if mark == DecimalMark::Comma {
            notes.push("read commas as decimal marks".into());
        }
        let (targets, labels) = match roles.target {
            Some(column) => self.targets(column, &rows, (reader, mark), &mut notes)?,
            None => (vec![Precedent::NO_TARGET; rows.len()], Labels::Numbers),
        };

        let features = Features::of(self, &roles, &known, &rows, &mut warnings);
        let names = features.names(self, &mut notes);
        let mut samples = self.samples(&features, &rows, &targets, (reader, mark))?;
        if let Some(column) = roles.weight {
            samples = self.weighted(samples, column, &rows, mark)?;
        }
        let mut data = DataSet::from(samples);
        self.note_row_counters(&roles, &mut notes);
        data.notes.push(self.summary(&data, &roles));
        data.notes.extend(notes);
        data.warnings = warnings;
        data.feature_names = Some(names);
        data.target = roles.target.map(|column| self.name(column));
        data.encoding.labels = labels;
        data.encoding.columns = features.encoded(self, &roles);
        let groups = |column| RowGroups::of(self.cells(column, &rows).map(|(_, cell)| cell));
        data.row_groups = roles.group.map(groups);
        data.notes.extend(data.row_groups.as_ref().and_then(|groups| look_alikes(groups.values())));
        Ok(data)
    }

    fn targets(
        &self,
        column: usize,
        rows: &[usize],
        (reader, mark): (&DataReader, DecimalMark),
        notes: &mut Vec<String>,
    ) -> Result<(Vec<f64>, Labels)> {
        let mark = self.columns[column].mark(mark);
        reader.targets_of(self.cells(column, rows), mark, notes).map_err(|(row, cause)| {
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
            Err(self.refusal(format_args!(
                "{} has the type {type_name}; convert it to numbers or text, or leave it out with ‹ignore = [{}]›",
                self.describe(column),
                self.argument(column)
            )))
        })
    }

    /// Names every text column at once, so that one more attempt is enough.
    fn refuse_text_columns(&self, roles: &Roles) -> Result<()> {
        let columns: Vec<_> =
            roles.numeric_features().filter(|&column| self.is_mostly_text(column)).collect();
        let Some(&first) = columns.first() else { return Ok(()) };
        let row = (0..self.rows()).find(|&row| self.columns[first].is_text(row)).unwrap_or(0);
        let all = self.arguments(columns.iter().copied());
        Err(self.error(row, format_args!(
            "{} holds text, such as {}; make a feature of each value with ‹one_hot = [{all}]›, or leave the text out with ‹ignore = [{all}]›",
            self.describe(first),
            quote(self.columns[first].cell(row))
        )))
    }

    fn complete_rows(
        &self,
        roles: &Roles,
        data_rows: usize,
        reader: &DataReader,
        notes: &mut Vec<String>,
    ) -> Result<Vec<usize>> {
        let gap = |row| roles.in_use().find(|&column| self.columns[column].is_missing(row));
        let mut has_gap = vec![false; data_rows];
        for column in roles.in_use().map(|column| &self.columns[column]) {
            has_gap
                .iter_mut()
                .enumerate()
                .for_each(|(row, has_gap)| *has_gap |= column.is_missing(row));
        }
        let (gappy, rows): (Vec<_>, Vec<_>) = (0..data_rows).partition(|&row| has_gap[row]);
        let Some((row, column)) = gappy.first().and_then(|&row| Some((row, gap(row)?))) else {
            return Ok(rows);
        };
        let share = format!("{} of {}", gappy.len(), count(data_rows, "row"));
        if reader.drop_missing && !rows.is_empty() {
            notes.push(format!(
                "dropped {share} for missing cells, the first in {}",
                self.place(row)
            ));
            return Ok(rows);
        }
        let ignore = format!("leave the column out with ‹ignore = [{}]›", self.argument(column));
        let remedy = match (rows.is_empty(), roles.features.contains(&column)) {
            _ if !reader.reads_targets() => "fill them in, or remove those rows".into(),
            (true, true) => ignore,
            (true, false) => "choose another column".into(),
            (false, true) => format!("drop those rows with ‹drop_missing = true›, or {ignore}"),
            (false, false) => "drop those rows with ‹drop_missing = true›".into(),
        };
        let name = self.describe(column);
        let cell = quote(self.columns[column].cell(row));
        Err(self.error(
            row,
            format_args!("{name} is missing ({cell}), and cells are missing in {share}; {remedy}"),
        ))
    }

    fn samples(
        &self,
        features: &Features,
        rows: &[usize],
        targets: &[f64],
        (reader, mark): (&DataReader, DecimalMark),
    ) -> Result<Samples> {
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
                    return Err(self.no_number(
                        rows[place],
                        features.columns[feature].column,
                        (reader, mark),
                    ));
                }
                samples
                    .push(entries().filter_map(|&(k, value)| Some((k, value?))), targets[place])?;
            }
        }
        Ok(samples)
    }

    fn no_number(
        &self,
        row: usize,
        column: usize,
        (reader, mark): (&DataReader, DecimalMark),
    ) -> Error {
        let cell = quote(self.columns[column].cell(row));
        let mark = self.columns[column].mark(mark);
        let name = self.describe(column);
        let argument = self.argument(column);
        let other_ways = match reader.precedent {
            None => format!(", or use ‹ignore = [{argument}]› or ‹one_hot = [{argument}]›"),
            Some(_) => String::new(),
        };
        self.error(row, format_args!(
            "{cell} in {name} is not a finite number with a decimal {mark}; correct it{other_ways}"
        ))
    }

    /// A named id column may be meant, so it stays, but not silently.
    fn note_row_counters(&self, roles: &Roles, notes: &mut Vec<String>) {
        const ENOUGH_ROWS: usize = 10;
        for column in roles.numeric_features().filter(|_| self.rows() >= ENOUGH_ROWS) {
            let counts_from = |first: usize| {
                (0..self.rows())
                    .all(|row| self.columns[column].cell(row).parse() == Ok(first + row))
            };
            if counts_from(0) || counts_from(1) {
                let name = self.describe(column);
                let argument = self.argument(column);
                notes.push(format!("{name} only counts the rows, yet is a feature; ‹ignore = [{argument}]› leaves it out"));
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
