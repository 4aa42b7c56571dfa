//! Edge lists: two node ids a line, then perhaps weights or attributes.

pub(super) mod doubts;
mod layout;
mod names;

use std::collections::HashSet;

use super::Fit;
use super::rows::{Rows, is_fraction, number};
use crate::data::is_missing;
use crate::error::Result;
use crate::ids::{Spelling, canonical, integer};
use crate::network::builder::GraphBuilder;
use crate::records::Record;
use crate::wording::{count, quote};
use layout::Layout;

pub(super) fn read<'a>(rows: &Rows<'a>, has_header: Option<bool>) -> Result<GraphBuilder<'a>> {
    let layout = Layout::detect(&rows.sample, has_header);
    let first = rows.sample.get(layout.skipped).filter(|_| has_header.is_none());
    let is_count = |row: &Record<'_>| {
        row.filled() == 1 && rows.sample[layout.skipped + 1..].iter().all(|it| it.filled() == 2)
    };
    if let Some(first) = first.filter(|row| is_count(row) && rows.sample.len() > layout.skipped + 2)
    {
        let cause = "expected two node ids; if this line only counts the nodes or edges, give ‹graph_header = true›";
        return Err(rows.text.error(first.line, cause));
    }
    let builder = join_rows(rows, &layout)?;
    if let Some(first) = first.filter(|row| gives_sizes(row, &builder)) {
        return Err(rows.text.error(first.line, format_args!(
            "{} could be an edge, or the numbers of nodes and edges; say which with ‹graph_header = false› or ‹graph_header = true›",
            quote(first.raw)
        )));
    }
    Ok(builder)
}

/// Whether a header says which columns are the two ends.
pub(super) fn names_its_ends(rows: &Rows<'_>, has_header: Option<bool>) -> bool {
    Layout::detect(&rows.sample, has_header).names_the_ends
}

/// Whether the first column could number the rows, with the two ids after it.
pub(super) fn may_be_numbered(rows: &Rows<'_>, has_header: Option<bool>) -> bool {
    let layout = Layout::detect(&rows.sample, has_header);
    let mut numbers = HashSet::new();
    let mut is_numbered = |row: &Record<'_>| match &row.cells[..] {
        [number, source, target, ..] => {
            integer(number).is_some_and(|number| numbers.insert(number))
                && integer(source).is_some() == integer(target).is_some()
        }
        _ => false,
    };
    !layout.is_named
        && rows.iter().skip(layout.skipped).all(|row| row.is_ok_and(|row| is_numbered(&row)))
}

/// An edge list whose first column numbers the rows, as pandas and R write it.
pub(super) fn read_numbered<'a>(
    rows: &Rows<'a>,
    has_header: Option<bool>,
) -> Result<(GraphBuilder<'a>, Fit)> {
    let layout = Layout::detect(&rows.sample, has_header).after_numbers();
    let builder = join_rows(rows, &layout)?;
    let sample = &rows.sample[layout.skipped..];
    let cell =
        |row: &Record<'_>, column: usize| row.cells.get(column).and_then(|cell| integer(cell));

    // R quotes the names of its rows, and no numbers.
    let is_from_r =
        |row: &Record<'_>| row.raw.starts_with('"') && row.raw.matches('"').count() == 2;
    // A path or a ring with one weight on all edges.
    let is_next =
        |row: &Record<'_>| cell(row, 0).zip(cell(row, 1)).is_some_and(|(a, b)| a.abs_diff(b) == 1);
    let is_even_chain = sample.iter().filter(|row| !is_next(row)).count() <= 1
        && sample.iter().all(|row| cell(row, 2) == cell(&sample[0], 2) && cell(row, 2) != Some(0));
    let has_words =
        sample.iter().all(|row| row.cells.get(1).is_some_and(|id| number(id).is_none()));
    let has_weights = sample.iter().any(|row| row.cells.get(2).is_some_and(|id| is_fraction(id)));
    let fit = match () {
        () if has_weights => Fit::Unlikely,
        () if sample.iter().all(is_from_r) => Fit::Certain,
        () if has_words => Fit::Fair,
        () if is_even_chain || builder.loops() > 0 || !builder.is_connected() => Fit::Weak,
        () => Fit::Fair,
    };
    Ok((builder, fit))
}

fn join_rows<'a>(rows: &Rows<'a>, layout: &Layout) -> Result<GraphBuilder<'a>> {
    let mut builder = GraphBuilder::new(rows.text);
    builder.spelling = Spelling::Bare;
    layout.report(&rows.sample, &mut builder);
    let (mut zeros, mut gap) = (0, None);
    for row in rows.iter().skip(layout.skipped) {
        let row = row?;
        let ends = layout.ends(&row).map_err(|cause| rows.text.error(row.line, cause))?;
        let is_weighted_edge = layout.weight.is_some() && ends[0] != ends[1];
        zeros += usize::from(is_weighted_edge && layout.has_zero_weight(&row));
        gap = gap.or_else(|| Some((row.line, quote(ends.iter().find(|id| is_missing(id))?))));
        builder.join_ids(ends)?;
        builder.weighted += usize::from(layout.has_attributes(&row));
    }
    if let Some((line, mark)) = gap {
        let warning = format!(
            "took {mark} in line {line} for a node; if it marks a missing one, remove its rows"
        );
        builder.remarks.warnings.push(warning);
    }
    if zeros > 0 {
        let edges = count(zeros, "edge");
        builder
            .remarks
            .warnings
            .push(format!("kept {edges} of weight 0; remove any such row that is no link"));
    }
    Ok(builder)
}

/// Whether the first row counts the nodes and edges below it, and would itself change the graph.
fn gives_sizes(first: &Record<'_>, builder: &GraphBuilder<'_>) -> bool {
    let size = |column: usize| canonical(first.cells.get(column)?).parse::<usize>().ok();
    let (Some(sizes), Some((&[a, b], rest))) = (size(0).zip(size(1)), builder.edges.split_first())
    else {
        return false;
    };
    let is_new = |node: usize| !rest.iter().flatten().any(|&other| other == node);
    let counts = |nodes: usize, edges: usize| {
        let added = || usize::from(is_new(a)) + usize::from(a != b && is_new(b));
        (edges == rest.len() || 2 * edges.min(rest.len()) == rest.len() && edges < rest.len())
            && nodes == builder.nodes() - added()
    };
    let is_harmless = || (a == b && !is_new(a)) || rest.contains(&[a, b]) || rest.contains(&[b, a]);
    !rest.is_empty() && counts(sizes.0, sizes.1) && !is_harmless()
}
