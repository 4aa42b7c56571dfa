//! NIDS: Li, Shi and Yan, *A Decentralized Proximal-Gradient Method with Network
//! Independent Step-sizes and Separated Convergence Rates*, 2019.

use super::Mixing;
use super::first_order::{Agents, report_from_agents, smoothnesses, unit_step};
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building};
use crate::driver::{Method, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::{Field, Shape};
use crate::shaping::Precondition;
use crate::support::{Requirement, Result, positive};

/// Just inside the proved range, which ends at 2.
const SAFE_STEP: f64 = 1.9;

/// With a step `α_i` for each agent, and `x⁻` for the last iterates:
///
/// ```text
/// y⁺ = y + c(I − W)(2x − x⁻ − α(∇F(x) − ∇F(x⁻)))
/// x⁺ = prox(x − α(∇F(x) + y⁺))
/// ```
///
/// The first round sends nothing.
pub struct Nids {
    agents: Agents,
    mixing: Mixing,
    steps: Steps,
    last_x: Field,
    last_gradient: Field,
    dual: Field,
    message: Field,
    disagreement: Field,
}

crate::support::opaque_debug!(Nids);

/// The steps of a first-order method.
#[derive(Debug, Clone)]
struct Steps {
    /// Each agent's `α_i`.
    pub primal: Vec<f64>,
    /// `c`
    pub dual: f64,
}

impl Steps {
    /// One `step` for all, with the `c = 1/(2α)` that suits any graph.
    pub fn common(instance: &Instance, step: f64) -> Self {
        Self { primal: vec![step; instance.agents()], dual: 0.5 / step }
    }

    /// Those of NIDS's authors: `α_i = 1.9/M_i` times `scale`, and `c = 1/((1 − λ_min(W)) max α)`.
    pub fn of_nids(instance: &Instance, scale: f64) -> Self {
        Self::with_longest_dual(
            instance,
            smoothnesses(instance).map(|own| scale * SAFE_STEP / own).collect(),
        )
    }

    fn with_longest_dual(instance: &Instance, primal: Vec<f64>) -> Self {
        // On a graph that changes, and with no edge, only the bound λ_min(W) > −1 is of use.
        let is_known = instance.agents() > 1 && !instance.faults().has_outages();
        let least =
            if is_known { Mixing::weights_of(instance).smallest_eigenvalue() } else { -1.0 };
        Self { dual: ((1.0 - least) * longest(&primal)).recip(), primal }
    }

    /// `max α`
    pub fn longest(&self) -> f64 {
        longest(&self.primal)
    }
}

fn longest(steps: &[f64]) -> f64 {
    steps.iter().copied().fold(0.0, f64::max)
}

impl Nids {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "nids",
        parameters: &[Parameter::Step, Parameter::Batch],
        needs: &[Requirement::NoCompression, Requirement::Lockstep],
        takes_one_way_links: false,
        keeps_hessians: false,
        weaknesses: &[Weakness::AddsUpNoise, Weakness::DivergesUnderOutages],
        metric: MetricUse::Coordinates,
        trials: Trials::Scales,
        resolve: |instance, values| {
            let scale = values.step_scale.unwrap_or(1.0);
            let steps = match (values.step, values.precondition) {
                (Some(step), _) => Steps::common(instance, positive("the step", step)?),
                // In that metric it is the network that limits the rate, and unequal steps would slow the duals.
                (None, Precondition::Hessian) => {
                    let step = scale * Self::safe_step(instance);
                    Steps::with_longest_dual(instance, vec![step; instance.agents()])
                }
                (None, _) => Steps::of_nids(instance, scale),
            };
            building(move |instance| Self::with_steps(instance, steps.clone()))
        },
    };

    /// `1.9/M_f`; any step below `2/M_f` converges, on any network.
    pub fn safe_step(instance: &Instance) -> f64 {
        SAFE_STEP * unit_step(instance)
    }

    /// The method with one step `α` for all and `c = 1/(2α)`, from zero. It needs synchronous rounds and no lost message.
    pub fn new(instance: &Instance, step: f64) -> Result<Self> {
        positive("the step", step)?;
        Self::with_steps(instance, Steps::common(instance, step))
    }

    fn with_steps(instance: &Instance, steps: Steps) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        let agents = Agents::new(instance, steps.longest())?;
        let [last_x, last_gradient, dual, message, disagreement] = [(); 5].map(|()| agents.zeros());
        Ok(Self { agents, mixing, steps, last_x, last_gradient, dual, message, disagreement })
    }
}

impl Method for Nids {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, steps, last_x, last_gradient, dual, message, disagreement } =
            self;
        awake.check_everyone(agents.instance.agents())?;
        mixing.begin_round();
        let has_started = !(agents.x.is_zero() && last_gradient.is_zero());
        agents.update_gradients()?;
        let width = agents.x.shape().width();
        let of_agent = |agent: usize| agent * width..(agent + 1) * width;
        for (agent, &step) in steps.primal.iter().enumerate() {
            for b in of_agent(agent) {
                let (x, gradient) = (agents.x.blocks[b], agents.gradient.blocks[b]);
                let change = x - last_x.blocks[b] - (gradient - last_gradient.blocks[b]) * step;
                message.blocks[b] = x + change;
                (last_x.blocks[b], last_gradient.blocks[b]) = (x, gradient);
            }
        }
        if has_started {
            mixing.exchange(message, disagreement, &mut agents.costs)?;
        }
        for (agent, &step) in steps.primal.iter().enumerate() {
            for b in of_agent(agent) {
                dual.blocks[b] += disagreement.blocks[b] * steps.dual;
                agents.x.blocks[b] -= (agents.gradient.blocks[b] + dual.blocks[b]) * step;
            }
        }
        if !agents.instance.problem().regulariser().is_zero() {
            steps.primal.iter().enumerate().for_each(|(i, &step)| agents.apply_prox_with(i, step));
        }
        Ok(())
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        vec![
            Variable::Point(&mut self.agents.x),
            Variable::Point(&mut self.last_x),
            Variable::Force(&mut self.last_gradient, 1.0),
            Variable::Force(&mut self.dual, 1.0),
        ]
    }

    report_from_agents!();
}
