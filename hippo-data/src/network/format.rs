//! The formats of graph files.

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
    /// What to do with a file in any other format.
    pub(super) const EXPORT: &str = "export the graph as GraphML, GML or an edge list";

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
