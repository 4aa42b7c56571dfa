//! How stiff each edge is: as stiff as the current that it carries.
//!
//! At the optimum, an edge's dual is its current when each agent injects its gradient. `F_ei` is the current in the
//! edge `e` when agent `i` injects 1, and all agents drain that equally. The factors are fitted; `papers/defaults.md` says on what.

use rand::RngExt;

use super::laplacian::LaplacianSolver;
use crate::instance::Graph;
use crate::support::Stream;

/// What an agent injects. It balances the agents' mean, which converges best under soft edges, against the duals,
/// which need stiff ones.
const INJECTED: f64 = 0.9;
/// That grows with this power of the agent's leverage, since it alone must pass on what it knows of some direction.
const LEVERAGE_POWER: f64 = 0.7;
/// A leader that holds `g` pulls against all agents, so it injects this for each.
const LEADER_INJECTS: f64 = 0.8;

/// The agents inject in this many groups at most, with random signs. A group of one is exact.
const MOST_GROUPS: usize = 64;
/// A larger graph has fewer groups, so that edges times groups stay within the work, down to the fewest.
const WORK: usize = 4_000_000;
const FEWEST_GROUPS: usize = 8;

/// The square of what an agent injects.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Injection(pub f64);

impl Injection {
    pub fn of(leverage: f64) -> Self {
        Self((INJECTED * leverage.powf(LEVERAGE_POWER)).powi(2))
    }

    /// Under a `balance`, which may take away what the `leverage` adds but no more. Softer edges magnify noise.
    pub fn balanced(leverage: f64, balance: f64) -> Self {
        Self(Self::of(leverage).times(balance).0.max(Self::of(1.0).0))
    }

    /// For this `factor` on what is injected.
    pub fn times(self, factor: f64) -> Self {
        Self(factor * factor * self.0)
    }
}

/// The squared currents in each edge, which follow from the graph alone.
#[derive(Debug)]
pub(crate) struct Flows {
    /// `Σ_i F_ei²`
    from_all: Vec<f64>,
    /// The mean of `(m F_el)²` over the leaders `l`, or 0 if there are none.
    from_leaders: Vec<f64>,
    /// The average agent's total weight, if all inject 1 and no leader does.
    mean_total: f64,
}

impl Flows {
    /// Each of the `leaders` holds a term that the others lack: `g`, or one of its own.
    pub fn of(graph: &Graph, leaders: &[usize]) -> Self {
        let agents = graph.agents();
        let groups = (WORK / graph.edge_count().max(1)).clamp(FEWEST_GROUPS, MOST_GROUPS);
        let mut solver = LaplacianSolver::new(graph);
        let mut random = Stream::Analysis.random(0);
        let mut squared_currents = |sources: &[usize], current: f64| {
            let mut squares = vec![0.0; graph.edge_count()];
            for group in 0..groups.min(sources.len()) {
                let mut injected = vec![0.0; agents];
                for &source in sources[group..].iter().step_by(groups) {
                    injected[source] = if random.random() { current } else { -current };
                }
                let potential = solver.potentials(injected);
                for ((i, j), square) in graph.edges().zip(&mut squares) {
                    *square += (potential[i] - potential[j]).powi(2);
                }
            }
            squares
        };

        let mut from_all = squared_currents(&Vec::from_iter(0..agents), 1.0);
        for (edge, square) in graph.edges().zip(&mut from_all) {
            *square = square.max(least_square(graph, edge));
        }

        let from_leaders = squared_currents(leaders, leader_pull(agents, leaders.len()));
        let total: f64 = from_all.iter().map(|square| square.sqrt()).sum();
        Self { from_all, from_leaders, mean_total: 2.0 * total / agents as f64 }
    }

