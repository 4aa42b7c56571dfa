//! Tells titles, the header and the data apart.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::dialect::regular_rows;
use crate::data::number::{is_missing, is_number, is_text};
use crate::error::Result;
use crate::input::Text;
use crate::records::Record;
use crate::wording::{count, quote};

/// Fewer values than this may all differ by chance.
const FEWEST_ROW_NAMES: usize = 5;

pub(super) struct Layout {
    pub names: Option<Vec<String>>,
    pub width: usize,
    /// Where the data starts.
    pub first_line: usize,
}

/// What a row holds in the columns that hold numbers further down.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Numbers,
    Words,
    Both,
    Nothing,
}

/// The top of a table.
struct Top<'a> {
    text: &'a Text,
    sample: &'a [Record<'a>],
    /// The later half of the regular rows, which are surely data.
    body: &'a [&'a Record<'a>],
    is_numeric: Vec<bool>,
}

impl Layout {
    pub fn detect(
        text: &Text,
        sample: &[Record<'_>],
        has_header: Option<bool>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let regular = regular_rows(sample);
        let width = regular.first().ok_or_else(|| text.refusal("there are no rows"))?.cells.len();
        if width < 2 {
            return Err(text.refusal(
                "there is only one column, but a target and a feature need two; set ‹separator› or ‹data_format›",
            ));
        }
        let body = &regular[regular.len() / 2..];
        let is_numeric = (0..width).map(|column| {
            let cells = || body.iter().map(|row| &*row.cells[column]);
            let numbers = cells().filter(|cell| is_number(cell)).count();
            numbers > 0 && numbers >= cells().filter(|cell| is_text(cell)).count()
        });
        let top = Top { text, sample, body, is_numeric: is_numeric.collect() };

        let first_regular = sample.iter().position(|row| row.line == regular[0].line).unwrap_or(0);
        let (header, start) = match has_header {
            Some(false) => (None, first_regular),
            _ if !top.is_numeric.contains(&true) => top.among_words(first_regular, has_header),
            _ => top.above_numbers(has_header)?,
        };
        let titles = &sample[..header.unwrap_or(start)];
        if header.is_none() {
            top.check_titles(titles)?;
        }
        if let Some(title) = titles.first() {
            let lines = count(titles.len(), "line");
            notes.push(format!("skipped {lines} above the table, from {}", quote(title.raw)));
        }
        let first_row =
            sample.get(start).ok_or_else(|| text.refusal("there is a header, but no rows"))?;
        if header.is_some() {
            top.check_first_row(first_row)?;
        }
        let names = header.and_then(|header| top.names(&sample[header]));
        Ok(Self { names, width, first_line: first_row.line })
    }
}

impl Top<'_> {
    fn width(&self) -> usize {
        self.is_numeric.len()
    }

    fn content(&self, row: &Record<'_>) -> Content {
        let any = |holds: fn(&str) -> bool| {
            row.cells.iter().zip(&self.is_numeric).any(|(cell, &numeric)| numeric && holds(cell))
        };
        match (any(is_number), any(is_text)) {
            (true, true) => Content::Both,
            (false, true) => Content::Words,
            (false, false) if !any(|cell| !cell.is_empty()) => Content::Nothing,
            _ => Content::Numbers,
        }
    }

    /// The indices of the header and of the first row of data, in a table without numbers.
    /// There a header shows only in that none of its names recurs as a value.
    fn among_words(&self, first: usize, has_header: Option<bool>) -> (Option<usize>, usize) {
        let rows = || self.sample.iter().enumerate().skip(first);
        let (top, names) =
            rows().find(|(_, row)| row.filled() > 1).unwrap_or((first, &self.sample[first]));
        let recurs = self.sample[top + 1..]
            .iter()
            .any(|row| row.cells.iter().zip(&names.cells).any(|(a, b)| a == b && !is_missing(a)));
        if has_header.unwrap_or(!recurs) { (Some(top), top + 1) } else { (None, first) }
    }

