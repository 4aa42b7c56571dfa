//! Dense square matrices, with or without names. Each entry off the diagonal that is not 0 is an edge.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

use super::Fit;
use super::rows::{Rows, number};
use crate::data::{is_missing, is_total};
use crate::error::{Error, Result};
use crate::ids::{Spelling, are_distinct, canonical, integer};
use crate::network::builder::GraphBuilder;
use crate::records::Record;
use crate::wording::quote;

/// An edge list without a header has at most this many columns.
const WIDEST_EDGE_LIST: usize = 4;
/// The rows of a mixing matrix add up to 1, within the rounding of printed digits.
const SUM_TOLERANCE: f64 = 0.02;
/// The entries, and their sorted copy.
const BYTES_PER_ENTRY: usize = 96;

/// Where the square of numbers lies.
struct Frame<'a> {
    /// Rows above it.
    skipped: usize,
    order: usize,
    column_names: Option<Vec<Cow<'a, str>>>,
    has_row_names: bool,
}

pub(super) fn read<'a>(
    rows: &Rows<'a>,
    has_header: Option<bool>,
) -> Result<(GraphBuilder<'a>, Fit)> {
    let text = rows.text;
    let frame = Frame::detect(rows, has_header)?;
    let mut row_names = Vec::new();
    let mut entries = Vec::new();
    let mut blanks = Blanks::default();
    for (index, row) in rows.iter().skip(frame.skipped).enumerate() {
        let row = row?;
        let (name, cells) = row.cells.split_at(usize::from(frame.has_row_names));
        row_names.extend_from_slice(name);
        let values = values(cells, frame.order).map_err(|cause| text.error(row.line, cause))?;
        blanks.add(index, cells, &values);
        let non_zeros = values.into_iter().enumerate().filter(|&(_, value)| value != 0.0);
        entries.extend(non_zeros.map(|(column, value)| ([index, column], value)));
        text.require_memory(BYTES_PER_ENTRY * entries.len())?;
    }

    if blanks.are_gaps(frame.order) {
        return Err(text.refusal("some entries are blank, missing or infinite, and others 0; write 0 wherever there is no edge"));
    }
    let names = Names::of(&frame, row_names).map_err(|cause| text.refusal(cause))?;
    entries.iter_mut().for_each(|([_, column], _)| *column = names.row_of_column[*column]);
    let pattern = Pattern::of(&entries, frame.order);
    if !names.agree && !pattern.is_symmetric {
        return Err(text.refusal(
            "its rows and its columns have different names; an adjacency matrix has the same nodes along both sides",
        ));
    }
    if !pattern.is_symmetric && !pattern.has_zero_diagonal && is_incidence(&entries, frame.order) {
        return Err(text.refusal(
            "each column joins two rows, as in an incidence matrix; give the adjacency matrix",
        ));
    }
    if let Some(name) = names.ids.last().filter(|name| is_total(name)) {
        return Err(text.refusal(format_args!(
            "{} is a margin of totals; remove its row and column",
            quote(name)
        )));
    }
    let has_words = frame.has_row_names && names.ids.iter().all(|id| integer(id).is_none());
    let mut builder = GraphBuilder::new(text);
    builder.spelling = Spelling::Bare;
    for id in names.ids {
        builder.declare(id, 0)?;
    }
    for &([row, column], value) in &entries {
        // A matrix states each edge twice, and its diagonal states none.
        if row < column || (row > column && !pattern.is_symmetric) {
            builder.join([row, column])?;
            builder.weighted += usize::from(value != 1.0);
        }
    }
    let apart =
        || entries.iter().filter(|([row, column], _)| row != column).map(|(_, value)| value);
    let is_full = apart().count() == frame.order * frame.order.saturating_sub(1);
    if is_full && apart().any(|&value| value == -1.0) && apart().any(|&value| value > 0.0) {
        builder
            .remarks
            .warnings
            .push("took each entry of -1 for an edge; write 0 if it stands for none".into());
    }
    // One triangle lists each edge once, and says nothing of directions.
    let has_entry = |side| entries.iter().any(|([row, column], _)| column.cmp(row) == side);
    if pattern.is_symmetric || has_entry(Ordering::Less) && has_entry(Ordering::Greater) {
        builder.declare_directed(!pattern.is_symmetric);
    }
    Ok((builder, pattern.fit(frame.order, has_words)))
}

/// What is wrong with a square that has the same names along its top and its side, and so is no edge list.
pub(super) fn flaw(rows: &Rows<'_>, has_header: Option<bool>) -> Option<Error> {
    let frame =
        Frame::detect(rows, has_header).ok().filter(|it| it.has_row_names && it.order > 2)?;
    let top = HashSet::<&Cow<'_, str>>::from_iter(frame.column_names.as_ref()?);
    let is_named = rows.sample[frame.skipped..].iter().all(|row| top.contains(&row.cells[0]));
    if is_named { read(rows, has_header).err() } else { None }
}

