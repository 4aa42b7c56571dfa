//! Keeps a user's text as text in each output format.

mod latex;

pub(crate) use latex::latex;

/// `text` on one line, without what XML forbids or a terminal would obey.
pub(crate) fn plain(text: &str) -> String {
    let tame = |c: char| match c {
        '\n' | '\r' | '\t' => ' ',
        '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(tame).collect()
}

fn replacing(text: &str, replacement: impl Fn(char) -> Option<String>) -> String {
    plain(text).chars().map(|c| replacement(c).unwrap_or_else(|| c.into())).collect()
}

/// For HTML and SVG, in content or in a quoted attribute.
pub(crate) fn markup(text: &str) -> String {
    replacing(text, |c| "&<>\"'".contains(c).then(|| format!("&#{};", u32::from(c))))
}

pub(crate) fn markdown(text: &str) -> String {
    replacing(text, |c| match c {
        '&' => Some("&amp;".into()),
        '<' => Some("&lt;".into()),
        '>' => Some("&gt;".into()),
        _ => "\\`*_[]|~$#@".contains(c).then(|| format!("\\{c}")),
    })
}

/// A leading apostrophe stops a spreadsheet from evaluating the cell.
pub(crate) fn spreadsheet(text: &str) -> String {
    let is_formula =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{text}") } else { text.into() }
}
