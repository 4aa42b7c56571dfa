//! Mudag: Ye, Luo, Zhou and Zhang, *Multi-consensus Decentralized Accelerated Gradient Descent*, 2020.

use faer::Mat;

use super::Mixing;
use super::first_order::{Agents, report_from_agents, unit_step};
use super::gossip::Gossip;
use super::rival::{
    MOST_INNER_EXCHANGES, MetricUse, Parameter, Rival, Trials, Weakness, building, checked_inner,
};
use crate::driver::{Method, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::{DENSE_LIMIT, Field, dense};
use crate::problem::Problem;
use crate::support::Requirement::{
    Lockstep, NoCompression, NoOutage, NoRegulariser, StrongConvexity,
};
use crate::support::{Error, Result};

/// Nesterov's method on the agents' mean loss, whose curvature lies from `μ` to `L`:
///
/// ```text
/// x⁺ = average(y − ∇F(y)/L + s)
/// s⁺ = x⁺ − y + ∇F(y)/L
/// y⁺ = x⁺ + (√L − √μ)/(√L + √μ) (x⁺ − x)
/// ```
///
/// The average takes `K + 1` rounds of gossip with momentum.
pub(super) struct Mudag {
    /// Its step is `1/L`.
    agents: Agents,
    mixing: Mixing,
    gossip: Gossip,
    omega: f64,
    momentum: f64,
    y: Field,
    s: Field,
}

impl Mudag {
    pub const RIVAL: Rival = Rival {
        name: "mudag",
        parameters: &[Parameter::Inner],
        needs: &[NoRegulariser, NoOutage, NoCompression, Lockstep],
        takes_one_way_links: false,
        keeps_hessians: false,
        weaknesses: &[Weakness::AddsUpNoise],
        metric: MetricUse::Coordinates,
        trials: Trials::Scales,
        resolve: |instance, values| {
            let inner = match (values.inner, values.step_scale.take()) {
                (Some(inner), None) => checked_inner(inner)?,
                (None, scale) => Self::default_inner(instance, scale.unwrap_or(1.0))?,
                (Some(_), Some(_)) => {
                    return Err(Error::Conflict {
                        first: "a step scale, which divides the inner exchanges of mudag,",
                        second: "a fixed number of them",
                        mend: "leave one of them out",
                    });
                }
            };
            values.inner = Some(inner);
            building(move |instance| Self::new(instance, inner))
        },
    };

    /// `K = (1 + ln(M_f/μ))√χ`, which is of the paper's order, over `scale`. Here `χ` is the condition number of `I − W`.
    fn default_inner(instance: &Instance, scale: f64) -> Result<u32> {
        let [least, largest] = Self::RIVAL.mixing(instance)?.spectrum(Self::RIVAL.name)?;
        let [mu, _] = mean_curvatures(instance.problem())?;
        let digits = -(mu * unit_step(instance)).ln();
        let exchanges = (1.0 + digits.max(0.0)) * (largest / least).sqrt() / scale;
        Ok((exchanges as u32).min(MOST_INNER_EXCHANGES))
    }

    fn new(instance: &Instance, inner_exchanges: u32) -> Result<Self> {
        let mixing = Self::RIVAL.mixing(instance)?;
        let [least, largest] = mixing.spectrum(Self::RIVAL.name)?;
        let [mu, smoothness] = mean_curvatures(instance.problem())?;
        let agents = Agents::new(instance, smoothness.recip())?;
        // The gossip needs a matrix with no negative eigenvalue, and I − (I − W)/largest is the fastest.
        let second = 1.0 - least / largest;
        Ok(Self {
            gossip: Gossip::new(agents.zeros(), largest.recip(), inner_exchanges + 1),
            omega: 2.0 / (1.0 + (1.0 - second * second).sqrt()),
            momentum: (smoothness.sqrt() - mu.sqrt()) / (smoothness.sqrt() + mu.sqrt()),
            y: agents.zeros(),
            s: agents.zeros(),
            agents,
            mixing,
        })
    }
}

/// `μ` and `L`, or an error if `μ` is 0.
fn mean_curvatures(problem: &Problem) -> Result<[f64; 2]> {
    let mut least: f64 = problem.losses().map(|loss| loss.constants().strong_convexity).sum();
    let mut largest = problem.losses().map(|loss| loss.usual_smoothness()).sum();
    if problem.dimension() <= DENSE_LIMIT {
        let add = |place, sum: &mut Mat<f64>| problem.loss(place).add_curvature_bound(sum);
        let bound = problem.sum_of_matrices(problem.dimension(), add);
        largest = dense::largest_eigenvalue(&bound);
        if problem.is_quadratic() {
            least = least.max(dense::smallest_eigenvalue(&bound));
        }
    }
    match least > 0.0 {
        true => Ok([least.min(largest), largest].map(|sum| sum / problem.agents() as f64)),
        false => {
            Err(Error::Unsupported { method: Mudag::RIVAL.name.into(), needs: StrongConvexity })
        }
    }
}

impl Method for Mudag {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, mixing, gossip, y, s, .. } = self;
        awake.check_everyone(agents.instance.agents())?;
        let Agents { x, gradient, oracle, costs, step, .. } = agents;
        if gossip.is_idle() {
            oracle.gradients(y, gradient, costs)?;
            gossip.u.set_sum((1.0, y), (-*step, gradient));
            gossip.u.add_scaled(1.0, s)?;
        }
        gossip.exchange(mixing, self.omega, costs)?;
        if gossip.is_idle() {
            s.set_sum((1.0, &gossip.u), (-1.0, y));
            s.add_scaled(*step, gradient)?;
            y.set_sum((1.0 + self.momentum, &gossip.u), (-self.momentum, x));
            x.clone_from(&gossip.u);
        }
        Ok(())
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        let Self { agents: Agents { x, step, .. }, gossip, y, s, .. } = self;
        let all = vec![Variable::Point(x), Variable::Point(y), Variable::Force(s, *step)];
        if gossip.is_idle() { all } else { Vec::new() }
    }

    report_from_agents!();
}
