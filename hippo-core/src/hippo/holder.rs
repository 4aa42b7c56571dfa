//! The agents that hold `g`: the leader alone, or every agent with `g/m`.

use std::ops::Range;

use super::mu_theta::{MuTheta, MuThetas, plain};
use super::operators::{Edition, Operators};
use super::step::Workspace;
use crate::instance::Instance;
use crate::linalg::{Block, Field, FieldPart, Shape, difference, floats_mut};
use crate::metric::Metric;

/// The variables of each holder, in the order of the agents.
pub(super) struct Holders {
    agents: Range<usize>,
    pub theta: Field,
    pub lambda: Field,
    /// `λ + μ_θ(x_i − θ)`, which changes only when the holder steps.
    pull: Field,
    mu_theta: Vec<Box<dyn MuTheta>>,
}

/// The holders within one stretch of the agents.
pub(super) struct HolderPart<'a> {
    agents: Range<usize>,
    dimension: usize,
    theta: FieldPart<'a>,
    lambda: FieldPart<'a>,
    pull: FieldPart<'a>,
    mu_theta: &'a mut [Box<dyn MuTheta>],
}

/// One holder's variables.
pub(super) struct Holder<'a> {
    pub theta: &'a mut [f64],
    pub lambda: &'a mut [f64],
    /// `λ + μ_θ(x_i − θ)`
    pub pull: &'a mut [f64],
    pub mu_theta: &'a mut dyn MuTheta,
    pub work: &'a mut Workspace,
}

impl Holders {
    /// `[θ, λ]` have one vector for each holder.
    pub fn new(operators: &Operators, x: &Field, [theta, lambda]: [Field; 2]) -> Self {
        let Operators { instance, config, space, holders: agents, .. } = operators;
        let count = config.holders(instance).len() as f64;
        let agent_at = |place| instance.site().pool.agent_at(place);
        let mut pull = lambda.clone();
        for (index, place) in agents.clone().enumerate() {
            config.mu_theta_at(agent_at(place)).add_product(
                &difference(&x[place], &theta[index]),
                1.0,
                &mut pull[index],
            );
        }
        let mu_theta = match agents.is_empty() {
            true => Vec::new(),
            false => {
                let make = space.mu_theta(&config.mu_theta, instance.problem(), count);
                let of_agent =
                    |agent| mu_theta_of(instance, agent, config.mu_theta_at(agent), &make);
                agents.clone().map(agent_at).map(of_agent).collect()
            }
        };
        Self { agents: agents.clone(), theta, lambda, pull, mu_theta }
    }

    /// The `θ` and `λ` of the agent at a `place`, if it holds `g`.
    pub fn at(&self, place: usize) -> Option<[&[f64]; 2]> {
        let index = self.agents.contains(&place).then(|| place - self.agents.start)?;
        Some([&self.theta[index], &self.lambda[index]])
    }

    /// The agent at a `place`, which has this `x`, takes the `μ_θ` of an `edition` if it holds `g`.
    pub fn adopt(
        &mut self,
        (instance, place): (&Instance, usize),
        x: &[f64],
        edition: &Edition,
        dual_factor: f64,
    ) {
        let Some(make) = edition.mu_thetas.as_ref().filter(|_| self.agents.contains(&place)) else {
            return;
        };
        let index = place - self.agents.start;
        let (lambda, pull) = (&mut self.lambda[index], &mut self.pull[index]);
        lambda.iter_mut().for_each(|lambda| *lambda *= dual_factor);
        pull.copy_from_slice(lambda);
        let agent = instance.site().pool.agent_at(place);
        let mu_theta = edition.mu_theta.at(agent);
        mu_theta.add_product(&difference(x, &self.theta[index]), 1.0, pull);
        self.mu_theta[index] = mu_theta_of(instance, agent, mu_theta, make);
    }

    /// Gives every holder this multiple of its `μ_θ`, and returns whether they could take it in place.
    pub fn stiffen(&mut self, stiffer: &Metric) -> bool {
        let variables = self.pull.iter_mut().zip(self.lambda.iter());
        for (mu_theta, (pull, lambda)) in self.mu_theta.iter_mut().zip(variables) {
            let Some(growth) = mu_theta.stiffen(stiffer) else { return false };
            for (pull, lambda) in pull.iter_mut().zip(lambda) {
                *pull = lambda + growth * (*pull - lambda);
            }
        }
        !self.mu_theta.is_empty()
    }

    /// All of them, as the part for a stretch of every agent.
    #[inline(always)]
    pub fn as_part(&mut self) -> HolderPart<'_> {
        HolderPart {
            agents: self.agents.clone(),
            dimension: self.theta.dimension(),
            theta: self.theta.as_part(self.agents.start),
            lambda: self.lambda.as_part(self.agents.start),
            pull: self.pull.as_part(self.agents.start),
            mu_theta: &mut self.mu_theta,
        }
    }
}

/// An `agent`'s `mu_theta` with its prox. Those with no term of their own share what is `usual`.
fn mu_theta_of(
    instance: &Instance,
    agent: usize,
    mu_theta: &Metric,
    usual: &MuThetas,
) -> Box<dyn MuTheta> {
    let problem = instance.problem();
    match problem.has_prox_at(agent) {
        true => plain(mu_theta, problem.as_seen_by(Some(agent)), instance.agents() as f64)(),
        false => usual(),
    }
}

impl HolderPart<'_> {
    /// Takes the holders before the agent `end`.
    pub fn split_off(&mut self, end: usize) -> Self {
        let end = end.clamp(self.agents.start, self.agents.end);
        let agents = self.agents.start..end;
        self.agents.start = end;
        Self {
            dimension: self.dimension,
            theta: self.theta.split_off(end),
            lambda: self.lambda.split_off(end),
            pull: self.pull.split_off(end),
            mu_theta: self.mu_theta.split_off_mut(..agents.len()).unwrap_or_default(),
            agents,
        }
    }

    /// `λ + μ_θ(x_i − θ)`, if the agent holds `g`.
    #[inline(always)]
    pub fn pull<S: Shape>(&self, shape: S, agent: usize) -> Option<&[Block]> {
        if self.agents.contains(&agent) { Some(self.pull.at(shape, agent)) } else { None }
    }

    #[inline(always)]
    pub fn get<'a, S: Shape>(
        &'a mut self,
        shape: S,
        agent: usize,
        work: &'a mut Workspace,
    ) -> Option<Holder<'a>> {
        if !self.agents.contains(&agent) {
            return None;
        }
        // Usually only the leader gets here. The hint keeps the others' values in registers.
        std::hint::cold_path();
        let d = self.dimension;
        Some(Holder {
            theta: &mut floats_mut(self.theta.at_mut(shape, agent))[..d],
            lambda: &mut floats_mut(self.lambda.at_mut(shape, agent))[..d],
            pull: &mut floats_mut(self.pull.at_mut(shape, agent))[..d],
            mu_theta: self.mu_theta[agent - self.agents.start].as_mut(),
            work,
        })
    }
}
