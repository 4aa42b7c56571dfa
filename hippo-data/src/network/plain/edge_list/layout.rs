//! Which rows of an edge list are edges, and which columns hold their ends.

use std::borrow::Cow;
use std::collections::HashSet;

use super::names::Names;
use crate::ids::{are_distinct, integer};
use crate::network::builder::GraphBuilder;
use crate::network::plain::rows::{is_fraction, number};
use crate::records::Record;
use crate::wording::{count, quote};

/// Two ids, a weight and a time.
const MOST_CELLS: usize = 4;

pub(super) struct Layout {
    /// Rows above the first edge.
    pub skipped: usize,
    /// The columns of the two ids.
    pub columns: [usize; 2],
    /// Whether the header settles those columns.
    pub is_named: bool,
    /// Whether it does so by their names, and not only by a column of row names before them.
    pub names_the_ends: bool,
    /// Whether later columns were preferred to the first two, for names that only make a pair.
    is_guess: bool,
    /// The column that the header calls a weight.
    pub weight: Option<usize>,
    width: Width,
}

#[derive(Clone, Copy)]
enum Width {
    /// A header names the columns, but for the first few.
    Header {
        cells: usize,
        unnamed: usize,
    },
    FirstRow(usize),
}

impl Layout {
    pub fn detect(sample: &[Record<'_>], has_header: Option<bool>) -> Self {
        let is_title = |row: &&Record<'_>| row.filled() < 2 && integer(&row.cells[0]).is_none();
        let titles = sample.iter().take_while(is_title).count();
        let skipped = match has_header {
            Some(false) => titles,
            Some(true) => sample.len().min(titles + 1),
            None => titles + count_header_rows(&sample[titles..]),
        };
        let edges = &sample[skipped..];
        let header = sample[titles..skipped].last().and_then(|header| {
            let unnamed = usize::from(lacks_row_names(header, edges));
            (edges.first()?.cells.len() == header.cells.len() + unnamed)
                .then_some((header, unnamed))
        });
        let Some((header, unnamed)) = header else {
            let width = Width::FirstRow(edges.first().map_or(2, Record::filled));
            return Self {
                skipped,
                columns: [0, 1],
                is_named: false,
                names_the_ends: false,
                is_guess: false,
                weight: None,
                width,
            };
        };
        let has_index = header.cells[0].is_empty() && header.cells.len() > 2;
        let names = Names::of(header);
        let first_two = [0, 1].map(|column| column + usize::from(has_index));
        let shared = |columns: [usize; 2]| overlap(edges, columns.map(|column| column + unnamed));
        let is_first = |pair: [usize; 2]| pair.iter().all(|column| first_two.contains(column));
        let pair = names.pair().filter(|&pair| is_first(pair) || shared(pair) > shared(first_two));
        let ends = names.ends();
        let named = ends.or(pair);
        let columns = named.unwrap_or(first_two);
        Self {
            skipped,
            columns: columns.map(|column| column + unnamed),
            is_named: named.is_some() || has_index || unnamed > 0,
            names_the_ends: ends.is_some() && !names.only_count(),
            is_guess: ends.is_none() && !is_first(columns),
            weight: names.weight().map(|column| column + unnamed),
            width: Width::Header { cells: header.cells.len() + unnamed, unnamed },
        }
    }

    /// The same rows, with the ids after a column of row numbers.
    pub fn after_numbers(self) -> Self {
        if self.is_named { self } else { Self { columns: [1, 2], ..self } }
    }

    /// Says which rows and columns it has taken.
    pub fn report(&self, sample: &[Record<'_>], builder: &mut GraphBuilder<'_>) {
        let skip = |row: &Record<'_>| {
            format!("skipped line {}, {}, as a title or header", row.line, quote(row.raw))
        };
        builder.remarks.notes.extend(sample[..self.skipped].iter().map(skip));
        if let Width::Header { cells: 3.., unnamed } = self.width {
            let header = &sample[self.skipped - 1];
            let [source, target] =
                self.columns.map(|column| quote(&header.cells[column - unnamed]));
            let took = format!("took the edges from the columns {source} and {target}");
            match self.is_guess {
                true => builder
                    .remarks
                    .warnings
                    .push(format!("{took}; to be sure, name those of the ends source and target")),
                false => builder.remarks.notes.push(took),
            }
        }
    }

    /// The cells before the first id, if they only number the rows.
    fn numbers(&self) -> usize {
        usize::from(self.columns == [1, 2])
    }

    /// The header of the `sample` and the rows below it, if it has one that does not say where the ends are.
    pub fn under_vague_header<'s, 'a>(
        &self,
        sample: &'s [Record<'a>],
    ) -> Option<(&'s Record<'a>, &'s [Record<'a>])> {
        let (above, edges) = sample.split_at(self.skipped);
        let is_vague = matches!(self.width, Width::Header { .. }) && !self.is_named;
        Some((above.last().filter(|_| is_vague)?, edges))
    }

    /// Unless the header says otherwise, the weight follows the ids.
    pub fn has_zero_weight(&self, row: &Record<'_>) -> bool {
        let column = self.weight.unwrap_or(self.columns[0].max(self.columns[1]) + 1);
        let is_zero = |cell: &str| number(cell) == Some(0.0) || cell.eq_ignore_ascii_case("false");
        row.cells.get(column).is_some_and(|cell| is_zero(cell))
    }

    pub fn has_attributes(&self, row: &Record<'_>) -> bool {
        row.filled() > 2 + self.numbers() || row.raw.contains('{') && !row.raw.ends_with("{}")
    }

    /// The two ids, unless the other cells suggest that the row means something else.
    pub fn ends<'a>(&self, row: &Record<'a>) -> Result<[Cow<'a, str>; 2], String> {
        let id = |column: usize| row.cells.get(column).filter(|id| !id.is_empty()).cloned();
        let [Some(source), Some(target)] = self.columns.map(id) else {
            return Err(format!(
                "expected two node ids, but got {}; write one edge a line",
                quote(row.raw)
            ));
        };
        if let Some(mark) = [&source, &target].into_iter().find(|id| is_punctuation(id)) {
            return Err(format!(
                "{} is punctuation, not a node; write one edge a line, as two ids",
                quote(mark)
            ));
        }
        let cells = row.filled();
        let is_regular = match self.width {
            Width::Header { cells: width, .. } => cells <= width,
            Width::FirstRow(width) => {
                cells.max(width) <= 3 || (cells == width && cells <= MOST_CELLS + self.numbers())
            }
        };
        if !is_regular {
            return Err(format!(
                "{} has {}, unlike an edge of this list; write one edge a line, quote ids that hold spaces, and name further columns in a header",
                quote(row.raw),
                count(cells, "cell")
            ));
        }
        let has_integer_ids = || integer(&source).and(integer(&target)).is_some();
        let mut others = row.cells.iter().skip(2 + self.numbers());
        match others.find(|cell| !cell.is_empty() && number(cell).is_none()) {
            Some(word) if matches!(self.width, Width::FirstRow(_)) && !has_integer_ids() => {
                Err(format!(
                    "{} follows two ids, but is not a weight; quote ids that hold spaces, and name further columns in a header",
                    quote(word)
                ))
            }
            _ => Ok([source, target]),
        }
    }
}

