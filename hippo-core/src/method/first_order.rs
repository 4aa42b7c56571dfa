//! What the baselines that mix with `W` share.

use crate::instance::Instance;
use crate::linalg::{Block, Field, Shape};
use crate::problem::Oracle;
use crate::support::{Costs, Result, positive};

/// The agents' iterates, gradients and step `α`. Every agent holds `g/m`.
pub(super) struct Agents {
    pub instance: Instance,
    pub step: f64,
    pub x: Field,
    pub gradient: Field,
    pub costs: Costs,
    pub oracle: Oracle,
    prox_weights: Vec<f64>,
}

impl Agents {
    pub fn new(instance: &Instance, step: f64) -> Result<Self> {
        let mut costs = Costs::default();
        let oracle = Oracle::new(instance.problem(), &mut costs);
        let prox_weights =
            vec![instance.agents() as f64 / positive("the step", step)?; instance.dimension()];
        let x = Field::zeros(instance.agents(), instance.dimension());
        Ok(Self {
            instance: instance.clone(),
            step,
            gradient: x.clone(),
            x,
            costs,
            oracle,
            prox_weights,
        })
    }

    pub fn zeros(&self) -> Field {
        Field::zeros(self.x.count(), self.x.dimension())
    }

    pub fn update_gradient(&mut self, agent: usize) -> Result<()> {
        self.oracle.gradient(agent, &self.x, &mut self.gradient, &mut self.costs)
    }

    pub fn update_gradients(&mut self) -> Result<()> {
        self.oracle.gradients(&self.x, &mut self.gradient, &mut self.costs)
    }

    /// `x_i ← prox_{αg/m}(x_i)`, with the agent's own term too.
    pub fn apply_prox(&mut self, agent: usize) {
        self.instance.problem().regulariser_at(agent).prox(&mut self.x[agent], &self.prox_weights);
    }

    /// The same for an agent with a `step` of its own, which becomes `α`.
    pub fn apply_prox_with(&mut self, agent: usize, step: f64) {
        if step != self.step {
            self.step = step;
            self.prox_weights.fill(self.instance.agents() as f64 / step);
        }
        self.apply_prox(agent);
    }

    pub fn apply_proxes(&mut self) {
        if !self.instance.problem().regulariser().is_zero() {
            (0..self.x.count()).for_each(|agent| self.apply_prox(agent));
        }
    }

    pub fn own(&self, agent: usize) -> &[Block] {
        self.x.shape().at(&self.x.blocks, agent)
    }
}

/// `1/M_f`, the unit of every safe step.
pub(super) fn unit_step(instance: &Instance) -> f64 {
    let smoothness = own_smoothnesses(instance).fold(0.0, f64::max);
    if smoothness.is_normal() { smoothness.recip() } else { 1.0 }
}

/// Each agent's `M_i`, or `M_f` if it has no curvature at all.
pub(super) fn smoothnesses(instance: &Instance) -> impl Iterator<Item = f64> {
    own_smoothnesses(instance)
        .map(|own| if own.is_normal() { own } else { unit_step(instance).recip() })
}

/// Each `M_i`, with what the variance of its batches adds.
fn own_smoothnesses(instance: &Instance) -> impl Iterator<Item = f64> {
    let problem = instance.problem();
    problem
        .losses()
        .enumerate()
        .map(move |(agent, loss)| loss.usual_smoothness() + problem.roughness(agent))
}

/// The parts of [`Method`](super::Method) that only read `self.agents`.
macro_rules! report_from_agents {
    () => {
        fn iterates(&self) -> &$crate::linalg::Field {
            &self.agents.x
        }

        fn instance(&self) -> Option<&$crate::instance::Instance> {
            Some(&self.agents.instance)
        }

        fn costs(&self) -> $crate::support::Costs {
            self.agents.costs
        }
    };
}
pub(super) use report_from_agents;
