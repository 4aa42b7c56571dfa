//! GML: nested lists of keys and values.

use std::borrow::Cow;

use html_escape::decode_html_entities;

use super::builder::GraphBuilder;
use crate::error::Result;
use crate::ids::integer;
use crate::input::Text;
use crate::limits;
use crate::wording::quote;

/// The format is recognised by this many tokens.
const SAMPLE_TOKENS: usize = 64;
/// Peak bytes for each node or edge.
const BYTES_PER_LIST: usize = 128;

/// Whether `graph [` comes near the top.
pub(super) fn recognises(content: &str) -> bool {
    let tokens: Vec<_> =
        Tokens { content, offset: 0 }.take(SAMPLE_TOKENS).map(|(_, token)| token).collect();
    tokens.windows(2).any(
        |pair| matches!(pair, [Token::Word(key), Token::Open] if key.eq_ignore_ascii_case("graph")),
    )
}

pub(super) fn read(text: &Text) -> Result<GraphBuilder<'_>> {
    text.require_memory(BYTES_PER_LIST * text.count(b'['))?;
    let mut parser = Parser { text, tokens: Tokens { content: &text.content, offset: 0 } };
    let mut builder = None;
    while let Some(entry) = parser.entry(None)? {
        if !entry.is_list("graph") {
            parser.skip(&entry, 1)?;
        } else if builder.replace(parser.graph(entry.offset)?).is_some() {
            return Err(
                text.error_at(entry.offset, "a second graph starts here; keep one graph a file")
            );
        }
    }
    builder.ok_or_else(|| text.refusal("there is no `graph [`; check the file"))
}

#[derive(Clone, Copy)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Quoted(&'a str),
    UnclosedQuote,
}

struct Tokens<'a> {
    content: &'a str,
    offset: usize,
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (usize, Token<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        let mut rest = self.content[self.offset..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').unwrap_or_default().1.trim_start();
        }
        let (token, length) = match rest.bytes().next()? {
            b'[' => (Token::Open, 1),
            b']' => (Token::Close, 1),
            b'"' => match rest[1..].split_once('"') {
                Some((inside, _)) => (Token::Quoted(inside), inside.len() + 2),
                None => (Token::UnclosedQuote, rest.len()),
            },
            _ => {
                let end = rest.find(|c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"'));
                let word = &rest[..end.unwrap_or(rest.len())];
                (Token::Word(word), word.len())
            }
        };
        let start = self.content.len() - rest.len();
        self.offset = start + length;
        Some((start, token))
    }
}

/// A key with its value, or with none if a list has just opened.
struct Entry<'a> {
    offset: usize,
    key: &'a str,
    value: Option<&'a str>,
    is_quoted: bool,
}

impl<'a> Entry<'a> {
    /// Its value as a node's id. Without quotes, GML says that it is a number.
    fn id(&self) -> Option<Cow<'a, str>> {
        let value = self.value?;
        let number = integer(value).filter(|_| !self.is_quoted);
        Some(number.map_or_else(|| decode_html_entities(value), |number| number.to_string().into()))
    }

    fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }

    fn is_list(&self, key: &str) -> bool {
        self.value.is_none() && self.is(key)
    }
}

/// The entries under `key`. Case counts only where it tells an attribute, such as `ID`, from the key itself.
fn values<'f, 'a>(fields: &'f [Entry<'a>], key: &'f str) -> impl Iterator<Item = &'f Entry<'a>> {
    let has_exact = fields.iter().any(|entry| entry.key == key);
    fields.iter().filter(move |entry| if has_exact { entry.key == key } else { entry.is(key) })
}

struct Parser<'a> {
    text: &'a Text,
    tokens: Tokens<'a>,
}

