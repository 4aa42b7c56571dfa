//! Which columns hold text, and what to do about them.

use super::roles::Roles;
use super::{CellType, Table};
use crate::data::DataReader;
use crate::data::number::is_number;
use crate::error::Result;
use crate::ids::is_padded;
use crate::remarks::Remarks;
use crate::wording::{list, quote};

impl Table {
    /// Whether `one_hot` takes the column when it is given no list.
    pub(super) fn is_categorical(&self, column: usize, reader: &DataReader) -> bool {
        match self.columns[column].is_mostly_words() {
            true => !self.columns[column].has_amounts(),
            false => self.is_typed_as_text(column, reader),
        }
    }

    /// Whether the file says that a column is text, and nothing overrules that. A decimal mark does, and a file that
    /// stores every column as text has said nothing.
    fn is_typed_as_text(&self, column: usize, reader: &DataReader) -> bool {
        self.columns[column].cell_type == Some(CellType::Text)
            && reader.decimal.is_none()
            && self.columns.iter().any(|other| other.cell_type == Some(CellType::Number))
    }

    /// Digits that are stored as text are codes, such as those of the post. A code has no fraction and no sign.
    fn has_codes(&self, column: usize, reader: &DataReader) -> bool {
        let is_measured =
            |cell: &str| is_number(cell) && !cell.bytes().all(|it| it.is_ascii_digit());
        self.is_typed_as_text(column, reader) && !self.columns[column].cells().any(is_measured)
    }

    /// Refuses features that are text. It names them all at once, so that one more attempt is enough.
    pub(super) fn check_text(
        &self,
        roles: &Roles,
        reader: &DataReader,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let has_words = |column: usize| self.columns[column].is_mostly_words();
        let is_text = |&column: &usize| has_words(column) || self.has_codes(column, reader);
        let texts = Vec::from_iter(roles.numeric_features().filter(is_text));
        let Some(&first) = texts.first() else {
            remarks.warnings.extend(self.numbers_in_text(roles, reader));
            return Ok(());
        };
        let column = &self.columns[first];
        let rows = || 0..self.rows();
        let row =
            rows().find(|&row| column.is_text(row)).or(rows().find(|&row| !column.is_missing(row)));
        let as_numbers = match texts.iter().any(|&column| has_words(column)) {
            true if column.has_amounts() => ", or write it as plain numbers, with no units",
            true => "",
            false => ", or read it as numbers with ‹decimal = point›",
        };
        let row = row.unwrap_or(0);
        Err(self.error(row, format_args!(
            "{} holds text, such as {}; make a feature of each value with {}, or leave the text out with {}{as_numbers}",
            self.describe(first),
            quote(column.cell(row)),
            roles.encoding(self, &texts),
            roles.ignoring(self, &texts),
        )))
    }

    /// A warning if features are about to be read as numbers though they are stored as text, or are padded like codes.
    fn numbers_in_text(&self, roles: &Roles, reader: &DataReader) -> Option<String> {
        if reader.decimal.is_some() {
            return None;
        }
        let may_be_text = |&column: &usize| match self.columns[column].cell_type {
            Some(cell_type) => cell_type == CellType::Text,
            None => self.columns[column].cells().any(is_padded),
        };
        let columns = Vec::from_iter(roles.numeric_features().filter(may_be_text));
        (!columns.is_empty()).then(|| {
            format!(
                "read the text in {} as numbers; confirm that with ‹decimal = point› or ‹decimal = comma›, or name any codes in ‹one_hot›",
                list(columns.iter().map(|&column| self.describe(column)))
            )
        })
    }
}
