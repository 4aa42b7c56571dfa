//! DISH: Niu and Wei, *DISH: A Distributed Hybrid Primal-Dual Optimization Framework to Utilize System
//! Heterogeneity*, 2022.

use rand::RngExt;

use super::first_order::{Agents, report_from_agents, smoothnesses};
use super::local_newton::{self, LocalNewton};
use super::rival::{MetricUse, Parameter, Rival, Trials, Values, Weakness, building};
use super::{Esom, Mixing};
use crate::driver::{Method, StepKind, Variable};
use crate::hippo::NewtonPolicy;
use crate::instance::{Awake, Instance};
use crate::linalg::{Block, Field, add_scaled, dot};
use crate::support::{Result, Stream, non_negative, positive};

/// A larger penalty evens the agents out, which allows a longer dual step.
const PENALTY_OVER_ESOMS: f64 = 2.0;
const POWER_ITERATIONS: usize = 40;

/// Primal and dual steps on an augmented Lagrangian with the penalty `μ`, each agent by its own kind:
///
/// ```text
/// x⁺ = x − P (∇F(x) + (I − W)λ + μ(I − W)x)
/// λ⁺ = λ + b Q (I − W)x
/// ```
///
/// A Newton agent has `Q_i = P_i⁻¹ = ∇²f_i(x_i) + μI`. A gradient agent has `Q_i = μI`, or `M_i I` if `μ = 0`, and
/// `P_i = I/(M_i + μ max(1, 1 − λ_min(W)))`. It sends two vectors a round.
pub struct Dish {
    agents: Agents,
    mixing: Mixing,
    policy: NewtonPolicy,
    newton: LocalNewton,
    mu: f64,
    /// The factor on a Newton agent's `P_i`.
    newton_step: f64,
    /// Each agent's `P_i` and `Q_i` as a gradient agent.
    gradient_steps: Vec<f64>,
    gradient_weights: Vec<f64>,
    /// `b`
    dual_step: f64,
    lambda: Field,
    slope: Field,
    disagreement: Field,
    round: u64,
}

crate::support::opaque_debug!(Dish);

