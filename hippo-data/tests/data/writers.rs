//! Random graphs, written as the usual tools write them.

use hippo_core::Graph;
use hippo_data::GraphFormat;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

/// A graph with a name for each node and a weight for each pair.
#[derive(Debug, Clone)]
pub struct Drawing {
    pub graph: Graph,
    naming: Naming,
    weights: Vec<f64>,
    separator: &'static str,
}

#[derive(Debug, Clone, Copy)]
enum Naming {
    FromZero,
    FromOne,
    Spaced,
    Words,
}

/// One way to write a graph.
pub struct Style {
    pub name: &'static str,
    pub format: GraphFormat,
    /// Whether the file has the nodes' names, and not only their order.
    pub has_names: bool,
    pub write: fn(&Drawing) -> String,
}

/// Trees with more edges, and the regular graphs whose files look most alike.
fn graphs() -> impl Strategy<Value = Graph> {
    let random = (vec(any::<Index>(), 1..12), vec(any::<(Index, Index)>(), 0..12)).prop_map(
        |(parents, extra)| {
            let agents = parents.len() + 1;
            let tree = (1..).zip(&parents).map(|(child, parent)| (child, parent.index(child)));
            let extra = extra.iter().map(|(a, b)| (a.index(agents), b.index(agents)));
            Graph::new(agents, tree.chain(extra).filter(|(a, b)| a != b)).unwrap()
        },
    );
    let families = ["ring", "path", "star", "complete", "grid", "regular:3"];
    let family = (select(families.to_vec()), 2..12usize, 0..9u64).prop_filter_map(
        "no such graph",
        |(name, agents, seed)| {
            name.parse::<hippo_data::Topology>().ok()?.generate(agents, seed).ok()
        },
    );
    prop_oneof![random, family]
}

pub fn drawings() -> impl Strategy<Value = Drawing> {
    use Naming::*;
    let weights = prop_oneof![
        Just(vec![1.0]),
        vec((1..10).prop_map(f64::from), 1..20),
        vec((1..999).prop_map(|k| f64::from(k) / 100.0), 1..20),
    ];
    (
        graphs(),
        select(vec![FromZero, FromZero, FromOne, Spaced, Words]),
        weights,
        select(vec![" ", ",", "\t", ";"]),
    )
        .prop_map(|(graph, naming, weights, separator)| Drawing {
            graph,
            naming,
            weights,
            separator,
        })
}

fn lines(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| line + "\n").collect()
}

impl Drawing {
    pub fn name(&self, node: usize) -> String {
        match self.naming {
            Naming::FromZero => node.to_string(),
            Naming::FromOne => (node + 1).to_string(),
            Naming::Spaced => (70 * node + 5).to_string(),
            Naming::Words => format!("site_{node}"),
        }
    }

    fn nodes(&self) -> std::ops::Range<usize> {
        0..self.graph.agents()
    }

    fn weight(&self, a: usize, b: usize) -> f64 {
        let is_edge = self.graph.neighbours(a).any(|other| other == b);
        if is_edge { self.weights[(a * b + a + b) % self.weights.len()] } else { 0.0 }
    }

    /// Metropolis weights.
    fn mixing(&self, a: usize, b: usize) -> f64 {
        let share = |b: usize| 1.0 / (1 + self.graph.degree(a).max(self.graph.degree(b))) as f64;
        match () {
            () if a == b => 1.0 - self.graph.neighbours(a).map(share).sum::<f64>(),
            () if self.weight(a, b) > 0.0 => share(b),
            () => 0.0,
        }
    }

    fn row(&self, cells: impl IntoIterator<Item = String>) -> String {
        Vec::from_iter(cells).join(self.separator)
    }

    /// A line for each edge, from its number, its ends' names and its weight. A `|` stands for the separator.
    fn edges(&self, write: impl Fn(usize, String, String, f64) -> String) -> String {
        let line = |(number, (a, b))| write(number, self.name(a), self.name(b), self.weight(a, b));
        lines(self.graph.edges().enumerate().map(line)).replace('|', self.separator)
    }

    fn numbered_edges(&self, write: impl Fn(usize, usize) -> String) -> String {
        lines(self.graph.edges().map(|(a, b)| write(a + 1, b + 1)))
    }

    fn each_node(&self, write: impl Fn(usize) -> String) -> String {
        lines(self.nodes().map(write))
    }

    fn matrix(&self, has_row_names: bool, entry: impl Fn(usize, usize) -> String) -> String {
        self.each_node(|a| {
            let name = has_row_names.then(|| self.name(a));
            self.row(name.into_iter().chain(self.nodes().map(|b| entry(a, b))))
        })
    }

    fn weighted(&self, has_row_names: bool) -> String {
        self.matrix(has_row_names, |a, b| self.weight(a, b).to_string())
    }

