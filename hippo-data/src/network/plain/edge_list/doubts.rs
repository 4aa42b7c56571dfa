//! Signs that rows which parse as edges mean something else. Naming the format overrules them.

use std::borrow::Cow;
use std::collections::HashSet;

use super::layout::{Layout, overlap};
use crate::data::is_missing;
use crate::error::Result;
use crate::ids::integer;
use crate::network::Network;
use crate::network::plain::matrix::is_blank;
use crate::network::plain::rows::{Rows, is_fraction, listed_integers, number};
use crate::records::Record;
use crate::wording::quote;

/// Names are looked for in this many columns, since a row may have a million.
const WIDEST_SEARCH: usize = 64;

/// An error if the edge list that gave this `network` is in doubt. It was read, so no row is malformed.
pub fn check(rows: &Rows<'_>, has_header: Option<bool>, network: &Network) -> Result<()> {
    let layout = Layout::detect(&rows.sample, has_header);
    let sample = &rows.sample[layout.skipped..];
    let may_stray = has_header != Some(false);
    let doubt = odd_id(&network.ids, &layout)
        .or_else(|| list_of_ids(&network.ids))
        .or_else(|| names_along_both_sides(&rows.sample))
        .or_else(|| other_ends(&rows.sample, &layout))
        .or_else(|| further_nodes(&rows.sample, &layout, &network.ids))
        .or_else(|| constant_word(sample, &layout))
        .or_else(|| sparse_table(sample, &layout))
        .or_else(|| labels_above_edges(rows))
        .or_else(|| if may_stray { stray_word(rows, &layout, &network.ids) } else { None })
        .or_else(|| zero_weights(rows, &layout, network));
    doubt.map_or(Ok(()), |doubt| Err(rows.text.refusal(doubt)))
}

/// A header that names the ends settles that they are ids, however they are spelt.
fn odd_id(ids: &[String], layout: &Layout) -> Option<String> {
    let integers = ids.iter().filter(|id| integer(id).is_some()).count();
    let is_unbalanced =
        |id: &str| id.matches(['(', '[', '{']).count() != id.matches([')', ']', '}']).count();
    ids.iter().filter(|id| integer(id).is_none()).find_map(|id| {
        let cause = if is_unbalanced(id) && !layout.names_the_ends {
            "is a piece of something in brackets; write one edge a line, as two plain ids"
        } else if integers > 0 && listed_integers(id).is_some() {
            "is a list, not a node; write one edge a line"
        } else if is_fraction(id) && !layout.names_the_ends {
            "looks like a weight, not a node; put the two ids first, or name their columns source and target"
        } else if 2 * integers > ids.len() && (is_missing(id) || id == "None") {
            "is a missing value, not a node; fill it in, or remove its line"
        } else {
            return None;
        };
        Some(format!("{} {cause}", quote(id)))
    })
}

/// One cell that holds several neighbours.
fn list_of_ids(ids: &[String]) -> Option<String> {
    let mut lists = ids.iter().filter(|id| id.contains([',', ';'])).peekable();
    lists.peek()?;
    let known = HashSet::<&str>::from_iter(ids.iter().map(String::as_str));
    let is_known = |part: &str| known.contains(part.trim_matches([' ', '[', ']', '\'']));
    let list = lists.find(|id| id.split([',', ';']).all(is_known))?;
    Some(format!("{} is a list, not a node; write one edge a line", quote(list)))
}

