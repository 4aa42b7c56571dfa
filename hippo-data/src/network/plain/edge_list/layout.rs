//! Which rows of an edge list are edges, and which columns hold their ends.

use std::borrow::Cow;

use crate::ids::{are_distinct, integer};
use crate::network::plain::rows::{is_fraction, number};
use crate::records::Record;
use crate::wording::{count, quote};

/// Two ids, a weight and a time.
const MOST_CELLS: usize = 4;

/// Pairs of column names that mark a header, in lower case and without punctuation.
const END_NAMES: [[&str; 2]; 15] = [
    ["source", "target"],
    ["source", "destination"],
    ["sourceid", "targetid"],
    ["origin", "destination"],
    ["from", "to"],
    ["fromid", "toid"],
    ["fromnode", "tonode"],
    ["fromnodeid", "tonodeid"],
    ["src", "dst"],
    ["src", "dest"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["id1", "id2"],
    ["var1", "var2"],
    ["row", "col"],
];

/// Pairs that name the ends in a header, but could also be two nodes.
const SHORT_END_NAMES: [[&str; 2]; 7] = [
    ["u", "v"],
    ["i", "j"],
    ["v1", "v2"],
    ["x1", "x2"],
    ["start", "end"],
    ["tail", "head"],
    ["parent", "child"],
];

const COUNTED_NAMES: [[&str; 2]; 2] = [["v1", "v2"], ["x1", "x2"]];

pub(super) struct Layout {
    /// Rows above the first edge.
    pub skipped: usize,
    /// The columns of the two ids.
    pub columns: [usize; 2],
    /// Whether the header settles those columns.
    pub is_named: bool,
    /// Whether it does so by their names, and not only by a column of row names before them.
    pub names_the_ends: bool,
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
                width,
            };
        };
        let has_index = header.cells[0].is_empty() && header.cells.len() > 2;
        let named = names_the_ends(header);
        let columns = named.unwrap_or([0, 1].map(|column| column + usize::from(has_index)));
        Self {
            skipped,
            columns: columns.map(|column| column + unnamed),
            is_named: named.is_some() || has_index || unnamed > 0,
            // R calls any columns V1, V2 and so on.
            names_the_ends: named.is_some() && named_ends(header, &COUNTED_NAMES).is_none(),
            width: Width::Header { cells: header.cells.len() + unnamed, unnamed },
        }
    }

    /// The same rows, with the ids after a column of row numbers.
    pub fn after_numbers(self) -> Self {
        if self.is_named { self } else { Self { columns: [1, 2], ..self } }
    }

    pub fn notes(&self, sample: &[Record<'_>]) -> Vec<String> {
        let skip = |row: &Record<'_>| {
            format!("skipped line {}, {}, as a title or header", row.line, quote(row.raw))
        };
        let mut notes = Vec::from_iter(sample[..self.skipped].iter().map(skip));
        if let Width::Header { cells: 3.., unnamed } = self.width {
            let header = &sample[self.skipped - 1];
            let [source, target] =
                self.columns.map(|column| quote(&header.cells[column - unnamed]));
            notes.push(format!("took the edges from the columns {source} and {target}"));
        }
        notes
    }

    /// The cells before the first id, if they only number the rows.
    fn numbers(&self) -> usize {
        usize::from(self.columns == [1, 2])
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
        names_the_ends(header).is_some() && (counts_from_one || header.raw.starts_with(' '));
    (is_indexed || (is_quoted(header) && edges.iter().all(is_quoted)))
        && header.cells.len() > 1
        && edges.iter().all(|row| is_longer(row) && has_ids(row))
        && are_distinct(edges.iter().map(|row| &row.cells[0]))
}

fn names_the_ends(header: &Record<'_>) -> Option<[usize; 2]> {
    named_ends(header, &END_NAMES).or_else(|| named_ends(header, &SHORT_END_NAMES))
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
        is_short_header(first, rest)
            || lacks_row_names(first, rest)
            || (first.cells.len() > 2 && !has_number(first) && has_number(second))
            || (has_weight(first), has_weight(second)) == (Some(false), Some(true))
    };
    let is_plain_header = named_ends(first, &END_NAMES).is_some() || first.cells[0].is_empty();
    usize::from(is_plain_header || rest.first().is_some_and(heads_the_rest))
}

/// Names such as `u` and `v`, which occur in no edge below.
fn is_short_header(first: &Record<'_>, rest: &[Record<'_>]) -> bool {
    let recurs = |column: usize| rest.iter().any(|row| row.cells.contains(&first.cells[column]));
    named_ends(first, &SHORT_END_NAMES).is_some_and(|ends| !ends.into_iter().any(recurs))
}

fn named_ends(header: &Record<'_>, pairs: &[[&str; 2]]) -> Option<[usize; 2]> {
    let names: Vec<_> = header
        .cells
        .iter()
        .map(|name| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), ""))
        .collect();
    let column = |wanted| names.iter().position(|name| name == wanted);
    pairs.iter().find_map(|&[source, target]| Some([column(source)?, column(target)?]))
}
