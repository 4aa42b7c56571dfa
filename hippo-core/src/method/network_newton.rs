//! Network Newton: Mokhtari, Ling and Ribeiro, *Network Newton Distributed Optimization Methods*, 2017.

use super::first_order::{Agents, report_from_agents};
use super::rival::{MetricUse, Parameter, Rival, Trials, Weakness, building};
use super::series::Series;
use super::{Dgd, local_newton};
use crate::driver::{Method, StepKind, Variable};
use crate::instance::{Awake, Instance};
use crate::support::Result;

/// Full Newton steps on `Σ f_i(x_i) + xᵀ(I − W)x/(2α)`, each approximated by `K` inner exchanges.
///
/// That is the function that [`Dgd`] minimises, so it has the same bias. A step takes `K + 1` rounds.
pub struct NetworkNewton {
    agents: Agents,
    series: Series,
}

crate::support::opaque_debug!(NetworkNewton);

impl NetworkNewton {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "network-newton",
        parameters: &[Parameter::Step, Parameter::Inner],
        needs: local_newton::NEEDS,
        takes_one_way_links: false,
        keeps_hessians: true,
        weaknesses: &[
            Weakness::Biased { what: "network-newton", exact: "esom" },
            Weakness::Unguarded,
        ],
        metric: MetricUse::Coordinates,
        trials: Trials::Inner([0.01, 0.1, 0.3, 1.0, 3.0], [0, 1, 3]),
        resolve: |instance, values| {
            let step = values.step_or(|| Ok(Self::default_step(instance)))?;
            let inner = *values.inner.get_or_insert(1);
            building(move |instance| Self::new(instance, step, inner))
        },
    };

    /// That of [`Dgd`], so that both have one limit.
    pub fn default_step(instance: &Instance) -> f64 {
        Dgd::safe_step(instance)
    }

    /// The method with `α` and `K`, from zero. It needs `g = 0`, synchronous rounds and a fixed graph.
    pub fn new(instance: &Instance, step: f64, inner_exchanges: u32) -> Result<Self> {
        let agents = Agents::new(instance, step)?;
        Ok(Self {
            agents,
            series: Series::new(instance, &Self::RIVAL, step.recip(), inner_exchanges)?,
        })
    }
}

impl Method for NetworkNewton {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        awake.check_everyone(self.agents.instance.agents())?;
        self.series.round(&mut self.agents, |_, _| Ok(()))
    }

    fn step_kind(&self, _: usize) -> StepKind {
        StepKind::Newton
    }

    fn variables(&mut self) -> Vec<Variable<'_>> {
        Vec::from_iter(
            self.series.is_between_steps().then_some(Variable::Point(&mut self.agents.x)),
        )
    }

    report_from_agents!();
}