    /// An edge's multiple of the metric. It needs only what its two ends inject, which stands for all agents.
    pub fn weight(&self, edge: usize, [i, j]: [Injection; 2]) -> f64 {
        let of_agents = 0.5 * (i.0 + j.0) * self.from_all[edge];
        (of_agents + LEADER_INJECTS.powi(2) * self.from_leaders[edge]).sqrt()
    }

    /// The average agent's total weight, if every agent has this `injection`, and no leader holds `g`.
    pub fn mean_total(&self, injection: Injection) -> f64 {
        injection.0.sqrt() * self.mean_total
    }
}

/// The force on each of some `leaders`, in units of one agent's. Together they pull against all `agents`, in unrelated directions.
pub(crate) fn leader_pull(agents: usize, leaders: usize) -> f64 {
    agents as f64 / (leaders as f64).sqrt()
}

/// A lower bound on `Σ_i F_ei²`, for when the random signs cancel. `F_ei − F_ej` is the effective resistance between
/// the edge's ends, which is at least `1/(d_i + 1) + 1/(d_j + 1)`.
fn least_square(graph: &Graph, (i, j): (usize, usize)) -> f64 {
    let resistance: f64 = [i, j].iter().map(|&end| ((graph.degree(end) + 1) as f64).recip()).sum();
    0.5 * resistance.powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn graph(agents: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Graph {
        Graph::new(agents, edges).unwrap()
    }

    fn assert_near(squares: &[f64], exact: impl Fn(usize) -> f64, factor: f64) {
        for (edge, square) in squares.iter().enumerate() {
            let ratio = (square / exact(edge)).sqrt();
            assert!((1.0 / factor..factor).contains(&ratio), "edge {edge}: {ratio}");
        }
    }

    /// With `k` agents on one side of a bridge, `Σ_i F_ei² = k(m − k)/m`, and the leader's current is the agents beyond.
    #[test]
    fn a_path_carries_the_currents_of_its_two_sides() {
        for (agents, factor) in [(2, 1.01), (40, 1.05), (30_000, 1.4)] {
            let flows = Flows::of(&graph(agents, (1..agents).map(|i| (i - 1, i))), &[0]);
            let beyond = |edge: usize| (agents - edge - 1) as f64;
            assert_near(
                &flows.from_all,
                |edge| (edge + 1) as f64 * beyond(edge) / agents as f64,
                factor,
            );
            assert_near(&flows.from_leaders, |edge| beyond(edge).powi(2), 1.05);
        }
    }

    #[test]
    fn a_ring_of_100_000_has_the_same_current_everywhere() {
        const AGENTS: usize = 100_000;
        let flows = Flows::of(&graph(AGENTS, (0..AGENTS).map(|i| (i, (i + 1) % AGENTS))), &[]);
        assert_near(&flows.from_all, |_| AGENTS as f64 / 12.0, 1.4);
    }

    #[test]
    fn the_bridge_between_two_well_connected_halves_is_found() {
        const HALF: usize = 2000;
        let mut random = Stream::Graph.random(0);
        let mut edges = vec![(0, HALF)];
        for agent in (0..2 * HALF).flat_map(|agent| [agent; 5]) {
            let other = (agent + random.random_range(1..HALF)) % HALF;
            edges.push((agent, agent / HALF * HALF + other));
        }
        let halves = graph(2 * HALF, edges);
        let bridge = halves.edges().position(|edge| edge == (0, HALF)).unwrap();
        let flows = Flows::of(&halves, &[]);
        assert_near(&flows.from_all[bridge..=bridge], |_| HALF as f64 / 2.0, 1.4);
    }

    /// The lower bound is exact there.
    #[test]
    fn no_edge_of_a_complete_graph_is_left_without_weight() {
        const AGENTS: usize = 200;
        let complete = graph(AGENTS, (0..AGENTS).flat_map(|i| (0..i).map(move |j| (j, i))));
        assert_near(&Flows::of(&complete, &[]).from_all, |_| 2.0 / (AGENTS as f64).powi(2), 1.5);
    }
}
