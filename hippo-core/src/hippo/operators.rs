//! What the agents read in a round, and never write.

use std::ops::Range;

use super::config::Config;
use super::penalty::Penalties;
use super::policy::NewtonPolicy;
use super::space::{self, Space};
use super::step::{FixedPart, Subproblem};
use crate::instance::{Graph, Instance};
use crate::problem::Oracle;
use crate::support::Costs;

/// It stays fixed from one reshaping to the next. Agents and edge ends go by their places at the instance's site.
pub(super) struct Operators {
    pub instance: Instance,
    pub config: Config,
    pub newton: NewtonPolicy,
    pub holders: Range<usize>,
    pub space: Box<dyn Space>,
    pub oracle: Oracle,
    pub penalties: Penalties,
}

impl Operators {
    pub fn new(instance: &Instance, config: &Config, costs: &mut Costs) -> Self {
        let site = instance.site();
        let space = space::of(instance, config, costs);
        Self {
            instance: instance.clone(),
            config: config.clone(),
            newton: config.newton.by_place(&site.pool),
            holders: site.places(config.holders(instance)),
            oracle: space.oracle(instance.problem(), config, costs),
            penalties: Penalties::new(config, instance, space.as_ref()),
            space,
        }
    }

    #[inline(always)]
    pub fn graph(&self) -> &Graph {
        &self.instance.site().graph
    }

    #[inline(never)]
    pub fn subproblem(&self, place: usize) -> Subproblem<'_> {
        let Self { instance, config, oracle, .. } = self;
        let agent = instance.site().pool.agent_at(place);
        let (uniform, multiples) = match &self.penalties {
            Penalties::Uniform(mu_z) => (Some(mu_z * self.graph().degree(place) as f64), &[][..]),
            Penalties::Bundled(bundles) => (None, bundles.totals(place)),
        };
        let fixed = FixedPart {
            damping: &config.damping[agent],
            uniform,
            shapes: config.edge_penalty.shapes(),
            multiples,
            mu_theta: self.holders.contains(&place).then_some(&config.mu_theta),
        };
        Subproblem { instance, fixed, oracle, place }
    }
}
