//! Pajek: numbered vertices, which may have labels, and then sections of edges.

use std::borrow::Cow;

use super::builder::GraphBuilder;
use crate::error::Result;
use crate::ids;
use crate::input::Text;
use crate::records::{Records, Separator};
use crate::wording::quote;

fn lines(text: &Text) -> impl Iterator<Item = (usize, &str)> {
    let is_comment = |content: &str| content.starts_with(['%', '#']) || content.starts_with("/*");
    text.filled_lines().filter(move |(_, content)| !is_comment(content))
}

pub(super) fn recognises(text: &Text) -> bool {
    let keyword = lines(text).next().and_then(|(_, content)| keyword(content));
    keyword.is_some_and(|it| ["network", "vertices", "edges", "arcs"].contains(&it.as_str()))
}

fn keyword(line: &str) -> Option<String> {
    Some(line.strip_prefix('*')?.split_whitespace().next()?.to_lowercase())
}

#[derive(Clone, Copy)]
enum Section {
    Preamble,
    Vertices,
    Pairs,
    Lists,
    Matrix {
        row: usize,
    },
    /// A partition or another table of a project file, with its own `*Vertices`.
    Table,
}

struct Parser<'a> {
    text: &'a Text,
    builder: Option<GraphBuilder<'a>>,
    section: Section,
    /// The vertices of the first mode, if there are two.
    first_mode: Option<usize>,
    /// Whether the section lists edges, and not arcs.
    is_undirected: bool,
}

pub(super) fn read(text: &Text) -> Result<GraphBuilder<'_>> {
    let mut parser = Parser {
        text,
        builder: None,
        section: Section::Preamble,
        first_mode: None,
        is_undirected: false,
    };
    let mut last = 0;
    for (line, content) in lines(text) {
        match keyword(content) {
            Some(keyword) => parser.begin(&keyword, line, content)?,
            None => parser.row(line, content)?,
        }
        last = line;
    }
    parser.end_section(last)?;
    let mut builder = parser.builder.ok_or_else(|| text.refusal("there is no `*Vertices` line"))?;
    builder.name_by_labels();
    Ok(builder)
}

impl<'a> Parser<'a> {
    fn begin(&mut self, keyword: &str, line: usize, content: &str) -> Result<()> {
        self.end_section(line)?;
        let fail = |cause: &str| Err(self.text.error(line, cause));
        self.is_undirected = keyword.starts_with("edges");
        self.section = match (keyword, &mut self.builder, self.section) {
            ("partition" | "vector" | "permutation" | "cluster" | "hierarchy", ..)
            | ("vertices", _, Section::Table) => Section::Table,
            ("network", None, _) => Section::Preamble,
            ("network" | "vertices", Some(_), _) => {
                return fail("a second network starts here; keep one a file");
            }
            ("vertices", None, _) => {
                let mut sizes =
                    content.split_whitespace().skip(1).map(|word| word.parse::<usize>().ok());
                let Some(nodes) = sizes.next().flatten() else {
                    return fail("expected the number of vertices");
                };
                self.first_mode = sizes.next().flatten().filter(|&first| first < nodes);
                self.builder = Some(GraphBuilder::numbered(self.text, nodes)?);
                Section::Vertices
            }
            (_, None, _) => return fail("`*Vertices` and their number must come first"),
            ("edges" | "arcs", ..) => Section::Pairs,
            ("edgeslist" | "arcslist", ..) => Section::Lists,
            ("matrix", ..) => Section::Matrix { row: 0 },
            _ => return fail(&format!("{} is not a section of a Pajek network", quote(content))),
        };
        Ok(())
    }

    fn end_section(&self, line: usize) -> Result<()> {
        match (self.section, &self.builder) {
            (Section::Matrix { row }, Some(builder))
                if row != self.first_mode.unwrap_or(builder.nodes()) =>
            {
                Err(self.text.error(
                    line,
                    format_args!(
                        "the matrix ends after {row} rows, which is not one for each vertex"
                    ),
                ))
            }
            _ => Ok(()),
        }
    }

    fn row(&mut self, line: usize, content: &'a str) -> Result<()> {
        let text = self.text;
        let Some(builder) = &mut self.builder else {
            return match self.section {
                Section::Table => Ok(()),
                _ => Err(text.error(line, "`*Vertices` and their number must come first")),
            };
        };
        let (nodes, first_edge) = (builder.nodes(), builder.edges.len());
        let vertex = |word: Option<&str>| {
            word.and_then(|word| ids::place(word, nodes)).ok_or_else(|| {
                text.error(
                    line,
                    format_args!("expected vertices from 1 to {nodes}, but got {}", quote(content)),
                )
            })
        };
        // A number and a colon name the relation that an edge belongs to.
        let mut words = content.split_whitespace().skip_while(|word| word.ends_with(':'));
        match &mut self.section {
            Section::Preamble | Section::Table => {}
            Section::Vertices => {
                let node = vertex(words.next())?;
                label(text, content).into_iter().for_each(|label| builder.label(node, label));
            }
            Section::Pairs => {
                builder.join([vertex(words.next())?, vertex(words.next())?])?;
                builder.weighted += usize::from(words.next().is_some());
            }
            Section::Lists => {
                // A minus sign only says how the line is drawn.
                let mut words = words.map(|word| word.strip_prefix('-').unwrap_or(word));
                let head = vertex(words.next())?;
                words.try_for_each(|word| builder.join([head, vertex(Some(word))?]))?;
            }
            Section::Matrix { row } => {
                let first = self.first_mode.unwrap_or(0);
                let values: Option<Vec<f64>> = words.map(|word| word.parse().ok()).collect();
                let values = values
                    .filter(|values| values.len() == nodes - first && *row < nodes)
                    .ok_or_else(|| {
                        text.error(
                            line,
                            format_args!("expected a row of {} numbers", nodes - first),
                        )
                    })?;
                for (column, _) in (first..).zip(values).filter(|&(_, value)| value != 0.0) {
                    builder.join([*row, column])?;
                }
                *row += 1;
            }
        }
        // The two modes of a network have one block of its matrix.
        let is_block = matches!(self.section, Section::Matrix { .. }) && self.first_mode.is_some();
        builder
            .undirected
            .extend((self.is_undirected || is_block).then_some(first_edge..builder.edges.len()));
        Ok(())
    }
}

fn label<'a>(text: &'a Text, line: &'a str) -> Option<Cow<'a, str>> {
    Records::new(text, line, 0, Separator::Space).next()?.ok()?.cells.into_iter().nth(1)
}
