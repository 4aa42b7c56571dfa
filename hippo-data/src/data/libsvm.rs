//! The LIBSVM and svmlight format: a label, then `index:value` pairs.

use hippo_core::Samples;
use rayon::prelude::*;

use super::targets::not_finite;
use super::{DataReader, DataSet, DecimalMark, is_missing};
use crate::error::Result;
use crate::ids::Spelling;
use crate::input::Text;
use crate::limits;
use crate::remarks::Remarks;
use crate::wording::{count, keywords, quote, tallies};

/// The format is recognised by this many rows.
const SAMPLE_ROWS: usize = 100;
/// Peak bytes. Growing vectors may hold twice their contents.
const BYTES_PER_ENTRY: usize = 24;
const BYTES_PER_ROW: usize = 80;
/// Threads share out a batch of this many blocks of rows, each with about this much text. Only one batch is held twice.
const BLOCKS_IN_BATCH: usize = 16;
const BLOCK_BYTES: usize = 1 << 17;

/// The index of the first feature in a LIBSVM file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IndexBase {
    /// As scikit-learn writes by default.
    Zero,
    /// As LIBSVM writes.
    One,
}

keywords!(IndexBase { Zero => "0", One => "1" });

/// Whether most of the first rows have a pair after their label. A label alone tells nothing.
pub(super) fn recognises(text: &Text) -> bool {
    let is_pair = |word: &str| {
        word.split_once(':')
            .is_some_and(|(index, _)| index == "qid" || index.parse::<f64>().is_ok())
    };
    let votes = rows(text).filter_map(|row| {
        let is_label = !row.label.contains([',', ';', '|'])
            || row.label.split(',').all(|label| label.parse::<i64>().is_ok());
        match row.pairs.split_ascii_whitespace().next() {
            Some(word) => Some(is_label && is_pair(word)),
            None => row.label.contains([',', ';', '|']).then_some(false),
        }
    });
    let votes: Vec<_> = votes.take(SAMPLE_ROWS).collect();
    !votes.is_empty() && 2 * votes.iter().filter(|&&vote| vote).count() >= votes.len()
}

pub(super) fn read(text: &Text, reader: &DataReader) -> Result<DataSet> {
    if let Some(features) =
        reader.features.filter(|features| !(1..=limits::FEATURES).contains(features))
    {
        let limit = limits::FEATURES;
        return Err(
            text.refusal(format_args!("‹features› is {features}, but must be from 1 to {limit}"))
        );
    }
    text.require_memory(BYTES_PER_ENTRY * text.count(b':') + BYTES_PER_ROW * text.count(b'\n'))?;
    let rows: Vec<_> = rows(text).collect();
    if rows.is_empty() {
        return Err(text.refusal("there are no rows, only comments"));
    }
    rows.iter()
        .try_for_each(|row| check_label(row.label).map_err(|cause| text.error(row.line, cause)))?;
    if let Some(row) = rows.iter().find(|row| reader.reads_targets() && is_missing(row.label)) {
        return Err(text.error(row.line, not_finite(row.label)));
    }
    let mut remarks = Remarks::default();
    let labels = rows.iter().map(|row| (row.line, row.label));
    let (targets, labels) = reader
        .targets_of(labels, (DecimalMark::Point, Spelling::Bare), &mut remarks)
        .map_err(|(line, cause)| {
            line.map_or_else(|| text.refusal(&cause), |line| text.error(line, &cause))
        })?;

    let Remarks { mut notes, warnings } = remarks;
    let earlier = reader.precedent.as_ref().map(|it| &it.encoding);
    let features = earlier.map(|it| it.features).or(reader.features);
    let base_of = |first: u8| if first == 0 { IndexBase::Zero } else { IndexBase::One };
    let base = earlier.and_then(|it| it.index_base.map(base_of)).or(reader.index_base);
    let parse = |base| parse(&rows, &targets, || Parser::new(base, features));
    let mut parsed = parse(base.unwrap_or(IndexBase::One));
    if let (Err((line, Flaw::IndexZero)), None) = (&parsed, base) {
        notes.push(format!("counted indices from 0, since line {line} has an index 0"));
        parsed = parse(IndexBase::Zero);
    }
    let parser = parsed.map_err(|(line, flaw)| match flaw {
        Flaw::IndexZero if earlier.is_some() => text.error(line, "there is an index 0, but the data of the run counts from 1; run it with ‹index_base = 0›"),
        Flaw::IndexZero => text.error(line, "there is an index 0; use ‹index_base = 0›"),
        Flaw::Beyond { index, features } if earlier.is_some() => text.error(line, format_args!("index {index} is beyond the {features} features of the run; run it with more ‹features›")),
        Flaw::Beyond { index, features } => text.error(line, format_args!("index {index} is beyond ‹features = {features}›; raise it or leave it out")),
        Flaw::Other(cause) => text.error(line, cause),
    })?;
    if parser.samples.features() == 0 {
        return Err(text.refusal("no row has an index:value pair, so there are no features"));
    }
    notes.extend(tallies([
        ("ignored the qid of", parser.queries, "row"),
        ("sorted the indices of", parser.unsorted, "row"),
        ("read a label with no pairs as all zeros in", parser.bare, "row"),
        ("added, as all zeros at the end,", parser.samples.features() - parser.width, "feature"),
    ]));
    let mut data = DataSet::from(parser.samples);
    data.encoding.labels = labels;
    data.encoding.index_base = Some(parser.first_index as u8);
    let entries = count(data.samples.entry_count(), "non-zero");
    data.notes
        .push(format!("read {} as LIBSVM, with {entries}; the target is the label", data.size()));
    data.notes.extend(notes);
    data.warnings = warnings;
    Ok(data)
}

