//! OPAPC: Kovalev, Salim and Richtárik, *Optimal and Practical Algorithms for Smooth and Strongly Convex
//! Decentralized Optimization*, 2020.

use super::Mixing;
use super::first_order::{Agents, report_from_agents, unit_step};
use super::gossip::Gossip;
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building};
use crate::driver::{Method, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::support::Requirement::{
    Lockstep, NoCompression, NoOutage, NoRegulariser, StrongConvexity,
};
use crate::support::{Result, positive};

/// With `μ = m_f`, and `C` for what Chebyshev's gossip removes from its input:
///
/// ```text
/// v  = τz + (1 − τ)x
/// p  = (z − η(∇F(v) − μv + y))/(1 + ημ)
/// y⁺ = y + θC(p)
/// z⁺ = p − ηθC(p)/(1 + ημ)
/// x⁺ = v + 2τ(z⁺ − z)/(2 − τ)
/// ```
///
/// A step takes `⌊√χ⌋` rounds, where `χ` is the condition number of `I − W`.
pub(super) struct Opapc {
    /// Its step is `η`.
    agents: Agents,
    mixing: Mixing,
    gossip: Gossip,
    /// `(χ − 1)/(χ + 1)`, and Chebyshev's weight in the last exchange.
    radius: f64,
    omega: f64,
    mu: f64,
    tau: f64,
    theta: f64,
    /// `τ(z − x)`, which unlike `z` keeps its meaning when a new metric changes `τ`.
    velocity: Field,
    v: Field,
    p: Field,
    y: Field,
}

impl Opapc {
    pub const RIVAL: Rival = Rival {
        name: "opapc",
        parameters: &[Parameter::Step],
        needs: &[NoRegulariser, NoOutage, NoCompression, Lockstep, StrongConvexity],
        takes_one_way_links: false,
        keeps_hessians: false,
        weaknesses: &[Weakness::AddsUpNoise],
        metric: MetricUse::Coordinates,
        trials: Trials::Scales,
        resolve: |instance, values| {
            let step = values.step_or(|| Ok(unit_step(instance)))?;
            building(move |instance| Self::new(instance, step))
        },
    };

    /// The `step` takes the place of `1/M_f` in the paper's parameters.
    fn new(instance: &Instance, step: f64) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        let [least, largest] = mixing.spectrum(Self::RIVAL.name)?;
        let root = (largest / least).sqrt();
        let exchanges = root.floor().max(1.0);
        let q = ((root - 1.0) / (root + 1.0)).powi(exchanges as i32);
        let mu = instance.problem().constants().strong_convexity;
        let tau =
            (0.5 * (1.0 + q) / (1.0 - q) * (positive("the step", step)? * mu).sqrt()).min(1.0);
        let agents = Agents::new(instance, 0.25 * step / tau)?;
        let [velocity, v, p, y] = [(); 4].map(|()| agents.zeros());
        Ok(Self {
            gossip: Gossip::new(agents.zeros(), 2.0 / (least + largest), exchanges as u32),
            radius: (largest - least) / (largest + least),
            omega: 1.0,
            theta: (1.0 + q * q) / (1.0 + q).powi(2) / agents.step,
            agents,
            mixing,
            mu,
            tau,
            velocity,
            v,
            p,
            y,
        })
    }

    fn predict(&mut self) -> Result<()> {
        let Self {
            agents: Agents { x, gradient, oracle, costs, step, .. }, velocity, v, p, y, ..
        } = self;
        v.set_sum((1.0, x), (1.0, velocity));
        oracle.gradients(v, gradient, costs)?;
        let shrinking = (1.0 + *step * self.mu).recip();
        for (b, p) in p.blocks.iter_mut().enumerate() {
            let slope = gradient.blocks[b] - v.blocks[b] * self.mu + y.blocks[b];
            let z = x.blocks[b] + velocity.blocks[b] * self.tau.recip();
            *p = (z - slope * *step) * shrinking;
        }
        self.gossip.u.clone_from(p);
        Ok(())
    }

    fn correct(&mut self) {
        let Self { agents: Agents { x, step, .. }, gossip, velocity, v, p, y, .. } = self;
        let length = *step / (1.0 + *step * self.mu);
        let momentum = 2.0 * self.tau / (2.0 - self.tau);
        for (b, (x, velocity)) in x.blocks.iter_mut().zip(&mut velocity.blocks).enumerate() {
            let ascent = (p.blocks[b] - gossip.u.blocks[b]) * self.theta;
            let z = *x + *velocity * self.tau.recip();
            let next_z = p.blocks[b] - ascent * length;
            y.blocks[b] += ascent;
            *x = v.blocks[b] + (next_z - z) * momentum;
            *velocity = (next_z - *x) * self.tau;
        }
    }
}

impl Method for Opapc {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        awake.check_everyone(self.agents.instance.agents())?;
        let is_first = self.gossip.is_idle();
        if is_first {
            self.predict()?;
        }
        // The recursion of Chebyshev's weights starts from 2, though the first exchange has none.
        self.omega =
            if is_first { 2.0 } else { (1.0 - 0.25 * self.radius.powi(2) * self.omega).recip() };
        let omega = if is_first { 1.0 } else { self.omega };
        self.gossip.exchange(&self.mixing, omega, &mut self.agents.costs)?;
        if self.gossip.is_idle() {
            self.correct();
        }
        Ok(())
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        let Self { agents, gossip, velocity, y, .. } = self;
        let all = vec![
            Variable::Point(&mut agents.x),
            Variable::Point(velocity),
            Variable::Force(y, 1.0),
        ];
        if gossip.is_idle() { all } else { Vec::new() }
    }

    report_from_agents!();
}