/// The share of their ids that two columns have in common. The two ends of edges have many.
pub(super) fn overlap(edges: &[Record<'_>], columns: [usize; 2]) -> f64 {
    let [one, other] = columns.map(|column| {
        HashSet::<_>::from_iter(edges.iter().filter_map(|row| row.cells.get(column)))
    });
    one.intersection(&other).count() as f64 / one.union(&other).count() as f64
}

fn is_punctuation(id: &str) -> bool {
    id.chars().all(|c| c.is_ascii_punctuation() || "→←↔⟶⟷—–".contains(c))
}

/// R gives each row a name of its own, which has no cell in the header. But two words above weighted
/// edges may be a title, or a header that leaves the weights out.
fn lacks_row_names(header: &Record<'_>, edges: &[Record<'_>]) -> bool {
    let is_longer = |row: &Record<'_>| row.cells.len() == header.cells.len() + 1;
    let is_quoted = |row: &Record<'_>| row.raw.starts_with('"');
    let has_ids = |row: &Record<'_>| {
        !is_fraction(&row.cells[2])
            && integer(&row.cells[1]).is_some() == integer(&row.cells[2]).is_some()
    };
    let counts_from_one =
        edges.iter().zip(1..).all(|(row, number)| integer(&row.cells[0]) == Some(number));
    // With spaces between the cells, pandas' empty name for its index leaves only an indent.
    let is_indexed =
        Names::of(header).ends().is_some() && (counts_from_one || header.raw.starts_with(' '));
    (is_indexed || (is_quoted(header) && edges.iter().all(is_quoted)))
        && header.cells.len() > 1
        && edges.iter().all(|row| is_longer(row) && has_ids(row))
        && are_distinct(edges.iter().map(|row| &row.cells[0]))
}

/// Words above integer ids, known column names, or a name above weights.
fn count_header_rows(rows: &[Record<'_>]) -> usize {
    let integers = |row: &Record<'_>| row.cells.iter().take(2).filter_map(|id| integer(id)).count();
    let words = rows.iter().take_while(|row| integers(row) == 0).count();
    if words < rows.len() && rows[words..].iter().all(|row| integers(row) == 2) {
        return words;
    }
    let has_number = |row: &Record<'_>| row.cells.iter().any(|cell| number(cell).is_some());
    let has_weight = |row: &Record<'_>| row.cells.get(2).map(|cell| number(cell).is_some());
    let Some((first, rest)) = rows.split_first() else { return 0 };
    let heads_the_rest = |second: &Record<'_>| {
        has_unused_names(first, rest)
            || lacks_row_names(first, rest)
            || (first.cells.len() > 2 && !has_number(first) && has_number(second))
            || (has_weight(first), has_weight(second)) == (Some(false), Some(true))
    };
    let is_plain_header = Names::of(first).plain_ends().is_some() || first.cells[0].is_empty();
    usize::from(is_plain_header || rest.first().is_some_and(heads_the_rest))
}

/// Names such as `u` and `v`, or a pair of names among further words, which occur in no edge below.
fn has_unused_names(first: &Record<'_>, rest: &[Record<'_>]) -> bool {
    let names = Names::of(first);
    let has_more_words =
        first.filled() > 2 && first.cells.iter().all(|cell| number(cell).is_none());
    let recurs = |column: usize| rest.iter().any(|row| row.cells.contains(&first.cells[column]));
    let ends = names.ends().or_else(|| names.pair().filter(|_| has_more_words));
    ends.is_some_and(|ends| !ends.into_iter().any(recurs))
}
