//! The first lines that give a file's format away.

use super::{GraphFormat, dot, gml, graphml, matrix_market, pajek, plain};
use crate::error::Result;
use crate::input::Text;

/// The format that the file's first lines announce, or an error if that is one that is not read.
pub(super) fn announced(text: &Text) -> Result<Option<GraphFormat>> {
    let start = text.content.trim_start();
    let banners = [
        (matrix_market::recognises(start), GraphFormat::MatrixMarket),
        (plain::is_konect(start), GraphFormat::Konect),
        (graphml::recognises(start), GraphFormat::Graphml),
        (text.is_json(), GraphFormat::NodeLink),
        (pajek::recognises(text), GraphFormat::Pajek),
        // DOT may hold a `graph [` too.
        (dot::recognises(start), GraphFormat::Dot),
        (gml::recognises(start), GraphFormat::Gml),
    ];
    let format = banners.into_iter().find_map(|(is_found, format)| is_found.then_some(format));
    match unread_format(text).filter(|_| format.is_none()) {
        Some(name) => Err(text.unread_format(name, GraphFormat::EXPORT)),
        None => Ok(format),
    }
}

fn unread_format(text: &Text) -> Option<&'static str> {
    let is_comment =
        |line: &str| line.starts_with(['#', '%']) || line == "c" || line.starts_with("c ");
    let (_, first) = text.filled_lines().find(|(_, line)| !is_comment(line))?;
    let words =
        Vec::from_iter(first.split([' ', '\t', '=', ',']).filter(|word| !word.is_empty()).take(5));
    Some(match words[..] {
        ["p", "edge" | "edges" | "col" | "sp" | "max" | "min" | "tw" | "cep", _, _] => "DIMACS",
        ["LEDA.GRAPH"] => "LEDA",
        ["DL" | "dl"] | ["DL" | "dl", "N" | "n" | "NR" | "nr", _, ..] => "UCINET's DL",
        ["graph" | "flowchart", "TD" | "TB" | "LR" | "RL" | "BT"] => "Mermaid",
        _ if first.starts_with("nodedef>") => "GDF",
        _ if first.starts_with("(tlp") => "Tulip's TLP",
        _ if first.starts_with(">>") && first.contains("6<<") => "graph6",
        _ if first.to_lowercase().starts_with("*node") => "VNA or Network Workbench",
        _ => return None,
    })
}
