//! NIDS: Li, Shi and Yan, *A Decentralized Proximal-Gradient Method with Network
//! Independent Step-sizes and Separated Convergence Rates*, 2019.

use super::Mixing;
use super::first_order::{Agents, report_from_agents, unit_step};
use super::rival::{Parameter, Rival, Weakness, building};
use crate::driver::Method;
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::support::{Requirement, Result};

/// Just inside the proved range, which ends at 2.
const SAFE_STEP: f64 = 1.9;

/// With `u = x − α∇F(x)`: `y⁺ = y + ½(I − W)(x + u − u⁻)` and `x⁺ = prox(u − y⁺)`.
/// The first round sends nothing.
pub struct Nids {
    agents: Agents,
    mixing: Mixing,
    descent: Field,
    message: Field,
    disagreement: Field,
    dual: Field,
    has_started: bool,
}

crate::support::opaque_debug!(Nids);

impl Nids {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "nids",
        parameters: &[Parameter::Step],
        needs: &[Requirement::NoCompression, Requirement::Lockstep],
        keeps_hessians: false,
        weaknesses: &[Weakness::AddsUpNoise, Weakness::DivergesUnderOutages],
        resolve: |instance, values| {
            let step = values.step_or(|| Ok(Self::safe_step(instance)))?;
            building(move |instance| Self::new(instance, step))
        },
    };

    /// `1.9/M_f`; any step below `2/M_f` converges, on any network.
    pub fn safe_step(instance: &Instance) -> f64 {
        SAFE_STEP * unit_step(instance)
    }

    /// The method with step `α`, from zero. It needs synchronous rounds and no lost message.
    pub fn new(instance: &Instance, step: f64) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        let agents = Agents::new(instance, step)?;
        let [descent, message, disagreement, dual] = [(); 4].map(|()| agents.zeros());
        Ok(Self { agents, mixing, descent, message, disagreement, dual, has_started: false })
    }
}

impl Method for Nids {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, descent, message, disagreement, dual, has_started } = self;
        awake.check_everyone(agents.instance.agents())?;
        mixing.begin_round();
        agents.update_gradients()?;
        for (b, &x) in agents.x.blocks.iter().enumerate() {
            let u = x - agents.gradient.blocks[b] * agents.step;
            message.blocks[b] = x + (u - descent.blocks[b]);
            descent.blocks[b] = u;
        }
        if std::mem::replace(has_started, true) {
            mixing.exchange(message, disagreement, &mut agents.costs)?;
        }
        for (b, x) in agents.x.blocks.iter_mut().enumerate() {
            dual.blocks[b] += disagreement.blocks[b] * 0.5;
            *x = descent.blocks[b] - dual.blocks[b];
        }
        agents.apply_proxes();
        Ok(())
    }

    report_from_agents!();
}
