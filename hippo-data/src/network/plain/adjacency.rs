//! Adjacency lists: on each line a node, and then its neighbours.

use std::borrow::Cow;
use std::collections::HashSet;

use super::Fit;
use super::rows::{Rows, is_fraction, listed_integers};
use crate::error::Result;
use crate::ids::{Spelling, are_distinct, integer};
use crate::network::builder::GraphBuilder;
use crate::records::Record;
use crate::wording::quote;

/// Whether the top of the file gives no node two lines.
pub(super) fn is_possible(rows: &Rows<'_>) -> bool {
    rows.has_keys() || are_distinct(rows.sample.iter().map(|row| &row.cells[0]))
}

pub(super) fn read<'a>(
    rows: &Rows<'a>,
    has_header: Option<bool>,
) -> Result<(GraphBuilder<'a>, Fit)> {
    let skipped = has_header.map_or_else(|| count_header_rows(&rows.sample), usize::from);
    let mut builder = GraphBuilder::new(rows.text);
    builder.spelling = Spelling::Bare;
    let mut shape = Shape::default();
    for row in rows.iter().skip(skipped) {
        let row = row?;
        let ids = ids(&row).map_err(|cause| rows.text.error(row.line, cause))?;
        shape.has_words |= ids.iter().any(|id| integer(id).is_none());
        let nodes = ids.into_iter().map(|id| builder.node(id)).collect::<Result<Vec<_>>>()?;
        shape.add(&nodes);
        nodes[1..].iter().try_for_each(|&neighbour| builder.join([nodes[0], neighbour]))?;
    }
    let fit = shape.fit(&builder, rows.has_keys());
    Ok((builder, fit))
}

/// Rows of words above rows of integers.
fn count_header_rows(sample: &[Record<'_>]) -> usize {
    let words = sample.iter().take_while(|row| integer(&row.cells[0]).is_none()).count();
    let is_numbered =
        |row: &Record<'_>| row.cells.iter().all(|cell| listed_integers(cell).is_some());
    let is_wordy = |row: &Record<'_>| row.cells.iter().all(|cell| integer(cell).is_none());
    let (above, below) = sample.split_at(words);
    if !below.is_empty() && above.iter().all(is_wordy) && below.iter().all(is_numbered) {
        words
    } else {
        0
    }
}

/// The node and its neighbours, which may share one cell.
fn ids<'a>(row: &Record<'a>) -> Result<Vec<Cow<'a, str>>, String> {
    let mut ids = Vec::new();
    for (column, cell) in row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
        let is_list = column == 1 && row.filled() == 2 && integer(&row.cells[0]).is_some();
        match listed_integers(cell).filter(|_| is_list) {
            Some(list) => ids.extend(list.into_iter().map(|id| id.to_owned().into())),
            None if is_fraction(cell) || !cell.contains(char::is_alphanumeric) => {
                return Err(format!(
                    "{} is not a node; list only a node and its neighbours",
                    quote(cell)
                ));
            }
            None => ids.push(cell.clone()),
        }
    }
    Ok(ids)
}

/// What tells an adjacency list from an edge list with weights.
#[derive(Default)]
struct Shape {
    heads: HashSet<usize>,
    lengths: HashSet<usize>,
    repeats_a_head: bool,
    repeats_a_neighbour: bool,
    has_words: bool,
}

impl Shape {
    fn add(&mut self, nodes: &[usize]) {
        self.repeats_a_head |= !self.heads.insert(nodes[0]);
        self.lengths.insert(nodes.len());
        self.repeats_a_neighbour |= nodes.len() > 2 && !are_distinct(&nodes[1..]);
    }

    fn fit(&self, builder: &GraphBuilder<'_>, has_keys: bool) -> Fit {
        let is_closed = self.heads.len() == builder.nodes();
        let is_ragged = self.lengths.len() > 1;
        let has_only_pairs = self.lengths.iter().all(|&length| length == 2);
        match () {
            () if has_only_pairs || builder.edges.is_empty() => Fit::Unlikely,
            () if has_keys => Fit::Certain,
            () if self.repeats_a_head => Fit::Unlikely,
            () if is_closed && !self.repeats_a_neighbour && builder.is_symmetric() => {
                if builder.loops() == 0 { Fit::Strong } else { Fit::Fair }
            }
            // NetworkX lists each edge once, so its last node stands alone.
            () if is_closed && self.lengths.contains(&1) => Fit::Fair,
            () if self.has_words => Fit::Unlikely,
            () if self.repeats_a_neighbour || builder.loops() > 0 => Fit::Unlikely,
            () if is_closed
                || (is_ragged && self.lengths.iter().all(|length| (2..=3).contains(length))) =>
            {
                Fit::Fair
            }
            () => Fit::Weak,
        }
    }
}
