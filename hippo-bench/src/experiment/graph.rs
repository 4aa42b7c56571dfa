//! From the network settings to a graph.

use std::fmt::Display;
use std::path::Path;

use hippo_core::Graph;
use hippo_data::{GraphReader, Input, Network, Topology};

use super::settings::{GraphSource, Named, NetworkSettings, Text};
use super::{files, memory};
use crate::error::{Error, Result};

/// The paper's number of agents.
pub(crate) const DEFAULT_AGENTS: usize = 50;

/// A connected graph, and what its file says about it.
pub(crate) struct LabelledGraph {
    pub graph: Graph,
    /// Each agent's id in the file. A generated graph has none.
    pub ids: Vec<String>,
    pub labels: Vec<String>,
    pub notes: Vec<String>,
}

impl LabelledGraph {
    /// The same network, as if its file had the labels for ids. Integers then decide the agents' order.
    pub fn named_by_labels(self) -> Result<Self> {
        let numbers: Option<Vec<i128>> =
            self.labels.iter().map(|label| label.parse().ok()).collect();
        let mut order = Vec::from_iter(0..self.labels.len());
        order.sort_by_key(|&node| numbers.as_ref().map(|numbers| numbers[node]));
        let mut agent_of = vec![0; order.len()];
        order.iter().enumerate().for_each(|(agent, &node)| agent_of[node] = agent);
        Ok(Self {
            graph: Graph::new(
                order.len(),
                self.graph.edges().map(|(a, b)| (agent_of[a], agent_of[b])),
            )?,
            ids: order.iter().map(|&node| self.labels[node].clone()).collect(),
            ..self
        })
    }
}

/// The connected graph of `settings`, whose defaults it fills in.
pub(crate) fn build(
    settings: &mut NetworkSettings,
    default_agents: usize,
    seed: u64,
) -> Result<LabelledGraph> {
    let agents = settings.agents.unwrap_or(default_agents);
    let mut reader = settings.reader();
    match &settings.graph.get_or_insert(Text(GraphSource::Family(Topology::default_for(agents)))).0
    {
        GraphSource::Family(family) => {
            // A generated graph is its own largest component, so a study may mix it with files.
            reader.largest_component = false;
            if reader != GraphReader::default() {
                return Err(Error::conflict(
                    "‹graph_format› and ‹graph_header› need ‹graph = FILE›",
                ));
            }
            memory::check_graph(*family, agents)?;
            settings.agents = Some(agents);
            Ok(LabelledGraph {
                graph: family.generate(agents, seed)?,
                ids: Vec::new(),
                labels: Vec::new(),
                notes: Vec::new(),
            })
        }
        GraphSource::File(path) => {
            labelled(path.display(), reader.read_input(open(path)?)?, settings.agents)
        }
        GraphSource::Memory(Named { name, object }) => {
            labelled(name, reader.read_edges(name, &object.ids, &object.ends)?, settings.agents)
        }
    }
}

fn open(path: &Path) -> Result<Input> {
    let file = path.display();
    if !path.try_exists().unwrap_or(true) {
        let families = format!("give a file, or {}", Topology::NAMES);
        let remedy = files::remedy_for_object(&file.to_string()).unwrap_or(&families);
        return Err(Error::setting("graph", format_args!("there is no file {file}; {remedy}")));
    }
    Ok(Input::open_within(path, memory::available())?)
}

fn labelled(
    source: impl Display,
    network: Network,
    agents: Option<usize>,
) -> Result<LabelledGraph> {
    let Network { graph, ids, labels, notes, .. } = network;
    if agents.is_some_and(|agents| agents != graph.agents()) {
        let cause = format!(
            "{source} already fixes the number of agents at {}; leave ‹agents› out",
            graph.agents()
        );
        return Err(Error::setting("agents", cause));
    }
    Ok(LabelledGraph {
        graph,
        ids,
        labels,
        notes: notes.iter().map(|note| format!("graph: {note}")).collect(),
    })
}