impl<'a> Parser<'a> {
    fn graph(&mut self, opened: usize) -> Result<GraphBuilder<'a>> {
        let mut builder = GraphBuilder::new(self.text);
        let mut edges = Vec::new();
        builder.prefers_labels = true;
        while let Some(entry) = self.entry(Some(opened))? {
            if entry.is_list("node") {
                let fields = self.fields(&entry)?;
                let node = builder.declare(self.id(&entry, &fields, "id")?, entry.offset)?;
                // igraph calls it a name.
                let label =
                    ["label", "name"].into_iter().find_map(|key| values(&fields, key).next());
                if let Some(label) = label.and_then(|label| label.value) {
                    builder.label(node, decode_html_entities(label));
                }
            } else if entry.is_list("edge") {
                let fields = self.fields(&entry)?;
                let ends =
                    [self.id(&entry, &fields, "source")?, self.id(&entry, &fields, "target")?];
                edges.push((entry.offset, ends));
                builder.weighted += usize::from(fields.len() > 2);
            } else {
                builder.is_directed |= entry.is("directed") && entry.value == Some("1");
                self.skip(&entry, 2)?;
            }
        }
        builder.declare_directed(builder.is_directed);
        builder.join_declared(edges).map(|()| builder)
    }

    /// The entries of the list that `owner` opens.
    fn fields(&mut self, owner: &Entry<'_>) -> Result<Vec<Entry<'a>>> {
        let mut fields = Vec::new();
        while let Some(entry) = self.entry(Some(owner.offset))? {
            self.skip(&entry, 3)?;
            fields.push(entry);
            self.text.require_memory(2 * size_of_val(&fields[..]))?;
        }
        Ok(fields)
    }

    /// The one id under `key` among the `fields` of `owner`.
    fn id(&self, owner: &Entry<'_>, fields: &[Entry<'a>], key: &str) -> Result<Cow<'a, str>> {
        let mut found = values(fields, key);
        match (found.next().and_then(Entry::id), found.next()) {
            (Some(id), None) => Ok(id),
            (Some(_), Some(second)) => {
                let cause = format!("the {} has a second {key}; keep one", owner.key);
                Err(self.text.error_at(second.offset, cause))
            }
            (None, _) => {
                let cause = format!("the {} has no {key}; add one", owner.key);
                Err(self.text.error_at(owner.offset, cause))
            }
        }
    }

    /// Passes over the list that `entry` opens at this depth, if it opens one.
    fn skip(&mut self, entry: &Entry<'_>, depth: usize) -> Result<()> {
        if entry.value.is_some() {
            return Ok(());
        }
        if depth > limits::NESTING {
            return Err(self.text.error_at(entry.offset, limits::too_deep("lists")));
        }
        while let Some(inner) = self.entry(Some(entry.offset))? {
            if inner.is_list("node") || inner.is_list("edge") {
                let cause = format!(
                    "this {} is inside {}, not in the graph; is a ] missing above?",
                    inner.key,
                    quote(entry.key)
                );
                return Err(self.text.error_at(inner.offset, cause));
            }
            self.skip(&inner, depth + 1)?;
        }
        Ok(())
    }

    /// The next entry of the list that opened at this offset, or of the file.
    fn entry(&mut self, opened: Option<usize>) -> Result<Option<Entry<'a>>> {
        let fail = |offset, cause: &str| Err(self.text.error_at(offset, cause));
        let (offset, key) = match (self.tokens.next(), opened) {
            (None, None) | (Some((_, Token::Close)), Some(_)) => return Ok(None),
            (None, Some(offset)) => {
                return fail(
                    offset,
                    "this list is never closed; add its ], or copy the whole file again",
                );
            }
            (Some((offset, Token::Word(key))), _)
                if key.starts_with(|c: char| c.is_alphabetic() || c == '_') =>
            {
                (offset, key)
            }
            (Some((offset, _)), _) => {
                return fail(offset, "expected a key; check the quotes and brackets up to here");
            }
        };
        let token = self.tokens.next();
        let value = match token {
            Some((_, Token::Open)) => None,
            Some((_, Token::Word(value) | Token::Quoted(value))) => Some(value),
            Some((offset, Token::UnclosedQuote)) => {
                return fail(offset, "a quote is never closed; close it");
            }
            _ => {
                return fail(
                    offset,
                    &format!(
                        "the key {} has no value; add one, and quote text that holds spaces",
                        quote(key)
                    ),
                );
            }
        };
        if opened.is_none() && value.is_none() && ["node", "edge"].contains(&key) {
            return fail(
                offset,
                &format!("this {key} is outside the graph; is there a ] too many above?"),
            );
        }
        Ok(Some(Entry {
            offset,
            key,
            value,
            is_quoted: matches!(token, Some((_, Token::Quoted(_)))),
        }))
    }
}