impl Dish {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "dish",
        parameters: &[
            Parameter::Step,
            Parameter::DualStep,
            Parameter::Newton,
            Parameter::StepsByKind,
        ],
        needs: local_newton::NEEDS,
        takes_one_way_links: false,
        keeps_hessians: true,
        weaknesses: &[Weakness::Unguarded],
        metric: MetricUse::Coordinates,
        trials: Trials::DualSteps([0.001, 0.1, 0.3, 1.0, 3.0], [0.1, 0.3, 0.7]),
        resolve: |instance, values| {
            let policy = values.newton.clone();
            let mu = values.step_or(|| Self::default_step(instance))?;
            let dual_step =
                values.dual_step_or(|| Self::default_dual_step(instance, mu, &policy))?;
            let values = values.clone();
            building(move |instance| {
                Ok(Self::new(instance, mu, dual_step, policy.clone())?.with_steps(&values))
            })
        },
    };

    /// A multiple of the `α` that [`Esom`] takes.
    pub fn default_step(instance: &Instance) -> Result<f64> {
        Ok(PENALTY_OVER_ESOMS * Esom::default_step(instance)?)
    }

    /// Half of `1/λ_max(P(I − W)Q(I − W))` at the start, and no more than half of `1/λ_max(I − W)`. If the agents are
    /// alike, that is half of the limit of stability. If not, it is only observed to be stable.
    pub fn default_dual_step(instance: &Instance, mu: f64, policy: &NewtonPolicy) -> Result<f64> {
        let mut dish = Self::new(instance, mu, 1.0, policy.clone())?;
        dish.factor();
        let mut random = Stream::Analysis.random(0);
        let mut v = Field::from_fn(instance.agents(), instance.dimension(), |_, _| {
            random.random_range(-1.0..1.0)
        });
        let length = |v: &Field| v.iter().map(|v| dot(v, v)).sum::<f64>().sqrt();
        let mut gain = 0.0;
        for _ in 0..POWER_ITERATIONS {
            let before = length(&v).max(f64::MIN_POSITIVE);
            dish.mixing.disagreement(&v, &mut dish.disagreement);
            dish.lambda.blocks.fill(Block::ZERO);
            dish.ascend(before.recip());
            dish.mixing.disagreement(&dish.lambda, &mut dish.slope);
            dish.precondition();
            v.clone_from(&dish.slope);
            gain = length(&v);
        }
        Ok(0.5 / gain.max(largest_eigenvalue(instance)).max(1.0))
    }

    /// The method with `μ` and `b`, from zero. It needs `g = 0`, synchronous rounds and a fixed graph.
    pub fn new(instance: &Instance, mu: f64, dual_step: f64, policy: NewtonPolicy) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        policy.check(instance.agents())?;
        let agents = Agents::new(instance, 1.0)?;
        let penalty = non_negative("the step", mu)? * largest_eigenvalue(instance).max(1.0);
        let bounds = Vec::from_iter(smoothnesses(instance));
        let weight = |&bound: &f64| if mu > 0.0 { mu } else { bound };
        let [lambda, slope, disagreement] = [(); 3].map(|()| agents.zeros());
        Ok(Self {
            mixing,
            policy,
            newton: LocalNewton::new(vec![mu; instance.agents()]),
            mu,
            newton_step: 1.0,
            gradient_steps: bounds.iter().map(|bound| (bound + penalty).recip()).collect(),
            gradient_weights: bounds.iter().map(weight).collect(),
            dual_step: positive("the dual step", dual_step)?,
            agents,
            lambda,
            slope,
            disagreement,
            round: 0,
        })
    }

    /// With the steps of each kind of agent that `values` fix.
    fn with_steps(mut self, values: &Values) -> Self {
        self.newton_step = values.newton_step.unwrap_or(self.newton_step);
        values.gradient_step.into_iter().for_each(|step| self.gradient_steps.fill(step));
        if let Some(step) = values.gradient_dual_step {
            self.gradient_weights.fill(step / self.dual_step);
        }
        self
    }

    fn is_newton(&self, agent: usize) -> bool {
        self.policy.kind(agent, self.round) == StepKind::Newton
    }

    fn factor(&mut self) {
        for agent in 0..self.slope.count() {
            if self.is_newton(agent) {
                self.newton.factor(&mut self.agents, agent);
            }
        }
    }

    /// `slope ← P slope`
    fn precondition(&mut self) {
        for i in 0..self.slope.count() {
            let is_newton = self.is_newton(i);
            if is_newton {
                self.newton.solve(i, &mut self.slope[i], &mut self.agents.costs);
            }
            let step = if is_newton { self.newton_step } else { self.gradient_steps[i] };
            self.slope[i].iter_mut().for_each(|entry| *entry *= step);
        }
    }

    /// `λ ← λ + b Q disagreement`
    fn ascend(&mut self, b: f64) {
        for i in 0..self.slope.count() {
            let is_newton = self.is_newton(i);
            let (disagreement, lambda) = (&self.disagreement[i], &mut self.lambda[i]);
            match is_newton {
                true => self.newton.add_product(i, b, disagreement, lambda, &mut self.agents.costs),
                false => add_scaled(lambda, b * self.gradient_weights[i], disagreement),
            }
        }
    }
}

/// Of `I − W`.
fn largest_eigenvalue(instance: &Instance) -> f64 {
    1.0 - Mixing::weights_of(instance).smallest_eigenvalue()
}

impl Method for Dish {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, lambda, slope, disagreement, .. } = self;
        awake.check_everyone(agents.instance.agents())?;
        agents.update_gradients()?;
        mixing.exchange(lambda, slope, &mut agents.costs)?;
        mixing.exchange(&agents.x, disagreement, &mut agents.costs)?;
        slope.add_scaled(1.0, &agents.gradient)?;
        slope.add_scaled(self.mu, disagreement)?;
        self.factor();
        self.precondition();
        self.agents.x.add_scaled(-1.0, &self.slope)?;
        self.ascend(self.dual_step);
        self.round += 1;
        Ok(())
    }

    fn step_kind(&self, agent: usize) -> StepKind {
        self.policy.kind(agent, self.round)
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        vec![Variable::Point(&mut self.agents.x), Variable::Force(&mut self.lambda, 1.0)]
    }

    report_from_agents!();
}