/// A table of numbers whose columns are named like its rows, as a cross tabulation is.
pub fn names_along_both_sides(sample: &[Record<'_>]) -> Option<String> {
    let (top, body) = sample
        .split_first()
        .filter(|(top, _)| top.cells.len() > 3 && number(&top.cells[0]).is_none())?;
    // pandas numbers the rows and the columns of an unnamed frame of edges alike.
    let is_unnamed_frame = top.cells[0].is_empty()
        && top.cells.len() <= 5
        && top.cells[1..].iter().zip(0..).all(|(name, k)| integer(name) == Some(k));
    let holds_the_names = |side: usize| {
        let names =
            HashSet::<&str>::from_iter(body.iter().filter_map(|row| Some(&**row.cells.get(side)?)));
        let heads_numbers = |&(column, name): &(usize, &Cow<'_, str>)| {
            let mut cells = body.iter().filter_map(|row| row.cells.get(column));
            column != side
                && names.contains(&**name)
                && cells.all(|cell| is_blank(cell) || number(cell).is_some())
        };
        2 * top.cells.iter().enumerate().filter(heads_numbers).count() >= top.cells.len() - 1
    };
    (!is_unnamed_frame && (0..top.cells.len().min(WIDEST_SEARCH)).chain([top.cells.len() - 1]).any(holds_the_names)).then(|| {
        "its columns are named like its rows, but it is not an adjacency matrix, which has the names in its first column, the same nodes along both sides, and no totals or notes".into()
    })
}

/// Under a header that does not say, a later column that shares more ids with the second than the first one does.
fn other_ends(rows: &[Record<'_>], layout: &Layout) -> Option<String> {
    let (header, edges) = layout.under_vague_header(rows)?;
    let mut later =
        (2..header.cells.len().min(WIDEST_SEARCH)).filter(|&column| Some(column) != layout.weight);
    let column = later
        .find(|&column| overlap(edges, [column - 1, column]) > overlap(edges, [0, 1]).max(0.5))?;
    let [first, second, source, target] =
        [0, 1, column - 1, column].map(|column| quote(&header.cells[column]));
    Some(format!(
        "the edges could join {source} and {target}; name the columns of their ends source and target, or give ‹graph_format = edge-list› if those are {first} and {second}"
    ))
}

/// Under a header that does not name the ends, a further column of words that are all nodes.
fn further_nodes(rows: &[Record<'_>], layout: &Layout, ids: &[String]) -> Option<String> {
    let (header, edges) = layout.under_vague_header(rows)?;
    let words = HashSet::<&str>::from_iter(
        ids.iter().map(String::as_str).filter(|id| number(id).is_none()),
    );
    let holds_nodes = |&column: &usize| {
        let mut cells = edges
            .iter()
            .filter_map(|row| row.cells.get(column))
            .filter(|it| !it.is_empty())
            .peekable();
        cells.peek().is_some() && cells.all(|cell| words.contains(&**cell))
    };
    let name = quote(&header.cells[(2..header.cells.len().min(WIDEST_SEARCH)).find(holds_nodes)?]);
    Some(format!(
        "the column {name} holds nodes too; give ‹graph_format = adjacency-list› ‹graph_header = true› if they are neighbours, or ‹graph_format = edge-list› if not"
    ))
}

/// A word that stands before or between the two ids of every row, as in `e 1 2` or `1 to 2`.
fn constant_word(sample: &[Record<'_>], layout: &Layout) -> Option<String> {
    let first = sample.first().filter(|_| !layout.is_named)?;
    let is_word_among_integers = |column: usize| {
        sample.iter().all(|row| {
            row.cells.len() > 2
                && row.cells[column] == first.cells[column]
                && (0..3).all(|other| integer(&row.cells[other]).is_some() == (other != column))
        })
    };
    let word = &first.cells[(0..2).find(|&column| is_word_among_integers(column))?];
    Some(format!(
        "every row has {} beside two numbers, so it is hardly a node; remove it, or name the columns of the ids source and target",
        quote(word)
    ))
}

/// Numbers with many zeros that are no square, as in an incidence matrix or a matrix that is cut short.
fn sparse_table(sample: &[Record<'_>], layout: &Layout) -> Option<String> {
    const WIDE: usize = 5;
    let width = sample
        .iter()
        .map(|row| row.cells.len())
        .min()
        .filter(|&width| width > 2 && sample.len() > 2)?;
    let values = |from: usize| {
        let cells = sample
            .iter()
            .flat_map(|row| row.cells.iter().skip(from))
            .filter(|cell| !cell.is_empty());
        cells.map(|cell| number(cell)).collect::<Option<Vec<_>>>()
    };
    let all = values(1)?;
    let beyond_ids = values(layout.columns[1] + 1)?;
    let are_bits = all.iter().all(|value| [0.0, 1.0].contains(value));
    let is_sparse =
        width >= WIDE && 3 * all.iter().filter(|&&value| value == 0.0).count() >= all.len();
    (!layout.names_the_ends && beyond_ids.contains(&0.0) && (are_bits || is_sparse)).then(|| {
        "this table of zeros and ones or weights is not a list of edges, and is not a whole square as an adjacency matrix is".into()
    })
}

/// The Trivial Graph Format lists each node with its label, then a lone `#`, and then the edges.
fn labels_above_edges(rows: &Rows<'_>) -> Option<String> {
    let first = rows.sample.first()?.line;
    let (divider, _) =
        rows.text.lines().find(|&(line, content)| line > first && content.trim() == "#")?;
    let mut declared = HashSet::new();
    let mut edges = 0;
    let fits = rows.iter().flatten().all(|row| match row.line < divider {
        true => declared.insert(row.cells[0].clone()),
        false => {
            edges += 1;
            row.cells.iter().take(2).all(|id| declared.contains(id))
        }
    });
    (fits && edges + 1 >= declared.len()).then(|| {
        format!("the lines above the # of line {divider} declare nodes, as in the Trivial Graph Format; keep only the edges below it")
    })
}

/// A row such as `nodes 10` or `Total 15` among edges between integers.
fn stray_word(rows: &Rows<'_>, layout: &Layout, ids: &[String]) -> Option<String> {
    const MOST_STRAYS: usize = 4;
    let words = ids.iter().filter(|id| integer(id).is_none()).count();
    if words == 0 || words > MOST_STRAYS || 2 * words >= ids.len() {
        return None;
    }
    let mut with_words = Vec::new();
    for row in rows.iter().flatten().skip(layout.skipped) {
        if layout.columns.iter().any(|&column| integer(&row.cells[column]).is_none()) {
            with_words.push(row);
        }
        // A word that has several edges is a node.
        if with_words.len() > words {
            return None;
        }
    }
    let stray = with_words
        .iter()
        .find(|row| !row.cells[layout.columns[0]].starts_with(|c: char| c.is_ascii_digit()))?;
    Some(format!(
        "line {}, {}, is unlike the edges between numbers; start it with # if it is not an edge, or give ‹graph_header = false› if it is",
        stray.line,
        quote(stray.raw)
    ))
}

/// A matrix in long form lists every pair, and gives those that are no edge a weight of 0.
fn zero_weights(rows: &Rows<'_>, layout: &Layout, network: &Network) -> Option<String> {
    let nodes = network.graph.agents();
    if nodes < 3 || network.graph.edge_count() != nodes * (nodes - 1) / 2 {
        return None;
    }
    let mut zeros = 0;
    let mut others = 0;
    for row in rows.iter().flatten().skip(layout.skipped) {
        let is_loop = row.cells[layout.columns[0]] == row.cells[layout.columns[1]];
        match layout.has_zero_weight(&row) {
            _ if is_loop => {}
            true => zeros += 1,
            false => others += 1,
        }
    }
    (zeros > 0 && others > 0).then(|| {
        "it lists every pair of nodes, some with a weight of 0; remove those rows if they are not edges, or give ‹graph_format = edge-list› if they are".into()
    })
}
