//! Sentences and tables, which the command prints and Python shows.

use std::fmt::Display;

use serde::Serialize;

#[derive(Debug, Default, Serialize)]
pub(crate) struct Sheet(pub Vec<Part>);

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Part {
    /// An empty one is a gap.
    Line(String),
    Table {
        heading: Option<Vec<String>>,
        rows: Vec<Vec<String>>,
    },
}

impl Sheet {
    pub fn line(&mut self, text: impl Display) {
        self.0.extend(text.to_string().split('\n').map(|line| Part::Line(line.into())));
    }

    pub fn table(&mut self, heading: Option<Vec<String>>, rows: Vec<Vec<String>>) {
        self.0.push(Part::Table { heading, rows });
    }
}

/// A row of a table from anything that can be displayed.
macro_rules! row {
    ($($cell:expr),*) => { vec![$($cell.to_string()),*] };
}
pub(crate) use row;
