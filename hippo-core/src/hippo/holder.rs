//! The agents that hold `g`: the leader alone, or every agent with `g/m`.

use std::ops::Range;

use super::{Config, ProxAt};
use crate::instance::Instance;
use crate::linalg::{Block, Field, FieldPart, Shape, difference, floats_mut};
use crate::metric::Metric;
use crate::prox::Prox;
use crate::prox::scaled::{FullMetric, Model, NewtonSystem, ScaledProx};

/// Each holder's variables, in the order of the agents.
pub(super) struct Holders {
    pub agents: Range<usize>,
    pub theta: Field,
    pub lambda: Field,
    /// `λ + μ_θ(x_i − θ)`, which changes only when the holder steps.
    pull: Field,
    penalties: Vec<Penalty>,
    states: Vec<HolderState>,
    /// One for each stretch of the agents that has a holder.
    workspaces: Vec<ProxWorkspace>,
}

/// A `μ_θ`. With `h` holders, the prox of `g/h` in `μ_θ` is that of `g` in `hμ_θ`.
enum Penalty {
    Diagonal {
        mu: Vec<f64>,
        inverse_mu: Vec<f64>,
        prox_weights: Vec<f64>,
    },
    /// `hμ_θ`
    Full(FullMetric),
}

struct HolderState {
    /// Its place among the penalties.
    penalty: usize,
    /// The factor that a full `μ_θ` keeps from step to step.
    system: Option<NewtonSystem>,
}

/// Scratch space for updates with a full `μ_θ`.
struct ProxWorkspace {
    solver: Option<ScaledProx>,
    gap: Vec<f64>,
    slope: Vec<f64>,
    flops: u64,
}

/// The holders within one stretch of the agents.
pub(super) struct HolderPart<'a> {
    agents: Range<usize>,
    theta: FieldPart<'a>,
    lambda: FieldPart<'a>,
    pull: FieldPart<'a>,
    states: &'a mut [HolderState],
    /// The first is this stretch's.
    workspaces: &'a mut [ProxWorkspace],
    shared: Shared<'a>,
}

/// What all holders share.
#[derive(Clone, Copy)]
struct Shared<'a> {
    regulariser: &'a dyn Prox,
    penalties: &'a [Penalty],
    dimension: usize,
    /// `h`
    holders: usize,
}

/// One holder's variables.
pub(super) struct Holder<'a> {
    pub theta: &'a mut [f64],
    pub lambda: &'a mut [f64],
    /// `λ + μ_θ(x_i − θ)`
    pub pull: &'a mut [f64],
    pub mu_theta: MuTheta<'a>,
}

/// One holder's `μ_θ`, with what it takes to compute with it.
pub(super) struct MuTheta<'a> {
    shared: Shared<'a>,
    state: &'a mut HolderState,
    workspace: &'a mut ProxWorkspace,
}

impl Holders {
    /// `[θ, λ]` have one vector for each holder. Updates may split into this many `tasks`.
    pub fn new(
        instance: &Instance,
        config: &Config,
        x: &Field,
        [theta, lambda]: [Field; 2],
        tasks: usize,
    ) -> Self {
        let agents = config.holders(instance);
        let dimension = instance.dimension();
        let mut metrics: Vec<&Metric> = Vec::new();
        let mut pull = lambda.clone();
        let mut places = Vec::with_capacity(agents.len());
        for (index, agent) in agents.clone().enumerate() {
            let mu = config.mu_theta_at(agent);
            let known = metrics.iter().position(|&other| std::ptr::eq(other, mu));
            places.push(known.unwrap_or(metrics.len()));
            metrics.extend(known.is_none().then_some(mu));
            mu.add_product(&difference(&x[agent], &theta[index]), 1.0, &mut pull[index]);
        }
        let regulariser = instance.problem().regulariser();
        let penalties: Vec<_> = metrics
            .iter()
            .map(|mu| Penalty::new(mu, regulariser, agents.len(), dimension))
            .collect();
        let state = |penalty: usize| HolderState {
            penalty,
            system: penalties[penalty].full().map(NewtonSystem::new),
        };
        let workspace = |_| ProxWorkspace {
            solver: penalties.iter().find_map(Penalty::full).map(ScaledProx::new),
            gap: vec![0.0; dimension],
            slope: vec![0.0; dimension],
            flops: 0,
        };
        let tasks = if config.prox_at == ProxAt::All { tasks } else { 1 };
        Self {
            agents,
            theta,
            lambda,
            pull,
            states: places.into_iter().map(state).collect(),
            workspaces: (0..tasks).map(workspace).collect(),
            penalties,
        }
    }

