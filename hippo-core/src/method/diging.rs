//! DIGing: Nedić, Olshevsky and Shi, *Achieving Geometric Convergence for Distributed
//! Optimization over Time-Varying Graphs*, 2017.

use super::Mixing;
use super::first_order::{Agents, report_from_agents, unit_step};
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building};
use crate::driver::{Method, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::support::{Requirement, Result};

/// `x⁺ = Wx − αy` and `y⁺ = Wy + ∇F(x⁺) − ∇F(x)`, from `y = ∇F(x)`. It sends two vectors a round.
pub struct Diging {
    agents: Agents,
    mixing: Mixing,
    /// `y − ∇F(x)`
    correction: Field,
    tracker: Field,
    disagreement: Field,
}

crate::support::opaque_debug!(Diging);

impl Diging {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "diging",
        parameters: &[Parameter::Step, Parameter::Batch],
        needs: &[Requirement::NoRegulariser, Requirement::NoCompression, Requirement::Lockstep],
        takes_one_way_links: false,
        keeps_hessians: false,
        weaknesses: &[Weakness::AddsUpNoise],
        metric: MetricUse::Coordinates,
        trials: Trials::Scales,
        resolve: |instance, values| {
            let step = values.step_or(|| Ok(Self::safe_step(instance)))?;
            building(move |instance| Self::new(instance, step))
        },
    };

    /// `(1 + λ_min(W))²/(4M_f)`: half of the limit of stability for agents with equal Hessians.
    pub fn safe_step(instance: &Instance) -> f64 {
        0.25 * (1.0 + Mixing::weights_of(instance).smallest_eigenvalue()).powi(2)
            * unit_step(instance)
    }

    /// The method with step `α`, from zero. It needs `g = 0`, synchronous rounds and no lost message.
    pub fn new(instance: &Instance, step: f64) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        let agents = Agents::new(instance, step)?;
        Ok(Self {
            correction: agents.zeros(),
            tracker: agents.zeros(),
            disagreement: agents.zeros(),
            agents,
            mixing,
        })
    }
}

impl Method for Diging {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, correction, tracker, disagreement } = self;
        awake.check_everyone(agents.instance.agents())?;
        mixing.begin_round();
        agents.update_gradients()?;
        mixing.exchange(&agents.x, disagreement, &mut agents.costs)?;
        for (b, x) in agents.x.blocks.iter_mut().enumerate() {
            tracker.blocks[b] = agents.gradient.blocks[b] + correction.blocks[b];
            *x -= disagreement.blocks[b] + tracker.blocks[b] * agents.step;
        }
        mixing.exchange(tracker, disagreement, &mut agents.costs)?;
        correction
            .blocks
            .iter_mut()
            .zip(&disagreement.blocks)
            .for_each(|(correction, &change)| *correction -= change);
        Ok(())
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        vec![Variable::Point(&mut self.agents.x), Variable::Force(&mut self.correction, 1.0)]
    }

    report_from_agents!();
}
