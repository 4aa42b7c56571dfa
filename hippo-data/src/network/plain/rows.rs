//! Splits a graph file into rows of cells.

use crate::error::Result;
use crate::ids::integer;
use crate::input::Text;
use crate::records::{Record, Records, Separator};

const SAMPLE_ROWS: usize = 100;
/// What arrows and other joints between two nodes are made of.
const JOINT_MARKS: &str = "-<>=~:/→←↔⟶⟷—–";
const LIST_MARKS: [char; 4] = [',', ';', '\t', '|'];

pub(super) struct Rows<'a> {
    pub text: &'a Text,
    split: Split,
    /// The first rows.
    pub sample: Vec<Record<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Split {
    At(Separator),
    /// The first id stands before a joint, as in `0 -- 1` or `0: 1, 2`.
    Arrow,
    Colon,
}

impl<'a> Rows<'a> {
    pub fn of(text: &'a Text) -> Result<Self> {
        let mut rows = Self { text, split: Split::detect(text), sample: Vec::new() };
        rows.sample = rows.iter().take(SAMPLE_ROWS).collect::<Result<_>>()?;
        Ok(rows)
    }

    /// The rows that hold something.
    pub fn iter(&self) -> impl Iterator<Item = Result<Record<'a>>> + use<'a> {
        let Self { text, split, .. } = *self;
        lines(text)
            .filter_map(move |(line, content)| split.row(text, line, content))
            .filter(|row| !row.as_ref().is_ok_and(|row| row.filled() == 0))
    }

    /// Whether each row's first id ends in a colon, as the key of a list does.
    pub fn has_keys(&self) -> bool {
        self.split == Split::Colon
    }
}

/// The lines that hold something, without their comments.
fn lines(text: &Text) -> impl Iterator<Item = (usize, &str)> {
    text.lines().filter_map(|(line, content)| {
        let is_comment = |&hash: &usize| {
            content[..hash].ends_with([' ', '\t'])
                && content[..hash].split_whitespace().nth(1).is_some()
                && !content[hash..].contains('"')
        };
        let end = content.find('#').filter(is_comment).unwrap_or(content.len());
        let content = content[..end].trim_end();
        let is_remark =
            content.trim_start().starts_with(['#', '%']) && !starts_with_an_error(content);
        (!content.is_empty() && !is_remark).then_some((line, content))
    })
}

/// A row whose first cell a spreadsheet could not work out, which only looks like a comment.
fn starts_with_an_error(line: &str) -> bool {
    const ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!"];
    line.split_once(LIST_MARKS).is_some_and(|(first, _)| ERRORS.contains(&first))
}

impl Split {
    fn detect(text: &Text) -> Self {
        let sample: Vec<_> =
            lines(text).take(SAMPLE_ROWS).map(|(_, line)| without_attributes(line)).collect();
        let share = |holds: &dyn Fn(&str) -> bool| sample.iter().filter(|line| holds(line)).count();
        let is_usual = |holds: &dyn Fn(&str) -> bool| 2 * share(holds) > sample.len();
        if is_usual(&|line| at_joint(line).is_some()) {
            let has_colon = |line: &str| at_joint(line).is_some_and(|[_, joint, _]| joint == ":");
            return if is_usual(&has_colon) { Self::Colon } else { Self::Arrow };
        }
        // Rows of one cell, which end an adjacency list, have no say.
        let is_single = |line: &str| !line.trim().contains(|c| c == ' ' || LIST_MARKS.contains(&c));
        let voters = share(&|line| !is_single(line));
        let is_common = |separator: &Separator| {
            let splits = share(&|line| line.as_bytes().contains(&separator.byte()));
            // In `1 2 0,5` and in `0,5 0,5` the comma is a decimal mark.
            2 * splits > voters
                && (*separator == Separator::Tab || 2 * share(&starts_with_two_numbers) < voters)
        };
        Self::At(Separator::ALL.into_iter().find(is_common).unwrap_or(Separator::Space))
    }

