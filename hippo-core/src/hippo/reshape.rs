//! Shapes the penalties again during a run, as the tuning has planned.
//!
//! `x` and `θ` stay as they are, and so do the duals unless they have overshot. It is a step of the
//! whole network, as the set-up is: every agent takes part, and none of its messages is lost.

use super::Hippo;
use super::config::Config;
use super::holder::Holders;
use super::operators::Operators;
use super::penalty::{self, Penalties};
use super::round::{Form, Worker};
use super::shaping::{Reshaped, Standing};
use crate::instance::Instance;
use crate::linalg::Field;
use crate::support::Costs;

/// The first reshaping comes after this many epochs. Each later one waits half as long as the run has lasted.
const FIRST_EPOCHS: u64 = 4;
/// The factor on a `Δ_i` that has proved too small. After finitely many, it is above the loss's bound.
const DAMPING_RAISE: f64 = 2.0;

/// The reshapings that are still to come.
#[derive(Clone, Copy)]
pub(super) struct Reshapings {
    next_round: u64,
    left: u32,
}

impl Reshapings {
    /// `None` unless the penalties are the ones that the tuning shaped.
    pub fn planned(instance: &Instance, config: &Config) -> Option<Self> {
        let reshape = config.reshape.as_ref().filter(|_| config.reshapes)?;
        let total = reshape.count(config.in_force());
        let next_round = FIRST_EPOCHS.saturating_mul(instance.epoch());
        (total > 0).then_some(Self { next_round, left: total })
    }

    fn after_one(self) -> Option<Self> {
        let next_round = self.next_round.saturating_add(self.next_round / 2);
        (self.left > 1).then_some(Self { next_round, left: self.left - 1 })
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
        let Operators { instance, config, .. } = &self.operators;
        let standing =
            Standing { run: self, lambda: &self.holders.lambda, in_force: config.in_force() };
        let reshaped =
            config.reshape.as_ref().and_then(|it| it.reshape(instance, &standing, &mut of_network));
        self.workers[0].work.costs += self.operators.instance.site().pool.share_of(of_network);
        let config = &mut self.operators.config;
        let dual_factor = match reshaped {
            None => return false,
            Some(Reshaped::Penalties { shaped, dual_factor }) => {
                config.adopt(*shaped);
                Some(dual_factor)
            }
            Some(Reshaped::Stiffer(growth)) => {
                config.mu_theta = config.mu_theta.times(growth);
                (!self.holders.stiffen(&config.mu_theta)).then_some(1.0)
            }
        };
        if let Some(dual_factor) = dual_factor {
            self.adopt_penalties(dual_factor);
        }
        for Worker { steps, work, .. } in &mut self.workers {
            steps.prepare(&self.operators, &mut work.costs);
        }
        dual_factor.is_some()
    }

    /// Raises the `Δ_i` of each agent that has asked for it. No other agent needs to know.
    #[cold]
    pub(super) fn raise_damping(&mut self) {
        let Self { operators, workers, .. } = self;
        for Worker { steps, work, .. } in workers {
            for place in work.underdamped.drain(..) {
                let agent = operators.instance.site().pool.agent_at(place);
                let damping = &mut operators.config.damping[agent];
                *damping = damping.times(DAMPING_RAISE);
                steps.prepare_at(place..place + 1, operators, &mut work.costs);
            }
        }
    }

    fn adopt_penalties(&mut self, dual_factor: f64) {
        let Self { operators, x, form, holders, workers, .. } = self;
        let Operators { instance, config, space, penalties, .. } = operators;
        let graph = &instance.site().graph;
        let old = std::mem::replace(penalties, Penalties::new(config, instance, space.as_ref()));

        // A message m_ij = y_ij + K_ij x_i belongs to one K_ij, so each is sent again.
        workers[0].work.costs.send(graph.end_count(), instance.dimension());
        let shrink =
            |duals: &mut Field| duals.iter_mut().flatten().for_each(|entry| *entry *= dual_factor);
        match form {
            Form::Ends(mail, _) => {
                old.shift(graph, &mut mail.sent, -1.0, x);
                shrink(&mut mail.sent);
                penalties.shift(graph, &mut mail.sent, 1.0, x);
                mail.deliver_all(graph);
                mail.whiten_by(|| penalty::whitenings(&config.edge_penalty, instance));
            }
            Form::Sums(sums) => {
                shrink(&mut sums.phi);
                sums.is_current = false;
            }
        }
        shrink(&mut holders.lambda);
        *holders = Holders::new(operators, x, [holders.theta.clone(), holders.lambda.clone()]);
    }
}