    /// All of them, as the part for a stretch of every agent.
    #[inline(always)]
    pub fn as_part<'a>(&'a mut self, regulariser: &'a dyn Prox) -> HolderPart<'a> {
        let shared = Shared {
            regulariser,
            penalties: &self.penalties,
            dimension: self.theta.dimension(),
            holders: self.agents.len(),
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
        let d = self.shared.dimension;
        Some(Holder {
            theta: &mut floats_mut(self.theta.at_mut(shape, agent))[..d],
            lambda: &mut floats_mut(self.lambda.at_mut(shape, agent))[..d],
            pull: &mut floats_mut(self.pull.at_mut(shape, agent))[..d],
            mu_theta: MuTheta {
                shared: self.shared,
                state: &mut self.states[agent - self.agents.start],
                workspace: &mut self.workspaces[0],
            },
        })
    }
}

impl Penalty {
    fn new(mu: &Metric, regulariser: &dyn Prox, holders: usize, dimension: usize) -> Self {
        let is_plain = match mu {
            Metric::Scalar(_) => true,
            Metric::Diagonal(_) => regulariser.takes_unequal_weights(),
            Metric::Spiked { .. } | Metric::Matrix(_) => false,
        };
        if !is_plain {
            return Self::Full(FullMetric::new(mu.dense(dimension) * holders as f64, regulariser));
        }
        let mu = mu.diagonal(dimension);
        Self::Diagonal {
            inverse_mu: mu.iter().map(|mu| mu.recip()).collect(),
            prox_weights: mu.iter().map(|mu| mu * holders as f64).collect(),
            mu,
        }
    }

    fn full(&self) -> Option<&FullMetric> {
        if let Self::Full(metric) = self { Some(metric) } else { None }
    }
}

impl MuTheta<'_> {
    /// `theta = argmin g(θ)/h + ½‖θ − x − μ_θ⁻¹λ‖²_{μ_θ}`, from the last `θ`.
    #[inline]
    pub fn prox(&mut self, x: &[f64], lambda: &[f64], theta: &mut [f64]) {
        let Shared { regulariser, penalties, dimension, holders } = self.shared;
        let ProxWorkspace { solver, gap, slope, flops } = self.workspace;
        match (&penalties[self.state.penalty], &mut self.state.system, solver) {
            (Penalty::Diagonal { inverse_mu, prox_weights, .. }, ..) => {
                for k in 0..dimension {
                    theta[k] = x[k] + lambda[k] * inverse_mu[k];
                }
                regulariser.prox(theta, prox_weights);
            }
            (Penalty::Full(metric), Some(system), Some(solver)) => {
                // About the last θ, the quadratic has the slope h(μ_θ(θ − x) − λ).
                for k in 0..dimension {
                    gap[k] = theta[k] - x[k];
                    slope[k] = -(holders as f64) * lambda[k];
                }
                metric.add_product(gap, slope);
                let model = Model { regulariser, metric, centre: theta, slope };
                let (next, solver_flops) = solver.minimise(model, system);
                theta.copy_from_slice(next);
                *flops += solver_flops + product_flops(dimension);
            }
            (Penalty::Full(_), ..) => unreachable!("a full μ_θ comes with a system and a solver"),
        }
    }

    /// `out = μ_θ(x − θ)`
    #[inline]
    pub fn times_difference(&mut self, x: &[f64], theta: &[f64], out: &mut [f64]) {
        let Shared { penalties, dimension, holders, .. } = self.shared;
        match &penalties[self.state.penalty] {
            Penalty::Diagonal { mu, .. } => {
                for k in 0..dimension {
                    out[k] = mu[k] * (x[k] - theta[k]);
                }
            }
            Penalty::Full(metric) => {
                let ProxWorkspace { gap, flops, .. } = self.workspace;
                for k in 0..dimension {
                    gap[k] = (x[k] - theta[k]) / holders as f64;
                }
                out.fill(0.0);
                metric.add_product(gap, out);
                *flops += product_flops(dimension);
            }
        }
    }
}

fn product_flops(dimension: usize) -> u64 {
    2 * (dimension as u64).pow(2)
}
