//! Named columns of cells, whichever format they came from.

mod column;
mod decimal;
mod encode;
mod features;
mod gaps;
mod groups;
mod precedent;
mod roles;
mod text;
mod totals;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

pub use column::CellType;
pub use groups::RowGroups;
pub(crate) use totals::is_total;

use crate::error::{Error, Result};
use crate::records::Separator;
use crate::remarks::Remarks;
use crate::spelling::tidy;
use crate::wording::quote;
use column::Column;

/// A table for [`DataReader::read_table`](crate::DataReader::read_table).
///
/// Cells are kept as text until their use is known, so that long ids stay exact.
///
/// ```
/// use hippo_data::{DataReader, Table};
///
/// let mut table = Table::new("in memory");
/// table.push_column("dose", ["0.5", "2"])?;
/// table.push_column("response", ["1", "3"])?;
/// assert_eq!(DataReader::default().read_table(&table)?.samples.targets(), [1.0, 3.0]);
/// # Ok::<(), hippo_data::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Table {
    path: PathBuf,
    columns: Vec<Column>,
    has_header: bool,
    separator: Option<Separator>,
    /// The line of each row, if the table was text.
    lines: Vec<usize>,
}

impl Table {
    /// No columns yet. Messages name the table by `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let columns = Vec::new();
        let lines = Vec::new();
        Self { path: path.into(), columns, has_header: true, separator: None, lines }
    }

    /// Appends a column as long as the others. An empty cell is missing.
    pub fn push_column(
        &mut self,
        name: &str,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<()> {
        let mut column = Column::named(tidy(name));
        cells.into_iter().for_each(|cell| column.push(&tidy(cell.as_ref())));
        self.push(column)
    }

    /// Appends a column from a typed format, in which `None` is a null.
    #[doc(hidden)]
    pub fn push_typed(
        &mut self,
        name: &str,
        cell_type: CellType,
        cells: impl IntoIterator<Item = Option<impl AsRef<str>>>,
    ) -> Result<()> {
        let mut column = Column::named(tidy(name));
        column.cell_type = Some(cell_type);
        for cell in cells {
            match cell {
                Some(cell) => column.push(&tidy(cell.as_ref())),
                None => column.push_null(),
            }
        }
        self.push(column)
    }

    /// Says that the last column only names the rows, so that it is no feature unless it is asked for.
    #[doc(hidden)]
    pub fn mark_last_as_index(&mut self) {
        self.columns.last_mut().into_iter().for_each(|last| last.is_index = true);
    }

    fn push(&mut self, column: Column) -> Result<()> {
        let cells = column.rows();
        let rows = self.rows();
        if !self.columns.is_empty() && cells != rows {
            let name = quote(&column.name);
            return Err(self.refusal(format_args!("column {name} has {cells} cells, not {rows}")));
        }
        self.columns.push(column);
        Ok(())
    }

    /// Appends a column of a type that has no text, such as a list. It is refused if it is used.
    pub fn push_opaque(&mut self, name: &str, type_name: &str, rows: usize) -> Result<()> {
        self.push_column(name, std::iter::repeat_n("?", rows))?;
        self.columns.iter_mut().rev().take(1).for_each(|last| last.opaque = Some(type_name.into()));
        Ok(())
    }

    pub(super) fn delimited(
        path: &Path,
        separator: Separator,
        names: Option<Vec<String>>,
        width: usize,
    ) -> Self {
        let has_header = names.is_some();
        let names = names.unwrap_or_else(|| vec![String::new(); width]);
        let columns = names.into_iter().map(Column::named).collect();
        Self { columns, has_header, separator: Some(separator), ..Self::new(path) }
    }

    pub(super) fn push_row(&mut self, line: usize, cells: &[Cow<'_, str>]) {
        self.lines.push(line);
        self.columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    fn rows(&self) -> usize {
        self.columns.first().map_or(0, Column::rows)
    }

    /// The cells of a column in the given rows, each with its row.
    fn cells(&self, column: usize, rows: &[usize]) -> impl Iterator<Item = (usize, &str)> + Clone {
        rows.iter().map(move |&row| (row, self.columns[column].cell(row)))
    }

    /// A column's name in a solution.
    fn name(&self, column: usize) -> String {
        match &self.columns[column].name[..] {
            "" => format!("column {}", column + 1),
            name => name.into(),
        }
    }

    /// The values of a column in the given rows.
    fn groups(&self, column: usize, rows: &[usize], remarks: &mut Remarks) -> RowGroups {
        let cells = self.cells(column, rows).map(|(_, cell)| cell);
        let (groups, warning) = RowGroups::of(cells, self.columns[column].spelling());
        remarks.on_look_alikes(groups.values(), self.columns[column].spelling());
        remarks
            .warnings
            .extend(warning.map(|warning| format!("in {}, {warning}", self.describe(column))));
        groups
    }

    /// A column as a flag takes it: by its number, unless its name is its own and any shell leaves that alone.
    fn argument(&self, column: usize) -> String {
        const LONGEST: usize = 40;
        let name = &self.columns[column].name;
        let is_made_of =
            |marks: &str| name.chars().all(|c| c.is_alphanumeric() || marks.contains(c));
        let is_usable = (1..=LONGEST).contains(&name.len())
            && !name.starts_with('-')
            && self.columns.iter().filter(|other| other.name == *name).count() == 1;
        match () {
            () if is_usable && is_made_of("_") => name.clone(),
            () if is_usable && is_made_of("_ -.:/()#&+") => quote(name),
            () => (column + 1).to_string(),
        }
    }

    /// A setting that lists these columns. It must be whole, since a later flag replaces an earlier one.
    fn setting(&self, key: &str, columns: impl IntoIterator<Item = usize>) -> String {
        let columns = BTreeSet::from_iter(columns).into_iter().map(|column| self.argument(column));
        format!("‹{key} = [{}]›", Vec::from_iter(columns).join(", "))
    }

    /// A column in a message.
    fn describe(&self, column: usize) -> String {
        match &self.columns[column].name[..] {
            "" => self.name(column),
            name => format!("column {} ({})", column + 1, quote(name)),
        }
    }

    fn place(&self, row: usize) -> String {
        self.lines
            .get(row)
            .map_or_else(|| format!("row {}", row + 1), |line| format!("line {line}"))
    }

    fn error(&self, row: usize, cause: impl Display) -> Error {
        match self.lines.get(row) {
            Some(&line) => Error::line(&self.path, line, cause),
            None => self.refusal(format_args!("{}: {cause}", self.place(row))),
        }
    }

    fn refusal(&self, cause: impl Display) -> Error {
        Error::file(&self.path, cause)
    }
}