    /// The indices of the header and of the first row of data, in a table with numbers.
    fn above_numbers(&self, has_header: Option<bool>) -> Result<(Option<usize>, usize)> {
        let is_header = |row: &Record<'_>| {
            let has_words = self.content(row) == Content::Words || row.cells.len() < self.width();
            has_words && row.filled() > 1 && self.names(row).is_some()
        };
        let is_data = |index: usize| {
            let row = &self.sample[index];
            let above_header =
                || row.filled() < self.width() && self.sample.get(index + 1).is_some_and(is_header);
            !row.is_comment()
                && (row.cells.iter().all(|cell| is_number(cell))
                    || super::fits(row, self.width())
                        && matches!(self.content(row), Content::Numbers | Content::Both)
                        && !above_header())
        };
        let start = (0..self.sample.len()).find(|&index| is_data(index)).unwrap_or(0);
        let candidates = self.sample[..start].iter().enumerate().filter(|(_, row)| is_header(row));
        // NumPy writes its header as the last comment.
        let header = candidates
            .filter(|(index, row)| !row.is_comment() || index + 1 == start)
            .min_by_key(|(_, row)| (row.is_comment(), Reverse(row.filled())));
        if let Some((header, _)) = header {
            return Ok((Some(header), header + 1));
        }
        let first = &self.sample[start];
        let counts_from = |skip: usize| {
            first.cells[skip..].iter().enumerate().all(|(index, cell)| *cell == index.to_string())
        };
        let is_pandas_header = first.cells[0].is_empty() && self.width() > 2 && counts_from(1);
        if first.cells.len() == self.width() && (has_header == Some(true) || is_pandas_header) {
            return Ok((Some(start), start + 1));
        }
        if self.content(first) == Content::Both || self.width() > 2 && counts_from(0) {
            return Err(self.text.error(
                first.line,
                format_args!(
                    "{} could be column names or data; say which with ‹header = true› or ‹header = false›",
                    quote(first.raw)
                ),
            ));
        }
        Ok((None, start))
    }

    /// One name for each column, if `row` has as many as a header may.
    fn names(&self, row: &Record<'_>) -> Option<Vec<String>> {
        let mut names: Vec<_> = row.cells.iter().map(|cell| cell.to_string()).collect();
        if row.raw.starts_with("# ") {
            match names[0].strip_prefix("# ") {
                Some(name) => names[0] = name.trim_start().into(),
                None if row.raw.contains([',', ';', '|']) => {}
                None => drop(names.remove(0)),
            }
        }
        while names.len() > self.width() && names.last().is_some_and(String::is_empty) {
            names.pop();
        }
        if names.len() + 1 == self.width() && !row.is_comment() {
            // If the header ends in a separator too, that does not explain why it is short.
            let ends_in_a_name = names.last().is_some_and(|name| !name.is_empty());
            let is_blank = |column: usize| self.body.iter().all(|row| row.cells[column].is_empty());
            if is_blank(names.len()) && (ends_in_a_name || is_blank(names.len() - 1)) {
                names.push(String::new());
            } else if self.has_row_names(row) {
                names.insert(0, String::new());
            }
        }
        (names.len() == self.width()).then_some(names)
    }

    /// R gives its row names no place in the header. They are all different, and are words or the numbers of
    /// rows, to which it adds `.1` and so on where a row is repeated.
    fn has_row_names(&self, header: &Record<'_>) -> bool {
        let rows = Vec::from_iter(
            self.sample.iter().filter(|row| row.line > header.line && !row.is_comment()),
        );
        let names = HashSet::<&str>::from_iter(rows.iter().map(|row| &*row.cells[0]));
        let is_count = |name: &str| name.parse::<u64>().is_ok();
        let is_repeat = |name: &str| {
            name.split_once('.').is_some_and(|(row, copy)| is_count(row) && is_count(copy))
        };
        let counts = names.iter().filter(|name| is_count(name)).count();
        let are_numbers =
            2 * counts >= names.len() && names.iter().all(|name| is_count(name) || is_repeat(name));
        let are_quoted =
            header.raw.starts_with('"') && rows.iter().all(|row| row.raw.starts_with('"'));
        let count_up =
            rows.iter().zip(1..).all(|(row, number): (_, u64)| row.cells[0].parse() == Ok(number));
        let are_names = names.len() == rows.len()
            && rows.len() >= FEWEST_ROW_NAMES
            && (are_numbers || names.iter().any(|name| is_text(name)));
        rows.iter().all(|row| row.cells.len() == self.width())
            && (are_quoted || count_up || are_names)
    }

    /// With no header below it, a line of several cells is a broken header or row, not a title.
    fn check_titles(&self, titles: &[Record<'_>]) -> Result<()> {
        let suspect = titles.iter().rfind(|row| !row.is_comment() && row.filled() > 1);
        suspect.map_or(Ok(()), |row| {
            // Passing over a header that lacks a name could make a feature of the rows' names.
            let remedy = match row.filled() + 1 == self.width() {
                true => "give each column a name, or if the line is only a title, skip it with ‹skip_lines›",
                false => "correct it, or skip it with ‹skip_lines›",
            };
            Err(self.text.error(
                row.line,
                format_args!(
                    "{} has {}, but the rows below have {}; {remedy}",
                    quote(row.raw),
                    count(row.filled(), "cell"),
                    self.width()
                ),
            ))
        })
    }

    fn check_first_row(&self, row: &Record<'_>) -> Result<()> {
        let numeric_columns = self.is_numeric.iter().filter(|&&numeric| numeric).count();
        if numeric_columns < 2 || row.is_comment() || self.content(row) != Content::Words {
            return Ok(());
        }
        Err(self.text.error(row.line, format_args!(
            "{} has no numbers, like units or a second header; remove the line, or make it the header with ‹skip_lines = {}›",
            quote(row.raw),
            row.line - 1
        )))
    }
}
