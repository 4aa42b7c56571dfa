//! Finds the decimal mark, or says why it cannot be known.

use super::{CellType, Table};
use crate::data::DecimalMark;
use crate::data::number::is_number;
use crate::error::Result;
use crate::records::Separator;
use crate::wording::quote;

impl Table {
    /// A warning if every point in these cells could group thousands. Tabs are used with either mark, but mostly with points.
    pub(super) fn doubt_of_points(&self, columns: &[usize], rows: &[usize]) -> Option<String> {
        self.separator.filter(|&separator| separator == Separator::Tab)?;
        let cells =
            columns.iter().flat_map(|&column| self.cells(column, rows)).map(|(_, cell)| cell);
        let mut pointed = cells.filter(|cell| cell.contains('.')).peekable();
        let first = quote(pointed.peek()?);
        pointed.all(|cell| DecimalMark::Comma.parse(cell).is_some()).then(|| {
            format!("took the point in {first} for a decimal mark; confirm that with ‹decimal = point›, or give ‹decimal = comma› if it groups thousands")
        })
    }

    /// The decimal mark of these cells. A mark that may group thousands is never guessed at.
    pub(super) fn decimal_mark(&self, columns: &[usize], rows: &[usize]) -> Result<DecimalMark> {
        let numbers_with = |mark: DecimalMark| {
            let marked = columns
                .iter()
                .filter(|&&column| self.columns[column].cell_type != Some(CellType::Number))
                .filter(move |&&column| self.columns[column].text.contains(mark.symbol()));
            marked
                .flat_map(|&column| self.cells(column, rows))
                .filter(move |(_, cell)| cell.contains(mark.symbol()) && is_number(cell))
        };
        let is_certain = |mark: DecimalMark| {
            numbers_with(mark).any(|(_, cell)| mark.other().parse(cell).is_none())
        };
        let remedy = "settle it with ‹decimal = point› or ‹decimal = comma›, and the other mark then groups thousands";
        let (mark, (row, cell)) = match (
            numbers_with(DecimalMark::Point).next(),
            numbers_with(DecimalMark::Comma).next(),
        ) {
            (Some((other_row, point)), Some((row, comma))) => {
                let comma = quote(comma);
                let point = quote(point);
                let place = self.place(other_row);
                let cause =
                    format!("{comma} has a comma, but {point} in {place} has a point; {remedy}");
                return Err(self.error(row, cause));
            }
            (None, Some(first)) => (DecimalMark::Comma, first),
            // Semicolons come from the places where a point groups thousands.
            (Some(first), None) if self.separator == Some(Separator::Semicolon) => {
                (DecimalMark::Point, first)
            }
            _ => return Ok(DecimalMark::Point),
        };
        if is_certain(mark) {
            return Ok(mark);
        }
        let cause =
            format!("the {mark} in {} may mark decimals or thousands; {remedy}", quote(cell));
        Err(self.error(row, cause))
    }
}
