//! PG-EXTRA: Shi, Ling, Wu and Yin, *A Proximal Gradient Algorithm for Decentralized
//! Composite Optimization*, 2015. With `g = 0` it is their EXTRA.

use super::Mixing;
use super::first_order::{Agents, report_from_agents, unit_step};
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building};
use crate::driver::{Method, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::support::{Requirement, Result};

/// Just inside the proved range, which ends at 1.
const SAFE_SHARE: f64 = 0.95;

/// `x⁺ = prox(Wx − α∇F(x) − y)` and `y⁺ = y + ½(I − W)x`.
pub struct PgExtra {
    agents: Agents,
    mixing: Mixing,
    dual: Field,
    disagreement: Field,
}

crate::support::opaque_debug!(PgExtra);

impl PgExtra {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "pg-extra",
        parameters: &[Parameter::Step, Parameter::Batch],
        needs: &[Requirement::NoCompression, Requirement::Lockstep],
        takes_one_way_links: false,
        keeps_hessians: false,
        weaknesses: &[Weakness::AddsUpNoise, Weakness::DivergesUnderOutages],
        metric: MetricUse::Coordinates,
        trials: Trials::Scales,
        resolve: |instance, values| {
            let step = values.step_or(|| Ok(Self::safe_step(instance)))?;
            building(move |instance| Self::new(instance, step))
        },
    };

    /// `0.95 (1 + λ_min(W))/M_f`, just inside the range that the paper proves.
    pub fn safe_step(instance: &Instance) -> f64 {
        SAFE_SHARE
            * (1.0 + Mixing::weights_of(instance).smallest_eigenvalue())
            * unit_step(instance)
    }

    /// The method with step `α`, from zero. It needs synchronous rounds and no lost message.
    pub fn new(instance: &Instance, step: f64) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        let agents = Agents::new(instance, step)?;
        Ok(Self { dual: agents.zeros(), disagreement: agents.zeros(), agents, mixing })
    }
}

impl Method for PgExtra {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, dual, disagreement } = self;
        awake.check_everyone(agents.instance.agents())?;
        mixing.begin_round();
        mixing.exchange(&agents.x, disagreement, &mut agents.costs)?;
        agents.update_gradients()?;
        for (b, x) in agents.x.blocks.iter_mut().enumerate() {
            *x -= disagreement.blocks[b] + agents.gradient.blocks[b] * agents.step + dual.blocks[b];
            dual.blocks[b] += disagreement.blocks[b] * 0.5;
        }
        agents.apply_proxes();
        Ok(())
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        vec![Variable::Point(&mut self.agents.x), Variable::Force(&mut self.dual, self.agents.step)]
    }

    report_from_agents!();
}
