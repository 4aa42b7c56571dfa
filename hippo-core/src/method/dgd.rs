//! Decentralised gradient descent: Nedić and Ozdaglar, *Distributed Subgradient Methods for
//! Multi-Agent Optimization*, 2009, with a proximal step.

use super::Mixing;
use super::first_order::{Agents, report_from_agents, unit_step};
use crate::activation::Awake;
use crate::linalg::Shape;
use crate::link::Mailboxes;
use crate::{Field, Instance, Method, Result};

/// `x⁺ = prox(Wx − α∇F(x))`, each agent mixing the newest `x_j` that it has received.
///
/// With a constant step it is biased: it minimises `Σ (f_i + g/m)(x_i) + xᵀ(I − W)x/(2α)`.
pub struct Dgd {
    agents: Agents,
    weights: Vec<f64>,
    mail: Mailboxes,
    present: Vec<u32>,
}

crate::opaque_debug!(Dgd);

impl Dgd {
    /// `(1 + λ_min(W))/(2M_f)`: half of the limit of stability.
    pub fn safe_step(instance: &Instance) -> f64 {
        0.5 * (1.0 + Mixing::weights_of(instance).smallest_eigenvalue()) * unit_step(instance)
    }

    /// The method with step `α`, from zero, under any activation and links.
    pub fn new(instance: &Instance, step: f64) -> Result<Self> {
        let mail = Mailboxes::new(
            instance,
            Field::zeros(2 * instance.graph().edge_count(), instance.dimension()),
        );
        Ok(Self {
            agents: Agents::new(instance, step)?,
            weights: Mixing::weights_of(instance).weights,
            mail,
            present: Vec::new(),
        })
    }

    fn step(&mut self, agent: usize) -> Result<()> {
        let Self { agents, weights, mail, .. } = self;
        let (width, ends) = (agents.x.shape().width(), agents.instance.graph().span(agent));
        agents.update_gradient(agent)?;
        for b in 0..width {
            let own = agents.own(agent)[b];
            let pulls = ends
                .clone()
                .map(|end| (own - mail.received.blocks[end * width + b]) * weights[end]);
            let descent = pulls
                .fold(agents.gradient.blocks[agent * width + b] * agents.step, |sum, pull| {
                    sum + pull
                });
            agents.x.blocks[agent * width + b] -= descent;
        }
        agents.apply_prox(agent);
        for message in
            mail.sent.blocks[ends.start * width..ends.end * width].chunks_exact_mut(width)
        {
            message.copy_from_slice(agents.own(agent));
        }
        Ok(())
    }
}

impl Method for Dgd {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        awake.check(self.agents.instance.agents())?;
        let mut buffer = std::mem::take(&mut self.present);
        let present = self.mail.open_round(
            self.agents.instance.graph(),
            awake,
            &mut buffer,
            &mut self.agents.costs,
        );
        present.iter().try_for_each(|&agent| self.step(agent as usize))?;
        self.mail.close_round(self.agents.instance.graph(), present, &mut self.agents.costs);
        self.present = buffer;
        Ok(())
    }

    report_from_agents!();
}
