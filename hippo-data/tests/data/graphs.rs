use hippo_core::Graph;
use hippo_data::GraphFormat;

use crate::{graph, graph_with, noted, refused};

/// A triangle with a tail, so that a wrong order of agents shows.
fn kite() -> Graph {
    Graph::new(4, [(0, 1), (1, 2), (0, 2), (2, 3)]).unwrap()
}

#[test]
fn every_spelling_gives_the_same_graph() {
    for text in [
        "0 1\n1 2\n0 2\n2 3\n",
        "https://example.org/kite\n# Nodes: 4\n# From\tTo\n900\t70\r\n8 70\r\n-5\t8\r\n70\t-5\r\n70\t900\r\n8\t8",
        "The kite graph\n% konect\n0 1 0,5\n1 2 1,5 # heavy\n0 2 2\n2 3 1e3\n",
        "0 1 {}\n1 2 {'weight': 2, 'via': 'a, b'}\n0 2 {}\n2 3 {'weight': 1}\n",
        "0.0e+00 1.0e+00\n1.0 2.0\n+0 2\n2 3\n",
        "ann bob\nbob cy\nann cy\ncy di\n",
        "Source;Target\nNew York;Los Angeles\nLos Angeles;Rome\nNew York;Rome\nRome;Oslo\n;\n",
        "New York\tLos Angeles\t3\nLos Angeles\tRome\t4\nNew York\tRome\t5\nRome\tOslo\t6\n",
        "\"a, b\",c\nc,d\n\"a, b\",d\nd,e\n",
        "i,j\n0,1\n1,2\n0,2\n2,3\n",
        "one,other,km\na,b,1\nb,c,2\na,c,3\nc,d,4\n",
        "Id,Type,Source,Target\n7,x,0,1\n8,x,1,2\n9,x,0,2\n10,x,2,3\n",
        ",p,q\n0,0,1\n1,1,2\n2,0,2\n3,2,3\n",
        "%%MatrixMarket matrix coordinate real general\n% note\n4 4 6\n1 2 1\n2 3 .5\n3 1 -1\n3 4 2\n4 4 9\n1 4 0\n",
        "%%MatrixMarket matrix coordinate real symmetric\n4 4 4\n2 1 1.0D+00\n3 2 2.5d-01\n3 1 1\n4 3 1\n",
        "graph [ node [ id +1 ID 7 ] node [ id 02 ] node [ id 3 ] node [ id 4 ] edge [ source 1 target 2 Source 4 ]
         edge [ source 2 target 3 ] edge [ source 3 target 1 ] edge [ source 3 target 4 ] ]",
        "0 - 1\n1 - 2\n0 - 2\n2 - 3\n",
        " source target\n0 0 1\n1 1 2\n2 0 2\n3 2 3\n",
        "u,v\na,b\nb,c\na,c\nc,d\n",
        "p q 1 2020\nq r 2 2021\np r 1 2020\nr s 4 2022\n",
        "0-1\n1-2\n0-2\n2-3\n",
        "a <-> b;\nb <-> c;\na <-> c;\nc <-> d;\n",
        "a--1,a--2\na--2,a--3\na--1,a--3\na--3,a--4\n",
        "0: [1, 2]\n1: [2]\n2: [3]\n3: []\n",
        "node,neighbours\n0,\"1,2\"\n1,\"0,2\"\n2,\"0,1,3\"\n3,2\n",
        "4\n0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n",
        ";a;b;c;d\na;;0,5;0,5;\nb;0,5;;0,5;\nc;0,5;0,5;;1\nd;;;1;\n",
        ",d,c,b,a\na,False,True,True,False\nb,False,True,False,True\nc,True,False,True,True\nd,False,True,False,False\n",
        "\"V1\" \"V2\" \"V3\" \"V4\"\n\"1\" 0 1 1 0\n\"2\" 1 0 1 0\n\"3\" 1 1 0 1\n\"4\" 0 0 1 0\n",
        "*Network kite\n*Vertices 4\n*Arcs :1 \"x\"\n1 2 0.5\n*Edgeslist\n3 1 2 4\n*Partition p\n*Vertices 4\n1\n1\n2\n2\n",
        "/* a */ graph { node [shape=box]; rankdir=LR // b\n a:n -- \"b\" [w=1e-05]; subgraph s { a, b } -- <c> -- d }",
        r#"{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}, {"name": "d"}], "links": [{"source": 0, "target": 1},
         {"source": 1, "target": 2}, {"source": 0, "target": 2}, {"source": "c", "target": "d"}]}"#,
        r#"{"nodes": [{"id": [0, 0]}, {"id": 7}, {"id": "c"}, {"id": 2}], "adjacency": [[{"id": 7}, {"id": "c"}], [{"id": "c"}], [{"id": 2}], []]}"#,
        "%MatrixMarket\n4 4 4\n2 1\n3 2\n3 1\n4 3\n",
        "Creator \"a [b]\" graph[ directed 1 edge[source 9 target 7] # late\n node[id 9 graphics[id 1]] node[id 7]
         node[id 2] node[id 5] edge[source 2 target 5] edge[target 7 source 5 value 2] edge[source 2 target 7]]",
        "<?xml version='1.0'?><!-- <node id='no'/> --><g:graphml xmlns:g='x'><g:graph><node id='a&amp;b'/>
         <node id='n10'><data><node id='drawn'/></data></node><node id='n2'/><node id='n1'/>
         <edge source='a&#38;b' target='n10'/><edge source='n10' target='n2'/>
         <edge source='n2' target='a&amp;b'/><edge source='n2' target='n1'></edge></g:graph></g:graphml>",
    ] {
        let read = graph(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(read.graph, kite(), "{text:?}");
    }
}

