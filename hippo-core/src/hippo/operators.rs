//! What the agents read in a round, and never write.

use std::ops::Range;
use std::sync::Arc;

use super::config::Config;
use super::mu_theta::MuThetas;
use super::penalty::Penalties;
use super::policy::NewtonPolicy;
use super::shaping::HolderPenalties;
use super::space::{self, Space};
use super::step::{FixedPart, Subproblem};
use crate::instance::{Graph, Instance};
use crate::link::Version;
use crate::metric::Metric;
use crate::problem::Oracle;
use crate::shaping::Stage;
use crate::support::Costs;

/// Only the adoption of a metric changes it. Agents and edge ends go by their places at the instance's site.
pub(super) struct Operators {
    pub instance: Instance,
    pub config: Config,
    pub newton: NewtonPolicy,
    pub holders: Range<usize>,
    pub space: Box<dyn Space>,
    pub oracle: Oracle,
    pub penalties: Penalties,
    /// While a wave passes, what each agent has in place of the penalties of the `config`. Otherwise it is empty.
    pub editions: Vec<Option<Arc<Edition>>>,
}

/// The penalties of one version of the metric, but for the edges' weights.
pub(super) struct Edition {
    pub version: Version,
    pub stage: Arc<Stage>,
    /// `B`
    pub shape: Metric,
    pub mu_theta: HolderPenalties,
    /// For the holders with no term of their own. It is `None` if no agent here holds `g`.
    pub mu_thetas: Option<MuThetas>,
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
            editions: Vec::new(),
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
        let (shapes, mu_theta) = match self.editions.get(place) {
            Some(Some(edition)) => {
                (std::slice::from_ref(&edition.shape), edition.mu_theta.at(agent))
            }
            _ => (config.edge_penalty.shapes(), config.mu_theta_at(agent)),
        };
        let fixed = FixedPart {
            damping: &config.damping[agent],
            uniform,
            shapes,
            multiples,
            mu_theta: self.holders.contains(&place).then_some(mu_theta),
        };
        let tests_damping = config.tests_damping(agent, oracle.loss(place));
        Subproblem {
            instance,
            fixed,
            oracle,
            place,
            tests_damping,
            sampling: config.samplings.get(&agent),
        }
    }
}
