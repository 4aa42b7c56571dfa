//! Node-link JSON, as NetworkX and D3 write it.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::Value;

use super::builder::GraphBuilder;
use crate::error::Result;
use crate::ids::{canonical, integer, is_padded};
use crate::input::Text;
use crate::spelling::tidy;
use crate::wording::clip;

/// Peak bytes for each object or entry of a list.
const BYTES_PER_VALUE: usize = 300;

#[derive(Deserialize)]
struct File {
    #[serde(default)]
    directed: Value,
    nodes: Vec<Value>,
    edges: Option<Vec<Value>>,
    links: Option<Vec<Value>>,
    /// NetworkX's other layout: a list of neighbours for each node.
    adjacency: Option<Vec<Vec<Value>>>,
}

/// The keys of an edge's two ends. If an edge has both pairs, the second is only its attributes.
const END_KEYS: [[&str; 2]; 2] = [["source", "target"], ["from", "to"]];

pub(super) fn read(text: &Text) -> Result<GraphBuilder<'_>> {
    if !text.content.trim_start().starts_with('{') {
        return Err(text.refusal(format_args!("this is not a JSON object; {WANTED}")));
    }
    text.require_memory(BYTES_PER_VALUE * (text.count(b'{') + text.count(b',')))?;
    let file: File = serde_json::from_str(&text.content).map_err(|cause| {
        let problem = clip(&cause.to_string());
        text.error(cause.line(), format_args!("{problem}; {WANTED}"))
    })?;

    let mut builder = GraphBuilder::new(text);
    file.directed.as_bool().into_iter().for_each(|it| builder.declare_directed(it));
    let ids = ids(&file.nodes);
    for (node, id) in file.nodes.iter().zip(&ids) {
        let number = builder.declare(id.clone().into(), 0)?;
        let label = ["label", "name"].into_iter().find_map(|key| node.get(key));
        label.into_iter().for_each(|label| builder.label(number, spelling(label).into()));
    }
    let ends = match (file.edges.as_ref().or(file.links.as_ref()), &file.adjacency) {
        (Some(links), _) => {
            let is_weighted = |link: &&Value| link.get("weight").or(link.get("value")).is_some();
            builder.weighted = links.iter().filter(is_weighted).count();
            link_ends(links, &ids).map_err(|place| {
                text.refusal(format_args!("edge {} lacks an end; {WANTED}", place + 1))
            })?
        }
        (None, Some(lists)) if lists.len() == ids.len() => {
            let ends = |(id, list): (&String, &Vec<Value>)| {
                Vec::from_iter(list.iter().map(|other| [id.clone(), end(other)]))
            };
            ids.iter().zip(lists).flat_map(ends).collect()
        }
        (None, _) => return Err(text.refusal(format_args!("it has no list of edges; {WANTED}"))),
    };
    builder.join_declared(ends.into_iter().map(|ends| (0, ends.map(Cow::Owned))).collect())?;
    Ok(builder)
}

const WANTED: &str = "node-link JSON has `nodes` with an `id` each, and `edges` or `links` with a `source` and a `target`";

/// Each node's `id`, or else its `name`, or else its place in the list.
fn ids(nodes: &[Value]) -> Vec<String> {
    let under = |key: &str| nodes.iter().map(|node| node.get(key).map(spelling)).collect();
    let bare = || nodes.iter().map(|node| (!node.is_object()).then(|| spelling(node))).collect();
    let found: Option<Vec<String>> = under("id");
    found
        .or_else(|| under("key"))
        .or_else(|| under("name").filter(|names: &Vec<String>| crate::ids::are_distinct(names)))
        .or_else(bare)
        .unwrap_or_else(|| (0..nodes.len()).map(|place| place.to_string()).collect())
}

/// Each link's two ids, or the place of one that lacks them.
///
/// D3 may give a node's place in the list for its id, which is safe to assume only if no id could be such a place.
fn link_ends(links: &[Value], ids: &[String]) -> Result<Vec<[String; 2]>, usize> {
    let are_words = ids.iter().all(|id| is_padded(id) || integer(id).is_none());
    let id = |value: &Value| {
        let place =
            value.as_u64().filter(|_| are_words).and_then(|place| usize::try_from(place).ok());
        place.and_then(|place| ids.get(place).cloned()).unwrap_or_else(|| end(value))
    };
    let ends = |link: &Value| {
        END_KEYS
            .iter()
            .find_map(|[source, target]| Some([link.get(source)?, link.get(target)?].map(id)))
    };
    links.iter().enumerate().map(|(place, link)| ends(link).ok_or(place)).collect()
}

/// An end may be the node itself.
fn end(value: &Value) -> String {
    spelling(value.get("id").unwrap_or(value))
}

fn spelling(value: &Value) -> String {
    match value {
        Value::String(text) => tidy(text).into_owned(),
        other => canonical(&other.to_string()).into_owned(),
    }
}
