//! Formats that are only rows of cells, with no banner to tell them apart.
//!
//! Each reader says how well the file fits it. A file is read only if one graph is left standing.

mod adjacency;
mod edge_list;
mod konect;
mod matrix;
mod neighbours;
mod rows;

use super::builder::{Directions, GraphBuilder};
use super::{GraphFormat, Network, size};
use crate::error::{Error, Result};
use crate::input::Text;
use rows::Rows;

pub(super) use konect::recognises as is_konect;

/// How well a file fits a format other than the edge list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// It parses, but nothing suggests that it was meant so.
    Unlikely,
    /// It matters only if the file makes a poor edge list.
    Weak,
    /// It is as good as an edge list.
    Fair,
    /// It has a regularity, such as symmetry, that beats a poor edge list.
    Strong,
    /// No edge list has this regularity by chance.
    Certain,
}

/// The graph that a file holds, if it has this format.
struct Reading {
    format: GraphFormat,
    fit: Fit,
    network: Network,
    has_loops: bool,
    has_repeats: bool,
}

fn listed_edges<'a>(
    rows: &Rows<'a>,
    format: GraphFormat,
    header: Option<bool>,
) -> Result<(GraphBuilder<'a>, Fit)> {
    Ok(match format {
        GraphFormat::Matrix => matrix::read(rows, header)?,
        GraphFormat::AdjacencyList => adjacency::read(rows, header)?,
        GraphFormat::NeighbourList => neighbours::read(rows)?,
        GraphFormat::Metis => neighbours::read_metis(rows)?,
        GraphFormat::NumberedEdgeList => edge_list::read_numbered(rows, header)?,
        GraphFormat::Konect => (konect::read(rows)?, Fit::Certain),
        _ => (edge_list::read(rows, header)?, Fit::Fair),
    })
}

impl Reading {
    fn of(rows: &Rows<'_>, format: GraphFormat, header: Option<bool>) -> Result<Self> {
        let (builder, fit) = listed_edges(rows, format, header)?;
        let listed = builder.edges.len();
        let loops = builder.loops();
        let network = builder.finish(Directions::Dropped)?;
        let has_repeats = listed - loops > network.graph.edge_count();
        Ok(Self { format, fit, network, has_loops: loops > 0, has_repeats })
    }

    /// Formats are told apart without the directions, so keeping those takes a second reading.
    fn with(
        self,
        directions: Directions,
        rows: &Rows<'_>,
        header: Option<bool>,
    ) -> Result<Network> {
        match directions {
            Directions::Dropped => Ok(self.network),
            Directions::Kept => listed_edges(rows, self.format, header)?.0.finish(directions),
        }
    }

    fn is_connected(&self) -> bool {
        self.network.graph.require_connected().is_ok()
    }

    fn is_clean(&self) -> bool {
        !self.has_loops && !self.has_repeats && self.is_connected()
    }

    /// Whether an edge list is no rival to this reading.
    fn beats(&self, edges: &Self) -> bool {
        self.fit == Fit::Certain || (self.fit == Fit::Strong && !edges.is_clean())
    }

    fn offer(&self) -> String {
        let meaning = self.format.meaning();
        let size = size(&self.network.graph);
        format!("‹graph_format = {}› if {meaning} ({size})", self.format)
    }
}

/// Whether a file with this banner gives its own graph when it is read as an edge list.
pub(super) fn is_edge_list(text: &Text, announced: GraphFormat) -> bool {
    match announced {
        GraphFormat::Konect => !konect::is_bipartite(&text.content),
        GraphFormat::MatrixMarket => super::matrix_market::is_coordinate(&text.content),
        _ => false,
    }
}

