//! A graph in any format is read as itself or refused, and advice leads to it.

use std::collections::BTreeSet;

use hippo_data::{GraphFormat, Network};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use crate::properties::seeded;
use crate::writers::{Drawing, STYLES, Style, drawings};
use crate::{graph, graph_with};

fn is_same(read: &Network, drawing: &Drawing, style: &Style) -> bool {
    let edges = |graph: &hippo_core::Graph, name: &dyn Fn(usize) -> String| {
        BTreeSet::from_iter(graph.edges().map(|(a, b)| BTreeSet::from([name(a), name(b)])))
    };
    read.graph == drawing.graph
        || style.has_names
            && edges(&read.graph, &|node| read.ids[node].clone())
                == edges(&drawing.graph, &|node| drawing.name(node))
}

/// The formats that a message offers.
fn offers(message: &str) -> Vec<GraphFormat> {
    let names = message.split("‹graph_format = ").skip(1).filter_map(|rest| rest.split('›').next());
    names.map(|name| name.parse().unwrap()).collect()
}

/// Whether it was read at once. If it is refused, some flag that the message names must give the graph.
fn check(drawing: &Drawing, style: &Style) -> Result<bool, String> {
    let text = (style.write)(drawing);
    let judge = |read: Network| match is_same(&read, drawing, style) {
        true => Ok(()),
        false => Err(format!("{}: {text:?} gave {:?}", style.name, read.notes)),
    };
    let message = match graph(&text) {
        Ok(read) => return judge(read).map(|()| true),
        Err(refusal) => refusal.to_string(),
    };
    let follow = |format: Option<GraphFormat>, header| {
        graph_with(&text, |reader| (reader.graph_format, reader.graph_header) = (format, header))
    };
    let formats = offers(&message).into_iter().map(|format| follow(Some(format), None));
    let headers = [false, true].into_iter().filter(|_| message.contains("‹graph_header"));
    let mut outcomes = formats.chain(headers.map(|header| follow(None, Some(header))));
    match outcomes.any(|read| read.is_ok_and(|read| judge(read).is_ok())) {
        true => Ok(false),
        false => Err(format!("{}: {text:?} was refused with no way on: {message}", style.name)),
    }
}

#[test]
fn a_graph_in_any_format_is_read_as_itself_or_refused_with_a_way_to_it() {
    let mut runner = TestRunner::new(seeded(400));
    let cases = runner.config().cases;
    let drawings =
        Vec::from_iter((0..cases).map(|_| drawings().new_tree(&mut runner).unwrap().current()));
    let mut faults = Vec::new();
    for style in STYLES {
        let outcomes = Vec::from_iter(drawings.iter().map(|drawing| check(drawing, style)));
        let read = outcomes.iter().filter(|outcome| **outcome == Ok(true)).count();
        let mut own = Vec::from_iter(outcomes.into_iter().filter_map(Result::err));
        println!("{}: {read} of {cases} read at once, {} faults", style.name, own.len());
        own.sort_by_key(String::len);
        own.dedup();
        faults.extend(own.into_iter().take(3));

        // Many files of these two formats are good edge lists too.
        let is_ambiguous =
            [GraphFormat::NumberedEdgeList, GraphFormat::NeighbourList].contains(&style.format);
        if !is_ambiguous && 10 * read < 9 * drawings.len() {
            faults.push(format!("{}: only {read} of {cases} were read at once", style.name));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
