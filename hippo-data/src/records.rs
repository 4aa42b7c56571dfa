//! Splits text into rows of cells.
//!
//! The `csv` crate cannot split on runs of spaces, and reads an unclosed quote as one long cell,
//! which would lose rows silently.

use std::borrow::Cow;

use crate::error::Result;
use crate::input::Text;
use crate::limits;
use crate::spelling::tidy;
use crate::wording::keywords;

/// What stands between the cells of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Separator {
    /// One tab.
    Tab,
    /// `;`
    Semicolon,
    /// `,`
    Comma,
    /// `|`
    Pipe,
    /// Any run of spaces and tabs.
    Space,
}

keywords!(Separator {
    Comma => "comma" | ",",
    Semicolon => "semicolon" | ";",
    Tab => "tab" | "\t" | "\\t",
    Pipe => "pipe" | "|",
    Space => "space" | " ",
});

impl Separator {
    /// The least likely to occur inside a cell comes first.
    pub(crate) const ALL: [Self; 5] =
        [Self::Tab, Self::Semicolon, Self::Comma, Self::Pipe, Self::Space];

    pub(crate) fn byte(self) -> u8 {
        match self {
            Self::Tab => b'\t',
            Self::Semicolon => b';',
            Self::Comma => b',',
            Self::Pipe => b'|',
            Self::Space => b' ',
        }
    }

    /// Where the cell at the start of `text` ends.
    fn cell_end(self, text: &str) -> usize {
        let also = if self == Self::Space { b'\t' } else { b'\n' };
        memchr::memchr3(self.byte(), b'\n', also, text.as_bytes()).unwrap_or(text.len())
    }

    fn skip_padding(self, text: &str) -> &str {
        text.trim_start_matches(|c| c == ' ' || (c == '\t' && self != Self::Tab))
    }
}

/// One row, with its cells unquoted and trimmed.
#[derive(Clone)]
pub(crate) struct Record<'a> {
    pub line: usize,
    pub raw: &'a str,
    pub cells: Vec<Cow<'a, str>>,
}

impl Record<'_> {
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// `#N/A,2,3` and `#17,2,3` are rows, though they start as a comment does.
    pub fn is_comment(&self) -> bool {
        let is_row = || {
            let is_word = self.cells[0].len() > 1 && !self.cells[0].contains([' ', ':', '=']);
            is_word
                && self.cells[1..].iter().any(|cell| cell.replace(',', ".").parse::<f64>().is_ok())
        };
        self.raw.trim_start().starts_with('#') && !is_row()
    }
}

/// The rows of a text. It ends after a malformed one.
pub(crate) struct Records<'a> {
    text: &'a Text,
    rest: &'a str,
    line: usize,
    separator: Separator,
}

impl<'a> Records<'a> {
    /// The rows of a `part` of `text`.
    pub fn new(text: &'a Text, part: &'a str, first_line: usize, separator: Separator) -> Self {
        Self { text, rest: part, line: first_line, separator }
    }

    fn cells(&mut self) -> Result<Vec<Cow<'a, str>>, String> {
        let mut cells = Vec::new();
        loop {
            self.rest = self.separator.skip_padding(self.rest);
            let at_end = self.rest.is_empty() || self.rest.starts_with('\n');
            if !(at_end && self.separator == Separator::Space) {
                cells.push(if self.rest.starts_with('"') { self.quoted()? } else { self.bare() });
            }
            if cells.len() > limits::COLUMNS {
                let limit = limits::COLUMNS;
                return Err(format!("the row has over {limit} cells; store wide data as LIBSVM"));
            }
            let delimiter = self.rest.bytes().next();
            self.rest = self.rest.get(1..).unwrap_or_default();
            if matches!(delimiter, None | Some(b'\n')) {
                return Ok(cells);
            }
        }
    }

    fn bare(&mut self) -> Cow<'a, str> {
        let (cell, rest) = self.rest.split_at(self.separator.cell_end(self.rest));
        self.rest = rest;
        tidy(cell)
    }

    fn quoted(&mut self) -> Result<Cow<'a, str>, String> {
        let unclosed = || {
            "a quote is not closed at the end of its cell; write \"\" for a quote inside one"
                .to_owned()
        };
        let inside = &self.rest[1..];
        let mut end = 0;
        loop {
            end += inside[end..].find('"').ok_or_else(unclosed)?;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        self.rest = &inside[end + 1..];
        if !self.bare().is_empty() {
            return Err(unclosed());
        }
        let cell = tidy(&inside[..end]);
        self.line += inside[..end].bytes().filter(|&byte| byte == b'\n').count();
        Ok(if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell })
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let start = self.rest;
        let line = self.line;
        if start.is_empty() {
            return None;
        }
        Some(match self.cells() {
            Ok(cells) => {
                self.line += 1;
                Ok(Record { line, raw: start[..start.len() - self.rest.len()].trim_end(), cells })
            }
            Err(cause) => {
                self.rest = "";
                Err(self.text.error(self.line, cause))
            }
        })
    }
}