struct Row<'a> {
    line: usize,
    label: &'a str,
    pairs: &'a str,
}

fn rows(text: &Text) -> impl Iterator<Item = Row<'_>> {
    text.lines().filter_map(|(line, content)| {
        let end = memchr::memchr(b'#', content.as_bytes()).unwrap_or(content.len());
        let content = content[..end].trim();
        let (label, pairs) = content.split_once([' ', '\t']).unwrap_or((content, ""));
        (!label.is_empty()).then_some(Row { line, label, pairs })
    })
}

fn check_label(label: &str) -> Result<(), String> {
    if label.contains(':') {
        Err(format!("the row starts with {}, so it has no label; add one", quote(label)))
    } else if label.contains(',') {
        Err(format!(
            "the row has several labels, {}; keep one label a row, and write decimals with a point",
            quote(label)
        ))
    } else {
        Ok(())
    }
}

enum Flaw {
    IndexZero,
    Beyond { index: usize, features: usize },
    Other(String),
}

/// What one parser would make of all `rows`, or the first flaw and its line.
fn parse(
    rows: &[Row<'_>],
    targets: &[f64],
    new_parser: impl Fn() -> Parser + Sync,
) -> Result<Parser, (usize, Flaw)> {
    let bytes: usize = rows.iter().map(|row| row.pairs.len()).sum();
    if bytes <= BLOCKS_IN_BATCH * BLOCK_BYTES || rayon::current_num_threads() == 1 {
        return new_parser().run(rows, targets);
    }
    let block = rows.len().div_ceil(bytes / BLOCK_BYTES);
    let batch = BLOCKS_IN_BATCH * block;
    let mut whole = new_parser();
    for (rows, targets) in rows.chunks(batch).zip(targets.chunks(batch)) {
        let blocks = rows.par_chunks(block).zip(targets.par_chunks(block));
        let parts: Vec<_> = blocks.map(|(rows, targets)| new_parser().run(rows, targets)).collect();
        for part in parts {
            whole.append(&part?);
        }
    }
    Ok(whole)
}

struct Parser {
    first_index: usize,
    features: Option<usize>,
    samples: Samples,
    entries: Vec<(usize, f64)>,
    /// One more than the highest column so far.
    width: usize,
    queries: usize,
    unsorted: usize,
    bare: usize,
}

impl Parser {
    fn new(base: IndexBase, features: Option<usize>) -> Self {
        Self {
            first_index: usize::from(base == IndexBase::One),
            features,
            samples: Samples::new(features.unwrap_or(0)),
            entries: Vec::new(),
            width: 0,
            queries: 0,
            unsorted: 0,
            bare: 0,
        }
    }

    fn run(mut self, rows: &[Row<'_>], targets: &[f64]) -> Result<Self, (usize, Flaw)> {
        for (row, &target) in rows.iter().zip(targets) {
            self.push(row.pairs, target).map_err(|flaw| (row.line, flaw))?;
        }
        Ok(self)
    }

    fn append(&mut self, later: &Self) {
        self.samples.append(&later.samples);
        self.width = self.width.max(later.width);
        self.queries += later.queries;
        self.unsorted += later.unsorted;
        self.bare += later.bare;
    }

    fn push(&mut self, pairs: &str, target: f64) -> Result<(), Flaw> {
        self.entries.clear();
        for word in pairs.split_ascii_whitespace() {
            let Some((index, value)) = pair(word) else {
                if !word.starts_with("qid:") {
                    return Err(Flaw::Other(describe_bad_pair(word)));
                }
                self.queries += 1;
                continue;
            };
            self.entries.push((index.checked_sub(self.first_index).ok_or(Flaw::IndexZero)?, value));
        }
        if !self.entries.is_sorted_by(|a, b| a.0 < b.0) {
            self.sort()?;
        }
        match self.entries.last() {
            Some(&(column, _)) => self.widen(column)?,
            None => self.bare += 1,
        }
        let pushed = self.samples.push(self.entries.iter().copied(), target);
        pushed.map_err(|error| Flaw::Other(error.to_string()))
    }

    fn sort(&mut self) -> Result<(), Flaw> {
        self.unsorted += 1;
        self.entries.sort_unstable_by_key(|entry| entry.0);
        self.entries.windows(2).find(|pair| pair[0].0 == pair[1].0).map_or(Ok(()), |pair| {
            let index = pair[0].0 + self.first_index;
            Err(Flaw::Other(format!("index {index} is repeated; keep one value for it")))
        })
    }

    fn widen(&mut self, column: usize) -> Result<(), Flaw> {
        let index = column + self.first_index;
        if column >= limits::FEATURES {
            return Err(Flaw::Other(describe_huge_index(&index.to_string())));
        }
        if let Some(features) = self.features.filter(|&features| column >= features) {
            return Err(Flaw::Beyond { index, features });
        }
        self.width = self.width.max(column + 1);
        Ok(())
    }
}

#[inline]
fn pair(word: &str) -> Option<(usize, f64)> {
    let colon = word.bytes().position(|byte| byte == b':')?;
    let value = match word.as_bytes()[colon + 1..] {
        // Most values in sparse data are a single digit.
        [digit @ b'0'..=b'9'] => f64::from(digit - b'0'),
        _ => word[colon + 1..].parse().ok().filter(|value: &f64| value.is_finite())?,
    };
    Some((word[..colon].parse().ok()?, value))
}

fn describe_bad_pair(word: &str) -> String {
    let Some((index, value)) = word.split_once(':') else {
        return format!(
            "expected index:value, but got {}; a row has one label, and a table needs ‹data_format = csv›",
            quote(word)
        );
    };
    if index.parse::<usize>().is_ok() {
        format!(
            "the value {} of index {index} is not a finite number; correct it or remove the row",
            quote(value)
        )
    } else if !index.is_empty() && index.bytes().all(|byte| byte.is_ascii_digit()) {
        describe_huge_index(&quote(index))
    } else {
        format!("the index in {} is not a whole number from 0; correct it", quote(word))
    }
}

fn describe_huge_index(index: &str) -> String {
    format!(
        "index {index} is beyond the limit of {} features; number the features in use consecutively, or hash them into fewer",
        limits::FEATURES
    )
}
