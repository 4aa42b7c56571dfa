//! Shapes the penalties again during a run, from the Hessians at the agents' current points.
//!
//! `x`, the duals, `θ` and `λ` stay as they are, so the fixed points do not move. It is a step of the
//! whole network, as the set-up is: every agent takes part, and none of its messages is lost.

use faer::Mat;

use super::holder::Holders;
use super::penalty::Penalties;
use super::{Config, Form, Hippo, ProxAt};
use crate::cost::Costs;
use crate::instance::Instance;

/// The first reshaping comes after this many epochs. Each later one waits half as long as the run has lasted.
const FIRST_EPOCHS: u64 = 4;
/// No run has more reshapings than this, as the proof of convergence needs. They do not end
/// sooner when the Hessians seem to have settled, since a slow start looks the same.
const MOST_RESHAPINGS: u32 = 20;

/// The reshapings that are still to come.
#[derive(Clone, Copy)]
pub(super) struct Reshapings {
    next_round: u64,
    done: u32,
}

impl Reshapings {
    /// `None` unless the penalties are the ones that the tuning shaped.
    pub fn planned(instance: &Instance, config: &Config) -> Option<Self> {
        let is_planned = config.reshapes && config.shaper.as_ref()?.has_made(config);
        let next_round = FIRST_EPOCHS.saturating_mul(instance.epoch());
        is_planned.then_some(Self { next_round, done: 0 })
    }

    fn after_one(self) -> Option<Self> {
        let next_round = self.next_round.saturating_add(self.next_round / 2);
        let done = self.done + 1;
        (done < MOST_RESHAPINGS).then_some(Self { next_round, done })
    }
}

impl Hippo {
    /// The number of rounds after which the next reshaping is due.
    #[doc(hidden)]
    pub fn next_reshaping(&self) -> Option<u64> {
        self.reshapings.map(|reshapings| reshapings.next_round)
    }

    /// Carries out the next reshaping. A round does so when it is due, unless the problem is spread over
    /// processes. Those must call this together with no message under way, and then exchange messages.
    #[doc(hidden)]
    pub fn reshape(&mut self) {
        let (Some(reshapings), Some(shaper)) = (self.reshapings, &self.config.shaper) else {
            return;
        };
        let instance = self.operators.instance.clone();
        let problem = instance.problem();
        let share = (instance.agents() as f64).recip();
        let hessians = |agent: usize, out: &mut Mat<f64>| {
            problem.loss(agent).add_hessian(&self.x[agent], out);
            // The λ_i even out only as fast as the edges are stiff beside g.
            if self.config.prox_at == ProxAt::All && problem.holds(agent) {
                let Holders { theta, lambda, .. } = &self.holders;
                problem.regulariser().add_curvature(&theta[agent], &lambda[agent], share, out);
            }
        };
        let mut costs = Costs::default();
        let next = shaper.reshaped(&instance, &hessians, reshapings.done, &mut costs);
        self.reshapings = reshapings.after_one();
        if let Some(shaper) = next {
            shaper.apply(&mut self.config);
            self.adopt_penalties(&instance, &mut costs);
        }
        // These are the whole network's costs, so one process counts them.
        if problem.holds(0) {
            self.workers[0].work.solver.costs += costs;
        }
    }

    fn adopt_penalties(&mut self, instance: &Instance, costs: &mut Costs) {
        let Self { config, operators, x, form, holders, workers, .. } = self;
        if let Form::Ends(mail) = form {
            operators.penalties.shift(instance.graph(), &mut mail.sent, -1.0, x);
        }
        operators.penalties = Penalties::new(config, instance.graph(), instance.dimension());
        operators.primal.prepare_systems(instance, config, costs);
        let variables = [holders.theta.clone(), holders.lambda.clone()];
        *holders = Holders::new(instance, config, x, variables, workers.len());

        // A message m_ij = y_ij + K_ij x_i belongs to one K_ij, so each is sent again.
        costs.send(2 * instance.graph().edge_count(), instance.dimension());
        match form {
            Form::Ends(mail) => {
                operators.penalties.shift(instance.graph(), &mut mail.sent, 1.0, x);
                mail.deliver_all(instance.graph());
            }
            Form::Sums(sums) => sums.is_current = false,
        }
    }
}
