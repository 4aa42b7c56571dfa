//! Results to standard output; progress and warnings to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::experiment::phase;
use crate::store;
use crate::text::sheet::{Part, Sheet};
use crate::text::wording::Interface;

/// One huge cell does not widen every row beyond this.
const WIDEST_COLUMN: usize = 200;

/// Standard output. A failed write is kept for the end, so that results are still saved.
#[derive(Default)]
pub(super) struct Console {
    failure: Option<io::Error>,
}

impl Console {
    pub fn line(&mut self, text: impl Display) {
        if self.failure.is_none() {
            let line = format!("{}\n", printable(&text.to_string()));
            self.failure = io::stdout().write_all(line.as_bytes()).err();
        }
    }

    pub fn json(&mut self, value: &impl Serialize) {
        if self.failure.is_none() {
            self.failure = store::write_json(&mut BufWriter::new(io::stdout().lock()), value).err();
        }
    }

    pub fn sheet(&mut self, sheet: Sheet) {
        for part in sheet.0 {
            match part {
                Part::Line(line) => self.line(line),
                Part::Table { heading, rows } => {
                    self.table(&Vec::from_iter(heading.into_iter().chain(rows)))
                }
            }
        }
    }

    /// Rows with their columns aligned on the left.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        let width = |column: usize| {
            let cells = rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN)
        };
        let widths = Vec::from_iter((0..rows.first().map_or(0, Vec::len)).map(width));
        for row in rows {
            let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}"));
            self.line(Vec::from_iter(cells).join("  ").trim_end());
        }
    }

    /// A reader that stops early, as `head` does, is no error.
    pub fn finish(self) -> Result<()> {
        self.failure
            .filter(|failure| failure.kind() != ErrorKind::BrokenPipe)
            .map(Error::io(Path::new("standard output")))
            .map_or(Ok(()), Err)
    }
}

/// Writes `level: message` to standard error, with flags for its settings, and in one screen at most.
pub(super) fn tell(level: &str, message: impl Display) {
    let _ = writeln!(
        io::stderr(),
        "{level}: {}",
        printable(&shortened(&Interface::Command.word(message)))
    );
}

/// Whether clap's complaint repeats so much of the command that it would fill the screen.
pub(super) fn is_too_long(error: &clap::Error) -> bool {
    let message = error.to_string();
    error.use_stderr() && message.starts_with("error") && shortened(&message) != message
}

/// Keeps the start of a long message, and its end, which says how to fix the error.
fn shortened(message: &str) -> String {
    const MOST_CHARACTERS: usize = 1200;
    const MOST_LINES: usize = 16;
    let mut characters = Vec::from_iter(message.chars());
    if characters.len() > MOST_CHARACTERS {
        let middle = MOST_CHARACTERS / 2..characters.len() - MOST_CHARACTERS / 2;
        characters.splice(middle, " … ".chars());
    }
    let text = String::from_iter(characters);
    if text.lines().count() > MOST_LINES { text.replace('\n', " ") } else { text }
}

/// Text from a user's file must not steer the terminal.
fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() && c != '\n' { char::REPLACEMENT_CHARACTER } else { c })
        .collect()
}

/// Begins a phase, with a bar on standard error. Unless that is a terminal the bar is hidden, and the phase is
/// reported like any other.
pub(super) fn begin_with_bar(name: &'static str, length: u64, template: &str) -> ProgressBar {
    let bar = ProgressBar::new(length).with_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    if bar.is_hidden() {
        phase::begin(name)
    } else {
        phase::end()
    }
    bar
}

pub(super) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell("warning", warning));
}
