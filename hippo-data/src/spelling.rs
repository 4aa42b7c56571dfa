//! Names that look the same, but are stored differently.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::ids::{integer, is_padded};

/// A trimmed cell without the differences that no reader can see: how an accent is stored, and
/// the kind of a space.
pub(crate) fn tidy(cell: &str) -> Cow<'_, str> {
    let cell = cell.trim();
    if cell.is_ascii() {
        return cell.into();
    }
    cell.nfc().map(|c| if c.is_whitespace() && !c.is_ascii() { ' ' } else { c }).collect()
}

/// The first two values that look the same.
pub(crate) fn look_alikes(values: &[String]) -> Option<[&str; 2]> {
    let has_codes = values.iter().any(|value| is_padded(value));
    let may_differ = |value: &&String| has_codes || value.chars().any(char::is_alphabetic);
    let mut seen = HashMap::new();
    values
        .iter()
        .filter(may_differ)
        .find_map(|value| Some([seen.insert(look(value), &**value)?, value]))
}

/// A value without its case, spaces, padding and last full stop, and with a typewriter's quotes and dashes.
fn look(value: &str) -> String {
    if is_padded(value) {
        return integer(value).map_or(value.into(), |number| number.to_string());
    }
    let typed = |c: char| match c {
        '‘' | '’' => '\'',
        '“' | '”' => '"',
        '‐'..='—' | '−' => '-',
        other => other,
    };
    let letters = value
        .trim_end_matches('.')
        .nfkc()
        .filter(|c| !c.is_whitespace())
        .map(typed)
        .flat_map(char::to_lowercase);
    letters.collect()
}
