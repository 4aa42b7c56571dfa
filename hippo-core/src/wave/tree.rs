//! The spanning tree that sums climb. It follows from the graph, which every agent knows.

use crate::instance::Graph;

/// The search for a central agent tries this many.
const CANDIDATES: usize = 4;

/// A tree of shortest paths from its root.
#[derive(Debug)]
pub(crate) struct Tree {
    pub root: usize,
    /// The root is its own.
    parents: Vec<u32>,
    hops: Vec<u32>,
    /// The hops down to each agent's furthest descendant.
    heights: Vec<u32>,
    /// Each agent's place in the order of their hops.
    ranks: Vec<u32>,
}

impl Tree {
    /// The tree from a central agent.
    pub fn of(graph: &Graph) -> Self {
        let (root, hops) = central_agent(graph);
        Self::by_hops(graph, root, hops)
    }

    pub fn from_root(graph: &Graph, root: usize) -> Self {
        Self::by_hops(graph, root, graph.hops_from(root))
    }

    fn by_hops(graph: &Graph, root: usize, hops: Vec<u32>) -> Self {
        let parent_of = |agent: usize| {
            graph.neighbours(agent).find(|&other| hops[other] < hops[agent]).unwrap_or(agent) as u32
        };
        let parents: Vec<_> = (0..graph.agents()).map(parent_of).collect();
        let mut order: Vec<_> = (0..graph.agents()).collect();
        order.sort_by_key(|&agent| hops[agent]);
        let mut heights = vec![0; graph.agents()];
        let mut ranks = vec![0; graph.agents()];
        for (rank, &agent) in order.iter().enumerate().skip(1).rev() {
            let parent = parents[agent] as usize;
            heights[parent] = u32::max(heights[parent], heights[agent] + 1);
            ranks[agent] = rank as u32;
        }
        Self { root, parents, hops, heights, ranks }
    }

    pub fn agents(&self) -> usize {
        self.parents.len()
    }

    /// The most hops from the root to any agent.
    pub fn depth(&self) -> u64 {
        self.height(self.root)
    }

    pub(super) fn parent(&self, agent: usize) -> usize {
        self.parents[agent] as usize
    }

    pub(super) fn hops(&self, agent: usize) -> u64 {
        self.hops[agent].into()
    }

    pub(super) fn height(&self, agent: usize) -> u64 {
        self.heights[agent].into()
    }

    pub(super) fn rank(&self, agent: usize) -> u32 {
        self.ranks[agent]
    }
}

/// An agent that is not far from any other, and the hops from it. Each candidate is the agent nearest to all
/// those that were furthest from the earlier ones.
fn central_agent(graph: &Graph) -> (usize, Vec<u32>) {
    let furthest = |hops: &[u32]| (0..hops.len()).max_by_key(|&agent| hops[agent]).unwrap_or(0);
    let mut best = (0, graph.hops_from(0));
    let mut far = furthest(&best.1);
    // No agent's furthest is nearer than this.
    let mut bounds = best.1.clone();
    for _ in 0..CANDIDATES {
        for (bound, hops) in bounds.iter_mut().zip(graph.hops_from(far)) {
            *bound = hops.max(*bound);
        }
        let candidate = (0..bounds.len()).min_by_key(|&agent| bounds[agent]).unwrap_or(0);
        let least_depth = best.1[furthest(&best.1)];
        if bounds[candidate] >= least_depth {
            break;
        }
        let hops = graph.hops_from(candidate);
        far = furthest(&hops);
        bounds[candidate] = hops[far];
        if hops[far] < least_depth {
            best = (candidate, hops);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_root_of_a_path_or_a_grid_is_in_the_middle() {
        let path = Graph::new(41, (1..41).map(|i| (i - 1, i))).unwrap();
        let across = (0..81).filter(|i| i % 9 > 0).map(|i| (i - 1, i));
        let grid = Graph::new(81, across.chain((9..81).map(|i| (i - 9, i)))).unwrap();
        for (graph, root, depth) in [(path, 20, 20), (grid, 40, 8)] {
            let tree = Tree::of(&graph);
            assert_eq!((tree.root, tree.depth()), (root, depth));
        }
    }
}
