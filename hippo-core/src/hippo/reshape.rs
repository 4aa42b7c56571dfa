//! Shapes the penalties again during a run, as the tuning has planned.
//!
//! `x`, the duals, `θ` and `λ` stay as they are, so the fixed points do not move. It is a step of the
//! whole network, as the set-up is: every agent takes part, and none of its messages is lost.

use std::sync::Arc;

use faer::Mat;

use super::holder::Holders;
use super::penalty::{self, Penalties};
use super::{Config, Form, Hippo, ProxAt};
use crate::cost::Costs;
use crate::instance::Instance;
use crate::metric::Metric;
use crate::tuning::{STIFFENINGS, Shaper};

/// The first reshaping comes after this many epochs. Each later one waits half as long as the run has lasted.
const FIRST_EPOCHS: u64 = 4;
/// No run has more reshapings than this, as the proof of convergence needs. They do not end
/// sooner when the Hessians seem to have settled, since a slow start looks the same.
const MOST_RESHAPINGS: u32 = 20;

/// What a reshaping does.
#[derive(Debug, Clone)]
pub(crate) enum Plan {
    /// Shapes all penalties from the Hessians at the agents' current points.
    FollowHessians(Arc<Shaper>),
    /// Multiplies `μ_θ`, which begins as `first`, by `growth`.
    Stiffen { first: Metric, growth: f64 },
}

/// The reshapings that are still to come.
#[derive(Clone, Copy)]
pub(super) struct Reshapings {
    next_round: u64,
    done: u32,
    total: u32,
}

impl Reshapings {
    /// `None` unless the penalties are the ones that the tuning shaped.
    pub fn planned(instance: &Instance, config: &Config) -> Option<Self> {
        let total = match config.plan.as_ref().filter(|_| config.reshapes)? {
            Plan::FollowHessians(shaper) => shaper.has_made(config).then_some(MOST_RESHAPINGS),
            Plan::Stiffen { first, .. } => (config.mu_theta == *first).then_some(STIFFENINGS),
        }?;
        let next_round = FIRST_EPOCHS.saturating_mul(instance.epoch());
        Some(Self { next_round, done: 0, total })
    }

    fn after_one(self) -> Option<Self> {
        let next_round = self.next_round.saturating_add(self.next_round / 2);
        let done = self.done + 1;
        (done < self.total).then_some(Self { next_round, done, ..self })
    }
}

impl Hippo {
    /// The number of rounds after which the next reshaping is due.
    #[doc(hidden)]
    pub fn next_reshaping(&self) -> Option<u64> {
        self.reshapings.map(|reshapings| reshapings.next_round)
    }

    /// Carries out the next reshaping. A round does so when it is due, unless the problem is spread over
    /// processes. Those must call this together with no message under way, and then exchange whole
    /// messages if it returns that those have changed.
    #[doc(hidden)]
    pub fn reshape(&mut self) -> bool {
        let (Some(reshapings), Some(plan)) = (self.reshapings, self.config.plan.clone()) else {
            return false;
        };
        self.reshapings = reshapings.after_one();
        let mut costs = Costs::default();
        let has_changed = match plan {
            Plan::FollowHessians(shaper) => {
                self.follow_hessians(&shaper, reshapings.done, &mut costs)
            }
            Plan::Stiffen { growth, .. } => self.stiffen(growth, &mut costs),
        };
        self.workers[0].work.solver.costs += costs;
        has_changed
    }

    fn follow_hessians(&mut self, shaper: &Shaper, earlier: u32, costs: &mut Costs) -> bool {
        let instance = &self.operators.instance;
        let problem = instance.problem();
        let share = (instance.agents() as f64).recip();
        let hessians = |agent: usize, out: &mut Mat<f64>| {
            let Some(place) = problem.place_of(agent) else { return };
            problem.loss(agent).add_hessian(&self.x[place], out);
            // The λ_i even out only as fast as the edges are stiff beside g.
            if self.config.prox_at == ProxAt::All {
                let Holders { theta, lambda, .. } = &self.holders;
                problem.regulariser().add_curvature(&theta[place], &lambda[place], share, out);
            }
        };
        let mut of_network = Costs::default();
        let next = shaper.reshaped(instance, &hessians, earlier, &mut of_network);
        // One process counts what the whole network spends.
        if problem.holds(0) {
            *costs += of_network;
        }
        let Some(shaper) = next else { return false };
        shaper.apply(&mut self.config);
        self.adopt_penalties(costs);
        true
    }

    fn stiffen(&mut self, growth: f64, costs: &mut Costs) -> bool {
        self.config.mu_theta = self.config.mu_theta.times(growth);
        // In a row space each agent only rescales what it has, and sends nothing.
        match (&mut self.operators.primal.rows, &self.config.mu_theta) {
            (Some(rows), Metric::LowRank(mu_theta)) => {
                rows.factor_systems(mu_theta.weight, costs);
                self.holders.stiffen(mu_theta.weight);
                false
            }
            _ => {
                self.adopt_penalties(costs);
                true
            }
        }
    }

    fn adopt_penalties(&mut self, costs: &mut Costs) {
        let instance = &self.operators.instance.clone();
        let Self { config, operators, x, form, holders, workers, .. } = self;
        let graph = instance.own_graph();
        if let Form::Ends(mail) = form {
            operators.penalties.shift(graph, &mut mail.sent, -1.0, x);
        }
        operators.penalties = Penalties::new(config, instance, None);
        operators.primal.prepare_systems(instance, config, costs);
        let variables = [holders.theta.clone(), holders.lambda.clone()];
        *holders = Holders::new(operators, config, x, variables, workers.len());
        workers.iter_mut().for_each(|worker| worker.work.solver.newton.forget_factors());

        // A message m_ij = y_ij + K_ij x_i belongs to one K_ij, so each is sent again.
        costs.send(graph.end_count(), instance.dimension());
        match form {
            Form::Ends(mail) => {
                operators.penalties.shift(graph, &mut mail.sent, 1.0, x);
                mail.deliver_all(graph);
                mail.whiten_by(|| penalty::whitenings(&config.edge_penalty, instance));
            }
            Form::Sums(sums) => sums.is_current = false,
        }
    }
}
