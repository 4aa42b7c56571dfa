//! The runs of a case that the checks follow.

use hippo_core::activation::Awake;
use hippo_core::hippo::{Config, Duals, NewtonPolicy, Protocol, State, StepKind};
use hippo_core::loss::Loss;
use hippo_core::{Field, Instance, Result};

use super::Case;
use super::iteration::Checked;
use super::rounding::Rounding;
use super::verdict::Tally;
use crate::flows::end_duals;
use crate::model::wakings;
use crate::obstacle::{NotApplicable, Obstacle, require};
use crate::vector::{
    difference, distance, gradient, hessian, largest_distance, longest, magnitude, mask, norm,
    product, scaled, sum,
};

/// What a step costs beside its loss, in flops: for each agent, and for each coordinate of each edge.
const WORK_PER_AGENT: u64 = 200;
const WORK_PER_EDGE_COORDINATE: u64 = 10;
/// A few seconds' flops.
const MOST_WORK: u64 = 4_000_000_000;
/// A claim about a limit runs for at most this many times the steps that were asked for.
const MOST_ROUNDS_PER_STEP: u64 = 1000;
/// Products of a few numbers below this do not overflow.
const MODERATE: f64 = 1e60;

/// One round of a trajectory.
pub(super) struct Step {
    pub round: u64,
    pub before: State,
    pub after: State,
    pub rounding: Rounding,
}

impl Step {
    pub fn new(case: &Case, round: u64, before: State, after: State) -> Self {
        Self { round, rounding: Rounding::of(case, &before, &after), before, after }
    }

    /// `δx_i = x_i⁺ − x_i`
    pub fn moved(&self, agent: usize) -> Vec<f64> {
        difference(&self.after.x[agent], &self.before.x[agent])
    }

    /// Records that a comparison to within `tolerance` would see a fault in this step's change of the duals.
    pub fn tests_the_duals(&self, case: &Case, tally: &mut Tally, tolerance: f64) {
        let duals = largest_distance(&case.phi(&self.before), &case.phi(&self.after))
            .max(distance(&self.before.lambda, &self.after.lambda));
        tally.could_fail_if(duals, tolerance);
    }
}

impl Case {
    /// The engine at the start, on the instance as it is, with fixed penalties.
    pub(super) fn launch(&self, protocol: Protocol) -> Result<Checked<'_>> {
        self.engine_at(&self.instance, &self.fixed_config(protocol), &self.start)
    }

    /// `paired` at the start, on the instance as it is, and free to reshape the penalties of `config`.
    pub(super) fn launch_reshaping(&self, mut config: Config) -> Result<Checked<'_>> {
        config.protocol = Protocol::Paired;
        self.engine_at(&self.instance, &config, &self.start)
    }

    /// The parameters under this protocol, with penalties that never change.
    fn fixed_config(&self, protocol: Protocol) -> Config {
        let mut config = self.config.clone();
        config.protocol = protocol;
        config.reshapes = false;
        config
    }

    /// The case with the engine's penalties and damping, if it has just changed them.
    pub(super) fn after_reshaping(&self, engine: &Checked<'_>) -> Option<Self> {
        let config = engine.iteration.parameters().filter(|_| engine.is_settled())?;
        let has_changed = config.shapings() != self.config.shapings()
            || config.edge_penalty != self.config.edge_penalty
            || config.mu_theta != self.config.mu_theta
            || config.damping != self.config.damping;
        has_changed.then(|| self.with_parameters(config.clone()))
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
        let agents = self.instance.agents();
        let mut config = self.fixed_config(protocol);
        config.newton =
            NewtonPolicy::fixed((0..agents).map(|agent| self.config.newton.kind(agent, round)));
        let mut engine = self.engine_at(&self.lockstep, &config, state)?;
        engine.advance(&Awake::all(agents))?;
        Ok(Step::new(self, round, state.clone(), engine.snapshot()?))
    }

    /// The state in which the `awake` agents alone have taken their parts of a full step.
    pub(super) fn masked(&self, step: &Step, awake: &Awake) -> Result<State, NotApplicable> {
        let Step { before, after, .. } = step;
        let x = mask(&before.x, &after.x, |agent| awake.contains(agent));
        let ends: Vec<_> = self.instance.graph().ends().collect();
        let y = mask(end_duals(before)?, end_duals(after)?, |end| awake.contains(ends[end].agent));
        let holders = self.config.holders(&self.instance);
        let is_awake = |holder| awake.contains(holders.start + holder);
        let [theta, lambda] = before.at_holders(holders.len());
        let [next_theta, next_lambda] = after.at_holders(holders.len());
        let variables =
            [mask(&theta, &next_theta, is_awake), mask(&lambda, &next_lambda, is_awake)];
        Ok(State::from_parts(x, Duals::Ends(y), variables, self.config.leader))
    }

    /// The synchronous trajectory, until its steps are lost in rounding or near overflow.
    pub(super) fn synchronous_steps(
        &self,
        protocol: Protocol,
    ) -> Result<impl Iterator<Item = Result<Step>>> {
        let mut engine =
            self.engine_at(&self.lockstep, &self.fixed_config(protocol), &self.start)?;
        let everyone = Awake::all(self.instance.agents());
        let mut step = move |round| {
            let Some(before) = Some(engine.snapshot()?).filter(is_moderate) else {
                return Ok(None);
            };
            engine.advance(&everyone)?;
            let step = Step::new(self, round, before, engine.snapshot()?);
            Ok((!step.rounding.hides_step).then_some(step))
        };
        Ok((0..self.steps).map_while(move |round| step(round).transpose()))
    }

    /// The awake agents of each round of run number `run`.
    pub(super) fn wakings(&self, run: u64) -> impl Iterator<Item = Awake> {
        wakings(&self.instance, self.instance.seed().wrapping_add(run))
    }

    pub(super) fn require_reliable(&self) -> Result<(), NotApplicable> {
        require(
            self.instance.is_reliable(),
            Obstacle::Network,
            "no theorem covers lost or late messages, outages, noise or compression",
        )
    }

    /// The most rounds that a claim about a limit may take: a few seconds' work.
    pub(super) fn rounds_for_a_limit(&self) -> u64 {
        let d = self.instance.dimension() as u64;
        let step = |loss: &dyn Loss| {
            if loss.is_quadratic() {
                4 * d * d
            } else {
                4 * (loss.flops().gradient + loss.flops().hessian) + d * d * d
            }
        };
        let work =
            self.instance.problem().losses().map(|loss| WORK_PER_AGENT + step(loss)).sum::<u64>()
                + WORK_PER_EDGE_COORDINATE * d * self.instance.graph().edge_count() as u64;
        (MOST_WORK / work).min(self.steps.saturating_mul(MOST_ROUNDS_PER_STEP)).max(self.steps)
    }

    pub(super) fn phi(&self, state: &State) -> Field {
        crate::flows::phi(self.instance.graph(), &state.duals)
    }

    /// `∇f_i(x_i) + J_i (x_i⁺ − x_i)`: the gradient at `x_i⁺` as the agent's model has it.
    pub(super) fn modelled_gradient(&self, step: &Step, agent: usize, loss: &dyn Loss) -> Vec<f64> {
        let x = &step.before.x[agent];
        match self.config.newton.kind(agent, step.round) {
            StepKind::Newton => {
                sum(&gradient(loss, x), &product(&hessian(loss, x), &step.moved(agent)))
            }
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
    longest(&state.x) + norm(&state.lambda) < MODERATE
}
