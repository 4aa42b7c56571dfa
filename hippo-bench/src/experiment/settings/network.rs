//! The graph, and how rows reach its agents.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use hippo_core::activation::Activation;
use hippo_data::{GraphFormat, GraphReader, Partition, Topology};

use super::declare::settings;
use super::text::{Text, name_and_argument};
use super::{ActivationChoice, Edges, Named};
use crate::error::{InSetting, Result};

settings! {
    #[command(next_help_heading = "Network")]
    struct NetworkSettings {
        /// A graph file, or a family: ring, path, star, complete, grid, er:P (random, with edge probability P),
        /// regular:K (random, of degree K), geometric:R (random points in the unit square, joined within the
        /// distance R), barbell (two cliques joined by an edge), tree[:K] (with K children to a node, 2 by default)
        /// or caves[:K] (cliques of K in a ring, 8 by default) [default: er, with a mean degree of 10]
        graph: Text<GraphSource>;
        /// edge-list, numbered-edge-list, adjacency-list, neighbour-list, matrix, matrix-market, metis, konect,
        /// pajek, gml, graphml, dot or node-link [default: detected from the file's contents]
        #[arg(value_name = "FORMAT")]
        graph_format: Text<GraphFormat>;
        /// Whether the first row of an edge list or a matrix is a header [default: detected]
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        graph_header: bool;
        /// Keep the largest component of a graph file that is not connected
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        largest_component: bool;
        /// Let each edge carry messages one way only: from its first node to its second in a file, to the next agent in a
        /// ring, or at random in er:P. A method that needs links both ways uses only those [default: false]
        #[arg(value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
        directed: bool;
        /// The number of agents in a generated graph [default: 50]
        #[arg(value_name = "M")]
        agents: usize;
        /// How the rows are split among the agents: contiguous, shuffled, sorted (by target), dirichlet:α (the
        /// smaller α, the more the agents differ), or column:NAME (one agent for each value) [default: contiguous]
        partition: Text<RowAssignment>, default = Text(RowAssignment::Rule(Partition::Contiguous));
        /// Which agents wake in a round: sync (all), fraction:C (a random share C), bernoulli:P or
        /// bernoulli:P0,P1,… (each with that probability), single[:W0,W1,…] (one, drawn by weight),
        /// poisson[:R0,R1,…] (one, by clocks of these rates), or cycle:0,1/2 (these in one round, those in the next, and
        /// so on in turn) [default: sync; without ‹data›, fraction:0.5 for hippo]
        #[arg(value_name = "SCHEME")]
        activation: Text<ActivationChoice>, default = Text(ActivationChoice::Sync);
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum GraphSource {
    File(PathBuf),
    Family(Topology),
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    Memory(Named<Edges>),
}

/// These are likely names of a user's own files, so each means a family only if there is no such file.
const FAMILIES_THAT_YIELD_TO_FILES: [&str; 3] = ["barbell", "tree", "caves"];

impl FromStr for GraphSource {
    type Err = hippo_data::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text.parse(), name_and_argument(text).0) {
            _ if FAMILIES_THAT_YIELD_TO_FILES.contains(&text) => Ok(Self::File(text.into())),
            (Ok(family), _) => Ok(Self::Family(family)),
            (Err(error), "er" | "regular" | "geometric" | "tree" | "caves") => Err(error),
            _ => Ok(Self::File(text.into())),
        }
    }
}

impl fmt::Display for GraphSource {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(formatter),
            Self::Family(family) => family.fmt(formatter),
            Self::Memory(text) => text.name.fmt(formatter),
        }
    }
}

/// How rows reach agents.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum RowAssignment {
    Rule(Partition),
    Column(String),
}

impl FromStr for RowAssignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match name_and_argument(text) {
            ("column", Some(name)) => Ok(Self::Column(name.into())),
            ("dirichlet", Some(_)) => {
                text.parse().map(Self::Rule).map_err(|cause| cause.to_string())
            }
            _ => text
                .parse()
                .map(Self::Rule)
                .map_err(|cause| format!("{cause}; a table also takes column:NAME")),
        }
    }
}

impl fmt::Display for RowAssignment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rule(partition) => partition.fmt(formatter),
            Self::Column(name) => write!(formatter, "column:{name}"),
        }
    }
}

impl NetworkSettings {
    /// Takes a name for a family, once it is known that no file has it.
    pub fn recognise_family(&mut self) {
        if let Some(Text(GraphSource::File(path))) = &self.graph
            && let Some(family) = path.to_str().and_then(|name| name.parse().ok())
            && !path.is_file()
        {
            self.graph = Some(Text(GraphSource::Family(family)));
        }
    }

    pub fn reader(&self) -> GraphReader {
        let mut reader = GraphReader::default();
        reader.graph_format = self.graph_format.as_ref().map(|format| format.0);
        reader.graph_header = self.graph_header;
        reader.largest_component = self.largest_component == Some(true);
        reader.directed = self.directed == Some(true);
        reader
    }

    /// The column of `--partition column:NAME`.
    pub fn partition_column(&self) -> Option<&str> {
        if let Some(Text(RowAssignment::Column(name))) = &self.partition {
            Some(name)
        } else {
            None
        }
    }

    /// The rule for rows that no column assigns.
    pub fn partition_rule(&self) -> Option<Partition> {
        match self.partition().0 {
            RowAssignment::Rule(partition) => Some(partition),
            RowAssignment::Column(_) => None,
        }
    }

    pub fn activation_scheme(&self, agents: usize) -> Result<Box<dyn Activation>> {
        self.activation().0.scheme(agents).in_setting("activation")
    }
}
