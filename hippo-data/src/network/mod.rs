//! From a graph file to a connected graph.

mod banner;
mod builder;
mod dot;
mod format;
mod gml;
mod graphml;
mod matrix_market;
mod node_link;
mod pajek;
mod plain;

use std::path::Path;

use hippo_core::Graph;

use builder::{Directions, GraphBuilder};
pub use format::GraphFormat;

use crate::error::Result;
use crate::ids;
use crate::input::{Input, Text};
use crate::wording::{count, list, quote};

/// A connected graph, with what the file says about it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Network {
    /// The graph.
    pub graph: Graph,
    /// Each agent's id in the file: ascending if all are integers, else by first appearance.
    pub ids: Vec<String>,
    /// Each agent's label, if the file gives every node a different one beside its id. Otherwise it is empty.
    pub labels: Vec<String>,
    /// How many edges the file says go one way only, but the graph has both ways.
    #[doc(hidden)]
    pub one_way_edges: usize,
    /// What was read, dropped or merged.
    pub notes: Vec<String>,
    /// The guesses that decided which graph this is.
    pub warnings: Vec<String>,
}

/// How to read a graph file. Repeated edges are merged; loops and weights are dropped, and by default directions too.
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
    /// Whether the first row of an edge list or a matrix is a header. By default it is detected.
    pub graph_header: Option<bool>,
    /// Keep the largest component of a disconnected graph, which is otherwise refused.
    pub largest_component: bool,
    /// Let each edge carry messages only from its first node to its second, unless the file says that it has no direction.
    pub directed: bool,
}

impl GraphReader {
    /// Reads a graph file.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Network> {
        self.read_input(Input::open(path)?)
    }

    /// Reads the contents of a graph file.
    pub fn read_input(&self, input: Input) -> Result<Network> {
        let (text, notes) = Text::decode(input)?;
        let (format, mut network) = self.parse(&text)?;
        if self.graph_header.is_some() && !format.has_rows() {
            return Err(text.refusal(format_args!(
                "‹graph_header› has no use in a {format} file; leave it out"
            )));
        }
        let summary = format!("read {} as {format}", size(&network.graph));
        network.notes.splice(0..0, [summary].into_iter().chain(notes));
        self.connect(network, format, &text)
    }

    /// A graph that was never in a file. Each edge is a pair of places in `ids`, which must be distinct. Its
    /// source may say whether it `is_directed`.
    #[doc(hidden)]
    pub fn read_edges(
        &self,
        name: &str,
        ids: &[String],
        edges: &[[usize; 2]],
        is_directed: Option<bool>,
    ) -> Result<Network> {
        let text = Text::named(name);
        if self.graph_format.is_some() || self.graph_header.is_some() {
            return Err(text.refusal("it is no file; leave out ‹graph_format› and ‹graph_header›"));
        }
        if ids.is_empty() {
            return Err(text.refusal("it has no nodes"));
        }
        let mut builder = GraphBuilder::new(&text);
        ids.iter().try_for_each(|id| builder.declare(id.into(), 0).map(drop))?;
        edges.iter().try_for_each(|&ends| builder.join(ends))?;
        is_directed.into_iter().for_each(|it| builder.declare_directed(it));
        self.connect(builder.finish(self.directions())?, GraphFormat::NodeLink, &text)
    }

    fn directions(&self) -> Directions {
        if self.directed { Directions::Kept } else { Directions::Dropped }
    }

    fn parse(&self, text: &Text) -> Result<(GraphFormat, Network)> {
        let announced = banner::announced(text)?;
        let format = match (self.graph_format, announced) {
            (None, None) => return plain::detect(text, self.graph_header, self.directions()),
            // Below its banner, Matrix Market is an edge list, and so is KONECT with one kind of node.
            (Some(GraphFormat::EdgeList), Some(announced))
                if plain::is_edge_list(text, announced) =>
            {
                GraphFormat::EdgeList
            }
            (Some(named), Some(announced)) if named != announced => {
                return Err(text.refusal(format_args!(
                    "it starts as {announced} does, not as {named}; leave ‹graph_format› out"
                )));
            }
            (Some(format), _) | (None, Some(format)) => format,
        };
        let builder = match format {
            GraphFormat::Gml => gml::read(text),
            GraphFormat::Graphml => graphml::read(text),
            GraphFormat::MatrixMarket => matrix_market::read(text),
            GraphFormat::Pajek => pajek::read(text),
            GraphFormat::Dot => dot::read(text),
            GraphFormat::NodeLink => node_link::read(text),
            _ => {
                return Ok((
                    format,
                    plain::read_as(text, format, self.graph_header, self.directions())?,
                ));
            }
        };
        Ok((format, builder?.finish(self.directions())?))
    }

    fn connect(&self, mut network: Network, format: GraphFormat, text: &Text) -> Result<Network> {
        let Err(cause) = network.graph.require_connected() else { return Ok(network) };
        let mut components = network.graph.components();
        if !self.largest_component {
            let apart = components.last().into_iter().flatten().take(3);
            let is_first_pair = |component: &Vec<usize>| {
                component.len() == 2 && component.iter().all(|&agent| agent < 2)
            };
            let may_be_header = format == GraphFormat::EdgeList
                && self.graph_header.is_none()
                && ids::integer(&network.ids[0]).is_none()
                && components.iter().any(is_first_pair);
            let header = if may_be_header {
                "give ‹graph_header = true› if the first row is not an edge, "
            } else {
                ""
            };
            return Err(text.refusal(format_args!(
                "{cause} (the smallest holds {}); {header}add edges that join them, or keep the largest with ‹largest_component = true›",
                list(apart.map(|&agent| quote(&network.ids[agent])))
            )));
        }
        let mut kept = components.swap_remove(0);
        kept.sort_unstable();
        let place = |agent| kept.binary_search(&agent).ok();
        let arcs = network.graph.arcs().filter_map(|(a, b)| place(a).zip(place(b)));
        network.graph = Graph::directed(kept.len(), arcs)?;
        for names in [&mut network.ids, &mut network.labels] {
            *names =
                kept.iter().filter_map(|&agent| names.get_mut(agent).map(std::mem::take)).collect();
        }
        let all = components.len() + 1;
        let size = size(&network.graph);
        network.notes.push(format!("kept the largest of {all} components: {size}"));
        Ok(network)
    }
}

fn size(graph: &Graph) -> String {
    let links = if graph.is_directed() {
        count(graph.arcs().count(), "arc")
    } else {
        count(graph.edge_count(), "edge")
    };
    format!("{} and {links}", count(graph.agents(), "node"))
}