    fn row<'a>(self, text: &'a Text, line: usize, content: &'a str) -> Option<Result<Record<'a>>> {
        let cells = without_attributes(content);
        let split = |part, separator| Records::new(text, part, line, separator).next();
        let record = match self {
            // Numbers are often aligned with a mix of tabs and spaces.
            Self::At(Separator::Tab) if starts_with_two_integers(cells) => {
                split(cells, Separator::Space)?
            }
            Self::At(separator) => split(cells, separator)?,
            _ if let Some([first, _, rest]) = at_joint(cells) => {
                let rest = unbracketed(rest.trim_end_matches([';', ',']));
                let is_listed = rest.contains(", ") || !rest.contains([' ', '\t']);
                let rest = split(rest, if is_listed { Separator::Comma } else { Separator::Space });
                split(first, Separator::Space)?.and_then(|mut record| {
                    record.cells.extend(rest.transpose()?.into_iter().flat_map(|rest| rest.cells));
                    Ok(record)
                })
            }
            _ => split(cells, Separator::Space)?,
        };
        Some(record.map(|record| Record { raw: content, ..record }))
    }
}

/// The first id, the joint after it, and the rest. Marks that may be part of a name make no joint.
fn at_joint(line: &str) -> Option<[&str; 3]> {
    let is_mark = |c: char| JOINT_MARKS.contains(c);
    let line = line.trim();
    let word = line.split([' ', '\t']).next()?;
    let length = match line.strip_prefix('"') {
        Some(inside) => inside.find('"')? + 2,
        None if line[word.len()..].trim_start().starts_with(is_mark) => word.len(),
        None => word.strip_suffix(':').map_or_else(|| glued_joint(word), |key| Some(key.len()))?,
    };
    let (first, after) = line.split_at(length);
    let rest = after.trim_start().trim_start_matches(is_mark);
    let joint = after[..after.len() - rest.len()].trim_start();
    let stands_apart = rest.is_empty() || rest.starts_with([' ', '\t']);
    let is_between_integers = integer(first).is_some()
        && !after.starts_with([' ', '\t'])
        && rest.chars().all(|c| c.is_ascii_digit() || ", []".contains(c));
    let is_joint = match joint {
        "" => false,
        _ if is_between_integers => true,
        ":" => stands_apart,
        _ => {
            let has_list = rest.trim_matches([';', '\t']).contains(LIST_MARKS);
            (stands_apart || is_arrow(joint)) && (integer(first).is_some() || !has_list)
        }
    };
    let is_one_id = line.starts_with('"') || !first.contains(LIST_MARKS);
    (is_joint && is_one_id && !rest.contains(joint)).then_some([first, joint, rest.trim()])
}

fn is_arrow(joint: &str) -> bool {
    joint.contains("--") || joint.contains("->") || joint.contains(['→', '↔', '⟶', '⟷'])
}

/// Where a joint begins within a word such as `a--b` or `0:1`.
fn glued_joint(word: &str) -> Option<usize> {
    let arrow =
        ["<-", "--", "->", "→", "↔", "⟶", "⟷"].into_iter().filter_map(|it| word.find(it)).min();
    arrow.or_else(|| word.find(|c: char| !c.is_ascii_digit())).filter(|&length| length > 0)
}

/// A line without NetworkX's attribute dictionary, which may hold any separator.
fn without_attributes(content: &str) -> &str {
    let start = content.find("{'").or_else(|| content.find("{\"")).or_else(|| content.find("{}"));
    start.filter(|_| content.ends_with('}')).map_or(content, |start| &content[..start])
}

fn unbracketed(list: &str) -> &str {
    let inside = |[open, close]: [char; 2]| list.strip_prefix(open)?.strip_suffix(close);
    inside(['[', ']']).or_else(|| inside(['{', '}'])).unwrap_or(list)
}

fn starts_with_two_integers(content: &str) -> bool {
    content.split_ascii_whitespace().take(2).filter_map(integer).count() == 2
}

fn starts_with_two_numbers(content: &str) -> bool {
    let is_whole = |word: &&str| !word.ends_with(',') && number(word).is_some();
    content.split_ascii_whitespace().take(2).filter(is_whole).count() == 2
}

/// The number in a cell, under either decimal mark.
pub(super) fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| cell.replace(',', ".").replace('\u{2212}', "-").parse().ok())
}

/// The integers in a cell such as `1,2` or `[1, 2]`, if it holds nothing else.
pub(super) fn listed_integers(cell: &str) -> Option<Vec<&str>> {
    let parts = unbracketed(cell).split([',', ';', ' ']).filter(|part| !part.is_empty());
    parts.map(|part| integer(part).map(|_| part)).collect()
}

/// A number that is not whole.
pub fn is_fraction(cell: &str) -> bool {
    integer(cell).is_none()
        && cell.contains(|c: char| c.is_ascii_digit())
        && number(cell).is_some_and(|value| value.fract() != 0.0)
}
