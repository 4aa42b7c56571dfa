//! GraphML. Entities of a document type are never expanded.

use std::borrow::Cow;

use html_escape::decode_html_entities;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::GraphFormat;
use super::builder::GraphBuilder;
use crate::error::Result;
use crate::input::Text;
use crate::limits;

/// Peak bytes for each tag.
const BYTES_PER_TAG: usize = 200;

/// Whether it starts as XML does. An edge list may start with an id such as `<http://…>`.
pub(super) fn recognises(content: &str) -> bool {
    ["<?xml", "<!", "<graph", "<gexf", "<gxl", "<html"]
        .iter()
        .any(|start| content.starts_with(start))
        || content.starts_with('<') && content.contains("graphml")
}

pub(super) fn read(text: &Text) -> Result<GraphBuilder<'_>> {
    text.require_memory(BYTES_PER_TAG * text.count(b'<'))?;
    let mut parser = Parser {
        text,
        builder: GraphBuilder::new(text),
        edges: Vec::new(),
        open: Vec::new(),
        has_graph: false,
        edges_are_directed: None,
        label_keys: Vec::new(),
        label: String::new(),
    };
    let mut reader = Reader::from_str(&text.content);
    loop {
        let offset = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|cause| {
            text.error_at(
                reader.error_position() as usize,
                format_args!("{cause}; correct the XML, or export it again"),
            )
        })?;
        match event {
            Event::Start(tag) => {
                let element = parser.start(&tag, offset)?;
                parser.open.push(element);
            }
            Event::Empty(tag) => drop(parser.start(&tag, offset)?),
            Event::End(_) => parser.end(),
            Event::Text(piece) => parser.text_piece(&String::from_utf8_lossy(&piece)),
            Event::CData(piece) => parser.text_piece(&String::from_utf8_lossy(&piece)),
            Event::GeneralRef(_) => {
                let reference = &text.content[offset..reader.buffer_position() as usize];
                parser.text_piece(&decode_html_entities(reference));
            }
            Event::Eof => return parser.finish(),
            _ => {}
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    Root,
    Graph,
    Node(usize),
    /// Anything else inside a node, among which yEd has the label that it draws.
    Within(usize),
    Label(usize),
    DrawnLabel(usize),
    Edge {
        has_data: bool,
    },
    Other,
}

struct Parser<'a> {
    text: &'a Text,
    builder: GraphBuilder<'a>,
    edges: Vec<(usize, [Cow<'a, str>; 2])>,
    open: Vec<Element>,
    has_graph: bool,
    /// What the graph says of those that say nothing themselves.
    edges_are_directed: Option<bool>,
    /// The ids of the keys under which nodes have their names.
    label_keys: Vec<String>,
    /// The text so far of the label that is open.
    label: String,
}

impl<'a> Parser<'a> {
    fn start(&mut self, tag: &BytesStart<'_>, offset: usize) -> Result<Element> {
        let text = self.text;
        let fail = |cause: &str| text.error_at(offset, cause);
        if self.open.len() >= limits::NESTING {
            return Err(fail(&limits::too_deep("elements")));
        }
        let optional =
            |name| attribute(tag, name).map_err(|cause| fail(&format!("{cause}; correct the XML")));
        let required = |name| {
            optional(name)?
                .map(Cow::Owned)
                .ok_or_else(|| fail(&format!("the element has no {name}; add one")))
        };
        Ok(match (self.open.last_mut(), tag.local_name().as_ref()) {
            (None, b"graphml") => Element::Root,
            (None, root) => {
                let name = match root {
                    b"gexf" => "GEXF",
                    b"gxl" => "GXL",
                    b"graph" => "XGMML",
                    b"html" => "HTML",
                    _ => "XML other than GraphML",
                };
                return Err(text.unread_format(name, GraphFormat::EXPORT));
            }
            (Some(Element::Root), b"graph") if !self.has_graph => {
                self.has_graph = true;
                self.edges_are_directed = optional("edgedefault")?.map(|kind| kind == "directed");
                self.builder.is_directed = self.edges_are_directed == Some(true);
                Element::Graph
            }
            (
                Some(Element::Root | Element::Graph | Element::Node(_) | Element::Edge { .. }),
                b"graph",
            ) => {
                return Err(fail(
                    "a second or nested graph starts here; keep one flat graph a file",
                ));
            }
            (Some(Element::Graph), b"node") => {
                Element::Node(self.builder.declare(required("id")?, offset)?)
            }
            (Some(Element::Root), b"key") => {
                let is_label = optional("attr.name")?
                    .is_some_and(|name| ["label", "name"].contains(&name.to_lowercase().as_str()));
                self.label_keys.extend(optional("id")?.filter(|_| is_label));
                Element::Other
            }
            (Some(&mut Element::Node(node)), b"data")
                if optional("key")?.is_some_and(|key| self.label_keys.contains(&key)) =>
            {
                Element::Label(node)
            }
            (Some(Element::Graph), b"edge") => {
                self.edges.push((offset, [required("source")?, required("target")?]));
                match optional("directed")?
                    .map(|flag| flag == "true" || flag == "1")
                    .or(self.edges_are_directed)
                {
                    Some(true) => self.builder.is_directed = true,
                    Some(false) => {
                        self.builder.undirected.push(self.edges.len() - 1..self.edges.len())
                    }
                    None => {}
                }
                Element::Edge { has_data: false }
            }
            (Some(Element::Graph), b"hyperedge") => {
                return Err(fail(
                    "a hyperedge is not a link between two agents; replace it with edges",
                ));
            }
            (Some(Element::Root | Element::Node(_) | Element::Edge { .. }), b"node" | b"edge") => {
                return Err(fail(
                    "this node or edge is not directly inside <graph>; move it there",
                ));
            }
            (Some(Element::Edge { has_data: has_data @ false }), b"data") => {
                *has_data = true;
                self.builder.weighted += 1;
                Element::Other
            }
            (Some(&mut Element::Within(node)), b"NodeLabel" | b"Label.Text") => {
                Element::DrawnLabel(node)
            }
            (Some(&mut (Element::Node(node) | Element::Within(node))), _) => Element::Within(node),
            _ => Element::Other,
        })
    }

    fn text_piece(&mut self, piece: &str) {
        if let Some(Element::Label(_) | Element::DrawnLabel(_)) = self.open.last() {
            self.label += piece;
        }
    }

    /// A node's name outranks what is drawn on it.
    fn end(&mut self) {
        let (node, is_drawn) = match self.open.pop() {
            Some(Element::Label(node)) => (node, false),
            Some(Element::DrawnLabel(node)) => (node, true),
            _ => return,
        };
        let label = std::mem::take(&mut self.label);
        if !(label.trim().is_empty() || is_drawn && self.builder.has_label(node)) {
            self.builder.label(node, label.into());
        }
    }

    fn finish(mut self) -> Result<GraphBuilder<'a>> {
        if !self.open.is_empty() {
            let cause =
                "the file ends before </graphml>; it is cut short, so copy or export it again";
            return Err(self.text.error_at(self.text.content.trim_end().len(), cause));
        }
        self.builder.join_declared(self.edges).map(|()| self.builder)
    }
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> quick_xml::Result<Option<String>> {
    let found = tag.try_get_attribute(name)?;
    found
        .map(|found| Ok(found.decode_and_unescape_value(tag.decoder())?.trim().to_owned()))
        .transpose()
}
