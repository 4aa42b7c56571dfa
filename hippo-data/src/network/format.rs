//! The formats of graph files, and the banners that give them away.

use super::{dot, gml, graphml, matrix_market, pajek, plain};
use crate::error::Result;
use crate::input::Text;
use crate::wording::keywords;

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
    /// A square Matrix Market matrix.
    MatrixMarket,
    /// An edge list whose first column numbers the rows.
    NumberedEdgeList,
    /// On each line a node, and then its neighbours.
    AdjacencyList,
    /// On line k, the neighbours of node k.
    NeighbourList,
    /// A dense adjacency or mixing matrix, with or without names.
    Matrix,
    /// The graph files of METIS and Chaco.
    Metis,
    /// The edge lists of the KONECT collection.
    Konect,
    /// Pajek's `.net`.
    Pajek,
    /// Graphviz's DOT.
    Dot,
    /// The JSON of NetworkX and D3.
    NodeLink,
}

keywords!(GraphFormat {
    EdgeList => "edge-list" | "edgelist" | "csv",
    NumberedEdgeList => "numbered-edge-list",
    AdjacencyList => "adjacency-list" | "adjlist",
    NeighbourList => "neighbour-list" | "neighbor-list",
    Matrix => "matrix" | "adjacency-matrix",
    MatrixMarket => "matrix-market" | "mtx",
    Metis => "metis",
    Konect => "konect",
    Pajek => "pajek",
    Gml => "gml",
    Graphml => "graphml",
    Dot => "dot",
    NodeLink => "node-link" | "json",
});

impl GraphFormat {
    /// The format that the file's first lines announce, or an error if that is one that is not read.
    pub(super) fn announced(text: &Text) -> Result<Option<Self>> {
        let start = text.content.trim_start();
        let banners = [
            (matrix_market::recognises(start), Self::MatrixMarket),
            (plain::is_konect(start), Self::Konect),
            (graphml::recognises(start), Self::Graphml),
            (text.is_json(), Self::NodeLink),
            (pajek::recognises(text), Self::Pajek),
            // DOT may hold a `graph [` too.
            (dot::recognises(start), Self::Dot),
            (gml::recognises(start), Self::Gml),
        ];
        let format = banners.into_iter().find_map(|(is_found, format)| is_found.then_some(format));
        match unread_format(text).filter(|_| format.is_none()) {
            Some(name) => Err(text.refusal(format_args!(
                "this is {name}, which is not read; export the graph as GraphML, GML or an edge list"
            ))),
            None => Ok(format),
        }
    }

    /// Whether its first row may be a header.
    pub(super) fn has_rows(self) -> bool {
        matches!(self, Self::EdgeList | Self::NumberedEdgeList | Self::AdjacencyList | Self::Matrix)
    }

    /// What a file without a banner is, if it has this format.
    pub(super) fn meaning(self) -> &'static str {
        match self {
            Self::NumberedEdgeList => "the first column only numbers the rows",
            Self::AdjacencyList => "each line is a node and its neighbours",
            Self::NeighbourList => "line k lists the neighbours of node k",
            Self::Matrix => "it is a square matrix",
            Self::Metis => "it has the numbers of nodes and edges, and then each node's neighbours",
            _ => "each line starts with the two ends of an edge",
        }
    }
}

fn unread_format(text: &Text) -> Option<&'static str> {
    let is_comment = |line: &&str| {
        line.is_empty() || line.starts_with(['#', '%']) || *line == "c" || line.starts_with("c ")
    };
    let first = text.lines().map(|(_, line)| line.trim()).find(|line| !is_comment(line))?;
    let words =
        Vec::from_iter(first.split([' ', '\t', '=', ',']).filter(|word| !word.is_empty()).take(5));
    Some(match words[..] {
        ["p", "edge" | "edges" | "col" | "sp" | "max" | "min" | "tw" | "cep", _, _] => "DIMACS",
        ["LEDA.GRAPH"] => "LEDA",
        ["DL" | "dl"] | ["DL" | "dl", "N" | "n" | "NR" | "nr", _, ..] => "UCINET's DL",
        ["graph" | "flowchart", "TD" | "TB" | "LR" | "RL" | "BT"] => "Mermaid",
        _ if first.starts_with("nodedef>") => "GDF",
        _ if first.starts_with("(tlp") => "Tulip's TLP",
        _ if first.starts_with(">>") && first.contains("6<<") => "graph6",
        _ if first.to_lowercase().starts_with("*node") => "VNA or Network Workbench",
        _ => return None,
    })
}
