//! CSV, TSV and their kin.

mod dialect;
mod header;

use std::collections::BTreeSet;

use super::number::is_text;
use super::{DataReader, Table};
use crate::error::Result;
use crate::input::Text;
use crate::records::{Record, Records, Separator};
use crate::wording::{count, quote, tallies};
use header::Layout;

/// Peak bytes beside two copies of the text, with the slack of growing vectors.
const BYTES_PER_CELL: usize = 40;
const BYTES_PER_LINE: usize = 64;
const BYTES_PER_COLUMN: usize = 200;

pub(super) fn read(text: &Text, reader: &DataReader, notes: &mut Vec<String>) -> Result<Table> {
    let skipped: usize =
        text.content.split_inclusive('\n').take(reader.skip_lines).map(str::len).sum();
    let first_line = reader.skip_lines.saturating_add(1);
    let records = |separator| Records::new(text, &text.content[skipped..], first_line, separator);
    let separator = reader.separator.unwrap_or_else(|| dialect::detect(records));
    let sample = dialect::sample(records(separator));
    // A malformed row cuts the sample short, which must not be blamed on the header.
    records(separator).take(dialect::SAMPLE_ROWS).try_for_each(|row| row.map(drop))?;
    let layout = Layout::detect(text, &sample, reader.header, notes)?;

    let width = layout.width;
    let lines = text.count(b'\n') + 1;
    let cells = width.saturating_mul(lines).min(text.content.len() + 1);
    text.require_memory(
        2 * text.content.len()
            + BYTES_PER_CELL * cells
            + BYTES_PER_LINE * lines
            + BYTES_PER_COLUMN * width,
    )?;
    let names = BTreeSet::from_iter(layout.names.iter().flatten().map(|name| name.to_lowercase()));
    let mut table = Table::delimited(&text.path, separator, layout.names, width);
    let mut empty = 0;
    let mut comments = 0;
    for record in records(separator) {
        let record = record?;
        if record.line < layout.first_line {
            continue;
        } else if record.filled() == 0 {
            empty += usize::from(record.cells.len() > 1);
        } else if repeats(&names, &record) {
            let cause = format_args!("{} is a second header; remove it", quote(record.raw));
            return Err(text.error(record.line, cause));
        } else if fits(&record, width) {
            table.push_row(record.line, &record.cells);
        } else if record.is_comment() {
            comments += 1;
        } else {
            return Err(text.error(record.line, describe_ragged(&record, width, separator)));
        }
    }
    notes.extend(tallies([("skipped", empty, "empty row"), ("skipped", comments, "comment line")]));
    Ok(table)
}

/// Whether a row has the header's `names` again, in any order, as where two files were joined.
fn repeats(names: &BTreeSet<String>, record: &Record<'_>) -> bool {
    let plain = |cell: &str| cell.trim_start_matches('\u{feff}').trim_matches('"').to_lowercase();
    let cells = || record.cells.iter().filter(|cell| !cell.is_empty());
    cells().next().is_some_and(|first| is_text(first))
        && cells().all(|cell| names.contains(&plain(cell)))
        && names.iter().all(|name| name.is_empty() || cells().any(|cell| plain(cell) == *name))
}

/// Separators at the end of a row add no cells.
fn fits(record: &Record<'_>, width: usize) -> bool {
    record.cells.get(width..).is_some_and(|extra| extra.iter().all(|cell| cell.is_empty()))
}

fn describe_ragged(record: &Record<'_>, width: usize, separator: Separator) -> String {
    format!(
        "the row has {}, but the table has {width} {separator}-separated columns; correct or remove it, quote cells that hold a {separator}, or set ‹separator›",
        count(record.cells.len(), "cell")
    )
}
