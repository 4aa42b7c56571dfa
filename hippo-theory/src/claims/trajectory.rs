//! The runs of a case that the checks follow.

use hippo_core::activation::Awake;
use hippo_core::hippo::{Config, NewtonPolicy, Protocol, State, StepKind};
use hippo_core::loss::Loss;
use hippo_core::{Field, Instance, Result, Stream};

use super::Case;
use super::iteration::Checked;
use super::rounding::Rounding;
use crate::vector::{
    difference, distance, gradient, hessian, longest, magnitude, norm, product, scaled, sum,
};
use crate::{NotApplicable, Obstacle, require};

/// One round of a trajectory.
pub(super) struct Step {
    pub round: u64,
    pub before: State,
    pub after: State,
    pub rounding: Rounding,
}

impl Case {
    /// The engine at the start, with fixed penalties: on the instance as it is, or in `lockstep`.
    pub(super) fn launch(&self, protocol: Protocol, lockstep: bool) -> Result<Checked<'_>> {
        let mut config = self.config.clone();
        config.protocol = protocol;
        config.reshapes = false;
        self.engine_at(if lockstep { &self.lockstep } else { &self.instance }, &config, &self.start)
    }

    /// `paired` at the start, on the instance as it is, and free to reshape its penalties.
    pub(super) fn launch_reshaping(&self) -> Result<Checked<'_>> {
        let mut config = self.config.clone();
        config.protocol = Protocol::Paired;
        self.engine_at(&self.instance, &config, &self.start)
    }

    fn engine_at<'a>(
        &self,
        instance: &'a Instance,
        config: &Config,
        state: &State,
    ) -> Result<Checked<'a>> {
        Ok(Checked { iteration: (self.engine)(instance, config, state.clone())?, instance })
    }

    /// `T v`: the step from `state` in `round` with everyone awake.
    pub(super) fn full_step(&self, protocol: Protocol, round: u64, state: &State) -> Result<Step> {
        let (agents, mut config) = (self.instance.agents(), self.config.clone());
        config.newton =
            NewtonPolicy::fixed((0..agents).map(|agent| self.config.newton.kind(agent, round)));
        config.protocol = protocol;
        config.reshapes = false;
        let mut engine = self.engine_at(&self.lockstep, &config, state)?;
        engine.advance(&Awake::all(agents))?;
        let after = engine.snapshot()?;
        Ok(Step {
            round,
            rounding: Rounding::of(self, state, &after),
            before: state.clone(),
            after,
        })
    }

    /// The synchronous trajectory, until its steps are lost in rounding or near overflow.
    pub(super) fn synchronous_steps(
        &self,
        protocol: Protocol,
    ) -> Result<impl Iterator<Item = Result<Step>>> {
        let (mut engine, everyone) =
            (self.launch(protocol, true)?, Awake::all(self.instance.agents()));
        let mut step = move |round| {
            let Some(before) = Some(engine.snapshot()?).filter(is_moderate) else {
                return Ok(None);
            };
            engine.advance(&everyone)?;
            let after = engine.snapshot()?;
            let rounding = Rounding::of(self, &before, &after);
            Ok((!rounding.hides_step).then_some(Step { round, before, after, rounding }))
        };
        Ok((0..self.steps).map_while(move |round| step(round).transpose()))
    }

    /// Draws the awake agents of each round of run number `run`.
    pub(super) fn wakings(&self, run: u64) -> impl FnMut(&mut Awake) {
        let mut random = Stream::Activation.random(self.instance.seed().wrapping_add(run));
        move |awake| {
            awake.clear();
            self.instance.activation().draw(awake, &mut random);
        }
    }

    pub(super) fn require_reliable(&self) -> Result<(), NotApplicable> {
        require(
            self.instance.is_reliable(),
            Obstacle::Network,
            "no theorem covers lost or late messages",
        )
    }

    /// The most rounds that a claim about a limit may take: a few seconds' work.
    pub(super) fn patience(&self) -> u64 {
        let d = self.instance.dimension() as u64;
        let step = |loss: &dyn Loss| {
            if loss.is_quadratic() {
                4 * d * d
            } else {
                4 * (loss.flops().gradient + loss.flops().hessian) + d * d * d
            }
        };
        let work = self.instance.problem().losses().map(|loss| 200 + step(loss)).sum::<u64>()
            + 10 * d * self.instance.graph().edge_count() as u64;
        (4_000_000_000 / work).min(self.steps.saturating_mul(1000)).max(self.steps)
    }

    pub(super) fn phi(&self, state: &State) -> Field {
        crate::flows::phi(self.instance.graph(), &state.duals)
    }

    /// `∇f_i(x_i) + J_i (x_i⁺ − x_i)`: the gradient at `x_i⁺` as the agent's model has it.
    pub(super) fn modelled_gradient(&self, step: &Step, agent: usize, loss: &dyn Loss) -> Vec<f64> {
        let x = &step.before.x[agent];
        match self.config.newton.kind(agent, step.round) {
            StepKind::Newton => sum(
                &gradient(loss, x),
                &product(&hessian(loss, x), &difference(&step.after.x[agent], x)),
            ),
            _ => gradient(loss, x),
        }
    }

    /// Whether `λ ∈ ∂g(θ)`, which the contractions assume and the leader's first step brings about.
    pub(super) fn leader_is_consistent(&self, theta: &[f64], lambda: &[f64]) -> bool {
        // Any weight tells, and every prox takes equal ones.
        let weight = magnitude(&self.config.mu_theta);
        let shift = scaled(weight.recip(), lambda);
        let mut image = sum(theta, &shift);
        self.instance.problem().regulariser().prox(&mut image, &vec![weight; theta.len()]);
        distance(&image, theta) <= Rounding::UNIT * (norm(theta) + norm(&shift))
    }
}

/// Whether squares of the state's entries are far from overflow.
pub(super) fn is_moderate(state: &State) -> bool {
    longest(&state.x) + norm(&state.lambda) < 1e60
}
