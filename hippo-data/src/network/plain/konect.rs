//! KONECT: an edge list under a banner. A bipartite one numbers each of its two sides from 1.

use super::rows::Rows;
use crate::error::Result;
use crate::network::builder::GraphBuilder;
use crate::wording::quote;

/// The kind of network and of its weights, from a first line such as `% bip unweighted`.
fn banner(content: &str) -> Option<[&str; 2]> {
    let mut words = content.trim_start().lines().next()?.strip_prefix('%')?.split_whitespace();
    let kind = words.next().filter(|kind| ["sym", "asym", "bip"].contains(kind))?;
    Some([kind, words.next().unwrap_or_default()])
}

pub fn recognises(content: &str) -> bool {
    banner(content).is_some()
}

pub(super) fn is_bipartite(content: &str) -> bool {
    banner(content).is_some_and(|[kind, _]| kind == "bip")
}

/// The nodes of a bipartite network's second side are numbered on from the last of the first.
pub(super) fn read<'a>(rows: &Rows<'a>) -> Result<GraphBuilder<'a>> {
    let text = rows.text;
    let [kind, weights] = banner(&text.content).ok_or_else(|| {
        text.refusal(
            "it lacks KONECT's first line, such as `% sym unweighted` or `% bip unweighted`",
        )
    })?;
    if weights == "dynamic" {
        return Err(text.error(1, "this network changes over time; list the edges of one moment"));
    }
    let mut builder = GraphBuilder::new(text);
    let mut edges = Vec::new();
    text.require_memory(size_of::<[u64; 2]>() * 2 * text.count(b'\n'))?;
    for row in rows.iter() {
        let row = row?;
        let id = |column: usize| row.cells.get(column)?.parse::<u32>().ok().map(u64::from);
        let ends = id(0).zip(id(1)).ok_or_else(|| {
            text.error(
                row.line,
                format_args!("expected the numbers of two nodes, but got {}", quote(row.raw)),
            )
        })?;
        edges.push(ends);
        builder.weighted += usize::from(row.filled() > 2);
    }
    let mut offset = 0;
    if kind == "bip" {
        let counts_from_zero = edges.iter().any(|&(_, right)| right == 0);
        offset =
            edges.iter().map(|&(left, _)| left).max().unwrap_or(0) + u64::from(counts_from_zero);
        builder.remarks.notes.push(format!(
            "added {offset} to the ids of the second side of this bipartite network"
        ));
    }
    for (left, right) in edges {
        builder.join_ids([left, right + offset].map(|id| id.to_string().into()))?;
    }
    builder.declare_directed(kind == "asym");
    Ok(builder)
}
