//! Finds the separator from the first rows.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::data::number::{is_number, is_text};
use crate::records::{Record, Records, Separator};

pub(super) const SAMPLE_ROWS: usize = 200;

/// The first rows that hold something; fewer if they are very wide.
pub(super) fn sample(records: Records<'_>) -> Vec<Record<'_>> {
    const CELLS: usize = 1_000_000;
    let mut sample = Vec::new();
    let mut rows = 0;
    let mut cells = 0;
    for record in records.map_while(Result::ok).filter(|record| record.filled() > 0) {
        rows += usize::from(!record.is_comment());
        cells += record.cells.len();
        sample.push(record);
        if rows == SAMPLE_ROWS || (cells > CELLS && sample.len() >= 4) {
            break;
        }
    }
    sample
}

/// The rows, without comments, that have the commonest number of cells above one.
pub(super) fn regular_rows<'a, 'b>(sample: &'a [Record<'b>]) -> Vec<&'a Record<'b>> {
    let mut by_width = BTreeMap::<usize, Vec<_>>::new();
    for record in sample.iter().filter(|record| !record.is_comment()) {
        by_width.entry(record.cells.len()).or_default().push(record);
    }
    // Titles stand at the top, so a tie goes to the later rows.
    let rank = |rows: &Vec<&Record<'_>>| {
        (rows[0].cells.len() > 1, rows.len(), rows.last().map(|row| row.line))
    };
    by_width.into_values().max_by_key(rank).unwrap_or_default()
}

/// The evidence for a separator, weightiest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Evidence {
    splits_most_rows: bool,
    leaves_only_numbers: bool,
    leaves_some_numbers: bool,
    is_punctuation: bool,
    regular_rows: usize,
}

pub(super) fn detect<'a>(records: impl Fn(Separator) -> Records<'a>) -> Separator {
    let evidence = |separator| {
        let sample = sample(records(separator));
        let regular = regular_rows(&sample);
        let all = sample.iter().filter(|record| !record.is_comment()).count();
        let rows_with = |holds: fn(&str) -> bool| {
            regular.iter().filter(|row| row.cells.iter().any(|cell| holds(cell))).count()
        };
        regular.first().filter(|row| row.cells.len() > 1).map(|_| Evidence {
            splits_most_rows: 2 * regular.len() > all,
            leaves_only_numbers: 2 * rows_with(is_text) <= regular.len(),
            leaves_some_numbers: 2 * rows_with(is_number) >= regular.len(),
            is_punctuation: separator != Separator::Space,
            regular_rows: regular.len(),
        })
    };
    let candidates =
        Separator::ALL.into_iter().filter_map(|separator| Some((separator, evidence(separator)?)));
    let best = candidates.min_by_key(|&(_, evidence)| Reverse(evidence));
    best.map_or(Separator::Comma, |(separator, _)| separator)
}
