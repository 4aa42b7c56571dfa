//! Decentralised ADMM: Shi, Ling, Yuan, Wu and Yin, *On the Linear Convergence of the ADMM in
//! Decentralized Consensus Optimization*, 2014, with `g` at a leader as in HIPPO's paper.

use super::rival::{MetricUse, Parameter, Rival, Trials, building};
use crate::driver::{Method, StepKind};
use crate::hippo::step::Newton;
use crate::hippo::{Config, Hippo, NewtonPolicy, ProxAt};
use crate::instance::{Awake, Instance};
use crate::linalg::Field;
use crate::shaping::Precondition;
use crate::support::{Costs, Result};
use crate::tuning::Tuning;

/// The iteration that HIPPO approximates: each agent minimises its augmented Lagrangian
/// exactly, by as many Newton steps as that takes. On quadratics one is enough, and this is
/// HIPPO with Newton steps and `Δ = 0`.
pub struct Admm(Hippo);

crate::support::opaque_debug!(Admm);

impl Admm {
    #[doc(hidden)]
    pub const RIVAL: Rival = Rival {
        name: "admm",
        parameters: &[Parameter::Penalties],
        needs: &[],
        takes_one_way_links: false,
        keeps_hessians: true,
        weaknesses: &[],
        metric: MetricUse::Penalties,
        trials: Trials::Scales,
        resolve: |instance, values| {
            let tuning = Tuning::default().with_step_scale(values.step_scale);
            let tuning = tuning.with_mu_z(values.mu_z).with_mu_theta(values.mu_theta);
            if values.precondition != Precondition::None {
                let tuning = values.leader.into_iter().fold(tuning, Tuning::with_leader);
                let tuning = tuning.with_penalty(values.precondition.into());
                let config = tuning.with_step(StepKind::Newton, Newton::Exact).config(instance)?;
                return building(move |instance| Hippo::new(instance, &config).map(Self));
            }
            let leader = values.leader.unwrap_or(0);
            let tuning = tuning.with_leader(leader);
            values.step_scale = None;
            let (mu_z, mu_theta) = tuning.scalar_penalties(instance)?;
            (values.mu_z, values.mu_theta) = (Some(mu_z), Some(mu_theta));
            building(move |instance| Self::new(instance, leader, mu_z, mu_theta))
        },
    };

    /// The method with the leader `l` and the penalties `μ_z` and `μ_θ`, from zero, under any
    /// activation and links. [`Tuning::scalar_penalties`](crate::Tuning::scalar_penalties) chooses them.
    pub fn new(instance: &Instance, leader: usize, mu_z: f64, mu_theta: f64) -> Result<Self> {
        let mut config =
            Config::scalar(instance.agents(), NewtonPolicy::default(), mu_z, mu_theta, 0.0);
        config.leader = leader;
        if instance.problem().has_agent_proxes() {
            config.prox_at = ProxAt::All;
        }
        config.rules.set(StepKind::Newton, Newton::Exact);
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

    fn solution(&self) -> Vec<f64> {
        self.0.solution()
    }

    fn leader(&self) -> Option<usize> {
        self.0.leader()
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

    fn step_flops(&self, agent: usize, usual: f64) -> f64 {
        self.0.step_flops(agent, usual)
    }

    fn setup_rounds(&self) -> Option<u64> {
        self.0.setup_rounds()
    }

    fn efforts(&self) -> &[(u32, u64)] {
        self.0.efforts()
    }
}
