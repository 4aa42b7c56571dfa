//! LEAD: Liu, Li, Wang, Tang and Yan, *Linear Convergent Decentralized Optimization with Compression*, 2021, with the
//! proximal step of Li, Liu, Tang, Yan and Yuan, *Decentralized Composite Optimization with Compression*, 2021.

use super::first_order::{Agents, report_from_agents};
use super::rival::{MetricUse, Parameter, Rival, Trials, building};
use super::{Mixing, Nids};
use crate::driver::{Method, Variable};
use crate::instance::{Awake, Compression, Instance, Packet};
use crate::linalg::{Field, add_scaled, dot};
use crate::support::{Error, Requirement, Result, Stream, positive};

const GAIN_BITS: u64 = 32;

/// Each agent broadcasts a compressed difference from the copy `h` that its neighbours hold:
///
/// ```text
/// z  = x − α∇F(x) − y
/// q  = compress(z − h)
/// ẑ  = h + s q
/// h⁺ = h + q
/// y⁺ = y + ½γ(I − W)ẑ
/// x⁺ = prox(z − ½γ(I − W)ẑ)
/// ```
///
/// It is unstable if `ẑ` lags behind `z`, so the gain `s` makes up for the coordinates that are left out. It is `d/K`
/// for `K` random ones, which is the papers' unbiased estimate. For the largest `K`, which the papers do not cover, it is
/// `‖z − h‖²/‖q‖²`, and is sent too. Levels are rounded to the nearest, where the papers round at random, and have `s = 1`.
pub struct Lead {
    agents: Agents,
    mixing: Mixing,
    /// `γ`
    dual_step: f64,
    dual: Field,
    copies: Field,
    estimates: Field,
    disagreement: Field,
    packet: Packet,
    round: u64,
}

crate::support::opaque_debug!(Lead);

impl Lead {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "lead",
        parameters: &[Parameter::Step, Parameter::DualStep, Parameter::Batch],
        needs: &[
            Requirement::NoOutage,
            Requirement::NoNoise,
            Requirement::Lockstep,
            Requirement::SharedRegulariser,
        ],
        takes_one_way_links: false,
        keeps_hessians: false,
        weaknesses: &[],
        metric: MetricUse::Coordinates,
        trials: Trials::DualSteps([0.35, 0.5, 0.7, 1.0, 1.4], [1.0, 1.4, 1.7]),
        resolve: |instance, values| {
            let step = values.step_or(|| Ok(Self::default_step(instance)))?;
            let dual_step = values.dual_step_or(|| Ok(Self::default_dual_step(instance)))?;
            building(move |instance| Self::new(instance, step, dual_step))
        },
    };

    /// That of [`Nids`], which it resembles when nothing is compressed.
    pub fn default_step(instance: &Instance) -> f64 {
        Nids::safe_step(instance)
    }

    /// 1, or less under a coarse compression. These values were stable on generated problems, and are not proved to be.
    pub fn default_dual_step(instance: &Instance) -> f64 {
        let share = |kept: usize| kept as f64 / instance.dimension() as f64;
        match instance.compression() {
            Some(Compression::Bits(2)) => 0.5,
            Some(Compression::Top(kept)) => 0.5 * share(kept),
            Some(Compression::Random(kept)) => 0.25 * share(kept).powi(2),
            Some(Compression::Bits(_)) | None => 1.0,
        }
    }

    /// The method with `α` and `γ`, from zero. It needs synchronous rounds, and every message to arrive unchanged.
    pub fn new(instance: &Instance, step: f64, dual_step: f64) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        if instance.compression() == Some(Compression::Bits(1)) {
            return Err(Error::out_of_range(
                "the bits for each coordinate",
                1,
                "at least 2 for lead",
            ));
        }
        let agents = Agents::new(instance, step)?;
        let [dual, copies, estimates, disagreement] = [(); 4].map(|()| agents.zeros());
        let dual_step = positive("the dual step", dual_step)?;
        Ok(Self {
            agents,
            mixing,
            dual_step,
            dual,
            copies,
            estimates,
            disagreement,
            packet: Packet::default(),
            round: 0,
        })
    }

    /// Updates `ẑ` and `h`, while `x` holds `z`.
    fn broadcast(&mut self) {
        let Self { agents, copies, estimates, disagreement: scratch, packet, round, .. } = self;
        let Agents { instance, x: z, costs, .. } = agents;
        let (d, messages) = (z.dimension(), 2 * instance.graph().edge_count());
        let Some(compression) = instance.compression() else {
            estimates.clone_from(z);
            return costs.send(messages, d);
        };
        for (agent, q) in scratch.iter_mut().enumerate() {
            (0..d).for_each(|k| q[k] = z[agent][k] - copies[agent][k]);
            let whole = dot(q, q);
            compression.encode(
                q,
                Stream::Compression.random_at(instance.seed(), agent as u64, *round),
                packet,
            );
            compression.decode(packet, q);
            let gain = match compression {
                Compression::Bits(_) => 1.0,
                Compression::Random(kept) => d as f64 / kept as f64,
                Compression::Top(_) => f64::from((whole / dot(q, q).max(f64::MIN_POSITIVE)) as f32),
            };
            (0..d).for_each(|k| estimates[agent][k] = copies[agent][k] + gain * q[k]);
            add_scaled(&mut copies[agent], 1.0, q);
        }
        let flops = Compression::FLOPS_PER_COORDINATE * (z.count() * d) as u64;
        costs.compute(flops, flops);
        let gain_bits = if let Compression::Top(_) = compression { GAIN_BITS } else { 0 };
        let (messages, values) = (messages as u64, compression.values(d) as u64);
        costs.send_bits(messages, messages * values, messages * (compression.bits(d) + gain_bits));
    }
}

impl Method for Lead {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        awake.check_everyone(self.agents.instance.agents())?;
        self.agents.update_gradients()?;
        self.agents.x.add_scaled(-self.agents.step, &self.agents.gradient)?;
        self.agents.x.add_scaled(-1.0, &self.dual)?;
        self.broadcast();
        self.mixing.disagreement(&self.estimates, &mut self.disagreement);
        self.dual.add_scaled(0.5 * self.dual_step, &self.disagreement)?;
        self.agents.x.add_scaled(-0.5 * self.dual_step, &self.disagreement)?;
        self.agents.apply_proxes();
        self.round += 1;
        Ok(())
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        vec![
            Variable::Point(&mut self.agents.x),
            Variable::Point(&mut self.copies),
            Variable::Force(&mut self.dual, self.agents.step),
        ]
    }

    report_from_agents!();
}