/// A mark for no entry. A matrix of distances has ∞ for one.
pub(super) fn is_blank(cell: &str) -> bool {
    is_missing(cell)
        || ["-", "–", "—", "∞"].contains(&cell)
        || number(cell).is_some_and(|value| value == f64::INFINITY)
}

/// A blank cell stands for 0 if no 0 is written, or if a whole triangle or the diagonal is left out.
#[derive(Default)]
struct Blanks {
    below: usize,
    on: usize,
    above: usize,
    has_zero: bool,
}

impl Blanks {
    fn add(&mut self, row: usize, cells: &[Cow<'_, str>], values: &[f64]) {
        for (column, (cell, &value)) in cells.iter().zip(values).enumerate() {
            match column.cmp(&row) {
                _ if !is_blank(cell) => self.has_zero |= value == 0.0 && column != row,
                Ordering::Less => self.below += 1,
                Ordering::Equal => self.on += 1,
                Ordering::Greater => self.above += 1,
            }
        }
    }

    fn are_gaps(&self, order: usize) -> bool {
        let triangle = order * order.saturating_sub(1) / 2;
        let parts = [(self.below, triangle), (self.on, order), (self.above, triangle)];
        self.has_zero && parts.into_iter().any(|(blank, all)| 0 < blank && blank < all)
    }
}

fn values(cells: &[Cow<'_, str>], order: usize) -> Result<Vec<f64>, String> {
    let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    if cells.len() < order || filled > order {
        return Err(format!(
            "the row has {} entries, but the matrix has {order} rows",
            cells.len()
        ));
    }
    let value = |cell: &Cow<'_, str>| {
        value(cell).ok_or_else(|| {
            format!("{} is not a finite number; write 1 for an edge, and 0 for none", quote(cell))
        })
    };
    cells[..order].iter().map(value).collect()
}

fn value(cell: &str) -> Option<f64> {
    match cell {
        _ if is_blank(cell) => Some(0.0),
        "False" | "FALSE" | "false" => Some(0.0),
        "True" | "TRUE" | "true" => Some(1.0),
        _ => number(cell).filter(|value| value.is_finite()),
    }
}

impl<'a> Frame<'a> {
    fn detect(rows: &Rows<'a>, has_header: Option<bool>) -> Result<Self> {
        let is_title = |row: &&Record<'_>| {
            row.cells.len() < 2 || (row.filled() == 1 && value(&row.cells[0]).is_none())
        };
        let titles = rows.sample.iter().take_while(is_title).count();
        let no_square = || {
            rows.text.refusal(
                "this is not a square of numbers, with or without names along its top and side",
            )
        };
        let [first, second, ..] = &rows.sample[titles..] else { return Err(no_square()) };

        // A separator may end every row.
        let has_blank_end = rows.sample[titles..]
            .iter()
            .all(|row| row.cells.last().is_some_and(|it| it.is_empty()));
        let [top, width] = [first, second].map(|row| row.cells.len() - usize::from(has_blank_end));
        let height = rows.iter().skip(titles).take(width + 2).count();
        let names =
            |from: usize| Some(first.cells[from..top].to_vec()).filter(|names| are_names(names));
        let is_all_values =
            first.cells.iter().all(|cell| value(cell).is_some()) && !first.cells[0].is_empty();
        let has_corner = has_header.unwrap_or(!is_all_values && names(1).is_some());
        let (first_name, has_row_names) = match () {
            () if top == width && height == width && has_corner => (Some(1), true),
            () if top == width && height == width => (None, false),
            () if top == width && height == width + 1 => (Some(0), false),
            () if top + 1 == width && height == width => (Some(0), true),
            () if top == width && height + 1 == width => (None, true),
            () => return Err(no_square()),
        };
        let column_names = first_name.map(|from| names(from).ok_or_else(no_square)).transpose()?;
        if has_header.is_some_and(|has_header| has_header != column_names.is_some()) {
            return Err(no_square());
        }
        if has_header.is_none()
            && height == width
            && column_names.is_none()
            && counts_up(&first.cells[1..top])
            && height > 3
        {
            return Err(rows.text.error(first.line, "this row could be the matrix's first, or number its columns; say which with ‹graph_header = false› or ‹graph_header = true›"));
        }
        Ok(Self {
            skipped: titles + usize::from(column_names.is_some()),
            order: width - usize::from(has_row_names),
            column_names,
            has_row_names,
        })
    }
}

