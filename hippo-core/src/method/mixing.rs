//! Averaging with the neighbours, in lockstep.

use std::sync::{Mutex, PoisonError};

use faer::Mat;

use crate::instance::{End, Graph, Instance};
use crate::linalg::{self, Block, DENSE_LIMIT, Field, Kernel, Shape, add_scaled, decompose, dense};
use crate::link::Noise;
use crate::support::{Costs, Error, Requirement, Result};

/// The mixing matrix `W`, with `w_ij = 1/(1 + max(d_i, d_j))` on edges, over a network on
/// which everyone sends in every round and nothing is lost. On a directed graph, mix [by rows](Self::by_rows) or
/// [by columns](Self::by_columns) instead.
pub struct Mixing {
    instance: Instance,
    /// One per edge end. It is 0 while the edge is down.
    pub(super) weights: Vec<f64>,
    noise: Option<Mutex<Noise>>,
    round: u64,
}

crate::support::opaque_debug!(Mixing);

impl Mixing {
    /// The weights of `instance`, or an error, in the name of `method`, if its agents may sleep, its messages
    /// go astray or are compressed, or its graph changes. Noise is allowed.
    pub fn new(instance: &Instance, method: &str) -> Result<Self> {
        Requirement::NoOutage.check(instance, method)?;
        Self::varying(instance, method)
    }

    /// As [`new`](Self::new), but edges may be down. Each round must start with [`begin_round`](Self::begin_round).
    pub fn varying(instance: &Instance, method: &str) -> Result<Self> {
        Requirement::NoCompression.check(instance, method)?;
        Self::require_in_step(instance, method)?;
        Ok(Self::weights_of(instance))
    }

    pub(super) fn require_in_step(instance: &Instance, method: &str) -> Result<()> {
        if !instance.is_synchronous()
            || instance.faults().loses_or_delays()
            || instance.is_free_running()
        {
            Requirement::Lockstep.check(instance, method)?;
        }
        Ok(())
    }

    pub(super) fn weights_of(instance: &Instance) -> Self {
        Self {
            instance: instance.clone(),
            weights: metropolis_weights(instance.graph(), |_| true),
            noise: Noise::of(instance.faults(), instance.seed()).map(Mutex::new),
            round: 0,
        }
    }

    /// Takes the weights of the graph that the next round's outages leave.
    pub fn begin_round(&mut self) {
        let (graph, faults) = (self.instance.graph(), self.instance.faults());
        if faults.has_outages() {
            let is_up = |end| !faults.is_down(graph, end, self.round, self.instance.seed());
            self.weights = metropolis_weights(graph, is_up);
        }
        self.round += 1;
    }

    /// Every agent sends its `x_i` to its neighbours, and `out = (I − W) x`.
    pub fn exchange(&self, x: &Field, out: &mut Field, costs: &mut Costs) -> Result<()> {
        let graph = self.instance.graph();
        x.check(graph.agents(), self.instance.dimension())?;
        out.check(graph.agents(), self.instance.dimension())?;
        self.require_two_way_links()?;
        if self.instance.faults().is_harmless() {
            costs.send(2 * graph.edge_count(), x.dimension());
            self.disagreement(x, out);
            if let jolt @ f64::MIN_POSITIVE.. = self.jolt(x) {
                out.iter_mut().flatten().for_each(|entry| *entry -= jolt);
            }
            return Ok(());
        }
        out.blocks.fill(Block::ZERO);
        self.for_each_message(x, costs, |agent, weight, message| {
            (0..message.len()).for_each(|k| out[agent][k] += weight * (x[agent][k] - message[k]));
        })
    }

    /// `Rx`, for the row-stochastic `R` in which an agent keeps ½, and gives the agents that it hears equal parts of the rest.
    /// Every agent sends its `x_j`, of any length.
    pub fn by_rows(&self, x: &Field, costs: &mut Costs) -> Result<Field> {
        let shares = self.shares(|end| end.opposite);
        x.check(self.instance.agents(), x.dimension())?;
        let mut mixed = kept(x, &shares);
        self.for_each_message(x, costs, |agent, _, message| {
            add_scaled(&mut mixed[agent], shares[agent], message)
        })?;
        Ok(mixed)
    }

    /// `Qx`, for the column-stochastic `Q` in which an agent keeps ½ of its `x_j`, and sends equal parts of the rest. So `Σx_j` is kept.
    pub fn by_columns(&self, x: &Field, costs: &mut Costs) -> Result<Field> {
        x.check(self.instance.agents(), x.dimension())?;
        let shares = self.shares(|end| end.index);
        let mut mixed = kept(x, &shares);
        let parts =
            Field::from_fn(x.count(), x.dimension(), |agent, k| shares[agent] * x[agent][k]);
        self.for_each_message(&parts, costs, |agent, _, message| {
            add_scaled(&mut mixed[agent], 1.0, message)
        })?;
        Ok(mixed)
    }

    /// For each agent, ½ over the number of its ends whose `sender` can send in this round; 0 if there are none.
    fn shares(&self, sender: impl Fn(End) -> usize) -> Vec<f64> {
        let graph = self.instance.graph();
        let is_open = |&end: &End| self.weights[end.index] > 0.0 && graph.sends(sender(end));
        let share = |count: usize| if count == 0 { 0.0 } else { 0.5 / count as f64 };
        (0..graph.agents())
            .map(|agent| share(graph.ends_at(agent).filter(is_open).count()))
            .collect()
    }

    #[doc(hidden)]
    pub fn require_two_way_links(&self) -> Result<()> {
        Requirement::TwoWayLinks.check(&self.instance, "mixing with Metropolis weights")
    }

    fn jolt(&self, x: &Field) -> f64 {
        self.instance.tap.as_ref().map_or(0.0, |tap| tap.hears(x))
    }