#[test]
fn what_is_dropped_is_noted() {
    let notes = graph("u v w\n5 7 1\n7 5 2\n7 7 3\n7 9 4\n").unwrap().notes;
    for part in
        ["3 nodes and 2 edges", "line 1", "merged 1 ", "1 self-loop", "of 4 edges", "5 to 9"]
    {
        noted(&notes, part);
    }
    noted(&graph("1 2\n2 3O\n").unwrap().notes, "\"3O\" is not an integer");
}

#[test]
fn the_largest_component_keeps_the_order_of_its_ids() {
    let text = "1 2\n30 40\n10 20\n20 30\n10 30\n";
    refused(graph(text), &["sizes 4, 2", "‹largest_component = true›"]);
    let largest = graph_with(text, |reader| reader.largest_component = true).unwrap();
    assert_eq!(largest.graph, kite());
    assert_eq!(largest.ids, ["10", "20", "30", "40"]);
}

#[test]
fn a_line_of_sizes_is_not_guessed_at() {
    let text = "4 4\n0 1\n1 2\n0 2\n2 3\n";
    refused(graph(text), &["line 1", "‹graph_header = true›"]);
    assert_eq!(graph_with(text, |reader| reader.graph_header = Some(true)).unwrap().graph, kite());
}

#[test]
fn what_is_not_a_list_of_edges_is_refused() {
    let graphml =
        |body: &str| format!("<graphml><graph>\n<node id='a'/>\n{body}</graph></graphml>");
    let cases: [(String, &[&str]); 22] = [
        ("0 1\n2\n".into(), &["line 2", "two node ids"]),
        ("0 1 2 3\n1 2\n".into(), &["line 2", "one edge a line"]),
        ("0 1 1\n1 0 1\n1 1 0\n0 1 1\n1 0 0\n".into(), &["adjacency matrix"]),
        ("Oslo Rome\nRome New York\n".into(), &["line 2", "\"York\""]),
        ("# nothing\n".into(), &["no nodes"]),
        ("%%MatrixMarket\n3 3 3\n1 2\n2 3\n".into(), &["line 2", "3 entries, but 2"]),
        ("%%MatrixMarket\n2 2 1\n0 1\n".into(), &["line 3", "from 1 to 2"]),
        ("%%MatrixMarket\n2 3 1\n1 2\n".into(), &["square"]),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n".into(), &["too few"]),
        ("%%MatrixMarket\n4000000000 4000000000 1\n1 2\n".into(), &["limit of 100000000 nodes"]),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]".into(), &["line 3", "twice"]),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]".into(), &["line 3", "\"2\""]),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 ] ]".into(), &["line 3", "no target"]),
        ("graph [\nnode [ id 1 ]\n".into(), &["line 1", "never closed"]),
        ("graph [ node [ id 1 ] ]\nnode [ id 2 ]".into(), &["line 2", "outside"]),
        (format!("graph [ {}", "a [ ".repeat(100_000)), &["256 levels"]),
        (graphml("<edge source='a' target='b'/>"), &["line 3", "\"b\""]),
        (graphml("<hyperedge/>"), &["line 3", "hyperedge"]),
        (graphml("<node id='b'><graph/></node>"), &["line 3", "nested"]),
        (graphml(&"<a>".repeat(100_000)), &["256 levels"]),
        ("<graphml><graph>\n<node id='a'/>".into(), &["line 2", "cut short"]),
        ("<?xml version='1.0'?><gexf/>".into(), &["this is GEXF"]),
    ];
    cases.iter().for_each(|(text, parts)| refused(graph(text), parts));
}