    fn names(&self) -> String {
        self.row(self.nodes().map(|node| self.name(node)))
    }

    fn neighbours(&self, node: usize, write: impl Fn(usize) -> String) -> Vec<String> {
        self.graph.neighbours(node).map(write).collect()
    }

    fn sizes(&self) -> String {
        format!("{} {}", self.graph.agents(), self.graph.edge_count())
    }
}

const fn named(name: &'static str, format: GraphFormat, write: fn(&Drawing) -> String) -> Style {
    Style { name, format, has_names: true, write }
}

const fn unnamed(name: &'static str, format: GraphFormat, write: fn(&Drawing) -> String) -> Style {
    Style { name, format, has_names: false, write }
}

pub const STYLES: &[Style] = {
    use GraphFormat::*;
    &[
        named("pairs", EdgeList, |it| it.edges(|_, a, b, _| format!("{a}|{b}"))),
        named("reversed pairs", EdgeList, |it| it.edges(|_, a, b, _| format!("{b}|{a}"))),
        named("both directions", EdgeList, |it| {
            it.edges(|_, a, b, w| format!("{a}|{b}|{w}\n{b}|{a}|{w}"))
        }),
        named("weights", EdgeList, |it| it.edges(|_, a, b, w| format!("{a}|{b}|{w}"))),
        named("reversed with weights", EdgeList, |it| {
            it.edges(|_, a, b, w| format!("{b}|{a}|{w}"))
        }),
        named("weights and times", EdgeList, |it| {
            it.edges(|k, a, b, w| format!("{a}|{b}|{w}|{}", 1990 + k))
        }),
        named("a header", EdgeList, |it| {
            it.row(["source".into(), "target\n".into()])
                + &it.edges(|_, a, b, _| format!("{a}|{b}"))
        }),
        named("a header and weights", EdgeList, |it| {
            format!("from,to,weight\n{}", it.edges(|_, a, b, w| format!("{a},{b},{w}")))
        }),
        named("another header", EdgeList, |it| {
            format!("one,other,km\n{}", it.edges(|_, a, b, w| format!("{a},{b},{w}")))
        }),
        named("dashes", EdgeList, |it| it.edges(|_, a, b, _| format!("{a} -- {b}"))),
        named("glued arrows", EdgeList, |it| it.edges(|_, a, b, w| format!("{a}->{b} {w}"))),
        named("pandas", EdgeList, |it| {
            format!(",0,1\n{}", it.edges(|k, a, b, _| format!("{k},{a},{b}")))
        }),
        named("pandas with weights", EdgeList, |it| {
            format!(",0,1,2\n{}", it.edges(|k, a, b, w| format!("{k},{a},{b},{w}")))
        }),
        named("R", EdgeList, |it| {
            format!("\"V1\" \"V2\"\n{}", it.edges(|k, a, b, _| format!("\"{}\" {a} {b}", k + 1)))
        }),
        named("R without quotes", EdgeList, |it| {
            format!("from to\n{}", it.edges(|k, a, b, _| format!("{} {a} {b}", k + 1)))
        }),
        named("a column of ids", EdgeList, |it| {
            format!("id,u,v,w\n{}", it.edges(|k, a, b, w| format!("{k},{a},{b},{w}")))
        }),
        named("rows from 0", NumberedEdgeList, |it| it.edges(|k, a, b, _| format!("{k}|{a}|{b}"))),
        named("rows from 1", NumberedEdgeList, |it| {
            it.edges(|k, a, b, _| format!("{}|{a}|{b}", k + 1))
        }),
        named("rows and weights", NumberedEdgeList, |it| {
            it.edges(|k, a, b, w| format!("{k}|{a}|{b}|{w}"))
        }),
        named("full lists", AdjacencyList, |it| {
            it.each_node(|a| {
                it.row([it.name(a)].into_iter().chain(it.neighbours(a, |b| it.name(b))))
            })
        }),
        named("NetworkX's lists", AdjacencyList, |it| {
            it.each_node(|a| {
                it.row(
                    [a].into_iter()
                        .chain(it.graph.neighbours(a).filter(|&b| b > a))
                        .map(|b| it.name(b)),
                )
            })
        }),
        named("keys", AdjacencyList, |it| {
            it.each_node(|a| {
                format!("{}: {}", it.name(a), it.neighbours(a, |b| it.name(b)).join(", "))
            })
        }),
        unnamed("neighbours from 0", NeighbourList, |it| {
            it.each_node(|a| it.row(it.neighbours(a, |b| b.to_string())))
        }),
        unnamed("neighbours from 1", NeighbourList, |it| {
            it.each_node(|a| it.row(it.neighbours(a, |b| (b + 1).to_string())))
        }),
        unnamed("a matrix", Matrix, |it| it.weighted(false)),
        unnamed("a mixing matrix", Matrix, |it| {
            it.matrix(false, |a, b| format!("{:.4}", it.mixing(a, b)))
        }),
        unnamed("a triangle", Matrix, |it| {
            it.matrix(false, |a, b| format!("{:.18e}", f64::from(a < b) * it.weight(a, b)))
        }),
        unnamed("a Laplacian", Matrix, |it| {
            it.matrix(false, |a, b| {
                if a == b {
                    it.graph.degree(a).to_string()
                } else {
                    (-i32::from(it.weight(a, b) > 0.0)).to_string()
                }
            })
        }),
        named("a frame", Matrix, |it| {
            format!("{}{}\n{}", it.separator, it.names(), it.weighted(true))
        }),
        named("a frame with a corner", Matrix, |it| {
            format!("node{}{}\n{}", it.separator, it.names(), it.weighted(true))
        }),
        named("R's matrix", Matrix, |it| format!("{}\n{}", it.names(), it.weighted(true))),
        named("column names", Matrix, |it| format!("{}\n{}", it.names(), it.weighted(false))),
        named("row names", Matrix, |it| it.weighted(true)),
        unnamed("METIS", Metis, |it| {
            format!(
                "% note\n{}\n{}",
                it.sizes(),
                it.each_node(|a| it.neighbours(a, |b| (b + 1).to_string()).join(" "))
            )
        }),
        unnamed("METIS with weights", Metis, |it| {
            let list = |a| {
                format!(
                    "3 {}",
                    it.neighbours(a, |b| format!("{} {}", b + 1, it.weight(a, b).ceil())).join(" ")
                )
            };
            format!("{} 011\n{}", it.sizes(), it.each_node(list))
        }),
        unnamed("KONECT", Konect, |it| {
            format!("% sym unweighted\n{}", it.numbered_edges(|a, b| format!("{a}\t{b}")))
        }),
        unnamed("coordinates", MatrixMarket, |it| {
            format!(
                "%%MatrixMarket\n{} {}\n{}",
                it.graph.agents(),
                it.sizes(),
                it.numbered_edges(|a, b| format!("{b} {a}"))
            )
        }),
        unnamed("an array", MatrixMarket, |it| {
            let column = |b| lines((b..it.graph.agents()).map(|a| it.weight(a, b).to_string()));
            format!(
                "%%MatrixMarket matrix array real symmetric\n{0} {0}\n{1}",
                it.graph.agents(),
                it.each_node(column)
            )
        }),
        unnamed("bare Pajek", Pajek, |it| {
            format!(
                "*Vertices {}\n*Edges\n{}",
                it.graph.agents(),
                it.numbered_edges(|a, b| format!("{a} {b}"))
            )
        }),
        named("Pajek", Pajek, |it| {
            let vertices =
                it.each_node(|a| format!("{} \"{}\" 0.0 0.0 ellipse", a + 1, it.name(a)));
            format!(
                "*vertices {}\n{vertices}*matrix\n{}",
                it.graph.agents(),
                it.weighted(false).replace(it.separator, " ")
            )
        }),
        named("GML", Gml, |it| {
            let nodes = it.each_node(|a| format!("node [ id \"{}\" ]", it.name(a)));
            format!(
                "graph [\n{nodes}{}]",
                it.edges(|_, a, b, _| format!("edge [ source \"{a}\" target \"{b}\" ]"))
            )
        }),
        named("GraphML", Graphml, |it| {
            let nodes = it.each_node(|a| format!("<node id='{}'/>", it.name(a)));
            format!(
                "<graphml><graph>{nodes}{}</graph></graphml>",
                it.edges(|_, a, b, _| format!("<edge source='{a}' target='{b}'/>"))
            )
        }),
        named("DOT", Dot, |it| {
            format!(
                "strict graph \"\" {{\n{}}}",
                it.edges(|_, a, b, w| format!("{a} -- \"{b}\" [weight={w}];"))
            )
        }),
        named("DOT with groups", Dot, |it| {
            format!(
                "digraph {{ graph [rankdir=LR]\n{}}}",
                it.each_node(|a| format!(
                    "{} -> {{{}}}",
                    it.name(a),
                    it.neighbours(a, |b| it.name(b)).join(" ")
                ))
            )
        }),
        named("JSON", NodeLink, |it| {
            let nodes = it.each_node(|a| format!("{{\"id\": {:?}}},", it.name(a)));
            let links = it.edges(|_, a, b, _| format!("{{\"source\": {a:?}, \"target\": {b:?}}},"));
            format!("{{\"nodes\": [{nodes}], \"links\": [{links}]}}").replace(",\n]", "]")
        }),
    ]
};
