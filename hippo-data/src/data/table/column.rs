//! One column's cells, and what its file says about them.

use crate::data::DecimalMark;
use crate::data::number::{is_missing, is_number};

/// What a typed format says that a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CellType {
    /// Numbers with a decimal point. Nulls and NaN are missing.
    Number,
    /// Text. Only nulls are missing.
    Text,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Column {
    pub name: String,
    pub text: String,
    ends: Vec<usize>,
    /// `None` in a file of text, whose cells have to speak for themselves.
    pub cell_type: Option<CellType>,
    /// The rows of a typed column that are null, in order.
    nulls: Vec<usize>,
    /// The type of a column whose cells could not be decoded.
    pub opaque: Option<String>,
    /// Whether the file says that it only names the rows.
    pub is_index: bool,
}

impl Column {
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len());
    }

    pub fn push_null(&mut self) {
        self.nulls.push(self.rows());
        self.push("");
    }

    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    pub fn cell(&self, row: usize) -> &str {
        &self.text[row.checked_sub(1).map_or(0, |above| self.ends[above])..self.ends[row]]
    }

    pub fn is_missing(&self, row: usize) -> bool {
        match self.cell_type {
            Some(CellType::Text) => self.nulls.binary_search(&row).is_ok(),
            Some(CellType::Number) | None => is_missing(self.cell(row)),
        }
    }

    pub fn is_text(&self, row: usize) -> bool {
        !self.is_missing(row) && !is_number(self.cell(row))
    }

    /// The finite number in a row, in a table whose text has this decimal mark.
    pub fn number(&self, row: usize, of_text: DecimalMark) -> Option<f64> {
        self.mark(of_text).parse(self.cell(row)).filter(|value| value.is_finite())
    }

    /// Its decimal mark, in a table whose text has this one.
    pub fn mark(&self, of_text: DecimalMark) -> DecimalMark {
        if self.cell_type == Some(CellType::Number) { DecimalMark::Point } else { of_text }
    }
}
