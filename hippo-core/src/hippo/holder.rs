//! The agents that hold `g`: the leader alone, or every agent with `g/m`.

use std::ops::Range;

use super::mu_theta::{Memory, MuTheta, Penalty, Workspace};
use super::{Config, Operators, ProxAt};
use crate::instance::Instance;
use crate::linalg::{Block, Field, FieldPart, Shape, difference, floats_mut};
use crate::metric::Metric;
use crate::prox::Prox;

/// The variables of each holder at this process, in the order of the agents.
pub(super) struct Holders {
    pub agents: Range<usize>,
    pub theta: Field,
    pub lambda: Field,
    /// `λ + μ_θ(x_i − θ)`, which changes only when the holder steps.
    pull: Field,
    /// `h`, the number of holders in the whole network.
    count: f64,
    penalties: Vec<Penalty>,
    states: Vec<HolderState>,
    /// One for each stretch of the agents that has a holder.
    workspaces: Vec<Workspace>,
}

struct HolderState {
    /// Its place among the penalties.
    penalty: usize,
    memory: Memory,
}

/// The holders within one stretch of the agents.
pub(super) struct HolderPart<'a> {
    agents: Range<usize>,
    theta: FieldPart<'a>,
    lambda: FieldPart<'a>,
    pull: FieldPart<'a>,
    states: &'a mut [HolderState],
    /// The first is this stretch's.
    workspaces: &'a mut [Workspace],
    shared: Shared<'a>,
}

/// What all holders share.
#[derive(Clone, Copy)]
struct Shared<'a> {
    regulariser: &'a dyn Prox,
    penalties: &'a [Penalty],
    dimension: usize,
    /// `h`
    holders: f64,
}

/// One holder's variables.
pub(super) struct Holder<'a> {
    pub theta: &'a mut [f64],
    pub lambda: &'a mut [f64],
    /// `λ + μ_θ(x_i − θ)`
    pub pull: &'a mut [f64],
    pub mu_theta: MuTheta<'a>,
}

/// The places of the holders among this process's agents.
pub(super) fn places(instance: &Instance, config: &Config) -> Range<usize> {
    match config.prox_at {
        ProxAt::All => 0..instance.own_graph().agents(),
        ProxAt::Leader => instance.problem().place_of(config.leader).map_or(0..0, |it| it..it + 1),
    }
}

impl Holders {
    /// `[θ, λ]` have one vector for each holder. Updates may split into this many `tasks`.
    pub fn new(
        operators: &Operators,
        config: &Config,
        x: &Field,
        [theta, lambda]: [Field; 2],
        tasks: usize,
    ) -> Self {
        let instance = &operators.instance;
        let problem = instance.problem();
        let dimension = instance.dimension();
        let agents = places(instance, config);
        let mut metrics: Vec<&Metric> = Vec::new();
        let mut pull = lambda.clone();
        let mut choices = Vec::with_capacity(agents.len());
        let holding = problem.held().enumerate().skip(agents.start).take(agents.len());
        for (index, (place, agent)) in holding.enumerate() {
            let mu = config.mu_theta_at(agent);
            let known = metrics.iter().position(|&other| std::ptr::eq(other, mu));
            choices.push(known.unwrap_or(metrics.len()));
            metrics.extend(known.is_none().then_some(mu));
            mu.add_product(&difference(&x[place], &theta[index]), 1.0, &mut pull[index]);
        }
        let count = config.holders(instance).len() as f64;
        let rows = operators.primal.rows.as_ref();
        let penalties: Vec<_> = metrics
            .iter()
            .map(|mu| Penalty::new(mu, problem.regulariser(), count, dimension, rows))
            .collect();
        let state = |penalty: usize| HolderState { penalty, memory: penalties[penalty].memory() };
        let tasks = if config.prox_at == ProxAt::All { tasks } else { 1 };
        Self {
            agents,
            theta,
            lambda,
            pull,
            count,
            states: choices.into_iter().map(state).collect(),
            workspaces: (0..tasks).map(|_| Workspace::new(&penalties, dimension)).collect(),
            penalties,
        }
    }

    /// Gives the `μ_θ = βB` of a row space another `β`.
    pub fn stiffen(&mut self, beta: f64) {
        let [Penalty::InRows(penalty)] = &mut self.penalties[..] else {
            unreachable!("in a row space, all holders share one μ_θ")
        };
        let growth = penalty.set_beta(beta);
        self.states.iter_mut().for_each(|state| state.memory.scale_metric(growth));
        for (pull, lambda) in self.pull.iter_mut().zip(self.lambda.iter()) {
            pull.iter_mut()
                .zip(lambda)
                .for_each(|(pull, lambda)| *pull = lambda + growth * (*pull - lambda));
        }
    }

    /// All of them, as the part for a stretch of every agent.
    #[inline(always)]
    pub fn as_part<'a>(&'a mut self, regulariser: &'a dyn Prox) -> HolderPart<'a> {
        let shared = Shared {
            regulariser,
            penalties: &self.penalties,
            dimension: self.theta.dimension(),
            holders: self.count,
        };
        HolderPart {
            agents: self.agents.clone(),
            theta: self.theta.as_part(self.agents.start),
            lambda: self.lambda.as_part(self.agents.start),
            pull: self.pull.as_part(self.agents.start),
            states: &mut self.states,
            workspaces: &mut self.workspaces,
            shared,
        }
    }

    /// The flops of the scaled proxes since the last call.
    pub fn take_flops(&mut self) -> u64 {
        self.workspaces.iter_mut().map(|workspace| std::mem::take(&mut workspace.flops)).sum()
    }
}

impl HolderPart<'_> {
    /// Takes the holders before the agent `end`, and a workspace if there are any.
    pub fn split_off(&mut self, end: usize) -> Self {
        let end = end.clamp(self.agents.start, self.agents.end);
        let agents = self.agents.start..end;
        self.agents.start = end;
        let workspaces = usize::from(!agents.is_empty());
        Self {
            theta: self.theta.split_off(end),
            lambda: self.lambda.split_off(end),
            pull: self.pull.split_off(end),
            states: self.states.split_off_mut(..agents.len()).unwrap_or_default(),
            workspaces: self.workspaces.split_off_mut(..workspaces).unwrap_or_default(),
            shared: self.shared,
            agents,
        }
    }

    /// `λ + μ_θ(x_i − θ)`, if the agent holds `g`.
    #[inline(always)]
    pub fn pull<S: Shape>(&self, shape: S, agent: usize) -> Option<&[Block]> {
        if self.agents.contains(&agent) { Some(self.pull.at(shape, agent)) } else { None }
    }

    #[inline(always)]
    pub fn get<S: Shape>(&mut self, shape: S, agent: usize) -> Option<Holder<'_>> {
        if !self.agents.contains(&agent) {
            return None;
        }
        // Usually only the leader gets here. The hint keeps the others' values in registers.
        std::hint::cold_path();
        let Shared { regulariser, penalties, dimension: d, holders } = self.shared;
        let HolderState { penalty, memory } = &mut self.states[agent - self.agents.start];
        Some(Holder {
            theta: &mut floats_mut(self.theta.at_mut(shape, agent))[..d],
            lambda: &mut floats_mut(self.lambda.at_mut(shape, agent))[..d],
            pull: &mut floats_mut(self.pull.at_mut(shape, agent))[..d],
            mu_theta: MuTheta {
                regulariser,
                holders,
                penalty: &penalties[*penalty],
                memory,
                workspace: &mut self.workspaces[0],
            },
        })
    }
}
