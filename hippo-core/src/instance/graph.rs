//! The communication graph.

use std::cmp::Reverse;
use std::ops::Range;

use crate::support::{Error, Result, agent_index};

/// A simple graph, in compressed rows. Its edges carry messages both ways, unless it is [`directed`](Self::directed).
///
/// It has `m` agents and `n` edges. Each edge has an [`End`] at each of its two agents. An agent
/// that is not in the graph has no neighbours.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Graph {
    pub(super) first_end: Vec<u32>,
    pub(super) neighbours: Vec<u32>,
    pub(super) opposite: Vec<u32>,
    /// Whether each end cannot send. It is empty if all can.
    pub(super) is_mute: Vec<bool>,
}

/// One of the `2n` ends of edges: where agent `i` keeps what concerns its neighbour `j`, such as `y_ij`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct End {
    /// Its place in a [`Field`](crate::Field) with one vector per end. Ends ascend by `(i, j)`.
    pub index: usize,
    /// `i`
    pub agent: usize,
    /// `j`
    pub neighbour: usize,
    /// The index of the same edge's end at `j`.
    pub opposite: usize,
}

impl Graph {
    /// The most agents, and the most edges, so that ends fit in 32 bits.
    const LIMIT: usize = 200_000_000;

    /// The graph on agents `0..agents`. Repeated edges are merged; a self-loop is an error, and so
    /// are more than 2e8 agents or edges.
    pub fn new(agents: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        if !(1..=Self::LIMIT).contains(&agents) {
            return Err(Error::out_of_range(
                "the number of agents",
                agents,
                format_args!("from 1 to {}", Self::LIMIT),
            ));
        }
        let mut pairs = Vec::new();
        for (a, b) in edges {
            agent_index("an edge's end", a.max(b), agents)?;
            if a == b {
                return Err(Error::out_of_range(
                    "an edge",
                    format_args!("({a}, {b})"),
                    "between two different agents",
                ));
            }
            if pairs.len() == Self::LIMIT {
                let allowed = format_args!("at most {}", Self::LIMIT);
                return Err(Error::out_of_range("the number of edges", "larger", allowed));
            }
            pairs.push([a.min(b) as u32, a.max(b) as u32]);
        }
        pairs.sort_unstable_by_key(|&[a, b]| u64::from(a) << 32 | u64::from(b));
        pairs.dedup();

        let mut first_end = vec![0u32; agents + 1];
        pairs.iter().flatten().for_each(|&agent| first_end[agent as usize + 1] += 1);
        (0..agents).for_each(|agent| first_end[agent + 1] += first_end[agent]);
        let mut free_end = first_end.clone();
        let mut neighbours = vec![0; 2 * pairs.len()];
        let mut opposite = vec![0; 2 * pairs.len()];
        for [a, b] in pairs {
            let at_a = free_end[a as usize];
            let at_b = free_end[b as usize];
            neighbours[at_a as usize] = b;
            opposite[at_a as usize] = at_b;
            neighbours[at_b as usize] = a;
            opposite[at_b as usize] = at_a;
            free_end[a as usize] += 1;
            free_end[b as usize] += 1;
        }
        Ok(Self { first_end, neighbours, opposite, is_mute: Vec::new() })
    }

    /// The number of agents, `m`.
    pub fn agents(&self) -> usize {
        self.first_end.len() - 1
    }

    /// The number of edges, `n`.
    pub fn edge_count(&self) -> usize {
        self.neighbours.len() / 2
    }

