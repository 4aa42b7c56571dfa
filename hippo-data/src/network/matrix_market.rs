//! Matrix Market: the non-zero entries of a square matrix are the edges.

use super::builder::GraphBuilder;
use crate::error::Result;
use crate::ids;
use crate::input::Text;
use crate::wording::{miscounted, quote, tallies};

/// Files in the wild have one `%` or two, and may stop after the first word.
pub(super) fn recognises(content: &str) -> bool {
    let word = content.trim_start_matches(['%', ' ']).get(.."MatrixMarket".len());
    content.starts_with('%') && word.is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

/// Whether it lists places in the matrix, and is no dense array.
pub(super) fn is_coordinate(content: &str) -> bool {
    !content.trim_start().lines().next().unwrap_or_default().to_lowercase().contains("array")
}

pub(super) fn read<'a>(text: &'a Text) -> Result<GraphBuilder<'a>> {
    let banner = text.filled_lines().next().filter(|(_, content)| recognises(content));
    let (_, banner) = banner.unwrap_or_default();
    let says =
        |wanted: &str| banner.split_whitespace().any(|word| word.eq_ignore_ascii_case(wanted));
    let mut lines = text.filled_lines().filter(|(_, content)| !content.starts_with(['%', '#']));
    let (size_line, sizes) =
        lines.next().ok_or_else(|| text.refusal("the line of sizes is missing"))?;
    let with_symmetry = |mut builder: GraphBuilder<'a>| {
        if says("symmetric") || says("skew-symmetric") || says("hermitian") {
            builder.declare_directed(false);
        }
        builder
    };
    if says("array") {
        let (nodes, _) =
            parse_sizes(&format!("{sizes} 0")).map_err(|cause| text.error(size_line, cause))?;
        let first_row = match () {
            () if says("skew-symmetric") => |column| column + 1,
            () if says("symmetric") || says("hermitian") => |column| column,
            () => |_| 0,
        };
        return read_array(text, nodes, first_row, lines).map(with_symmetry);
    }
    let (nodes, entries) = parse_sizes(sizes).map_err(|cause| text.error(size_line, cause))?;

    let mut builder = GraphBuilder::numbered(text, nodes)?;
    let mut zeros = 0;
    if !says("coordinate") {
        builder
            .remarks
            .notes
            .push("took the matrix to be in coordinate form, since its banner does not say".into());
    }
    for (line, content) in lines {
        let (ends, values) =
            parse_entry(content, nodes).map_err(|cause| text.error(line, cause))?;
        if !values.is_empty() && values.iter().all(|&value| value == 0.0) {
            zeros += 1;
        } else {
            builder.join(ends)?;
            builder.weighted += usize::from(!values.is_empty());
        }
    }
    let found = builder.edges.len() + zeros;
    if found != entries {
        return Err(text.error(size_line, miscounted(entries, "entries", found)));
    }
    builder.remarks.notes.extend(tallies([("made no edge of", zeros, "stored zero")]));
    Ok(with_symmetry(builder))
}

/// A dense array has one entry a line, column by column, from the `first_row` of each.
fn read_array<'a>(
    text: &'a Text,
    nodes: usize,
    first_row: fn(usize) -> usize,
    mut lines: impl Iterator<Item = (usize, &'a str)>,
) -> Result<GraphBuilder<'a>> {
    let mut builder = GraphBuilder::numbered(text, nodes)?;
    let miscount = |word| {
        text.refusal(format_args!("it has too {word} entries for a matrix of order {nodes}; correct the size, or copy the whole file again"))
    };
    for column in 0..nodes {
        for row in first_row(column)..nodes {
            let (line, content) = lines.next().ok_or_else(|| miscount("few"))?;
            let values = parse_values(content.split_whitespace()).ok_or_else(|| {
                text.error(line, format_args!("expected one entry, but got {}", quote(content)))
            })?;
            if row != column && values.iter().any(|&value| value != 0.0) {
                builder.join([row, column])?;
            }
        }
    }
    lines.next().map_or(Ok(builder), |_| Err(miscount("many")))
}

/// No value, a real one, or the two parts of a complex one. Fortran writes its exponents with a D.
fn parse_values<'a>(words: impl Iterator<Item = &'a str>) -> Option<Vec<f64>> {
    let value = |word: &str| word.parse().or_else(|_| word.replace(['D', 'd'], "e").parse()).ok();
    words.take(3).map(value).collect::<Option<Vec<_>>>().filter(|values| values.len() <= 2)
}

fn parse_sizes(line: &str) -> Result<(usize, usize), String> {
    let sizes: Vec<_> = line.split_whitespace().take(4).map(str::parse::<usize>).collect();
    match sizes[..] {
        [Ok(rows), Ok(columns), Ok(entries)] if rows == columns => Ok((rows, entries)),
        [Ok(rows), Ok(columns), Ok(_)] => {
            Err(format!("the matrix is {rows} × {columns}, but a graph needs a square one"))
        }
        _ => Err(format!(
            "expected the numbers of rows, columns and entries, but got {}",
            quote(line)
        )),
    }
}

/// The two ends from 0, and the value, which has two parts if it is complex.
fn parse_entry(line: &str, nodes: usize) -> Result<([usize; 2], Vec<f64>), String> {
    let mut words = line.split_whitespace();
    let mut end = || ids::place(words.next()?, nodes);
    let ends = end().zip(end());
    match (ends, parse_values(words)) {
        (Some(ends), Some(values)) => Ok((ends.into(), values)),
        _ => Err(format!(
            "expected a row and a column from 1 to {nodes}, then perhaps a value, but got {}; correct it",
            quote(line)
        )),
    }
}
