//! Decentralised gradient descent: Nedić and Ozdaglar, *Distributed Subgradient Methods for
//! Multi-Agent Optimization*, 2009, with a proximal step.

use super::first_order::{Agents, report_from_agents, unit_step};
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building};
use super::{Links, Mailbox, Mixing};
use crate::driver::{Method, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::Shape;
use crate::support::{Costs, Result};

/// `x⁺ = prox(Wx − α∇F(x))`, each agent mixing the newest `x_j` that it has received.
///
/// With a constant step it is biased: it minimises `Σ (f_i + g/m)(x_i) + xᵀ(I − W)x/(2α)`.
pub struct Dgd {
    agents: Agents,
    mixing: Mixing,
    links: Links,
}

crate::support::opaque_debug!(Dgd);

impl Dgd {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "dgd",
        parameters: &[Parameter::Step, Parameter::Batch],
        needs: &[],
        takes_one_way_links: false,
        keeps_hessians: false,
        weaknesses: &[Weakness::Biased {
            what: "dgd with a constant step",
            exact: "nids or pg-extra",
        }],
        metric: MetricUse::Coordinates,
        trials: Trials::Scales,
        resolve: |instance, values| {
            let step = values.step_or(|| Ok(Self::safe_step(instance)))?;
            building(move |instance| Self::new(instance, step))
        },
    };

    /// `(1 + λ_min(W))/(2M_f)`: half of the limit of stability.
    pub fn safe_step(instance: &Instance) -> f64 {
        0.5 * (1.0 + Mixing::weights_of(instance).smallest_eigenvalue()) * unit_step(instance)
    }

    /// The method with step `α`, from zero, under any activation and links.
    pub fn new(instance: &Instance, step: f64) -> Result<Self> {
        Self::RIVAL.check_links(instance)?;
        Ok(Self {
            agents: Agents::new(instance, step)?,
            mixing: Mixing::weights_of(instance),
            links: Links::new(instance, instance.dimension()),
        })
    }
}

impl Method for Dgd {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, links } = self;
        let mut sending = Costs::default();
        links.round(awake, &mut sending, |mailbox, _| step(agents, &mixing.weights, mailbox))?;
        // The next step mixes what this round has sent, so it takes the weights of this round's graph.
        mixing.begin_round();
        agents.costs += sending;
        Ok(())
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        let [sent, received] = self.links.messages();
        [&mut self.agents.x, sent, received].map(Variable::Point).into()
    }

    report_from_agents!();
}

fn step(agents: &mut Agents, weights: &[f64], mailbox: &mut Mailbox<'_>) -> Result<()> {
    let agent = mailbox.agent();
    let received = &mailbox.received.blocks;
    let width = agents.x.shape().width();
    let ends = agents.instance.graph().span(agent);
    agents.update_gradient(agent)?;
    for b in 0..width {
        let own = agents.own(agent)[b];
        let pulls = ends.clone().map(|end| (own - received[end * width + b]) * weights[end]);
        let descent = pulls
            .fold(agents.gradient.blocks[agent * width + b] * agents.step, |sum, pull| sum + pull);
        agents.x.blocks[agent * width + b] -= descent;
    }
    agents.apply_prox(agent);
    mailbox.broadcast(&agents.x[agent])
}
