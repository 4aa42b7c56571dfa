//! From the network settings to a graph.

use std::fmt::Display;
use std::path::Path;

use hippo_core::Graph;
use hippo_data::{GraphReader, Input, Network, Topology};

use super::settings::{GraphSource, Named, NetworkSettings, Settings, Text};
use super::{files, memory};
use crate::error::{Error, Result};
use crate::text::number::counted;

/// The paper's number of agents.
pub(crate) const DEFAULT_AGENTS: usize = 50;

/// A connected graph, and what its file says about it.
pub(crate) struct LabelledGraph {
    pub graph: Graph,
    /// Each agent's id in the file. A generated graph has none.
    pub ids: Vec<String>,
    pub labels: Vec<String>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl LabelledGraph {
    /// The same network, as if its file had the labels for ids. Integers then decide the agents' order.
    pub fn named_by_labels(self) -> Result<Self> {
        let numbers: Option<Vec<i128>> =
            self.labels.iter().map(|label| label.trim_end_matches(".0").parse().ok()).collect();
        let mut order = Vec::from_iter(0..self.labels.len());
        order.sort_by_key(|&node| numbers.as_ref().map(|numbers| numbers[node]));
        let mut agent_of = vec![0; order.len()];
        order.iter().enumerate().for_each(|(agent, &node)| agent_of[node] = agent);
        Ok(Self {
            graph: Graph::directed(
                order.len(),
                self.graph.arcs().map(|(a, b)| (agent_of[a], agent_of[b])),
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
    let (mut reader, given) = (settings.reader(), (settings.agents, settings.directed));
    match &settings.graph.get_or_insert(Text(GraphSource::Family(Topology::default_for(agents)))).0
    {
        GraphSource::Family(family) => {
            // A generated graph is its own largest component, so a study may mix it with files.
            reader.largest_component = false;
            let generate = if std::mem::take(&mut reader.directed) {
                Topology::generate_directed
            } else {
                Topology::generate
            };
            if reader != GraphReader::default() {
                return Err(Error::conflict(
                    "‹graph_format› and ‹graph_header› need ‹graph = FILE›",
                ));
            }
            memory::check_graph(*family, agents)?;
            settings.agents = Some(agents);
            Ok(LabelledGraph {
                graph: generate(*family, agents, seed)?,
                ids: Vec::new(),
                labels: Vec::new(),
                notes: Vec::new(),
                warnings: Vec::new(),
            })
        }
        GraphSource::File(path) => labelled(path.display(), reader.read_input(open(path)?)?, given),
        GraphSource::Memory(Named { name, object }) => {
            labelled(name, object.read(name, reader)?, given)
        }
    }
}

/// Leaves out the one-way links if the method cannot use them, and says so. If the others do not connect the agents, the
/// method will refuse the graph.
pub(crate) fn keep_usable_links(graph: &mut Graph, settings: &Settings) -> Option<String> {
    let method = settings.method.name();
    let takes_all = settings.own.method.is_some()
        || method.rival().is_some_and(|rival| rival.takes_one_way_links);
    let two_way = (graph.is_directed() && !takes_all).then(|| graph.two_way_part())?;
    two_way.require_connected().ok()?;
    let (kept, all) = (two_way.edge_count(), graph.edge_count());
    *graph = two_way;
    Some(format!(
        "{method} needs links that work both ways, so it uses only those: {kept} of the {all} edges"
    ))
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
    (agents, directed): (Option<usize>, Option<bool>),
) -> Result<LabelledGraph> {
    let Network { graph, ids, labels, notes, warnings, one_way_edges, .. } = network;
    if agents.is_some_and(|agents| agents != graph.agents()) {
        let cause = format!(
            "{source} already fixes the number of agents at {}; leave ‹agents› out",
            graph.agents()
        );
        return Err(Error::setting("agents", cause));
    }
    let warning = (one_way_edges > 0 && directed.is_none()).then(|| {
        format!("{source} has {} that the run uses both ways; keep the directions with ‹directed = true›, or drop them with ‹directed = false›", counted(one_way_edges, "one-way edge"))
    });
    Ok(LabelledGraph {
        warnings: warnings.iter().map(|it| format!("{source}: {it}")).chain(warning).collect(),
        graph,
        ids,
        labels,
        notes: notes.iter().map(|note| format!("graph: {note}")).collect(),
    })
}
