//! The agents that hold `g`: the leader alone, or every agent with `g/m`.

use std::ops::Range;

use rayon::prelude::*;

use super::{Config, ProxAt};
use crate::activation::Awake;
use crate::linalg::{Block, Shape, difference};
use crate::prox::Prox;
use crate::prox::scaled::{FullMetric, Model, NewtonSystem, ScaledProx};
use crate::{Costs, Field, Instance, Metric};

/// Each holder's variables, in the order of the agents.
pub(super) struct Holders {
    pub agents: Range<usize>,
    pub theta: Field,
    pub lambda: Field,
    /// `λ + μ_θ(x_i − θ)`, which changes only when the holder steps.
    pull: Field,
    penalties: Vec<Penalty>,
    states: Vec<HolderState>,
    /// One for each thread.
    rooms: Vec<Room>,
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
struct Room {
    solver: Option<ScaledProx>,
    gap: Vec<f64>,
    slope: Vec<f64>,
    flops: u64,
}

/// One holder's variables, with the `x_i` that it has just computed.
struct Holder<'a> {
    x: &'a [f64],
    theta: &'a mut [f64],
    lambda: &'a mut [f64],
    pull: &'a mut [f64],
    state: &'a mut HolderState,
}

/// What all holders share.
#[derive(Clone, Copy)]
struct Shared<'a> {
    regulariser: &'a dyn Prox,
    penalties: &'a [Penalty],
    /// `h`
    holders: f64,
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
        let (agents, dimension) = (config.holders(instance), instance.dimension());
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
        let room = |_| Room {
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
            rooms: (0..tasks).map(room).collect(),
            penalties,
        }
    }

    /// `slope += λ + μ_θ(x_i − θ)`, if the agent holds `g`.
    #[inline(always)]
    pub fn add_pull<S: Shape>(&self, shape: S, agent: usize, slope: &mut [Block]) {
        if self.agents.contains(&agent) {
            let pull = shape.at(&self.pull.blocks, agent - self.agents.start);
            shape.blocks().for_each(|b| slope[b] += pull[b]);
        }
    }

    /// Updates `θ` and `λ` at each holder that has just `stepped`: the `awake` agents that are not silent.
    pub fn update(
        &mut self,
        regulariser: &dyn Prox,
        x: &Field,
        awake: &Awake,
        stepped: &[u32],
        costs: &mut Costs,
    ) {
        let Self { agents, theta, lambda, pull, penalties, states, rooms } = self;
        let shared = Shared { regulariser, penalties, holders: agents.len() as f64 };
        if let [room] = &mut rooms[..] {
            // Unless some agent is silent, a lone holder need not be looked for.
            let lone = [agents.start as u32];
            let stepped = match agents.len() == 1 && stepped.len() == awake.iter().len() {
                true => &lone[..usize::from(awake.contains(agents.start))],
                false => stepped,
            };
            for agent in
                stepped.iter().map(|&agent| agent as usize).filter(|agent| agents.contains(agent))
            {
                let index = agent - agents.start;
                let holder = Holder {
                    x: &x[agent],
                    theta: &mut theta[index],
                    lambda: &mut lambda[index],
                    pull: &mut pull[index],
                    state: &mut states[index],
                };
                holder.update(shared, room);
            }
        } else {
            // Only a reliable network gets several tasks, so no agent is silent.
            let variables = theta.iter_mut().zip(lambda.iter_mut()).zip(pull.iter_mut());
            let mut holders: Vec<_> = (agents.clone().zip(variables).zip(states))
                .filter(|((agent, _), _)| awake.contains(*agent))
                .map(|((agent, ((theta, lambda), pull)), state)| {
                    Some(Holder { x: &x[agent], theta, lambda, pull, state })
                })
                .collect();
            let stretch = holders.len().div_ceil(rooms.len()).max(1);
            holders.par_chunks_mut(stretch).zip(&mut *rooms).for_each(|(holders, room)| {
                holders
                    .iter_mut()
                    .flat_map(Option::take)
                    .for_each(|holder| holder.update(shared, room));
            });
        }
        let flops = rooms.iter_mut().map(|room| std::mem::take(&mut room.flops)).sum();
        costs.compute(flops, flops);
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

impl Holder<'_> {
    /// ```text
    /// θ⁺ = argmin g(θ)/h + ½‖θ − x − μ_θ⁻¹λ‖²_{μ_θ}
    /// λ⁺ = λ + μ_θ(x − θ⁺)
    /// ```
    fn update(self, shared: Shared<'_>, room: &mut Room) {
        let Self { x, theta, lambda, pull, state } = self;
        match (&shared.penalties[state.penalty], &mut state.system, &mut room.solver) {
            (Penalty::Diagonal { mu, inverse_mu, prox_weights }, ..) => {
                (0..x.len()).for_each(|k| theta[k] = x[k] + lambda[k] * inverse_mu[k]);
                shared.regulariser.prox(theta, prox_weights);
                for k in 0..x.len() {
                    let ascent = mu[k] * (x[k] - theta[k]);
                    lambda[k] += ascent;
                    pull[k] = lambda[k] + ascent;
                }
            }
            (Penalty::Full(metric), Some(system), Some(solver)) => {
                let Room { gap, slope, flops, .. } = room;

                // About the old θ, the quadratic has the slope h(μ_θ(θ − x) − λ).
                for k in 0..x.len() {
                    gap[k] = theta[k] - x[k];
                    slope[k] = -shared.holders * lambda[k];
                }
                metric.add_product(gap, slope);
                let model = Model { regulariser: shared.regulariser, metric, centre: theta, slope };
                let (next, solver_flops) = solver.minimise(model, system);
                theta.copy_from_slice(next);

                let ascent = slope;
                (0..x.len()).for_each(|k| gap[k] = (x[k] - theta[k]) / shared.holders);
                ascent.fill(0.0);
                metric.add_product(gap, ascent);
                for k in 0..x.len() {
                    lambda[k] += ascent[k];
                    pull[k] = lambda[k] + ascent[k];
                }
                *flops += solver_flops + 4 * (x.len() as u64).pow(2);
            }
            (Penalty::Full(_), ..) => unreachable!("a full μ_θ comes with a system and a solver"),
        }
    }
}
