//! From a graph file to a connected graph.

mod draft;
mod edge_list;
mod gml;
mod graphml;
mod matrix_market;

use std::path::Path;

use hippo_core::Graph;

use crate::error::Result;
use crate::input::{Input, Text};
use crate::wording::{count, keywords, list, quote};

/// The format of a graph file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// Two node ids a line, then perhaps weights or attributes.
    EdgeList,
    /// The Graph Modelling Language.
    Gml,
    /// GraphML.
    Graphml,
    /// A square Matrix Market matrix in coordinate form.
    MatrixMarket,
}

keywords!(GraphFormat {
    EdgeList => "edge-list" | "edgelist" | "csv",
    Gml => "gml",
    Graphml => "graphml",
    MatrixMarket => "matrix-market" | "mtx",
});

impl GraphFormat {
    fn detect(text: &Text) -> Self {
        let start = text.content.trim_start();
        if matrix_market::recognises(start) {
            Self::MatrixMarket
        } else if graphml::recognises(start) {
            Self::Graphml
        } else if gml::recognises(start) {
            Self::Gml
        } else {
            Self::EdgeList
        }
    }
}

/// A connected graph, with what the file says about it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Network {
    /// The graph.
    pub graph: Graph,
    /// Each agent's id in the file: ascending if all are integers, else by first appearance.
    pub ids: Vec<String>,
    /// What was read, dropped or merged.
    pub notes: Vec<String>,
}

/// How to read a graph file. Repeated edges are merged; loops, weights and directions are dropped.
///
/// ```
/// use hippo_data::{GraphReader, Input};
///
/// let input = Input::from_reader("links.csv", "from,to\nOslo,Bergen\nBergen,Oslo\n".as_bytes())?;
/// let network = GraphReader::default().read_input(input)?;
/// assert_eq!(network.ids, ["Oslo", "Bergen"]);
/// assert_eq!(network.graph.edge_count(), 1);
/// # Ok::<(), hippo_data::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GraphReader {
    /// The format, if not the one that the contents show.
    pub graph_format: Option<GraphFormat>,
    /// Whether the first row of an edge list is a header. By default it is detected.
    pub graph_header: Option<bool>,
    /// Keep the largest component of a disconnected graph, which is otherwise refused.
    pub largest_component: bool,
}

impl GraphReader {
    /// Reads a graph file.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Network> {
        self.read_input(Input::open(path)?)
    }

    /// Reads the contents of a graph file.
    pub fn read_input(&self, input: Input) -> Result<Network> {
        let (text, notes) = Text::decode(input)?;
        let format = self.graph_format.unwrap_or_else(|| GraphFormat::detect(&text));
        if self.graph_header.is_some() && format != GraphFormat::EdgeList {
            return Err(text.refusal(format_args!(
                "--graph-header has no use in a {format} file; leave it out"
            )));
        }
        let draft = match format {
            GraphFormat::EdgeList => edge_list::read(&text, self.graph_header),
            GraphFormat::Gml => gml::read(&text),
            GraphFormat::Graphml => graphml::read(&text),
            GraphFormat::MatrixMarket => matrix_market::read(&text),
        };
        let mut network = draft?.finish()?;
        let summary = format!("read {} as {format}", size(&network.graph));
        network.notes.splice(0..0, [summary].into_iter().chain(notes));
        self.connect(network, &text)
    }

    fn connect(&self, mut network: Network, text: &Text) -> Result<Network> {
        let Err(cause) = network.graph.require_connected() else { return Ok(network) };
        let mut components = network.graph.components();
        if !self.largest_component {
            let apart = components.last().into_iter().flatten().take(3);
            return Err(text.refusal(format_args!(
                "{cause} (the smallest holds {}); add edges that join them, or keep the largest with --largest-component",
                list(apart.map(|&agent| quote(&network.ids[agent])))
            )));
        }
        let mut kept = components.swap_remove(0);
        kept.sort_unstable();
        let place = |agent| kept.binary_search(&agent).ok();
        let edges = network.graph.edges().filter_map(|(a, b)| place(a).zip(place(b)));
        network.graph = Graph::new(kept.len(), edges)?;
        network.ids = kept.iter().map(|&agent| std::mem::take(&mut network.ids[agent])).collect();
        let (all, size) = (components.len() + 1, size(&network.graph));
        network.notes.push(format!("kept the largest of {all} components: {size}"));
        Ok(network)
    }
}

fn size(graph: &Graph) -> String {
    format!("{} and {}", count(graph.agents(), "node"), count(graph.edge_count(), "edge"))
}
