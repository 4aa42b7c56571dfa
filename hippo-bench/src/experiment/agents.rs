//! Puts the rows on the nodes of the graph.

use std::collections::HashSet;

use hippo_core::{Graph, Shard};
use hippo_data::{Partition, RowGroups};

use super::data::{Data, Description, Layout};
use super::graph::{self, DEFAULT_AGENTS, LabelledGraph};
use super::memory;
use super::settings::Settings;
use crate::error::{Error, Result};

/// A graph with the rows at its nodes.
pub(crate) struct Agents {
    pub graph: Graph,
    /// Each agent's id in the graph's file, if it has one.
    pub ids: Vec<String>,
    pub shards: Vec<Shard>,
    pub description: Description,
}

/// The graph, and one shard for each of its agents. Fills in the defaults of the network's `settings`.
pub(crate) fn assign_rows(settings: &mut Settings, data: Data) -> Result<Agents> {
    let Data { samples, layout, mut description } = data;
    let seed = settings.seed();
    let settings = &mut settings.network;
    let groups = match layout {
        None => None,
        Some(Layout::Groups(groups)) => Some(groups),
        Some(Layout::Sizes(sizes)) => {
            let LabelledGraph { graph, ids, notes, warnings, .. } =
                graph::build(settings, sizes.len(), seed)?;
            description.warnings.extend(warnings);
            description.notes.extend(notes);
            if graph.agents() != sizes.len() {
                return Err(Error::conflict(format_args!(
                    "there are {} shards, but the graph has {} agents; give one for each",
                    sizes.len(),
                    graph.agents()
                )));
            }
            return Ok(Agents { graph, ids, shards: samples.split(sizes)?, description });
        }
    };
    let rows = samples.rows();
    if let Some(agents) = settings.agents.filter(|&agents| agents > rows) {
        return Err(hippo_core::Error::TooFewRows { agents, rows }.into());
    }
    let agents = groups.as_ref().map_or(DEFAULT_AGENTS.min(rows), |groups| groups.values().len());
    let mut network = graph::build(settings, agents, seed)?;
    description.notes.append(&mut network.notes);
    description.warnings.append(&mut network.warnings);
    let is_labelled =
        groups.as_ref().is_some_and(|groups| groups.ordered_as(&network.labels).is_some());
    let LabelledGraph { graph, ids, labels, .. } =
        if is_labelled { network.named_by_labels()? } else { network };
    if settings.partition_rule() != Some(Partition::Contiguous) {
        memory::check_reordering(&samples)?;
    }
    let Some(groups) = groups else {
        let partition = settings.partition_rule().unwrap_or(Partition::Contiguous);
        let shards = partition.split(samples, graph.agents(), seed)?;
        return Ok(Agents { graph, ids, shards, description });
    };
    let column = settings.partition_column().unwrap_or_default();
    if graph.agents() != agents {
        return Err(Error::setting(
            "partition",
            format_args!(
                "column {column} has {agents} values, but the graph has {} agents; leave ‹agents› out, and use a generated graph or a file with one node per value",
                graph.agents()
            ),
        ));
    }
    let (groups, matching) = match groups.ordered_as(&ids) {
        Some(ordered) if is_labelled => (ordered, ", at the node with that label"),
        Some(ordered) => (ordered, ", at the node with that id"),
        None if ids.is_empty() => (groups, ""),
        None => {
            description.warnings.extend(mismatch(groups.values(), (&ids, &labels), column));
            (groups, ", in order, since the graph's ids are not these values")
        }
    };
    let shards = groups.split(&samples)?;
    description.notes.push(format!(
        "made one agent of each value of {column}{matching}: {}",
        list_agents(&groups, &shards)
    ));
    Ok(Agents { graph, ids, shards, description })
}

/// A warning that values go to nodes in order, unless the nodes are only counted and none has a value's name.
fn mismatch(
    values: &[String],
    (ids, labels): (&[String], &[String]),
    column: &str,
) -> Option<String> {
    let names = if labels.is_empty() { ids } else { labels };
    let nodes: HashSet<_> = names.iter().collect();
    let unknown = values.iter().find(|value| !nodes.contains(value))?;
    let pairs = || values.iter().zip(names).filter(|(value, node)| value != node);
    let are_counted = names.iter().all(|name| name.parse::<u64>().is_ok());
    let misplaced = pairs().find(|(value, _)| nodes.contains(value));
    let (moved, node) = misplaced.or_else(|| pairs().next().filter(|_| !are_counted))?;
    Some(format!(
        "the graph has no node {unknown:?}, so the values of {column} are matched to nodes in order, and the rows of {moved:?} go to node {node:?}; to match them by name, spell them alike in both files"
    ))
}

fn list_agents(groups: &RowGroups, shards: &[Shard]) -> String {
    const SHOWN: usize = 8;
    let agents = groups.values().iter().zip(shards).enumerate().take(SHOWN);
    let entries = agents.map(|(agent, (value, shard))| {
        format!("{agent} is {value:?} ({} rows)", shard.targets().len())
    });
    entries.chain((shards.len() > SHOWN).then(|| "…".into())).collect::<Vec<_>>().join(", ")
}
