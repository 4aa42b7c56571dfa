//! One column's cells, and what its file says about them.

use std::collections::HashSet;

use crate::data::DecimalMark;
use crate::data::number::{is_missing, is_number};
use crate::ids::Spelling;

/// What a typed format says that a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CellType {
    /// Numbers with a decimal point. Nulls and NaN are missing.
    Number,
    /// Text, even if it spells numbers. Only nulls are missing.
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

    pub fn spelling(&self) -> Spelling {
        if self.cell_type == Some(CellType::Text) { Spelling::Exact } else { Spelling::Bare }
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.rows()).map(|row| self.cell(row))
    }

    /// Whether it is 0, 1, 2, … or 1, 2, 3, ….
    pub fn counts_rows(&self) -> bool {
        [0, 1].into_iter().any(|first: usize| {
            self.cells().zip(first..).all(|(cell, row)| cell.parse() == Ok(row))
        })
    }

    /// A few words among numbers are mistakes, not categories.
    pub fn is_mostly_words(&self) -> bool {
        let half = self.rows().div_ceil(2);
        let numbers = self.cells().filter(|cell| is_number(cell)).take(half).count();
        numbers < half && (0..self.rows()).filter(|&row| self.is_text(row)).count() > numbers
    }

    /// Whether it has cells such as `39 mm`, `$5` or a date, which are more likely numbers than categories. Bands such
    /// as `1 - 4 yrs` start alike, but recur, and are no number with one unit.
    pub fn has_amounts(&self) -> bool {
        let amounts = self
            .cells()
            .map(|cell| cell.trim_start_matches(['-', '+', '<', '>', '(', '$', '€', '£', ' ']));
        let amounts =
            Vec::from_iter(amounts.filter(|cell| cell.starts_with(|c: char| c.is_ascii_digit())));
        let is_in_number = |c: char| c.is_ascii_digit() || ".,' ".contains(c);
        let units =
            amounts.iter().map(|cell| cell.trim_start_matches(is_in_number).trim_end_matches(')'));
        let has_one_unit = HashSet::<&str>::from_iter(units).len() == 1;
        let seldom_recur = 2 * HashSet::<&&str>::from_iter(&amounts).len() > amounts.len();
        2 * amounts.len() > self.rows() && (has_one_unit || seldom_recur)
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
