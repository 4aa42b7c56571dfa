//! Decentralised ADMM: Shi, Ling, Yuan, Wu and Yin, *On the Linear Convergence of the ADMM in
//! Decentralized Consensus Optimization*, 2014, with `g` at a leader as in HIPPO's paper.

use crate::activation::Awake;
use crate::cost::Costs;
use crate::error::Result;
use crate::hippo::{Config, Hippo, NewtonPolicy};
use crate::instance::Instance;
use crate::iteration::{Method, StepKind};
use crate::linalg::Field;

/// The iteration that HIPPO approximates: each agent minimises its augmented Lagrangian
/// exactly, by as many Newton steps as that takes. On quadratics one is enough, and this is
/// HIPPO with Newton steps and `Δ = 0`.
pub struct Admm(Hippo);

crate::opaque_debug!(Admm);

impl Admm {
    /// The method with the leader `l` and the penalties `μ_z` and `μ_θ`, from zero, under any
    /// activation and links. [`Tuning::scalar_penalties`](crate::Tuning::scalar_penalties) chooses them.
    pub fn new(instance: &Instance, leader: usize, mu_z: f64, mu_theta: f64) -> Result<Self> {
        let mut config = Config::scalar(
            instance.agents(),
            NewtonPolicy::always(StepKind::Newton),
            mu_z,
            mu_theta,
            0.0,
        );
        config.leader = leader;
        config.exact = true;
        Hippo::new(instance, &config).map(Self)
    }
}

impl Method for Admm {
    fn round(&mut self, awake: &Awake) -> Result<()> {
        self.0.round(awake)
    }

    fn iterates(&self) -> &Field {
        self.0.iterates()
    }

    fn costs(&self) -> Costs {
        self.0.costs()
    }

    fn instance(&self) -> Option<&Instance> {
        self.0.instance()
    }

    fn step_kind(&self, _: usize) -> StepKind {
        StepKind::Newton
    }
}
