//! Nodes and edges as a file lists them, before they are made a simple graph.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use hippo_core::Graph;

use super::Network;
use crate::error::Result;
use crate::ids::{Ranking, Spelling};
use crate::input::Text;
use crate::remarks::Remarks;
use crate::spelling::tidy;
use crate::wording::{quote, tallies};
use crate::{ids, limits};

/// Peak bytes, with the slack of growing tables and the finished graph.
const BYTES_PER_NODE: usize = 200;
const BYTES_PER_EDGE: usize = 80;

/// What becomes of the edges' directions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Directions {
    Dropped,
    Kept,
}

pub(super) struct GraphBuilder<'a> {
    text: &'a Text,
    /// The number of each id, by first appearance.
    numbers: HashMap<Cow<'a, str>, usize>,
    /// Nodes with the ids `1..=numbered`, in a format that has no others.
    numbered: usize,
    labels: HashMap<usize, Cow<'a, str>>,
    /// Whether labels outrank ids that are the same names in another order, as in GML, whose ids only count.
    pub prefers_labels: bool,
    pub spelling: Spelling,
    pub edges: Vec<[usize; 2]>,
    pub weighted: usize,
    /// Whether the file says that its edges have directions.
    pub is_directed: bool,
    /// The places in `edges` of those that it says have none.
    pub undirected: Vec<Range<usize>>,
    pub remarks: Remarks,
}

impl<'a> GraphBuilder<'a> {
    pub fn new(text: &'a Text) -> Self {
        Self {
            text,
            numbers: HashMap::new(),
            numbered: 0,
            labels: HashMap::new(),
            prefers_labels: false,
            spelling: Spelling::Exact,
            edges: Vec::new(),
            weighted: 0,
            is_directed: false,
            undirected: Vec::new(),
            remarks: Remarks::default(),
        }
    }

    pub fn numbered(text: &'a Text, nodes: usize) -> Result<Self> {
        let builder = Self { numbered: nodes, ..Self::new(text) };
        builder.check_size().map(|()| builder)
    }

    pub fn nodes(&self) -> usize {
        self.numbers.len() + self.numbered
    }

    /// The number of a node, which is added if it is new.
    pub fn node(&mut self, id: Cow<'a, str>) -> Result<usize> {
        let next = self.numbers.len();
        let number = *self.numbers.entry(id).or_insert(next);
        self.check_size().map(|()| number)
    }

    /// Adds a node that must be new.
    pub fn declare(&mut self, id: Cow<'a, str>, offset: usize) -> Result<usize> {
        if self.numbers.contains_key(&id) {
            let cause = format!("node {} is declared twice; give each node its own id", quote(&id));
            return Err(self.text.error_at(offset, cause));
        }
        self.node(id)
    }

    pub fn label(&mut self, node: usize, label: Cow<'a, str>) {
        self.labels.insert(node, label);
    }

    pub fn has_label(&self, node: usize) -> bool {
        self.labels.contains_key(&node)
    }

    /// Makes the labels the ids, if they tell all nodes apart.
    pub fn name_by_labels(&mut self) {
        if let Some(labels) = self.distinct_labels() {
            self.numbers = labels.into_iter().map(Cow::Owned).zip(0..).collect();
            self.numbered = 0;
            self.labels.clear();
        }
    }

    /// Each node's label, spelt as a table's values are.
    fn distinct_labels(&self) -> Option<Vec<String>> {
        let label = |node| self.labels.get(&node).map(|label| tidy(label).into_owned());
        let labels: Vec<String> = (0..self.nodes()).map(label).collect::<Option<_>>()?;
        ids::are_distinct(&labels).then_some(labels)
    }

    /// For a file that says this of all its edges.
    pub fn declare_directed(&mut self, is_directed: bool) {
        self.is_directed = is_directed;
        self.undirected = Vec::from_iter((!is_directed).then_some(0..usize::MAX));
    }

    /// Each edge as it is listed, and the reverse of each that has no direction.
    fn arcs(&self) -> impl Iterator<Item = [usize; 2]> {
        let undirected = self
            .undirected
            .iter()
            .flat_map(|places| &self.edges[places.start..places.end.min(self.edges.len())]);
        self.edges.iter().copied().chain(undirected.map(|&[a, b]| [b, a]))
    }

    pub fn loops(&self) -> usize {
        self.edges.iter().filter(|[a, b]| a == b).count()
    }

    /// Whether each edge is listed as often in one direction as in the other.
    pub fn is_symmetric(&self) -> bool {
        let (mut forward, mut backward): (Vec<_>, Vec<_>) =
            self.edges.iter().map(|&[a, b]| ([a, b], [b, a])).unzip();
        forward.sort_unstable();
        backward.sort_unstable();
        forward == backward
    }

    pub fn is_connected(&self) -> bool {
        let edges = self.edges.iter().map(|&[a, b]| (a, b)).filter(|(a, b)| a != b);
        Graph::new(self.nodes(), edges).is_ok_and(|graph| graph.require_connected().is_ok())
    }

