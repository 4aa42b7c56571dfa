//! Graphviz's DOT language.
//!
//! The crates that parse it either refuse valid files, such as those with `a -- {b c}`, or are under the GPL.

mod tokens;

use std::borrow::Cow;
use std::collections::HashMap;
use std::iter::Peekable;

use super::builder::GraphBuilder;
use crate::error::{Error, Result};
use crate::input::Text;
use crate::limits;
use tokens::{Token, Tokens};

/// Whether it starts with `graph {` or `digraph {`, with perhaps `strict` and a name.
pub(super) fn recognises(content: &str) -> bool {
    let tokens = Tokens::new(content).map(|(_, token)| token);
    let head = Vec::from_iter(tokens.skip_while(|token| token.is_keyword("strict")).take(3));
    head.first().is_some_and(|first| first.is_keyword("graph") || first.is_keyword("digraph"))
        && head.contains(&Token::Mark('{'))
}

pub(super) fn read(text: &Text) -> Result<GraphBuilder<'_>> {
    let mut parser = Parser {
        text,
        tokens: Tokens::new(&text.content).peekable(),
        builder: GraphBuilder::new(text),
        subgraphs: HashMap::new(),
    };
    parser.takes_keyword("strict");
    let is_directed = parser.takes_keyword("digraph");
    parser.builder.declare_directed(is_directed);
    if !is_directed && !parser.takes_keyword("graph") {
        return Err(parser.expected("`graph` or `digraph`"));
    }
    parser.optional_id()?;
    parser.block(1)?;
    match parser.tokens.find(|(_, token)| *token != Token::Mark(';')) {
        Some((offset, _)) => {
            Err(text.error_at(offset, "the graph has ended above; keep one graph a file"))
        }
        None => Ok(parser.builder),
    }
}

struct Parser<'a> {
    text: &'a Text,
    tokens: Peekable<Tokens<'a>>,
    builder: GraphBuilder<'a>,
    /// The nodes of each named subgraph, since a later one of the same name continues it.
    subgraphs: HashMap<Cow<'a, str>, Vec<usize>>,
}

impl<'a> Parser<'a> {
    /// The statements between braces. It returns their nodes.
    fn block(&mut self, depth: usize) -> Result<Vec<usize>> {
        if depth > limits::NESTING {
            return Err(self.fault(&limits::too_deep("subgraphs")));
        }
        if !self.takes('{') {
            return Err(self.expected("`{`"));
        }
        let mut members = Vec::new();
        while !self.takes('}') {
            if ["graph", "node", "edge"].into_iter().any(|keyword| self.takes_keyword(keyword)) {
                if !self.is_at('[') {
                    return Err(self.fault("a name that is or starts with a keyword needs quotes"));
                }
                self.attributes()?;
            } else if !self.takes(';') {
                let nodes = self.statement(depth)?;
                // Nothing joins the whole graph's nodes.
                members.extend(nodes.into_iter().filter(|_| depth > 1));
            }
        }
        members.sort_unstable();
        members.dedup();
        Ok(members)
    }

    /// A setting, some nodes, or a chain of edges. It returns the nodes that occur.
    fn statement(&mut self, depth: usize) -> Result<Vec<usize>> {
        let mut tails = match self.optional_subgraph(depth)? {
            Some(nodes) => nodes,
            None => {
                let first = self.id()?;
                if self.takes('=') {
                    return self.id().map(|_| Vec::new());
                }
                self.nodes(first)?
            }
        };
        let mut all = tails.clone();
        let edges_before = self.builder.edges.len();
        while self.tokens.next_if(|(_, token)| *token == Token::Link).is_some() {
            let heads = match self.optional_subgraph(depth)? {
                Some(nodes) => nodes,
                None => self.id().and_then(|first| self.nodes(first))?,
            };
            for &tail in &tails {
                heads.iter().try_for_each(|&head| self.builder.join([tail, head]))?;
            }
            all.extend(&heads);
            tails = heads;
        }
        let attributes = self.attributes()?;
        let edges = self.builder.edges.len() - edges_before;
        self.builder.weighted += if attributes.is_empty() { 0 } else { edges };
        if let (&[node], Some([_, label])) =
            (&all[..], attributes.into_iter().find(|[key, _]| key == "label"))
        {
            self.builder.label(node, label);
        }
        Ok(all)
    }

