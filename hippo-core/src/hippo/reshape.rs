//! Shapes the penalties again during a run, as the tuning has planned.
//!
//! `x`, the duals, `θ` and `λ` stay as they are, so the fixed points do not move. It is a step of the
//! whole network, as the set-up is: every agent takes part, and none of its messages is lost.

use faer::Mat;

use super::Hippo;
use super::config::{Config, ProxAt};
use super::holder::Holders;
use super::operators::Operators;
use super::penalty::{self, Penalties};
use super::round::{Form, Worker};
use super::shaping::Reshaped;
use crate::driver::Method;
use crate::instance::Instance;
use crate::support::Costs;

/// The first reshaping comes after this many epochs. Each later one waits half as long as the run has lasted.
const FIRST_EPOCHS: u64 = 4;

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
        let reshape = config.reshape.as_ref().filter(|_| config.reshapes)?;
        let total = reshape.count(&config.edge_penalty, &config.mu_theta);
        let next_round = FIRST_EPOCHS.saturating_mul(instance.epoch());
        (total > 0).then_some(Self { next_round, done: 0, total })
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
        let Some(reshapings) = self.reshapings else { return false };
        self.reshapings = reshapings.after_one();
        let mut of_network = Costs::default();
        let reshaped = self.next_penalties(reshapings.done, &mut of_network);
        self.workers[0].work.costs += self.operators.instance.site().pool.share_of(of_network);
        let config = &mut self.operators.config;
        let messages_change = match reshaped {
            None => return false,
            Some(Reshaped::Penalties(shaped)) => {
                config.adopt(*shaped);
                true
            }
            Some(Reshaped::Stiffer(growth)) => {
                config.mu_theta = config.mu_theta.times(growth);
                !self.holders.stiffen(&config.mu_theta)
            }
        };
        if messages_change {
            self.adopt_penalties();
        }
        for Worker { steps, work, .. } in &mut self.workers {
            steps.prepare(&self.operators, &mut work.costs);
        }
        messages_change
    }

    fn next_penalties(&self, earlier: u32, costs: &mut Costs) -> Option<Reshaped> {
        let Operators { instance, config, .. } = &self.operators;
        let problem = instance.problem();
        let share = (instance.agents() as f64).recip();
        let hessians = |place: usize, out: &mut Mat<f64>| {
            problem.loss(place).add_hessian(&self.iterates()[place], out);
            // The λ_i even out only as fast as the edges are stiff beside g.
            if config.prox_at == ProxAt::All {
                let Holders { theta, lambda, .. } = &self.holders;
                problem.regulariser().add_curvature(&theta[place], &lambda[place], share, out);
            }
        };
        config.reshape.as_ref()?.reshape(instance, &hessians, earlier, costs)
    }

    fn adopt_penalties(&mut self) {
        let Self { operators, x, form, holders, workers, .. } = self;
        let Operators { instance, config, space, penalties, .. } = operators;
        let graph = &instance.site().graph;
        let old = std::mem::replace(penalties, Penalties::new(config, instance, space.as_ref()));

        // A message m_ij = y_ij + K_ij x_i belongs to one K_ij, so each is sent again.
        workers[0].work.costs.send(graph.end_count(), instance.dimension());
        match form {
            Form::Ends(mail, _) => {
                old.shift(graph, &mut mail.sent, -1.0, x);
                penalties.shift(graph, &mut mail.sent, 1.0, x);
                mail.deliver_all(graph);
                mail.whiten_by(|| penalty::whitenings(&config.edge_penalty, instance));
            }
            Form::Sums(sums) => sums.is_current = false,
        }
        *holders = Holders::new(operators, x, [holders.theta.clone(), holders.lambda.clone()]);
    }
}
