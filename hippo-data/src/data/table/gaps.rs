//! Finds the rows in which no cell that is in use is missing.

use super::Table;
use super::precedent::Values;
use super::roles::Roles;
use crate::data::{DataReader, Label};
use crate::error::Result;
use crate::remarks::Remarks;
use crate::wording::{count, quote};

/// The missing cells of a table, under these roles.
pub(super) struct Gaps<'a> {
    pub table: &'a Table,
    pub roles: &'a Roles,
    pub reader: &'a DataReader,
    /// The one-hot values of an earlier table.
    pub known: &'a Values<'a>,
}

impl Gaps<'_> {
    /// Those among the first `data_rows` that have no gap.
    pub fn complete_rows(&self, data_rows: usize, remarks: &mut Remarks) -> Result<Vec<usize>> {
        let Self { table, roles, reader, .. } = *self;
        let mut has_gap = vec![false; data_rows];
        for column in roles.in_use() {
            has_gap
                .iter_mut()
                .enumerate()
                .for_each(|(row, has_gap)| *has_gap |= self.is_at(column, row));
        }
        let (gappy, rows): (Vec<_>, Vec<_>) = (0..data_rows).partition(|&row| has_gap[row]);
        let gap =
            |&row: &usize| Some((row, roles.in_use().find(|&column| self.is_at(column, row))?));
        let Some((row, column)) = gappy.first().and_then(gap) else { return Ok(rows) };

        let share = format!("{} of {}", gappy.len(), count(data_rows, "row"));
        if reader.drop_missing && !rows.is_empty() {
            let place = table.place(row);
            remarks.notes.push(format!("dropped {share} for missing cells, the first in {place}"));
            remarks
                .warnings
                .extend(roles.in_use().filter_map(|column| self.lost_code(column, &gappy)));
            return Ok(rows);
        }
        let cell = table.columns[column].cell(row);
        let can_drop = !rows.is_empty() && reader.reads_targets();
        let can_ignore = roles.features.contains(&column)
            && roles.features.len() > 1
            && reader.precedent.is_none();
        let can_keep = self.names_things(column) && !cell.is_empty() && reader.precedent.is_none();
        let remedies = [
            can_drop.then(|| "drop those rows with ‹drop_missing = true›".into()),
            can_ignore
                .then(|| format!("leave the column out with {}", roles.ignoring(table, &[column]))),
            can_keep.then(|| format!("keep it as a value with {}", self.keeping(cell))),
            (!can_drop).then(|| "fill them in".into()),
        ];
        let remedy = Vec::from_iter(remedies.into_iter().flatten()).join(", or ");
        let (name, cell) = (table.describe(column), quote(cell));
        Err(table.error(
            row,
            format_args!("{name} is missing ({cell}), and cells are missing in {share}; {remedy}"),
        ))
    }

    fn is_at(&self, column: usize, row: usize) -> bool {
        let cells = &self.table.columns[column];
        cells.is_missing(row) && !self.is_value(column, cells.cell(row))
    }

    /// Whether a mark such as `NA` is a value of this column, as the user or an earlier table says.
    fn is_value(&self, column: usize, mark: &str) -> bool {
        let is_in = |values: &[String]| values.iter().any(|value| value == mark);
        let is_class = || {
            let classes = self.reader.precedent.iter().flat_map(|it| it.encoding.labels.classes());
            self.roles.target == Some(column)
                && Vec::from_iter(classes).contains(&Label::Word(mark.into()))
        };
        !mark.is_empty()
            && (self.names_things(column) && is_in(&self.reader.not_missing)
                || self.known.get(&column).is_some_and(|values| is_in(values))
                || is_class())
    }

    /// Whether its cells are categories, agents or classes.
    fn names_things(&self, column: usize) -> bool {
        self.roles.one_hot.contains(&column)
            || self.roles.group == Some(column)
            || self.roles.target == Some(column) && self.reader.targets.are_classes()
    }

    fn keeping(&self, mark: &str) -> String {
        let marks = self.reader.not_missing.iter().map(String::as_str).chain([mark]);
        format!("‹not_missing = [{}]›", Vec::from_iter(marks.map(quote)).join(", "))
    }

    /// A warning if rows were dropped for a mark that looks like the column's values, as `NA` does beside `EU`.
    fn lost_code(&self, column: usize, dropped: &[usize]) -> Option<String> {
        let cells = Some(&self.table.columns[column]).filter(|_| self.names_things(column))?;
        let shape =
            |cell: &str| Vec::from_iter(cell.chars().map(|c| (c.is_uppercase(), c.is_lowercase())));
        let mut marks =
            dropped.iter().filter(|&&row| self.is_at(column, row)).map(|&row| cells.cell(row));
        let mark = marks.find(|mark| mark.chars().any(char::is_alphabetic))?;
        let mut values =
            (0..cells.rows()).filter(|&row| !cells.is_missing(row)).map(|row| cells.cell(row));
        let like = values.find(|value| shape(value) == shape(mark))?;
        Some(format!(
            "took {} in {} for a missing cell, though it looks like {}; if it is a value, give {}",
            quote(mark),
            self.table.describe(column),
            quote(like),
            self.keeping(mark)
        ))
    }
}
