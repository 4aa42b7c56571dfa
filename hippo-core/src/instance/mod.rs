//! A problem on a network.

pub mod activation;
mod arcs;
mod compression;
mod faults;
mod fleet;
mod graph;
mod site;
mod tap;

use std::sync::Arc;

pub(crate) use activation::Awake;
pub use compression::Compression;
pub(crate) use compression::Packet;
pub use faults::{Faults, LossyLinks};
pub use fleet::Fleet;
pub use graph::{End, Graph};
pub(crate) use site::Site;
pub(crate) use tap::Tap;

use crate::problem::Problem;
use crate::support::{Error, Requirement, Result, positive_share, same_size};
use activation::{Activation, Single, Synchronous};

/// More tasks than this only cost memory.
const MAX_THREADS: usize = 1024;

const RIVAL_SCHEDULES: Error = Error::Conflict {
    first: "an activation scheme",
    second: "a free-running fleet",
    mend: "leave one of them out",
};

/// Everything that a method must cope with: the problem, the graph, and who wakes when.
/// Clones share the data. Finish it before making a method from it.
#[derive(Clone)]
#[must_use]
pub struct Instance {
    problem: Problem,
    graph: Arc<Graph>,
    site: Site,
    activation: Arc<dyn Activation>,
    probabilities: Arc<[f64]>,
    synchronous: bool,
    faults: Faults,
    compression: Option<Compression>,
    fleet: Option<Arc<Fleet>>,
    seed: u64,
    pub(crate) tap: Option<Arc<Tap>>,
}

crate::support::opaque_debug!(Instance);

impl Instance {
    /// A synchronous instance. The graph must be connected, with one agent per loss.
    pub fn new(problem: Problem, graph: Graph) -> Result<Self> {
        same_size("agents in the graph", problem.agents(), graph.agents())?;
        graph.require_connected()?;
        let probabilities = Synchronous.probabilities(graph.agents())?.into();
        let graph = Arc::new(graph);
        Ok(Self {
            site: Site::of(problem.pool(), &graph),
            problem,
            graph,
            activation: Arc::new(Synchronous),
            probabilities,
            synchronous: true,
            faults: Faults::default(),
            compression: None,
            fleet: None,
            seed: 0,
            tap: None,
        })
    }

    /// The same instance under another activation scheme.
    pub fn with_activation(self, activation: impl Into<Box<dyn Activation>>) -> Result<Self> {
        if self.is_free_running() {
            return Err(RIVAL_SCHEDULES);
        }
        let activation = activation.into();
        let probabilities = activation.probabilities(self.agents())?;
        same_size("waking probabilities", self.agents(), probabilities.len())?;
        probabilities
            .iter()
            .try_for_each(|&p| positive_share("a waking probability", p).map(drop))?;
        let synchronous = probabilities.iter().all(|&p| p == 1.0);
        Ok(Self {
            activation: activation.into(),
            probabilities: probabilities.into(),
            synchronous,
            ..self
        })
    }

    /// The same instance over unreliable links.
    pub fn with_faults(self, faults: Faults) -> Self {
        Self { faults, ..self }
    }

    /// The same instance with its messages compressed. No theorem covers that, so it is not
    /// [reliable](Self::is_reliable). Any noise falls on the receiver's copy, and not on the packets.
    pub fn with_compression(self, compression: Compression) -> Result<Self> {
        Ok(Self { compression: Some(compression.check(self.dimension())?), ..self })
    }

    /// The same instance on machines that take time. A free-running fleet wakes one agent
    /// a round, and its `p_i` are nominal.
    pub fn with_fleet(self, fleet: Fleet) -> Result<Self> {
        same_size("speeds, one per agent", self.agents(), fleet.speeds.len())?;
        let was_free_running = self.is_free_running();
        let bare = Self { fleet: None, ..self };
        let instance = match (was_free_running, fleet.free_running) {
            (false, true) if !bare.synchronous => return Err(RIVAL_SCHEDULES),
            (_, true) => bare.with_activation(Single::UNIFORM)?,
            (true, false) => bare.with_activation(Synchronous)?,
            (false, false) => bare,
        };
        Ok(Self { fleet: Some(Arc::new(fleet)), ..instance })
    }

