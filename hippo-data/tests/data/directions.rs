//! The directions of a file's edges, and the directed families.

use hippo_data::{Network, Result, Topology};

use crate::{graph, graph_with, refused};

const CYCLE: [(usize, usize); 3] = [(0, 1), (1, 2), (2, 0)];

fn directed(text: &str) -> Result<Network> {
    graph_with(text, |reader| reader.directed = true)
}

fn arcs(text: &str) -> Vec<(usize, usize)> {
    directed(text).unwrap_or_else(|cause| panic!("{text}: {cause}")).graph.arcs().collect()
}

fn gml(head: &str) -> String {
    let edges = CYCLE.map(|(a, b)| format!("node [ id {a} ] edge [ source {a} target {b} ]"));
    format!("graph [ {} {head} ]", edges.join(" "))
}

fn graphml(default: &str, first_edge: &str) -> String {
    format!(
        r#"<graphml><graph edgedefault="{default}"><node id="0"/><node id="1"/><node id="2"/>
        <edge source="0" target="1" {first_edge}/><edge source="1" target="2"/><edge source="2" target="0"/></graph></graphml>"#
    )
}

fn node_link(is_directed: bool) -> String {
    let links = CYCLE.map(|(a, b)| format!(r#"{{"source": {a}, "target": {b}}}"#)).join(",");
    format!(
        r#"{{"directed": {is_directed}, "nodes": [{{"id": 0}}, {{"id": 1}}, {{"id": 2}}], "links": [{links}]}}"#
    )
}

#[test]
fn an_arc_goes_from_its_first_node_to_its_second() {
    for text in [
        "0 1\n1 2\n2 0\n",
        "target,source\n1,0\n2,1\n0,2\n",
        "a -> b\nb -> c\nc -> a\n",
        ",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n2 3\n3 1\n",
        "%%MatrixMarket matrix array real general\n3 3\n0\n0\n1\n1\n0\n0\n0\n1\n0\n",
        "% asym unweighted\n1 2\n2 3\n3 1\n",
        "*Vertices 3\n*Arcs\n1 2\n2 3\n3 1\n",
        "digraph { 0 -> 1 -> 2 -> 0 }",
        &gml("directed 1"),
        &graphml("directed", ""),
        &node_link(true),
    ] {
        assert_eq!(arcs(text), CYCLE, "{text}");
        assert!(!graph(text).unwrap().graph.is_directed());
    }
}

#[test]
fn an_edge_that_its_file_calls_undirected_goes_both_ways() {
    for text in [
        ",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1\n3 2\n3 1\n",
        "% sym unweighted\n1 2\n2 3\n3 1\n",
        "*Vertices 3\n*Edges\n1 2\n2 3\n3 1\n",
        "graph { 0 -- 1 -- 2 -- 0 }",
        &gml(""),
        &graphml("undirected", ""),
        &node_link(false),
    ] {
        assert_eq!(arcs(text).len(), 6, "{text}");
    }
    for mixed in
        ["*Vertices 3\n*Edges\n1 2\n*Arcs\n2 3\n3 1\n", &graphml("directed", r#"directed="false""#)]
    {
        assert_eq!(arcs(mixed), [(0, 1), (1, 0), (1, 2), (2, 0)], "{mixed}");
    }
}

#[test]
fn a_graph_must_be_strongly_connected() {
    const WITH_A_SINK: &str = "0 1\n1 2\n2 0\n2 3\n";
    refused(directed(WITH_A_SINK), &["not strongly connected", "\"3\""]);
    let core = graph_with(WITH_A_SINK, |reader| {
        (reader.directed, reader.largest_component) = (true, true)
    });
    assert_eq!(Vec::from_iter(core.unwrap().graph.arcs()), CYCLE);
}

#[test]
fn the_directed_families_have_their_arcs() {
    assert_eq!(Vec::from_iter(Topology::Ring.generate_directed(3, 0).unwrap().arcs()), CYCLE);
    let random = Topology::ErdosRenyi(0.2).generate_directed(100, 0).unwrap();
    let (arcs, both_ways) = (random.arcs().count(), random.two_way_part().edge_count());
    // The means are 1,980 and 198, and these are four standard deviations.
    assert!(arcs.abs_diff(1980) < 160 && both_ways.abs_diff(198) < 56, "{arcs} and {both_ways}");
    assert!(
        Topology::Star.generate_directed(5, 0).unwrap_err().to_string().contains("ring or er:P")
    );
}
