//! ESOM: Mokhtari, Shi, Ling and Ribeiro, *A Decentralized Second-Order Method with Exact Linear Convergence
//! Rate for Consensus Optimization*, 2016.

use super::first_order::{Agents, report_from_agents};
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building};
use super::series::Series;
use super::{Mixing, local_newton};
use crate::driver::{Method, StepKind, Variable};
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::problem::loss::{Constants, Loss};
use crate::support::Result;
use crate::tuning::Tuning;

/// The method of multipliers with one Newton step on its Lagrangian, approximated by `K` inner exchanges:
///
/// ```text
/// x⁺ ≈ x − (∇²F(x) + α(I − W))⁻¹ (∇F(x) + q + α(I − W)x)
/// q⁺ = q + α(I − W)x⁺
/// ```
///
/// The paper's proximal term is 0 here. A step takes `K + 1` rounds.
pub struct Esom {
    agents: Agents,
    series: Series,
    q: Field,
}

crate::support::opaque_debug!(Esom);

impl Esom {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "esom",
        parameters: &[Parameter::Step, Parameter::Inner],
        needs: local_newton::NEEDS,
        takes_one_way_links: false,
        keeps_hessians: true,
        weaknesses: &[Weakness::AddsUpNoise, Weakness::Unguarded],
        metric: MetricUse::Coordinates,
        trials: Trials::Inner([0.1, 0.3, 0.6, 1.0, 2.0], [0, 1, 3]),
        resolve: |instance, values| {
            let step = values.step_or(|| Self::default_step(instance))?;
            let inner = *values.inner.get_or_insert(1);
            building(move |instance| Self::new(instance, step, inner))
        },
    };

    /// The `α` at which an edge pulls as it does under ADMM's default penalty. A Hessian that can jump, as Huber's
    /// does, says nothing of the loss a step away. Then `α(1 − w_ii)` is at least `M_i`, as a gradient step would need.
    pub fn default_step(instance: &Instance) -> Result<f64> {
        let (mu_z, _) = Tuning::default().with_leader(0).scalar_penalties(instance)?;
        let mixing = Mixing::weights_of(instance);
        let least = |(agent, loss): (usize, &dyn Loss)| {
            let Constants { hessian_lipschitz, .. } = loss.constants();
            let outflow = if instance.agents() > 1 { mixing.outflow(agent) } else { 1.0 };
            if hessian_lipschitz.is_some() { 0.0 } else { loss.usual_smoothness() / outflow }
        };
        let fitted = 0.5 * mu_z / mixing.mean_weight();
        Ok(instance.problem().losses().enumerate().map(least).fold(fitted, f64::max))
    }

    /// The method with `α` and `K`, from zero. It needs `g = 0`, synchronous rounds and a fixed graph.
    pub fn new(instance: &Instance, step: f64, inner_exchanges: u32) -> Result<Self> {
        let agents = Agents::new(instance, step)?;
        Ok(Self {
            series: Series::new(instance, &Self::RIVAL, step, inner_exchanges)?,
            q: agents.zeros(),
            agents,
        })
    }
}

impl Method for Esom {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        let Self { agents, series, q } = self;
        awake.check_everyone(agents.instance.agents())?;
        // The exchange that begins a step also completes the last one's update of q.
        series.round(agents, |pull, slope| {
            q.add_scaled(1.0, pull)?;
            slope.add_scaled(1.0, q)
        })
    }

    fn step_kind(&self, _: usize) -> StepKind {
        StepKind::Newton
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        let all = vec![Variable::Point(&mut self.agents.x), Variable::Force(&mut self.q, 1.0)];
        if self.series.is_between_steps() { all } else { Vec::new() }
    }

    report_from_agents!();
}
