//! Numbers and missing values, as people write them.

use crate::wording::keywords;

/// What separates the whole part of a number from its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1.5`
    Point,
    /// `1,5`
    Comma,
}

keywords!(DecimalMark { Point => "point" | ".", Comma => "comma" | "," });

impl DecimalMark {
    pub(super) fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    pub(super) fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The number in `cell`, which may be infinite. The other mark, a space or an apostrophe may group thousands.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        let mark = self.symbol();
        let groupings = [self.other().symbol(), ' ', '\'', '’'];
        if let Ok(number) = cell.parse()
            && (self == Self::Point || !cell.contains('.'))
        {
            return Some(number);
        }
        if cell.is_ascii() && !cell.contains(',') && !cell.contains(groupings) {
            return None;
        }
        let cell = cell.replace('\u{2212}', "-");
        let (whole, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
        let grouping = whole.chars().find(|c| groupings.contains(c));
        if fraction.contains(groupings) || grouping.is_some_and(|it| !is_grouped(whole, it)) {
            return None;
        }
        cell.replace(groupings, "").replace(mark, ".").parse().ok()
    }
}

/// Whether `text` is like `12,345,678`, or like `1,23,45,678` as in India.
fn is_grouped(text: &str, grouping: char) -> bool {
    let groups = Vec::from_iter(text.trim_start_matches(['+', '-']).split(grouping));
    let [first, middle @ .., last] = &groups[..] else { return false };
    let has_groups_of = |digits| {
        (1..=digits).contains(&first.len()) && middle.iter().all(|group| group.len() == digits)
    };
    groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && !first.starts_with('0')
        && last.len() == 3
        && (has_groups_of(3) || has_groups_of(2))
}

pub(crate) fn is_missing(cell: &str) -> bool {
    const MARKS: [&str; 10] = ["", "?", ".", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null"];
    !cell.ends_with(|c: char| c.is_ascii_digit())
        && MARKS.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

/// Whether `cell` is a number under either decimal mark.
pub(super) fn is_number(cell: &str) -> bool {
    !is_missing(cell)
        && DecimalMark::Point.parse(cell).or_else(|| DecimalMark::Comma.parse(cell)).is_some()
}

pub(super) fn is_text(cell: &str) -> bool {
    !is_missing(cell) && !is_number(cell)
}