    /// Every agent sends its `x_j`, of any length. `receive(i, w_ij, x_j)` sees each as it arrives.
    #[doc(hidden)]
    pub fn for_each_message(
        &self,
        x: &Field,
        costs: &mut Costs,
        mut receive: impl FnMut(usize, f64, &[f64]),
    ) -> Result<()> {
        let graph = self.instance.graph();
        x.check(graph.agents(), x.dimension())?;
        let mut noise =
            self.noise.as_ref().map(|it| it.lock().unwrap_or_else(PoisonError::into_inner));
        let mut message = vec![0.0; x.dimension()];
        let jolt = self.jolt(x);
        for agent in 0..graph.agents() {
            for end in self.open_ends(agent) {
                message
                    .iter_mut()
                    .zip(&x[end.neighbour])
                    .for_each(|(entry, sent)| *entry = sent + jolt);
                noise.iter_mut().for_each(|noise| noise.add_to(&mut message));
                costs.send(1, message.len());
                receive(agent, self.weights[end.index], &message);
            }
        }
        Ok(())
    }

    /// The neighbours that an agent can hear in this round.
    #[doc(hidden)]
    pub fn degree(&self, agent: usize) -> usize {
        self.open_ends(agent).count()
    }

    fn open_ends(&self, agent: usize) -> impl Iterator<Item = End> {
        let graph = self.instance.graph();
        graph
            .ends_at(agent)
            .filter(|end| self.weights[end.index] > 0.0 && graph.sends(end.opposite))
    }

    /// `out = (I − W) x`, for an `x` that the neighbours already have.
    pub(super) fn disagreement(&self, x: &Field, out: &mut Field) {
        let graph = self.instance.graph();
        linalg::dispatch(
            x.shape(),
            Exchange { graph, weights: &self.weights, x: &x.blocks, out: &mut out.blocks },
        );
    }

    /// `1 − w_ii`
    pub(super) fn outflow(&self, agent: usize) -> f64 {
        self.weights[self.instance.graph().span(agent)].iter().sum()
    }

    /// Of the `w_ij` on edges, or 1 if there are none.
    pub(super) fn mean_weight(&self) -> f64 {
        match self.weights.len() {
            0 => 1.0,
            ends => self.weights.iter().sum::<f64>() / ends as f64,
        }
    }

    /// `λ_min(W) > −1`; above 1,024 agents, Gershgorin's lower bound on it.
    pub fn smallest_eigenvalue(&self) -> f64 {
        let graph = self.instance.graph();
        let outflow = |agent| self.outflow(agent);
        if graph.agents() > DENSE_LIMIT {
            return 1.0 - 2.0 * (0..graph.agents()).map(outflow).fold(0.0, f64::max);
        }
        1.0 - dense::largest_eigenvalue(&self.laplacian())
    }

    /// The least eigenvalue of `I − W` that is not 0, and the largest. Both are 1 for a lone agent.
    pub(super) fn spectrum(&self, method: &str) -> Result<[f64; 2]> {
        let agents = self.instance.agents();
        let values = (agents <= DENSE_LIMIT)
            .then(|| decompose::symmetric_eigenvalues(self.laplacian().as_ref()));
        let values = values.flatten().ok_or_else(|| {
            let allowed = format_args!(
                "at most {DENSE_LIMIT} for {method}, which needs the graph's spectrum"
            );
            Error::out_of_range("the number of agents", agents, allowed)
        })?;
        Ok(if agents > 1 { [values[1], values[agents - 1]] } else { [1.0; 2] })
    }

    /// `I − W`
    fn laplacian(&self) -> Mat<f64> {
        let graph = self.instance.graph();
        let mut laplacian = Mat::zeros(graph.agents(), graph.agents());
        for agent in 0..graph.agents() {
            laplacian[(agent, agent)] = self.outflow(agent);
            graph
                .span(agent)
                .for_each(|end| laplacian[(graph.neighbour_at(end), agent)] = -self.weights[end]);
        }
        laplacian
    }
}

/// Half of each `x_i`; or all of it, at an agent that has no one for its `shares`.
fn kept(x: &Field, shares: &[f64]) -> Field {
    Field::from_fn(x.count(), x.dimension(), |agent, k| {
        if shares[agent] > 0.0 { 0.5 * x[agent][k] } else { x[agent][k] }
    })
}

/// For each edge end, in the graph of the edges that are up.
fn metropolis_weights(graph: &Graph, is_up: impl Fn(usize) -> bool) -> Vec<f64> {
    let degree = |agent| graph.span(agent).filter(|&end| is_up(end)).count();
    let degrees = Vec::from_iter((0..graph.agents()).map(degree));
    let weight = |i: usize, end: usize| match is_up(end) {
        true => 1.0 / (1 + degrees[i].max(degrees[graph.neighbour_at(end)])) as f64,
        false => 0.0,
    };
    (0..graph.agents()).flat_map(|i| graph.span(i).map(move |end| weight(i, end))).collect()
}

struct Exchange<'a> {
    graph: &'a Graph,
    weights: &'a [f64],
    x: &'a [Block],
    out: &'a mut [Block],
}

impl Kernel for Exchange<'_> {
    #[inline(always)]
    fn run<S: Shape>(self, shape: S) {
        let Self { graph, weights, x, out } = self;
        let width = shape.width();
        for agent in 0..graph.agents() {
            for b in shape.blocks() {
                let own = x[agent * width + b];
                let mut sum = Block::ZERO;
                for (neighbour, &weight) in graph.neighbours(agent).zip(&weights[graph.span(agent)])
                {
                    sum += (own - x[neighbour * width + b]) * weight;
                }
                out[agent * width + b] = sum;
            }
        }
    }
}
