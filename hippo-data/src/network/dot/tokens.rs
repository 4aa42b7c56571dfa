//! The tokens of DOT.

use std::borrow::Cow;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A name or a number without quotes, which may be a keyword.
    Word(&'a str),
    Quoted(Cow<'a, str>),
    /// `--` or `->`
    Link,
    Mark(char),
    /// A quote, a comment or an HTML string that never ends.
    Unclosed,
}

impl Token<'_> {
    pub fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }
}

/// Tokens with their offsets.
pub(super) struct Tokens<'a> {
    content: &'a str,
    rest: &'a str,
}

impl<'a> Tokens<'a> {
    pub fn new(content: &'a str) -> Self {
        Self { content, rest: content }
    }

    fn skip_comments(&mut self) {
        loop {
            self.rest = self.rest.trim_start();
            let after = match self.rest.as_bytes() {
                [b'#', ..] | [b'/', b'/', ..] => {
                    Some(self.rest.split_once('\n').unwrap_or_default().1)
                }
                [b'/', b'*', ..] => self.rest[2..].split_once("*/").map(|(_, after)| after),
                _ => None,
            };
            let Some(after) = after else { return };
            self.rest = after;
        }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (usize, Token<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.skip_comments();
        let rest = self.rest;
        let unclosed = (Token::Unclosed, rest.len());
        let (token, length) = match rest.chars().next()? {
            _ if rest.starts_with("--") || rest.starts_with("->") => (Token::Link, 2),
            _ if rest.starts_with("/*") => unclosed,
            '"' => quoted(rest).unwrap_or(unclosed),
            '<' => html(rest).unwrap_or(unclosed),
            first if is_in_word(first) || first == '-' => {
                let after = rest[first.len_utf8()..].trim_start_matches(is_in_word);
                let word = &rest[..rest.len() - after.len()];
                (if word == "-" { Token::Mark('-') } else { Token::Word(word) }, word.len())
            }
            mark => (Token::Mark(mark), mark.len_utf8()),
        };
        self.rest = &rest[length..];
        Some((self.content.len() - rest.len(), token))
    }
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '.' || !(c.is_ascii() || c.is_whitespace())
}

/// A backslash keeps the next character from ending the string, and joins two lines.
fn quoted(rest: &str) -> Option<(Token<'_>, usize)> {
    let mut is_escaped = false;
    let length = rest[1..].find(|c| {
        let ends = c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        ends
    })?;
    let inside = &rest[1..=length];
    let text = match inside.contains('\\') {
        true => inside.replace("\\\"", "\"").replace("\\\n", "").into(),
        false => inside.into(),
    };
    Some((Token::Quoted(text), length + 2))
}

fn html(rest: &str) -> Option<(Token<'_>, usize)> {
    let mut depth = 0usize;
    let end = rest.find(|c| {
        depth = depth + usize::from(c == '<') - usize::from(c == '>');
        depth == 0
    })?;
    Some((Token::Quoted(rest[1..end].into()), end + 1))
}