    /// The same instance with another seed for what happens at random during a run.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Lets large rounds, and sums over its problem, split into this many tasks on rayon's pool. Results
    /// do not depend on it.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.problem.threads = threads.clamp(1, MAX_THREADS);
        self
    }

    /// The same network with another `problem` on as many agents.
    #[doc(hidden)]
    pub fn with_problem(self, mut problem: Problem) -> Self {
        problem.threads = self.threads();
        Self { problem, ..self }
    }

    /// Whether a method made for `other` runs as one made for this would. A seed only reaches a
    /// method through its links.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.problem.is_same(&other.problem)
            && (Arc::ptr_eq(&self.graph, &other.graph) || self.graph == other.graph)
            && (self.synchronous, self.faults, self.is_free_running())
                == (other.synchronous, other.faults, other.is_free_running())
            && self.compression == other.compression
            && (self.seed == other.seed || self.has_plain_links())
    }

    pub(crate) fn threads(&self) -> usize {
        self.problem.threads
    }

    /// The objective.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The communication graph.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub(crate) fn site(&self) -> &Site {
        &self.site
    }

    /// The activation scheme.
    pub fn activation(&self) -> &dyn Activation {
        self.activation.as_ref()
    }

    #[doc(hidden)]
    pub fn faults(&self) -> Faults {
        self.faults
    }

    pub(crate) fn compression(&self) -> Option<Compression> {
        self.compression
    }

    pub(crate) fn fleet(&self) -> Option<&Fleet> {
        self.fleet.as_deref()
    }

    /// The seed of a run's random draws.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The number of agents, `m`.
    pub fn agents(&self) -> usize {
        self.graph.agents()
    }

    /// The dimension `d`.
    pub fn dimension(&self) -> usize {
        self.problem.dimension()
    }

    /// Each agent's `p_i`.
    pub fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    /// `p_min = min_i p_i`
    pub fn p_min(&self) -> f64 {
        self.probabilities.iter().copied().fold(1.0, f64::min)
    }

    /// Whether every agent wakes in every round.
    pub fn is_synchronous(&self) -> bool {
        self.synchronous
    }

    /// Whether each agent always reads its neighbours' current messages, as every theorem assumes.
    pub fn is_reliable(&self) -> bool {
        self.has_plain_links() && !self.is_free_running()
    }

    /// Its links, if they fail, but only by independent losses and outages.
    #[doc(hidden)]
    pub fn lossy_links(&self) -> Option<LossyLinks> {
        let is_plain = self.compression.is_none() && !self.is_free_running();
        self.faults.as_lossy_links().filter(|_| is_plain && !self.faults.is_harmless())
    }

    /// Whether every message arrives at once, whole and unchanged.
    fn has_plain_links(&self) -> bool {
        self.faults.is_harmless() && self.compression.is_none()
    }

    /// Whether the instance is both synchronous and reliable.
    pub fn is_lockstep(&self) -> bool {
        self.synchronous && self.is_reliable()
    }

    pub(crate) fn is_free_running(&self) -> bool {
        self.fleet().is_some_and(|fleet| fleet.free_running)
    }

    /// `m / Σ p_i`, rounded: the rounds in which the average agent wakes about once.
    pub fn epoch(&self) -> u64 {
        (self.agents() as f64 / self.probabilities.iter().sum::<f64>()).round().max(1.0) as u64
    }
}

impl Requirement {
    /// An [`Error::Unsupported`] in the name of `method`, unless `instance` meets the condition.
    pub fn check(self, instance: &Instance, method: &str) -> Result<()> {
        let is_met = match self {
            Self::Lockstep => instance.is_lockstep(),
            Self::ReliableLinks => instance.is_reliable(),
            Self::NoRegulariser => instance.problem().regulariser().is_zero(),
            Self::NoOutage => !instance.faults().has_outages(),
            Self::NoNoise => !instance.faults().is_noisy(),
            Self::NoCompression => instance.compression().is_none(),
            Self::TwoWayLinks => !instance.graph().is_directed(),
            Self::SharedRegulariser => !instance.problem().has_agent_proxes(),
            Self::StrongConvexity => instance.problem().constants().strong_convexity > 0.0,
        };
        if is_met { Ok(()) } else { Err(Error::Unsupported { method: method.into(), needs: self }) }
    }
}
