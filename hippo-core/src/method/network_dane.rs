//! Network-DANE: Li, Cen, Chen and Chi, *Communication-Efficient Distributed Optimization in Networks with Gradient
//! Tracking and Variance Reduction*, 2020.

use super::Mixing;
use super::first_order::{Agents, report_from_agents, unit_step};
use super::gossip::Gossip;
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building, checked_inner};
use crate::driver::{Method, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::{Field, difference, norm};
use crate::support::Requirement::{Lockstep, NoCompression, NoOutage, SharedRegulariser};
use crate::support::{Result, positive};

/// The tracker is mixed with `W` stretched until its least diagonal entry is this.
const LEAST_OWN_WEIGHT: f64 = 0.1;
/// A local problem is solved to this part of its step, in at most so many accelerated gradient steps.
const LOCAL_ACCURACY: f64 = 1e-6;
const MOST_LOCAL_STEPS: usize = 100;

/// Each agent minimises its own loss, tilted to the slope `s_i` that tracks the agents' mean gradient:
///
/// ```text
/// y⁺   = average(x)
/// s⁺   = average(s) + ∇F(y⁺) − ∇F(y)
/// x_i⁺ = argmin f_i(ξ) + (s_i⁺ − ∇f_i(y_i⁺))ᵀξ + (r/2)‖ξ − y_i⁺‖² + g(ξ)/m
/// ```
///
/// The averages take `K + 1` rounds, in each of which it sends two vectors.
pub(super) struct NetworkDane {
    /// Its step is that of the local solver.
    agents: Agents,
    mixing: Mixing,
    y: Gossip,
    s: Gossip,
    /// `∇F(y)`
    anchor: Field,
    r: f64,
    /// The condition number of a local problem.
    condition: f64,
}

impl NetworkDane {
    pub const RIVAL: Rival = Rival {
        name: "network-dane",
        parameters: &[Parameter::Step, Parameter::Inner],
        needs: &[NoOutage, NoCompression, Lockstep, SharedRegulariser],
        takes_one_way_links: false,
        keeps_hessians: false,
        weaknesses: &[Weakness::AddsUpNoise],
        metric: MetricUse::Coordinates,
        trials: Trials::Inner([0.01, 0.03, 0.1, 0.3, 1.0], [0, 1, 3]),
        resolve: |instance, values| {
            let r = values.step_or(|| Ok(Self::default_r(instance)))?;
            let inner = checked_inner(*values.inner.get_or_insert(0))?;
            building(move |instance| Self::new(instance, r, inner))
        },
    };

    /// Its authors have no rule. With a large `r` it is gradient tracking with the step `1/r`, so this is a safe one.
    fn default_r(instance: &Instance) -> f64 {
        2.0 / unit_step(instance)
    }

    fn new(instance: &Instance, r: f64, inner_exchanges: u32) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        let constants = instance.problem().constants();
        let smoothness = instance.problem().usual_smoothness() + positive("the step", r)?;
        let mut agents = Agents::new(instance, smoothness.recip())?;
        agents.update_gradients()?;
        let outflow = (0..instance.agents()).map(|agent| mixing.outflow(agent)).fold(0.0, f64::max);
        let stretch = if outflow > 0.0 { (1.0 - LEAST_OWN_WEIGHT) / outflow } else { 1.0 };
        Ok(Self {
            y: Gossip::new(agents.zeros(), 1.0, inner_exchanges + 1),
            s: Gossip::new(agents.gradient.clone(), stretch, inner_exchanges + 1),
            anchor: agents.gradient.clone(),
            condition: smoothness / (constants.strong_convexity + r),
            agents,
            mixing,
            r,
        })
    }

    /// Nesterov's method from `y_i`, whose extrapolated point stands in `x_i` meanwhile.
    fn solve_locally(&mut self, agent: usize) -> Result<()> {
        let Self { agents, r, condition, .. } = self;
        let (y, s, anchor) = (&self.y.u[agent], &self.s.u[agent], &self.anchor[agent]);
        let momentum = (condition.sqrt() - 1.0) / (condition.sqrt() + 1.0);
        let mut best = y.to_vec();
        agents.x[agent].copy_from_slice(y);
        agents.gradient[agent].copy_from_slice(anchor);
        for _ in 0..MOST_LOCAL_STEPS {
            let ahead = agents.x[agent].to_vec();
            for k in 0..y.len() {
                let slope = agents.gradient[agent][k] - anchor[k] + s[k] + *r * (ahead[k] - y[k]);
                agents.x[agent][k] -= agents.step * slope;
            }
            agents.apply_prox(agent);
            let last = std::mem::replace(&mut best, agents.x[agent].to_vec());
            let error = *condition * norm(&difference(&best, &ahead));
            if error <= LOCAL_ACCURACY * norm(&difference(&best, y)) || error.is_nan() {
                break;
            }
            (0..y.len()).for_each(|k| agents.x[agent][k] += momentum * (best[k] - last[k]));
            agents.update_gradient(agent)?;
        }
        agents.x[agent].copy_from_slice(&best);
        Ok(())
    }
}

impl Method for NetworkDane {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, y, s, anchor, .. } = self;
        awake.check_everyone(agents.instance.agents())?;
        if y.is_idle() {
            y.u.clone_from(&agents.x);
        }
        y.exchange(mixing, 1.0, &mut agents.costs)?;
        s.exchange(mixing, 1.0, &mut agents.costs)?;
        if !y.is_idle() {
            return Ok(());
        }
        s.u.add_scaled(-1.0, anchor)?;
        agents.oracle.gradients(&y.u, anchor, &mut agents.costs)?;
        s.u.add_scaled(1.0, anchor)?;
        (0..anchor.count()).try_for_each(|agent| self.solve_locally(agent))
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        let Self { agents, y, s, anchor, .. } = self;
        let forces = [&mut s.u, anchor].map(|force| Variable::Force(force, 1.0));
        let all = forces.into_iter().chain([Variable::Point(&mut agents.x)]);
        all.filter(|_| y.is_idle()).collect()
    }

    report_from_agents!();
}