    /// The nodes of the subgraph that starts here, if one does.
    fn optional_subgraph(&mut self, depth: usize) -> Result<Option<Vec<usize>>> {
        if !self.takes_keyword("subgraph") && !self.is_at('{') {
            return Ok(None);
        }
        let name = self.optional_id()?;
        let nodes = self.block(depth + 1)?;
        let Some(name) = name else { return Ok(Some(nodes)) };
        let known = self.subgraphs.entry(name).or_default();
        known.extend(nodes);
        known.sort_unstable();
        known.dedup();
        Ok(Some(known.clone()))
    }

    /// The `first` node and those that follow it after commas, without their ports.
    fn nodes(&mut self, first: Cow<'a, str>) -> Result<Vec<usize>> {
        let mut nodes = vec![self.builder.node(first)?];
        loop {
            if self.takes(':') {
                self.id()?;
            } else if self.takes(',') {
                let id = self.id()?;
                nodes.push(self.builder.node(id)?);
            } else {
                return Ok(nodes);
            }
        }
    }

    /// Any number of lists in square brackets, as keys and values.
    fn attributes(&mut self) -> Result<Vec<[Cow<'a, str>; 2]>> {
        let mut attributes = Vec::new();
        while self.takes('[') {
            while !self.takes(']') {
                let key = self.id()?;
                let value = if self.takes('=') { self.value()? } else { "".into() };
                attributes.push([key, value]);
                let _ = self.takes(',') || self.takes(';');
            }
        }
        Ok(attributes)
    }

    /// Some writers leave a number such as `1e-05` without the quotes that it needs.
    fn value(&mut self) -> Result<Cow<'a, str>> {
        let value = self.id()?;
        self.tokens
            .next_if(|(_, token)| matches!(token, Token::Word(word) if word.starts_with('-')));
        Ok(value)
    }

    fn id(&mut self) -> Result<Cow<'a, str>> {
        self.optional_id()?.ok_or_else(|| self.expected("a name"))
    }

    fn optional_id(&mut self) -> Result<Option<Cow<'a, str>>> {
        let is_id =
            |(_, token): &(usize, Token<'_>)| matches!(token, Token::Word(_) | Token::Quoted(_));
        match self.tokens.next_if(is_id) {
            Some((offset, Token::Word(word))) => match self.tokens.peek() {
                // Graphviz would silently make two nodes of `node-1`.
                Some((next, Token::Word(_)))
                    if *next == offset + word.len()
                        && word.trim_end_matches(['e', 'E']).parse::<f64>().is_err() =>
                {
                    Err(self.fault("a name with a hyphen needs quotes"))
                }
                _ => Ok(Some(word.into())),
            },
            Some((_, Token::Quoted(mut text))) => {
                while self.takes('+') {
                    let Some((_, Token::Quoted(more))) = self.tokens.next() else {
                        return Err(self.expected("quoted text after `+`"));
                    };
                    text.to_mut().push_str(&more);
                }
                Ok(Some(text))
            }
            _ => Ok(None),
        }
    }

    fn is_at(&mut self, mark: char) -> bool {
        self.tokens.peek().is_some_and(|(_, token)| *token == Token::Mark(mark))
    }

    fn takes(&mut self, mark: char) -> bool {
        self.tokens.next_if(|(_, token)| *token == Token::Mark(mark)).is_some()
    }

    fn takes_keyword(&mut self, keyword: &str) -> bool {
        self.tokens.next_if(|(_, token)| token.is_keyword(keyword)).is_some()
    }

    fn expected(&mut self, wanted: &str) -> Error {
        let cause = match self.tokens.peek() {
            None => "the file ends inside the graph; it is cut short, so copy or export it again",
            Some((_, Token::Unclosed)) => "a quote or a comment is never closed; close it",
            Some(_) => &format!(
                "expected {wanted}; quote any name that is more than letters, digits and _"
            ),
        };
        self.fault(cause)
    }

    fn fault(&mut self, cause: &str) -> Error {
        let end = self.text.content.trim_end().len();
        self.text.error_at(self.tokens.peek().map_or(end, |&(offset, _)| offset), cause)
    }
}
