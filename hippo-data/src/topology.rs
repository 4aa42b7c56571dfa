//! The names of the graph families.

use std::fmt;

/// A family of connected graphs.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Topology {
    /// Erdős–Rényi: each edge is present with this probability.
    ErdosRenyi(f64),
    /// A cycle.
    Ring,
    /// A line.
    Path,
    /// Agent 0 joined to every other.
    Star,
    /// Every pair joined.
    Complete,
    /// A lattice `⌈√m⌉` wide, filled row by row.
    Grid,
    /// A random graph in which every agent has this degree.
    Regular(usize),
    /// Random points in the unit square, joined within this distance.
    Geometric(f64),
    /// Two cliques, each of half of the agents, joined by one edge.
    Barbell,
    /// A tree with agent 0 at its root, filled level by level. An agent has up to this many children.
    Tree(usize),
    /// Cliques of this many agents in a ring, each joined to the next by one edge. The last may be smaller.
    Caves(usize),
}

impl fmt::Display for Topology {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ErdosRenyi(probability) => write!(formatter, "er:{probability}"),
            Self::Ring => formatter.write_str("ring"),
            Self::Path => formatter.write_str("path"),
            Self::Star => formatter.write_str("star"),
            Self::Complete => formatter.write_str("complete"),
            Self::Grid => formatter.write_str("grid"),
            Self::Regular(degree) => write!(formatter, "regular:{degree}"),
            Self::Geometric(radius) => write!(formatter, "geometric:{radius}"),
            Self::Barbell => formatter.write_str("barbell"),
            Self::Tree(children) => write!(formatter, "tree:{children}"),
            Self::Caves(size) => write!(formatter, "caves:{size}"),
        }
    }
}
