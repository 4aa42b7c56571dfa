//! Names that look the same, but are stored differently.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::ids::is_padded;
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
/// grades `a` and `A` or codes `1` and `01` are, so they are not merged.
pub(crate) fn look_alikes(values: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    let has_codes = values.iter().any(|value| is_padded(value));
    let may_differ = |value: &&String| has_codes || value.chars().any(char::is_alphabetic);
    values.iter().filter(may_differ).find_map(|value| {
        let core = if is_padded(value) { value.trim_start_matches('0') } else { value };
        let core = if core.is_empty() { "0" } else { core.trim_end_matches('.') };
        let letters = core.nfkc().filter(|c| !c.is_whitespace());
        let first = seen.insert(letters.flat_map(char::to_lowercase).collect::<String>(), value)?;
        let first = quote(first);
        let second = quote(value);
        Some(format!("kept {first} and {second} apart; if they are one value, spell them alike"))
    })
}