    pub fn join(&mut self, ends: [usize; 2]) -> Result<()> {
        self.edges.push(ends);
        self.check_size()
    }

    /// Adds an edge, and those of its ends that are new.
    pub fn join_ids(&mut self, [source, target]: [Cow<'a, str>; 2]) -> Result<()> {
        let ends = [self.node(source)?, self.node(target)?];
        self.join(ends)
    }

    /// Adds edges between declared nodes. Each comes with its offset in the text.
    pub fn join_declared(&mut self, edges: Vec<(usize, [Cow<'a, str>; 2])>) -> Result<()> {
        for (offset, [source, target]) in edges {
            let number = |id: &str| {
                self.numbers.get(id).copied().ok_or_else(|| {
                    let cause = format!(
                        "the edge ends at {}, which is not a node; declare it or remove the edge",
                        quote(id)
                    );
                    self.text.error_at(offset, cause)
                })
            };
            self.join([number(&source)?, number(&target)?])?;
        }
        Ok(())
    }

    fn check_size(&self) -> Result<()> {
        if self.nodes() > limits::AGENTS {
            let limit = limits::AGENTS;
            return Err(self.text.refusal(format_args!(
                "it is over the limit of {limit} nodes; use a part of the graph"
            )));
        }
        self.text.require_memory(
            BYTES_PER_NODE * (self.nodes() + self.labels.len()) + BYTES_PER_EDGE * self.edges.len(),
        )
    }

    pub fn finish(mut self, directions: Directions) -> Result<Network> {
        if self.nodes() == 0 {
            return Err(self.text.refusal("there are no nodes or edges; check the file"));
        }
        let labels = self.distinct_labels();
        let mut ids: Vec<_> = (1..=self.numbered).map(|id| id.to_string()).collect();
        ids.resize(self.nodes(), String::new());
        std::mem::take(&mut self.numbers)
            .into_iter()
            .for_each(|(id, number)| ids[number] = id.into_owned());
        let Ranking { ids, places: place, warning } = Ranking::of(ids, self.spelling);
        self.remarks.warnings.extend(warning);
        self.remarks.notes.extend(describe_order(&ids));
        self.remarks.on_look_alikes(&ids, self.spelling);

        let placed = |[a, b]: [usize; 2]| Some((place[a], place[b])).filter(|(a, b)| a != b);
        let proper = self.edges.iter().copied().filter_map(placed).count();
        let directed = || Graph::directed(ids.len(), self.arcs().filter_map(placed));
        let graph = match directions {
            Directions::Kept => directed()?,
            Directions::Dropped => {
                Graph::new(ids.len(), self.edges.iter().copied().filter_map(placed))?
            }
        };
        let drops_directions = self.is_directed && directions == Directions::Dropped;
        let one_way_edges =
            if drops_directions { 2 * graph.edge_count() - directed()?.arcs().count() } else { 0 };
        let merged = match directions {
            Directions::Kept => {
                (self.arcs().filter_map(placed).count() - graph.arcs().count(), "repeated arc")
            }
            Directions::Dropped => (proper - graph.edge_count(), "repeated or reversed edge"),
        };
        self.remarks.notes.extend(tallies([
            ("merged", merged.0, merged.1),
            ("dropped", self.edges.len() - proper, "self-loop"),
            ("dropped the weights or attributes of", self.weighted, "edge"),
        ]));
        self.remarks
            .notes
            .extend(drops_directions.then(|| "dropped the directions of the edges".into()));
        let labels = labels.filter(|labels| self.prefers_labels || !is_permutation(labels, &ids));
        let labels = labels.map(|labels| in_agents_order(labels, &place)).unwrap_or_default();
        let Remarks { notes, warnings } = self.remarks;
        Ok(Network { graph, ids, labels, one_way_edges, notes, warnings })
    }
}

fn is_permutation(labels: &[String], ids: &[String]) -> bool {
    HashSet::<&String>::from_iter(labels) == HashSet::from_iter(ids)
}

fn in_agents_order(labels: Vec<String>, place: &[usize]) -> Vec<String> {
    let mut ordered = vec![String::new(); labels.len()];
    labels.into_iter().zip(place).for_each(|(label, &agent)| ordered[agent] = label);
    ordered
}

/// How agents are numbered, unless by their own ids.
fn describe_order(ids: &[String]) -> Option<String> {
    let (first, last) = (ids.first()?, ids.last()?);
    match ids.iter().find(|id| ids::integer(id).is_none()) {
        Some(word) => Some(format!(
            "numbered the agents by first appearance, since the id {} is not an integer; agent 0 is {}",
            quote(word),
            quote(first)
        )),
        None if ids.iter().zip(0..).all(|(id, agent)| id.parse() == Ok(agent)) => None,
        None => {
            Some(format!("numbered the agents from 0 in the order of their ids, {first} to {last}"))
        }
    }
}
