//! Messages name settings in one neutral form, which each interface puts in its own words.
//!
//! | In a message | Command | TOML | Python |
//! |---|---|---|---|
//! | `‹mu_z›` | `--mu-z` | `mu-z` | `mu_z` |
//! | `‹prox_at = all›` | `--prox-at all` | `prox-at = "all"` | `prox_at="all"` |
//! | `‹ignore = [id, 3]›` | `--ignore id,3` | `ignore = ["id", 3]` | `ignore=["id", 3]` |
//! | `‹header = true›` | `--header` | `header = true` | `header=True` |
//! | `‹hippo rate›` | `hippo rate` | `hippo rate` | `hippo.rate` |
//!
//! A value in capitals, such as `FILE`, stands for one that the user chooses. A user's own text is in double quotes,
//! and stays as it is.

use std::fmt::Display;

const OPENING: char = '‹';
const CLOSING: char = '›';

/// Where the user gives settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Interface {
    Command,
    File,
    Python,
}

impl Interface {
    pub fn word(self, message: impl Display) -> String {
        let message = message.to_string();
        let mut worded = String::new();
        let mut rest = &message[..];
        while let Some((before, after)) = split_unquoted(rest, OPENING)
            && let Some((mention, after)) = split_unquoted(after, CLOSING)
        {
            worded += before;
            worded +=
                &self.mention(mention).unwrap_or_else(|| format!("{OPENING}{mention}{CLOSING}"));
            rest = after;
        }
        worded + rest
    }

    pub fn word_each(self, messages: &[String]) -> Vec<String> {
        messages.iter().map(|message| self.word(message)).collect()
    }

    /// A setting's name, from any spelling of it.
    pub fn key(self, name: &str) -> String {
        match self {
            Self::Command => format!("--{}", name.replace('_', "-")),
            Self::File => name.replace('_', "-"),
            Self::Python => name.replace('-', "_"),
        }
    }

    fn mention(self, mention: &str) -> Option<String> {
        if let Some(command) = mention.strip_prefix("hippo ") {
            return Some(format!(
                "`hippo{}{command}`",
                if self == Self::Python { '.' } else { ' ' }
            ));
        }
        let (name, value) =
            mention.split_once(" = ").map_or((mention, None), |(name, it)| (name, Some(it)));
        let is_name = name.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_' | '-'));
        let key = is_name.then(|| self.key(name))?;
        Some(match (self, value) {
            (Self::File, None) => format!("`{key}`"),
            (_, None) | (Self::Command, Some("true")) => key,
            (Self::Command, Some("false")) => format!("{key}=false"),
            (Self::Command, Some(value)) => {
                format!("{key} {}", items(value).map_or(value.into(), |it| it.join(",")))
            }
            (Self::File, Some(value)) => format!("`{key} = {}`", literal(value)),
            (Self::Python, Some("true")) => format!("{key}=True"),
            (Self::Python, Some("false")) => format!("{key}=False"),
            (Self::Python, Some(value)) => format!("{key}={}", literal(value)),
        })
    }
}

fn items(value: &str) -> Option<Vec<&str>> {
    Some(value.strip_prefix('[')?.strip_suffix(']')?.split(", ").collect())
}

/// As TOML and Python write it.
fn literal(value: &str) -> String {
    let scalar = |text: &str| {
        let is_number = text.parse::<f64>().is_ok_and(f64::is_finite);
        if is_number || text.starts_with(['"', '…']) { text.into() } else { format!("{text:?}") }
    };
    match items(value) {
        Some(items) => format!("[{}]", Vec::from_iter(items.into_iter().map(scalar)).join(", ")),
        None if matches!(value, "true" | "false")
            || value.chars().all(|c| c.is_ascii_uppercase()) =>
        {
            value.into()
        }
        None => scalar(value),
    }
}

/// At the first `mark` outside double quotes. A quote that does not close, or that begins within a word, is none.
fn split_unquoted(text: &str, mark: char) -> Option<(&str, &str)> {
    let mut start = 0;
    loop {
        let found = start + text[start..].find([mark, '"'])?;
        if let Some(after) = text[found..].strip_prefix(mark) {
            return Some((&text[..found], after));
        }
        let may_open = !text[..found].ends_with(char::is_alphanumeric);
        let mut is_escaped = false;
        let closes = |c: char| {
            let closes = c == '"' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            closes
        };
        start = found
            + 1
            + text[found + 1..].find(closes).filter(|_| may_open).map_or(0, |end| end + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::Interface::{Command, File, Python};

    #[test]
    fn each_interface_has_its_own_words() {
        for (message, expected) in [
            ("raise ‹mu_z›.", ["raise --mu-z.", "raise `mu-z`.", "raise mu_z."]),
            ("‹mu-z = 1e-3›", ["--mu-z 1e-3", "`mu-z = 1e-3`", "mu_z=1e-3"]),
            ("‹prox_at = all›", ["--prox-at all", r#"`prox-at = "all"`"#, r#"prox_at="all""#]),
            ("‹data = FILE›", ["--data FILE", "`data = FILE`", "data=FILE"]),
            ("‹header = true›", ["--header", "`header = true`", "header=True"]),
            ("‹header = false›", ["--header=false", "`header = false`", "header=False"]),
            ("‹hippo run›", ["`hippo run`", "`hippo run`", "`hippo.run`"]),
            (
                r#"‹ignore = [ID, 3, "a › b"]›"#,
                [
                    r#"--ignore ID,3,"a › b""#,
                    r#"`ignore = ["ID", 3, "a › b"]`"#,
                    r#"ignore=["ID", 3, "a › b"]"#,
                ],
            ),
        ] {
            assert_eq!([Command, File, Python].map(|it| it.word(message)), expected);
        }
    }

    #[test]
    fn a_users_text_stays() {
        for text in [r#""‹l1›""#, r#""a\"‹l1›\\""#, r#"5" disk.csv"#, "‹My Data›.csv", "--l1"]
        {
            let message = format!(r#"{text}: try ‹l2› or "b""#);
            assert_eq!(Python.word(message), format!(r#"{text}: try l2 or "b""#));
        }
    }
}