#[test]
fn rows_that_only_parse_as_edges_give_no_graph() {
    for (text, cause) in [
        ("c note\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("e 1 2\ne 2 3\ne 1 3\n", "hardly a node"),
        ("1 to 2\n2 to 3\n1 to 3\n", "hardly a node"),
        ("graph TD\nA --> B\nB --> C\n", "Mermaid"),
        ("DL n=3\nformat = edgelist1\ndata:\n1 2\n2 3\n", "UCINET"),
        ("1 First\n2 Second\n3 Third\n#\n1 2\n2 3\n", "Trivial Graph Format"),
        ("nodes 4\n1 2\n2 3\n3 4\n", "unlike the edges"),
        ("1,2\n2,3\n3,NA\n1,4\n", "missing value"),
        ("(0, 1)\n(1, 2)\n(0, 2)\n", "brackets"),
        ("[[0, 1], [1, 2]]", "node-link"),
        ("0 -- 1 -- 2\n2 -- 3 -- 4\n", "punctuation"),
        ("0.5 0 1\n0.5 1 2\n", "looks like a weight"),
        ("a,b,1\na,c,0\nb,c,1\n", "weight of 0"),
        ("from,to,w\na,b,2\na,c,0\nb,c,3\n", "weight of 0"),
        ("5 4\n1 2\n1 3\n2 4\n3 5\n", "numbers of nodes and edges"),
        (",x,y,z\na,1,0,1\nb,1,1,0\nc,0,1,1\nd,1,0,0\n", "zeros and ones"),
        (
            ",0,1,2,3,\n0,0,3,0,0,\n1,3,0,2,0,\n2,0,2,0,5,\n3,0,0,5,0,\n4,7,0,0,1,\n",
            "adjacency matrix",
        ),
        (",,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", "adjacency matrix"),
        ("source,1,2,3\n0,1,1,1\n1,0,1,1\n2,0,0,1", "along both sides"),
        (",B,C,D\nA,1,1,1\nB,0,1,1\nC,0,0,1", "along both sides"),
        (",A,B,C,Total\nA,0,1,0,1\nB,1,0,1,2\nC,0,1,0,1", "no totals"),
        (",A,B,C,All\nA,0,1,0,1\nB,1,0,1,2\nC,0,1,0,1\nAll,1,2,1,4", "margin of totals"),
        ("-1 -1 0 0 0\n1 0 -1 0 0\n0 0 1 -1 0\n0 0 0 1 -1\n0 1 0 0 1\n", "unlike an edge"),
        ("IheA@GUAo", "no nodes"),
        ("node,neighbours\nA,\"B,C\"\nB,A\nC,A", "is a list"),
        ("Von;Nach\na;b\nb;c", "‹graph_header = true› if"),
        ("4\n1 2\n2 3\n3 4\n4 1", "‹graph_header = true›"),
        ("graph { site-1 -- site-2 }", "needs quotes"),
        ("4 4\n2 3\n1 3\n1 2 4\n2\n", "METIS"),
        ("graph { a -- b }\ngraph { c }", "one graph a file"),
        ("graph { node-1 -- node-2 }", "needs quotes"),
        ("graph { a -- b", "cut short"),
        (&format!("graph {{ {}", "{".repeat(100_000)), "256 levels"),
        (&format!("{{\"nodes\": {}", "[".repeat(100_000)), "recursion limit"),
        ("*Vertices 3\n*Edges\n1 4\n", "from 1 to 3"),
        ("*Vertices 4000000000\n", "limit of 100000000 nodes"),
    ] {
        refused(graph(text), &[cause]);
    }
}

#[test]
fn naming_the_edge_list_does_not_make_one_of_another_format() {
    for (text, advice) in [
        ("*Vertices 3\n*Edges\n1 2\n2 3\n", "‹graph_format›"),
        ("% bip unweighted\n1 1\n1 2\n", "‹graph_format›"),
        ("5 5\n2 5\n1 3\n2 4\n3 5\n1 4\n", "‹graph_format = metis›"),
        ("0 1 1\n1 0 0\n1 0 0\n", "‹graph_format = matrix›"),
    ] {
        refused(
            graph_with(text, |reader| reader.graph_format = Some(GraphFormat::EdgeList)),
            &[advice],
        );
    }
}

#[test]
fn the_sides_of_a_bipartite_network_stay_apart() {
    let path = Graph::new(4, [(0, 2), (0, 3), (1, 3)]).unwrap();
    for text in ["% bip unweighted\n% 3 2 2\n1 1\n1 2\n2 2\n", "*Vertices 4 2\n*Matrix\n1 1\n0 1\n"]
    {
        assert_eq!(graph(text).unwrap().graph, path);
    }
}

#[test]
fn labels_follow_their_nodes() {
    for text in [
        "graph [ node [ id 5 label \"Troms&#248;\" ] node [ id 9 label \"far\" ] node [ id 2 label \"Oslo\" ] edge [ source 5 target 2 ] ]",
        "graph { 5 [label=\"Tromsø\"]; 9 [label=far]; 2 [label=Oslo]; 5 -- 2 }",
        "<graphml><key id='d' attr.name='name'/><graph><node id='5'><data key='d'>Tromsø</data></node><node id='9'><data key='d'>far</data></node>
         <node id='2'><data key='d'>Oslo</data></node><edge source='5' target='2'/></graph></graphml>",
    ] {
        assert_eq!(graph_with(text, |reader| reader.largest_component = true).unwrap().labels, ["Oslo", "Tromsø"]);
    }
}

#[test]
fn a_first_column_that_repeats_far_down_numbers_no_rows() {
    let spoke = |node: usize| format!("{node} {} {}\n", (node + 7) % 150, 1000);
    let text = String::from_iter((0..150).chain([3]).map(spoke));
    assert_eq!(graph(text).unwrap().graph.agents(), 150);
}
