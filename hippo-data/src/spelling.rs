//! Names that look the same, but are stored differently.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::wording::quote;

/// A trimmed cell without the differences that no reader can see: how an accent is stored, and
/// the kind of a space.
pub(crate) fn tidy(cell: &str) -> Cow<'_, str> {
    let cell = cell.trim();
    if cell.is_ascii() {
        return cell.into();
    }
    cell.nfc().map(|c| if c.is_whitespace() && !c.is_ascii() { ' ' } else { c }).collect()
}

/// A note on the first two values that may be one value misspelt. They may also be meant, as
/// grades `a` and `A` are, so they are not merged.
pub(crate) fn look_alikes(values: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    values.iter().filter(|value| value.chars().any(char::is_alphabetic)).find_map(|value| {
        let letters = value.trim_end_matches('.').nfkc().filter(|c| !c.is_whitespace());
        let first = seen.insert(letters.flat_map(char::to_lowercase).collect::<String>(), value)?;
        let first = quote(first);
        let second = quote(value);
        Some(format!("kept {first} and {second} apart; if they are one value, spell them alike"))
    })
}
