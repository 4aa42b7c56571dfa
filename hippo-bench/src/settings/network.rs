//! The graph, and how rows reach its agents.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use clap::Args;
use hippo_core::activation::Activation;
use hippo_data::{GraphFormat, GraphReader, Partition, Topology};
use serde::{Deserialize, Serialize};

use super::Waking;
use super::text::{Text, name_and_argument};
use crate::error::Result;

#[derive(Debug, Clone, Default, PartialEq, Args, Serialize, Deserialize)]
#[command(next_help_heading = "Network")]
#[serde(rename_all = "kebab-case")]
pub(crate) struct NetworkSettings {
    /// er:P, ring, path, star, complete, grid, regular:K, geometric:R, or a file [default: er, of mean degree 10]
    #[arg(long)]
    pub graph: Option<Text<GraphSource>>,
    /// edge-list, numbered-edge-list, adjacency-list, neighbour-list, matrix, matrix-market, metis, konect, pajek, gml, graphml, dot or node-link [default: from the contents]
    #[arg(long, value_name = "FORMAT")]
    pub graph_format: Option<Text<GraphFormat>>,
    /// Whether the first row of an edge list or a matrix is a header [default: from the contents]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub graph_header: Option<bool>,
    /// Keep the largest component of a disconnected graph file
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub largest_component: Option<bool>,
    /// The number of agents in a generated graph [default: 50]
    #[arg(long, value_name = "M")]
    pub agents: Option<usize>,
    /// contiguous, shuffled, sorted, dirichlet:α, or column:NAME for one agent per value [default: contiguous]
    #[arg(long)]
    pub partition: Option<Text<Dealing>>,
    /// sync, single[:W0,W1,…], fraction:C, bernoulli:P or bernoulli:P0,P1,…, poisson[:R0,R1,…] [default: sync; without --data, fraction:0.5 for hippo]
    #[arg(long, value_name = "SCHEME")]
    pub activation: Option<Text<Waking>>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum GraphSource {
    File(PathBuf),
    Family(Topology),
}

impl FromStr for GraphSource {
    type Err = hippo_data::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text.parse(), name_and_argument(text).0) {
            (Ok(family), _) => Ok(Self::Family(family)),
            (Err(error), "er" | "regular" | "geometric") => Err(error),
            _ => Ok(Self::File(text.into())),
        }
    }
}

impl fmt::Display for GraphSource {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(formatter),
            Self::Family(family) => family.fmt(formatter),
        }
    }
}

/// How rows reach agents.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Dealing {
    Rule(Partition),
    Column(String),
}

impl FromStr for Dealing {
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

impl fmt::Display for Dealing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rule(partition) => partition.fmt(formatter),
            Self::Column(name) => write!(formatter, "column:{name}"),
        }
    }
}

impl NetworkSettings {
    pub fn reader(&self) -> GraphReader {
        let mut reader = GraphReader::default();
        reader.graph_format = self.graph_format.as_ref().map(|format| format.0);
        reader.graph_header = self.graph_header;
        reader.largest_component = self.largest_component == Some(true);
        reader
    }

    /// The column of `--partition column:NAME`.
    pub fn partition_column(&self) -> Option<&str> {
        if let Some(Text(Dealing::Column(name))) = &self.partition { Some(name) } else { None }
    }

    /// The rule for rows that no column assigns. The default is filled in.
    pub fn partition_rule(&mut self) -> Option<&Partition> {
        match &self.partition.get_or_insert(Text(Dealing::Rule(Partition::Contiguous))).0 {
            Dealing::Rule(partition) => Some(partition),
            Dealing::Column(_) => None,
        }
    }

    pub fn activation(&self, agents: usize) -> Result<Box<dyn Activation>> {
        self.activation.as_ref().map_or(&Waking::Sync, |waking| &waking.0).scheme(agents)
    }
}