fn are_names(cells: &[Cow<'_, str>]) -> bool {
    let mut seen = HashSet::new();
    cells.iter().all(|cell| !cell.is_empty() && seen.insert(canonical(cell)))
}

/// Whether these are 0, 1, 2, … or 1, 2, 3, …, perhaps behind R's `V` or `X`.
fn counts_up(names: &[Cow<'_, str>]) -> bool {
    let count = |name: &Cow<'_, str>| integer(name.trim_start_matches(['V', 'X']));
    [0, 1].into_iter().any(|base| names.iter().map(count).eq((base..).take(names.len()).map(Some)))
}

struct Names<'a> {
    ids: Vec<Cow<'a, str>>,
    row_of_column: Vec<usize>,
    /// Whether nothing suggests that the rows and the columns are different things.
    agree: bool,
}

impl<'a> Names<'a> {
    fn of(frame: &Frame<'a>, rows: Vec<Cow<'a, str>>) -> Result<Self, &'static str> {
        if !are_names(&rows) {
            return Err("its first column does not name each row once");
        }
        let in_order = |ids, agree| Self { ids, row_of_column: (0..frame.order).collect(), agree };
        let Some(columns) = frame.column_names.clone() else {
            let numbers = || (0..frame.order).map(|id| id.to_string().into()).collect();
            return Ok(in_order(if frame.has_row_names { rows } else { numbers() }, true));
        };
        // R puts an X before a column's name if that is a number.
        let place: HashMap<_, _> = rows.iter().map(|name| canonical(name)).zip(0..).collect();
        let loosely: HashMap<_, _> = rows.iter().map(|name| name.to_lowercase()).zip(0..).collect();
        let row_of = |name: &Cow<'_, str>| {
            let loose = || loosely.get(&name.to_lowercase());
            place
                .get(&canonical(name))
                .or_else(|| place.get(name.strip_prefix('X')?))
                .or_else(loose)
                .copied()
        };
        let matched: Option<Vec<usize>> = columns.iter().map(row_of).collect();
        let matched = matched.filter(|rows| are_distinct(rows));
        let overlap = columns.iter().any(|name| row_of(name).is_some());
        Ok(match matched {
            Some(row_of_column) => Self { ids: rows, row_of_column, agree: true },
            None if !frame.has_row_names => in_order(columns, true),
            None if overlap => in_order(if counts_up(&rows) { columns } else { rows }, false),
            None if counts_up(&columns) => in_order(rows, true),
            None if counts_up(&rows) => in_order(columns, true),
            None => in_order(rows, false),
        })
    }
}

fn is_incidence(entries: &[([usize; 2], f64)], order: usize) -> bool {
    let mut ends = vec![0; order];
    entries.iter().for_each(|([_, column], _)| ends[*column] += 1);
    ends.iter().all(|&count| count == 2) && entries.iter().all(|(_, value)| value.abs() == 1.0)
}

/// What tells a matrix from other rows of numbers.
struct Pattern {
    is_symmetric: bool,
    has_zero_diagonal: bool,
    is_binary: bool,
    is_stochastic: bool,
    is_laplacian: bool,
}

impl Pattern {
    fn of(entries: &[([usize; 2], f64)], order: usize) -> Self {
        let sorted = |place: fn([usize; 2]) -> [usize; 2]| {
            let mut sorted = Vec::from_iter(entries.iter().map(|&(at, value)| (place(at), value)));
            sorted.sort_unstable_by_key(|&(at, _)| at);
            sorted
        };
        let sums_to = |total: f64, side: usize| {
            let mut sums = vec![0.0; order];
            entries.iter().for_each(|(at, value)| sums[at[side]] += value);
            sums.iter().all(|sum| (sum - total).abs() <= SUM_TOLERANCE)
        };
        Self {
            is_symmetric: sorted(|at| at) == sorted(|[row, column]| [column, row]),
            has_zero_diagonal: entries.iter().all(|([row, column], _)| row != column),
            is_binary: entries.iter().all(|&(_, value)| value == 1.0),
            is_stochastic: sums_to(1.0, 0) || sums_to(1.0, 1),
            is_laplacian: sums_to(0.0, 0),
        }
    }

    fn fit(&self, order: usize, has_words: bool) -> Fit {
        let is_special =
            self.has_zero_diagonal || self.is_binary || self.is_stochastic || self.is_laplacian;
        let is_regular = match order {
            // Two edges often have one regularity by chance.
            2 => {
                self.is_symmetric
                    && (self.has_zero_diagonal || self.is_stochastic || self.is_laplacian)
            }
            _ => self.is_symmetric || is_special,
        };
        match (is_regular, order > WIDEST_EDGE_LIST) {
            // One edge under a header has this shape.
            _ if order < 2 => Fit::Unlikely,
            (true, true) => Fit::Certain,
            (true, false) if has_words => Fit::Certain,
            // A few edges may be symmetric by chance.
            (true, false) if !is_special => Fit::Fair,
            (true, false) => Fit::Strong,
            (false, true) => Fit::Fair,
            (false, false) if order > 2 || is_special => Fit::Weak,
            (false, false) => Fit::Unlikely,
        }
    }
}
