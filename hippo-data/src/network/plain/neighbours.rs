//! Lists whose line k holds the neighbours of node k: METIS, and the same without its first line.

use super::Fit;
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::ids::{integer, place};
use crate::input::Text;
use crate::network::builder::GraphBuilder;
use crate::wording::{miscounted, quote};

/// The first line of a METIS file.
struct Sizes {
    nodes: usize,
    edges: usize,
    /// The numbers before a line's neighbours: the node's size and weights.
    leading: usize,
    has_edge_weights: bool,
}

impl Sizes {
    fn parse(line: &str) -> Option<Self> {
        let numbers: Vec<usize> =
            line.split_whitespace().take(5).map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let (nodes, edges, code, weights) = match numbers[..] {
            [nodes, edges] => (nodes, edges, 0, 1),
            [nodes, edges, code] | [nodes, edges, code, 0] => (nodes, edges, code, 1),
            [nodes, edges, code, weights] => (nodes, edges, code, weights),
            _ => return None,
        };
        // The code's three digits say whether there are sizes, node weights and edge weights.
        let [sized, weighted, edge_weights] = [code / 100, code / 10 % 10, code % 10];
        (sized.max(weighted).max(edge_weights) <= 1 && nodes > 0).then(|| Self {
            nodes,
            edges,
            leading: sized.saturating_add(weighted * weights),
            has_edge_weights: edge_weights == 1,
        })
    }
}

/// A blank line is a node with no neighbours, so only comments are left out.
fn metis_lines(text: &Text) -> impl Iterator<Item = (usize, &str)> + Clone {
    let lines = text.lines().filter(|(_, content)| !content.trim_start().starts_with(['%', '#']));
    lines.skip_while(|(_, content)| content.trim().is_empty())
}

pub(super) fn read_metis<'a>(rows: &Rows<'a>) -> Result<(GraphBuilder<'a>, Fit)> {
    let text = rows.text;
    let mut lines = metis_lines(text);
    let (size_line, first) = lines.next().unwrap_or((1, ""));
    let sizes = Sizes::parse(first).ok_or_else(|| {
        text.error(
            size_line,
            format_args!("expected the numbers of nodes and edges, but got {}", quote(first)),
        )
    })?;
    let nodes = sizes.nodes;
    let miscount = |announced: usize, noun: &str, found: &str| {
        text.error(size_line, miscounted(announced, noun, found))
    };
    if lines.clone().skip(nodes).any(|(_, content)| !content.trim().is_empty()) {
        return Err(miscount(nodes, "nodes", "more lines"));
    }
    if lines.clone().take(nodes).count() < nodes {
        return Err(miscount(nodes, "nodes", "fewer lines"));
    }

    let mut builder = GraphBuilder::numbered(text, nodes)?;
    for (node, (line, content)) in lines.take(nodes).enumerate() {
        let words = content.split_whitespace().skip(sizes.leading);
        for word in words.step_by(1 + usize::from(sizes.has_edge_weights)) {
            let neighbour = place(word, nodes).ok_or_else(|| {
                text.error(
                    line,
                    format_args!("expected a node from 1 to {nodes}, but got {}", quote(word)),
                )
            })?;
            builder.join([node, neighbour])?;
        }
    }
    require_symmetry(&mut builder, text)?;
    if builder.edges.len() != sizes.edges {
        return Err(miscount(sizes.edges, "edges", &builder.edges.len().to_string()));
    }
    builder.weighted = if sizes.has_edge_weights { sizes.edges } else { 0 };
    let fit = if sizes.edges > 0 { Fit::Certain } else { Fit::Unlikely };
    Ok((builder, fit))
}

/// What is wrong with a file that has the outline of METIS, and is no edge list.
pub(super) fn flaw_in_metis(rows: &Rows<'_>) -> Option<Error> {
    let mut lines = metis_lines(rows.text).filter(|(_, content)| !content.trim().is_empty());
    let sizes = Sizes::parse(lines.next()?.1)?;
    let has_lists = lines.clone().any(|(_, content)| content.split_whitespace().count() != 2);
    let has_outline = sizes.edges >= sizes.nodes - 1
        && sizes.nodes > 2
        && has_lists
        && lines.count() == sizes.nodes;
    let flaw = read_metis(rows).err().filter(|_| has_outline)?;
    Some(flaw.reworded(|cause| format!("this looks like METIS, but {cause}")))
}

/// Nodes count from 0 if a 0 occurs, and otherwise from 1.
pub(super) fn read<'a>(rows: &Rows<'a>) -> Result<(GraphBuilder<'a>, Fit)> {
    read_from(rows, 0).or_else(|_| read_from(rows, 1)).map(|builder| (builder, Fit::Strong))
}

fn read_from<'a>(rows: &Rows<'a>, base: i128) -> Result<GraphBuilder<'a>> {
    let text = rows.text;
    let mut builder = GraphBuilder::new(rows.text);
    let most_nodes = text.count(b'\n') + 1;
    // How often the lines so far name each node. It ends a wrong guess at the format early.
    let mut mentions = std::collections::HashMap::new();
    for (node, row) in rows.iter().enumerate() {
        let row = row?;
        builder.node((node as i128 + base).to_string().into())?;
        let mut earlier = 0;
        for cell in row.cells.iter().filter(|cell| !cell.is_empty()) {
            let neighbour =
                integer(cell).and_then(|id| usize::try_from(id.checked_sub(base)?).ok());
            let neighbour = neighbour
                .filter(|&other| other != node && other < most_nodes)
                .ok_or_else(|| {
                    text.error(
                        row.line,
                        format_args!("{} is not the number of another line", quote(cell)),
                    )
                })?;
            builder.join([node, neighbour])?;
            if neighbour < node {
                earlier += 1;
            } else {
                *mentions.entry(neighbour).or_insert(0) += 1;
            }
        }
        if mentions.remove(&node).unwrap_or(0) != earlier {
            return Err(one_sided(text));
        }
    }
    require_symmetry(&mut builder, text).map(|()| builder)
}

/// Keeps each edge once, if both of its ends list it.
fn require_symmetry(builder: &mut GraphBuilder<'_>, text: &Text) -> Result<()> {
    if builder.loops() > 0 || !builder.is_symmetric() {
        return Err(one_sided(text));
    }
    builder.edges.retain(|[a, b]| a < b);
    Ok(())
}

fn one_sided(text: &Text) -> Error {
    text.refusal("some node lists itself, or a neighbour that does not list it; in this format both ends list each edge")
}