/// Reads the format that the user named. Even so, an edge list must not plainly be something else.
pub(super) fn read_as(
    text: &Text,
    format: GraphFormat,
    header: Option<bool>,
    directions: Directions,
) -> Result<Network> {
    let rows = Rows::of(text)?;
    let reading = Reading::of(&rows, format, header)?;
    if format == GraphFormat::EdgeList {
        let others = [GraphFormat::Metis, GraphFormat::Matrix].into_iter();
        let mut others = others.filter_map(|other| Reading::of(&rows, other, None).ok());
        let differs = |other: &Reading| other.network.graph != reading.network.graph;
        if let Some(other) = others.find(|other| other.beats(&reading) && differs(other)) {
            return Err(
                text.refusal(format_args!("this is not an edge list; give {}", other.offer()))
            );
        }
    }
    reading.with(directions, &rows, header)
}

/// Reads the one format that fits.
pub(super) fn detect(
    text: &Text,
    header: Option<bool>,
    directions: Directions,
) -> Result<(GraphFormat, Network)> {
    let rows = Rows::of(text)?;
    let edges = Reading::of(&rows, GraphFormat::EdgeList, header)
        .and_then(|edges| edge_list::doubts::check(&rows, header, &edges.network).map(|()| edges));
    let mut others = rivals(&rows, header);
    if edges.is_ok() && edge_list::names_its_ends(&rows, header) {
        others.retain(|other| other.format == GraphFormat::Matrix && other.fit == Fit::Certain);
    }
    let best = others.iter().map(|other| other.fit).max().unwrap_or(Fit::Unlikely);
    others.retain(|other| other.fit == best && is_serious(other, edges.as_ref().ok()));

    let mut readings = match edges {
        Err(cause) if others.is_empty() || best == Fit::Weak => {
            let flaw = neighbours::flaw_in_metis(&rows).or_else(|| matrix::flaw(&rows, header));
            let spoilt_matrix = || {
                edge_list::doubts::names_along_both_sides(&rows.sample)
                    .filter(|_| others.is_empty())
            };
            let flaw = flaw.or_else(|| Some(text.refusal(spoilt_matrix()?)));
            return Err(flaw.unwrap_or_else(|| with_offers(cause, &others)));
        }
        Ok(edges) if !others.iter().any(|other| other.beats(&edges)) => vec![edges],
        _ => Vec::new(),
    };
    for other in others {
        if readings.iter().all(|known| known.network.graph != other.network.graph) {
            readings.push(other);
        }
    }
    match <[Reading; 1]>::try_from(readings) {
        Ok([only]) => Ok((only.format, only.with(directions, &rows, header)?)),
        Err(several) => Err(text.refusal(format_args!(
            "it can be read in more than one way; give {}",
            offers(&several)
        ))),
    }
}

/// The readings other than an edge list. A long file is parsed again only if its top allows the format.
fn rivals(rows: &Rows<'_>, header: Option<bool>) -> Vec<Reading> {
    let formats = [
        (GraphFormat::Metis, true),
        (GraphFormat::Matrix, true),
        (GraphFormat::AdjacencyList, adjacency::is_possible(rows)),
        (GraphFormat::NeighbourList, header.is_none()),
        (GraphFormat::NumberedEdgeList, edge_list::may_be_numbered(rows, header)),
    ];
    let possible = formats.into_iter().filter(|&(_, is_possible)| is_possible);
    possible.filter_map(|(format, _)| Reading::of(rows, format, header).ok()).collect()
}

fn is_serious(other: &Reading, edges: Option<&Reading>) -> bool {
    match other.fit {
        Fit::Unlikely => false,
        Fit::Weak => {
            edges.is_some_and(|edges| edges.has_loops)
                || (other.is_connected() && !edges.is_some_and(Reading::is_connected))
        }
        Fit::Fair | Fit::Strong | Fit::Certain => true,
    }
}

fn offers(readings: &[Reading]) -> String {
    Vec::from_iter(readings.iter().map(Reading::offer)).join(", or ")
}

fn with_offers(error: Error, readings: &[Reading]) -> Error {
    match readings {
        [] => error,
        _ => error.reworded(|cause| format!("{cause}; or give {}", offers(readings))),
    }
}