    /// Each edge once as `(i, j)` with `i < j`, in ascending order.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        self.lower_ends().map(|end| (end.agent, end.neighbour))
    }

    /// Every end, in order.
    pub fn ends(&self) -> impl Iterator<Item = End> {
        (0..self.agents()).flat_map(|agent| self.ends_at(agent))
    }

    /// The end with `i < j` of each edge, in the order of [`edges`](Self::edges).
    pub fn lower_ends(&self) -> impl Iterator<Item = End> {
        self.ends().filter(|end| end.agent < end.neighbour)
    }

    /// The ends at `agent`, in the order of its neighbours.
    #[inline]
    pub fn ends_at(&self, agent: usize) -> impl ExactSizeIterator<Item = End> {
        let end = move |(index, neighbour)| End {
            index,
            agent,
            neighbour,
            opposite: self.opposite(index),
        };
        self.span(agent).zip(self.neighbours(agent)).map(end)
    }

    /// The neighbours `N_i`, ascending.
    #[inline(always)]
    pub fn neighbours(&self, agent: usize) -> impl ExactSizeIterator<Item = usize> {
        self.neighbours[self.span(agent)].iter().map(|&neighbour| neighbour as usize)
    }

    #[inline(always)]
    pub(crate) fn neighbour_list(&self, agent: usize) -> &[u32] {
        &self.neighbours[self.span(agent)]
    }

    /// The degree `|N_i|`.
    #[inline(always)]
    pub fn degree(&self, agent: usize) -> usize {
        self.span(agent).len()
    }

    /// The largest degree, `d_max`.
    pub fn max_degree(&self) -> usize {
        (0..self.agents()).map(|agent| self.degree(agent)).max().unwrap_or(0)
    }

    /// The indices of the ends at `agent`.
    #[inline(always)]
    pub(crate) fn span(&self, agent: usize) -> Range<usize> {
        match self.first_end.get(agent..) {
            Some(&[start, end, ..]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    /// The agent that `end` leads to.
    #[inline(always)]
    pub(crate) fn neighbour_at(&self, end: usize) -> usize {
        self.neighbours[end] as usize
    }

    /// The agent that has this `end`.
    pub(crate) fn agent_of(&self, end: usize) -> usize {
        self.first_end.partition_point(|&first| first as usize <= end) - 1
    }

    /// The other end of the same edge.
    #[inline(always)]
    pub(crate) fn opposite(&self, end: usize) -> usize {
        self.opposite[end] as usize
    }

    #[inline(always)]
    pub(crate) fn opposites(&self, ends: Range<usize>) -> impl Iterator<Item = usize> {
        self.opposite[ends].iter().map(|&end| end as usize)
    }

    /// The number of edge ends: `2n`, unless this is the graph of a site.
    pub(crate) fn end_count(&self) -> usize {
        self.neighbours.len()
    }

    /// The agents of each connected component in breadth-first order, largest component first. In a directed graph they
    /// are the strongly connected ones.
    pub fn components(&self) -> Vec<Vec<usize>> {
        if self.is_directed() {
            return self.strong_components();
        }
        let mut hops = vec![UNREACHED; self.agents()];
        let mut components = Vec::new();
        for root in 0..self.agents() {
            if hops[root] == UNREACHED {
                components.push(self.explore(root, &mut hops));
            }
        }
        components.sort_by_key(|component| Reverse(component.len()));
        components
    }

    /// An [`Error::Disconnected`] or [`Error::NotStronglyConnected`] unless every agent can reach every other.
    pub fn require_connected(&self) -> Result<()> {
        let sizes: Vec<_> = self.components().iter().map(Vec::len).collect();
        match sizes.len() {
            1 => Ok(()),
            _ if self.is_directed() => Err(Error::NotStronglyConnected { sizes }),
            _ => Err(Error::Disconnected { sizes }),
        }
    }

    /// The number of hops from `root` to each agent of a connected graph.
    pub(crate) fn hops_from(&self, root: usize) -> Vec<u32> {
        let mut hops = vec![UNREACHED; self.agents()];
        self.explore(root, &mut hops);
        hops
    }

    fn explore(&self, root: usize, hops: &mut [u32]) -> Vec<usize> {
        hops[root] = 0;
        let mut reached = vec![root];
        let mut visited = 0;
        while let Some(&agent) = reached.get(visited) {
            for neighbour in self.neighbours(agent) {
                if hops[neighbour] == UNREACHED {
                    hops[neighbour] = hops[agent] + 1;
                    reached.push(neighbour);
                }
            }
            visited += 1;
        }
        reached
    }
}

const UNREACHED: u32 = u32::MAX;
